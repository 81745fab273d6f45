//! Bad input is refused with its place, its cause and a remedy, and no value makes a run panic.

use std::fs;

use gridbit::Scenario;

use crate::rig::{Rig, assert_mentions};

/// Every numeric field of the core. Each value follows a `: ` or an opening bracket.
const EVERY_FIELD: &str = r#"Scenario(
    version: 1, seed: 1, tick: "1s", duration: "20s",
    supplier: (
        capacity_kw: 30, max_price: 12, zones: PerLimit,
        code: Tracking(step: 0.5, max_step: 1, backoff: 0.5),
        guard: Assume(latency: "9s", lag: "2s", meter_delay: "1s", meter_error_kw: 1, ramp_kw_per_s: 0.1, step_kw: 1),
        relay: (time_multiplier: 1, pickup: 1, restore_after: "5s", cold_load: (factor: 2, lasting: "2s", decay: "3s")),
        transformer: (rating_kw: 30, ambient_c: 20, initial_loading: 1, loss_ratio: 4, top_oil_rise_k: 60,
            hot_spot_rise_k: 20, oil_exponent: 0.8, winding_exponent: 1.6, oil_time: "1h", winding_time: "4min",
            k11: 1, k21: 1, k22: 2),
    ),
    feeder: Tree(source: "s", branches: [(from: "s", to: "a", limit_kw: 20)]),
    base_load_kw: 1,
    users: [
        Flexible(count: 3, utility: Quadratic(demand_kw: Normal(8, 1), demand_scale: 1, curvature: 1), min_kw: 0.5,
            max_kw: 10, lag: "2s", response_delay: "1s", joins: "2s", leaves: "15s", at: Bus("a")),
        Flexible(utility: Logarithmic(weight: Uniform(5, 9), offset_kw: 1), max_kw: 5),
        Flexible(utility: Tabulated(points: [(0, 5), (9, 0)], scale: 1), max_kw: 5),
        BaseLoad(count: 2, load_kw: 1, scale: 1),
    ],
    channel: (latency: Normal("1s", "100ms"), latency_per_hop: "1s", jitter: "1s", grid: "100ms", loss: 0.1,
        loss_per_hop: 0.1, common_loss: 0.1, flip: 0.01, common_flip: 0.01, deaf: 0.1, repeat: 1,
        bursts: (every: "9s", lasting: "2s", loss: 0.5)),
    meter: (delay: "1s", gain_error: 0.01, noise_kw: 0.1, resolution_kw: 0.1, dropout: 0.1),
    events: [Capacity(at: "5s", kw: 25), ChannelOutage(at: "5s", lasting: "2s", share: 0.5)],
    series: (every: "2s", users: [(group: 0, user: 0)]),
    expect: [ConvergesWithin(bits: 5), Utilisation(at_least: 0.5), DualityGap(at_most: 1)],
)"#;

const NUMBERS: [&str; 9] = ["0", "-1", "1e-300", "1e-12", "1e12", "1e300", "NaN", "-inf", "18446744073709551615"];
const TIMES: [&str; 7] = [r#""0s""#, r#""1ns""#, r#""-1s""#, r#""1d""#, r#""200000d""#, r#""1e300s""#, r#""NaNs""#];

/// Puts each extreme in place of each value of `text` in turn. It is refused, or else the run gives finite figures.
fn assert_survives_extremes(text: &str, from: usize) {
    let mut values = 0;
    for start in (from..text.len()).filter(|&start| text[..start].ends_with([' ', '('])) {
        let value = text[start..].split([',', ')']).next().unwrap();
        let extremes: &[&str] = match value.trim_start_matches('"').starts_with(|first: char| first.is_ascii_digit()) {
            true if value.starts_with('"') => &TIMES,
            true => &NUMBERS,
            false => continue,
        };
        values += 1;
        // A day of seconds is honest, but slow.
        for extreme in
            extremes.iter().filter(|extreme| !(text[..start].ends_with("duration: ") && extreme.contains("1d")))
        {
            let changed = format!("{}{extreme}{}", &text[..start], &text[start + value.len()..]);
            let place = format!("{}{extreme}", &text[start.saturating_sub(30)..start]);
            match Scenario::from_text("case.ron", &changed).run() {
                Ok(summary) => {
                    assert!(!["NaN", "inf", "e300", "-1s"].iter().any(|mark| extreme.contains(mark)), "taken: {place}");
                    let shown = format!("{summary:?}{summary}");
                    assert!(
                        !["NaN", " inf ", " inf,", "(inf)", "-inf"].iter().any(|mark| shown.contains(mark)),
                        "{place}: {shown}"
                    );
                }
                Err(error) => {
                    assert!(matches!(error, gridbit::Error::Input(_)), "{place}: {error}");
                    assert_mentions(&error.to_string(), &["case.ron:"]);
                }
            }
        }
    }
    assert!(values > 0);
}

#[test]
fn no_value_of_any_field_makes_a_run_panic() {
    assert_eq!(Scenario::from_text("case.ron", EVERY_FIELD).run().unwrap().ticks, 20);
    assert_survives_extremes(EVERY_FIELD, 0);
}

#[test]
fn no_setting_of_any_code_makes_a_run_panic() {
    let start = r#"Scenario(version: 1, tick: "1s", duration: "20s",
        users: [Flexible(count: 4, utility: Quadratic(demand_kw: 10), max_kw: 10, lag: "2s")], supplier: ("#;
    for code in [
        "TimeInvariant(epsilon_kw: 1, step: 0.1)",
        "TimeVarying(first_step: 1, power: 1, epsilon_kw: 1)",
        "Adaptive(epsilon_kw: 1)",
        "Tracking()",
        "RealValued(step_per_kw: 0.1, epsilon_kw: 1)",
        "Aimd(step: 1, backoff: 0.5)",
        "Ripple(off_above: 0.9, on_below: 0.5)",
        "Planner",
        "LeastLaxity",
        "Uncontrolled",
    ] {
        assert_survives_extremes(&format!("{start}capacity_kw: 20, max_price: 10, code: {code}))"), start.len());
    }
}

#[test]
fn a_tick_of_one_nanosecond_gives_the_same_run_as_one_of_a_second() {
    let summary = Rig::forty_users(&["tick=1ns", "duration=400ns", "channel.latency=5ns"]).run();
    assert_eq!((summary.ticks, summary.overloaded_ticks), (400, 195));
}

#[test]
fn a_mistake_is_shown_on_its_line_with_a_remedy() {
    for (right, wrong, words) in [
        ("latency_per_hop", "latency_per_hob", &["case.ron:21:", "did you mean `latency_per_hop`"][..]),
        ("count: 3", "cuont: 3", &["case.ron:15:", "did you mean `count`"]),
        ("Tracking", "Trackin", &["case.ron:5:", "did you mean `Tracking`"]),
        ("backoff", "back_off", &["case.ron:5:", "`backoff`"]),
        (r#"Bus("a")"#, r#"Bus("nowhere")"#, &["case.ron:16:", "nowhere"]),
        (r#"delay: "1s", gain"#, "delay: 1, gain", &["case.ron:24:", "meter.delay"]),
        ("seed: 1,", "seed: 1, seed: 2,", &["case.ron:2:", "seed"]),
        ("base_load_kw: 1,", "base_load_kw: 1", &["case.ron:1", "comma"]),
        ("version: 1", "version: 2", &["case.ron:2:", "up to version 1"]),
        ("max_kw: 10, ", "", &["case.ron:15:", "max_kw"]),
    ] {
        assert_mentions(&Rig::new(&EVERY_FIELD.replace(right, wrong)).refusal(), words);
    }
}

#[test]
fn all_range_errors_come_at_once() {
    let mistakes = [
        ("limit_kw: 20", "limit_kw: -20"),
        ("deaf: 0.1", "deaf: 2"),
        ("backoff: 0.5", "backoff: 0"),
        ("curvature: 1", "curvature: 0"),
        (r#"tick: "1s""#, r#"tick: "0s""#),
        ("share: 0.5", "share: 5"),
    ];
    let text = mistakes.iter().fold(EVERY_FIELD.to_owned(), |text, (right, wrong)| text.replace(right, wrong));
    let fields = [
        "feeder.branches.0.limit_kw",
        "channel.deaf",
        "supplier.code.backoff",
        "users.0.utility.curvature",
        "tick",
        "events.1.share",
    ];
    assert_mentions(&Rig::new(&text).refusal(), &fields);
}

#[test]
fn a_feeder_must_be_one_tree() {
    for (branches, words) in [
        (r#"(from: "s", to: "a"), (from: "a", to: "b"), (from: "b", to: "s")"#, "from `b` to `s` closes a loop"),
        (r#"(from: "s", to: "s")"#, "closes a loop"),
        (r#"(from: "s", to: "north"), (from: "nort", to: "b")"#, "did you mean `north`"),
        (r#"(from: "x", to: "y")"#, "no path leads from the source `s` to `x`"),
        (r#"(from: "s", to: "a", name: "s", limit_kw: 1)"#, "two limits are named `s`"),
        (r#"(from: "s", to: "a", relay: ())"#, "needs a limit"),
    ] {
        let tree = format!("Tree(source: \"s\",\n\n    branches: [{branches}])");
        assert_mentions(&Rig::forty_users(&[&format!("feeder={tree}")]).refusal(), &[words]);

        let rig = Rig::forty_users(&[r#"feeder=File(path: "feeder.ron")"#]);
        assert_mentions(&rig.refusal(), &["feeder.ron"]);
        fs::write(rig.folder().join("feeder.ron"), tree).unwrap();
        assert_mentions(&rig.refusal(), &[words, "feeder.ron:3:"]);
    }
}

#[test]
fn a_profile_must_cover_the_run_or_repeat() {
    let rig = Rig::forty_users(&[r#"base_load_kw=Profile(file: "base.csv", between: Hold)"#]);
    assert_mentions(&rig.refusal(), &["base.csv", "base_load_kw"]);
    let rig = rig.with_profile("base.csv", &[(0.0, 1.0), (100.0, 2.0)]);
    assert_mentions(&rig.refusal(), &["base.csv covers", "repeat: true"]);
    let repeated = rig.with(&["base_load_kw.repeat=true", "users=[]"]).record().series.numbers("load_kw");
    assert_eq!([99, 100, 200, 399].map(|tick| repeated[tick]), [1.0, 2.0, 1.0, 2.0]);
}

#[test]
fn a_setting_that_has_no_effect_is_pointed_out() {
    for (changes, words) in [
        (&[r#"events=[Capacity(at: "1h", kw: 1)]"#][..], "never happens"),
        (&["supplier.guard=Assume(step_kw: 5)"], "no effect"),
        (&["supplier.code=Planner", "supplier.guard=Auto"], "no effect"),
        (&["users.0.joins=1h"], "after the run has ended"),
        (&["users.0.count=0"], "no users"),
        (&["expect=[]"], "no overload fails the run"),
    ] {
        assert_mentions(&Rig::forty_users(changes).run().notes.concat(), &[words]);
    }
}
