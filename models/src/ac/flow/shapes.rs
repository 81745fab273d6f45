//! Plays a network's time series.

use std::collections::HashMap;

use super::demand::{Demand, signed_injections};
use super::elements::Elements;
use crate::Time;
use crate::ac::algebra::Complex;
use crate::ac::{Network, Shape, Shaped, Timing};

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
        Self { used, values: vec![0.0; network.shapes.len()], devices, sources }
    }

    /// Sets all that follows a shape, and says whether any load, and any source, changed.
    pub(super) fn play(
        &mut self,
        shapes: &[Shape],
        now: Time,
        demand: &mut Demand,
        elements: &mut Elements,
    ) -> (bool, bool) {
        self.used.iter().for_each(|&shape| self.values[shape] = shapes[shape].value_at(now));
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
        let moving = self.used.iter().map(|&shape| &shapes[shape]).filter(|shape| shape.values.len() > 1);
        moving.map(|shape| Time::from_nanos(shape.next_corner_ns(now.nanos()))).filter(|&time| time > now).min()
    }
}

fn nanos(seconds: f64) -> u64 {
    Time::from_secs_f64(seconds).nanos()
}

impl Shape {
    /// Only for a shape that has passed validation.
    fn value_at(&self, time: Time) -> f64 {
        let count = self.values.len() as u64;
        match &self.timing {
            &Timing::Steps { step_s, start_s } => {
                let step = time.nanos().checked_sub(nanos(start_s)).map_or(count - 1, |since| since / nanos(step_s));
                self.values[(step % count) as usize]
            }
            Timing::Points { times_s } => {
                // The end of a period belongs to that period, so that the last point is played.
                let within = time.nanos().checked_sub(1).map_or(0, |ns| ns % nanos(times_s[times_s.len() - 1]) + 1);
                let next = times_s.partition_point(|&point| nanos(point) < within);
                let Some(last) = next.checked_sub(1) else { return self.values[0] };
                let (start, end) = (nanos(times_s[last]), nanos(times_s[next]));
                let share = (within - start) as f64 / (end - start) as f64;
                self.values[last] + share * (self.values[next] - self.values[last])
            }
        }
    }

    fn next_corner_ns(&self, now: u64) -> u64 {
        match &self.timing {
            &Timing::Steps { step_s, start_s } => match now.checked_sub(nanos(start_s)) {
                Some(since) => now.saturating_add(nanos(step_s) - since % nanos(step_s)),
                None => nanos(start_s),
            },
            Timing::Points { times_s } => {
                let within = now % nanos(times_s[times_s.len() - 1]);
                now.saturating_add(nanos(times_s[times_s.partition_point(|&point| nanos(point) <= within)]) - within)
            }
        }
    }
}
