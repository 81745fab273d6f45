//! `HeatPump` and `AirConditioner`: a compressor that keeps a building warm, or cool.

use gridbit_engine::Time;
use gridbit_input::settings::Raw;
use serde::Deserialize;

use super::{COMFORT_MARGIN_K, DEADBAND_K, Design, Heated, LockOuts, Store, TEMPERATURE_C, check_comfort};
use crate::check::{Allowed, Curve, PerUser, Quantity, Sampler};
use crate::devices::rank::Rank;
use crate::users::{Appetite, Device, DeviceSettings, Nameplate, Population, Response, Service, Signal, Urgency};

pub(crate) type HeatPump = Settings<true>;
pub(crate) type AirConditioner = Settings<false>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings<const HEATS: bool> {
    outdoor_c: Option<Raw>,
    power_kw: Option<PerUser<f64>>,
    floor_kw: Option<PerUser<f64>>,
    cop: Option<PerUser<f64>>,
    resistance_k_per_kw: Option<PerUser<f64>>,
    capacity_kwh_per_k: Option<PerUser<f64>>,
    set_point_c: Option<PerUser<f64>>,
    deadband_k: Option<PerUser<f64>>,
    comfort_c: Option<PerUser<f64>>,
    initial_c: Option<PerUser<f64>>,
    min_on: Option<Time>,
    min_off: Option<Time>,
    restart_spread: Option<Time>,
}

struct Defaults {
    outdoor_c: f64,
    power_kw: f64,
    cop: f64,
    resistance_k_per_kw: f64,
    capacity_kwh_per_k: f64,
    set_point_c: f64,
    min_on: Time,
}

const HEAT_PUMP: Defaults = Defaults {
    outdoor_c: 0.0,
    power_kw: 3.0,
    cop: 3.0,
    resistance_k_per_kw: 5.0,
    capacity_kwh_per_k: 10.0,
    set_point_c: 20.0,
    min_on: Time::from_secs(600),
};

const AIR_CONDITIONER: Defaults = Defaults {
    outdoor_c: 32.0,
    power_kw: 5.0,
    cop: 2.5,
    resistance_k_per_kw: 2.0,
    capacity_kwh_per_k: 2.0,
    set_point_c: 25.5,
    min_on: Time::from_secs(120),
};

pub(super) struct Rooms {
    outdoor_c: Curve,
    /// 1 for heating, -1 for cooling.
    sign: f64,
    /// Outdoors, in the middle of the tick that has just ended.
    ambient_c: f64,
    lock_outs: LockOuts,
    tick: Time,
}

impl<const HEATS: bool> DeviceSettings for Settings<HEATS> {
    fn build(self, sampler: &mut Sampler) -> Population {
        let (device, users) = self.rooms(sampler);
        Population::coasting(device, users)
    }
}

impl<const HEATS: bool> Settings<HEATS> {
    const SIGN: f64 = if HEATS { 1.0 } else { -1.0 };
    const USUAL: Defaults = if HEATS { HEAT_PUMP } else { AIR_CONDITIONER };

    pub(super) fn rooms(&self, sampler: &mut Sampler) -> (Rooms, Vec<Store>) {
        let outdoor_c = match &self.outdoor_c {
            Some(raw) => sampler.curve("outdoor_c", raw, Quantity::TemperatureC, TEMPERATURE_C),
            None => Curve::constant(Self::USUAL.outdoor_c),
        };
        let lock_outs = LockOuts::new(
            self.min_on.unwrap_or(Self::USUAL.min_on),
            self.min_off.unwrap_or(Time::from_secs(180)),
            self.restart_spread.unwrap_or(Time::from_secs(600)),
            sampler,
        );
        let designs = self.designs(sampler);
        let initials_c = self.initial_c.as_ref().map(|values| sampler.numbers("initial_c", values, TEMPERATURE_C));
        let (ambient_c, tick) = (Self::SIGN * outdoor_c.at(Time::ZERO), sampler.tick());
        let mut stream = sampler.stream("phase");
        let store = |(user, (design, rank)): (usize, (&Design, Rank))| {
            let (steady_c, is_calling) = design.steady_state(ambient_c, design.resistance_k_per_kw, &mut stream);
            let initial_c = initials_c.as_ref().map_or(steady_c, |initials_c| Self::SIGN * initials_c[user]);
            Store::new(design, (initial_c, is_calling), rank, tick)
        };
        let stores = designs.iter().zip(Rank::deal(sampler)).enumerate().map(store).collect();
        (Rooms { outdoor_c, sign: Self::SIGN, ambient_c, lock_outs, tick }, stores)
    }

    fn designs(&self, sampler: &mut Sampler) -> Vec<Design> {
        let usual = Self::USUAL;
        let mut positive = |field, values, default| sampler.numbers_or(field, values, default, Allowed::POSITIVE);
        let powers_kw = positive("power_kw", &self.power_kw, usual.power_kw);
        let resistances = positive("resistance_k_per_kw", &self.resistance_k_per_kw, usual.resistance_k_per_kw);
        let capacities = positive("capacity_kwh_per_k", &self.capacity_kwh_per_k, usual.capacity_kwh_per_k);
        let cops = sampler.numbers_or("cop", &self.cop, usual.cop, Allowed::between(0.1, 20.0));
        let floors_kw = sampler.numbers_or("floor_kw", &self.floor_kw, 0.0, Allowed::NOT_NEGATIVE);
        let set_points_c = sampler.numbers_or("set_point_c", &self.set_point_c, usual.set_point_c, TEMPERATURE_C);
        let deadbands_k = sampler.numbers_or("deadband_k", &self.deadband_k, 1.0, DEADBAND_K);
        let comforts_c = self.comfort_c.as_ref().map(|values| sampler.numbers("comfort_c", values, TEMPERATURE_C));
        let design = |user: usize| {
            let low_c = Self::SIGN * set_points_c[user] - deadbands_k[user] / 2.0;
            Design {
                power_kw: powers_kw[user],
                floor_kw: floors_kw[user],
                cop: cops[user],
                resistance_k_per_kw: resistances[user],
                capacity_kwh_per_k: capacities[user],
                band_c: (low_c, low_c + deadbands_k[user]),
                comfort_c: comforts_c.as_ref().map_or(low_c - COMFORT_MARGIN_K, |given_c| Self::SIGN * given_c[user]),
            }
        };
        let designs: Vec<Design> = (0..sampler.count()).map(design).collect();
        check_comfort(&designs, Self::SIGN, sampler);
        designs
    }
}

impl Device for Rooms {
    type User = Store;
    const HAS_STATE: bool = true;

    #[inline(always)]
    fn target_kw(&self, store: &Store, signal: Signal) -> f64 {
        store.target_kw(signal)
    }

    fn response(&self, store: &Store, max_price: f64) -> Response {
        store.switch.response(max_price, &self.lock_outs)
    }

    fn observe(&mut self, now: Time) {
        let middle = Time::from_nanos(now.nanos().saturating_sub(self.tick.nanos() / 2));
        self.ambient_c = self.sign * self.outdoor_c.at(middle);
    }

    #[inline(always)]
    fn advance(&self, store: &mut Store, now: Time, drawn_kw: f64) {
        store.heat(self.ambient_c, drawn_kw);
        store.settle(now, drawn_kw, &self.lock_outs);
    }

    fn service_after(&self, store: &Store, span: Time, drawn_kw: f64) -> Service {
        store.service_after(self.tick, span, self.ambient_c, drawn_kw)
    }

    fn nameplate(&self, store: &Store) -> Option<Nameplate> {
        Some(store.switch.nameplate(&self.lock_outs))
    }

    #[inline(always)]
    fn appetite(&self, store: &Store, signal: Signal, present_kw: f64) -> Appetite {
        store.appetite(signal, present_kw)
    }

    fn at_most_kw(&self, store: &Store, _: Signal, limit_kw: f64) -> f64 {
        store.switch.offer.at_most_kw(limit_kw)
    }

    fn urgency(&self, store: &Store) -> Option<Urgency> {
        Some(store.urgency())
    }

    fn service(&self, store: &Store) -> Service {
        store.service(self.tick)
    }
}

impl Heated for Rooms {
    fn store(store: &Store) -> (&Store, Time) {
        (store, Time::NEVER)
    }

    fn store_mut(store: &mut Store) -> &mut Store {
        store
    }

    #[inline(always)]
    fn ambient_c(&self) -> f64 {
        self.ambient_c
    }
}
