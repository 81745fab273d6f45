//! Scripts that are wrong, or ask for what is not modelled, get an error with a place and never a panic.

use std::fs;

use gridbit_engine::Time;
use gridbit_formats::feeder;
use gridbit_powerflow::{ControlMode, PowerFlow};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::support::{case_folders, read_files};

const START: &str = "New Circuit.c basekv=12.47\nNew Line.a sourcebus a\n";

#[test]
fn each_fault_is_blamed_on_its_line() {
    for (line, cause) in [
        ("Frobnicate", "`Frobnicate` is not an OpenDSS command"),
        ("New Lien.b a b", "`lien` is not an OpenDSS class"),
        ("New Line.b a b lenght=2", "`lenght` is not an OpenDSS property"),
        ("New Line.b a b length=2km", "line.b, length: `2km` is not a number"),
        ("New Line.b a b length=nan", "`nan` is not a number"),
        ("New Line.b a b length=0", "line.b: its impedance is zero"),
        ("New Line.b a b units=furlong", "`furlong` is not one of"),
        ("New Line.b a b linecode=absent", "there is no linecode `absent`"),
        ("New Line.b a b phases=1000000000", "a whole number from 1 to 32"),
        ("New Line.b a b rmatrix=[1 0 1 0 0 1]", "a matrix of 3 rows"),
        ("New Line.b bus1=a", "terminal 2 has no bus"),
        ("New Line.b a.x b", "`a.x` is not a bus"),
        ("New Line.a a b", "already defined at"),
        ("New Load.b bus1=a daily=\"\" kw=900", "drops the rest of the line"),
        ("New Load.b bus1=a kv=0", "load.b: kv is 0"),
        ("New Load.b bus1=a pf=1.2", "a power factor"),
        ("New Load.b bus1=a model=8", "no coefficients"),
        ("New LoadShape.s npts=1e12", "a whole number"),
        ("New LoadShape.s mult=(file=absent.csv)", "absent.csv`"),
        ("New Generator.g bus1=a model=6 usermodel=library", "not supported"),
        ("New InvControl.i mode=voltvar", "invcontrol.i: it has no volt-var curve"),
        ("New InvControl.i mode=wattpf", "`mode=wattpf` is not supported"),
        ("New InvControl.i combimode=vv_drc", "`mode=vv_drc` is not supported"),
        ("New InvControl.i mode=voltvar hysteresis_offset=-0.02", "not supported"),
        ("New InvControl.i mode=voltvar voltage_curvex_ref=ravg", "not supported"),
        ("New InvControl.i mode=voltvar rateofchangemode=lpf", "not supported"),
        ("New ExpControl.e", "expcontrol.e: this class is not supported"),
        ("New StorageController.c element=line.a modedischarge=support", "not supported"),
        ("New Storage.s bus1=a dispmode=price chargetrigger=20", "not supported"),
        ("New Storage.s bus1=a state=discharging %effdischarge=0", "storage.s: an efficiency is 0"),
        ("New Storage.s bus1=a dispmode=follow", "no shape to follow"),
        ("New RegControl.r transformer=absent", "there is no transformer `absent`"),
        ("Set CktModel=positive", "not supported"),
        ("New AutoTrans.t buses=[a b.1.2.3.4]", "neutral is not the ground"),
        ("Solve mode=autoadd", "`AutoAdd`"),
        ("Set hour=-1", "a whole number"),
        ("New Isource.i bus1=a amps=5", "isource.i: a current source at the circuit's frequency"),
        ("New EnergyMeter.m line.a 1 reduce", "a meter's `Action`"),
        ("New EnergyMeter.m element=line.a act=Allocate", "a meter's `Action`"),
        ("New Generator.g bus1=a model=7 balanced=yes", "not supported"),
        ("New Generator.g bus1=a dispmode=load dispvalue=0.5\nSet mode=daily", "changes with time"),
        ("New Load.b bus1=a model=4 cvrcurve=default\nSet mode=yearly", "`CVRcurve`"),
        ("New Load.b bus1=a growth=absent\nSet year=2", "there is no growthshape `absent`"),
        ("New PVSystem.p bus1=a\nSet loadmodel=admittance", "an inverter under"),
        ("AllocateLoads", "not supported"),
        ("DOScmd dir", "runs a program"),
        ("Redirect absent.dss", "there is no file `"),
        ("Redirect MAIN.dss", "includes itself"),
    ] {
        let error = read_files(&[("main.dss", &format!("{START}{line}"))]).expect_err(line);
        assert!(error.cause.contains(cause) && !error.remedy.is_empty(), "{line}: {error}");
        assert!(error.file.ends_with("main.dss") && error.line == Some(3), "{line}: {error}");
    }
}

#[test]
fn a_fault_in_an_included_file_names_that_file() {
    let error = read_files(&[("a.dss", &format!("{START}Redirect b")), ("b.dss", "\r\nNew Load.l kw=x")]).unwrap_err();
    assert!(error.file.ends_with("b.dss") && error.line == Some(2), "{error}");
}

#[test]
fn includes_that_are_too_deep_or_too_many_are_refused() {
    for (depth, copies, cause) in [(40, 1, "nested"), (20, 3, "reads over")] {
        let text =
            |at: usize| if at == depth { String::new() } else { format!("Redirect {}\n", at + 1).repeat(copies) };
        let files: Vec<_> = (0..=depth).map(|at| (at.to_string(), text(at))).collect();
        let files: Vec<_> = files.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
        assert!(read_files(&files).unwrap_err().cause.contains(cause));
    }
}

#[test]
fn variables_cannot_grow_without_end() {
    let script = format!("var @a=x\n{}", "var @a=(@a @a)\n".repeat(60));
    assert!(read_files(&[("a.dss", &script)]).unwrap_err().cause.contains("too long"));
}

#[test]
fn what_cannot_change_the_answer_is_ignored_and_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (plain, busy) = (folder.path().join("plain.dss"), folder.path().join("busy.dss"));
    let extras = "New InvControl.i enabled=no\nNew Monitor.m line.a\nSave circuit\nExport voltages\n\
        BusCoords absent.csv\n\
        Edit Load.absent kw=5\nNew LoadShape.s mult=[1] action=dblsave\nSet maxiter=9 editor=notepad";
    fs::write(&plain, START).unwrap();
    fs::write(&busy, format!("{START}{extras}")).unwrap();
    assert_eq!(feeder::read(&busy).unwrap(), feeder::read(&plain).unwrap());
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn a_file_with_no_circuit_is_refused() {
    assert!(read_files(&[("a.dss", "")]).unwrap_err().cause.contains("no circuit"));
}

const ODD_WORDS: [&str; 18] = [
    "", "0", "-1", "1", "2", "4", "32", "1e308", "1e-308", "[", "(1 0 /)", "[1|2|3]", "é", "=", "\n", "mid.0.0", "no",
    "@",
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1500, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn mutated_scripts_give_an_error_or_finite_voltages(
        folder in select(case_folders()),
        mutations in prop::collection::vec((any::<Index>(), any::<Index>(), 0..3), 1..4),
    ) {
        let text = fs::read_to_string(folder.join("feeder.dss")).unwrap();
        let mut words: Vec<String> = text.split_inclusive([' ', '=', '\n']).map(String::from).collect();
        for (target, source, kind) in mutations {
            let (at, other) = (target.index(words.len()), source.index(words.len()));
            let ending = words[at].chars().last().unwrap_or(' ');
            match kind {
                0 => words.swap(at, other),
                1 => words[at] = words[other].clone(),
                _ => words[at] = format!("{}{ending}", source.get(&ODD_WORDS)),
            }
        }
        match read_files(&[("a.dss", &words.concat())]).map(PowerFlow::new) {
            Err(error) => prop_assert!(!error.cause.is_empty() && !error.remedy.is_empty()),
            Ok(Err(error)) => prop_assert!(!error.cause.is_empty()),
            Ok(Ok(mut flow)) => {
                for (mode, time) in [(ControlMode::Settle, Time::ZERO), (ControlMode::Timed, Time::from_secs(9000))] {
                    flow.set_control_mode(mode);
                    flow.set_time(time);
                    prop_assert!(flow.next_shape_change(time).is_none_or(|next| next > time));
                    if let Ok(solution) = flow.solve() {
                        prop_assert!(solution.voltages().all(|node| node.angle_deg.is_finite()));
                        prop_assert!(solution.limited().all(|(_, value)| !value.is_nan()));
                    }
                }
            }
        }
    }
}
