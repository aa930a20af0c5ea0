//! The general models that `supplyline model` runs, and the [`Value`]s that they exchange.
//!
//! [`model_base`] knows every kind. A model's results are [`Figures`].

mod digest;
mod draw;
mod hypercube;
mod inlet;
mod pool;
mod python;
mod queueing;
mod terrain;
mod value;

use supplyline_models::{Flat, ModelBase, ModelError, Parameters, Span};

#[doc(hidden)]
pub use digest::Digest;
pub use digest::Figures;
#[doc(hidden)]
pub use draw::Draw;
#[doc(hidden)]
pub use inlet::Inlet;
#[doc(hidden)]
pub use python::Python;
#[doc(hidden)]
pub use queueing::{Acceptor, Buffer, Discipline, Generator, Processor, Transducer};
#[doc(hidden)]
pub use terrain::{Grid, Raster, RasterError};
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
    base.add(|inlet: Inlet, _| inlet);
    hypercube::teach(&mut base);
    python::teach(&mut base);
    queueing::teach(&mut base);
    base.compose_kernels().compose_prunings();
    pool::teach(&mut base);
    terrain::register(&mut base);
    base
}

/// Refuses a what-if that changes an atomic whose saved state would undo the change.
#[doc(hidden)]
pub fn check_what_if(what_if: &Flat, trunk: &Flat) -> Result<(), ModelError> {
    let free = [Acceptor::KIND, Buffer::KIND, Generator::KIND, Processor::KIND, Transducer::KIND];
    match what_if.changed_from(trunk).find(|&rank| !free.contains(&what_if.kind(rank))) {
        Some(rank) => Err(ModelError::Invalid(format!(
            "a what-if cannot change `{}`; it can change the kinds {}",
            what_if.name(rank),
            free.join(", ")
        ))),
        None => Ok(()),
    }
}

/// The kinds whose records are not [`Figures`], each group with the function that sums them up.
const DIGESTS: &[(&[&str], digest::Digester)] = &[(terrain::KINDS, terrain::digest)];
