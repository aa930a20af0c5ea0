//! One replication, a step at a time.

use std::sync::Arc;

use supplyline_models::{Flat, ModelBase, Moment, Span, Time};
use supplyline_simulator::{Block, Failure, Grant, Letter, Run, Snapshot, Split};
use supplyline_supply_chain::{
    DAY, Message, Problem, Replications, Results, Scenario, StockLevel, days,
};

use super::Error;

/// What a session and its forks share.
struct Setting {
    scenario: Scenario,
    flat: Arc<Flat>,
    base: ModelBase<Message>,
}

impl Setting {
    fn block(&self, from: Option<&Snapshot<Message>>) -> Result<Block<Message>, Failure> {
        let run =
            Run::new(self.scenario.horizon(), self.scenario.seeds().next().unwrap_or_default());
        Block::starting(Arc::clone(&self.flat), &self.base, &Split::whole(), 0, run, from)
    }
}

/// A run that stands at the start of an instant, and moves when it is told to.
///
/// Once a model has failed, every call returns that failure.
pub struct Session {
    setting: Arc<Setting>,
    block: Result<Block<Message>, Error>,
    now: Time,
    orders: u32,
}

impl Session {
    pub(super) fn start(
        scenario: Scenario,
        flat: Arc<Flat>,
        base: ModelBase<Message>,
    ) -> Result<Self, Error> {
        let setting = Arc::new(Setting { scenario, flat, base });
        Ok(Self {
            block: Ok(setting.block(None).map_err(Error::of_failure)?),
            setting,
            now: Time::START,
            orders: 0,
        })
    }

    /// Days since the start. Everything before this has happened.
    pub fn day(&self) -> f64 {
        days(self.now - Time::START)
    }

    /// Runs up to, not including, this day, or to the horizon if that comes first.
    pub fn advance_to(&mut self, day: f64) -> Result<(), Error> {
        let until = Time::START + Span::nearest(day * DAY.0 as f64);
        // A step ends one tick after the day that it returns.
        if day.is_nan() || day < 0.0 || until + Span(1) < self.now {
            return Err(Problem::new(format!(
                "the run is at day {}, and cannot go to day {day}",
                self.day()
            ))
            .into());
        }
        self.run_until(until)
    }

    /// Runs the next instant at which anything happens, and returns its day, unless none is left.
    pub fn step(&mut self) -> Result<Option<f64>, Error> {
        let next = self.with_block(|block| Ok(block.next_moment().time))?;
        self.run_until(next + Span(1))?;
        Ok((next < self.setting.scenario.horizon()).then(|| days(next - Time::START)))
    }

    /// Has a customer place an order at the present instant, and returns its name in the log. The
    /// scenario must have the customer buy that product, if only in a `demand` row with a quantity of 0.
    pub fn order(&mut self, customer: &str, product: &str, quantity: f64) -> Result<String, Error> {
        let Setting { scenario, flat, .. } = &*self.setting;
        let order = scenario.outside_order(self.orders + 1, customer, product, quantity)?;
        let (model, port, phase) = order.address;
        let receiver = flat
            .find(&model)
            .filter(|_| self.now < scenario.horizon())
            .ok_or_else(|| Problem::new("the run has reached its horizon"))?;
        let letter = Letter {
            sender: receiver,
            receiver,
            port,
            arrival: Moment::opening(self.now, phase),
            message: order.message,
        };
        self.with_block(|block| block.advance(grant(Time::START, vec![letter])))?;
        self.orders += 1;
        Ok(order.name)
    }

    /// How a stock point stands. An [order](Self::order) shows only once a step has run its instant.
    pub fn stock(&mut self, site: &str, product: &str) -> Result<StockLevel, Error> {
        let Setting { scenario, flat, .. } = &*self.setting;
        let block = self.block.as_mut().map_err(|error| error.clone())?;
        Ok(scenario
            .stock_level(site, product, |model| Some(block.component(flat.find(model)?)?.save()))?)
    }

    /// A copy that goes its own way, with the same random numbers ahead of it. Each activity is
    /// copied by its [serde form](crate::Activity). If that fails, this session can still go on.
    pub fn fork(&mut self) -> Result<Self, Error> {
        let setting = Arc::clone(&self.setting);
        let saved = self.block.as_mut().map_err(|error| error.clone())?.save();
        let block =
            saved.and_then(|saved| setting.block(Some(&saved))).map_err(Error::of_failure)?;
        Ok(Self { setting, block: Ok(block), now: self.now, orders: self.orders })
    }

    /// Runs to the horizon, and returns the results with their [log](Results::log).
    pub fn finish(mut self) -> Result<Results, Error> {
        self.run_until(Time::NEVER)?;
        let (outcome, mut replications) =
            (self.with_block(Block::finish)?, Replications::default());
        replications
            .add(self.setting.scenario.sample(&outcome.results).map_err(Error::of_costing)?);
        Ok(replications.results(&self.setting.scenario))
    }

    fn run_until(&mut self, until: Time) -> Result<(), Error> {
        let until = until.min(self.setting.scenario.horizon()).max(self.now);
        while self.with_block(|block| block.advance(grant(until, Vec::new())))?.next.time < until {}
        self.now = until;
        Ok(())
    }

    fn with_block<T>(
        &mut self,
        work: impl FnOnce(&mut Block<Message>) -> Result<T, Failure>,
    ) -> Result<T, Error> {
        let done =
            work(self.block.as_mut().map_err(|error| error.clone())?).map_err(Error::of_failure);
        done.inspect_err(|error| self.block = Err(error.clone()))
    }
}

fn grant(until: Time, mail: Vec<Letter<Message>>) -> Grant<Vec<Letter<Message>>> {
    Grant { until: Moment::at(until), mail: vec![mail], taken: None, wants_offer: false }
}
