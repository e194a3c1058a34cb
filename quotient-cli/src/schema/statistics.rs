//! Where numbers lie, in a way that a few wild ones cannot upset.

use super::quantity::Log;
use super::{Quantity, Standard};

/// A mean of this many deviations leaves too little contrast.
const LOW_CONTRAST: f64 = 4.0;

/// With a deviation of this many [reaches](Bulk::reach), three quarters of the values would share
/// 16 of the 255 levels of an input.
const RUINOUS: f64 = 8.0;

/// A value is far out at this many reaches, which for normal data is seven deviations.
const FAR: f64 = 6.0;

/// The samples of all of a file's columns hold at most about this many numbers.
const ALL_SAMPLES: usize = 1 << 24;

/// Running statistics of numbers.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moments {
    pub(super) count: usize,
    /// Sums are of differences from the first value, which keeps a large mean from drowning them.
    first: f64,
    sum: f64,
    squares: f64,
    pub(crate) min: f64,
    pub(crate) max: f64,
    pub(super) has_fractions: bool,
}

impl Moments {
    #[inline]
    pub(super) fn add(&mut self, value: f64) {
        if self.count == 0 {
            self.first = value;
            self.min = value;
            self.max = value;
        }
        self.count += 1;
        self.sum += value - self.first;
        self.squares += (value - self.first) * (value - self.first);
        self.min = self.min.min(value);
        self.max = self.max.max(value);
        self.has_fractions |= value != value as i64 as f64;
    }

    /// The moments of some bytes, from how many there are of each value.
    pub(super) fn of_counts(counts: &[usize; 256]) -> Self {
        let seen = || (0..=u8::MAX).map(f64::from).zip(counts).filter(|(_, count)| **count > 0);
        let power =
            |exponent: i32| seen().map(|(value, &count)| value.powi(exponent) * count as f64).sum();
        Self {
            count: counts.iter().sum(),
            sum: power(1),
            squares: power(2),
            min: seen().next().map_or(0.0, |(value, _)| value),
            max: seen().next_back().map_or(0.0, |(value, _)| value),
            ..Self::default()
        }
    }

    fn mean(&self) -> f64 {
        self.first + self.sum / self.count.max(1) as f64
    }

    /// It is infinite if the squares overflow.
    fn deviation(&self) -> f64 {
        let count = self.count.max(1) as f64;
        let shift = self.sum / count;
        let squares = self.squares / count;
        if squares.is_finite() { (squares - shift * shift).max(0.0).sqrt() } else { f64::INFINITY }
    }

    pub(super) fn standard(&self) -> Standard {
        Standard::coarse(self.mean(), self.deviation())
    }

    /// Whether the values are so alike, and so far from 0, that they must be centred.
    pub(super) fn has_low_contrast(&self) -> bool {
        self.mean().abs() > LOW_CONTRAST * self.deviation()
    }
}

impl FromIterator<f64> for Moments {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut moments = Self::default();
        values.into_iter().for_each(|value| moments.add(value));
        moments
    }
}

/// The moments of some numbers, and a sample that depends only on them and their order.
#[derive(Clone)]
pub(crate) struct Distribution {
    pub(crate) moments: Moments,
    pub(super) sample: Vec<f64>,
    room: usize,
}

/// How numbers are best scaled.
pub(super) enum Fit {
    Plain,
    /// They are scaled by their bulk alone, since a few are far out. This is the farthest.
    Outliers(f64),
    HeavyTail,
}

impl Distribution {
    /// Starts an empty one. The more `columns` a file has, the smaller each one's sample is.
    pub(crate) fn new(columns: usize) -> Self {
        let room = (ALL_SAMPLES / columns.max(1)).min(4096);
        Self { moments: Moments::default(), sample: Vec::new(), room }
    }

    #[inline]
    pub(crate) fn add(&mut self, value: f64) {
        self.moments.add(value);
        if self.sample.len() < self.room {
            return self.sample.push(value);
        }
        // This is reservoir sampling, with a hash of the count in the place of a random number.
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let count = self.moments.count as u64;
        let mixed = count.wrapping_mul(ODD);
        let draw = (mixed ^ mixed >> 32).wrapping_mul(ODD);
        if let Some(kept) =
            self.sample.get_mut(((u128::from(draw) * u128::from(count)) >> 64) as usize)
        {
            *kept = value;
        }
    }

    /// The mean and deviation of all the numbers, or of their bulk if the rest would ruin those.
    pub(super) fn standard(&self) -> Standard {
        let of_bulk = |bulk: Bulk| {
            Moments::from_iter(self.sample.iter().copied().filter(|&it| bulk.holds(it)))
        };
        self.drowned_bulk().map_or(self.moments, of_bulk).standard()
    }

    /// The scale for a label. A clipped label loses what the model should learn, so only a few
    /// outliers are left out of the scale, and never a heavy tail.
    pub(crate) fn standard_of_label(&self) -> Standard {
        match self.fit() {
            (quantity, Fit::Outliers(_)) => quantity.standard(),
            _ => self.moments.standard(),
        }
    }

    pub(super) fn fit(&self) -> (Quantity, Fit) {
        let plain = Quantity::from(self.standard());
        let Some(bulk) = self.drowned_bulk() else { return (plain, Fit::Plain) };
        let far = self.sample.iter().filter(|&&value| !bulk.holds(value)).count();
        if far <= (self.sample.len() / 50).max(3) {
            let Moments { min, max, .. } = self.moments;
            let farthest = if max - bulk.median > bulk.median - min { max } else { min };
            return (plain, Fit::Outliers(farthest));
        }
        let is_near_zero = bulk.median.abs() <= 4.0 * bulk.reach;
        let centre =
            if is_near_zero { 0.0 } else { Standard::coarse(bulk.median, bulk.reach).mean };
        let unit = distance_at(&self.sample, centre, 0.1).unwrap_or(1.0);
        // The unit is rounded to one digit, so that it shows no row's value.
        let log = Log { centre, unit: format!("{unit:.0e}").parse().unwrap_or(unit) };
        let mut logs = Self::new(1);
        self.sample.iter().for_each(|&value| logs.add(log.of(value)));
        (Quantity { log: Some(log), ..logs.standard().into() }, Fit::HeavyTail)
    }

    /// The bulk, if the deviation of all the numbers is too large for it.
    fn drowned_bulk(&self) -> Option<Bulk> {
        let mut sorted = self.sample.clone();
        let middle = sorted.len().checked_sub(1)? / 2;
        let median = *sorted.select_nth_unstable_by(middle, f64::total_cmp).1;
        let reach = distance_at(&self.sample, median, 0.75)?;
        (self.moments.deviation() > RUINOUS * reach).then_some(Bulk { median, reach })
    }
}

#[derive(Clone, Copy)]
struct Bulk {
    median: f64,
    /// Three quarters of the values that differ from the median are this near it.
    reach: f64,
}

impl Bulk {
    fn holds(self, value: f64) -> bool {
        (value - self.median).abs() <= FAR * self.reach
    }
}

/// The `quantile` of the values' distances from `centre`, leaving out distances of zero.
fn distance_at(values: &[f64], centre: f64, quantile: f64) -> Option<f64> {
    let distances = values.iter().map(|value| (value - centre).abs());
    let mut distances = Vec::from_iter(distances.filter(|&distance| distance > 0.0));
    let place = (distances.len().checked_sub(1)? as f64 * quantile) as usize;
    Some(*distances.select_nth_unstable_by(place, f64::total_cmp).1)
}
