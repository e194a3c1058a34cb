//! A test of whether a message looks random.

/// Checks that `bytes` look uniform, to seven standard deviations: as a whole by a chi-squared
/// test, and in every run of 256 by its number of ones.
///
/// # Panics
/// If they do not.
pub fn assert_uniform(bytes: &[u8], what: &str) {
    for run in bytes.chunks(256) {
        let ones = run.iter().map(|byte| f64::from(byte.count_ones())).sum::<f64>();
        let bits = 8.0 * run.len() as f64;
        // The last byte of a packed run may have seven spare zeros.
        assert!(
            (ones - bits / 2.0).abs() <= 3.5 * bits.sqrt() + 4.0,
            "{what} has {ones} ones in {bits} bits"
        );
    }
    let mut counts = [0f64; 256];
    let expected = bytes.len() as f64 / 256.0;
    bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1.0);
    let chi_squared: f64 = counts.iter().map(|count| (count - expected).powi(2) / expected).sum();
    assert!(
        expected < 5.0 || chi_squared < 255.0 + 7.0 * 22.6,
        "{what} has a chi-squared of {chi_squared}"
    );
}
