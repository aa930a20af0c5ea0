//! Promises, patience, returns, penalties and seasons.

use std::ops::ControlFlow;
use std::sync::Arc;

use supplyline_coordinator::{Placement, run_on_threads};
use supplyline_simulator::{Run, Split};
use supplyline_supply_chain::model_base;

use crate::chain::Chain;

/// Ann wants 8 on day 1. The shop has 5, and the other 3 come on day 3.
fn ann(columns: &str, values: &str) -> Chain {
    let blanks = ",".repeat(columns.split(',').count());
    Chain::shop()
        .with("customers", &format!("customer,{columns}; Ann,{values}; Bob{blanks}"))
        .orders("1,Ann,tea,8")
}

#[test]
fn a_late_order_is_charged_once_and_by_the_day() {
    ann("promised_time,late_penalty,late_penalty_per_day", "1,10,2")
        .and("orders", "4,Bob,tea,1")
        .run()
        .summary(&[
            ("late_penalty_cost", 10.0 + 2.0 * 3.0),
            ("on_time_in_full", 0.5),
            ("stockout_rate", 0.5),
            ("mean_cycle_time", 1.0),
            ("median_cycle_time", 0.0),
            ("max_cycle_time", 2.0),
        ]);
}

#[test]
fn delivery_on_the_due_date_is_on_time() {
    ann("promised_time,late_penalty", "2,10")
        .run()
        .summary(&[("late_penalty_cost", 0.0), ("on_time_in_full", 1.0)]);
}

#[test]
fn an_order_that_falls_due_after_the_horizon_is_not_judged() {
    let chain = ann("promised_time", "1").and("orders", "9.5,Ann,tea,1");
    chain.run().summary(&[("orders", 2.0), ("on_time_in_full", 0.0)]);
}

#[test]
fn patience_runs_out_after_the_arrivals_of_its_instant() {
    let impatient = ann("patience", "1").run();
    impatient.summary(&[("lost", 3.0), ("revenue", 25.0)]).stock(
        "Shop",
        "tea",
        &[("mean_backorders", 0.3), ("end_on_hand", 8.0)],
    );
    ann("patience", "2").run().summary(&[("lost", 0.0), ("revenue", 40.0)]);
}

#[test]
fn a_whole_order_holds_the_stock_until_it_is_complete() {
    // The 5 stay until day 3, when 8 more come and both are served. Bob's one is replaced on day 4.
    let figures = ann("delivery", "whole").and("orders", "2,Bob,tea,1").run();
    figures.stock(
        "Shop",
        "tea",
        &[("mean_on_hand", 4.9), ("mean_backorders", 1.7), ("fill_rate", 0.0)],
    );
}

#[test]
fn returns_are_refunded_and_restocked_or_written_off() {
    let returning = |resale: &str| {
        ann("return_rate,return_time,return_cost,resale_rate", &format!("1,2,0.5,{resale}"))
            .orders("1,Ann,tea,3")
            .run()
    };
    let expected =
        [("returned", 3.0), ("revenue", 0.0), ("cost_of_goods", 0.0), ("return_cost", 1.5)];
    returning("1").summary(&expected).summary(&[("write_off_cost", 0.0)]).stock(
        "Shop",
        "tea",
        &[("end_on_hand", 8.0)],
    );
    returning("0").summary(&expected).summary(&[("write_off_cost", 6.0)]).stock(
        "Shop",
        "tea",
        &[("end_on_hand", 5.0)],
    );
}

#[test]
fn a_history_of_returns_is_refunded_at_its_own_price() {
    let chain = Chain::shop()
        .orders("1,Ann,tea,3")
        .with("returns", "date,customer,product,quantity,price; 5,Ann,tea,1,4");
    chain.run().summary(&[("orders", 1.0), ("revenue", 11.0), ("cost_of_goods", 4.0)]).stock(
        "Shop",
        "tea",
        &[("end_on_hand", 6.0)],
    );
}

#[test]
fn a_quarter_of_the_orders_are_incorrect() {
    let chain = ann("incorrect_rate,incorrect_penalty", "0.25,1")
        .orders("")
        .with("settings", "setting,value; horizon,2000");
    let figures = chain.with("demand", "customer,product,interval,first; Ann,tea,1,0").run();
    // Binomial: 2,000 orders with a deviation of 19.4.
    figures.near("incorrect_penalty_cost", 500.0, 78.0);
    figures.near("on_time_in_full", 0.75, 0.039);
}

#[test]
fn seasons_and_promotions_multiply() {
    let chain = Chain::shop()
        .with("demand", "customer,product,interval,quantity,first,pattern; Ann,tea,1,10,0,year");
    // Days 2, 3, 7 and 8 are doubled, and day 3 is half as much again.
    let figures =
        chain.with("patterns", "pattern,from,to,factor,repeat; year,2,4,2,5; year,3,4,1.5,").run();
    figures.summary(&[("orders", 10.0), ("demand", 150.0)]).row(
        "periods",
        &["4"],
        &[("first_day", 3.0), ("demand", 30.0)],
    );
}

#[test]
fn a_season_that_began_before_the_start_is_under_way() {
    let chain = Chain::shop()
        .and("settings", "start,2026-01-01")
        .with("demand", "customer,product,interval,first,pattern; Ann,tea,1,0,winter");
    chain
        .with("patterns", "pattern,from,to,factor,repeat; winter,2025-12-01,2026-01-04,3,365")
        .run()
        .summary(&[("demand", 16.0)]);
}

#[test]
fn a_season_changes_the_rate_of_random_orders() {
    let chain = Chain::shop()
        .with("settings", "setting,value; horizon,200")
        .with("demand", "customer,product,interval,pattern; Ann,tea,exponential(0.1),peak");
    // Poisson, with 10 a day for half the time and 30 for the rest.
    let figures = chain.with("patterns", "pattern,from,to,factor,repeat; peak,0,5,3,10").run();
    figures.near("orders", 4000.0, 253.0);
    assert_eq!(
        figures.0.figure("summary", &[], "demand"),
        figures.0.figure("summary", &[], "orders")
    );
}

#[test]
fn forecasts_leave_the_model_when_they_are_issued() {
    let scenario = Chain::shop()
        .with(
            "forecasts",
            "customer,product,from,to,quantity,issued; Bob,tea,7,9,4,3; Ann,tea,0,7,9,",
        )
        .check()
        .unwrap();
    let flat = Arc::new(scenario.model().unwrap().flatten().unwrap());
    let run = Run::new(scenario.horizon(), Default::default());
    let outcome = run_on_threads(
        &flat,
        &model_base(),
        &Placement::given(&flat, Split::whole()),
        run,
        &|_| ControlFlow::Continue(()),
    )
    .unwrap();
    let issued: Vec<_> = outcome
        .observed
        .iter()
        .map(|letter| (flat.name(letter.sender), letter.arrival.time.0 / 86_400_000_000))
        .collect();
    assert_eq!(issued, [("customer:Ann".to_owned(), 0), ("customer:Bob".to_owned(), 3)]);
}
