//! Random chains against queueing theory. Each tolerance is about four standard errors.

use crate::chain::Chain;

fn poisson_arrivals(days: u32) -> Chain {
    Chain::shop()
        .with("settings", &format!("setting,value; horizon,{days}"))
        .with("demand", "customer,product,interval; Ann,tea,exponential(1)")
}

#[track_caller]
fn assert_near(found: Option<f64>, expected: f64, tolerance: f64) {
    assert!((found.unwrap() - expected).abs() < tolerance, "{found:?} is far from {expected}");
}

#[test]
fn base_stock_with_lost_sales_is_erlangs_loss_system() {
    // A load of 2 on 3 servers loses (8/6) / (1 + 2 + 4/2 + 8/6) = 4/19.
    let results = poisson_arrivals(20_000)
        .with("customers", "customer,shortage; Ann,lost")
        .with("inventory", "site,product,policy,order_up_to; Shop,tea,base-stock,3")
        .run()
        .0;
    assert_near(results.figure("summary", &[], "fill_rate"), 15.0 / 19.0, 0.016);
    assert_near(results.figure("stock", &["Shop", "tea"], "mean_on_hand"), 27.0 / 19.0, 0.04);
}

#[test]
fn making_to_order_on_one_machine_is_an_m_m_1_queue() {
    // At a utilization of 1/2 the mean number in the system is 1.
    let results = poisson_arrivals(20_000)
        .with("sites", "site,kind; Mill,supplier; Shop,plant")
        .with("sourcing", "destination,product,source; *,*,Shop")
        .with("inventory", "site,product,policy,order_up_to; Shop,tea,base-stock,0")
        .with("resources", "resource,site; oven,Shop")
        .with("production", "site,product,resource,time_per_unit; Shop,tea,oven,exponential(12h)")
        .run()
        .0;
    assert_near(results.figure("resources", &["oven"], "utilization"), 0.5, 0.02);
    assert_near(results.figure("stock", &["Shop", "tea"], "mean_backorders"), 1.0, 0.1);
}

#[test]
fn half_widths_follow_students_t() {
    // More replications extend the same series, so each one's value follows from the means.
    let results = [1, 2, 3].map(|count| {
        poisson_arrivals(200).and("settings", &format!("replications,{count}")).run().0
    });
    let [one, two, mean] =
        results.each_ref().map(|of| of.figure("summary", &[], "demand").unwrap());
    let values = [one, 2.0 * two - one, 3.0 * mean - 2.0 * two];
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 2.0;
    assert!(variance > 0.0);
    let half_width = results[2].table("summary").unwrap().half_width(0, "demand");
    assert_near(half_width, 4.302_652_73 * (variance / 3.0).sqrt(), 1e-5);
}

#[test]
fn adding_a_store_leaves_the_demand_at_another_unchanged() {
    let alone = poisson_arrivals(200);
    let with_kiosk = alone
        .clone()
        .with("sites", "site,kind; Kiosk,store; Mill,supplier; Shop,store")
        .with("customers", "customer; Abe; Ann; Bob")
        .with("demand", "customer,product,interval; Abe,tea,exponential(1); Ann,tea,exponential(1)")
        .and("sourcing", "Abe,*,Kiosk; Kiosk,*,Mill")
        .and("lanes", "Mill,Kiosk,exponential(2)")
        .and("inventory", "Kiosk,tea,base-stock,5");
    let [before, after] = [alone.run().0, with_kiosk.run().0];
    assert!(after.figure("summary", &[], "demand") > before.figure("summary", &[], "demand"));
    for figure in ["mean_on_hand", "orders_placed"] {
        let expected = before.figure("stock", &["Shop", "tea"], figure).unwrap();
        assert_eq!(after.figure("stock", &["Shop", "tea"], figure), Some(expected));
    }
}
