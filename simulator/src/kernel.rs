//! The simulation cycle of one block.

use std::collections::{BTreeSet, VecDeque};
use std::hint::black_box;
use std::mem::swap;
use std::ops::Range;
use std::sync::Arc;

use supplyline_models::hosting::{Mailbox, Mailroom, Sent};
use supplyline_models::{Flat, Message, Moment, Rank, Span, attempt};

use crate::agenda::{Agenda, Arrival, Slot, Waiting};
use crate::posting::{post, post_each};
use crate::wiring::{Inlet, Terms, Wiring};
use crate::{Failure, Letter};

/// For how many steps before the limit the active models are noted, to be named in the failure.
const WATCHED_STEPS: u32 = 256;

/// A tile pauses with this many letters for other tiles, so that they are still in the cache when read.
pub(crate) const FULL_TRAY: usize = 2048;

/// It also pauses after this many messages for other blocks or for taps, which keeps a report small.
pub(crate) const FULL_BAG: usize = 1 << 14;

/// Buffers that are lent to the tile that runs, since all tiles' own would not stay in the cache.
pub(crate) struct Buffers<M> {
    /// What the tile sent to other tiles, with the tile.
    pub tray: VecDeque<(u32, Letter<M>)>,
    room: Mailroom<M>,
    arriving: Vec<Arrival>,
    indices: [Vec<u32>; 3],
}

impl<M> Default for Buffers<M> {
    fn default() -> Self {
        let (tray, room, arriving, indices) = Default::default();
        Self { tray, room, arriving, indices }
    }
}

/// Runs the atomics of one tile, which is the whole block unless that is large. One cycle is:
///
/// 1. Find the earliest moment at which a model wakes or a letter arrives.
/// 2. Ask each imminent model for its output.
/// 3. Sort that mail, with the letters that arrive now, into the receivers' bags: by the rank of the
///    sender, then by the order of sending.
/// 4. Set aside the mail that is dated ahead or bound for another tile or block.
/// 5. Give each imminent model its internal transition, or its confluent one if it has mail, and
///    each other model with mail its external one. Note when each wakes next.
pub(crate) struct Kernel<M> {
    pub flat: Arc<Flat>,
    pub agenda: Agenda<M>,
    pub wiring: Wiring<M>,
    /// Its senders are slots rather than ranks. The two have the same order.
    pub room: Mailroom<M>,
    /// Letters for each other block.
    pub outgoing: Vec<Vec<Letter<M>>>,
    /// Letters for other tiles, with the tile.
    for_neighbours: VecDeque<(u32, Letter<M>)>,
    /// The moment whose mail to other blocks has gone already, as an offer.
    pub taken: Option<Moment>,
    pub observed: Vec<Letter<M>>,
    /// What left the tapped ports, and when. Its senders are ranks, and its outlets their ports.
    pub tapped: Vec<(Moment, Sent<M>)>,
    /// How many messages have gone to other blocks or to taps under this grant.
    pub exported: usize,
    pub internal: u64,
    pub external: u64,
    /// The slot whose code is running, to be named if it fails.
    pub current: u32,
    receivers: Vec<u32>,
    step_limit: u32,
    looping: BTreeSet<Rank>,
}

impl<M: Message> Kernel<M> {
    pub fn new(
        flat: Arc<Flat>,
        agenda: Agenda<M>,
        wiring: Wiring<M>,
        blocks: usize,
        step_limit: u32,
    ) -> Self {
        Self {
            flat,
            agenda,
            wiring,
            room: Mailroom::default(),
            outgoing: vec![Vec::new(); blocks],
            for_neighbours: VecDeque::new(),
            taken: None,
            observed: Vec::new(),
            tapped: Vec::new(),
            exported: 0,
            internal: 0,
            external: 0,
            current: 0,
            receivers: Vec::new(),
            step_limit: step_limit.min(u32::MAX - 2),
            looping: BTreeSet::new(),
        }
    }

    /// Takes the buffers, or gives them back.
    pub fn swap_buffers(&mut self, buffers: &mut Buffers<M>) {
        let [imminent, items, receivers] = &mut buffers.indices;
        swap(&mut self.for_neighbours, &mut buffers.tray);
        swap(&mut self.room, &mut buffers.room);
        swap(&mut self.agenda.arriving, &mut buffers.arriving);
        swap(&mut self.agenda.imminent, imminent);
        swap(&mut self.agenda.items, items);
        swap(&mut self.receivers, receivers);
    }

    /// Runs the moments before `until`, and stops early after about `transitions` of them, or when
    /// much mail waits for other tiles. Returns the moment before which it has run everything.
    pub fn run(&mut self, until: Moment, transitions: u64) -> Result<Moment, Failure> {
        let enough = self.internal + self.external + transitions;
        let watch_from = self.step_limit.saturating_sub(WATCHED_STEPS);
        while self.internal + self.external < enough
            && self.for_neighbours.len() < FULL_TRAY
            && self.exported < FULL_BAG
        {
            if !self.agenda.gather(until) {
                return Ok(until);
            }
            if self.agenda.now.step >= watch_from {
                self.watch_loop()?;
            }
            if !self.agenda.nearing.is_empty() {
                self.warm_caches();
            }
            collect_output(
                &mut self.agenda.slots,
                &self.agenda.imminent,
                &mut self.room,
                &mut self.current,
            );
            let fresh = self.room.sent.len();
            let plain = match self.wiring.translates || !self.agenda.arriving.is_empty() {
                false => self.post_fresh_mail(0..fresh),
                true => self.post_with_letters(),
            };
            if !plain {
                for at in 0..fresh {
                    let Sent { outlet, delay, .. } = self.room.sent[at];
                    if delay != Span::ZERO || self.wiring.outlets[outlet as usize].terms != u32::MAX
                    {
                        self.set_aside(at)?;
                    }
                }
            }
            self.transition();
        }
        Ok(self.agenda.next_moment().min(until))
    }

    /// Runs model code, and lays a fault or a panic at the door of the model that was running.
    pub fn guarded<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        attempt(|| work(self)).unwrap_or_else(|fault| {
            let model = self
                .wiring
                .ranks
                .get(self.current as usize)
                .map_or_else(String::new, |&rank| self.flat.name(rank));
            Err(Failure::Model { model, moment: self.agenda.now, reason: fault.to_string() })
        })
    }

    /// The output that will go to other blocks at `moment`, if that is its next.
    pub fn foresee(&mut self, moment: Moment) -> Vec<Sent<M>> {
        let (next, imminent) = self.agenda.upcoming();
        if next == moment {
            collect_output(&mut self.agenda.slots, &imminent, &mut self.room, &mut self.current);
            for &index in &imminent {
                self.agenda.slots[index as usize].mailbox = Mailbox::default();
            }
        }
        // Mail that breaks its terms is left out rather than reported: it may never really be sent.
        let leaves = |sent: &&Sent<M>| {
            let terms =
                self.wiring.terms.get(self.wiring.outlets[sent.outlet as usize].terms as usize);
            terms.is_some_and(|terms| {
                !terms.remote.is_empty() && self.check(terms, moment, sent.delay).is_ok()
            })
        };
        let output = self.room.sent.iter().filter(leaves).cloned().collect();
        self.room.clear();
        output
    }

    /// Deals with what a message does beyond going straight to local inputs.
    #[inline(never)]
    fn set_aside(&mut self, at: usize) -> Result<(), Failure> {
        let (now, sent) = (self.agenda.now, &self.room.sent[at]);
        self.current = sent.sender.0;
        let outlet = self.wiring.outlets[sent.outlet as usize];
        let (sender, arrival) =
            (self.wiring.ranks[sent.sender.0 as usize], now.delayed(sent.delay));

        if let Some(terms) = self.wiring.terms.get(outlet.terms as usize) {
            self.check(terms, now, sent.delay)?;
            self.exported += terms.remote.len() + usize::from(terms.tapped);
            if terms.tapped {
                self.tapped.push((now, Sent { sender, outlet: terms.port.0, ..sent.clone() }));
            }

            for route in &terms.observers {
                let message = self.wiring.translate(route.translation(), &sent.message);
                self.observed.push(Letter {
                    sender,
                    receiver: route.receiver,
                    port: route.port,
                    arrival,
                    message,
                });
            }
            for &(tile, route) in &terms.neighbours {
                let message = self.wiring.translate(route.translation(), &sent.message);
                self.for_neighbours.push_back((
                    tile,
                    Letter { sender, receiver: route.receiver, port: route.port, arrival, message },
                ));
            }
            if self.taken != Some(now) {
                address(&self.wiring, terms, now, sent, &mut self.outgoing);
            }
        }
        if sent.delay != Span::ZERO {
            for (inlet, message) in self.wiring.copies(outlet, &sent.message) {
                let receiver = self.wiring.ranks[inlet.slot as usize];
                self.agenda.hold(
                    Letter { sender, receiver, port: inlet.port, arrival, message },
                    inlet.slot,
                );
            }
        }
        Ok(())
    }

    /// Holds a model to what it declared, on which other blocks may already have acted.
    #[inline]
    pub fn check(&self, terms: &Terms, moment: Moment, delay: Span) -> Result<(), Failure> {
        if delay >= terms.least_delay && moment.time >= terms.silent_until {
            return Ok(());
        }
        let rank = self.wiring.ranks[terms.slot as usize];
        let (model, port) = (
            self.flat.name(rank),
            self.flat.ports(rank).outputs()[terms.port.0 as usize].name.to_string(),
        );
        Err(match delay < terms.least_delay {
            true => {
                Failure::BrokenLookahead { model, port, moment, delay, least: terms.least_delay }
            }
            false => Failure::BrokenPromise { model, port, moment, until: terms.silent_until },
        })
    }

    /// Posts some of this step's output, and says whether that is all there is to do for it. Bags are
    /// filled from the back.
    #[inline(always)]
    fn post_fresh_mail(&mut self, sent: Range<usize>) -> bool {
        let (outlets, inlets) = (&self.wiring.outlets[..], &self.wiring.inlets[..]);
        let (slots, mut plain) = (&mut self.agenda.slots[..], true);
        for at in sent.rev() {
            let sent = &self.room.sent[at];
            let (outlet, is_due) = (outlets[sent.outlet as usize], sent.delay == Span::ZERO);
            plain &= is_due & (outlet.terms == u32::MAX);
            if is_due {
                let (room, receivers) = (&mut self.room, &mut self.receivers);
                post_each(slots, room, receivers, &inlets[outlet.inlets()], at);
            }
        }
        plain
    }

    /// As [`Self::post_fresh_mail`], merging in the letters that arrive now.
    #[inline(never)]
    fn post_with_letters(&mut self) -> bool {
        let (mut fresh, mut plain) = (self.room.sent.len(), true);
        if self.wiring.translates {
            self.translate_fresh_mail();
            (fresh, plain) = (0, false);
        }
        self.agenda.arriving.sort_unstable();
        while let Some(arrival) = self.agenda.arriving.pop() {
            let is_earlier =
                |sent: &Sent<M>| self.wiring.ranks[sent.sender.0 as usize] < arrival.sender;
            let earlier = self.room.sent[..fresh].partition_point(is_earlier);
            plain &= self.post_fresh_mail(earlier..fresh);
            fresh = earlier;
            if let Some(Waiting { letter, slot, .. }) = self.agenda.take(arrival) {
                let Letter { sender, port, message, .. } = letter;
                let at = self.room.sent.len();
                self.room.sent.push(Sent { sender, outlet: 0, delay: Span::ZERO, message });
                post(
                    &mut self.agenda.slots,
                    &mut self.room,
                    &mut self.receivers,
                    Inlet { slot, port },
                    at,
                );
            }
        }
        plain & self.post_fresh_mail(0..fresh)
    }

    /// Turns the fresh mail into letters, since each receiver may get a copy of its own.
    #[inline(never)]
    fn translate_fresh_mail(&mut self) {
        let arrival = self.agenda.now;
        for sent in self.room.sent.iter().filter(|sent| sent.delay == Span::ZERO) {
            self.current = sent.sender.0;
            let sender = self.wiring.ranks[sent.sender.0 as usize];
            for (Inlet { slot, port }, message) in
                self.wiring.copies(self.wiring.outlets[sent.outlet as usize], &sent.message)
            {
                let receiver = self.wiring.ranks[slot as usize];
                self.agenda.hand_in(Letter { sender, receiver, port, arrival, message }, slot);
            }
        }
    }

    #[inline(always)]
    fn transition(&mut self) {
        let Agenda { slots, imminent, queues, now, .. } = &mut self.agenda;
        let (slots, now, mut confluent) = (&mut slots[..], *now, 0);
        for &index in imminent.iter() {
            self.current = index;
            let slot = &mut slots[index as usize];
            let mailbox = std::mem::take(&mut slot.mailbox);
            let wake = if mailbox.is_empty() {
                slot.model.internal()
            } else {
                confluent += 1;
                slot.model.confluent(self.room.bag(mailbox))
            };
            queues.reschedule(now, slot, index, wake);
        }
        for &index in self.receivers.iter().rev() {
            self.current = index;
            let slot = &mut slots[index as usize];
            let bag = self.room.bag(std::mem::take(&mut slot.mailbox));
            let wake = slot.model.external(now.time - slot.last, bag);
            queues.reschedule(now, slot, index, wake);
        }
        self.internal += self.agenda.imminent.len() as u64;
        self.external += self.receivers.len() as u64 + confluent;
        if !self.wiring.promised.is_empty() {
            for at in 0..self.agenda.imminent.len() + self.receivers.len() {
                self.renew_promises(
                    at.checked_sub(self.receivers.len())
                        .map_or_else(|| self.receivers[at], |at| self.agenda.imminent[at]),
                );
            }
        }
        self.receivers.clear();
        self.room.clear();
    }

    pub fn renew_promises(&mut self, index: u32) {
        let Wiring { promised, terms, .. } = &mut self.wiring;
        let slot = &self.agenda.slots[index as usize];
        self.current = index;
        for &at in &promised[promised.partition_point(|&at| terms[at].slot < index)..] {
            let terms = &mut terms[at];
            if terms.slot != index {
                break;
            }
            terms.silent_until = terms.silent_until.max(slot.last + slot.model.silence(terms.port));
        }
    }

    /// Reads the models that will soon wake, and those that they feed. In a model too large for the
    /// cache, each event would wait for memory five times in a row; here the waits overlap.
    #[inline(never)]
    fn warm_caches(&mut self) {
        let Agenda { slots, nearing, .. } = &mut self.agenda;
        nearing.retain(|&index| slots.get(index as usize).is_some_and(|slot| slot.outlets > 0));
        let waking = nearing.len();
        for at in 0..waking {
            let outlet = self.wiring.outlets[slots[nearing[at] as usize].first_outlet as usize];
            nearing.push(outlet.inlets().start as u32);
        }
        for fed in &mut nearing[waking..] {
            *fed = self.wiring.inlets.get(*fed as usize).map_or(0, |inlet| inlet.slot);
        }
        black_box(nearing[waking..].iter().map(|&index| slots[index as usize].outlets).max());
        for index in nearing.drain(..) {
            self.current = index;
            black_box(slots[index as usize].model.wake());
        }
    }

    #[cold]
    fn watch_loop(&mut self) -> Result<(), Failure> {
        self.looping
            .extend(self.agenda.imminent.iter().map(|&index| self.wiring.ranks[index as usize]));
        let arriving =
            self.agenda.waiting().filter(|waiting| waiting.letter.arrival == self.agenda.now);
        if !self.agenda.arriving.is_empty() {
            self.looping.extend(
                arriving.flat_map(|waiting| [waiting.letter.sender, waiting.letter.receiver]),
            );
        }
        if self.agenda.now.step < self.step_limit {
            return Ok(());
        }
        Err(Failure::Loop {
            moment: self.agenda.now,
            models: self.looping.iter().map(|&rank| self.flat.name(rank)).collect(),
        })
    }
}

/// Sorts one message at its source into the mail for each other block.
#[inline]
pub(crate) fn address<M: Clone>(
    wiring: &Wiring<M>,
    terms: &Terms,
    now: Moment,
    sent: &Sent<M>,
    outgoing: &mut [Vec<Letter<M>>],
) {
    let (sender, arrival) = (wiring.ranks[terms.slot as usize], now.delayed(sent.delay));
    for &(block, route) in &terms.remote {
        let message = wiring.translate(route.translation(), &sent.message);
        outgoing[block].push(Letter {
            sender,
            receiver: route.receiver,
            port: route.port,
            arrival,
            message,
        });
    }
}

/// Also opens the mailboxes of the imminent models, so that mail does not make receivers of them.
#[inline(always)]
fn collect_output<M>(
    slots: &mut [Slot<M>],
    imminent: &[u32],
    room: &mut Mailroom<M>,
    current: &mut u32,
) {
    for &index in imminent {
        *current = index;
        let slot = &mut slots[index as usize];
        slot.mailbox = Mailbox::OPEN;
        slot.model.output(&mut room.outbox(Rank(index), slot.first_outlet, slot.outlets));
    }
}
