//! Random scenarios for `Turns` with every kind of device. Users want more than the limits allow, and base load jumps.

use gridbit::plugin::Time;
use gridbit_engine::{Stream, Streams};

use crate::random_scenario::Drawn;
use crate::rig::Rig;

const TICKS: f64 = 700.0;

/// Synthetic: a transformer, two cables, and homes that load the phases unevenly.
pub(crate) const LANE: &str = "
New Circuit.lane basekv=11 pu=1.03 bus1=grid
New Transformer.kiosk buses=[grid b0] conns=[delta wye] kvs=[11 0.4] kvas=[100 100] xhl=4
New Line.b1 b0 b1 r1=0.6 x1=0.08 r0=2.4 x0=0.3 c1=0 c0=0 length=0.1 units=km normamps=100
New Line.b2 b1 b2 r1=0.9 x1=0.08 r0=3.6 x0=0.3 c1=0 c0=0 length=0.15 units=km normamps=70
New Load.near bus1=b1.1 phases=1 kv=0.23 kw=2 pf=0.95
New Load.far bus1=b2.2 phases=1 kv=0.23 kw=1 pf=0.95
Set VoltageBases=[11 0.4]
CalcVoltageBases
";

/// What the supplier is told of base load.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Belief {
    /// The true worst case, or now and then a figure that may be too low.
    MostlyTrue,
    /// That it never changes, while it takes nearly all that the floors leave.
    Wrong,
}

struct Sketch {
    stream: Stream,
    tick_s: f64,
    belief: Belief,
    /// The parent of each bus; the source is its own.
    parents: Vec<usize>,
    /// At or below each bus: what no code can shed, and what it can.
    loads_kw: Vec<(f64, f64)>,
    profiles: Vec<Vec<(f64, f64)>>,
    events: Vec<String>,
}

/// Behind one limit in kW, or a tree of them.
pub(crate) fn on_a_tree(seed: u64, belief: Belief) -> Drawn {
    let mut sketch = Sketch::new(seed, belief);
    sketch.parents = (0..sketch.pick(&[1, 1, 2, 3, 5])).map(|bus| sketch.stream.index(bus.max(1))).collect();
    let mut users = sketch.users();
    users.extend((0..sketch.pick(&[0, 1, 1, 2]).max(usize::from(belief == Belief::Wrong))).map(|_| sketch.base_load()));
    let branches: String = (1..sketch.parents.len()).map(|bus| sketch.branch(bus)).collect();
    let relay =
        sketch.maybe(0.1, "relay", |it| format!("(restore_after: {}, time_multiplier: 0.1)", it.time(5.0, 50.0)));
    let supplier = format!("capacity_kw: {}, {relay}", sketch.limit_kw(0));
    sketch.finish(seed, &supplier, &format!(r#"Tree(source: "b0", branches: [{branches}])"#), &users)
}

/// On [`LANE`], with a belief that is wrong.
pub(crate) fn on_the_lane(seed: u64) -> Drawn {
    let mut sketch = Sketch::new(seed, Belief::Wrong);
    sketch.parents = vec![0, 0, 1];
    let mut users = sketch.users();
    let (high_kw, bus, phase) = (sketch.number(5.0, 10.0), sketch.pick(&[1, 2]), sketch.pick(&[1, 2, 3]));
    let load_kw = sketch.profile(0.0, high_kw);
    users.push(format!(r#"BaseLoad(load_kw: {load_kw}, at: Phase(bus: "b{bus}", phase: {phase}))"#));
    let band = sketch.pick(&["", "min_v_pu: 0.9, max_v_pu: 1.1", "min_v_pu: 0.92, max_v_pu: 1.06"]);
    let drawn = sketch.finish(seed, "", &format!(r#"File(path: "lane.dss", {band})"#), &users);
    std::fs::write(drawn.rig.folder().join("lane.dss"), LANE).unwrap();
    drawn
}

impl Sketch {
    fn new(seed: u64, belief: Belief) -> Self {
        let mut stream = Streams::new(seed).named("turns").stream();
        // Ticks of a minute reach the hours in which the reserve differs.
        let tick_s = [1.0, 1.0, 1.0, 0.15, 2.0, 6.6, 60.0][stream.index(7)];
        let (parents, profiles, events) = Default::default();
        Self { stream, tick_s, belief, parents, loads_kw: vec![(0.0, 0.0); 5], profiles, events }
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.stream.index(choices.len())]
    }

    fn number(&mut self, low: f64, high: f64) -> f64 {
        (1e3 * self.stream.uniform(low, high)).round() / 1e3
    }

    /// So many ticks, and half the time a part of one more.
    fn time(&mut self, low_ticks: f64, high_ticks: f64) -> String {
        let ticks = self.number(low_ticks, high_ticks);
        let ticks = self.pick(&[ticks, ticks.floor()]);
        format!("\"{}\"", Time::from_secs_f64(ticks * self.tick_s))
    }

    /// One time for all the users of a group, or one for each.
    fn times(&mut self, low_ticks: f64, high_ticks: f64) -> String {
        let [low, high] = [low_ticks, high_ticks].map(|ticks| Time::from_secs_f64(ticks * self.tick_s));
        if self.stream.chance(0.6) {
            self.time(low_ticks, high_ticks)
        } else {
            format!(r#"Uniform("{low}", "{high}")"#)
        }
    }

    /// `name: value, ` with this chance.
    fn maybe<T: ToString>(&mut self, chance: f64, name: &str, value: impl FnOnce(&mut Self) -> T) -> String {
        let value = self.stream.chance(chance).then(|| value(self).to_string());
        value.map_or_else(String::new, |value| format!("{name}: {value}, "))
    }

    /// Between these bounds: a square wave, a sawtooth, or one late rise. Each rise is the largest, so it meets the guard's bound.
    fn profile(&mut self, low_kw: f64, high_kw: f64) -> String {
        let (step_s, shape) = (self.tick_s * self.pick(&[1.0, 3.7, 10.0]), self.stream.index(4));
        let rows = (TICKS * self.tick_s / step_s) as usize + 3;
        let period = rows / self.pick(&[4, 7, 12]);
        let share = |row: usize| match shape {
            0 | 1 => (row / period % 2) as f64,
            2 => (row % period) as f64 / (period - 1) as f64,
            _ => f64::from(10 * row > 6 * rows),
        };
        let row = |row: usize| ((1e3 * row as f64 * step_s).round() / 1e3, low_kw + share(row) * (high_kw - low_kw));
        self.profiles.push((0..rows).map(row).collect());
        let between = self.maybe(0.7, "between", |_| "Hold");
        format!(r#"Profile(file: "{}.csv", {between})"#, self.profiles.len() - 1)
    }

    /// Connects a load at a random bus, and gives its `at`.
    fn connect(&mut self, firm_kw: f64, sheddable_kw: f64) -> String {
        let at = self.stream.index(self.parents.len());
        for bus in std::iter::successors(Some(at), |&bus| (bus > 0).then(|| self.parents[bus])) {
            self.loads_kw[bus] = (self.loads_kw[bus].0 + firm_kw, self.loads_kw[bus].1 + sheddable_kw);
        }
        format!(r#"at: Bus("b{at}")"#)
    }

    fn users(&mut self) -> Vec<String> {
        (0..self.pick(&[1, 2, 2, 3, 4])).map(|_| self.group()).collect()
    }

    fn group(&mut self) -> String {
        let count = self.pick(&[1, 3, 6, 10, 16]);
        let floor_kw = if self.stream.chance(0.25) { self.number(0.2, 1.3) } else { 0.0 };
        // Its kind and its own fields, and the least and the most that one user draws.
        let (own, least_kw, most_kw) = match self.stream.index(7) {
            0 | 1 => {
                let (max_kw, least_kw) = self.pick(&[(7.36, 1.38), (11.0, 4.14)]);
                (self.cars(max_kw, floor_kw), if floor_kw > 0.0 { least_kw } else { 0.0 }, max_kw)
            }
            2 => (
                self.thermal("HeatPump(outdoor_c: -10, initial_c: 19.4, capacity_kwh_per_k", 0.01, floor_kw),
                floor_kw,
                3.0,
            ),
            3 => {
                (self.thermal("WaterHeater(initial_c: 45, draws_per_day: 200, volume_l", 0.5, floor_kw), floor_kw, 4.5)
            }
            4 => (self.batteries(floor_kw), floor_kw, 5.0),
            _ => {
                let demand_kw = if self.stream.chance(0.4) { self.profile(2.0, 8.0) } else { "8".to_owned() };
                let lag = self.maybe(0.5, "lag", |it| it.times(0.0, 8.0));
                (
                    format!(
                        "Flexible(utility: Quadratic(demand_kw: {demand_kw}), min_kw: {floor_kw}, max_kw: 8, {lag}"
                    ),
                    floor_kw,
                    8.0,
                )
            }
        };
        let common = [
            self.maybe(0.25, "response_delay", |it| it.times(0.0, 4.0)),
            self.maybe(0.15, "joins", |it| it.times(1.0, 400.0)),
            self.maybe(0.1, "leaves", |it| it.times(410.0, TICKS)),
            self.connect(f64::from(count) * least_kw, f64::from(count) * (most_kw - least_kw)),
        ];
        format!("{own}count: {count}, {})", common.concat())
    }

    /// Some are full before they leave.
    fn cars(&mut self, max_kw: f64, floor_kw: f64) -> String {
        let (arrival, stay) = (self.times(0.0, 350.0), self.times(300.0, TICKS));
        let most_kwh = max_kw * TICKS * self.tick_s / 3600.0;
        let soft_start = self.maybe(0.7, "soft_start", |_| r#""0s""#);
        format!(
            "EvCharger(max_kw: {max_kw}, floor_kw: {floor_kw}, arrival: {arrival}, stay: {stay}, battery_kwh: 500, \
             energy_kwh: Uniform({}, {most_kwh}), {soft_start}",
            0.2 * most_kwh
        )
    }

    /// `start` ends in the field for its size, which follows the tick so that thermostats cycle within the run.
    fn thermal(&mut self, start: &str, size_per_s: f64, floor_kw: f64) -> String {
        let size = size_per_s * self.tick_s * self.number(20.0, 150.0);
        let [min_on, min_off, spread] = [60.0, 30.0, 20.0].map(|most_ticks| {
            let most_ticks = self.pick(&[0.0, most_ticks, most_ticks]);
            self.time(0.0, most_ticks)
        });
        format!(
            "{start}: {size}, floor_kw: {floor_kw}, min_on: {min_on}, min_off: {min_off}, restart_spread: {spread}, "
        )
    }

    /// Some feed in, and run empty.
    fn batteries(&mut self, floor_kw: f64) -> String {
        let low_kw = self.pick(&[0.0, 0.0, -0.5, -1.5]);
        let schedule = self.maybe(0.7, "schedule_kw", |it| it.profile(low_kw, 5.0));
        let capacity_kwh = self.tick_s * self.pick(&[0.05, 1.0, 3.0]);
        format!("Battery(floor_kw: {floor_kw}, capacity_kwh: {capacity_kwh}, {schedule}")
    }

    fn base_load(&mut self) -> String {
        let share = if self.belief == Belief::Wrong { self.number(0.1, 0.6) } else { self.number(0.02, 0.2) };
        let high_kw = share * self.loads_kw[0].1;
        let low_kw = self.pick(&[0.0, 0.0, -0.2]) * high_kw;
        format!("BaseLoad(load_kw: {}, {})", self.profile(low_kw, high_kw), self.connect(high_kw, 0.0))
    }

    fn branch(&mut self, bus: usize) -> String {
        let limit = self.maybe(0.8, "limit_kw", |it| it.limit_kw(bus));
        format!(r#"(from: "b{}", to: "b{bus}", {limit}), "#, self.parents[bus])
    }

    /// A limit on what feeds `bus`, which an event may lower.
    fn limit_kw(&mut self, bus: usize) -> f64 {
        let (firm_kw, sheddable_kw) = self.loads_kw[bus];
        let share = if self.belief == Belief::Wrong { self.number(0.0, 0.3) } else { self.number(0.2, 0.6) };
        let spare_kw = (share * sheddable_kw).max(1.0);
        if self.stream.chance(0.2) {
            let (at, kw) = (self.time(200.0, TICKS), firm_kw + spare_kw * self.number(0.6, 1.0));
            self.events.push(format!(r#"Capacity(at: {at}, kw: {kw}, limit: "b{bus}")"#));
        }
        firm_kw + spare_kw
    }

    /// With cuts that are too small to matter, only the retreat keeps the promises.
    fn code(&mut self) -> String {
        let (grace, retreat_after) = (self.pick(&[0, 0, 3, 10]), self.pick(&[2, 4, 9]));
        match self.stream.chance(0.6) {
            true => "Turns()".to_owned(),
            false => format!("Turns(grace: {grace}, retreat_after: {retreat_after}, first_cut: 1e-6)"),
        }
    }

    fn guard(&mut self) -> String {
        let doubtful = match self.stream.index(25) {
            0 => return "Off".to_owned(),
            1 => format!("latency: {}", self.time(0.0, 12.0)),
            2 => format!("lag: {}", self.time(0.0, 8.0)),
            3 => format!("meter_error_kw: {}", self.number(0.0, 1.0)),
            4 | 5 if self.belief == Belief::MostlyTrue => {
                format!("step_kw: {}", self.number(0.0, 0.2) * self.loads_kw[0].1)
            }
            6 | 7 if self.belief == Belief::MostlyTrue => "ramp_kw_per_s: 0".to_owned(),
            _ => String::new(),
        };
        let wrong = if self.belief == Belief::Wrong { "step_kw: 0, ramp_kw_per_s: 0, " } else { "" };
        format!("Assume({wrong}{doubtful})")
    }

    fn channel(&mut self) -> String {
        if self.stream.chance(0.3) {
            let (at, lasting, share) = (self.time(100.0, TICKS), self.time(1.0, 150.0), self.pick(&[0.3, 0.7, 1.0]));
            self.events.push(format!("ChannelOutage(at: {at}, lasting: {lasting}, share: {share})"));
        }
        let fields = [
            self.maybe(0.7, "latency", |it| it.times(0.0, 5.0)),
            self.maybe(0.15, "latency_per_hop", |it| it.time(0.0, 1.0)),
            self.maybe(0.3, "jitter", |it| it.time(0.0, 3.0)),
            self.maybe(0.2, "repeat", |it| it.pick(&[2, 3])),
            self.maybe(0.4, "loss", |it| it.number(0.0, 0.3)),
            self.maybe(0.1, "common_loss", |it| it.number(0.0, 0.2)),
            self.maybe(0.1, "bursts", |it| {
                format!("(every: {}, lasting: {})", it.time(40.0, 100.0), it.time(1.0, 10.0))
            }),
            self.maybe(0.05, "deaf", |it| it.number(0.0, 0.2)),
            self.maybe(0.02, "flip", |it| it.number(0.0, 0.1)),
        ];
        fields.concat()
    }

    fn meter(&mut self) -> String {
        let errors = [("gain_error", 0.02), ("noise_kw", 0.4), ("resolution_kw", 0.8), ("dropout", 0.3)];
        let errors = errors.map(|(name, most)| self.maybe(0.15, name, |it| it.number(0.01, most))).concat();
        errors + &self.maybe(0.3, "delay", |it| it.time(0.0, 4.0))
    }

    fn finish(mut self, seed: u64, supplier: &str, feeder: &str, users: &[String]) -> Drawn {
        let (code, guard, zones) = (self.code(), self.guard(), self.pick(&["Auto", "Auto", "One", "PerLimit"]));
        let (channel, meter, duration) = (self.channel(), self.meter(), self.time(TICKS, TICKS + 1.0));
        let text = format!(
            r#"Scenario(version: 1, seed: {seed}, tick: "{}s", duration: {duration},
    supplier: ({supplier}code: {code}, guard: {guard}, zones: {zones}),
    feeder: {feeder},
    users: [{}],
    channel: ({channel}), meter: ({meter}), events: [{}])"#,
            self.tick_s,
            users.join(",\n        "),
            self.events.join(", "),
        );
        let mut rig = Rig::new(&text);
        for (index, rows) in self.profiles.iter().enumerate() {
            rig = rig.with_profile(&format!("{index}.csv"), rows);
        }
        let changes = |rows: &Vec<(f64, f64)>| rows.chunk_by(|a, b| a.1 == b.1).map(|run| run[0]).take(12).collect();
        let changes: Vec<Vec<_>> = self.profiles.iter().map(changes).collect();
        Drawn { rig, text: format!("{text}\nwith profiles whose first changes are {changes:?}") }
    }
}
