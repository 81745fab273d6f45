//! The network's own loads, as far as it takes to tell which of them are homes.

use std::collections::BTreeMap;

use gridbit_input::settings::fits;
use gridbit_powerflow::Injection;

use super::AcFeeder;

/// One of a network's loads.
#[derive(Clone, Debug)]
pub struct OwnLoad<'a> {
    /// Its name.
    pub name: &'a str,
    pub(crate) label: Option<&'a str>,
    category: Option<&'a str>,
    shape: Option<&'a str>,
    /// The most that it draws over its whole shape, or its rated power if no shape plays.
    pub peak_kw: f64,
    /// The mean over the values of that shape.
    pub(crate) mean_kw: f64,
    /// Of its bus, line to line.
    pub base_kv: f64,
    /// How many phases a device beside it can use; 3 on a balanced feeder.
    pub phases: usize,
    /// Whether it is on the legs of a split phase.
    pub is_split_phase: bool,
}

impl<'a> OwnLoad<'a> {
    /// Whether it takes more than it gives. Solar plant written as a load does not, even if it draws a little at night.
    pub fn consumes(&self) -> bool {
        self.mean_kw > 0.0
    }

    /// Whether its name or its label fits `pattern`.
    pub fn is_named(&self, pattern: &str) -> bool {
        fits(pattern, self.name) || self.label.is_some_and(|label| fits(pattern, label))
    }

    /// Whether its category or the name of its shape fits `pattern`.
    pub fn has_shape(&self, pattern: &str) -> bool {
        self.category.into_iter().chain(self.shape).any(|name| fits(pattern, name))
    }

    pub(crate) fn shown_shape(&self) -> Option<&'a str> {
        self.category.or(self.shape)
    }

    /// The homes that it stands for if each takes `kw_per_home` of its peak, and at least one.
    pub fn homes(&self, kw_per_home: Option<f64>) -> usize {
        kw_per_home.map_or(1, |home_kw| ((self.peak_kw / home_kw).round() as usize).max(1))
    }
}

impl AcFeeder {
    /// In the network's order.
    pub(crate) fn own_loads(&self) -> Vec<OwnLoad<'_>> {
        let network = self.flow.network();
        let playing = network.shapes.iter().filter(|_| self.plays_shapes);
        let ranges: BTreeMap<&str, _> = playing.map(|shape| (shape.name.as_str(), Range::of(&shape.values))).collect();
        let peak_and_mean_kw = |load: &Injection| {
            let shaped = load.kw_shape.as_ref()?;
            let (range, scale) = (ranges.get(shaped.shape.as_str())?, shaped.scale);
            Some(((scale * range.least).max(scale * range.most), scale * range.mean))
        };
        let described = network.loads.iter().map(|load| {
            let bus = self.flow.bus_index(&load.bus).expect("the network is valid");
            let (peak_kw, mean_kw) = peak_and_mean_kw(load).unwrap_or((load.kw, load.kw));
            OwnLoad {
                name: &load.name,
                label: load.label.as_deref(),
                category: load.category.as_deref(),
                shape: load.kw_shape.as_ref().map(|shaped| shaped.shape.as_str()),
                peak_kw,
                mean_kw,
                base_kv: network.buses[bus].base_kv,
                phases: if network.balanced { 3 } else { self.across_beside(bus, &load.across).len() },
                is_split_phase: self.wiring[bus].legs_under(&load.across).is_some(),
            }
        });
        described.collect()
    }
}

/// Of the values of a shape.
struct Range {
    least: f64,
    mean: f64,
    most: f64,
}

impl Range {
    fn of(values: &[f64]) -> Self {
        Self {
            least: values.iter().copied().fold(f64::INFINITY, f64::min),
            mean: values.iter().sum::<f64>() / values.len() as f64,
            most: values.iter().copied().fold(f64::NEG_INFINITY, f64::max),
        }
    }
}
