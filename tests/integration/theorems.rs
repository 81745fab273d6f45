//! The paper's four theorems, and its optimum and duality gap, against arithmetic.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::rig::{Rig, assert_near};

/// Quadratic users who draw from 0 to their demand, and share part of its sum.
#[derive(Clone, Debug)]
struct Market {
    /// Demand and curvature.
    users: Vec<(f64, f64)>,
    capacity_kw: f64,
}

fn markets() -> impl Strategy<Value = Market> {
    (prop::collection::vec((2.0..12.0, 0.5..2.0), 1..12), 0.1..0.95).prop_map(
        |(users, share): (Vec<(f64, f64)>, f64)| Market {
            capacity_kw: share * users.iter().map(|user| user.0).sum::<f64>(),
            users,
        },
    )
}

impl Market {
    fn rig(&self, code: &str, ticks: u64) -> Rig {
        let (demands_kw, curvatures): (Vec<f64>, Vec<f64>) = self.users.iter().copied().unzip();
        Rig::forty_users(&[
            &format!("duration={ticks}s"),
            &format!("supplier=(capacity_kw: {}, code: {code})", self.capacity_kw),
            &format!("users.0.count={}", self.users.len()),
            &format!("users.0.utility=Quadratic(demand_kw: Each({demands_kw:?}), curvature: Each({curvatures:?}))"),
            "users.0.max_kw=12",
        ])
    }

    fn max_price(&self) -> f64 {
        self.users.iter().map(|(demand_kw, curvature)| demand_kw * curvature).fold(0.0, f64::max)
    }

    fn slope_kw(&self) -> f64 {
        self.users.iter().map(|(_, curvature)| 1.0 / curvature).sum()
    }

    fn load_kw(&self, price: f64) -> f64 {
        self.users.iter().map(|(demand_kw, curvature)| (demand_kw - price / curvature).max(0.0)).sum()
    }

    fn utility(&self, price: f64) -> f64 {
        self.users
            .iter()
            .map(|(demand_kw, curvature)| -curvature * demand_kw.min(price / curvature).powi(2) / 2.0)
            .sum()
    }

    /// Newton's method, which ends on a convex broken line within one round for each piece.
    fn optimal_price(&self) -> f64 {
        (0..=self.users.len()).fold(0.0, |price, _| {
            let drawing = self.users.iter().filter(|(demand_kw, curvature)| demand_kw * curvature > price);
            price + (self.load_kw(price) - self.capacity_kw) / drawing.map(|user| 1.0 / user.1).sum::<f64>()
        })
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn theorem_1_no_step_exceeds_headroom_over_l_so_every_iterate_is_feasible(
        market in markets(),
        code in prop::sample::select(&["TimeInvariant(epsilon_kw: 0.7)", "TimeVarying()", "Adaptive(epsilon_kw: 0.01)"]),
    ) {
        let recording = market.rig(code, 400).record();
        let (prices, loads_kw) = (recording.series.numbers("price"), recording.series.numbers("load_kw"));
        assert_near(prices[0], market.max_price(), 1e-12);
        for (pair, load_kw) in prices.windows(2).zip(loads_kw) {
            assert_near(load_kw, market.load_kw(pair[0]), 1e-9);
            let most_step = (market.capacity_kw - load_kw) / market.slope_kw();
            prop_assert!((0.0..=most_step + 1e-12).contains(&(pair[0] - pair[1])));
        }
        prop_assert!(recording.summary.guarantee.holds && recording.summary.overloads == 0);
    }

    /// On the paper's Example 2 the headroom is just above epsilon until the price is almost 0.
    #[test]
    fn theorem_2_no_safe_code_is_faster_than_the_bound_on_the_worst_users(
        count in 1..20_u32,
        epsilon_kw in 0.3..2.0_f64,
        code in prop::sample::select(&["TimeInvariant", "Adaptive"]),
    ) {
        let (slope_kw, headroom_kw) = (f64::from(count), epsilon_kw * (1.0 + 1e-6));
        let summary = Rig::forty_users(&[
            "duration=700s",
            &format!("supplier=(capacity_kw: {}, max_price: 10, code: {code}(epsilon_kw: {epsilon_kw}))", 10 * count),
            &format!("users.0.count={count}"),
            &format!("users.0.min_kw={}", 10.0 - headroom_kw / slope_kw),
        ])
        .run();
        let least_steps = (10.0 * slope_kw / epsilon_kw).ceil() as u64 - 2;
        prop_assert_eq!(summary.bounds.unwrap().worst_case_steps, least_steps);
        prop_assert!(summary.bits_to_converge.unwrap() > least_steps && summary.overloads == 0);
    }

    #[test]
    fn theorem_3_fixed_steps_come_within_epsilon_in_time(market in markets(), epsilon_kw in 0.1..3.0_f64) {
        let most_steps = (market.max_price() * market.slope_kw() / epsilon_kw).ceil() as u64;
        let summary = market.rig(&format!("TimeInvariant(epsilon_kw: {epsilon_kw})"), most_steps + 5).run();
        let price_after = |steps: u64| (market.max_price() - steps as f64 * epsilon_kw / market.slope_kw()).max(0.0);
        let steps = (0..=most_steps).find(|&steps| market.capacity_kw - market.load_kw(price_after(steps)) < epsilon_kw);
        prop_assert_eq!(summary.bits_to_converge, Some(steps.unwrap() + 1));
        prop_assert_eq!(summary.bounds.unwrap().most_steps, most_steps);
        prop_assert!((0.0..epsilon_kw).contains(&summary.last.headroom_kw));
    }

    #[test]
    fn theorem_4_shrinking_steps_close_in_on_the_optimum(market in markets(), power in 0.7..=1.0_f64) {
        for ticks in [500, 5000] {
            let last = market.rig(&format!("TimeVarying(power: {power})"), ticks).run().last;
            // The code rests only while the headroom is below L times its step.
            let step = market.max_price() / 2.0 / (ticks as f64 / 2.0).powf(power);
            prop_assert!((0.0..market.slope_kw() * step).contains(&last.headroom_kw));
            prop_assert!(last.price >= market.optimal_price() - 1e-9);
        }
    }

    #[test]
    fn the_optimum_and_the_gap_are_those_of_the_closed_form(market in markets(), ticks in 1..200_u64) {
        let summary = market.rig("TimeInvariant(epsilon_kw: 0.5)", ticks).run();
        let (optimum, price) = (summary.optimum.unwrap(), summary.last.price);
        assert_near(optimum.price, market.optimal_price(), 1e-9);
        assert_near(optimum.load_kw, market.capacity_kw, 1e-9);
        assert_near(optimum.utility, market.utility(market.optimal_price()), 1e-8);
        assert_near(summary.last.utility.unwrap(), market.utility(price), 1e-8);
        assert_near(summary.last.duality_gap.unwrap(), price * (market.capacity_kw - market.load_kw(price)), 1e-8);
    }
}

/// Ten users behind 20 kW get 2 kW each, at price 8. Ten more share the other 60 kW, at price 4.
fn two_zones(changes: &[&str]) -> Rig {
    Rig::forty_users(&[
        "duration=2000s",
        "supplier=(capacity_kw: 80, code: TimeInvariant(epsilon_kw: 0.1), zones: PerLimit)",
        r#"feeder=Tree(source: "top", branches: [(from: "top", to: "end", limit_kw: 20)])"#,
        "users.0.count=20",
        r#"users.0.at=Buses(["top", "end"])"#,
        r#"series=(limits: ["end"])"#,
    ])
    .with(changes)
}

#[test]
fn zones_reach_the_optimum_of_a_tree() {
    let recording = two_zones(&[]).record();
    let (optimum, last) = (recording.summary.optimum.unwrap(), recording.summary.last);
    assert_near(optimum.price, 4.0, 1e-9);
    assert_near(optimum.utility, -10.0 * (8.0 * 8.0 + 4.0 * 4.0) / 2.0, 1e-8);
    assert_near(last.price, 4.0, 0.02);
    assert_near(*recording.series.numbers("end.price").last().unwrap(), 8.0, 0.01);
    let shortfall = optimum.utility - last.utility.unwrap();
    assert!(shortfall >= 0.0 && (shortfall - 1e-9..1.0).contains(&last.duality_gap.unwrap()));
}

#[test]
fn one_price_stops_at_the_tightest_branch_and_has_no_gap() {
    let last = two_zones(&["supplier.zones=One"]).run().last;
    assert_near(last.load_kw, 40.0, 0.11);
    assert_eq!(last.duality_gap, None);
}

#[test]
fn logarithmic_users_share_in_proportion_to_their_weights() {
    // x = weight / p - 1, so 60 / p - 3 = 27 at p = 2.
    let optimum = Rig::forty_users(&[
        "supplier.capacity_kw=27",
        "users=[Flexible(count: 3, utility: Logarithmic(weight: Each([10, 20, 30])), max_kw: 20)]",
    ])
    .run()
    .optimum
    .unwrap();
    assert_near(optimum.price, 2.0, 1e-9);
    assert_near(optimum.utility, 10.0 * 5_f64.ln() + 20.0 * 10_f64.ln() + 30.0 * 15_f64.ln(), 1e-9);
}
