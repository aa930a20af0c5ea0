//! What a program that steps through a run can put in and read out.

use supplyline_models::{InPort, Phase, Record, Time};

use crate::activities::forms;
use crate::activities::message::{Content, Order};
use crate::activities::site::Site;
use crate::assembly::model_name;
use crate::tables::{CustomerId, Names, Party, ProductId, SiteId, suggestion};
use crate::units::{Quantity, Rate};
use crate::{Message, Problem, Scenario};

/// Orders from outside are numbered from here, clear of a customer's own.
const FIRST_NUMBER: u64 = 1_000_000_000;

/// How a stock point stands, in units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct StockLevel {
    /// What it has. A supplier's unlimited stock is infinite.
    pub on_hand: f64,
    /// What it has ordered or is making.
    pub on_order: f64,
    /// What waiting orders are owed.
    pub backorders: f64,
}

/// Mail that has a customer place an order.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OutsideOrder {
    /// The order's name in the log.
    pub name: String,
    /// The atomic that takes it, on which input, and in which phase.
    pub address: (String, InPort, Phase),
    /// What to send.
    pub message: Message,
}

fn number(names: &Names, name: &str, table: &str) -> Result<u32, Problem> {
    let unknown = || {
        format!("is not in the {table} table{}", suggestion(name, names.iter()).unwrap_or_default())
    };
    names
        .find(name)
        .and_then(|found| found.ok_or_else(unknown))
        .map_err(|why| Problem { value: Some(name.into()), ..Problem::new(why) })
}

impl Scenario {
    /// Lets its customers take [orders from outside](Self::outside_order).
    #[doc(hidden)]
    pub fn open_to_orders(&mut self) {
        self.is_open = true;
    }

    /// The `serial`th order from outside, at the product's price.
    #[doc(hidden)]
    pub fn outside_order(
        &self,
        serial: u32,
        customer: &str,
        product: &str,
        quantity: f64,
    ) -> Result<OutsideOrder, Problem> {
        let buyer = CustomerId(number(&self.names.customers, customer, "customers")?);
        let good = ProductId(number(&self.names.products, product, "products")?);
        if !self.network.purchases.contains_key(&(buyer, good)) {
            return Err(Problem::new(format!(
                "\"{customer}\" does not buy \"{product}\"; add a row to the demand table, with a quantity of 0 if need be"
            )));
        }
        if !(1e-6..=1e12).contains(&quantity) {
            return Err(Problem::new(format!(
                "an order must be for 0.000001 to 10^12 units, not {quantity}"
            )));
        }
        let order = Order::new(
            FIRST_NUMBER + u64::from(serial),
            good,
            Quantity::ONE.scaled(quantity),
            Time::START,
            Rate::ZERO,
        );
        Ok(OutsideOrder {
            name: format!("{}#{}", &self.names[buyer], order.number),
            address: (
                model_name(self, Party::Customer(buyer)),
                InPort(0),
                self.ordering_phase(buyer),
            ),
            message: Message(Content::Order(order)),
        })
    }

    /// How a stock point stands. `state_of` gives the saved state of an atomic, by its name.
    #[doc(hidden)]
    pub fn stock_level(
        &self,
        site: &str,
        product: &str,
        state_of: impl FnOnce(&str) -> Option<Record>,
    ) -> Result<StockLevel, Problem> {
        let point = &self.network.points[self.point_named(site, product)?];
        let state = state_of(&model_name(self, Party::Site(point.site)))
            .and_then(|state| state.read::<Site<{ forms::ALL }>>().ok());
        let [on_hand, on_order, backorders] = state
            .and_then(|site| site.levels(point.product))
            .ok_or_else(|| Problem::new("the run is of another scenario"))?;
        Ok(StockLevel { on_hand, on_order, backorders })
    }

    pub(crate) fn point_named(&self, site: &str, product: &str) -> Result<usize, Problem> {
        let key = (
            SiteId(number(&self.names.sites, site, "sites")?),
            ProductId(number(&self.names.products, product, "products")?),
        );
        self.network
            .point_index
            .get(&key)
            .copied()
            .ok_or_else(|| Problem::new(format!("\"{site}\" keeps no \"{product}\"")))
    }
}
