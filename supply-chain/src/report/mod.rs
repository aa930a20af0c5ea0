//! The figures of a run, and the forms in which they are handed on.

mod declare;
mod export;
pub(crate) mod figures;
mod html;
mod log;
mod replications;
mod text;
mod views;
mod wording;
mod workbook;

pub(crate) use declare::Key;
pub use declare::Sample;
pub(crate) use figures::LAYOUTS;
pub use log::Log;
pub use replications::{Replications, Results, Table};
pub(crate) use text::printable;
