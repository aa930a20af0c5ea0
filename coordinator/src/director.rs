//! The life of one run, as a state machine.

use std::collections::BTreeMap;
use std::sync::Arc;

use supplyline_models::{Message, Moment, Time};
use supplyline_simulator::{Answer, Letter, Order, Outcome, Parcel, Snapshot, Split};

use crate::{Conductor, Course, Pilot, Placement, RunError, Stop};

/// A run that is rolled back this often without getting further is given up.
const MOST_SETBACKS: u32 = 8;

/// What a driver must do next.
#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "it is never stored")]
pub enum Step<M, B> {
    /// Find hosts, [`seat`](Director::seat) them and have them build their blocks.
    Seat,
    /// Send each order to its block, and hand in an answer. If none is awaited, just step again.
    Orders(Vec<(usize, Order<B>)>),
    /// Hand in an answer if one comes, and step again in a while.
    Paused,
    /// The run is over.
    Done(Outcome<M>),
}

/// The blocks of one placement, from their building to the end of the run or their loss.
struct Seating<M, B> {
    conductor: Conductor<B>,
    split: Split,
    can_save: bool,
    halted: bool,
    /// The answers to an order that went to every block, while some are awaited.
    answers: Option<Vec<Answer<M, B>>>,
}

/// Takes a run through its legs, snapshots and changes of hosts. `B` is the body of a parcel.
///
/// 1. Blocks are *seated*: built from the last snapshot, or from the start, and given again the mail
///    that has come from outside since. Each seating has a new *epoch*, and answers from any other
///    are ignored.
/// 2. A [`Conductor`] runs them to the end of the pilot's leg, where the pilot plans the next.
/// 3. To save, the conductor halts the blocks where they are, and their states are merged.
/// 4. When hosts come or resign, the run is saved and seated anew. When one is lost, it is seated
///    anew at once.
pub struct Director<M, B> {
    end: Time,
    pack: fn(Vec<Letter<M>>) -> Result<B, RunError>,
    seating: Option<Seating<M, B>>,
    epoch: u64,
    snapshot: Option<Arc<Snapshot<M>>>,
    inputs: Vec<Letter<M>>,
    /// The end of the present leg.
    stop: Time,
    listens: bool,
    /// The pilot has been told all that arrived before this, and must not hear it again.
    told_until: Time,
    heard: Vec<Letter<M>>,
    saving: bool,
    regrouping: bool,
    paused: bool,
    time: Time,
    /// The furthest that it had got at any rollback, and the rollbacks since it got there.
    setbacks: (Time, u32),
}

impl<M: Message, B> Director<M, B> {
    /// A director for the instants before `end`. `pack` makes a parcel's body of mail from outside.
    pub fn new(
        end: Time,
        from: Option<Arc<Snapshot<M>>>,
        pack: fn(Vec<Letter<M>>) -> Result<B, RunError>,
    ) -> Self {
        Self {
            end,
            pack,
            seating: None,
            epoch: 0,
            snapshot: from,
            inputs: Vec::new(),
            stop: Time::START,
            listens: false,
            told_until: Time::START,
            heard: Vec::new(),
            saving: false,
            regrouping: false,
            paused: false,
            time: Time::START,
            setbacks: (Time::START, 0),
        }
    }

    /// Starts a new epoch on this placement, and returns it. Its blocks must be built from
    /// [`snapshot`](Self::snapshot) before they get orders.
    pub fn seat(&mut self, placement: &Placement, can_save: bool) -> Result<u64, RunError> {
        let (conductor, split) = (Conductor::new(placement, self.stop), placement.split().clone());
        self.seating = Some(Seating { conductor, split, can_save, halted: false, answers: None });
        (self.epoch, self.regrouping) = (self.epoch + 1, false);
        self.post(self.inputs.clone())?;
        Ok(self.epoch)
    }

    /// What a rollback returns to, unless that is the start.
    pub fn snapshot(&self) -> Option<&Arc<Snapshot<M>>> {
        self.snapshot.as_ref()
    }

    /// How far the slowest model has got.
    pub fn time(&self) -> Time {
        self.time
    }

    /// Holds back new work, or lets it go again. A snapshot is still taken.
    pub fn pause(&mut self, paused: bool) {
        self.paused = paused;
    }

    /// Asks for a new seating that loses no work. False if these blocks cannot be saved.
    pub fn regroup(&mut self) -> bool {
        self.regrouping = self.seating.as_ref().is_none_or(|seating| seating.can_save);
        self.regrouping
    }

    /// Gives up the seating because of `loss`, unless that has happened too often.
    pub fn roll_back(&mut self, loss: RunError) -> Result<(), RunError> {
        self.seating = None;
        let (furthest, times) = self.setbacks;
        self.setbacks = if self.time > furthest { (self.time, 1) } else { (furthest, times + 1) };
        match self.setbacks.1 {
            ..MOST_SETBACKS => Ok(()),
            times => Err(RunError::Setbacks { times, last: Box::new(loss) }),
        }
    }

    /// Takes a block's answer to an order of this epoch.
    pub fn answer(&mut self, epoch: u64, block: usize, answer: Answer<M, B>) {
        let Some(seating) = self.seating.as_mut().filter(|_| epoch == self.epoch) else { return };
        match (answer, &mut seating.answers) {
            (Answer::Report(report), _) => seating.conductor.report(block, report),
            (answer, Some(answers)) => answers.push(answer),
            (_, None) => {}
        }
    }

    /// Takes a model's failure to save as its block's answer, if the snapshot was only for regrouping.
    /// The run then goes on as it is seated. False if the failure must end it.
    pub fn forgo_snapshot(&mut self) -> bool {
        let is_spare = !self.saving;
        let Some(Seating { halted: true, answers: Some(answers), can_save, .. }) =
            self.seating.as_mut().filter(|_| is_spare)
        else {
            return false;
        };
        answers.push(Answer::Saved(Snapshot::default()));
        (*can_save, self.regrouping) = (false, false);
        true
    }

    /// Says what to do next, having asked the pilot.
    pub fn step(&mut self, pilot: &mut dyn Pilot<M>) -> Result<Step<M, B>, RunError> {
        let Some(seating) = &mut self.seating else { return Ok(Step::Seat) };
        let blocks = seating.split.blocks();
        if let Some(answers) = seating.answers.take_if(|answers| answers.len() == blocks) {
            return self.conclude(answers, pilot);
        }
        if seating.answers.is_some() {
            return Ok(Step::Orders(Vec::new()));
        }
        if seating.conductor.has_started() {
            self.time = seating.conductor.next_event().min(self.stop);
            match pilot.progress(self.time) {
                Course::Ahead => {}
                Course::Save => self.saving = seating.can_save,
                Course::Cancel => return Err(RunError::Cancelled),
            }
            if (self.saving || self.regrouping) && !std::mem::replace(&mut seating.halted, true) {
                seating.conductor.halt();
            }
            if self.paused && !seating.halted {
                return Ok(Step::Paused);
            }
        }
        if !seating.conductor.is_done() {
            let grants = seating.conductor.grants();
            if seating.conductor.is_idle() {
                return Err(RunError::Stalled);
            }
            return Ok(Step::Orders(
                grants.into_iter().map(|(block, grant)| (block, Order::Advance(grant))).collect(),
            ));
        }
        let stop = self.stop;
        let order: &dyn Fn() -> Order<B> = match () {
            _ if seating.halted => &|| Order::Save,
            _ if stop >= self.end => &|| Order::Finish,
            _ if self.listens && self.told_until < stop => &|| Order::Hear(stop),
            _ => {
                let next = seating.conductor.next_event();
                return self.plan_leg(next, pilot).map(|()| Step::Orders(Vec::new()));
            }
        };
        seating.answers = Some(Vec::new());
        Ok(Step::Orders((0..blocks).map(|block| (block, order())).collect()))
    }

    fn plan_leg(&mut self, next: Time, pilot: &mut dyn Pilot<M>) -> Result<(), RunError> {
        let leg = pilot.leg(Stop { time: self.stop, next, heard: std::mem::take(&mut self.heard) });
        (self.stop, self.listens) = (leg.until.max(self.stop).min(self.end), leg.listens);
        self.seating.iter_mut().for_each(|seating| seating.conductor.set_end(self.stop));
        self.inputs.extend(leg.mail.iter().cloned());
        self.post(leg.mail)
    }

    fn post(&mut self, letters: Vec<Letter<M>>) -> Result<(), RunError> {
        let Some(seating) = &mut self.seating else { return Ok(()) };
        for Parcel { to, earliest, letters, body } in parcels(&seating.split, letters) {
            seating.conductor.deliver(vec![Parcel {
                to,
                earliest,
                letters,
                body: (self.pack)(body)?,
            }]);
        }
        Ok(())
    }

    /// Merges the answers of all blocks to one order.
    fn conclude(
        &mut self,
        answers: Vec<Answer<M, B>>,
        pilot: &mut dyn Pilot<M>,
    ) -> Result<Step<M, B>, RunError> {
        let (mut heard, mut snapshots, mut outcomes) = (Vec::new(), Vec::new(), Vec::new());
        for answer in answers {
            match answer {
                Answer::Heard(letters) => heard.extend(letters),
                Answer::Saved(snapshot) => snapshots.push(snapshot),
                Answer::Finished(outcome) => outcomes.push(outcome),
                Answer::Report(_) => {}
            }
        }
        let is_news = |letter: &Letter<M>| letter.arrival.time >= self.told_until;
        if !outcomes.is_empty() {
            let mut outcome: Outcome<M> = outcomes.into_iter().collect();
            outcome.observed.retain(is_news);
            outcome.observed.splice(..0, self.heard.drain(..));
            return Ok(Step::Done(outcome));
        }
        if snapshots.is_empty() {
            heard.retain(is_news);
            heard.sort_by_key(|letter| (letter.arrival, letter.sender));
            (self.heard, self.told_until) = (heard, self.stop);
            return Ok(Step::Orders(Vec::new()));
        }
        self.saving = false;
        if self.seating.as_ref().is_some_and(|seating| seating.can_save) {
            self.inputs.clear();
            self.snapshot = Some(Arc::new(snapshots.into_iter().collect()));
            if pilot.saved(self.snapshot.as_ref()).is_break() {
                return Err(RunError::Cancelled);
            }
        }
        self.seating.take_if(|_| self.regrouping);
        if let Some(seating) = &mut self.seating {
            seating.halted = false;
            seating.conductor.set_end(self.stop);
        }
        Ok(Step::Orders(Vec::new()))
    }
}

/// One parcel for each block that any of the letters are for.
pub(crate) fn parcels<M>(split: &Split, letters: Vec<Letter<M>>) -> Vec<Parcel<Vec<Letter<M>>>> {
    let mut parcels = BTreeMap::new();
    for letter in letters {
        let to = split.host(letter.receiver);
        let parcel = parcels.entry(to).or_insert(Parcel {
            to,
            earliest: Moment::NEVER,
            letters: 0,
            body: Vec::new(),
        });
        parcel.earliest = parcel.earliest.min(letter.arrival);
        parcel.letters += 1;
        parcel.body.push(letter);
    }
    parcels.into_values().collect()
}
