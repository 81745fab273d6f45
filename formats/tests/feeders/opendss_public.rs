//! The public IEEE feeders, which are kept outside the repository.

use std::fs;
use std::path::{Path, PathBuf};

use gridbit_engine::Time;
use gridbit_powerflow::{ControlMode, PowerFlow};
use serde_json::Value;

use crate::support::{assert_near, assert_voltages, flow, from_root, number, read, rows};

const REGULATED: [&str; 4] =
    ["ieee13/IEEE13Nodeckt.dss", "ieee34/ieee34Mod1.dss", "ieee123/IEEE123Master.dss", "ieee8500/Master.dss"];
const EUROPEAN_LV: &str = "european_lv/Master.dss";

fn shared(entry: &str) -> PathBuf {
    from_root("../shared/feeders/opendss").join(entry)
}

/// Solves a feeder, checks it against the answers whose names have `infix`, and gives their summary.
fn check(entry: &Path, mode: ControlMode, infix: &str) -> (PowerFlow, Value) {
    let stem = entry.parent().and_then(Path::file_name).unwrap().to_string_lossy();
    let beside = |ending: &str| entry.with_file_name(format!("{stem}{infix}.{ending}"));
    let summary: Value = serde_json::from_str(&fs::read_to_string(beside("reference.json")).unwrap()).unwrap();
    let (mut flow, rows) = (flow(read(entry), mode), rows(&beside("voltages.csv")));
    let solution = flow.solve().unwrap();
    let voltages: Vec<_> = rows.iter().map(|row| [&row[0], &row[1], &row[2], &row[3]]).collect();
    assert_voltages(solution, &voltages, 1e-6, entry);
    for (found, key) in
        [(solution.source_kw(), "source_kw"), (solution.source_kvar(), "source_kvar"), (solution.loss_kw(), "loss_kw")]
    {
        let expected = summary[key].as_f64().unwrap();
        assert_near(found, expected, 1e-4 * expected.abs(), (entry, key));
    }
    (flow, summary)
}

#[test]
#[ignore = "needs ../shared"]
fn public_feeders_match_with_controls_off() {
    for entry in REGULATED {
        check(&shared(entry), ControlMode::Off, ".fixed");
    }
    check(&shared(EUROPEAN_LV), ControlMode::Off, "");
}

/// OpenDSS stops only when each regulator is in its band or at an end stop, so the same taps show that ours are.
#[test]
#[ignore = "needs ../shared"]
fn regulators_settle_on_the_taps_that_opendss_does() {
    for entry in REGULATED {
        let (flow, summary) = check(&shared(entry), ControlMode::Settle, "");
        for (regulator, tap) in flow.network().regulators.iter().zip(flow.regulator_taps()) {
            let expected = summary["regulator_taps"][&regulator.transformer]["ratio"].as_f64().unwrap();
            assert_near(tap, expected, 1e-8, (entry, &regulator.name));
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_day_of_the_european_feeder_matches_minute_by_minute() {
    let mut flow = PowerFlow::new(read(&shared(EUROPEAN_LV))).unwrap();
    let (rows, nodes) = (rows(&from_root("tests/feeders/european_lv_day.csv")), flow.nodes().len());
    assert_eq!(rows.len(), 1440);
    for row in rows {
        flow.set_time(Time::from_secs_f64(number(&row[0]) * 60.0));
        let solution = flow.solve().unwrap();
        assert_near(solution.source_kw(), number(&row[1]), 1e-3, &row);
        assert_near(solution.loss_kw(), number(&row[2]), 1e-3 * number(&row[2]), &row);
        assert_near((0..nodes).map(|node| solution.v_pu(node)).fold(f64::MAX, f64::min), number(&row[3]), 2e-6, &row);
    }
}
