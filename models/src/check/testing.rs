//! Checks settings that are written out in a unit test.

use gridbit_engine::Time;
use gridbit_input::Visit;
use gridbit_input::settings::{Problem, Raw};
use serde::de::DeserializeOwned;

use super::{Checker, Curve, Profiles, Quantity, Remark};

struct NoFiles;

impl Profiles for NoFiles {
    fn curve(&self, _: &Raw, _: Quantity, _: Time) -> Result<(Curve, Vec<Remark>), Problem> {
        Err(Problem::new("", "unit tests have no files", "write a number"))
    }

    fn visits(&self, _: &Raw) -> Result<(Vec<Visit>, Vec<Remark>), Problem> {
        Err(Problem::new("", "unit tests have no files", "draw the visits"))
    }
}

/// What `check` makes of `text` in a day of 1 s ticks. It must find no problem.
pub(crate) fn checked<S: DeserializeOwned, T>(text: &str, check: impl FnOnce(S, &mut Checker) -> T) -> T {
    let mut checker = Checker::new(0, Time::from_secs(1), Time::from_secs(86_400), &NoFiles);
    let result = check(Raw::new(text).unwrap().parse().unwrap(), &mut checker);
    assert_eq!(checker.take_findings().problems, []);
    result
}
