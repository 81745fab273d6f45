//! The power-line channel, which carries each tick's bit to the users late, and sometimes damaged.

mod external;
mod noise;
mod outage;
mod plan;

use std::collections::BTreeMap;
use std::ops::Range;

use external::ExternalChannel;
use gridbit_engine::{Stream, Streams, Table, Time};
use hecs::{ColumnBatchBuilder, ColumnBatchType, World};
use noise::{CommonFate, CommonNoise, OwnNoise, Receiver};
pub(crate) use outage::Outage;
pub use plan::{ChannelPlan, ChannelSettings};

use crate::feeder::Feeder;
use crate::protocol::{Audience, Decoders, Message};
use crate::users::{Cohort, Equipment, Fate, Spawned, Users, fill};

pub(crate) struct Channel {
    plan: ChannelPlan,
    tick: Time,
    lanes: Vec<Lane>,
    outages: Vec<Outage>,
    common_noise: CommonNoise,
    /// One for each cohort.
    own_noise: Vec<OwnNoise>,
    /// A ring over the ticks whose bits are on their way.
    common_fates: Vec<CommonFate>,
    /// The same ring, with one message for each zone.
    messages: Vec<Message>,
    zones: usize,
    /// For each group, what became of the latest bit at each member whose cohort has no shared fate.
    fates: Vec<Vec<Fate>>,
    /// The fates of one repeat of a symbol, before they are merged with the earlier ones.
    repeat_fates: Vec<Fate>,
    external: Option<ExternalChannel>,
}

/// All users whose bits arrive at the same instants, which are one event each. They have the same latency or, without
/// jitter, latencies that differ by whole ticks.
struct Lane {
    /// The shortest.
    latency: Time,
    whole_ticks: u64,
    jitter: Stream,
    /// The tick whose bit arrives next, after that latency.
    next_bit: u64,
    /// Its cohorts, as one range for each group.
    cohorts: Vec<Range<usize>>,
}

/// When a lane's next bit arrives.
pub(crate) struct Arrival {
    pub(crate) time: Time,
    /// Whether that is the instant at which it is sent.
    pub(crate) is_at_once: bool,
}

impl Equipment for ChannelPlan {
    fn declare(&self, columns: &mut ColumnBatchType) {
        columns.add::<Receiver>();
    }

    fn fill(&self, batch: &ColumnBatchBuilder, count: usize) {
        fill(batch, (0..count).map(|_| Receiver::default()));
    }
}

/// What a channel is laid over.
pub(crate) struct Route<'a> {
    pub(crate) world: &'a World,
    pub(crate) users: &'a Users,
    pub(crate) feeder: &'a Feeder,
    pub(crate) zones: usize,
    pub(crate) tick: Time,
    /// Whether bits go through another program first.
    pub(crate) has_external_channel: bool,
}

impl Channel {
    pub(crate) fn new(plan: ChannelPlan, outages: Vec<Outage>, route: &Route, streams: Streams) -> Self {
        let Route { world, users, feeder, zones, tick, has_external_channel } = *route;
        let lanes = lanes(users, plan.jitter > Time::ZERO || has_external_channel, streams.named("jitter"));
        let longest_latency = users.cohorts.iter().map(|cohort| cohort.latency).max().unwrap_or_default() + plan.jitter;
        // A power of two, so that finding a slot takes no division.
        let ring = (longest_latency.steps_of(tick) as usize + 1).next_power_of_two();
        let deaf = Outage { span: Time::ZERO..Time::NEVER, share: plan.deaf, buses: 0..feeder.buses.len() };
        let mut own_noise = Vec::new();
        for group in &users.groups {
            for (index, cohort) in users.cohorts[group.cohorts.clone()].iter().enumerate() {
                let receivers = &mut group.table.column_mut::<Receiver>(world)[cohort.rows.clone()];
                let stream = group.noise.numbered(index as u64).stream();
                let mut noise = OwnNoise::new(&plan, feeder.buses[cohort.bus].hops, receivers, stream);
                let mut silences = outages.iter().chain([&deaf]);
                noise.can_be_muted = silences.any(|outage| outage.share > 0.0 && outage.buses.contains(&cohort.bus));
                own_noise.push(noise);
            }
            mute(world, users, group, &deaf, group.noise.named("deaf").stream(), true);
        }
        let largest_cohort = users.cohorts.iter().map(|cohort| cohort.rows.len()).max().unwrap_or(0);
        Self {
            common_noise: CommonNoise::new(&plan, streams.named("common noise").stream()),
            common_fates: vec![CommonFate::INTACT; ring],
            messages: vec![Message::Bit(false); ring * zones],
            fates: users.groups.iter().map(|group| vec![Fate::Intact; group.count()]).collect(),
            repeat_fates: vec![Fate::Intact; if plan.repeat > 1 { largest_cohort } else { 0 }],
            external: has_external_channel.then(ExternalChannel::default),
            plan,
            tick,
            lanes,
            outages,
            own_noise,
            zones,
        }
    }

    /// Tells the cohorts whose users can hear different bits that each must decode for itself.
    pub(crate) fn mark_noisy_cohorts(&self, users: &mut Users) {
        users
            .cohorts
            .iter_mut()
            .zip(&self.own_noise)
            .for_each(|(cohort, noise)| cohort.is_in_step &= !noise.is_audible());
    }

    pub(crate) fn lane_count(&self) -> usize {
        self.lanes.len()
    }

    /// Puts the messages of tick number `bit` on their way.
    pub(crate) fn send(&mut self, bit: u64, messages: &[Message]) {
        let slot = self.slot(bit);
        self.messages[slot * self.zones..][..self.zones].copy_from_slice(messages);
        self.common_fates[slot] = self.common_noise.draw(&self.plan);
    }

    fn slot(&self, bit: u64) -> usize {
        bit as usize & (self.common_fates.len() - 1)
    }

    /// Draws the lane's next arrival, unless that bit is still in an external channel. A bit never overtakes the one before, which arrived by `now`.
    pub(crate) fn next_arrival(&mut self, lane: usize, now: Time) -> Option<Arrival> {
        let lane = &mut self.lanes[lane];
        let sent = match &self.external {
            Some(external) => external.end_of(lane.next_bit)?,
            None => self.tick * lane.next_bit,
        };
        let jitter = match self.plan.jitter.steps_of(self.plan.grid) {
            0 => Time::ZERO,
            steps => self.plan.grid * lane.jitter.index(steps as usize + 1) as u64,
        };
        let time = (sent + lane.latency + jitter).max(now);
        Some(Arrival { time, is_at_once: time == sent && self.external.is_none() })
    }

    /// Hands the lane's next bit to its users. Once a symbol is whole they decode it and answer the new price.
    pub(crate) fn deliver(
        &mut self,
        lane: usize,
        world: &World,
        users: &mut Users,
        decoders: &dyn Decoders,
        now: Time,
    ) {
        for index in 0..self.lanes[lane].cohorts.len() {
            let Lane { whole_ticks, next_bit, ref cohorts, .. } = self.lanes[lane];
            let range = cohorts[index].clone();
            let group = users.cohorts[range.start].group;
            let Spawned { table, ref mut permits, .. } = users.groups[group];
            let (cohorts, mut first) = (&mut users.cohorts[range.clone()], range.start);
            for run in cohorts.chunk_by_mut(|a, b| a.latency == b.latency) {
                // Until their first bit comes, cohorts have no message.
                if let Some(bit) = next_bit.checked_sub(run[0].whole_ticks - whole_ticks) {
                    self.hand_over(bit, world, table, first, run);
                }
                first += run.len();
            }
            decoders.deliver(Audience { world, table, cohorts, fates: &self.fates[group], permits }, &self.messages);
            users.answer_prices(world, range, now);
        }
        self.lanes[lane].next_bit += 1;
    }

    /// Draws what becomes of a bit on its way to `cohorts`, of which the first has the number `first`.
    fn hand_over(&mut self, bit: u64, world: &World, table: Table, first: usize, cohorts: &mut [Cohort]) {
        let (slot, part) = (self.slot(bit), if self.plan.repeat == 1 { 0 } else { bit % self.plan.repeat });
        let (common, symbol) =
            (self.common_fates[slot], if self.plan.repeat == 1 { bit } else { bit / self.plan.repeat });
        // Anything but equal repeats counts as lost.
        let merged = |earlier: Fate, later: Fate| if earlier == later { later } else { Fate::Lost };
        let (fates, mut receivers) = (&mut self.fates[cohorts[0].group], None);
        for (cohort, noise) in cohorts.iter_mut().zip(&mut self.own_noise[first..]) {
            cohort.symbol = symbol;
            cohort.message = (part + 1 == self.plan.repeat).then_some(slot * self.zones + cohort.zone);
            if !noise.is_audible() {
                let earlier = cohort.shared_fate.filter(|_| part > 0);
                cohort.shared_fate = Some(earlier.map_or(common.fate, |earlier| merged(earlier, common.fate)));
                continue;
            }
            let fates = &mut fates[cohort.members()];
            let receivers = match noise.needs_receivers() {
                true => &mut receivers.get_or_insert_with(|| table.column_mut::<Receiver>(world))[cohort.rows.clone()],
                false => &mut [][..],
            };
            if part == 0 {
                noise.draw(common, receivers, fates);
            } else {
                let later = &mut self.repeat_fates[..fates.len()];
                noise.draw(common, receivers, later);
                fates.iter_mut().zip(later).for_each(|(fate, later)| *fate = merged(*fate, *later));
            }
        }
    }

    /// Starts or ends outage number `index`.
    pub(crate) fn switch_outage(&self, index: usize, world: &World, users: &Users, starts: bool) {
        let outage = &self.outages[index];
        for group in &users.groups {
            // Named by its share, so that other events leave its draws alone.
            let twins = self.outages[..index].iter().filter(|other| other.share == outage.share).count();
            let streams = group.noise.named("outage").numbered(outage.share.to_bits()).numbered(twins as u64);
            mute(world, users, group, outage, streams.stream(), starts);
        }
    }
}

fn mute(world: &World, users: &Users, group: &Spawned, outage: &Outage, stream: Stream, starts: bool) {
    if outage.share > 0.0 {
        let mut receivers = group.table.column_mut::<Receiver>(world);
        outage.for_each_row(&users.cohorts[group.cohorts.clone()], stream, |row| match starts {
            true => receivers[row].outages += 1,
            false => receivers[row].outages -= 1,
        });
    }
}

fn lanes(users: &Users, is_irregular: bool, streams: Streams) -> Vec<Lane> {
    // Bits with no latency arrive after the tick, and others before it.
    let key = |cohort: &Cohort| {
        if is_irregular { (true, cohort.latency) } else { (cohort.latency > Time::ZERO, cohort.phase) }
    };
    let (mut lanes, mut next) = (BTreeMap::new(), 0);
    for run in users.cohorts.chunk_by(|a, b| (a.group, key(a)) == (b.group, key(b))) {
        let Cohort { latency, whole_ticks, .. } = run[0];
        let lane = lanes.entry(key(&run[0])).or_insert_with(|| Lane {
            latency,
            whole_ticks,
            jitter: streams.numbered(latency.nanos()).stream(),
            next_bit: 0,
            cohorts: Vec::new(),
        });
        (lane.latency, lane.whole_ticks) = (lane.latency, lane.whole_ticks).min((latency, whole_ticks));
        lane.cohorts.push(next..next + run.len());
        next += run.len();
    }
    lanes.into_values().collect()
}
