//! Lot sizes, days of supply, storage, shelf life, handling and queues.

use crate::chain::Chain;

fn stocking(columns: &str, values: &str) -> Chain {
    Chain::shop().with("inventory", &format!("site,product,policy,{columns}; Shop,*,{values}"))
}

#[test]
fn safety_stock_raises_both_levels() {
    // From 7, the third unit takes it to the reorder point of 4.
    let chain = stocking("reorder_point,order_up_to,safety_stock", "min-max,2,5,2")
        .orders("1,Ann,tea,2; 2,Ann,tea,1");
    chain.run().stock(
        "Shop",
        "tea",
        &[("start_on_hand", 7.0), ("orders_placed", 1.0), ("end_on_hand", 7.0)],
    );
}

#[test]
fn an_order_is_raised_to_the_minimum_and_then_to_a_multiple() {
    let chain =
        stocking("order_up_to,min_order,order_multiple", "base-stock,5,4,3").orders("1,Ann,tea,1");
    chain.run().stock("Shop", "tea", &[("received", 6.0), ("end_on_hand", 10.0)]);
}

#[test]
fn ordering_on_demand_keeps_no_stock() {
    let figures = stocking("order_cost", "on-demand,1").orders("1,Ann,tea,3; 5,Bob,tea,1").run();
    figures.summary(&[("mean_cycle_time", 2.0), ("ordering_cost", 2.0), ("delivered", 4.0)]).stock(
        "Shop",
        "tea",
        &[("mean_on_hand", 0.0)],
    );
}

#[test]
fn days_of_supply_follow_the_recent_demand() {
    let chain = stocking("order_up_to,levels_in,demand_window", "base-stock,3,days,2");
    // The last two days average 4, 4 and then 6 a day.
    chain.clone().orders("0,Ann,tea,4; 1,Ann,tea,4; 2,Ann,tea,8").run().stock(
        "Shop",
        "tea",
        &[("start_on_hand", 0.0), ("end_on_hand", 18.0)],
    );
    // A rate that is known from the start: 6 in position, of which two days' orders are under way.
    let steady =
        chain.with("demand", "customer,product,interval,quantity,first; Ann,tea,1,2,0").run();
    steady.stock(
        "Shop",
        "tea",
        &[("start_on_hand", 6.0), ("end_on_hand", 2.0), ("fill_rate", 1.0)],
    );
}

#[test]
fn goods_that_do_not_fit_wait_at_the_dock_and_can_be_sold_from_there() {
    let chain = stocking("order_up_to,initial", "base-stock,5,0")
        .with("storage", "site,capacity; Shop,3")
        .orders("5,Ann,tea,4");
    // Two wait from day 2 to 5, and two from day 7 on. The shelves hold 3, then 1, then 3.
    chain.run().summary(&[("fill_rate", 1.0)]).row(
        "storage",
        &["Shop", "general"],
        &[("mean_waiting", 1.2), ("end_waiting", 2.0), ("utilization", 2.0 / 3.0)],
    );
}

#[test]
fn a_store_that_is_full_of_one_product_still_serves_another() {
    let chain = stocking("order_up_to", "on-demand,")
        .and("inventory", "Shop,tea,base-stock,5")
        .with("products", "product,price,volume,storage; tea,5,2,dry; rice,1,1,dry; ice,1,1,cold")
        .with("storage", "site,storage,capacity,measured_in; Shop,dry,10,volume");
    let figures = chain.orders("1,Ann,rice,20; 1,Ann,ice,20").run();
    figures.summary(&[("delivered", 40.0), ("max_cycle_time", 2.0)]).row(
        "storage",
        &["Shop", "dry"],
        &[("utilization", 1.0)],
    );
}

fn perishable() -> Chain {
    Chain::shop().with("products", "product,unit_cost,price,shelf_life; tea,2,5,4")
}

#[test]
fn goods_spoil_counting_from_when_they_left_the_supplier() {
    // The first 5 spoil on day 4. The next leave then, come on day 6 and spoil on day 8.
    perishable().run().summary(&[("write_off_cost", 20.0)]).stock(
        "Shop",
        "tea",
        &[("written_off", 10.0), ("mean_on_hand", 3.0)],
    );
}

#[test]
fn what_spoils_first_is_sold_first() {
    // The second order takes the 3 old units and 1 new. Then 1 spoils on day 5, 4 on 7.5 and 1 on 9.
    perishable().orders("1,Ann,tea,2; 3.5,Ann,tea,4").run().stock(
        "Shop",
        "tea",
        &[("written_off", 6.0)],
    );
}

#[test]
fn receiving_and_picking_take_time_and_cost_by_the_hour() {
    let chain = Chain::shop()
        .with("resources", "resource,site,cost_per_hour; crew,Shop,10")
        .with("handling", "site,activity,resource,time_per_line,time_per_unit; Shop,receiving,crew,0.5,0.1; Shop,picking,crew,6h,");
    // Picking takes from day 1 to 1.25, and receiving from 3 to 4.
    chain
        .orders("1,Ann,tea,5")
        .run()
        .summary(&[("mean_cycle_time", 0.25), ("activity_cost", 300.0), ("idle_cost", 2100.0)])
        .stock("Shop", "tea", &[("mean_on_hand", 3.5), ("mean_pipeline", 1.5)])
        .row(
            "activities",
            &["crew", "picking", "tea"],
            &[("busy_hours", 6.0), ("activity_cost", 60.0)],
        );
}

#[test]
fn a_site_serves_by_age_priority_or_due_date() {
    // Two units come on day 3, and two on day 4.
    for (queue, ann, bob) in [("oldest", 2.0, 2.0), ("priority", 3.0, 1.0), ("due-date", 3.0, 1.0)]
    {
        let customers = if queue == "priority" {
            "customer,priority; Ann,2; Bob,1"
        } else {
            "customer,promised_time; Ann,5; Bob,1"
        };
        let chain = stocking("initial", "on-demand,0")
            .with("sites", &format!("site,kind,queue; Mill,supplier,; Shop,store,{queue}"));
        let figures = chain.with("customers", customers).orders("1,Ann,tea,2; 2,Bob,tea,2").run();
        figures.row("customers", &["Ann"], &[("mean_cycle_time", ann)]).row(
            "customers",
            &["Bob"],
            &[("mean_cycle_time", bob)],
        );
    }
}

#[test]
fn ordering_in_lots_swings_more_than_demand() {
    // Demand alternates 1 and 3 (variance 1), and orders 0 and 4 (variance 4).
    let chain = stocking("reorder_point,order_quantity", "r-q,10,4")
        .with("demand", "customer,product,interval,quantity,first; Ann,tea,2,1,0; Ann,tea,2,3,1");
    chain.run().summary(&[("bullwhip_ratio", 4.0)]).stock(
        "Shop",
        "tea",
        &[("bullwhip_ratio", 4.0)],
    );
}

#[test]
fn turns_are_a_years_issues_over_the_mean_stock() {
    // Five are held for 8 of the 10 days, and five are sold.
    let expected = [("turns", 5.0 * 36.5 / 4.0)];
    Chain::shop()
        .orders("1,Ann,tea,5")
        .run()
        .summary(&expected)
        .summary(&[("mean_stock_value", 8.0)])
        .stock("Shop", "tea", &expected);
}

#[test]
fn a_line_is_picked_once_however_many_lots_it_takes() {
    let chain = perishable()
        .with("resources", "resource,site; crew,Shop")
        .with("handling", "site,activity,resource,time_per_line; Shop,picking,crew,1h");
    chain.orders("1,Ann,tea,2; 3.5,Ann,tea,4").run().row(
        "resources",
        &["crew"],
        &[("busy_hours", 2.0)],
    );
}

#[test]
fn a_return_waits_until_the_site_opens() {
    let chain = Chain::shop()
        .with("returns", "date,customer,product,quantity; 1,Ann,tea,2")
        .with("disruptions", "site,start,duration; Shop,0,5");
    chain.run().stock("Shop", "tea", &[("mean_on_hand", 6.0)]);
}

#[test]
fn a_site_of_higher_priority_is_served_first() {
    // The unit that the hub ordered for the shop comes on day 3, and goes to the kiosk. The second comes on day 4.
    let chain = Chain::shop()
        .with("sites", "site,kind,queue,priority; Mill,supplier; Hub,warehouse,priority; Shop,store,,2; Kiosk,store,,1")
        .with("sourcing", "destination,product,source; Ann,*,Shop; Bob,*,Kiosk; Shop,*,Hub; Kiosk,*,Hub; Hub,*,Mill")
        .with("lanes", "from,to,transit_time; Mill,Hub,2; Hub,Shop,0; Hub,Kiosk,0")
        .with("inventory", "site,product,policy; Hub,*,on-demand; Shop,*,on-demand; Kiosk,*,on-demand")
        .orders("1,Ann,tea,1; 2,Bob,tea,1");
    chain.run().row("customers", &["Ann"], &[("mean_cycle_time", 3.0)]).row(
        "customers",
        &["Bob"],
        &[("mean_cycle_time", 1.0)],
    );
}

#[test]
fn storage_may_be_measured_by_weight() {
    // Of the 5 that come on day 2, 3 fit into 7 kg.
    let chain = Chain::shop()
        .with("products", "product,weight; tea,2")
        .with("inventory", "site,product,policy,order_up_to,initial; Shop,tea,base-stock,5,0")
        .with("storage", "site,capacity,measured_in; Shop,7,weight");
    chain.run().stock("Shop", "tea", &[("end_on_hand", 3.0)]);
}
