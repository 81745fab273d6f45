//! Gridbit's own feeder format: a [`Network`] as RON.

use std::path::Path;

use gridbit_input::settings::Problem;
use gridbit_input::settings::syntax::{self, Node, Tokens};
use gridbit_powerflow::{Network, NetworkError};
use ron::extensions::Extensions;
use ron::ser::PrettyConfig;

use super::Error;

const NAME: &str = "Network";

/// Whether the text starts as this format does.
pub(super) fn is_marked(text: &str) -> bool {
    Tokens::new(text).take(2).map(|token| token.text).eq([NAME, "("])
}

/// The text of a feeder file, with one element a line. It reads back to the same network.
pub fn to_ron(network: &Network) -> String {
    let options =
        ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME | Extensions::UNWRAP_VARIANT_NEWTYPES);
    let layout = PrettyConfig::new().depth_limit(2).new_line("\n");
    let fields = options.to_string_pretty(network, layout).expect("a network is plain data");
    format!("{NAME}{fields}\n")
}

pub(super) fn read(path: &Path, text: &str) -> Result<Network, Error> {
    let at = |offset: usize, problem: Problem| {
        let subject = if problem.path.is_empty() { String::new() } else { format!("{}: ", problem.path) };
        Error::new(path, Some(line_at(text, offset)), subject + &problem.cause, problem.remedy)
    };
    let root = Node::root(text);
    let locate = |problem: Problem| {
        let (item, _) = root.follow(&problem.path.split('.').collect::<Vec<_>>());
        at(item.map_or(root.span(), |item| item.span()).start, problem)
    };
    syntax::check_version(text, Network::VERSION).map_err(locate)?;
    syntax::check(text).map_err(|mistake| at(mistake.span.start, mistake.problem))?;
    if let Some(name) = root.name().filter(|&name| name != NAME) {
        let remedy = format!("give a feeder file, which starts with `{NAME}(`");
        return Err(locate(Problem::new("", format!("this is a `{name}`, not a feeder with impedances"), remedy)));
    }
    let network: Network = syntax::read(&syntax::standard(text)).map_err(locate)?;
    network.validate().map_err(|error| Error::invalid(path, Some(line_at(text, offset_of(&error, root))), error))?;
    Ok(network)
}

/// The line, counted from 1, that holds the byte at `offset`.
fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// Where the last element of the kind and name at fault starts.
fn offset_of(error: &NetworkError, root: Node) -> usize {
    let list = match error.kind {
        "protective device" => "protection".to_owned(),
        kind => kind.replace(' ', "_") + if kind.ends_with(['s', 'h']) { "es" } else { "s" },
    };
    let is_named = |element: &Node| {
        let name = element.child("name").and_then(|name| syntax::read::<String>(name.value.text()).ok());
        name.is_some_and(|name| name == error.name)
    };
    let element = root.child(&list).and_then(|list| list.value.items().map(|item| item.value).filter(is_named).last());
    element.unwrap_or(root).span().start
}

#[cfg(test)]
mod tests {
    use gridbit_powerflow::builtin::{RadialSettings, baran_wu_33, radial};

    use super::*;

    const SPUR: &str = r#"// A farm on a spur.
Network(
    version: 1,
    balanced: true,
    buses: [(name: "grid", base_kv: 10),
            (name: "farm", base_kv: 10)],
    sources: [(name: "grid", at: (bus: "grid", nodes: [1]), kv: 10, angles_deg: [0])],
    lines: [
        (name: "spur", from: (bus: "grid", nodes: [1]), to: (bus: "farm", nodes: [1]), r_ohm: [[9]], x_ohm: [[0]]),
    ],
)"#;

    #[test]
    fn what_is_written_reads_back_exactly() {
        let mut odd = baran_wu_33();
        odd.name = "Süd \"A\" \\ 'b'\r\n\u{a0}\u{0}".into();
        for network in [odd, radial(&RadialSettings::default()).unwrap()] {
            let text = to_ron(&network);
            assert!(is_marked(&text) && text.lines().count() < 4 * network.buses.len());
            assert_eq!(read("a.ron".as_ref(), &text), Ok(network));
        }
    }

    #[test]
    fn a_fault_is_shown_at_its_line() {
        assert!(is_marked(SPUR) && read("a.ron".as_ref(), SPUR).is_ok());
        for (old, new, line, words) in [
            ("r_ohm", "r_ohms", 9, "did you mean `r_ohm`"),
            ("[[9]]", "[[9, 1]]", 9, "r_ohm is not 1 by 1"),
            ("bus: \"farm\"", "bus: \"form\"", 9, "there is no bus `form`; did you mean `farm`"),
            ("name: \"farm\"", "name: \"grid\"", 6, "two have this name"),
            ("kv: 10, angles", "kv: NaN, angles", 7, "NaN"),
            ("\"spur\"", "“spur”", 9, "quote"),
            ("version: 1", "version: 2, cables: []", 3, "install a newer Gridbit"),
            ("version: 1,", "", 2, "version"),
            ("Network", "Scenario", 2, "not a feeder"),
        ] {
            let error = read("a.ron".as_ref(), &SPUR.replace(old, new)).unwrap_err();
            assert!(error.line == Some(line) && error.to_string().contains(words), "{new}: {error}");
        }
    }
}
