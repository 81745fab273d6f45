//! What `check` claims of `Turns` is true of the run.
//!
//! `GRIDBIT_CASES=20000 cargo test --test integration turns_proofs` searches further.

use crate::random_scenario::{Drawn, draw};
use crate::rig::Recording;
use crate::turns_scenario::{Belief, on_a_tree, on_the_lane};

fn seeds(usual_count: u64) -> impl Iterator<Item = u64> {
    0..std::env::var("GRIDBIT_CASES").ok().map_or(usual_count, |count| count.parse().unwrap())
}

/// From the list of violations, so that it does not rest on the figure with which a run withdraws its bound.
pub(crate) fn longest_overload_s(Recording { violations, .. }: &Recording) -> f64 {
    let spans = violations.numbers("start_s").into_iter().zip(violations.numbers("end_s"));
    spans.map(|(start_s, end_s)| end_s - start_s).fold(0.0, f64::max)
}

/// How many scenarios there were, how many of them `check` made its claim of, and how many of those put it to the test.
#[derive(Debug, Default)]
struct Tally {
    all: u32,
    claimed: u32,
    tested: u32,
    /// Those that came within a hair of disproving it.
    close: u32,
}

fn assert_no_overload_where_it_holds(scenarios: impl Iterator<Item = Drawn>) -> Tally {
    let mut tally = Tally::default();
    for Drawn { rig, text } in scenarios {
        // From `check`, since a run that overloads withdraws its guarantee.
        let (claim, summary) = (rig.check().guarantee, rig.run());
        assert!(!claim.holds || (summary.overloads == 0 && summary.peak_loading <= 1.0 + 1e-9), "{text}\n\n{summary}");
        assert_eq!(claim, summary.guarantee, "{text}\n\n{summary}");
        tally.all += 1;
        tally.claimed += u32::from(claim.holds);
        tally.tested += u32::from(claim.holds && summary.peak_loading > 0.8);
        tally.close += u32::from(claim.holds && summary.peak_loading > 0.98);
    }
    println!("{tally:?}");
    tally
}

fn assert_overloads_end_in_time(scenarios: impl Iterator<Item = Drawn>) -> Tally {
    let mut tally = Tally::default();
    for Drawn { rig, text } in scenarios {
        tally.all += 1;
        let Some(bound_s) = rig.check().guarantee.clears_within_s else { continue };
        tally.claimed += 1;
        let recording = rig.record();
        let longest_s = longest_overload_s(&recording);
        assert!(longest_s <= bound_s, "{longest_s} s, against {bound_s} s:\n{text}\n\n{}", recording.summary);
        tally.tested += u32::from(longest_s > 0.0);
        tally.close += u32::from(longest_s > 0.6 * bound_s);
    }
    println!("{tally:?}");
    tally
}

#[test]
fn devices_never_overload_under_the_guarantee() {
    let tally = assert_no_overload_where_it_holds(seeds(250).map(|seed| on_a_tree(seed, Belief::MostlyTrue)));
    // Without this the test could pass by proving nothing, or by never coming near a limit.
    assert!(3 * tally.claimed > 2 * tally.all && 2 * tally.tested > tally.claimed, "{tally:?}");
    assert!(20 * tally.close > tally.claimed, "{tally:?}");
}

#[test]
fn nor_do_plain_users_on_the_scenarios_of_the_other_codes() {
    let with_turns = |seed| {
        let Drawn { rig, text } = draw(seed);
        Drawn { rig: rig.with(&["supplier.code=Turns()", "supplier.guard=Auto"]), text }
    };
    let tally = assert_no_overload_where_it_holds(seeds(120).map(with_turns));
    assert!(3 * tally.claimed > 2 * tally.all && 2 * tally.tested > tally.claimed, "{tally:?}");
}

#[test]
fn no_overload_of_a_tree_outlasts_its_bound_though_the_guard_is_wrong() {
    let tally = assert_overloads_end_in_time(seeds(120).map(|seed| on_a_tree(seed, Belief::Wrong)));
    assert!(2 * tally.claimed > tally.all && 2 * tally.tested > tally.claimed, "{tally:?}");
    assert!(20 * tally.close > tally.claimed, "{tally:?}");
}

#[test]
fn nor_does_one_of_an_ac_feeder() {
    let tally = assert_overloads_end_in_time(seeds(60).map(on_the_lane));
    assert!(2 * tally.claimed > tally.all && 6 * tally.tested > tally.claimed, "{tally:?}");
}

#[test]
fn the_printed_settings_replay_the_run() {
    let mut hourly = 0;
    for seed in seeds(40) {
        let Drawn { rig, text } = on_a_tree(seed, Belief::MostlyTrue);
        let mut original = rig.run();
        let (code, guard, max_price) = (&original.derived.code, &original.derived.guard, original.derived.max_price);
        hourly += u32::from(guard.contains("hourly_step_kw"));
        let settings = [
            format!("supplier.code={code}"),
            format!("supplier.guard={guard}"),
            format!("supplier.max_price={max_price}"),
        ];
        let pasted = rig.with(&settings.each_ref().map(String::as_str)).run();
        // Only a guard that is derived is warned of for coarse rows.
        original.warnings.retain(|warning| pasted.warnings.contains(warning) || !warning.contains("real load's jumps"));
        original.notes.retain(|note| pasted.notes.contains(note) || !note.contains("real load's jumps"));
        assert_eq!(pasted, original, "{text}");
    }
    assert!(hourly > 0, "no reserve followed the hour");
}
