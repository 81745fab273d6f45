//! Users who rest under `Turns`, or share a decoder, fare to the bit as if each tick were worked out in full for each.

use gridbit::{Scenario, Summary};
use gridbit_engine::{Stream, Streams};

const TICKS: f64 = 2500.0;

/// A street whose limits bind, with so many users in each group.
struct Street {
    stream: Stream,
    tick_s: f64,
    count: usize,
}

impl Street {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.stream.index(choices.len())]
    }

    fn after(&self, share_of_run: f64) -> String {
        format!("\"{}s\"", (share_of_run * TICKS * self.tick_s).round())
    }

    fn cars(&mut self) -> String {
        let most_kwh = 11.0 * TICKS * self.tick_s / 3600.0;
        let supply = self.pick(&["max_kw: 11", "max_kw: 11.04", "max_kw: 7.4", "max_kw: 20, direct_current: true"]);
        format!(
            "EvCharger({supply}, arrival: Uniform({}, {}), stay: Uniform({}, {}), energy_kwh: Uniform({}, {}), \
             battery_kwh: {}, floor_kw: {}, soft_start: {},",
            self.after(0.0),
            self.after(0.4),
            self.after(0.3),
            {
                let longest = self.pick(&[0.7, 3.0, 10.0]);
                self.after(longest)
            },
            0.05 * most_kwh,
            0.5 * most_kwh,
            most_kwh * self.pick(&[1.0, 4.0]),
            self.pick(&[0.0, 0.0, 0.0, 1.0]),
            {
                let share = self.pick(&[0.0, 0.05, 0.3]);
                self.after(share)
            },
        )
    }

    /// Small enough for thermostats to cycle within the run.
    fn heat(&mut self) -> String {
        let size = self.tick_s * self.stream.uniform(0.5, 2.0);
        let kind = match self.stream.index(3) {
            0 => format!("HeatPump(outdoor_c: -5, capacity_kwh_per_k: {}", 0.15 * size),
            1 => format!("AirConditioner(capacity_kwh_per_k: {}", 0.3 * size),
            _ => format!("WaterHeater(draws_per_day: {}, volume_l: {}", 200.0 / self.tick_s, 30.0 * size),
        };
        let lock_out = self.pick(&[0.0, 0.02]);
        let (lock_out, floor_kw) = (self.after(lock_out), self.pick(&[0.0, 0.0, 0.5]));
        format!("{kind}, min_on: {lock_out}, min_off: {lock_out}, restart_spread: {lock_out}, floor_kw: {floor_kw},")
    }

    fn text(&mut self, seed: u64) -> String {
        // The last group never rests, but can share a decoder.
        let other = self.pick(&["Battery(", r#"Flexible(utility: Quadratic(demand_kw: 3), max_kw: 3, lag: "2s","#]);
        let users = [self.cars(), self.heat(), other.to_owned()].map(|kind| {
            let at = self.pick(&[r#"Bus("a")"#, r#"Bus("b")"#, r#"Bus("b")"#]);
            let delay = self.pick(&["", "", r#"response_delay: Uniform("0s", "3s")"#]);
            format!("{kind} count: {}, at: {at}, {delay})", self.count)
        });
        let noise = self.pick(&["", "", "loss: 0.02", "loss: 0.3", "loss: 0.05, flip: 0.01", "common_loss: 0.2"]);
        let timing = self.pick(&["", r#"latency: "3s","#, r#"latency: "1s", jitter: "3s","#, "repeat: 2,"]);
        let (tick_s, capacity_kw) = (self.tick_s, self.count as f64 * self.stream.uniform(4.0, 12.0));
        let outage = format!("ChannelOutage(at: {}, lasting: {}, share: 0.5)", self.after(0.8), self.after(0.03));
        format!(
            r#"Scenario(version: 1, seed: {seed}, tick: "{tick_s}s", duration: "{}s", channel: ({timing} {noise}),
                supplier: (capacity_kw: {capacity_kw}, code: Turns(), guard: Assume(step_kw: 0), {}),
                feeder: Tree(source: "a", branches: [(from: "a", to: "b", limit_kw: {})]),
                events: [Capacity(at: {}, kw: {}), Capacity(at: {}, kw: {capacity_kw}), {}], users: [{}])"#,
            tick_s * (TICKS + self.pick(&[0.0, 0.5])),
            self.pick(&["", r#"relay: (time_multiplier: 0.01, restore_after: "2min")"#]),
            capacity_kw * self.stream.uniform(0.6, 1.5),
            self.after(0.45),
            capacity_kw * self.stream.uniform(0.3, 0.9),
            self.after(0.6),
            self.pick(&["", "", &outage]),
            users.join(", "),
        )
    }
}

/// Runs a random street both ways.
fn compare(seed: u64, counts: &[usize]) -> Summary {
    let mut street = Street { stream: Streams::new(seed).named("resting").stream(), tick_s: 0.0, count: 0 };
    (street.tick_s, street.count) = (street.pick(&[1.0, 2.0, 10.0, 20.0]), street.pick(counts));
    let text = street.text(seed);
    let resting = Scenario::from_text("case.ron", &text);
    // Users who can leave neither rest nor share a decoder.
    let leave = |scenario: Scenario, group| scenario.set(&format!("users.{group}.leaves"), "1000h").unwrap();
    let in_full = (0..3).fold(resting.clone(), leave).run().unwrap_or_else(|error| panic!("{error}\n{text}"));
    assert_eq!(resting.run().unwrap(), in_full, "{text}");
    in_full
}

#[test]
fn small_groups_fare_as_if_nobody_rested() {
    let runs: Vec<_> = (0..60).map(|seed| compare(seed, &[1, 5, 12, 21])).collect();
    let count = |is_so: fn(&Summary) -> bool| runs.iter().filter(|run| is_so(run)).count();
    // The streets ride their limits, and meet all that ends a rest.
    assert!(count(|run| run.overloads > 0) >= 10);
    assert!(count(|run| run.trips > 0) >= 3);
    assert!(count(|run| run.service.total.pauses_per_visit > Some(0.0)) >= 10);
    assert!(count(|run| run.service.total.discomfort_s > Some(0.0)) >= 10);
    assert!(count(|run| run.service.total.energy_missing_kwh == Some(0.0)) >= 3);
}

#[test]
fn groups_of_several_blocks_fare_as_if_nobody_rested() {
    for seed in 100..102 {
        assert!(compare(seed, &[530]).steered_energy_kwh > 100.0);
    }
}

#[test]
#[ignore = "takes a minute"]
fn many_more_streets_fare_as_if_nobody_rested() {
    (1000..2000).for_each(|seed| _ = compare(seed, &[1, 5, 12, 21, 40]));
}
