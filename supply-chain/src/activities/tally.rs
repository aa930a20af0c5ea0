//! The physical counts that activities keep while they run. Prices are applied afterwards.
//!
//! Tallies count from the start and are restarted once, at the end of the warm-up, so the code that
//! feeds them never asks what time it is in the run.

use std::hash::Hash;
use std::ops::AddAssign;

use hashbrown::DefaultHashBuilder;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use supplyline_models::{Span, Time};

use super::clock::Clock;
use crate::units::{Moments, Quantity, UnitTime};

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
    #[inline(always)]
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

/// What had been invoiced but not paid at the end of the warm-up, and at the horizon.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Credit<T> {
    pub opening: T,
    pub closing: T,
}

impl<T: AddAssign + Copy> Credit<T> {
    pub fn invoice(&mut self, amount: T, terms: Span, clock: &Clock) {
        let paid = clock.now + terms;
        if clock.now < clock.window.warmup && paid >= clock.window.warmup {
            self.opening += amount;
        }
        if paid >= clock.window.horizon {
            self.closing += amount;
        }
    }
}

/// The variance of a total from one period to the next.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Swing {
    so_far: f64,
    pub moments: Moments,
}

impl Swing {
    /// Ends a period, given the total over all periods so far.
    pub fn close(&mut self, total: f64) {
        self.moments.add(total - std::mem::replace(&mut self.so_far, total));
    }
}

/// Tallies that are opened on first use. They stay in that order, which no split changes.
pub(crate) type Tallies<K, V> = IndexMap<K, V, DefaultHashBuilder>;

/// The index of a key's tally, which is opened if need be.
#[inline(always)]
pub(crate) fn open<K: Hash + Eq, V: Default>(tallies: &mut Tallies<K, V>, key: K) -> usize {
    // The first to come is likely the busiest, and looking there spares two waits for memory.
    if tallies.first().is_some_and(|(first, _)| *first == key) {
        return 0;
    }
    look_up(tallies, key)
}

#[inline(never)]
fn look_up<K: Hash + Eq, V: Default>(tallies: &mut Tallies<K, V>, key: K) -> usize {
    tallies.get_index_of(&key).unwrap_or_else(|| {
        // Most stock points have a single client.
        tallies.reserve_exact(usize::from(tallies.is_empty()));
        tallies.insert_full(key, V::default()).0
    })
}
