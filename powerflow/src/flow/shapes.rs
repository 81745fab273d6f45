//! Plays a network's time series.

use std::collections::HashMap;
use std::ops::Range;

use gridbit_engine::{Clock, Leg, Time, WallTime};

use super::demand::{Demand, signed_injections};
use super::elements::Elements;
use crate::algebra::Complex;
use crate::{Network, Shape, Shaped, Timing};

/// A quantity that is a multiple of a shape's value, or of 1.
#[derive(Clone, Copy, Debug)]
struct Scaled {
    shape: Option<usize>,
    scale: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Player {
    /// The shapes that something follows.
    used: Vec<usize>,
    values: Vec<f64>,
    /// The span in which no value changes.
    steady: Range<Time>,
    devices: Vec<(usize, [Scaled; 2])>,
    sources: Vec<(usize, Scaled)>,
}

impl Player {
    pub(super) fn new(network: &Network) -> Self {
        let by_name: HashMap<&str, usize> = network.shapes.iter().map(|shape| shape.name.as_str()).zip(0..).collect();
        let mut used = Vec::new();
        let mut scaled = |shaped: &Option<Shaped>, steady: f64, sign: f64| {
            let shape = shaped.as_ref().map(|shaped| by_name[shaped.shape.as_str()]);
            used.extend(shape);
            Scaled { shape, scale: shaped.as_ref().map_or(steady, |shaped| shaped.scale) * sign }
        };
        let (mut devices, mut sources) = (Vec::new(), Vec::new());
        for (device, (it, sign)) in signed_injections(network).enumerate() {
            if it.kw_shape.is_some() || it.kvar_shape.is_some() {
                let reactive_sign = if it.holds_voltage.is_some() { 0.0 } else { sign };
                devices.push((
                    device,
                    [scaled(&it.kw_shape, it.kw, sign), scaled(&it.kvar_shape, it.kvar, reactive_sign)],
                ));
            }
        }
        for (index, source) in network.sources.iter().enumerate().filter(|(_, source)| source.kv_shape.is_some()) {
            sources.push((index, scaled(&source.kv_shape, source.kv, 1.0)));
        }
        used.sort_unstable();
        used.dedup();
        Self { used, values: vec![0.0; network.shapes.len()], steady: Range::default(), devices, sources }
    }

    /// Sets all that follows a shape, and says whether any load, and any source, changed.
    pub(super) fn play(
        &mut self,
        shapes: &[Shape],
        now: Time,
        demand: &mut Demand,
        elements: &mut Elements,
    ) -> (bool, bool) {
        if self.steady.contains(&now) {
            return (false, false);
        }
        if self.used.iter().all(|&shape| shapes[shape].timing.is_stepped()) {
            self.steady = now..self.next_change(shapes, now).unwrap_or(Time::NEVER);
        }
        self.used
            .iter()
            .for_each(|&shape| self.values[shape] = shapes[shape].timing.value_at(&shapes[shape].values, now));
        let value = |scaled: Scaled| scaled.shape.map_or(1.0, |shape| self.values[shape]) * scaled.scale;
        let mut changed = (false, false);
        for &(device, [kw, kvar]) in &self.devices {
            changed.0 |= demand.set_power(device, Complex::new(value(kw), value(kvar)));
        }
        for &(source, kv) in &self.sources {
            changed.1 |= std::mem::replace(&mut elements.sources[source].kv, value(kv)) != value(kv);
        }
        changed
    }

    pub(super) fn next_change(&self, shapes: &[Shape], now: Time) -> Option<Time> {
        self.used.iter().filter_map(|&shape| shapes[shape].next_corner(now)).min()
    }
}

fn nanos(seconds: f64) -> u64 {
    Time::from_secs_f64(seconds).nanos()
}

impl Network {
    /// Each shape that something follows and that ever changes, with the kW of net load that a value of 1 stands for.
    pub fn moving_shapes(&self) -> Vec<(&Shape, f64)> {
        let mut scales_kw: HashMap<&str, f64> = HashMap::new();
        let injections = signed_injections(self).flat_map(|(it, sign)| [(&it.kw_shape, sign), (&it.kvar_shape, 0.0)]);
        for (shaped, sign) in injections.chain(self.sources.iter().map(|source| (&source.kv_shape, 0.0))) {
            shaped.iter().for_each(|shaped| *scales_kw.entry(&shaped.shape).or_default() += sign * shaped.scale);
        }
        self.inverter_shapes().for_each(|(shape, load_kw)| *scales_kw.entry(shape).or_default() += load_kw);
        let moving = self.shapes.iter().filter(|shape| shape.values.windows(2).any(|pair| pair[0] != pair[1]));
        moving.filter_map(|shape| Some((shape, *scales_kw.get(shape.name.as_str())?))).collect()
    }
}

impl Shape {
    pub(super) fn value_at(&self, time: Time) -> f64 {
        self.timing.value_at(&self.values, time)
    }

    /// The first time after `now` at which it steps or turns.
    pub(super) fn next_corner(&self, now: Time) -> Option<Time> {
        let corner = (self.values.len() > 1).then(|| Time::from_nanos(self.timing.next_corner_ns(now.nanos())));
        corner.filter(|&time| time > now)
    }

    /// The time after which it starts again.
    pub fn period(&self) -> Time {
        self.timing.period(self.values.len())
    }

    /// Its values up to `end` as the corners of straight lines, if it plays these legs.
    pub fn rows(&self, legs: &[Leg], end: Time) -> Vec<(Time, f64)> {
        let timing = self.timing.placed(legs);
        let (mut rows, mut now) = (vec![(Time::ZERO, timing.value_at(&self.values, Time::ZERO))], Time::ZERO);
        while now < end {
            now = Time::from_nanos(timing.next_corner_ns(now.nanos())).min(end);
            rows.extend([now - Time::from_nanos(1), now].map(|time| (now, timing.value_at(&self.values, time))));
        }
        rows
    }
}

/// The leg that plays at `time`, by its number, and the input's own time then.
fn leg_at(legs: &[Leg], time: Time) -> (usize, Time) {
    let leg = legs.partition_point(|leg| leg.from <= time) - 1;
    (leg, legs[leg].position + (time - legs[leg].from))
}

impl Timing {
    /// The same timing, playing these legs.
    pub fn placed(&self, legs: &[Leg]) -> Self {
        Self::Placed { timing: Box::new(self.clone()), legs: legs.to_vec() }
    }

    /// The clock from its first value on, if it has dates.
    pub fn clock(&self) -> Option<Clock> {
        let Self::Dated { first, clock_changes_s, .. } = self else { return None };
        let changes = clock_changes_s.iter().map(|&(at_s, shift_s)| (Time::from_secs_f64(at_s), shift_s)).collect();
        Some(Clock { start: WallTime::parse(first).filter(|first| first.is_dated())?, offset_s: None, changes })
    }

    fn period(&self, count: usize) -> Time {
        match self {
            Self::Steps { step_s, .. } | Self::Dated { step_s, .. } => Time::from_secs_f64(*step_s) * count as u64,
            Self::Points { times_s } => Time::from_secs_f64(times_s.last().copied().unwrap_or(0.0)),
            Self::Placed { timing, .. } => timing.period(count),
        }
    }

    /// Whether each value holds until the next corner.
    fn is_stepped(&self) -> bool {
        match self {
            Self::Steps { .. } | Self::Dated { .. } => true,
            Self::Points { .. } => false,
            Self::Placed { timing, .. } => timing.is_stepped(),
        }
    }

    /// Only for a shape that has passed validation.
    fn value_at(&self, values: &[f64], time: Time) -> f64 {
        let count = values.len() as u64;
        match self {
            &Timing::Steps { step_s, start_s } => {
                let step = time.nanos().checked_sub(nanos(start_s)).map_or(count - 1, |since| since / nanos(step_s));
                values[(step % count) as usize]
            }
            &Timing::Dated { step_s, .. } => Self::Steps { step_s, start_s: 0.0 }.value_at(values, time),
            Timing::Placed { timing, legs } => timing.value_at(values, leg_at(legs, time).1),
            Timing::Points { times_s } => {
                // The end of a period belongs to that period, so that the last point is played.
                let within = time.nanos().checked_sub(1).map_or(0, |ns| ns % nanos(times_s[times_s.len() - 1]) + 1);
                let next = times_s.partition_point(|&point| nanos(point) < within);
                let Some(last) = next.checked_sub(1) else { return values[0] };
                let (start, end) = (nanos(times_s[last]), nanos(times_s[next]));
                let share = (within - start) as f64 / (end - start) as f64;
                values[last] + share * (values[next] - values[last])
            }
        }
    }

    fn next_corner_ns(&self, now: u64) -> u64 {
        match self {
            &Timing::Steps { step_s, start_s } => match now.checked_sub(nanos(start_s)) {
                Some(since) => now.saturating_add(nanos(step_s) - since % nanos(step_s)),
                None => nanos(start_s),
            },
            &Timing::Dated { step_s, .. } => Self::Steps { step_s, start_s: 0.0 }.next_corner_ns(now),
            Timing::Placed { timing, legs } => {
                let (leg, position) = leg_at(legs, Time::from_nanos(now));
                let corner = now.saturating_add(timing.next_corner_ns(position.nanos()) - position.nanos());
                legs.get(leg + 1).map_or(corner, |next| corner.min(next.from.nanos()))
            }
            Timing::Points { times_s } => {
                let within = now % nanos(times_s[times_s.len() - 1]);
                now.saturating_add(nanos(times_s[times_s.partition_point(|&point| nanos(point) <= within)]) - within)
            }
        }
    }
}
