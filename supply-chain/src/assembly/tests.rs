use supplyline_models::Seed;

use super::Assembly;
use crate::activities::{customer, site, transport};
use crate::{Scenario, Tables};

/// The models that use any optional feature, in two chains that have nothing to do with each other.
fn with_features(changes: &[(&str, &str)]) -> Vec<String> {
    let plain = [
        ("settings", "setting,value\nhorizon,30"),
        ("products", "product\ntea\nmilk"),
        ("sites", "site,kind\nDairy,supplier\nFarm,store\nMill,supplier\nShop,store"),
        ("customers", "customer\nAnn\nBob"),
        ("demand", "customer,product,interval\nAnn,tea,1\nBob,milk,1"),
        (
            "sourcing",
            "destination,product,source\nAnn,tea,Shop\nShop,tea,Mill\nBob,milk,Farm\nFarm,milk,Dairy",
        ),
        ("lanes", "from,to,transit_time\nMill,Shop,1\nDairy,Farm,1"),
        ("inventory", "site,product,policy\nShop,tea,on-demand\nFarm,milk,on-demand"),
    ];
    let kept = plain.into_iter().filter(|(table, _)| changes.iter().all(|new| new.0 != *table));
    let tables = Tables::from_csv("test", kept.chain(changes.iter().copied()));
    let (scenario, seed) = (Scenario::check(&tables).unwrap(), Seed { seed: 1, replication: 0 });
    let (assembly, mut models) = (Assembly::new(&scenario), Vec::new());
    for mut spec in assembly.customers() {
        spec.unfold(seed);
        models.push((customer::uses(&spec, seed), spec.name));
    }
    for row in scenario.sites.iter() {
        let (mut spec, mut lanes) = (assembly.site(row.site), assembly.transport(row.site));
        spec.unfold(seed);
        lanes.unfold(seed);
        models.push((site::uses(&spec, seed), spec.name));
        models.push((transport::uses(&lanes, seed), format!("lanes from {}", lanes.name)));
    }
    models.into_iter().filter(|&(uses, _)| uses != 0).map(|(_, name)| name).collect()
}

#[test]
fn a_feature_that_is_declared_but_never_acts_is_compiled_into_no_model() {
    let idle = [
        (
            "calendars",
            "calendar,days,opens,closes\nalways,mon-sun,00:00,24:00\nnights,mon-fri,20:00,23:00",
        ),
        (
            "sites",
            "site,kind,calendar\nDairy,supplier\nFarm,store\nMill,supplier\nShop,store,always",
        ),
        ("vehicles", "vehicle,count,max_units\nvan,1,5"),
        ("patterns", "pattern,from,to,factor\npeak,3,8,2"),
        ("disruptions", "site,start,duration\nMill,31,5"),
    ];
    assert_eq!(with_features(&idle), [""; 0]);
}

#[test]
fn a_feature_is_compiled_only_into_the_models_that_use_it() {
    let milk = [
        ("products", "product,weight,shelf_life\ntea\nmilk,1,5"),
        ("customers", "customer,return_rate\nAnn\nBob,0.1"),
    ];
    assert_eq!(with_features(&milk), ["Bob", "Dairy", "lanes from Dairy", "Farm"]);
}
