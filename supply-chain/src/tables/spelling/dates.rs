//! Calendar dates in their common spellings, and spreadsheets' serial numbers.

use std::borrow::Cow;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time, date};

use super::{Spelling, agreed};
use crate::tables::{DateOrder, Kind};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// The serial numbers of the years 1954 to 2119.
const SERIALS: std::ops::Range<f64> = 20_000.0..80_000.0;

/// Whether text begins as `2026-03-31` does.
#[inline]
pub(crate) fn is_calendar_date(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', b'-', ..])
}

/// `14:30`, `2:30:15.5 PM` and the like.
pub(super) fn time_of_day(text: &str) -> Option<Time> {
    let text = text.to_lowercase().replace(',', ".");
    let half = [("am", 0), ("pm", 12), ("a.m.", 0), ("p.m.", 12)]
        .into_iter()
        .find_map(|(word, hours)| Some((text.strip_suffix(word)?.trim_end(), hours)));
    let (hour, rest) = half.map_or(text.as_str(), |(clock, _)| clock).split_once(':')?;
    let hour = hour.parse::<u8>().ok()?;
    let hour = half
        .map_or(Some(hour), |(_, hours)| (1..=12).contains(&hour).then_some(hour % 12 + hours))?;
    format!("{hour:02}:{rest}")
        .parse()
        .ok()
        .filter(|_| rest.bytes().all(|byte| byte.is_ascii_digit() || b":.".contains(&byte)))
}

/// A date whose numbers are in the order in which they were written.
struct Written {
    numbers: [i16; 3],
    /// Their order, if the spelling itself shows it.
    order: Option<DateOrder>,
    dotted: bool,
    time: Time,
}

impl Written {
    fn of(text: &str) -> Option<Self> {
        // Only UTC can be dropped without changing the order of things.
        let text = ["Z", "+00:00", "+00", "+0000", "UTC"]
            .iter()
            .find_map(|zone| text.strip_suffix(zone))
            .unwrap_or(text)
            .trim_end();
        let (day, time) = match text.find(':') {
            Some(colon) => {
                let start =
                    text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit()).len();
                (text[..start].trim_end_matches(['T', ' ']), time_of_day(&text[start..])?)
            }
            None => (text, Time::midnight()),
        };
        let day = day.to_lowercase();
        let named = |names: &[&str], word: &str| {
            names.iter().position(|name| word.len() >= 3 && name.starts_with(word))
        };
        let words: Vec<&str> = day
            .split(['/', '.', '-', ' ', ','])
            .filter(|word| !word.is_empty() && named(&WEEKDAYS, word).is_none())
            .collect();
        let month = words.iter().position(|word| named(&MONTHS, word).is_some());
        let number = |word: &&str| {
            named(&MONTHS, word).map(|month| month as i16 + 1).or(["st", "nd", "rd", "th", ""]
                .iter()
                .find_map(|ending| word.strip_suffix(ending)?.parse().ok()))
        };
        let numbers: Vec<i16> = words.iter().map(number).collect::<Option<_>>()?;
        let is_year = |at: usize| words[at].len() == 4 && month != Some(at) && numbers[at] >= 1000;
        let (numbers, order) = match (&numbers[..], month) {
            (&[year, month, day], _) if is_year(0) => ([year, month, day], Some(DateOrder::Ymd)),
            (&[month, day, year], Some(0)) => ([month, day, year], Some(DateOrder::Mdy)),
            (&[day, month, year], Some(1)) => ([day, month, year], Some(DateOrder::Dmy)),
            (&[first, second, year], None) if words[2].len() != 3 => ([first, second, year], None),
            (&[year, month], _) if is_year(0) && !day.contains(['.', ',', ' ']) => {
                ([year, month, 1], Some(DateOrder::Ymd))
            }
            (&[month, year], named) if is_year(1) && (named == Some(0) || day.contains('/')) => {
                ([year, month, 1], Some(DateOrder::Ymd))
            }
            _ => return None,
        };
        Some(Self { numbers, order, dotted: day.contains('.'), time })
    }

    fn read(&self, order: DateOrder) -> Option<DateTime> {
        let [year, month, day] = match (order, self.numbers) {
            (DateOrder::Dmy, [day, month, year])
            | (DateOrder::Mdy, [month, day, year])
            | (DateOrder::Ymd, [year, month, day]) => [year, month, day],
        };
        let year = if year < 70 {
            year + 2000
        } else if year < 100 {
            year + 1900
        } else {
            year
        };
        Some(
            Date::new(year, month.try_into().ok()?, day.try_into().ok()?)
                .ok()?
                .to_datetime(self.time),
        )
    }

    /// The only order in which it is a date, if just one is.
    fn evidence(&self) -> Option<DateOrder> {
        match [DateOrder::Dmy, DateOrder::Mdy]
            .map(|order| self.read(order).filter(|_| self.order.is_none()).map(|_| order))
        {
            [Some(order), None] | [None, Some(order)] => Some(order),
            _ => None,
        }
    }
}

fn shown<'a>(moment: DateTime) -> Cow<'a, str> {
    if moment.time() == Time::midnight() {
        moment.date().to_string()
    } else {
        format!("{} {}", moment.date(), moment.time())
    }
    .into()
}

impl<'a> Spelling<'a> {
    #[inline]
    pub(super) fn date(&self, text: &'a str, typed: bool) -> Result<Cow<'a, str>, String> {
        if is_calendar_date(text)
            && matches!(
                text.as_bytes()[5..],
                [_, _, b'-', _, _] | [_, _, b'-', _, _, _, _, _, b':', _, _, b':', _, _]
            )
        {
            return Ok(text.into());
        }
        let is_whole = text.bytes().all(|byte| byte.is_ascii_digit());
        if is_whole && text.len() < 5 {
            return Ok(text.into());
        }
        match Written::of(text).filter(|_| !is_whole) {
            Some(written) => self.written_date(text, &written),
            None => Ok(self.numbered_date(if typed { text.into() } else { self.duration(text)? })),
        }
    }

    fn written_date(&self, text: &'a str, written: &Written) -> Result<Cow<'a, str>, String> {
        let of_column = || {
            let evidence = agreed(self.texts().filter_map(|text| Written::of(text)?.evidence()));
            self.conventions
                .date_order
                .or(evidence.ok()?)
                .or(written.dotted.then_some(DateOrder::Dmy))
        };
        let order = written.order.or_else(|| *self.date_order.get_or_init(of_column));
        match order.map_or_else(
            || [DateOrder::Dmy, DateOrder::Mdy].map(|order| written.read(order)),
            |order| [written.read(order); 2],
        ) {
            [Some(one), Some(other)] if one == other => Ok(shown(one)),
            [None, None] if written.order.is_some() || order.is_none() => Ok(text.into()),
            [Some(one), Some(other)] => Err(format!(
                "could be {} or {}; {}",
                one.date(),
                other.date(),
                self.conventions.remedy("date_order", "dmy or mdy")
            )),
            _ => Err(format!(
                "has its day and month in another order than the rest of the column or date_order; {}",
                self.conventions.remedy("date_order", "dmy or mdy")
            )),
        }
    }

    /// A bare number is days since the start, unless that would be absurd and it is a date as
    /// `20260331`, or as a spreadsheet counts them.
    fn numbered_date(&self, text: Cow<'a, str>) -> Cow<'a, str> {
        let must_be_calendar = self.kind == Kind::CalendarDate;
        let Some(number) = text
            .parse::<f64>()
            .ok()
            .filter(|_| must_be_calendar || self.conventions.calendar.is_some())
        else {
            return text;
        };
        if let Some(date) = Some(&text)
            .filter(|text| text.len() == 8 && number > 1e7)
            .and_then(|text| text.parse::<Date>().ok())
        {
            return date.to_string().into();
        }
        let least =
            self.conventions.calendar.map_or(0.0, |(_, horizon)| horizon).max(SERIALS.start);
        let all_beyond_the_run = || {
            (0..self.sheet.len())
                .filter_map(|row| self.sheet.cell(row, self.place).trim().parse::<f64>().ok())
                .all(|number| number > least)
        };
        if !SERIALS.contains(&number)
            || !(must_be_calendar || *self.serial_dates.get_or_init(all_beyond_the_run))
        {
            return text;
        }
        let since = SignedDuration::from_secs((number * 86_400.0).round() as i64);
        date(1899, 12, 30).at(0, 0, 0, 0).checked_add(since).map_or(text, shown)
    }
}
