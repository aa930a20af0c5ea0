//! The web page and the workbook.

use std::io::{self, Cursor};

use calamine::{Data, Reader, Xlsx};
use serde_json::{Value, json};

use crate::chain::Chain;

/// The report, from where the charting library ends.
fn page(chain: &Chain) -> String {
    let mut html = Vec::new();
    chain.run().0.write_html(&mut html).unwrap();
    String::from_utf8(html).unwrap().rsplit_once("</head>").unwrap().1.into()
}

fn flow_diagram(page: &str) -> Value {
    let call = page.lines().find(|line| line.contains("\"sankey\"")).unwrap();
    let figure = call.split_once(", ").unwrap().1.strip_suffix(")</script>").unwrap();
    serde_json::from_str::<Value>(figure).unwrap()["data"][0].take()
}

/// The cells below a heading of the workbook.
fn column(chain: &Chain, sheet: &str, heading: &str) -> Vec<Data> {
    let mut bytes = Vec::new();
    chain.run().0.write_workbook(&mut bytes).unwrap();
    let cells = Xlsx::new(Cursor::new(bytes)).unwrap().worksheet_range(sheet).unwrap();
    let at = cells.headers().unwrap().iter().position(|known| known == heading).unwrap();
    cells.rows().skip(1).map(|row| row[at].clone()).collect()
}

#[test]
fn the_network_shows_customers_that_have_no_lane() {
    let diagram = flow_diagram(&page(&Chain::shop().orders("1,Ann,tea,3; 5,Bob,tea,1")));
    let labels = ["<b>Mill</b><br>4", "<b>Shop</b><br>4", "<b>Ann</b><br>3", "<b>Bob</b><br>1"];
    assert_eq!(diagram["node"]["label"], json!(labels));
    assert_eq!(diagram["link"]["value"], json!([4.0, 3.0, 1.0]));
}

#[test]
fn many_customers_are_folded_and_no_unit_is_lost() {
    let lines = |line: fn(u32) -> String| (0..200).map(line).collect::<Vec<_>>().join("; ");
    let chain = Chain::shop()
        .and("customers", &lines(|number| format!("c{number}")))
        .orders(&lines(|number| format!("1,c{number},tea,1")));
    let page = page(&chain);
    assert_eq!(flow_diagram(&page)["node"]["label"][11], "<b>191 other customers</b><br>191");
    assert!(page.contains("Customers by cost to serve (first 12 of 200)"));
}

#[test]
fn the_report_says_where_it_hurts() {
    let short = page(&Chain::shop().orders("1,Ann,tea,20"));
    assert!(short.contains("Shop runs short of “tea”.</strong> Only 25.0% of"), "{short}");
    assert!(page(&Chain::shop().orders("1,Ann,tea,2")).contains("Nothing stands out"));
}

#[test]
fn a_chain_without_orders_still_has_a_report() {
    let page = page(&Chain::shop());
    assert!(page.contains("At a glance") && !page.contains("NaN") && !page.contains("Network"));
}

#[test]
fn names_are_shown_as_typed() {
    let chain = Chain::shop()
        .with("customers", "customer; </script><i>; =1+1; 007")
        .orders("1,</script><i>,tea,3; 1,=1+1,tea,1");
    let page = page(&chain);
    assert!(page.contains(">&lt;/script&gt;&lt;i&gt;</th>") && !page.contains("<i>"));
    assert_eq!(page.matches("<script>").count(), page.matches("</script>").count());
    assert_eq!(flow_diagram(&page)["node"]["label"][2], "<b>&lt;/script&gt;&lt;i&gt;</b><br>3");
    let names = ["007", "</script><i>", "=1+1"].map(|name| Data::String(name.into()));
    assert_eq!(column(&chain, "customers", "Customer"), names);
}

#[test]
fn dates_short_times_and_losses_survive() {
    let chain = Chain::shop()
        .and("settings", "start,2026-01-01; report_period,5")
        .with("products", "product,unit_cost,price; tea,2,0.5")
        .with("customers", "customer; Ann")
        .and("lanes", "Shop,Ann,90min")
        .orders("1,Ann,tea,3");
    assert_eq!(column(&chain, "customers", "Margin"), [Data::Float(-4.5)]);
    assert_eq!(column(&chain, "customers", "Mean cycle time, days"), [Data::Float(0.0625)]);
    let serial = |cell: &Data| match cell {
        Data::DateTime(date) => date.as_f64(),
        other => panic!("{other:?} is not a date"),
    };
    // Spreadsheets count 1 January 2026 as day 46,023.
    let dates: Vec<_> = column(&chain, "periods", "Date").iter().map(serial).collect();
    assert_eq!(dates, [46_023.0, 46_028.0]);
    let page = page(&chain);
    for text in ["1.5 h", "−4.50", "1 January 2026 to 10 January 2026"] {
        assert!(page.contains(text), "no {text} in {page}");
    }
}

#[test]
fn equal_results_give_equal_pages() {
    let chain = Chain::shop()
        .and("settings", "replications,3")
        .with("demand", "customer,product,interval; Ann,tea,exponential(1); Bob,tea,2");
    assert_eq!(page(&chain), page(&chain));
}

#[test]
fn a_closed_pipe_is_an_error() {
    let results = Chain::shop().run().0;
    let (reader, writer) = io::pipe().unwrap();
    drop(reader);
    for written in [results.write_html(&writer), results.write_workbook(&writer)] {
        assert_eq!(written.unwrap_err().kind(), io::ErrorKind::BrokenPipe);
    }
}
