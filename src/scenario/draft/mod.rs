//! Drafts a commented study of a feeder: cars and heat pumps on its homes, through its peak day.
//!
//! The feeder is first played with no users. That shows which loads are homes, and which limits it breaks by itself.

mod homes;
mod limits;
mod text;

use std::path::{Component, Path, PathBuf};

use gridbit_input::settings::excerpt;
use homes::Homes;
use limits::Limits;
use text::{Part, quoted};

use super::{Plan, Scenario};
use crate::InputError;
use crate::document::Document;

/// A study that has passed the check.
pub(crate) struct Draft {
    pub(crate) text: String,
    /// What the feeder breaks with no users, and what was done about it. The comments have each of these too.
    pub(crate) caveats: Vec<String>,
    /// The feeder's files.
    pub(crate) inputs: Vec<PathBuf>,
}

impl Draft {
    /// A study of the file `feeder`, to be saved at `study`.
    pub(crate) fn of(feeder: &Path, study: &Path) -> Result<Self, InputError> {
        let trials = Trials::new(feeder)?;
        let first = trials.without_users(r#"duration: "1min","#, "")?;
        let own = &first.setup.parts().feeder;
        let mut span = if own.has_shapes() { Span::NoonToNoon } else { Span::Night };
        let (homes, limits) = match own.tree_outline() {
            Some(tree) if tree.buses == 0 => return Err(trials.refusal("this tree has no branch", "add one")),
            Some(tree) => {
                let homes = Homes::on_tree(tree);
                let limits = Limits::of_tree(tree, homes.count);
                (homes, limits)
            }
            None => {
                let homes = Homes::among(own.own_loads()).ok_or_else(|| {
                    trials.refusal("this feeder has no load that consumes, so it has no homes", "add its loads")
                })?;
                let play = |span: Span| trials.without_users(&span.part().fields, &limits::NARROW.fields());
                let played = match play(span) {
                    Err(_) if span == Span::NoonToNoon => {
                        span = Span::OneDate;
                        play(span)?
                    }
                    played => played?,
                };
                let limits = Limits::of_network(&played.setup.unaided(), own.has_ratings(), homes.supply);
                (homes, limits)
            }
        };
        let text = |path: &str, finding: Option<&String>| {
            let name = format!("Cars and heat pumps on {}{}", trials.feeder_name(), limits.in_title());
            let heading = format!("version: 1,\nname: {},\nseed: 1,\ntick: \"10s\",", quoted(&name));
            let (heading, feeder) = (Part::new([], heading), limits.feeder(path, finding));
            let users = homes.users(span.departure());
            let parts = [heading, span.part(), feeder, limits.supplier(), users, channel(), expectations()];
            text::scenario(study, &parts)
        };
        let plan = trials.plan(&text(&trials.path, None))?;
        let finding = plan.setup.uncontrolled_finding().map(|finding| {
            format!("The run will fail whatever the code does: {finding}. Correct the feeder, or its limits here.")
        });
        Ok(Self {
            text: text(&portable(&trials.path_from(study))?, finding.as_ref()),
            caveats: limits.caveats.iter().cloned().chain(finding).collect(),
            inputs: plan.inputs,
        })
    }
}

/// The time that the study covers.
#[derive(Clone, Copy, PartialEq)]
enum Span {
    Night,
    NoonToNoon,
    OneDate,
}

impl Span {
    fn part(self) -> Part {
        let (comment, start, duration) = match self {
            Self::Night => (
                "One night. The feeder has no time series, so any load of its own stays at its rated power, which \
                 leaves less room than a real night does.",
                r#""16:00""#,
                "16h",
            ),
            Self::NoonToNoon => (
                "From noon to noon, on the day on which the feeder's time series are highest.",
                r#"PeakDay("12:00")"#,
                "24h",
            ),
            Self::OneDate => (
                "The feeder's time series span no whole night, so the cars must be charged by midnight. That asks \
                 more than a real night does.",
                r#"PeakDay("00:00")"#,
                "24h",
            ),
        };
        Part::new([comment.to_owned()], format!("start: {start},\nduration: \"{duration}\","))
    }

    fn departure(self) -> &'static str {
        if self == Self::OneDate { "23:59" } else { "07:00" }
    }
}

fn channel() -> Part {
    let comment = "Assumed: a bit takes 3 s to arrive, and one in a hundred is lost.";
    Part::new([comment.to_owned()], "channel: (latency: \"3s\", loss: 0.01),")
}

fn expectations() -> Part {
    let comment = "A code could avoid every overload by serving nobody. So the cars must also get 99 % of their energy, \
                   and no home may be too cold for more than half an hour.";
    let fields = "expect: [NoOverload, EnergyMissing(at_most_share: 0.01), Discomfort(at_most: \"30min\")],";
    Part::new([comment.to_owned()], fields)
}

/// Scenarios of one feeder, which is read once for all of them.
struct Trials<'a> {
    /// As the user named it.
    feeder: &'a Path,
    /// From the root, since the study's folder may not exist yet.
    path: String,
    reader: Scenario,
}

impl<'a> Trials<'a> {
    const NAME: &'static str = "the drafted study";

    fn new(feeder: &'a Path) -> Result<Self, InputError> {
        // The file itself may be a link, whose own name and folder count.
        let path = resolved(feeder.parent().unwrap_or(Path::new(""))).join(feeder.file_name().unwrap_or_default());
        Ok(Self { feeder, path: portable(&path)?, reader: Scenario::from_text(Self::NAME, "") })
    }

    fn without_users(&self, day: &str, settings: &str) -> Result<Plan, InputError> {
        let path = quoted(&self.path);
        self.plan(&format!(
            r#"Scenario(version: 1, tick: "1min", {day} supplier: (capacity_kw: 1e9, code: Uncontrolled),
                feeder: File(path: {path}{settings}), users: [])"#
        ))
    }

    fn plan(&self, text: &str) -> Result<Plan, InputError> {
        let scenario = self.reader.with_document(Document::from_text(Path::new(Self::NAME), text));
        scenario.plan().map_err(|error| error.moved(Self::NAME, self.feeder))
    }

    /// Most OpenDSS feeders begin at a `Master.dss`, so there the folder tells which it is.
    fn feeder_name(&self) -> String {
        let path = Path::new(&self.path);
        let stem = path.file_stem().filter(|stem| !stem.eq_ignore_ascii_case("master"));
        excerpt(&stem.or_else(|| path.parent()?.file_name()).unwrap_or(path.as_os_str()).to_string_lossy())
    }

    fn refusal(&self, cause: &str, remedy: &str) -> InputError {
        InputError::in_file(self.feeder, None, cause, remedy)
    }

    /// The way to the feeder from the folder of `study`, or from the root if they share no folder.
    fn path_from(&self, study: &Path) -> PathBuf {
        let (from, to) = (resolved(study.parent().unwrap_or(Path::new(""))), Path::new(&self.path));
        let shared: Vec<_> = from.components().zip(to.components()).take_while(|(one, two)| one == two).collect();
        if !shared.iter().any(|(part, _)| matches!(part, Component::Normal(_))) {
            return to.to_owned();
        }
        let up = from.components().skip(shared.len()).map(|_| Component::ParentDir);
        up.chain(to.components().skip(shared.len())).collect()
    }
}

/// `folder` from the root, with no links in the part of it that exists.
fn resolved(folder: &Path) -> PathBuf {
    let mut path = std::env::current_dir().unwrap_or_default();
    for part in folder.components() {
        if part == Component::ParentDir {
            path.pop();
        } else {
            path.push(part);
        }
        // Windows resolves a path to a form that takes no forward slashes.
        if cfg!(unix) {
            path = path.canonicalize().unwrap_or(path);
        }
    }
    path
}

fn portable(path: &Path) -> Result<String, InputError> {
    let refusal =
        || InputError::in_file(path, None, "a scenario cannot hold this path, which is not Unicode", "rename it");
    Ok(path.to_str().ok_or_else(refusal)?.replace(std::path::MAIN_SEPARATOR, "/"))
}
