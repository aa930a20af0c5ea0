//! The supply planner. Each period it asks the sites how they stand, solves its program anew, and
//! releases what is to start before the next time.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use supplyline_models::*;

use super::{Desk, FORECASTS, Outlooks, Rhythm, plans_output, status_port};
use crate::activities::message::{Content, Plan};
use crate::activities::{Books, Message, PLANNING, Tallied};
use crate::planning::supply::{Situation, SupplyModel};
use crate::tables::{ProductId, SiteId};
use crate::units::Quantity;

/// Each site has an input and an output, whose index is the site's own. The forecasts' input is last.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct SupplySpec {
    pub rhythm: Rhythm,
    pub sites: u32,
    /// Those of the network, each with whether it follows the plan.
    pub points: indexmap::IndexMap<(SiteId, ProductId), bool, hashbrown::DefaultHashBuilder>,
    pub outlooks: Outlooks,
    pub model: SupplyModel,
}

impl Parameters for SupplySpec {
    const KIND: &str = "supply planning";

    fn ports(&self) -> Ports {
        (0..self.sites)
            .fold(Ports::new(), |ports, site| {
                ports.input(status_port(SiteId(site))).output(plans_output(site))
            })
            .input(FORECASTS)
    }
}

/// One round of planning, in units over all points.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Round {
    pub time: Time,
    pub make: f64,
    pub buy: f64,
    /// What the plan expects on hand less owed by the next round, and what there is now.
    pub expected_stock: f64,
    pub stock: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SupplyPlanner {
    #[serde(skip)]
    spec: Arc<SupplySpec>,
    desk: Desk,
    outlooks: Outlooks,
    awaits_status: bool,
    /// By point: when each of its releases is expected in, oldest first.
    released: Vec<Vec<(Time, f64)>>,
    rounds: Vec<Round>,
}

impl SupplyPlanner {
    pub fn new(mut spec: SupplySpec) -> Self {
        let (outlooks, released) =
            (std::mem::take(&mut spec.outlooks), vec![Vec::new(); spec.points.len()]);
        Self {
            desk: Desk::new(spec.rhythm, PLANNING),
            outlooks,
            awaits_status: false,
            released,
            rounds: Vec::new(),
            spec: Arc::new(spec),
        }
    }

    /// When what a point has on order will come: its latest releases as expected, and all else at once.
    fn receipts(&mut self, point: usize, mut on_order: f64) -> Vec<f64> {
        let (rhythm, now) = (self.spec.rhythm, self.desk.now);
        let mut receipts = vec![0.0; rhythm.periods];
        self.released[point].retain(|&(expected, _)| expected > now);
        for &(expected, quantity) in self.released[point].iter().rev() {
            let open = quantity.min(on_order);
            on_order -= open;

            receipts[(((expected - now).0 / rhythm.period.0) as usize).min(rhythm.periods - 1)] +=
                open;
        }
        receipts[0] += on_order;
        receipts
    }

    fn plan(&mut self, stock: Vec<f64>, on_order: &[f64]) {
        let (rhythm, now) = (self.spec.rhythm, self.desk.now);
        let start = |period: usize| (now + Span(period as u64 * rhythm.period.0)).0 as i64;
        let by_period = |outlook: &crate::planning::forecasting::Outlook| {
            (0..rhythm.periods)
                .map(|period| outlook.within(&(start(period)..start(period + 1)), 0.0))
                .collect()
        };
        let demand = self
            .outlooks
            .purchases
            .iter()
            .zip(&self.outlooks.latest)
            .map(|(&(customer, product), (outlook, _))| (customer, product, by_period(outlook)))
            .collect();
        let receipts = on_order
            .iter()
            .enumerate()
            .map(|(point, &on_order)| self.receipts(point, on_order))
            .collect();
        let mut round = Round { time: now, stock: stock.iter().sum(), ..Round::default() };
        let plan = self.spec.model.plan(&Situation { now, stock, receipts, demand });
        round.expected_stock = plan.stock.iter().filter_map(|by_period| by_period.first()).sum();
        for release in plan.releases.iter().filter(|release| release.period == 0) {
            let Some((&(site, product), true)) =
                self.spec.points.get_index(release.point).map(|(point, &follows)| (point, follows))
            else {
                continue;
            };
            *(if release.source.is_some() { &mut round.buy } else { &mut round.make }) +=
                release.quantity;
            self.released[release.point].push((now + release.lead_time, release.quantity));
            let plan = Plan::Release {
                quantity: Quantity::ONE.scaled(release.quantity),
                source: release.source,
            };
            self.desk.tray.add(OutPort(site.0), Span::ZERO, Content::Plan(product, plan));
        }
        self.rounds.extend((now >= rhythm.window.warmup).then_some(round));
    }
}

impl Atomic<Message> for SupplyPlanner {
    fn time_advance(&self) -> Span {
        self.desk.time_advance()
    }

    fn phase(&self) -> Phase {
        self.desk.phase()
    }

    fn output(&self, outbox: &mut Outbox<Message>) {
        self.desk.output(outbox);
    }

    fn internal(&mut self) {
        if self.desk.wake(self.spec.rhythm) {
            self.awaits_status = true;
            (0..self.spec.sites)
                .for_each(|site| self.desk.tray.add(OutPort(site), Span::ZERO, Content::Enquiry));
        }
    }

    /// Every site answers in the step after it is asked, so all the answers come in one bag.
    fn external(&mut self, elapsed: Span, inbox: Bag<Message>) {
        self.desk.now += elapsed;
        let mut standing = None;
        for (InPort(site), message) in inbox.iter() {
            match message.0 {
                Content::Forecast(ref forecast) => self.outlooks.revise(forecast, self.desk.now),
                Content::Status { product, stock, on_order } => {
                    let [stocks, orders] = standing
                        .get_or_insert_with(|| [(); 2].map(|()| vec![0.0; self.spec.points.len()]));
                    if let Some(point) = self.spec.points.get_index_of(&(SiteId(site), product)) {
                        (stocks[point], orders[point]) = (stock.to_f64(), on_order.to_f64());
                    }
                }
                _ => fail("it got mail that it has no use for"),
            }
        }
        if let Some([stock, on_order]) = standing {
            self.awaits_status = false;
            self.plan(stock, &on_order);
        }
    }

    fn silence(&self, _: OutPort) -> Span {
        if self.awaits_status { Span::ZERO } else { self.desk.time_advance() }
    }

    fn results(&self, _: Span) -> Option<Record> {
        Some(Record::of(&Books::of(Tallied::Plans(self.rounds.clone()))))
    }

    fn resume(&mut self, saved: Self) {
        *self = Self { spec: self.spec.clone(), ..saved };
    }
}
