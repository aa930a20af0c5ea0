//! Scenarios that extend others, and `--set`.

use std::fs;

use serde_json::Value;
use tempfile::TempDir;

use crate::process::{output, start};

/// A shop that sells one unit a day for ten days. Each is back on the shelf two days later.
pub const SHOP: &str = r#"settings = { name = "Shop", horizon = 10 }
products = [{ product = "tea", price = 5 }]
sites = [{ site = "Mill", kind = "supplier" }, { site = "Shop", kind = "store" }]
customers = [{ customer = "Ann", shortage = "lost" }]
demand = [{ customer = "Ann", product = "tea", interval = 1, first = 0 }]
sourcing = [{ destination = "Shop", product = "*", source = "Mill" }, { destination = "*", product = "*", source = "Shop" }]
lanes = [{ from = "Mill", to = "Shop", transit_time = 2, cost_per_shipment = 3 }]
inventory = [{ site = "Shop", product = "tea", policy = "base-stock", order_up_to = 4, holding_cost = 1 }]
"#;

/// A folder with `shop.toml` in it.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("shop.toml", SHOP);
        folder
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().into()
    }

    pub fn write(&self, name: &str, text: &str) -> String {
        fs::create_dir_all(self.0.path().join(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }
}

pub fn json(arguments: &[&str]) -> Value {
    serde_json::from_str(&output(&[arguments, &["--json"]].concat())).unwrap()
}

#[test]
fn a_variant_changes_adds_removes_and_resets_in_its_own_spelling() {
    let folder = Folder::new();
    folder.write(
        "dear/settings.csv",
        "setting;value\nextends;shop.toml\nhorizon;20\ndecimal_mark;comma\n",
    );
    folder.write("dear/products.csv", "product;price\nTEA;7,5\n");
    folder
        .write("dear/lanes.csv", "from,to,transit_time,cost_per_shipment\nMill,Shop,,(default)\n");
    let summary = &json(&["run", &folder.path("dear")])["summary"];
    assert_eq!((&summary["revenue"], &summary["transport_cost"]), (&150.into(), &0.into()));

    let other = folder.write(
        "other.json",
        r#"{ "settings": { "extends": "dear" }, "customers": [{ "customer": "Bob" }],
             "demand": [{ "customer": "Ann", "product": "tea", "change": "remove" },
                        { "customer": "Bob", "product": "tea", "interval": "2d", "first": 0 }] }"#,
    );
    assert_eq!(json(&["run", &other])["summary"]["revenue"], 75);
    assert!(output(&["run", &other]).starts_with("other: days 0 to 20"));
    output(&["convert", &other, &folder.path("whole.json")]);
    assert!(!folder.read("whole.json").contains("extends"));
    assert_eq!(json(&["run", &folder.path("whole.json")]), json(&["run", &other]));
}

#[test]
fn faults_are_reported_in_the_file_that_holds_them() {
    let folder = Folder::new();
    let variant = |name: &str, rest: &str| {
        folder.write(name, &format!("settings.extends = 'shop.toml'\n{rest}"))
    };
    let check = |path: &str, reason: &str| start(&["check", path]).end().expect_failure(2, reason);
    let lane =
        variant("lane.toml", "\nlanes = [{ from = 'Mill', to = 'Shop', transit_time = -1 }]");
    check(&lane, "lane.toml: lanes, line 3, column transit_time: \"-1\" is negative");
    check(
        &variant("gone.toml", "sites = [{ site = 'Mill', change = 'remove' }]"),
        "shop.toml: lanes, line 7, column from",
    );
    check(
        &variant("none.toml", "sites = [{ site = 'Mil', change = 'remove' }]"),
        "none.toml: sites, line 2: there is no row",
    );
    check(
        &variant("key.toml", "lanes = [{ from = 'Mill', transit_time = 1 }]"),
        "the column \"to\" is missing",
    );
    check(
        &variant("typo.toml", "products = [{ product = 'tea', prize = 1 }]"),
        "did you mean \"price\"",
    );
    check(
        &variant("late.toml", "settings.warmup = 99"),
        "late.toml: settings, line 2, column warmup",
    );
    folder.write("b.toml", "settings.extends = 'a.toml'");
    check(&folder.write("a.toml", "settings.extends = './b.toml'"), "in a circle: a > b > a");
    check(
        &folder.write("lost.toml", "settings.extends = 'nowhere.toml'"),
        "nowhere.toml cannot be read",
    );
}

#[test]
fn only_a_path_of_the_users_own_may_extend() {
    use supplyline_supply_chain::{Scenario, Tables};
    let folder = Folder::new();
    let document =
        serde_json::json!({ "settings": { "extends": folder.path("shop.toml") } }).to_string();
    let (path, csv) =
        (folder.write("upload.json", &document), "setting,value\nhorizon,1\nextends,shop.toml");
    assert!(Tables::read(&path).is_ok());
    for refusal in [
        Tables::from_json("", &document).err(),
        Tables::read_alone(&path).err(),
        Scenario::check(&Tables::from_csv("", [("settings", csv)])).err(),
    ] {
        assert!(refusal.unwrap().to_string().contains("only a scenario that is read from a path"));
    }
}

#[test]
fn set_overrides_and_scales_or_says_why_not() {
    let folder = Folder::new();
    let shop = folder.path("shop.toml");
    let summary = |change: &str| {
        json(&["run", &shop, "--set", "horizon*=3", "--set", change])["summary"].take()
    };
    assert_eq!(summary("demand.quantity*=0.1")["demand"], 3);
    assert_eq!(summary("demand[customer=\"Ann\"].interval=12h")["orders"], 60);
    assert_eq!(summary("inventory[site=shop, product=tea].order_up_to=1")["lost"], 15);
    assert_eq!(summary("lanes[transit_time=48h].cost_per_shipment=")["transport_cost"], 0);
    for (change, reason) in [
        ("inventory[site=Shpo].initial=1", "no row has site \"Shpo\"; did you mean \"Shop\"?"),
        ("inventroy.initial=1", "did you mean \"inventory\"?"),
        ("horizn=9", "did you mean \"horizon\"?"),
        (
            "inventory.order_up_to=-4",
            "`inventory.order_up_to=-4`: inventory, column order_up_to: \"-4\" is negative",
        ),
        ("inventory.initial*=2", "no value there to scale"),
        ("sites.kind*=2", "cannot be scaled"),
        ("orders.quantity=2", "no rows in this table"),
        ("extends=shop.toml", "only the scenario can give it"),
        ("inventory[site=Shop.initial=1", "write it like"),
        ("inventory[", "write it like"),
        ("", "write it like"),
    ] {
        start(&["check", &shop, "--set", change]).end().expect_failure(2, reason);
    }
}
