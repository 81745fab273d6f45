//! The one table of how load bears on limits.

use std::ops::Range;

/// For each *row* (a metered limit) and *column* (an area of connection points, or a zone): the kW of the limit's
/// headroom that one unit of the column takes.
///
/// A positive entry is a *burden*. A negative one is *counterflow*: headroom that the limit loses when that load falls.
/// A row may lie inside another, which then bears all that it does. That keeps the table of a tree as small as the tree.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sensitivities {
    columns: usize,
    /// Column and weight; within a row the counterflows first, and then the burdens in order of column.
    entries: Vec<(usize, f64)>,
    rows: Vec<Row>,
}

#[derive(Clone, Debug)]
struct Row {
    counterflows: Range<usize>,
    burdens: Range<usize>,
    /// The row that it lies directly inside, which comes before it.
    outer: Option<usize>,
    /// The end of the run of rows, itself the first, that lie inside it.
    inner_end: usize,
}

impl Sensitivities {
    /// A table with no row yet.
    pub(crate) fn new(columns: usize) -> Self {
        Self { columns, ..Self::default() }
    }

    /// Adds a row that lies inside no other. Its burdens are in order of column.
    pub(crate) fn push(&mut self, entries: &[(usize, f64)]) {
        self.push_nested(entries, None, self.rows.len() + 1);
    }

    /// Adds a row that lies inside `outer`, and has the rows up to `inner_end` inside it.
    pub(crate) fn push_nested(&mut self, entries: &[(usize, f64)], outer: Option<usize>, inner_end: usize) {
        let start = self.entries.len();
        self.entries.extend(entries.iter().filter(|entry| entry.1 < 0.0));
        let middle = self.entries.len();
        self.entries.extend(entries.iter().filter(|entry| entry.1 >= 0.0));
        self.rows.push(Row { counterflows: start..middle, burdens: middle..self.entries.len(), outer, inner_end });
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows.len()
    }

    /// Every burden on a row, those of the rows inside it included.
    pub(crate) fn burdens(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.rows[row..self.rows[row].inner_end].iter().flat_map(|row| &self.entries[row.burdens.clone()]).copied()
    }

    /// The same without those of the rows inside it.
    #[inline]
    pub(crate) fn own_burdens(&self, row: usize) -> &[(usize, f64)] {
        &self.entries[self.rows[row].burdens.clone()]
    }

    /// The row that this one lies directly inside.
    pub(crate) fn outer(&self, row: usize) -> Option<usize> {
        self.rows[row].outer
    }

    /// A row's negative entries.
    pub(crate) fn counterflows(&self, row: usize) -> &[(usize, f64)] {
        &self.entries[self.rows[row].counterflows.clone()]
    }

    /// Adds up the burdens on each row. `part` gives what a column adds at a weight, and `add` adds that to a total.
    #[inline]
    pub(crate) fn gather<T: Copy>(
        &self,
        totals: &mut [T],
        nothing: T,
        part: impl Fn(usize, f64) -> T,
        add: impl Fn(&mut T, T),
    ) {
        for (total, row) in totals.iter_mut().zip(&self.rows) {
            *total = nothing;
            self.entries[row.burdens.clone()].iter().for_each(|&(column, weight)| add(total, part(column, weight)));
        }
        for (index, row) in self.rows.iter().enumerate().rev() {
            if let Some(outer) = row.outer {
                let inner = totals[index];
                add(&mut totals[outer], inner);
            }
        }
    }

    /// Gives each column the merged values of the rows that it burdens. `neutral` changes nothing when it is merged.
    /// `by_row` is used up.
    #[inline]
    pub(crate) fn spread<T: Copy + PartialEq>(
        &self,
        by_row: &mut [T],
        by_column: &mut [T],
        neutral: T,
        merge: impl Fn(T, T) -> T,
    ) {
        by_column.fill(neutral);
        for (index, row) in self.rows.iter().enumerate() {
            let value = row.outer.map_or(by_row[index], |outer| merge(by_row[index], by_row[outer]));
            by_row[index] = value;
            if value != neutral {
                for &(column, _) in &self.entries[row.burdens.clone()] {
                    by_column[column] = merge(by_column[column], value);
                }
            }
        }
    }

    /// The burdens of `groups` new columns. Each old column joins `group_of` it, `scale` times over. A group that has no
    /// column still answers to the first row.
    pub(crate) fn regrouped(&self, groups: usize, group_of: &[usize], scale: impl Fn(usize) -> f64) -> Self {
        let mut is_empty = vec![true; groups];
        group_of.iter().for_each(|&group| is_empty[group] = false);
        let mut table = Self::new(groups);
        for (index, row) in self.rows.iter().enumerate() {
            let own = self.entries[row.burdens.clone()].iter();
            let mut entries: Vec<_> = own.map(|&(column, weight)| (group_of[column], weight * scale(column))).collect();
            if index == 0 {
                entries.extend((0..groups).filter(|&group| is_empty[group]).map(|group| (group, 0.0)));
            }
            entries.sort_by_key(|entry| entry.0);
            let alike = entries.chunk_by(|a, b| a.0 == b.0);
            let sums: Vec<_> = alike.map(|alike| (alike[0].0, alike.iter().map(|entry| entry.1).sum())).collect();
            table.push_nested(&sums, row.outer, row.inner_end);
        }
        table
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A source over two branches, and a voltage that the first area burdens and the second lifts.
    fn table() -> Sensitivities {
        let mut table = Sensitivities::new(3);
        table.push_nested(&[(0, 1.0)], None, 3);
        table.push_nested(&[(1, 1.0)], Some(0), 2);
        table.push_nested(&[(2, 1.0)], Some(0), 3);
        table.push(&[(1, 0.5), (2, -0.2)]);
        table
    }

    #[test]
    fn a_row_bears_the_rows_inside_it_and_no_counterflow() {
        let mut totals_kw = [0.0; 4];
        table().gather(&mut totals_kw, 0.0, |area, weight| weight * [1.0, 10.0, 100.0][area], |sum, part| *sum += part);
        assert_eq!(totals_kw, [111.0, 10.0, 100.0, 5.0]);
        assert_eq!((table().burdens(0).count(), table().counterflows(3)), (3, &[(2, -0.2)][..]));
    }

    #[test]
    fn a_column_answers_to_every_row_that_it_burdens() {
        let mut least_kw = [0.0; 3];
        table().spread(&mut [7.0, 9.0, 8.0, 3.0], &mut least_kw, f64::INFINITY, f64::min);
        assert_eq!(least_kw, [7.0, 3.0, 7.0]);
    }
}
