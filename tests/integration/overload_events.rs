//! Violations are grouped into events, and the verdict leads with the worst limit of the worst.

use std::fs;

use crate::rig::{Rig, assert_mentions, assert_near};

/// 40 kW behind each of two limits, whose capacity is cut to so many kW from one minute to another.
fn with_cuts(cuts: &[(&str, u32, u32, f64)]) -> Rig {
    let events = cuts.iter().map(|(limit, from, to, kw)| {
        format!(r#"Capacity(at: "{from}min", limit: "{limit}", kw: {kw}), Capacity(at: "{to}min", limit: "{limit}", kw: 50),"#)
    });
    let user = |bus| format!(r#"Flexible(at: Bus("{bus}"), utility: Quadratic(demand_kw: 40), max_kw: 40)"#);
    Rig::new(&format!(
        r#"Scenario(version: 1, tick: "1h", duration: "5d", supplier: (capacity_kw: 100, code: Uncontrolled),
            feeder: Tree(source: "s", branches: [(from: "s", to: "north", limit_kw: 50), (from: "s", to: "south", limit_kw: 50)]),
            users: [{}, {}], events: [{}])"#,
        user("north"),
        user("south"),
        events.collect::<String>()
    ))
}

#[test]
fn half_an_hour_without_overload_ends_an_event() {
    let cuts = [("north", 10, 20, 35.0), ("south", 15, 25, 38.0), ("north", 54, 60, 30.0), ("south", 90, 95, 39.0)];
    let summary = with_cuts(&cuts).run();
    let [first, second] = &summary.overload_events[..] else { panic!("{summary}") };
    assert_eq!((summary.overloads, summary.overload_event_count), (4, 2));
    assert_eq!((first.start_s, first.end_s, first.overloaded_s), (600.0, 3600.0, 21.0 * 60.0));
    assert_eq!((first.violations, first.limits, second.start_s), (3, 2, 5400.0));
    let headline = "`north` was overloaded for 16 min in all from 600 s (10 min), by up to 10 kW on a limit of 30 kW";
    assert_mentions(&summary.to_string(), &[headline, "worst of 2 events", "(2 overload events)"]);
}

#[test]
fn a_long_overload_joins_all_that_it_spans() {
    let summary = with_cuts(&[("north", 10, 600, 39.0), ("south", 100, 101, 20.0), ("south", 300, 301, 30.0)]).run();
    let [event] = &summary.overload_events[..] else { panic!("{summary}") };
    assert_eq!((event.start_s, event.overloaded_s), (600.0, 590.0 * 60.0));
    assert_eq!((event.worst[0].limit.as_str(), event.worst[0].overloaded_s), ("south", 120.0));
}

#[test]
fn all_events_are_counted_and_the_worst_hundred_kept() {
    let cuts: Vec<_> =
        (0..110).map(|hour| ("north", 60 * hour + 5, 60 * hour + 6, 39.0 - f64::from(hour) / 4.0)).collect();
    let summary = with_cuts(&cuts).run();
    assert_eq!((summary.overload_event_count, summary.overload_events.len()), (110, 100));
    assert_eq!(summary.overload_events[0].worst[0].bound, 39.0 - 109.0 / 4.0);
}

#[test]
fn a_voltage_and_a_current_are_each_given_in_their_own_unit() {
    // 200 A through 0.2 ohm leave 190 of 230 V, which is 38 kW.
    let rig = Rig::new(
        r#"Scenario(version: 1, tick: "1min", duration: "10min", supplier: (code: Uncontrolled),
            feeder: File(path: "two.dss", min_v_pu: 0.94, max_v_pu: 1.1),
            users: [Flexible(at: EveryLoad, utility: Quadratic(demand_kw: 38), max_kw: 38)])"#,
    );
    let feeder = "New Circuit.two basekv=0.398372 pu=1 bus1=source r1=1e-7 x1=0 r0=1e-7 x0=0
        New Line.cable phases=1 bus1=source.1 bus2=home.1 rmatrix=[0.2] xmatrix=[0] cmatrix=[0] length=1 normamps=100
        New Load.lamp phases=1 bus1=home.1 kv=0.23 kw=0 kvar=0 vminpu=0.1";
    fs::write(rig.folder().join("two.dss"), feeder).unwrap();
    let summary = rig.run();
    let [voltage, current] = &summary.overload_events[0].worst[..] else { panic!("{summary}") };
    assert_near(voltage.value, 190.0 / 230.0, 1e-4);
    assert_near(current.value, 200.0, 0.05);
    let headline = summary.to_string().lines().next().unwrap().to_owned();
    assert_mentions(&headline, &["`bus.home.1.low` was under 0.94 pu for 10 min from 0 s, down to 0.826"]);
    assert!(!headline.contains('%'), "{headline}");
}
