//! Plays a script's commands. None of them writes a file or starts a program.

mod edits;
mod solves;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use gridbit_input::caps::at_most;
use gridbit_input::memory;
use solves::History;

use super::circuit::Circuit;
use super::classes::{self, CLASSES, Load};
use super::files::{Files, fields, lines};
use super::options::{OPTIONS, Options};
use super::syntax::{Parameter, Vocabulary, parameters, refuse_mistakes};
use super::value::Value;
use super::{Error, Outcome, Place, Problem};
use crate::caps::{MOST_EDITS, MOST_INCLUDE_DEPTH};

const COMMANDS: &str = "new edit more m ~ select -save -show solve enable disable -plot reset compile set -dump open \
    close redirect -help -quit -? -next -panel -sample clear -about calcvoltagebases setkvbase buildy -get -init \
    -export -fileedit -voltages -currents -powers -seqvoltages -seqcurrents -seqpowers -losses -phaselosses -cktlosses \
    allocateloads -formedit -totals capacity -classes -userclasses -zsc -zsc10 -zscrefresh -ysc -puvoltages -varvalues \
    -varnames buscoords -makebuslist makeposseq reduce -interpolate -alignfile -top -rotate -vdiff -summary \
    -distribute -di_plot -comparecases -yearlycurves cd -visualize -closedi doscmd estimate reconductor -_initsnap \
    -_solvenocontrol -_samplecontrols -_docontrolactions -_showcontrolqueue -_solvedirect -_solvepflow -addbusmarker \
    -uuids -guids setloadandgenkv -cvrtloadshapes -nodediff -rephase setbusxy -updatestorage -obfuscate latlongcoords \
    batchedit -pstcalc -variable -reprocessbuses -clearbusmarkers -relcalc var -cleanup -finishtimestep -nodelist \
    -connect -disconnect remove -calcincmatrix -calcincmatrix_o -refine_buslevels -calclaplacian -exportoverloads \
    -exportvviolations -zsc012 -allpceatbus -allpdeatbus -totalpowers -giscoords clearall -comhelp newactor -wait \
    solveall -abort clone";

const MOST_VARIABLE_BYTES: usize = 100_000;

/// The circuit as the script in `text` leaves it. The files that it reads are added to `included`.
pub(super) fn play(path: &Path, text: &str, included: &mut Vec<PathBuf>) -> Result<Circuit, Error> {
    let mut script = Script {
        circuit: Circuit::default(),
        files: Files::default(),
        commands: Vocabulary::new(&[COMMANDS]),
        options: Vocabulary::new(&[OPTIONS]),
        properties: CLASSES.iter().map(|class| (class.name, Vocabulary::new(class.properties))).collect(),
        variables: HashMap::new(),
        including: Vec::new(),
        place: Place { file: path.into(), line: 1 },
        active: None,
        history: History::default(),
        solved_objects: 0,
        work: 0,
    };
    script.clear();
    script.play_file(path, text)?;
    script.conclude()?;
    included.extend(script.files.opened.take());
    Ok(script.circuit)
}

struct Script {
    circuit: Circuit,
    files: Files,
    commands: Vocabulary,
    options: Vocabulary,
    properties: HashMap<&'static str, Vocabulary>,
    variables: HashMap<String, String>,
    /// The files being played, outermost first.
    including: Vec<PathBuf>,
    place: Place,
    /// The object that `~` goes on with.
    active: Option<usize>,
    history: History,
    solved_objects: usize,
    work: usize,
}

/// A file that a command asks to have played.
struct Include {
    path: PathBuf,
    text: String,
    stays_in_its_folder: bool,
}

impl Script {
    fn play_file(&mut self, path: &Path, text: &str) -> Result<(), Error> {
        let file: Rc<Path> = path.into();
        self.including.push(path.canonicalize().unwrap_or_else(|_| path.into()));
        self.files.folder = path.parent().unwrap_or(path).into();
        let mut in_block_comment = false;
        for (line, text) in lines(text) {
            if in_block_comment || text.trim_start().starts_with("/*") {
                in_block_comment = !text.contains("*/");
                continue;
            }
            self.place = Place { file: file.clone(), line };
            if let Some(include) = self.play_line(text).map_err(|problem| problem.at(&self.place))? {
                let folder = self.files.folder.clone();
                self.play_file(&include.path, &include.text)?;
                if !include.stays_in_its_folder {
                    self.files.folder = folder;
                }
            }
        }
        self.including.pop();
        Ok(())
    }

    fn play_line(&mut self, line: &str) -> Outcome<Option<Include>> {
        self.spend(1)?;
        let line = self.substitute(line)?;
        // Two bytes of a list can become an entry in each of three lists.
        memory::claim_each(line.len(), 100)?;
        if let Some(rest) = line.trim_start().strip_prefix('~') {
            let all = parameters(rest);
            refuse_mistakes(rest, &all)?;
            return self.edit(self.active()?, &all).map(|()| None);
        }
        let mut all = parameters(&line);
        let Some(&first) = all.first() else { return Ok(None) };
        if let Some(name) = first.name {
            refuse_mistakes(&line, &all)?;
            // `Class.name.property=value` and `property=value` edit with no verb.
            let (object, property) = name.rsplit_once('.').unzip();
            all[0].name = property.or(Some(name));
            return match object {
                Some(object) => self.edit_named(object, &all).map(|()| None),
                None => self.edit(self.active()?, &all).map(|()| None),
            };
        }
        let command = self.commands.get(self.commands.find("command", first.text)?).filter(|word| !word.is_ignored);
        let Some(command) = command.map(|word| word.name) else { return Ok(None) };
        refuse_mistakes(&line, &all)?;
        let rest = &all[1..];
        let subject = || {
            let missing = || Problem::new(format!("`{command}` names nothing"), "say what it applies to");
            rest.first().map(|it| it.text).filter(|text| !text.trim().is_empty()).ok_or_else(missing)
        };
        match command {
            "new" => self.create(subject()?).and_then(|object| self.edit(object, &rest[1..]))?,
            "edit" => self.edit_named(subject()?, &rest[1..])?,
            "more" | "m" => self.edit(self.active()?, rest)?,
            "select" => {
                self.active = self.split(subject()?).ok().and_then(|(class, name)| self.circuit.find(class.name, &name))
            }
            "batchedit" => self.batch_edit(subject()?, &rest[1..])?,
            "enable" | "disable" => self.enable(subject()?, command == "enable")?,
            "open" | "close" => self.switch(subject()?, &rest[1..], command == "open")?,
            "set" => self.set_options(rest)?,
            "solve" | "solveall" => {
                self.set_options(rest)?;
                self.solve()?;
            }
            "clear" | "clearall" => self.clear(),
            "redirect" | "compile" => return self.include(subject()?, command == "compile").map(Some),
            "cd" => self.change_folder(subject()?),
            "calcvoltagebases" => self.calculate_bases()?,
            "buildy" => self.build_matrix()?,
            "reset" => self.reset(rest.first().map_or("", |it| it.text))?,
            "setkvbase" => self.set_base(rest)?,
            "buscoords" | "latlongcoords" => self.read_positions(subject()?, command == "latlongcoords"),
            "setbusxy" => self.set_position(rest.iter().map(|it| it.text), false),
            "var" => self.define(rest),
            "doscmd" => {
                return Err(Problem::new("`DOScmd` runs a program, which a feeder file may not", "remove the line"));
            }
            _ => return Err(Problem::unsupported(format!("the command `{command}`"))),
        }
        Ok(None)
    }

    fn spend(&mut self, work: usize) -> Outcome {
        self.work += work;
        Ok(at_most(self.work, MOST_EDITS, "lines and edits")?)
    }

    fn value<'a>(&'a self, parameter: &Parameter<'a>) -> Value<'a> {
        Value { text: parameter.text, quoted: parameter.quoted, files: &self.files }
    }

    fn clear(&mut self) {
        let Options { default_hz, earth_model, .. } = self.circuit.options;
        self.circuit = Circuit::default();
        self.circuit.options = Options { default_hz, hz: default_hz, earth_model, ..Options::default() };
        self.circuit.add(classes::default_shape(self.place.clone()));
        (self.active, self.history) = (None, History::default());
    }

    fn include(&self, name: &str, stays_in_its_folder: bool) -> Outcome<Include> {
        let found = self.files.locate(name).filter(|path| !path.is_dir());
        let path =
            found.or_else(|| self.files.locate(&format!("{name}.dss"))).ok_or_else(|| self.files.missing(name))?;
        if path.canonicalize().is_ok_and(|path| self.including.contains(&path)) {
            return Err(Problem::new(format!("{} includes itself", path.display()), "break the loop"));
        }
        if self.including.len() >= MOST_INCLUDE_DEPTH {
            return Err(Problem::new(format!("includes are nested over {MOST_INCLUDE_DEPTH} deep"), "flatten them"));
        }
        Ok(Include { text: self.files.text(&path)?, path, stays_in_its_folder })
    }

    /// A folder that is not there is usually its author's own, and the files are then beside the script.
    fn change_folder(&mut self, name: &str) {
        if let Some(folder) = self.files.locate(name) {
            self.files.folder = folder;
        }
    }

    fn define(&mut self, definitions: &[Parameter]) {
        for (name, it) in definitions.iter().filter_map(|it| Some((it.name?, it))) {
            let text = if it.quoted { format!("{{{}}}", it.text) } else { it.text.into() };
            self.variables.insert(name.to_lowercase(), text);
        }
    }

    /// Replaces each `@name` that `Var` has defined, unless it is being defined again.
    fn substitute<'a>(&self, line: &'a str) -> Outcome<std::borrow::Cow<'a, str>> {
        if self.variables.is_empty() || !line.contains('@') {
            return Ok(line.into());
        }
        let (mut done, mut rest) = (String::new(), line);
        while let Some(at) = rest.find('@') {
            let length = rest[at + 1..].find(|c: char| c.is_whitespace() || ",=.^@|\"')]}".contains(c));
            let (name, after) = rest[at..].split_at(length.map_or(rest.len() - at, |length| length + 1));
            let value = self.variables.get(&name.to_lowercase()).filter(|_| !after.trim_start().starts_with('='));
            done.extend([&rest[..at], value.map_or(name, String::as_str)]);
            if done.len() > line.len() + MOST_VARIABLE_BYTES {
                return Err(Problem::new("variables make this line too long", "write their values out"));
            }
            rest = after;
        }
        Ok((done + rest).into())
    }

    fn set_options(&mut self, settings: &[Parameter]) -> Outcome {
        let mut next = 0;
        for setting in settings {
            let position = setting.name.map_or(Ok(next), |name| self.options.find("option", name))?;
            next = position + 1;
            let Some(word) = self.options.get(position) else { continue };
            let value = Value { text: setting.text, quoted: setting.quoted, files: &self.files };
            self.circuit.options.stated.record_option(word.name, value, &self.place);
            if !word.is_ignored || word.name == "element" {
                self.set_option(word.name, setting).map_err(|problem| problem.about(word.name))?;
            }
        }
        Ok(())
    }

    fn set_option(&mut self, option: &str, setting: &Parameter) -> Outcome {
        self.before_change()?;
        if option == "mode" {
            self.change_mode(&self.value(setting).name())?;
        }
        match option {
            "object" | "element" => self.active = Some(self.find(setting.text)?),
            "datapath" => self.change_folder(setting.text),
            "allocationfactors" | "cfactors" => {
                let factor = self.value(setting).number()?;
                for index in self.matching("load", |_| true)? {
                    let load = self.circuit.objects[index].body_mut::<Load>();
                    load.into_iter().for_each(|load| load.allocate(option == "cfactors", factor));
                }
            }
            _ => {
                let value = Value { text: setting.text, quoted: setting.quoted, files: &self.files };
                self.circuit.options.set(option, value)?;
            }
        }
        Ok(())
    }

    fn set_base(&mut self, rest: &[Parameter]) -> Outcome {
        let [bus, kv, ..] = rest else {
            return Err(Problem::new("`SetkVBase` lacks a value", "write `SetkVBase bus=NAME kVLL=12.47`"));
        };
        let to_line = if kv.name.is_some_and(|name| name.eq_ignore_ascii_case("kvln")) { 3f64.sqrt() } else { 1.0 };
        let (bus, kv) = (self.value(bus).bus()?.name, self.value(kv).number()? * to_line);
        self.circuit.options.bus_bases_kv.insert(bus, kv);
        Ok(())
    }

    /// Positions cannot change the answer, so a missing file or a bad row is ignored.
    fn read_positions(&mut self, name: &str, latitude_first: bool) {
        let text = self.files.locate(name).and_then(|path| self.files.text(&path).ok()).unwrap_or_default();
        for (_, line) in lines(&text).take_while(|(_, line)| memory::claim(line.len() + 500).is_ok()) {
            self.set_position(fields(line), latitude_first);
        }
    }

    fn set_position<'a>(&mut self, mut cells: impl Iterator<Item = &'a str>, latitude_first: bool) {
        let bus = cells.next().unwrap_or_default().to_lowercase();
        let mut number = || cells.next()?.parse().ok().filter(|number: &f64| number.is_finite());
        if let (Some(a), Some(b)) = (number(), number()) {
            self.circuit.options.positions.insert(bus, if latitude_first { (b, a) } else { (a, b) });
        }
    }
}
