//! `channel: (...)`: how late and how damaged the bits arrive.

use gridbit_engine::Time;
use serde::Deserialize;

use crate::check::{Allowed, Checker, PerUser, Sampler};

/// The channel as a scenario writes it.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct ChannelSettings {
    preset: Option<Preset>,
    latency: Option<PerUser<Time>>,
    latency_per_hop: Time,
    jitter: Time,
    grid: Option<Time>,
    loss: Option<f64>,
    loss_per_hop: f64,
    common_loss: f64,
    flip: f64,
    common_flip: f64,
    bursts: Option<BurstSettings>,
    deaf: f64,
    repeat: Option<u64>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
enum Preset {
    RippleControl,
    SFsk,
    Prime,
    G3Plc,
}

impl Preset {
    /// The time that one message takes, and the share that is lost. Only the first figure is not assumed.
    fn message_time_and_loss(self) -> (Time, f64) {
        let millis = |count: u64| Time::from_nanos(count * 1_000_000);
        match self {
            Self::RippleControl => (millis(6600), 0.001),
            Self::SFsk => (millis(300), 0.05),
            Self::Prime => (millis(250), 0.05),
            Self::G3Plc => (millis(150), 0.05),
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct BurstSettings {
    /// The mean length of a quiet period.
    every: Time,
    /// The mean length of a burst.
    lasting: Time,
    loss: Option<f64>,
    #[serde(default)]
    common: bool,
}

/// A Gilbert-Elliott chain, with its chances for one tick.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Bursts {
    pub(super) start: f64,
    pub(super) end: f64,
    pub(super) loss: f64,
    pub(super) is_common: bool,
}

impl Bursts {
    /// The share of the time that is spent in a burst.
    pub(super) fn share(&self) -> f64 {
        self.start / (self.start + self.end)
    }
}

/// A checked channel.
#[derive(Clone, Debug)]
pub struct ChannelPlan {
    latency: PerUser<Time>,
    latency_per_hop: Time,
    pub(crate) jitter: Time,
    pub(crate) grid: Time,
    loss: f64,
    loss_per_hop: f64,
    pub(super) common_loss: f64,
    pub(super) flip: f64,
    pub(super) common_flip: f64,
    pub(super) bursts: Option<Bursts>,
    pub(crate) deaf: f64,
    /// Ticks for each symbol.
    pub(crate) repeat: u64,
}

impl ChannelSettings {
    /// Checks all but the length of a list of latencies, which needs the users.
    pub fn check(&self, checker: &mut Checker) -> ChannelPlan {
        let tick = checker.tick();
        let (message_time, preset_loss) = self.preset.map(Preset::message_time_and_loss).unwrap_or_default();
        if tick < message_time {
            let cause = format!("this channel takes {message_time} for one message, and the tick is {tick}");
            checker.refuse("preset", cause, format!("write a `tick` of at least \"{message_time}\""));
        }
        let mut latency = self.latency.clone().unwrap_or(PerUser::Same(message_time));
        let longest = match latency {
            PerUser::Uniform(low, high) if low > high => {
                checker.refuse("latency", "the low end is above the high end", "write Uniform(low, high)");
                latency = PerUser::default();
                Time::ZERO
            }
            PerUser::Same(longest) | PerUser::Uniform(_, longest) => longest,
            PerUser::Normal(mean, sd) => mean + sd * 9,
            PerUser::Each(ref each) => each.iter().copied().max().unwrap_or_default(),
        };
        if checker.delay("latency", longest) < longest {
            latency = PerUser::default();
        }
        let repeat = self.repeat.unwrap_or(1);
        ChannelPlan {
            latency,
            latency_per_hop: checker.delay("latency_per_hop", self.latency_per_hop),
            jitter: checker.delay("jitter", self.jitter),
            grid: checker.span("grid", self.grid.unwrap_or(Time::from_nanos(tick.nanos().div_ceil(16)))),
            loss: checker.number_or("loss", self.loss, preset_loss, Allowed::SHARE),
            loss_per_hop: checker.number("loss_per_hop", self.loss_per_hop, Allowed::SHARE),
            common_loss: checker.number("common_loss", self.common_loss, Allowed::SHARE),
            flip: checker.number("flip", self.flip, Allowed::SHARE),
            common_flip: checker.number("common_flip", self.common_flip, Allowed::SHARE),
            bursts: self.bursts.map(|bursts| checker.within("bursts", |checker| bursts.check(checker))),
            deaf: checker.number("deaf", self.deaf, Allowed::SHARE),
            repeat: checker.number("repeat", repeat as f64, Allowed::between(1.0, 1000.0)) as u64,
        }
        .with_grid_checked(checker)
    }
}

impl BurstSettings {
    fn check(&self, checker: &mut Checker) -> Bursts {
        let (every, lasting) = (checker.span("every", self.every), checker.span("lasting", self.lasting));
        // Periods shorter than a tick cannot be told apart, but their share of the time is kept.
        let step_s = checker.tick().min(every).min(lasting).secs();
        let loss = checker.number_or("loss", self.loss, 1.0, Allowed::SHARE);
        Bursts { start: step_s / every.secs(), end: step_s / lasting.secs(), loss, is_common: self.common }
    }
}

impl ChannelPlan {
    fn with_grid_checked(mut self, checker: &mut Checker) -> Self {
        if self.grid > checker.tick() {
            checker.refuse("grid", "the grid is coarser than the tick", "write a `grid` of one tick at most");
            self.grid = checker.tick();
        }
        self.jitter = self.jitter.rounded_up_to(self.grid);
        self
    }

    /// The latencies of one group, whose first user is number `first_user` of all controlled users.
    pub(crate) fn latencies(
        &self,
        first_user: usize,
        hops: impl Iterator<Item = u32>,
        response_delay: &PerUser<Time>,
        sampler: &mut Sampler,
    ) -> Vec<Time> {
        let delays = sampler.times("response_delay", response_delay);
        let latencies = match &self.latency {
            PerUser::Each(each) => {
                (0..sampler.count()).map(|user| each.get(first_user + user).copied().unwrap_or_default()).collect()
            }
            spread => sampler.times("channel latency", spread),
        };
        let is_spread = !matches!((&self.latency, response_delay), (PerUser::Same(_), PerUser::Same(_)));
        let grid = if is_spread { self.grid } else { Time::from_nanos(1) };
        let users = latencies.into_iter().zip(delays).zip(hops);
        users
            .map(|((latency, delay), hops)| (latency + delay + self.latency_per_hop * hops.into()).rounded_up_to(grid))
            .collect()
    }

    pub(crate) fn check_user_count(&self, users: usize, checker: &mut Checker) {
        if let PerUser::Each(each) = &self.latency
            && each.len() != users
        {
            let cause = format!("the list has {} entries for {users} controlled users", each.len());
            checker.refuse("latency", cause, "give one entry for each, in the order of `users`");
        }
    }

    /// The chance that a user so many branches from the source loses a bit on its own, outside bursts.
    pub(super) fn own_loss(&self, hops: u32) -> f64 {
        match self.loss_per_hop {
            0.0 => self.loss,
            per_hop => 1.0 - (1.0 - self.loss) * libm::pow(1.0 - per_hop, hops.into()),
        }
    }

    /// The mean share of symbols that such a user loses.
    pub(crate) fn symbol_loss(&self, hops: u32) -> f64 {
        let (in_burst, burst_loss) = self.bursts.map_or((0.0, 0.0), |bursts| (bursts.share(), bursts.loss));
        let bit_loss = (1.0 - in_burst) * self.own_loss(hops) + in_burst * burst_loss;
        let unflipped = if self.repeat > 1 { 1.0 - self.flip_chance() } else { 1.0 };
        1.0 - libm::pow((1.0 - bit_loss) * (1.0 - self.common_loss) * unflipped, self.repeat as f64)
    }

    /// At most the chance that a user hears a bit as its opposite.
    pub(crate) fn flip_chance(&self) -> f64 {
        (self.flip + self.common_flip).min(1.0)
    }
}
