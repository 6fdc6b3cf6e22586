//! The field `table_error`, which ends every row of a problem with tables.

use super::layout::{Cell, Layout};
use crate::comparison::Comparison;

/// The real numbers of a cell, as doubles.
fn numbers(cell: &Cell) -> Vec<f64> {
    match *cell {
        Cell::Real(value) | Cell::Bound(value) => vec![value],
        Cell::Count(count) => vec![count as f64],
        Cell::Reals(values) => values.into(),
        Cell::Decimals(values) => values.iter().filter_map(|text| text.parse().ok()).collect(),
        _ => Vec::new(),
    }
}

impl Layout {
    /// The cell `table_error` of a row. In the first run the row is kept instead.
    pub(super) fn compare(&self, comparison: &Comparison, cells: &[Cell]) -> Cell<'static> {
        let main = self.main();
        let asked: Vec<u64> = cells[..main].iter().flat_map(numbers).map(f64::to_bits).collect();
        let (values, parts) = (numbers(&cells[main]), 1 + usize::from(self.columns[main].complex));
        if comparison.is_first {
            comparison.keep(asked, &values);
            return Cell::Absent;
        }
        comparison.change(&asked, &values, parts).map_or(Cell::Null, Cell::Real)
    }
}
