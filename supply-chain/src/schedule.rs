//! How fast something goes at each time: opening hours, closures, breakdowns, seasons and surges.
//!
//! A schedule depends only on the scenario and the seed. So it is no part of a model's state, and
//! any model that needs to know when another is closed can work out the same schedule for itself.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use supplyline_models::{Seed, Span, Time, fail};

use crate::units::Random;

/// One cause may come and go this often in a run.
pub(crate) const MOST_SPELLS: usize = 2_000_000;

/// Something that multiplies the speed for a while, once or again and again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Spell {
    /// Keys its random stream.
    pub key: String,
    /// By default, one gap after the start.
    pub start: Option<Time>,
    pub duration: Random<Span>,
    /// The time from each end to the next beginning.
    pub gap: Option<Random<Span>>,
    pub factor: f64,
}

impl Spell {
    /// The spells of something that lasts from `from` to `to`, in ticks that may lie before the
    /// start, and comes again every `period`.
    pub fn periodic(
        from: i64,
        to: i64,
        period: Option<Span>,
        factor: f64,
    ) -> impl Iterator<Item = Self> {
        let length = to - from;
        let next =
            period.map(|period| if from < 0 { from.rem_euclid(period.0 as i64) } else { from });
        let spell = move |from: i64, length: i64, gap: Option<Span>| {
            (length > 0).then(|| Self {
                key: String::new(),
                start: Some(Time(from as u64)),
                duration: Random::constant(Span(length as u64)),
                gap: gap.map(Random::constant),
                factor,
            })
        };
        let spells = match period.zip(next) {
            None => [spell(from.max(0), to - from.max(0), None), None],
            Some((period, next)) => {
                let begun_before =
                    spell(0, next - period.0 as i64 + length, None).filter(|_| from < 0);
                [begun_before, spell(next, length, Some(period - Span(length as u64)))]
            }
        };
        spells.into_iter().flatten()
    }
}

/// A speed that is 1 unless spells change it. At 0 its owner is closed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Schedule {
    spells: Vec<Spell>,
    /// Each time at which the speed changes, with the new speed.
    #[serde(skip)]
    changes: Vec<(Time, f64)>,
}

impl FromIterator<Spell> for Schedule {
    fn from_iter<I: IntoIterator<Item = Spell>>(spells: I) -> Self {
        Self {
            spells: spells.into_iter().filter(|spell| spell.factor != 1.0).collect(),
            changes: Vec::new(),
        }
    }
}

impl Schedule {
    pub fn with(&self, spell: Spell) -> Self {
        self.spells.iter().cloned().chain([spell]).collect()
    }

    /// Draws the spells that begin before the horizon. This must come before any question.
    pub fn unfold(&mut self, seed: Seed, horizon: Time) {
        let mut edges = Vec::new();
        for (index, spell) in self.spells.iter().enumerate() {
            let mut stream = seed.stream(&["spell", &spell.key]);
            let after = |end: Time, stream: &mut _| {
                spell.gap.as_ref().map_or(Time::NEVER, |gap| end + gap.draw(stream))
            };
            let (mut begin, most) = (
                spell.start.unwrap_or_else(|| after(Time::START, &mut stream)),
                edges.len() + 2 * MOST_SPELLS,
            );
            while begin < horizon {
                let end = begin + spell.duration.draw(&mut stream);
                edges.extend([(begin, index, 1), (end, index, -1)]);
                begin = after(end, &mut stream);
                if edges.len() > most {
                    fail(format_args!("something comes and goes more than {MOST_SPELLS} times"));
                }
            }
        }
        edges.sort_unstable();
        let mut active = BTreeMap::<usize, i32>::new();
        for edges in edges.chunk_by(|a, b| a.0 == b.0) {
            edges
                .iter()
                .for_each(|&(_, index, change)| *active.entry(index).or_default() += change);
            active.retain(|_, count| *count > 0);
            let speed = active.keys().map(|&index| self.spells[index].factor).product();
            if speed != self.changes.last().map_or(1.0, |&(_, speed)| speed) {
                self.changes.push((edges[0].0, speed));
            }
        }
    }

    /// Whether the speed is always 1.
    #[inline]
    pub fn is_steady(&self) -> bool {
        self.changes.is_empty()
    }

    #[inline]
    pub fn speed(&self, time: Time) -> f64 {
        if self.is_steady() {
            1.0
        } else {
            self.stretches(time).next().map_or(1.0, |(_, _, speed)| speed)
        }
    }

    #[inline]
    pub fn is_open(&self, time: Time) -> bool {
        self.speed(time) > 0.0
    }

    /// The first time, from this one on, at which it is open.
    pub fn next_open(&self, time: Time) -> Time {
        self.finish(time, Span::ZERO)
    }

    /// When work ends that starts at `start` and takes `work` at full speed.
    #[inline]
    pub fn finish(&self, start: Time, work: Span) -> Time {
        if self.is_steady() { start + work } else { self.finish_unsteadily(start, work) }
    }

    fn finish_unsteadily(&self, start: Time, mut work: Span) -> Time {
        let scaled = |span: Span, factor: f64| {
            if factor == 1.0 { span } else { Span::nearest(span.0 as f64 * factor) }
        };
        for (from, to, speed) in self.stretches(start).filter(|&(_, _, speed)| speed > 0.0) {
            let end = from + scaled(work, 1.0 / speed);
            if end <= to {
                return end;
            }
            work -= scaled(to - from, speed);
        }
        Time::NEVER
    }

    /// How long it is open between two times.
    pub fn open_time(&self, from: Time, to: Time) -> Span {
        let stretches = self
            .stretches(from)
            .take_while(|&(begin, ..)| begin < to)
            .filter(|&(_, _, speed)| speed > 0.0);
        stretches.fold(Span::ZERO, |open, (begin, end, _)| open + (end.min(to) - begin))
    }

    /// The beginning, end and speed of each stretch from `time` on.
    fn stretches(&self, time: Time) -> impl Iterator<Item = (Time, Time, f64)> {
        let first = self.changes.partition_point(|&(change, _)| change <= time);
        (first..=self.changes.len()).map(move |next| {
            let (begin, speed) = next.checked_sub(1).map_or((time, 1.0), |last| self.changes[last]);
            (begin.max(time), self.changes.get(next).map_or(Time::NEVER, |&(end, _)| end), speed)
        })
    }
}
