//! MATPOWER, pandapower and RON feeders that are wrong get an error with a line, and never a panic.

use std::fs;

use gridbit_formats::feeder::{self, Error};
use gridbit_powerflow::{Network, PowerFlow};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::feeders::cases;

/// With no ending, so that the content must tell the format.
fn read(content: impl AsRef<[u8]>) -> Result<Network, Error> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("feeder"), content).unwrap();
    feeder::read(&folder.path().join("feeder"))
}

fn text_of(case: &str) -> String {
    fs::read_to_string(format!("tests/feeders/{case}")).unwrap()
}

/// Each edit replaces the first `old` by `new`, and must be blamed on that line.
fn assert_refused(case: &str, edits: &[(&str, &str, &str)]) {
    let text = text_of(case);
    for (old, new, cause) in edits {
        let line = text[..text.find(old).expect(old)].split('\n').count();
        let error = read(text.replacen(old, new, 1)).expect_err(new);
        assert!(error.cause.contains(cause) && error.line == Some(line), "{new} on line {line}: {error}");
    }
}

#[test]
fn matpower_faults_are_blamed_on_their_lines() {
    let statement = "summer = false;";
    let edits = [
        (statement, "mpc = scale_load(2, mpc);", "`mpc` has no value"),
        (statement, "mpc = toggle_dcline(1, 'on');", "not understood"),
        (statement, "system('touch file');", "`system` is not supported"),
        (statement, "eval('mpc.baseMVA = 1');", "`eval` is not supported"),
        (statement, "while 1, end", "`while` is not supported"),
        (statement, "mpc.bus(:, PD) *= 2;", "not supported"),
        (statement, "mpc.bus(:, PD) = [1 2];", "do not fit"),
        (statement, "x = mpc.bus(9, PD);", "subscript 9"),
        (statement, "x = mpc.bus * mpc.bus';", "between matrices"),
        (statement, "x = 2 + 3i;", "`i` is not understood"),
        (statement, "mpc.bus3p = [1 1]; summer = 0;", "would change the answer"),
        ("0.84", "0,84", "decimal comma"),
        ("1.6     0.77", "1.6", "this row has 12 entries"),
        ("1.6     0.77", "0 0", "both 0"),
        ("4  5  1.6", "4  6  1.6", "there is no bus 6"),
        ("4  1  275", "3  1  275", "already a bus 3"),
        ("4  1  275", "4  1  NaN", "PD is NaN"),
        ("4  1  275", "4  7  275", "BUS_TYPE is 7"),
    ];
    assert_refused("matpower/ohms_and_kilowatts/feeder.m", &edits);
}

#[test]
fn pandapower_faults_are_blamed_on_their_lines() {
    let facts = r#""svc": {"columns": ["bus", "in_service"], "index": [0], "data": [[2, true]]}, "f_hz""#;
    let edits = [
        ("\"f_hz\"", facts, "svc 0: this kind of element is not supported"),
        ("\"f_hz\"", "f_hz", "not the JSON"),
        ("\"user_pf_options\": {", "\"user_pf_options\": {\"distributed_slack\": true", "distributed_slack"),
        ("length_km", "length_m", "line 0: length_km is missing"),
        ("3.5,0.21", "3.5,\\\"0,21\\\"", "r_ohm_per_km is \"0,21\""),
        ("3.5,0.21", "3.5", "cells missing"),
        ("1,2,3.5", "1,99,3.5", "there is no bus 99"),
        ("11.0,0.35", "0.1,0.35", "vkr_percent exceeds"),
        ("0.02,0.07,0.02", "0.02,0.07,0.03", "differs with direction"),
    ];
    assert_refused("pandapower/equivalents/feeder.json", &edits);
    assert_refused("pandapower/tap_changers/feeder.json", &[("Symmetrical", "Symmetric", "tap_changer_type")]);
    assert_refused("pandapower/profiles/feeder.json", &[("\\\"sun\\\"", "\\\"moon\\\"", "no profile `moon`")]);
}

#[test]
fn files_read_alike_however_they_were_saved() {
    let matpower = text_of("matpower/ohms_and_kilowatts/feeder.m");
    let own = feeder::to_ron(&read(&matpower).unwrap());
    for text in [matpower, text_of("pandapower/injections/feeder.json"), own] {
        let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        for saved in [utf16, windows.into(), text.replace('\n', "\r").into()] {
            assert_eq!(read(saved).unwrap(), read(&text).unwrap());
        }
    }
}

#[test]
fn pandapower_networks_read_alike_however_they_were_wrapped() {
    let text = text_of("pandapower/injections/feeder.json");
    let mut wrapped: serde_json::Value = serde_json::from_str(&text).unwrap();
    let bare = wrapped["_object"].to_string();
    let with_nan = bare.replacen('{', r#"{"extra": [NaN, -Infinity], "#, 1);
    wrapped["_object"] = with_nan.as_str().into();
    for other in [bare, with_nan, wrapped.to_string()] {
        assert_eq!(read(other).unwrap(), read(&text).unwrap());
    }
}

const ODD_WORDS: [&str; 20] = [
    "", "0", "-1", "2", "1e308", "1e-308", "1e18", "NaN", "null", "true", "[", "]", "(", "'", "\"", "é", ":", "end",
    "\n", "...",
];

fn samples() -> Vec<String> {
    let texts = cases().into_iter().map(|case| fs::read_to_string(case).unwrap());
    // The few MATPOWER cases count thrice, having the most grammar.
    let with_others = |text: String| match text.starts_with("function") {
        true => vec![feeder::to_ron(&read(&text).unwrap()), text.clone(), text.clone(), text],
        false => vec![text],
    };
    texts.flat_map(with_others).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn mutated_feeders_give_an_error_or_finite_voltages(
        text in select(samples()),
        trials in prop::collection::vec(prop::collection::vec((any::<Index>(), any::<Index>(), 0..4), 1..4), 6),
    ) {
        for mutations in trials {
            let mut words: Vec<String> = text.split_inclusive([' ', ',', ';', '(', '[', '\n']).map(String::from).collect();
            words.retain(|word| word != " ");
            for (target, source, kind) in mutations {
                let (at, other) = (target.index(words.len()), source.index(words.len()));
                let ending = words[at].chars().last().unwrap_or(' ');
                match kind {
                    0 => words.swap(at, other),
                    1 => words[at] = words[other].clone(),
                    _ => words[at] = format!("{}{ending}", source.get(&ODD_WORDS)),
                }
            }
            match read(words.concat()).map(PowerFlow::new) {
                Err(error) => prop_assert!(!error.cause.is_empty() && !error.remedy.is_empty()),
                Ok(Err(error)) => prop_assert!(!error.cause.is_empty()),
                Ok(Ok(mut flow)) => {
                    if let Ok(solution) = flow.solve() {
                        prop_assert!(solution.voltages().all(|node| node.angle_deg.is_finite()));
                    }
                }
            }
        }
    }
}
