//! Files as people save them give the same results as clean ones.

use std::fs;
use std::io::Write;

use supplyline_simulator::Split;
use supplyline_supply_chain::{Scenario, Tables};

use crate::chain::{Chain, Figures, simulate};

const ORDERS: &str = "date,customer,product,quantity,price\n2026-03-04,Zoë,007,1234,2.5\n2026-03-13 14:30,Zoë,17850,2,1000.25\n";

fn clean() -> Chain {
    Chain::shop()
        .with("settings", "setting,value; start,2026-03-01; horizon,20; holding_rate,0.255")
        .with("customers", "customer; Zoë")
        .with("products", "product,unit_cost; 007,1.5; 17850,2")
        .with("lanes", "from,to,transit_time; Mill,Shop,1.5")
        .with("orders", ORDERS)
}

/// The clean scenario in a folder, with one file replaced by these bytes.
fn read(chain: &Chain, file: &str, bytes: &[u8]) -> Result<Scenario, String> {
    let folder = tempfile::tempdir().unwrap();
    for (table, text) in
        chain.0.iter().filter(|(table, _)| !file.to_lowercase().starts_with(**table))
    {
        fs::write(folder.path().join(format!("{table}.csv")), text).unwrap();
    }
    fs::write(folder.path().join(file), bytes).unwrap();
    Tables::read(folder.path())
        .and_then(|tables| Scenario::check(&tables))
        .map_err(|problems| problems.to_string())
}

#[track_caller]
fn assert_same_in(chain: &Chain, file: &str, bytes: impl AsRef<[u8]>) {
    let text = String::from_utf8_lossy(bytes.as_ref());
    let scenario =
        read(chain, file, bytes.as_ref()).unwrap_or_else(|problems| panic!("{problems}\n{text}"));
    assert!(
        Figures(simulate(&scenario, |_| Split::whole()).unwrap()).json() == clean().run().json(),
        "{text}"
    );
}

#[track_caller]
fn assert_same(file: &str, bytes: impl AsRef<[u8]>) {
    assert_same_in(&clean(), file, bytes);
}

fn refusal(file: &str, text: &str) -> String {
    read(&clean(), file, text.as_bytes()).map(drop).unwrap_err()
}

#[test]
fn encodings() {
    let wide = |bytes: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{ORDERS}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let western: Vec<u8> = ORDERS.chars().map(|letter| letter as u8).collect();
    let decomposed = ORDERS.replace('ë', "e\u{308}");
    for bytes in [
        format!("\u{feff}{ORDERS}").into_bytes(),
        wide(u16::to_le_bytes, "\u{feff}"),
        wide(u16::to_be_bytes, "\u{feff}"),
        wide(u16::to_le_bytes, ""),
        western.clone(),
        decomposed.into_bytes(),
    ] {
        assert_same("orders.csv", bytes);
    }
    assert!(
        read(&clean(), "orders.csv", &western).unwrap().warnings()[0]
            .to_string()
            .contains("windows-1252")
    );
    let polish =
        clean().and("settings", "encoding,windows-1250").with("customers", "customer; Łódź");
    assert!(
        read(&polish, "orders.csv", b"date,customer,product,quantity\n1,\xa3\xf3d\x9f,007,1")
            .unwrap()
            .warnings()
            .is_empty()
    );
}

#[test]
fn separators_line_ends_titles_and_empty_cells() {
    let semicolons = ORDERS.replace(',', ";");
    let titled = format!("Orders, March\nExported by SAP\n\n{ORDERS}");
    let padded = format!("\n\n{},,,,\n\n", ORDERS.replace('\n', ",,\n"));
    for text in [
        semicolons.replace('.', ","),
        format!("sep=;\n{semicolons}"),
        ORDERS.replace(',', "\t"),
        ORDERS.replace(',', " | "),
        ORDERS.replace('\n', "\r\n"),
        ORDERS.replace('\n', "\r"),
        titled,
        padded,
    ] {
        assert_same("orders.csv", text);
    }
}

#[test]
fn headers_table_names_and_keywords_in_any_case_or_spacing() {
    assert_same("Inventory .CSV", " SITE ,Product,Policy,Order Up-To\nshop,*,Base Stock,5");
}

#[test]
fn numbers() {
    for (quantity, price) in [
        ("\"1,234.0\"", "\"$1,000.25\""),
        ("1 234", "\"1.000,25 €\""),
        ("1'234", "EUR 1000.25"),
        ("1.234e3", "+1000.250"),
    ] {
        assert_same("orders.csv", ORDERS.replace("1234", quantity).replace("1000.25", price));
    }
    for rate in ["25.5%", "\"25,5 %\""] {
        assert_same("settings.csv", clean().0["settings"].replace("0.255", rate));
    }
    for wrong in ["\"1,23,4\"", "12 dozen", "(5)"] {
        assert!(
            refusal("orders.csv", &ORDERS.replace("1234", wrong))
                .contains("line 2, column quantity"),
            "{wrong}"
        );
    }
}

#[test]
fn durations_and_distributions() {
    for transit in [
        "36:00",
        "36:00:00",
        "1d 12h",
        "P1DT12H",
        "\"1 day, 12:00:00\"",
        "\"1,5 days\"",
        "\"uniform(1,5; 1,5)\"",
    ] {
        assert_same("lanes.csv", format!("from,to,transit_time\nMill,Shop,{transit}"));
    }
}

#[test]
fn dates() {
    let spellings = [
        ("04/03/2026", "13/03/2026 14:30"),
        ("3/4/26", "3/13/26 2:30 PM"),
        ("4.3.2026", "13.03.2026 14:30:00"),
        ("2026/03/04", "2026-03-13T14:30:00Z"),
        ("4-Mar-26", "\"Friday, March 13th, 2026 14:30\""),
        ("20260304", "12.6041666666666667"),
        ("46085", "46094.6041666667"),
    ];
    for (first, second) in spellings {
        assert_same(
            "orders.csv",
            ORDERS.replace("2026-03-04", first).replace("2026-03-13 14:30", second),
        );
    }
}

#[test]
fn ids_that_went_through_a_spreadsheet() {
    assert_same("orders.csv", ORDERS.replace("007", "7").replace("17850", "17850.0"));
    assert_same("products.csv", "product,unit_cost\n\"=\"\"007\"\"\",1.5\n17850.0,2");
    let twins = clean().and("products", "7,9");
    assert!(
        read(&twins, "orders.csv", ORDERS.replace("007", "07").as_bytes())
            .unwrap_err()
            .contains("could be \"007\" or \"7\"")
    );
}

#[test]
fn what_is_ambiguous_is_refused_with_the_setting_that_settles_it() {
    let thousands = ORDERS.replace("1234", "\"1,234\"");
    assert!(
        refusal("orders.csv", &thousands)
            .contains("could be 1.234 or 1234; give the setting decimal_mark")
    );
    assert_same_in(&clean().and("settings", "decimal_mark,point"), "orders.csv", &thousands);
    assert_same("orders.csv", thousands.replace(",2,", ",2.0,"));
    let points = ORDERS.replace(',', ";").replace("1234", "1.234");
    assert!(refusal("orders.csv", &points).contains("decimal_mark"));
    assert_same("orders.csv", points.replace(";2;", ";2,0;"));

    let slashes = ORDERS.replace("2026-03-04", "03/04/2026");
    assert!(
        refusal("orders.csv", &slashes)
            .contains("could be 2026-04-03 or 2026-03-04; give the setting date_order")
    );
    assert_same_in(&clean().and("settings", "date_order,mdy"), "orders.csv", slashes);
    assert!(
        refusal(
            "orders.csv",
            &ORDERS.replace("2026-03-04", "03/14/2026").replace("2026-03-13", "13/03/2026")
        )
        .contains("date_order")
    );
}

#[test]
fn a_remark_in_a_header_is_not_passed_over() {
    assert!(
        refusal("products.csv", "product,unit cost (cents)\n007,150\n17850,200")
            .contains("did you mean \"unit_cost\"")
    );
}

#[test]
fn a_later_format_is_refused_alone() {
    assert_eq!(refusal("settings.csv", "setting,value\nformat,2\nhorizon,soon").lines().count(), 1);
}

#[test]
fn a_file_that_expands_into_filler_is_refused() {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(&vec![b'0'; 9 << 20]).unwrap();
    assert!(
        read(&clean(), "orders.csv.gz", &packed.finish().unwrap())
            .unwrap_err()
            .contains("limit of 8 MB")
    );
}
