//! Checks a scenario's text, and makes of it the plan of one run.

use std::cell::RefCell;
use std::path::PathBuf;

use gridbit_engine::{Clock, Time};
use gridbit_input::caps::{LONGEST_RUN, MOST_EVENTS, MOST_GROUPS, MOST_TICKS, at_most};
use gridbit_input::settings::Problem;
use gridbit_models::check::{Allowed, Checker, Curve, Quantity, Remark};
use gridbit_models::feeder::Feeder;
use gridbit_models::setup::{ControlSettings, Events, Parts, Setup};
use gridbit_models::users::Group;

use super::Scenario;
use super::feeder::Loaded;
use super::file::{ChosenUsers, ScenarioFile, SeriesSettings};
use super::peak_day::PeakDayInputs;
use super::profiles::{Files, Frame};
use super::start::{self, Start};
use crate::expect::Expectation;
use crate::interrupt::Interrupt;
use crate::summary::Check;
use crate::{InputError, timing};

/// With two columns each, they still fit a spreadsheet.
const MOST_USERS_IN_SERIES: usize = 8000;

/// One run, checked and drawn.
pub(crate) struct Plan {
    pub(crate) setup: Setup,
    pub(crate) check: Check,
    pub(crate) expectations: Vec<Expectation>,
    pub(crate) series: Series,
    /// The scenario, with the changes that `set` made.
    pub(crate) text: String,
    /// Every file that was read, which no result may overwrite.
    pub(crate) inputs: Vec<PathBuf>,
    pub(crate) interrupt: Interrupt,
}

/// What is recorded besides the source.
pub(crate) struct Series {
    pub(crate) limits: Vec<usize>,
    /// Each AC quantity's number and heading.
    pub(crate) quantities: Vec<(usize, String)>,
    /// Group and user.
    pub(crate) users: Vec<(usize, usize)>,
    pub(crate) every_ticks: u64,
}

impl Scenario {
    pub(crate) fn plan(&self) -> Result<Plan, InputError> {
        self.files.serving(|| self.read_and_check())
    }

    fn read_and_check(&self) -> Result<Plan, InputError> {
        if self.document.holds_feeder() {
            let remedy =
                "name it in a scenario's `feeder: File(path: ...)`; `gridbit new` lists examples to start from";
            return Err(InputError::in_file(self.document.path(), None, "this is a feeder, not a scenario", remedy));
        }
        let mut stopwatch = timing::start();
        let file: ScenarioFile = self.document.parse()?;
        stopwatch.lap("reading the scenario");
        let refuse = |field: &str, problem: Problem| self.document.explain(vec![problem.under(field)]);
        at_most(file.users.len(), MOST_GROUPS, "groups").map_err(|problem| refuse("users", problem))?;
        at_most(file.events.len(), MOST_EVENTS, "events").map_err(|problem| refuse("events", problem))?;
        let seed = self.seed.unwrap_or(file.seed);
        let (timing_problems, tick, duration) = check_timing(&file);
        let calendar = start::calendar(file.time_zone.as_deref()).map_err(|problem| refuse("", problem))?;
        let start = file.start.as_ref().map(|raw| Start::read(raw, &calendar, duration)).transpose();
        let frame_on = |clock: Option<Clock>| Frame::new(clock, file.time_zone.clone(), duration);
        let (clock, remarks): (_, Vec<Remark>) = match start.map_err(|problem| refuse("start", problem))? {
            None => Default::default(),
            Some(Start::At(clock)) => (Some(clock), Vec::new()),
            Some(Start::PeakDay(daily)) => {
                let found = self
                    .peak_day_inputs(&file, frame_on(Some(daily.clone())), tick)?
                    .peak_day(daily, &calendar, duration);
                stopwatch.lap("finding the peak day");
                found.map(|(clock, remarks)| (Some(clock), remarks)).map_err(|problem| refuse("start", problem))?
            }
        };
        let frame = frame_on(clock);
        let files = Files::new(&self.document, &self.profiles, &frame);
        let checker = &mut Checker::new(seed, tick, duration, &files);
        timing_problems.into_iter().for_each(|problem| checker.report(problem));
        checker.remark("start", remarks);

        let supplier = &file.supplier;
        let Loaded { mut feeder, protection, inputs } = self.loaded_feeder(&file, &frame, checker)?;
        stopwatch.lap("reading the feeder");
        let events = Events::check(&file.events, &mut feeder, checker);
        let channel = checker.within("channel", |checker| file.channel.check(checker));
        let meter = checker.within("meter", |checker| file.meter.check(checker));
        let groups = Group::check_all(&file.users, &mut feeder, &channel, &self.registry, checker);
        let series = checker.within("series", |checker| file.series.check(&feeder, &groups, checker));
        let tolerances = &checker.within("tolerance", |checker| file.tolerance.check(&feeder, checker));
        let expectations = Expectation::check_all(file.expect, &feeder, &protection, tolerances, checker);

        let heat = super::heat::check(file.heat, &expectations, &feeder, &protection, checker);
        frame.disagreement().into_iter().for_each(|text| checker.warn("", text));
        stopwatch.lap("checking the users and their profiles");

        let (code, guard) = (&supplier.code, supplier.guard.as_ref());
        let control = ControlSettings { max_price: supplier.max_price, code, guard, zones: supplier.zones, tolerances };
        let parts = Parts { feeder, protection, heat, groups, channel, meter, events };
        let setup = match parts.claim_memory(tick) {
            Ok(()) => checker.within("supplier", |checker| Setup::check(parts, control, &self.registry, checker)),
            Err(problem) => {
                checker.report(problem);
                None
            }
        };
        stopwatch.lap("surveying the feeder");

        let mut findings = checker.take_findings();
        let Some(setup) = setup.filter(|_| findings.problems.is_empty()) else {
            return Err(self.document.explain(findings.problems));
        };
        let name =
            file.name.unwrap_or_else(|| self.path().file_stem().unwrap_or_default().to_string_lossy().into_owned());
        if let Some(finding) = setup.uncontrolled_finding() {
            findings.notes.insert(0, finding);
        }
        let mut check = Check::new(name, seed, (tick, duration), &setup, findings);
        stopwatch.lap("checking the guarantee");
        timing::log(&stopwatch);
        check.set_clock(frame.clock.clone(), calendar.time_zone());
        let mut inputs = [vec![self.path().to_owned()], inputs, files.opened.take()].concat();
        inputs.sort();
        inputs.dedup();
        Ok(Plan {
            setup,
            check,
            expectations,
            series,
            text: self.document.text().to_owned(),
            inputs,
            interrupt: self.interrupt.clone(),
        })
    }

    /// The feeder, with its source and `base_load_kw`.
    fn loaded_feeder(&self, file: &ScenarioFile, frame: &Frame, checker: &mut Checker) -> Result<Loaded, InputError> {
        let supplier = &file.supplier;
        let source_kw = supplier.capacity_kw.as_ref().map_or(Curve::constant(f64::INFINITY), |raw| {
            checker.curve("supplier.capacity_kw", raw, Quantity::PowerKw, Allowed::NOT_NEGATIVE)
        });
        let Loaded { mut feeder, mut protection, inputs } =
            self.feeder(file.feeder.as_ref(), source_kw, frame, checker)?;
        checker.within("supplier", |checker| {
            protection.add(0, supplier.relay.as_ref(), supplier.transformer.as_ref(), &feeder, checker)
        });
        if feeder.is_ac() && protection.has_relay() {
            checker.refuse(
                "feeder",
                "`supplier.relay` acts only on trees of kW limits",
                "remove it, and add a `Relay` to the feeder's `fit`",
            );
        }
        if let Some(raw) = &file.base_load_kw {
            if feeder.is_ac() {
                checker
                    .warn("base_load_kw", "this loads only the source; a `BaseLoad` user at a bus loads the network");
            } else if !feeder.has_source_limit() {
                let text =
                    "no limit carries this load; set `supplier.capacity_kw`, or place a `BaseLoad` user at a bus";
                checker.warn("base_load_kw", text);
            }
            let load_kw = checker.curve("base_load_kw", raw, Quantity::PowerKw, Allowed::ANY);
            checker.count_uncontrolled(&load_kw, 1.0);
            feeder.set_base_load(&load_kw);
        }
        Ok(Loaded { feeder, protection, inputs })
    }

    /// A first pass, which finds the uncontrolled loads. The second pass reports what is wrong with them.
    fn peak_day_inputs(&self, file: &ScenarioFile, mut frame: Frame, tick: Time) -> Result<PeakDayInputs, InputError> {
        frame.peak_day_inputs = Some(RefCell::default());
        let files = Files::new(&self.document, &self.profiles, &frame);
        let checker = &mut Checker::new(self.seed.unwrap_or(file.seed), tick, frame.duration, &files);
        let mut feeder = self.loaded_feeder(file, &frame, checker)?.feeder;
        let channel = file.channel.check(checker);
        Group::check_all(&file.users, &mut feeder, &channel, &self.registry, checker);
        Ok(frame.peak_day_inputs.as_ref().map(RefCell::take).unwrap_or_default())
    }
}

/// The problems of `version`, `tick` and `duration`, and a tick and a duration with which checking can go on.
fn check_timing(file: &ScenarioFile) -> (Vec<Problem>, Time, Time) {
    let mut problems = Vec::new();
    if file.version != 1 {
        problems.push(Problem::new("version", format!("there is no version {}", file.version), "write `version: 1`"));
    }
    let mut usable = |field: &str, span: Time| {
        let cause = match span {
            Time::ZERO => "the duration is zero".to_owned(),
            _ if span > LONGEST_RUN => format!("{span} is more than a hundred years"),
            _ => return span,
        };
        problems.push(Problem::new(field, cause, "write one such as \"1s\" or \"2h\""));
        Time::from_secs(1)
    };
    let (tick, duration) = (usable("tick", file.tick), usable("duration", file.duration));
    if duration.steps_of(tick) > MOST_TICKS {
        let cause = format!("the run has {} ticks, and the limit is {MOST_TICKS}", duration.steps_of(tick));
        problems.push(Problem::new("duration", cause, "shorten it, or lengthen `tick`"));
        return (problems, tick, tick);
    }
    (problems, tick, duration)
}

impl SeriesSettings {
    fn check(&self, feeder: &Feeder, groups: &[Group], checker: &mut Checker) -> Series {
        let (mut limits, mut quantities, mut users) = (Vec::new(), Vec::new(), Vec::new());
        for (index, name) in self.limits.iter().enumerate() {
            if checker.has_found_enough() {
                break;
            }
            let field = format!("limits.{index}");
            match feeder.is_ac() {
                true => quantities.extend(feeder.find_quantities(&field, name, checker)),
                false => limits.extend(feeder.find_limit(&field, name, checker)),
            }
        }
        for (index, &ChosenUsers { group, user }) in self.users.iter().enumerate() {
            let count = groups.iter().find(|known| known.entry() == group).map_or(0, Group::count);
            let (first, field) = (user.unwrap_or(0), format!("users.{index}"));
            if first >= count {
                let cause = format!("there is no user {first} among the {count} controlled ones of `users.{group}`");
                checker.refuse(&field, cause, "groups and users are counted from 0");
            } else if users.len() + if user.is_none() { count } else { 1 } > MOST_USERS_IN_SERIES {
                let cause = format!("more than {MOST_USERS_IN_SERIES} users are too many for one table");
                checker.refuse(&field, cause, "choose some with `user: N`");
                break;
            } else {
                users.extend((first..=user.unwrap_or(count - 1)).map(|user| (group, user)));
            }
        }
        let (tick, every) = (checker.tick(), checker.span("every", self.every.unwrap_or(checker.tick())));
        if every.rounded_up_to(tick) != every {
            checker.refuse(
                "every",
                format!("{every} is not a whole number of ticks"),
                format!("write a multiple of {tick}"),
            );
        }
        Series { limits, quantities, users, every_ticks: every.steps_of(tick) }
    }
}
