//! The planners.

#[allow(dead_code)]
pub(crate) mod supply;
