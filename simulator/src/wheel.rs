//! The future-event queue: a radix heap whose digits have six bits.
//!
//! An entry sits in the bucket of the highest digit in which its time differs from the present.
//! Taking the earliest time empties one bucket into lower ones, so an entry moves a few times in
//! its life whatever the size of the queue, and always through memory in sequence. Buckets are
//! chains of chunks from one pool, so memory follows the number of entries and not their history.

use supplyline_models::Time;

const DIGIT: u32 = 6;
const LEVELS: usize = 11;
const CHUNK: u32 = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry {
    pub time: Time,
    pub item: u32,
}

#[derive(Clone, Copy)]
struct Bucket {
    earliest: Time,
    /// One past its newest entry in the pool, or 0 when it is empty.
    top: u32,
}

const EMPTY: Bucket = Bucket { earliest: Time::NEVER, top: 0 };

pub(crate) struct Wheel {
    present: Time,
    len: usize,
    levels: u32,
    occupied: [u64; 16],
    buckets: Box<[Bucket; LEVELS << DIGIT]>,
    pool: Vec<Entry>,
    /// For each chunk in use, the `top` that its bucket had before it.
    below: Vec<u32>,
    free: Vec<u32>,
}

impl Wheel {
    pub fn new() -> Self {
        let buckets = Box::new([EMPTY; LEVELS << DIGIT]);
        Self {
            present: Time::START,
            len: 0,
            levels: 0,
            occupied: [0; 16],
            buckets,
            pool: Vec::new(),
            below: Vec::new(),
            free: Vec::new(),
        }
    }

    /// The time that was last taken. Only later times may be pushed.
    #[inline]
    pub fn present(&self) -> Time {
        self.present
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn push(&mut self, entry: Entry) {
        debug_assert!(entry.time > self.present);
        let level = ((entry.time.0 ^ self.present.0) | 1).ilog2() / DIGIT;
        let digit = (entry.time.0 >> (level * DIGIT)) % (1 << DIGIT);
        self.levels |= 1 << level;
        self.occupied[level as usize] |= 1 << digit;
        let index = (level << DIGIT) as usize + digit as usize;
        let Bucket { earliest, mut top } = self.buckets[index];
        if top.is_multiple_of(CHUNK) {
            let chunk = self.free.pop().unwrap_or_else(|| self.grow());
            self.below[chunk as usize] = top;
            top = chunk * CHUNK;
        }
        self.pool[top as usize] = entry;
        self.buckets[index] = Bucket { earliest: earliest.min(entry.time), top: top + 1 };
        self.len += 1;
    }

    #[cold]
    fn grow(&mut self) -> u32 {
        self.pool.extend([Entry::default(); CHUNK as usize]);
        self.below.push(0);
        self.below.len() as u32 - 1
    }

    /// Makes the earliest time the present and hands over its items, unless it is after `latest`.
    /// The other entries of its bucket, which are the next to come, are shown to `nearing`.
    #[inline]
    pub fn take_earliest(
        &mut self,
        latest: Time,
        items: &mut Vec<u32>,
        mut nearing: impl FnMut(u32),
    ) -> bool {
        let Some(index) = self.lowest().filter(|&index| self.buckets[index].earliest <= latest)
        else {
            return false;
        };
        self.present = self.buckets[index].earliest;
        self.empty(index, |wheel, entry| {
            if entry.time == wheel.present {
                items.push(entry.item);
            } else {
                nearing(entry.item);
                wheel.push(entry);
            }
        });
        true
    }

    /// Hands over the bucket that holds the earliest entries, and leaves the present as it is.
    pub fn take_lowest_bucket(&mut self, entries: &mut Vec<Entry>) -> bool {
        self.lowest().map(|index| self.empty(index, |_, entry| entries.push(entry))).is_some()
    }

    #[inline]
    fn lowest(&self) -> Option<usize> {
        let level = self.levels.trailing_zeros();
        (self.levels != 0).then(|| {
            ((level << DIGIT) + self.occupied[level as usize % 16].trailing_zeros()) as usize
        })
    }

    #[inline]
    fn empty(&mut self, index: usize, mut each: impl FnMut(&mut Self, Entry)) {
        let level = index >> DIGIT;
        self.occupied[level] &= !(1 << (index % (1 << DIGIT)));
        self.levels &= !(u32::from(self.occupied[level] == 0) << level);
        let mut top = std::mem::replace(&mut self.buckets[index], EMPTY).top;
        while top != 0 {
            let chunk = (top - 1) / CHUNK;
            self.len -= (top - chunk * CHUNK) as usize;
            for at in chunk * CHUNK..top {
                each(self, self.pool[at as usize]);
            }
            top = self.below[chunk as usize];
            self.free.push(chunk);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use supplyline_models::{Seed, Span};

    use super::*;

    #[test]
    fn times_come_out_as_from_a_sorted_map() {
        for seed in 0..60 {
            let mut random = Seed { seed, replication: 0 }.stream(&["wheel"]);
            let (mut wheel, mut map) = (Wheel::new(), BTreeMap::<Time, Vec<u32>>::new());
            for item in 0..2000 {
                if random.below(5) < 3 {
                    let time = wheel.present() + Span(1 + random.below(1 << (seed + 1).min(55)));
                    wheel.push(Entry { time, item });
                    map.entry(time).or_default().push(item);
                } else {
                    let mut items = Vec::new();
                    let taken = wheel.take_earliest(Time::NEVER, &mut items, drop);
                    items.sort_unstable();
                    assert_eq!(taken.then_some((wheel.present(), items)), map.pop_first());
                }
                assert_eq!(wheel.len(), map.values().map(Vec::len).sum::<usize>());
            }
        }
    }
}
