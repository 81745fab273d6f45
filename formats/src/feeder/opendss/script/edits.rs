//! The commands that find, create, edit and switch objects.

use gridbit_input::caps::at_most;
use gridbit_input::memory;
use gridbit_input::settings::{did_you_mean, excerpt};

use super::Script;
use crate::caps::{MOST_OBJECTS, MOST_PARTS};
use crate::feeder::opendss::circuit::{Common, Context, Object};
use crate::feeder::opendss::classes::{self, CLASSES, Class, Inert};
use crate::feeder::opendss::syntax::Parameter;
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{OBJECT_BYTES, Outcome, Problem};

impl Script {
    pub(super) fn active(&self) -> Outcome<usize> {
        self.active
            .ok_or_else(|| Problem::new("there is no object to go on with", "start the line with `New` or `Edit`"))
    }

    /// The class and name in `Class.name`. With no class, it is that of the active object.
    pub(super) fn split(&self, full_name: &str) -> Outcome<(&'static Class, String)> {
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

    pub(super) fn find(&self, full_name: &str) -> Outcome<usize> {
        let (class, name) = self.split(full_name)?;
        self.circuit.position(class.name, &name)
    }

    pub(super) fn create(&mut self, full_name: &str) -> Outcome<usize> {
        let (class, name) = self.split(full_name)?;
        if !class.properties.is_empty() {
            self.before_change()?;
        }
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

    pub(super) fn edit(&mut self, index: usize, edits: &[Parameter]) -> Outcome {
        self.active = Some(index);
        memory::claim(OBJECT_BYTES + 16 * edits.iter().map(|edit| edit.text.len()).sum::<usize>())?;
        let class = self.circuit.objects[index].class;
        if self.circuit.objects[index].body::<Inert>().is_some() {
            return crate::feeder::opendss::ignored::refuse_meter_actions(class, edits);
        }
        self.before_edit(index)?;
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
        classes::after_edit(&mut self.circuit, index)
            .map_err(|problem| problem.about(self.circuit.objects[index].full_name()))
    }

    /// Edits an object if it is there. Published feeders edit some that are not, and OpenDSS lets them.
    pub(super) fn edit_named(&mut self, full_name: &str, edits: &[Parameter]) -> Outcome {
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

    pub(super) fn matching(&mut self, class: &str, fits: impl Fn(&str) -> bool) -> Outcome<Vec<usize>> {
        self.spend(self.circuit.objects.len())?;
        let objects = self.circuit.objects.iter().enumerate();
        Ok(objects.filter(|(_, it)| it.class == class && fits(&it.name)).map(|(index, _)| index).collect())
    }

    pub(super) fn batch_edit(&mut self, subject: &str, edits: &[Parameter]) -> Outcome {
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

    pub(super) fn enable(&mut self, subject: &str, enabled: bool) -> Outcome {
        let (class, name) = self.split(subject)?;
        let edit = [Parameter { name: Some("enabled"), text: if enabled { "yes" } else { "no" }, quoted: false }];
        if name != "*" {
            return self.edit_named(subject, &edit);
        }
        self.matching(class.name, |_| true)?.into_iter().try_for_each(|object| self.edit(object, &edit))
    }

    pub(super) fn switch(&mut self, subject: &str, rest: &[Parameter], open: bool) -> Outcome {
        let index = self.find(subject)?;
        let number = |at: usize| rest.get(at).map_or(Ok(0), |it| self.value(it).whole(0, MOST_PARTS));
        let (terminal, conductor) = (number(0)?.saturating_sub(1), number(1)?.checked_sub(1));
        self.before_change()?;
        self.circuit.objects[index].common.switch(terminal, conductor, open);
        self.active = Some(index);
        Ok(())
    }
}
