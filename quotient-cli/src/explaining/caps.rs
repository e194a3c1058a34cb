//! Warnings where the range of a weight or of an input bends a linear model's coefficients.

use super::coefficients::linear_weights;
use crate::{Result, Schema, TrainedModel, text};

/// A weight this near the end of its range has been stopped there, and then moved by a last step.
const NEAR_THE_END: f64 = 0.97;
/// Clipping counts where it touches more than one row in so many.
const FEW_ROWS: usize = 500;

const REMEDY: &str = "`--net linear12`, with --wide for any `schema`, has room for 8 deviations and for larger effects";

pub(crate) fn of_weights(model: &TrainedModel) -> Result<Option<String>> {
    let Some(quantized) = linear_weights(model)? else { return Ok(None) };
    let (network, schema) = (quantized.network(), &model.schema);
    let (weights, bias) = quantized.parameters(&network.output());
    let is_capped = |value: i32, most: i64| f64::from(value).abs() >= NEAR_THE_END * most as f64;
    let of_input = |input: usize| {
        weights.words()[input..]
            .iter()
            .step_by(schema.width())
            .any(|&it| is_capped(it, weights.bounds().max))
    };
    let columns = schema.inputs_by_column().into_iter();
    let columns = columns
        .filter(|(_, kind, first)| (*first..first + kind.width()).any(of_input))
        .map(|it| it.0);
    let intercept =
        bias.filter(|bias| bias.words().iter().any(|&it| is_capped(it, bias.bounds().max)));
    let names = text::some_of(columns.chain(intercept.map(|_| "the intercept".into())));
    let advice = if network.is_wide() {
        "such a column may separate the labels completely, which --decay holds back"
    } else {
        REMEDY
    };
    Ok((!names.is_empty()).then(|| {
        format!("the weight is at its cap for {names}, so the true effect may be larger; {advice}")
    }))
}

/// `rows` are encoded under the `schema`.
pub(crate) fn of_inputs(schema: &Schema, rows: &[i32]) -> Option<String> {
    let (count, limit) = (rows.len() / schema.width(), schema.limit());
    let shares = schema.clipped_inputs().into_iter().filter_map(|(name, input)| {
        let clipped = rows[input..]
            .iter()
            .step_by(schema.width())
            .filter(|&&it| f64::from(it).abs() >= limit)
            .count();
        (clipped * FEW_ROWS > count)
            .then(|| format!("{name} ({})", text::percent(clipped as f64 / count as f64)))
    });
    let shares = text::some_of(shares);
    let (reach, advice) =
        if schema.input_bytes() > 1 { (8, "--bins suits such a column") } else { (2, REMEDY) };
    (!shares.is_empty()).then(|| format!("values beyond the cap of {reach} deviations are clipped in {shares}, which bends their coefficients; {advice}"))
}

/// The same where the rows are not at hand.
pub(crate) fn of_schema(schema: &Schema) -> Option<String> {
    (schema.input_bytes() == 1 && !schema.clipped_inputs().is_empty()).then(|| {
        format!("the schema clips numbers at a cap of 2 deviations, so their coefficients hold only within that, and come out a little large; {REMEDY}")
    })
}
