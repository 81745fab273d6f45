//! Tells the other files in which pandapower stores a network. None is opened: loading a pickle runs its code.

use std::path::Path;

use gridbit_input::settings::Problem;

struct Format {
    name: &'static str,
    /// The function of pandapower that loads it.
    loader: &'static str,
    starts: &'static [&'static [u8]],
    endings: &'static [&'static str],
}

const FORMATS: [Format; 3] = [
    Format {
        name: "a Python pickle, which is never loaded since it can run any code",
        loader: "from_pickle",
        // Protocols 2 to 5 state their number. Earlier ones start with a dictionary or a class.
        starts: &[
            b"\x80\x02",
            b"\x80\x03",
            b"\x80\x04",
            b"\x80\x05",
            b"(dp0\n",
            b"}q\x00",
            b"ccopy_reg\n",
            b"cpandapower.",
        ],
        endings: &["p", "pkl", "pickle"],
    },
    Format {
        name: "an SQLite database, from which no feeder is read",
        loader: "from_sqlite",
        starts: &[b"SQLite format 3\0"],
        endings: &["db", "sqlite", "sqlite3"],
    },
    Format {
        name: "an Excel workbook or another archive, from which no feeder is read",
        loader: "from_excel",
        starts: &[b"PK\x03\x04", b"\xd0\xcf\x11\xe0"],
        endings: &["xlsx", "xls"],
    },
];

impl Format {
    fn refusal(&self, verb: &str) -> Problem {
        let remedy = format!(
            "if it holds a pandapower network and you trust it, load it with `{}` and save it with `to_json`",
            self.loader
        );
        Problem::new("", format!("this file {verb} {}", self.name), remedy)
    }
}

pub(in crate::feeder) fn other_format_by_content(bytes: &[u8]) -> Option<Problem> {
    let found = FORMATS.iter().find(|format| format.starts.iter().any(|start| bytes.starts_with(start)));
    found.map(|format| format.refusal("is"))
}

pub(in crate::feeder) fn other_format_by_ending(path: &Path) -> Option<Problem> {
    let ending = path.extension()?;
    let found = FORMATS.iter().find(|format| format.endings.iter().any(|own| ending.eq_ignore_ascii_case(own)));
    found.map(|format| format.refusal("is named as"))
}
