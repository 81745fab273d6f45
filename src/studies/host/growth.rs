//! Groups that grow together. A size is the first group's `count`, or its homes if it is placed on loads.

use gridbit_input::settings::unknown_name;
use gridbit_models::feeder::Extent;

use crate::scenario::Plan;
use crate::studies::attempt::changed;
use crate::{InputError, Scenario};

/// The search must end even where nothing binds. A scenario with a larger `count` raises this.
const MOST_COUNT: f64 = 10_000.0;
/// Keeps rounding error from adding a user.
const SLACK: f64 = 1e-9;

pub(super) struct Growth {
    groups: Vec<Growing>,
}

struct Growing {
    /// Its place in the scenario's `users`.
    entry: usize,
    extent: Extent,
}

impl Growth {
    pub(super) fn of(scenario: &Scenario, plan: &Plan, names: &[String]) -> Result<Self, InputError> {
        let known = &plan.setup.parts().groups;
        let mut groups: Vec<Growing> = Vec::new();
        for name in names {
            let Some(group) = known.iter().find(|group| group.name() == name) else {
                let mut problem = unknown_name("users", "controlled group", name, known.iter().map(|it| it.name()));
                problem.cause += ", and `--group` takes the `name` of one";
                return Err(scenario.document().explain(vec![problem]));
            };
            if groups.iter().any(|earlier| earlier.entry == group.entry()) {
                return Err(InputError::new(format!("the group `{name}` is given twice"), "name it once"));
            }
            if group.count() == 0 && names.len() > 1 {
                let cause = format!("the group `{name}` has no users, so it has no proportion to the others");
                return Err(InputError::in_file(scenario.path(), None, cause, "give it a `count` or a share above 0"));
            }
            groups.push(Growing { entry: group.entry(), extent: group.extent() });
        }
        Ok(Self { groups })
    }

    /// The size at which some group is on every home, or at which the search gives up.
    pub(super) fn most(&self) -> usize {
        let first = self.groups[0].written();
        let full = self.groups.iter().filter_map(|group| Some(group.most_homes()? as f64 * first / group.written()));
        ((full.reduce(f64::min).unwrap_or(MOST_COUNT.max(10.0 * first)) + SLACK) as usize).max(1)
    }

    /// The homes that the first group can be placed on, unless it grows by count.
    pub(super) fn homes(&self) -> Option<usize> {
        self.groups[0].most_homes()
    }

    /// `scenario` at `size`. The other groups are rounded up, so that none is left out.
    pub(super) fn grown(&self, scenario: &Scenario, size: usize) -> Result<Scenario, InputError> {
        let change = |group: &Growing| {
            let amount = (size as f64 * group.written() / self.groups[0].written() - SLACK).ceil() as usize;
            let (field, value) = group.extent.setting(amount);
            (format!("users.{}.{field}", group.entry), value)
        };
        changed(scenario, &self.groups.iter().map(change).collect::<Vec<_>>())
    }

    /// The users of each group in `plan`.
    pub(super) fn users(&self, plan: &Plan) -> Vec<usize> {
        self.groups.iter().map(|group| users_of(plan, group.entry)).collect()
    }
}

impl Growing {
    /// Its `count` or its homes, as the scenario has them.
    fn written(&self) -> f64 {
        let (Extent::Count(amount) | Extent::Homes { taken: amount, .. }) = self.extent;
        amount.max(1) as f64
    }

    /// Absent if it grows by count.
    fn most_homes(&self) -> Option<usize> {
        match self.extent {
            Extent::Count(_) => None,
            Extent::Homes { offered, .. } => Some(offered),
        }
    }
}

fn users_of(plan: &Plan, entry: usize) -> usize {
    plan.setup.parts().groups.iter().find(|group| group.entry() == entry).map_or(0, |group| group.count())
}
