//! Limits that are sure to be equal are checked and metered once. That loses no overload and no peak.

use std::fmt::Write;
use std::path::Path;

use gridbit::Scenario;
use gridbit_engine::{Stream, Streams};

const BUSES: usize = 40;
const FUSE: &str = r#"Fuse(on: "line.l1", rating_a: 630)"#;

/// A random tree with few loads, so that most lines continue another or lead nowhere. A few lines have capacitance,
/// which parts twins, and their ratings differ.
fn script(random: &mut Stream) -> String {
    let mut text = "New Circuit.c basekv=0.4 bus1=b0 mvasc3=20 mvasc1=20\n".to_owned();
    for bus in 1..BUSES {
        let from = if random.chance(0.7) { bus - 1 } else { (random.unit() * bus as f64) as usize };
        let (nanofarads, amperes) =
            (if random.chance(0.1) { 500 } else { 0 }, if random.chance(0.5) { 45 } else { 60 });
        let impedance = format!("r1=0.3 x1=0.08 r0=1 x0=0.2 c1={nanofarads} c0={nanofarads} length=0.04");
        writeln!(text, "New Line.l{bus} bus1=b{from} bus2=b{bus} {impedance} normamps={amperes}").unwrap();
        if bus % 4 == 3 && bus < 30 {
            writeln!(text, "New Load.h{bus} bus1=b{bus}.{} phases=1 kv=0.23 kw={}", 1 + bus % 3, random.unit())
                .unwrap();
        }
    }
    text + "Set voltagebases=[0.4]\nCalcvoltagebases\n"
}

/// The cells of a table, with its rows in order of their first cell.
fn cells(file: &Path) -> Vec<String> {
    let mut rows: Vec<_> = csv::Reader::from_path(file).unwrap().into_records().map(Result::unwrap).collect();
    rows.sort_by(|a, b| a[0].cmp(&b[0]));
    rows.iter().flatten().map(str::to_owned).collect()
}

fn assert_close(shared: f64, plain: f64, what: impl std::fmt::Debug) {
    assert!((shared - plain).abs() <= 1e-9 * plain.abs().max(1.0), "{what:?}: {shared} against {plain}");
}

#[test]
fn runs_that_ride_their_limits_fare_the_same_with_and_without_twins() {
    let mut overloads = 0;
    for (seed, code) in (0..15).zip(["Aimd(step: 0.3)", "Tracking", "Turns()"].into_iter().cycle()) {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("feeder.dss"), script(&mut Streams::new(seed).stream())).unwrap();
        let run = |name: &str, fuses: &str| {
            let text = format!(
                r#"Scenario(version: 1, seed: {seed}, tick: "1s", duration: "5min", supplier: (code: {code}),
                    feeder: File(path: "feeder.dss", min_v_pu: 0.95, max_v_pu: 1.01, fit: [{fuses}]),
                    users: [Flexible(at: EveryLoad, utility: Quadratic(demand_kw: Uniform(5, 15)), max_kw: 15, lag: "3s")],
                    channel: (latency: "2.5s", loss: 0.02))"#
            );
            let (file, results) = (folder.path().join(format!("{name}.ron")), folder.path().join(name));
            std::fs::write(&file, text).unwrap();
            (Scenario::load(file).unwrap().run_into(&results).unwrap(), results)
        };
        // Where anything can be switched no limits are twins, even if it never is.
        let ((shared, shared_files), (plain, plain_files)) = (run("shared", ""), run("plain", FUSE));
        for table in ["series.csv", "violations.csv"] {
            let (shared, plain) = (cells(&shared_files.join(table)), cells(&plain_files.join(table)));
            assert_eq!(shared.len(), plain.len(), "{table} of seed {seed}");
            for (shared, plain) in shared.iter().zip(&plain).filter(|(shared, plain)| shared != plain) {
                assert_close(shared.parse().unwrap(), plain.parse().unwrap(), (table, seed));
            }
        }
        assert_eq!((shared.overloads, shared.overloaded_ticks), (plain.overloads, plain.overloaded_ticks));
        for (shared, plain) in shared.limits.iter().zip(&plain.limits) {
            assert_close(shared.peak_loading, plain.peak_loading, (&plain.name, seed));
        }
        assert!(shared.peak_loading > 0.5, "{code} left seed {seed} at {}", shared.peak_loading);
        overloads += shared.overloads;
    }
    assert!(overloads > 50, "{overloads}");
}
