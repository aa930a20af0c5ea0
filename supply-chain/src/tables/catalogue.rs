//! Every table and column of a scenario.

use jiff::civil::DateTime;
use supplyline_models::Span;

use super::declare::{keywords, tables};
use super::{
    CustomerId, Party, Pattern, ProductId, ResourceId, ReviewPeriod, Share, Signed, SiteId,
};
use crate::units::{Date, Quantity, Random, Rate};

keywords! {
    SiteKind { Supplier = "supplier", Plant = "plant", Warehouse = "warehouse", Store = "store", }
    Shortage { Backorder = "backorder", Lost = "lost", }
    PolicyKind { None = "none", BaseStock = "base-stock", MinMax = "min-max", Lots = "r-q", }
}

tables! {
    /// What holds for the whole run, as rows of `setting` and `value`.
    Settings in "settings" {
        /// The scenario's name. By default, that of its file or folder.
        name: Option<String>,
        /// The calendar date of day 0. With it, dates may be calendar dates.
        start: Option<DateTime>,
        /// The run covers the days from 0 up to, not including, this one.
        horizon: Date,
        /// Figures cover the part of the run from this day on.
        warmup: Date = "0",
        /// Sets all the random numbers.
        seed: u64 = "1",
        /// How often the run is repeated with other random numbers.
        replications: u32 = "1",
        /// Shown beside amounts of money.
        currency: Option<String>,
        /// A year's holding cost as a share of a unit's value, for stock with no `holding_cost`.
        holding_rate: Rate = "0",
    }

    /// What is bought, made and sold.
    Product in "products" {
        /// Its name.
        product: ProductId,
        /// What a supplier charges for a unit.
        unit_cost: Rate = "0",
        /// What a customer pays for a unit.
        price: Rate = "0",
    }

    /// The places that supply, make and hold goods.
    Site in "sites" {
        /// Its name.
        site: SiteId,
        /// A supplier has unlimited stock of each product for which it has no `inventory` row.
        kind: SiteKind,
    }

    /// Who buys from the chain.
    Customer in "customers" {
        /// Its name.
        customer: CustomerId,
        /// Whether the part of an order that is not on hand waits or is lost.
        shortage: Shortage = "backorder",
        /// At one instant, lower numbers order first.
        priority: i32 = "1",
        /// The time from order to delivery that the customer was promised.
        promised_time: Span = "0",
        /// The share of its demand that should be filled from stock.
        service_level: Share = "0.95",
    }

    /// Orders that are generated during the run.
    Demand in "demand" {
        /// Who orders.
        customer: CustomerId,
        /// What they order.
        product: ProductId,
        /// The time between orders.
        interval: Random<Span>,
        /// The size of an order.
        quantity: Random<Quantity> = "1",
        /// The date of the first order. By default, one interval after the start.
        first: Option<Date>,
    }

    /// Orders that are given line by line, such as a real history. They need not be sorted.
    OrderLine in "orders" {
        /// When it is placed. Lines outside the run are left out.
        date: Date,
        /// Who orders.
        customer: CustomerId,
        /// What they order.
        product: ProductId,
        /// How many units.
        quantity: Quantity,
        /// The price of a unit. By default, the product's.
        price: Option<Rate>,
    }

    /// Where each customer and site orders each product. The most specific row wins.
    Sourcing in "sourcing" {
        /// Who orders. `*` is every customer.
        destination: Pattern<Party>,
        /// What they order. `*` is every product.
        product: Pattern<ProductId>,
        /// The site that they order from.
        source: SiteId,
    }

    /// How goods travel. Two sites need a lane; a customer without one receives at once and for free.
    Lane in "lanes" {
        /// Where it starts.
        from: SiteId,
        /// Where it ends. `*` gives every customer a lane of its own.
        to: Pattern<Party>,
        /// The time on the way, drawn once for each shipment.
        transit_time: Random<Span>,
        /// Charged for each shipment when it leaves.
        cost_per_shipment: Rate = "0",
        /// Charged for each unit when it leaves.
        cost_per_unit: Rate = "0",
    }

    /// The stock points: what each site keeps, and how it replenishes.
    Inventory in "inventory" {
        /// Where the stock is.
        site: SiteId,
        /// What it is. `*` is every product that has no row of its own.
        product: Pattern<ProductId>,
        /// When and how much it orders.
        policy: PolicyKind,
        /// For `min-max` and `r-q`: it orders when its position is at or below this.
        reorder_point: Option<Signed>,
        /// For `base-stock` and `min-max`: the position that it orders up to.
        order_up_to: Option<Quantity>,
        /// For `r-q`: it orders a multiple of this.
        order_quantity: Option<Quantity>,
        /// The time between reviews of its position.
        review_period: ReviewPeriod = "continuous",
        /// The date of the first periodic review.
        first_review: Date = "0",
        /// The stock at the start. By default `order_up_to`, or `reorder_point` + `order_quantity`.
        initial: Option<Quantity>,
        /// The cost of a unit on hand for a day. By default, from the setting `holding_rate`.
        holding_cost: Option<Rate>,
        /// The cost of a unit owed for a day.
        backorder_cost: Rate = "0",
        /// The cost of a unit of lost demand.
        lost_sale_cost: Rate = "0",
        /// The cost of each order or job that it places.
        order_cost: Rate = "0",
        /// The longest service time that it may quote. By default there is no limit.
        max_service_time: Option<Span>,
    }

    /// The bills of material.
    Component in "bom" {
        /// What is made.
        product: ProductId,
        /// One of its parts.
        component: ProductId,
        /// How many go into one unit.
        quantity: Quantity = "1",
    }

    /// The stock points that are replenished by jobs at their own site.
    Production in "production" {
        /// Where it is made.
        site: SiteId,
        /// What is made.
        product: ProductId,
        /// A job holds one unit of this resource while it is set up and run.
        resource: Option<ResourceId>,
        /// The time to set up a job.
        setup_time: Random<Span> = "0",
        /// The time to make a unit, drawn once for each job.
        time_per_unit: Random<Span> = "0",
        /// A further wait, which holds no resource.
        lead_time: Random<Span> = "0",
        /// What making a unit adds to the value of its parts.
        cost_per_unit: Rate = "0",
    }

    /// Machines and crews.
    Resource in "resources" {
        /// Its name.
        resource: ResourceId,
        /// Where it is.
        site: SiteId,
        /// How many units of it there are.
        count: u32 = "1",
        /// The cost of one unit for an hour, busy or not.
        cost_per_hour: Rate = "0",
    }
}
