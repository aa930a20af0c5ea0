//! Following one order.

use supplyline_simulator::Split;
use supplyline_supply_chain::Log;

use crate::chain::{Chain, simulate};
use crate::works::making;

fn log() -> Log {
    let chain = Chain::shop()
        .with("customers", "customer,promised_time,late_penalty; Ann,1,10; =Bob,,")
        .with("inventory", "site,product,policy,order_up_to,backorder_cost; Shop,*,base-stock,5,1")
        .with("disruptions", "site,to,start,duration; Mill,Shop,0,4");
    let mut scenario = chain.orders("0.5,Ann,tea,2; 1,Ann,tea,4; 8,=Bob,tea,1").check().unwrap();
    scenario.keep_log();
    simulate(&scenario, |_| Split::whole()).unwrap().log().unwrap().clone()
}

#[test]
fn the_story_of_a_late_order_leads_to_its_cause() {
    let story = log().story("Ann#2").unwrap();
    let told = [
        "1.000  Ann#2: 1 tea not available at Shop",
        "Shop#1: 2 tea held up by the closure of the lane from Mill",
        "6.000  Ann#2: 1 tea issued by Shop, from the goods of Shop#1",
        "past the promised time",
    ];
    assert!(told.iter().all(|line| story.contains(line)) && !story.contains("Ann#1"), "{story}");
    assert!(log().story("Anne#2").unwrap_err().contains("did you mean \"Ann\""));
}

#[test]
fn each_order_bears_its_own_wait_and_penalty() {
    let mut csv = Vec::new();
    log().write_orders(&mut csv).unwrap();
    // The second has 8 of goods, 5 for a unit owed from day 1 to 6, and the penalty.
    let expected = [
        "'=Bob#1,'=Bob,tea,8,1,1,0,0,5,2,3",
        "Ann#1,Ann,tea,0.5,2,2,0,0,10,4,6",
        "Ann#2,Ann,tea,1,4,4,5,1,20,23,-3",
    ];
    assert_eq!(String::from_utf8(csv).unwrap().lines().skip(1).collect::<Vec<_>>(), expected);
}

#[test]
fn an_order_of_the_warm_up_has_no_amounts() {
    let chain = Chain::shop().and("settings", "warmup,5").orders("1,Ann,tea,1; 6,Ann,tea,1");
    let mut scenario = chain.check().unwrap();
    scenario.keep_log();
    let results = simulate(&scenario, |_| Split::whole()).unwrap();
    let story = |order| results.log().unwrap().story(order).unwrap();
    assert!(story("Ann#1").contains("in the warm-up") && story("Ann#2").contains("earned 5.00"));
}

#[track_caller]
fn assert_told(chain: &Chain, order: &str, lines: &[&str]) -> String {
    let mut scenario = chain.check().unwrap();
    scenario.keep_log();
    let results = simulate(&scenario, |_| Split::whole()).unwrap();
    let story = results.log().unwrap().story(order).unwrap();
    assert!(lines.iter().all(|line| story.contains(line)), "{story}");
    story
}

#[test]
fn an_order_that_was_never_filled_leads_to_what_it_waited_for() {
    // The refill of the first order comes on day 2. That of the second is stuck, and the third goes without.
    let chain = Chain::shop()
        .with("disruptions", "site,start,duration; Mill,1,99")
        .orders("0,Ann,tea,1; 3,Ann,tea,5; 4,Ann,tea,2");
    let closure = "3.000      Shop#2: 5 tea held up by the closure of Mill";
    assert_told(&chain, "Ann#3", &[closure, "It still lacked 2 when the run ended."]);
    for terms in ["customer,patience; Ann,1", "customer,shortage; Ann,lost"] {
        let story = assert_told(&chain.clone().with("customers", terms), "Ann#3", &[closure]);
        assert!(!story.contains("Shop#1") && !story.contains("still lacked"), "{story}");
    }
    assert!(!assert_told(&chain, "Ann#2", &[]).contains("Shop#"));
}

#[test]
fn a_story_names_closed_resources_and_slowdowns() {
    let disrupted = |chain: Chain, row: &str| {
        chain.with("disruptions", &format!("site,resource,start,duration,factor; {row}"))
    };
    let works =
        making("time_per_unit,lead_time", "Shop,tea,press,1,1").orders("1,Ann,tea,1; 2,Ann,tea,1");
    let closed = disrupted(works.clone(), ",press,0,4");
    assert_told(&closed, "Ann#1", &["1.000      Shop#1: 1 tea held up by a resource that was off"]);
    assert_told(&closed, "Ann#2", &["2.000      Shop#2: 1 tea held up by a resource that was off"]);
    assert_told(
        &disrupted(works.clone(), ",press,1.5,2"),
        "Ann#1",
        &["1.000      Shop#1: 1 tea drawn out by"],
    );
    assert_told(
        &disrupted(works.clone(), "Shop,,2.5,2,0.5"),
        "Ann#1",
        &["2.000      Shop#1: 1 tea drawn out by"],
    );
    let story = assert_told(&works, "Ann#2", &[]);
    assert!(!story.contains("held up") && !story.contains("drawn out"), "{story}");
    let slow = disrupted(Chain::shop().orders("1,Ann,tea,6"), "Mill,,0,2,0.5");
    assert_told(&slow, "Ann#1", &["Shop#1: 6 tea slowed by a disruption on the way from Mill"]);
}
