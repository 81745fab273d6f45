//! One user's store of heat, its thermostat, and the comfort that it has given.

use gridbit_engine::Time;
use gridbit_engine::vector::larger;

use super::Design;
use super::switch::{LockOuts, Offer, Switch};
use crate::devices::rank::Rank;
use crate::users::{Appetite, Coasting, Device, Rest, Resting, Service, Signal, Urgency};

/// Under turns, as shares of the price's range: where a store at ease asks for power, and how much longer once it runs.
const EASY_THRESHOLD: f64 = 0.25;
const RUNNING_HYSTERESIS: f64 = 0.1;
/// To cuts, out of comfort and at ease. No car has more.
const RESISTANCE: (f64, f64) = (0.5, 0.2);

/// The course of a [`Coasting`] store, whose level is its temperature.
type Course = [f64; 11];

/// A device whose users each have a [`Store`], and can therefore coast.
pub(super) trait Heated: Device {
    /// The user's store, and until when nothing but its heating and its losses changes it.
    fn store(user: &Self::User) -> (&Store, Time);

    fn store_mut(user: &mut Self::User) -> &mut Store;

    /// What the stores lose their heat to in the present tick.
    fn ambient_c(&self) -> f64;
}

#[derive(Clone)]
pub(super) struct Store {
    pub(super) switch: Switch,
    pub(super) temperature_c: f64,
    /// The share of the way to its final temperature that it goes in a tick.
    settling: f64,
    rise_k_per_kw: f64,
    band_c: (f64, f64),
    comfort_c: f64,
    /// Ease is 0 where comfort ends and 1 where the thermostat is satisfied.
    ease_per_k: f64,
    deepest_k: f64,
    kelvin_ticks: f64,
    uncomfortable_ticks: u32,
    ticks: u32,
}

#[inline(always)]
fn heated_c(temperature_c: f64, final_c: f64, settling: f64) -> f64 {
    temperature_c + (final_c - temperature_c) * settling
}

impl Store {
    pub(super) fn new(design: &Design, (temperature_c, is_calling): (f64, bool), rank: Rank, tick: Time) -> Self {
        let mut store = Self {
            switch: Switch::new(design.power_kw, design.floor_kw, rank, is_calling),
            temperature_c,
            settling: -libm::expm1(-tick.hours() / (design.resistance_k_per_kw * design.capacity_kwh_per_k)),
            rise_k_per_kw: design.cop * design.resistance_k_per_kw,
            band_c: design.band_c,
            comfort_c: design.comfort_c,
            ease_per_k: 1.0 / (design.band_c.1 - design.comfort_c),
            deepest_k: 0.0,
            kelvin_ticks: 0.0,
            uncomfortable_ticks: 0,
            ticks: 0,
        };
        store.read_thermostat();
        store.switch.renew_offer();
        store
    }

    /// Moves the temperature over one tick.
    #[inline(always)]
    pub(super) fn heat(&mut self, ambient_c: f64, drawn_kw: f64) {
        self.temperature_c = heated_c(self.temperature_c, ambient_c + self.rise_k_per_kw * drawn_kw, self.settling);
    }

    /// Ends a tick: records the comfort, and works out what the user may draw in the next.
    #[inline(always)]
    pub(super) fn settle(&mut self, now: Time, drawn_kw: f64, lock_outs: &LockOuts) {
        let depth_k = self.comfort_c - self.temperature_c;
        self.ticks += 1;
        if depth_k > 0.0 {
            self.uncomfortable_ticks += 1;
            self.kelvin_ticks += depth_k;
            self.deepest_k = larger(self.deepest_k, depth_k);
        }
        self.switch.follow(now, drawn_kw, lock_outs);
        self.read_thermostat();
        self.switch.renew_offer();
    }

    #[inline(always)]
    fn read_thermostat(&mut self) {
        let is_calling = &mut self.switch.is_calling;
        *is_calling = (self.temperature_c < self.band_c.0) | (*is_calling & (self.temperature_c < self.band_c.1));
    }

    #[inline(always)]
    pub(super) fn target_kw(&self, signal: Signal) -> f64 {
        self.switch.offer.target_kw((self.temperature_c - self.comfort_c) * self.ease_per_k, signal)
    }

    /// A store that is out of comfort asks at any price, and one that is running asks a little longer than one at rest.
    #[inline(always)]
    pub(super) fn appetite(&self, signal: Signal, present_kw: f64) -> Appetite {
        let Offer { curbed_kw, free_kw, .. } = self.switch.offer;
        let ease = ((self.temperature_c - self.comfort_c) * self.ease_per_k).clamp(0.0, 1.0);
        let threshold = EASY_THRESHOLD * ease - if present_kw > curbed_kw { RUNNING_HYSTERESIS } else { 0.0 };
        Appetite {
            least_kw: curbed_kw,
            most_kw: free_kw,
            asked_kw: if signal.allowance() >= threshold { free_kw } else { curbed_kw },
            resistance: RESISTANCE.0 + (RESISTANCE.1 - RESISTANCE.0) * ease,
        }
    }

    pub(super) fn urgency(&self) -> Urgency {
        Urgency::of_heat((self.temperature_c - self.comfort_c) * self.ease_per_k)
    }

    /// It holds while the draw stays the same, the thermostat has no cause to switch, and the user is comfortable; and
    /// at most up to `until`.
    fn course(&self, until: Time) -> (f64, Course) {
        let Self { settling, rise_k_per_kw, comfort_c, ease_per_k, ref switch, .. } = *self;
        let (low_c, high_c) = self.steady_band_c();
        let until_ns = switch.steady_until(until).nanos() as f64;
        let (held_kw, Offer { turn, curbed_kw, free_kw }) = (switch.drawn_kw.unwrap_or(f64::NAN), switch.offer);
        let course = [
            settling,
            rise_k_per_kw,
            low_c,
            high_c,
            held_kw,
            until_ns,
            comfort_c,
            ease_per_k,
            turn.0,
            curbed_kw,
            free_kw,
        ];
        (self.temperature_c, course)
    }

    /// As [`Self::course`], with the price's part in what the store asks for.
    #[inline(always)]
    fn rest(&self, until: Time, signal: Signal, load_kw: f64) -> Rest<5> {
        let Self { temperature_c, settling, rise_k_per_kw, comfort_c, ease_per_k, ref switch, .. } = *self;
        let Offer { curbed_kw, free_kw, .. } = switch.offer;
        let (low_c, mut high_c) = self.steady_band_c();
        let mut least_allowance = f64::NEG_INFINITY;
        if load_kw > curbed_kw {
            // The warmer it gets, the sooner the price stops it. Half of the way to that is left to each.
            let stopping_ease = (signal.allowance() + RUNNING_HYSTERESIS) / EASY_THRESHOLD;
            let most_ease = f64::midpoint((temperature_c - comfort_c) * ease_per_k, stopping_ease);
            if most_ease < 1.0 {
                high_c = high_c.min(comfort_c + most_ease / ease_per_k);
            }
            least_allowance = EASY_THRESHOLD * most_ease.clamp(0.0, 1.0) - RUNNING_HYSTERESIS;
        }
        Rest {
            level: temperature_c,
            course: [settling, rise_k_per_kw, low_c, high_c, free_kw],
            least_kw: curbed_kw,
            most_kw: free_kw,
            until: if switch.drawn_kw == Some(load_kw) { switch.steady_until(until) } else { Time::ZERO },
            least_allowance,
        }
    }

    /// Where the thermostat has no cause to switch, and the user is comfortable.
    #[inline(always)]
    fn steady_band_c(&self) -> (f64, f64) {
        if self.switch.is_calling { (self.comfort_c, self.band_c.1) } else { (self.band_c.0, f64::INFINITY) }
    }

    pub(super) fn service(&self, tick: Time) -> Service {
        self.service_with(tick, Time::ZERO, 0.0)
    }

    /// The same, if the run ends `span` into a further tick.
    pub(super) fn service_after(&self, tick: Time, span: Time, ambient_c: f64, drawn_kw: f64) -> Service {
        let settling = 1.0 - libm::pow(1.0 - self.settling, span.secs() / tick.secs());
        let last_c = heated_c(self.temperature_c, ambient_c + self.rise_k_per_kw * drawn_kw, settling);
        self.service_with(tick, span, larger(self.comfort_c - last_c, 0.0))
    }

    fn service_with(&self, tick: Time, last_span: Time, last_depth_k: f64) -> Service {
        let ticks = f64::from(self.ticks) + last_span.secs() / tick.secs();
        if ticks == 0.0 {
            return Service::default();
        }
        let last_discomfort = if last_depth_k > 0.0 { last_span } else { Time::ZERO };
        let uncomfortable_ticks = f64::from(self.uncomfortable_ticks) + last_discomfort.secs() / tick.secs();
        Service {
            served_share: Some(1.0 - uncomfortable_ticks / ticks),
            discomfort_s: Some((tick * u64::from(self.uncomfortable_ticks) + last_discomfort).secs()),
            discomfort_depth_k: Some(larger(self.deepest_k, last_depth_k)),
            discomfort_kelvin_hours: Some(self.kelvin_ticks * tick.hours() + last_depth_k * last_span.hours()),
            ..Service::default()
        }
    }
}

impl<D: Heated> Resting<5> for D {
    #[inline(always)]
    fn rest(&self, user: &D::User, signal: Signal, load_kw: f64) -> Rest<5> {
        let (store, until) = D::store(user);
        store.rest(until, signal, load_kw)
    }

    #[inline(always)]
    fn drift(&self, temperature_c: f64, course: [f64; 5], drawn_kw: f64) -> (f64, bool) {
        let [settling, rise_k_per_kw, low_c, high_c, _] = course;
        let next_c = heated_c(temperature_c, self.ambient_c() + rise_k_per_kw * drawn_kw, settling);
        (next_c, (low_c <= next_c) & (next_c < high_c))
    }

    #[inline(always)]
    fn most_kw(&self, _temperature_c: f64, [.., free_kw]: [f64; 5]) -> f64 {
        free_kw
    }

    #[inline(always)]
    fn wake(&self, user: &mut D::User, temperature_c: f64, tick: u32) {
        let store = D::store_mut(user);
        (store.temperature_c, store.ticks) = (temperature_c, tick);
    }
}

impl<D: Heated> Coasting<11> for D {
    fn course(&self, user: &D::User) -> (f64, Course) {
        let (store, until) = D::store(user);
        store.course(until)
    }

    #[inline(always)]
    fn coast(&self, temperature_c: f64, course: Course, now_ns: f64, drawn_kw: f64) -> (f64, bool) {
        let [settling, rise_k_per_kw, low_c, high_c, held_kw, until_ns, ..] = course;
        let next_c = heated_c(temperature_c, self.ambient_c() + rise_k_per_kw * drawn_kw, settling);
        (next_c, (low_c <= next_c) & (next_c < high_c) & (drawn_kw == held_kw) & (now_ns < until_ns))
    }

    #[inline(always)]
    fn wanted_kw(&self, _temperature_c: f64, [.., free_kw]: Course) -> f64 {
        free_kw
    }

    #[inline(always)]
    fn curbed_kw(&self, free_kw: f64, temperature_c: f64, course: Course, _now_ns: f64, signal: Signal) -> f64 {
        let [.., comfort_c, ease_per_k, turn, curbed_kw, _] = course;
        Offer { turn: Rank(turn), curbed_kw, free_kw }.target_kw((temperature_c - comfort_c) * ease_per_k, signal)
    }

    fn catch_up(&self, user: &mut D::User, temperature_c: f64, ticks: u32) {
        let store = D::store_mut(user);
        (store.temperature_c, store.ticks) = (temperature_c, store.ticks + ticks);
    }
}
