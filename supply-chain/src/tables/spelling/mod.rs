//! Respells cells as people save them into the one spelling that the columns read.
//!
//! A cell that could mean two things is settled by the rest of its column, or else by a setting, or
//! else it is an error. The column is only looked at when such a cell turns up.

mod dates;
mod numbers;

use std::borrow::Cow;
use std::sync::OnceLock;

pub(crate) use dates::is_calendar_date;
use jiff::civil::DateTime;

use super::sheet::{Form, Sheet};
use super::{DateOrder, DecimalMark, Kind};

/// What the user has said about spellings, and what gives a bare number its meaning as a date.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Conventions {
    pub decimal_mark: Option<DecimalMark>,
    pub date_order: Option<DateOrder>,
    /// The start and the horizon in days, if dates may be a spreadsheet's serial numbers.
    pub calendar: Option<(DateTime, f64)>,
    /// Where the user can state them: "the setting " or "the flag --".
    pub by_flag: bool,
}

impl Conventions {
    fn remedy(&self, setting: &str, values: &str) -> String {
        match self.by_flag {
            true => format!("give --{} as {values}", setting.replace('_', "-")),
            false => format!("give the setting {setting} as {values}"),
        }
    }
}

/// A cell as it stands in its sheet.
pub(crate) type Raw<'a> = (&'a str, Form);

/// The spelling of one column.
pub(crate) struct Spelling<'a> {
    sheet: &'a Sheet,
    place: usize,
    kind: Kind,
    conventions: Conventions,
    decimal_mark: OnceLock<Option<DecimalMark>>,
    date_order: OnceLock<Option<DateOrder>>,
    serial_dates: OnceLock<bool>,
}

impl<'a> Spelling<'a> {
    pub fn new(sheet: &'a Sheet, place: usize, kind: Kind, conventions: Conventions) -> Self {
        Self {
            sheet,
            place,
            kind,
            conventions,
            decimal_mark: OnceLock::new(),
            date_order: OnceLock::new(),
            serial_dates: OnceLock::new(),
        }
    }

    /// A cell in the canonical spelling, which is empty if it has no value. What is no spelling of
    /// anything is left as it is, for the column to refuse.
    #[inline]
    pub fn cell(&self, row: usize) -> Result<Cow<'a, str>, String> {
        self.respell(self.raw(row))
    }

    #[inline]
    pub fn raw(&self, row: usize) -> Raw<'a> {
        (self.sheet.cell(row, self.place), self.sheet.form(row, self.place))
    }

    /// As [`cell`](Self::cell), for one that has been looked up.
    #[inline]
    pub fn respell(&self, (text, form): Raw<'a>) -> Result<Cow<'a, str>, String> {
        if matches!(self.kind, Kind::Text | Kind::Name(_)) {
            // A spreadsheet is told to keep leading zeros with ="007".
            return Ok(text
                .strip_prefix("=\"")
                .and_then(|rest| rest.strip_suffix('"'))
                .filter(|id| id.bytes().all(|byte| byte.is_ascii_digit()))
                .unwrap_or(text)
                .into());
        }
        let text = trimmed(text);
        if text.is_empty() || text.eq_ignore_ascii_case("null") || text == "\\N" {
            return Ok("".into());
        }
        let typed = form != Form::Text;
        match self.kind {
            Kind::Date | Kind::CalendarDate => self.date(text, typed),
            _ if typed => Ok(text.into()),
            Kind::Integer | Kind::Number | Kind::Share => self.number(text),
            Kind::RandomNumber | Kind::RandomDuration
                if text.ends_with(')') && !text.starts_with('(') =>
            {
                Ok(distribution(text))
            }
            Kind::RandomNumber => self.number(text),
            Kind::Duration | Kind::RandomDuration => self.duration(text),
            Kind::TimeOfDay => {
                Ok(dates::time_of_day(text).map_or(text.into(), |time| time.to_string().into()))
            }
            Kind::Text | Kind::Name(_) | Kind::Keyword(_) | Kind::Weekdays => Ok(text.into()),
        }
    }

    /// Whether bare numbers were taken for a spreadsheet's dates.
    pub fn found_serial_dates(&self) -> bool {
        self.serial_dates.get() == Some(&true)
    }

    /// The cells of the column that are open to regional spellings.
    fn texts(&self) -> impl Iterator<Item = &'a str> {
        let (sheet, place) = (self.sheet, self.place);
        (0..sheet.len())
            .filter(move |&row| sheet.form(row, place) == Form::Text)
            .map(move |row| sheet.cell(row, place).trim())
    }
}

/// As `str::trim`, which is slow to find that there is nothing to take off.
#[inline]
pub(crate) fn trimmed(text: &str) -> &str {
    match text.as_bytes() {
        [] | [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => text,
        _ => text.trim(),
    }
}

/// The one value that all the evidence agrees on. `Err` if it disagrees.
fn agreed<T: PartialEq>(mut evidence: impl Iterator<Item = T>) -> Result<Option<T>, ()> {
    let first = evidence.next();
    if evidence.all(|other| Some(other) == first) { Ok(first) } else { Err(()) }
}

/// Where commas are decimal marks, a distribution's arguments are parted by semicolons.
fn distribution(text: &str) -> Cow<'_, str> {
    let name = text.split('(').next().unwrap_or(text).trim().to_lowercase();
    let is_one_number = ["exponential", "poisson"].contains(&name.as_str())
        && text.split_once(',').is_some_and(|(_, rest)| {
            rest.starts_with(|digit: char| digit.is_ascii_digit())
                && rest.bytes().take_while(u8::is_ascii_digit).count() != 3
        });
    if text.contains(';') || is_one_number {
        text.replace(',', ".").replace(';', ",").into()
    } else {
        text.into()
    }
}
