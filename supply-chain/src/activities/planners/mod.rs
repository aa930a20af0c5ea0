//! The planners as atomic models.
//!
//! ```text
//!  customers ── orders, own forecasts ─▶ forecast ── forecasts ─▶ inventory ── levels ─▶ sites
//!                                           └─────── forecasts ─▶ supply ◀─ enquiry, status ─▶ sites
//!                                                                    └──── releases ───────▶ sites
//! ```
//!
//! A planner acts at its own instants, after the customers have ordered and before the stock points
//! review. In between it promises silence, so the sites need meet it only then.

pub(crate) mod forecast;
pub(crate) mod inventory;
pub(crate) mod supply;

use serde::{Deserialize, Serialize};
use supplyline_models::{Outbox, Output, Phase, Span, Time};

pub(crate) use super::customer::FORECASTS;
use super::message::{Forecast, Tray};
use super::{ARRIVALS, Message};
use crate::planning::forecasting::Outlook;
use crate::scenario::Window;
use crate::tables::{CustomerId, ProductId, SiteId};
use crate::units::days;

/// When a planner acts, and how many of its periods it looks ahead.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Rhythm {
    pub first: Time,
    pub period: Span,
    pub periods: usize,
    pub window: Window,
}

/// A planner's clock and its outgoing mail.
#[derive(Clone, Serialize, Deserialize)]
struct Desk {
    now: Time,
    next: Time,
    phase: Phase,
    tray: Tray,
}

impl Desk {
    fn new(rhythm: Rhythm, phase: Phase) -> Self {
        Self { now: Time::START, next: rhythm.first, phase, tray: Tray::default() }
    }

    /// This is also for how long it will say nothing.
    fn time_advance(&self) -> Span {
        if self.tray.is_empty() { self.next - self.now } else { Span::ZERO }
    }

    fn phase(&self) -> Phase {
        if self.tray.is_empty() { self.phase } else { ARRIVALS }
    }

    fn output(&self, outbox: &mut Outbox<Message>) {
        self.tray.send(outbox);
    }

    /// Says whether it woke to plan, rather than to send.
    fn wake(&mut self, rhythm: Rhythm) -> bool {
        let plans = self.tray.is_empty();
        self.tray.clear();
        if plans {
            (self.now, self.next) = (self.next, self.next + rhythm.period);
        }
        plans
    }
}

/// The latest forecast of each purchase, with the deviation of a day's error.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Outlooks {
    purchases: Vec<(CustomerId, ProductId)>,
    latest: Vec<(Outlook, f64)>,
}

impl Outlooks {
    pub fn new(purchases: Vec<(CustomerId, ProductId)>) -> Self {
        Self { latest: vec![Default::default(); purchases.len()], purchases }
    }

    fn revise(&mut self, forecast: &Forecast, now: Time) {
        if let Ok(at) = self.purchases.binary_search(&(forecast.customer, forecast.product)) {
            let (outlook, error) = &mut self.latest[at];
            outlook.revise(
                forecast.from.0 as i64..forecast.to.0 as i64,
                forecast.quantity.to_f64(),
                now.0 as i64,
            );
            *error = forecast.error.to_f64() / days(forecast.to - forecast.from).sqrt();
        }
    }
}

pub(crate) fn plans_port(site: SiteId) -> String {
    format!("plans for site {}", site.0)
}

pub(crate) fn status_port(site: SiteId) -> String {
    format!("status of site {}", site.0)
}

/// The output of plans for a site, whose index among the planner's outputs is the site's own.
fn plans_output(site: u32) -> Output {
    Output::new(plans_port(SiteId(site))).promising()
}
