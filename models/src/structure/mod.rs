//! System entity structures: one tree that describes a family of models.
//!
//! An *entity* is a thing. An *aspect* is one way to take it apart, a *multiple aspect* takes it
//! apart into copies of one entity, and a *specialization* lists the sorts of it that there are.
//!
//! 1. A [`Structure`] is read from TOML or built by its operations, and obeys the five [`Axiom`]s.
//!    A [`StructureBase`] holds the structures that its leaves refer to.
//! 2. Its [`Family`] lists the choice [`Point`]s, and counts, lists and picks [`Pruning`]s.
//! 3. A pruning's tree of [`Pruned`] entities carries variables that may be any TOML values.
//!    [`Pruned::transform`] reads them as a model's description; other callers read them as they like.
//!
//! ```
//! use supplyline_models::structure::{Family, Structure};
//!
//! let family = Family::new(Structure::parse(
//!     r#"
//!     root = "queue"
//!
//!     [entities]
//!     queue.variables.kind = "buffer"
//!     queue.choices.capacity = [1, 10]
//!     queue.specializations.order = ["fifo", "lifo"]
//!     fifo.variables.discipline = "fifo"
//!     lifo = { variables.discipline = "lifo", excludes = ["capacity = 1"] }
//!     "#,
//! )?)?;
//! assert_eq!(family.count(), Some(3));
//!
//! let pruning = family.prune(&[("order".into(), "lifo".into())])?;
//! assert_eq!(
//!     pruning.tree().transform()?,
//!     serde_json::json!({ "kind": "buffer", "capacity": 10, "discipline": "lifo" })
//! );
//! # Ok::<(), supplyline_models::structure::StructureError>(())
//! ```

mod axioms;
mod base;
mod diagram;
mod error;
mod family;
mod levels;
mod operations;
mod points;
mod pruning;
#[cfg(test)]
mod tests;
mod text;
mod transform;
mod tree;

pub use base::StructureBase;
pub use error::{Axiom, StructureError};
pub use family::{Family, named_choices};
pub use points::Point;
pub use pruning::{Decomposition, Pruned, Pruning};
pub use tree::{Mode, Structure};
