//! The schema of an imported model.

use super::{ColumnKind, NEWEST_VERSION, Scaling, Schema, SchemaColumn, Span, Wide};
use crate::read::Array;
use crate::{Classify, ErrorKind, Result, text};
use quotient_core::{Plain, Tensor};
use std::ops::Range;

impl Schema {
    /// A schema for rows of this `shape`, still without classes. A table's come from the `columns`
    /// of these names, beside any `label`'s.
    pub(crate) fn importing(
        shape: [usize; 3],
        wide: Wide,
        columns: Vec<String>,
        label: Option<String>,
    ) -> Self {
        let inputs = columns.into_iter().map(|name| SchemaColumn::new(name, ColumnKind::Pixel {}));
        let label = label.map(|name| SchemaColumn::new(name, ColumnKind::Label {}));
        Self {
            version: NEWEST_VERSION,
            classes: Vec::new(),
            label: None,
            wide_numbers: false,
            pictures: false,
            labels_in: None,
            backbone: None,
            shape: Some(shape),
            scaling: Some(Scaling::Wide(wide)),
            columns: inputs.chain(label).collect(),
        }
    }

    /// Its scaling, if it is an imported model's.
    pub(crate) fn wide(&self) -> Option<&Wide> {
        if let Some(Scaling::Wide(wide)) = &self.scaling { Some(wide) } else { None }
    }

    pub(crate) fn set_spans(&mut self, spans: Vec<Span>) {
        if let Some(Scaling::Wide(wide)) = &mut self.scaling {
            wide.spans = spans;
        }
    }

    /// The same, for rows of another `shape` that has as many channels.
    pub(crate) fn for_input(&self, shape: [usize; 3]) -> Self {
        Self { shape: Some(shape), ..self.clone() }
    }

    pub(crate) fn of_imported_json(text: &str) -> Result<Self> {
        serde_json::from_str::<Self>(text).or_kind(ErrorKind::Input)?.checked_as_imported()
    }

    pub(crate) fn checked_as_imported(self) -> Result<Self> {
        let is_plain = |column: &SchemaColumn| {
            matches!(column.kind, ColumnKind::Pixel {} | ColumnKind::Label {})
        };
        ensure!(
            self.wide().is_some() && self.backbone.is_none() && self.columns.iter().all(is_plain),
            Input,
            "it is not an imported model's schema"
        );
        let checked = self.checked_with(Wide::MOST_CLASSES)?;
        checked.lack().map_or(Ok(checked), |lack| bail!(Input, "{lack}"))
    }

    /// These `rows` of an `array` that an [`Encoder`](super::Encoder) has accepted.
    pub(crate) fn encode_wide(&self, array: &Array, rows: Range<usize>) -> Result<Tensor<Plain>> {
        let wide = self.wide().expect("it is an imported model's");
        let mut numbers = vec![0.0; rows.len() * self.width()];
        for (row, numbers) in rows.zip(numbers.chunks_mut(self.width())) {
            wide.read(array, row, self.shape(), numbers)?;
        }
        Ok(self.encode_numbers(&numbers))
    }

    /// Whole rows of the `numbers` that the model took.
    pub(crate) fn encode_numbers(&self, numbers: &[f64]) -> Tensor<Plain> {
        let ([height, width, channels], mut words) = (self.shape(), Vec::new());
        self.wide().expect("it is an imported model's").encode(numbers, &mut words);
        Tensor::new([numbers.len() / self.width(), height, width, channels], self.bounds(), words)
    }
}

pub(super) fn saturation_warning(file: &str, rows: usize) -> Option<crate::Event> {
    (rows > 0).then(|| {
        crate::Event::Warning(format!(
            "{file}: {} went beyond the range that the model was calibrated on, and such values are clipped; import it again with rows like these",
            text::count(rows, "row")
        ))
    })
}
