//! The layout of `docs/architecture.md`: crates and modules depend one way, and the kind of feeder stays behind its seam.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// Each crate's folder, and the inner crates that it may use.
const CRATES: [(&str, &[&str]); 7] = [
    ("engine", &[]),
    ("input", &["engine"]),
    ("powerflow", &["engine", "input"]),
    ("formats", &["engine", "input", "powerflow"]),
    ("models", &["engine", "input", "powerflow"]),
    (".", &["engine", "input", "powerflow", "formats", "models"]),
    ("python", &[]),
];

/// For each top-level module, the others that it uses.
type Uses = BTreeMap<String, BTreeSet<String>>;

#[test]
fn no_crate_has_modules_that_use_each_other_in_a_circle() {
    let circle_in = |(folder, _): &(&str, _)| Some(format!("{folder}/src: {}", circle(&uses(&sources(folder)))?));
    let circles: Vec<_> = CRATES.iter().filter_map(circle_in).collect();
    assert!(circles.is_empty(), "{circles:?}");
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    let circle_with = |file: &str, text: &str| {
        let root =
            "mod a; mod b; mod c; pub use a::{One, Two as Second}; pub use c::*; pub mod d { pub use crate::a::One; }";
        let sources = [("lib.rs", root), ("a.rs", "use crate::b::B;"), ("c/mod.rs", "use crate::a;"), (file, text)];
        circle(&uses(&sources.map(|(file, text)| (file.into(), text.to_owned()))))
    };
    for (file, text, expected) in [
        ("b.rs", "use crate::a::One;", "a b a"),
        ("b.rs", "use crate::{b::{X, Y}, a::{self, One}};", "a b a"),
        ("b.rs", "fn f() { assert!(crate::a::g()); }", "a b a"),
        ("b.rs", "use super::a;", "a b a"),
        ("b/mod.rs", "use super::a;", "a b a"),
        ("b/inner.rs", "use super::super::a;", "a b a"),
        ("b/inner.rs", "use super::{X, super::a};", "a b a"),
        ("b.rs", "mod inner { use super::super::a; }", "a b a"),
        ("b.rs", "use crate::One;", "a b a"),
        ("b.rs", "fn f(_: crate::Second) {}", "a b a"),
        ("b.rs", "use crate::*;", "a b a"),
        ("b.rs", "use crate::FromTheGlob;", "a b c a"),
        ("b.rs", "use crate::d::One;", "a b d a"),
    ] {
        assert_eq!(circle_with(file, text).as_deref(), Some(expected), "{file}: {text}");
    }
    for (file, text) in [
        ("b.rs", "/// See [`crate::a`].\nconst TEXT: &str = \"crate::a\"; // crate::a"),
        ("b.rs", "mod tests { use super::a; }"),
        ("b/inner.rs", "use super::a; pub(crate) fn f() {}"),
    ] {
        assert_eq!(circle_with(file, text), None, "{file}: {text}");
    }
}

#[test]
fn the_modules_of_models_use_only_those_that_the_manual_lists_before_them() {
    let page = fs::read_to_string("docs/architecture.md").unwrap();
    let section = page.split("\n## ").find(|section| section.starts_with("The modules of `models`")).unwrap();
    let order: Vec<&str> = section.lines().filter_map(|row| row.strip_prefix("| `")?.split('`').next()).collect();
    let uses = uses(&sources("models"));
    assert!(uses.keys().eq(BTreeSet::from_iter(order.iter().copied())), "the manual lists {order:?}");
    for (place, module) in order.iter().enumerate() {
        let later: Vec<_> = uses[*module].iter().filter(|used| !order[..place].contains(&used.as_str())).collect();
        assert!(later.is_empty(), "`{module}` uses {later:?}");
    }
}

#[test]
fn each_crate_uses_only_those_below_it() {
    for (folder, allowed) in CRATES {
        let manifest = fs::read_to_string(Path::new(folder).join("Cargo.toml")).unwrap();
        for used in manifest.lines().filter_map(|line| line.strip_prefix("gridbit-")?.split(['.', ' ']).next()) {
            assert!(allowed.contains(&used), "`{folder}` uses `{used}`");
        }
    }
}

#[test]
fn only_the_feeder_and_setting_up_ask_which_kind_of_feeder_it_is() {
    const NAMES: [&str; 5] = ["is_ac", "as_ac", "as_ac_mut", "ac_mut", "AcFeeder"];
    const ALLOWED: [&str; 4] = ["models/src/feeder", "models/src/setup", "./src/scenario", "./src/expect.rs"];
    let mut asking = Vec::new();
    for (folder, _) in CRATES {
        for (file, text) in sources(folder) {
            if identifiers(&tokens(&text)).iter().any(|name| NAMES.contains(&name.as_str())) {
                asking.push(Path::new(folder).join("src").join(file));
            }
        }
    }
    assert!(!asking.is_empty(), "the names have changed, so this test must follow them");
    asking.retain(|file| !ALLOWED.iter().any(|allowed| file.starts_with(allowed)));
    assert!(asking.is_empty(), "{asking:?}");
}

/// The Rust files of a crate, by their paths within `src`.
fn sources(folder: &str) -> Vec<(PathBuf, String)> {
    let root = Path::new(folder).join("src");
    let (mut pending, mut found) = (vec![root.clone()], Vec::new());
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|ending| ending == "rs") {
            found.push((path.strip_prefix(&root).unwrap().to_owned(), fs::read_to_string(&path).unwrap()));
        }
    }
    found
}

fn tokens(text: &str) -> Vec<TokenTree> {
    text.parse::<TokenStream>().unwrap().into_iter().collect()
}

fn inside(token: &TokenTree) -> Vec<TokenTree> {
    if let TokenTree::Group(group) = token { group.stream().into_iter().collect() } else { Vec::new() }
}

fn is(token: &TokenTree, text: &str) -> bool {
    !matches!(token, TokenTree::Group(_)) && token.to_string() == text
}

fn is_braced(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace)
}

fn identifiers(tokens: &[TokenTree]) -> Vec<String> {
    let of = |token: &TokenTree| match token {
        TokenTree::Ident(name) => vec![name.to_string()],
        _ => identifiers(&inside(token)),
    };
    tokens.iter().flat_map(of).collect()
}

fn uses(sources: &[(PathBuf, String)]) -> Uses {
    let root = tokens(&sources.iter().find(|(file, _)| file == Path::new("lib.rs")).unwrap().1);
    let modules: Vec<String> = root.windows(2).filter(|it| is(&it[0], "mod")).map(|it| it[1].to_string()).collect();
    let mut uses: Uses = modules.iter().map(|module| (module.clone(), BTreeSet::new())).collect();
    for (file, text) in sources {
        let mut module: Vec<String> = file.with_extension("").iter().map(|it| it.to_str().unwrap().into()).collect();
        module.retain(|part| part != "mod" && part != "lib");
        note_root_names(&tokens(text), &module, &mut uses);
    }
    for (module, names) in &mut uses {
        *names = names.iter().flat_map(|name| owners(name, &root, &modules)).filter(|it| it != module).collect();
    }
    uses
}

/// Notes the names of the crate's root that `tokens` refer to, under the top-level module that they are in.
fn note_root_names(tokens: &[TokenTree], module: &[String], uses: &mut Uses) {
    for (at, token) in tokens.iter().enumerate() {
        let starts_path = at == 0 || !is(&tokens[at - 1], ":") || at == 1 || !is(&tokens[at - 2], ":");
        if (is(token, "crate") || is(token, "super")) && starts_path && !module.is_empty() {
            uses.entry(module[0].clone()).or_default().extend(root_names(&tokens[at..], module.len()));
        } else if at >= 2 && is(&tokens[at - 2], "mod") && is_braced(token) {
            note_root_names(&inside(token), &[module, &[tokens[at - 1].to_string()]].concat(), uses);
        } else if let TokenTree::Group(_) = token {
            note_root_names(&inside(token), module, uses);
        }
    }
}

/// The names of the crate's root that a path or a `use` tree reaches from `depth` modules down.
fn root_names(path: &[TokenTree], depth: usize) -> Vec<String> {
    match path {
        [first, colon, _, rest @ ..] if is(first, "crate") && is(colon, ":") => root_names(rest, 0),
        [first, colon, _, rest @ ..] if is(first, "super") && is(colon, ":") => root_names(rest, depth - 1),
        [list, ..] if is_braced(list) => {
            inside(list).split(|token| is(token, ",")).flat_map(|branch| root_names(branch, depth)).collect()
        }
        [name, ..] if depth == 0 => vec![name.to_string()],
        _ => Vec::new(),
    }
}

/// The modules that a name of the crate's root may come from.
fn owners(name: &str, root: &[TokenTree], modules: &[String]) -> Vec<String> {
    if name == "*" || modules.iter().any(|module| module == name) {
        return modules.iter().filter(|module| name == "*" || *module == name).cloned().collect();
    }
    let is_named_in_root = identifiers(root).iter().any(|it| it == name);
    let exports = root.split(|token| is(token, ";")).filter_map(|item| {
        let tree = &item[item.iter().position(|token| is(token, "use"))?..];
        let (names, is_glob) = (identifiers(tree), is(tree.last()?, "*"));
        let exports_it = names.iter().any(|it| it == name) || is_glob && !is_named_in_root;
        names.into_iter().find(|it| exports_it && modules.contains(it))
    });
    exports.collect()
}

/// The modules of some circle, with the first again at the end.
fn circle(uses: &Uses) -> Option<String> {
    fn follow<'a>(uses: &'a Uses, trail: &[&'a str], cleared: &mut BTreeSet<&'a str>) -> Option<String> {
        let (&last, earlier) = trail.split_last()?;
        if let Some(start) = earlier.iter().position(|&module| module == last) {
            return Some(trail[start..].join(" "));
        }
        if !cleared.insert(last) {
            return None;
        }
        uses[last].iter().find_map(|next| follow(uses, &[trail, &[next.as_str()]].concat(), cleared))
    }
    let mut cleared = BTreeSet::new();
    uses.keys().find_map(|module| follow(uses, &[module], &mut cleared))
}
