//! Numbers as messages show them.

/// `value` to five significant digits, with no trailing zeros.
pub fn figure(value: f64) -> String {
    let rounded: f64 = format!("{value:.4e}").parse().unwrap_or(value);
    match rounded.abs() {
        0.0 => "0".to_owned(),
        size if size < 1e-4 => format!("{rounded:e}"),
        size if size >= 1e5 => format!("{value:.0}"),
        _ => rounded.to_string(),
    }
}

/// The least number of four significant digits that is not below `value`, but for rounding noise.
///
/// Derived settings go through this before they are used, so the text that is printed replays the run exactly.
pub fn rounded_up(value: f64) -> f64 {
    let nearest: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    if nearest >= value * (1.0 - 1e-12) {
        return nearest;
    }
    let last_digit = libm::pow(10.0, libm::floor(libm::log10(nearest)) - 3.0);
    format!("{:.3e}", nearest + last_digit).parse().unwrap_or(value)
}

/// `1 step`, `4 steps`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `a`, `a and b`, `a, b and c`.
pub fn listed(names: &[String]) -> String {
    match names {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => names.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_short() {
        let shown = [2.965_000_000_01, 200.0, 1_234_567.8, 0.000_012_345_6, -0.0].map(figure);
        assert_eq!(shown, ["2.965", "200", "1234568", "1.2346e-5", "0"]);
    }

    #[test]
    fn rounding_up_never_rounds_down() {
        assert_eq!([0.123_41, 0.1, 9.999_1, 0.0, 0.1 + 0.2].map(rounded_up), [0.1235, 0.1, 10.0, 0.0, 0.3]);
    }
}
