//! The true worst case at each limit, over the users below it.

use gridbit_engine::Time;

use super::fall::Drain;
use crate::Curve;
use crate::channel::ChannelPlan;
use crate::codes::Facts;
use crate::feeder::Feeder;
use crate::meter::MeterSettings;
use crate::users::Group;

/// What `Tracking` needs to back off by default, and half as much again because devices return in waves.
const RETREAT_SYMBOLS: u64 = 16;
/// A reserve for a whole group that returns at once would leave it no power at all.
const MOST_RETURNING_SHARE: f64 = 0.1;

#[derive(Debug)]
pub(crate) struct Exposure {
    pub(crate) tick: Time,
    pub(crate) repeat: u64,
    pub(crate) max_price: f64,
    pub(super) meter: MeterSettings,
    pub(super) flip_chance: f64,
    loss: f64,
    /// L of each site's own users.
    pub(crate) site_slopes_kw: Vec<f64>,
    pub(crate) limits: Vec<Below>,
    /// Each demand profile, and how much of it lies below each limit.
    demands: Vec<(Curve, Vec<f64>)>,
    /// Time, site and floor of the users who join late and draw power even at the highest price; in order of time.
    arrivals: Vec<(Time, usize, f64)>,
    /// The names of the groups that have these traits.
    pub(super) late_joiners: Vec<String>,
    pub(super) switching: Vec<String>,
    pub(super) moving_floors: Vec<String>,
    /// The price at which every user is at its minimum.
    pub(super) choke_price: f64,
}

/// The users below one limit.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Below {
    pub(crate) slope_kw: f64,
    /// The most that they draw at the highest price.
    pub(super) floor_kw: f64,
    /// The least that they ever draw.
    pub(super) least_kw: f64,
    pub(crate) latency: Time,
    pub(super) lag: Time,
    largest_jump_kw: f64,
    jumps_kw: f64,
    squared_jumps_kw2: f64,
    /// What comes out of lock-outs while a code backs off.
    returning_kw: f64,
}

impl Below {
    fn add(&mut self, other: Self) {
        self.slope_kw += other.slope_kw;
        self.floor_kw += other.floor_kw;
        self.least_kw += other.least_kw;
        self.latency = self.latency.max(other.latency);
        self.lag = self.lag.max(other.lag);
        self.largest_jump_kw = self.largest_jump_kw.max(other.largest_jump_kw);
        self.jumps_kw += other.jumps_kw;
        self.returning_kw += other.returning_kw;
        self.squared_jumps_kw2 += other.squared_jumps_kw2;
    }

    /// Room for on/off devices that switch on before a code can back off: the two that meet by chance in a small
    /// group, the scatter of a larger one, and those that stream out of their lock-outs. The factors come from
    /// trials. It makes an overload rare and proves nothing.
    pub(super) fn jump_allowance_kw(&self) -> f64 {
        (2.0 * self.largest_jump_kw + 0.35 * self.squared_jumps_kw2.sqrt() + self.returning_kw).min(self.jumps_kw)
    }
}

impl Exposure {
    pub(crate) fn survey(
        groups: &[Group],
        feeder: &Feeder,
        channel: &ChannelPlan,
        meter: MeterSettings,
        max_price: Option<f64>,
        (tick, duration): (Time, Time),
    ) -> Self {
        let choke_price = groups.iter().filter_map(Group::choke_price).fold(0.0, f64::max);
        let mut exposure = Self {
            tick,
            repeat: channel.repeat,
            max_price: max_price.unwrap_or(if choke_price > 0.0 { choke_price } else { 1.0 }),
            meter,
            flip_chance: channel.flip_chance(),
            loss: 0.0,
            site_slopes_kw: Vec::new(),
            limits: vec![Below::default(); feeder.limits.len()],
            demands: Vec::new(),
            arrivals: Vec::new(),
            late_joiners: Vec::new(),
            switching: Vec::new(),
            moving_floors: Vec::new(),
            choke_price,
        };
        groups
            .iter()
            .filter(|group| group.count() > 0)
            .for_each(|group| exposure.add(group, feeder, channel, duration));
        exposure.site_slopes_kw = exposure.limits.iter().map(|site| site.slope_kw).collect();
        feeder.gather_with(&mut exposure.limits, Below::add);
        exposure.arrivals.sort_by_key(|arrival| arrival.0);
        exposure
    }

    fn add(&mut self, group: &Group, feeder: &Feeder, channel: &ChannelPlan, duration: Time) {
        let mut demand_scales = vec![0.0; if group.demand_kw().is_some() { self.limits.len() } else { 0 }];
        let (mut joins_late, mut switches, mut floor_moves, mut hops) = (false, group.has_state(), false, 0);
        for user in 0..group.count() {
            let (response, bus) = (group.response(user, self.max_price), &feeder.buses[group.bus_of(user)]);
            let (joins, leaves) = group.stays.get(user).copied().unwrap_or((Time::ZERO, Time::NEVER));
            let is_always_there = joins == Time::ZERO && leaves > duration;
            let latency = group.latencies[user] + channel.jitter;
            let retreat = latency + self.meter.delay + self.tick * (RETREAT_SYMBOLS * self.repeat);
            let returning_share =
                response.returns_over.map_or(0.0, |span| (retreat.secs() / span.secs()).min(MOST_RETURNING_SHARE));
            self.limits[bus.site].add(Below {
                slope_kw: response.slope_kw,
                floor_kw: if is_always_there { response.floor_kw } else { response.floor_kw.max(0.0) },
                least_kw: if is_always_there { response.least_kw } else { response.least_kw.min(0.0) },
                // A device with a state acts only at ticks.
                latency: if group.has_state() { latency.max(self.tick).rounded_up_to(self.tick) } else { latency },
                lag: group.lags[user],
                largest_jump_kw: response.jump_kw,
                jumps_kw: response.jump_kw,
                returning_kw: response.jump_kw * returning_share,
                squared_jumps_kw2: response.jump_kw * response.jump_kw,
            });
            if let Some(scale) = demand_scales.get_mut(bus.site) {
                *scale += response.demand_scale;
            }
            if joins > Time::ZERO && joins <= duration {
                joins_late = true;
                self.arrivals.extend((response.floor_kw > 0.0).then_some((joins, bus.site, response.floor_kw)));
            }
            // The end of a feed-in takes headroom just as a new load does.
            self.arrivals.extend((leaves <= duration && response.least_kw < 0.0).then_some((
                leaves,
                bus.site,
                -response.least_kw,
            )));
            switches |= response.jump_kw > 0.0;
            floor_moves |= response.floor_kw - response.least_kw > 1e-12 * response.demand_scale.max(1.0);
            hops = hops.max(bus.hops);
        }
        self.loss = self.loss.max(channel.symbol_loss(hops));
        if let Some(demand_kw) = group.demand_kw() {
            feeder.gather(&mut demand_scales);
            self.demands.push((demand_kw.clone(), demand_scales));
        }
        let name_if = |has_trait: bool| has_trait.then(|| group.name.clone());
        self.late_joiners.extend(name_if(joins_late));
        self.switching.extend(name_if(switches));
        self.moving_floors.extend(name_if(floor_moves && !switches));
    }

    pub(crate) fn price_that_stops_all(&self) -> f64 {
        self.max_price.max(self.choke_price)
    }

    pub(crate) fn facts(&self, feeder: &Feeder) -> Facts {
        let spans = feeder
            .limits
            .iter()
            .zip(&self.limits)
            .map(|(limit, below)| limit.capacity_kw.extremes().1 / below.slope_kw);
        Facts {
            max_price: self.max_price,
            slope_kw: self.limits[0].slope_kw.max(1e-12),
            price_span: spans.filter(|span| *span > 0.0).fold(self.max_price, f64::min),
            loss: self.loss,
            symbol_time: self.tick * self.repeat,
        }
    }

    /// What takes headroom from `limit` while prices stand still: its own room first, then rising demand and arrivals.
    pub(super) fn drains(&self, limit: usize, feeder: &Feeder) -> Vec<Drain> {
        let mut drains = vec![Drain { left_kw: room_kw(feeder, limit), hold: Time::ZERO }];
        for (demand_kw, scales) in self.demands.iter().filter(|(_, scales)| scales[limit] > 0.0) {
            drains.push(Drain { left_kw: Curve::sum(&[(demand_kw, -scales[limit])]), hold: self.tick });
        }
        let mut rows = vec![(Time::ZERO, 0.0)];
        for &(time, _, floor_kw) in
            self.arrivals.iter().filter(|arrival| feeder.limits[limit].below.contains(&arrival.1))
        {
            rows.push((time, rows[rows.len() - 1].1 - floor_kw));
        }
        drains.extend((rows.len() > 1).then(|| Drain { left_kw: Curve::held(&rows), hold: Time::ZERO }));
        drains
    }
}

/// A limit's capacity less the unsteered load below it.
pub(super) fn room_kw(feeder: &Feeder, limit: usize) -> Curve {
    let limit = &feeder.limits[limit];
    Curve::sum(&[(&limit.capacity_kw, 1.0), (&feeder.unsteered.total_kw(&limit.below), -1.0)])
}
