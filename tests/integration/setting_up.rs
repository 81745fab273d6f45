//! The shortcuts of setting up change no result, and a study does each piece of that work once.

use std::fs;

use gridbit::Scenario;
use gridbit::studies::Sweep;
use gridbit_engine::{Streams, Time};
use gridbit_formats::feeder;
use gridbit_powerflow::builtin::{RadialSettings, radial};
use gridbit_powerflow::{ABREAST, AttachedLoad, Network, PowerFlow, ResponseRoom, Sensitivity};

use crate::support::gridbit;

/// Two homes on a weak cable, whose load steps every minute.
const STREET: &str = "
New Circuit.street basekv=0.4 pu=1 bus1=source r1=0.01 x1=0.01 r0=0.01 x0=0.01
New Loadshape.evening npts=4 minterval=1 mult=[0.2 1 0.5 0.8]
New Line.near bus1=source bus2=a r1=0.1 x1=0.02 r0=0.3 x0=0.05 c1=0 c0=0 length=1 normamps=60
New Line.mid bus1=a bus2=b r1=0.1 x1=0.02 r0=0.3 x0=0.05 c1=0 c0=0 length=1 normamps=50
New Line.far bus1=b bus2=c r1=0.1 x1=0.02 r0=0.3 x0=0.05 c1=0 c0=0 length=1 normamps=40
New Load.a1 phases=1 bus1=a.1 kv=0.23 kw=2 daily=evening
New Load.a2 phases=1 bus1=a.2 kv=0.23 kw=1 model=2 daily=evening
New Load.b1 phases=1 bus1=b.1 kv=0.23 kw=2 daily=evening
New Load.b3 phases=1 bus1=b.3 kv=0.23 kw=3 model=5 daily=evening
New Load.c1 phases=1 bus1=c.1 kv=0.23 kw=1 daily=evening
New Load.c2 phases=1 bus1=c.2 kv=0.23 kw=2 daily=evening
";
const NIGHT: &str = r#"Scenario(version: 1, tick: "5s", duration: "10min", supplier: (code: Turns()),
    feeder: File(path: "street.dss", min_v_pu: 0.9, max_v_pu: 1.1),
    users: [
        Flexible(name: "heaters", at: ShareOfLoads(0.5), utility: Quadratic(demand_kw: 12), max_kw: 12),
        BaseLoad(at: Bus("b"), load_kw: 1),
    ],
    expect: [NoOverload, Served(at_least: 0.01)])"#;

fn street() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("street.dss"), STREET).unwrap();
    fs::write(folder.path().join("night.ron"), NIGHT).unwrap();
    folder
}

fn example_networks() -> impl Iterator<Item = Network> {
    let files = fs::read_dir("tests/feeders/opendss").unwrap().map(|entry| entry.unwrap().path().join("feeder.dss"));
    files.filter(|file| file.exists()).map(|file| feeder::read(&file).unwrap())
}

/// Four districts behind an ideal source.
fn districts(seed: u64) -> Network {
    let mut settings = RadialSettings::default();
    (settings.buses, settings.seed) = (401, seed);
    radial(&settings).unwrap()
}

/// A load of 0.1 kW beside each of the network's own, and its bus.
fn attach_beside_loads(flow: &mut PowerFlow) -> Vec<(AttachedLoad, usize)> {
    let network = flow.network().clone();
    let attached = network.loads.iter().map(|own| {
        let load = flow.attach(&own.bus, &own.across, 0.95).unwrap();
        flow.set_kw(load, 0.1);
        (load, flow.bus_index(&own.bus).unwrap())
    });
    attached.collect()
}

#[test]
fn responses_side_by_side_have_the_bits_of_one_at_a_time() {
    let (mut random, mut room, mut plain) = (Streams::new(1).stream(), ResponseRoom::default(), Sensitivity::default());
    for network in example_networks().filter(|network| !network.loads.is_empty()) {
        let mut flow = PowerFlow::new(network).unwrap();
        let loads = attach_beside_loads(&mut flow);
        let count = 1 + random.index(ABREAST);
        let mut draw = || (loads[random.index(loads.len())].0, random.uniform(0.1, 1.0));
        let cases: Vec<_> = (0..count).map(|_| vec![draw(), draw()]).collect();
        let (parts, mut alone) = (flow.parts(), flow.clone());
        let responses = flow.respond(&cases, &parts, &mut room).unwrap();
        for (lane, case) in cases.iter().enumerate() {
            alone.sensitivity(case, &mut plain).unwrap();
            let v_pu: Vec<f64> = (0..plain.v_pu.len()).map(|node| responses.v_pu(node)[lane]).collect();
            let bounds: Vec<f64> = responses.limited_bound.iter().map(|lanes| lanes[lane]).collect();
            assert_eq!((&v_pu, &bounds), (&plain.v_pu, &plain.limited_bound), "{}", alone.network().name);
            assert_eq!(responses.source_kw[0][lane], plain.source_kw);
            assert_eq!(responses.volts_between([0, 1])[lane], plain.volts_between([0, 1]));
        }
    }
}

#[test]
fn one_solve_answers_for_a_load_in_each_independent_part() {
    let (mut random, mut room, mut plain) = (Streams::new(2).stream(), ResponseRoom::default(), Sensitivity::default());
    let mut flow = PowerFlow::new(districts(1)).unwrap();
    let loads = attach_beside_loads(&mut flow);
    let mut chosen: Vec<_> = loads.chunks(99).map(|district| district[random.index(99)]).collect();
    chosen.push((flow.attach("source", &[(1, 0)], 1.0).unwrap(), 0));
    let (parts, mut alone) = (flow.parts(), flow.clone());
    assert_eq!(parts.count(), 5);
    let responses = flow.respond(&[chosen.iter().map(|load| (load.0, 1.0)).collect()], &parts, &mut room).unwrap();
    for (load, part) in chosen.into_iter().map(|(load, bus)| (load, parts.of_bus(bus))) {
        alone.sensitivity(&[(load, 1.0)], &mut plain).unwrap();
        for (index, node) in alone.nodes().iter().enumerate() {
            let v_pu = if parts.of_bus(node.bus) == part { responses.v_pu(index)[0] } else { 0.0 };
            assert!((v_pu - plain.v_pu[index]).abs() < 1e-10, "{node:?}");
        }
        for (index, limit) in alone.limits().iter().enumerate() {
            let bound =
                if alone.part_of_limit(limit, &parts) == part { responses.limited_bound[index][0] } else { 0.0 };
            assert!((bound - plain.limited_bound[index]).abs() < 1e-6, "{limit:?}");
        }
        assert!((responses.source_kw[part][0] - plain.source_kw).abs() < 1e-6);
    }
}

/// The same districts behind a source with a trace of impedance, which makes them one part.
fn coupled(mut network: Network) -> Network {
    let diagonal = |ohm: f64| (0..3).map(|row| (0..3).map(|at| if at == row { ohm } else { 0.0 }).collect()).collect();
    (network.sources[0].r_ohm, network.sources[0].x_ohm) = (diagonal(0.0), diagonal(1.21e-7));
    network
}

#[test]
fn a_survey_by_parts_finds_the_meters_of_the_whole() {
    assert_eq!(PowerFlow::new(coupled(districts(2))).unwrap().parts().count(), 1);
    let folder = tempfile::tempdir().unwrap();
    for (name, network) in [("parts.ron", districts(2)), ("whole.ron", coupled(districts(2)))] {
        fs::write(folder.path().join(name), feeder::to_ron_with_warnings(&network, &[])).unwrap();
    }
    // Under `Tracking` an area has several homes, and some areas reach into two districts.
    for code in ["Turns()", "Tracking"] {
        let [parts, whole] = ["parts.ron", "whole.ron"].map(|file| {
            let text = format!(
                r#"Scenario(version: 1, tick: "1s", duration: "1min", supplier: (capacity_kw: 1e4, code: {code}),
                    feeder: File(path: "{file}", min_v_pu: 0.94),
                    users: [Flexible(at: EveryLoad, utility: Quadratic(demand_kw: 3), max_kw: 3)])"#
            );
            Scenario::from_text(folder.path().join("case.ron"), &text).run().unwrap()
        });
        assert!(whole.derived.meters > 20 && whole.steered_energy_kwh > 0.0, "{whole}");
        assert_eq!((parts.derived.meters, parts.derived.zones), (whole.derived.meters, whole.derived.zones));
        assert!((parts.steered_energy_kwh / whole.steered_energy_kwh - 1.0).abs() < 1e-6);
    }
}

#[test]
fn factors_that_are_prepared_give_the_bits_of_those_made_at_the_first_solve() {
    for (network, hour) in example_networks().zip((0..3).cycle()) {
        let mut prepared = PowerFlow::new(network).unwrap();
        let plain = prepared.clone();
        prepared.prepare();
        let [prepared, plain] = [prepared, plain].map(|mut flow| {
            attach_beside_loads(&mut flow);
            flow.set_time(Time::from_secs(3600 * hour));
            let solved = flow.solve().map(|solution| solution.voltages().map(|node| node.v_pu).collect::<Vec<_>>());
            (solved, flow.solution().map(|solution| solution.limited().map(|(_, value)| value).collect::<Vec<_>>()))
        });
        assert_eq!(prepared, plain);
    }
}

#[test]
fn users_beside_loads_need_no_new_factors_and_others_do() {
    let mut prepared = PowerFlow::new(districts(1)).unwrap();
    prepared.prepare();
    let (mut beside, mut elsewhere) = (prepared.clone(), prepared);
    attach_beside_loads(&mut beside);
    // The first bus of a district is its busbar, which has no home.
    elsewhere.attach("1", &[(1, 0)], 1.0).unwrap();
    assert!(beside.solve().is_ok() && elsewhere.solve().is_ok());
    assert_eq!((beside.factorisations(), elsewhere.factorisations()), (1, 2));
}

#[test]
fn an_impatient_solve_finds_every_solution_that_is_not_near_collapse() {
    let (mut solved, mut unsolved) = (0, 0);
    for network in example_networks() {
        let mut unloaded = PowerFlow::new(network).unwrap();
        let loads = attach_beside_loads(&mut unloaded);
        unloaded.prepare();
        for kw in [30.0, 300.0, 1e3, 3e3, 1e4] {
            let [patient, impatient] = [true, false].map(|is_patient| {
                let mut flow = unloaded.clone();
                loads.iter().for_each(|load| flow.set_kw(load.0, kw));
                flow.set_patient(is_patient);
                let phases = flow.solve().ok()?.voltages().filter(|node| node.energised && node.node <= 3);
                phases.map(|node| node.v_pu).reduce(f64::min)
            });
            assert!(impatient == patient || (impatient.is_none() && patient < Some(0.8)), "{patient:?} at {kw} kW");
            *(if patient.is_some() { &mut solved } else { &mut unsolved }) += 1;
        }
    }
    assert!(solved > 20 && unsolved > 20);
}

#[test]
fn a_run_is_the_same_whatever_ran_before_it() {
    let folder = street();
    let load = || Scenario::load(folder.path().join("night.ron")).unwrap();
    let (used, first) = (load(), load().run().unwrap());
    for (path, value) in [
        ("seed", "1"),
        ("seed", "5"),
        ("duration", "1min"),
        ("supplier.code", "Tracking"),
        ("supplier.capacity_kw", "20"),
        ("feeder.min_v_pu", "0.95"),
        ("feeder.power_factor", "0.9"),
        ("feeder.shapes", "Off"),
        ("feeder.ratings_a", r#"{"near": 30}"#),
        ("feeder.metered", r#"["line.near"]"#),
        ("events", r#"[Open(at: "2min", line: "far")]"#),
        ("users.0.max_kw", "6"),
        ("users.0.min_kw", "9"),
        ("users.0.at", r#"Bus("c")"#),
        ("users.1.at", r#"Bus("c")"#),
        ("users.1.load_kw", "4"),
    ] {
        assert_eq!(used.run().unwrap(), first, "before {path}");
        let [again, fresh] = [used.clone(), load()].map(|scenario| scenario.set(path, value).unwrap().run().unwrap());
        assert_ne!(fresh, first, "{path}");
        assert_eq!(again, fresh, "{path}");
    }
}

#[test]
fn a_sweep_sees_a_feeder_that_has_changed_since_the_last() {
    let folder = street();
    let scenario = Scenario::load(folder.path().join("night.ron")).unwrap();
    let failures = || Sweep::new(scenario.clone()).run().unwrap().cells[0].failed;
    assert_eq!(failures(), 0);
    fs::write(folder.path().join("street.dss"), STREET.replace("normamps=60", "normamps=1")).unwrap();
    assert_eq!(failures(), 1);
}

/// How often a command read, factorised, played and surveyed its feeder.
fn work_of(command: &str) -> [usize; 4] {
    let folder = street();
    let ended = gridbit(&folder, &command.split(' ').chain(["night.ron", "--jobs", "2", "-vv"]).collect::<Vec<_>>());
    assert!(ended.status <= 1, "{}", ended.stderr);
    ["read", "factorised", "played", "surveyed"]
        .map(|work| ended.stderr.matches(&format!("{work} the feeder\n")).count())
}

#[test]
fn a_sweep_prepares_its_feeder_once_and_surveys_it_again_only_for_users_who_move() {
    assert_eq!(work_of("sweep --seeds 6 --set users.0.at=EveryLoad"), [1, 1, 1, 1]);
    let [read, factorised, played, surveyed] = work_of("sweep --seeds 6");
    assert_eq!([read, factorised, played], [1, 1, 1]);
    assert!(surveyed > 1);
}

#[test]
fn a_hosting_study_prepares_its_feeder_once_for_all_sizes_and_codes() {
    assert_eq!(work_of("host --group heaters --code Uncontrolled Turns --seeds 3")[..3], [1, 1, 1]);
}

#[test]
fn a_play_too_long_for_one_run_to_record_is_recorded_for_a_study() {
    let folder = street();
    // 3,000 steps of about 400 monitored values.
    let spurs = (0..40).map(|spur| format!("New Line.s{spur} bus1=a bus2=s{spur} r1=0.1 x1=0.1 r0=0.1 x0=0.1\n"));
    let feeder = STREET.replace("minterval=1", "sinterval=0.2") + &spurs.collect::<String>();
    fs::write(folder.path().join("street.dss"), feeder).unwrap();
    let load = || Scenario::load(folder.path().join("night.ron")).unwrap();
    let used = load();
    for seed in 0..3 {
        assert_eq!(used.clone().with_seed(seed).check().unwrap(), load().with_seed(seed).check().unwrap());
    }
    let log = gridbit(&folder, &["sweep", "night.ron", "--seeds", "6", "--jobs", "1", "-vv"]).stderr;
    assert_eq!(log.matches("played the feeder\n").count(), 3);
}
