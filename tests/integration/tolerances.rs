//! Short-time ratings and voltage standards, against arithmetic and against `series.csv`.

use std::fs;

use gridbit::Summary;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::rig::{Rig, Table, assert_mentions, assert_near};
use crate::support::gridbit;

const RATED: &str = r#"Scenario(
    version: 1, tick: "7s", duration: "1h", supplier: (capacity_kw: 100, code: Uncontrolled),
    base_load_kw: Profile(file: "load.csv", between: Hold), users: [],
    tolerance: (short_time: (lasting: "2min", up_to: 1.5)),
    expect: [WithinTolerance],
)"#;

const HOUSE: &str = r#"Scenario(
    version: 1, tick: "1min", duration: "1h", supplier: (capacity_kw: 900, code: Uncontrolled),
    feeder: File(path: "feeder.dss", min_v_pu: 0.9),
    users: [BaseLoad(at: Bus("house"), load_kw: Profile(file: "load.csv", between: Hold))],
    tolerance: (voltage: Mean("10min")), series: (limits: ["bus.house.1"]), expect: [WithinTolerance],
)"#;

/// The house is at v pu when it draws 1600 v (1 - v) kW.
const FEEDER: &str = "New Circuit.c basekv=0.4 pu=1 bus1=lv MVAsc3=5e6 MVAsc1=5e6
New Linecode.k r1=0.1 x1=0.001 r0=0.1 x0=0.001 c1=0 c0=0 units=km emergamps=240 normamps=200
New Line.l bus1=lv bus2=house linecode=k length=1 units=km
Set VoltageBases=[0.4]
CalcVoltageBases
";

fn rated(rows: &[(f64, f64)]) -> Rig {
    Rig::new(RATED).with_profile("load.csv", &[&[(0.0, 50.0)], rows, &[(3600.0, 50.0)]].concat())
}

fn house(more: &str, rows: &[(f64, f64)]) -> Rig {
    let rig = Rig::new(HOUSE).with_profile("load.csv", rows);
    fs::write(rig.folder().join("feeder.dss"), format!("{FEEDER}{more}")).unwrap();
    rig
}

const UNRATED: &str = "Edit Line.l normamps=900";

fn first(summary: &Summary) -> (&str, f64, f64, f64, &str) {
    let breach = &summary.first_breaches[0];
    (&breach.limit, breach.time_s, breach.value, breach.allowed, breach.unit)
}

#[test]
fn an_overload_within_its_rating_passes_and_is_still_reported() {
    let rig = rated(&[(600.0, 150.0), (720.0, 50.0)]);
    let summary = rig.run();
    assert_eq!((summary.passed, summary.overloads, summary.breaches, summary.warnings.len()), (true, 1, 0, 0));
    assert_mentions(&summary.to_string(), &["within the stated tolerance", "kept, though the strict test fails"]);
    assert!(!rig.with(&["expect=[NoOverload]"]).run().passed);
}

#[test]
fn too_long_or_too_high_is_one_breach_in_either_direction() {
    for sign in [1.0, -1.0] {
        let long = rated(&[(600.0, sign * 130.0), (720.5, 50.0)]).run();
        assert_eq!((long.passed, long.breaches, first(&long)), (false, 1, ("source", 720.0, 130.0, 100.0, "kW")));
        let high = rated(&[(600.0, sign * 160.0), (900.0, 50.0)]).run();
        assert_eq!((high.breaches, first(&high)), (1, ("source", 600.0, 160.0, 150.0, "kW")));
        assert_mentions(&high.to_string(), &["BROKEN, with 1 breach:", "160 kW against 150"]);
    }
}

#[test]
fn a_short_break_gives_back_a_tenth_of_its_length() {
    let twice = |second_s: f64| rated(&[(100.0, 130.0), (200.0, 50.0), (second_s, 130.0), (second_s + 100.0, 50.0)]);
    assert_eq!(first(&twice(210.0).run()).1, 210.0 + 20.0 + 1.0);
    assert_eq!([999.0, 1000.0].map(|second_s| twice(second_s).run().breaches), [1, 0]);
    assert_eq!(twice(280.0).with(&["tolerance.short_time.recovery=2min"]).run().breaches, 0);
}

#[test]
fn a_ramp_between_two_ticks_is_timed_from_its_crossing() {
    let ramp = |peak_s: f64| {
        rated(&[(peak_s, 150.0), (2.0 * peak_s, 50.0)]).with(&["base_load_kw.between=Linear", "tick=30min"]).run()
    };
    assert_eq!(ramp(119.0).breaches, 0);
    assert_near(first(&ramp(130.0)).1, 65.0 + 120.0, 1e-3);
}

#[test]
fn a_limit_with_no_tolerance_stays_strict() {
    for tolerance in ["tolerance=()", r#"tolerance.by_limit={"source": ()}"#] {
        let summary = rated(&[(600.0, 101.0), (601.0, 50.0), (700.0, 101.0), (701.0, 50.0)]).with(&[tolerance]).run();
        assert_eq!(
            (summary.passed, summary.breaches, first(&summary)),
            (false, 2, ("source", 600.0, 101.0, 100.0, "kW"))
        );
    }
}

#[test]
fn a_tolerance_that_makes_no_sense_is_refused_with_its_line() {
    for (tolerance, cause) in [
        (r#"short_time: (lasting: "2min", up_to: 0.9)"#, "1 or more"),
        (r#"short_time: (lasting: "0s", up_to: 1.5)"#, "zero"),
        (r#"short_time: (lasting: "2min", up_to: 1.5, recovery: "1s")"#, "hardly a break"),
        (r#"short_time: (lasting: "2min")"#, "no emergency rating"),
        (r#"by_limit: {"line.sauce": ()}"#, "line.sauce"),
        (r#"by_limit: {"source": (voltage: En50160)}"#, "AC feeder"),
        ("voltage: En50160", "AC feeder"),
    ] {
        let text = RATED.replace(r#"short_time: (lasting: "2min", up_to: 1.5)"#, tolerance);
        let rig = Rig::new(&text).with_profile("load.csv", &[(0.0, 1.0), (3600.0, 1.0)]);
        assert_mentions(&rig.refusal(), &["case.ron:4", cause]);
    }
    let refusal = |change| house("", &[(0.0, 1.0), (3600.0, 1.0)]).with(&[change]).refusal();
    assert_mentions(&refusal(r#"tolerance.voltage=Mean("0s")"#), &["zero"]);
    assert_mentions(&refusal(r#"feeder=File(path: "feeder.dss")"#), &["no voltage band"]);
    assert_mentions(&refusal(r#"tolerance.by_limit={"bus.house.1.low": ()}"#), &["both ends"]);
}

#[test]
fn the_files_emergency_rating_is_the_ceiling_until_the_normal_one_is_replaced() {
    // 1600 v (1 - v) kW take 2309.4 (1 - v) A: 219 A at 0.905 pu, and 254 A at 0.89.
    let at = |more, load_kw| {
        house(more, &[(0.0, 0.0), (600.0, load_kw), (660.0, 0.0), (3600.0, 0.0)])
            .with(&[r#"tolerance.short_time=(lasting: "2min")"#])
    };
    let within = at("", 137.56).run();
    assert_eq!((within.overloads, within.breaches), (3, 0));
    let beyond = at("", 156.64).run();
    assert_eq!((beyond.breaches, first(&beyond).4), (3, "A"));
    assert_near(first(&beyond).2, 254.03, 0.1);
    assert_near(first(&beyond).3, 240.0, 1e-9);
    let by_name = r#"tolerance=(voltage: Mean("10min"), by_limit: {
        "line.l": (short_time: (lasting: "1min", up_to: 1.3)), "Line.L.2": (),
    })"#;
    let named = at("", 156.64).with(&[by_name]).run();
    assert_eq!((named.breaches, first(&named).0), (1, "line.l.2"));
    assert_mentions(&named.warnings.join(" "), &["above the file's emergency rating"]);
    assert_mentions(&at("Edit Line.l normamps=100", 1.0).refusal(), &["no emergency rating"]);
    assert_mentions(&at("", 1.0).with(&[r#"feeder.ratings_a={"l": 100}"#]).refusal(), &["no emergency rating"]);
}

#[test]
fn a_transformers_and_a_matpower_branchs_emergency_ratings_are_ceilings_too() {
    let run = |name: &str, feeder: String| {
        let rig = Rig::new(&format!(
            r#"Scenario(version: 1, tick: "10s", duration: "1min", supplier: (code: Uncontrolled),
                feeder: File(path: "{name}"), users: [], tolerance: (short_time: (lasting: "2min")))"#
        ));
        fs::write(rig.folder().join(name), feeder).unwrap();
        let summary = rig.run();
        (summary.overloads > 0, summary.breaches > 0)
    };
    for (load_kw, is_breach) in [(125.0, false), (135.0, true)] {
        let script = format!(
            "New Circuit.c basekv=11 bus1=mv
             New Transformer.t buses=[mv lv] kvs=[11 0.4] kvas=[100 100] xhl=1 emerghkva=130
             New Load.home bus1=lv kv=0.4 pf=1 kw={load_kw}"
        );
        assert_eq!(run("feeder.dss", script), (true, is_breach));
        let case = format!(
            "function mpc = feeder\nmpc.version = '2';\nmpc.baseMVA = 1;
             mpc.bus = [1 3 0 0 0 0 1 1 0 11 1 1.1 0.9; 2 1 {} 0 0 0 1 1 0 11 1 1.1 0.9];
             mpc.gen = [1 0 0 9 -9 1 1 1 9 0];
             mpc.branch = [1 2 0.001 0.001 0 0.1 0 0.13 0 0 1 -360 360];",
            load_kw / 1000.0
        );
        assert_eq!(run("feeder.m", case), (true, is_breach));
    }
}

/// The start and the rms value of each ten minutes of the clock, from rows a minute apart.
fn windows(series: &Table, first_minute: usize) -> Vec<(f64, f64)> {
    let rows: Vec<_> = series.numbers("bus.house.1.v_pu").into_iter().enumerate().collect();
    let rms = |rows: &[(usize, f64)]| (rows.iter().map(|row| row.1 * row.1).sum::<f64>() / rows.len() as f64).sqrt();
    let windows = rows.chunk_by(|a, b| (a.0 + first_minute) / 10 == (b.0 + first_minute) / 10);
    windows.map(|rows| (60.0 * rows[0].0 as f64, rms(rows))).collect()
}

/// A load for each minute, which wanders between `low_kw` and `high_kw`.
fn wandering(minutes: u32, low_kw: f64, high_kw: f64) -> Vec<(f64, f64)> {
    let share = |minute: f64| 0.5 + 0.3 * (minute / 7.0).sin() + 0.2 * (minute * 1.3).sin();
    (0..=minutes).map(f64::from).map(|minute| (60.0 * minute, low_kw + (high_kw - low_kw) * share(minute))).collect()
}

#[test]
fn windows_follow_the_clock_and_match_the_series() {
    let recording = house(UNRATED, &wandering(60, 100.0, 200.0)).with(&["start=\"18:07\""]).record();
    let mut expected = windows(&recording.series, 7);
    expected.retain(|window| window.1 < 0.9);
    assert!((2..7).contains(&expected.len()), "{expected:?}");
    assert_eq!(recording.summary.breaches, 3 * expected.len() as u64);
    let found = recording.summary.first_breaches.iter().filter(|breach| breach.limit == "bus.house.1.low");
    assert_eq!(found.clone().count(), expected.len());
    for (breach, (start_s, rms_pu)) in found.zip(expected) {
        assert_eq!(breach.time_s, start_s);
        assert_near(breach.value, rms_pu, 1e-6);
    }
}

#[test]
fn en_50160_counts_the_windows_of_a_week_as_the_series_does() {
    let mut verdicts = Vec::new();
    for high_kw in [182.0, 200.0] {
        let rig = house(UNRATED, &wandering(10_080, 0.0, high_kw));
        let recording = rig.with(&["duration=7d", "tolerance.voltage=En50160"]).record();
        let outside = windows(&recording.series, 0).iter().filter(|window| window.1 < 0.9).count();
        let summary = recording.summary;
        assert!(summary.overloads > 0 && summary.warnings.is_empty(), "{summary}");
        assert_eq!(summary.breaches, if outside > 50 { 3 } else { 0 });
        assert!(summary.first_breaches.iter().all(|it| (it.value, it.allowed) == (outside as f64, 50.0)));
        verdicts.push(summary.passed);
    }
    assert_eq!(verdicts, [true, false]);
}

#[test]
fn en_50160_judges_unbalance_and_warns_of_a_short_run() {
    // I A on one phase give a negative sequence of 0.1 I / 3 V: 1.4 % at 22 kW, and 2.8 % at 40 kW.
    let run = |kw: u32| {
        let load = format!("{UNRATED}\nNew Load.one bus1=house.1 phases=1 kv=0.231 kw={kw} pf=1 vminpu=0.5");
        house(&load, &[(0.0, 0.0), (3600.0, 0.0)]).with(&["tolerance.voltage=En50160"]).run()
    };
    assert_eq!(run(22).breaches, 0);
    let summary = run(40);
    assert_eq!(
        (summary.passed, summary.overloads, first(&summary)),
        (false, 0, ("bus.house", 3000.0, 6.0, 0.0, "windows"))
    );
    assert_mentions(&summary.to_string(), &["unbalance", "judges a week"]);
}

#[test]
fn ansi_ranges_apply_whatever_the_feeders_own_band() {
    // 0.93 pu is 111.6 V.
    let rig = |range| {
        house(UNRATED, &[(0.0, 104.16), (3600.0, 104.16)]).with(&[&format!("tolerance.voltage=AnsiC84({range})")])
    };
    assert_eq!(
        ["range: A", "range: B", "range: A, at: Utilisation"].map(|range| rig(range).run().breaches),
        [18, 0, 0]
    );
}

#[test]
fn a_sweep_has_a_column_of_breaches() {
    let rig = rated(&[(100.0, 130.0), (110.0, 50.0), (600.0, 160.0), (610.0, 50.0)]);
    gridbit(rig.folder(), &["sweep", "case.ron", "--seeds", "1", "--out", "out"]);
    let rows = Table::read(&rig.folder().join("out/rows.csv"));
    assert_eq!([rows.texts("overloads"), rows.texts("breaches")], [["2"], ["1"]]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(15), failure_persistence: None, ..Default::default() })]

    #[test]
    fn breaches_match_a_count_by_the_second_and_leave_the_strict_test_alone(
        steps in prop::collection::vec((1..170_usize, prop::sample::select(vec![20.0, 60.0, 100.0, 120.0, 150.0, 151.0])), 1..20),
        tick_s in 1..400,
    ) {
        let (mut rows, mut now_s) = (Vec::new(), 1);
        let (mut spent_tenths, mut is_breached, mut expected) = (0, false, 0);
        for (length_s, load_kw) in steps {
            rows.push((now_s as f64, load_kw));
            now_s += length_s;
            for _ in 0..length_s {
                spent_tenths = if load_kw > 100.0 { spent_tenths + 10 } else { spent_tenths - 1 };
                let was_breached = is_breached;
                is_breached = load_kw > 100.0 && (was_breached || load_kw > 150.0 || spent_tenths > 1200);
                expected += u64::from(is_breached && !was_breached);
                spent_tenths = i32::clamp(spent_tenths, 0, 1200);
            }
        }
        rows.push((now_s as f64, 50.0));
        let rig = rated(&rows).with(&[&format!("tick={tick_s}s")]);
        let (tolerant, strict) = (rig.run(), rig.with(&["tolerance=()"]).run());
        prop_assert_eq!((tolerant.breaches, strict.breaches), (expected, strict.overloads));
        prop_assert_eq!((tolerant.limits, tolerant.overloaded_s), (strict.limits, strict.overloaded_s));
    }
}
