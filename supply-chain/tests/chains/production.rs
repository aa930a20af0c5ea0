//! Jobs, their parts, and the resources that they hold.

use crate::chain::Chain;

/// The shop makes boxes to order from 2 tea each, on one packer that costs 24 a day.
fn packing(setup_unit_and_lead_time: &str) -> Chain {
    Chain::shop()
        .and("products", "box,0,50")
        .with("sites", "site,kind; Mill,supplier; Shop,plant")
        .with("inventory", "site,product,policy,order_up_to,order_cost")
        .and("inventory", "Shop,tea,base-stock,6,0; Shop,box,base-stock,0,7")
        .with("bom", "product,component,quantity; box,tea,2")
        .with("resources", "resource,site,count,cost_per_hour; packer,Shop,1,1")
        .with(
            "production",
            "site,product,resource,cost_per_unit,setup_time,time_per_unit,lead_time",
        )
        .and("production", &format!("Shop,box,packer,3,{setup_unit_and_lead_time}"))
}

#[test]
fn a_job_is_costed_by_its_parts_and_its_time_on_the_resource() {
    // It holds the packer from day 1 to day 3, and is done on day 4.
    packing("1,12h,1")
        .orders("1,Ann,box,2")
        .run()
        .stock("Shop", "box", &[("mean_backorders", 0.6), ("orders_placed", 1.0)])
        .summary(&[("cost_of_goods", 14.0), ("ordering_cost", 7.0), ("activity_cost", 48.0)])
        .summary(&[("idle_cost", 192.0), ("total_cost", 261.0), ("profit", -161.0)])
        .row("resources", &["packer"], &[("utilization", 0.2)])
        .row("products", &["box"], &[("activity_cost", 48.0)])
        .row("products", &["tea"], &[("activity_cost", 0.0)]);
}

#[test]
fn a_job_waits_for_all_its_parts() {
    // It gets 6 of 8 at once, and the rest on day 3.
    packing("1,0,0")
        .orders("1,Ann,box,4")
        .run()
        .stock("Shop", "box", &[("mean_backorders", 1.2)])
        .stock(
            "Shop",
            "tea",
            &[("fill_rate", 0.75), ("mean_backorders", 0.4), ("mean_on_hand", 4.8)],
        );
}

#[test]
fn jobs_queue_for_a_unit_of_the_resource() {
    // With one packer they end on days 4 and 7; with two, on days 4 and 5.
    let chain = packing("3,0,0").orders("1,Ann,box,1; 2,Ann,box,1");
    chain.run().stock("Shop", "box", &[("mean_backorders", 0.8)]);
    chain
        .with("resources", "resource,site,count; packer,Shop,2")
        .run()
        .stock("Shop", "box", &[("mean_backorders", 0.6)])
        .row("resources", &["packer"], &[("utilization", 0.3)]);
}

#[test]
fn an_echelon_reviews_by_product_name_within_a_site() {
    // The bag comes later in every table, but gets the packer first.
    packing("3,0,0")
        .and("products", "bag,0,1")
        .and("bom", "bag,tea,1")
        .and("inventory", "Shop,bag,base-stock,0,0")
        .and("production", "Shop,bag,packer,0,3,0,0")
        .orders("1,Ann,box,1; 1,Ann,bag,1")
        .run()
        .stock("Shop", "bag", &[("mean_backorders", 0.3)])
        .stock("Shop", "box", &[("mean_backorders", 0.6)]);
}

#[test]
fn a_job_of_no_length_ends_at_the_same_instant() {
    packing("0,0,0")
        .orders("1,Ann,box,1")
        .run()
        .summary(&[("revenue", 50.0), ("fill_rate", 0.0)])
        .stock("Shop", "box", &[("mean_backorders", 0.0)]);
}

#[test]
fn jobs_that_straddle_either_end_count_in_part() {
    // Busy from 1 to 4 and from 9 to 12, seen from 2 to 10.
    packing("3,0,0")
        .and("settings", "warmup,2")
        .orders("1,Ann,box,1; 9,Ann,box,1")
        .run()
        .summary(&[("activity_cost", 72.0), ("idle_cost", 120.0)]);
}
