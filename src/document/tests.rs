use std::fs;

use gridbit_engine::Time;
use gridbit_input::settings::Raw;
use gridbit_models::check::PerUser;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde::Deserialize;

use super::*;

const STREET: &str = r#"// A street.
Scenario(
    version: 1,
    name: "Café", // as on the map
    tick: "1s",
    supplier: (
        code: Tracking,
        guard: Auto,
    ),
    users: [
        (count: 4, kw: Each([1, 2, 3]), file: "data\new.csv"),
        (count: 5, kw: Uniform(5, 15)) /* last */
    ],
)
"#;

#[derive(Debug, Default, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
struct Scenario {
    version: u32,
    name: String,
    tick: Time,
    supplier: Option<Supplier>,
    users: Vec<Group>,
}

#[derive(Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
struct Supplier {
    code: Raw,
    guard: Raw,
}

#[derive(Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
struct Group {
    count: usize,
    kw: PerUser<f64>,
    file: Option<String>,
}

fn document(text: &str) -> Document {
    Document::from_text(Path::new("cases/street.ron"), text)
}

fn complaint(document: &Document) -> String {
    document.parse::<Scenario>().unwrap_err().to_string()
}

#[track_caller]
fn assert_says(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(message.contains(part), "no {part:?} in:\n{message}");
    }
}

#[test]
fn a_fault_is_shown_in_its_line() {
    let expected = "\
error: users.1.cuont: there is no field `cuont`
  --> cases/street.ron:12:10
   |
12 |         (cuont: 5, kw: Uniform(5, 15)) /* last */
   |          ^^^^^^^^
   |
   = help: did you mean `count`?";
    assert_eq!(complaint(&document(&STREET.replace("count: 5", "cuont: 5"))), expected);
}

#[test]
fn problems_are_shown_together_at_their_nearest_present_parent() {
    let paths = ["users.0.kw.2", "users.1.kw.1", "supplier.code.step", "channel.latency", ""];
    let error = document(STREET).explain(paths.map(|path| Problem::new(path, "bad", "fix")).to_vec());
    assert_says(&error.to_string(), &[".ron:11:36", ".ron:12:35", ".ron:7:9", ".ron:2:1", "channel.latency: bad"]);
}

#[test]
fn many_findings_end_in_a_count() {
    let error = document(STREET).explain(vec![Problem::new("tick", "bad", "fix"); 25]);
    let message = error.and(InputError::new("worse", "fix")).to_string();
    assert_eq!(message.matches("error:").count(), 20);
    assert!(message.ends_with("and at least 6 more"), "{message}");
}

#[test]
fn a_fault_in_another_file_names_it() {
    let error = InputError::in_file(Path::new("base.csv"), Some(7), "no number", "fix it");
    assert_says(&error.to_string(), &["error: no number", "--> base.csv:7", "help: fix it"]);
}

#[test]
fn reads_a_million_entries_and_trims_their_line() {
    let text = format!("(users: [(count: 1, kw: Each([{}]))])", "1.5, 2, ".repeat(500_000));
    let scenario: Scenario = document(&text).parse().unwrap();
    assert_eq!(scenario.users[0].kw, PerUser::Each([1.5, 2.0].repeat(500_000)));
    let message = document(&text).explain(vec![Problem::new("users.0.kw.999998", "bad", "fix")]).to_string();
    assert!(message.len() < 600, "{}", message.len());
    assert_says(&message, &[&format!(":1:{}", 31 + 8 * 499_999)]);
}

#[test]
fn the_way_a_file_was_saved_does_not_matter() {
    let expected: Scenario = document(STREET).parse().unwrap();
    assert_eq!(expected.users[0].file.as_deref(), Some(r"data\new.csv"));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a street.ron");
    for bytes in [
        format!("\u{feff}{STREET}").into_bytes(),
        STREET.replace('\n', "\r\n").into_bytes(),
        STREET.replace('\n', "\r").into_bytes(),
        STREET.replace(' ', "\u{a0}").into_bytes(),
        format!("#![enable(implicit_some)]\n{STREET}").into_bytes(),
        format!("\u{feff}{STREET}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        STREET.chars().map(|c| c as u8).collect(),
    ] {
        fs::write(&path, bytes).unwrap();
        assert_eq!(Document::read(&path).unwrap().parse::<Scenario>().unwrap(), expected);
    }
    let missing = Document::read(&folder.path().join("a stret.ron")).unwrap_err();
    assert_says(&missing.to_string(), &["there is no file", "did you mean", "a street.ron"]);
}

#[test]
fn whole_file_faults_are_named() {
    assert_says(&complaint(&document("")), &["the file is empty", "street.ron"]);
    assert_says(&complaint(&document("Scenaro()")), &["`Scenario(...)`"]);
    assert_says(&complaint(&document("(novel: 1, version: 2)")), &["version 2", "newer Gridbit"]);
    assert_says(&complaint(&document(&STREET.replace("Auto,\n    ),", "Auto,"))), &["never closed", ".ron:6:15"]);
}

#[test]
fn paths_are_relative_to_the_file() {
    assert_eq!(document("").resolve(r"..\data\base.csv"), Path::new("cases/../data/base.csv"));
}

#[test]
fn set_writes_ron_and_keeps_lines_and_comments() {
    for (path, value, read_at, expected) in [
        ("users.0.count", "80", "users.0.count", "80"),
        ("users.0.kw.1", "-2.5", "users.0.kw", "Each([1, -2.5, 3])"),
        ("users.0.kw.3", "4", "users.0.kw", "Each([1, 2, 3, 4])"),
        ("users.1.kw.1", "20", "users.1.kw", "Uniform(5, 20)"),
        ("users.2", "(count: 1)", "users.2.count", "1"),
        ("users.2.count", "1", "users.2", "(count: 1)"),
        ("users.1.lag", "Uniform(1s,5 s)", "users.1.lag", r#"Uniform("1s","5 s")"#),
        ("users.1.at", "Bus(632)", "users.1.at", r#"Bus("632")"#),
        ("users.0.file", r"C:\new (2).csv", "users.0.file", r#""C:\\new (2).csv""#),
        ("channel.latency", "3s", "channel", r#"(latency: "3s")"#),
        ("a.b.0.c", "true", "a", "(b: [(c: true)])"),
        ("tick", "1.5 h", "tick", r#""1.5 h""#),
        ("tick", "\"2s\"", "tick", r#""2s""#),
        ("name", "My street, no. 5", "name", r#""My street, no. 5""#),
        ("name", "Main", "name", r#""Main""#),
        ("supplier.guard", "Off", "supplier.guard", "Off"),
        ("supplier.guard", "Assume(latency: 2s)", "supplier.guard", r#"Assume(latency: "2s")"#),
        ("supplier.guard.latency", "2s", "supplier.guard", r#"Assume(latency: "2s")"#),
        ("supplier.code.step", "0.1", "supplier.code", "Tracking(step: 0.1)"),
        ("supplier", "(code: A, // c\n guard: B)", "supplier", "(code: A, guard: B)"),
    ] {
        let mut street = document(STREET);
        street.set(path, value).unwrap();
        assert_eq!(street.get(read_at).as_deref(), Some(expected), "{path}={value}");
        assert_eq!(street.text().lines().count(), STREET.lines().count());
        assert_says(street.text(), &["// as on the map", "/* last */"]);
    }
}

#[test]
fn a_refused_set_changes_nothing() {
    for (path, value, words) in [
        ("version", "1, seed: 2", "more than one value"),
        ("version", "1,5", "decimal comma"),
        ("version", "1)", "closes no bracket"),
        ("version", "", "value is missing"),
        ("supplier.code", "Tracking(step: 0.1", "never closed"),
        ("supplier.code", "Tracking(step=0.1)", "write a colon"),
        ("users.3.count", "1", "no entry 3; its length is 2"),
        ("users.count", "1", "`users.0.count`"),
        ("users.1.kw.2", "1", "has no `2`"),
        ("events.1.kw", "1", "no entry 1"),
        ("tick.unit", "1", "a single value"),
        ("users[0].count", "1", "not a path"),
        ("", "1", "not a path"),
        (&["a"; 100].join("."), "1", "nested"),
    ] {
        let mut street = document(STREET);
        assert_says(&street.set(path, value).unwrap_err().to_string(), &["--set", words]);
        assert_eq!(street.text(), STREET);
    }
}

#[test]
fn only_a_value_from_set_is_blamed_on_it() {
    let mut street = document(STREET);
    street.set("users.1.count", "2.5").unwrap();
    street.set("name", "A much longer name").unwrap();
    street.remove("users.0").unwrap();
    assert_says(&complaint(&street), &["users.0.count", "`--set users.1.count=2.5`", ".ron:12:"]);
    assert!(!street.explain(vec![Problem::new("users.0.kw", "bad", "fix")]).to_string().contains("--set"));
    street.set("users.0.count", "2").unwrap();
    street.set("chanel.latency", "3s").unwrap();
    assert_says(&complaint(&street), &["no field `chanel`", "`--set chanel.latency=3s`"]);
}

#[test]
fn remove_takes_out_a_field_or_an_entry() {
    let mut street = document(STREET);
    for path in ["supplier", "users.1", "users.0.kw.0", "users.0.file"] {
        street.remove(path).unwrap();
    }
    let scenario: Scenario = street.parse().unwrap();
    assert_eq!(scenario.supplier, None);
    assert_eq!(scenario.users, [Group { count: 4, kw: PerUser::Each(vec![2.0, 3.0]), file: None }]);
    assert_eq!(street.text().lines().count(), STREET.lines().count());
    assert!(street.remove("supplier").is_err());
}

const PIECES: &[&str] = &[
    "", "(", ")", "[", "]", "{", "}", ",", ":", "\"", "'", "\\", "/*", "*/", "//", "\n", "\r", "\t", " ", "#", "#![",
    "r#", "r", "é", "“", "\u{a0}", "\u{301}", "\0", "1", "-", ".", "..", "1s", "_", "Some(", "None", "inf", "Each",
    "a:", "()",
];
const PATHS: &[&str] = &["", "name", "tick", "users", "users.0.kw.1", "users.2", "supplier.guard.lag", "a.0.b", "0"];

fn pieces() -> impl Strategy<Value = String> {
    prop::collection::vec(select(PIECES), 0..4).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..Default::default()
    })]

    #[test]
    fn a_mutated_document_is_read_or_explained(
        mutations in prop::collection::vec((any::<Index>(), 0..6_usize, pieces()), 0..4),
        (path, value, removed) in (select(PATHS), pieces(), select(PATHS)),
    ) {
        let mut chars: Vec<char> = STREET.chars().collect();
        for (at, length, text) in mutations {
            let start = at.index(chars.len());
            chars.splice(start..chars.len().min(start + length), text.chars());
        }
        let mut mutant = document(&String::from_iter(chars));
        let explained = mutant.explain(vec![Problem::new(path, "bad", "fix")]);
        let before = mutant.parse::<Scenario>().err();
        let set = mutant.set(path, &value).err();
        prop_assert!(set.is_some() || mutant.get(path).is_some());
        let removal = mutant.remove(removed).err();
        prop_assert!(removal.is_some() || syntax::check(mutant.text()).is_ok());
        for error in [Some(explained), before, set, removal, mutant.parse::<Scenario>().err()].into_iter().flatten() {
            prop_assert!(error.to_string().contains("help: "));
        }
    }
}
