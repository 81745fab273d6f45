//! The operators and functions that a case may use. Each is pure arithmetic.

use std::f64::consts::PI;

use super::matrix::{Computed, Matrix};

/// How tightly a range's colon binds, among the results of [`precedence`].
pub(super) const RANGE: u8 = 6;

/// How tightly a sign between two values binds, if it is an operator.
pub(super) fn precedence(sign: &str) -> Option<u8> {
    Some(match sign {
        "||" => 1,
        "&&" => 2,
        "|" => 3,
        "&" => 4,
        "==" | "~=" | "!=" | "<" | "<=" | ">" | ">=" => 5,
        ":" => RANGE,
        "+" | "-" => 7,
        "*" | "/" | ".*" | "./" => 8,
        _ => return None,
    })
}

pub(super) fn operate(sign: &str, left: &Matrix, right: &Matrix) -> Computed {
    let test =
        |holds: fn(f64, f64) -> bool| Ok(Matrix { logical: true, ..left.zip(right, |a, b| holds(a, b).into())? });
    let singles = (left.entries.len() == 1, right.entries.len() == 1);
    match (sign, singles) {
        ("+", _) => left.zip(right, |a, b| a + b),
        ("-", _) => left.zip(right, |a, b| a - b),
        (".*", _) | ("*", (true, _) | (_, true)) => left.zip(right, |a, b| a * b),
        ("./", _) | ("/", (_, true)) => left.zip(right, |a, b| a / b),
        (".^", _) | ("^", (true, true)) => left.zip(right, libm::pow),
        ("==", _) => test(|a, b| a == b),
        ("~=" | "!=", _) => test(|a, b| a != b),
        ("<", _) => test(|a, b| a < b),
        ("<=", _) => test(|a, b| a <= b),
        (">", _) => test(|a, b| a > b),
        (">=", _) => test(|a, b| a >= b),
        ("&", _) | ("&&", (true, true)) => test(|a, b| a != 0.0 && b != 0.0),
        ("|", _) | ("||", (true, true)) => test(|a, b| a != 0.0 || b != 0.0),
        _ => Err(format!("`{sign}` between matrices is not supported")),
    }
}

/// The value of a function or constant.
pub(super) fn call(name: &str, arguments: &[Matrix]) -> Computed {
    let count = |count: usize| Matrix::scalar(count as f64);
    let filled = |rows: &Matrix, columns: &Matrix| {
        Matrix::from_fn(rows.single()? as usize, columns.single()? as usize, |_, _| (name == "ones").into())
    };
    Ok(match (name, arguments) {
        ("pi", []) => Matrix::scalar(PI),
        ("Inf" | "inf", []) => Matrix::scalar(f64::INFINITY),
        ("NaN" | "nan", []) => Matrix::scalar(f64::NAN),
        ("eps", []) => Matrix::scalar(f64::EPSILON),
        ("true" | "false", []) => count(1).test(|_| name == "true"),
        ("zeros" | "ones", [rows, columns]) => filled(rows, columns)?,
        ("zeros" | "ones", [side]) => filled(side, side)?,
        ("size", [it]) => Matrix::row(vec![it.rows as f64, it.columns as f64]),
        ("size", [it, side]) if side.entries == [1.0] => count(it.rows),
        ("size", [it, side]) if side.entries == [2.0] => count(it.columns),
        ("numel", [it]) => count(it.entries.len()),
        ("length", [it]) => count(it.rows.max(it.columns).min(it.entries.len())),
        ("isempty", [it]) => count(1).test(|_| it.entries.is_empty()),
        ("isinf", [it]) => it.clone().test(f64::is_infinite),
        ("isnan", [it]) => it.clone().test(f64::is_nan),
        ("find", [it]) => {
            let found = it.by_column().zip(1..).filter(|(entry, _)| *entry != 0.0);
            let found = Matrix::row(found.map(|(_, place)| place.into()).collect());
            if it.rows == 1 { found } else { found.transposed() }
        }
        ("sum", [it]) if it.rows.min(it.columns) == 1 => Matrix::scalar(it.entries.iter().sum()),
        ("max", [it]) if it.rows.min(it.columns) == 1 => Matrix::scalar(it.by_column().fold(f64::NAN, f64::max)),
        ("min", [it]) if it.rows.min(it.columns) == 1 => Matrix::scalar(it.by_column().fold(f64::NAN, f64::min)),
        ("max", [a, b]) => a.zip(b, f64::max)?,
        ("min", [a, b]) => a.zip(b, f64::min)?,
        (_, [it]) if let Some(function) = of_each_entry(name) => it.clone().map(function),
        (_, []) => return Err(format!("`{name}` has no value here")),
        _ => return Err(format!("this use of `{name}` is not supported")),
    })
}

/// Where MATLAB would give a complex number these give NaN, which no network takes.
fn of_each_entry(name: &str) -> Option<fn(f64) -> f64> {
    Some(match name {
        "sqrt" => f64::sqrt,
        "abs" => f64::abs,
        "round" => f64::round,
        "floor" => f64::floor,
        "ceil" => f64::ceil,
        "exp" => libm::exp,
        "log" => libm::log,
        "log10" => libm::log10,
        "sin" => libm::sin,
        "cos" => libm::cos,
        "tan" => libm::tan,
        "asin" => libm::asin,
        "acos" => libm::acos,
        "atan" => libm::atan,
        _ => return None,
    })
}
