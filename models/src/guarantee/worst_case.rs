//! The true worst case at each limit, over the users below it.

use std::collections::BTreeMap;
use std::ops::Range;

use gridbit_engine::Time;

use super::fall::Drain;
use crate::channel::ChannelPlan;
use crate::check::Curve;
use crate::feeder::{Demand, Feeder, Grain};
use crate::metering::{MeterSettings, Metering, Zones};
use crate::protocol::Facts;
use crate::users::Group;

/// What `Tracking` needs to back off by default, and half as much again because devices return in waves.
const RETREAT_SYMBOLS: u64 = 16;
/// A reserve for a whole group that returns at once would leave it no power at all.
const MOST_RETURNING_SHARE: f64 = 0.1;

#[derive(Debug)]
pub(crate) struct WorstCase {
    pub(crate) tick: Time,
    pub(super) duration: Time,
    pub(crate) repeat: u64,
    pub(crate) max_price: f64,
    pub(super) meter: MeterSettings,
    pub(super) flip_chance: f64,
    deaf_share: f64,
    /// Whether load rises only in turns.
    pub(crate) has_turns: bool,
    pub(crate) metering: Metering,
    /// The most that each connection point's users draw at the highest price.
    pub(super) connection_floors_kw: Vec<f64>,
    /// And at the lowest.
    pub(super) connection_most_kw: Vec<f64>,
    /// See [`Terms::relays`].
    pub(super) relays: Vec<(usize, f64)>,
    /// One for each metered limit.
    pub(crate) limits: Vec<Below>,
    pub(super) traits: Traits,
    /// The price at which every user is at its minimum.
    pub(super) choke_price: f64,
}

/// What the groups show, beyond their sums.
#[derive(Debug, Default)]
pub(super) struct Traits {
    loss: f64,
    /// Each demand profile, and how much of it each connection point has; once gathered, each metered limit.
    demands: Vec<(Curve, Vec<f64>)>,
    /// Under turns: each schedule that has batteries feed in, and likewise the most that they do.
    feed_ins: Vec<(Curve, Vec<f64>)>,
    /// Time, connection point and floor of the users who join late and draw power even at the highest price; in order of time.
    arrivals: Vec<(Time, usize, f64)>,
    /// The names of the groups that have these traits.
    pub(super) late_joiners: Vec<String>,
    pub(super) switching: Vec<String>,
    pub(super) moving_floors: Vec<String>,
    pub(super) feeding_in: Vec<String>,
    /// Those whose model gave a [`Response`](crate::users::Response) that bounds nothing.
    unbounded: Vec<String>,
    /// Those that have a state, and do not say how long it can keep them from their floor.
    pub(super) opaque: Vec<String>,
}

/// What a survey of the users is made under.
#[derive(Clone, Copy)]
pub(crate) struct Terms<'a> {
    pub(crate) feeder: &'a Feeder,
    /// Each limit that has a relay, and the factor on the base load below it when that recloses.
    pub(crate) relays: &'a [(usize, f64)],
    pub(crate) channel: &'a ChannelPlan,
    pub(crate) meter: MeterSettings,
    pub(crate) zones: Zones,
    pub(crate) has_turns: bool,
    pub(crate) grain: Grain,
    pub(crate) max_price: Option<f64>,
    pub(crate) tick: Time,
    pub(crate) duration: Time,
}

/// The users below one limit.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Below {
    pub(crate) slope_kw: f64,
    pub(crate) most_kw: f64,
    /// The most that they draw at the highest price.
    pub(crate) floor_kw: f64,
    /// The least that they ever draw.
    pub(super) least_kw: f64,
    pub(crate) latency: Time,
    pub(crate) lag: Time,
    /// Under turns: the most that any one of them draws.
    largest_kw: f64,
    largest_jump_kw: f64,
    jumps_kw: f64,
    squared_jumps_kw2: f64,
    /// What comes out of lock-outs while a code backs off.
    returning_kw: f64,
    /// Under turns: what can rise at any time with no turn, as when a floor begins or a feed-in ends.
    unannounced_kw: f64,
    /// Under turns: what compressors that have started cannot give up, and for how long.
    locked_kw: f64,
    min_on: Time,
    /// Under turns: how long a device can put off a change.
    hesitation: Time,
}

impl Below {
    #[inline(always)]
    fn add(&mut self, other: Self, weight: f64) {
        self.slope_kw += weight * other.slope_kw;
        self.most_kw += weight * other.most_kw;
        self.floor_kw += weight * other.floor_kw;
        self.least_kw += weight * other.least_kw;
        self.latency = self.latency.max(other.latency);
        self.lag = self.lag.max(other.lag);
        self.largest_jump_kw = self.largest_jump_kw.max(weight * other.largest_jump_kw);
        self.squared_jumps_kw2 += weight * weight * other.squared_jumps_kw2;
        self.jumps_kw += weight * other.jumps_kw;
        self.returning_kw += weight * other.returning_kw;
        self.unannounced_kw += weight * other.unannounced_kw;
        self.largest_kw = self.largest_kw.max(weight * other.largest_kw);
        self.locked_kw += weight * other.locked_kw;
        self.min_on = self.min_on.max(other.min_on);
        self.hesitation = self.hesitation.max(other.hesitation);
    }

    /// Headroom for on/off devices that switch on before a code can back off: the two that meet by chance in a small
    /// group, the scatter of a larger one, and those that stream out of their lock-outs. The factors come from
    /// trials. It makes an overload rare and proves nothing.
    fn jump_allowance_kw(&self) -> f64 {
        (2.0 * self.largest_jump_kw + 0.35 * self.squared_jumps_kw2.sqrt() + self.returning_kw).min(self.jumps_kw)
    }
}

impl WorstCase {
    pub(crate) fn survey(groups: &[Group], terms: Terms) -> Self {
        let Terms { feeder, channel, meter, tick, .. } = terms;
        let choke_price = groups.iter().filter_map(Group::choke_price).fold(0.0, f64::max);
        let max_price = terms.max_price.unwrap_or(if choke_price > 0.0 { choke_price } else { 1.0 });
        let (mut traits, mut connections) = (Traits::default(), vec![Below::default(); feeder.connection_count()]);
        groups
            .iter()
            .filter(|group| group.count() > 0)
            .for_each(|group| traits.add(group, max_price, terms, &mut connections));
        let demand = |connection: &Below| Demand {
            slope_kw: connection.slope_kw,
            most_kw: connection.most_kw,
            largest_kw: connection.largest_kw,
        };
        let metering = Metering::new(
            feeder,
            terms.zones,
            &connections.iter().map(demand).collect::<Vec<_>>(),
            terms.grain,
            terms.duration,
        );
        for (_, scales) in traits.demands.iter_mut().chain(&mut traits.feed_ins) {
            *scales = metering.gather(scales, |total, scale, weight| *total += weight * scale);
        }
        traits.arrivals.sort_by_key(|arrival| arrival.0);
        Self {
            tick,
            duration: terms.duration,
            repeat: channel.repeat,
            max_price,
            meter,
            flip_chance: channel.flip_chance(),
            deaf_share: channel.deaf,
            has_turns: terms.has_turns,
            connection_floors_kw: connections.iter().map(|connection| connection.floor_kw).collect(),
            connection_most_kw: connections.iter().map(|connection| connection.most_kw).collect(),
            relays: terms.relays.to_vec(),
            limits: metering.gather(&connections, Below::add),
            metering,
            traits,
            choke_price,
        }
    }

    /// A group whose model leaves the guard and the proof nothing to rest on.
    pub(crate) fn unbounded_group(&self) -> Option<&str> {
        self.traits.unbounded.first().map(String::as_str)
    }

    /// The usual time between the rows of the coarsest uncontrolled load that changes, if any user is controlled.
    pub(super) fn coarsest_load_rows(&self, feeder: &Feeder) -> Option<Time> {
        let spacing = |load_kw: &Curve| {
            let changes = load_kw.rows().windows(2).map(|pair| pair[1].0 - pair[0].0);
            let mut gaps: Vec<Time> = changes.filter(|&gap| gap > Time::ZERO).collect();
            gaps.sort();
            let (low_kw, high_kw) = load_kw.extremes();
            // A network's losses move a little with the solver's tolerance.
            gaps.get(gaps.len() / 2).copied().filter(|_| high_kw - low_kw > 1e-3 * high_kw.abs())
        };
        let own_loads = &self.metering.survey.baseline.own_load_kw;
        feeder
            .uncontrolled
            .shapes()
            .chain(own_loads)
            .filter_map(spacing)
            .max()
            .filter(|_| self.limits[0].slope_kw > 0.0)
    }

    /// What in the channel or the meters keeps users from being served under any code, and the remedy.
    pub(super) fn channel_obstacle(&self) -> Option<(String, &'static str)> {
        let percent = |share: f64| format!("{:.0} %", 100.0 * share);
        if self.deaf_share > 0.0 {
            let reason = format!("{} of the users never hear the signal", percent(self.deaf_share));
            return Some((reason, "lower `channel.deaf`, or give those users a floor"));
        }
        let lost = [
            ("symbols", self.traits.loss, "lower `channel.loss`"),
            ("readings", self.meter.dropout, "lower `meter.dropout`"),
        ];
        let (what, share, remedy) = lost.into_iter().find(|(_, share, _)| *share >= 0.5)?;
        Some((format!("{} of the {what} are lost", percent(share)), remedy))
    }

    /// About how long it takes a change of price to show in the readings.
    pub(crate) fn response_time(&self) -> Time {
        self.limits[0].latency + self.limits[0].lag + self.meter.delay + self.tick * self.repeat
    }

    pub(crate) fn price_that_stops_all(&self) -> f64 {
        self.max_price.max(self.choke_price)
    }

    pub(crate) fn facts(&self) -> Facts {
        let spans = self
            .metering
            .survey
            .meters
            .iter()
            .zip(&self.limits)
            .map(|(limit, below)| limit.capacity_kw.1 / below.slope_kw);
        Facts {
            max_price: self.max_price,
            slope_kw: self.limits[0].slope_kw.max(1e-12),
            price_span: spans.filter(|span| *span > 0.0).fold(self.max_price, f64::min),
            loss: self.traits.loss,
            response_symbols: self.response_time().steps_of(self.tick * self.repeat) as u32,
        }
    }

    /// What controlled users can add at `limit` at any moment of `span`, beyond what the supplier allowed.
    pub(super) fn unbidden_kw(&self, limit: usize, span: &Range<Time>) -> f64 {
        if !self.has_turns {
            return self.limits[limit].jump_allowance_kw();
        }
        // A device reads its schedule at ticks.
        let feeding = self
            .traits
            .feed_ins
            .iter()
            .filter(|(schedule_kw, _)| schedule_kw.range(span.start - self.tick, span.end).0 < 0.0);
        feeding.fold(self.limits[limit].unannounced_kw, |sum, (_, feed_ins_kw)| sum + feed_ins_kw[limit])
    }

    /// What the users at `limit` can still draw once they have retreated, and how long after the last symbol of a retreat
    /// has arrived that holds. Compressors that cannot stop either fit beside the floors, or must be waited for.
    pub(super) fn retreat(&self, limit: usize, feeder: &Feeder) -> (f64, Time) {
        self.retreat_within(limit, || self.metering.available_kw(feeder, limit).extremes().0)
    }

    /// The same, if the users never have less than `available_kw`.
    pub(super) fn retreat_within(&self, limit: usize, available_kw: impl FnOnce() -> f64) -> (f64, Time) {
        let Below { floor_kw, locked_kw, min_on, hesitation, .. } = self.limits[limit];
        // Lagged loads need some headroom beside them.
        if locked_kw == 0.0 || floor_kw + locked_kw < available_kw() {
            (floor_kw + locked_kw, hesitation)
        } else {
            (floor_kw, hesitation.max(min_on))
        }
    }

    /// What takes headroom from `limit` while prices stand still: its own headroom first, then rising demand and arrivals.
    pub(super) fn drains(&self, limit: usize, feeder: &Feeder) -> Vec<Drain> {
        let mut drains = vec![Drain { left_kw: self.metering.available_kw(feeder, limit), hold: Time::ZERO }];
        for (demand_kw, scales) in self.traits.demands.iter().filter(|(_, scales)| scales[limit] > 0.0) {
            drains.push(Drain { left_kw: Curve::sum(&[(demand_kw, -scales[limit])]), hold: self.tick });
        }
        if self.traits.arrivals.is_empty() {
            return drains;
        }
        let survey = &self.metering.survey;
        let weights: BTreeMap<usize, f64> = survey.sensitivities.burdens(limit).collect();
        let mut rows = vec![(Time::ZERO, 0.0)];
        for &(time, connection, floor_kw) in &self.traits.arrivals {
            let borne_kw = floor_kw * weights.get(&survey.area_of_connection[connection]).unwrap_or(&0.0);
            rows.extend((borne_kw > 0.0).then_some((time, rows[rows.len() - 1].1 - borne_kw)));
        }
        drains.extend((rows.len() > 1).then(|| Drain { left_kw: Curve::held(&rows), hold: Time::ZERO }));
        drains
    }
}

impl Traits {
    /// Takes in one group, and adds its users to `connections`.
    fn add(&mut self, group: &Group, max_price: f64, terms: Terms, connections: &mut [Below]) {
        let Terms { feeder, channel, tick, duration, .. } = terms;
        let (mut is_bounded, mut is_opaque, mut feeds_in) = (true, false, false);
        let mut demand_scales = vec![0.0; if group.demand_kw().is_some() { connections.len() } else { 0 }];
        let mut feed_ins_kw = demand_scales.clone();
        let (mut joins_late, mut switches, mut floor_moves, mut hops) = (false, group.has_state(), false, 0);
        for user in 0..group.count() {
            let (response, place) = (group.response(user, max_price), group.place_of(user));
            let (joins, leaves) = group.stays.get(user).copied().unwrap_or((Time::ZERO, Time::NEVER));
            let is_always_there = joins == Time::ZERO && leaves > duration;
            let latency = group.latencies[user] + channel.jitter;
            let retreat = latency + terms.meter.delay + tick * (RETREAT_SYMBOLS * channel.repeat);
            let returning_share =
                response.returns_over.map_or(0.0, |span| (retreat.secs() / span.secs()).min(MOST_RETURNING_SHARE));
            let mut own = Below {
                slope_kw: response.slope_kw,
                most_kw: group.most_kw(user, max_price),
                floor_kw: if is_always_there { response.floor_kw } else { response.floor_kw.max(0.0) },
                least_kw: if is_always_there { response.least_kw } else { response.least_kw.min(0.0) },
                // A device with a state acts only at ticks.
                latency: if group.has_state() { latency.max(tick).rounded_up_to(tick) } else { latency },
                lag: group.lags[user],
                largest_jump_kw: response.jump_kw,
                jumps_kw: response.jump_kw,
                returning_kw: response.jump_kw * returning_share,
                squared_jumps_kw2: response.jump_kw * response.jump_kw,
                ..Below::default()
            };
            if terms.has_turns {
                let (nameplate, is_known) = group.nameplate(user, max_price);
                is_opaque |= !is_known;
                let starts = nameplate.floor_starts.iter().flatten().filter(|&&start| start > Time::ZERO);
                self.arrivals
                    .extend(starts.map(|start| (start.rounded_up_to(tick), place.connection, response.floor_kw)));
                own.unannounced_kw =
                    if nameplate.floor_starts.is_some() { 0.0 } else { response.floor_kw - response.least_kw };
                (own.most_kw, own.locked_kw, own.min_on) =
                    (nameplate.most_kw, nameplate.locked_kw, nameplate.min_on.rounded_up_to(tick));
                if let Some(feed_in_kw) =
                    feed_ins_kw.get_mut(place.connection).filter(|_| nameplate.feeds_in_on_schedule)
                {
                    (*feed_in_kw, own.unannounced_kw) = (*feed_in_kw - response.least_kw, response.floor_kw);
                }
                own.largest_kw = nameplate.most_kw;
                own.hesitation = nameplate.min_interval.rounded_up_to(tick) - tick;
            }
            connections[place.connection].add(own, 1.0);
            if let Some(scale) = demand_scales.get_mut(place.connection) {
                *scale += response.demand_scale;
            }
            if joins > Time::ZERO && joins <= duration {
                joins_late = true;
                self.arrivals.extend((response.floor_kw > 0.0).then_some((joins, place.connection, response.floor_kw)));
            }
            // The end of a feed-in takes headroom just as a new load does.
            self.arrivals.extend((leaves <= duration && response.least_kw < 0.0).then_some((
                leaves,
                place.connection,
                -response.least_kw,
            )));
            switches |= response.jump_kw > 0.0;
            is_bounded &= response.is_bound();
            feeds_in |= response.least_kw < 0.0;
            floor_moves |= response.floor_kw - response.least_kw > 1e-12 * response.demand_scale.max(1.0);
            hops = hops.max(feeder.buses[place.bus].hops);
        }
        self.loss = self.loss.max(channel.symbol_loss(hops));
        match group.demand_kw() {
            // Under turns a rise in demand waits for one.
            Some(schedule_kw) if terms.has_turns => self.feed_ins.push((schedule_kw.clone(), feed_ins_kw)),
            Some(demand_kw) => self.demands.push((demand_kw.clone(), demand_scales)),
            None => {}
        }
        let name_if = |has_trait: bool| has_trait.then(|| group.name.clone());
        self.late_joiners.extend(name_if(joins_late));
        self.unbounded.extend(name_if(!is_bounded));
        self.opaque.extend(name_if(is_opaque));
        self.switching.extend(name_if(switches));
        self.feeding_in.extend(name_if(feeds_in));
        self.moving_floors.extend(name_if(floor_moves && !switches));
    }
}
