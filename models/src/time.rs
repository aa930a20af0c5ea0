//! Simulated time, counted in whole ticks so that ties are exact.

use std::fmt;
use std::ops::{Add, AddAssign, Sub, SubAssign};

use serde::{Deserialize, Serialize};

/// A length of simulated time, in ticks. Sums that do not fit are [`Span::NEVER`].
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Span(pub u64);

impl Span {
    /// No time at all.
    pub const ZERO: Self = Self(0);
    /// Longer than any run.
    pub const NEVER: Self = Self(u64::MAX);

    /// The span nearest to a computed number of ticks. Negative counts as zero; NaN is a fault,
    /// since a model that waits for it would silently never fire.
    #[inline]
    pub fn nearest(ticks: f64) -> Self {
        if ticks.is_nan() {
            crate::fail("a span of time is not a number");
        }
        Self((ticks + 0.5) as u64)
    }
}

/// Ticks since the start of the run.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Time(pub u64);

impl Time {
    /// The start of the run.
    pub const START: Self = Self(0);
    /// Later than any run.
    pub const NEVER: Self = Self(u64::MAX);
}

/// A part of an instant. All the steps of one phase end before the next phase begins.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Phase(pub u32);

/// One cycle of the simulation: an instant, a phase of it, and a step of that phase.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Moment {
    /// The instant.
    pub time: Time,
    /// The phase within the instant.
    pub phase: Phase,
    /// How many zero-time steps of the phase came before.
    pub step: u32,
}

impl Moment {
    /// The first moment of a run.
    pub const START: Self = Self::at(Time::START);
    /// Later than every moment of a run.
    pub const NEVER: Self = Self::at(Time::NEVER);

    /// The first moment of an instant.
    #[inline]
    pub const fn at(time: Time) -> Self {
        Self { time, phase: Phase(0), step: 0 }
    }

    /// The first moment of a phase.
    #[inline]
    pub fn opening(time: Time, phase: Phase) -> Self {
        if time == Time::NEVER { Self::NEVER } else { Self { time, phase, step: 0 } }
    }

    /// The moment that follows this one most closely.
    #[inline]
    pub fn next_step(self) -> Self {
        if self.time == Time::NEVER {
            self
        } else {
            Self { step: self.step.saturating_add(1), ..self }
        }
    }

    /// When a model that changed state at this moment wakes, given its time advance and phase.
    #[inline]
    pub fn waking(self, advance: Span, phase: Phase) -> Self {
        if advance == Span::ZERO && phase <= self.phase {
            self.next_step()
        } else {
            Self::opening(self.time + advance, phase)
        }
    }

    /// When mail that is sent at this moment arrives, given its delay.
    #[inline]
    pub fn delayed(self, delay: Span) -> Self {
        if delay == Span::ZERO { self } else { Self::at(self.time + delay) }
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.time {
            Time::NEVER => f.write_str("never"),
            Time(tick) => write!(f, "tick {tick}, phase {}, step {}", self.phase.0, self.step),
        }
    }
}

impl Add for Span {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Span {
    type Output = Self;

    /// What is left. Never stays never, and nothing is less than zero.
    #[inline]
    fn sub(self, other: Self) -> Self {
        if self == Self::NEVER { self } else { Self(self.0.saturating_sub(other.0)) }
    }
}

impl SubAssign for Span {
    #[inline]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl Add<Span> for Time {
    type Output = Self;

    #[inline]
    fn add(self, span: Span) -> Self {
        Self(self.0.saturating_add(span.0))
    }
}

impl AddAssign<Span> for Time {
    #[inline]
    fn add_assign(&mut self, span: Span) {
        *self = *self + span;
    }
}

impl Sub for Time {
    type Output = Span;

    /// The wait from `earlier` until this time: zero if it has passed, never if it is never.
    #[inline]
    fn sub(self, earlier: Self) -> Span {
        Span(self.0) - Span(earlier.0)
    }
}
