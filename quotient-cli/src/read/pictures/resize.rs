//! Antialiased resizing, by a triangle filter. It is in exact integers with one rounding, so every
//! machine gives the same bytes, and a picture may be turned before it or after.

/// The largest sample.
pub(super) const WHITE: u64 = u16::MAX as u64;

/// The thousandths of red, green and blue in grey, as in ITU-R BT.601.
const GREY: [u128; 3] = [299, 587, 114];

/// The old pixels that make one new pixel, along one axis.
struct Taps {
    first: usize,
    weights: Vec<u64>,
    total: u128,
}

/// Lengths are in units of which the axis has 2 · `old` · `new`, so that every centre is whole.
fn taps(old: usize, new: usize, place: usize) -> Taps {
    let (old, new) = (old as u64, new as u64);
    let (centre, reach) = ((2 * place as u64 + 1) * old, 2 * old.max(new));
    let first = centre.saturating_sub(reach) / (2 * new);
    let end = (centre + reach).div_ceil(2 * new).min(old);
    let weight = |pixel: u64| reach.saturating_sub(centre.abs_diff((2 * pixel + 1) * new));
    let weights = Vec::from_iter((first..end).map(weight));
    Taps { first: first as usize, total: weights.iter().sum::<u64>().into(), weights }
}

/// The bytes of a picture of the `old` height, width and channels, in the `new`. Each has 1 or 3
/// channels. `read_line` fills in the samples of an old line, from 0 to [`WHITE`].
pub(in crate::read) fn resize(
    old: [usize; 3],
    new: [usize; 3],
    read_line: impl Fn(usize, &mut [u16]),
) -> Vec<u8> {
    let channels = old[2];
    let across = Vec::from_iter((0..new[1]).map(|column| taps(old[1], new[1], column)));
    let mut line = vec![0; old[1] * channels];
    let mut sums = vec![0; line.len()];
    let mut bytes = Vec::with_capacity(new.iter().product());
    for down in (0..new[0]).map(|row| taps(old[0], new[0], row)) {
        sums.fill(0);
        for (row, &weight) in (down.first..).zip(&down.weights).filter(|(_, weight)| **weight > 0) {
            read_line(row, &mut line);
            sums.iter_mut().zip(&line).for_each(|(sum, &it)| *sum += weight * u64::from(it));
        }
        for taps in &across {
            let channel = |channel: usize| -> u128 {
                let sums = sums[taps.first * channels + channel % channels..].iter();
                let terms = sums.step_by(channels).zip(&taps.weights);
                terms.map(|(&sum, &weight)| u128::from(sum) * u128::from(weight)).sum()
            };
            let unit = down.total * taps.total * u128::from(WHITE / 255);
            let rounded = |sum: u128, unit: u128| ((sum + unit / 2) / unit) as u8;
            if new[2] < channels {
                bytes.push(rounded((0..3).map(|it| GREY[it] * channel(it)).sum(), 1000 * unit));
            } else {
                bytes.extend((0..new[2]).map(|it| rounded(channel(it), unit)));
            }
        }
    }
    bytes
}

#[cfg(test)]
mod tests {
    fn resized(bytes: &[u8], old: [usize; 3], new: [usize; 3]) -> Vec<u8> {
        super::resize(old, new, |row, line| {
            let own = &bytes[row * line.len()..];
            line.iter_mut().zip(own).for_each(|(sample, &byte)| *sample = u16::from(byte) * 257);
        })
    }

    #[test]
    fn sizes_and_channels_change_by_the_formulas() {
        let all = Vec::from_iter(0..=254);
        assert_eq!(resized(&all, [5, 17, 3], [5, 17, 3]), all);
        assert_eq!(resized(&[0, 200], [1, 2, 1], [1, 4, 1]), [0, 50, 150, 200]);
        assert_eq!(resized(&[0, 70, 140, 210], [4, 1, 1], [2, 1, 1]), [50, 160]);
        assert_eq!(resized(&[255, 0, 0, 9, 9, 9], [1, 2, 3], [1, 2, 1]), [76, 9]);
        assert_eq!(resized(&[7], [1, 1, 1], [1, 2, 3]), [7; 6]);
    }

    #[test]
    fn fine_stripes_become_grey() {
        let small = resized(&[0, 254].repeat(150), [1, 300, 1], [1, 7, 1]);
        assert!(small.iter().all(|byte| byte.abs_diff(127) <= 2), "{small:?}");
    }
}
