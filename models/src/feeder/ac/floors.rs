//! Whether an AC feeder can carry the load that no code can take away.

use ordered_float::OrderedFloat;

use super::{AcFeeder, Cursor, Survey};

impl AcFeeder {
    /// The limits that are exceeded only because each outlet draws `floors_kw`, at the feeder's busiest time, and a
    /// clause on the worst of them.
    pub(crate) fn exceeded_by_floors(&self, survey: &Survey, floors_kw: &[f64]) -> Option<(Vec<usize>, String)> {
        if floors_kw.iter().all(|&floor_kw| floor_kw <= 0.0) {
            return None;
        }
        let (mut flow, bounds) = (self.settling_flow(), &self.limits.bounds);
        self.bring_to(&mut flow, survey.busiest, &mut Cursor::default(), &mut floors_kw.to_vec());
        let mut stresses = vec![0.0; bounds.len()];
        match flow.solve() {
            Ok(solution) => self.limits.measure(solution, &mut stresses),
            Err(_) => return Some(((0..bounds.len()).collect(), "the power flow has no solution".to_owned())),
        }
        let is_exceeded = |&limit: &usize| stresses[limit] > bounds[limit] && survey.worst[limit].0 <= bounds[limit];
        let limits: Vec<usize> = (0..bounds.len()).filter(is_exceeded).collect();
        let worst = *limits.iter().max_by_key(|&&limit| OrderedFloat(stresses[limit] / bounds[limit]))?;
        let (name, size) =
            (self.limits.name(worst, &self.flow), self.limits.measured(worst, stresses[worst], &self.flow));
        Some((limits, format!("`{name}` still has {size}")))
    }
}
