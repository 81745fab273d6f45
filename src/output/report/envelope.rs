//! A series thinned into buckets, of which each keeps its least and its greatest value.

use serde::ser::{Serialize, SerializeMap, Serializer};

/// A bucket without a value holds NaN, which JSON has as null.
#[derive(Clone, Debug, Default)]
pub(super) struct Envelope {
    low: Vec<f32>,
    high: Vec<f32>,
}

/// `value` to the precision that a plot needs. It stays finite, as the loading of a limit of 0 kW would not.
pub(crate) fn plotted(value: f64) -> f32 {
    (value as f32).clamp(f32::MIN, f32::MAX)
}

impl Envelope {
    /// Widens `bucket` to take in `value`, unless that is NaN or the capacity of a source with no limit.
    pub(super) fn add(&mut self, bucket: usize, value: f64) {
        if bucket >= self.low.len() {
            self.low.resize(bucket + 1, f32::NAN);
            self.high.resize(bucket + 1, f32::NAN);
        }
        let value = if value == f64::INFINITY { f32::NAN } else { plotted(value) };
        self.low[bucket] = self.low[bucket].min(value);
        self.high[bucket] = self.high[bucket].max(value);
    }

    /// For a series of maxima, to which one lesser candidate adds nothing.
    pub(super) fn add_above(&mut self, bucket: usize, value: f64) {
        self.add(bucket, self.high.get(bucket).map_or(value, |&high| value.max(high.into())));
    }

    /// For a series of minima.
    pub(super) fn add_below(&mut self, bucket: usize, value: f64) {
        self.add(bucket, self.low.get(bucket).map_or(value, |&low| value.min(low.into())));
    }
}

/// Null if it has no value at all, and without `high` if that would only repeat `low`.
impl Serialize for Envelope {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.low.iter().all(|low| low.is_nan()) {
            return serializer.serialize_none();
        }
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("low", &self.low)?;
        if self.low.iter().zip(&self.high).any(|(low, high)| low < high) {
            map.serialize_entry("high", &self.high)?;
        }
        map.end()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_bucket_keeps_both_extremes_and_a_gap_stays_a_gap() {
        let mut envelope = Envelope::default();
        assert_eq!(json!(envelope), json!(null));
        for (bucket, value) in [(2, 1.0), (0, 5.0), (0, f64::NAN), (0, -2.0), (0, 3.0), (1, f64::NAN)] {
            envelope.add(bucket, value);
        }
        assert_eq!(json!(envelope), json!({"low": [-2.0, null, 1.0], "high": [5.0, null, 1.0]}));
        assert_eq!(plotted(f64::MAX), f32::MAX);
    }
}
