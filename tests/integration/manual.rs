//! What the manual shows is what the program does.
//!
//! Each page is followed in a folder of its own, which has a copy of `scenarios/`. A block that follows "as `NAME`:" is
//! saved, each `gridbit` command is run, and the lines of a `text` block must be in what the command before it printed.

use std::fs;
use std::path::{Path, PathBuf};

use gridbit::Scenario;

use crate::support::{Ended, gridbit};

struct Block<'a> {
    language: &'a str,
    text: &'a str,
    saved_as: Option<&'a str>,
}

fn blocks(page: &str) -> Vec<Block<'_>> {
    let parts: Vec<&str> = page.split("```").collect();
    let blocks = parts.as_chunks().0.iter().map(|[prose, fenced]| {
        let (language, text) = fenced.split_once('\n').unwrap();
        let saved_as = prose.trim_end().strip_suffix("`:").and_then(|it| Some(it.rsplit_once(" as `")?.1));
        Block { language, text, saved_as }
    });
    blocks.collect()
}

fn first_block<'a>(page: &'a str, language: &str) -> &'a str {
    blocks(page).iter().find(|block| block.language == language).unwrap().text
}

fn files_in(folder: &str) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// Gives how many commands were run.
fn follow(page: &str) -> usize {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("scenarios")).unwrap();
    files_in("scenarios").for_each(|path| _ = fs::copy(&path, folder.path().join(&path)).unwrap());
    let mut ended: Vec<Ended> = Vec::new();
    for Block { language, text, saved_as } in blocks(page) {
        match (language, saved_as) {
            (_, Some(name)) => fs::write(folder.path().join(name), text).unwrap(),
            ("sh", _) => {
                for line in text.lines().filter_map(|line| line.strip_prefix("gridbit ")) {
                    let words = shlex::split(line).unwrap();
                    let last = gridbit(&folder, &words.iter().map(String::as_str).collect::<Vec<_>>());
                    let shows_failure = ["FAIL", "FOUND"].iter().any(|word| last.stdout.starts_with(word));
                    assert_eq!(last.status, i32::from(shows_failure), "gridbit {line}\n{}{}", last.stdout, last.stderr);
                    ended.push(last);
                }
            }
            ("text", _) => assert_shows(&ended.last().unwrap().stdout, text),
            _ => {}
        }
    }
    ended.len()
}

fn assert_shows(output: &str, lines: &str) {
    lines.lines().for_each(|line| assert!(output.contains(line), "{line}\nis not in\n{output}"));
}

fn pages() -> impl Iterator<Item = (PathBuf, String)> {
    let paths = files_in("docs").filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    paths.chain(["README.md".into()]).map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
}

#[test]
fn every_command_in_the_manual_does_what_it_shows() {
    let manual = pages().filter(|(path, _)| path.starts_with("docs"));
    let (run, shown): (Vec<_>, Vec<_>) = manual.map(|(_, it)| (follow(&it), it.matches("\ngridbit ").count())).unzip();
    assert_eq!(run, shown);
    assert!(run.iter().sum::<usize>() > 10);
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        let kept = heading
            .trim_start_matches(['#', ' '])
            .replace(|c: char| !c.is_alphanumeric() && !matches!(c, ' ' | '-'), "");
        kept.replace(' ', "-").to_lowercase()
    };
    for (path, page) in pages() {
        let links = page.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_heading = |text: String| text.lines().any(|line| line.starts_with('#') && anchor(line) == heading);
            let is_sound = target.exists() && (heading.is_empty() || has_heading(fs::read_to_string(target).unwrap()));
            assert!(is_sound, "{}: {link}", path.display());
        }
    }
}

#[test]
fn the_reference_opens_with_a_scenario_that_passes() {
    let text = first_block(include_str!("../../docs/scenarios.md"), "ron");
    Scenario::from_text("reference.ron", text).run().unwrap().assert_passed();
}

#[test]
fn the_example_of_each_device_is_valid() {
    let users = first_block(include_str!("../../docs/devices.md"), "ron");
    let text = format!(
        r#"Scenario(version: 1, tick: "1s", duration: "16h", supplier: (capacity_kw: 300, code: Tracking), {users})"#
    );
    assert_eq!(Scenario::from_text(Path::new("scenarios/devices.ron"), &text).check().unwrap().users, 85);
}

#[test]
fn the_example_of_a_network_file_is_solved() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("farm.ron"), first_block(include_str!("../../docs/network-format.md"), "ron"))
        .unwrap();
    assert_eq!(gridbit(&folder, &["flow", "farm.ron"]).status, 0);
}

#[test]
fn every_field_of_a_network_file_is_in_the_manual() {
    let page = include_str!("../../docs/network-format.md");
    let files = files_in("powerflow/src/network").filter(|path| path.is_file());
    let sources: String = files.map(|path| fs::read_to_string(path).unwrap()).collect();
    let declared = sources.lines().filter_map(|line| Some(line.strip_prefix("    pub ")?.split_once(": ")?.0));
    // A `NetworkError` is no part of a file.
    let fields: Vec<_> = declared.filter(|name| !name.contains(' ') && !["cause", "remedy"].contains(name)).collect();
    assert!(fields.len() > 100);
    for field in fields {
        assert!(page.contains(&format!("`{field}`")) || page.contains(&format!("{field}: ")), "{field}");
    }
}

#[test]
fn the_readme_shows_lines_of_a_real_verdict() {
    let scenario = Scenario::load("scenarios/latency.ron").unwrap().set("expect", "[NoOverload]").unwrap();
    assert_shows(&scenario.run().unwrap().to_string(), first_block(include_str!("../../README.md"), "text"));
}
