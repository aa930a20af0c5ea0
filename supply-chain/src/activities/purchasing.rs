//! How a customer or a site chooses the source of each order.

use serde::{Deserialize, Serialize};
use supplyline_models::{OutPort, Output, Seed, Span, Time};

use super::message::{Content, Order, Tray};
use crate::schedule::Schedule;
use crate::tables::{SiteId, SourceRule};

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct PurchasingSpec {
    /// By site.
    pub vendors: Vec<Vendor>,
    pub routes: Vec<Route>,
}

/// A site that the buyer orders from.
#[derive(Serialize, Deserialize)]
pub(crate) struct Vendor {
    pub site: SiteId,
    pub port: OutPort,
    /// Its least delay is the lane's order delay.
    pub output: Output,
    /// The disruptions of the site and of its lane. Mere opening hours divert no orders.
    pub disruptions: Schedule,
}

/// The vendors of some products, the preferred one first, each with its share.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Route {
    pub rule: SourceRule,
    pub vendors: Vec<(u32, f64)>,
}

impl PurchasingSpec {
    pub fn unfold(&mut self, seed: Seed, horizon: Time) {
        self.vendors.iter_mut().for_each(|vendor| vendor.disruptions.unfold(seed, horizon));
    }

    /// Whether each product has one source, which gets its orders at once.
    pub fn is_direct(&self) -> bool {
        self.routes.iter().all(|route| route.vendors.len() == 1)
            && self.vendors.iter().all(|vendor| vendor.output.least_delay == Span::ZERO)
    }

    pub fn preferred(&self, route: u32) -> &Vendor {
        &self.vendors[self.routes[route as usize].vendors[0].0 as usize]
    }

    pub fn vendor_at(&self, site: SiteId) -> Option<&Vendor> {
        self.vendors.iter().find(|vendor| vendor.site == site)
    }

    /// Passes on what a source declined: to the next, and after the last to the first, for good.
    pub fn pass_on(&self, route: u32, order: Order, now: Time, tray: &mut Tray) {
        let vendors = self.routes[route as usize]
            .vendors
            .iter()
            .map(|&(vendor, _)| &self.vendors[vendor as usize]);
        let is_open = |vendor: &&Vendor| vendor.disruptions.is_open(now);
        match vendors
            .clone()
            .zip(1..=u16::MAX)
            .skip(order.attempt.into())
            .find(|(vendor, _)| is_open(vendor))
        {
            Some((vendor, attempt)) => vendor.send(Order { attempt, ..order }, tray),
            None => vendors
                .clone()
                .find(is_open)
                .unwrap_or(self.preferred(route))
                .send(Order { attempt: 0, ..order }, tray),
        }
    }
}

impl Vendor {
    #[inline]
    fn send(&self, order: Order, tray: &mut Tray) {
        self.send_after(Span::ZERO, Content::Order(order), tray);
    }

    #[inline]
    pub fn send_after(&self, wait: Span, content: Content, tray: &mut Tray) {
        tray.add(self.port, wait.max(self.output.least_delay), content);
    }
}

/// For each route by share, the units that each of its vendors has been allotted.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Purchasing(Vec<Vec<f64>>);

impl Purchasing {
    pub fn new(spec: &PurchasingSpec) -> Self {
        Self(spec.routes.iter().map(|route| vec![0.0; route.vendors.len()]).collect())
    }

    /// Sends a whole order to one source. It is made where it goes: to copy it just after its fields
    /// were written would stall the processor.
    #[inline(always)]
    pub fn place(
        &mut self,
        spec: &PurchasingSpec,
        route: u32,
        order: impl Fn() -> Order,
        tray: &mut Tray,
    ) {
        match spec.routes[route as usize].vendors[..] {
            [(only, _)] => {
                let Vendor { port, output, .. } = &spec.vendors[only as usize];
                tray.add_with(*port, output.least_delay, || Content::Order(order()));
            }
            _ => self.choose(spec, route, order(), tray),
        }
    }

    #[inline(never)]
    fn choose(&mut self, spec: &PurchasingSpec, index: u32, order: Order, tray: &mut Tray) {
        let (route, allotted) = (&spec.routes[index as usize], &mut self.0[index as usize]);
        let mut choice = 0;
        match route.rule {
            SourceRule::Availability => return spec.pass_on(index, order, order.placed, tray),
            SourceRule::Priority | SourceRule::Nearest => {}
            SourceRule::Share => {
                // The one that is furthest behind its share, counting half of this order.
                let served = |&at: &usize| {
                    (allotted[at] + order.quantity.to_f64() / 2.0) / route.vendors[at].1
                };
                choice =
                    (0..allotted.len()).min_by(|a, b| served(a).total_cmp(&served(b))).unwrap_or(0);
                allotted[choice] += order.quantity.to_f64();
            }
        }
        let vendor = |at: usize| &spec.vendors[route.vendors[at].0 as usize];
        let open = [choice]
            .into_iter()
            .chain(0..route.vendors.len())
            .find(|&at| vendor(at).disruptions.is_open(order.placed));
        vendor(open.unwrap_or(choice)).send(order, tray);
    }
}
