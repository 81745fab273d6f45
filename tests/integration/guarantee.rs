//! Where the guarantee holds there is no overload, and each assumption behind it is needed.
//!
//! `GRIDBIT_CASES=100000 cargo test --test integration guarantee` searches further.

use crate::random_scenario::{Drawn, draw};
use crate::rig::{Rig, assert_mentions};

fn seeds(usual_count: u64) -> std::ops::Range<u64> {
    0..std::env::var("GRIDBIT_CASES").map_or(usual_count, |count| count.parse().unwrap())
}

#[test]
fn no_random_scenario_overloads_under_a_guarantee() {
    let (mut covered, mut tight, mut uncovered, mut overloaded) = (0, 0, 0, 0);
    for seed in seeds(600) {
        let Drawn { rig, text } = draw(seed);
        // From `check`, since a run that overloads withdraws its guarantee.
        let (guarantee, summary) = (rig.check().guarantee, rig.run());
        assert_eq!(guarantee, summary.guarantee, "{text}\n\n{summary}");
        assert_eq!(guarantee.holds, guarantee.reasons.is_empty(), "{text}");
        if guarantee.holds {
            assert!(summary.overloads == 0 && summary.peak_loading <= 1.0 + 1e-9, "{text}\n\n{summary}");
            covered += 1;
            tight += u32::from(summary.peak_loading > 0.95);
        } else {
            uncovered += 1;
            overloaded += u32::from(summary.overloads > 0);
        }
        if let Some(first) = &summary.first_overload {
            assert!(!first.cause.reason.contains("meets every assumption"), "{text}\n\n{summary}");
        }
    }
    // Without these the test could pass by proving nothing, or by never coming near a limit.
    let counts = format!("{covered} covered, {tight} of them tight; {uncovered} not, {overloaded} of them overloaded");
    println!("{counts}");
    assert!(covered > uncovered && 3 * tight > covered && 6 * overloaded > uncovered, "{counts}");
}

#[test]
fn the_printed_settings_replay_the_run() {
    for seed in seeds(150) {
        let Drawn { rig, text } = draw(seed);
        let (printed, original) = (rig.check().to_string(), rig.run());
        let derived = &original.derived;
        assert_mentions(&printed, &[&derived.max_price.to_string(), &derived.code]);
        assert_mentions(&printed, &derived.guard.lines().collect::<Vec<_>>());
        let pasted = rig.with(&[
            &format!("supplier.max_price={}", derived.max_price),
            &format!("supplier.code={}", derived.code),
            &format!("supplier.guard={}", derived.guard),
        ]);
        // Only a guard that is derived is warned of for coarse rows.
        let mut original = original;
        for remarks in [&mut original.warnings, &mut original.notes] {
            remarks.retain(|remark| !remark.contains("too far to show a real load's jumps"));
        }
        assert_eq!(pasted.run(), original, "{text}");
    }
}

/// Asserts that `changes` break one assumption, which `check` names and the verdict blames, and that `remedy` mends it.
#[track_caller]
fn assert_needed(changes: &[&str], words: &str, remedy: &[&str]) {
    let rig = Rig::forty_users(changes)
        .with_profile("rise.csv", &[(0.0, 0.0), (300.0, 0.0), (400.0, 100.0)])
        .with_profile("demand.csv", &[(0.0, 9.0), (300.0, 9.0), (400.0, 10.0)]);
    let reasons = rig.check().guarantee.reasons;
    assert_eq!(reasons.len(), 1, "{reasons:?}");
    assert_mentions(&reasons[0], &[words]);
    let summary = rig.run();
    let first = summary.first_overload.as_ref().unwrap_or_else(|| panic!("nothing overloaded:\n{summary}"));
    assert_mentions(&first.cause.reason, &[words]);

    let mended = rig.with(remedy).run();
    assert!(mended.guarantee.holds && mended.overloads == 0, "{mended}");
}

const GUARD: &[&str] = &["supplier.guard=Auto"];
const TRACKING: &str = "supplier.code=Tracking(step: 0.025, max_step: 0.025)";
const RISING_BASE: &str = r#"base_load_kw=Profile(file: "rise.csv")"#;

#[test]
fn steps_must_be_seen_or_guarded() {
    assert_needed(&["channel.latency=5s"], "latency is 5", GUARD);
    assert_needed(&["channel.latency=1.001s"], "latency is 1.001", GUARD);
    assert_needed(&["channel.jitter=6s"], "latency is 6", GUARD);
    assert_needed(&["users.0.response_delay=3s"], "latency is 3", GUARD);
    assert_needed(&["meter.delay=2s"], "readings are 2", GUARD);
    assert_needed(&["users.0.lag=5s"], "loads lag by up to 5", GUARD);
    assert_needed(&["meter.noise_kw=3"], "can be 3 kW off", GUARD);
    assert_needed(&["meter.resolution_kw=18"], "can be 9 kW off", GUARD);
}

#[test]
fn the_guard_must_believe_no_less_than_the_truth() {
    assert_needed(&["channel.latency=5s", r#"supplier.guard=Assume(latency: "4s")"#], "assumes 4", GUARD);
    assert_needed(&["meter.delay=2s", r#"supplier.guard=Assume(meter_delay: "1s")"#], "assumes 1", GUARD);
    assert_needed(&["users.0.lag=5s", r#"supplier.guard=Assume(lag: "2s")"#], "assumes 2", GUARD);
    assert_needed(&["meter.noise_kw=3", "supplier.guard=Assume(meter_error_kw: 1)"], "assumes 1 kW", GUARD);
    let too_gentle = "supplier.guard=Assume(ramp_kw_per_s: 0.01, step_kw: 0)";
    assert_needed(&[TRACKING, RISING_BASE, too_gentle], "more than a ramp of 0.01 kW/s", GUARD);
}

#[test]
fn headroom_must_not_fall_under_a_code_that_cannot_retreat() {
    for change in [
        r#"events=[Capacity(at: "300s", kw: 180)]"#,
        RISING_BASE,
        r#"users.0.utility=Quadratic(demand_kw: Profile(file: "demand.csv"))"#,
        r#"users=[Flexible(count: 40, utility: Quadratic(demand_kw: 10), max_kw: 10),
                  Flexible(utility: Quadratic(demand_kw: 5), min_kw: 5, max_kw: 5, joins: "300s")]"#,
    ] {
        assert_needed(&[change], "can never raise its price", &[TRACKING]);
    }
}

#[test]
fn the_highest_price_must_fit_in_both_directions() {
    assert_needed(&["supplier.max_price=4"], "still 39.5 kW over", &["supplier.max_price=10"]);
    assert_needed(&["users.0.min_kw=6"], "still 39.5 kW over", &["users.0.min_kw=5"]);
    assert_needed(&["base_load_kw=-250"], "feed-in can put `source` 49.5 kW over", &["base_load_kw=-200"]);
}

#[test]
fn no_step_may_exceed_its_threshold() {
    assert_needed(&["supplier.code.step=0.075"], "can add 3 kW", &["supplier.code.step=0.025"]);
}

#[test]
fn no_zero_may_be_heard_as_one() {
    assert_needed(&["channel.flip=0.01"], "a 0 can be heard as 1", &["channel=(loss: 0.01)"]);
    assert_needed(&["channel.common_flip=0.05"], "a 0 can be heard as 1", &["channel=(common_loss: 0.05)"]);
}

#[test]
fn decoders_whose_steps_shrink_must_start_together() {
    for code in ["supplier.code=Adaptive(epsilon_kw: 1)", "supplier.code=TimeVarying()"] {
        let changes = [code, "supplier.capacity_kw=100", "users.0.joins=100s"];
        assert_needed(&changes, "join late", &["supplier.code=TimeInvariant(epsilon_kw: 1)"]);
    }
}

#[test]
fn lagging_loads_need_room_to_fall() {
    let changes = [TRACKING, RISING_BASE, "supplier.capacity_kw=101", "users.0.lag=30s"];
    assert_needed(&changes, "lagging loads need ramp x lag = 30 kW", &["supplier.capacity_kw=131"]);
}

#[test]
fn the_verdict_counts_the_steps_in_flight() {
    // The step that overloads is sent while the four before it are still on their way.
    let summary = Rig::forty_users(&["channel.latency=5s"]).run();
    let cause = summary.first_overload.unwrap().cause;
    assert_mentions(&cause.reason, &["4 steps were in flight", "no guard"]);
    assert_mentions(&cause.remedy, &["supplier.guard: Auto"]);
    assert!((summary.peak_overload_kw - 3.5).abs() < 1e-9);
}

#[test]
fn of_two_broken_assumptions_the_verdict_blames_the_one_that_came_first() {
    for (drop_at, words) in [("390s", "in flight"), ("190s", "can never raise its price")] {
        let event = format!(r#"events=[Capacity(at: "{drop_at}", kw: 100)]"#);
        let summary = Rig::forty_users(&["channel.latency=5s", &event]).run();
        assert_eq!(summary.guarantee.reasons.len(), 2);
        assert_mentions(&summary.first_overload.unwrap().cause.reason, &[words]);
    }
}
