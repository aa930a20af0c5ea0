//! The physical counts that activities keep while they run. Prices are applied afterwards.
//!
//! Tallies count from the start and are restarted once, at the end of the warm-up, so the code that
//! feeds them never asks what time it is in the run.

use std::hash::Hash;

use hashbrown::DefaultHashBuilder;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use supplyline_models::{Span, Time};

use super::Batch;
use crate::units::{Money, Quantity, UnitTime};

/// An amount that changes in steps, with its exact integral over time.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Level {
    pub amount: Quantity,
    /// The amount when it was restarted.
    pub opening: Quantity,
    /// The sum of each change times the time at which it came.
    moment: UnitTime,
}

impl Level {
    pub fn starting_at(amount: Quantity) -> Self {
        Self { amount, opening: amount, moment: UnitTime::ZERO }
    }

    #[inline]
    pub fn add(&mut self, change: Quantity, now: Time) {
        self.amount += change;
        self.moment += change * Span(now.0);
    }

    pub fn restart(&mut self, now: Time) {
        self.opening = self.amount;
        self.moment = self.amount * Span(now.0);
    }

    /// The change since the restart.
    pub fn change(&self) -> Quantity {
        self.amount - self.opening
    }

    /// The integral from the restart until `now`.
    pub fn area(&self, now: Time) -> UnitTime {
        self.amount * Span(now.0) - self.moment
    }
}

/// What one customer has received of one product from one site.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Sales {
    pub delivered: Level,
    pub revenue: Money,
}

impl Sales {
    #[inline]
    pub fn deliver(&mut self, batch: &Batch, now: Time) {
        self.delivered.add(batch.quantity, now);
        self.revenue += batch.order.price * batch.quantity;
    }

    pub fn restart(&mut self, now: Time) {
        self.delivered.restart(now);
        self.revenue = Money::ZERO;
    }
}

/// An activity's time, and the point at which its tallies restart.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Clock {
    pub now: Time,
    restart: Time,
}

impl Clock {
    pub fn new(warmup: Time) -> Self {
        Self { now: Time::START, restart: warmup }
    }

    /// Moves on, and returns the end of the warm-up if that has just been reached.
    #[inline]
    pub fn advance(&mut self, elapsed: Span) -> Option<Time> {
        self.now += elapsed;
        (self.now >= self.restart).then(|| std::mem::replace(&mut self.restart, Time::NEVER))
    }
}

/// Tallies that are opened on first use. They stay in that order, which no split changes.
pub(crate) type Tallies<K, V> = IndexMap<K, V, DefaultHashBuilder>;

/// The index of a key's tally, which is opened if need be.
#[inline]
pub(crate) fn open<K: Hash + Eq, V: Default>(tallies: &mut Tallies<K, V>, key: K) -> usize {
    tallies.get_index_of(&key).unwrap_or_else(|| {
        // Most stock points have a single client.
        tallies.reserve_exact(usize::from(tallies.is_empty()));
        tallies.insert_full(key, V::default()).0
    })
}
