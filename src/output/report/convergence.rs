//! The data of the paper's Figure 2: dual derivative, objectives, and primal and dual iterates.

use gridbit_models::simulation::Simulation;
use gridbit_models::users::UserId;
use serde::Serialize;

use super::envelope::{Envelope, plotted};
use crate::scenario::Plan;

const PAPER_CODES: [&str; 2] = ["TimeInvariant", "TimeVarying"];
/// As many as the paper's study has.
const MOST_USERS: usize = 40;
/// Samples lie this share of the iteration's number apart. They are dense early, where a code converges, and a
/// billion ticks give fewer than 2500 of them.
const SPACING: u64 = 128;

/// Objectives and users are read at each sampled iteration. The envelopes cover all from the sample before up to it.
#[derive(Default, Serialize)]
pub(super) struct Convergence {
    #[serde(skip)]
    last_tick: u64,
    /// Group and user, and where they are once the world exists.
    #[serde(skip)]
    users: Vec<((usize, usize), Option<UserId>)>,
    iterations: Vec<u64>,
    headroom_kw: Envelope,
    price: Envelope,
    primal: Envelope,
    dual: Envelope,
    users_kw: Vec<Vec<f32>>,
}

impl Convergence {
    /// `None` unless the code is one of the paper's.
    pub(super) fn new(plan: &Plan) -> Option<Self> {
        plan.check.derived.code.split('(').next().filter(|name| PAPER_CODES.contains(name))?;
        let groups = plan.setup.parts().groups.iter();
        let everyone = groups.flat_map(|group| (0..group.count()).map(|user| ((group.entry(), user), None)));
        let users: Vec<_> = everyone.step_by(plan.check.users.div_ceil(MOST_USERS).max(1)).collect();
        let users_kw = vec![Vec::new(); users.len()];
        Some(Self { last_tick: plan.check.ticks - 1, users, users_kw, ..Self::default() })
    }

    pub(super) fn add_tick(&mut self, index: u64, simulation: &Simulation) {
        let (sample, source) = (self.iterations.len(), simulation.limit(0));
        self.headroom_kw.add(sample, source.headroom_kw().unwrap_or(f64::NAN));
        self.price.add(sample, source.price);
        if index < self.last_tick && self.iterations.last().is_some_and(|&last| index <= last + last / SPACING) {
            return;
        }
        self.iterations.push(index);
        if let Some(objectives) = simulation.objectives() {
            self.primal.add(sample, objectives.primal);
            self.dual.add(sample, objectives.dual);
        }
        for (((group, user), id), loads_kw) in self.users.iter_mut().zip(&mut self.users_kw) {
            let id = *id.get_or_insert_with(|| simulation.find_user(*group, *user).expect("the group has this user"));
            loads_kw.push(plotted(simulation.user(id).0));
        }
    }
}
