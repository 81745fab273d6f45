//! Files give the same result however an editor saved them, and a near miss is named as such.

use std::fs;

use tempfile::TempDir;

use crate::rig::assert_mentions;
use crate::support::gridbit;

const SCENARIO: &str = r#"// Synthetic.
Scenario(
    version: 1, name: "Rue de l'Église", tick: "1.5 s", duration: "1 min 30 s",
    supplier: (capacity_kw: 90, code: Tracking()),
    base_load_kw: Profile(file: "données d'été\relevé.csv", column: "Zähler Süd"),
    feeder: File(path: "données d'été\\tronçon.ron"),
    users: [
        Flexible(count: 9, at: Bus("Süd 1"), utility: Quadratic(demand_kw: 9.5), max_kw: 10, lag: "2e0s"),
        EvCharger(at: Bus("Süd 1"), visits: File(path: "données d'été/arrivées.csv")),
    ],
)
"#;
const TREE: &str = r#"// Synthetic.
Tree(version: 1, source: "Müllerstraße", branches: [
    (from: "Müllerstraße", to: "Süd 1", limit_kw: Profile(file: "..\données d'été\relevé.csv", scale: 9)),
])
"#;
const MASTER: &str = "! Synthetic.\nNew Circuit.Müller basekv=0.4 bus1=Müllerstraße\n\
    Redirect \"câbles là\\tronçon.dss\"\nNew Load.Bäcker bus1=\"Süd 1\" kv=0.4 kw=20\n";
const FILES: [(&str, &str); 6] = [
    ("scénario d'été.ron", SCENARIO),
    ("données d'été/tronçon.ron", TREE),
    ("données d'été/relevé.csv", "Zeit;Zähler Süd [kW]\n00:00;5,5\n00:01;7,25\n00:02;6\n"),
    ("données d'été/arrivées.csv", "arrival,departure,energy_kwh,charger\n3 s,1 min,0.1,Bäcker\n"),
    ("données d'été/Maître.dss", MASTER),
    ("données d'été/câbles là/tronçon.dss", "! Synthetic.\nNew Line.Tronçon Müllerstraße \"Süd 1\" length=0.1\n"),
];
const ON_TREE: [&str; 3] = ["run", "scénario d'été.ron", "--json"];
const ON_NETWORK: [&str; 5] = ["run", "scénario d'été.ron", "--json", "--set", r"feeder.path=données d'été\Maître.dss"];

fn saved(save: impl Fn(&str) -> Vec<u8>) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (path, text) in FILES.map(|(name, text)| (folder.path().join(name), text)) {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, save(text)).unwrap();
    }
    folder
}

#[test]
fn every_encoding_and_line_end_gives_the_same_run() {
    let results = |folder: TempDir| {
        [&ON_TREE[..], &ON_NETWORK].map(|arguments| {
            let ended = gridbit(&folder, arguments);
            assert!(ended.status < 2, "{}", ended.stderr);
            ended.stdout
        })
    };
    let plain = results(saved(|text| text.into()));
    assert_mentions(&plain[0], &["Rue de l'Église", "Süd 1", "\"ticks\": 60"]);
    let encodings: [fn(&str) -> Vec<u8>; 5] = [
        |text| format!("\u{feff}{text}").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        // These letters have the same numbers in Windows-1252.
        |text| text.chars().map(|letter| u8::try_from(letter).unwrap()).collect(),
    ];
    for (index, encode) in encodings.iter().enumerate() {
        for line_end in ["\n", "\r\n", "\r"] {
            assert_eq!(results(saved(|text| encode(&text.replace('\n', line_end)))), plain, "{index} {line_end:?}");
        }
    }
}

#[test]
fn a_near_miss_is_named() {
    let closes_loop = "    (from: \"Süd 1\", to: \"Müllerstraße\"),\n])";
    for (right, wrong, arguments, words) in [
        ("\"1.5 s\"", "“1.5 s”", &ON_TREE[..], &["d'été.ron:3:", "curly quotes"][..]),
        ("demand_kw: 9.5", "demand_kw: 9,5", &ON_TREE, &["d'été.ron:8:", "decimal comma"]),
        ("\"1.5 s\"", "\"1,5 s\"", &ON_TREE, &["tick", "decimal comma"]),
        ("\"1.5 s\"", "1.5s", &ON_TREE, &["needs quotes", "write \"1.5s\""]),
        ("\"1 min 30 s\"", "1 min 30 s", &ON_TREE, &["needs quotes", "write \"1 min 30 s\""]),
        ("\"1.5 s\"", "1.5", &ON_TREE, &["tick", "in quotes and with a unit"]),
        ("\"1.5 s\"", "\"1.5\"", &ON_TREE, &["tick", "no unit"]),
        ("Tracking", "Traking", &ON_TREE, &["did you mean `Tracking`"]),
        ("Bus(\"Süd 1\")", "Bus(\"Sud 1\")", &ON_TREE, &["no bus `Sud 1`", "did you mean `Süd 1`"]),
        ("Bus(\"Süd 1\")", "Bus(\"Sud 1\")", &ON_NETWORK, &["no bus `Sud 1`", "did you mean `süd 1`"]),
        ("\"Zähler Süd\"", "\"Zahler Sud\"", &ON_TREE, &["did you mean `Zähler Süd [kW]`"]),
        ("relevé.csv\", column", "releve.csv\", column", &ON_TREE, &["there is no file", "/relevé.csv`?"]),
        ("arrivées.csv", "arrivees.csv", &ON_TREE, &["there is no file", "/arrivées.csv`?"]),
        ("tronçon.ron", "troncon.ron", &ON_TREE, &["there is no file", "/tronçon.ron`?"]),
        ("tronçon.dss", "troncon.dss", &ON_NETWORK, &["Maître.dss:3", "there is no file", "/tronçon.dss`?"]),
        ("New Load", "New Laod", &ON_NETWORK, &["Maître.dss:4", "did you mean `load`"]),
        ("length=", "lenght=", &ON_NETWORK, &["tronçon.dss:2", "did you mean `length`"]),
        ("kw=20", "kw=20 daily=defualt", &ON_NETWORK, &["did you mean `default`"]),
        ("kw=20", "kw=“20”", &ON_NETWORK, &["Maître.dss:4", "curly quotes"]),
        ("kw=20", "kw=20,5", &ON_NETWORK, &["Maître.dss:4", "decimal comma"]),
        ("length=0.1", "length=0.1\nRedirect ..\\Maître.dss", &ON_NETWORK, &["tronçon.dss:3", "includes itself"]),
        ("\n])", closes_loop, &ON_TREE, &["tronçon.ron:3", "closes a loop"]),
    ] {
        let ended = gridbit(saved(|text| text.replace(right, wrong).into()).path(), arguments);
        assert_eq!(ended.status, 2, "{wrong}");
        assert_mentions(&ended.stderr, words);
    }
}
