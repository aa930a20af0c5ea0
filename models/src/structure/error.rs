//! What can be wrong with an entity structure or with a pruning of it.

use std::fmt;

/// The rules that every entity structure obeys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Axiom {
    /// The root is an entity, and entities alternate with aspects or specializations.
    AlternatingMode,
    /// Nodes of one name have the same variables and the same subtree.
    Uniformity,
    /// No label appears twice down a path.
    StrictHierarchy,
    /// No two brothers have the same label.
    ValidBrothers,
    /// No two variables of a node have the same name.
    AttachedVariables,
}

impl fmt::Display for Axiom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::AlternatingMode => "alternating mode",
            Self::Uniformity => "uniformity",
            Self::StrictHierarchy => "strict hierarchy",
            Self::ValidBrothers => "valid brothers",
            Self::AttachedVariables => "attached variables",
        })
    }
}

/// A structure that cannot be read, changed, pruned or transformed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each variant and field is")]
pub enum StructureError {
    #[error("{0}")]
    Unreadable(String),
    #[error("{file}: {error}")]
    InFile { file: String, error: Box<StructureError> },
    #[error("`{node}` breaks the axiom of {axiom}: {reason}")]
    Axiom { axiom: Axiom, node: String, reason: String },
    #[error("`{node}`: {reason}")]
    BadNode { node: String, reason: String },
    #[error("there is no {what} `{name}`{hint}")]
    Unknown { what: String, name: String, hint: String },
    #[error("the structures refer to each other in a circle: {}", .0.join(" -> "))]
    Cycle(Vec<String>),
    #[error("the structure has more than {limit} {what}")]
    TooLarge { what: &'static str, limit: usize },
    #[error("`{point}` is not chosen: it can be {}", .options.join(", "))]
    Unchosen { point: String, options: Vec<String> },
    #[error("the choice `{name}` {reason}")]
    BadChoice { name: String, reason: String },
    #[error("the constraints leave no such pruning: {}", .0.join("; "))]
    Constrained(Vec<String>),
}

pub(super) type Result<T, E = StructureError> = std::result::Result<T, E>;

impl Axiom {
    pub(super) fn broken(self, node: &str, reason: impl Into<String>) -> StructureError {
        StructureError::Axiom { axiom: self, node: node.into(), reason: reason.into() }
    }
}

pub(super) fn bad(node: &str, reason: impl Into<String>) -> StructureError {
    StructureError::BadNode { node: node.into(), reason: reason.into() }
}

pub(super) fn unknown<'a>(
    what: impl Into<String>,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> StructureError {
    StructureError::Unknown { what: what.into(), name: name.into(), hint: crate::hint(name, known) }
}
