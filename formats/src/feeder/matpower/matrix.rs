//! Real matrices, with MATLAB's rules for arithmetic, joining and subscripts. An error is its cause.

use gridbit_input::memory;

use crate::caps::MOST_ENTRIES;

pub(super) type Computed<T = Matrix> = Result<T, String>;

#[derive(Clone, Debug, Default)]
pub(super) struct Matrix {
    pub(super) rows: usize,
    pub(super) columns: usize,
    /// Row by row.
    pub(super) entries: Vec<f64>,
    /// Whether it is the result of a test, which as a subscript picks places in place of naming them.
    pub(super) logical: bool,
    /// The line on which each row was written, as far as that is known.
    pub(super) lines: Vec<usize>,
}

/// `None` is a lone colon.
pub(super) type Subscript = Option<Matrix>;

impl Matrix {
    pub(super) fn scalar(value: f64) -> Self {
        Self::row(vec![value])
    }

    pub(super) fn row(entries: Vec<f64>) -> Self {
        Self { rows: 1, columns: entries.len(), entries, ..Self::default() }
    }

    pub(super) fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Computed {
        check_size(rows, columns)?;
        memory::claim_each(rows * columns, 16).map_err(|problem| problem.cause)?;
        let entries = (0..rows * columns).map(|at| entry(at / columns, at % columns)).collect();
        Ok(Self { rows, columns, entries, ..Self::default() })
    }

    pub(super) fn range(first: f64, step: f64, last: f64) -> Computed {
        // The slack keeps rounding from dropping the last entry.
        let count = if step == 0.0 { 0.0 } else { ((last - first) / step + 1e-10).floor() + 1.0 };
        Self::from_fn(1, count as usize, |_, at| first + at as f64 * step)
    }

    pub(super) fn at(&self, row: usize, column: usize) -> f64 {
        self.entries[row * self.columns + column]
    }

    pub(super) fn single(&self) -> Computed<f64> {
        match self.entries[..] {
            [value] => Ok(value),
            _ => Err(format!("one number is needed, not {}", self.shape())),
        }
    }

    /// The work of making it, which an empty matrix with many rows has too.
    pub(super) fn cost(&self) -> usize {
        self.entries.len().max(self.rows).max(self.columns)
    }

    fn shape(&self) -> String {
        format!("{} by {}", self.rows, self.columns)
    }

    /// The entries as MATLAB counts them.
    pub(super) fn by_column(&self) -> impl Iterator<Item = f64> {
        (0..self.entries.len()).map(|at| self.at(at % self.rows, at / self.rows))
    }

    pub(super) fn transposed(&self) -> Self {
        let entries = self.by_column().collect();
        Self { rows: self.columns, columns: self.rows, entries, logical: self.logical, lines: Vec::new() }
    }

    pub(super) fn map(mut self, function: impl Fn(f64) -> f64) -> Self {
        self.entries.iter_mut().for_each(|entry| *entry = function(*entry));
        Self { logical: false, ..self }
    }

    pub(super) fn test(self, holds: impl Fn(f64) -> bool) -> Self {
        Self { logical: true, ..self.map(|entry| holds(entry).into()) }
    }

    /// Entry by entry, with a single row or column repeated to fit.
    pub(super) fn zip(&self, other: &Self, function: impl Fn(f64, f64) -> f64) -> Computed {
        let fit = |a: usize, b: usize| if a == 1 { Some(b) } else { (a == b || b == 1).then_some(a) };
        let (rows, columns) =
            fit(self.rows, other.rows).zip(fit(self.columns, other.columns)).ok_or_else(|| self.mismatch(other))?;
        let at = |it: &Self, row: usize, column: usize| it.at(row % it.rows, column % it.columns);
        Self::from_fn(rows, columns, |row, column| function(at(self, row, column), at(other, row, column)))
    }

    fn mismatch(&self, other: &Self) -> String {
        format!("the sizes {} and {} do not fit together", self.shape(), other.shape())
    }

    /// Puts `other` to the right.
    pub(super) fn append_columns(&mut self, other: Self) -> Computed<()> {
        let logical = self.logical && other.logical;
        if self.entries.is_empty() {
            *self = other;
        } else if self.rows == 1 && other.rows == 1 {
            check_size(1, self.columns + other.columns)?;
            self.entries.extend(other.entries);
            (self.columns, self.logical) = (self.entries.len(), logical);
        } else if self.rows == other.rows {
            let entry = |row, column: usize| match column.checked_sub(self.columns) {
                Some(column) => other.at(row, column),
                None => self.at(row, column),
            };
            *self = Self { logical, ..Self::from_fn(self.rows, self.columns + other.columns, entry)? };
        } else if !other.entries.is_empty() {
            return Err(self.mismatch(&other));
        }
        Ok(())
    }

    /// Puts `other`, which was written on `line`, below.
    pub(super) fn append_rows(&mut self, mut other: Self, line: usize) -> Computed<()> {
        other.lines.resize(other.rows, line);
        if self.entries.is_empty() {
            *self = other;
        } else if self.columns == other.columns {
            check_size(self.rows + other.rows, self.columns)?;
            (self.rows, self.logical) = (self.rows + other.rows, self.logical && other.logical);
            self.entries.extend(other.entries);
            self.lines.extend(other.lines);
        } else if !other.entries.is_empty() {
            return Err(format!("this row has {} entries, and those above have {}", other.columns, self.columns));
        }
        Ok(())
    }

    pub(super) fn select(&self, subscripts: &[Subscript]) -> Computed {
        let selected = match subscripts {
            [rows, columns] => {
                let (rows, columns) = (places(rows, self.rows, false)?, places(columns, self.columns, false)?);
                let lines = rows.iter().map_while(|&row| self.lines.get(row).copied()).collect();
                Self { lines, ..Self::from_fn(rows.len(), columns.len(), |a, b| self.at(rows[a], columns[b]))? }
            }
            [subscript] => {
                let places = places(subscript, self.entries.len(), false)?;
                let is_vector = |it: &Self| (it.rows == 1) != (it.columns == 1);
                let (rows, columns) = match subscript {
                    Some(it) if is_vector(self) && is_vector(it) && self.rows == 1 => (1, places.len()),
                    Some(it) if is_vector(self) && is_vector(it) => (places.len(), 1),
                    Some(it) if !it.logical => (it.rows, it.columns),
                    Some(it) if it.rows == 1 => (1, places.len()),
                    _ => (places.len(), 1),
                };
                let entry = |place: usize| self.at(place % self.rows, place / self.rows);
                Self::from_fn(rows, columns, |row, column| entry(places[column * rows + row]))?
            }
            _ => return Err(ONE_OR_TWO.into()),
        };
        Ok(Self { logical: self.logical, ..selected })
    }

    /// Sets the entries that the subscripts name, and grows to hold them. Gives the work that it took.
    pub(super) fn assign(&mut self, subscripts: &[Subscript], value: &Self) -> Computed<usize> {
        let (rows, columns) = match subscripts {
            [rows, columns] if self.entries.is_empty() => {
                (places(rows, value.rows, true)?, places(columns, value.columns, true)?)
            }
            [rows, columns] => (places(rows, self.rows, true)?, places(columns, self.columns, true)?),
            [columns] if self.rows <= 1 => (vec![0], places(columns, self.columns, true)?),
            [rows] if self.columns == 1 => (places(rows, self.rows, true)?, vec![0]),
            [_] => return Err("a matrix is changed by one subscript, where two are read".into()),
            _ => return Err(ONE_OR_TWO.into()),
        };
        let target = Self::from_fn(rows.len(), columns.len(), |_, _| 0.0)?;
        let squeezed = |it: &Self| [it.rows, it.columns].into_iter().filter(|&size| size != 1);
        if value.entries.len() != 1 && !squeezed(&target).eq(squeezed(value)) {
            return Err(target.mismatch(value));
        }
        let needed = |places: &[usize], size: usize| places.iter().map(|place| place + 1).fold(size, usize::max);
        let (size, mut cost) = ((needed(&rows, self.rows), needed(&columns, self.columns)), target.cost());
        if size != (self.rows, self.columns) {
            let kept = |row, column| if row < self.rows && column < self.columns { self.at(row, column) } else { 0.0 };
            *self = Self { lines: self.lines.clone(), logical: self.logical, ..Self::from_fn(size.0, size.1, kept)? };
            cost += self.cost();
        }
        let places = rows.iter().flat_map(|row| columns.iter().map(move |column| row * size.1 + column));
        places.zip(value.entries.iter().cycle()).for_each(|(place, entry)| self.entries[place] = *entry);
        self.logical &= value.logical;
        Ok(cost)
    }

    /// Removes whole rows or whole columns.
    pub(super) fn delete(&mut self, subscripts: &[Subscript]) -> Computed<()> {
        let others = |subscript: &Subscript, size: usize| -> Computed<Subscript> {
            let mut kept = vec![1.0; size];
            places(subscript, size, false)?.into_iter().for_each(|place| kept[place] = 0.0);
            Ok(Some(Self { logical: true, ..Self::row(kept) }))
        };
        *self = match subscripts {
            [rows, None] => self.select(&[others(rows, self.rows)?, None])?,
            [None, columns] => self.select(&[None, others(columns, self.columns)?])?,
            _ => return Err("only whole rows or columns can be deleted".into()),
        };
        Ok(())
    }
}

fn check_size(rows: usize, columns: usize) -> Computed<()> {
    if rows.max(1).saturating_mul(columns.max(1)) > MOST_ENTRIES {
        return Err(format!("a matrix would have over {MOST_ENTRIES} entries"));
    }
    Ok(())
}

const ONE_OR_TWO: &str = "a matrix takes one or two subscripts";

/// The places, counted from 0, that a subscript names along a side of length `size`.
fn places(subscript: &Subscript, size: usize, may_grow: bool) -> Computed<Vec<usize>> {
    let Some(subscript) = subscript else { return Ok((0..size).collect()) };
    let most = if may_grow { MOST_ENTRIES } else { size };
    let place = |number: f64| match number.fract() == 0.0 && (1.0..=most as f64).contains(&number) {
        true => Ok(number as usize - 1),
        false => Err(format!("the subscript {number} is not a whole number from 1 to {most}")),
    };
    if subscript.logical {
        subscript.by_column().zip(1..).filter(|(picked, _)| *picked != 0.0).map(|(_, at)| place(at.into())).collect()
    } else {
        subscript.by_column().map(place).collect()
    }
}
