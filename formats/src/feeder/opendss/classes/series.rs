//! `LoadShape`, `TShape` and `XYCurve`, and the choice of which shape plays.

use std::cmp::Ordering;
use std::rc::Rc;

use gridbit_powerflow::{Shape, Shaped, Timing};

use super::not_modelled;
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Circuit, Common, Context, Object};
use crate::feeder::opendss::files::Layout;
use crate::feeder::opendss::modes::{Follower, Period};
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Place, Problem};

pub(super) const LOAD_SHAPE: &str = "npts interval mult hour -mean -stddev csvfile sngfile dblfile action qmult \
    useactual pmax qmax sinterval minterval pbase qbase pmult pqcsvfile -memorymapping interpolation like";
pub(super) const TEMPERATURE_SHAPE: &str =
    "npts interval temp hour -mean -stddev csvfile sngfile dblfile sinterval minterval action like";
pub(super) const CURVE: &str =
    "npts points yarray xarray csvfile sngfile dblfile -x -y -xshift -yshift -xscale -yscale like";

const MOST_POINTS: usize = 100_000_000;
const MOST_PADDING: usize = 100;

/// The hourly shape that OpenDSS knows as `default`.
const DEFAULT_DAY: [f64; 24] = [
    0.677, 0.6256, 0.6087, 0.5833, 0.58028, 0.6025, 0.657, 0.7477, 0.832, 0.88, 0.94, 0.989, 0.985, 0.98, 0.9898,
    0.999, 1.0, 0.958, 0.936, 0.913, 0.876, 0.876, 0.828, 0.756,
];

pub(crate) fn default_shape(place: Place) -> Object {
    let body = Box::new(Series { real: DEFAULT_DAY.into(), ..Series::default() });
    Object { class: "loadshape", name: "default".into(), place, common: Common::new(60.0), body }
}

/// The first `count` values, or all if no count was given.
fn first(count: usize, values: impl IntoIterator<Item = f64>) -> Rc<[f64]> {
    values.into_iter().take(if count == 0 { usize::MAX } else { count }).collect()
}

/// The columns of a file that a property names.
fn columns(property: &str, value: Value, width: usize, count: usize) -> Outcome<Vec<Rc<[f64]>>> {
    let numbers = match property {
        "points" => value.numbers()?,
        "sngfile" => value.files.numbers(value.text, Layout::Singles)?,
        "dblfile" => value.files.numbers(value.text, Layout::Doubles)?,
        _ => value.files.numbers(value.text, Layout::Text { columns: 0..width, header: false })?,
    };
    Ok((0..width).map(|column| first(count, numbers.chunks_exact(width).map(|row| row[column]))).collect())
}

#[derive(Clone, Debug)]
pub(super) struct Series {
    count: usize,
    /// 0 if each value has its own hour.
    interval_s: f64,
    hours: Rc<[f64]>,
    pub(super) real: Rc<[f64]>,
    pub(super) reactive: Rc<[f64]>,
    /// Whether the values are kW and kvar, and not multipliers.
    pub(super) is_actual: bool,
    /// Whether a value holds from its time on, and not around it.
    holds_from_edge: bool,
    stated_peak: [Option<f64>; 2],
    bases: [f64; 2],
    /// How many real values were given, before `npts` cut them or filled them up.
    given: usize,
}

impl Default for Series {
    fn default() -> Self {
        let none = || Rc::from([]);
        Self {
            count: 0,
            interval_s: 3600.0,
            hours: none(),
            real: none(),
            reactive: none(),
            is_actual: false,
            holds_from_edge: false,
            stated_peak: [None; 2],
            bases: [0.0; 2],
            given: 0,
        }
    }
}

fn peak_position(values: &[f64]) -> Option<usize> {
    (0..values.len()).rev().max_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()))
}

impl Series {
    /// The largest real value, and the reactive one at the same time.
    pub(super) fn peak(&self) -> (f64, f64) {
        let at_peak = |values: &[f64]| peak_position(&self.real).and_then(|at| values.get(at).copied()).unwrap_or(0.0);
        (self.stated_peak[0].unwrap_or(at_peak(&self.real)), self.stated_peak[1].unwrap_or(at_peak(&self.reactive)))
    }

    /// OpenDSS fills a short list up with zeros, but takes a short file as it is. Also gives the count as written.
    fn listed(&self, value: Value) -> Outcome<(Rc<[f64]>, usize)> {
        let mut values = value.numbers()?;
        let given = values.len();
        if !value.text.contains('=') && values.len() < self.count {
            if self.count - values.len() > MOST_PADDING {
                return Err(Problem::new(
                    format!("it has {} values, but `npts` is {}", values.len(), self.count),
                    "make them agree",
                ));
            }
            values.resize(self.count, 0.0);
        }
        Ok((first(self.count, values), given))
    }

    fn normalise(&mut self) {
        for (values, base) in [&mut self.real, &mut self.reactive].into_iter().zip(self.bases) {
            let peak = if base > 0.0 { base } else { peak_position(values).map_or(0.0, |at| values[at].abs()) };
            *values = values.iter().map(|&value| if peak == 0.0 { value } else { value / peak }).collect();
        }
        self.is_actual = false;
    }

    /// OpenDSS draws a line from zero at hour 0 to a shape's first point.
    fn rises_from_zero(&self) -> bool {
        self.interval_s == 0.0 && self.hours.first().is_some_and(|&hour| hour > 0.0)
    }

    /// A shape with this one's times and these values.
    pub(super) fn with_values(&self, mut values: Vec<f64>) -> Shape {
        let timing = if self.interval_s == 0.0 {
            let origin = self.rises_from_zero().then_some(0.0);
            values.splice(..0, origin);
            Timing::Points { times_s: origin.iter().chain(&*self.hours).map(|hour| hour * 3600.0).collect() }
        } else {
            // OpenDSS puts the first value at the end of the first interval, and takes the nearest.
            let start_s = if self.holds_from_edge { self.interval_s } else { self.interval_s / 2.0 };
            Timing::Steps { step_s: self.interval_s, start_s }
        };
        Shape { name: String::new(), timing, values }
    }

    /// How long each value holds, unless each has its own hour.
    pub(super) fn step_s(&self) -> Option<f64> {
        Some(self.interval_s).filter(|&step_s| step_s != 0.0)
    }

    pub(super) fn keeps_time_with(&self, other: &Self) -> bool {
        (self.interval_s, &self.hours, self.real.len()) == (other.interval_s, &other.hours, other.real.len())
    }
}

impl Body for Series {
    fn set(&mut self, property: &str, value: Value, _: &mut Context) -> Outcome {
        match property {
            "npts" => self.count = value.whole(0, MOST_POINTS)?,
            "interval" => self.interval_s = value.number()? * 3600.0,
            "minterval" => self.interval_s = value.number()? * 60.0,
            "sinterval" => self.interval_s = value.number()?,
            "mult" | "pmult" | "temp" => (self.real, self.given) = self.listed(value)?,
            "qmult" => self.reactive = self.listed(value)?.0,
            "hour" => (self.hours, self.interval_s) = (first(self.count, value.numbers()?), 0.0),
            "csvfile" | "sngfile" | "dblfile" | "pqcsvfile" => {
                let mut targets: Vec<_> = (self.interval_s == 0.0).then_some(&mut self.hours).into_iter().collect();
                targets.push(&mut self.real);
                targets.extend((property == "pqcsvfile").then_some(&mut self.reactive));
                let read = columns(property, value, targets.len(), 0)?;
                self.given = read[0].len();
                targets
                    .into_iter()
                    .zip(read)
                    .for_each(|(target, column)| *target = first(self.count, column.iter().copied()));
            }
            // The other actions only save the shape to a file.
            "action"
                if value.choice("normalize, dblsave or sngsave", &[("n", true), ("d", false), ("s", false)])? =>
            {
                gridbit_input::memory::claim_each(self.real.len() + self.reactive.len(), 8)?;
                self.normalise()
            }
            "action" => {}
            "useactual" => self.is_actual = value.flag()?,
            "pmax" => self.stated_peak[0] = Some(value.number()?),
            "qmax" => self.stated_peak[1] = Some(value.number()?),
            "pbase" => self.bases[0] = value.number()?,
            "qbase" => self.bases[1] = value.number()?,
            "interpolation" => self.holds_from_edge = value.choice("avg or edge", &[("a", false), ("e", true)])?,
            _ => not_modelled(value)?,
        }
        Ok(())
    }
}

/// An element's shapes.
#[derive(Clone, Debug, Default)]
pub(super) struct Schedule {
    pub(super) follower: Follower,
    /// By [`Period`].
    names: [Option<String>; 3],
    /// A load or source with no yearly shape keeps this one in its place, whatever daily shape it gets later.
    first_daily: Option<String>,
    /// How far into its duty shape it is at time zero.
    pub(super) duty_lead_s: f64,
}

impl Schedule {
    /// Sets the shape for the period that ends the property's name, and gives it.
    pub(super) fn set<'a>(
        &mut self,
        property: &str,
        class: &str,
        value: Value,
        circuit: &'a Circuit,
    ) -> Outcome<Option<&'a Series>> {
        let period = ["yearly", "daily", "duty"].iter().position(|name| property.ends_with(name)).unwrap_or(0);
        self.names[period] = Some(value.name()).filter(|name| name != "none");
        if period == Period::Daily as usize && (self.first_daily.is_none() || self.names[period].is_none()) {
            self.first_daily = self.names[period].clone();
        }
        self.names[period].as_ref().map(|name| circuit.get(class, name)).transpose()
    }

    /// What multiplies the element's power in the snapshot, and in the time series.
    pub(super) fn multipliers(&self, circuit: &Circuit) -> [f64; 2] {
        [None, circuit.options.mode].map(|mode| self.follower.takes(mode, &circuit.options).multiplier)
    }

    fn playing_name(&self, circuit: &Circuit) -> Option<(Period, &String)> {
        let periods = self.follower.takes(circuit.options.mode, &circuit.options).periods;
        let keeps_first_daily = periods == [Period::Yearly, Period::Daily] && self.follower != Follower::Inverter;
        periods.iter().find_map(|&period| match period {
            Period::Daily if keeps_first_daily => Some((period, self.first_daily.as_ref()?)),
            _ => Some((period, self.names[period as usize].as_ref()?)),
        })
    }

    /// Tells of the shapes that do not play, and of one that plays other values than it was given.
    pub(super) fn review(&self, object: &Object, class: &str, assembly: &mut Assembly) {
        let (circuit, remarks) = (assembly.circuit, &mut assembly.remarks);
        if self.follower == Follower::Fixed {
            return;
        }
        let playing = self.playing_name(circuit).map(|(_, name)| name);
        for (period, kind) in [(Period::Yearly, "yearly"), (Period::Daily, "daily"), (Period::Duty, "duty")] {
            if self.names[period as usize].as_ref().is_none_or(|name| Some(name) == playing) {
                continue;
            }
            let text = format!("its {kind} shape is ignored; `Set Mode={kind}` plays that time series");
            // A day and a year are two views of one load, but a duty shape holds swings that neither shows.
            match playing.is_none() || period == Period::Duty || circuit.options.shape_class == Some(period) {
                true => remarks.warn(object.cited(), &text),
                false => remarks.note(object.cited(), &text),
            }
        }
        let Some(shape) = playing.and_then(|name| circuit.object(class, name).ok()) else { return };
        let Some(series) = shape.body::<Series>().filter(|series| series.given > 0) else { return };
        if series.rises_from_zero() {
            remarks.warn(
                format_args!("{} of {}", shape.cited(), object.full_name()),
                "the shape rises from zero until its first hour, as in OpenDSS; give it a value at hour 0",
            );
        }
        let text = match series.given.cmp(&series.real.len()) {
            Ordering::Less => "the shape has fewer values than `npts`, and is filled up with zeros; make them agree",
            Ordering::Greater => "the shape has more values than `npts`, and the rest are ignored; make them agree",
            Ordering::Equal => return,
        };
        remarks.warn(format_args!("{} of {}", shape.cited(), object.full_name()), text);
    }

    /// The shape that plays.
    pub(super) fn playing<'a>(&'a self, circuit: &'a Circuit, class: &str) -> Outcome<Option<Playing<'a>>> {
        let Some((period, name)) = self.playing_name(circuit) else { return Ok(None) };
        let series: &Series = circuit.get(class, name)?;
        if series.real.is_empty() {
            return Err(Problem::new(format!("its shape `{name}` has no values"), "give the shape `mult=`"));
        }
        let lead_s = if period == Period::Duty { self.duty_lead_s } else { 0.0 };
        if series.interval_s == 0.0 && (series.holds_from_edge || lead_s != 0.0) {
            return Err(Problem::unsupported(
                "`Interpolation=Edge` or `DutyStart` with a shape that is given by hours",
            ));
        }
        Ok(Some(Playing { name, series, lead_s }))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Playing<'a> {
    pub(super) name: &'a str,
    pub(super) series: &'a Series,
    lead_s: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Column {
    Real,
    /// The real values again, if there are no reactive ones.
    Reactive,
    /// Actual kvar, with this many for each kW wherever the shape has none.
    ReactiveOr(f64),
}

impl Playing<'_> {
    /// Puts a column of the shape into the network, and gives a multiple of it.
    pub(super) fn follow(self, column: Column, scale: f64, assembly: &mut Assembly) -> Outcome<Shaped> {
        let Series { real, reactive, .. } = self.series;
        let (mut shape, values) = match column {
            Column::Reactive if !reactive.is_empty() => (format!("{} (reactive)", self.name), reactive),
            Column::ReactiveOr(ratio) => (format!("{} (reactive, or {ratio} of real)", self.name), reactive),
            _ => (self.name.into(), real),
        };
        if self.lead_s != 0.0 {
            shape += &format!(" from {} s", self.lead_s);
        }
        assembly.add_shape(&shape, || {
            if values.len() != real.len() {
                let cause = format!("`qmult` and `mult` of shape `{}` differ in length", self.name);
                return Err(Problem::new(cause, "pair them"));
            }
            let filled = values.iter().zip(&**real).map(|(&value, &kw)| match column {
                Column::ReactiveOr(ratio) if value == 0.0 => kw * ratio,
                _ => value,
            });
            Ok(advanced(self.series.with_values(filled.collect()), self.lead_s))
        })?;
        Ok(Shaped { shape, scale })
    }
}

/// A shape of steps as it plays from `lead_s` on.
fn advanced(mut shape: Shape, lead_s: f64) -> Shape {
    if let (Timing::Steps { step_s, start_s }, true) = (&mut shape.timing, lead_s != 0.0) {
        let (passed, count) = (((lead_s - *start_s) / *step_s).ceil(), shape.values.len());
        *start_s = (*start_s - lead_s).rem_euclid(*step_s);
        shape.values.rotate_left(passed.rem_euclid(count as f64) as usize % count);
    }
    shape
}

/// Gives a quantity that has no shape another value in the time series than in the snapshot.
pub(super) fn steady(scale: f64, assembly: &mut Assembly) -> Outcome<Shaped> {
    let shape = "(steady)".to_owned();
    assembly.add_shape(&shape, || Ok(Series::default().with_values(vec![1.0])))?;
    Ok(Shaped { shape, scale })
}

/// A function that is linear between points, and beyond them.
#[derive(Clone, Debug, Default)]
pub(super) struct Curve {
    count: usize,
    x: Rc<[f64]>,
    y: Rc<[f64]>,
}

impl Curve {
    pub(super) fn columns(&self) -> (&[f64], &[f64]) {
        (&self.x, &self.y)
    }

    pub(super) fn points(&self) -> Vec<(f64, f64)> {
        self.x.iter().copied().zip(self.y.iter().copied()).collect()
    }
}

impl Body for Curve {
    fn set(&mut self, property: &str, value: Value, _: &mut Context) -> Outcome {
        match property {
            "npts" => self.count = value.whole(0, MOST_POINTS)?,
            "xarray" | "year" => self.x = first(self.count, value.numbers()?),
            "yarray" | "mult" => self.y = first(self.count, value.numbers()?),
            _ => {
                let read = columns(property, value, 2, self.count)?;
                (self.x, self.y) = (read[0].clone(), read[1].clone());
            }
        }
        Ok(())
    }
}
