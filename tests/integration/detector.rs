//! The detector and the lags, against a calculation of the true load in small steps.

use gridbit_engine::{Stream, Streams};

use crate::rig::{Recording, Rig, assert_near};

const TICK_S: f64 = 10.0;
const DURATION_S: f64 = 120.0;
const SAMPLES_PER_S: f64 = 200.0;

/// One user who wants 10 kW, and base load, at one bus.
struct Site {
    lag_s: f64,
    latency_s: f64,
    base_kw: Vec<(f64, f64)>,
}

impl Site {
    fn draw(stream: &mut Stream) -> Self {
        let (step_s, level_kw) = ([13.0, 20.0, 60.0][stream.index(3)], stream.uniform(-25.0, 10.0));
        let rows = (0..11).map(|row| (f64::from(row) * step_s, level_kw + stream.uniform(-8.0, 8.0))).collect();
        let (lag_s, latency_s) = ((1 + stream.index(12)) as f64 / 2.0, stream.index(24) as f64 * TICK_S / 16.0);
        Self { lag_s, latency_s, base_kw: rows }
    }

    /// Each change of the price adds its own step response.
    fn load_kw(&self, time_s: f64, prices: &[f64]) -> f64 {
        let responses = prices.windows(2).enumerate().map(|(tick, pair)| {
            let since_s = (time_s - tick as f64 * TICK_S - self.latency_s).max(0.0);
            (pair[0] - pair[1]) * (1.0 - (-since_s / self.lag_s).exp())
        });
        let line = self.base_kw.windows(2).find(|pair| pair[1].0 >= time_s).unwrap();
        let share = (time_s - line[0].0) / (line[1].0 - line[0].0);
        responses.sum::<f64>() + line[0].1 + share * (line[1].1 - line[0].1)
    }
}

/// `Aimd` moves loads up and down, and takes them over the limits.
fn record(sites: &[Site; 2], limits_kw: [f64; 2]) -> Recording {
    let [top, end] = sites;
    let text = format!(
        r#"Scenario(
            version: 1, tick: "{TICK_S}s", duration: "{DURATION_S}s",
            supplier: (capacity_kw: {}, code: Aimd(step: 4, backoff: 0.5)),
            feeder: Tree(source: "top", branches: [(from: "top", to: "end", limit_kw: {})]),
            users: [
                Flexible(count: 2, utility: Quadratic(demand_kw: 10), max_kw: 10, at: Buses(["top", "end"]),
                         lag: Each(["{}s", "{}s"])),
                BaseLoad(load_kw: Profile(file: "top.csv")),
                BaseLoad(load_kw: Profile(file: "end.csv"), at: Bus("end")),
            ],
            channel: (latency: Each(["{}s", "{}s"])),
            series: (limits: ["end"]),
        )"#,
        limits_kw[0], limits_kw[1], top.lag_s, end.lag_s, top.latency_s, end.latency_s,
    );
    Rig::new(&text).with_profile("top.csv", &top.base_kw).with_profile("end.csv", &end.base_kw).record()
}

fn prices_after(bits: &[f64]) -> Vec<f64> {
    let mut prices = vec![10.0_f64];
    for &bit in bits {
        let price = prices[prices.len() - 1];
        prices.push(if bit == 1.0 { (price - 4.0).max(0.0) } else { (10.0 + price) / 2.0 });
    }
    prices
}

#[test]
fn every_overload_of_the_true_load_is_found_with_its_peak() {
    let (mut between_ticks, mut reversed, mut safe) = (0, 0, 0);
    for seed in 0..60 {
        let stream = &mut Streams::new(seed).stream();
        let sites = [Site::draw(stream), Site::draw(stream)];
        let limits_kw = [stream.uniform(10.0, 35.0), stream.uniform(8.0, 25.0)];
        let Recording { summary, series, violations } = record(&sites, limits_kw);
        let prices = prices_after(&series.numbers("bit"));
        let mut is_overloaded_at_tick = vec![false; prices.len() - 1];

        for (index, (name, column)) in [("top", "load_kw"), ("end", "end.load_kw")].into_iter().enumerate() {
            let load_kw = |time_s| sites[index..].iter().map(|site| site.load_kw(time_s, &prices)).sum::<f64>();
            let excess_kw = |time_s| load_kw(time_s).abs() - limits_kw[index];
            for (tick, found_kw) in series.numbers(column).into_iter().enumerate() {
                assert_near(found_kw, load_kw(tick as f64 * TICK_S), 1e-9);
                is_overloaded_at_tick[tick] |= excess_kw(tick as f64 * TICK_S) > 0.0;
            }

            let [starts_s, ends_s, peaks_s, peaks_kw, loads_kw] =
                ["start_s", "end_s", "peak_s", "peak_overload_kw", "load_kw"].map(|column| violations.numbers(column));
            let names = violations.texts("limit");
            let rows: Vec<usize> = (0..names.len()).filter(|&row| names[row] == name).collect();
            let samples: Vec<(f64, f64)> = (0..=(DURATION_S * SAMPLES_PER_S) as u32)
                .map(|sample| f64::from(sample) / SAMPLES_PER_S)
                .map(|time_s| (time_s, excess_kw(time_s)))
                .collect();
            let periods = samples.chunk_by(|a, b| (a.1 > 0.0) == (b.1 > 0.0)).filter(|period| period[0].1 > 0.0);
            let periods: Vec<&[(f64, f64)]> = periods.collect();
            // A dip that no evaluation falls on does not end a period, so one row can hold several true periods.
            let mut found = 0;
            for row in rows {
                let own = periods
                    .iter()
                    .filter(|period| period[0].0 <= ends_s[row] && period[period.len() - 1].0 >= starts_s[row]);
                let own: Vec<_> = own.inspect(|_| found += 1).flat_map(|period| period.iter()).collect();
                assert_near(peaks_kw[row], own.iter().map(|sample| sample.1).fold(0.0, f64::max), 1e-3);
                assert_near(loads_kw[row], load_kw(peaks_s[row]), 1e-6);
                let ticks_s = series.numbers("time_s");
                let mut inside_s = ticks_s.iter().filter(|time_s| (starts_s[row]..ends_s[row]).contains(time_s));
                assert!(inside_s.all(|&time_s| excess_kw(time_s) > 0.0), "seed {seed}, `{name}`: {violations:?}");
                between_ticks += u32::from(own.iter().all(|sample| sample.0 % TICK_S != 0.0));
                reversed += u32::from(loads_kw[row] < 0.0);
            }
            assert_eq!(found, periods.len(), "seed {seed}, `{name}`: {violations:?}");
            safe += u32::from(periods.is_empty());
        }
        assert_eq!(summary.overloads as usize, violations.texts("limit").len());
        assert_eq!(summary.overloaded_ticks as usize, is_overloaded_at_tick.iter().filter(|&&is| is).count());
        assert_eq!(summary.peak_overload_kw, violations.numbers("peak_overload_kw").into_iter().fold(0.0, f64::max));
        assert_eq!(summary.first_overload_s, violations.numbers("start_s").into_iter().reduce(f64::min));
    }
    assert!(between_ticks >= 5 && reversed >= 5 && safe >= 5, "{between_ticks}, {reversed}, {safe}");
}

#[test]
fn a_peak_that_no_look_falls_on_is_found_and_dated() {
    // 100 (1 - e^(-t / 5)) + 60 - t peaks at t = 5 ln 20, at 155 - t kW.
    let peak_s = 5.0 * 20_f64.ln();
    for margin_kw in [-1e-5, 1e-5] {
        let summary = Rig::forty_users(&[
            "tick=60s",
            "duration=60s",
            &format!("supplier=(capacity_kw: {}, code: Aimd(step: 10))", 155.0 - peak_s + margin_kw),
            "users.0.count=10",
            "users.0.lag=5s",
            r#"base_load_kw=Profile(file: "base.csv")"#,
        ])
        .with_profile("base.csv", &[(0.0, 60.0), (60.0, 0.0)])
        .run();
        assert_eq!((summary.overloads, summary.overloaded_ticks), (u64::from(margin_kw < 0.0), 0));
        if margin_kw < 0.0 {
            assert_near(summary.first_overload_s.unwrap(), peak_s, 1e-3);
            assert_near(summary.peak_overload_kw, 1e-5, 1e-8);
        }
    }
}

#[test]
fn a_dip_in_capacity_between_two_ticks_is_a_violation() {
    let events = r#"events=[Capacity(at: "300.25s", kw: 150), Capacity(at: "300.5s", kw: 201)]"#;
    let Recording { summary, violations, .. } = Rig::forty_users(&[events]).record();
    assert_eq!((summary.overloads, summary.overloaded_ticks), (1, 0));
    assert_eq!([violations.numbers("start_s"), violations.numbers("end_s")], [[300.25], [300.5]]);
    assert_near(summary.peak_overload_kw, 50.0, 1e-9);
}

#[test]
fn the_end_of_the_run_is_looked_at() {
    for (duration, overloads) in [("duration=399.5s", 1), ("duration=399.4s", 0)] {
        let summary = Rig::forty_users(&[duration, r#"events=[Capacity(at: "399.5s", kw: 150)]"#]).run();
        assert_eq!((summary.ticks, summary.overloads), (400, overloads));
    }
}

#[test]
fn an_overload_is_more_than_a_billionth_of_the_limit_in_either_direction() {
    for (load_kw, overloads) in
        [(1_000.000_000_9, 0), (1_000.000_001_1, 1), (-1_000.000_000_9, 0), (-1_000.000_001_1, 1)]
    {
        let rig = Rig::forty_users(&["supplier.capacity_kw=1000", "users=[]", &format!("base_load_kw={load_kw}")]);
        assert_eq!(rig.run().overloads, overloads, "{load_kw}");
    }
}
