//! Every table and figure of the results.

super::declare::figures! {
    /// The whole chain, with sales between its companies taken out.
    Summary in "summary" by [] {
        /// Customers' order lines.
        orders: Count,
        /// The units that customers ordered.
        demand: Units,
        /// The units of that which were lost or cancelled.
        lost: Units,
        /// The share of that which was available when it was ordered.
        fill_rate: Share,
        /// The share of order lines that were not wholly available.
        stockout_rate: Share,
        /// The share of the order lines due before the horizon that were delivered correctly, on time and in full.
        on_time_in_full: Share,
        /// The mean days from order to complete delivery, of the lines that were completed.
        mean_cycle_time: Days,
        /// The median of those times, to three digits.
        median_cycle_time: Days,
        /// The time that 95% of them kept to, to three digits.
        p95_cycle_time: Days,
        /// The longest of them, to three digits.
        max_cycle_time: Days,
        /// The units that reached customers.
        delivered: Units,
        /// The units that came back.
        returned: Units,
        /// The shipments on all lanes.
        shipments: Count,
        /// The value of the stock on hand, averaged over time.
        mean_stock_value: Money,
        /// Likewise for goods on their way, from when they are issued until they are in stock or delivered.
        mean_pipeline_value: Money,
        /// Likewise for the parts in jobs.
        mean_wip_value: Money,
        /// A year's cost of goods over the mean value of stock.
        turns: Ratio,
        /// How much more orders to unlimited suppliers vary from period to period than demand does: the ratio of their squared coefficients of variation.
        bullwhip_ratio: Ratio,
        /// The price of what was delivered, less refunds.
        revenue: Money,
        /// The value of what was delivered and not returned, plus what sources cost above that value.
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
        /// The cost of resources while they worked.
        activity_cost: Money,
        /// The cost of resources and fleets while they did not.
        idle_cost: Money,
        /// The cost of goods on their way.
        pipeline_cost: Money,
        /// The cost of work in process.
        wip_cost: Money,
        /// The value of spoilt goods, scrap, and returns that could not be sold again.
        write_off_cost: Money,
        /// Duties.
        duty_cost: Money,
        /// Penalties for late orders.
        late_penalty_cost: Money,
        /// Penalties for incorrect orders.
        incorrect_penalty_cost: Money,
        /// The cost of handling returns.
        return_cost: Money,
        /// The sum of every kind of cost.
        total_cost: Money,
        /// Revenue less total cost.
        profit: Money,
        /// The part of the total cost that no sale bears: idle capacity, and stock that nobody drew on.
        unassigned: Money,
        /// Cash in less cash out.
        cash_flow: Money,
    }

    /// Each kind of cost at each site, lane, resource or fleet where it arose. They add up to `total_cost`.
    Costs in "costs" by ["kind", "owner"] {
        /// The cost.
        amount: Money,
    }

    /// Each stock point. Its start, plus what it received, less what it issued and wrote off, is its end.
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
        /// The share of all that was ordered from it which was available at the time.
        fill_rate: Share,
        /// The share of those orders that were not wholly available.
        stockout_rate: Share,
        /// Units on hand at the end of the warm-up.
        start_on_hand: Units,
        /// The units that came in, returns included.
        received: Units,
        /// The units that went to customers, sites and jobs.
        issued: Units,
        /// The units that spoilt.
        written_off: Units,
        /// Units on their way to it, averaged over time.
        mean_pipeline: Units,
        /// The value of its stock on hand, averaged over time.
        mean_stock_value: Money,
        /// Its holding, pipeline, work-in-process and write-off costs.
        inventory_cost: Money,
        /// A year's issues over its mean stock.
        turns: Ratio,
        /// The variance of what it ordered in a period over that of what was ordered from it.
        bullwhip_ratio: Ratio,
    }

    /// Each resource.
    Resources in "resources" by ["resource"] {
        /// The share of its paid time in which it worked.
        utilization: Share,
        /// The hours that its units worked.
        busy_hours: Units,
        /// The cost of those hours.
        activity_cost: Money,
        /// The cost of its other paid hours, breakdowns included.
        idle_cost: Money,
    }

    /// What each resource worked on.
    Activities in "activities" by ["resource", "activity", "product"] {
        /// The hours that it took.
        busy_hours: Units,
        /// Their cost.
        activity_cost: Money,
    }

    /// Each product. With `unassigned`, their costs to serve add up to `total_cost`.
    Products in "products" by ["product"] {
        /// The cost of the resources that worked on this product itself.
        activity_cost: Money,
        /// The units that customers ordered.
        demand: Units,
        /// The share of that which was available when it was ordered.
        fill_rate: Share,
        /// The price of what was delivered, less refunds.
        revenue: Money,
        /// The value of the goods sold.
        cost_of_goods: Money,
        /// The holding, pipeline, work-in-process and write-off costs that followed the goods.
        inventory_cost: Money,
        /// The transport costs and duties that followed them.
        freight_and_duty_cost: Money,
        /// The activity and ordering costs that followed them, those of their parts included.
        work_cost: Money,
        /// The costs of backorders, lost sales, penalties and returns.
        service_cost: Money,
        /// The sum of those five.
        cost_to_serve: Money,
        /// Revenue less the cost to serve.
        margin: Money,
    }

    /// Each customer. With `unassigned`, their costs to serve add up to `total_cost`.
    Customers in "customers" by ["customer"] {
        /// Its order lines.
        orders: Count,
        /// The units that it ordered.
        demand: Units,
        /// The units of that which were lost or cancelled.
        lost: Units,
        /// The units that it sent back.
        returned: Units,
        /// The share of its demand that was available when it was ordered.
        fill_rate: Share,
        /// As in `summary`.
        on_time_in_full: Share,
        /// As in `summary`.
        mean_cycle_time: Days,
        /// As in `summary`.
        p95_cycle_time: Days,
        /// The price of what was delivered, less refunds.
        revenue: Money,
        /// As in `products`.
        cost_of_goods: Money,
        /// As in `products`.
        inventory_cost: Money,
        /// As in `products`.
        freight_and_duty_cost: Money,
        /// As in `products`.
        work_cost: Money,
        /// As in `products`.
        service_cost: Money,
        /// The sum of those five.
        cost_to_serve: Money,
        /// Revenue less the cost to serve.
        margin: Money,
    }

    /// What each site sold to each customer, with or without a lane.
    Sales in "sales" by ["site", "customer"] {
        /// The units that reached the customer.
        delivered: Units,
        /// Their price, less refunds.
        revenue: Money,
    }

    /// Each lane that is used.
    Lanes in "lanes" by ["from", "to"] {
        /// The shipments that left.
        shipments: Count,
        /// The units in them.
        units: Units,
        /// The mean days for which those units had waited to leave.
        mean_wait: Days,
        /// The cost of the shipments.
        transport_cost: Money,
        /// The duties on them.
        duty_cost: Money,
    }

    /// Each product on each lane. Each shipment's cost is shared by weight, or by units if any of its products has no weight.
    Freight in "freight" by ["from", "to", "product"] {
        /// The units that left.
        units: Units,
        /// Their share of the lane's cost.
        transport_cost: Money,
    }

    /// Each site's fleet of each vehicle that has a `count`.
    Fleets in "fleets" by ["site", "vehicle"] {
        /// The share of its time in which it was loading, out, or on its way back.
        utilization: Share,
    }

    /// Each type of storage that is limited.
    Storage in "storage" by ["site", "storage"] {
        /// The share of its capacity that was used, averaged over time.
        utilization: Share,
        /// The units that waited at the dock for room, averaged over time.
        mean_waiting: Units,
        /// The units that waited at the end.
        end_waiting: Units,
    }

    /// Each company's profit and cash. Where companies trade, a row `(eliminations)` takes out their sales to each other, so that the rows add up to the group.
    Companies in "companies" by ["company"] {
        /// Its sales to customers, less refunds.
        revenue: Money,
        /// Its sales to other companies of the group.
        internal_sales: Money,
        /// What the goods of both had cost it.
        cost_of_goods: Money,
        /// All its other costs.
        other_costs: Money,
        /// The sum of those two.
        total_cost: Money,
        /// Its sales less its costs.
        profit: Money,
        /// The costs that nobody is paid: of backorders, lost sales, the pipeline and work in process.
        imputed_cost: Money,
        /// How much more it has tied up in goods and receivables, less payables, than at the end of the warm-up.
        working_capital_change: Money,
        /// Cash in less cash out: profit, plus imputed costs, less that change.
        cash_flow: Money,
        /// What it is owed at the end.
        receivables: Money,
        /// What it owes at the end.
        payables: Money,
        /// The value of its stock, pipeline and work in process at the end.
        goods_value: Money,
    }

    /// The trial balance. Each company's balances add up to 0.
    Balances in "ledger" by ["company", "account"] {
        /// Debits less credits.
        balance: Money,
    }

    /// The chain over time, with a row for each `report_period`. Service and cycle times belong to the period in which the order was placed.
    Periods in "periods" by ["period"] {
        /// The day on which it begins.
        first_day: Ratio,
        /// Customers' order lines.
        orders: Count,
        /// The units that customers ordered.
        demand: Units,
        /// The units that were lost or cancelled.
        lost: Units,
        /// The units that came back.
        returned: Units,
        /// As in `summary`.
        fill_rate: Share,
        /// As in `summary`.
        stockout_rate: Share,
        /// As in `summary`.
        on_time_in_full: Share,
        /// As in `summary`.
        mean_cycle_time: Days,
        /// As in `summary`.
        median_cycle_time: Days,
        /// As in `summary`.
        p95_cycle_time: Days,
        /// The shipments on all lanes.
        shipments: Count,
        /// The units ordered from unlimited suppliers.
        purchased: Units,
        /// The price of what was delivered, less refunds.
        revenue: Money,
        /// Penalties for late and incorrect orders.
        penalties: Money,
        /// Units on hand, averaged over the period.
        mean_on_hand: Units,
        /// Units owed to customers, averaged over the period.
        mean_backorders: Units,
        /// As in `summary`.
        mean_stock_value: Money,
        /// As in `summary`.
        mean_wip_value: Money,
        /// The value of the goods issued to customers, as a yearly rate, over the mean value of stock.
        turns: Ratio,
        /// The share of all resources' paid time in which they worked.
        utilization: Share,
        /// The cost of that work.
        activity_cost: Money,
        /// As in `summary`, over the whole periods up to this one.
        bullwhip_ratio: Ratio,
    }

    /// With a planner, or from `forecast`: each product's forecasts for the next period against its demand, and the method that led at the end.
    Accuracy in "accuracy" by ["product", "method"] {
        /// The mean demand of a period.
        mean_demand: Ratio,
        /// The mean size of the error.
        mean_absolute_error: Ratio,
        /// The root of its mean square.
        root_mean_squared_error: Ratio,
        /// The mean of forecast less demand.
        bias: Ratio,
    }

    /// With a planner: the forecast for each of its periods, made just before it, in units over all products.
    Foresight in "foresight" by ["period"] {
        /// The day on which it begins.
        first_day: Ratio,
        /// What was forecast.
        forecast: Units,
        /// What was ordered.
        demand: Units,
    }

    /// With the supply planner: each of its periods, in units over all stock points.
    Plans in "plans" by ["period"] {
        /// The day on which it begins.
        first_day: Ratio,
        /// The jobs that it released.
        make: Units,
        /// The orders that it released.
        buy: Units,
        /// The stock that it expected to be left before the next deliveries.
        planned_stock: Ratio,
        /// The stock on hand, less owed, at its next round.
        stock: Ratio,
    }

    /// From `forecast` only: the whole history.
    ForecastSummary in "summary" by [] {
        /// The whole periods of history.
        periods: Count,
        /// The length of one.
        period_days: Days,
        /// The absolute errors of the back-test, over the demand.
        relative_error: Share,
        /// The errors with their signs, over the demand.
        relative_bias: Share,
        /// The units forecast, over all products and periods.
        forecast: Units,
    }

    /// From `forecast` only: each product in each period after the history.
    Forecasts in "forecasts" by ["product", "period"] {
        /// The day on which it begins.
        first_day: Ratio,
        /// The units forecast.
        forecast: Units,
    }
}
