//! How settings are read, and what is said of those that cannot be.

use gridbit_engine::Time;
use serde::Deserialize;

use gridbit_input::settings::*;

use super::PerUser;

#[derive(Debug, Default, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    count: u32,
    step: Option<f64>,
    kw: PerUser<f64>,
    lag: PerUser<Time>,
    tick: Time,
    mode: Option<Mode>,
    modes: Vec<Mode>,
    inner: Option<Raw>,
    name: String,
    file: String,
}

#[derive(Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
enum Mode {
    Auto,
    Bus(String),
    Table(Vec<(f64, f64)>),
    Capacity { kw: f64 },
    Nested(Box<Settings>),
}

fn read(text: &str) -> Result<Settings, Problem> {
    Raw::new(text)?.parse()
}

#[test]
fn a_struct_is_read_under_any_name_or_none() {
    for text in ["Uncontrolled", "Uncontrolled()", "()", "/* a /* b */ */ Other ( ) // c", "Other // c"] {
        assert_eq!(read(text), Ok(Settings::default()), "{text}");
    }
    assert_eq!(read("Tracking(step: 2)").unwrap().step, Some(2.0));
}

#[test]
fn an_enum_keeps_its_name() {
    assert_eq!(Raw::new("Bus(\"north\")").unwrap().parse(), Ok(Mode::Bus("north".into())));
}

#[test]
fn only_structs_and_variants_have_names() {
    for (text, name) in [("// c\nProfile(a: 1)", Some("Profile")), ("5", None), ("inf", None), ("\"a\"", None)] {
        assert_eq!(Raw::new(text).unwrap().name(), name, "{text}");
    }
}

#[test]
fn fragments_nest() {
    let outer = read("A(inner: /* c */ B(inner: C // d\n, step: 0.1) // e\n)").unwrap().inner.unwrap();
    assert_eq!(outer.name(), Some("B"));
    let middle: Settings = outer.parse().unwrap();
    assert_eq!(middle.step, Some(0.1));
    assert_eq!(middle.inner.unwrap().parse(), Ok(Settings::default()));
}

#[test]
fn reads_each_per_user_form() {
    let settings = read("(kw: 0.1, lag: \"3s\")").unwrap();
    assert_eq!((settings.kw, settings.lag), (PerUser::Same(0.1), PerUser::Same(Time::from_secs(3))));
    let settings = read("(kw: Normal(1_000, 2.5), lag: Uniform(\"1s\", \"1min\"))").unwrap();
    assert_eq!(settings.kw, PerUser::Normal(1000.0, 2.5));
    assert_eq!(settings.lag, PerUser::Uniform(Time::from_secs(1), Time::from_secs(60)));
    assert_eq!(read("(kw: Each([1, -2e3, .5,]))").unwrap().kw, PerUser::Each(vec![1.0, -2000.0, 0.5]));
}

#[test]
fn a_mismatch_has_a_path_a_cause_and_a_remedy() {
    for (text, path, words) in [
        ("(cuont: 1)", "cuont", "no field `cuont`; did you mean `count`?"),
        ("(zzz: 1)", "zzz", "one of `count`, `step`"),
        ("(count: 40.5)", "count", "a whole number is needed here, not `40.5`"),
        ("(count: 1e6)", "count", "a whole number"),
        ("(count: -3)", "count", "0 or more"),
        ("(count: 99999999999)", "count", "too large"),
        ("(count: \"4\")", "count", "a whole number"),
        ("(step: \"4\")", "step", "a number is needed"),
        ("(step: Auto)", "step", "a number is needed"),
        ("(step: info)", "step", "a number is needed"),
        ("(name: north)", "name", "double quotes"),
        ("(tick: 1)", "tick", "a duration in quotes and with a unit"),
        ("(tick: \"1\")", "tick", "no unit; write \"1s\""),
        ("(tick: Uniform(\"1s\", \"2s\"))", "tick", "not `Uniform("),
        ("(tick: (a: 1))", "tick", "a duration"),
        ("(kw: Unifrom(1, 2))", "kw", "did you mean `Uniform`?"),
        ("(kw: Uniform(1))", "kw", "2 values are needed here, not 1"),
        ("(kw: Uniform(1,5, 2))", "kw", "too many values"),
        ("(kw: Uniform(1, \"2\"))", "kw.1", "a number"),
        ("(kw: Uniform(low: 1, high: 2))", "kw", "without field names"),
        ("(kw: Uniform)", "kw", "`Uniform(...)`"),
        ("(kw: Each([1, 2, x]))", "kw.2", "a number"),
        ("(kw: Each(1, 2))", "kw.0", "square brackets"),
        ("(kw: [1, 2])", "kw", "`Each("),
        ("(lag: Each([\"1s\", \"2\"]))", "lag.1", "no unit"),
        ("(mode: auto)", "mode", "did you mean `Auto`?"),
        ("(mode: \"Auto\")", "mode", "one of `Auto`, `Bus`"),
        ("(mode: (kw: 1))", "mode", "one of `Auto`, `Bus`"),
        ("(mode: 5)", "mode", "one of `Auto`, `Bus`"),
        ("(mode: Auto(kw: 1))", "mode", "`Auto` takes no settings"),
        ("(mode: Capacity(5))", "mode", "`field: value` with `kw`"),
        ("(mode: Table([(1, 2), (3, x)]))", "mode.1.1", "a number"),
        ("(mode: Some(Capacity(kw: x)))", "mode.kw", "a number"),
        ("(modes: Auto)", "modes", "a list"),
        ("(modes: [Auto, Capacity()])", "modes.1.kw", "`kw` is missing"),
        ("(modes: [Nested(kw: Each([1, ()]))])", "modes.0.kw.1", "a number"),
        ("(count: 1, count: 2)", "", "`count` is given twice"),
        ("5", "", "round brackets"),
    ] {
        let problem = read(text).unwrap_err();
        assert!(problem.path == path && problem.to_string().contains(words), "{text}: {problem}");
    }
}

#[test]
fn a_slip_is_named_and_marked() {
    for (text, marked, words) in [
        ("(name: “a”)", "“", "curly quotes"),
        ("(name: \"a”)", "\"a”)", "curly quotes"),
        ("(name: 'north')", "'", "single quotes"),
        ("(kw: 1,5)", "1,5", "decimal comma"),
        ("(tick: 1s)", "1s", "write \"1s\""),
        ("(tick: 1.5 h, a: 1)", "1.5 h", "write \"1.5 h\""),
        ("(kw: 200 kW)", "200 kW", "followed by a unit"),
        ("(kw: 200kW)", "200kW", "write `200` alone"),
        ("(kw: 200 000)", "200 000", "space"),
        ("(loss: 5%)", "%", "percent"),
        ("(a: 1\n b: 2)", "1", "comma is missing"),
        ("(a: 1 b: 2)", "1", "comma is missing"),
        ("(a: 1, b 2)", "b", "colon is missing"),
        ("(a = 1)", "=", "colon"),
        ("(a: 1, b = 1)", "=", "colon"),
        ("# c\n(a: 1)", "#", "`//`"),
        ("(a: 1, # c\n)", "#", "`//`"),
        ("(a: )", ")", "value is missing"),
        ("(\"a\": 1)", "\"a\"", "without quotes"),
        ("(a: [1, 2)", ")", "`[` on line 1 is not closed"),
        ("(a: [1,\n b: 2)", "b", "close that bracket with `]`"),
        ("(\n  a: B(c: 1,\n  d: 2,\n)", "(", "never closed"),
        ("(a: 1))", ")", "closes no bracket"),
        ("(a: 1), b: 2)", ",", "closes the whole value"),
        ("(a: \"x,\n b: \"y\")", "\"x,\n b: \"", "no closing quote"),
        ("(a: 1) /* c", "/* c", "never closed"),
        ("(name: \"a\\q\")", "\"a\\q\"", "backslash"),
        ("{\"a\": 1, \"a\": 2}", "\"a\"", "twice"),
        ("// c", "", "nothing to read"),
    ] {
        let mistake = syntax::check(text).unwrap_err();
        assert!(
            &text[mistake.span.clone()] == marked && mistake.problem.to_string().contains(words),
            "{text}: {mistake:?}"
        );
    }
}

#[test]
fn a_path_keeps_its_backslashes() {
    for (written, meant) in [
        (r#""data\base.csv""#, r"data\base.csv"),
        (r#""data\new.csv""#, r"data\new.csv"),
        (r#""..\trace.csv""#, r"..\trace.csv"),
        (r#""data\\new.csv""#, r"data\new.csv"),
        (r#""\\server\users\x.csv""#, r"\\server\users\x.csv"),
        (r#"r"data\new.csv""#, r"data\new.csv"),
        (r#""John\'s caf\u{e9}.csv""#, "John's café.csv"),
    ] {
        assert_eq!(read(&format!("(file: {written})")).unwrap().file, meant);
    }
    assert_eq!(read(r#"(name: "a\nb")"#).unwrap().name, "a\nb");
}

#[test]
fn nesting_is_refused_past_64() {
    let nest = |depth| Raw::new(&("[".repeat(depth) + &"]".repeat(depth)));
    assert!(nest(64).is_ok());
    for depth in [65, 1_000_000] {
        assert!(nest(depth).unwrap_err().cause.contains("more than 64 deep"));
    }
}

#[test]
fn offers_only_a_name_that_is_near() {
    let known = ["north", "south", "capacity_kw", "at", "b1"];
    for (name, meant) in [
        ("nort", Some("north")),
        ("SOUTH", Some("south")),
        ("capacity", Some("capacity_kw")),
        ("ta", Some("at")),
        ("east", None),
        ("", None),
    ] {
        assert_eq!(nearest(name, known), meant, "{name}");
    }
    let problem = unknown_name("at", "bus", "nort", known).under("users.0").under("");
    assert_eq!(problem, Problem::new("users.0.at", "there is no bus `nort`", "did you mean `north`?"));
}
