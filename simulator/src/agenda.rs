//! A block's atomics and waiting letters, and which of them are due next.
//!
//! What is due sits in one of three places: a plain list for the next step, a small heap for the
//! rest of the present instant, and the wheel for later instants. Entries are not removed when a
//! model changes its mind. They are checked against its slot when they come up.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::num::NonZeroU64;

use supplyline_models::hosting::{Component, Mailbox, Wake};
use supplyline_models::{Moment, Phase, Rank, Span, Time};

use crate::Letter;
use crate::wheel::{Entry, Wheel};

/// Set in an item that is the index of a waiting letter rather than of a slot.
const LETTER: u32 = 1 << 31;

/// About as many atomics as a processor's cache holds.
const CACHED_SLOTS: usize = 1 << 15;
/// Fewer items than this are not worth reading ahead, and more would push each other out again.
const NEARING: std::ops::Range<usize> = 12..800;

/// One hosted atomic, in one cache line.
#[repr(align(64))]
pub(crate) struct Slot<M> {
    pub model: Box<dyn Component<M>>,
    pub last: Time,
    pub next: Moment,
    /// The time of its newest entry in the wheel, which a return to the same deadline reuses.
    queued: Time,
    pub mailbox: Mailbox,
    pub first_outlet: u32,
    pub outlets: u32,
}

impl<M> Slot<M> {
    pub fn new(model: Box<dyn Component<M>>, first_outlet: u32, outlets: u32) -> Self {
        Self {
            model,
            last: Time::START,
            next: Moment::NEVER,
            queued: Time::NEVER,
            mailbox: Mailbox::default(),
            first_outlet,
            outlets,
        }
    }
}

/// A letter whose moment has not come.
#[derive(Clone)]
pub(crate) struct Waiting<M> {
    pub letter: Letter<M>,
    pub slot: u32,
    /// Keeps one sender's letters in the order of sending. Never zero, so that a vacant place costs nothing.
    pub serial: NonZeroU64,
}

/// A waiting letter whose moment has come. They sort into the order of a bag.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Arrival {
    pub sender: Rank,
    serial: NonZeroU64,
    index: u32,
}

pub(crate) struct Queues {
    next_step: Vec<u32>,
    this_instant: BinaryHeap<Reverse<(Phase, u32, u32)>>,
    wheel: Wheel,
}

impl Queues {
    /// Notes when a slot that has just changed state wakes.
    #[inline(always)]
    pub fn reschedule<M>(
        &mut self,
        now: Moment,
        slot: &mut Slot<M>,
        index: u32,
        Wake { advance, phase }: Wake,
    ) {
        slot.last = now.time;
        if advance != Span::ZERO {
            let time = now.time + advance;
            slot.next = Moment::opening(time, phase);
            if time != Time::NEVER && time != slot.queued {
                slot.queued = time;
                self.wheel.push(Entry { time, item: index });
            }
        } else if phase <= now.phase {
            slot.next = Moment { step: now.step + 1, ..now };
            self.next_step.push(index);
        } else {
            let next = Moment { time: now.time, phase, step: 0 };
            if std::mem::replace(&mut slot.next, next) != next {
                self.this_instant.push(Reverse((phase, 0, index)));
            }
        }
    }
}

pub(crate) struct Agenda<M> {
    pub slots: Vec<Slot<M>>,
    /// The moment being run, or the last one that was.
    pub now: Moment,
    /// The slots that are imminent now, in order of rank.
    pub imminent: Vec<u32>,
    /// The letters that arrive now. They are large, so they stay where they are until they are taken.
    pub arriving: Vec<Arrival>,
    /// Items that will come up soon, in a block too large for the cache.
    pub nearing: Vec<u32>,
    pub queues: Queues,
    letters: Vec<Option<Waiting<M>>>,
    vacant: Vec<u32>,
    serial: NonZeroU64,
    /// What the wheel handed over for the instant that is being opened.
    pub items: Vec<u32>,
    marks: Vec<u64>,
}

impl<M> Agenda<M> {
    pub fn new(slots: Vec<Slot<M>>) -> Self {
        Self {
            marks: vec![0; slots.len().div_ceil(64)],
            slots,
            now: Moment::START,
            imminent: Vec::new(),
            arriving: Vec::new(),
            nearing: Vec::new(),
            queues: Queues {
                next_step: Vec::new(),
                this_instant: BinaryHeap::new(),
                wheel: Wheel::new(),
            },
            letters: Vec::new(),
            vacant: Vec::new(),
            serial: NonZeroU64::MIN,
            items: Vec::new(),
        }
    }

    /// Gives a slot its first moment.
    pub fn start(&mut self, index: u32, last: Time, next: Moment) {
        let slot = &mut self.slots[index as usize];
        (slot.last, slot.next) = (last, next);
        if next.time > self.queues.wheel.present() {
            slot.queued = next.time;
        }
        self.enter(index, next);
    }

    /// Keeps a letter until its moment, which must not have been run.
    #[inline]
    pub fn hold(&mut self, letter: Letter<M>, slot: u32) {
        let arrival = letter.arrival;
        if arrival.time != Time::NEVER {
            let item = self.store(letter, slot);
            self.enter(item, arrival);
        }
    }

    /// Adds a letter to those that arrive now, after its sender's earlier ones.
    pub fn hand_in(&mut self, letter: Letter<M>, slot: u32) {
        let item = self.store(letter, slot);
        self.admit(item);
    }

    #[inline(always)]
    fn store(&mut self, letter: Letter<M>, slot: u32) -> u32 {
        let index = self.vacant.pop().unwrap_or_else(|| {
            self.letters.push(None);
            self.letters.len() as u32 - 1
        });
        self.serial = self.serial.saturating_add(1);
        self.letters[index as usize] = Some(Waiting { letter, slot, serial: self.serial });
        LETTER | index
    }

    #[inline]
    pub fn take(&mut self, Arrival { index, .. }: Arrival) -> Option<Waiting<M>> {
        self.vacant.push(index);
        self.letters[index as usize].take()
    }

    pub fn waiting(&self) -> impl Iterator<Item = &Waiting<M>> {
        self.letters.iter().flatten()
    }

    /// Gives back the room that letters took, unless some still wait.
    pub fn release_letters(&mut self) {
        if self.backlog() == 0 {
            (self.letters, self.vacant) = Default::default();
        }
    }

    pub fn backlog(&self) -> usize {
        self.letters.len() - self.vacant.len()
    }

    /// Moves on to the next moment with work, if it is before `until`, and fills `imminent` and `arriving`.
    #[inline]
    pub fn gather(&mut self, until: Moment) -> bool {
        self.imminent.clear();
        if !self.queues.next_step.is_empty() {
            let moment = Moment { step: self.now.step + 1, ..self.now };
            if moment >= until {
                return false;
            }
            std::mem::swap(&mut self.imminent, &mut self.queues.next_step);
            self.gather_this_instant(moment);
        }
        while self.imminent.is_empty() && self.arriving.is_empty() {
            if let Some(&Reverse((phase, step, _))) = self.queues.this_instant.peek() {
                let moment = Moment { time: self.queues.wheel.present(), phase, step };
                if moment >= until {
                    return false;
                }
                self.gather_this_instant(moment);
            } else if !self.open_instant(until) {
                return false;
            }
        }
        if self.imminent.len() > 1 {
            self.sort_imminent();
        }
        true
    }

    pub fn next_moment(&mut self) -> Moment {
        if self.queues.next_step.is_empty() { self.upcoming().0 } else { self.now.next_step() }
    }

    /// The next moment with work and the slots that are imminent at it, without moving on: earlier
    /// mail may yet come.
    pub fn upcoming(&mut self) -> (Moment, Vec<u32>) {
        let mut first =
            if self.queues.next_step.is_empty() { Moment::NEVER } else { self.now.next_step() };
        let mut items = self.queues.next_step.clone();
        let mut kept = Vec::new();
        while let Some(&Reverse((phase, step, item))) = self.queues.this_instant.peek() {
            let moment = Moment { time: self.queues.wheel.present(), phase, step };
            if moment > first {
                break;
            }
            let entry = self.queues.this_instant.pop();
            if self.due(item) == moment {
                first = moment;
                items.push(item);
                kept.extend(entry);
            }
        }
        self.queues.this_instant.extend(kept);
        let mut entries = Vec::new();
        while first == Moment::NEVER && self.queues.wheel.take_lowest_bucket(&mut entries) {
            self.put_back_live(&mut entries);
            first = entries.iter().map(|entry| self.due(entry.item)).min().unwrap_or(Moment::NEVER);
            items.extend(
                entries.drain(..).map(|entry| entry.item).filter(|&item| self.due(item) == first),
            );
        }
        items.retain(|item| item & LETTER == 0);
        items.sort_unstable();
        items.dedup();
        (first, items)
    }

    fn enter(&mut self, item: u32, moment: Moment) {
        if moment.time == self.queues.wheel.present() {
            self.queues.this_instant.push(Reverse((moment.phase, moment.step, item)));
        } else if moment.time != Time::NEVER {
            self.queues.wheel.push(Entry { time: moment.time, item });
        }
    }

    #[inline]
    fn due(&self, item: u32) -> Moment {
        match self.slots.get(item as usize) {
            Some(slot) => slot.next,
            None => self.letters[(item & !LETTER) as usize]
                .as_ref()
                .map_or(Moment::NEVER, |waiting| waiting.letter.arrival),
        }
    }

    #[inline]
    fn admit(&mut self, item: u32) {
        if item & LETTER == 0 {
            self.imminent.push(item);
        } else if let Some(Waiting { letter, serial, .. }) =
            &self.letters[(item & !LETTER) as usize]
        {
            self.arriving.push(Arrival {
                sender: letter.sender,
                serial: *serial,
                index: item & !LETTER,
            });
        }
    }

    #[inline]
    fn gather_this_instant(&mut self, moment: Moment) {
        while let Some(&Reverse((phase, step, item))) = self.queues.this_instant.peek()
            && (phase, step) == (moment.phase, moment.step)
        {
            self.queues.this_instant.pop();
            if self.due(item) == moment {
                self.admit(item);
            }
        }
        self.now = moment;
    }

    /// Takes the next instant off the wheel. Its first moment's work skips the heap.
    #[inline]
    fn open_instant(&mut self, until: Moment) -> bool {
        if self.queues.wheel.len() > 2 * self.slots.len() + self.letters.len() + 1024 {
            self.sweep();
        }
        self.items.clear();
        let (is_large, nearing) = (self.slots.len() > CACHED_SLOTS, &mut self.nearing);
        let note = |item| {
            if is_large && nearing.len() <= NEARING.end {
                nearing.push(item);
            }
        };
        if !self.queues.wheel.take_earliest(until.time, &mut self.items, note) {
            return false;
        }
        if !NEARING.contains(&self.nearing.len()) {
            self.nearing.clear();
        }
        let time = self.queues.wheel.present();
        if let [item] = self.items[..] {
            let due = self.due(item);
            if due.time == time && due < until {
                self.now = due;
                self.admit(item);
                return true;
            }
        }
        let first = self
            .items
            .iter()
            .map(|&item| self.due(item))
            .min()
            .filter(|&first| first.time == time && first < until);
        for at in 0..self.items.len() {
            let item = self.items[at];
            let due = self.due(item);
            if Some(due) == first {
                self.now = due;
                self.admit(item);
            } else if due.time == time {
                self.enter(item, due);
            }
        }
        true
    }

    /// Clears out the entries of deadlines that were given up, so that they cannot pile up.
    #[cold]
    fn sweep(&mut self) {
        let mut entries = Vec::new();
        while self.queues.wheel.take_lowest_bucket(&mut entries) {}
        entries.sort_unstable();
        entries.dedup();
        self.put_back_live(&mut entries);
    }

    fn put_back_live(&mut self, entries: &mut Vec<Entry>) {
        entries.retain(|&entry| {
            let live = self.due(entry.item).time == entry.time;
            if live {
                self.queues.wheel.push(entry);
            } else if let Some(slot) =
                self.slots.get_mut(entry.item as usize).filter(|slot| slot.queued == entry.time)
            {
                slot.queued = Time::NEVER;
            }
            live
        });
    }

    /// Sorts and removes repeats. When many are imminent, one pass over a bit set is quickest.
    fn sort_imminent(&mut self) {
        // Without an early exit, the check is vectorised.
        if self.imminent.windows(2).fold(true, |sorted, pair| sorted & (pair[0] < pair[1])) {
            return;
        }
        if self.imminent.len() * 4 < self.marks.len() {
            self.imminent.sort_unstable();
            self.imminent.dedup();
            return;
        }
        for index in self.imminent.drain(..) {
            self.marks[index as usize / 64] |= 1 << (index % 64);
        }
        for (word, marks) in self.marks.iter_mut().enumerate() {
            while *marks != 0 {
                self.imminent.push(word as u32 * 64 + marks.trailing_zeros());
                *marks &= *marks - 1;
            }
        }
    }
}
