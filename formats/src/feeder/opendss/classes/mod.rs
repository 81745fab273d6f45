//! OpenDSS's classes: their properties in its order, their defaults, and what each adds to a network.

mod autotransformer;
mod capacitor;
mod conductors;
mod controls;
mod current_source;
mod earth;
mod generator;
mod growth;
mod impedance;
mod inverter;
mod line;
mod load;
mod protection;
mod reactor;
mod series;
mod source;
mod switch_control;
mod transformer;
mod trip_curves;

use capacitor::Capacitor;
pub(super) use controls::{can_move, keep_state};
pub(super) use earth::EarthModel;
pub(super) use inverter::Plants;
pub(super) use line::{Layouts, is_geometry_in_matrix};
pub(super) use load::Load;
use protection::Protection;
pub(super) use series::default_shape;
pub(super) use source::Source;
use switch_control::SwitchControl;
pub(super) use transformer::Transformer;

use super::assemble::Assembly;
use super::circuit::{Body, Circuit, Context, Object};
use super::options::Options;
use super::value::Value;
use super::{Outcome, Problem};

pub(super) struct Class {
    pub(super) name: &'static str,
    /// Whether it is part of a circuit, and not data that elements refer to.
    pub(super) is_element: bool,
    /// Lists that together make its [`super::syntax::Vocabulary`].
    pub(super) properties: &'static [&'static str],
    pub(super) create: fn(&Options) -> Box<dyn Body>,
}

type Create = fn(&Options) -> Box<dyn Body>;

const fn element(name: &'static str, properties: &'static [&'static str], create: Create) -> Class {
    Class { name, is_element: true, properties, create }
}

const fn data(name: &'static str, properties: &'static [&'static str], create: Create) -> Class {
    Class { name, is_element: false, properties, create }
}

const fn inert(name: &'static str) -> Class {
    data(name, &[], fresh::<Inert>)
}

const fn refused(name: &'static str) -> Class {
    element(name, &["enabled"], fresh::<Refused>)
}

fn fresh<T: Body + Default>(_: &Options) -> Box<dyn Body> {
    Box::new(T::default())
}

const ELEMENT: &str = "basefreq enabled like";
const CONVERTER: &str = "-spectrum basefreq enabled like";
const RATED: &str = "normamps -emergamps -faultrate -pctperm -repair basefreq enabled like";
const RATED_LINE: &str = "normamps emergamps -faultrate -pctperm -repair basefreq enabled like";

pub(super) static CLASSES: &[Class] = &[
    element("line", &[line::PROPERTIES, RATED_LINE], line::create),
    element("load", &[load::PROPERTIES, CONVERTER], fresh::<Load>),
    element("transformer", &[transformer::PROPERTIES, ELEMENT], fresh::<Transformer>),
    element("autotrans", &[autotransformer::PROPERTIES, ELEMENT], transformer::create_auto),
    element("vsource", &[source::PROPERTIES, CONVERTER], source::create),
    element("isource", &[current_source::PROPERTIES, CONVERTER], fresh::<current_source::CurrentSource>),
    element("capacitor", &[capacitor::PROPERTIES, RATED], fresh::<Capacitor>),
    element("reactor", &[reactor::PROPERTIES, RATED], fresh::<reactor::Reactor>),
    element("fault", &[reactor::FAULT_PROPERTIES, RATED], reactor::create_fault),
    element("generator", &[generator::PROPERTIES, CONVERTER], fresh::<generator::Generator>),
    element("pvsystem", &[inverter::SOLAR_PROPERTIES, inverter::DYNAMICS, CONVERTER], fresh::<inverter::Solar>),
    element("storage", &[inverter::STORAGE_PROPERTIES, inverter::DYNAMICS, CONVERTER], fresh::<inverter::Storage>),
    element("invcontrol", &[inverter::CONTROL_PROPERTIES, ELEMENT], fresh::<inverter::InvControl>),
    element("storagecontroller", &[inverter::CONTROLLER_PROPERTIES, ELEMENT], fresh::<inverter::StorageController>),
    element("regcontrol", &[controls::REGULATOR_PROPERTIES, ELEMENT], fresh::<controls::RegControl>),
    element("capcontrol", &[controls::CAPACITOR_PROPERTIES, ELEMENT], fresh::<controls::CapControl>),
    element("fuse", &[protection::WATCHING, protection::FUSE, ELEMENT], fresh::<Protection>),
    element("recloser", &[protection::WATCHING, protection::RECLOSER, ELEMENT], fresh::<Protection>),
    element("relay", &[protection::WATCHING, protection::RELAY, ELEMENT], fresh::<Protection>),
    element("swtcontrol", &[switch_control::PROPERTIES, ELEMENT], fresh::<SwitchControl>),
    data("linecode", &[impedance::CODE_PROPERTIES], impedance::create_code),
    data("xfmrcode", &[transformer::CODE_PROPERTIES], fresh::<Transformer>),
    data("wiredata", &[conductors::WIRE], fresh::<conductors::Wire>),
    data("cndata", &[conductors::STRANDS, conductors::INSULATION, conductors::WIRE], conductors::create_concentric),
    data("tsdata", &[conductors::TAPE, conductors::INSULATION, conductors::WIRE], conductors::create_taped),
    data("linespacing", &[conductors::SPACING], fresh::<conductors::Spacing>),
    data("linegeometry", &[conductors::GEOMETRY], fresh::<conductors::Geometry>),
    data("loadshape", &[series::LOAD_SHAPE], fresh::<series::Series>),
    data("tshape", &[series::TEMPERATURE_SHAPE], fresh::<series::Series>),
    data("xycurve", &[series::CURVE], fresh::<series::Curve>),
    data("growthshape", &[growth::PROPERTIES], fresh::<series::Curve>),
    data("tcc_curve", &[protection::TIME_CURRENT_CURVE], fresh::<protection::TimeCurrentCurve>),
    inert("monitor"),
    inert("energymeter"),
    inert("sensor"),
    inert("fmonitor"),
    inert("spectrum"),
    inert("priceshape"),
    inert("dynamicexp"),
    refused("expcontrol"),
    refused("gendispatcher"),
    refused("espvlcontrol"),
    refused("indmach012"),
    refused("windgen"),
    refused("generic5"),
    refused("upfc"),
    refused("upfccontrol"),
    refused("vccs"),
    refused("vsconverter"),
    refused("gicsource"),
    refused("gicline"),
    refused("gictransformer"),
];

/// Does to other objects what the one at `index` does at the end of each edit.
pub(super) fn after_edit(circuit: &mut Circuit, index: usize) -> Outcome {
    controls::move_tap(circuit, index)?;
    controls::close_bank(circuit, index);
    protection::impose(circuit, index)?;
    switch_control::operate(circuit, index, |_| {})
}

/// Returns the object at `index`, if it is a control, and what it switches to their normal state.
pub(super) fn reset(circuit: &mut Circuit, index: usize) -> Outcome {
    controls::reset(circuit, index);
    protection::reset(circuit, index)?;
    switch_control::operate(circuit, index, SwitchControl::reset)
}

/// Does what the object at `index` does in a solve, if it is a control that needs no voltage for that.
pub(super) fn sample(circuit: &mut Circuit, index: usize) -> Outcome {
    protection::sample(circuit, index)?;
    switch_control::operate(circuit, index, SwitchControl::sample)
}

/// An object that cannot change the answer, whatever its properties.
#[derive(Clone, Default)]
pub(super) struct Inert;

impl Body for Inert {
    fn set(&mut self, _: &str, _: Value, _: &mut Context) -> Outcome {
        Ok(())
    }
}

/// An object that is not modelled, and so must end up disabled.
#[derive(Clone, Default)]
struct Refused;

impl Body for Refused {
    fn set(&mut self, _: &str, _: Value, _: &mut Context) -> Outcome {
        Ok(())
    }

    fn build(&self, _: &Object, _: &mut Assembly) -> Outcome {
        Err(Problem { remedy: "give it `enabled=no` to solve without it".into(), ..Problem::unsupported("this class") })
    }
}

pub(super) fn is_refused(body: &dyn Body) -> bool {
    (body as &dyn std::any::Any).is::<Refused>()
}

/// The answer to a property that a class has in OpenDSS but not here.
fn not_modelled(value: Value) -> Outcome {
    if value.name() == "none" { Ok(()) } else { Err(Problem::unsupported("this property")) }
}

/// The rated voltage across one phase. OpenDSS's `kV` is line to line for two or three phases.
fn phase_kv(kv: f64, phases: usize, delta: bool) -> f64 {
    if !delta && matches!(phases, 2 | 3) { kv / 3f64.sqrt() } else { kv }
}
