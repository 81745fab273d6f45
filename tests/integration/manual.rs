//! What the manual shows is what the program does.

use gridbit::Scenario;

/// The first fenced block of this language.
fn block<'a>(page: &'a str, language: &str) -> &'a str {
    let (_, from_block) = page.split_once(&format!("```{language}\n")).unwrap();
    from_block.split_once("```").unwrap().0
}

#[test]
fn the_reference_opens_with_a_scenario_that_passes() {
    let text = block(include_str!("../../docs/scenarios.md"), "ron");
    Scenario::from_text("reference.ron", text).run().unwrap().assert_passed();
}

#[test]
fn the_readme_shows_lines_of_a_real_verdict() {
    let scenario = Scenario::load("scenarios/latency.ron").unwrap().set("expect", "[NoOverload]").unwrap();
    let verdict = scenario.run().unwrap().to_string();
    for line in block(include_str!("../../README.md"), "text").lines() {
        assert!(verdict.contains(line), "{line}\nis not in\n{verdict}");
    }
}
