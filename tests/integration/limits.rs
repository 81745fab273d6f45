//! Input beyond a limit, or beyond the memory that there is, is refused. The manual states the limits truly.

use std::fs::{self, File};
use std::path::Path;

use gridbit::Scenario;
use gridbit_formats::caps as files;
use gridbit_input::caps as scenario;

use crate::rig::{Rig, assert_mentions};
use crate::support::gridbit;

const PAGE: &str = include_str!("../../docs/limits.md");

/// What the command says as it refuses.
#[track_caller]
fn refusal(folder: &Path, command: &str) -> String {
    let ended = gridbit(folder, &command.split(' ').collect::<Vec<_>>());
    assert_eq!(ended.status, 2, "{command}: {}", ended.stderr);
    ended.stderr
}

/// The message for a file of this name and content, which `flow` or `profile` reads.
#[track_caller]
fn file_refusal(name: &str, content: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), content).unwrap();
    refusal(folder.path(), &format!("{} {name}", if name.ends_with("csv") { "profile" } else { "flow" }))
}

fn network_with(generators: usize, nodes: usize) -> String {
    let generator = |index| {
        format!(r#"(name: "{index}", bus: "a", across: [(1, 0)], kv: 1, kw: 1, kvar: 0, holds_voltage: (v_pu: 1)),"#)
    };
    format!(
        r#"Network(version: 1, buses: [(name: "a", base_kv: 1)], generators: [{}],
            sources: [(name: "a", at: (bus: "a", nodes: [{}]), kv: 1, angles_deg: [0])])"#,
        (0..generators).map(generator).collect::<String>(),
        "1,".repeat(nodes),
    )
}

#[test]
fn the_page_states_each_limit_as_it_is() {
    let rig = Rig::forty_users(&[]);
    let study = |options: &str| refusal(rig.folder(), &format!("sweep case.ron {options}"));
    let changed = |changes: &[&str]| Rig::forty_users(changes).refusal();
    let [count, mega] = [|count| count as u64, |bytes| bytes as u64 / 1_000_000];
    // A limit that is public is compared with its constant, and any other must be in the message of a refusal.
    let constants = [
        ("Users, over", count(scenario::MOST_USERS)),
        ("Groups", count(scenario::MOST_GROUPS)),
        ("Events", count(scenario::MOST_EVENTS)),
        ("Ticks |", scenario::MOST_TICKS),
        ("Years", scenario::LONGEST_RUN.hours() as u64 / (366 * 24)),
        ("Ticks that", scenario::LONGEST_DELAY_TICKS),
        ("Bits and readings", scenario::MOST_IN_TRANSIT),
        ("Buses", count(scenario::MOST_BUSES)),
        ("Rows of a profile", count(scenario::MOST_PROFILE_ROWS)),
        ("Megabytes of a scenario", mega(files::MOST_FILE_BYTES as usize)),
        ("Megabytes of a CSV", mega(files::MOST_TABLE_BYTES as usize)),
        ("Rows of a list", count(files::MOST_LIST_ROWS)),
        ("Columns", count(files::MOST_COLUMNS)),
        ("Megabytes of one row", mega(files::MOST_ROW_BYTES as usize)),
        ("Meters |", count(files::MOST_METERS)),
        ("Values of all", count(files::MOST_METER_VALUES)),
        ("Sheets", count(files::MOST_SHEETS)),
        ("Objects |", count(files::MOST_OBJECTS)),
        ("Objects in", count(files::MOST_SOLVED_OBJECTS)),
        ("Phases", count(files::MOST_PARTS)),
        ("Depth of includes", count(files::MOST_INCLUDE_DEPTH)),
        ("Files read", count(files::MOST_READS)),
        ("Megabytes read", mega(files::MOST_BYTES_READ as usize)),
        ("Lines played", count(files::MOST_EDITS)),
        ("Values in the shapes", count(files::MOST_SHAPE_VALUES)),
        ("Entries of a matrix", count(files::MOST_ENTRIES)),
        ("Depth of brackets and", count(files::MOST_NESTING)),
    ];
    let messages = [
        ("Visits", changed(&["duration=5000d", "users=[EvCharger(count: 9000, daily: true)]"])),
        ("Users in", changed(&["users.0.count=5000", "series.users=[(group: 0), (group: 0)]"])),
        ("Depth of brackets, in", Scenario::from_text("a.ron", &"[".repeat(100_000)).check().unwrap_err().to_string()),
        ("Conductors", file_refusal("a.ron", &network_with(0, 99))),
        ("Generators", file_refusal("a.ron", &network_with(2001, 1))),
        ("Cells", study("--vary seed=1..1000:1 --vary users.0.count=1..1000:1")),
        ("Runs", study("--seeds 99999999999")),
        ("Jobs", study("--jobs 99999")),
    ];
    let (table, _) = PAGE.split_once("\n## ").unwrap();
    let rows: Vec<&str> = table.lines().filter(|line| line.starts_with('|')).skip(2).collect();
    let stated = |start: &str| -> u64 {
        let row = rows.iter().find(|row| row.contains(&format!("| {start}"))).unwrap();
        row.rsplit('|').nth(1).unwrap().trim().replace(',', "").parse().unwrap()
    };
    assert_eq!(rows.len(), constants.len() + messages.len());
    constants.iter().for_each(|(start, limit)| assert_eq!(stated(start), *limit, "{start}"));
    for (start, message) in messages {
        let figure = stated(start).to_string();
        assert!(message.split(|c: char| !c.is_ascii_digit()).any(|word| word == figure), "{start}: {message}");
    }
}

#[test]
fn a_scenario_beyond_a_limit_is_refused() {
    let repeated = r#"base_load_kw=Profile(file: "base.csv", repeat: true)"#;
    for (changes, words) in [
        (&["users.0.count=20000001"][..], "more than 20000000 users"),
        (&["users.0.count=18446744073709551615", "feeder=BaranWu33", "users.0.at=EveryBus"], "more than 20000000"),
        (&["tick=1ms", "duration=12d"], "the limit is 1000000000"),
        (&["tick=1d", "duration=1e10s"], "hundred years"),
        (&["channel.latency=2d"], "more than 100000 ticks"),
        (&["feeder=Radial(buses: 1000001)"], "to 1000000"),
        (&["duration=400d", repeated], "more than 33000000 rows"),
    ] {
        let rig = Rig::forty_users(changes).with_profile("base.csv", &[(0.0, 1.0), (1.0, 2.0)]);
        assert_mentions(&rig.refusal(), &[words]);
    }
    let text = fs::read_to_string(Rig::forty_users(&[]).folder().join("case.ron")).unwrap();
    let many_groups = text.replace("users: [", &format!("users: [{}", "Solar,".repeat(scenario::MOST_GROUPS)));
    assert_mentions(&Rig::new(&many_groups).refusal(), &["50001 groups, and the limit is 50000"]);
}

#[test]
fn a_file_beyond_its_limit_is_refused_unread() {
    let folder = tempfile::tempdir().unwrap();
    for (command, most_bytes) in
        [("run", files::MOST_FILE_BYTES), ("flow", files::MOST_FILE_BYTES), ("profile", files::MOST_TABLE_BYTES)]
    {
        File::create(folder.path().join("large.txt")).unwrap().set_len(most_bytes + 1).unwrap();
        let limit = format!("the limit is {} MB", most_bytes / 1_000_000);
        assert_mentions(&refusal(folder.path(), &format!("{command} large.txt")), &["large.txt", &limit]);
    }
}

#[test]
fn one_row_cannot_take_the_whole_file() {
    let rows = "time_s,kw\n0,1\n1,2\n";
    for endless in [",".repeat(20_000), "9".repeat(2_100_000)] {
        assert_mentions(&file_refusal("a.csv", &format!("{rows}{endless}")), &["a.csv:4", "16384 cells or 2 MB"]);
    }
}

/// Each island costs a search among all the buses, which took minutes.
#[test]
fn checking_stops_once_there_are_more_problems_than_are_shown() {
    let branch = |bus| format!(r#"(from: "s", to: "fed{bus}"), (from: "cut{bus}", to: "off{bus}"),"#);
    let rig = Rig::forty_users(&[r#"feeder=File(path: "tree.ron")"#]);
    let tree = format!(r#"Tree(source: "s", branches: [{}])"#, (0..2000).map(branch).collect::<String>());
    fs::write(rig.folder().join("tree.ron"), tree).unwrap();
    assert_mentions(&rig.refusal(), &["no path leads", "and at least 30 more"]);
}

#[test]
fn a_later_version_of_any_stored_format_is_refused() {
    let rig = Rig::forty_users(&[]);
    let scenario = fs::read_to_string(rig.folder().join("case.ron")).unwrap();
    fs::create_dir(rig.folder().join("store")).unwrap();
    let with_feeder = "run case.ron --set feeder=File(path:later.ron)";
    for (name, text, command) in [
        ("later.ron", &*scenario.replace("version: 1", "novel: 1, version: 2"), "run later.ron"),
        ("later.ron", "Tree(novel: 1, version: 2)", with_feeder),
        ("later.ron", "Network(novel: 1, version: 2)", with_feeder),
        ("later.ron", "Network(novel: 1, version: 2)", "flow later.ron"),
        ("store/runs.jsonl", "{\"novel\":1,\"version\":2}\n", "sweep case.ron --out store"),
    ] {
        fs::write(rig.folder().join(name), text).unwrap();
        assert_mentions(&refusal(rig.folder(), command), &["has version 2", "install a newer Gridbit"]);
        assert_eq!(fs::read_to_string(rig.folder().join(name)).unwrap(), text);
    }
}

/// Each of these is within the limits, and needs more than the cap.
#[cfg(target_os = "linux")]
#[test]
fn a_lack_of_memory_is_a_refusal_and_not_an_abort() {
    let rig = Rig::forty_users(&[]).with_profile("base.csv", &[(0.0, 1.0), (1.0, 2.0)]);
    let copies: String = (0..30_000).map(|index| format!("New Linecode.c{index} like=c\n")).collect();
    for (name, text) in [
        ("list.ron", format!("Network(version: 1, lines: [{}])", "(),".repeat(600_000))),
        ("copies.dss", format!("New Circuit.a\nNew Linecode.c nphases=32\n{copies}")),
        ("list.dss", format!("New Loadshape.a mult=({})", "1 ".repeat(4_000_000))),
        ("zeros.m", "a = zeros(4000, 4000);".to_owned()),
        ("rows.json", format!(r#"{{"bus": {{"data": [{}[]]}}}}"#, "[1],".repeat(2_000_000))),
    ] {
        fs::write(rig.folder().join(name), text).unwrap();
    }
    File::create(rig.folder().join("large.csv")).unwrap().set_len(files::MOST_TABLE_BYTES).unwrap();
    for command in [
        "run case.ron --set users.0.count=20000000",
        "run case.ron --set users=[EvCharger(count:9000,daily:true)] --set duration=4000d",
        "run case.ron --set base_load_kw=Profile(file:base.csv,repeat:true) --set duration=365d",
        "run case.ron --set users=[Solar,Solar,Solar] --set tick=1h --set duration=36000d",
        "flow Radial(buses:1000000)",
        "flow Radial(buses:50000)",
        "flow list.ron",
        "flow copies.dss",
        "flow list.dss",
        "flow zeros.m",
        "flow rows.json",
        "profile large.csv",
    ] {
        let mut capped = std::process::Command::new("sh");
        capped.args(["-c", r#"ulimit -v 500000 && exec "$@""#, "sh", env!("CARGO_BIN_EXE_gridbit")]);
        let ended = capped.args(command.split(' ')).current_dir(rig.folder()).output().unwrap();
        let message = String::from_utf8_lossy(&ended.stderr);
        assert!(ended.status.code() == Some(2) && message.contains("not enough memory"), "{command}: {message}");
    }
}
