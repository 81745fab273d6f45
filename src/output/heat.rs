//! How hot transformers and cables ran, in words.

use gridbit_input::figure::figure;

use super::verdict::percent;
use crate::Summary;

/// A feeder has hundreds, and those in series run equally hot.
const MOST_CABLES_SHOWN: usize = 3;

impl Summary {
    /// A line for each transformer, the hottest first.
    pub(super) fn transformer_lines(&self) -> Vec<String> {
        let in_kw = self.limits.iter().filter_map(|limit| Some((&limit.name, limit.transformer?, String::new())));
        let on_ac =
            self.heat.transformers.iter().map(|it| (&it.name, it.heating, self.peak(it.hottest_s, it.peak_loading)));
        let mut transformers: Vec<_> = in_kw.chain(on_ac).collect();
        transformers.sort_by(|a, b| b.1.peak_hot_spot_c.total_cmp(&a.1.peak_hot_spot_c));
        let lines = transformers.into_iter().map(|(name, heating, peak)| {
            let (hot_spot_c, life_h) = (heating.peak_hot_spot_c, figure(heating.life_used_h));
            format!("`{name}`: the hot spot reached {hot_spot_c:.1} °C{peak}, and the loss of life was {life_h} h")
        });
        lines.map(|line| line + self.unsolved_remark()).collect()
    }

    /// A line for each of the hottest cables, the hottest first.
    pub(super) fn cable_lines(&self) -> Vec<String> {
        let lines = self.heat.cables.iter().take(MOST_CABLES_SHOWN).map(|cable| {
            let peak = self.peak(cable.hottest_s, cable.peak_loading);
            format!("`{}` reached {:.1} °C{peak}{}", cable.name, cable.peak_c, self.unsolved_remark())
        });
        lines.collect()
    }

    fn peak(&self, hottest_s: f64, loading: f64) -> String {
        format!(" at {}, with up to {} of the rated current", self.instant(hottest_s), percent(loading))
    }

    fn unsolved_remark(&self) -> &'static str {
        if self.unsolved_steps > 0 { "; the unsolved steps may hide more" } else { "" }
    }
}
