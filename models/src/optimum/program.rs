//! The linear program, with a variable for the power of each visit in each span.

use std::collections::BTreeSet;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus};

use super::NoSchedule;
use super::allowances::{Allowances, borne_kw};
use super::spans::Spans;
use crate::feeder::{Place, Survey};
use crate::users::ChargingNeed;

/// The share by which a solution may exceed a limit that is not in the program, on a tree and on a linearised feeder.
const SLACK_SHARES: (f64, f64) = (1e-7, 5e-3);
/// Stands in for an allowance of nothing, as a divisor.
const TINY_KW: f64 = 1e-3;

pub(super) struct Program<'a> {
    visits: &'a [(Place, ChargingNeed)],
    spans: &'a Spans,
    survey: &'a Survey,
    slack_share: f64,
    /// By span.
    powers: Vec<Vec<Power>>,
    /// The span and meter of each limit that is in the program.
    limits: BTreeSet<(usize, usize)>,
}

/// One variable: a visit's mean power over a span.
struct Power {
    visit: usize,
    most_kw: f64,
    chosen_kw: f64,
}

/// Rows of the form `sum of coefficient x variable <= bound`.
#[derive(Default)]
struct Inequalities {
    rows: Vec<usize>,
    variables: Vec<usize>,
    coefficients: Vec<f64>,
    bounds: Vec<f64>,
}

impl Inequalities {
    fn push(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, bound: f64) {
        for (variable, coefficient) in terms.into_iter().filter(|term| term.1 != 0.0) {
            self.rows.push(self.bounds.len());
            self.variables.push(variable);
            self.coefficients.push(coefficient);
        }
        self.bounds.push(bound);
    }
}

impl<'a> Program<'a> {
    /// With no car charging.
    pub(super) fn new(
        visits: &'a [(Place, ChargingNeed)],
        spans: &'a Spans,
        survey: &'a Survey,
        is_linear: bool,
    ) -> Self {
        let mut powers: Vec<Vec<Power>> = (0..spans.count()).map(|_| Vec::new()).collect();
        for (visit, (_, need)) in visits.iter().enumerate() {
            for span in spans.touched_by(&need.during) {
                let times = spans.times(span);
                let overlap = times.end.min(need.during.end) - times.start.max(need.during.start);
                let most_kw = need.max_kw * overlap.hours() / spans.hours(span);
                powers[span].push(Power { visit, most_kw, chosen_kw: 0.0 });
            }
        }
        let slack_share = if is_linear { SLACK_SHARES.0 } else { SLACK_SHARES.1 };
        Self { visits, spans, survey, slack_share, powers, limits: BTreeSet::new() }
    }

    /// The cars' loads in each span, at the latest solution.
    pub(super) fn loads_kw(&self) -> Vec<Vec<(Place, f64)>> {
        let load_kw = |power: &Power| (self.visits[power.visit].0, power.chosen_kw);
        self.powers.iter().map(|powers| powers.iter().map(load_kw).collect()).collect()
    }

    /// The most energy that can be stored within `allowances`.
    pub(super) fn solve(&mut self, allowances: &Allowances) -> Result<f64, NoSchedule> {
        if self.limits.is_empty() {
            // The limits that full power breaks most are a good first guess.
            self.powers.iter_mut().flatten().for_each(|power| power.chosen_kw = power.most_kw);
        }
        self.add_broken_limits(allowances);
        loop {
            let energy_kwh = self.solve_as_it_stands(allowances)?;
            if !self.add_broken_limits(allowances) {
                return Ok(energy_kwh);
            }
        }
    }

    /// Adds, for each span and area, the new limit that the latest solution breaks most. Says whether there was any.
    fn add_broken_limits(&mut self, allowances: &Allowances) -> bool {
        let (table, count_before) = (&self.survey.sensitivities, self.limits.len());
        let mut worst_by_area = vec![None; table.columns()];
        for (span, (loads_kw, allowances_kw)) in self.loads_kw().iter().zip(&allowances.0).enumerate() {
            let breach = |(meter, borne_kw): (usize, f64)| {
                let excess_share = (borne_kw - allowances_kw[meter]) / allowances_kw[meter].max(TINY_KW);
                let is_new = excess_share > self.slack_share && !self.limits.contains(&(span, meter));
                is_new.then_some((ordered_float::OrderedFloat(excess_share), meter))
            };
            let mut breaches: Vec<_> = borne_kw(self.survey, loads_kw).into_iter().enumerate().map(breach).collect();
            table.spread(&mut breaches, &mut worst_by_area, None, Ord::max);
            self.limits.extend(worst_by_area.iter().flatten().map(|&(_, meter)| (span, meter)));
        }
        self.limits.len() > count_before
    }

    fn solve_as_it_stands(&mut self, allowances: &Allowances) -> Result<f64, NoSchedule> {
        let (mut system, mut costs) = (Inequalities::default(), Vec::new());
        let mut stored_by_visit = vec![Vec::new(); self.visits.len()];
        let (table, mut weights) = (&self.survey.sensitivities, vec![0.0; self.survey.sensitivities.columns()]);
        for (span, powers) in self.powers.iter().enumerate() {
            let variables = || (costs.len()..).zip(powers);
            for &(_, meter) in self.limits.range((span, 0)..(span + 1, 0)) {
                weights.fill(0.0);
                let entries = table.burdens(meter).chain(table.counterflows(meter).iter().copied());
                entries.for_each(|(area, weight)| weights[area] += weight);
                let weight =
                    |power: &Power| weights[self.survey.area_of_connection[self.visits[power.visit].0.connection]];
                system.push(variables().map(|(variable, power)| (variable, weight(power))), allowances.0[span][meter]);
            }
            for power in powers {
                let (variable, stored_kwh_per_kw) =
                    (costs.len(), self.visits[power.visit].1.efficiency * self.spans.hours(span));
                system.push([(variable, -1.0)], 0.0);
                system.push([(variable, 1.0)], power.most_kw);
                stored_by_visit[power.visit].push((variable, stored_kwh_per_kw));
                costs.push(-stored_kwh_per_kw);
            }
        }
        for (terms, (_, need)) in stored_by_visit.into_iter().zip(self.visits) {
            system.push(terms, need.energy_kwh);
        }

        let Inequalities { rows, variables, coefficients, bounds } = system;
        let matrix = CscMatrix::new_from_triplets(bounds.len(), costs.len(), rows, variables, coefficients);
        let (no_squares, cones) = (CscMatrix::zeros((costs.len(), costs.len())), [NonnegativeConeT(bounds.len())]);
        let settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
        let mut solver = DefaultSolver::new(&no_squares, &costs, &matrix, &bounds, &cones, settings)
            .map_err(|error| NoSchedule::Unsolved(error.to_string()))?;
        solver.solve();
        let solution = &solver.solution;
        tracing::debug!(variables = costs.len(), limits = self.limits.len(), kwh = -solution.obj_val, "scheduled");
        if !matches!(solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved) {
            return Err(NoSchedule::Unsolved(solution.status.to_string()));
        }
        self.powers.iter_mut().flatten().zip(&solution.x).for_each(|(power, &chosen_kw)| power.chosen_kw = chosen_kw);
        Ok((-solution.obj_val).max(0.0))
    }
}
