//! Random scenarios that are tight: users want more than the limits allow, and steps are large enough to get there.

use gridbit::plugin::Time;
use gridbit_engine::{Stream, Streams};

use crate::rig::Rig;

const TICKS: f64 = 240.0;

/// A scenario, and its text for a failure's message.
pub(crate) struct Drawn {
    pub(crate) rig: Rig,
    pub(crate) text: String,
}

/// Bounds on what is connected at or below a bus.
#[derive(Clone, Copy, Default)]
struct Burden {
    /// What no price can shed.
    firm_kw: f64,
    steerable_kw: f64,
}

struct Draft {
    stream: Stream,
    tick_s: f64,
    /// Whether headroom may fall, which only `Tracking` survives.
    is_changing: bool,
    /// The parent of each bus; the source is its own.
    parents: Vec<usize>,
    burdens: Vec<Burden>,
    profiles: Vec<Vec<(f64, f64)>>,
    events: Vec<String>,
}

pub(crate) fn draw(seed: u64) -> Drawn {
    let mut stream = Streams::new(seed).stream();
    let is_tracking = stream.chance(0.55);
    let parents: Vec<usize> = (0..1 + stream.index(6)).map(|bus| stream.index(bus.max(1))).collect();
    let mut draft = Draft {
        tick_s: [1.0, 1.0, 0.25, 7.0][stream.index(4)],
        is_changing: stream.chance(if is_tracking { 0.9 } else { 0.1 }),
        burdens: vec![Burden::default(); parents.len()],
        profiles: Vec::new(),
        events: Vec::new(),
        parents,
        stream,
    };
    let text = draft.scenario(seed, is_tracking);
    let profiles = draft.profiles.iter().enumerate();
    let rig = profiles.fold(Rig::new(&text), |rig, (index, rows)| rig.with_profile(&format!("{index}.csv"), rows));
    let guard = format!("supplier.guard={}", draft.guard(&rig.check().derived.guard));
    Drawn { rig: rig.with(&[&guard]), text: format!("{text}\nwith {guard}\nand profiles {:?}", draft.profiles) }
}

impl Draft {
    fn number(&mut self, low: f64, high: f64) -> f64 {
        (self.stream.uniform(low, high) * 1e4).round() / 1e4
    }

    /// A duration of so many ticks, as often on a tick as off it.
    fn time(&mut self, low_ticks: f64, high_ticks: f64) -> String {
        let ticks = self.number(low_ticks, high_ticks);
        format!("\"{}\"", Time::from_secs_f64(self.tick_s * if self.stream.chance(0.5) { ticks.ceil() } else { ticks }))
    }

    fn time_for_each_user(&mut self, low_ticks: f64, high_ticks: f64) -> String {
        let middle = ((low_ticks + high_ticks) / 2.0).floor();
        match self.stream.chance(0.6) {
            true => self.time(low_ticks, high_ticks),
            false => format!("Uniform({}, {})", self.time(low_ticks, middle), self.time(middle, high_ticks)),
        }
    }

    /// `name: value, ` with this chance.
    fn maybe<T: ToString>(&mut self, chance: f64, name: &str, value: impl FnOnce(&mut Self) -> T) -> String {
        if self.stream.chance(chance) { format!("{name}: {}, ", value(self).to_string()) } else { String::new() }
    }

    /// A profile within these bounds: a random walk, a sawtooth or a square wave. Unless headroom may fall, it only falls.
    fn profile(&mut self, low_kw: f64, high_kw: f64) -> String {
        let step_s = self.tick_s * [0.7, 3.0, 10.3, 40.0][self.stream.index(4)];
        let (shape, period) = (self.stream.index(3), 2 + self.stream.index(30));
        let mut share = self.stream.unit();
        let mut shares: Vec<f64> = (0..(TICKS * self.tick_s / step_s) as usize + 3)
            .map(|row| match shape {
                0 => {
                    share = (share + self.stream.uniform(-0.2, 0.2)).clamp(0.0, 1.0);
                    share
                }
                1 => (row % period) as f64 / (period - 1) as f64,
                _ => (row / period % 2) as f64,
            })
            .collect();
        if !self.is_changing {
            shares.sort_by(|a, b| b.total_cmp(a));
        }
        let row = |(row, share): (usize, &f64)| {
            ((row as f64 * step_s * 1e3).round() / 1e3, low_kw + share * (high_kw - low_kw))
        };
        self.profiles.push(shares.iter().enumerate().map(row).collect());
        let between = self.maybe(0.4, "between", |_| "Hold");
        format!(r#"Profile(file: "{}.csv", column: "kw", {between})"#, self.profiles.len() - 1)
    }

    /// Connects a load at a random bus, and gives its `at`.
    fn connect(&mut self, firm_kw: f64, steerable_kw: f64) -> String {
        let at = self.stream.index(self.parents.len());
        let mut bus = at;
        loop {
            self.burdens[bus].firm_kw += firm_kw;
            self.burdens[bus].steerable_kw += steerable_kw;
            if bus == 0 {
                return format!(r#"at: Bus("b{at}")"#);
            }
            bus = self.parents[bus];
        }
    }

    fn flexible(&mut self) -> String {
        let count = 1 + self.stream.index(8);
        let min_kw = if self.stream.chance(0.3) { self.number(0.0, 1.5) } else { 0.0 };
        let utility = match self.stream.index(8) {
            0 => format!("Logarithmic(weight: {}, offset_kw: {})", self.number(150.0, 250.0), self.number(8.0, 20.0)),
            1 => format!("Tabulated(points: [(0, 10), ({}, 6), (10, 0)])", self.number(2.0, 6.0)),
            2 => "Quadratic(demand_kw: Uniform(7, 10), curvature: Uniform(0.7, 1.4))".to_owned(),
            3 | 4 => format!("Quadratic(demand_kw: {})", self.profile(8.5, 10.0)),
            _ => "Quadratic(demand_kw: 10)".to_owned(),
        };
        let fields = [
            self.maybe(0.45, "lag", |draft| draft.time_for_each_user(0.0, 8.0)),
            self.maybe(0.1, "response_delay", |draft| draft.time_for_each_user(0.0, 2.0)),
            self.maybe(0.12, "joins", |draft| draft.time_for_each_user(1.0, 119.0)),
            self.maybe(0.12, "leaves", |draft| draft.time_for_each_user(120.0, TICKS)),
            self.connect(count as f64 * min_kw, count as f64 * (10.0 - min_kw)),
        ];
        format!("Flexible(count: {count}, utility: {utility}, min_kw: {min_kw}, max_kw: 10, {})", fields.concat())
    }

    fn base_load(&mut self) -> String {
        let high_kw = self.number(0.0, 10.0);
        let low_kw = high_kw - self.number(0.0, 12.0);
        let load_kw = if self.stream.chance(0.8) { self.profile(low_kw, high_kw) } else { high_kw.to_string() };
        format!("BaseLoad(load_kw: {load_kw}, {})", self.connect(high_kw, 0.0))
    }

    /// A limit on what feeds `bus`, which an event may change.
    fn limit_kw(&mut self, bus: usize) -> f64 {
        let Burden { firm_kw, steerable_kw } = self.burdens[bus];
        let spare_kw = (steerable_kw * self.number(0.25, 0.8)).max(5.0);
        if self.stream.chance(0.25) {
            let kw = firm_kw + spare_kw * self.number(if self.is_changing { 0.6 } else { 1.0 }, 1.1);
            let at = self.time(1.0, TICKS);
            self.events.push(format!(r#"Capacity(at: {at}, kw: {kw}, limit: "b{bus}")"#));
        }
        firm_kw + spare_kw
    }

    fn code(&mut self, is_tracking: bool) -> String {
        let epsilon_kw = self.burdens[0].steerable_kw * self.number(0.004, 0.03);
        match self.stream.index(4) {
            0 if is_tracking => "Tracking()".to_owned(),
            _ if is_tracking => {
                let (step, backoff) = (self.number(0.02, 0.2), [1.0, 0.5, 0.1, 0.01][self.stream.index(4)]);
                format!("Tracking(step: {step}, max_step: {}, backoff: {backoff})", step * self.number(1.0, 4.0))
            }
            0 => format!("Adaptive(epsilon_kw: {epsilon_kw})"),
            1 => format!("TimeVarying(first_step: {}, power: {})", self.number(0.5, 5.0), self.number(0.5, 1.0)),
            _ => format!("TimeInvariant(epsilon_kw: {epsilon_kw})"),
        }
    }

    fn channel(&mut self) -> String {
        if self.stream.chance(0.25) {
            let (at, lasting) = (self.time(0.0, TICKS), self.time(1.0, 60.0));
            let share = self.maybe(0.6, "share", |draft| draft.number(0.0, 1.0));
            let below = self.maybe(0.4, "below", |draft| format!("\"b{}\"", draft.stream.index(draft.parents.len())));
            self.events.push(format!("ChannelOutage(at: {at}, lasting: {lasting}, {share}{below})"));
        }
        let bursts = |draft: &mut Self| {
            let (every, lasting) = (draft.time(20.0, 80.0), draft.time(1.0, 10.0));
            format!("(every: {every}, lasting: {lasting}, common: {})", draft.stream.chance(0.5))
        };
        [
            self.maybe(0.65, "latency", |draft| draft.time_for_each_user(0.0, 4.0)),
            self.maybe(0.2, "latency_per_hop", |draft| draft.time(0.0, 1.0)),
            self.maybe(0.2, "jitter", |draft| draft.time(0.0, 2.0)),
            self.maybe(0.2, "repeat", |draft| 2 + draft.stream.index(2)),
            self.maybe(0.25, "loss", |draft| draft.number(0.0, 0.3)),
            self.maybe(0.1, "loss_per_hop", |draft| draft.number(0.0, 0.1)),
            self.maybe(0.1, "common_loss", |draft| draft.number(0.0, 0.3)),
            self.maybe(0.1, "bursts", bursts),
            self.maybe(0.1, "deaf", |draft| draft.number(0.0, 0.3)),
            self.maybe(0.02, "flip", |draft| draft.number(0.0, 0.05)),
        ]
        .concat()
    }

    fn meter(&mut self) -> String {
        [
            self.maybe(0.3, "delay", |draft| draft.time(0.0, 3.0)),
            self.maybe(0.15, "gain_error", |draft| draft.number(0.0, 0.03)),
            self.maybe(0.15, "noise_kw", |draft| draft.number(0.0, 0.5)),
            self.maybe(0.15, "resolution_kw", |draft| draft.number(0.1, 1.0)),
            self.maybe(0.15, "dropout", |draft| draft.number(0.0, 0.2)),
        ]
        .concat()
    }

    fn scenario(&mut self, seed: u64, is_tracking: bool) -> String {
        let mut users: Vec<String> = (0..1 + self.stream.index(3)).map(|_| self.flexible()).collect();
        users.extend((0..self.stream.index(3)).map(|_| self.base_load()));
        let branches = (1..self.parents.len()).map(|bus| {
            let limit = self.maybe(0.6, "limit_kw", |draft| draft.limit_kw(bus));
            format!(r#"(from: "b{}", to: "b{bus}", {limit}), "#, self.parents[bus])
        });
        let branches: String = branches.collect();
        let supplier = [
            format!("capacity_kw: {}, code: {}, guard: Auto, ", self.limit_kw(0), self.code(is_tracking)),
            self.maybe(0.5, "zones", |_| "PerLimit"),
            self.maybe(0.1, "max_price", |draft| draft.number(7.0, 14.0)),
        ];
        let (channel, meter, duration) = (self.channel(), self.meter(), self.time(TICKS - 1.0, TICKS));
        format!(
            r#"Scenario(
    version: 1, seed: {seed}, tick: "{}s", duration: {duration},
    supplier: ({}),
    feeder: Tree(source: "b0", branches: [{branches}]),
    users: [{}],
    channel: ({channel}),
    meter: ({meter}),
    events: [{}],
)"#,
            self.tick_s,
            supplier.concat(),
            users.join(",\n        "),
            self.events.join(", "),
        )
    }

    /// Off, Auto, or some of the beliefs at the source that `Auto` `derived`, each right or slightly wrong.
    fn guard(&mut self, derived: &str) -> String {
        match self.stream.index(10) {
            0 => return "Off".to_owned(),
            1..=4 => return "Auto".to_owned(),
            _ => {}
        }
        let at_source = derived["Assume(".len()..].split(", by_limit").next().unwrap().trim_end_matches(')');
        let beliefs = at_source.split(", ").map(|belief| {
            let (name, value) = belief.split_once(": ").unwrap();
            let factor = [0.5, 0.9, 1.0, 1.0, 1.1, 2.0][self.stream.index(6)];
            self.maybe(0.5, name, |_| match value.parse::<f64>() {
                Ok(number) => (number * factor).to_string(),
                Err(_) => {
                    let time: Time = value.trim_matches('"').parse().unwrap();
                    format!("\"{}\"", Time::from_secs_f64(time.secs() * factor))
                }
            })
        });
        format!("Assume({})", beliefs.collect::<String>())
    }
}
