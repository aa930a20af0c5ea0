//! The planners' calculations, which serve both their commands and their models in a run.

pub(crate) mod forecasting;
pub(crate) mod safety;
#[allow(dead_code)]
pub(crate) mod supply;
pub(crate) mod targets;
pub(crate) mod tuning;
