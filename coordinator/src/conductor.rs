//! Time management, as a state machine.

use supplyline_models::{Moment, Span, Time};
use supplyline_simulator::{Grant, Parcel, Report};

use crate::Placement;
use crate::lookahead::Lookahead;

/// A block that nothing else holds back pauses while a receiver has this many letters to get through.
const BACKLOG: usize = 1 << 17;

struct Member<B> {
    busy: bool,
    started: bool,
    reported: bool,
    next: Moment,
    /// No output that it has yet to report leaves before this, unless more mail comes.
    silent_until: Moment,
    offer: Option<Vec<Parcel<B>>>,
    taken: Option<Moment>,
    /// The earliest arrival that its promises allow, for each block.
    promises: Vec<Moment>,
    mail: Vec<B>,
    first_arrival: Moment,
    letters: usize,
    backlog: usize,
}

/// Decides how far each block may run, and passes on their mail. `B` is the body of a parcel.
///
/// 1. A block's next output is no earlier than its next moment, or the step after mail reaches it.
/// 2. Mail on a link arrives no earlier than that output plus the link's least delay, and no earlier
///    than the sender's promises allow. The least of these over a block's incoming links is its
///    *bound*. Rules 1 and 2 are applied in turn until nothing changes.
/// 3. A block whose bound has reached its next moment will certainly send what it offered for that
///    moment, so the offer is taken and delivered. This is what moves a lock-step cycle on.
/// 4. Each idle block with work before its bound is granted leave to run up to it. A grant covers at
///    most half the lookahead of the block's tightest cycle, so that the others on it run meanwhile.
///
/// A driver calls [`grants`](Self::grants), has each carried out, and hands each
/// [`report`](Self::report) back as it comes, until the conductor [`is_done`](Self::is_done).
pub struct Conductor<B> {
    members: Vec<Member<B>>,
    lookahead: Lookahead,
    end: Moment,
    bounds: Vec<Moment>,
}

impl<B> Conductor<B> {
    /// A conductor for one run, which covers the instants before `end`.
    pub fn new(placement: &Placement, end: Time) -> Self {
        let blocks = placement.split().blocks();
        let member = |_| Member {
            busy: false,
            started: false,
            reported: false,
            next: Moment::START,
            silent_until: Moment::START,
            offer: None,
            taken: None,
            promises: vec![Moment::START; blocks],
            mail: Vec::new(),
            first_arrival: Moment::NEVER,
            letters: 0,
            backlog: 0,
        };
        Self {
            members: (0..blocks).map(member).collect(),
            lookahead: placement.lookahead.clone(),
            end: Moment::at(end),
            bounds: vec![Moment::START; blocks],
        }
    }

    /// Moves the end. Blocks that have passed it stay where they are.
    pub(crate) fn set_end(&mut self, end: Time) {
        self.end = Moment::at(end);
    }

    /// Ends the run as soon as it can be saved, which is when every offer that was taken has been run.
    pub(crate) fn halt(&mut self) {
        let taken = self.members.iter().filter_map(|member| member.taken).max();
        self.end = self.end.min(taken.map_or(Moment::START, Moment::next_step));
    }

    pub(crate) fn has_started(&self) -> bool {
        self.members.iter().all(|member| member.reported)
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.members.iter().all(|member| !member.busy)
    }

    /// The instant of the earliest work that is left, even if it lies beyond the end.
    pub(crate) fn next_event(&self) -> Time {
        self.members
            .iter()
            .map(|member| member.next.min(member.first_arrival).time)
            .fold(Time::NEVER, Time::min)
    }

    /// The grants that can go out now, each with its block, which is busy until it reports.
    pub fn grants(&mut self) -> Vec<(usize, Grant<B>)> {
        self.find_bounds();
        while self.take_offers() {
            self.find_bounds();
        }
        let ending = self.time() >= self.end.time && self.is_idle();
        let mut ready: Vec<usize> =
            (0..self.members.len()).filter(|&block| self.is_ready(block, ending)).collect();
        // The blocks that are furthest behind go first, so that they count as busy for their senders.
        ready.sort_by_key(|&block| self.members[block].next.min(self.members[block].first_arrival));
        let mut grants = Vec::new();
        for block in ready {
            if !self.swamps(block) {
                grants.push((block, self.grant(block)));
            }
        }
        grants
    }

    /// Takes a block's answer to its grant. Every block that the report names must exist.
    pub fn report(&mut self, block: usize, report: Report<B>) {
        let member = &mut self.members[block];
        let spoken = member.taken == Some(report.next);
        (member.busy, member.reported) = (false, true);
        member.next = report.next;
        member.silent_until = if spoken { report.next.next_step() } else { report.next };
        member.offer = report.offer.filter(|_| !spoken);
        member.backlog = report.backlog;
        for (to, arrival) in report.promises {
            member.promises[to] = arrival;
        }
        self.deliver(report.mail);
    }

    /// Whether every block has reached the end and holds all its mail.
    pub fn is_done(&self) -> bool {
        self.members.iter().all(|member| {
            member.started && !member.busy && member.mail.is_empty() && member.next >= self.end
        })
    }

    /// The instant that the slowest block has reached.
    pub fn time(&self) -> Time {
        self.next_event().min(self.end.time)
    }

    pub(crate) fn deliver(&mut self, parcels: Vec<Parcel<B>>) {
        for parcel in parcels {
            let member = &mut self.members[parcel.to];
            member.first_arrival = member.first_arrival.min(parcel.earliest);
            member.letters += parcel.letters;
            member.mail.push(parcel.body);
        }
    }

    fn find_bounds(&mut self) {
        self.bounds.fill(Moment::NEVER);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for link in &self.lookahead.links {
                let sender = &self.members[link.from];
                let departure = sender
                    .silent_until
                    .min(sender.first_arrival.min(self.bounds[link.from]).next_step());
                let arrival = link.arrival(departure, sender.promises[link.to]);
                if arrival < self.bounds[link.to] {
                    self.bounds[link.to] = arrival;
                    changed = true;
                }
            }
        }
    }

    fn take_offers(&mut self) -> bool {
        let mut any = false;
        for block in 0..self.members.len() {
            let member = &mut self.members[block];
            let certain = member.next <= self.bounds[block].min(member.first_arrival)
                && member.next < self.end;
            if let Some(offer) = member.offer.take_if(|_| certain) {
                member.taken = Some(member.next);
                member.silent_until = member.next.next_step();
                self.deliver(offer);
                any = true;
            }
        }
        any
    }

    fn is_ready(&self, block: usize, ending: bool) -> bool {
        let (member, bound) = (&self.members[block], self.bounds[block]);
        let has_work = member.next.min(member.first_arrival) < bound.min(self.end);
        let owes_offer = self.lookahead.in_lock_step[block]
            && member.next == bound
            && bound < self.end
            && member.taken != Some(bound);
        !member.busy
            && (!member.started || has_work || owes_offer || (ending && !member.mail.is_empty()))
    }

    /// Whether a block should wait for a receiver that is at work but far behind. Only a block on no
    /// cycle with that receiver can get far ahead.
    fn swamps(&self, block: usize) -> bool {
        self.lookahead.links.iter().filter(|link| link.from == block).any(|link| {
            let receiver = &self.members[link.to];
            receiver.busy
                && receiver.backlog + receiver.letters > BACKLOG
                && self.lookahead.distance[link.to][block] == Span::NEVER
        })
    }

    fn grant(&mut self, block: usize) -> Grant<B> {
        let member = &mut self.members[block];
        let mut until = self.bounds[block].min(self.end);
        member.next = member.next.min(member.first_arrival);
        match self.lookahead.distance[block][block] {
            _ if !member.started => until = Moment::START,
            Span::ZERO | Span::NEVER => {}
            Span(cycle) => {
                until = until.min(Moment::at(member.next.time + Span(cycle.div_ceil(2))))
            }
        }
        (member.busy, member.started, member.offer) = (true, true, None);
        member.silent_until = member.silent_until.min(member.first_arrival.next_step());
        member.first_arrival = Moment::NEVER;
        member.backlog += std::mem::take(&mut member.letters);
        Grant {
            until,
            mail: std::mem::take(&mut member.mail),
            taken: member.taken,
            wants_offer: self.lookahead.in_lock_step[block],
        }
    }
}
