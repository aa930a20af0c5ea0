//! The description of a site.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use supplyline_models::{InPort, OutPort, Output, Parameters, Ports, Seed, Span, Time};

use crate::activities::customer::DELIVERIES;
use crate::activities::purchasing::PurchasingSpec;
use crate::activities::transport::loading_port;
use crate::extensions::Rules;
use crate::scenario::Policy;
use crate::scenario::Window;
use crate::schedule::Schedule;
use crate::tables::{Discipline, Party, ProductId, ResourceId, SiteId};
use crate::units::{Quantity, Random};

/// Each client has an input for its orders and an output for its goods, which share its index.
/// Then come the input for deliveries, an output for the orders to each source, and an output for
/// each client to which it may decline an order. The ports to the planners are last.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct SiteSpec {
    pub site: SiteId,
    pub name: String,
    pub window: Window,
    pub load: u64,
    pub queue: Discipline,
    /// The priority of its own orders and jobs.
    pub priority: i32,
    /// Its opening hours and its disruptions.
    pub schedule: Schedule,
    /// Its disruptions alone, which also stretch lead times.
    pub disruptions: Schedule,
    pub clients: Vec<Client>,
    pub purchasing: PurchasingSpec,
    /// By product.
    pub points: Vec<PointSpec>,
    pub operations: Vec<Operation>,
    pub resources: Vec<ResourceSpec>,
    /// The capacity of each type of storage that is limited.
    pub areas: Vec<Quantity>,
    /// Whether a component decides what it ships.
    pub is_steered: bool,
    /// Whether a planner or a component may write to it.
    pub takes_plans: bool,
    /// A program's own policies, which are added where the site is built.
    #[serde(skip)]
    pub rules: Rules,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Client {
    pub party: Party,
    pub loses_shortfall: bool,
    pub wants_whole: bool,
    /// It has no lane and does nothing after a delivery, so the site books the sale itself.
    pub at_counter: bool,
    pub priority: i32,
    pub promised_time: Span,
    pub patience: Option<Span>,
    pub reply_port: Option<OutPort>,
    /// The payment terms of those products that it does not pay for at once, by point.
    pub terms: Vec<(u32, Span)>,
    /// The name of its model.
    pub model: String,
    pub traffic: u64,
}

impl Client {
    /// Whether there is more to its orders than to be filled in turn, in any parts, and paid at once.
    pub fn has_terms(&self) -> bool {
        self.wants_whole
            || self.patience.is_some()
            || self.reply_port.is_some()
            || !self.terms.is_empty()
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct PointSpec {
    pub product: ProductId,
    pub echelon: u32,
    pub initial: Quantity,
    /// The value of a unit, for the figures over time.
    pub value: f64,
    pub policy: Policy,
    /// The first periodic review, and the period.
    pub reviews: Option<(Time, Span)>,
    pub replenishment: Replenishment,
    pub extras: Option<Box<Extras>>,
    #[serde(skip)]
    pub has_own_rule: bool,
}

/// What most stock points do without.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Extras {
    pub shelf_life: Option<Span>,
    /// Its storage area, and how much of it a unit takes.
    pub storage: Option<(u32, Quantity)>,
    pub receiving: Option<u32>,
    pub picking: Option<u32>,
    /// For levels in days: how far back the rate of demand looks, and the daily rate to assume at first.
    pub cover: Option<(Span, f64)>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) enum Replenishment {
    #[default]
    Never,
    Unlimited,
    Order {
        route: u32,
    },
    Make(Box<Recipe>),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Recipe {
    /// Each part's point, and how much of it goes into one unit.
    pub parts: Vec<(u32, Quantity)>,
    /// Its operations.
    pub steps: Range<u32>,
    pub mean_yield: f64,
    pub max_lot: Option<Quantity>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum Activity {
    Receiving,
    /// A step of production, by its number in the table.
    Step(u32),
    Picking,
}

/// One kind of work on one product.
#[derive(Serialize, Deserialize)]
pub(crate) struct Operation {
    pub point: u32,
    pub activity: Activity,
    /// The product's name, which keys its random streams.
    pub product: String,
    pub resource: Option<u32>,
    pub setup_time: Random<Span>,
    pub time_per_unit: Random<Span>,
    pub changeover_time: Random<Span>,
    pub lead_time: Random<Span>,
    /// `None` if nothing is ever lost.
    pub yield_rate: Option<Random<Quantity>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ResourceSpec {
    pub resource: ResourceId,
    pub count: u32,
    pub queue: Discipline,
    pub cost_per_hour: f64,
    /// When it is paid.
    pub shifts: Schedule,
    /// When it can work: one schedule for all its units, or one each if they break down.
    pub schedules: Vec<Schedule>,
    pub has_changeovers: bool,
}

impl ResourceSpec {
    pub fn schedule(&self, unit: u32) -> &Schedule {
        self.schedules.get(unit as usize).unwrap_or(&self.schedules[0])
    }
}

pub(crate) const PLANS: &str = "plans";
pub(crate) const STATUS: &str = "status";
pub(crate) const STEERING: &str = "steering";

pub(crate) fn order_port(client: &str) -> String {
    format!("orders from {client}")
}

pub(crate) fn reply_port(client: &str) -> String {
    format!("replies to {client}")
}

impl SiteSpec {
    pub fn ruled_by(mut self, rules: &Rules) -> Self {
        for point in &mut self.points {
            let key = (self.site, point.product);
            self.rules.extend(rules.get(&key).map(|rule| (key, rule.clone())));
            point.has_own_rule = rules.contains_key(&key);
        }
        self
    }

    pub fn deliveries(&self) -> InPort {
        InPort(self.clients.len() as u32)
    }

    pub fn status_port(&self) -> OutPort {
        let replies = self.clients.iter().filter(|client| client.reply_port.is_some()).count();
        OutPort((self.clients.len() + self.purchasing.vendors.len() + replies) as u32)
    }

    pub fn unfold(&mut self, seed: Seed) {
        let of_resources = self
            .resources
            .iter_mut()
            .flat_map(|resource| resource.schedules.iter_mut().chain([&mut resource.shifts]));
        of_resources
            .chain([&mut self.schedule, &mut self.disruptions])
            .for_each(|schedule| schedule.unfold(seed, self.window.horizon));
        self.purchasing.unfold(seed, self.window.horizon);
    }

    fn ports(&self) -> Ports {
        let ports = self.clients.iter().fold(Ports::new(), |ports, client| {
            ports
                .input(order_port(&client.model))
                .output(Output::new(loading_port(&client.model)).carrying(client.traffic))
        });
        let orders = self.purchasing.vendors.iter().map(|vendor| vendor.output.clone());
        let replies = self
            .clients
            .iter()
            .filter(|client| client.reply_port.is_some())
            .map(|client| Output::new(reply_port(&client.model)));
        orders
            .chain(replies)
            .fold(ports.input(DELIVERIES).input(PLANS), Ports::output)
            .output(STATUS)
            .output(STEERING)
    }
}

macro_rules! site_kinds {
    ($($(#[$doc:meta])* $name:ident = $kind:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Serialize, Deserialize)]
        pub(crate) struct $name(pub SiteSpec);

        impl Parameters for $name {
            const KIND: &str = $kind;

            fn ports(&self) -> Ports {
                self.0.ports()
            }

            fn load(&self) -> u64 {
                self.0.load
            }
        }
    )*};
}

site_kinds! {
    /// A site that only keeps and passes on goods.
    Distribution = "distribution";
    /// A site that also makes some.
    Manufacturing = "manufacturing";
}
