//! Draws what becomes of each bit on its way to each user.

use gridbit_engine::Stream;

use super::ChannelPlan;
use super::plan::Bursts;
use crate::users::Fate;

/// The state of one user's receiver.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Receiver {
    /// How many outages cover it now. A user who never hears starts with one.
    pub(super) outages: u32,
    pub(super) is_in_burst: bool,
}

/// Picks the trials that an event of a given chance falls on. It draws the gaps, so rare events cost little.
#[derive(Clone, Debug)]
struct Hits {
    mean_gap: f64,
    until_next: usize,
}

impl Hits {
    fn new(chance: f64, stream: &mut Stream) -> Option<Self> {
        let mut hits = Self { mean_gap: -1.0 / libm::log1p(-chance), until_next: 0 };
        (chance > 0.0).then(|| {
            hits.until_next = hits.gap(stream);
            hits
        })
    }

    fn gap(&self, stream: &mut Stream) -> usize {
        (stream.exponential() * self.mean_gap) as usize
    }

    #[inline(always)]
    fn strike(&mut self, fates: &mut [Fate], stream: &mut Stream, outcome: Fate) {
        while let Some(fate) = fates.get_mut(self.until_next) {
            *fate = outcome;
            self.until_next = (self.until_next + 1).saturating_add(self.gap(stream));
        }
        self.until_next -= fates.len();
    }
}

impl Bursts {
    fn step(&self, is_in_burst: &mut bool, stream: &mut Stream) {
        *is_in_burst ^= stream.chance(if *is_in_burst { self.end } else { self.start });
    }
}

/// What befell one bit for all users alike.
#[derive(Clone, Copy, Debug)]
pub(super) struct CommonFate {
    pub(super) fate: Fate,
    is_in_burst: bool,
}

impl CommonFate {
    pub(super) const INTACT: Self = Self { fate: Fate::Intact, is_in_burst: false };

    pub(super) fn lose(&mut self) {
        self.fate = Fate::Lost;
    }
}

/// The noise that all users share.
#[derive(Debug)]
pub(super) struct CommonNoise {
    stream: Stream,
    bursts: Option<Bursts>,
    is_in_burst: bool,
}

impl CommonNoise {
    pub(super) fn new(plan: &ChannelPlan, mut stream: Stream) -> Self {
        let bursts = plan.bursts.filter(|bursts| bursts.is_common);
        let is_in_burst = bursts.is_some_and(|bursts| stream.chance(bursts.share()));
        Self { stream, bursts, is_in_burst }
    }

    pub(super) fn draw(&mut self, plan: &ChannelPlan) -> CommonFate {
        let mut is_lost = self.stream.chance(plan.common_loss);
        let is_flipped = self.stream.chance(plan.common_flip);
        if let Some(bursts) = self.bursts {
            bursts.step(&mut self.is_in_burst, &mut self.stream);
            is_lost |= self.stream.chance(bursts.loss) && self.is_in_burst;
        }
        let fate = match (is_lost, is_flipped) {
            (true, _) => Fate::Lost,
            (false, true) => Fate::Flipped,
            (false, false) => Fate::Intact,
        };
        CommonFate { fate, is_in_burst: self.is_in_burst }
    }
}

/// The noise that each user of one cohort has to itself.
#[derive(Debug)]
pub(super) struct OwnNoise {
    stream: Stream,
    flips: Option<Hits>,
    losses: Option<Hits>,
    loss: f64,
    bursts: Option<Bursts>,
    /// Whether some of the users are deaf, or will be in an outage.
    pub(super) can_be_muted: bool,
}

impl OwnNoise {
    pub(super) fn new(plan: &ChannelPlan, hops: u32, receivers: &mut [Receiver], mut stream: Stream) -> Self {
        let bursts = plan.bursts.filter(|bursts| !bursts.is_common);
        if let Some(bursts) = bursts {
            receivers.iter_mut().for_each(|receiver| receiver.is_in_burst = stream.chance(bursts.share()));
        }
        let loss = plan.own_loss(hops);
        let flips = Hits::new(plan.flip, &mut stream);
        let losses = if bursts.is_some() { None } else { Hits::new(loss, &mut stream) };
        Self { stream, flips, losses, loss, bursts, can_be_muted: false }
    }

    /// Whether users of the cohort can fare differently.
    pub(super) fn is_audible(&self) -> bool {
        self.flips.is_some() || self.losses.is_some() || self.bursts.is_some() || self.can_be_muted
    }

    /// Whether [`Self::draw`] looks at the receivers.
    pub(super) fn needs_receivers(&self) -> bool {
        self.bursts.is_some() || self.can_be_muted
    }

    #[inline(always)]
    pub(super) fn draw(&mut self, common: CommonFate, receivers: &mut [Receiver], fates: &mut [Fate]) {
        match fates {
            // Feeders have many cohorts of one user, and a fill is a call.
            [only] => *only = common.fate,
            _ => fates.fill(common.fate),
        }
        if let Some(flips) = &mut self.flips {
            let flipped = match common.fate {
                Fate::Intact => Fate::Flipped,
                Fate::Flipped => Fate::Intact,
                Fate::Lost => Fate::Lost,
            };
            flips.strike(fates, &mut self.stream, flipped);
        }
        // A burst's own loss stands in for the ordinary one.
        if let Some(losses) = self.losses.as_mut().filter(|_| !common.is_in_burst) {
            losses.strike(fates, &mut self.stream, Fate::Lost);
        }
        if let Some(bursts) = self.bursts {
            for (receiver, fate) in receivers.iter_mut().zip(fates.iter_mut()) {
                bursts.step(&mut receiver.is_in_burst, &mut self.stream);
                if self.stream.chance(if receiver.is_in_burst { bursts.loss } else { self.loss }) {
                    *fate = Fate::Lost;
                }
            }
        }
        if self.can_be_muted {
            for (receiver, fate) in receivers.iter().zip(fates) {
                *fate = if receiver.outages > 0 { Fate::Lost } else { *fate };
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use gridbit_engine::Streams;

    use super::*;
    use crate::channel::ChannelSettings;
    use crate::check::testing::checked;

    /// The fates of a million bits, 100 users at a time.
    fn fates(channel: &str, hops: u32) -> Vec<[Fate; 100]> {
        let plan = checked(channel, |settings: ChannelSettings, checker| settings.check(checker));
        let mut receivers = [Receiver::default(); 100];
        let mut common = CommonNoise::new(&plan, Streams::new(1).stream());
        let mut own = OwnNoise::new(&plan, hops, &mut receivers, Streams::new(2).stream());
        let mut ticks = vec![[Fate::Intact; 100]; 10_000];
        ticks.iter_mut().for_each(|fates| own.draw(common.draw(&plan), &mut receivers, fates));
        ticks
    }

    fn share(fates: &[[Fate; 100]], wanted: Fate) -> f64 {
        fates.as_flattened().iter().filter(|&&fate| fate == wanted).count() as f64 / 1e6
    }

    #[test]
    fn bits_are_lost_and_flipped_at_the_stated_rates() {
        let drawn = fates("(loss: 0.3, flip: 0.01)", 0);
        assert!((share(&drawn, Fate::Lost) - 0.3).abs() < 0.002);
        assert!((share(&drawn, Fate::Flipped) - 0.007).abs() < 0.0004);
        assert_eq!(share(&fates("(loss: 1)", 0), Fate::Lost), 1.0);
    }

    #[test]
    fn four_hops_at_five_percent_deliver_their_product() {
        assert!((share(&fates("(loss_per_hop: 0.05)", 4), Fate::Intact) - 0.8145).abs() < 0.002);
    }

    #[test]
    fn common_loss_takes_a_bit_from_all_or_none() {
        let drawn = fates("(common_loss: 0.2)", 0);
        assert!(drawn.iter().all(|tick| tick.iter().all(|fate| *fate == tick[0])));
        assert!((share(&drawn, Fate::Lost) - 0.2).abs() < 0.015);
    }

    #[test]
    fn bursts_have_the_mean_loss_and_length_of_their_chain() {
        let drawn = fates(r#"(loss: 0.001, bursts: (every: "100s", lasting: "5s", loss: 0.5))"#, 0);
        assert!((share(&drawn, Fate::Lost) - 0.024_762).abs() < 0.001);

        let drawn = fates(r#"(bursts: (every: "100s", lasting: "5s"))"#, 0);
        let starts = |user: usize| {
            drawn.windows(2).filter(|pair| pair[0][user] != Fate::Lost && pair[1][user] == Fate::Lost).count()
        };
        let mean_length = share(&drawn, Fate::Lost) * 1e6 / (0..100).map(starts).sum::<usize>() as f64;
        assert!((mean_length - 5.0).abs() < 0.2);
    }
}
