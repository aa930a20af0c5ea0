//! Percentiles, and the figures over time.

use crate::chain::Chain;
use crate::works::making;

#[test]
fn percentiles_of_the_cycle_time_are_those_of_the_orders() {
    // Orders on days 0 to 19 all come on day 20, after 20, 19, … 1 days.
    let chain = Chain::shop()
        .with("settings", "setting,value; horizon,30; report_period,10")
        .with("inventory", "site,product,policy; Shop,*,on-demand")
        .with("lanes", "from,to,transit_time; Mill,Shop,0")
        .with("disruptions", "site,start,duration; Mill,0,20");
    let lines: Vec<_> = (0..20).map(|day| format!("{day},Ann,tea,1")).collect();
    let times = |mean, median, p95| {
        [("mean_cycle_time", mean), ("median_cycle_time", median), ("p95_cycle_time", p95)]
    };
    chain
        .orders(&lines.join("; "))
        .run()
        .summary(&times(10.5, 10.0, 19.0))
        .summary(&[("max_cycle_time", 20.0)])
        .row("periods", &["1"], &times(15.5, 15.0, 20.0))
        .row("periods", &["2"], &times(5.5, 5.0, 10.0));
}

#[test]
fn each_period_has_its_own_service_and_stock() {
    // On hand: 5 until day 1, 3 until day 3, 5 until day 6, none until day 8, when 2 are owed, and then 5.
    let chain = Chain::shop()
        .and("settings", "report_period,5")
        .orders("1,Ann,tea,2; 6,Ann,tea,5; 6,Bob,tea,2");
    let period = |stockouts: f64, on_hand: f64, owed: f64, sold: f64| {
        [
            ("stockout_rate", stockouts),
            ("on_time_in_full", 1.0 - stockouts),
            ("mean_on_hand", on_hand),
            ("mean_stock_value", 2.0 * on_hand),
            ("mean_backorders", owed),
            ("turns", sold * 73.0 / on_hand),
        ]
    };
    chain.run().row("periods", &["1"], &period(0.0, 21.0 / 5.0, 0.0, 2.0)).row(
        "periods",
        &["2"],
        &period(0.5, 15.0 / 5.0, 4.0 / 5.0, 7.0),
    );
}

#[test]
fn work_falls_into_the_periods_in_which_it_is_done() {
    // The press works from day 4 to 7 on 3 coffee, which are worth 2 each.
    let chain = making("time_per_unit", "Shop,tea,press,1")
        .and("settings", "report_period,5")
        .with("products", "product,unit_cost,price; tea,,5; coffee,2,5")
        .with("bom", "product,component; tea,coffee")
        .orders("2,Ann,tea,3");
    let period = |days: f64| {
        [
            ("utilization", days / 5.0),
            ("activity_cost", 24.0 * days),
            ("mean_wip_value", 6.0 * days / 5.0),
        ]
    };
    chain.run().row("periods", &["1"], &period(1.0)).row("periods", &["2"], &period(2.0));
}

#[test]
fn the_bullwhip_ratio_of_a_period_covers_those_up_to_it() {
    // Demand is 1 and then 3, with a squared variation of 1/2. Purchases are 0 and then 4, with one of 2.
    let chain = Chain::shop()
        .and("settings", "report_period,5")
        .with("inventory", "site,product,policy,reorder_point,order_up_to; Shop,*,min-max,1,5")
        .orders("1,Ann,tea,1; 6,Ann,tea,3");
    chain.run().row("periods", &["2"], &[("purchased", 4.0), ("bullwhip_ratio", 4.0)]);
}
