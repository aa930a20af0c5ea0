//! Supply chains count time in microseconds, and people count it in days.

use supplyline_models::{Span, Time};

use super::parse_decimal;

const SECOND: u64 = 1_000_000;
pub const HOUR: Span = Span(3600 * SECOND);
/// The unit in which scenarios count time.
pub const DAY: Span = Span(24 * HOUR.0);
pub const WEEK: Span = Span(7 * DAY.0);
pub const YEAR: Span = Span(365 * DAY.0);

/// Leaves room to add many durations without reaching never.
const LONGEST: i128 = 10_000_000 * DAY.0 as i128;

/// Microseconds since the start of the run, or before it when negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Date(pub i64);

impl Date {
    /// The time of this date, with the past counted as the start.
    pub fn time(self) -> Time {
        Time(self.0.max(0) as u64)
    }
}

/// A span in days.
pub fn days(span: Span) -> f64 {
    span.0 as f64 / DAY.0 as f64
}

/// Reads days (`0.5`) or a number with a unit (`36h`) as microseconds, which may be negative.
pub fn parse_duration(text: &str) -> Result<i64, String> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = match text[number.len()..].to_lowercase().as_str() {
        "" | "d" | "day" | "days" => DAY.0,
        "w" | "wk" | "wks" | "week" | "weeks" => 7 * DAY.0,
        "h" | "hr" | "hrs" | "hour" | "hours" => HOUR.0,
        "min" | "mins" | "minute" | "minutes" => 60 * SECOND,
        "s" | "sec" | "secs" | "second" | "seconds" => SECOND,
        _ => 0,
    };
    let help = |_| {
        "is not a duration: give days (2, 0.5) or a number with w, d, h, min or s (36h)".to_owned()
    };
    match parse_decimal(number.trim_end(), unit.into()) {
        Ok(ticks) if unit != 0 && ticks.abs() <= LONGEST => Ok(ticks as i64),
        Ok(_) if unit != 0 => Err("is longer than the limit of ten million days".into()),
        other => Err(help(other)),
    }
}

/// The days in a duration as a scenario writes it. An error reads on from the text.
pub fn read_days(text: &str) -> Result<f64, String> {
    Ok(parse_duration(text.trim())? as f64 / DAY.0 as f64)
}

/// A span for a person to read.
pub fn show_duration(span: Span) -> String {
    let (count, unit) = match span {
        Span::NEVER => return "unlimited".into(),
        _ if span >= DAY || span == Span::ZERO => (days(span), "day"),
        _ if span >= HOUR => (24.0 * days(span), "hour"),
        _ => (span.0 as f64 / SECOND as f64, "second"),
    };
    format!("{} {unit}{}", (count * 1e6).round() / 1e6, if count == 1.0 { "" } else { "s" })
}
