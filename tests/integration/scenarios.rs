//! The scenarios that come with Gridbit do what their comments say.

use crate::support::gridbit;

#[test]
fn every_scenario_meets_its_expectations() {
    let ended = gridbit(".", &["test", "scenarios"]);
    assert_eq!(ended.status, 0, "{}{}", ended.stdout, ended.stderr);
}

#[test]
fn every_example_is_written_with_the_files_that_it_needs() {
    let listing = gridbit(".", &["new"]).stdout;
    let names: Vec<&str> = listing.lines().filter_map(|line| line.split(' ').next()).collect();
    assert!(names.contains(&"paper"));
    for name in names {
        let folder = tempfile::tempdir().unwrap();
        assert_eq!(gridbit(&folder, &["new", name]).status, 0);
        let checked = gridbit(&folder, &["check", &format!("{name}.ron")]);
        assert_eq!(checked.status, 0, "{}", checked.stderr);
    }
}
