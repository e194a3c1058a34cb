//! An array's rows, encoded under a schema.

use super::backbone::check_backbone;
use super::{Scaling, Schema};
use crate::read::{Array, Element};
use crate::{Result, text};

pub(crate) fn check_array(schema: &Schema, array: &Array) -> Result<()> {
    ensure!(
        array.pictures().is_none() || schema.scaling.is_some(),
        Input,
        "{} holds pictures, but a table with named columns is expected",
        array.name()
    );
    match schema.wide() {
        Some(wide) if wide.resizes(array, schema.shape()) => return Ok(()),
        Some(_) if array.pictures().is_some() => bail!(
            Input,
            "{} holds pictures, but the model takes numbers, in rows of {}; if those are pixels, import it with --mean and --deviation",
            array.name(),
            text::shape(schema.shape())
        ),
        _ => {}
    }
    let axes = schema.wide().map_or(schema.shape(), |wide| wide.axes(schema.shape()));
    let squeezed =
        |shape: &[usize]| shape.iter().copied().filter(|&size| size > 1).collect::<Vec<_>>();
    let own = squeezed(array.row_shape());
    let expected = squeezed(&axes);
    let fits = own.iter().product::<usize>() == schema.width()
        && (own.len() != expected.len() || own == expected);
    ensure!(
        fits,
        Input,
        "{} has rows of shape {:?}, but {} is expected",
        array.name(),
        array.row_shape(),
        text::shape(axes)
    );

    ensure!(
        schema.scaling.is_some() && schema.has_only_pixels(),
        Input,
        "{} is an array, but a table with named columns is expected",
        array.name()
    );
    Ok(())
}

impl Schema {
    /// Resizes pictures, runs any backbone, and moves channels last.
    pub(crate) fn fit(&self, array: &mut Array) -> Result<()> {
        check_backbone(self.backbone.as_ref(), array.features().map(|it| it.sha256()))?;
        match (&self.backbone, self.wide()) {
            (Some(backbone), _) => array.fit_to(Some(backbone.input)),
            // An imported model reads an array in its own order of axes.
            (_, Some(wide)) if array.pictures().is_none() || wide.pixels.is_empty() => Ok(()),
            _ => array.fit_to(self.shape),
        }
    }

    /// Encodes any one row of `array`, which an [`Encoder`](super::Encoder) has accepted.
    pub(crate) fn array_encoder(
        &self,
        array: &Array,
    ) -> impl Fn(&Array, usize, &mut [i16]) -> Result<()> + Send + Sync + use<> {
        let scaling = self.scaling.clone().unwrap_or(Scaling::Signed {});
        let limit = self.limit();
        let signed = array.element() == Element::Signed8;
        let of_byte = |byte: usize| {
            scaling.encode(0, if signed { f64::from(byte as i8) } else { byte as f64 }, limit)
        };
        let by_byte: Option<[i16; 256]> =
            (!matches!(scaling, Scaling::Standard { .. })).then(|| std::array::from_fn(of_byte));
        move |array: &Array, row: usize, inputs: &mut [i16]| {
            if let Some(by_byte) = &by_byte
                && let Some(bytes) = array.row_bytes(row)?
            {
                for (input, byte) in inputs.iter_mut().zip(bytes) {
                    *input = by_byte[usize::from(byte)];
                }
                return Ok(());
            }
            let mut values = vec![0.0; inputs.len()];
            array.read_row(row, &mut values)?;
            for (index, value) in values.into_iter().enumerate() {
                inputs[index] = scaling.encode(index, value, limit);
            }
            Ok(())
        }
    }
}
