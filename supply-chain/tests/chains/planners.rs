//! Forecasts, and the planners inside a run.

use supplyline_simulator::Split;

use crate::chain::{Chain, Figures, simulate};
use crate::random_chain::random_chain;

fn daily(quantities: impl IntoIterator<Item = u32>) -> Chain {
    let rows: Vec<String> = quantities
        .into_iter()
        .enumerate()
        .map(|(day, quantity)| format!("{day},Ann,tea,{quantity}"))
        .collect();
    Chain::shop()
        .with("settings", &format!("setting,value; horizon,{}", rows.len()))
        .with("planners", "planner,period,horizon; forecast,1,7")
        .orders(&rows.join("; "))
}

fn forecast(chain: &Chain) -> Figures {
    Figures(chain.check().unwrap().forecast().unwrap())
}

#[track_caller]
fn assert_forecasts(figures: &Figures, expected: &[f64]) {
    for (period, &expected) in expected.iter().enumerate() {
        figures.row("forecasts", &["tea", &(period + 1).to_string()], &[("forecast", expected)]);
    }
}

fn method(figures: &Figures) -> &str {
    &figures.0.table("accuracy").unwrap().keys(0)[1]
}

#[test]
fn the_back_test_finds_the_method_that_fits() {
    // Four weeks and three days of a weekly pattern.
    let weekly = forecast(&daily((0..31).map(|day| [1, 1, 2, 3, 9, 20, 0][day % 7])));
    assert_forecasts(&weekly, &[3.0, 9.0, 20.0, 0.0, 1.0, 1.0, 2.0]);
    assert_eq!(method(&weekly), "holt-winters");
    assert_eq!(method(&forecast(&daily((0..40).map(|day| 10 + 3 * day)))), "holt");
}

#[test]
fn error_and_bias_are_those_of_forecasts_made_beforehand() {
    // The forecasts are 4, 6 and 5, and the demands 8, 2 and 5.
    let figures =
        forecast(&daily([4, 8, 2, 5]).with("forecasting", "method,window; moving-average,2"));
    figures
        .row(
            "accuracy",
            &["tea", "moving-average"],
            &[("mean_absolute_error", 8.0 / 3.0), ("bias", 0.0)],
        )
        .summary(&[("relative_error", 8.0 / 15.0)]);
    assert_forecasts(&figures, &[3.5]);
}

#[test]
fn a_promotion_is_taken_out_of_the_history_and_put_into_the_forecast() {
    let chain = daily([5, 5, 15, 5])
        .with("patterns", "pattern,from,to,factor; sale,2,3,3; sale,5,6,2")
        .with("forecasting", "pattern; sale");
    assert_forecasts(&forecast(&chain), &[5.0, 10.0, 5.0]);
}

#[test]
fn a_customers_own_forecast_stands_once_it_is_issued() {
    let chain = daily([5; 4]).with("forecasts", "customer,product,from,to,quantity,issued; Ann,tea,4,6,100,1; Ann,tea,5,6,20,2; Ann,tea,6,7,99,5");
    assert_forecasts(&forecast(&chain), &[50.0, 20.0, 5.0]);
}

#[test]
fn totals_by_month_are_forecast_by_month() {
    let chain = Chain::shop()
        .with("settings", "setting,value; start,2026-01-01; horizon,90")
        .orders("2026-01-01,Ann,tea,7; 2026-02-01,Ann,tea,7; 2026-03-01,Ann,tea,7");
    forecast(&chain).summary(&[("periods", 3.0)]).row(
        "forecasts",
        &["tea", "2"],
        &[("first_day", 120.0), ("forecast", 7.0)],
    );
}

/// Chen, Drezner, Ryan and Simchi-Levi: 1 + 2L/p + 2L²/p², here with L = 2 and p = 5.
#[test]
fn ordering_up_to_a_moving_average_shows_the_bullwhip_of_theory() {
    let chain = Chain::shop()
        .with("settings", "setting,value; horizon,3000; warmup,20; report_period,1")
        .with("demand", "customer,product,interval,quantity; Ann,tea,1,\"normal(100, 10)\"")
        .with("inventory", "site,product,policy,order_up_to,levels_in; Shop,tea,base-stock,2,days")
        .with("planners", "planner,period,horizon; inventory,1,3")
        .with("forecasting", "method,window; moving-average,5");
    chain.run().near("bullwhip_ratio", 2.12, 0.08);
}

#[test]
fn the_inventory_planner_raises_the_level_with_demand_and_knows_no_future_order() {
    let chain = |later: u32| {
        daily((0..30).map(|day| if day < 20 { 4 } else { later }))
            .with("planners", "planner,period; inventory,1")
            .with("forecasting", "method,window; moving-average,1")
    };
    // The level covers 2 days of transit, and nothing foretells the jump.
    let (steady, jumping) = (chain(4).run(), chain(40).run());
    jumping.row("foresight", &["20"], &[("forecast", 4.0), ("demand", 40.0)]).row(
        "foresight",
        &["21"],
        &[("forecast", 40.0)],
    );
    for period in ["10", "20"] {
        assert_eq!(
            steady.0.figure("periods", &[period], "purchased"),
            jumping.0.figure("periods", &[period], "purchased")
        );
    }
    steady.row("periods", &["30"], &[("fill_rate", 1.0), ("mean_on_hand", 0.0)]);
    jumping.row("periods", &["30"], &[("fill_rate", 1.0)]);
}

#[test]
fn a_planned_lead_time_of_production_does_not_depend_on_later_orders() {
    let stock = |later: u32| {
        let orders: Vec<_> = (0..9)
            .map(|day| format!("{day},Ann,tea,{}", if day < 8 { 4 } else { later }))
            .collect();
        let figures = crate::works::making("time_per_unit", "Shop,tea,press,0.05")
            .with("inventory", "site,product,policy,order_up_to; Shop,tea,base-stock,4")
            .orders(&orders.join("; "))
            .with("planners", "planner,period; inventory,1")
            .with("forecasting", "method,window; moving-average,1")
            .run();
        figures.0.figure("periods", &["6"], "mean_on_hand")
    };
    assert!(stock(4).is_some());
    assert_eq!(stock(4), stock(400));
}

#[test]
fn the_supply_planner_builds_ahead_of_an_announced_peak() {
    // The press makes 10 a day, and 60 are wanted on day 8.
    let chain = crate::works::making("time_per_unit", "Shop,tea,press,0.1")
        .with("inventory", "site,product,policy,holding_cost; Shop,tea,on-demand,0.01")
        .orders("8.5,Ann,tea,60")
        .with("forecasts", "customer,product,from,to,quantity; Ann,tea,8,9,60; Ann,tea,9,99,0");
    chain.run().summary(&[("fill_rate", 0.0)]);
    chain.with("planners", "planner,period,horizon; supply,1,10").run().near(
        "fill_rate",
        1.0,
        1e-4,
    );
}

#[test]
fn planners_give_the_same_bytes_on_any_split() {
    for (seed, planner) in (0..6).zip(["inventory,5,2", "supply,10,0"].into_iter().cycle()) {
        let (chain, mut random) = random_chain(seed);
        let chain = chain.with(
            "planners",
            &format!("planner,period,first,horizon; {planner},30; forecast,5,0,10"),
        );
        let split = simulate(&chain.check().unwrap(), |flat| {
            Split::new(3, flat.ranks().map(|_| random.below(3) as u32).collect())
        });
        assert!(Figures(split.unwrap()).json() == chain.run().json(), "seed {seed}");
    }
}
