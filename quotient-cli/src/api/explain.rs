//! What a model has learnt.

use super::reading::open_labelled;
use crate::explaining::{Coefficients, Explanation, Importance, Sample, caps};
use crate::schema::Encoder;
use crate::{Control, Result, Rows, TrainedModel, page};
use std::path::PathBuf;

/// The options of [`TrainedModel::explain`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExplainOptions {
    /// Labelled rows, on which each column's importance is measured.
    pub rows: Option<Rows>,
    /// Where to write the outcome as an HTML page with plots, if anywhere.
    pub report: Option<PathBuf>,
}

impl TrainedModel {
    /// A linear model's coefficients in the columns' own units, and with rows any model's permutation
    /// importance. It warns where the range of a weight or an input has bent a coefficient.
    pub fn explain(&self, options: &ExplainOptions, control: &Control) -> Result<Explanation> {
        let (schema, linear) = (&self.schema, Coefficients::of(self)?);
        ensure!(
            linear.is_some() || options.rows.is_some(),
            Usage,
            "only a model that was trained with --net linear has coefficients; give labelled rows for the importance of this one's columns"
        );
        if let Some(report) = &options.report {
            page::check_writable(report, options.rows.iter().flat_map(Rows::paths))?;
        }
        let sample = options.rows.as_ref().map(|rows| self.sample(rows, control)).transpose()?;
        let mut warnings = Vec::from_iter(caps::of_weights(self)?);
        if linear.is_some() {
            warnings.extend(
                sample.as_ref().map_or_else(
                    || caps::of_schema(schema),
                    |it| caps::of_inputs(schema, &it.words),
                ),
            );
        }
        warnings.iter().for_each(|warning| control.warn(warning));
        let importance = sample.map(|sample| Importance::of(self, &sample, control)).transpose()?;
        let explanation = Explanation { linear, importance };
        if let Some(report) = &options.report {
            page::write(report, &page::of_explanation(&explanation, &warnings))?;
        }
        Ok(explanation)
    }

    fn sample(&self, rows: &Rows, control: &Control) -> Result<Sample> {
        let mut remarks = Vec::new();
        let rows = open_labelled(rows, control)?.test_rows(&self.schema, "--labels", &mut remarks);
        control.tell_all(remarks);
        let (rows, labels) = rows?;
        Sample::of(&Encoder::new(&self.schema, &rows)?, &labels, self.schema.width(), control)
    }
}
