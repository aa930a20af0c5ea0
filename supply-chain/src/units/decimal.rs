//! Exact decimals. A result that does not fit is a fault, never a wrong number.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Neg, Sub, SubAssign};

use ethnum::I256;
use serde::{Deserialize, Serialize};
use supplyline_models::{Span, fail};

use super::DAY;

#[cold]
#[inline(never)]
fn overflow(what: &str) -> ! {
    fail(format_args!("{what} grew too large to count exactly"))
}

macro_rules! decimal {
    ($(#[$doc:meta])* $name:ident($raw:ty), $one:expr, $what:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub $raw);

        #[allow(dead_code, reason = "not every type needs every method")]
        impl $name {
            pub const ZERO: Self = Self(0);
            pub const ONE: Self = Self($one);

            /// Quicker than `to_f64`, and right to fifteen digits.
            #[inline]
            pub fn roughly(self) -> f64 {
                let (size, sign) = ((self.0 as i128).unsigned_abs(), if self.0 < 0 { -1.0 } else { 1.0 });
                let (high, low) = ((size >> 64) as u64, size as u64);
                (high as f64 * 18_446_744_073_709_551_616.0 + low as f64) * (sign / Self::ONE.0 as f64)
            }

            #[inline]
            pub fn to_f64(self) -> f64 {
                // Dividing the whole part exactly first keeps round numbers round.
                match i64::try_from(self.0 as i128) {
                    Ok(small) if small.unsigned_abs() < 1 << 53 => small as f64 / Self::ONE.0 as f64,
                    _ => (self.0 / Self::ONE.0) as f64 + (self.0 % Self::ONE.0) as f64 / Self::ONE.0 as f64,
                }
            }
        }

        impl Add for $name {
            type Output = Self;

            #[inline]
            fn add(self, other: Self) -> Self {
                Self(self.0.checked_add(other.0).unwrap_or_else(|| overflow($what)))
            }
        }

        impl Sub for $name {
            type Output = Self;

            #[inline]
            fn sub(self, other: Self) -> Self {
                Self(self.0.checked_sub(other.0).unwrap_or_else(|| overflow($what)))
            }
        }

        impl Neg for $name {
            type Output = Self;

            #[inline]
            fn neg(self) -> Self {
                Self::ZERO - self
            }
        }

        impl AddAssign for $name {
            #[inline]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }

        impl SubAssign for $name {
            #[inline]
            fn sub_assign(&mut self, other: Self) {
                *self = *self - other;
            }
        }

        impl Sum for $name {
            fn sum<I: Iterator<Item = Self>>(items: I) -> Self {
                items.fold(Self::ZERO, Add::add)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.to_f64().fmt(f)
            }
        }
    };
}

decimal!(
    /// A number of units, to six places.
    Quantity(i64), 1_000_000, "a quantity"
);
decimal!(
    /// Money for one unit, or a pure ratio, to twelve places.
    Rate(i128), 1_000_000_000_000, "a rate"
);
decimal!(
    /// An amount of money, to eighteen places, which holds any rate times any quantity exactly.
    Money(i128), 1_000_000_000_000_000_000, "an amount of money"
);
decimal!(
    /// A quantity held for a time. `ONE` is a unit for a day.
    UnitTime(i128), 1_000_000 * DAY.0 as i128, "a quantity over time"
);

/// `a * b / divisor`, rounded to nearest, with no overflow on the way.
#[inline]
pub fn mul_div(a: i128, b: i128, divisor: i128) -> i128 {
    let half = if (a < 0) == (b < 0) { divisor / 2 } else { -(divisor / 2) };
    match a.checked_mul(b).and_then(|product| product.checked_add(half)) {
        Some(_) if a == 0 || b == 0 => 0,
        Some(product) => match (i64::try_from(product), i64::try_from(divisor)) {
            (Ok(product), Ok(divisor)) => (product / divisor).into(),
            _ => product / divisor,
        },
        None => i128::try_from((I256::from(a) * b + half) / divisor)
            .unwrap_or_else(|_| overflow("a product")),
    }
}

impl Quantity {
    pub fn units(count: u32) -> Self {
        Self(i64::from(count) * Self::ONE.0)
    }

    /// The quantity of a raw count of millionths.
    pub fn of(raw: i128) -> Self {
        Self(i64::try_from(raw).unwrap_or_else(|_| overflow("a quantity")))
    }

    /// This times a factor, to the nearest millionth.
    pub fn scaled(self, factor: f64) -> Self {
        if factor == 1.0 { self } else { Self::of((self.0 as f64 * factor).round() as i128) }
    }

    /// The least multiple of `step` that is not below this.
    pub fn rounded_up_to(self, step: Self) -> Self {
        Self::of(
            i128::from(self.0.div_euclid(step.0) + i64::from(self.0.rem_euclid(step.0) > 0))
                * i128::from(step.0),
        )
    }

    /// How many units of size `each` fit into this, rounded down. Any number fit if they have no size.
    pub fn holds(self, each: Self) -> Self {
        let count =
            (i128::from(self.0.max(0)) * i128::from(Self::ONE.0)).checked_div(each.0.into());
        Self(count.and_then(|count| i64::try_from(count).ok()).unwrap_or(i64::MAX))
    }

    /// This many times a span for each unit.
    pub fn times(self, each: Span) -> Span {
        Span(
            u64::try_from(mul_div(self.0.into(), each.0.into(), Self::ONE.0.into()))
                .unwrap_or(u64::MAX),
        )
    }
}

impl Mul for Quantity {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::of(mul_div(self.0.into(), other.0.into(), Self::ONE.0.into()))
    }
}

impl Mul<Span> for Quantity {
    type Output = UnitTime;

    #[inline]
    fn mul(self, span: Span) -> UnitTime {
        UnitTime(i128::from(self.0) * i128::from(span.0))
    }
}

impl Mul<Quantity> for Rate {
    type Output = Money;

    #[inline]
    fn mul(self, quantity: Quantity) -> Money {
        match i64::try_from(self.0) {
            Ok(small) => Money(i128::from(small) * i128::from(quantity.0)),
            Err(_) => Money(
                self.0
                    .checked_mul(quantity.0.into())
                    .unwrap_or_else(|| overflow("an amount of money")),
            ),
        }
    }
}

impl Mul for Rate {
    type Output = Self;

    fn mul(self, ratio: Self) -> Self {
        Self(mul_div(self.0, ratio.0, Self::ONE.0))
    }
}

impl Mul<Rate> for Money {
    type Output = Self;

    fn mul(self, ratio: Rate) -> Self {
        Self(mul_div(self.0, ratio.0, Rate::ONE.0))
    }
}

impl Rate {
    /// The cost of `count` things at this rate.
    pub fn times(self, count: u64) -> Money {
        self * Quantity::of(i128::from(count) * i128::from(Quantity::ONE.0))
    }

    /// The cost of holding something, at this rate for each unit and `period`.
    #[inline]
    pub fn over(self, held: UnitTime, period: Span) -> Money {
        Money(mul_div(self.0, held.0, period.0.into()))
    }
}

impl Money {
    /// Splits this amount in proportion to weights, so that the parts add up exactly. If the weights
    /// are all 0, so are the parts.
    pub fn shared(self, weights: impl Iterator<Item = i128> + Clone) -> impl Iterator<Item = Self> {
        let total: i128 = weights.clone().sum();
        weights.scan((0, Self::ZERO), move |(weight_so_far, given), weight| {
            *weight_so_far += weight;
            let due = match *weight_so_far {
                0 => Self::ZERO,
                all if all == total => self,
                some => Self(mul_div(self.0, some, total)),
            };
            Some(due - std::mem::replace(given, due))
        })
    }

    /// This amount as the rate for one unit.
    pub fn per_unit(self) -> Rate {
        Rate(mul_div(self.0, 1, Quantity::ONE.0.into()))
    }
}

/// Reads a decimal such as `-12.5` or `5.8e-05` as a count of `1 / one`, rounded to nearest.
pub fn parse_decimal(text: &str, one: i128) -> Result<i128, String> {
    let not_a_number = || "is not a number".to_owned();
    let (negative, text) = match text.as_bytes() {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] | rest => (false, rest),
    };
    let (mut digits, mut exponent, mut any, mut fraction) = (0_i128, 0_i64, false, false);
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' if digits < 10_i128.pow(36) => {
                (digits, any) = (digits * 10 + i128::from(byte - b'0'), true);
                exponent -= i64::from(fraction);
            }
            b'0'..=b'9' => exponent += i64::from(!fraction),
            b'.' if !fraction => fraction = true,
            b'e' | b'E' => {
                let power = str::from_utf8(&text[at + 1..])
                    .ok()
                    .and_then(|power| power.parse::<i32>().ok());
                exponent += i64::from(power.ok_or_else(not_a_number)?);
                break;
            }
            _ => return Err(not_a_number()),
        }
    }
    if !any {
        return Err(not_a_number());
    }
    // Nearly every cell is short and exact, and needs no 128-bit division.
    if let (Ok(digits), Ok(one), -9..=0) = (u64::try_from(digits), u64::try_from(one), exponent)
        && one.is_multiple_of(10_u64.pow(-exponent as u32))
        && digits < 1 << 62
    {
        let size = i128::from(digits) * i128::from(one / 10_u64.pow(-exponent as u32));
        return Ok(if negative { -size } else { size });
    }
    let power = 10_i128.checked_pow(exponent.unsigned_abs().min(99) as u32);
    let size = match (digits.checked_mul(one), power) {
        (Some(0), _) => Some(0),
        (Some(scaled), Some(power)) if exponent <= 0 => {
            Some(scaled / power + i128::from(scaled % power >= power - power / 2))
        }
        (scaled, power) if exponent >= 0 => {
            scaled.zip(power).and_then(|(scaled, power)| scaled.checked_mul(power))
        }
        _ => match I256::new(10).checked_pow(exponent.unsigned_abs().min(99) as u32) {
            Some(power) => i128::try_from((I256::from(digits) * one + power / 2) / power).ok(),
            None => Some(0),
        },
    };
    size.map(|size| if negative { -size } else { size }).ok_or_else(|| "is too large".into())
}

#[cfg(test)]
mod tests {
    use supplyline_models::attempt;

    use super::*;

    #[test]
    fn decimals_are_read_exactly_and_rounded_to_nearest() {
        let cases = [
            ("0.3", 300_000),
            ("-.5", -500_000),
            ("+2.", 2_000_000),
            ("5.8e-05", 58),
            ("1E3", 1_000_000_000),
            ("1949.000000000004", 1_949_000_000),
            ("572.9999999999999", 573_000_000),
            ("0.0000005", 1),
            ("0.00000049999999999999999999999999999999999999999999", 0),
            ("1e-400", 0),
            ("0e400", 0),
        ];
        for (text, expected) in cases {
            assert_eq!(parse_decimal(text, 1_000_000), Ok(expected), "{text}");
        }
        for text in ["", "-", ".", "e5", "1e", "NaN", "inf", "1.2.3", "1,5", "0x10", "1e400"] {
            assert!(parse_decimal(text, 1_000_000).is_err(), "{text}");
        }
    }

    #[test]
    fn overflow_is_a_fault() {
        assert!(attempt(|| Quantity(i64::MAX) + Quantity(1)).is_err());
        assert!(attempt(|| Rate(i128::MAX / 2) * Quantity(3)).is_err());
        assert_eq!(mul_div(i128::MAX, 1 << 100, 1 << 100), i128::MAX);
    }
}
