//! `LoadShape`, `TShape` and `XYCurve`, and the choice of which shape plays.

use std::cmp::Ordering;
use std::rc::Rc;

use gridbit_powerflow::{Shape, Shaped, Timing};

use super::not_modelled;
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Circuit, Common, Context, Object};
use crate::feeder::opendss::files::Layout;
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

    /// A shape with this one's times and these values.
    pub(super) fn with_values(&self, values: Vec<f64>) -> Shape {
        let timing = if self.interval_s == 0.0 {
            Timing::Points { times_s: self.hours.iter().map(|hour| hour * 3600.0).collect() }
        } else {
            // OpenDSS puts the first value at the end of the first interval, and takes the nearest.
            Timing::Steps { step_s: self.interval_s, start_s: self.interval_s / 2.0 }
        };
        Shape { name: String::new(), timing, values }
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
            "interpolation" if value.name().starts_with('a') => {}
            _ => not_modelled(value)?,
        }
        Ok(())
    }
}

/// The kinds of shape that an element can have one each of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Period {
    Yearly,
    Daily,
    Duty,
}

/// The names of an element's shapes, by [`Period`].
#[derive(Clone, Debug, Default)]
pub(super) struct Schedule([Option<String>; 3]);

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
        self.0[period] = Some(value.name()).filter(|name| name != "none");
        self.0[period].as_ref().map(|name| circuit.get(class, name)).transpose()
    }

    /// That of the script's mode, or else the longest kind that the element has.
    fn playing_name(&self, circuit: &Circuit) -> Option<&String> {
        match circuit.options.period {
            Some(period) => self.0[period as usize].as_ref().or(self.0[Period::Daily as usize].as_ref()),
            None => self.0.iter().flatten().next(),
        }
    }

    /// Tells of the shapes that do not play, and of one that plays other values than it was given.
    pub(super) fn review(&self, object: &Object, class: &str, assembly: &mut Assembly) {
        let (circuit, remarks) = (assembly.circuit, &mut assembly.remarks);
        let playing = self.playing_name(circuit);
        for (period, kind) in [(Period::Yearly, "yearly"), (Period::Daily, "daily"), (Period::Duty, "duty")] {
            if self.0[period as usize].as_ref().is_none_or(|name| Some(name) == playing) {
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
        let text = match series.given.cmp(&series.real.len()) {
            Ordering::Less => "the shape has fewer values than `npts`, and is filled up with zeros; make them agree",
            Ordering::Greater => "the shape has more values than `npts`, and the rest are ignored; make them agree",
            Ordering::Equal => return,
        };
        remarks.warn(format_args!("{} of {}", shape.cited(), object.full_name()), text);
    }

    /// The shape that plays.
    pub(super) fn playing<'a>(&'a self, circuit: &'a Circuit, class: &str) -> Outcome<Option<Playing<'a>>> {
        let Some(name) = self.playing_name(circuit) else { return Ok(None) };
        let series: &Series = circuit.get(class, name)?;
        if series.real.is_empty() {
            return Err(Problem::new(format!("its shape `{name}` has no values"), "give the shape `mult=`"));
        }
        Ok(Some(Playing { name, series }))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Playing<'a> {
    pub(super) name: &'a str,
    pub(super) series: &'a Series,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Column {
    Real,
    /// The real values again, if there are no reactive ones.
    Reactive,
}

impl Playing<'_> {
    /// Puts a column of the shape into the network, and gives a multiple of it.
    pub(super) fn follow(self, column: Column, scale: f64, assembly: &mut Assembly) -> Outcome<Shaped> {
        let (shape, values) = match column == Column::Reactive && !self.series.reactive.is_empty() {
            true => (format!("{} (reactive)", self.name), &self.series.reactive),
            false => (self.name.into(), &self.series.real),
        };
        assembly.add_shape(&shape, || match values.len() == self.series.real.len() {
            true => Ok(self.series.with_values(values.to_vec())),
            false => {
                Err(Problem::new(format!("`qmult` and `mult` of shape `{}` differ in length", self.name), "pair them"))
            }
        })?;
        Ok(Shaped { shape, scale })
    }
}

/// A function that is linear between points, and beyond them.
#[derive(Clone, Debug, Default)]
pub(super) struct Curve {
    count: usize,
    x: Rc<[f64]>,
    y: Rc<[f64]>,
}

impl Curve {
    pub(super) fn at(&self, x: f64) -> f64 {
        let count = self.x.len().min(self.y.len());
        if count < 2 {
            return self.y.first().copied().unwrap_or(0.0);
        }
        let next = self.x[..count].partition_point(|&point| point < x).clamp(1, count - 1);
        let share = (x - self.x[next - 1]) / (self.x[next] - self.x[next - 1]);
        self.y[next - 1] + share * (self.y[next] - self.y[next - 1])
    }
}

impl Body for Curve {
    fn set(&mut self, property: &str, value: Value, _: &mut Context) -> Outcome {
        match property {
            "npts" => self.count = value.whole(0, MOST_POINTS)?,
            "xarray" => self.x = first(self.count, value.numbers()?),
            "yarray" => self.y = first(self.count, value.numbers()?),
            _ => {
                let read = columns(property, value, 2, self.count)?;
                (self.x, self.y) = (read[0].clone(), read[1].clone());
            }
        }
        Ok(())
    }
}
