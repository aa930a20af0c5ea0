//! Supply plans whose optimum is worked out on paper.

use crate::chain::{Chain, Figures};

impl Chain {
    /// Plans by the day, for as many days as these forecasts of tea have.
    fn expecting(self, forecasts: &[(&str, &[u32])]) -> Self {
        let mut chain = self
            .with("planners", &format!("planner,period,horizon; supply,1,{}", forecasts[0].1.len()))
            .with("forecasts", "customer,product,from,to,quantity")
            .with("orders", "date,customer,product,quantity");
        for (customer, units) in forecasts {
            chain = chain.and("orders", &format!("9,{customer},tea,1000"));
            for (day, units) in units.iter().enumerate() {
                chain =
                    chain.and("forecasts", &format!("{customer},tea,{day},{},{units}", day + 1));
            }
        }
        chain
    }

    fn plan(&self) -> Figures {
        let plan = Figures(self.check().unwrap().plan_supply().unwrap());
        plan.summary(&[("proven_optimal", 1.0)]);
        plan
    }
}

impl Figures {
    /// What the shop releases in each period, from a source or else as jobs.
    #[track_caller]
    fn releases(&self, product: &str, source: &str, expected: &[f64]) -> &Self {
        let periods = self.0.figure("summary", &[], "periods").unwrap() as usize;
        let quantity = |period: usize| {
            let keys = [&period.to_string(), "Shop", product, source];
            self.0.figure("releases", &keys, "quantity").unwrap_or(0.0)
        };
        assert_eq!((1..=periods).map(quantity).collect::<Vec<_>>(), expected);
        self
    }

    #[track_caller]
    fn short(&self, period: &str, customer: &str, cause: &str, units: f64) -> &Self {
        self.row("shortfalls", &[period, customer, "tea", cause], &[("quantity", units)])
    }
}

/// The shop starts empty, and a unit costs it 0.1 a day to hold.
fn shop() -> Chain {
    Chain::shop().with("inventory", "site,product,policy,holding_cost; Shop,*,on-demand,0.1")
}

/// The shop blends 10 units a day at 2 each, which are ready on the next day.
fn blender() -> Chain {
    shop().with("resources", "resource,site; blender,Shop").with(
        "production",
        "site,product,resource,time_per_unit,cost_per_unit; Shop,tea,blender,0.1,2",
    )
}

#[test]
fn a_peak_is_built_ahead_as_late_as_capacity_allows() {
    // 36 units are due by the last day, and the three days before it make 30.
    blender()
        .expecting(&[("Ann", &[0, 5, 5, 16, 10])])
        .plan()
        .releases("tea", "", &[6.0, 10.0, 10.0, 10.0, 0.0])
        .row("planned_stock", &["Shop", "tea", "3"], &[("on_hand", 6.0)])
        .row("bottlenecks", &["resource blender"], &[("first_period", 2.0), ("periods", 3.0)])
        .summary(&[("shortfall", 0.0), ("cost", 36.0 * 2.0 + (1.0 + 6.0) * 0.1)]);
}

#[test]
fn a_shortage_falls_on_the_lower_priority_and_names_its_limit() {
    for (customers, loser) in
        [("Ann,lost,1; Bob,lost,2", "Bob"), ("Ann,lost,2; Bob,backorder,1", "Ann")]
    {
        blender()
            .with("customers", &format!("customer,shortage,priority; {customers}"))
            .expecting(&[("Ann", &[0, 7, 7]), ("Bob", &[0, 7, 7])])
            .plan()
            .short("2", loser, "resource blender", 4.0)
            .short("3", loser, "resource blender", 4.0)
            .row("bottlenecks", &["resource blender"], &[("shortfall", 8.0)])
            .summary(&[("shortfall", 8.0)]);
    }
}

#[test]
fn parts_are_ordered_a_lead_time_before_their_job_with_its_scrap() {
    // 8 good units take 10 starts, and so 30 leaves.
    shop()
        .and("products", "leaf,1,0")
        .with("bom", "product,component,quantity; tea,leaf,3")
        .with("production", "site,product,lead_time,yield_rate; Shop,tea,1,0.8")
        .expecting(&[("Ann", &[0, 0, 0, 8, 4])])
        .plan()
        .releases("tea", "", &[0.0, 0.0, 8.0, 4.0, 0.0])
        .releases("leaf", "Mill", &[30.0, 15.0, 0.0, 0.0, 0.0])
        .summary(&[("cost", 45.0)]);
}

#[test]
fn the_cheaper_source_is_used_to_its_limit_and_ahead_while_that_pays() {
    // The farm saves 0.15, which pays for one day in stock but not for two.
    shop()
        .and("sites", "Farm,supplier")
        .and("lanes", "Farm,Shop,2")
        .with("sourcing", "destination,product,source,rule,unit_cost,max_per_day; *,*,Shop,,,")
        .and("sourcing", "Shop,tea,Mill,priority,,; Shop,tea,Farm,,1.85,6")
        .expecting(&[("Ann", &[0, 0, 0, 0, 20])])
        .plan()
        .releases("tea", "Farm", &[0.0, 6.0, 6.0, 0.0, 0.0])
        .releases("tea", "Mill", &[0.0, 0.0, 8.0, 0.0, 0.0])
        .row("bottlenecks", &["supply of tea from Farm to Shop"], &[("periods", 2.0)]);
}

#[test]
fn a_delivery_in_mid_period_covers_the_demand_until_the_next() {
    // The first comes on day 1.25, when 10 are owed, and must last for 6 + 4 more.
    shop()
        .with("lanes", "from,to,transit_time; Mill,Shop,1.25")
        .expecting(&[("Ann", &[8, 8, 16, 16])])
        .plan()
        .releases("tea", "Mill", &[20.0, 16.0, 0.0, 0.0])
        .row("shortfalls", &["2", "Ann", "tea", "lead time"], &[("backlog", 10.0)]);
}

#[test]
fn calendars_and_setups_take_capacity_but_disruptions_are_not_foreseen() {
    // A lot of 2 takes 3 hours, so a shift of 12 makes 8. Day 1 is a Tuesday.
    blender()
        .with("calendars", "calendar,days,opens,closes; shifts,mon wed,06:00,18:00")
        .with("resources", "resource,site,calendar; blender,Shop,shifts")
        .with(
            "production",
            "site,product,resource,setup_time,time_per_unit,max_lot; Shop,tea,blender,1h,1h,2",
        )
        .with("disruptions", "resource,start,duration; blender,2,1")
        .expecting(&[("Ann", &[0, 0, 0, 20])])
        .plan()
        .releases("tea", "", &[8.0, 0.0, 8.0, 0.0])
        .short("4", "Ann", "resource blender", 4.0);
}

#[test]
fn storage_limits_what_is_built_ahead_even_if_it_starts_too_full() {
    let small = blender().with("storage", "site,capacity; Shop,4");
    small
        .clone()
        .expecting(&[("Ann", &[0, 0, 0, 25])])
        .plan()
        .releases("tea", "", &[0.0, 4.0, 10.0, 0.0])
        .row("bottlenecks", &["storage general at Shop"], &[("last_period", 3.0)])
        .summary(&[("shortfall", 11.0)]);
    small
        .with("inventory", "site,product,policy,initial; Shop,*,on-demand,9")
        .expecting(&[("Ann", &[0, 0, 0, 25])])
        .plan()
        .summary(&[("shortfall", 6.0)]);
}

#[test]
fn a_fleet_carries_what_its_round_trips_allow() {
    // Two vans of 6, each away for 4 days, move 3 a day.
    shop()
        .with("vehicles", "vehicle,count,max_units; van,2,6")
        .with("lanes", "from,to,transit_time,vehicle; Mill,Shop,2,van")
        .expecting(&[("Ann", &[0, 0, 0, 10])])
        .plan()
        .short("4", "Ann", "fleet van at Mill", 4.0);
}

#[test]
fn safety_stock_is_kept_but_gives_way_to_demand() {
    blender()
        .with("inventory", "site,product,policy,safety_stock,initial; Shop,*,on-demand,5,5")
        .expecting(&[("Ann", &[0, 14, 2, 2])])
        .plan()
        .releases("tea", "", &[10.0, 6.0, 2.0, 0.0])
        .row("planned_stock", &["Shop", "tea", "2"], &[("below_safety_stock", 4.0)])
        .summary(&[("shortfall", 0.0)]);
}

#[test]
fn a_point_that_never_orders_runs_out_and_no_demand_needs_no_plan() {
    let closed = shop().with("inventory", "site,product,policy,initial; Shop,*,none,3");
    closed.expecting(&[("Ann", &[2, 2])]).plan().short("2", "Ann", "no supply", 1.0);
    shop().plan().summary(&[("forecast", 0.0), ("cost", 0.0)]);
}
