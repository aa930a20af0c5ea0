//! Multiplies the text of a cell, exactly.

use crate::units::parse_decimal;

/// Twelve places, as rates have.
const ONE: i128 = 1_000_000_000_000;

pub(super) fn factor(text: &str) -> Option<i128> {
    parse_decimal(text, ONE).ok().filter(|factor| (0..=ONE * ONE).contains(factor))
}

/// A number, a duration or a distribution times a factor. The weights of `empirical` stay.
pub(super) fn scaled(text: &str, factor: i128) -> Option<String> {
    let Some((name, arguments)) = text.split_once('(') else { return amount(text, factor) };
    let argument = |text: &str| match text.split_once(':') {
        Some((value, weight)) => Some(format!("{}:{weight}", amount(value, factor)?)),
        None => amount(text, factor),
    };
    let arguments = arguments.strip_suffix(')')?.split(',').map(argument);
    Some(format!("{name}({})", arguments.collect::<Option<Vec<_>>>()?.join(", ")))
}

fn amount(text: &str, factor: i128) -> Option<String> {
    let text = text.trim();
    let number = text.trim_end_matches(char::is_alphabetic);
    let value = parse_decimal(number.trim_end(), ONE).ok()?;
    let size = value.checked_abs()?.checked_mul(factor)?.checked_add(ONE / 2)? / ONE;
    let digits = format!("{}.{:012}", size / ONE, size % ONE);
    let sign = if value < 0 && size > 0 { "-" } else { "" };
    let digits = digits.trim_end_matches('0').trim_end_matches('.');
    Some(format!("{sign}{digits}{}", &text[number.len()..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_durations_and_distributions_scale_exactly() {
        for (text, by, product) in [
            ("0.1", "3", "0.3"),
            ("50", "2", "100"),
            ("-2", "1.5", "-3"),
            ("7", "0", "0"),
            ("5.8e-05", "10", "0.00058"),
            ("36h", "1.1", "39.6h"),
            ("gamma(70min, 8 min)", "1.5", "gamma(105min, 12min)"),
            ("empirical(2:5, 10:1)", "1.2", "empirical(2.4:5, 12:1)"),
        ] {
            assert_eq!(scaled(text, factor(by).unwrap()).as_deref(), Some(product));
        }
        assert_eq!(scaled("2026-03-31", ONE), None);
        assert_eq!(scaled("1e25", ONE * ONE), None);
    }
}
