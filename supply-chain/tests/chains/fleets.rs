//! Vehicles, consolidation and freight rates.

use crate::chain::Chain;

/// The shop orders on demand, over a lane with these further columns. A unit weighs 10 and takes up 2.
fn shipping(columns: &str, values: &str) -> Chain {
    Chain::shop()
        .with("products", "product,unit_cost,price,weight,volume; tea,2,5,10,2; salt,1,1,30,0")
        .with("inventory", "site,product,policy; Shop,*,on-demand")
        .with("lanes", &format!("from,to,transit_time,{columns}; Mill,Shop,{values}"))
}

#[test]
fn a_lot_larger_than_any_vehicle_is_split() {
    for limit in ["max_units; van,7,4", "max_weight; van,7,45", "max_volume; van,7,9"] {
        let chain = shipping("vehicle", "2,van")
            .with("vehicles", &format!("vehicle,cost_per_trip,{limit}"))
            .orders("0,Ann,tea,10");
        chain.run().summary(&[
            ("shipments", 3.0),
            ("transport_cost", 21.0),
            ("mean_cycle_time", 2.0),
        ]);
    }
}

#[test]
fn a_unit_larger_than_the_vehicle_still_gets_there() {
    let chain = shipping("vehicle", "2,bike")
        .with("vehicles", "vehicle,max_weight; bike,4")
        .orders("0,Ann,tea,1");
    chain.run().summary(&[("shipments", 3.0), ("delivered", 1.0)]);
}

#[test]
fn a_vehicle_must_come_back_before_its_next_trip() {
    let chain = shipping("vehicle,distance", "1,van,50").with(
        "vehicles",
        "vehicle,count,max_units,loading_time,cost_per_km,cost_per_day; van,1,4,0.5,0.1,100",
    );
    // Trips start on days 0, 2.5 and 5. Each takes 2.5 days and covers 100 km.
    let figures = chain.orders("0,Ann,tea,10").run();
    figures.summary(&[
        ("mean_cycle_time", 6.5),
        ("transport_cost", 30.0 + 750.0),
        ("idle_cost", 250.0),
    ]);
    figures.row("fleets", &["Mill", "van"], &[("utilization", 0.75)]).row(
        "lanes",
        &["Mill", "Shop"],
        &[("mean_wait", 2.0)],
    );
}

#[test]
fn lanes_share_a_fleet_and_the_longest_wait_goes_first() {
    let chain = Chain::shop()
        .with("lanes", "from,to,transit_time,vehicle; Mill,Shop,2,; Shop,*,1,van")
        .with("vehicles", "vehicle,count; van,1")
        .orders("0,Bob,tea,1; 0.5,Bob,tea,1; 1,Ann,tea,1");
    // The van leaves for Bob on days 0 and 2, and for Ann on day 4.
    chain.run().row("customers", &["Ann"], &[("mean_cycle_time", 4.0)]).row(
        "customers",
        &["Bob"],
        &[("mean_cycle_time", 1.75)],
    );
}

#[test]
fn goods_wait_for_a_minimum_load() {
    for (column, least) in [("min_units", 3), ("min_weight", 30), ("min_volume", 6)] {
        let chain =
            shipping(column, &format!("2,{least}")).orders("0,Ann,tea,1; 1,Ann,tea,1; 2,Ann,tea,1");
        chain.run().summary(&[("shipments", 1.0), ("mean_cycle_time", 3.0)]);
    }
}

#[test]
fn a_batch_window_holds_back_no_order_for_ever() {
    // New orders keep coming, but the window runs from the oldest: departures are on days 2.5, 5.5 and 8.5.
    let daily = shipping("min_units,max_wait", "0,100,2.5")
        .with("demand", "customer,product,interval,first; Ann,tea,1,0");
    daily.run().summary(&[("shipments", 3.0), ("delivered", 9.0), ("max_cycle_time", 2.5)]);
    shipping("min_units", "2,100").orders("0,Ann,tea,1").run().summary(&[("mean_cycle_time", 9.0)]);
}

#[test]
fn goods_leave_by_the_timetable() {
    let chain = shipping("departure_period,first_departure", "1,3,1")
        .orders("0,Ann,tea,1; 1,Ann,tea,1; 2,Ann,tea,1");
    // Two go on day 1, with what was ordered at that very instant, and one on day 4.
    chain.run().summary(&[("shipments", 2.0), ("mean_cycle_time", 2.0), ("max_cycle_time", 3.0)]);
}

#[test]
fn a_shipment_pays_the_rate_of_its_weight_band() {
    let chain = shipping("tariff", "2,road").with(
        "tariffs",
        "tariff,from_weight,cost_per_weight,min_charge; road,100,0.5,; road,0,1,25",
    );
    chain
        .orders("0,Ann,tea,1; 1,Ann,tea,9; 2,Ann,tea,10")
        .run()
        .summary(&[("transport_cost", 25.0 + 90.0 + 50.0)]);
}

#[test]
fn the_cost_of_a_shipment_is_shared_by_weight() {
    let figures = shipping("cost_per_shipment,cost_per_unit", "2,100,1")
        .orders("0,Ann,tea,2; 0,Ann,salt,1")
        .run();
    figures.row("freight", &["Mill", "Shop", "tea"], &[("transport_cost", 42.0)]).row(
        "freight",
        &["Mill", "Shop", "salt"],
        &[("transport_cost", 61.0)],
    );
}

#[test]
fn distance_and_transit_time_come_from_coordinates() {
    let chain = shipping("vehicle,cost_per_km", ",van,1")
        .with("sites", "site,kind,latitude,longitude; Mill,supplier,51.5074,-0.1278; Shop,store,48.8566,2.3522")
        .and("settings", "road_factor,1.25")
        .with("vehicles", "vehicle,speed; van,50");
    // London to Paris is 343.6 km by the great circle.
    let figures = chain.orders("0,Ann,tea,1").run();
    figures.near("transport_cost", 1.25 * 343.6, 0.1);
    figures.near("mean_cycle_time", 1.25 * 343.6 / 50.0 / 24.0, 0.0001);
}

#[test]
fn a_product_that_travels_alone_pays_for_its_own_shipments() {
    let figures = shipping("cost_per_shipment", "2,10")
        .orders("0,Ann,salt,9; 1,Ann,tea,1; 2,Ann,tea,1")
        .run();
    figures.row("freight", &["Mill", "Shop", "tea"], &[("transport_cost", 20.0)]);
}

#[test]
fn a_late_departure_takes_only_what_was_there_for_it() {
    let weekly = shipping("vehicle,departure_period", "1,van,7")
        .with("vehicles", "vehicle,count,max_units; van,1,4");
    // The van leaves on day 0, and on day 2 with the rest. What is ordered on day 1 waits for day 7.
    let figures = weekly.clone().orders("0,Ann,tea,5; 1,Bob,tea,1").run();
    figures.row("customers", &["Ann"], &[("mean_cycle_time", 3.0)]).row(
        "customers",
        &["Bob"],
        &[("mean_cycle_time", 7.0)],
    );
    weekly
        .with("disruptions", "site,to,start,duration; Mill,Shop,0,2")
        .orders("0,Ann,tea,1")
        .run()
        .summary(&[("mean_cycle_time", 3.0)]);
}
