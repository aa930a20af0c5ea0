//! Shipments: what makes one, and when it is paid for.

use crate::chain::Chain;

const LANES: &str = "from,to,transit_time,cost_per_shipment,cost_per_unit";

#[test]
fn all_that_leaves_on_a_lane_at_one_instant_is_one_shipment() {
    Chain::shop()
        .and("products", "jam,1,1")
        .with("lanes", LANES)
        .and("lanes", "Mill,Shop,2,100,1")
        .orders("1,Ann,tea,2; 1,Bob,jam,3; 2,Ann,tea,1")
        .run()
        .summary(&[("transport_cost", 206.0)]);
}

#[test]
fn goods_that_leave_in_several_steps_of_an_instant_share_a_shipment() {
    // Ann gets 5 from stock and 3 more after the shop's review.
    Chain::shop()
        .with("lanes", LANES)
        .and("lanes", "Mill,Shop,0,0,0; Shop,Ann,1,100,0")
        .orders("1,Ann,tea,8")
        .run()
        .summary(&[("transport_cost", 100.0), ("revenue", 40.0)]);
}

#[test]
fn transport_is_charged_on_leaving_and_revenue_on_delivery() {
    Chain::shop()
        .with("lanes", LANES)
        .and("lanes", "Mill,Shop,2,0,0; Shop,Ann,36h,10,0")
        .orders("8,Ann,tea,1; 8.5,Ann,tea,2")
        .run()
        .summary(&[("transport_cost", 20.0), ("revenue", 5.0), ("cost_of_goods", 2.0)]);
}

#[test]
fn a_wildcard_gives_each_customer_a_lane_unless_it_has_its_own() {
    Chain::shop()
        .and("customers", "Cat")
        .with("lanes", LANES)
        .and("lanes", "Mill,Shop,2,0,0; Shop,*,1,10,0; Shop,Cat,1,1,0")
        .orders("1,Ann,tea,1; 1,Bob,tea,1; 1,Cat,tea,1")
        .run()
        .summary(&[("transport_cost", 21.0)]);
}
