//! From a raw export to a first report.

use std::fs;

use serde_json::Value;

use crate::process::{Ended, output, start};

const LONG: &str = "Sales, week 10\n\nInvoice;Order Date;SKU;Qty;Unit Price;Customer ID\n\
    1;13.03.2026 09:00;007;6;2,50;17850.0\n2;14.03.2026;007;-2;2,50;17850\n3;14.03.2026;B;4;1;\n4;soon;B;4;1;Ann\n5;15.03.2026;B;0;1;Ann\n6;16.03.2026;B;1;10;Ann\n";

/// Imports the text with these flags, and returns how that ended, with the folder.
fn import(text: &str, flags: &[&str]) -> (Ended, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let [export, scenario] = ["export.csv", "scenario"]
        .map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    fs::write(&export, text).unwrap();
    (start(&[&["import", &export, &scenario], flags].concat()).end(), folder)
}

fn summary(folder: &tempfile::TempDir, figures: &[&str]) -> Vec<f64> {
    let results: Value = serde_json::from_str(&output(&[
        "run",
        folder.path().join("scenario").to_str().unwrap(),
        "--json",
    ]))
    .unwrap();
    figures.iter().map(|figure| results["summary"][figure].as_f64().unwrap()).collect()
}

#[test]
fn every_line_is_used_or_accounted_for() {
    let (ended, folder) = import(LONG, &["--draft"]);
    let told = ended.expect_status(0).stdout;
    for line in [
        "Read 6 lines",
        "Made 2 orders and 1 returns",
        "Skipped 1: the date cannot be read (line 7)",
        "Skipped 1: the quantity is 0 (line 8)",
        "Skipped 1: there is no customer",
    ] {
        assert!(told.contains(line), "{told}");
    }
    assert_eq!(summary(&folder, &["demand", "returned", "revenue"]), [7.0, 2.0, 15.0 - 5.0 + 10.0]);
    assert!(
        fs::read_to_string(folder.path().join("scenario/orders.csv"))
            .unwrap()
            .contains("2026-03-13 09:00:00,17850,007,6,2.5\n")
    );

    let (_, folder) =
        import(LONG, &["--draft", "--negative", "skip", "--unnamed-customer", "Walk-in"]);
    assert_eq!(summary(&folder, &["demand", "returned"]), [11.0, 0.0]);
}

#[test]
fn wide_exports_work_either_way_round() {
    for text in [
        "month,bolt,nut\n2026-01,3,\n2026-02,0,5\n2026-03,1,2\n",
        "part,Jan 2026,Feb 2026,Mar 2026\nbolt,3,0,1\nnut,,5,2\n",
    ] {
        let (ended, folder) = import(text, &["--draft"]);
        ended.expect_status(0);
        assert_eq!(summary(&folder, &["orders", "demand"]), [4.0, 11.0]);
    }
}

#[test]
fn a_fit_keeps_the_rate_and_the_sizes() {
    let (_, folder) = import(
        "date,item,units\n2026-01-01,a,2\n2026-01-02,a,2\n2026-01-09,a,7\n2026-01-12,a,2\n",
        &["--fit"],
    );
    assert!(
        fs::read_to_string(folder.path().join("scenario/demand.csv"))
            .unwrap()
            .contains("customers,a,exponential(3),\"empirical(2:3, 7:1)\"")
    );
}

#[test]
fn what_cannot_be_told_is_asked_for() {
    import("when,item,units\n2026-01-01,a,2\n", &[])
        .0
        .expect_failure(2, "name the column for --date");
    let ambiguous = "date,item,units\n03/04/2026,a,2\n";
    import(ambiguous, &[]).0.expect_failure(2, "give --date-order");
    import(ambiguous, &["--date-order", "dmy"]).0.expect_status(0);
}
