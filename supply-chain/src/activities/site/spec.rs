//! The description of a site.

use serde::{Deserialize, Serialize};
use supplyline_models::{InPort, OutPort, Output, Parameters, Ports, Span, Time};

use crate::activities::customer::DELIVERIES;
use crate::activities::transport::loading_port;
use crate::scenario::Policy;
use crate::tables::{Party, ProductId, SiteId};
use crate::units::{Quantity, Random};

/// Each client has an input for its orders and an output for its goods, which share its index.
/// After them come the input for deliveries, and an output for the orders to each source.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct SiteSpec {
    pub site: SiteId,
    pub name: String,
    pub warmup: Time,
    pub load: u64,
    pub clients: Vec<Client>,
    pub sources: Vec<Output>,
    /// By product.
    pub points: Vec<PointSpec>,
    /// The number of units of each of its resources.
    pub resources: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Client {
    pub party: Party,
    /// The name of its model.
    pub model: String,
    pub loses_shortfall: bool,
    /// It has no lane, so the site hands the goods over and books the sale itself.
    pub at_counter: bool,
    pub traffic: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct PointSpec {
    pub product: ProductId,
    pub echelon: u32,
    pub initial: Quantity,
    pub policy: Policy,
    /// The first periodic review, and the period.
    pub reviews: Option<(Time, Span)>,
    pub replenishment: Replenishment,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Replenishment {
    Never,
    Unlimited,
    Order(OutPort),
    Make(Box<Recipe>),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Recipe {
    /// The product's name, which keys its random streams.
    pub product: String,
    /// Each part's point, and how much of it goes into one unit.
    pub parts: Vec<(u32, Quantity)>,
    pub resource: Option<u32>,
    pub setup_time: Random<Span>,
    pub time_per_unit: Random<Span>,
    pub lead_time: Random<Span>,
}

pub(crate) fn order_port(client: &str) -> String {
    format!("orders from {client}")
}

impl SiteSpec {
    pub fn deliveries(&self) -> InPort {
        InPort(self.clients.len() as u32)
    }

    fn ports(&self) -> Ports {
        let ports = self.clients.iter().fold(Ports::new(), |ports, client| {
            ports
                .input(order_port(&client.model))
                .output(Output::new(loading_port(&client.model)).carrying(client.traffic))
        });
        self.sources.iter().cloned().fold(ports.input(DELIVERIES), Ports::output)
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
