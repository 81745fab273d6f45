//! The objects that a script has defined so far.

use std::any::Any;
use std::collections::HashMap;
use std::path::Path;

use gridbit_input::settings::{did_you_mean, excerpt};
use gridbit_powerflow::NetworkError;

use super::assemble::Assembly;
use super::ignored::Stated;
use super::options::Options;
use super::value::{BusSpec, Value};
use super::{Error, Outcome, Place, Problem};
use crate::caps::MOST_PARTS;
use crate::feeder::remarks::RemarksByKind;

/// The properties that are an object's own class's.
pub(crate) trait Body: Any + Duplicate {
    /// Applies one property, by its full name. It refuses those that it does not model.
    fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome;

    /// Drops what OpenDSS's `like=` does not copy.
    fn forget_uncopied(&mut self) {}

    /// Derives what OpenDSS derives at the end of each command.
    fn finish(&mut self) {}

    /// Derives what OpenDSS derives only when it builds the admittance matrix.
    fn enter_matrix(&mut self, _common: &Common) {}

    /// Adds the object, as it finally stands, to the network.
    fn build(&self, _object: &Object, _assembly: &mut Assembly) -> Outcome {
        Ok(())
    }
}

/// Lets `like=` copy a body whose type it does not know.
pub(crate) trait Duplicate {
    fn duplicate(&self) -> Box<dyn Body>;
}

impl<T: Body + Clone> Duplicate for T {
    fn duplicate(&self) -> Box<dyn Body> {
        Box::new(self.clone())
    }
}

/// What a property can see and change besides its own body.
pub(crate) struct Context<'a> {
    pub(crate) circuit: &'a Circuit,
    pub(crate) common: &'a mut Common,
}

/// What objects of every class have.
#[derive(Clone, Debug, Default)]
pub(crate) struct Common {
    pub(crate) enabled: bool,
    pub(crate) base_hz: f64,
    buses: Vec<Option<BusSpec>>,
    /// Terminals that are open: one conductor of them, or all phases.
    open: Vec<(usize, Option<usize>)>,
    pub(crate) stated: Stated,
}

impl Common {
    pub(crate) fn new(base_hz: f64) -> Self {
        Self { enabled: true, base_hz, ..Self::default() }
    }

    /// Whether it has been given two terminals, both on one bus.
    pub(crate) fn stays_within_a_bus(&self) -> bool {
        matches!(&self.buses[..], [Some(first), Some(second)] if first.name == second.name)
    }

    pub(crate) fn connect(&mut self, terminal: usize, bus: BusSpec) {
        self.buses.resize(self.buses.len().max(terminal + 1), None);
        self.buses[terminal] = Some(bus);
    }

    /// Opens or closes one conductor of a terminal, or all its phases.
    pub(crate) fn switch(&mut self, terminal: usize, conductor: Option<usize>, open: bool) {
        if conductor.is_some() && !open && self.open.contains(&(terminal, None)) {
            self.open.retain(|&it| it != (terminal, None));
            self.open.extend((0..MOST_PARTS).map(|each| (terminal, Some(each))));
        }
        self.open.retain(|&(at, which)| at != terminal || (conductor.is_some() && which != conductor));
        self.open.extend(open.then_some((terminal, conductor)));
    }

    pub(crate) fn is_open(&self, terminal: usize, phase: usize) -> bool {
        self.open.iter().any(|&(at, which)| at == terminal && which.is_none_or(|it| it == phase))
    }
}

pub(crate) struct Object {
    pub(crate) class: &'static str,
    pub(crate) name: String,
    pub(crate) place: Place,
    pub(crate) common: Common,
    pub(crate) body: Box<dyn Body>,
}

impl Object {
    pub(crate) fn full_name(&self) -> String {
        format!("{}.{}", self.class, self.name)
    }

    /// Its place and name, to start a warning or a note.
    pub(crate) fn cited(&self) -> impl std::fmt::Display {
        format!("{}: {}", self.place, self.full_name())
    }

    pub(crate) fn body<T: Body>(&self) -> Option<&T> {
        (&*self.body as &dyn Any).downcast_ref()
    }

    pub(crate) fn body_mut<T: Body>(&mut self) -> Option<&mut T> {
        (&mut *self.body as &mut dyn Any).downcast_mut()
    }

    pub(crate) fn given_bus(&self, terminal: usize) -> Option<&BusSpec> {
        self.common.buses.get(terminal)?.as_ref()
    }

    /// A terminal's bus. OpenDSS would leave one that has none hanging, which is never what was meant.
    pub(crate) fn bus(&self, terminal: usize) -> Outcome<&BusSpec> {
        self.given_bus(terminal)
            .ok_or_else(|| Problem::new(format!("terminal {} has no bus", terminal + 1), "give it one"))
    }
}

#[derive(Default)]
pub(crate) struct Circuit {
    /// The name that `New Circuit` gave, once it has.
    pub(crate) name: Option<String>,
    pub(crate) objects: Vec<Object>,
    pub(crate) options: Options,
    /// On the commands that have been played.
    pub(crate) remarks: RemarksByKind,
    by_name: HashMap<&'static str, HashMap<String, usize>>,
}

impl Circuit {
    pub(crate) fn add(&mut self, object: Object) -> usize {
        self.by_name.entry(object.class).or_default().insert(object.name.clone(), self.objects.len());
        self.objects.push(object);
        self.objects.len() - 1
    }

    pub(crate) fn find(&self, class: &str, name: &str) -> Option<usize> {
        self.by_name.get(class)?.get(name).copied()
    }

    /// As [`find`](Self::find), where absence is a fault. Its message costs a walk through all the objects.
    pub(crate) fn position(&self, class: &str, name: &str) -> Outcome<usize> {
        self.find(class, name).ok_or_else(|| {
            let known = self.objects.iter().filter(|it| it.class == class).map(|it| it.name.as_str());
            let remedy = did_you_mean(name, known).unwrap_or("define it first, or correct the name".into());
            Problem::new(format!("there is no {class} `{}`", excerpt(name)), remedy)
        })
    }

    pub(crate) fn object(&self, class: &str, name: &str) -> Outcome<&Object> {
        Ok(&self.objects[self.position(class, name)?])
    }

    /// The object that `class.name` names.
    pub(crate) fn element(&self, full_name: &str) -> Outcome<&Object> {
        Ok(&self.objects[self.element_position(full_name)?])
    }

    pub(crate) fn element_position(&self, full_name: &str) -> Outcome<usize> {
        let unclassed = || Problem::new(format!("`{}` has no class", excerpt(full_name)), "write it as in `Line.NAME`");
        let (class, name) = full_name.split_once('.').ok_or_else(unclassed)?;
        self.position(class, name)
    }

    pub(crate) fn get<T: Body>(&self, class: &str, name: &str) -> Outcome<&T> {
        Ok(self.object(class, name)?.body().expect("each class has one type of body"))
    }

    pub(crate) fn get_mut<T: Body>(&mut self, class: &str, name: &str) -> Outcome<&mut T> {
        let index = self.position(class, name)?;
        Ok(self.objects[index].body_mut().expect("each class has one type of body"))
    }

    /// Blames a fault of the network on the line that defined the element.
    pub(crate) fn locate(&self, error: &NetworkError, entry: &Path) -> Error {
        let class = match error.kind {
            "source" => "vsource",
            "shunt" => "capacitor",
            "regulator" => "regcontrol",
            "capacitor control" => "capcontrol",
            "shape" => "loadshape",
            same => same,
        };
        match self.object(class, &error.name).or_else(|_| self.element(&error.name)) {
            Ok(object) => Problem::new(&error.cause, &error.remedy).about(object.full_name()).at(&object.place),
            Err(_) => Error::invalid(entry, None, error.clone()),
        }
    }
}
