//! The general models that `supplyline model` runs, and the [`Value`]s that they exchange.
//!
//! [`model_base`] knows every kind. A model's results are [`Figures`], and [`Digest::of`] gathers
//! those of a whole run.

mod digest;
mod draw;
mod value;

use supplyline_models::{ModelBase, Span};

pub use digest::{Digest, Figures};
pub use draw::Draw;
pub use value::{Job, Value};

/// One unit of a model's time.
pub const UNIT: Span = Span(1_000_000);

/// The span nearest to a number of [units](UNIT).
#[inline]
pub fn span(units: f64) -> Span {
    Span::nearest(units * UNIT.0 as f64)
}

/// A span in [units](UNIT).
#[inline]
pub fn units(span: Span) -> f64 {
    span.0 as f64 / UNIT.0 as f64
}

/// Every kind of the library.
pub fn model_base() -> ModelBase<Value> {
    let mut base = ModelBase::named("library", env!("CARGO_PKG_VERSION"));
    base.compose_kernels().compose_prunings();
    base
}

/// The kinds whose records are not [`Figures`], each group with the function that sums them up.
const DIGESTS: &[(&[&str], digest::Digester)] = &[];
