//! Finds a bus by its own name, or else by the label that its file gives it. Results always use its own name.

use gridbit_input::settings::{Problem, excerpt, unknown_name};
use gridbit_powerflow::PowerFlow;

/// How many of the buses that share a label an error lists.
const MOST_LISTED: usize = 5;

/// The position in the network of the bus that `field` names.
pub(crate) fn bus_named(flow: &PowerFlow, field: &str, name: &str) -> Result<usize, Problem> {
    find_bus(flow, field, name)?.ok_or_else(|| {
        let network = flow.network();
        let known = network.buses.iter().map(|bus| &bus.name).chain(network.bus_labels.values());
        unknown_name(field, "bus", name, known.map(String::as_str))
    })
}

/// As [`bus_named`], with `None` if there is no such bus. Letter case counts only where it tells two apart.
pub(super) fn find_bus(flow: &PowerFlow, field: &str, name: &str) -> Result<Option<usize>, Problem> {
    if let Some(bus) = flow.bus_index(name) {
        return Ok(Some(bus));
    }
    let labelled = |is_meant: &dyn Fn(&str) -> bool| -> Vec<&str> {
        flow.network().bus_labels.iter().filter(|(_, label)| is_meant(label)).map(|(bus, _)| bus.as_str()).collect()
    };
    let lowercase = name.to_lowercase();
    let exact = labelled(&|label| label == name);
    let buses = if exact.is_empty() { labelled(&|label| label.to_lowercase() == lowercase) } else { exact };
    if buses.len() > 1 {
        let listed = buses[..buses.len().min(MOST_LISTED)].join("`, `");
        let cause = format!("{} buses are called `{}`", buses.len(), excerpt(name));
        return Err(Problem::new(
            field,
            cause,
            format!("write the index of the one that you mean, such as `{listed}`"),
        ));
    }
    Ok(buses.first().and_then(|bus| flow.bus_index(bus)))
}

/// `bus.7.1.low` for `bus.LABEL.1.low`, or `None` if `limit` names no bus.
pub(super) fn limit_by_own_name(flow: &PowerFlow, field: &str, limit: &str) -> Result<Option<String>, Problem> {
    let Some((_, rest)) = limit.split_once('.').filter(|(kind, _)| kind.eq_ignore_ascii_case("bus")) else {
        return Ok(None);
    };
    // A label may hold full stops too, so the longest that fits is meant. A phase and a side may follow it.
    for end in [rest.len()].into_iter().chain(rest.rmatch_indices('.').map(|(at, _)| at).take(2)) {
        if let Some(bus) = find_bus(flow, field, &rest[..end])? {
            return Ok(Some(format!("bus.{}{}", flow.network().buses[bus].name, &rest[end..])));
        }
    }
    Ok(None)
}
