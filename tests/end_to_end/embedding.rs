//! The library, as a program that embeds it sees it.

use std::num::{NonZeroU32, NonZeroUsize};
use std::ops::ControlFlow;
use std::sync::Mutex;

use serde::{Deserialize, Serialize};
use supplyline::{Activity, Desk, Error, News, Order, Simulation, Tables, figures};

use crate::process::{BICYCLES, output};

#[path = "../../examples/order_promising.rs"]
mod order_promising;

/// Ann buys 2 a day from day 0. The shop starts with 5, and gets what it orders 2 days later.
fn shop(changes: &[(&str, &str)]) -> Simulation {
    let usual = [
        ("settings", "setting,value\nhorizon,10"),
        ("products", "product,price,unit_cost\ntea,5,1"),
        ("sites", "site,kind\nMill,supplier\nShop,store"),
        ("customers", "customer\nAnn\nBob"),
        ("demand", "customer,product,interval,first,quantity\nAnn,tea,1,0,2\nBob,tea,1,0,0"),
        ("sourcing", "destination,product,source\n*,*,Shop\nShop,*,Mill"),
        ("lanes", "from,to,transit_time\nMill,Shop,2"),
        ("inventory", "site,product,policy,order_up_to,holding_cost\nShop,tea,base-stock,5,1"),
    ];
    let kept =
        usual.into_iter().filter(|(table, _)| changes.iter().all(|(changed, _)| changed != table));
    Simulation::new(&Tables::from_csv("shop", kept.chain(changes.iter().copied()))).unwrap()
}

fn json(simulation: &Simulation) -> String {
    serde_json::to_string_pretty(&simulation.run().unwrap()).unwrap() + "\n"
}

#[test]
fn the_order_promising_example_quotes_the_dates_worked_out_by_hand() {
    order_promising::main().unwrap();
}

#[tokio::test]
async fn inside_a_runtime_it_gives_what_the_command_gives_and_can_be_cancelled() {
    let simulation = Simulation::load(BICYCLES).unwrap().replications(NonZeroU32::new(2).unwrap());
    assert!(json(&simulation) == output(&["run", BICYCLES, "--json", "--replications", "2"]));

    let (shares, simulation) = (Mutex::new(Vec::new()), simulation.threads(NonZeroUsize::MIN));
    let cancelled = simulation.run_with(|share| {
        shares.lock().unwrap().push(share);
        if share < 0.5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    assert_eq!(cancelled.err(), Some(Error::Cancelled));
    assert!(shares.into_inner().unwrap().is_sorted());
    let session = shop(&[]).start().unwrap();
    assert_eq!(
        tokio::task::spawn_blocking(|| session.finish()).await.unwrap().unwrap().summary().demand,
        20.0
    );
}

#[test]
fn orders_from_outside_count_as_order_lines_do() {
    let mut session = shop(&[]).start().unwrap();
    assert_eq!([(); 2].map(|()| session.step().unwrap()), [Some(0.0), Some(1.0)]);
    let level = session.stock("Shop", "tea").unwrap();
    assert_eq!((level.on_hand, level.on_order, level.backorders), (1.0, 4.0, 0.0));
    session.advance_to(3.0).unwrap();
    let order = session.order("Bob", "tea", 4.0).unwrap();
    for wrong in [session.order("Bob", "tee", 1.0), session.order("Bob", "tea", f64::NAN)] {
        assert!(matches!(wrong, Err(Error::Input(_))));
    }
    assert!(session.advance_to(2.0).is_err());
    let results = session.finish().unwrap();
    // One is left for it on day 3, two come on day 4, and the last on day 5.
    assert_eq!(results.log().unwrap().delivery(&order).unwrap().completed, Some(5.0));
    let tabled = shop(&[("orders", "date,customer,product,quantity\n3,Bob,tea,4")]);
    assert!(serde_json::to_string_pretty(&results).unwrap() + "\n" == json(&tabled));
}

#[test]
fn a_session_may_be_told_the_day_that_it_is_at() {
    let mut session = shop(&[]).start().unwrap();
    let stepped = session.step().unwrap().unwrap();
    for day in [stepped, 5.123456789, 5.123456789] {
        session.advance_to(day).unwrap();
    }
    assert!(session.advance_to(5.12345).is_err());
}

#[test]
fn a_fork_that_fails_leaves_its_original_alone() {
    #[derive(Serialize, Deserialize)]
    struct Unreadable(serde_json::Value);

    impl Activity for Unreadable {
        fn hear(&mut self, _: News, _: &mut Desk) {}
    }

    let chain = shop(&[("components", "component,model\nodd,odd")]);
    let mut session = chain.activity("odd", |_, _| Unreadable(1.into())).start().unwrap();
    assert!(matches!(session.fork(), Err(Error::Failed(_))));
    assert_eq!(session.finish().unwrap().summary().demand, 20.0);
}

#[test]
fn a_policy_of_ones_own_can_do_what_a_built_in_one_does() {
    let other = (
        "inventory",
        "site,product,policy,order_up_to,reorder_point,holding_cost\nShop,tea,min-max,5,-99,1",
    );
    assert!(
        json(&shop(&[other]).policy("Shop", "tea", |review| 5.0 - review.position))
            == json(&shop(&[]))
    );
    assert!(
        json(&shop(&[other]).policy("Shop", "tea", |review| review.demand)) == json(&shop(&[]))
    );

    let weekly = (
        "inventory",
        "site,product,policy,order_up_to,review_period\nMill,tea,none,999,\nShop,tea,base-stock,5,3",
    );
    let counting = shop(&[weekly]).policy("Shop", "tea", |review| {
        review.memory.push(review.day);
        review.memory.len() as f64
    });
    let results = counting.run().unwrap();
    let stock: Vec<_> = results
        .rows_of::<figures::Stock>()
        .map(|(keys, row)| (keys[0].as_str(), row.end_on_hand))
        .collect();
    assert_eq!(stock, [("Mill", 999.0 - (1.0 + 2.0 + 3.0 + 4.0)), ("Shop", 0.0)]);

    let error = shop(&[]).policy("Shop", "tea", |_| f64::NAN).run().unwrap_err().to_string();
    assert!(error.contains("`site:Shop`") && error.contains("NaN"), "{error}");
    assert!(matches!(shop(&[]).policy("Shap", "tea", |_| 0.0).run(), Err(Error::Input(_))));
}

/// Ships whole orders, oldest first, and orders what was sold.
#[derive(Serialize, Deserialize)]
struct Keeper {
    on_hand: f64,
    waiting: Vec<Order>,
}

impl Activity for Keeper {
    fn hear(&mut self, news: News, desk: &mut Desk) {
        match news {
            News::Order(order) => {
                desk.order("Shop", &order.product, order.quantity);
                self.waiting.push(order);
            }
            News::Arrival { quantity, .. } => self.on_hand += quantity,
            _ => {}
        }
        while self.waiting.first().is_some_and(|order| order.quantity <= self.on_hand) {
            let order = self.waiting.remove(0);
            self.on_hand -= order.quantity;
            desk.ship(&order, order.quantity);
        }
    }
}

#[test]
fn an_activity_that_runs_a_site_as_the_built_in_one_would_gets_the_same_books() {
    for level in [5, 2] {
        let inventory = |policy| {
            format!(
                "site,product,policy,order_up_to,holding_cost,backorder_cost\nShop,tea,{policy},{level},1,3"
            )
        };
        let steered = shop(&[
            ("inventory", &inventory("none")),
            ("components", &format!("component,model,site,parameters\nkeeper,whole,Shop,{level}")),
        ]);
        assert!(matches!(steered.run(), Err(Error::Input(_))), "no activity is known yet");
        let keeper = |extra: f64| {
            move |component: &supplyline::Component, _: &supplyline::Origin| Keeper {
                on_hand: component.parameters.parse::<f64>().unwrap() + extra,
                waiting: Vec::new(),
            }
        };
        let honest = steered.clone().activity("whole", keeper(0.0));
        assert!(
            json(&honest) == json(&shop(&[("inventory", &inventory("base-stock"))])),
            "level {level}"
        );

        let mut session = honest.start().unwrap();
        session.advance_to(4.5).unwrap();
        assert_eq!(
            session.fork().unwrap().finish().unwrap().summary().total_cost,
            honest.run().unwrap().summary().total_cost
        );
        let boastful = steered.activity("whole", keeper(10.0)).run();
        assert_eq!(
            boastful.is_err_and(|error| error.to_string().contains("more than is on hand")),
            level == 2
        );
    }
}

/// Every 4 days it looks at the shop, and tops it up to what was sold since it last did.
#[derive(Serialize, Deserialize)]
struct Planner(f64);

impl Activity for Planner {
    fn hear(&mut self, news: News, desk: &mut Desk) {
        match news {
            News::Demand { quantity, .. } => self.0 += quantity,
            News::Status { site, product, stock, on_order, .. } => {
                desk.order(site, product, (std::mem::take(&mut self.0) - stock - on_order).max(0.0))
            }
            _ => {}
        }
    }

    fn wake(&mut self, desk: &mut Desk) {
        desk.enquire("Shop");
        desk.wake_after(4.0);
    }
}

#[test]
fn a_planner_of_ones_own_hears_the_demand_and_releases_orders() {
    let planned = shop(&[
        ("inventory", "site,product,policy,initial\nShop,tea,none,5"),
        ("components", "component,model\nplanner,simple"),
    ]);
    let results = planned.activity("simple", |_, _| Planner(0.0)).run().unwrap();
    // It orders nothing on day 0, 8 + 5 on day 4, and 8 on day 8, which come too late.
    let (_, stock) = results.rows_of::<figures::Stock>().next().unwrap();
    assert_eq!((stock.orders_placed, stock.end_on_hand, stock.end_backorders), (2.0, 0.0, 2.0));
}
