//! Groups that grow together. A size is the first group's `count`, or its homes if it is placed on loads.

use gridbit_input::settings::unknown_name;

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
    /// Its `count` or its homes, as the scenario has them.
    written: f64,
    /// The homes that it can be placed on; absent if it grows by count.
    homes: Option<usize>,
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
            groups.push(Growing::of(scenario, group.entry())?);
        }
        Ok(Self { groups })
    }

    /// The size at which some group is on every home, or at which the search gives up.
    pub(super) fn most(&self) -> usize {
        let first = self.groups[0].written;
        let full = self.groups.iter().filter_map(|group| Some(group.homes? as f64 * first / group.written));
        ((full.reduce(f64::min).unwrap_or(MOST_COUNT.max(10.0 * first)) + SLACK) as usize).max(1)
    }

    /// `scenario` at `size`. The other groups are rounded up, so that none is left out.
    pub(super) fn grown(&self, scenario: &Scenario, size: usize) -> Result<Scenario, InputError> {
        let change = |group: &Growing| {
            let amount = (size as f64 * group.written / self.groups[0].written - SLACK).ceil() as usize;
            match group.homes {
                None => (format!("users.{}.count", group.entry), amount.to_string()),
                Some(homes) => {
                    let share = (amount as f64 / homes as f64).min(1.0);
                    (format!("users.{}.at", group.entry), format!("ShareOfLoads({share})"))
                }
            }
        };
        changed(scenario, &self.groups.iter().map(change).collect::<Vec<_>>())
    }

    /// The users of each group in `plan`.
    pub(super) fn users(&self, plan: &Plan) -> Vec<usize> {
        self.groups.iter().map(|group| users_of(plan, group.entry)).collect()
    }
}

impl Growing {
    fn of(scenario: &Scenario, entry: usize) -> Result<Self, InputError> {
        let [at, count] = ["at", "count"].map(|field| format!("users.{entry}.{field}"));
        let users_with = |changes: &[(String, String)]| -> Result<usize, InputError> {
            Ok(users_of(&changed(scenario, changes)?.plan()?, entry))
        };
        // With one user at each place, the users count the places.
        let one_each = (count, "1".to_owned());
        let places = users_with(std::slice::from_ref(&one_each))?;
        let placement = scenario.document().get(&at).unwrap_or_default();
        if ["EveryLoad", "ShareOfLoads"].iter().any(|name| placement.starts_with(name)) {
            let homes = users_with(&[one_each, (at, "EveryLoad".to_owned())])?;
            return Ok(Self { entry, written: places.max(1) as f64, homes: Some(homes) });
        }
        Ok(Self { entry, written: (users_with(&[])? / places.max(1)).max(1) as f64, homes: None })
    }
}

fn users_of(plan: &Plan, entry: usize) -> usize {
    plan.setup.parts().groups.iter().find(|group| group.entry() == entry).map_or(0, |group| group.count())
}
