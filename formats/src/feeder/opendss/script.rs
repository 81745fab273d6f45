//! Plays a script's commands. None of them writes a file or starts a program.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use gridbit_input::caps::at_most;
use gridbit_input::memory;
use gridbit_input::settings::{did_you_mean, excerpt};

use super::circuit::{Circuit, Common, Context, Object};
use super::classes::{self, CLASSES, Class, Inert, Load};
use super::files::{Files, fields, lines};
use super::options::{OPTIONS, Options};
use super::syntax::{Parameter, Vocabulary, parameters, refuse_mistakes};
use super::value::Value;
use super::{Error, OBJECT_BYTES, Outcome, Place, Problem, assemble};
use crate::caps::{MOST_EDITS, MOST_INCLUDE_DEPTH, MOST_OBJECTS, MOST_PARTS};

const COMMANDS: &str = "new edit more m ~ select -save -show solve enable disable -plot -reset compile set -dump open \
    close redirect -help -quit -? -next -panel -sample clear -about calcvoltagebases setkvbase -buildy -get -init \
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
const MOST_FREEZES: u32 = 20;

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
        controls_have_acted: false,
        freezes: 0,
        work: 0,
    };
    script.clear();
    script.play_file(path, text)?;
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
    /// Whether a `Solve` would have moved taps or capacitors that have not been moved here.
    controls_have_acted: bool,
    freezes: u32,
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
                self.controls_have_acted |= self.circuit.options.controls_on;
            }
            "clear" | "clearall" => self.clear(),
            "redirect" | "compile" => return self.include(subject()?, command == "compile").map(Some),
            "cd" => self.change_folder(subject()?),
            "calcvoltagebases" => super::bases::apply_list(&mut self.circuit.options),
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
        (self.active, self.controls_have_acted) = (None, false);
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

    fn active(&self) -> Outcome<usize> {
        self.active
            .ok_or_else(|| Problem::new("there is no object to go on with", "start the line with `New` or `Edit`"))
    }

    /// The class and name in `Class.name`. With no class, it is that of the active object.
    fn split(&self, full_name: &str) -> Outcome<(&'static Class, String)> {
        let full_name = full_name.trim().to_lowercase();
        let active = self.active.map(|object| (self.circuit.objects[object].class, full_name.as_str()));
        let (class, name) = match full_name.split_once('.').or(active).unwrap_or((&full_name, "")) {
            ("circuit", _) => ("vsource", "source"),
            other => other,
        };
        let unknown = || {
            let meant = did_you_mean(class, CLASSES.iter().map(|it| it.name));
            let remedy = meant.unwrap_or("write it as in `Line.NAME`".into());
            Problem::new(format!("`{}` is not an OpenDSS class", excerpt(class)), remedy)
        };
        Ok((CLASSES.iter().find(|it| it.name == class).ok_or_else(unknown)?, name.into()))
    }

    fn find(&self, full_name: &str) -> Outcome<usize> {
        let (class, name) = self.split(full_name)?;
        self.circuit.position(class.name, &name)
    }

    fn create(&mut self, full_name: &str) -> Outcome<usize> {
        let (class, name) = self.split(full_name)?;
        let mut common = Common::new(self.circuit.options.default_hz);
        if let Some(circuit) = full_name.trim().to_lowercase().strip_prefix("circuit.") {
            if self.circuit.name.replace(circuit.into()).is_some() {
                return Err(Problem::new("there is a circuit already", "put `Clear` before this line"));
            }
            common.connect(0, Value { text: "sourcebus", quoted: false, files: &self.files }.bus()?);
        }
        if class.is_element && self.circuit.name.is_none() {
            let remedy = "read the master file, which has `New Circuit` and includes this one";
            return Err(Problem::new(format!("{} comes before any circuit", excerpt(full_name)), remedy));
        }
        match self.circuit.find(class.name, &name) {
            Some(earlier) if class.is_element => {
                let place = &self.circuit.objects[earlier].place;
                let cause = format!("{} is already defined at {place}", excerpt(full_name));
                Err(Problem::new(cause, "rename one, or write `Edit` in place of `New`"))
            }
            Some(earlier) => Ok(earlier),
            None => {
                at_most(self.circuit.objects.len() + 1, MOST_OBJECTS, "objects")?;
                let body = (class.create)(&self.circuit.options);
                Ok(self.circuit.add(Object { class: class.name, name, place: self.place.clone(), common, body }))
            }
        }
    }

    fn edit(&mut self, index: usize, edits: &[Parameter]) -> Outcome {
        self.active = Some(index);
        memory::claim(OBJECT_BYTES + 16 * edits.iter().map(|edit| edit.text.len()).sum::<usize>())?;
        let class = self.circuit.objects[index].class;
        if self.circuit.objects[index].body::<Inert>().is_some() {
            return super::ignored::refuse_meter_actions(class, edits);
        }
        let disables = |it: &Parameter| {
            it.name.is_some_and(|name| name.to_lowercase().starts_with("en"))
                && matches!(self.value(it).flag(), Ok(false))
        };
        if matches!(class, "regcontrol" | "capcontrol") && edits.iter().any(disables) {
            self.freeze_controls()?;
        }
        // The body is taken out so that it can look at other objects while it changes.
        let object = &mut self.circuit.objects[index];
        let (mut body, mut common) =
            (std::mem::replace(&mut object.body, Box::new(Inert)), std::mem::take(&mut object.common));
        let subject = |property: &str| format!("{}, {property}", self.circuit.objects[index].full_name());
        let (vocabulary, mut next) = (&self.properties[class], 0);
        for (at, edit) in edits.iter().enumerate() {
            let position = match edit.name.map(|name| vocabulary.find("property of this class", name)) {
                // Only `enabled` matters in a class that is refused whenever it is enabled.
                Some(Err(_)) | None if classes::is_refused(&*body) => continue,
                Some(found) => found.map_err(|problem| problem.about(self.circuit.objects[index].full_name()))?,
                None => next,
            };
            next = position + 1;
            let surplus =
                || Problem::new(format!("`{}` follows the last property", excerpt(edit.text)), "name its property");
            let (word, value) = (vocabulary.get(position).ok_or_else(surplus)?, self.value(edit));
            common.stated.record_property(word.name, value, &self.place);
            let applied = match word.name {
                _ if edit.text.is_empty() && at + 1 == edits.len() => Ok(()),
                _ if edit.text.is_empty() => Err(Problem::new(
                    "it has no value, so OpenDSS drops the rest of the line",
                    "give one, or remove it",
                )),
                _ if word.is_ignored => Ok(()),
                "enabled" => value.flag().map(|enabled| common.enabled = enabled),
                "basefreq" => value.number().map(|hz| common.base_hz = hz),
                "like" => self.circuit.position(class, &value.name()).map(|other| {
                    if other != index {
                        let other = &self.circuit.objects[other];
                        (body, common.base_hz, common.enabled) = (other.body.duplicate(), other.common.base_hz, true);
                        body.forget_uncopied();
                        common.stated = other.common.stated.clone();
                    }
                }),
                property => body.set(property, value, &mut Context { circuit: &self.circuit, common: &mut common }),
            };
            applied.map_err(|problem| problem.about(subject(word.name)))?;
        }
        body.finish();
        (self.circuit.objects[index].body, self.circuit.objects[index].common) = (body, common);
        classes::move_tap(&mut self.circuit, index)
    }

    /// Edits an object if it is there. Published feeders edit some that are not, and OpenDSS lets them.
    fn edit_named(&mut self, full_name: &str, edits: &[Parameter]) -> Outcome {
        let (class, name) = self.split(full_name)?;
        if let Some(object) = self.circuit.find(class.name, &name) {
            return self.edit(object, edits);
        }
        self.tell_of_idle_edit(class, full_name, "there is no such object, so this line does nothing");
        self.active = None;
        Ok(())
    }

    fn tell_of_idle_edit(&mut self, class: &Class, subject: &str, text: &str) {
        let example = format_args!("{}: {}", self.place, excerpt(subject));
        // Meters and the like have no properties here, since they change no result.
        match class.properties.is_empty() {
            true => self.circuit.remarks.note(example, text),
            false => self.circuit.remarks.warn(example, text),
        }
    }

    fn matching(&mut self, class: &str, fits: impl Fn(&str) -> bool) -> Outcome<Vec<usize>> {
        self.spend(self.circuit.objects.len())?;
        let objects = self.circuit.objects.iter().enumerate();
        Ok(objects.filter(|(_, it)| it.class == class && fits(&it.name)).map(|(index, _)| index).collect())
    }

    fn batch_edit(&mut self, subject: &str, edits: &[Parameter]) -> Outcome {
        let (class, _) = self.split(subject)?;
        let pattern = subject.split_once('.').map_or(subject, |(_, pattern)| pattern);
        let regex = regex_lite::RegexBuilder::new(pattern).case_insensitive(true).size_limit(100_000).build();
        let wrong = |error| {
            Problem::new(format!("`{}` is not a regular expression: {error}", excerpt(pattern)), "write `.*` for all")
        };
        let regex = regex.map_err(wrong)?;
        let objects = self.matching(class.name, |name| regex.is_match(name))?;
        if objects.is_empty() {
            self.tell_of_idle_edit(class, subject, "`BatchEdit` matches nothing");
        }
        objects.into_iter().try_for_each(|object| self.edit(object, edits))
    }

    fn enable(&mut self, subject: &str, enabled: bool) -> Outcome {
        let (class, name) = self.split(subject)?;
        let edit = [Parameter { name: Some("enabled"), text: if enabled { "yes" } else { "no" }, quoted: false }];
        if name != "*" {
            return self.edit_named(subject, &edit);
        }
        self.matching(class.name, |_| true)?.into_iter().try_for_each(|object| self.edit(object, &edit))
    }

    fn switch(&mut self, subject: &str, rest: &[Parameter], open: bool) -> Outcome {
        let index = self.find(subject)?;
        let number = |at: usize| rest.get(at).map_or(Ok(0), |it| self.value(it).whole(0, MOST_PARTS));
        let (terminal, conductor) = (number(0)?.saturating_sub(1), number(1)?.checked_sub(1));
        let opened = &mut self.circuit.objects[index].common.open;
        if conductor.is_some() && !open && opened.contains(&(terminal, None)) {
            opened.retain(|&it| it != (terminal, None));
            opened.extend((0..MOST_PARTS).map(|each| (terminal, Some(each))));
        }
        opened.retain(|&(at, which)| at != terminal || (conductor.is_some() && which != conductor));
        opened.extend(open.then_some((terminal, conductor)));
        self.active = Some(index);
        Ok(())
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
                let were_on = self.circuit.options.controls_on;
                self.circuit.options.set(option, value)?;
                if were_on && !self.circuit.options.controls_on {
                    self.freeze_controls()?;
                }
            }
        }
        Ok(())
    }

    /// Puts taps and capacitors where an earlier `Solve` left them, before their controls are turned off.
    fn freeze_controls(&mut self) -> Outcome {
        if !std::mem::take(&mut self.controls_have_acted) {
            return Ok(());
        }
        self.freezes += 1;
        if self.freezes > MOST_FREEZES {
            return Err(Problem::new("controls are run and turned off too many times", "keep one case in a script"));
        }
        assemble::settle_controls(&mut self.circuit, &self.place.file)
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
