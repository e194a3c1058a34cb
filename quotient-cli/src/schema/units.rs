//! A model keeps the unit that it was trained in. A workbook's percentages were once read as
//! fractions, and Parquet's durations in whatever unit their file had.

use super::key::number_in;
use super::{ColumnKind, Schema};
use crate::Result;
use crate::read::Table;

/// The other unit must bring a column this many times nearer to the size that the schema knows.
const CLEARLY: f64 = 10.0;

impl Schema {
    /// Has the `table` give a column in its stored unit, if only that suits the schema.
    pub(super) fn settle_units(&self, table: &mut Table) -> Result<()> {
        if table.stored_units().is_empty() {
            return Ok(());
        }
        let mut doubts = Vec::new();
        for (column, place) in self.columns.iter().zip(self.find_by_name(table)) {
            let unit = table.stored_units().iter().find(|it| Some(it.column) == place);
            if let (ColumnKind::Number(quantity), Some(&unit)) = (&column.kind, unit)
                && quantity.dates.is_none()
            {
                doubts.push((unit, quantity.size(), 0.0, 0.0));
            }
        }
        let columns = Vec::from_iter(doubts.iter().map(|it| it.0.column));
        table.scan_columns(&|column| columns.contains(&column), |row| {
            for (unit, _, sum, count) in &mut doubts {
                if let Some(value) = number_in(table, row, unit.column) {
                    (*sum, *count) = (*sum + value.abs(), *count + 1.0);
                }
            }
            Ok(())
        })?;
        for (unit, size, sum, count) in doubts {
            let distance = |factor: f64| (factor * sum / count / size).ln().abs();
            if distance(unit.factor) + CLEARLY.ln() < distance(1.0)
                && distance(unit.factor) < CLEARLY.ln()
            {
                table.read_as_stored(unit);
            }
        }
        Ok(())
    }
}
