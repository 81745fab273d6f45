//! Interprets the statements of a case: assignments, `if` and `for`.

use super::columns;
use super::expression::{Evaluator, MOST_ARGUMENTS, Variable, Variables};
use super::matrix::Matrix;
use super::tokens::Kind;
use crate::feeder::balanced::{Fault, Outcome};

const BLOCK_STARTS: [&str; 5] = ["if", "for", "while", "switch", "try"];
const BLOCK_ENDS: [&str; 6] = ["end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch"];
/// Statements that only show something.
const DISPLAYS: [&str; 5] = ["disp", "fprintf", "warning", "clc", "format"];

/// What a case leaves behind.
pub(super) struct Workspace {
    pub(super) function: String,
    /// The variables that the function returns: one struct, or in version 1 of the format each matrix.
    pub(super) results: Vec<String>,
    pub(super) variables: Variables,
}

/// Whether the statements after this one are reached.
#[derive(PartialEq)]
enum Flow {
    GoesOn,
    Returns,
}

pub(super) fn interpret(text: &str) -> Outcome<Workspace> {
    let mut script = Evaluator::new(text);
    script.skip_separators();
    let (mut function, mut results) = (String::new(), vec!["mpc".into()]);
    if script.accept("function") {
        results = if script.tokens.next.text == "[" { script.names()? } else { vec![script.name()?] };
        script.expect("=")?;
        function = script.name()?;
        script.skip_statement()?;
    }
    if script.block()? == Flow::GoesOn {
        _ = script.accept("end") || script.accept("endfunction");
        script.skip_separators();
        // Further functions in the file do nothing, since no call to them is taken.
        if !matches!(script.tokens.next.text, "" | "function") {
            return Err(script.unexpected());
        }
    }
    Ok(Workspace { function, results, variables: script.variables })
}

impl Evaluator<'_> {
    fn skip_separators(&mut self) {
        while self.tokens.next.ends_statement() && self.tokens.next.kind != Kind::End {
            self.tokens.take();
        }
    }

    fn skip_statement(&mut self) -> Outcome {
        while !self.tokens.next.ends_statement() {
            self.skip()?;
        }
        Ok(())
    }

    fn at_block_end(&self) -> bool {
        let word = self.tokens.next.text;
        BLOCK_ENDS.contains(&word) || matches!(word, "" | "else" | "elseif" | "function" | "endfunction")
    }

    /// Interprets statements up to the word that ends their block.
    fn block(&mut self) -> Outcome<Flow> {
        loop {
            self.skip_separators();
            if self.at_block_end() {
                return Ok(Flow::GoesOn);
            } else if self.statement()? == Flow::Returns {
                return Ok(Flow::Returns);
            } else if !self.tokens.next.ends_statement() && !self.at_block_end() {
                return Err(self.unexpected());
            }
        }
    }

    fn skip_block(&mut self) -> Outcome {
        let mut depth = 0_usize;
        while self.tokens.next.kind != Kind::End && (depth > 0 || !self.at_block_end()) {
            let word = self.tokens.next.text;
            depth = depth + usize::from(BLOCK_STARTS.contains(&word)) - usize::from(BLOCK_ENDS.contains(&word));
            self.skip()?;
        }
        Ok(())
    }

    fn end_block(&mut self) -> Outcome<Flow> {
        if BLOCK_ENDS.iter().any(|word| self.accept(word)) { Ok(Flow::GoesOn) } else { Err(self.unexpected()) }
    }

    fn statement(&mut self) -> Outcome<Flow> {
        let is_assigned = self.tokens.second().text == "=";
        match self.tokens.next.text {
            "return" => return Ok(Flow::Returns),
            "if" => return self.nested(Self::choice),
            "for" => return self.nested(Self::repetition),
            "[" => self.column_names()?,
            "define_constants" => {
                self.skip_statement()?;
                columns::all().try_for_each(|(name, column)| self.set(name, Some(Matrix::scalar(column.into()))))?;
            }
            "clear" | "close" if self.variables.is_empty() && !is_assigned => self.skip_statement()?,
            word if DISPLAYS.contains(&word) && !is_assigned && !self.variables.contains_key(word) => {
                self.skip_statement()?
            }
            _ => self.assignment()?,
        }
        Ok(Flow::GoesOn)
    }

    fn choice(&mut self) -> Outcome<Flow> {
        let mut chosen = false;
        while matches!(self.tokens.next.text, "if" | "elseif" | "else") {
            let has_test = self.tokens.take().text != "else";
            let holds = |test: Matrix| !test.entries.is_empty() && !test.entries.contains(&0.0);
            if chosen || (has_test && !holds(self.expression()?)) {
                self.skip_block()?;
            } else if self.block()? == Flow::Returns {
                return Ok(Flow::Returns);
            } else {
                chosen = true;
            }
        }
        self.end_block()
    }

    fn repetition(&mut self) -> Outcome<Flow> {
        self.tokens.take();
        let counter = self.name()?;
        self.expect("=")?;
        let values = self.expression()?;
        let body = self.tokens;
        self.skip_block()?;
        for column in 0..values.columns {
            self.go_back(body)?;
            let value = Matrix::from_fn(values.rows, 1, |row, _| values.at(row, column));
            self.set(&counter, Some(value.map_err(|cause| self.fault(cause))?))?;
            if self.block()? == Flow::Returns {
                return Ok(Flow::Returns);
            }
        }
        self.end_block()
    }

    /// A list in square brackets, in which `~` stands for a result that is not wanted.
    fn names(&mut self) -> Outcome<Vec<String>> {
        self.expect("[")?;
        let mut names = Vec::new();
        while !self.accept("]") {
            if names.len() == MOST_ARGUMENTS {
                return Err(self.fault("there are too many results"));
            }
            names.push(if self.accept("~") { "~".into() } else { self.name()? });
            self.accept(",");
        }
        Ok(names)
    }

    /// As in `[PQ, PV, REF] = idx_bus`, which gives its results by position, whatever they are called.
    fn column_names(&mut self) -> Outcome {
        let names = self.names()?;
        self.expect("=")?;
        let function = self.name()?;
        if self.accept("(") {
            self.expect(")")?;
        }
        if columns::results_of(&function).count() < names.len() {
            return Err(self.fault(format!("taking {} results from `{function}` is not supported", names.len())));
        }
        let mut pairs = names.iter().zip(columns::results_of(&function));
        pairs.try_for_each(|(name, (_, column))| self.set(name, Some(Matrix::scalar(column.into()))))
    }

    fn assignment(&mut self) -> Outcome {
        let line = self.tokens.next.line;
        let name = self.name()?;
        let start = self.tokens;
        if matches!(start.next.text, "(" | "{") {
            self.skip()?;
        }
        if !self.accept("=") {
            let remedy = "remove it, or write plain matrices with MATPOWER's `savecase`";
            return Err(Fault::new(line, format!("the statement that starts with `{name}` is not supported"), remedy));
        }
        let is_text = self.tokens.next.kind == Kind::Text || self.tokens.next.text == "{";
        if is_text || start.next.text == "{" {
            self.skip_statement()?;
            return self.set_at(&name, None, line);
        } else if start.next.text == "(" {
            self.go_back(start)?;
            return self.assign_part(name, line);
        } else if self.accept("struct") {
            if self.accept("(") {
                self.expect(")")?;
            }
            return self.set_at(&name, None, line);
        }
        let value = self.expression()?;
        self.set_at(&name, Some(value), line)
    }

    fn assign_part(&mut self, name: String, line: usize) -> Outcome {
        let subscripts = self.subscripts(&name)?;
        self.expect("=")?;
        let deletes = self.tokens.next.text == "[" && self.tokens.second().text == "]";
        let value = self.expression()?;
        let variable = self.variables.entry(name).or_insert(Variable { numbers: Some(Matrix::default()), line });
        let work = match &mut variable.numbers {
            Some(matrix) if deletes => {
                let work = matrix.cost();
                matrix.delete(&subscripts).map(|()| work)
            }
            Some(matrix) => matrix.assign(&subscripts, &value),
            None => Ok(0),
        };
        self.spend(work.map_err(|cause| self.fault(cause))?)
    }

    fn set(&mut self, name: &str, numbers: Option<Matrix>) -> Outcome {
        self.set_at(name, numbers, self.tokens.next.line)
    }

    /// Replaces a variable, and with it any fields that it had.
    fn set_at(&mut self, name: &str, numbers: Option<Matrix>, line: usize) -> Outcome {
        self.spend(name.len() + numbers.as_ref().map_or(0, Matrix::cost))?;
        // A slash is the character after the dot.
        self.variables.extract_if(format!("{name}.")..format!("{name}/"), |_, _| true).for_each(drop);
        self.variables.insert(name.into(), Variable { numbers, line });
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each expected row is what GNU Octave gives for `x(:)'`.
    #[test]
    fn statements_mean_what_they_do_in_matlab() {
        let cases: [(&str, &[f64]); 20] = [
            ("x = [1 -2, 3 - 4 5-6 +7]", &[1.0, -2.0, -1.0, -1.0, 7.0]),
            ("a = 2; x = [a (3) a(1) -a' a ^ 2]", &[2.0, 3.0, 2.0, -2.0, 4.0]),
            ("x = [-2^2, 2^-1, 2^3^2, 8/2/2, 1-2-3, 2*-3]", &[-4.0, 0.5, 64.0, 2.0, -4.0, -6.0]),
            ("x = [1. .5 1e2 1.5E-1 2d1 4./2]", &[1.0, 0.5, 100.0, 0.15, 20.0, 2.0]),
            ("x = [1 ... one\n 2 % it's two\n % none\n 3 4;\n]", &[1.0, 3.0, 2.0, 4.0]),
            ("x = 1;\n%{\nx = 2;\n %{\n %}\nx = 3;\n%}\n", &[1.0]),
            ("t = {'a%', 'b''s }'; \"c\" 1}; x = 1:2+1;", &[1.0, 2.0, 3.0]),
            ("x = 5:-2:0", &[5.0, 3.0, 1.0]),
            ("m = [1 2 3; 4 5 6]; x = [m(end) m(end, 1) m(1, end) m(3)]", &[6.0, 4.0, 3.0, 2.0]),
            ("x = [1 2; 3 4]; x(:, [2 1]) = x / 2", &[1.0, 2.0, 0.5, 1.5]),
            ("x = [1 2; 3 4]; x(x(:, 1) > 2, 2) = 0", &[1.0, 3.0, 2.0, 0.0]),
            ("x = [1 2; 3 4]; x(end + 1, :) = [5; 6]; x(1, :) = []", &[3.0, 5.0, 4.0, 6.0]),
            ("x = [[1; 2] [3; 4]] .* [10 100]", &[10.0, 20.0, 300.0, 400.0]),
            ("x = find([0 3 0 4] ~= 0 & ~0)", &[2.0, 4.0]),
            ("x = []; for k = 1:3, x(k) = k^2; end", &[1.0, 4.0, 9.0]),
            ("x = 0; if x, x = y(end); if 1, end, elseif 1, x = 2; else x = 3; end", &[2.0]),
            ("x = 1; if x\n return\nend\nx = 2", &[1.0]),
            ("[~, b, c, d, e, f, g] = idx_bus; x = [b g]", &[2.0, 3.0]),
            ("define_constants; x = [ANGMIN PF APF MU_PMAX]", &[12.0, 14.0, 21.0, 22.0]),
            ("function x = f()\nx = 1;\nend\nfunction g\nx = 2;\nend", &[1.0]),
        ];
        for (text, expected) in cases {
            let variables = interpret(text).unwrap_or_else(|fault| panic!("{text}: {fault:?}")).variables;
            assert_eq!(variables["x"].numbers.as_ref().unwrap().by_column().collect::<Vec<_>>(), expected, "{text}");
        }
    }

    #[test]
    fn endless_work_is_refused() {
        let deep = format!("x = {}1", "(-[".repeat(1000));
        for text in ["x = zeros(1e9, 1e9)", "x = 1:Inf", "x = 1; for k = 1:99, x = [x x]; end", "x(1e9, 1) = 1", &deep]
        {
            assert!(interpret(text).is_err(), "{text}");
        }
    }
}
