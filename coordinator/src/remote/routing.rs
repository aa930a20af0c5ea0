//! Sorts the output of a plain simulator along the model's routes, as a kernel does for its own.

use supplyline_models::hosting::{Sent, Translation};
use supplyline_models::{Flat, Message, ModelBase, Moment, OutPort, Rank, attempt};
use supplyline_simulator::{Failure, Letter, Split};

pub(super) struct Routing<'a, M> {
    pub flat: &'a Flat,
    pub split: &'a Split,
    block: usize,
    translations: Vec<Translation<M>>,
}

impl<'a, M: Message> Routing<'a, M> {
    pub fn new(
        flat: &'a Flat,
        base: &ModelBase<M>,
        split: &'a Split,
        block: usize,
    ) -> Result<Self, Failure> {
        let translations = base.translations(flat).map_err(|error| Failure::Build {
            model: "a coupling".into(),
            reason: error.to_string(),
        })?;
        Ok(Self { flat, split, block, translations })
    }

    pub fn hosts(&self, rank: Rank) -> bool {
        (rank.0 as usize) < self.flat.len() && self.split.host(rank) == self.block
    }

    /// Adds a letter for each place outside the block that a hosted atomic's message goes to.
    pub fn address(
        &self,
        now: Moment,
        sent: &Sent<M>,
        letters: &mut Vec<Letter<M>>,
    ) -> Result<(), Failure> {
        let model = || self.flat.name(sent.sender);
        let fault = |reason| Failure::Model { model: model(), moment: now, reason };
        let Some(output) = self.flat.ports(sent.sender).outputs().get(sent.outlet as usize) else {
            return Err(fault(format!(
                "it sent on output {}, which it did not declare",
                sent.outlet
            )));
        };
        if sent.delay < output.least_delay {
            let port = output.name.to_string();
            return Err(Failure::BrokenLookahead {
                model: model(),
                port,
                moment: now,
                delay: sent.delay,
                least: output.least_delay,
            });
        }
        for route in self
            .flat
            .routes(sent.sender, OutPort(sent.outlet))
            .iter()
            .filter(|route| !self.hosts(route.receiver))
        {
            let message = match route.translation() {
                Some(index) => attempt(|| self.translations[index](&sent.message))
                    .map_err(|error| fault(error.to_string()))?,
                None => sent.message.clone(),
            };
            letters.push(Letter {
                sender: sent.sender,
                receiver: route.receiver,
                port: route.port,
                arrival: now.delayed(sent.delay),
                message,
            });
        }
        Ok(())
    }
}
