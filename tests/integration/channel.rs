//! What the channel and the meters do to bits and readings, as single users and the supplier see it.

use crate::rig::{Recording, Rig, assert_mentions, assert_near};

/// Forty users far from any limit, so that every bit is a 1, worth 0.025 kW to each user who hears it.
fn all_ones(changes: &[&str]) -> Rig {
    let users: Vec<String> = (0..40).map(|user| format!("(user: {user})")).collect();
    let series = format!("series=(users: [{}])", users.join(", "));
    Rig::forty_users(&["supplier.capacity_kw=1000", "duration=301s", &series]).with(changes)
}

/// How many 1s the user has heard by each tick.
fn ones_heard(recording: &Recording, user: usize) -> Vec<u32> {
    let prices = recording.series.numbers(&format!("users.0.{user}.price"));
    prices.iter().map(|price| ((10.0 - price) / 0.025).round() as u32).collect()
}

/// How many 1s each user has heard by the last tick, of 300 that were sent before it.
fn totals(changes: &[&str]) -> Vec<u32> {
    let recording = all_ones(changes).record();
    (0..40).map(|user| *ones_heard(&recording, user).last().unwrap()).collect()
}

fn mean(counts: &[u32]) -> f64 {
    f64::from(counts.iter().sum::<u32>()) / counts.len() as f64
}

fn how_many(counts: &[u32], wanted: u32) -> usize {
    counts.iter().filter(|&&count| count == wanted).count()
}

/// Ten users at each bus, dealt out in turn: the source, one hop, two hops, and one hop on another branch.
const TREE: [&str; 2] = [
    r#"feeder=Tree(source: "s", branches: [(from: "s", to: "a"), (from: "a", to: "b"), (from: "s", to: "c")])"#,
    r#"users.0.at=Buses(["s", "a", "b", "c"])"#,
];

#[test]
fn a_bit_is_in_the_first_reading_after_it_arrives() {
    for (latency, heard) in [("0s", 300), ("1s", 300), ("1.000000001s", 299), ("5s", 296)] {
        assert_eq!(totals(&[&format!("channel.latency={latency}")]), [heard; 40], "{latency}");
    }
}

#[test]
fn latency_and_loss_grow_with_each_hop() {
    let late = totals(&[TREE[0], TREE[1], r#"channel=(latency: "1s", latency_per_hop: "2s")"#]);
    assert_eq!(late, [300, 298, 296, 298].repeat(10));

    let lossy = totals(&[TREE[0], TREE[1], "channel.loss_per_hop=0.2"]);
    for (bus, share) in [1.0, 0.8, 0.64, 0.8].into_iter().enumerate() {
        assert_near(mean(&lossy.iter().copied().skip(bus).step_by(4).collect::<Vec<_>>()), 300.0 * share, 10.0);
    }
}

#[test]
fn a_spread_latency_stays_within_its_range() {
    let heard = totals(&[r#"channel.latency=Uniform("2s", "6s")"#]);
    assert_eq!((heard.iter().min(), heard.iter().max()), (Some(&295), Some(&298)));
}

#[test]
fn jitter_delays_bits_and_keeps_their_order() {
    // Under `Aimd` the price depends on the order of the bits, so a user can only pass through the supplier's prices.
    let changes = ["supplier=(capacity_kw: 200, code: Aimd(step: 0.5))", r#"channel=(latency: "1s", jitter: "4s")"#];
    let series = all_ones(&changes).record().series;
    let (sent, heard) = (series.numbers("price"), series.numbers("users.0.0.price"));
    let behind = (5..sent.len()).map(|tick| (0..=4).find(|back| sent[tick - back] == heard[tick]).unwrap());
    let behind: Vec<usize> = behind.collect();
    assert!(behind.contains(&1) && behind.contains(&4), "{behind:?}");
}

#[test]
fn each_kind_of_loss_takes_its_share() {
    for (channel, share, is_common) in [
        ("(loss: 0.3)", 0.7, false),
        ("(flip: 0.3)", 0.7, false),
        ("(common_loss: 0.3)", 0.7, true),
        (r#"(bursts: (every: "6s", lasting: "2s"))"#, 0.75, false),
        (r#"(bursts: (every: "6s", lasting: "2s", loss: 0.5, common: true))"#, 0.875, true),
    ] {
        let heard = totals(&[&format!("channel={channel}")]);
        assert_near(mean(&heard), 300.0 * share, if is_common { 30.0 } else { 6.0 });
        assert_eq!(how_many(&heard, heard[0]) == 40, is_common, "{channel}");
    }
}

#[test]
fn repetition_turns_flips_into_losses() {
    // With no capacity every bit is a 0, and each 1 that is heard is false.
    for repeat in 1..=3 {
        let channel = format!("channel=(flip: 0.3, repeat: {repeat})");
        let symbols = 300.0 / f64::from(repeat);
        assert_near(mean(&totals(&["supplier.capacity_kw=0", &channel])) / symbols, 0.3_f64.powi(repeat), 0.015);
        assert_near(mean(&totals(&[&channel])) / symbols, 0.7_f64.powi(repeat), 0.03);
    }
}

#[test]
fn deaf_users_never_hear() {
    let heard = totals(&["channel.deaf=0.25"]);
    assert_eq!((how_many(&heard, 0), how_many(&heard, 300)), (10, 30));
}

#[test]
fn an_outage_covers_its_share_or_its_branch_for_its_length() {
    let by_share = totals(&[r#"events=[ChannelOutage(at: "100s", lasting: "50s", share: 0.75)]"#]);
    assert_eq!((how_many(&by_share, 250), how_many(&by_share, 300)), (30, 10));

    let overlapping = r#"events=[ChannelOutage(at: "100s", lasting: "50s", below: "a"),
                                 ChannelOutage(at: "140s", lasting: "30s", below: "b")]"#;
    assert_eq!(totals(&[TREE[0], TREE[1], overlapping]), [300, 250, 230, 300].repeat(10));
}

#[test]
fn tracking_users_who_hear_nothing_stop_drawing() {
    let outage = r#"events=[ChannelOutage(at: "100s", lasting: "50s")]"#;
    let series = all_ones(&["supplier.code=Tracking(step: 1, backoff: 0.25)", outage]).record().series;
    // K = log2(1 / 0.25) + 1 = 3 lost bits, sent at 100, 101 and 102 s.
    let loads_kw = series.numbers("load_kw");
    assert_eq!([102, 103, 150, 151].map(|tick| loads_kw[tick]), [400.0, 0.0, 0.0, 40.0]);
}

#[test]
fn a_preset_sets_latency_and_loss_unless_they_are_given() {
    for (preset, latency, loss) in
        [("RippleControl", "6.6s", 0.001), ("SFsk", "300ms", 0.05), ("Prime", "250ms", 0.05), ("G3Plc", "150ms", 0.05)]
    {
        let run =
            |channel: String| Rig::forty_users(&["tick=10s", "supplier.guard=Auto", "users.0.lag=5s", &channel]).run();
        assert_eq!(
            run(format!("channel=(preset: {preset})")),
            run(format!(r#"channel=(latency: "{latency}", loss: {loss})"#))
        );
        assert_eq!(run(format!(r#"channel=(preset: {preset}, latency: "0s", loss: 0)"#)), run("channel=()".to_owned()));
    }
    assert_mentions(&Rig::forty_users(&["channel.preset=RippleControl"]).refusal(), &["6.6", "`tick`"]);
}

#[test]
fn a_missing_reading_never_permits_a_step() {
    for code in [
        "TimeInvariant(epsilon_kw: 1)",
        "TimeVarying()",
        "Adaptive(epsilon_kw: 1)",
        "Tracking()",
        "Aimd()",
        "Ripple()",
        "RealValued()",
    ] {
        let code = format!("supplier.code={code}");
        assert_eq!(all_ones(&[&code, "meter.dropout=1"]).run().steered_energy_kwh, 0.0, "{code}");
    }
    let ones = |change| all_ones(&[change]).record().series.numbers("bit");
    assert_near(ones("meter.dropout=0.4").iter().sum(), 0.6 * 301.0, 30.0);
    assert_eq!(ones("meter.delay=2.5s")[..5], [0.0, 0.0, 0.0, 1.0, 1.0]);
}

#[test]
fn the_supplier_sees_the_meter_and_the_detector_sees_the_truth() {
    // 209 kW reads as 200 kW, and 210 kW as 220 kW.
    let summary = Rig::forty_users(&["supplier.capacity_kw=205", "base_load_kw=0.5", "meter.resolution_kw=20"]).run();
    assert_near(summary.last.load_kw, 210.5, 1e-9);
    assert_near(summary.peak_overload_kw, 5.5, 1e-9);
}

#[test]
fn users_draw_only_during_their_stay_and_join_at_the_highest_price() {
    let series = all_ones(&["users.0.joins=100s", "users.0.leaves=200s"]).record().series;
    for (tick, load_kw) in series.numbers("load_kw").into_iter().enumerate() {
        assert_near(load_kw, if (100..200).contains(&tick) { tick as f64 - 100.0 } else { 0.0 }, 1e-9);
    }
}
