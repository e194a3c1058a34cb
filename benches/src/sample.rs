//! Repeated measurements, and tables of them.

#[derive(Clone, Default)]
pub(crate) struct Sample(pub(crate) Vec<f64>);

impl FromIterator<f64> for Sample {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

impl Sample {
    fn sorted(&self) -> Vec<f64> {
        let mut values = self.0.clone();
        values.sort_by(f64::total_cmp);
        values
    }

    pub(crate) fn median(&self) -> f64 {
        let values = self.sorted();
        (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
    }

    pub(crate) fn mean(&self) -> f64 {
        self.0.iter().sum::<f64>() / self.0.len() as f64
    }

    pub(crate) fn least(&self) -> f64 {
        self.sorted()[0]
    }

    pub(crate) fn most(&self) -> f64 {
        self.sorted()[self.0.len() - 1]
    }

    /// The mean of some percentages, then the least and the most.
    pub(crate) fn percent(&self) -> String {
        format!("{:.2} ({:.1}–{:.1})", self.mean(), self.least(), self.most())
    }

    pub(crate) fn seconds(&self) -> String {
        self.spread(" s")
    }

    /// The median with its `unit`, then the least and the most.
    pub(crate) fn spread(&self, unit: &str) -> String {
        let median = digits(self.median()) + unit;
        match self.sorted()[..] {
            [least, .., most] => format!("{median} ({}–{})", digits(least), digits(most)),
            _ => median,
        }
    }
}

/// To three significant digits.
pub(crate) fn digits(value: f64) -> String {
    format!("{value:.*}", (2.0 - value.abs().log10().floor()).clamp(0.0, 6.0) as usize)
}

pub(crate) fn seconds(time: f64) -> String {
    format!("{} s", digits(time))
}

pub(crate) fn megabytes(bytes: f64) -> String {
    format!("{} MB", digits(bytes / 1e6))
}

pub(crate) fn header(columns: &[&str]) {
    println!("\n| {} |\n|{}", columns.join(" | "), " --- |".repeat(columns.len()));
}

pub(crate) fn row(cells: &[String]) {
    println!("| {} |", cells.join(" | "));
}
