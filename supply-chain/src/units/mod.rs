//! The numbers of a supply chain, each with a type of its own.

mod decimal;
mod distribution;
mod statistics;
mod time;

pub use decimal::{Money, Quantity, Rate, UnitTime, mul_div, parse_decimal};
pub use distribution::{Measure, Random};
pub use statistics::normal_quantile;
pub use supplyline_models::{Moments, student_95};
pub use time::{DAY, Date, HOUR, WEEK, YEAR, days, parse_duration, read_days, show_duration};
