//! Arrays of bytes, seen as pictures.

use super::pictures::resize;
use super::{Array, Element};
use crate::Result;

/// Whether a row of this height, width and channels could be a picture.
pub(crate) fn is_picture_shape([height, width, channels]: [usize; 3]) -> bool {
    height > 1 && width > 1 && matches!(channels, 1 | 3)
}

impl Array {
    /// If its rows are grey or coloured images of bytes: their shape, and how far apart a pixel's
    /// channels are stored.
    fn image_layout(&self) -> Option<([usize; 3], usize)> {
        let layouts = match *self.row_shape() {
            [height, width] => vec![([height, width, 1], 1)],
            [a, b, c] => vec![([a, b, c], 1), ([b, c, a], b * c)],
            _ => Vec::new(),
        };
        let found = layouts.into_iter().find(|layout| is_picture_shape(layout.0));
        found.filter(|_| self.element() == Element::Unsigned8)
    }

    /// Whether its rows are images of bytes, with their channels first or last.
    pub(crate) fn has_byte_images(&self) -> bool {
        self.image_layout().is_some()
    }

    /// Fills `values` with such an image, resized to this `shape`, with its channels last.
    pub(crate) fn read_image(
        &self,
        row: usize,
        shape: [usize; 3],
        values: &mut [f64],
    ) -> Result<()> {
        let (old @ [_, width, channels], apart) = self.image_layout().expect("it has byte images");
        if (old, apart) == (shape, 1) {
            return self.read_row(row, values);
        }
        let mut stored = vec![0.0; old.iter().product()];
        self.read_row(row, &mut stored)?;
        let step = if apart == 1 { channels } else { 1 };
        let bytes = resize(old, shape, |line, samples| {
            for (pixel, samples) in (line * width..).zip(samples.chunks_mut(channels)) {
                let own = stored[pixel * step..].iter().step_by(apart);
                samples.iter_mut().zip(own).for_each(|(to, &byte)| *to = byte as u16 * 0x101);
            }
        });
        values.iter_mut().zip(bytes).for_each(|(value, byte)| *value = byte.into());
        Ok(())
    }
}
