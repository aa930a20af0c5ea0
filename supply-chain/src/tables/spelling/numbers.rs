//! Numbers and durations: separators, signs, currencies and percentages.

use std::borrow::Cow;

use super::{Spelling, agreed};
use crate::tables::DecimalMark::{self, Comma, Point};

const CURRENCY_SIGNS: [char; 12] = ['$', '€', '£', '¥', '₹', '₩', '₽', '₺', '₪', '₫', '฿', '₱'];
/// Other letters beside a number may be a unit that changes its meaning, so they are refused.
const CURRENCY_WORDS: [&str; 26] = [
    "USD", "EUR", "GBP", "JPY", "CHF", "CNY", "CAD", "AUD", "NZD", "SEK", "NOK", "DKK", "PLN",
    "CZK", "HUF", "INR", "BRL", "MXN", "ZAR", "US$", "R$", "Fr.", "kr.", "kr", "zł", "Kč",
];
const GAPS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// A number with its trimmings taken off.
struct Bare<'a> {
    negative: bool,
    digits: &'a str,
    exponent: &'a str,
    percent: bool,
}

fn without_currency(text: &str) -> &str {
    let text = text.trim();
    CURRENCY_WORDS
        .iter()
        .find_map(|word| text.strip_prefix(word).or(text.strip_suffix(word)))
        .unwrap_or(text)
        .trim_matches(CURRENCY_SIGNS)
        .trim()
}

impl<'a> Bare<'a> {
    fn of(text: &'a str) -> Option<Self> {
        let text = without_currency(text.trim_start_matches('\''));
        let minus = ['-', '−', '–'];
        let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let unsigned = bracketed.or(text.strip_prefix(minus)).or(text.strip_suffix(minus));
        let text = without_currency(unsigned.or(text.strip_prefix('+')).unwrap_or(text));
        let (text, percent) =
            text.strip_suffix('%').map_or((text, false), |rest| (rest.trim_end(), true));
        let (digits, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
        let is_numeric = digits.chars().all(|letter| {
            letter.is_ascii_digit() || ['.', ','].contains(&letter) || GAPS.contains(&letter)
        });
        (is_numeric
            && digits.contains(|letter: char| letter.is_ascii_digit())
            && (exponent.is_empty() || !percent))
            .then_some(Self { negative: unsigned.is_some(), digits, exponent, percent })
    }

    /// The decimal mark that it shows, if it has any separator. `Err` holds one that may be either.
    fn mark(&self) -> Result<Option<DecimalMark>, DecimalMark> {
        let Some(at) = self.digits.rfind(['.', ',']) else { return Ok(None) };
        let (before, after) = (&self.digits[..at], &self.digits[at + 1..]);
        let (last, other) =
            if self.digits.as_bytes()[at] == b'.' { (Point, Comma) } else { (Comma, Point) };
        if before.contains(last.sign()) {
            return Ok(Some(other));
        }
        let could_be_thousands = after.len() == 3
            && (1..=3).contains(&before.len())
            && !before.starts_with('0')
            && before.bytes().all(|byte| byte.is_ascii_digit());
        if could_be_thousands && self.exponent.is_empty() { Err(last) } else { Ok(Some(last)) }
    }

    /// `None` if its groups of digits are no groups of thousands.
    fn spelt(&self, mark: DecimalMark) -> Option<String> {
        let (whole, fraction) = self.digits.split_once(mark.sign()).unwrap_or((self.digits, ""));
        let groups: Vec<&str> = whole.split(|letter: char| !letter.is_ascii_digit()).collect();
        // India groups by twos above the first thousand.
        let grouped = match groups[..] {
            [first, ref middle @ .., last] => {
                (1..=3).contains(&first.len())
                    && middle.iter().all(|group| (2..=3).contains(&group.len()))
                    && last.len() == 3
            }
            _ => true,
        };
        let (sign, point) =
            (if self.negative { "-" } else { "" }, if fraction.is_empty() { "" } else { "." });
        let (mut whole, mut fraction) = (groups.concat(), fraction.to_owned());
        if self.percent {
            whole = format!("{whole:0>3}");
            fraction.insert_str(0, &whole.split_off(whole.len() - 2));
            return grouped.then(|| format!("{sign}{whole}.{fraction}"));
        }
        grouped.then(|| format!("{sign}{whole:0>1}{point}{fraction}{}", self.exponent))
    }
}

impl DecimalMark {
    fn sign(self) -> char {
        if self == Point { '.' } else { ',' }
    }
}

/// Digits, with perhaps a point that cannot be a separator of thousands.
#[inline]
fn is_plain(text: &str) -> bool {
    let whole = text.bytes().take_while(u8::is_ascii_digit).count();
    match &text.as_bytes()[whole..] {
        [] => true,
        [b'.', fraction @ ..] => {
            (fraction.len() != 3 || text.starts_with('0'))
                && fraction.iter().all(u8::is_ascii_digit)
        }
        _ => false,
    }
}

fn without_unit(text: &str) -> &str {
    text.trim_end_matches(char::is_alphabetic).trim_end()
}

impl<'a> Spelling<'a> {
    #[inline]
    pub(super) fn number(&self, text: &'a str) -> Result<Cow<'a, str>, String> {
        if is_plain(text) {
            Ok(text.into())
        } else {
            self.dressed_number(text, self.sheet.may_be_regional)
        }
    }

    fn dressed_number(&self, text: &'a str, may_be_regional: bool) -> Result<Cow<'a, str>, String> {
        let Some(bare) = Bare::of(text) else { return Ok(text.into()) };
        let mark = bare.mark().or_else(|seen| {
            let shown = |text| Bare::of(text).or(Bare::of(without_unit(text)))?.mark().ok()?;
            let settled = *self.decimal_mark.get_or_init(|| {
                agreed(self.texts().filter_map(shown))
                    .ok()
                    .flatten()
                    .or(self.conventions.decimal_mark)
            });
            settled.or((seen == Point && !may_be_regional).then_some(Point)).map(Some).ok_or_else(
                || {
                    let [small, large] = [seen, if seen == Point { Comma } else { Point }]
                        .map(|mark| bare.spelt(mark).unwrap_or_default());
                    format!(
                        "could be {small} or {large}; {}",
                        self.conventions.remedy("decimal_mark", "point or comma")
                    )
                },
            )
        })?;
        Ok(bare.spelt(mark.unwrap_or(Point)).map_or(text.into(), Cow::Owned))
    }

    pub(super) fn duration(&self, text: &'a str) -> Result<Cow<'a, str>, String> {
        if is_plain(text) {
            return Ok(text.into());
        }
        if let Some(microseconds) = compound_duration(text) {
            return Ok(format!("{}s", microseconds as f64 / 1e6).into());
        }
        let number = without_unit(text);
        let unit = text[number.len()..].trim_start();
        // Nobody writes a thousand hours as 1.000h.
        Ok(match self.dressed_number(number, self.sheet.may_be_regional && unit.is_empty())? {
            respelt
                if respelt == number || number.contains(CURRENCY_SIGNS) || number.contains('%') =>
            {
                text.into()
            }
            respelt => format!("{respelt}{unit}").into(),
        })
    }
}

/// `36:00`, `2 days, 3:00:00`, `1d 12h` or `P1DT12H`.
fn compound_duration(text: &str) -> Option<i128> {
    let has_parts = text.contains(':')
        || text.starts_with('P')
        || without_unit(text)
            .contains(|letter: char| letter.is_alphabetic() && !"eE".contains(letter));
    let text = if text.matches(':').count() == 1 { format!("{text}:00") } else { text.to_owned() };
    let span: jiff::Span = text.parse().ok().filter(|_| has_parts)?;
    Some(span.to_duration(jiff::SpanRelativeTo::days_are_24_hours()).ok()?.as_micros())
}
