//! Closures, slowdowns and surges.

use crate::chain::Chain;
use crate::works::making;

fn disrupted(chain: Chain, row: &str) -> Chain {
    chain.with(
        "disruptions",
        &format!("site,to,resource,customer,start,duration,factor,interval; {row}"),
    )
}

/// Ann's one order, on day 1, takes 2 days to come from the mill.
fn passing_through() -> Chain {
    Chain::shop().with("inventory", "site,product,policy; Shop,*,on-demand").orders("1,Ann,tea,1")
}

#[test]
fn a_closure_holds_for_an_unlimited_supplier_and_work_resumes_when_it_ends() {
    disrupted(passing_through(), "Mill,,,,0,4").run().summary(&[("mean_cycle_time", 5.0)]);
}

#[test]
fn a_closed_lane_holds_goods_and_lets_those_under_way_arrive() {
    disrupted(passing_through(), "Mill,Shop,,,0,4").run().summary(&[("mean_cycle_time", 5.0)]);
    disrupted(passing_through(), "Mill,Shop,,,2,4").run().summary(&[("mean_cycle_time", 2.0)]);
}

#[test]
fn a_slow_lane_or_supplier_stretches_the_transit() {
    for row in ["Mill,*,,,0,4,0.5", "Mill,,,,0,4,0.5"] {
        disrupted(passing_through(), row).run().summary(&[("mean_cycle_time", 4.0)]);
    }
}

#[test]
fn a_closed_site_neither_receives_nor_sells_nor_orders() {
    disrupted(passing_through(), "Shop,,,,2,4").run().summary(&[("mean_cycle_time", 5.0)]);
    disrupted(passing_through(), "Shop,,,,0,4").run().summary(&[("mean_cycle_time", 5.0)]);
    let stocked = Chain::shop()
        .with("customers", "customer,shortage; Ann,backorder; Bob,lost")
        .orders("1,Ann,tea,1; 1,Bob,tea,1");
    disrupted(stocked, "Shop,,,,0,4").run().summary(&[
        ("mean_cycle_time", 3.0),
        ("lost", 1.0),
        ("fill_rate", 0.0),
    ]);
}

#[test]
fn a_job_that_cannot_start_yet_is_delayed_and_not_dropped() {
    let chain = making("time_per_unit", "Shop,tea,press,1").orders("1,Ann,tea,2");
    disrupted(chain.clone(), ",,press,,0,4")
        .run()
        .summary(&[("mean_cycle_time", 5.0), ("activity_cost", 48.0)]);
    // At half speed until day 3, one day's work is done by then.
    disrupted(chain.clone(), ",,press,,0,3,0.5")
        .run()
        .summary(&[("mean_cycle_time", 3.0), ("activity_cost", 72.0)]);
    disrupted(chain, "Shop,,,,2,3")
        .run()
        .summary(&[("mean_cycle_time", 5.0), ("activity_cost", 48.0)]);
}

#[test]
fn a_surge_multiplies_a_history() {
    disrupted(Chain::shop().orders("1,Ann,tea,1; 2,Ann,tea,1; 2,Bob,tea,1"), ",,,Ann,2,1,3")
        .run()
        .summary(&[("demand", 5.0)]);
}

#[test]
fn random_closures_take_their_share_of_the_time() {
    let chain = Chain::shop()
        .with("settings", "setting,value; horizon,8000")
        .with("customers", "customer,shortage; Ann,lost")
        .with("demand", "customer,product,interval; Ann,tea,4");
    // Closed for 1 / (4 + 1) of the time. Orders 4 days apart are as good as independent.
    disrupted(chain, "Shop,,,,,exponential(1),,exponential(4)").run().near("fill_rate", 0.8, 0.036);
}

#[test]
fn a_disruption_must_name_one_thing_and_a_time() {
    let problems = disrupted(
        making("lead_time", "Shop,tea,press,1"),
        "Shop,,press,,1,1; Shop,,,,,1; Shop,,,,1,1,2",
    )
    .check()
    .unwrap_err();
    assert_eq!(
        problems
            .0
            .iter()
            .map(|problem| (problem.line, problem.column.as_deref()))
            .collect::<Vec<_>>(),
        [(Some(2), None), (Some(3), Some("start")), (Some(4), Some("factor"))]
    );
}

#[test]
fn a_surge_may_hit_one_product_and_come_again() {
    // Orders fall on days 0 to 9, and the surges cover days 1, 2, 6 and 7.
    let chain = Chain::shop()
        .and("products", "jam,1,1")
        .with("demand", "customer,product,interval,first; Ann,tea,1,0; Ann,jam,1,0")
        .with("disruptions", "customer,product,start,duration,interval,factor; Ann,jam,1,2,3,4");
    chain.run().row("products", &["tea"], &[("demand", 10.0)]).row(
        "products",
        &["jam"],
        &[("demand", 22.0)],
    );
}

#[test]
fn the_calendar_of_a_site_or_a_lane_holds_goods_until_it_opens() {
    // Day 0 is a Monday. The order of Tuesday leaves on Thursday at noon, and takes 2 days.
    let chain =
        passing_through().with("calendars", "calendar,days,opens,closes; market,thu,12:00,18:00");
    let lane = chain.clone().with("lanes", "from,to,transit_time,calendar; Mill,Shop,2,market");
    let site = chain.with("sites", "site,kind,calendar; Mill,supplier,market; Shop,store");
    for chain in [lane, site] {
        chain.run().summary(&[("mean_cycle_time", 4.5)]);
    }
}
