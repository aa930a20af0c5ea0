//! An activity's time, and the boundaries at which it looks at its tallies.
//!
//! Boundaries are no events. An activity deals with those that have passed when it next wakes, which
//! costs it one comparison the rest of the time.

use std::ops::{AddAssign, Index, IndexMut};

use serde::{Deserialize, Serialize};
use supplyline_models::{Span, Time};

use crate::scenario::Window;

pub(crate) enum Boundary {
    /// The tallies restart.
    Warmup(Time),
    /// A period ends, whole or cut short.
    Period { start: Time, end: Time, whole: bool },
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Clock {
    pub now: Time,
    next_boundary: Time,
    last_boundary: Time,
    /// How many boundaries it has crossed.
    crossed: usize,
    pub window: Window,
}

impl Clock {
    pub fn new(window: Window) -> Self {
        Self {
            now: Time::START,
            next_boundary: window.warmup,
            last_boundary: Time::NEVER,
            crossed: 0,
            window,
        }
    }

    /// Moves on, and says whether there are boundaries to [cross](Self::cross).
    #[inline]
    pub fn advance(&mut self, elapsed: Span) -> bool {
        self.now += elapsed;
        self.now >= self.next_boundary
    }

    pub fn cross(&mut self) -> Option<Boundary> {
        let (start, end) =
            (self.last_boundary, Some(self.next_boundary).filter(|&end| end <= self.now)?);
        self.crossed += 1;
        self.last_boundary = end;
        self.next_boundary = if end == self.window.horizon {
            Time::NEVER
        } else {
            self.window.start_of(self.crossed)
        };
        Some(if self.crossed == 1 {
            Boundary::Warmup(end)
        } else {
            Boundary::Period { start, end, whole: end - start == self.window.period }
        })
    }

    /// The period in which a past time lies, unless that is in the warm-up.
    #[inline]
    pub fn period_of(&self, time: Time) -> Option<usize> {
        if time >= self.last_boundary {
            return Some(self.crossed - 1);
        }
        (time >= self.window.warmup)
            .then(|| ((time - self.window.warmup).0 / self.window.period.0) as usize)
    }
}

/// Something that is reported over time.
#[derive(Clone, Copy)]
pub(crate) enum Total {
    Orders,
    ShortOrders,
    Demand,
    Unfilled,
    Lost,
    Returned,
    Revenue,
    GoodsSold,
    Penalties,
    /// Units ordered from unlimited suppliers.
    Purchased,
    Shipments,
    StockDays,
    StockValueDays,
    BackorderDays,
    WipValueDays,
    BusyHours,
    PaidHours,
    ActivityCost,
}

/// An activity's share of each [`Total`], from the warm-up to the end of a period.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Totals([f64; Total::ActivityCost as usize + 1]);

impl Totals {
    pub fn since(mut self, earlier: &Self) -> Self {
        self.0.iter_mut().zip(earlier.0).for_each(|(total, earlier)| *total -= earlier);
        self
    }
}

impl AddAssign<&Self> for Totals {
    fn add_assign(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(total, other)| *total += other);
    }
}

impl Index<Total> for Totals {
    type Output = f64;

    fn index(&self, total: Total) -> &f64 {
        &self.0[total as usize]
    }
}

impl IndexMut<Total> for Totals {
    fn index_mut(&mut self, total: Total) -> &mut f64 {
        &mut self.0[total as usize]
    }
}
