//! Slips that are allowed, and the warnings that they draw.

use supplyline_supply_chain::{Purpose, Scenario, Tables};

use crate::chain::Chain;

fn warnings(chain: &Chain, purpose: Purpose) -> String {
    let tables = Tables::from_csv("", chain.0.iter().map(|(&name, text)| (name, text.as_str())));
    let scenario = Scenario::check_for(&tables, purpose).unwrap();
    scenario.warnings().iter().map(ToString::to_string).collect()
}

#[test]
fn wrong_units_and_missing_rows_are_pointed_out() {
    let shop = Chain::shop().with("demand", "customer,product,interval,quantity; Ann,tea,1,20");
    let kitchen = |time: &str| {
        let step = format!("site,product,resource,time_per_unit; Shop,tea,pot,{time}");
        shop.clone().with("resources", "resource,site; pot,Shop").with("production", &step)
    };
    assert_eq!(warnings(&kitchen("1min"), Purpose::Run), "");
    for (chain, expected) in [
        (kitchen("1"), "20 times all the time of \"pot\""),
        (shop.clone().and("settings", "holding_rate,25"), "did you mean 25%?"),
        (
            shop.clone().and("products", "leaf,1,").with("bom", "product,component; tea,leaf"),
            "made nowhere",
        ),
        (
            kitchen("1min")
                .with("calendars", "calendar,opens,closes; days,08:00,16:00; nights,20:00,04:00")
                .with("sites", "site,kind,calendar; Mill,supplier; Shop,store,days")
                .with("resources", "resource,site,calendar; pot,Shop,nights"),
            "\"pot\" never works",
        ),
        (
            shop.clone().with("products", "product,shelf_life; tea,2"),
            "all \"tea\" spoils on its way from \"Mill\"",
        ),
    ] {
        let found = warnings(&chain, Purpose::Run);
        assert!(found.contains(expected), "{found}");
    }
}

#[test]
fn a_history_that_does_not_suit_the_question_is_pointed_out() {
    let chain = Chain::shop().orders("0,Ann,tea,1; 2,Ann,tea,1; 3,Ann,tea,1");
    let long = chain.clone().with("settings", "setting,value; horizon,100");
    assert_eq!(warnings(&chain, Purpose::Learning) + &warnings(&long, Purpose::Run), "");
    assert!(warnings(&long, Purpose::Learning).contains("the 97 days from the last order"));
    assert!(warnings(&long, Purpose::Learning).contains("horizon=4"));
    assert!(warnings(&chain, Purpose::Supply).contains("no demand to plan for"));
}

#[test]
fn a_name_that_is_marked_as_the_users_own_is_no_misspelling() {
    let chain =
        Chain::shop().orders("0,Ann,tea,1").with("customers", "customer,x_promised_time; Ann,soon");
    assert_eq!(warnings(&chain.with("x_production", "note; later"), Purpose::Run), "");
}

#[test]
fn a_component_may_make_replications_differ() {
    assert!(
        Tables::from_csv("", [("components", "component,model\nBuyer,buyer.py:Buyer")])
            .are_random()
    );
    assert!(!Tables::from_csv("", [("bom", "product,component\ntea,leaf")]).are_random());
}
