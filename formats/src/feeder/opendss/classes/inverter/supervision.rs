//! Which controls act on which solar plants and batteries.

use std::collections::HashMap;

use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Circuit, Object};
use crate::feeder::opendss::{Outcome, Problem};

/// What the solar plants and batteries of a circuit share while it is assembled.
#[derive(Default)]
pub(crate) struct Plants {
    /// The solar plant whose shapes serve all with the same settings.
    pub(super) shape_owners: HashMap<String, String>,
    /// For each class of control, the places of those that act on each plant.
    controls: HashMap<&'static str, HashMap<String, Vec<usize>>>,
}

/// The elements that a control lists. With no list it takes those of `classes` that were defined before it, or all if
/// there were none.
pub(super) fn members<'a>(
    control: &Object,
    listed: &[String],
    classes: &[&str],
    circuit: &'a Circuit,
) -> Outcome<Vec<&'a Object>> {
    if !listed.is_empty() {
        let member = |name: &String| match circuit.element(name)? {
            object if classes.contains(&object.class) => Ok(object),
            _ => Err(Problem::new(format!("it cannot control `{name}`"), "take that off its list")),
        };
        return listed.iter().map(member).collect();
    }
    let among = |objects: &'a [Object]| -> Vec<_> {
        objects.iter().filter(|it| it.common.enabled && classes.contains(&it.class)).collect()
    };
    let earlier = among(&circuit.objects[..circuit.position(control.class, &control.name)?]);
    Ok(if earlier.is_empty() { among(&circuit.objects) } else { earlier })
}

/// The place of the enabled control of `class` that has `plant` among its `members`.
pub(super) fn control_of<'a>(
    plant: &Object,
    class: &'static str,
    members: impl Fn(&Object, &'a Circuit) -> Outcome<Vec<&'a Object>>,
    assembly: &mut Assembly<'a>,
) -> Outcome<Option<usize>> {
    let circuit = assembly.circuit;
    let controls = assembly.plants.controls.entry(class).or_insert_with(|| {
        let mut controls: HashMap<_, Vec<_>> = HashMap::new();
        for (at, control) in circuit.objects.iter().enumerate().filter(|(_, it)| it.class == class && it.common.enabled)
        {
            // A faulty list is reported at its control's own line.
            for member in members(control, circuit).unwrap_or_default() {
                let found = controls.entry(member.full_name()).or_default();
                found.extend((found.len() < 2).then_some(at));
            }
        }
        controls
    });
    match controls.get(&plant.full_name()).map_or(&[][..], Vec::as_slice) {
        &[first, second] => {
            let [first, second] = [first, second].map(|at| circuit.objects[at].full_name());
            Err(Problem::new(format!("both `{first}` and `{second}` control it"), "list it once, in one of them"))
        }
        found => Ok(found.first().copied()),
    }
}

/// Whether the script leaves controls on. If not, the user is told.
pub(super) fn acts(control: &Object, assembly: &mut Assembly) -> bool {
    let acts = assembly.circuit.options.controls_on;
    if !acts {
        let text = "it does not act, since the script sets `ControlMode=Off`, and what it set before that is not kept";
        assembly.remarks.warn(control.cited(), text);
    }
    acts
}
