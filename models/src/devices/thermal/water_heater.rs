//! `WaterHeater`: a well-mixed tank, from which hot water is drawn at random.
//!
//! Draws are a Poisson process. Each is over within its tick: v litres from a tank of V leave exp(-v / V) of the
//! tank's lead over the inlet.

use gridbit_engine::{Stream, Streams, Time};
use gridbit_input::figure;
use gridbit_input::settings::Raw;
use serde::Deserialize;

use super::{COMFORT_MARGIN_K, DEADBAND_K, Design, Heated, LockOuts, Store, TEMPERATURE_C, check_comfort};
use crate::check::{Allowed, Curve, PerUser, Quantity, Sampler};
use crate::devices::rank::Rank;
use crate::users::{Appetite, Device, DeviceSettings, Nameplate, Population, Response, Service, Signal, Urgency};

const WATER_KWH_PER_L_K: f64 = 4.183 / 3600.0;
const WATER_C: Allowed = Allowed::between(0.0, 100.0);
const USABLE_WATER_C: f64 = 40.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    power_kw: Option<PerUser<f64>>,
    floor_kw: Option<PerUser<f64>>,
    cop: Option<PerUser<f64>>,
    volume_l: Option<PerUser<f64>>,
    loss_w_per_k: Option<PerUser<f64>>,
    set_point_c: Option<PerUser<f64>>,
    deadband_k: Option<PerUser<f64>>,
    comfort_c: Option<PerUser<f64>>,
    initial_c: Option<PerUser<f64>>,
    room_c: Option<f64>,
    inlet_c: Option<f64>,
    use_l_per_day: Option<PerUser<f64>>,
    draws_per_day: Option<f64>,
    draw_pattern: Option<Raw>,
    min_on: Option<Time>,
    min_off: Option<Time>,
    restart_spread: Option<Time>,
}

pub(super) struct Tanks {
    room_c: f64,
    inlet_c: f64,
    /// A factor on how often water is drawn. Draws are proposed at its peak rate and thinned to fit.
    pattern: Curve,
    peak_factor: f64,
    mean_gap_s: f64,
    lock_outs: LockOuts,
    tick: Time,
}

#[derive(Clone)]
pub(super) struct Tank {
    pub(super) store: Store,
    next_draw: Time,
    /// The mean draw over the tank's volume.
    draw_share: f64,
    /// Each draw has a stream of its own, so draws are the same whatever controls the tank.
    draws: Streams,
}

impl DeviceSettings for Settings {
    fn build(self, sampler: &mut Sampler) -> Population {
        let (device, users) = self.tanks(sampler);
        Population::coasting(device, users)
    }
}

impl Settings {
    pub(super) fn tanks(&self, sampler: &mut Sampler) -> (Tanks, Vec<Tank>) {
        let draws_per_day = sampler.number_or("draws_per_day", self.draws_per_day, 12.0, Allowed::between(0.01, 1e3));
        let pattern = match &self.draw_pattern {
            Some(raw) => sampler.curve("draw_pattern", raw, Quantity::Plain, Allowed::between(0.0, 100.0)),
            None => Curve::constant(1.0),
        };
        let peak_factor = pattern.extremes().1.max(1.0);
        let [min_on, min_off, spread] = [self.min_on, self.min_off, self.restart_spread].map(Option::unwrap_or_default);
        let device = Tanks {
            room_c: sampler.number_or("room_c", self.room_c, 20.0, TEMPERATURE_C),
            inlet_c: sampler.number_or("inlet_c", self.inlet_c, 15.6, WATER_C),
            pattern,
            peak_factor,
            mean_gap_s: 86_400.0 / (draws_per_day * peak_factor),
            lock_outs: LockOuts::new(min_on, min_off, spread, sampler),
            tick: sampler.tick(),
        };
        let designs = self.designs(device.inlet_c, sampler);
        let uses_l = sampler.numbers_or("use_l_per_day", &self.use_l_per_day, 175.0, Allowed::NOT_NEGATIVE);
        let initials_c = self.initial_c.as_ref().map(|values| sampler.numbers("initial_c", values, WATER_C));
        let (mut stream, draws) = (sampler.stream("phase"), sampler.streams("draws"));
        let tank = |(user, (design, rank)): (usize, (&Design, Rank))| {
            let (steady_c, is_calling) = device.steady_state(design, uses_l[user], &mut stream);
            let initial_c = initials_c.as_ref().map_or(steady_c, |initials_c| initials_c[user]);
            Tank {
                store: Store::new(design, (initial_c, is_calling), rank, device.tick),
                next_draw: device.gap(&mut stream),
                draw_share: uses_l[user] / draws_per_day * WATER_KWH_PER_L_K / design.capacity_kwh_per_k,
                draws: draws.numbered(user as u64),
            }
        };
        let tanks = designs.iter().zip(Rank::deal(sampler)).enumerate().map(tank).collect();
        (device, tanks)
    }

    fn designs(&self, inlet_c: f64, sampler: &mut Sampler) -> Vec<Design> {
        let mut positive = |field, values, default| sampler.numbers_or(field, values, default, Allowed::POSITIVE);
        let powers_kw = positive("power_kw", &self.power_kw, 4.5);
        let volumes_l = positive("volume_l", &self.volume_l, 189.0);
        let losses_w_per_k = positive("loss_w_per_k", &self.loss_w_per_k, 1.06);
        let cops = sampler.numbers_or("cop", &self.cop, 1.0, Allowed::between(0.1, 20.0));
        let floors_kw = sampler.numbers_or("floor_kw", &self.floor_kw, 0.0, Allowed::NOT_NEGATIVE);
        let set_points_c = sampler.numbers_or("set_point_c", &self.set_point_c, 51.7, WATER_C);
        let deadbands_k = sampler.numbers_or("deadband_k", &self.deadband_k, 5.56, DEADBAND_K);
        let comforts_c = self.comfort_c.as_ref().map(|values| sampler.numbers("comfort_c", values, WATER_C));
        let design = |user: usize| {
            let low_c = set_points_c[user] - deadbands_k[user];
            let usual_comfort_c = USABLE_WATER_C.min(low_c - COMFORT_MARGIN_K);
            Design {
                power_kw: powers_kw[user],
                floor_kw: floors_kw[user],
                cop: cops[user],
                resistance_k_per_kw: 1000.0 / losses_w_per_k[user],
                capacity_kwh_per_k: volumes_l[user] * WATER_KWH_PER_L_K,
                band_c: (low_c, set_points_c[user]),
                comfort_c: comforts_c.as_ref().map_or(usual_comfort_c, |given_c| given_c[user]),
            }
        };
        let designs: Vec<Design> = (0..sampler.count()).map(design).collect();
        check_comfort(&designs, 1.0, sampler);
        if let Some(design) = designs.iter().find(|design| design.band_c.0 <= inlet_c) {
            let [start_c, inlet_c] = [design.band_c.0, inlet_c].map(figure);
            let cause = format!("the thermostat starts at {start_c} °C, and the water comes in at {inlet_c} °C");
            sampler.refuse("set_point_c", cause, "raise `set_point_c`, or lower `inlet_c` or `deadband_k`");
        }
        designs
    }
}

impl Tanks {
    /// As if the water were drawn evenly, which makes the inlet a second path for heat to leave by.
    fn steady_state(&self, design: &Design, use_l_per_day: f64, stream: &mut Stream) -> (f64, bool) {
        let wall_kw_per_k = 1.0 / design.resistance_k_per_kw;
        let tap_kw_per_k = use_l_per_day * self.pattern.at(Time::ZERO) * WATER_KWH_PER_L_K / 24.0;
        let both_kw_per_k = wall_kw_per_k + tap_kw_per_k;
        let ambient_c = (wall_kw_per_k * self.room_c + tap_kw_per_k * self.inlet_c) / both_kw_per_k;
        design.steady_state(ambient_c, 1.0 / both_kw_per_k, stream)
    }

    fn gap(&self, stream: &mut Stream) -> Time {
        Time::from_secs_f64(self.mean_gap_s * stream.exponential())
    }

    #[cold]
    fn draw_water(&self, tank: &mut Tank, now: Time) {
        while tank.next_draw <= now {
            tank.draws = tank.draws.numbered(0);
            let mut stream = tank.draws.stream();
            // Draws from before a user joined are not its own.
            let is_due = tank.next_draw + self.tick >= now;
            if stream.chance(self.pattern.at(tank.next_draw) / self.peak_factor) && is_due {
                let kept = libm::exp(-tank.draw_share * stream.uniform(0.0, 2.0));
                tank.store.temperature_c = self.inlet_c + (tank.store.temperature_c - self.inlet_c) * kept;
            }
            tank.next_draw += self.gap(&mut tank.draws.numbered(1).stream());
        }
    }
}

impl Device for Tanks {
    type User = Tank;
    const HAS_STATE: bool = true;

    #[inline(always)]
    fn target_kw(&self, tank: &Tank, signal: Signal) -> f64 {
        tank.store.target_kw(signal)
    }

    fn response(&self, tank: &Tank, max_price: f64) -> Response {
        tank.store.switch.response(max_price, &self.lock_outs)
    }

    #[inline(always)]
    fn advance(&self, tank: &mut Tank, now: Time, drawn_kw: f64) {
        tank.store.heat(self.room_c, drawn_kw);
        if tank.next_draw <= now {
            self.draw_water(tank, now);
        }
        tank.store.settle(now, drawn_kw, &self.lock_outs);
    }

    fn service_after(&self, tank: &Tank, span: Time, drawn_kw: f64) -> Service {
        tank.store.service_after(self.tick, span, self.room_c, drawn_kw)
    }

    fn nameplate(&self, tank: &Tank) -> Option<Nameplate> {
        Some(tank.store.switch.nameplate(&self.lock_outs))
    }

    #[inline(always)]
    fn appetite(&self, tank: &Tank, signal: Signal, present_kw: f64) -> Appetite {
        tank.store.appetite(signal, present_kw)
    }

    fn at_most_kw(&self, tank: &Tank, _: Signal, limit_kw: f64) -> f64 {
        tank.store.switch.offer.at_most_kw(limit_kw)
    }

    fn urgency(&self, tank: &Tank) -> Option<Urgency> {
        Some(tank.store.urgency())
    }

    fn service(&self, tank: &Tank) -> Service {
        tank.store.service(self.tick)
    }
}

impl Heated for Tanks {
    fn store(tank: &Tank) -> (&Store, Time) {
        (&tank.store, tank.next_draw)
    }

    fn store_mut(tank: &mut Tank) -> &mut Store {
        &mut tank.store
    }

    #[inline(always)]
    fn ambient_c(&self) -> f64 {
        self.room_c
    }
}
