//! Which large chains are run tile by tile.

use supplyline_coordinator::Placement;

use crate::chain::Chain;

/// Forty customers who each buy 300 products every day, from this many stores.
fn is_tiled(stores: u32, more_demand: &str) -> bool {
    let rows = |header: &str, count: u32, row: &dyn Fn(u32) -> String| {
        (0..count).fold(header.to_owned(), |text, at| text + "; " + &row(at))
    };
    let sources = rows("destination,product,source", stores, &|at| format!("s{at},*,Mill"));
    let chain = Chain::shop()
        .with("settings", "setting,value; horizon,100")
        .with("products", &rows("product", 300, &|at| format!("p{at}")))
        .with("sites", &rows("site,kind; Mill,supplier", stores, &|at| format!("s{at},store")))
        .with("customers", &rows("customer", 40, &|at| format!("c{at}")))
        .with(
            "demand",
            &rows("customer,product,interval", 12_000, &|at| {
                format!("c{},p{},1", at % 40, at / 40)
            }),
        )
        .and("demand", more_demand)
        .with("sourcing", &rows(&sources, 40, &|at| format!("c{at},*,s{}", at % stores)))
        .with("lanes", &rows("from,to,transit_time", stores, &|at| format!("Mill,s{at},2")))
        .with(
            "inventory",
            &rows("site,product,policy,reorder_point,order_up_to", stores, &|at| {
                format!("s{at},*,min-max,5,50")
            }),
        );
    let scenario = chain.check().unwrap();
    let flat = scenario.model().unwrap().flatten().unwrap();
    !Placement::for_threads(&flat, 1, scenario.horizon()).split().tiles().is_empty()
}

#[test]
fn a_chain_is_tiled_only_if_most_mail_would_stay_within_its_tile() {
    assert!(is_tiled(40, ""));
    // A tile of its own for this busy customer would make a letter of each order.
    assert!(!is_tiled(1, "c0,p0,0.00001"));
}
