//! How the text of a cell becomes a value.

use jiff::civil::DateTime;
use supplyline_models::Span;

use super::Directory;
use super::spelling::{is_calendar_date, trimmed};
use crate::units::{
    DAY, Date, HOUR, Measure, Quantity, Random, Rate, parse_decimal, parse_duration,
};

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Text,
    /// A name from one of these tables.
    Name(&'static [&'static str]),
    Keyword(&'static [&'static str]),
    Integer,
    Number,
    Share,
    Duration,
    Date,
    CalendarDate,
    TimeOfDay,
    Weekdays,
    RandomNumber,
    RandomDuration,
}

/// What the meaning of a cell depends on.
#[derive(Default)]
pub(crate) struct Context {
    pub directory: Directory,
    pub start: Option<DateTime>,
}

/// A value that can stand in a cell. Its default fills in for a faulty cell while checking goes on.
pub(crate) trait Cell: Clone + Default + Send + Sync {
    const KIND: Kind;
    /// Whether an empty cell is a value of its own.
    const OPTIONAL: bool = false;
    /// Whether `*` is allowed.
    const WILDCARD: bool = false;

    /// Reads a cell that is not empty. An error reads on from the text: `"x" is not a number`.
    fn parse(text: &str, context: &Context) -> Result<Self, String>;
}

impl<T: Cell> Cell for Option<T> {
    const KIND: Kind = T::KIND;
    const OPTIONAL: bool = true;
    const WILDCARD: bool = T::WILDCARD;

    #[inline]
    fn parse(text: &str, context: &Context) -> Result<Self, String> {
        T::parse(text, context).map(Some)
    }
}

/// A name, or `*`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Pattern<T> {
    One(T),
    #[default]
    Every,
}

impl<T: PartialEq> Pattern<T> {
    pub fn matches(self, name: T) -> bool {
        self == Self::Every || self == Self::One(name)
    }
}

impl<T: Cell> Cell for Pattern<T> {
    const KIND: Kind = T::KIND;
    const WILDCARD: bool = true;

    fn parse(text: &str, context: &Context) -> Result<Self, String> {
        if trimmed(text) == "*" { Ok(Self::Every) } else { T::parse(text, context).map(Self::One) }
    }
}

impl Cell for String {
    const KIND: Kind = Kind::Text;

    fn parse(text: &str, _: &Context) -> Result<Self, String> {
        Ok(trimmed(text).into())
    }
}

fn not_negative<T: PartialOrd + Default>(value: T) -> Result<T, String> {
    if value < T::default() { Err("is negative".into()) } else { Ok(value) }
}

macro_rules! whole_numbers {
    ($($integer:ty),*) => {$(
        impl Cell for $integer {
            const KIND: Kind = Kind::Integer;

            fn parse(text: &str, _: &Context) -> Result<Self, String> {
                let thousandths = parse_decimal(trimmed(text), 1000)?;
                let whole = Self::try_from(thousandths / 1000).ok().filter(|_| thousandths % 1000 == 0);
                whole.ok_or_else(|| format!("is not a whole number from {} to {}", Self::MIN, Self::MAX))
            }
        }
    )*};
}

whole_numbers!(u32, u64, i32);

impl Cell for Quantity {
    const KIND: Kind = Kind::Number;

    #[inline]
    fn parse(text: &str, context: &Context) -> Result<Self, String> {
        not_negative(Signed::parse(text, context)?.0)
    }
}

/// A quantity that may be negative.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Signed(pub Quantity);

impl Cell for Signed {
    const KIND: Kind = Kind::Number;

    #[inline]
    fn parse(text: &str, _: &Context) -> Result<Self, String> {
        <Quantity as Measure>::parse(trimmed(text)).map(|steps| Self(Quantity(steps)))
    }
}

impl Cell for Rate {
    const KIND: Kind = Kind::Number;

    #[inline]
    fn parse(text: &str, _: &Context) -> Result<Self, String> {
        match not_negative(parse_decimal(trimmed(text), Self::ONE.0)?)? {
            steps if steps > 10_i128.pow(27) => Err("is above the limit of 10^15".into()),
            steps => Ok(Self(steps)),
        }
    }
}

/// A part of a whole, from 0 to 1.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Share(pub Rate);

impl Cell for Share {
    const KIND: Kind = Kind::Share;

    fn parse(text: &str, context: &Context) -> Result<Self, String> {
        let share = Rate::parse(text, context)?;
        match share.to_f64() {
            _ if share <= Rate::ONE => Ok(Self(share)),
            percent @ ..=100.0 => {
                Err(format!("is not a share from 0 to 1; did you mean {percent}%?"))
            }
            _ => Err("is not a share from 0 to 1".into()),
        }
    }
}

impl Cell for Span {
    const KIND: Kind = Kind::Duration;

    fn parse(text: &str, _: &Context) -> Result<Self, String> {
        Ok(Self(not_negative(parse_duration(trimmed(text))?)? as u64))
    }
}

/// A duration above 0, or a word that stands for none.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ReviewPeriod(pub Option<Span>);

impl Cell for ReviewPeriod {
    const KIND: Kind = Kind::Duration;

    fn parse(text: &str, context: &Context) -> Result<Self, String> {
        if trimmed(text).eq_ignore_ascii_case("continuous") {
            return Ok(Self(None));
        }
        match <Span as Cell>::parse(text, context)? {
            Span::ZERO => Err("must be above 0; leave the cell empty for continuous review".into()),
            period => Ok(Self(Some(period))),
        }
    }
}

impl Cell for DateTime {
    const KIND: Kind = Kind::CalendarDate;

    #[inline]
    fn parse(text: &str, _: &Context) -> Result<Self, String> {
        let text = trimmed(text);
        // An offset from UTC would be dropped without a word, so it is refused.
        let has_offset = text.get(10..).is_some_and(|time| time.contains(['+', '-', '[']));
        text.parse().ok().filter(|_| !has_offset).ok_or_else(|| {
            "is not a date such as 2026-03-31 or 2026-03-31 14:30, without a time zone".into()
        })
    }
}

impl Cell for Date {
    const KIND: Kind = Kind::Date;

    #[inline]
    fn parse(text: &str, context: &Context) -> Result<Self, String> {
        let text = trimmed(text);
        if !is_calendar_date(text) {
            let help = |_| "is neither a number of days since the start nor a date such as 2026-03-31; weeks are written 52w";
            return not_negative(parse_duration(text).map_err(help)?).map(Self);
        }
        let date = <DateTime as Cell>::parse(text, context)?;
        let start = context.start.ok_or("is a calendar date, which needs the setting start")?;
        Ok(Self(date.duration_since(start).as_micros() as i64))
    }
}

impl Cell for Random<Span> {
    const KIND: Kind = Kind::RandomDuration;

    fn parse(text: &str, _: &Context) -> Result<Self, String> {
        Self::parse(trimmed(text))
    }
}

impl Cell for Random<Quantity> {
    const KIND: Kind = Kind::RandomNumber;

    fn parse(text: &str, _: &Context) -> Result<Self, String> {
        Self::parse(trimmed(text))
    }
}

/// A latitude or a longitude.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Degrees(pub f64);

impl Cell for Degrees {
    const KIND: Kind = Kind::Number;

    fn parse(text: &str, _: &Context) -> Result<Self, String> {
        let degrees = Rate(parse_decimal(trimmed(text), Rate::ONE.0)?).to_f64();
        if degrees.abs() <= 180.0 {
            Ok(Self(degrees))
        } else {
            Err("is not from -180 to 180 degrees".into())
        }
    }
}

/// The time since midnight, up to 24 hours.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TimeOfDay(pub Span);

impl Cell for TimeOfDay {
    const KIND: Kind = Kind::TimeOfDay;

    fn parse(text: &str, context: &Context) -> Result<Self, String> {
        let on_the_clock = || {
            let parts = text
                .trim()
                .split(':')
                .map(|part| part.parse::<u8>().ok().filter(|&part| part < 60));
            let parts = parts.collect::<Option<Vec<u8>>>().filter(|parts| parts.len() <= 3)?;
            Some(Span(
                parts
                    .into_iter()
                    .zip([1, 60, 3600])
                    .map(|(part, per_hour)| u64::from(part) * HOUR.0 / per_hour)
                    .sum(),
            ))
        };
        let span = if text.contains(':') {
            on_the_clock()
        } else {
            <Span as Cell>::parse(text, context).ok()
        };
        span.filter(|&span| span <= DAY)
            .map(Self)
            .ok_or_else(|| "is not a time of day such as 08:30".into())
    }
}

/// Some days of the week, with Monday in the lowest bit.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Weekdays(pub u8);

impl Cell for Weekdays {
    const KIND: Kind = Kind::Weekdays;

    fn parse(text: &str, _: &Context) -> Result<Self, String> {
        const DAYS: [&str; 7] =
            ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
        let day = |word: &str| DAYS.iter().position(|day| word.len() >= 2 && day.starts_with(word));
        let range = |range: &str| {
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            let (first, last) = (day(first)?, day(last)?);
            Some(
                (0..=(last + 7 - first) % 7)
                    .fold(0, |days, later| days | 1 << ((first + later) % 7)),
            )
        };
        let text =
            text.to_lowercase().split(['-', '–']).map(str::trim).collect::<Vec<_>>().join("-");
        let days = text
            .split([',', ';', ' '])
            .filter(|word| !word.is_empty())
            .try_fold(0, |days, word| Some(days | range(word)?));
        days.filter(|&days| days != 0)
            .map(Self)
            .ok_or_else(|| "is not a list of days such as mon-fri or sat sun".into())
    }
}

/// The name of a code page.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CodePage;

impl Cell for CodePage {
    const KIND: Kind = Kind::Text;

    fn parse(text: &str, _: &Context) -> Result<Self, String> {
        encoding_rs::Encoding::for_label(text.as_bytes())
            .map(|_| Self)
            .ok_or_else(|| "is not an encoding such as windows-1250 or shift_jis".into())
    }
}
