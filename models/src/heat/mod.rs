//! The temperatures of an AC feeder's transformers and cables. Each current holds from one solution to the next.

mod cable;
mod settings;

use std::ops::Range;

use cable::CableType;
use gridbit_engine::Time;
use serde::Serialize;
pub use settings::HeatSettings;

use crate::feeder::{FeederState, HeatedAsset};
use crate::protection::{Heating, Transformer};

const MOST_CABLES_LISTED: usize = 100;

/// How hot an AC feeder ran.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Temperatures {
    /// Each transformer that was followed, the hottest first.
    pub transformers: Vec<TransformerHeat>,
    /// The hundred hottest cables, the hottest first.
    pub cables: Vec<CableHeat>,
}

/// How hot one transformer of an AC feeder ran.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TransformerHeat {
    /// Its name.
    pub name: String,
    /// Its highest temperatures, and its loss of life.
    #[serde(flatten)]
    pub heating: Heating,
    /// When the hot spot was highest.
    pub hottest_s: f64,
    /// The highest current of any winding, as a multiple of the rated one.
    pub peak_loading: f64,
}

/// How hot one cable ran.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CableHeat {
    /// Its name.
    pub name: String,
    /// The highest temperature of any of its conductors.
    pub peak_c: f64,
    /// When that was.
    pub hottest_s: f64,
    /// The highest current of any of its conductors, as a multiple of the rating.
    pub peak_loading: f64,
}

/// The transformers and cables that a run follows.
#[derive(Debug, Default)]
pub struct Heat {
    transformers: Vec<HeatedTransformer>,
    cables: Vec<CableGroup>,
    /// The time that the temperatures are of; none before the first solution.
    time: Option<Time>,
}

impl Heat {
    /// Whether any transformer is followed.
    pub fn has_transformer(&self) -> bool {
        !self.transformers.is_empty()
    }

    /// Whether any cable is followed.
    pub fn has_cable(&self) -> bool {
        !self.cables.is_empty()
    }

    /// Heats everything up to `now`, and takes the currents of the latest solve. Without a solution the last ones hold.
    #[inline]
    pub(crate) fn follow(&mut self, state: &FeederState, now: Time) {
        if self.has_transformer() || self.has_cable() {
            self.heat_until(now);
            self.take_currents(state, now);
        }
    }

    fn heat_until(&mut self, now: Time) {
        let Some(since) = self.time.filter(|&since| since < now) else { return };
        self.transformers.iter_mut().for_each(|transformer| transformer.heat(since..now));
        self.cables.iter_mut().for_each(|group| group.heat(since..now));
        self.time = Some(now);
    }

    fn take_currents(&mut self, state: &FeederState, now: Time) {
        if state.failure().is_some() {
            return;
        }
        let is_first = self.time.replace(now).is_none();
        for transformer in &mut self.transformers {
            transformer.current.take(state);
            if is_first {
                transformer.model.carry(now, transformer.current.loading);
                transformer.hottest = now;
            }
        }
        for CableGroup { kind, cables } in &mut self.cables {
            for conductor in cables.iter_mut().flat_map(|cable| &mut cable.conductors) {
                conductor.current.take(state);
                if is_first {
                    conductor.reach(kind.initial_c(now, conductor.current.loading), now);
                }
            }
        }
    }

    /// Empty if there never was a solution.
    pub(crate) fn temperatures(&self) -> Temperatures {
        if self.time.is_none() {
            return Temperatures::default();
        }
        let mut transformers: Vec<_> = self.transformers.iter().map(HeatedTransformer::outcome).collect();
        transformers.sort_by(|a, b| b.heating.peak_hot_spot_c.total_cmp(&a.heating.peak_hot_spot_c));
        let mut cables: Vec<_> =
            self.cables.iter().flat_map(|group| &group.cables).filter_map(Cable::outcome).collect();
        cables.sort_by(|a, b| b.peak_c.total_cmp(&a.peak_c));
        cables.truncate(MOST_CABLES_LISTED);
        Temperatures { transformers, cables }
    }
}

/// The current behind a solved limit, as a multiple of the rated one.
#[derive(Debug)]
struct Current {
    limit: usize,
    loading: f64,
    peak_loading: f64,
}

impl Current {
    fn new(limit: usize) -> Self {
        Self { limit, loading: 0.0, peak_loading: 0.0 }
    }

    fn take(&mut self, state: &FeederState) {
        self.loading = state.current_loading(self.limit).unwrap_or(self.loading);
        self.peak_loading = self.peak_loading.max(self.loading);
    }
}

#[derive(Debug)]
struct HeatedTransformer {
    name: String,
    model: Transformer,
    current: Current,
    hottest: Time,
}

impl HeatedTransformer {
    fn new(asset: HeatedAsset, model: Transformer) -> Self {
        Self { name: asset.name, model, current: Current::new(asset.limits[0]), hottest: Time::ZERO }
    }

    fn heat(&mut self, span: Range<Time>) {
        let (before_c, end) = (self.model.heating.peak_hot_spot_c, span.end);
        self.model.follow(span, |_| Some(self.current.loading));
        if self.model.heating.peak_hot_spot_c > before_c {
            self.hottest = end;
        }
    }

    fn outcome(&self) -> TransformerHeat {
        TransformerHeat {
            name: self.name.clone(),
            heating: self.model.heating,
            hottest_s: self.hottest.secs(),
            peak_loading: self.current.peak_loading,
        }
    }
}

#[derive(Debug)]
struct CableGroup {
    kind: CableType,
    cables: Vec<Cable>,
}

impl CableGroup {
    fn new(kind: CableType, assets: Vec<HeatedAsset>) -> Self {
        let conductor = |limit| Conductor {
            current: Current::new(limit),
            temperature_c: 0.0,
            peak_c: f64::MIN,
            hottest: Time::ZERO,
        };
        let cable = |asset: HeatedAsset| Cable {
            name: asset.name,
            conductors: asset.limits.into_iter().map(conductor).collect(),
        };
        Self { kind, cables: assets.into_iter().map(cable).collect() }
    }

    fn heat(&mut self, span: Range<Time>) {
        let (end, step) = (span.end, self.kind.step(span));
        for conductor in self.cables.iter_mut().flat_map(|cable| &mut cable.conductors) {
            conductor.reach(step(conductor.temperature_c, conductor.current.loading), end);
        }
    }
}

#[derive(Debug)]
struct Cable {
    name: String,
    conductors: Vec<Conductor>,
}

impl Cable {
    fn outcome(&self) -> Option<CableHeat> {
        let hottest = self.conductors.iter().max_by(|a, b| a.peak_c.total_cmp(&b.peak_c))?;
        Some(CableHeat {
            name: self.name.clone(),
            peak_c: hottest.peak_c,
            hottest_s: hottest.hottest.secs(),
            peak_loading: self.conductors.iter().map(|it| it.current.peak_loading).fold(0.0, f64::max),
        })
    }
}

#[derive(Debug)]
struct Conductor {
    current: Current,
    temperature_c: f64,
    peak_c: f64,
    hottest: Time,
}

impl Conductor {
    fn reach(&mut self, temperature_c: f64, now: Time) {
        self.temperature_c = temperature_c;
        if temperature_c > self.peak_c {
            (self.peak_c, self.hottest) = (temperature_c, now);
        }
    }
}
