//! Answers grants on behalf of a simulator that offers only `ToCoordinator`.

use std::collections::BTreeMap;

use supplyline_models::hosting::Sent;
use supplyline_models::{Message, Moment, Rank, Span};
use supplyline_orb::Error;
use supplyline_orb::schema::Wire;
use supplyline_orb::schema::methods::to_coordinator;
use supplyline_simulator::wire::{self, Body};
use supplyline_simulator::{Answer, Failure, Grant, Letter, Order, Outcome, Parcel, Report, Run};

use super::hosted::{Hosted, confirmed};
use super::roster::Simulator;
use super::routing::Routing;
use crate::RunError;
use crate::director::parcels;

/// A report goes out after this many cycles, to feed other blocks and to show progress.
const STINT: usize = 64;

/// What went wrong, before it is known whom to blame.
enum Trouble {
    Call(Error),
    Model(Failure),
}

impl<E: Into<Error>> From<E> for Trouble {
    fn from(error: E) -> Self {
        Self::Call(error.into())
    }
}

/// Plays a block's part towards the conductor, and the coordinator's towards a plain simulator.
///
/// 1. Mail is held here until its moment, since the simulator knows nothing of dates.
/// 2. The next moment is the earlier of the simulator's tN and the first held mail.
/// 3. Once no earlier mail can come, the moment is *opened* with `setGlobalAndSendOutput`. That holds
///    for `until` itself too, whose output makes the offer. So the clock never goes back, and no
///    output is asked for that might not be sent.
/// 4. Once no more mail can come for it either, it is *closed* with `applyDeltaFunc` and `tN`.
pub(super) struct Adaptor<'a, M> {
    simulator: &'a Simulator,
    routing: Routing<'a, M>,
    /// The atomic that the simulator brought. Ours keep their own tally, and check their own steps.
    brought: Option<Rank>,
    run: Run,
    clock: Moment,
    next_event: Moment,
    held: BTreeMap<Moment, Vec<Letter<M>>>,
    backlog: usize,
    /// The output of the moment that is open.
    open: Option<Vec<Letter<M>>>,
    tally: Outcome<M>,
}

impl<'a, M: Message + Wire> Adaptor<'a, M> {
    pub async fn start(
        simulator: &'a Simulator,
        routing: Routing<'a, M>,
        brought: Option<Rank>,
        run: Run,
    ) -> Result<Self, RunError> {
        let (clock, tally) = (Moment::START, std::iter::empty().collect());
        let mut adaptor = Self {
            simulator,
            routing,
            brought,
            run,
            clock,
            next_event: clock,
            held: BTreeMap::new(),
            backlog: 0,
            open: None,
            tally,
        };
        match adaptor.begin().await {
            Ok(()) => Ok(adaptor),
            Err(trouble) => Err(adaptor.explain(trouble).await),
        }
    }

    pub async fn obey(&mut self, order: Order<Body>) -> Result<Answer<M, Body>, RunError> {
        let host = Hosted(self.simulator);
        Ok(match (order, self.brought) {
            (Order::Advance(grant), _) => match self.carry_out(grant).await {
                Ok(report) => Answer::Report(report),
                Err(trouble) => return Err(self.explain(trouble).await),
            },
            (Order::Hear(before), None) => Answer::Heard(host.hear(before).await?),
            (Order::Finish, None) => Answer::Finished(host.finish().await?),
            (Order::Save, None) => {
                let mut snapshot = host.save().await?;
                snapshot.enclose(self.held.values().flatten().cloned());
                Answer::Saved(snapshot)
            }
            (Order::Hear(before), Some(_)) => Answer::Heard(
                self.tally.observed.extract_if(.., |letter| letter.arrival.time < before).collect(),
            ),
            (Order::Finish, Some(_)) => Answer::Finished(self.tally.clone()),
            (Order::Save, Some(rank)) => {
                return Err(RunError::CannotSave(self.routing.flat.name(rank)));
            }
        })
    }

    async fn begin(&mut self) -> Result<(), Trouble> {
        if self.brought.is_some() {
            confirmed(
                self.simulator
                    .object
                    .call(to_coordinator::START, |_| Ok(()))
                    .await?
                    .results()?
                    .get_ok(),
                "start",
            )?;
        }
        self.ask_next_event().await
    }

    async fn carry_out(&mut self, grant: Grant<Body>) -> Result<Report<Body>, Trouble> {
        grant.mail.iter().try_for_each(|body| self.hold(body))?;
        let end = Moment::at(self.run.end);
        let mut outgoing = Vec::new();
        for _ in 0..STINT {
            let now = self.next_moment();
            if now >= grant.until.min(end) {
                break;
            }
            let output = self.output_at(now).await?;
            if grant.taken != Some(now) {
                outgoing.extend(output);
            }
            self.close_moment().await?;
        }
        let (next, mut offer) = (self.next_moment(), None);
        if grant.wants_offer && next <= grant.until && next < end {
            let output = self.output_at(next).await?;
            offer = Some(self.pack(output.clone())?);
            self.open = Some(output);
        }
        Ok(Report {
            next,
            mail: self.pack(outgoing)?,
            offer,
            promises: Vec::new(),
            backlog: self.backlog,
        })
    }

    fn next_moment(&self) -> Moment {
        self.held
            .first_key_value()
            .map_or(self.next_event, |(&arrival, _)| arrival.min(self.next_event))
    }

    fn hold(&mut self, body: &Body) -> Result<(), Trouble> {
        let Body::Mail(mail) = body else {
            return Err(Error::Malformed(
                "mail for a plain simulator must pass through the coordinator".into(),
            )
            .into());
        };
        for letter in wire::unpack(mail)? {
            if letter.arrival < self.clock {
                let reason =
                    format!("simulator `{}` was let past that moment", self.simulator.name);
                return Err(Trouble::Model(Failure::Undeliverable {
                    arrival: letter.arrival,
                    reason,
                }));
            }
            self.backlog += 1;
            self.held.entry(letter.arrival).or_default().push(letter);
        }
        Ok(())
    }

    fn pack(&self, letters: Vec<Letter<M>>) -> Result<Vec<Parcel<Body>>, Error> {
        wire::wrap(parcels(self.routing.split, letters), |_, mail| Body::Mail(mail))
    }

    /// Opens the moment unless it is open already, and takes its letters for other blocks.
    async fn output_at(&mut self, now: Moment) -> Result<Vec<Letter<M>>, Trouble> {
        if let Some(output) = self.open.take() {
            return Ok(output);
        }
        self.clock = now;
        if let Some(rank) =
            self.brought.filter(|_| now.step >= self.run.steps_allowed(self.routing.flat))
        {
            return Err(Trouble::Model(Failure::Loop {
                moment: now,
                models: vec![self.routing.flat.name(rank)],
            }));
        }
        let call =
            self.simulator.object.call(to_coordinator::SET_GLOBAL_AND_SEND_OUTPUT, |params| {
                wire::write_moment(now, params.init_now());
                Ok(())
            });
        let (reply, mut letters) = (call.await?, Vec::new());
        for content in reply.results()?.get_message()? {
            let sender = self.brought.unwrap_or(Rank(content.get_sender()));
            if now != self.next_event || !self.routing.hosts(sender) {
                return Err(Error::Raised("it sent output that was not due".into()).into());
            }
            let sent = Sent {
                sender,
                outlet: content.get_port(),
                delay: Span(content.get_delay()),
                message: M::read(content.get_value())?,
            };
            self.routing.address(now, &sent, &mut letters).map_err(Trouble::Model)?;
        }
        let observed = letters.extract_if(.., |letter| letter.receiver == Rank::OBSERVER);
        self.tally.observed.extend(
            observed.filter(|letter| self.brought.is_some() && letter.arrival.time < self.run.end),
        );
        Ok(letters)
    }

    async fn close_moment(&mut self) -> Result<(), Trouble> {
        let mut bag = self.held.remove(&self.clock).unwrap_or_default();
        self.backlog -= bag.len();
        // The sort is stable, which keeps each sender's letters in the order of sending.
        bag.sort_by_key(|letter| letter.sender);
        self.tally.internal += u64::from(self.clock == self.next_event);
        self.tally.external += u64::from(!bag.is_empty());
        let call = self.simulator.object.call(to_coordinator::APPLY_DELTA_FUNC, |params| {
            let mut message = params.init_message(bag.len() as u32);
            for (at, letter) in (0..).zip(&bag) {
                let mut content = message.reborrow().get(at);
                content.set_sender(letter.sender.0);
                content.set_receiver(letter.receiver.0);
                content.set_port(letter.port.0);
                letter.message.write(content.init_value())?;
            }
            Ok(())
        });
        confirmed(call.await?.results()?.get_ok(), "applyDeltaFunc")?;
        self.ask_next_event().await?;
        if self.next_event <= self.clock {
            return Err(Error::Raised(format!(
                "its next event, at {}, is not in the future",
                self.next_event
            ))
            .into());
        }
        Ok(())
    }

    async fn ask_next_event(&mut self) -> Result<(), Trouble> {
        let reply = self.simulator.object.call(to_coordinator::T_N, |_| Ok(())).await?;
        self.next_event = wire::read_moment(reply.results()?.get_next()?);
        Ok(())
    }

    async fn explain(&self, trouble: Trouble) -> RunError {
        match (trouble, self.brought) {
            (Trouble::Model(failure), _) => failure.into(),
            (Trouble::Call(Error::Raised(reason)), Some(rank)) => {
                Failure::Model { model: self.routing.flat.name(rank), moment: self.clock, reason }
                    .into()
            }
            (Trouble::Call(error), Some(_)) => self.simulator.blame(error),
            (Trouble::Call(error), None) => Hosted(self.simulator).explain(error).await,
        }
    }
}
