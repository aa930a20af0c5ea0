//! Writes the supply chains on which speed is measured.

use std::collections::BTreeMap;

use anyhow::Result;
use tempfile::TempDir;

/// A tree of min-max stock points under one supplier, with a customer at each leaf.
struct Tree(BTreeMap<&'static str, String>);

impl Tree {
    fn new(days: u32, products: u32) -> Self {
        let headers = [
            ("settings", "setting,value"),
            ("products", "product,unit_cost,price"),
            ("sites", "site,kind\nsupplier,supplier"),
            ("customers", "customer"),
            ("demand", "customer,product,interval"),
            ("sourcing", "destination,product,source"),
            ("lanes", "from,to,transit_time,cost_per_shipment"),
            (
                "inventory",
                "site,product,policy,reorder_point,order_up_to,holding_cost,backorder_cost",
            ),
        ];
        let mut tree = Self(headers.map(|(table, header)| (table, format!("{header}\n"))).into());
        tree.row("settings", format!("horizon,{days}"));
        (0..products).for_each(|product| tree.row("products", format!("item {product},4,10")));
        tree
    }

    fn row(&mut self, table: &'static str, row: String) {
        self.0.entry(table).or_default().push_str(&(row + "\n"));
    }

    fn site(&mut self, site: &str, source: &str, transit: u32, [low, high]: [u32; 2]) {
        self.row("sites", format!("{site},warehouse"));
        self.row("sourcing", format!("{site},*,{source}"));
        self.row("lanes", format!("{source},{site},{transit},20"));
        self.row("inventory", format!("{site},*,min-max,{low},{high},0.01,1"));
    }

    fn shoppers(&mut self, store: &str, products: u32, interval: f64) {
        self.row("customers", format!("{store} shoppers"));
        self.row("sourcing", format!("{store} shoppers,*,{store}"));
        (0..products).for_each(|product| {
            self.row("demand", format!("{store} shoppers,item {product},exponential({interval})"))
        });
    }

    fn write(self) -> Result<TempDir> {
        let folder = tempfile::tempdir()?;
        self.0.into_iter().try_for_each(|(table, text)| {
            std::fs::write(folder.path().join(format!("{table}.csv")), text)
        })?;
        Ok(folder)
    }
}

/// One warehouse and ten stores that each sell five units a day. `chain.py` is the same in SimPy.
pub fn ten_stores(days: u32) -> Result<TempDir> {
    let mut tree = Tree::new(days, 1);
    tree.site("warehouse", "supplier", 4, [300, 800]);
    for store in (0..10).map(|store| format!("store {store}")) {
        tree.site(&store, "warehouse", 2, [15, 40]);
        tree.shoppers(&store, 1, 0.2);
    }
    tree.write()
}

/// A centre over regional hubs of 50 stores, which each sell one unit of 100 products a day.
pub fn regions(days: u32, hubs: u32) -> Result<TempDir> {
    let levels = |stores: u32, transit: u32| [stores * (transit + 2), stores * (transit + 9)];
    let mut tree = Tree::new(days, 100);
    tree.site("centre", "supplier", 5, levels(50 * hubs, 5));
    for hub in (0..hubs).map(|hub| format!("hub {hub}")) {
        tree.site(&hub, "centre", 3, levels(50, 3));
        for store in (0..50).map(|store| format!("{hub} store {store}")) {
            tree.site(&store, &hub, 2, levels(1, 2));
            tree.shoppers(&store, 100, 1.0);
        }
    }
    tree.write()
}
