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
            ("products", "product,unit_cost,price,weight,shelf_life"),
            ("sites", "site,kind,queue,payment_terms\nsupplier,supplier"),
            ("customers", "customer,delivery,patience,return_rate,late_penalty"),
            ("demand", "customer,product,interval,pattern"),
            ("sourcing", "destination,product,source,rule"),
            ("lanes", "from,to,transit_time,cost_per_shipment,vehicle,order_delay"),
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
    stores(days).write()
}

/// The ten stores, beside a small chain that uses most features for a month and then falls quiet.
pub fn ten_stores_and_a_dairy(days: u32) -> Result<TempDir> {
    let mut tree = stores(days);
    // The stores are not to keep milk and cheese.
    tree.0.values_mut().for_each(|text| *text = text.replace(",*,", ",item 0,"));
    for (table, rows) in [
        ("products", "milk,1,2,1,5\ncheese,,9,1,20"),
        ("sites", "farm,supplier,,30\nneighbour,supplier\ndairy,plant,priority"),
        ("customers", "grocer,whole,3,0.1,5"),
        ("patterns", "pattern,from,to,factor\nlaunch,30,1000000,0"),
        ("demand", "grocer,cheese,exponential(1),launch"),
        ("sourcing", "dairy,milk,farm,availability\ndairy,milk,neighbour\ngrocer,cheese,dairy"),
        ("vehicles", "vehicle,count,max_weight,loading_time\nvan,1,20,1h"),
        ("lanes", "farm,dairy,1,5,van,0.5\nneighbour,dairy,1,5\ndairy,grocer,1,5,van"),
        ("inventory", "dairy,milk,on-demand\ndairy,cheese,on-demand"),
        ("storage", "site,capacity\ndairy,50"),
        ("bom", "product,component,quantity\ncheese,milk,10"),
        ("resources", "resource,site,cost_per_hour\nvat,dairy,9"),
        ("production", "site,product,resource,time_per_unit\ndairy,cheese,vat,2h"),
        ("handling", "site,product,activity,time_per_line\ndairy,*,picking,10min"),
        ("disruptions", "site,start,duration\nfarm,10,5\ndairy,20,2"),
    ] {
        tree.row(table, rows.into());
    }
    tree.write()
}

/// The ten stores, where every model has one feature that leaves the orders and the goods as they were.
pub fn ten_stores_with_one_feature_each(days: u32) -> Result<TempDir> {
    let mut tree = stores(days);
    for (table, old, new) in
        [("sites", ",warehouse\n", ",warehouse,priority\n"), ("products", ",4,10\n", ",4,10,1\n")]
    {
        tree.0.entry(table).and_modify(|text| *text = text.replace(old, new));
    }
    tree.row("forecasts", "customer,product,from,to,quantity".into());
    (0..10).for_each(|store| tree.row("forecasts", format!("store {store} shoppers,item 0,0,1,5")));
    tree.write()
}

fn stores(days: u32) -> Tree {
    let mut tree = Tree::new(days, 1);
    tree.site("warehouse", "supplier", 4, [300, 800]);
    for store in (0..10).map(|store| format!("store {store}")) {
        tree.site(&store, "warehouse", 2, [15, 40]);
        tree.shoppers(&store, 1, 0.2);
    }
    tree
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
