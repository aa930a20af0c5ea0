//! One stock point: what it orders, what it owes or loses, and what that costs.

use crate::chain::Chain;

fn one_a_day() -> Chain {
    Chain::shop().with("demand", "customer,product,interval; Ann,tea,1")
}

#[test]
fn base_stock_replaces_what_was_ordered() {
    // On hand by day: 5 3 3 5 0 0 5 5 5 5. One unit is owed on days 4 and 5.
    Chain::shop()
        .orders("1,Ann,tea,2; 4,Ann,tea,6")
        .run()
        .stock(
            "Shop",
            "tea",
            &[("mean_on_hand", 3.6), ("mean_backorders", 0.2), ("orders_placed", 2.0)],
        )
        .summary(&[
            ("fill_rate", 0.875),
            ("revenue", 40.0),
            ("cost_of_goods", 16.0),
            ("profit", 24.0),
        ]);
}

#[test]
fn min_max_orders_at_the_reorder_point() {
    // On hand by day: 6 5 4 3 2 1 4 3 2 1.
    one_a_day()
        .with("inventory", "site,product,policy,reorder_point,order_up_to; Shop,tea,min-max,2,6")
        .run()
        .stock("Shop", "tea", &[("mean_on_hand", 3.1), ("orders_placed", 2.0)]);
}

#[test]
fn r_q_orders_enough_lots_at_once_to_pass_the_reorder_point() {
    // The position falls from 5 to -4. Two lots would only reach the reorder point.
    Chain::shop()
        .with("inventory", "site,product,policy,reorder_point,order_quantity; Shop,tea,r-q,2,3")
        .orders("1,Ann,tea,9")
        .run()
        .stock("Shop", "tea", &[("end_on_hand", 5.0), ("orders_placed", 1.0)]);
}

#[test]
fn none_never_orders_and_tenths_are_exact() {
    let figures = Chain::shop()
        .with("inventory", "site,product,policy,initial; Shop,tea,none,0.3")
        .orders("1,Ann,tea,0.1; 2,Ann,tea,0.1; 3,Ann,tea,1e-1")
        .run();
    for figure in ["end_on_hand", "end_backorders", "orders_placed"] {
        assert_eq!(figures.0.figure("stock", &["Shop", "tea"], figure), Some(0.0), "{figure}");
    }
}

#[test]
fn periodic_review_waits_for_its_days() {
    // Reviews on days 1, 5 and 9. On hand by day: 5 4 3 3 2 1 0 3 2 1.
    one_a_day()
        .with("inventory", "site,product,policy,order_up_to,review_period,first_review")
        .and("inventory", "Shop,tea,base-stock,5,4,1")
        .run()
        .stock("Shop", "tea", &[("mean_on_hand", 2.4), ("orders_placed", 3.0)]);
}

#[test]
fn a_lost_customer_takes_what_there_is() {
    // Only the 5 that were sold are replaced.
    Chain::shop()
        .with("customers", "customer,shortage; Ann,lost")
        .with(
            "inventory",
            "site,product,policy,order_up_to,lost_sale_cost; Shop,tea,base-stock,5,7",
        )
        .orders("1,Ann,tea,8")
        .run()
        .summary(&[
            ("lost", 3.0),
            ("lost_sale_cost", 21.0),
            ("revenue", 25.0),
            ("fill_rate", 0.625),
        ])
        .stock("Shop", "tea", &[("mean_backorders", 0.0), ("end_on_hand", 5.0)]);
}

#[test]
fn an_order_for_nothing_or_at_the_horizon_is_no_order() {
    let figures = Chain::shop().orders("1,Ann,tea,0; 10,Ann,tea,1").run();
    figures.summary(&[("orders", 0.0), ("demand", 0.0)]);
    assert_eq!(figures.0.figure("summary", &[], "fill_rate"), None);
}

#[test]
fn the_holding_rate_applies_where_no_holding_cost_is_given() {
    // For a year: 5 tea worth 2 at 20%, and 5 jam at 0.01 a day.
    Chain::shop()
        .with("settings", "setting,value; horizon,365; holding_rate,0.2")
        .and("products", "jam,100,0")
        .with(
            "inventory",
            "site,product,policy,initial,holding_cost; Shop,tea,none,5,; Shop,jam,none,5,0.01",
        )
        .run()
        .summary(&[("holding_cost", 2.0 + 18.25)]);
}

#[test]
fn only_what_follows_the_warm_up_counts() {
    // The order of day 3 leaves 2 owed until day 5, when they are delivered and 5 are on hand.
    Chain::shop()
        .and("settings", "warmup,4")
        .with("inventory", "site,product,policy,order_up_to,holding_cost,backorder_cost,order_cost")
        .and("inventory", "Shop,tea,base-stock,5,1,3,100")
        .orders("3,Ann,tea,7")
        .run()
        .summary(&[("orders", 0.0), ("ordering_cost", 0.0), ("revenue", 10.0)])
        .summary(&[("holding_cost", 25.0), ("backorder_cost", 6.0), ("total_cost", 35.0)])
        .stock("Shop", "tea", &[("mean_on_hand", 25.0 / 6.0)]);
}
