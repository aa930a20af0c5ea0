//! What must hold for any scenario.

use supplyline_models::Time;
use supplyline_simulator::Split;
use supplyline_supply_chain::Results;

use crate::chain::{Figures, simulate, take_over};
use crate::random_chain::random_chain;

/// The sum of a figure over the rows whose keys pass a test.
fn sum_where(
    results: &Results,
    table: &str,
    figure: &str,
    wanted: impl Fn(&[String]) -> bool,
) -> f64 {
    let table = results.table(table).unwrap();
    (0..table.rows())
        .filter(|&row| wanted(table.keys(row)))
        .map(|row| table.mean(row, figure).unwrap())
        .sum()
}

fn sum(results: &Results, table: &str, figure: &str) -> f64 {
    sum_where(results, table, figure, |_| true)
}

#[track_caller]
fn assert_close(a: f64, b: f64, what: &str, seed: u64) {
    assert!((a - b).abs() < 1e-7, "{what}: {a} is not {b}, seed {seed}");
}

#[test]
fn units_are_conserved_and_every_view_adds_up() {
    for seed in 0..120 {
        let results = &random_chain(seed).0.run().0;
        let (stock, summary) =
            (results.table("stock").unwrap(), |figure| sum(results, "summary", figure));
        for row in 0..stock.rows() {
            let [start, received, issued, spoilt, end] =
                ["start_on_hand", "received", "issued", "written_off", "end_on_hand"]
                    .map(|figure| stock.mean(row, figure).unwrap());
            assert_close(start + received - issued - spoilt, end, "stock", seed);
            assert!(end >= 0.0 && stock.mean(row, "mean_pipeline").unwrap() >= 0.0, "seed {seed}");
        }

        let kinds = serde_json::to_value(results).unwrap()["summary"].as_object().unwrap().clone();
        let kinds = kinds
            .iter()
            .filter(|(name, _)| name.contains("cost") && *name != "total_cost")
            .map(|(_, amount)| amount.as_f64().unwrap());
        let views = [
            kinds.sum(),
            sum(results, "costs", "amount"),
            sum(results, "companies", "total_cost"),
            sum(results, "products", "cost_to_serve") + summary("unassigned"),
            sum(results, "customers", "cost_to_serve") + summary("unassigned"),
            [
                "cost_of_goods",
                "inventory_cost",
                "freight_and_duty_cost",
                "work_cost",
                "service_cost",
            ]
            .iter()
            .map(|group| sum(results, "customers", group))
            .sum::<f64>()
                + summary("unassigned"),
        ];
        views
            .iter()
            .for_each(|&view| assert_close(view, summary("total_cost"), "total cost", seed));
        let parts = [
            ("revenue", &["products", "customers", "companies", "periods"][..]),
            ("demand", &["products", "customers", "periods"]),
            ("activity_cost", &["products", "resources", "activities", "periods"]),
            ("transport_cost", &["lanes"]),
            ("orders", &["customers", "periods"]),
            ("lost", &["customers", "periods"]),
            ("shipments", &["lanes", "periods"]),
            ("profit", &["companies"]),
            ("cash_flow", &["companies"]),
        ];
        for (figure, tables) in parts {
            tables.iter().for_each(|table| {
                assert_close(sum(results, table, figure), summary(figure), figure, seed)
            });
        }
        assert_close(
            sum(results, "periods", "penalties"),
            summary("late_penalty_cost") + summary("incorrect_penalty_cost"),
            "penalties",
            seed,
        );
        assert_close(sum(results, "companies", "internal_sales"), 0.0, "internal sales", seed);
        assert_close(
            sum_where(results, "companies", "cash_flow", |keys| keys[0] == "(eliminations)"),
            0.0,
            "cash within the group",
            seed,
        );
        for company in ["(own)", "North", "South", "(eliminations)"] {
            assert_close(
                sum_where(results, "ledger", "balance", |keys| keys[0] == company),
                0.0,
                "trial balance",
                seed,
            );
        }
    }
}

/// Once demand has stopped and the chain has come to rest, nothing may be left between its parts.
#[test]
fn at_rest_all_demand_is_accounted_for_and_the_pipeline_is_empty() {
    for seed in 0..60 {
        let (mut chain, mut random) = random_chain(seed);
        let order = |day| {
            format!(
                "{day},{},{}",
                ["Ann,box", "Ann,kit", "Bob,box", "Cy,kit", "Cy,pin", "Cy,ore"]
                    [random.below(6) as usize],
                1 + random.below(9)
            )
        };
        chain = chain
            .orders(&(0..30).map(order).collect::<Vec<_>>().join("; "))
            .with("settings", "setting,value; horizon,900; report_period,900");
        chain.0.retain(|table, _| !["demand", "returns"].contains(table));
        // Perishables would be replaced for ever, a point that never orders would owe for ever, and the press needs its site open.
        let chain = chain
            .clone()
            .with("products", "product,unit_cost,weight; ore,1,3; pin,1,0.1; box,,4; kit,,5")
            .with("inventory", &chain.0["inventory"].replace("none", "base-stock"));
        let results =
            &chain.clone().with("resources", &chain.0["resources"].replace("nights", "")).run().0;
        let summary = |figure| sum(results, "summary", figure);
        assert_close(summary("delivered") + summary("lost"), summary("demand"), "demand", seed);
        assert_close(sum(results, "stock", "end_backorders"), 0.0, "backorders", seed);
        let moving = sum_where(results, "ledger", "balance", |keys| {
            ["pipeline", "work_in_process"].contains(&keys[1].as_str())
        });
        // Every unit is worth at least 1, and only goods at a dock may still count as on their way.
        assert!(
            moving > -1e-9 && (moving < 1e-9 || sum(results, "storage", "end_waiting") > 0.0),
            "{moving} under way, seed {seed}"
        );
    }
}

#[test]
fn every_split_gives_the_same_bytes_with_or_without_a_log() {
    for seed in 0..25 {
        let (chain, mut random) = random_chain(seed);
        let (expected, mut scenario) = (chain.run().json(), chain.check().unwrap());
        scenario.keep_log();
        let whole = simulate(&scenario, |_| Split::whole()).unwrap();
        let split = simulate(&scenario, |flat| {
            Split::new(3, flat.ranks().map(|_| random.below(3) as u32).collect())
        })
        .unwrap();
        let [whole_log, split_log] = [&whole, &split].map(|results| {
            let (mut text, log) = (Vec::new(), results.log().unwrap());
            log.write_orders(&mut text).and_then(|()| log.write_events(&mut text)).unwrap();
            text
        });
        assert!(whole_log == split_log && Figures(split).json() == expected, "seed {seed}");

        let mut orders = Vec::new();
        whole.log().unwrap().write_orders(&mut orders).unwrap();
        let cost = |line: &str| line.rsplit(',').nth(1).unwrap().parse::<f64>().unwrap_or(0.0);
        let by_order: f64 = String::from_utf8(orders).unwrap().lines().skip(1).map(cost).sum();
        assert!((by_order - sum(&whole, "customers", "cost_to_serve")).abs() < 1e-3, "seed {seed}");
    }
}

#[test]
fn a_chain_that_is_saved_and_restored_gives_the_same_bytes() {
    for seed in 0..25 {
        let (chain, mut random) = random_chain(seed);
        let time = Time(random.below(chain.check().unwrap().horizon().0));
        assert!(take_over(&chain, time, &chain).json() == chain.run().json(), "seed {seed}");
    }
}
