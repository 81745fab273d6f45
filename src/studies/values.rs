//! What `--vary` is given: lists, and ranges of numbers, counts and durations.

use gridbit_engine::Time;

use crate::{InputError, Scenario};

/// A range with no step is cut into at most this many.
const DEFAULT_STEPS: f64 = 10.0;

/// Cuts `text` at each comma that stands outside brackets and quotes.
pub(super) fn split_list(text: &str) -> Vec<&str> {
    let (mut parts, mut start, mut depth, mut is_quoted, mut is_escaped) = (Vec::new(), 0, 0_usize, false, false);
    for (offset, character) in text.char_indices() {
        match character {
            _ if is_escaped => is_escaped = false,
            '\\' if is_quoted => is_escaped = true,
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            ',' if depth == 0 => {
                parts.push(text[start..offset].trim());
                start = offset + 1;
            }
            _ => {}
        }
    }
    parts.push(text[start..].trim());
    parts
}

/// A fault in what was given for `path`.
pub(super) fn refusal(path: &str, cause: impl AsRef<str>, remedy: impl Into<String>) -> InputError {
    InputError::new(format!("`--vary {path}`: {}", cause.as_ref()), remedy)
}

/// `path` in the one spelling by which two paths can be told to be the same.
pub(super) fn tidy_path(path: &str) -> String {
    let tidy = |segment: &str| segment.parse::<usize>().map_or_else(|_| segment.to_owned(), |index| index.to_string());
    path.split('.').map(str::trim).map(tidy).collect::<Vec<_>>().join(".")
}

/// Refuses a path that is given twice, since the second value would hide the first.
pub(super) fn check_distinct(paths: &[&str]) -> Result<(), InputError> {
    match paths.iter().enumerate().find(|(index, path)| paths[..*index].contains(path)) {
        Some((_, path)) => Err(refusal(path, "the path is given twice", "give all its values in one `--vary`")),
        None => Ok(()),
    }
}

/// What the values of a range are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Number,
    Count,
    /// Held in seconds.
    Duration,
}

/// `LOW..HIGH` or `LOW..HIGH:STEP`, with both ends included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Range {
    pub(super) kind: Kind,
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) step: Option<f64>,
}

impl Range {
    /// Reads `text` as a range for `path`. `None` if it is some other value, such as `../feeder.ron`.
    pub(super) fn read(scenario: &Scenario, path: &str, text: &str) -> Result<Option<Self>, InputError> {
        let Some(mut range) = Self::parse(text).map_err(|(cause, remedy)| refusal(path, cause, remedy))? else {
            return Ok(None);
        };
        // Only the scenario's reader knows which fields are counts, so it is asked.
        let takes = |value: f64| scenario.clone().set(path, &value.to_string()).is_ok_and(|set| set.check().is_ok());
        let is_whole = range.kind == Kind::Number && range.low.fract() == 0.0 && range.high.fract() == 0.0;
        if is_whole && !takes(range.low + 0.5) && !takes(range.high - 0.5) {
            range.kind = Kind::Count;
        }
        Ok(Some(range))
    }

    fn parse(text: &str) -> Result<Option<Self>, (String, &'static str)> {
        let Some((low, rest)) = text.split_once("..").filter(|(low, _)| quantity(low).is_some()) else {
            return Ok(None);
        };
        let rest = rest.trim_start_matches('=');
        let (high, step) = rest.split_once(':').map_or((rest, None), |(high, step)| (high, Some(step)));
        let form = "write LOW..HIGH, as in `0..0.5` or `0s..30s`; a sweep also takes a step, as in `0s..30s:5s`";
        if text.contains("...") {
            return Err((format!("`{text}` has three dots"), form));
        }
        let read = |part: &str| {
            quantity(part).ok_or_else(|| (format!("`{}` in `{text}` is no number and no duration", part.trim()), form))
        };
        let (low, high, step) = (read(low)?, read(high)?, step.map(read).transpose()?);
        let parts = || [low, high].into_iter().chain(step);
        let kind = if parts().any(|part| part.0 == Kind::Duration) { Kind::Duration } else { Kind::Number };
        if parts().any(|part| part.0 != kind && part.1 != 0.0) {
            return Err((format!("`{text}` mixes durations and numbers"), "give each a unit, as in `1s..30s`"));
        }
        if low.1 > high.1 {
            return Err((format!("`{text}` runs downwards"), "write the lower end first"));
        }
        if !(high.1 - low.1).is_finite() {
            return Err((format!("`{text}` is too wide to compute with"), "narrow it"));
        }
        if step.is_some_and(|step| step.1 <= 0.0) {
            return Err((format!("the step of `{text}` is not above 0"), form));
        }
        Ok(Some(Self { kind, low: low.1, high: high.1, step: step.map(|step| step.1) }))
    }

    /// `value` as `--set` takes it.
    pub(super) fn text(&self, value: f64) -> String {
        match self.kind {
            Kind::Duration => Time::from_secs_f64(value).to_string().replace(' ', ""),
            Kind::Number | Kind::Count => (value + 0.0).to_string(),
        }
    }

    /// Its values a step apart, or `None` if they are more than `most`. With no step of its own it takes a round one.
    pub(super) fn stepped(&self, most: usize) -> Option<Vec<String>> {
        let span = self.high - self.low;
        if span == 0.0 {
            return Some(vec![self.text(self.low)]);
        }
        let step = self.step.unwrap_or_else(|| self.round_step());
        let steps = (span / step + 1e-9).floor();
        if !(0.0..most as f64).contains(&steps) {
            return None;
        }
        // Three steps of 0.1 are 0.3.
        let decimals = decimals(self.low).max(decimals(step));
        let values = (0..=steps as usize).map(|index| rounded(self.low + index as f64 * step, decimals).min(self.high));
        let mut texts: Vec<String> =
            values.chain(self.step.is_none().then_some(self.high)).map(|value| self.text(value)).collect();
        texts.dedup();
        Some(texts)
    }

    fn round_step(&self) -> f64 {
        let least = (self.high - self.low) / DEFAULT_STEPS;
        let units: &[f64] = if self.kind == Kind::Duration { &[86_400.0, 3600.0, 60.0] } else { &[] };
        let unit = units.iter().copied().find(|unit| *unit <= 2.0 * least).unwrap_or(1.0);
        let exponent = exponent_of(least / unit);
        let steps = [1, 2, 5, 10].map(|digit| unit * decimal(digit, exponent));
        let step = steps.into_iter().find(|step| *step >= least * (1.0 - 1e-9)).unwrap_or(least);
        if self.kind == Kind::Count { step.max(1.0) } else { step }
    }
}

/// A finite number, or a duration in seconds.
pub(super) fn quantity(text: &str) -> Option<(Kind, f64)> {
    let text = text.trim().trim_matches('"');
    let number = text.replace('_', "").parse().ok().filter(|number: &f64| number.is_finite());
    number.map(|number| (Kind::Number, number)).or_else(|| Some((Kind::Duration, text.parse::<Time>().ok()?.secs())))
}

/// The power of ten of the first digit of `value`.
pub(super) fn exponent_of(value: f64) -> i32 {
    libm::floor(libm::log10(value.abs().max(f64::MIN_POSITIVE))) as i32
}

/// The number nearest to `digits` x 10^`exponent`, which prints as no more than those digits.
pub(super) fn decimal(digits: i64, exponent: i32) -> f64 {
    format!("{digits}e{exponent}").parse().expect("this is the form of a number")
}

fn decimals(value: f64) -> usize {
    value.to_string().split_once('.').map_or(0, |(_, fraction)| fraction.len())
}

fn rounded(value: f64, decimals: usize) -> f64 {
    format!("{value:.decimals$}").parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stepped(text: &str) -> String {
        Range::parse(text).unwrap().unwrap().stepped(100).unwrap().join(" ")
    }

    #[test]
    fn only_outer_commas_part_a_list() {
        let parts = split_list(r#"Tracking(step: 0.1, backoff: 0.01), Aimd,"a,\"b",[1, 2]"#);
        assert_eq!(parts, ["Tracking(step: 0.1, backoff: 0.01)", "Aimd", r#""a,\"b""#, "[1, 2]"]);
    }

    #[test]
    fn steps_are_round_and_reach_the_end() {
        assert_eq!(stepped("0..0.3:0.1"), "0 0.1 0.2 0.3");
        assert_eq!(stepped("-1..=1:1"), "-1 0 1");
        assert_eq!(stepped("0..30s"), "0s 5s 10s 15s 20s 25s 30s");
        assert_eq!(stepped("0s..2h"), "0s 20min 40min 1h 1h20min 1h40min 2h");
        assert_eq!(stepped("100..225"), "100 120 140 160 180 200 220 225");
        assert_eq!(stepped("2..2"), "2");
    }

    #[test]
    fn a_path_is_no_range_and_a_broken_range_is_refused() {
        assert_eq!(Range::parse("../feeder.ron"), Ok(None));
        for text in ["5..1", "1..30s", "0..x", "0..", "0..1:0", "0..inf", "-1e308..1e308", "0...5"] {
            assert!(Range::parse(text).is_err(), "{text}");
        }
        assert_eq!(Range::parse("0..1:1e-300").unwrap().unwrap().stepped(100), None);
    }
}
