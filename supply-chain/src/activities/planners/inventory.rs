//! The inventory planner, which resets the stock points' levels from the forecasts.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use supplyline_models::*;

use super::{Desk, FORECASTS, Outlooks, Rhythm, plans_output};
use crate::activities::message::{Content, Plan};
use crate::activities::{Message, PLANNING};
use crate::planning::targets::TargetModel;
use crate::tables::{ProductId, SiteId};

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct InventorySpec {
    pub rhythm: Rhythm,
    pub sites: u32,
    /// Those of the network.
    pub points: Vec<(SiteId, ProductId)>,
    pub outlooks: Outlooks,
    pub model: TargetModel,
}

impl Parameters for InventorySpec {
    const KIND: &str = "inventory planning";

    fn ports(&self) -> Ports {
        (0..self.sites).map(plans_output).fold(Ports::new().input(FORECASTS), Ports::output)
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct InventoryPlanner {
    #[serde(skip)]
    spec: Arc<InventorySpec>,
    desk: Desk,
    outlooks: Outlooks,
    has_forecasts: bool,
}

impl InventoryPlanner {
    pub fn new(mut spec: InventorySpec) -> Self {
        Self {
            desk: Desk::new(spec.rhythm, PLANNING),
            outlooks: std::mem::take(&mut spec.outlooks),
            has_forecasts: false,
            spec: Arc::new(spec),
        }
    }
}

impl Atomic<Message> for InventoryPlanner {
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
        if self.desk.wake(self.spec.rhythm) && self.has_forecasts {
            for (point, policy) in self.spec.model.policies(self.desk.now, &self.outlooks.latest) {
                let (site, product) = self.spec.points[point];
                let levels = Plan::Levels {
                    reorder_point: policy.reorder_point,
                    order_up_to: policy.order_up_to,
                    lot: policy.lot,
                };
                self.desk.tray.add(OutPort(site.0), Span::ZERO, Content::Plan(product, levels));
            }
        }
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<Message>) {
        self.desk.now += elapsed;
        for (_, message) in inbox.iter() {
            if let Content::Forecast(forecast) = &message.0 {
                self.outlooks.revise(forecast, self.desk.now);
                self.has_forecasts = true;
            }
        }
    }

    fn silence(&self, _: OutPort) -> Span {
        self.desk.time_advance()
    }

    fn resume(&mut self, saved: Self) {
        *self = Self { spec: self.spec.clone(), ..saved };
    }
}
