//! Every documented item of `gridbit` 0.1.0. This compiles for as long as programs written against that release do.
//!
//! Each function is called from one with its released signature. Each trait is implemented with the least and the most
//! that it allowed. Patterns have `..` or `_` only where the type was open to additions. Never edit it to pass.

#![allow(dead_code, reason = "it is only compiled")]
#![allow(clippy::implied_bounds_in_impls, reason = "all is spelt out")]

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::str::FromStr;

use gridbit::plugin::{
    Allowed, Checker, Code, CodeSettings, Curve, Description, Device, DeviceSettings, Facts, Heard, ParseTimeError,
    PerUser, Population, Proof, Proposal, Quantity, Raw, Registry, Response, Sampler, Service, Signal, Steering,
    Stream, Time, Zone,
};
use gridbit::results::{
    Bounds, Cause, Derived, Final, GroupService, Guarantee, Heating, Judgement, Limit, Measured, Optimum, Overload,
    Services, Trip,
};
use gridbit::studies::{
    Axis, Boundary, Cell, ComparedCode, Comparison, ComparisonSummary, FailedRun, FailingCase, Hunt, HuntSummary,
    Quantiles, RowFormat, SearchedRange, Sweep, SweepSummary, Verdict,
};
use gridbit::{Check, Error, InputError, Scenario, Summary};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

fn main(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>, registry: Registry) -> u8 {
    gridbit::cli::main(arguments, registry)
}

mod code {
    use super::*;

    fn supertraits(this: impl Code) -> impl Send + Sync + 'static {
        this
    }
    fn is_dyn_compatible(_: &dyn Code<Memory = ()>) {}
    fn memory_bounds<Own: Code>(this: Own::Memory) -> impl Clone + Send + Sync + 'static {
        this
    }
    fn fresh_memory<Own: Code>(this: &Own) -> Own::Memory {
        <Own as Code>::fresh_memory(this)
    }
    fn decode<Own: Code>(this: &Own, memory: &mut Own::Memory, price: f64, heard: Heard) -> f64 {
        <Own as Code>::decode(this, memory, price, heard)
    }
    fn propose<Own: Code>(this: &mut Own, zone: Zone<'_, Own::Memory>) -> Proposal {
        <Own as Code>::propose(this, zone)
    }
    fn describe<Own: Code>(this: &Own) -> Description {
        <Own as Code>::describe(this)
    }
    struct Least<T, Memory>(T, Memory);
    impl<T, Memory: Clone + Send + Sync + 'static> Code for Least<T, Memory>
    where
        Self: Send + Sync + 'static,
    {
        type Memory = Memory;
        fn fresh_memory(&self) -> Self::Memory {
            unreachable!()
        }
        fn decode(&self, _: &mut Self::Memory, _: f64, _: Heard) -> f64 {
            unreachable!()
        }
        fn propose(&mut self, _: Zone<'_, Self::Memory>) -> Proposal {
            unreachable!()
        }
        fn describe(&self) -> Description {
            unreachable!()
        }
    }
}

mod code_settings {
    use super::*;

    fn supertraits(this: impl CodeSettings) -> impl DeserializeOwned + 'static {
        this
    }
    fn build<Own: CodeSettings>(this: Own, facts: &Facts, checker: &mut Checker<'_>) -> Steering {
        <Own as CodeSettings>::build(this, facts, checker)
    }
    struct Least<T>(T);
    impl<T> CodeSettings for Least<T>
    where
        Self: DeserializeOwned + 'static,
    {
        fn build(self, _: &Facts, _: &mut Checker<'_>) -> Steering {
            unreachable!()
        }
    }
}

mod description {
    use super::*;

    fn fields(this: Description) {
        let _: String = this.settings;
        let _: Proof = this.proof;
        let _: Option<f64> = this.epsilon_kw;
    }
    fn new(settings: impl Into<String>, proof: Proof) -> Description {
        Description::new(settings, proof)
    }
    fn with_epsilon_kw(this: Description, epsilon_kw: impl Into<Option<f64>>) -> Description {
        Description::with_epsilon_kw(this, epsilon_kw)
    }
    fn traits(this: Description) -> impl Clone + Debug + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe {
        this
    }
}

mod facts {
    use super::*;

    fn fields(this: Facts) {
        let _: f64 = this.max_price;
        let _: f64 = this.slope_kw;
        let _: f64 = this.price_span;
        let _: f64 = this.loss;
    }
    fn traits(this: Facts) -> impl Clone + Copy + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe {
        this
    }
}

mod heard {
    use super::*;

    fn variants(this: Heard) {
        match this {
            Heard::Zero => {}
            Heard::One => {}
            Heard::Lost => {}
        }
    }
    fn traits(
        this: Heard,
    ) -> impl Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe {
        this
    }
}

mod proof {
    use super::*;

    fn variants(this: Proof) {
        match this {
            Proof::None { reason, remedy, .. } => {
                let _: String = reason;
                let _: String = remedy;
            }
            Proof::BoundedSteps => {}
            Proof::BoundedStepsFromStart => {}
            Proof::Retreats { symbols, .. } => {
                let _: u32 = symbols;
            }
            _ => {}
        }
    }
    fn none(reason: impl Into<String>, remedy: impl Into<String>) -> Proof {
        Proof::none(reason, remedy)
    }
    fn retreats(symbols: u32) -> Proof {
        Proof::retreats(symbols)
    }
    fn traits(this: Proof) -> impl Clone + Debug + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe {
        this
    }
}

mod proposal {
    use super::*;

    fn hold() -> Proposal {
        Proposal::hold()
    }
    fn step(step: f64) -> Proposal {
        Proposal::step(step)
    }
    fn with_room_for(this: Proposal, step: f64) -> Proposal {
        Proposal::with_room_for(this, step)
    }
    fn with_spare_share(this: Proposal, spare_share: f64) -> Proposal {
        Proposal::with_spare_share(this, spare_share)
    }
    fn traits(
        this: Proposal,
    ) -> impl Clone + Copy + Debug + Default + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe {
        this
    }
}

mod steering {
    use super::*;

    fn broadcast<C: Code>(code: C) -> Steering {
        Steering::broadcast::<C>(code)
    }
    fn traits(this: Steering) -> impl Send + Sync + Unpin {
        this
    }
}

mod zone {
    use super::*;

    fn fields<'a, M>(this: Zone<'a, M>) {
        let _: usize = this.index;
        let _: f64 = this.price;
        let _: &'a M = this.memory;
        let _: Option<f64> = this.headroom_kw;
    }
    fn traits<'a, M>(this: Zone<'a, M>) -> impl Send + Sync
    where
        M: Sync,
    {
        this
    }
    fn is_unpin<'a, M>(this: Zone<'a, M>) -> impl Unpin {
        this
    }
    fn is_unwind_safe<'a, M>(this: Zone<'a, M>) -> impl RefUnwindSafe + UnwindSafe
    where
        M: RefUnwindSafe,
    {
        this
    }
    fn is_debug<'a, M: Debug>(this: Zone<'a, M>) -> impl Debug {
        this
    }
}

mod device {
    use super::*;

    fn supertraits(this: impl Device) -> impl Send + Sync + 'static {
        this
    }
    fn user_bounds<Own: Device>(this: Own::User) -> impl Clone + Send + Sync + 'static {
        this
    }
    fn has_state<Own: Device>() -> bool {
        Own::HAS_STATE
    }
    fn target_kw<Own: Device>(this: &Own, user: &Own::User, signal: Signal) -> f64 {
        <Own as Device>::target_kw(this, user, signal)
    }
    fn response<Own: Device>(this: &Own, user: &Own::User, max_price: f64) -> Response {
        <Own as Device>::response(this, user, max_price)
    }
    fn choke_price<Own: Device>(this: &Own, user: &Own::User) -> Option<f64> {
        <Own as Device>::choke_price(this, user)
    }
    fn utility<Own: Device>(this: &Own, user: &Own::User, load_kw: f64) -> Option<f64> {
        <Own as Device>::utility(this, user, load_kw)
    }
    fn phases<Own: Device>(this: &Own, user: &Own::User) -> Option<usize> {
        <Own as Device>::phases(this, user)
    }
    fn demand_kw<Own: Device>(this: &Own) -> Option<&Curve> {
        <Own as Device>::demand_kw(this)
    }
    fn observe<Own: Device>(this: &mut Own, now: Time) {
        <Own as Device>::observe(this, now)
    }
    fn advance<Own: Device>(this: &Own, user: &mut Own::User, now: Time, drawn_kw: f64) {
        <Own as Device>::advance(this, user, now, drawn_kw)
    }
    fn service<Own: Device>(this: &Own, user: &Own::User) -> Service {
        <Own as Device>::service(this, user)
    }
    struct Least<T, User>(T, User);
    impl<T, User: Clone + Send + Sync + 'static> Device for Least<T, User>
    where
        Self: Send + Sync + 'static,
    {
        type User = User;
        fn target_kw(&self, _: &Self::User, _: Signal) -> f64 {
            unreachable!()
        }
        fn response(&self, _: &Self::User, _: f64) -> Response {
            unreachable!()
        }
    }
    struct Most<T, User>(T, User);
    impl<T, User: Clone + Send + Sync + 'static> Device for Most<T, User>
    where
        Self: Send + Sync + 'static,
    {
        type User = User;
        const HAS_STATE: bool = false;
        fn target_kw(&self, _: &Self::User, _: Signal) -> f64 {
            unreachable!()
        }
        fn response(&self, _: &Self::User, _: f64) -> Response {
            unreachable!()
        }
        fn choke_price(&self, _: &Self::User) -> Option<f64> {
            unreachable!()
        }
        fn utility(&self, _: &Self::User, _: f64) -> Option<f64> {
            unreachable!()
        }
        fn phases(&self, _: &Self::User) -> Option<usize> {
            unreachable!()
        }
        fn demand_kw(&self) -> Option<&Curve> {
            unreachable!()
        }
        fn observe(&mut self, _: Time) {
            unreachable!()
        }
        fn advance(&self, _: &mut Self::User, _: Time, _: f64) {
            unreachable!()
        }
        fn service(&self, _: &Self::User) -> Service {
            unreachable!()
        }
    }
}

mod device_settings {
    use super::*;

    fn supertraits(this: impl DeviceSettings) -> impl DeserializeOwned + 'static {
        this
    }
    fn response_delay<Own: DeviceSettings>() -> Time {
        Own::RESPONSE_DELAY
    }
    fn build<Own: DeviceSettings>(this: Own, sampler: &mut Sampler<'_, '_>) -> Population {
        <Own as DeviceSettings>::build(this, sampler)
    }
    struct Least<T>(T);
    impl<T> DeviceSettings for Least<T>
    where
        Self: DeserializeOwned + 'static,
    {
        fn build(self, _: &mut Sampler<'_, '_>) -> Population {
            unreachable!()
        }
    }
}

mod response {
    use super::*;

    fn fields(this: Response) {
        let _: f64 = this.slope_kw;
        let _: f64 = this.floor_kw;
        let _: f64 = this.least_kw;
        let _: f64 = this.jump_kw;
        let _: Option<Time> = this.returns_over;
        let _: f64 = this.demand_scale;
    }
    fn continuous(slope_kw: f64, floor_kw: f64) -> Response {
        Response::continuous(slope_kw, floor_kw)
    }
    fn traits(
        this: Response,
    ) -> impl Clone + Copy + Debug + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe {
        this
    }
}

mod service {
    use super::*;

    fn fields(this: Service) {
        let _: Option<f64> = this.served_share;
        let _: Option<f64> = this.energy_delivered_kwh;
        let _: Option<f64> = this.energy_missing_kwh;
        let _: Option<f64> = this.discomfort_s;
        let _: Option<f64> = this.discomfort_depth_k;
        let _: Option<f64> = this.discomfort_kelvin_hours;
    }
    fn traits(
        this: Service,
    ) -> impl Clone + Copy + Debug + Default + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe
    {
        this
    }
}

mod signal {
    use super::*;

    fn new(price: f64, max_price: f64) -> Signal {
        Signal::new(price, max_price)
    }
    fn price(this: Signal) -> f64 {
        Signal::price(this)
    }
    fn allowance(this: Signal) -> f64 {
        Signal::allowance(this)
    }
    fn traits(this: Signal) -> impl Clone + Copy + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe {
        this
    }
}

mod per_user {
    use super::*;

    fn variants<T>(this: PerUser<T>) {
        match this {
            PerUser::Same(first) => {
                let _: T = first;
            }
            PerUser::Uniform(first, second) => {
                let _: T = first;
                let _: T = second;
            }
            PerUser::Normal(first, second) => {
                let _: T = first;
                let _: T = second;
            }
            PerUser::Each(first) => {
                let _: Vec<T> = first;
            }
            _ => {}
        }
    }
    fn traits<T>(this: PerUser<T>) -> impl Send
    where
        T: Send,
    {
        this
    }
    fn is_sync<T>(this: PerUser<T>) -> impl Sync
    where
        T: Sync,
    {
        this
    }
    fn is_unpin<T>(this: PerUser<T>) -> impl Unpin
    where
        T: Unpin,
    {
        this
    }
    fn is_unwind_safe<T>(this: PerUser<T>) -> impl UnwindSafe
    where
        T: UnwindSafe,
    {
        this
    }
    fn is_ref_unwind_safe<T>(this: PerUser<T>) -> impl RefUnwindSafe
    where
        T: RefUnwindSafe,
    {
        this
    }
    fn is_clone<T: Clone>(this: PerUser<T>) -> impl Clone {
        this
    }
    fn is_debug<T: Debug>(this: PerUser<T>) -> impl Debug {
        this
    }
    fn is_partial_eq<T: PartialEq>(this: PerUser<T>) -> impl PartialEq {
        this
    }
    fn is_default<T: Default>(this: PerUser<T>) -> impl Default {
        this
    }
    fn is_deserialize<'de, T: DeserializeOwned>(this: PerUser<T>) -> impl Deserialize<'de> {
        this
    }
}

mod raw {
    use super::*;

    fn traits(
        this: Raw,
    ) -> impl Clone + Debug + DeserializeOwned + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe {
        this
    }
}

mod population {
    use super::*;

    fn steered<D: Device>(device: D, users: Vec<D::User>) -> Population {
        Population::steered::<D>(device, users)
    }
    fn unsteered(shape_kw: Curve, scales: Vec<f64>) -> Population {
        Population::unsteered(shape_kw, scales)
    }
    fn traits(this: Population) -> impl Send + Sync + Unpin {
        this
    }
}

mod allowed {
    use super::*;

    const ANY: Allowed = Allowed::ANY;
    const NOT_NEGATIVE: Allowed = Allowed::NOT_NEGATIVE;
    const POSITIVE: Allowed = Allowed::POSITIVE;
    const SHARE: Allowed = Allowed::SHARE;
    const POSITIVE_SHARE: Allowed = Allowed::POSITIVE_SHARE;
    const fn between(low: f64, high: f64) -> Allowed {
        Allowed::between(low, high)
    }
    const fn at_least(low: f64) -> Allowed {
        Allowed::at_least(low)
    }
    fn contains(this: Allowed, value: f64) -> bool {
        Allowed::contains(this, value)
    }
    fn traits(this: Allowed) -> impl Clone + Copy + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe {
        this
    }
}

mod checker {
    use super::*;

    fn tick<'a>(this: &Checker<'a>) -> Time {
        <Checker<'a>>::tick(this)
    }
    fn duration<'a>(this: &Checker<'a>) -> Time {
        <Checker<'a>>::duration(this)
    }
    fn within<'a, T>(this: &mut Checker<'a>, field: &str, check: impl FnOnce(&mut Checker<'a>) -> T) -> T {
        <Checker<'a>>::within::<T>(this, field, check)
    }
    fn refuse<'a>(this: &mut Checker<'a>, field: &str, cause: impl Into<String>, remedy: impl Into<String>) {
        <Checker<'a>>::refuse(this, field, cause, remedy)
    }
    fn note<'a>(this: &mut Checker<'a>, field: &str, text: impl AsRef<str>) {
        <Checker<'a>>::note(this, field, text)
    }
    fn number<'a>(this: &mut Checker<'a>, field: &str, value: f64, allowed: Allowed) -> f64 {
        <Checker<'a>>::number(this, field, value, allowed)
    }
    fn number_or<'a>(this: &mut Checker<'a>, field: &str, value: Option<f64>, default: f64, allowed: Allowed) -> f64 {
        <Checker<'a>>::number_or(this, field, value, default, allowed)
    }
    fn span<'a>(this: &mut Checker<'a>, field: &str, span: Time) -> Time {
        <Checker<'a>>::span(this, field, span)
    }
    fn curve<'a>(this: &mut Checker<'a>, field: &str, raw: &Raw, quantity: Quantity, allowed: Allowed) -> Curve {
        <Checker<'a>>::curve(this, field, raw, quantity, allowed)
    }
    fn traits<'a>(this: Checker<'a>) -> impl Unpin {
        this
    }
}

mod curve {
    use super::*;

    fn constant(value: f64) -> Curve {
        Curve::constant(value)
    }
    fn linear(rows: Vec<(Time, f64)>) -> Curve {
        Curve::linear(rows)
    }
    fn held(rows: &[(Time, f64)]) -> Curve {
        Curve::held(rows)
    }
    fn at(this: &Curve, time: Time) -> f64 {
        Curve::at(this, time)
    }
    fn traits(this: Curve) -> impl Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe {
        this
    }
}

mod parse_time_error {
    use super::*;

    fn variants(this: ParseTimeError) {
        match this {
            ParseTimeError::NoUnit(first) => {
                let _: String = first;
            }
            ParseTimeError::UnknownUnit(first) => {
                let _: String = first;
            }
            ParseTimeError::Negative => {}
            ParseTimeError::DecimalComma => {}
            ParseTimeError::TooLong => {}
            ParseTimeError::TooShort => {}
            ParseTimeError::Malformed => {}
            _ => {}
        }
    }
    fn traits(
        this: ParseTimeError,
    ) -> impl Clone + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error
    {
        this
    }
}

mod quantity {
    use super::*;

    fn variants(this: Quantity) {
        match this {
            Quantity::PowerKw => {}
            Quantity::TemperatureC => {}
            Quantity::Plain => {}
            _ => {}
        }
    }
    fn traits(
        this: Quantity,
    ) -> impl Clone + Copy + Debug + Eq + Ord + PartialEq + PartialOrd + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe
    {
        this
    }
}

mod registry {
    use super::*;

    fn add_code<'s, S: CodeSettings>(this: &'s mut Registry, name: &str) -> &'s mut Registry {
        Registry::add_code::<S>(this, name)
    }
    fn add_code_with<'s, S: DeserializeOwned>(
        this: &'s mut Registry,
        name: &str,
        build: impl Fn(S, &Facts, &mut Checker<'_>) -> Steering + Send + Sync + 'static,
    ) -> &'s mut Registry {
        Registry::add_code_with::<S>(this, name, build)
    }
    fn add_device<'s, S: DeviceSettings>(this: &'s mut Registry, name: &str) -> &'s mut Registry {
        Registry::add_device::<S>(this, name)
    }
    fn traits(this: Registry) -> impl Clone + Debug + Default + Send + Sync + Unpin {
        this
    }
}

mod sampler {
    use super::*;

    fn count<'c, 'a>(this: &Sampler<'c, 'a>) -> usize {
        <Sampler<'c, 'a>>::count(this)
    }
    fn within<'c, 'a, T>(this: &mut Sampler<'c, 'a>, field: &str, draw: impl FnOnce(&mut Sampler<'c, 'a>) -> T) -> T {
        <Sampler<'c, 'a>>::within::<T>(this, field, draw)
    }
    fn stream<'c, 'a>(this: &mut Sampler<'c, 'a>, purpose: &str) -> Stream {
        <Sampler<'c, 'a>>::stream(this, purpose)
    }
    fn numbers<'c, 'a>(this: &mut Sampler<'c, 'a>, field: &str, values: &PerUser<f64>, allowed: Allowed) -> Vec<f64> {
        <Sampler<'c, 'a>>::numbers(this, field, values, allowed)
    }
    fn numbers_or<'c, 'a>(
        this: &mut Sampler<'c, 'a>,
        field: &str,
        values: &Option<PerUser<f64>>,
        default: f64,
        allowed: Allowed,
    ) -> Vec<f64> {
        <Sampler<'c, 'a>>::numbers_or(this, field, values, default, allowed)
    }
    fn times<'c, 'a>(this: &mut Sampler<'c, 'a>, field: &str, values: &PerUser<Time>) -> Vec<Time> {
        <Sampler<'c, 'a>>::times(this, field, values)
    }
    fn times_or<'c, 'a>(
        this: &mut Sampler<'c, 'a>,
        field: &str,
        values: &Option<PerUser<Time>>,
        default: Time,
    ) -> Vec<Time> {
        <Sampler<'c, 'a>>::times_or(this, field, values, default)
    }
    fn traits<'c, 'a>(this: Sampler<'c, 'a>) -> impl Unpin {
        this
    }
    fn is_deref<'a>(this: Sampler<'_, 'a>) -> impl std::ops::Deref<Target = Checker<'a>> {
        this
    }
    fn is_deref_mut(this: Sampler<'_, '_>) -> impl std::ops::DerefMut {
        this
    }
}

mod stream {
    use super::*;

    fn unit(this: &mut Stream) -> f64 {
        Stream::unit(this)
    }
    fn uniform(this: &mut Stream, low: f64, high: f64) -> f64 {
        Stream::uniform(this, low, high)
    }
    fn index(this: &mut Stream, count: usize) -> usize {
        Stream::index(this, count)
    }
    fn chance(this: &mut Stream, probability: f64) -> bool {
        Stream::chance(this, probability)
    }
    fn exponential(this: &mut Stream) -> f64 {
        Stream::exponential(this)
    }
    fn normal(this: &mut Stream, mean: f64, sd: f64) -> f64 {
        Stream::normal(this, mean, sd)
    }
    fn shuffle<T>(this: &mut Stream, items: &mut [T]) {
        Stream::shuffle::<T>(this, items)
    }
    fn traits(this: Stream) -> impl Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe {
        this
    }
}

mod time {
    use super::*;

    const ZERO: Time = Time::ZERO;
    const NEVER: Time = Time::NEVER;
    const fn from_nanos(nanos: u64) -> Time {
        Time::from_nanos(nanos)
    }
    const fn from_secs(secs: u64) -> Time {
        Time::from_secs(secs)
    }
    fn from_secs_f64(secs: f64) -> Time {
        Time::from_secs_f64(secs)
    }
    const fn nanos(this: Time) -> u64 {
        Time::nanos(this)
    }
    fn secs(this: Time) -> f64 {
        Time::secs(this)
    }
    fn hours(this: Time) -> f64 {
        Time::hours(this)
    }
    fn steps_of(this: Time, step: Time) -> u64 {
        Time::steps_of(this, step)
    }
    fn rounded_up_to(this: Time, step: Time) -> Time {
        Time::rounded_up_to(this, step)
    }
    fn traits(
        this: Time,
    ) -> impl Clone
    + Copy
    + Debug
    + Default
    + DeserializeOwned
    + Display
    + Eq
    + FromStr<Err = ParseTimeError>
    + Hash
    + Ord
    + PartialEq
    + PartialOrd
    + RefUnwindSafe
    + Send
    + Serialize
    + Sync
    + Unpin
    + UnwindSafe
    + std::ops::Add<Output = Time>
    + std::ops::AddAssign
    + std::ops::Mul<u64, Output = Time>
    + std::ops::Sub<Output = Time> {
        this
    }
}

mod verdict {
    use super::*;

    fn variants(this: Verdict) {
        match this {
            Verdict::Passed => {}
            Verdict::Failed => {}
            Verdict::Invalid => {}
            Verdict::Stopped => {}
            _ => {}
        }
    }
    fn traits(
        this: Verdict,
    ) -> impl Clone
    + Copy
    + Debug
    + DeserializeOwned
    + Eq
    + PartialEq
    + RefUnwindSafe
    + Send
    + Serialize
    + Sync
    + Unpin
    + UnwindSafe {
        this
    }
}

mod compared_code {
    use super::*;

    fn fields(this: ComparedCode) {
        let _: String = this.code;
        let _: bool = this.is_yardstick;
        let _: bool = this.passed;
        let _: Option<String> = this.reason;
        let _: Option<f64> = this.planner_distance_kw;
        let _: String = this.replay;
        let _: Option<Summary> = this.summary;
    }
    fn traits(
        this: ComparedCode,
    ) -> impl Clone + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod comparison {
    use super::*;

    fn new(scenario: Scenario) -> Comparison {
        Comparison::new(scenario)
    }
    fn code(this: Comparison, code: &str) -> Comparison {
        Comparison::code(this, code)
    }
    fn run(this: &Comparison) -> Result<ComparisonSummary, Error> {
        Comparison::run(this)
    }
    fn run_into(this: &Comparison, folder: impl AsRef<Path>) -> Result<ComparisonSummary, Error> {
        Comparison::run_into(this, folder)
    }
    fn traits(this: Comparison) -> impl Clone + Debug + Send + Sync + Unpin {
        this
    }
}

mod comparison_summary {
    use super::*;

    fn fields(this: ComparisonSummary) {
        let _: u32 = this.version;
        let _: String = this.gridbit;
        let _: String = this.name;
        let _: u64 = this.seed;
        let _: bool = this.passed;
        let _: Vec<ComparedCode> = this.codes;
    }
    fn traits(
        this: ComparisonSummary,
    ) -> impl Clone + Debug + Display + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod boundary {
    use super::*;

    fn fields(this: Boundary) {
        let _: String = this.path;
        let _: Option<String> = this.passes_at;
        let _: Option<String> = this.fails_at;
        let _: Option<f64> = this.passing_value;
        let _: Option<f64> = this.failing_value;
        let _: usize = this.values_tried;
        let _: usize = this.values_failed;
        let _: usize = this.crossings;
    }
    fn traits(
        this: Boundary,
    ) -> impl Clone + Debug + Display + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod failing_case {
    use super::*;

    fn fields(this: FailingCase) {
        let _: String = this.reason;
        let _: u64 = this.seed;
        let _: BTreeMap<String, String> = this.values;
        let _: usize = this.users;
        let _: usize = this.events;
        let _: f64 = this.duration_s;
        let _: u64 = this.shrink_runs;
        let _: String = this.found_by;
        let _: String = this.scenario;
        let _: Option<String> = this.saved;
    }
    fn traits(
        this: FailingCase,
    ) -> impl Clone + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod hunt {
    use super::*;

    fn new(scenario: Scenario) -> Hunt {
        Hunt::new(scenario)
    }
    fn vary(this: Hunt, path: &str, range: &str) -> Hunt {
        Hunt::vary(this, path, range)
    }
    fn runs(this: Hunt, most_runs: u64) -> Hunt {
        Hunt::runs(this, most_runs)
    }
    fn fixed_events(this: Hunt) -> Hunt {
        Hunt::fixed_events(this)
    }
    fn jobs(this: Hunt, jobs: usize) -> Hunt {
        Hunt::jobs(this, jobs)
    }
    fn run(this: &Hunt) -> Result<HuntSummary, Error> {
        Hunt::run(this)
    }
    fn run_and_save(this: &Hunt, path: impl AsRef<Path>) -> Result<HuntSummary, Error> {
        Hunt::run_and_save(this, path)
    }
    fn traits(this: Hunt) -> impl Clone + Debug + Send + Sync + Unpin {
        this
    }
}

mod hunt_summary {
    use super::*;

    fn fields(this: HuntSummary) {
        let _: u32 = this.version;
        let _: String = this.gridbit;
        let _: String = this.name;
        let _: u64 = this.seed;
        let _: bool = this.found;
        let _: u64 = this.runs;
        let _: u64 = this.invalid_runs;
        let _: Vec<SearchedRange> = this.searched;
        let _: Option<f64> = this.closest_loading;
        let _: Option<Boundary> = this.boundary;
        let _: Option<FailingCase> = this.case;
        let _: Vec<String> = this.notes;
    }
    fn traits(
        this: HuntSummary,
    ) -> impl Clone + Debug + Display + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod searched_range {
    use super::*;

    fn fields(this: SearchedRange) {
        let _: String = this.path;
        let _: String = this.low;
        let _: String = this.high;
    }
    fn traits(
        this: SearchedRange,
    ) -> impl Clone + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod axis {
    use super::*;

    fn fields(this: Axis) {
        let _: String = this.path;
        let _: Vec<String> = this.values;
    }
    fn traits(
        this: Axis,
    ) -> impl Clone + Debug + DeserializeOwned + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe
    {
        this
    }
}

mod cell {
    use super::*;

    fn fields(this: Cell) {
        let _: BTreeMap<String, String> = this.values;
        let _: u64 = this.runs;
        let _: u64 = this.failed;
        let _: u64 = this.errors;
        let _: f64 = this.failure_rate_upper;
        let _: Option<Quantiles> = this.peak_overload_kw;
        let _: Option<Quantiles> = this.peak_loading;
        let _: Option<Quantiles> = this.utilisation;
        let _: Option<Quantiles> = this.served_share;
        let _: Vec<FailedRun> = this.failures;
    }
    fn traits(
        this: Cell,
    ) -> impl Clone + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod failed_run {
    use super::*;

    fn fields(this: FailedRun) {
        let _: u64 = this.seed;
        let _: Verdict = this.verdict;
        let _: String = this.reason;
        let _: String = this.replay;
    }
    fn traits(
        this: FailedRun,
    ) -> impl Clone + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod quantiles {
    use super::*;

    fn fields(this: Quantiles) {
        let _: f64 = this.min;
        let _: f64 = this.p05;
        let _: f64 = this.p50;
        let _: f64 = this.p95;
        let _: f64 = this.max;
    }
    fn traits(
        this: Quantiles,
    ) -> impl Clone + Copy + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod row_format {
    use super::*;

    fn variants(this: RowFormat) {
        match this {
            RowFormat::Csv => {}
            RowFormat::Parquet => {}
            _ => {}
        }
    }
    fn traits(
        this: RowFormat,
    ) -> impl Clone + Copy + Debug + Default + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe {
        this
    }
}

mod sweep {
    use super::*;

    fn new(scenario: Scenario) -> Sweep {
        Sweep::new(scenario)
    }
    fn vary(this: Sweep, path: &str, values: &str) -> Sweep {
        Sweep::vary(this, path, values)
    }
    fn vary_over(this: Sweep, path: &str, values: impl IntoIterator<Item = impl ToString>) -> Sweep {
        Sweep::vary_over(this, path, values)
    }
    fn seeds(this: Sweep, seeds: u64) -> Sweep {
        Sweep::seeds(this, seeds)
    }
    fn jobs(this: Sweep, jobs: usize) -> Sweep {
        Sweep::jobs(this, jobs)
    }
    fn format(this: Sweep, format: RowFormat) -> Sweep {
        Sweep::format(this, format)
    }
    fn run(this: &Sweep) -> Result<SweepSummary, Error> {
        Sweep::run(this)
    }
    fn run_into(this: &Sweep, folder: impl AsRef<Path>) -> Result<SweepSummary, Error> {
        Sweep::run_into(this, folder)
    }
    fn traits(this: Sweep) -> impl Clone + Debug + Send + Sync + Unpin {
        this
    }
}

mod sweep_summary {
    use super::*;

    fn fields(this: SweepSummary) {
        let _: u32 = this.version;
        let _: String = this.gridbit;
        let _: String = this.name;
        let _: bool = this.passed;
        let _: u64 = this.runs;
        let _: u64 = this.failed;
        let _: u64 = this.seeds;
        let _: Vec<Axis> = this.axes;
        let _: Vec<Cell> = this.cells;
        let _: Vec<String> = this.notes;
    }
    fn traits(
        this: SweepSummary,
    ) -> impl Clone + Debug + Display + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod service_in_results {
    fn is_the_same(this: gridbit::results::Service) -> super::Service {
        this
    }
}

mod measured {
    use super::*;

    fn fields(this: Measured) {
        let _: f64 = this.value;
        let _: f64 = this.limit;
        let _: &'static str = this.unit;
        let _: bool = this.is_format_default;
    }
    fn traits(
        this: Measured,
    ) -> impl Clone + Debug + Display + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod cause {
    use super::*;

    fn fields(this: Cause) {
        let _: String = this.reason;
        let _: String = this.remedy;
    }
    fn traits(
        this: Cause,
    ) -> impl Clone + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod guarantee {
    use super::*;

    fn fields(this: Guarantee) {
        let _: bool = this.holds;
        let _: Vec<String> = this.reasons;
    }
    fn traits(
        this: Guarantee,
    ) -> impl Clone + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod heating {
    use super::*;

    fn fields(this: Heating) {
        let _: f64 = this.peak_top_oil_c;
        let _: f64 = this.peak_hot_spot_c;
        let _: f64 = this.life_used_h;
    }
    fn traits(
        this: Heating,
    ) -> impl Clone + Copy + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod derived {
    use super::*;

    fn fields(this: Derived) {
        let _: f64 = this.max_price;
        let _: String = this.code;
        let _: String = this.guard;
        let _: f64 = this.slope_kw;
        let _: f64 = this.reserve_kw;
        let _: usize = this.zones;
        let _: usize = this.meters;
        let _: Option<f64> = this.epsilon_kw;
    }
    fn traits(
        this: Derived,
    ) -> impl Clone + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod final_state {
    use super::*;

    fn fields(this: Final) {
        let _: f64 = this.price;
        let _: f64 = this.load_kw;
        let _: f64 = this.headroom_kw;
        let _: Option<f64> = this.duality_gap;
        let _: Option<f64> = this.utility;
        let _: bool = this.is_overloaded;
    }
    fn traits(
        this: Final,
    ) -> impl Clone + Copy + Debug + Default + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe
    {
        this
    }
}

mod optimum {
    use super::*;

    fn fields(this: Optimum) {
        let _: f64 = this.price;
        let _: f64 = this.load_kw;
        let _: f64 = this.utility;
    }
    fn traits(
        this: Optimum,
    ) -> impl Clone + Copy + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod group_service {
    use super::*;

    fn fields(this: GroupService) {
        let _: String = this.name;
        let _: usize = this.users;
        let _: Service = this.service;
        let _: Option<f64> = this.fairness;
    }
    fn traits(
        this: GroupService,
    ) -> impl Clone + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod services {
    use super::*;

    fn fields(this: Services) {
        let _: Service = this.total;
        let _: Option<f64> = this.fairness;
        let _: Vec<GroupService> = this.groups;
    }
    fn traits(
        this: Services,
    ) -> impl Clone + Debug + Default + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod judgement {
    use super::*;

    fn fields(this: Judgement) {
        let _: String = this.expected;
        let _: bool = this.held;
        let _: String = this.found;
    }
    fn traits(
        this: Judgement,
    ) -> impl Clone + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod bounds {
    use super::*;

    fn fields(this: Bounds) {
        let _: u64 = this.worst_case_steps;
        let _: u64 = this.most_steps;
    }
    fn traits(
        this: Bounds,
    ) -> impl Clone + Copy + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod limit {
    use super::*;

    fn fields(this: Limit) {
        let _: String = this.name;
        let _: u64 = this.overloads;
        let _: f64 = this.peak_loading;
        let _: f64 = this.least_headroom_kw;
        let _: f64 = this.tightest_s;
        let _: Option<Measured> = this.ac;
        let _: Option<Heating> = this.transformer;
    }
    fn traits(
        this: Limit,
    ) -> impl Clone + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod overload {
    use super::*;

    fn fields(this: Overload) {
        let _: String = this.limit;
        let _: f64 = this.load_kw;
        let _: f64 = this.capacity_kw;
        let _: Option<Measured> = this.ac;
        let _: Cause = this.cause;
    }
    fn traits(
        this: Overload,
    ) -> impl Clone + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod trip {
    use super::*;

    fn fields(this: Trip) {
        let _: f64 = this.time_s;
        let _: String = this.limit;
    }
    fn traits(
        this: Trip,
    ) -> impl Clone + Debug + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod input_error {
    use super::*;

    fn traits(
        this: InputError,
    ) -> impl Clone + Debug + Display + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error {
        this
    }
    fn is_from(this: Error) -> impl From<InputError> {
        this
    }
}

mod error {
    use super::*;

    fn variants(this: Error) {
        match this {
            Error::Input(first) => {
                let _: InputError = first;
            }
            Error::Unfinished(first) => {
                let _: std::io::Error = first;
            }
            _ => {}
        }
    }
    fn traits(
        this: Error,
    ) -> impl Debug + Display + From<InputError> + From<std::io::Error> + Send + Sync + Unpin + std::error::Error {
        this
    }
}

mod scenario {
    use super::*;

    fn load(path: impl AsRef<Path>) -> Result<Scenario, InputError> {
        Scenario::load(path)
    }
    fn from_text(path: impl AsRef<Path>, text: &str) -> Scenario {
        Scenario::from_text(path, text)
    }
    fn set(this: Scenario, path: &str, value: &str) -> Result<Scenario, InputError> {
        Scenario::set(this, path, value)
    }
    fn with_seed(this: Scenario, seed: u64) -> Scenario {
        Scenario::with_seed(this, seed)
    }
    fn with_registry(this: Scenario, registry: Registry) -> Scenario {
        Scenario::with_registry(this, registry)
    }
    fn path(this: &Scenario) -> &Path {
        Scenario::path(this)
    }
    fn check(this: &Scenario) -> Result<Check, InputError> {
        Scenario::check(this)
    }
    fn run(this: &Scenario) -> Result<Summary, Error> {
        Scenario::run(this)
    }
    fn run_into(this: &Scenario, folder: impl AsRef<Path>) -> Result<Summary, Error> {
        Scenario::run_into(this, folder)
    }
    fn traits(this: Scenario) -> impl Clone + Debug + Send + Sync + Unpin {
        this
    }
}

mod check {
    use super::*;

    fn fields(this: Check) {
        let _: u32 = this.version;
        let _: String = this.name;
        let _: u64 = this.seed;
        let _: usize = this.users;
        let _: u64 = this.ticks;
        let _: f64 = this.tick_s;
        let _: f64 = this.duration_s;
        let _: Guarantee = this.guarantee;
        let _: Derived = this.derived;
        let _: Vec<String> = this.notes;
    }
    fn traits(
        this: Check,
    ) -> impl Clone + Debug + Display + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

mod summary {
    use super::*;

    fn fields(this: Summary) {
        let _: u32 = this.version;
        let _: String = this.gridbit;
        let _: String = this.name;
        let _: u64 = this.seed;
        let _: bool = this.passed;
        let _: Vec<Judgement> = this.expectations;
        let _: usize = this.users;
        let _: u64 = this.ticks;
        let _: f64 = this.tick_s;
        let _: f64 = this.duration_s;
        let _: u64 = this.overloads;
        let _: u64 = this.overloaded_ticks;
        let _: Option<f64> = this.first_overload_s;
        let _: Option<Overload> = this.first_overload;
        let _: f64 = this.peak_overload_kw;
        let _: f64 = this.peak_loading;
        let _: Option<u64> = this.bits_to_converge;
        let _: Option<Bounds> = this.bounds;
        let _: Option<f64> = this.utilisation;
        let _: f64 = this.steered_energy_kwh;
        let _: Final = this.last;
        let _: Option<Optimum> = this.optimum;
        let _: Guarantee = this.guarantee;
        let _: Derived = this.derived;
        let _: Services = this.service;
        let _: u64 = this.trips;
        let _: Vec<Trip> = this.first_trips;
        let _: u64 = this.unsolved_steps;
        let _: Option<String> = this.first_unsolved;
        let _: Option<(f64, f64)> = this.voltage_range_pu;
        let _: Vec<String> = this.dead_buses;
        let _: f64 = this.energy_not_served_kwh;
        let _: Vec<Limit> = this.limits;
        let _: Vec<String> = this.notes;
    }
    fn assert_no_overload(this: &Summary) {
        Summary::assert_no_overload(this)
    }
    fn assert_passed(this: &Summary) {
        Summary::assert_passed(this)
    }
    fn traits(
        this: Summary,
    ) -> impl Clone + Debug + Display + PartialEq + RefUnwindSafe + Send + Serialize + Sync + Unpin + UnwindSafe {
        this
    }
}

fn run(path: impl AsRef<Path>) -> Result<Summary, Error> {
    gridbit::run(path)
}
