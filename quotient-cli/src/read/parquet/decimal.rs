//! Decimals of any width.

use crate::read::cells::Cells;

/// Twice what the widest decimal type takes.
const MOST_BYTES: usize = 64;

/// Adds the number that has these `digits`, of which `scale` are after the point. A whole one keeps
/// them all, since it may be an ID.
pub(super) fn push_scaled(cells: &mut Cells, digits: &str, scale: i32) {
    let whole = usize::try_from(scale)
        .ok()
        .and_then(|scale| digits.split_at_checked(digits.len().checked_sub(scale)?));
    match whole.filter(|(_, fraction)| fraction.bytes().all(|it| it == b'0')) {
        Some((whole, _)) if whole.len() > f64::DIGITS as usize => cells.push_text(whole),
        _ => {
            cells.push_float(format!("{digits}e{}", -i64::from(scale)).parse().unwrap_or(f64::NAN))
        }
    }
}

/// The digits of an integer in two's complement, whose highest byte comes first. `None` if it is
/// longer than any type.
pub(super) fn digits_of(bytes: &[u8]) -> Option<String> {
    let is_negative = *bytes.first()? >= 0x80;
    if bytes.len() <= size_of::<i128>() {
        return Some(
            bytes
                .iter()
                .fold(-i128::from(is_negative), |value, &byte| value << 8 | i128::from(byte))
                .to_string(),
        );
    }
    (bytes.len() <= MOST_BYTES).then_some(())?;
    // From the lowest digit on. A negative number is minus one more than its complement.
    let mut digits = vec![0];
    let mut multiply_and_add = |factor: u32, mut carry: u32| {
        for digit in &mut digits {
            carry += *digit * factor;
            (*digit, carry) = (carry % 10, carry / 10);
        }
        while carry > 0 {
            digits.push(carry % 10);
            carry /= 10;
        }
    };
    bytes
        .iter()
        .for_each(|&byte| multiply_and_add(256, if is_negative { !byte } else { byte }.into()));
    multiply_and_add(1, is_negative.into());
    Some(
        is_negative
            .then_some('-')
            .into_iter()
            .chain(digits.iter().rev().filter_map(|&it| char::from_digit(it, 10)))
            .collect(),
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_wide_integer_has_the_digits_of_a_narrow_one() {
        for value in [0, 1, -1, -256, 999_999, i128::MAX, i128::MIN] {
            let wide = [(value >> 127).to_be_bytes(), value.to_be_bytes()].concat();
            assert_eq!(super::digits_of(&wide), Some(value.to_string()));
        }
        let beyond = [[0; 15].as_slice(), &[1], &[0; 16]].concat();
        assert_eq!(super::digits_of(&beyond).unwrap(), "340282366920938463463374607431768211456");
    }
}
