//! Cost to serve, the value of goods, and the statements of companies.

use crate::chain::Chain;
use crate::works::making;

#[test]
fn cost_follows_the_goods_to_the_customers_who_took_them() {
    let chain = Chain::shop()
        .with("lanes", "from,to,transit_time,cost_per_shipment; Mill,Shop,2,40; Shop,Bob,0,7")
        .with(
            "inventory",
            "site,product,policy,order_up_to,holding_cost,order_cost; Shop,*,base-stock,5,1,8",
        );
    // Holding is 50 less 4 units for 2 days. Ann takes three quarters of the goods.
    let figures = chain.orders("1,Ann,tea,3; 1,Bob,tea,1").run();
    figures.row(
        "customers",
        &["Ann"],
        &[
            ("cost_of_goods", 6.0),
            ("inventory_cost", 31.5),
            ("freight_and_duty_cost", 30.0),
            ("work_cost", 6.0),
            ("margin", 15.0 - 73.5),
        ],
    );
    figures
        .row("customers", &["Bob"], &[("freight_and_duty_cost", 17.0), ("cost_to_serve", 31.5)])
        .row("products", &["tea"], &[("cost_to_serve", 105.0)]);
}

#[test]
fn work_on_a_part_reaches_the_product_and_idle_time_reaches_none() {
    let chain = making("time_per_unit", "Shop,tea,press,1; Shop,coffee,press,0.5")
        .with("bom", "product,component,quantity; coffee,tea,2");
    let figures = chain.orders("0,Ann,coffee,1").run();
    figures.row("products", &["coffee"], &[("activity_cost", 12.0), ("work_cost", 60.0)]).row(
        "products",
        &["tea"],
        &[("activity_cost", 48.0), ("work_cost", 0.0)],
    );
    figures.summary(&[("unassigned", 180.0)]);
}

#[test]
fn goods_on_their_way_and_in_work_cost_a_share_of_their_value() {
    let chain = making("lead_time", "Shop,coffee,,3")
        .with("bom", "product,component; coffee,tea")
        .and("settings", "pipeline_rate,0.365; wip_rate,0.73");
    // Goods worth 200 travel for 2 days and are worked on for 3.
    let figures = chain.orders("0,Ann,coffee,100").run();
    figures.summary(&[
        ("mean_pipeline_value", 40.0),
        ("pipeline_cost", 0.4),
        ("mean_wip_value", 60.0),
        ("wip_cost", 1.2),
    ]);
}

/// Makers buy at 2 and sell to Sellers at 3, on 30 days' credit and with 10% duty. The mill is paid after 5 days.
fn group() -> Chain {
    Chain::shop()
        .with("companies", "company; Makers; Sellers")
        .with("sites", "site,kind,company,payment_terms; Mill,supplier,,5; Depot,warehouse,Makers,; Shop,store,Sellers,")
        .with("sourcing", "destination,product,source; *,*,Shop; Shop,*,Depot; Depot,*,Mill")
        .with("lanes", "from,to,transit_time,cost_per_shipment,duty_rate; Mill,Depot,1,1,; Depot,Shop,1,2,0.1")
        .with("inventory", "site,product,policy,order_up_to,initial; Shop,*,base-stock,5,0; Depot,*,on-demand,,")
        .with("trade", "seller,buyer,markup,payment_terms; Makers,Sellers,0.5,30")
        .with("customers", "customer,payment_terms; Ann,3")
        .orders("3,Ann,tea,1; 7,Ann,tea,3")
}

#[test]
fn each_company_has_its_statement_and_internal_sales_cancel() {
    // The shop orders 5, 1 and 3 on days 0, 3 and 7. Of each three invoices the last is unpaid, and of Makers' all.
    let figures = group().run();
    let makers = [
        ("internal_sales", 27.0),
        ("cost_of_goods", 18.0),
        ("other_costs", 9.0),
        ("profit", 0.0),
        ("receivables", 27.0),
        ("payables", 6.0),
        ("cash_flow", -21.0),
    ];
    figures.row("companies", &["Makers"], &makers);
    let sellers = [
        ("revenue", 20.0),
        ("cost_of_goods", 12.0),
        ("profit", 5.3),
        ("receivables", 15.0),
        ("payables", 27.0),
        ("cash_flow", 2.3),
        ("goods_value", 15.0),
    ];
    figures.row("companies", &["Sellers"], &sellers);
    // The markup on the 5 units in stock is not yet the group's profit.
    figures.row(
        "companies",
        &["(eliminations)"],
        &[
            ("internal_sales", -27.0),
            ("profit", -5.0),
            ("goods_value", -5.0),
            ("receivables", -27.0),
            ("cash_flow", 0.0),
        ],
    );
    figures.summary(&[
        ("revenue", 20.0),
        ("cost_of_goods", 8.0),
        ("duty_cost", 2.7),
        ("profit", 0.3),
        ("cash_flow", -18.7),
    ]);
}

#[test]
fn a_transfer_price_moves_profit_and_changes_only_the_duty() {
    let figures = group()
        .with(
            "trade",
            "seller,buyer,product,transfer_price; Makers,Sellers,*,9; Makers,Sellers,tea,4",
        )
        .run();
    figures
        .row("companies", &["Makers"], &[("profit", 9.0), ("receivables", 0.0)])
        .summary(&[("profit", 0.3 - 0.9)]);
}

#[test]
fn invoices_from_the_warm_up_are_paid_after_it() {
    // From day 4 on: Ann pays 5 for day 3, and the mill is paid 10 and 2 for days 0 and 3.
    let figures = group().and("settings", "warmup,4").run();
    figures.row("companies", &["Sellers"], &[("cash_flow", 5.0 - 0.3 - 0.9)]).row(
        "companies",
        &["Makers"],
        &[("cash_flow", -12.0 - 1.0 - 4.0)],
    );
}

#[test]
fn duty_on_a_lane_to_a_customer_is_on_the_price() {
    let chain =
        Chain::shop().with("lanes", "from,to,transit_time,duty_rate; Mill,Shop,2; Shop,Ann,1,0.1");
    chain.orders("1,Ann,tea,4").run().summary(&[("duty_cost", 2.0)]);
}
