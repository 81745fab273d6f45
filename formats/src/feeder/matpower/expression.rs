//! Evaluates MATLAB expressions as it reads them.

use std::collections::BTreeMap;

use gridbit_input::memory;
use gridbit_input::settings::excerpt;

use super::functions::{self, RANGE};
use super::matrix::{Computed, Matrix, Subscript};
use super::tokens::{Kind, Token, Tokens};
use crate::caps::MOST_NESTING;
use crate::feeder::balanced::{Fault, Outcome};

/// Of a function, or results of one. None that is known comes near it.
pub(super) const MOST_ARGUMENTS: usize = 100;
/// Work is counted in bytes read and entries computed. A file may take this much, and more for its length.
const LEAST_WORK_ALLOWED: usize = 20_000_000;
const MOST_WORK_ALLOWED: usize = 250_000_000;
const WORK_ALLOWED_PER_BYTE: usize = 10;

/// By whole name, as in `mpc.bus`.
pub(super) type Variables = BTreeMap<String, Variable>;

#[derive(Debug)]
pub(super) struct Variable {
    /// `None` for text and cell arrays, which no power flow reads.
    pub(super) numbers: Option<Matrix>,
    pub(super) line: usize,
}

pub(super) struct Evaluator<'a> {
    pub(super) tokens: Tokens<'a>,
    pub(super) variables: Variables,
    work_left: usize,
    depth: usize,
    /// Whether the innermost bracket is square, so that spaces part values.
    in_matrix: bool,
    /// What `end` stands for in the innermost subscript.
    last_place: Option<usize>,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        let work_left = text.len().saturating_mul(WORK_ALLOWED_PER_BYTE).clamp(LEAST_WORK_ALLOWED, MOST_WORK_ALLOWED);
        Self {
            tokens: Tokens::new(text),
            variables: Variables::new(),
            work_left,
            depth: 0,
            in_matrix: false,
            last_place: None,
        }
    }

    pub(super) fn fault(&self, cause: impl Into<String>) -> Fault {
        let remedy = "correct it, or write plain matrices with MATPOWER's `savecase`";
        Fault::new(self.tokens.next.line, cause, remedy)
    }

    pub(super) fn unexpected(&self) -> Fault {
        self.fault(match self.tokens.next {
            Token { kind: Kind::End, .. } => "the file ends too soon".into(),
            Token { kind: Kind::LineEnd, .. } => "the line ends too soon".into(),
            Token { text, .. } => format!("`{}` is not understood here", excerpt(text)),
        })
    }

    pub(super) fn spend(&mut self, work: usize) -> Outcome {
        self.work_left = self.work_left.checked_sub(work).ok_or_else(|| self.fault("the case computes too much"))?;
        // What was made may be kept in a variable of its own.
        memory::claim(16 * work + 200).map_err(|problem| Fault::at(self.tokens.next.line, problem))
    }

    fn computed(&mut self, result: Computed) -> Outcome<Matrix> {
        let matrix = result.map_err(|cause| self.fault(cause))?;
        self.spend(matrix.cost()).map(|()| matrix)
    }

    /// Runs `inner` one level deeper, which bounds all recursion.
    pub(super) fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        if self.depth == MOST_NESTING {
            return Err(self.fault(format!("the nesting is over {MOST_NESTING} deep")));
        }
        let outer = (self.depth, self.in_matrix, self.last_place);
        self.depth += 1;
        let result = inner(self);
        (self.depth, self.in_matrix, self.last_place) = outer;
        result
    }

    pub(super) fn accept(&mut self, text: &str) -> bool {
        let found = self.tokens.next.text == text;
        if found {
            self.tokens.take();
        }
        found
    }

    pub(super) fn expect(&mut self, text: &str) -> Outcome {
        if self.accept(text) { Ok(()) } else { Err(self.unexpected()) }
    }

    /// A name with any fields that follow it.
    pub(super) fn name(&mut self) -> Outcome<String> {
        let mut name = String::new();
        while self.tokens.next.kind == Kind::Name {
            name.push_str(self.tokens.take().text);
            if !self.accept(".") {
                return Ok(name);
            }
            name.push('.');
        }
        Err(self.unexpected())
    }

    pub(super) fn expression(&mut self) -> Outcome<Matrix> {
        self.tighter_than(0)
    }

    fn tighter_than(&mut self, bound: u8) -> Outcome<Matrix> {
        let mut left = self.signed(Self::powers)?;
        while let Some(precedence) = self.next_operator().filter(|&precedence| precedence > bound) {
            let sign = self.tokens.take().text;
            let right = self.tighter_than(precedence)?;
            let result = if precedence == RANGE {
                let (step, last) =
                    if self.accept(":") { (right, self.tighter_than(RANGE)?) } else { (Matrix::scalar(1.0), right) };
                left.single().and_then(|first| Matrix::range(first, step.single()?, last.single()?))
            } else {
                functions::operate(sign, &left, &right)
            };
            left = self.computed(result)?;
        }
        Ok(left)
    }

    fn next_operator(&self) -> Option<u8> {
        let next = self.tokens.next;
        // `[1 -2]` has two entries, and `[1 - 2]` one.
        let starts_entry =
            self.in_matrix && next.spaced && matches!(next.text, "+" | "-") && !self.tokens.second().spaced;
        functions::precedence(next.text).filter(|_| !starts_entry)
    }

    /// An `operand` with any signs before it.
    fn signed(&mut self, operand: fn(&mut Self) -> Outcome<Matrix>) -> Outcome<Matrix> {
        if !matches!(self.tokens.next.text, "+" | "-" | "~" | "!") {
            return operand(self);
        }
        let sign = self.tokens.take().text;
        let value = self.nested(|inner| inner.signed(operand))?;
        self.computed(Ok(match sign {
            "+" => value.map(|entry| entry),
            "-" => value.map(|entry| -entry),
            _ => value.test(|entry| entry == 0.0),
        }))
    }

    fn powers(&mut self) -> Outcome<Matrix> {
        let mut value = self.operand()?;
        while matches!(self.tokens.next.text, "'" | ".'" | "^" | ".^") {
            let result = match self.tokens.take().text {
                "'" | ".'" => Ok(value.transposed()),
                sign => functions::operate(sign, &value, &self.signed(Self::operand)?),
            };
            value = self.computed(result)?;
        }
        Ok(value)
    }

    fn operand(&mut self) -> Outcome<Matrix> {
        let Token { kind, text, .. } = self.tokens.next;
        let number = match (kind, text) {
            (Kind::Number, _) => text.parse().or_else(|_| text.replace(['d', 'D'], "e").parse()).ok(),
            (Kind::Name, "end") => self.last_place.map(|place| place as f64),
            (Kind::Name, _) => return self.named(),
            (_, "[") => return self.nested(Self::matrix),
            (_, "(") => {
                return self.nested(|inner| {
                    inner.tokens.take();
                    inner.in_matrix = false;
                    let value = inner.expression()?;
                    inner.expect(")").map(|()| value)
                });
            }
            _ => None,
        };
        let number = number.ok_or_else(|| self.unexpected())?;
        self.tokens.take();
        Ok(Matrix::scalar(number))
    }

    /// A variable, a part of one, or the result of a function.
    fn named(&mut self) -> Outcome<Matrix> {
        let name = self.name()?;
        let has_brackets = self.tokens.next.text == "(" && !(self.in_matrix && self.tokens.next.spaced);
        if has_brackets && self.tokens.second().kind == Kind::Text {
            return Err(self.fault(format!("this use of `{name}` is not supported")));
        }
        let subscripts = if has_brackets { self.subscripts(&name)? } else { Vec::new() };
        let result = match self.variables.get(&name).map(|variable| &variable.numbers) {
            Some(Some(matrix)) if subscripts.is_empty() => Ok(matrix.clone()),
            Some(Some(matrix)) => matrix.select(&subscripts),
            Some(None) => Err(format!("`{name}` does not hold numbers")),
            None => match subscripts.into_iter().collect::<Option<Vec<_>>>() {
                Some(arguments) => functions::call(&name, &arguments),
                None => Err(format!("`{name}` has no value here")),
            },
        };
        self.computed(result)
    }

    /// What stands in the round brackets after `name`.
    pub(super) fn subscripts(&mut self, name: &str) -> Outcome<Vec<Subscript>> {
        let size = self.variables.get(name).and_then(|it| it.numbers.as_ref()).map(|it| (it.rows, it.columns));
        self.nested(|inner| {
            inner.in_matrix = false;
            inner.expect("(")?;
            let mut subscripts = Vec::new();
            while !inner.accept(")") {
                if subscripts.len() == MOST_ARGUMENTS {
                    return Err(inner.fault(format!("`{name}` is given too many values")));
                } else if !subscripts.is_empty() {
                    inner.expect(",")?;
                }
                if let Some((rows, columns)) = size {
                    let first = if inner.is_last_subscript()? { rows * columns } else { rows };
                    inner.last_place = Some(if subscripts.is_empty() { first } else { columns });
                }
                subscripts.push(if inner.accept(":") { None } else { Some(inner.expression()?) });
            }
            Ok(subscripts)
        })
    }

    fn is_last_subscript(&mut self) -> Outcome<bool> {
        let start = self.tokens;
        while !self.tokens.next.ends_statement() && self.tokens.next.text != ")" {
            self.skip()?;
        }
        let is_last = self.tokens.next.text == ")";
        self.go_back(start).map(|()| is_last)
    }

    /// Returns to a bookmark, at the price of all that will be read again.
    pub(super) fn go_back(&mut self, bookmark: Tokens<'a>) -> Outcome {
        self.spend(1 + bookmark.bytes_left() - self.tokens.bytes_left())?;
        self.tokens = bookmark;
        Ok(())
    }

    /// Skips one token, or one pair of brackets with all that they hold.
    pub(super) fn skip(&mut self) -> Outcome {
        let (first, mut depth) = (self.tokens.next, 0_usize);
        loop {
            let token = self.tokens.take();
            match token.text {
                "(" | "[" | "{" => depth += 1,
                ")" | "]" | "}" => depth = depth.saturating_sub(1),
                _ if token.kind == Kind::End && depth > 0 => return Err(unclosed(first)),
                _ => {}
            }
            if depth == 0 {
                return Ok(());
            }
        }
    }

    fn matrix(&mut self) -> Outcome<Matrix> {
        let bracket = self.tokens.take();
        self.in_matrix = true;
        let mut matrix = Matrix::default();
        while !self.accept("]") {
            let line = self.tokens.next.line;
            if self.tokens.next.kind == Kind::End {
                return Err(unclosed(bracket));
            } else if !self.accept(";") && !self.accept("\n") {
                let row = self.row()?;
                self.spend(row.cost())?;
                let remedy = "give every row as many, and write decimals with a point";
                matrix.append_rows(row, line).map_err(|cause| Fault::new(line, cause, remedy))?;
            }
        }
        Ok(matrix)
    }

    fn row(&mut self) -> Outcome<Matrix> {
        let mut row = Matrix::default();
        let (mut parted_by_spaces, mut parted_by_bare_commas) = (false, false);
        loop {
            let entry = self.expression()?;
            self.spend(if entry.rows > 1 { row.cost() } else { 0 })?;
            row.append_columns(entry).map_err(|cause| self.fault(cause))?;
            let comma = self.tokens.next;
            let has_comma = self.accept(",");
            let next = self.tokens.next;
            if matches!(next.text, ";" | "\n" | "]" | "") {
                return Ok(row);
            } else if !has_comma && !next.spaced {
                return Err(self.unexpected());
            }
            parted_by_spaces |= !has_comma;
            parted_by_bare_commas |= has_comma && !comma.spaced && !next.spaced && next.kind == Kind::Number;
            // MATLAB would read `1 0,5` as three numbers, and so move every later column.
            if parted_by_spaces && parted_by_bare_commas {
                let cause = "this row parts its numbers by spaces, and has what looks like a decimal comma";
                return Err(Fault::new(
                    next.line,
                    cause,
                    "write decimals with a point, or put a space after the comma",
                ));
            }
        }
    }
}

fn unclosed(bracket: Token) -> Fault {
    Fault::new(bracket.line, format!("this `{}` is never closed", bracket.text), "close it; the file may be cut short")
}
