//! `at: Loads(...)`, on a synthetic street.

use std::fs;

use gridbit::Scenario;
use gridbit::studies::Hosting;
use tempfile::TempDir;

/// Each load has a line of its own. The peaks are 3, 6, 4, 40, 0, 0.1 and 100 kW.
fn street() -> TempDir {
    let mut feeder = "New Circuit.street basekv=0.4 pu=1 bus1=source r1=1e-7 x1=0 r0=1e-7 x0=0
        New LoadShape.H0-A npts=2 interval=12 mult=[1 3]
        New LoadShape.G1 npts=2 interval=12 mult=[1 2]
        New LoadShape.sun npts=2 interval=12 mult=[1 -0.02]\n"
        .to_owned();
    for (name, power) in [
        ("house1", "kw=1 daily=H0-A"),
        ("house2", "kw=2 daily=H0-A"),
        ("house3", "kw=4"),
        ("shop", "kw=20 daily=G1"),
        ("house_empty", "kw=0 kvar=0"),
        ("house_roof", "kw=-5 daily=sun"),
        ("flats", "kw=100"),
    ] {
        feeder += &format!(
            "New Line.{name} bus1=source bus2={name} r1=1e-5 x1=0 r0=1e-5 x0=0 c1=0 c0=0 normamps=900
             New Load.{name} phases=3 bus1={name} kv=0.4 pf=1 {power}\n"
        );
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("street.dss"), feeder).unwrap();
    folder
}

fn cars(folder: &TempDir, at: &str) -> Scenario {
    let text = format!(
        r#"Scenario(version: 1, tick: "1min", duration: "2h", supplier: (code: Uncontrolled),
        feeder: File(path: "street.dss"), expect: [NoOverload, EnergyMissing(at_most_kwh: 1)],
        users: [EvCharger(name: "cars", arrival: "0s", departure: "2h", energy_kwh: 5, max_kw: 11.04, taper_from: 1,
            at: {at})])"#
    );
    Scenario::from_text(folder.path().join("cars.ron"), &text)
}

#[test]
fn each_filter_takes_the_loads_that_pass_it() {
    let folder = street();
    for (at, users) in [
        ("Loads()", 5),
        (r#"Loads(named: "HOUSE*")"#, 3),
        (r#"Loads(named: ["*1", "flats"])"#, 2),
        (r#"Loads(not_named: ["shop", "flats"])"#, 3),
        (r#"Loads(shape: "H0*")"#, 2),
        (r#"Loads(not_shape: "G*")"#, 4),
        ("Loads(min_kw: 6, max_kw: 40)", 2),
        ("Loads(max_kw: 3)", 1),
        ("Loads(max_kv: 0.4, share: 0.4)", 2),
        // 1 + 2 + 1 + 10 + 25 homes.
        ("Loads(kw_per_home: 4)", 39),
        (r#"Loads(named: "house*"), count: 2"#, 6),
    ] {
        assert_eq!(cars(&folder, at).check().unwrap().users, users, "{at}");
    }
    let rated = cars(&folder, "Loads(max_kw: 3)").set("feeder.shapes", "Off").unwrap();
    assert_eq!(rated.check().unwrap().users, 2);
}

#[test]
fn a_filter_that_takes_nothing_shows_its_line_and_what_there_is() {
    let folder = street();
    for (at, words) in [
        (r#"Loads(named: "villa*")"#, "`flats`, `house1`"),
        (r#"Loads(not_named: ["shop", "shopp"])"#, "`shopp` fits no load"),
        (r#"Loads(shape: "L0*")"#, "`g1`, `h0-a`, `sun`"),
        (r#"Loads(named: "house_roof")"#, "5 of 7"),
        (r#"Loads(named: "house*", min_kw: 7)"#, "3 to 6 kW"),
        ("Loads(max_kv: 0.2)", "at 0.4 kV"),
        ("Loads(share: 1.5)", "at.share"),
        ("Loads(kw_per_home: 1e-9)", "kw_per_home"),
        ("Loads(nmed: 1)", "did you mean `named`"),
    ] {
        let error = cars(&folder, at).check().unwrap_err().to_string();
        assert!(error.contains(words) && error.contains("cars.ron:4"), "{at}: {error}");
    }
}

#[test]
fn a_larger_share_adds_homes_and_moves_none() {
    let folder = street();
    let loaded_lines = |seed, share: f64| {
        let run = cars(&folder, &format!("Loads(share: {share})")).with_seed(seed).run().unwrap();
        let phases = run.limits.into_iter().filter(|limit| limit.name.starts_with("line."));
        phases.map(|limit| (limit.name, limit.peak_loading)).collect::<std::collections::BTreeMap<_, _>>()
    };
    for seed in 0..4 {
        let runs: Vec<_> = (0..=5).map(|homes| loaded_lines(seed, f64::from(homes) / 5.0)).collect();
        for [fewer, more] in runs.array_windows() {
            let rises: Vec<f64> = more.iter().filter_map(|(name, now)| Some(now - fewer.get(name)?)).collect();
            // A car adds 16 A to each of three phases.
            assert_eq!(rises.iter().filter(|rise| (900.0 * **rise - 16.0).abs() < 0.2).count(), 3, "{rises:?}");
            assert_eq!(rises.iter().filter(|rise| rise.abs() > 1e-3).count(), 3, "{rises:?}");
        }
    }
}

#[test]
fn a_consumer_beside_a_negative_load_gets_a_warning() {
    let folder = street();
    let is_warned = |scenario: Scenario| {
        scenario.check().unwrap().warnings.iter().any(|text| text.contains("1 negative load, first `house_roof`"))
    };
    let with = |users: &str| cars(&folder, "Loads()").set("users.1", users).unwrap();
    assert!(is_warned(cars(&folder, "EveryLoad")) && is_warned(cars(&folder, "ShareOfLoads(1)")));
    assert!(is_warned(with("BaseLoad(at: EveryLoad, load_kw: 1)")));
    assert!(!is_warned(with("Solar(at: EveryLoad)")));
}

#[test]
fn host_grows_a_group_over_its_own_homes_alone() {
    let folder = street();
    for (at, users) in [(r#"Loads(named: "house*", share: 0.4)"#, 3), ("/* all */ Loads()", 5)] {
        let summary = Hosting::new(cars(&folder, at)).group("cars").code("Uncontrolled").seeds(1).run().unwrap();
        assert_eq!((summary.codes[0].users, &summary.codes[0].limited_by), (users, &None));
    }
}

#[test]
fn a_pandapower_load_is_found_by_its_name_its_profile_or_its_type() {
    let net = fs::read_to_string("tests/feeders/pandapower/profiles/feeder.json").unwrap();
    let net = net.replace("[[null,2,1.8,", r#"[[\"Mill Lane\",2,1.8,"#);
    let typed = net.replace(r#"\"wye\",\"home\""#, r#"\"residential\",null"#);
    let folder = tempfile::tempdir().unwrap();
    for (net, filter) in [
        (&net, r#"named: "mill*""#),
        (&net, r#"named: "load0""#),
        (&net, r#"shape: "home""#),
        (&typed, r#"shape: "res*""#),
    ] {
        fs::write(folder.path().join("net.json"), net).unwrap();
        let scenario = cars(&folder, &format!("Loads({filter}, kw_per_home: 100)"));
        let scenario = scenario.set("feeder", r#"File(path: "net.json", shapes: Off)"#).unwrap();
        assert_eq!(scenario.check().unwrap().users, 18, "{filter}");
    }
}
