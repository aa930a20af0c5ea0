//! Safety stock by formula and levels by simulation, against worked examples and the textbook.

use supplyline_simulator::Split;
use supplyline_supply_chain::{InventoryPlan, Objective, Tables};

use crate::chain::{Chain, Figures, simulate};

/// The normal quantile of 0.95.
const Z: f64 = 1.644_853_626_951_472;

fn tables(chain: &Chain) -> Tables {
    Tables::from_csv("test", chain.0.iter().map(|(&name, text)| (name, text.as_str())))
}

fn place(chain: &Chain) -> InventoryPlan {
    chain.check().unwrap().place_safety_stock(&tables(chain)).unwrap()
}

fn tune(chain: &Chain, objective: Objective) -> InventoryPlan {
    let run = |trial: &_| simulate(trial, |_| Split::whole());
    chain.check().unwrap().tune(&tables(chain), objective, run).unwrap()
}

fn inventory(plan: &InventoryPlan) -> String {
    let mut text = Vec::new();
    plan.inventory.write_csv(&mut text).unwrap();
    String::from_utf8(text).unwrap().trim_start_matches('\u{feff}').replace('\r', "")
}

fn shop() -> Chain {
    Chain::shop().with("demand", "customer,product,interval,quantity; Ann,tea,1,\"normal(10, 3)\"")
}

#[test]
fn a_review_period_and_a_random_lead_time_add_to_the_stock() {
    let chain = shop()
        .with("lanes", "from,to,transit_time; Mill,Shop,\"gamma(2.5, 0.5)\"")
        .with("inventory", "site,product,policy,order_up_to,review_period,holding_cost,note; Shop,*,base-stock,5,7,2,top shelf");
    let (plan, stock) = (place(&chain), Z * (9.5 * 9.0 + 100.0 * 0.25_f64).sqrt());
    // 9.5 days at 10 a day, and 17.3 of safety stock.
    let table = inventory(&plan);
    assert!(
        table.ends_with(
            "Shop,*,base-stock,5,7,2,top shelf\nShop,tea,base-stock,113,7,2,top shelf\n"
        ),
        "{table}"
    );
    chain.with("inventory", &table).run();
    Figures(plan.results)
        .summary(&[("safety_stock_cost", 730.0 * stock), ("proven_optimal", 1.0)])
        .stock("Shop", "tea", &[("service_time", 0.0), ("net_time", 9.5), ("safety_stock", stock)]);
}

#[test]
fn stock_is_held_upstream_only_where_that_is_cheap() {
    // Holding at both costs h √16 + √9, and at the shop alone √25.
    for (holding, depot_days) in [(0.4, 16.0), (0.6, 0.0)] {
        let chain = shop()
            .and("sites", "Depot,warehouse")
            .with("sourcing", "destination,product,source; *,*,Shop; Shop,*,Depot; Depot,*,Mill")
            .with("lanes", "from,to,transit_time; Mill,Depot,16; Depot,Shop,9")
            .with(
                "inventory",
                "site,product,policy,order_up_to,holding_cost; Shop,*,base-stock,5,1",
            )
            .and("inventory", &format!("Depot,*,base-stock,5,{holding}"));
        Figures(place(&chain).results)
            .stock("Depot", "tea", &[("safety_stock", 3.0 * Z * f64::sqrt(depot_days))])
            .stock("Shop", "tea", &[("net_time", 25.0 - depot_days)]);
    }
}

#[test]
fn a_history_and_shared_sources_give_their_means_and_variances() {
    // Demand has mean 1 and variance 4. The lead time is 2 or 6 days: mean 3 and variance 3.
    let chain = Chain::shop()
        .orders("1,Ann,tea,2; 1.5,Ann,tea,3; 7,Ann,tea,5")
        .and("sites", "Farm,supplier")
        .and("lanes", "Farm,Shop,6")
        .with("sourcing", "destination,product,source,rule,share; *,*,Shop; Shop,*,Mill,share,3; Shop,*,Farm,share,1");
    let expected = [("stage_time", 3.0), ("safety_stock", Z * f64::sqrt(3.0 * 4.0 + 3.0))];
    Figures(place(&chain).results).stock("Shop", "tea", &expected);
}

/// Poisson demand of 2 a day, a lead time of 3 days, holding cost 1 and backorder cost 9.
fn textbook(policy: &str) -> Chain {
    Chain::shop()
        .with("settings", "setting,value; horizon,10000")
        .with("demand", "customer,product,interval; Ann,tea,exponential(0.5)")
        .with("lanes", "from,to,transit_time; Mill,Shop,3")
        .with("inventory", "site,product,holding_cost,backorder_cost,policy,reorder_point,order_up_to,order_quantity")
        .and("inventory", &format!("Shop,tea,1,9,{policy}"))
}

#[test]
fn tuning_finds_the_textbook_base_stock() {
    for (start, objective, level) in [(0, Objective::Service, 11), (40, Objective::Cost, 9)] {
        let plan = tune(&textbook(&format!("base-stock,,{start}")), objective);
        assert!(inventory(&plan).contains(&format!("base-stock,,{level},")), "{}", plan.results);
    }
}

#[test]
fn tuning_finds_the_economic_order_quantity() {
    // Steady demand of 4 a day and 50 an order make the lot √(2 × 4 × 50 / 1) = 20, at 20 a day.
    for policy in ["r-q,30,,3", "min-max,2,70,"] {
        let chain = textbook(policy)
            .with("settings", "setting,value; horizon,500")
            .with("demand", "customer,product,interval; Ann,tea,0.25")
            .with("inventory", "site,product,holding_cost,backorder_cost,order_cost,policy,reorder_point,order_up_to,order_quantity")
            .and("inventory", &format!("Shop,tea,1,1000,50,{policy}"));
        let results = tune(&chain, Objective::Cost).results;
        let figure = |name| results.figure("stock", &["Shop", "tea"], name).unwrap();
        let daily_cost = 4.0 * 50.0 / figure("lot") + figure("lot") / 2.0;
        assert!(daily_cost < 20.0 * 1.015 && (figure("level") - 11.5).abs() < 1.0, "{results}");
    }
}

#[test]
fn a_target_beyond_the_supply_is_reported() {
    let chain = shop().with("settings", "setting,value; horizon,400").with(
        "inventory",
        "site,product,policy,order_up_to,initial; Shop,*,base-stock,30; Mill,*,none,,100",
    );
    let plan = tune(&chain, Objective::Service);
    assert!(plan.remarks.iter().any(|remark| remark.contains("\"Ann\" is not met")));
    Figures(plan.results).summary(&[("targets_missed", 1.0)]);
}
