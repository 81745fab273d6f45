//! Reads a property's text as a number, list, matrix, bus or choice.

use gridbit_input::settings::excerpt;
use gridbit_powerflow::{Matrix, Node};

use super::files::{Files, Layout};
use super::syntax::parameters;
use super::{Outcome, Problem};
use crate::caps::MOST_PARTS;

/// A property's text, with the means to read any file that it names.
#[derive(Clone, Copy)]
pub(crate) struct Value<'a> {
    pub(crate) text: &'a str,
    pub(crate) quoted: bool,
    pub(crate) files: &'a Files,
}

impl<'a> Value<'a> {
    pub(crate) fn is_not(self, wanted: &str) -> Problem {
        Problem::new(format!("`{}` is not {wanted}", excerpt(self.text)), format!("write {wanted}"))
    }

    pub(crate) fn name(self) -> String {
        self.text.trim().to_lowercase()
    }

    /// A number or, in brackets, a sum in reverse Polish notation.
    pub(crate) fn number(self) -> Outcome<f64> {
        let number = if self.quoted { reverse_polish(self.text) } else { self.text.parse().ok() };
        number.filter(|number: &f64| number.is_finite()).ok_or_else(|| self.is_not("a number"))
    }

    pub(crate) fn whole(self, least: usize, most: usize) -> Outcome<usize> {
        let number = self.number()?.round();
        let fits = (least as f64..=most as f64).contains(&number);
        fits.then_some(number as usize).ok_or_else(|| self.is_not(&format!("a whole number from {least} to {most}")))
    }

    /// A number of phases, conductors, windings or steps.
    pub(crate) fn count(self) -> Outcome<usize> {
        self.whole(1, MOST_PARTS)
    }

    /// One of `count` things, written from 1 and returned from 0.
    pub(crate) fn position(self, count: usize) -> Outcome<usize> {
        Ok(self.whole(1, count)? - 1)
    }

    /// The first option whose key begins the text.
    pub(crate) fn choice<T: Copy>(self, wanted: &str, options: &[(&str, T)]) -> Outcome<T> {
        let name = self.name();
        options.iter().find(|(key, _)| name.starts_with(key)).map(|option| option.1).ok_or_else(|| self.is_not(wanted))
    }

    pub(crate) fn flag(self) -> Outcome<bool> {
        self.choice("yes or no", &[("y", true), ("t", true), ("n", false), ("f", false)])
    }

    /// Refuses a property that is harmless only while it is off.
    pub(crate) fn must_be_off(self) -> Outcome {
        if self.flag()? { Err(Problem::unsupported("turning it on")) } else { Ok(()) }
    }

    /// Refuses a property that is harmless only up to `most`.
    pub(crate) fn must_not_exceed(self, most: f64) -> Outcome {
        if self.number()? > most { Err(Problem::unsupported(format!("a value above {most}"))) } else { Ok(()) }
    }

    pub(crate) fn is_delta(self) -> Outcome<bool> {
        self.choice("wye or delta", &[("w", false), ("y", false), ("ln", false), ("d", true), ("ll", true)])
    }

    /// The metres in a unit of length; `None` for `none`.
    pub(crate) fn metres(self) -> Outcome<Option<f64>> {
        let units = [
            ("no", None),
            ("mi", Some(1609.344)),
            ("kf", Some(304.8)),
            ("km", Some(1000.0)),
            ("mm", Some(0.001)),
            ("me", Some(1.0)),
            ("ft", Some(0.3048)),
            ("in", Some(0.0254)),
            ("cm", Some(0.01)),
        ];
        if self.name() == "m" {
            Ok(Some(1.0))
        } else {
            self.choice("one of mi, kft, km, m, ft, in, cm, mm or none", &units)
        }
    }

    pub(crate) fn items(self) -> Vec<Value<'a>> {
        let items = parameters(self.text).into_iter();
        items
            .map(|item| Value {
                text: if item.name.is_some() { self.text } else { item.text },
                quoted: item.quoted,
                ..self
            })
            .collect()
    }

    /// A list of numbers, written out or in a file.
    pub(crate) fn numbers(self) -> Outcome<Vec<f64>> {
        let items = parameters(self.text);
        let Some(kind) = items.first().and_then(|item| item.name) else {
            return self.items().into_iter().map(Value::number).collect();
        };
        let (mut column, mut header) = (0, false);
        for item in &items[1..] {
            let value = Value { text: item.text, quoted: item.quoted, ..self };
            match item.name.unwrap_or_default().to_lowercase().as_str() {
                "col" | "column" => column = value.position(100_000)?,
                "head" | "header" => header = value.flag()?,
                _ => return Err(self.is_not("a file with `col=` and `header=` at most")),
            }
        }
        let layout = match kind.to_lowercase().as_str() {
            "file" => Layout::Text { columns: column..column + 1, header },
            "sng" | "sngfile" => Layout::Singles,
            "dbl" | "dblfile" => Layout::Doubles,
            _ => return Err(self.is_not("a list of numbers, or `file=`, `sngfile=` or `dblfile=`")),
        };
        self.files.numbers(items[0].text, layout)
    }

    pub(crate) fn pair(self) -> Outcome<(f64, f64)> {
        match self.numbers()?[..] {
            [real, imaginary] => Ok((real, imaginary)),
            _ => Err(self.is_not("two numbers in brackets")),
        }
    }

    /// A symmetric matrix from its lower triangle, or whole, with `|` between rows.
    pub(crate) fn matrix(self, order: usize) -> Outcome<Matrix> {
        let rows: Vec<_> = self.text.split('|').map(|text| Value { text, ..self }.numbers()).collect::<Outcome<_>>()?;
        if rows.iter().flatten().all(|&entry| entry == 0.0) {
            return Ok(vec![vec![0.0; order]; order]);
        }
        if !(0..order).all(|row| rows.get(row).is_some_and(|entries| (row + 1..=order).contains(&entries.len()))) {
            return Err(self.is_not(&format!("a matrix of {order} rows with `|` between them")));
        }
        Ok((0..order).map(|row| (0..order).map(|column| rows[row.max(column)][row.min(column)]).collect()).collect())
    }

    pub(crate) fn bus(self) -> Outcome<BusSpec> {
        let name = self.name();
        let mut parts = name.trim_end_matches('.').split('.');
        let bus = parts.next().filter(|bus| !bus.is_empty());
        let nodes: Option<_> = parts.map(|node| node.trim().parse().ok()).collect();
        let wrong = || self.is_not("a bus, with node numbers after dots");
        Ok(BusSpec { name: bus.ok_or_else(wrong)?.into(), nodes: nodes.ok_or_else(wrong)? })
    }
}

/// A bus and as many of its nodes as were written.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct BusSpec {
    pub(crate) name: String,
    pub(crate) nodes: Vec<Node>,
}

impl BusSpec {
    /// The node of each conductor: as written, or else 1, 2, 3 and so on for phases and the ground for the rest.
    pub(crate) fn conductors(&self, phases: usize, conductors: usize) -> Vec<Node> {
        let default = |at: usize| if at < phases { at as Node + 1 } else { 0 };
        (0..conductors).map(|at| self.nodes.get(at).copied().unwrap_or(default(at))).collect()
    }

    pub(crate) fn grounded(&self) -> Self {
        Self { name: self.name.clone(), nodes: vec![0; MOST_PARTS] }
    }
}

fn reverse_polish(text: &str) -> Option<f64> {
    let mut stack: Vec<f64> = Vec::new();
    for word in text.split(|c: char| c.is_whitespace() || c == ',').filter(|word| !word.is_empty()) {
        let word = word.to_lowercase();
        let result = match (word.parse(), word.as_str()) {
            (Ok(number), _) => number,
            (_, "pi") => std::f64::consts::PI,
            (_, "+" | "-" | "*" | "/" | "^" | "atan2" | "swap") => {
                let (x, y) = (stack.pop()?, stack.pop()?);
                match word.as_str() {
                    "+" => y + x,
                    "-" => y - x,
                    "*" => y * x,
                    "/" => y / x,
                    "^" => libm::pow(y, x),
                    "atan2" => libm::atan2(y, x).to_degrees(),
                    _ => {
                        stack.push(x);
                        y
                    }
                }
            }
            (_, function) => apply(function, stack.pop()?)?,
        };
        stack.push(result);
    }
    stack.pop()
}

fn apply(function: &str, x: f64) -> Option<f64> {
    Some(match function {
        "sqrt" => x.sqrt(),
        "sqr" => x * x,
        "inv" => 1.0 / x,
        "ln" => libm::log(x),
        "log10" => libm::log10(x),
        "exp" => libm::exp(x),
        "sin" => libm::sin(x.to_radians()),
        "cos" => libm::cos(x.to_radians()),
        "tan" => libm::tan(x.to_radians()),
        "asin" => libm::asin(x).to_degrees(),
        "acos" => libm::acos(x).to_degrees(),
        "atan" => libm::atan(x).to_degrees(),
        _ => return None,
    })
}
