//! Errors say where they are, all come at once, and are never a panic.

use std::panic::catch_unwind;

use supplyline_supply_chain::Problem;

use crate::chain::Chain;

fn problems(chain: &Chain) -> Vec<Problem> {
    chain.check().expect_err("the scenario was accepted").0
}

/// Asserts that there is one error for each table, line, column and value, and no other.
#[track_caller]
fn assert_places(chain: &Chain, places: &[(&str, u32, &str, &str)]) {
    let found: Vec<_> = problems(chain).iter().map(Problem::to_string).collect();
    for (table, line, column, value) in places {
        let place = format!("{table}, line {line}, column {column}: \"{value}\"");
        assert!(found.iter().any(|error| error.starts_with(&place)), "no {place} in {found:#?}");
    }
    assert_eq!(found.len(), places.len(), "{found:#?}");
}

#[test]
fn errors_in_many_tables_are_listed_at_once() {
    let chain = Chain::shop()
        .and("products", "jam,cheap,1")
        .and("sites", "Barn,shed")
        .with("lanes", "from,to,transit_time; Mill,Shop,-2")
        .with("demand", "customer,product,interval; Ann,tea,sometimes(3)")
        .orders("1,Ann,tea,1; soon,Zoe,tea,-1");
    assert_places(
        &chain,
        &[
            ("products", 3, "unit_cost", "cheap"),
            ("sites", 4, "kind", "shed"),
            ("lanes", 2, "transit_time", "-2"),
            ("demand", 2, "interval", "sometimes(3)"),
            ("orders", 3, "date", "soon"),
            ("orders", 3, "customer", "Zoe"),
            ("orders", 3, "quantity", "-1"),
        ],
    );
}

#[test]
fn a_long_table_is_read_whole_and_its_faults_keep_their_lines() {
    let lines = "1,Ann,tea,1; ".repeat(40_000) + "2,Ann,tea,3";
    Chain::shop().orders(&lines).run().summary(&[("demand", 40_003.0)]);
    let faulty = Chain::shop().orders(&(lines + "; 3,Zoe,tea,1"));
    assert_places(&faulty, &[("orders", 40_003, "customer", "Zoe")]);
}

#[test]
fn a_faulty_cell_is_counted_each_time_that_it_is_repeated() {
    let chain = Chain::shop().orders("1,Ann,tea,2; 1,Ann,tea,x; 1,Ann,tea,x; 1,Ann,tea,2");
    assert_places(&chain, &[("orders", 3, "quantity", "x")]);
    assert!(problems(&chain)[0].to_string().ends_with("(and on 1 more line(s))"));
}

#[test]
fn a_row_of_totals_and_a_lack_of_orders_draw_warnings() {
    let scenario = Chain::shop().and("products", "Grand total,2,5").check().unwrap();
    let warnings: Vec<_> = scenario.warnings().iter().map(Problem::to_string).collect();
    assert!(warnings[0].starts_with("products, line 3, column product"), "{warnings:?}");
    assert!(warnings[1].contains("nothing will be sold"), "{warnings:?}");
}

#[test]
fn lines_are_numbered_as_an_editor_does() {
    let text = "\ndate,customer,product,quantity\n\n1,Ann,tea,\"1\n\"\n,,,\n\n2,Zoe,tea,1\n";
    for ending in ["\n", "\r\n", "\r"] {
        let chain = Chain::shop().with("orders", &text.replace('\n', ending));
        assert_places(&chain, &[("orders", 8, "customer", "Zoe")]);
    }
}

#[test]
fn a_close_name_is_suggested() {
    let found = problems(&Chain::shop().and("sourcing", "Ann,tea,Shpo"));
    assert!(found[0].message.contains("did you mean \"Shop\""), "{found:?}");
}

#[test]
fn a_name_that_could_be_either_of_two_is_refused() {
    let chain = Chain::shop().and("products", "TEA,1,1").orders("1,Ann,Tea,1");
    assert_places(&chain, &[("orders", 2, "product", "Tea")]);
}

#[test]
fn a_chain_that_cannot_work_is_refused_with_the_names_involved() {
    let shop = || Chain::shop().orders("1,Ann,tea,1");
    for (chain, words) in [
        (shop().with("settings", "setting,value"), ["settings", "horizon"]),
        (shop().with("lanes", "from,to,transit_time"), ["Mill", "Shop"]),
        (shop().with("sourcing", "destination,product,source; Shop,*,Mill"), ["Ann", "tea"]),
        (shop().with("bom", "product,component; tea,tea"), ["bom", "tea"]),
        (
            shop().with("inventory", "site,product,policy; Shop,tea,base-stock"),
            ["line 2", "order_up_to"],
        ),
    ] {
        let text = chain.check().expect_err("the scenario was accepted").to_string();
        assert!(words.iter().all(|word| text.contains(word)), "expected {words:?} in {text}");
    }
}

#[test]
fn no_damaged_table_causes_a_panic() {
    const JUNK: &str = "|*|0|-1|0.5|1e30|1e-30|999999999999|NaN|inf|\"|é\u{0}|,|\n|tea|box|Shop|Mill|Ann|r-q|none|normal(|uniform(3 1)|empirical()|exponential(0)|2024-02-30|9999999w";
    let junk: Vec<_> = JUNK.split('|').collect();
    let sound = Chain::shop()
        .and("settings", "warmup,1; holding_rate,0.2; start,2024-01-01")
        .and("products", "box,0,50")
        .with(
            "inventory",
            "site,product,policy,reorder_point,order_up_to,order_quantity,review_period",
        )
        .and("inventory", "Shop,tea,r-q,2,,4,2; Shop,box,min-max,1,3,,")
        .with("bom", "product,component,quantity; box,tea,2")
        .with("resources", "resource,site,count,cost_per_hour; packer,Shop,1,1")
        .with("production", "site,product,resource,time_per_unit; Shop,box,packer,exponential(2h)")
        .with("demand", "customer,product,interval,quantity; Bob,box,2,poisson(2)")
        .orders("2024-01-03,Ann,tea,2; 4,Ann,box,1");
    sound.run();
    let horizon = sound.check().unwrap().horizon();

    // Knuth's linear congruential generator, so that a failure repeats.
    let mut state = 1_u64;
    let mut below = |bound: usize| {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as usize % bound
    };
    let (mut ran, mut refused) = (0, 0);
    for _ in 0..500 {
        let mut chain = sound.clone();
        let text = chain.0.values_mut().nth(below(sound.0.len())).unwrap();
        let mut rows: Vec<Vec<_>> = text.lines().map(|line| line.split(',').collect()).collect();
        let row = below(rows.len());
        let column = below(rows[row].len());
        match below(10) {
            0 => drop(rows.remove(row)),
            1 => rows.push(rows[row].clone()),
            2 => rows[row].truncate(column),
            _ => rows[row][column] = junk[below(junk.len())],
        }
        *text = rows.iter().map(|row| row.join(",") + "\n").collect();
        // A very long horizon is sound input, but would not end.
        let outcome = catch_unwind(|| match chain.check() {
            Ok(scenario) if scenario.horizon() > horizon => None,
            _ => chain.try_run().ok().map(|results| results.to_string()),
        });
        match outcome {
            Ok(Some(_)) => ran += 1,
            Ok(None) => refused += 1,
            Err(_) => panic!("these tables caused a panic: {:#?}", chain.0),
        }
    }
    assert!(ran > 25 && refused > 25, "{ran} ran and {refused} were refused");
}
