//! Every table and column of a scenario.

use jiff::civil::DateTime;
use supplyline_models::Span;

use super::Pattern;
use super::cell::{CodePage, Degrees, ReviewPeriod, Share, Signed, TimeOfDay, Weekdays};
use super::declare::{keywords, tables};
use super::names::*;
use crate::units::{Date, Quantity, Random, Rate};

/// The version of the scenario format that this build reads and writes.
pub(crate) const FORMAT: u32 = 1;

keywords! {
    Switch { Yes = "yes", No = "no", }
    PlannerKind { Forecast = "forecast", Inventory = "inventory", Supply = "supply", }
    Method { Auto = "auto", MovingAverage = "moving-average", Smoothing = "smoothing", Holt = "holt", HoltWinters = "holt-winters", Croston = "croston", Sba = "sba", Tsb = "tsb", }
    DecimalMark { Point = "point", Comma = "comma", }
    DateOrder { Dmy = "dmy", Mdy = "mdy", Ymd = "ymd", }
    SiteKind { Supplier = "supplier", Plant = "plant", Warehouse = "warehouse", Store = "store", }
    Shortage { Backorder = "backorder", Lost = "lost", }
    Delivery { Partial = "partial", Whole = "whole", }
    Discipline { Oldest = "oldest", Priority = "priority", DueDate = "due-date", }
    PolicyKind { None = "none", BaseStock = "base-stock", MinMax = "min-max", Lots = "r-q", OnDemand = "on-demand", }
    LevelUnit { Units = "units", Days = "days", }
    SourceRule { Priority = "priority", Share = "share", Availability = "availability", Nearest = "nearest", }
    Dimension { Units = "units", Weight = "weight", Volume = "volume", }
    HandlingKind { Receiving = "receiving", Picking = "picking", }
}

tables! {
    /// What holds for the whole run, as rows of `setting` and `value`.
    Settings in "settings" {
        /// The scenario's name. By default, that of its file or folder.
        name: Option<String>,
        /// Makes this a [variant](variants.md) of the scenario at this path, which is relative to the folder that holds this one.
        extends: Option<String>,
        /// The calendar date of day 0. With it, dates may be calendar dates. Without it, day 0 is a Monday.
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
        /// A year's cost of goods on their way, as a share of their value.
        pipeline_rate: Rate = "0",
        /// A year's cost of work in process, as a share of the value of its parts.
        wip_rate: Rate = "0",
        /// The length of a row of `periods`, and of the periods that bullwhip ratios compare. By default a day, or 1, 4, 13 or 52 weeks, or a multiple: the shortest that gives at most 60.
        report_period: Option<Span>,
        /// How much longer a lane is than the great circle between its ends.
        road_factor: Quantity = "1",
        /// The version of the scenario format.
        format: u32 = "1",
        /// Settles numbers such as `1,234` where the rest of their column does not.
        decimal_mark: Option<DecimalMark>,
        /// The order of day, month and year in dates such as `03/04/2026`. By default, what the rest of their column shows.
        date_order: Option<DateOrder>,
        /// The code page of CSV files that are not Unicode, such as `windows-1250`. By default it is guessed, with a warning.
        encoding: Option<CodePage>,
    }

    /// What is bought, made and sold.
    Product in "products" {
        /// Its name.
        product: ProductId,
        /// What a supplier charges for a unit.
        unit_cost: Rate = "0",
        /// What a customer pays for a unit.
        price: Rate = "0",
        /// The weight of a unit, in any one measure that the whole scenario uses.
        weight: Quantity = "0",
        /// The volume of a unit, likewise.
        volume: Quantity = "0",
        /// The type of storage that it needs.
        storage: String = "general",
        /// How long it keeps from when it is made, or leaves an unlimited supplier. Then it is written off, unless it has been issued to a customer or a job.
        shelf_life: Option<Span>,
    }

    /// The places that supply, make and hold goods.
    Site in "sites" {
        /// Its name.
        site: SiteId,
        /// A supplier has unlimited stock of each product for which it has no `inventory` row.
        kind: SiteKind,
        /// Who owns it. Sites with no company share one, `(own)`, and such a supplier's unlimited stock is outside the group.
        company: Option<CompanyId>,
        /// Degrees north.
        latitude: Option<Degrees>,
        /// Degrees east.
        longitude: Option<Degrees>,
        /// Its opening hours. While it is closed it receives, issues, makes and orders nothing.
        calendar: Option<CalendarId>,
        /// The order in which its stock points serve waiting orders.
        queue: Discipline = "oldest",
        /// The priority of its own orders where its source queues by priority. Lower goes first.
        priority: i32 = "1",
        /// For a supplier: how long after shipping from unlimited stock it is paid.
        payment_terms: Span = "0",
    }

    /// Who buys from the chain.
    Customer in "customers" {
        /// Its name.
        customer: CustomerId,
        /// Whether the part of an order that is not on hand waits or is lost.
        shortage: Shortage = "backorder",
        /// Lower numbers order first at one instant, and go first in a queue by priority.
        priority: i32 = "1",
        /// The time from order to delivery that it was promised. This sets each order's due date.
        promised_time: Span = "0",
        /// Its target: a fill rate for tuning, and the chance of covering demand for placing safety stock.
        service_level: Share = "0.95",
        /// Whether an order may be filled in parts.
        delivery: Delivery = "partial",
        /// This long after ordering, it cancels what has not been issued, which is then lost.
        patience: Option<Span>,
        /// Charged once for each order of which any part is delivered late.
        late_penalty: Rate = "0",
        /// Charged for each unit and day of lateness, on delivery.
        late_penalty_per_day: Rate = "0",
        /// The chance that a delivered order is incorrect, and so not in full.
        incorrect_rate: Share = "0",
        /// Charged for each incorrect order.
        incorrect_penalty: Rate = "0",
        /// The chance that a delivery is sent back for a refund.
        return_rate: Share = "0",
        /// The time from a delivery until its return is back at the source.
        return_time: Random<Span> = "0",
        /// The chance that a return goes back into stock. Otherwise it is written off, as perishables always are.
        resale_rate: Share = "1",
        /// The cost of handling a returned unit.
        return_cost: Rate = "0",
        /// How long after delivery it pays.
        payment_terms: Span = "0",
        /// Degrees north.
        latitude: Option<Degrees>,
        /// Degrees east.
        longitude: Option<Degrees>,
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
        /// Seasons and promotions. Their factor scales the quantity if the interval is constant, and otherwise the rate of orders.
        pattern: Option<PatternId>,
    }

    /// Orders that are given line by line, such as a real history. They need not be sorted.
    OrderLine in "orders" {
        /// When it is placed. Lines before the start only teach the forecasts, and those past the horizon are left out.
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

    /// Returns that are given line by line. They go to the customer's first source for the product.
    ReturnLine in "returns" {
        /// When the goods are sent back.
        date: Date,
        /// Who sends them.
        customer: CustomerId,
        /// What they are.
        product: ProductId,
        /// How many units.
        quantity: Quantity,
        /// The refund for a unit. By default, the product's price.
        price: Option<Rate>,
    }

    /// Seasons and promotions. A pattern has any number of rows, whose factors multiply where they overlap.
    Season in "patterns" {
        /// The pattern that this row is part of.
        pattern: PatternId,
        /// When it begins.
        from: Date,
        /// When it is over.
        to: Date,
        /// What it multiplies demand by.
        factor: Quantity,
        /// It comes again this long after each beginning.
        repeat: Option<Span>,
    }

    /// What customers announce that they will order.
    Forecast in "forecasts" {
        /// Who announces it.
        customer: CustomerId,
        /// What they will order.
        product: ProductId,
        /// The beginning of the time that it covers.
        from: Date,
        /// The end of that time.
        to: Date,
        /// How many units in all.
        quantity: Quantity,
        /// When it is announced.
        issued: Date = "0",
    }

    /// Where each customer and site orders each product. The most specific destination and product win.
    Sourcing in "sourcing" {
        /// Who orders. `*` is every customer.
        destination: Pattern<Party>,
        /// What they order. `*` is every product.
        product: Pattern<ProductId>,
        /// The site that they order from.
        source: SiteId,
        /// How to choose among several rows for one destination and product. At least one of them must give it.
        rule: Option<SourceRule>,
        /// Lower goes first among those rows. Ties go by the order of the table.
        priority: i32 = "1",
        /// For the rule `share`: this source's weight.
        share: Quantity = "1",
        /// What this supplier charges from unlimited stock. By default, the product's `unit_cost`.
        unit_cost: Option<Rate>,
        /// The most units a day that a supply plan orders for a site through this row, all its products together. Policies do not heed it.
        max_per_day: Option<Quantity>,
    }

    /// How goods travel. Two sites need a lane; a customer without one receives at once and for free.
    Lane in "lanes" {
        /// Where it starts.
        from: SiteId,
        /// Where it ends. `*` gives every customer a lane of its own.
        to: Pattern<Party>,
        /// The time on the way, drawn once for each shipment. By default, the distance at the vehicle's speed.
        transit_time: Option<Random<Span>>,
        /// Charged for each shipment when it leaves.
        cost_per_shipment: Rate = "0",
        /// Charged for each unit when it leaves.
        cost_per_unit: Rate = "0",
        /// Charged for each kilometre of each shipment.
        cost_per_km: Rate = "0",
        /// Rates by weight band, charged on top of the other costs.
        tariff: Option<TariffId>,
        /// The duty that the receiver pays, as a share of the price of the goods.
        duty_rate: Rate = "0",
        /// Its length in kilometres. By default, from the coordinates of its ends.
        distance: Option<Quantity>,
        /// The time that an order takes to reach the start of the lane.
        order_delay: Span = "0",
        /// What carries the goods. One vehicle's trip is one shipment.
        vehicle: Option<VehicleId>,
        /// Goods wait until this many units are there, or another minimum is met, or a vehicle is full.
        min_units: Option<Quantity>,
        /// Likewise by weight.
        min_weight: Option<Quantity>,
        /// Likewise by volume.
        min_volume: Option<Quantity>,
        /// Goods are ready to go once the oldest has waited this long. By default 7 days, if there is a minimum.
        max_wait: Option<Span>,
        /// A timetable: goods that are ready leave only this often.
        departure_period: Option<Span>,
        /// The first departure of that timetable.
        first_departure: Date = "0",
        /// The hours in which shipments may leave.
        calendar: Option<CalendarId>,
    }

    /// Types of vehicle.
    Vehicle in "vehicles" {
        /// Its name.
        vehicle: VehicleId,
        /// The fleet of each site that ships with it. A vehicle's way back takes as long as its way out. By default there is no limit.
        count: Option<u32>,
        /// The most units that it carries.
        max_units: Option<Quantity>,
        /// The most weight.
        max_weight: Option<Quantity>,
        /// The most volume.
        max_volume: Option<Quantity>,
        /// Kilometres an hour, for lanes with no `transit_time`.
        speed: Option<Quantity>,
        /// The time to load it, before the transit.
        loading_time: Random<Span> = "0",
        /// Charged for each trip.
        cost_per_trip: Rate = "0",
        /// Charged for each kilometre, on the way back too if it has a `count`.
        cost_per_km: Rate = "0",
        /// The cost of one vehicle of a fleet for a day, busy or not.
        cost_per_day: Rate = "0",
    }

    /// Freight rates by weight band. A shipment pays for all its weight at the rate of the highest band that it reaches.
    Band in "tariffs" {
        /// The tariff that this band is part of.
        tariff: TariffId,
        /// The least weight of the band. The lowest band also covers all that is lighter.
        from_weight: Quantity = "0",
        /// The charge for one measure of weight.
        cost_per_weight: Rate = "0",
        /// The least charge for a shipment.
        min_charge: Rate = "0",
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
        /// The units at the start. By default `order_up_to`, or `reorder_point` + `order_quantity`, plus `safety_stock`.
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
        /// Added to `reorder_point` and `order_up_to`.
        safety_stock: Quantity = "0",
        /// With `days`, those three and `order_quantity` are days of supply at the recent rate of demand.
        levels_in: LevelUnit = "units",
        /// How far back that rate looks.
        demand_window: Span = "28",
        /// A smaller order is raised to this many units.
        min_order: Quantity = "0",
        /// An order is then rounded up to a multiple of this many units.
        order_multiple: Option<Quantity>,
        /// Whether the inventory or supply planner, if there is one, tells it what to do.
        planned: Switch = "yes",
    }

    /// The room that sites have. A type of storage with no row is unlimited.
    Storage in "storage" {
        /// Where it is.
        site: SiteId,
        /// Its type, as products name it.
        storage: String = "general",
        /// How much it holds. Goods that do not fit wait at the dock, from which orders can still take them.
        capacity: Quantity,
        /// What the capacity counts.
        measured_in: Dimension = "units",
    }

    /// The work of taking goods in and of sending them out.
    Handling in "handling" {
        /// Where it is done.
        site: SiteId,
        /// What is handled. `*` is every product that has no row of its own.
        product: Pattern<ProductId> = "*",
        /// `receiving` comes between arrival and stock, and `picking` between stock and departure.
        activity: HandlingKind,
        /// Each line holds one unit of this resource.
        resource: Option<ResourceId>,
        /// The time for each line, which is one product for one order.
        time_per_line: Random<Span> = "0",
        /// The further time for each unit, drawn once for each line.
        time_per_unit: Random<Span> = "0",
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

    /// The stock points that are replenished by jobs at their own site, with a row for each step of a job.
    Production in "production" {
        /// Where it is made.
        site: SiteId,
        /// What is made.
        product: ProductId,
        /// Steps are done in the order of this number.
        step: u32 = "1",
        /// A job holds one unit of this resource while it is set up and run.
        resource: Option<ResourceId>,
        /// The time to set up a job.
        setup_time: Random<Span> = "0",
        /// The time to make a unit, drawn once for each job.
        time_per_unit: Random<Span> = "0",
        /// A further wait, which holds no resource.
        lead_time: Random<Span> = "0",
        /// What this step adds to the value of a unit.
        cost_per_unit: Rate = "0",
        /// Further setup, if that unit of the resource last made another product.
        changeover_time: Random<Span> = "0",
        /// The share of a job that comes out good, up to 1. Jobs start larger by the expected loss.
        yield_rate: Random<Quantity> = "1",
        /// A larger order is split into jobs of this many good units.
        max_lot: Option<Quantity>,
    }

    /// Machines and crews.
    Resource in "resources" {
        /// Its name.
        resource: ResourceId,
        /// Where it is.
        site: SiteId,
        /// How many units of it there are.
        count: u32 = "1",
        /// The cost of one unit for an hour of its shifts, busy or not.
        cost_per_hour: Rate = "0",
        /// Its shifts. It works only while its site is open too, and pauses in between.
        calendar: Option<CalendarId>,
        /// The order in which it takes waiting work.
        queue: Discipline = "oldest",
        /// The calendar time from each unit's repair to its next breakdown. Work pauses during one.
        time_between_failures: Option<Random<Span>>,
        /// The calendar time that a breakdown lasts.
        repair_time: Option<Random<Span>>,
    }

    /// Opening hours and shifts. A calendar has any number of rows, and is open when any of them is.
    Shift in "calendars" {
        /// The calendar that this row is part of.
        calendar: CalendarId,
        /// The days on which the shift begins, such as `mon-fri` or `sat sun`.
        days: Weekdays = "mon-sun",
        /// When it begins, such as `08:00`.
        opens: TimeOfDay = "00:00",
        /// When it ends. At or before `opens` means the next day.
        closes: TimeOfDay = "24:00",
        /// Makes this row no shift, but a closure for 24 hours from this date.
        holiday: Option<Date>,
    }

    /// What closes or slows a site, a lane or a resource, or makes demand surge. Each row names one of these.
    Disruption in "disruptions" {
        /// The site, or the start of the lane.
        site: Option<SiteId>,
        /// The end of the lane. `*` is every lane from the site.
        to: Option<Pattern<Party>>,
        /// The resource.
        resource: Option<ResourceId>,
        /// The customer whose demand changes. `*` is every customer.
        customer: Option<Pattern<CustomerId>>,
        /// The product whose demand changes.
        product: Pattern<ProductId> = "*",
        /// When it first begins. By default, one `interval` after the start.
        start: Option<Date>,
        /// How long it lasts.
        duration: Random<Span>,
        /// The time from its end until it begins again. By default it happens once.
        interval: Option<Random<Span>>,
        /// The speed that is left, from 0 (closed) to 1; or what demand is multiplied by.
        factor: Quantity = "0",
    }

    /// The planners that act during the run. Either of `inventory` and `supply` brings forecasting with it.
    Planner in "planners" {
        /// Which one.
        planner: PlannerKind,
        /// How often it plans, which is also the length of its periods.
        period: Span = "1w",
        /// When it first does.
        first: Date = "0",
        /// How far it looks ahead.
        horizon: Span = "13w",
    }

    /// Models of your own that take part in the run.
    Extension in "components" {
        /// Its name.
        component: String,
        /// What it is: the name under which a program adds an activity, or `FILE.py:CLASS`.
        model: String,
        /// The site whose shipping it decides. With none, it is a planner.
        site: Option<SiteId>,
        /// Text that is handed to it.
        parameters: Option<String>,
        /// The text of its Python file. If this is empty, the file is read, from where the scenario is.
        code: Option<String>,
    }

    /// How each product is forecast. With no row, the method is chosen by back-test.
    Forecasting in "forecasting" {
        /// What is forecast. `*` is every product that has no row of its own.
        product: Pattern<ProductId> = "*",
        /// `auto` tries them all.
        method: Method = "auto",
        /// The periods in a moving average. By default 4 and 13 are tried.
        window: Option<u32>,
        /// The periods in a season. By default 7 days, or a year of weeks, four weeks or months.
        season: Option<u32>,
        /// The weight of new demand in the level, or in the size of intermittent demand. By default some are tried.
        alpha: Option<Share>,
        /// Likewise for the trend, or for the chance of demand in `tsb`.
        beta: Option<Share>,
        /// Likewise for the season.
        gamma: Option<Share>,
        /// Its promotions, with the uplift that each is expected to bring. By default, the patterns of its `demand` rows.
        pattern: Option<PatternId>,
    }

    /// The companies of the group, which each get a statement of their own.
    Company in "companies" {
        /// Its name.
        company: CompanyId,
    }

    /// The terms on which companies sell to each other. With no row, goods pass at the seller's value and are paid at once.
    Trade in "trade" {
        /// Who sells.
        seller: CompanyId,
        /// Who buys.
        buyer: CompanyId,
        /// What is sold. `*` is every product that has no row of its own.
        product: Pattern<ProductId> = "*",
        /// The price of a unit. By default, the seller's value plus the markup.
        transfer_price: Option<Rate>,
        /// The markup, as a share of the seller's value.
        markup: Rate = "0",
        /// How long after issuing the goods the seller is paid.
        payment_terms: Span = "0",
    }
}
