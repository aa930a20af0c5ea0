//! The figures of a run, and the forms in which they are handed on.

mod brief;
pub(crate) mod declare;
mod export;
pub(crate) mod figures;
#[cfg(feature = "html")]
mod html;
mod log;
mod precision;
mod replications;
mod results;
mod sample;
mod text;
mod views;
mod wording;
mod workbook;

pub use brief::{Brief, Exhibit, Series};
pub use declare::Sample;
pub(crate) use declare::{Key, figures};
pub(crate) use export::PERIOD;
pub use export::inert;
pub(crate) use figures::LAYOUTS;

#[cfg(feature = "html")]
pub use html::plotly_script;
pub use log::{Delivery, Log, OrderOutcome};
pub use precision::Precision;
pub use replications::Replications;
pub use results::{Results, SavedResults, Table};
