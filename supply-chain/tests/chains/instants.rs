//! The order of things that happen at the same time.

use crate::chain::Chain;

/// Two lost customers want the shop's last 5 units. The revenue tells who got them.
fn contest(customers: &str, orders: &str) -> Chain {
    Chain::shop()
        .with("customers", "customer,shortage,priority")
        .and("customers", customers)
        .with("orders", "date,customer,product,quantity,price")
        .and("orders", orders)
}

/// Two shops, each with a customer, behind a depot that keeps `depot` units.
fn two_shops(depot: u32, to_shops: u32) -> Chain {
    Chain::shop()
        .and("sites", "Depot,warehouse; Kiosk,store")
        .with("sourcing", "destination,product,source; Ann,*,Shop; Bob,*,Kiosk")
        .and("sourcing", "Shop,*,Depot; Kiosk,*,Depot; Depot,*,Mill")
        .with(
            "lanes",
            &format!(
                "from,to,transit_time; Mill,Depot,20; Depot,Shop,{to_shops}; Depot,Kiosk,{to_shops}"
            ),
        )
        .and("inventory", &format!("Kiosk,tea,base-stock,5; Depot,tea,base-stock,{depot}"))
        .orders("1,Ann,tea,3; 1,Bob,tea,3")
}

#[test]
fn shipments_arrive_before_customers_order() {
    Chain::shop().orders("1,Ann,tea,5; 3,Ann,tea,5").run().summary(&[("fill_rate", 1.0)]);
}

#[test]
fn waiting_orders_are_served_before_new_ones() {
    // Of the 7 that arrive on day 3, 2 are owed.
    Chain::shop().orders("1,Bob,tea,7; 3,Ann,tea,7").run().summary(&[("fill_rate", 10.0 / 14.0)]);
}

#[test]
fn customers_order_by_priority() {
    contest("Ann,lost,2; Bob,lost,1", "1,Ann,tea,5,1; 1,Bob,tea,5,10")
        .run()
        .summary(&[("revenue", 50.0)]);
}

#[test]
fn then_by_the_bytes_of_their_names() {
    contest("ann,lost,1; Bob,lost,1", "1,ann,tea,5,1; 1,Bob,tea,5,10")
        .run()
        .summary(&[("revenue", 50.0)]);
}

#[test]
fn then_by_row() {
    contest("Ann,lost,1", "1,Ann,tea,4,10; 1,Ann,tea,4,1").run().summary(&[("revenue", 41.0)]);
}

#[test]
fn a_stock_point_reviews_once_after_all_orders_placed_with_it() {
    two_shops(10, 1).run().stock("Depot", "tea", &[("orders_placed", 1.0), ("end_on_hand", 4.0)]);
    Chain::shop().orders("1,Ann,tea,1; 1,Bob,tea,1").run().stock(
        "Shop",
        "tea",
        &[("orders_placed", 1.0)],
    );
}

#[test]
fn an_echelon_reviews_by_site_name() {
    two_shops(4, 1)
        .run()
        .stock("Kiosk", "tea", &[("end_on_hand", 5.0)])
        .stock("Shop", "tea", &[("end_on_hand", 3.0)])
        .stock("Depot", "tea", &[("end_backorders", 2.0), ("fill_rate", 4.0 / 6.0)]);
}

#[test]
fn a_transit_of_no_time_ends_at_the_same_instant() {
    two_shops(10, 0).run().stock("Shop", "tea", &[("mean_on_hand", 5.0)]);
}

#[test]
fn stock_that_takes_no_time_still_comes_after_the_customer() {
    Chain::shop()
        .with("lanes", "from,to,transit_time; Mill,Shop,0")
        .orders("1,Ann,tea,8")
        .run()
        .summary(&[("fill_rate", 0.625), ("revenue", 40.0)])
        .stock("Shop", "tea", &[("mean_backorders", 0.0)]);
}

#[test]
fn continuous_review_begins_at_the_start() {
    Chain::shop()
        .with("inventory", "site,product,policy,order_up_to,initial; Shop,tea,base-stock,5,0")
        .run()
        .stock("Shop", "tea", &[("mean_on_hand", 4.0), ("orders_placed", 1.0)]);
}
