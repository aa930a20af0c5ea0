//! Several sources, and delays on the way to them.

use crate::chain::{Chain, Figures};

/// The shop can buy from the mill, 2 days away, or the farm, 1 day away. Ann buys one unit a day for 8 days.
fn two_sources(sourcing: &str) -> Chain {
    Chain::shop()
        .and("sites", "Farm,supplier")
        .and("lanes", "Farm,Shop,1")
        .with("sourcing", "destination,product,source,rule,share,unit_cost; *,*,Shop")
        .and("sourcing", sourcing)
        .orders(&(0..8).map(|day| format!("{day},Ann,tea,1")).collect::<Vec<_>>().join("; "))
}

#[track_caller]
fn assert_bought(figures: &Figures, mill: f64, farm: f64) {
    figures.row("lanes", &["Mill", "Shop"], &[("units", mill)]).row(
        "lanes",
        &["Farm", "Shop"],
        &[("units", farm)],
    );
}

#[test]
fn the_needed_quantity_is_ordered_once_in_all() {
    for (rule, mill, farm) in [
        ("priority", 8.0, 0.0),
        ("share", 6.0, 2.0),
        ("availability", 8.0, 0.0),
        ("nearest", 0.0, 8.0),
    ] {
        let figures = two_sources(&format!("Shop,*,Mill,{rule},3; Shop,*,Farm,,1")).run();
        assert_bought(&figures, mill, farm);
        figures.stock("Shop", "tea", &[("orders_placed", 8.0), ("end_on_hand", 5.0)]);
    }
}

#[test]
fn several_sources_need_a_rule() {
    let problems = two_sources("Shop,*,Mill; Shop,*,Farm").check().unwrap_err().to_string();
    assert!(problems.contains("line 4") && problems.contains("need a rule"), "{problems}");
}

#[test]
fn the_second_source_steps_in_during_a_closure_at_its_own_price() {
    let chain = two_sources("Shop,*,Mill,priority; Shop,*,Farm,,,3")
        .with("disruptions", "site,start,duration; Mill,2,3");
    let figures = chain.run();
    assert_bought(&figures, 5.0, 3.0);
    figures.summary(&[("cost_of_goods", 5.0 * 2.0 + 3.0 * 3.0)]);
}

#[test]
fn by_availability_each_source_gives_what_it_has_and_the_first_owes_the_rest() {
    let chain =
        Chain::shop().and("sites", "Depot,warehouse").and("inventory", "Depot,tea,none,3").with(
            "sourcing",
            "destination,product,source,rule; Ann,*,Shop,availability; Ann,*,Depot,; Shop,*,Mill,",
        );
    // 5 from the shop, 3 from the depot, and 2 from the shop when its order has come on day 3.
    let figures = chain.orders("1,Ann,tea,10").run();
    figures.summary(&[
        ("orders", 1.0),
        ("demand", 10.0),
        ("fill_rate", 0.8),
        ("delivered", 10.0),
        ("mean_cycle_time", 2.0),
    ]);
    figures.stock("Depot", "tea", &[("issued", 3.0)]).stock(
        "Shop",
        "tea",
        &[("issued", 7.0), ("end_on_hand", 5.0)],
    );
}

#[test]
fn the_nearest_source_is_found_from_coordinates() {
    let sites =
        "site,kind,latitude,longitude; Mill,supplier,0,1; Farm,supplier,0,-3; Shop,store,0,0";
    assert_bought(
        &two_sources("Shop,*,Farm,nearest; Shop,*,Mill").with("sites", sites).run(),
        8.0,
        0.0,
    );
}

#[test]
fn two_sites_on_one_source_each_get_their_own_order_delay() {
    let chain = Chain::shop()
        .and("sites", "Stall,store")
        .and("sourcing", "Stall,*,Mill; Bob,*,Stall")
        .with("inventory", "site,product,policy; Shop,*,on-demand; Stall,*,on-demand")
        .with("lanes", "from,to,transit_time,order_delay; Mill,Shop,2,1; Mill,Stall,2,4");
    let figures = chain.orders("1,Ann,tea,1; 1,Bob,tea,1").run();
    figures.row("customers", &["Ann"], &[("mean_cycle_time", 3.0)]).row(
        "customers",
        &["Bob"],
        &[("mean_cycle_time", 6.0)],
    );
}
