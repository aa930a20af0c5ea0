//! The planners.

pub(crate) mod forecasting;
#[allow(dead_code)]
pub(crate) mod supply;
pub(crate) mod targets;
