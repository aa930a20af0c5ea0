//! The simulation cycle of one block.

use std::collections::BTreeSet;
use std::hint::black_box;
use std::sync::Arc;

use supplyline_models::hosting::{Mailroom, Sent};
use supplyline_models::{Flat, InPort, Message, Moment, Rank, Span, attempt};

use crate::agenda::{Agenda, Waiting};
use crate::wiring::{Terms, Wiring};
use crate::{Failure, Letter};

/// For how many steps before the limit the active models are noted, to be named in the failure.
const WATCHED_STEPS: u32 = 256;

/// Runs the atomics of one tile, which is the whole block unless that is large. One cycle is:
///
/// 1. Find the earliest moment at which a model wakes or a letter arrives.
/// 2. Ask each imminent model for its output.
/// 3. Set aside the mail that is dated ahead or bound for another block.
/// 4. Sort the rest, with the letters that arrive now, into the receivers' bags: by the rank of the
///    sender, then by the order of sending.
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
    pub for_neighbours: Vec<(usize, Letter<M>)>,
    /// The moment whose mail to other blocks has gone already, as an offer.
    pub taken: Option<Moment>,
    pub observed: Vec<Letter<M>>,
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
            for_neighbours: Vec::new(),
            taken: None,
            observed: Vec::new(),
            internal: 0,
            external: 0,
            current: 0,
            receivers: Vec::new(),
            step_limit: step_limit.min(u32::MAX - 2),
            looping: BTreeSet::new(),
        }
    }

    /// Runs the moments before `until`, and stops early after about `transitions` of them.
    /// Returns the moment before which it has run everything.
    pub fn run(&mut self, until: Moment, transitions: u64) -> Result<Moment, Failure> {
        let enough = self.internal + self.external + transitions;
        let watch_from = self.step_limit.saturating_sub(WATCHED_STEPS);
        while self.internal + self.external < enough && self.agenda.gather(until) {
            if self.agenda.now.step >= watch_from {
                self.watch_loop()?;
            }
            if !self.agenda.nearing.is_empty() {
                self.warm_caches();
            }
            // Bags are filled from the back, so the last sender speaks first.
            let in_order = !self.wiring.translates;
            if in_order && self.agenda.arriving.len() > 1 {
                self.sort_letters();
            }
            for at in (0..self.agenda.imminent.len()).rev() {
                let index = self.agenda.imminent[at];
                if in_order && !self.agenda.arriving.is_empty() {
                    self.post_letters(Some(self.wiring.ranks[index as usize]));
                }
                let first = self.room.sent.len();
                self.collect_output(index);
                self.set_aside(first)?;
                if in_order {
                    self.post_fresh_mail(first);
                }
            }
            if !in_order {
                self.translate_fresh_mail();
                self.sort_letters();
            }
            if !self.agenda.arriving.is_empty() {
                self.post_letters(None);
            }
            self.transition();
        }
        Ok(if self.internal + self.external < enough {
            until
        } else {
            self.agenda.next_moment().min(until)
        })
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
        imminent.into_iter().filter(|_| next == moment).for_each(|slot| self.collect_output(slot));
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

    #[inline(always)]
    fn collect_output(&mut self, index: u32) {
        self.current = index;
        let slot = &self.agenda.slots[index as usize];
        slot.model.output(&mut self.room.outbox(Rank(index), slot.first_outlet, slot.outlets));
    }

    /// Deals with the messages from `first` on that do more than go straight to local inputs.
    #[inline(always)]
    fn set_aside(&mut self, first: usize) -> Result<(), Failure> {
        for at in first..self.room.sent.len() {
            let sent = &self.room.sent[at];
            if sent.delay != Span::ZERO
                || self.wiring.outlets[sent.outlet as usize].terms != u32::MAX
            {
                self.set_one_aside(at)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn set_one_aside(&mut self, at: usize) -> Result<(), Failure> {
        let (now, sent) = (self.agenda.now, &self.room.sent[at]);
        let outlet = self.wiring.outlets[sent.outlet as usize];
        let (sender, arrival) =
            (self.wiring.ranks[sent.sender.0 as usize], now.delayed(sent.delay));

        if let Some(terms) = self.wiring.terms.get(outlet.terms as usize) {
            self.check(terms, now, sent.delay)?;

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
                self.for_neighbours.push((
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

    #[inline(always)]
    fn post_fresh_mail(&mut self, first: usize) {
        for at in (first..self.room.sent.len()).rev() {
            let sent = &self.room.sent[at];
            if sent.delay == Span::ZERO {
                for inlet in self.wiring.inlets[self.wiring.outlets[sent.outlet as usize].inlets()]
                    .iter()
                    .rev()
                {
                    post(
                        &mut self.agenda,
                        &mut self.room,
                        &mut self.receivers,
                        inlet.slot,
                        inlet.port,
                        at,
                    );
                }
            }
        }
    }

    /// Turns the fresh mail into letters too, which come after their senders' earlier ones.
    #[inline(never)]
    fn translate_fresh_mail(&mut self) {
        let (arrival, letters) = (self.agenda.now, &mut self.agenda.arriving);
        for sent in self.room.sent.iter().filter(|sent| sent.delay == Span::ZERO) {
            self.current = sent.sender.0;
            let sender = self.wiring.ranks[sent.sender.0 as usize];
            for (inlet, message) in
                self.wiring.copies(self.wiring.outlets[sent.outlet as usize], &sent.message)
            {
                let letter = Letter {
                    sender,
                    receiver: self.wiring.ranks[inlet.slot as usize],
                    port: inlet.port,
                    arrival,
                    message,
                };
                letters.push(Waiting {
                    letter,
                    slot: inlet.slot,
                    serial: (1 << 63) + letters.len() as u64,
                });
            }
        }
    }

    #[inline(never)]
    fn sort_letters(&mut self) {
        self.agenda
            .arriving
            .sort_unstable_by_key(|waiting| (waiting.letter.sender, waiting.serial));
    }

    /// Posts the sorted letters, or only those whose senders come after this one.
    #[inline]
    fn post_letters(&mut self, after: Option<Rank>) {
        while let Some(Waiting { letter, slot, .. }) =
            self.agenda.arriving.pop_if(|waiting| Some(waiting.letter.sender) > after)
        {
            let at = self.room.sent.len();
            self.room.sent.push(Sent {
                sender: letter.sender,
                outlet: 0,
                delay: Span::ZERO,
                message: letter.message,
            });
            post(&mut self.agenda, &mut self.room, &mut self.receivers, slot, letter.port, at);
        }
    }

    #[inline(always)]
    fn transition(&mut self) {
        let mut confluent = 0;
        for at in 0..self.agenda.imminent.len() {
            let index = self.agenda.imminent[at];
            self.current = index;
            let slot = &mut self.agenda.slots[index as usize];
            let wake = if slot.mailbox.is_empty() {
                slot.model.internal()
            } else {
                confluent += 1;
                slot.model.confluent(self.room.bag(std::mem::take(&mut slot.mailbox)))
            };
            self.agenda.reschedule(index, wake);
        }
        for &index in self.receivers.iter().rev() {
            self.current = index;
            let slot = &mut self.agenda.slots[index as usize];
            let wake = slot.model.external(
                self.agenda.now.time - slot.last,
                self.room.bag(std::mem::take(&mut slot.mailbox)),
            );
            self.agenda.reschedule(index, wake);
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
        self.looping.extend(
            self.agenda
                .arriving
                .iter()
                .flat_map(|waiting| [waiting.letter.sender, waiting.letter.receiver]),
        );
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

#[inline(always)]
fn post<M>(
    agenda: &mut Agenda<M>,
    room: &mut Mailroom<M>,
    receivers: &mut Vec<u32>,
    index: u32,
    port: InPort,
    sent: usize,
) {
    let slot = &mut agenda.slots[index as usize];
    if slot.mailbox.is_empty() && slot.next != agenda.now {
        receivers.push(index);
    }
    room.post(&mut slot.mailbox, port, sent);
}
