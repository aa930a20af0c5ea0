//! Each activity is compiled in a form for each set of features. Leaving the others out must change nothing.

use supplyline_models::{Seed, Span, Time};
use supplyline_simulator::Split;

use crate::chain::{Chain, Figures, simulate, take_over};

/// A chain that uses no optional feature, and is often short of tea.
fn plain() -> Chain {
    Chain::shop()
        .with("settings", "setting,value; horizon,40; warmup,3")
        .with("products", "product,unit_cost,price,weight,shelf_life; tea,2,5; jam,1,3")
        .with("sites", "site,kind,calendar,queue,payment_terms; Mill,supplier; Farm,supplier; Hub,warehouse; Shop,store")
        .with("customers", "customer,priority,delivery,patience,return_rate,late_penalty; Ann,2; Bob,1")
        .with("demand", "customer,product,interval,quantity,pattern; Ann,tea,exponential(0.5),3; Bob,tea,0.7,2; Bob,jam,1,1")
        .with("sourcing", "destination,product,source,rule; Ann,*,Shop; Bob,*,Shop; Shop,*,Hub; Hub,*,Mill")
        .with("lanes", "from,to,transit_time,cost_per_shipment,order_delay,vehicle,min_units,calendar; Mill,Hub,2,1; Farm,Hub,1,2; Hub,Shop,1,3; Shop,Bob,0.5,1")
        .with("inventory", "site,product,policy,order_up_to,review_period,levels_in; Shop,*,base-stock,9,1; Hub,*,base-stock,20")
        .with("calendars", "calendar,days,opens,closes; days,mon-fri,08:00,17:00")
        .with("patterns", "pattern,from,to,factor; peak,5,20,2")
        .with("vehicles", "vehicle,count,max_units,loading_time; van,1,6; cart,,,3h")
        .with("resources", "resource,site,cost_per_hour; crew,Hub,1")
        .with("disruptions", "site,to,customer,start,duration,factor")
}

/// One feature each: a table, text to replace in it, and the new text. With no text to replace, it adds rows.
const FEATURES: &[(&str, &str, &str)] = &[
    ("products", "tea,2,5\njam,1,3", "tea,2,5,7\njam,1,3,1"),
    ("products", "jam,1,3", "jam,1,3,,4"),
    ("sites", "Hub,warehouse", "Hub,warehouse,days"),
    ("sites", "Shop,store", "Shop,store,,priority"),
    ("sites", "Mill,supplier", "Mill,supplier,,,9"),
    ("customers", "Ann,2", "Ann,2,whole"),
    ("customers", "Ann,2", "Ann,2,,0.2"),
    ("customers", "Bob,1", "Bob,1,,,0.3"),
    ("customers", "Bob,1", "Bob,1,,,,4"),
    ("demand", "Bob,tea,0.7,2", "Bob,tea,0.7,2,peak"),
    ("demand", "exponential(0.5),3", "exponential(0.5),3,peak"),
    ("sourcing", "Ann,*,Shop", "Ann,*,Shop,availability\nAnn,*,Hub"),
    ("sourcing", "Hub,*,Mill", "Hub,*,Mill,nearest\nHub,*,Farm"),
    ("lanes", "Hub,Shop,1,3", "Hub,Shop,1,3,0.5"),
    ("lanes", "Shop,Bob,0.5,1", "Shop,Bob,0.5,1,0.25"),
    ("lanes", "Hub,Shop,1,3", "Hub,Shop,1,3,,van"),
    ("lanes", "Hub,Shop,1,3", "Hub,Shop,1,3,,cart"),
    ("lanes", "Shop,Bob,0.5,1", "Shop,Bob,0.5,1,,,5"),
    ("lanes", "Mill,Hub,2,1", "Mill,Hub,2,1,,,,days"),
    ("inventory", "base-stock,20", "base-stock,4,,days"),
    ("disruptions", "", "Shop,,,10,3,0"),
    ("disruptions", "", "Hub,Shop,,12,6,0.5"),
    ("disruptions", "", ",,Ann,20,5,3"),
    ("returns", "", "date,customer,product,quantity\n9,Ann,tea,2"),
    ("storage", "", "site,capacity\nHub,12"),
    (
        "handling",
        "",
        "site,product,activity,resource,time_per_line\nHub,tea,receiving,crew,5h\nHub,jam,picking,,2h",
    ),
    ("production", "", "site,product,resource,time_per_unit\nHub,jam,crew,1h"),
    ("planners", "", "planner,period,horizon\ninventory,5,10"),
];

fn using(mut chain: Chain, &(table, old, new): &(&'static str, &str, &str)) -> Chain {
    let text = chain.0.entry(table).or_default();
    *text = match old {
        "" => format!("{text}\n{new}"),
        // Of two features in one row, the first stays.
        _ => format!("{text}\n").replace(&format!("{old}\n"), &format!("{new}\n")),
    };
    chain
}

/// The log puts every model into the form that has all features.
fn in_full_form(chain: &Chain) -> String {
    let mut scenario = chain.check().unwrap();
    scenario.keep_log();
    Figures(simulate(&scenario, |_| Split::whole()).unwrap()).json()
}

#[test]
fn each_feature_acts_when_it_is_the_only_one() {
    let without = plain().run().json();
    assert!(without == in_full_form(&plain()));
    for feature in FEATURES {
        let chain = using(plain(), feature);
        let with = chain.run().json();
        assert!(with != without, "{feature:?} does nothing");
        assert!(with == in_full_form(&chain), "{feature:?}");
    }
}

#[test]
fn any_set_of_features_gives_the_bytes_of_the_full_form() {
    for seed in 0..60 {
        let mut random = Seed { seed, replication: 0 }.stream(&["features"]);
        let share = 0.1 + 0.4 * random.uniform();
        let chain = FEATURES.iter().filter(|_| random.uniform() < share).fold(plain(), using);
        assert!(chain.run().json() == in_full_form(&chain), "seed {seed}");
    }
}

#[test]
fn goods_that_a_closure_holds_still_come_in_a_what_if_without_it() {
    let open = Chain::shop()
        .with("inventory", "site,product,policy; Shop,*,on-demand")
        .orders("1,Ann,tea,1");
    let day = |days: u64| Time::START + Span(days * 86_400_000_000);
    // The tea leaves on day 1 and takes 2 days. What is under way at the takeover keeps its time.
    for (closure, cycle_time) in [("Mill,,0,5", 6.0), ("Mill,Shop,0,5", 6.0), ("Shop,,2,4", 5.0)] {
        let closed =
            open.clone().with("disruptions", &format!("site,to,start,duration; {closure}"));
        take_over(&closed, day(4), &open).summary(&[("mean_cycle_time", cycle_time)]);
    }
}
