//! Scenarios on AC feeders. The two-bus feeder's answers are arithmetic: V (V0 - V) / R = P.

use std::fs;

use gridbit::{Scenario, Summary};
use tempfile::TempDir;

/// 230 V behind a stiff source, and a 0.2 ohm cable on phase 1 to a home that draws nothing itself.
const TWO_BUSES: &str = "
New Circuit.two basekv=0.398372 pu=1 bus1=source r1=1e-7 x1=0 r0=1e-7 x0=0
New Line.cable phases=1 bus1=source.1 bus2=home.1 rmatrix=[0.2] xmatrix=[0] cmatrix=[0] length=1 normamps=100
New Load.lamp phases=1 bus1=home.1 kv=0.23 kw=0 kvar=0 vminpu=0.1
";

fn home_volts(load_kw: f64) -> f64 {
    (230.0 + (230.0_f64.powi(2) - 4.0 * 0.2 * 1e3 * load_kw).sqrt()) / 2.0
}

/// A user at the home who wants `demand_kw`, for ten minutes, with `changes` set.
fn scenario(feeder: &str, demand_kw: f64, changes: &[(&str, &str)]) -> (TempDir, Scenario) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("two.dss"), feeder).unwrap();
    let text = format!(
        r#"Scenario(version: 1, tick: "1s", duration: "10min",
            supplier: (capacity_kw: 500, code: Uncontrolled),
            feeder: File(path: "two.dss"),
            users: [Flexible(at: EveryLoad, utility: Quadratic(demand_kw: {demand_kw}), max_kw: {demand_kw})])"#
    );
    let scenario = Scenario::from_text(folder.path().join("case.ron"), &text);
    (folder, changes.iter().fold(scenario, |scenario, (path, value)| scenario.set(path, value).unwrap()))
}

fn run(demand_kw: f64, changes: &[(&str, &str)]) -> Summary {
    let (_folder, scenario) = scenario(TWO_BUSES, demand_kw, changes);
    scenario.run().unwrap()
}

#[test]
fn an_overloaded_cable_is_named_with_its_current() {
    let summary = run(30.0, &[]);
    let first = summary.first_overload.unwrap();
    let current_a = 30e3 / home_volts(30.0);
    assert_eq!((first.limit.as_str(), summary.overloads, summary.overloaded_ticks), ("line.cable.1", 1, 600));
    assert!((first.ac.unwrap().value - current_a).abs() < 0.01);
    assert!((summary.peak_overload_kw - 0.23 * (current_a - 100.0)).abs() < 0.01);
    assert!((summary.last.load_kw - 0.23 * current_a).abs() < 0.01, "the source also carries the losses");
}

#[test]
fn a_battery_that_empties_between_ticks_bares_the_load_that_it_covered() {
    let battery = "New Storage.s phases=1 bus1=home.1 kv=0.23 kwrated=20 kwhrated=2 state=discharging";
    let (_folder, scenario) = scenario(&format!("{TWO_BUSES}{battery}"), 30.0, &[("tick", "\"10min\"")]);
    let summary = scenario.run().unwrap();
    assert_eq!(summary.first_overload.unwrap().limit, "line.cable.1");
}

#[test]
fn no_clearing_time_is_claimed_while_a_control_follows_the_load() {
    let control = "New Storage.s phases=1 bus1=home.1 kv=0.23\nNew StorageController.c element=line.cable kwtarget=9";
    let (_folder, scenario) = scenario(&format!("{TWO_BUSES}{control}"), 30.0, &[("supplier.code", "Turns()")]);
    let guarantee = scenario.run().unwrap().guarantee;
    assert_eq!((guarantee.holds, guarantee.clears_within_s), (false, None));
    assert!(guarantee.statements.iter().any(|it| it.contains("`storagecontroller.c` moves power")), "{guarantee:?}");
}

#[test]
fn voltage_is_limited_only_where_the_scenario_says_so() {
    assert_eq!(run(18.0, &[]).overloads, 0);
    let first = run(18.0, &[("feeder.min_v_pu", "0.95")]).first_overload.unwrap();
    assert_eq!(first.limit, "bus.home.1.low");
    assert!((first.ac.unwrap().value - home_volts(18.0) / 230.0).abs() < 1e-5);
}

#[test]
fn codes_fill_a_voltage_limit_without_passing_it_and_claim_no_proof() {
    let most_kw = 0.95 * 230.0 * (0.05 * 230.0) / 0.2 / 1e3;
    for code in ["Adaptive(epsilon_kw: 0.05)", "Tracking(step: 0.05)", "Planner"] {
        let summary = run(18.0, &[("feeder.min_v_pu", "0.95"), ("supplier.code", code)]);
        summary.assert_no_overload();
        assert!((0.95 * most_kw / 0.95..=most_kw / 0.95).contains(&summary.last.load_kw), "{summary}");
        assert!(!summary.guarantee.holds);
    }
}

#[test]
fn least_laxity_gives_the_highest_pilot_that_the_power_flow_allows() {
    // At 0.95 pu the home takes 218.5 x 11.5 / 0.2 = 12.56 kW, or 54.6 times 0.23 kW. The first car leaves 22 of those.
    let car = |departure: &str| {
        format!(
            r#"EvCharger(at: EveryLoad, arrival: "0s", departure: "{departure}", energy_kwh: 20, max_kw: 7.36,
                efficiency: 1, taper_from: 1, soft_start: "0s")"#
        )
    };
    let users = format!("[{}, {}]", car("4h"), car("9h"));
    let summary = run(1.0, &[("feeder.min_v_pu", "0.95"), ("supplier.code", "LeastLaxity"), ("users", &users)]);
    summary.assert_no_overload();
    for (group, current_a) in summary.service.groups.iter().zip([32.0, 22.0]) {
        assert!((group.service.energy_delivered_kwh.unwrap() - current_a * 0.23 / 6.0).abs() < 1e-6, "{summary}");
    }
}

#[test]
fn a_step_without_a_solution_fails_the_run_and_spoils_no_other() {
    // No more than 230^2 / 0.8 = 66 kW can reach the home.
    let unrated = ("feeder.ratings_a", r#"{"cable": 1e6}"#);
    let summary = run(100.0, &[unrated, ("users.0.joins", "10s"), ("users.0.leaves", "13s")]);
    assert_eq!((summary.passed, summary.unsolved_steps, summary.overloads), (false, 3, 0));
    let first = summary.first_unsolved.as_deref().unwrap();
    assert!(first.contains("10 s") && first.contains("home"), "{first}");
    assert!(summary.last.load_kw.abs() < 1e-6);
    assert!(std::panic::catch_unwind(|| summary.assert_no_overload()).is_err());
}

#[test]
fn a_line_outage_leaves_its_buses_dead() {
    let summary = run(10.0, &[("events", r#"[LineOutage(at: "1min", lasting: "6min", line: "cable")]"#)]);
    assert_eq!(summary.dead_buses, ["home"]);
    assert!((summary.energy_not_served_kwh - 1.0).abs() < 1e-9);
    assert!((summary.steered_energy_kwh - 10.0 * 4.0 / 60.0).abs() < 1e-9);
}

#[test]
fn a_load_shape_between_two_ticks_is_seen_and_blamed_on_the_feeder() {
    let shaped = format!(
        "{TWO_BUSES}New Loadshape.spike npts=4 sinterval=10 mult=[0 1 0 0]\nEdit Load.lamp kw=30 kvar=0 yearly=spike"
    );
    let (_folder, scenario) = scenario(&shaped, 1.0, &[("tick", "40s"), ("duration", "40s")]);
    assert!(scenario.check().unwrap().notes[0].contains("already exceeds 1 limit"));
    let summary = scenario.run().unwrap();
    assert_eq!((summary.overloads, summary.overloaded_ticks), (1, 0));
    assert!(summary.first_overload.unwrap().cause.reason.contains("with no controlled load"));
}

#[test]
fn a_rating_that_is_only_a_default_is_marked_and_can_be_dropped() {
    let unrated = TWO_BUSES.replace(" normamps=100", "").replace("[0.2]", "[0.01]");
    let (_folder, scenario) = scenario(&unrated, 100.0, &[]);
    assert!(scenario.run().unwrap().first_overload.unwrap().ac.unwrap().is_format_default);
    scenario.set("feeder.default_ratings", "Off").unwrap().run().unwrap().assert_no_overload();
}

#[test]
fn names_that_lead_nowhere_are_refused() {
    for (path, value, expected) in [
        ("users.0.at", r#"Bus("hom")"#, "did you mean `home`?"),
        ("users.0.at", r#"Phase(bus: "home", phase: 2)"#, "no node 2"),
        ("feeder.ratings_a", r#"{"line.cabel": 10}"#, "did you mean `line.cable`?"),
        ("feeder.ratings_a", r#"{"Cable": 10, "cable": 400}"#, "`cable` is rated twice"),
        ("feeder.metered", r#"["bus.home"]"#, "no limit to meter"),
        ("feeder.min_vpu", "0.9", "did you mean `min_v_pu`?"),
        ("events", r#"[Open(at: "1s", line: "rope")]"#, "`rope`"),
        ("feeder.path", "three.dss", "three.dss"),
    ] {
        let (_folder, scenario) = scenario(TWO_BUSES, 1.0, &[(path, value)]);
        let message = scenario.check().unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn the_series_and_the_violations_give_amperes_and_volts() {
    let (folder, scenario) = scenario(TWO_BUSES, 30.0, &[("series.limits", r#"["line.cable", "bus.home"]"#)]);
    let _ = scenario.run_into(folder.path().join("out")).unwrap();
    let read = |name: &str| fs::read_to_string(folder.path().join("out").join(name)).unwrap();
    let series = read("series.csv");
    assert!(series.lines().next().unwrap().ends_with("line.cable.1.a,bus.home.1.v_pu"));
    let v_pu: f64 = series.lines().nth(1).unwrap().rsplit(',').next().unwrap().parse().unwrap();
    assert!((v_pu - home_volts(30.0) / 230.0).abs() < 1e-5);
    assert!(read("violations.csv").trim_end().ends_with(",100.0,A"));
}

/// Load on one phase lifts another's voltage, and that relief vanishes when the first backs off.
#[test]
fn zones_on_different_phases_do_not_spend_each_others_relief() {
    for seed in 0..4 {
        let scenario = Scenario::load("scenarios/ac-feeder.ron").unwrap().set("duration", "20min").unwrap();
        let scenario = scenario.set("feeder.min_v_pu", "0.94").unwrap();
        scenario.set("feeder.seed", &seed.to_string()).unwrap().run().unwrap().assert_no_overload();
    }
}

#[test]
fn the_end_of_an_outage_closes_neither_an_open_line_nor_one_in_another_outage() {
    let outage =
        |at: u32, lasting: u32| format!(r#"LineOutage(at: "{at}min", lasting: "{lasting}min", line: "cable")"#);
    for (events, minutes_supplied) in [
        (format!(r#"[Open(at: "1min", line: "line.cable"), {}]"#, outage(2, 1)), 1.0),
        (format!("[{}, {}]", outage(1, 3), outage(2, 7)), 2.0),
    ] {
        let summary = run(6.0, &[("events", &events), ("expect", "[NoDeadBus]")]);
        assert!((summary.steered_energy_kwh - minutes_supplied / 10.0).abs() < 1e-9, "{events}");
        assert!(!summary.passed);
    }
}

#[test]
fn the_more_specific_rating_wins_whether_or_not_it_names_the_kind() {
    let summary = run(10.0, &[("feeder.ratings_a", r#"{"line.*": 1000, "ca*": 10}"#)]);
    assert_eq!(summary.first_overload.unwrap().ac.unwrap().limit, 10.0);
}

#[test]
fn the_power_factor_of_loads_does_not_make_feed_in_support_the_voltage() {
    let inductive = TWO_BUSES.replace("xmatrix=[0]", "xmatrix=[0.2]");
    let highest_pu = |power_factor| {
        let changes = [("users", "[BaseLoad(at: EveryLoad, load_kw: -10)]"), ("feeder.power_factor", power_factor)];
        let (_folder, scenario) = scenario(&inductive, 1.0, &changes);
        scenario.run().unwrap().voltage_range_pu.unwrap().1
    };
    assert!((highest_pu("0.8") - highest_pu("1")).abs() < 1e-6);
}

const DELTA_AND_WYE: &str = "
New Circuit.three basekv=0.4 bus1=source r1=1e-6 x1=0 r0=1e-6 x0=0
New Line.cable bus1=source bus2=home r1=0.01 x1=0 r0=0.01 x0=0 c1=0 c0=0 length=1 normamps=20
New Transformer.t buses=[source mill] conns=[delta delta] kvs=[0.4 0.4] kvas=[500 500] xhl=4
Edit Line.missing length=2
";

#[test]
fn a_single_phase_charger_at_a_three_phase_bus_draws_on_one_phase() {
    let car = r#"[EvCharger(at: Bus("home"), max_kw: 7, arrival: "0s", departure: "9h")]"#;
    let (_folder, scenario) = scenario(DELTA_AND_WYE, 1.0, &[("users", car)]);
    let summary = scenario.run().unwrap();
    assert_eq!((summary.overloads, summary.limits[0].name.as_str()), (1, "line.cable.1"));
    assert!(summary.notes.iter().any(|note| note.contains("this line does nothing")), "{:?}", summary.notes);
}

#[test]
fn users_at_a_bus_with_no_ground_are_connected_between_its_phases() {
    let (_folder, scenario) = scenario(DELTA_AND_WYE, 3.0, &[("users.0.at", r#"Bus("mill")"#)]);
    assert!(scenario.run().unwrap().voltage_range_pu.unwrap().0 > 0.999);
    let on_one_phase = scenario.set("users.0.at", r#"Phase(bus: "mill", phase: 1)"#).unwrap();
    assert!(on_one_phase.run().unwrap().voltage_range_pu.unwrap().0 > 0.99);
}

#[test]
fn slips_that_hide_load_or_a_limit_are_noted() {
    let notes = |line: &str| scenario(&format!("{TWO_BUSES}{line}"), 1.0, &[]).1.check().unwrap().notes.join("\n");
    for (line, words) in [
        ("New Load.oven phases=1 bus1=home.1 kw=80", "`oven`, rated 12.47 kV across a phase that has 0.23 kV"),
        ("New Load.oven phases=1 bus1=home.1 kv=0.4 kw=80", "`oven`, rated 0.4 kV"),
        ("New Load.oven phases=1 bus1=home.4 kv=0.23 kw=80", "`oven` at node 4 of bus `home`"),
        ("BatchEdit Load.oven.* kw=80", "matches nothing"),
    ] {
        assert!(notes(line).contains(words), "{line}: {}", notes(line));
    }
    assert_eq!(notes("New Load.oven phases=1 bus1=home.1 kv=0.24 kw=1"), "");
    let (_folder, unrated) = scenario(TWO_BUSES, 1.0, &[("feeder", r#"BaranWu33(ratings_a: {"1-2": 400})"#)]);
    // 32 lines and 5 ties, less the one.
    assert!(unrated.check().unwrap().notes.concat().contains("36 elements with no rating"));
}
