//! The planners' calculations, which serve both their commands and their models in a run.

pub(crate) mod forecasting;
pub(crate) mod safety;
pub(crate) mod supply;
pub(crate) mod targets;
pub(crate) mod tuning;
