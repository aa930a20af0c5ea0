//! Every table and figure of the results.

super::declare::figures! {
    /// The whole chain.
    Summary in "summary" by [] {
        /// Customers' order lines.
        orders: Count,
        /// The units that customers ordered.
        demand: Units,
        /// The units of that which were lost.
        lost: Units,
        /// The share of that which was on hand when it was ordered.
        fill_rate: Share,
        /// The price of what was delivered.
        revenue: Money,
        /// The value of what was delivered.
        cost_of_goods: Money,
        /// The cost of stock on hand.
        holding_cost: Money,
        /// The cost of units owed.
        backorder_cost: Money,
        /// The cost of lost demand.
        lost_sale_cost: Money,
        /// The cost of placing orders and jobs.
        ordering_cost: Money,
        /// The cost of shipments.
        transport_cost: Money,
        /// The cost of resources while they were busy.
        activity_cost: Money,
        /// The cost of resources while they were not.
        idle_cost: Money,
        /// The sum of every kind of cost.
        total_cost: Money,
        /// Revenue less total cost.
        profit: Money,
    }

    /// Each kind of cost at each site, lane or resource where it arose.
    Costs in "costs" by ["kind", "owner"] {
        /// The cost.
        amount: Money,
    }

    /// Each stock point.
    Stock in "stock" by ["site", "product"] {
        /// Units on hand, averaged over time.
        mean_on_hand: Units,
        /// Units owed, averaged over time.
        mean_backorders: Units,
        /// Units on hand at the end.
        end_on_hand: Units,
        /// Units owed at the end.
        end_backorders: Units,
        /// The orders and jobs that it placed.
        orders_placed: Count,
        /// The share of all that was ordered from it which was on hand at the time.
        fill_rate: Share,
    }

    /// Each resource.
    Resources in "resources" by ["resource"] {
        /// The share of its time in which it was busy.
        utilization: Share,
    }

    /// Each product.
    Products in "products" by ["product"] {
        /// The cost of the resources that worked on this product itself.
        activity_cost: Money,
    }
}
