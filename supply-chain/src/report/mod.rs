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
mod text;
mod views;
mod wording;
mod workbook;

pub use brief::{Brief, Exhibit, Series};
pub use declare::Sample;
pub(crate) use declare::{Key, figures};
pub use export::inert;
pub(crate) use figures::LAYOUTS;

pub use log::{Delivery, Log};
pub use precision::Precision;
pub use replications::{Replications, Results, Table};
pub(crate) use text::printable;
