//! The part of a run that figures cover, and its periods.

use serde::{Deserialize, Serialize};
use supplyline_models::{Seed, Span, Time};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Window {
    pub warmup: Time,
    pub horizon: Time,
    pub period: Span,
    pub keeps_log: bool,
}

impl Window {
    pub fn length(self) -> Span {
        self.horizon - self.warmup
    }

    /// Whether this replication is the one that keeps the log.
    pub fn logs(self, seed: Seed) -> bool {
        self.keeps_log && seed.replication == 0
    }

    pub fn periods(self) -> usize {
        self.length().0.div_ceil(self.period.0) as usize
    }

    /// When a period begins. The last one may be cut short by the horizon.
    pub fn start_of(self, period: usize) -> Time {
        (self.warmup + Span(self.period.0.saturating_mul(period as u64))).min(self.horizon)
    }
}
