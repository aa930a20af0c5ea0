//! Seeded scenarios that mix every feature.

use std::cell::RefCell;

use supplyline_models::{Seed, Stream};

use crate::chain::Chain;

/// In these templates, `{a|b|c}` stands for one of its choices.
const TABLES: &[(&str, &str)] = &[
    (
        "settings",
        "setting,value; horizon,40; warmup,{0|0|7|12.5}; holding_rate,{0|0.3}; pipeline_rate,0.1; wip_rate,0.2; report_period,{1|7|9}",
    ),
    (
        "products",
        "product,unit_cost,price,weight,volume,shelf_life; ore,1.37,2,3,1,; pin,0.333333333333,1,0.1,{0|1},; box,,{9|11.99},4,2,{||6|2}; kit,,25,{0|5},3,",
    ),
    ("companies", "company; North; South"),
    (
        "calendars",
        "calendar,days,opens,closes; days,mon-fri,08:00,17:00; nights,tue-sat,20:00,04:00",
    ),
    (
        "sites",
        "site,kind,company,calendar,queue,payment_terms; Mine,supplier,{||North},{||days},,{0|9}; Spare,supplier,,,,4; Works,plant,{|North},{||days},{oldest|priority|due-date},; \
         Hub,warehouse,{|North|South},,{oldest|priority},; East,store,{|South},{||days},{oldest|priority|due-date},; West,store,{|North|South},,,",
    ),
    (
        "customers",
        "customer,shortage,priority,promised_time,delivery,patience,late_penalty,late_penalty_per_day,incorrect_rate,incorrect_penalty,return_rate,return_time,resale_rate,return_cost,payment_terms; \
         Ann,{backorder|lost},{1|2},{0|2},{partial|whole},{||0|3},{0|5},{0|0.1},{0|0.2},3,{0|0.3},{0|exponential(3)},0.5,1,{0|6}; Bob,{backorder|lost},1,1,partial,{|5},,,,,,,,,; Cy,backorder,{0|3},4,{partial|whole},,1,,,,{0|1},2,1,,{0|20}",
    ),
    ("patterns", "pattern,from,to,factor,repeat; peak,3,8,{0|2.5},14"),
    (
        "demand",
        "customer,product,interval,quantity,pattern; Ann,box,{1|exponential(1)},poisson(3),{|peak}; Ann,kit,2,1,; Bob,box,{0.5|exponential(0.7)},{1|exponential(2)},{|peak}; Cy,kit,3,2,; Cy,pin,4,7,; Cy,ore,5,1,",
    ),
    ("returns", "date,customer,product,quantity; {9|50},Bob,box,1"),
    (
        "sourcing",
        "destination,product,source,rule,share,unit_cost; Works,*,Mine,{priority|share|availability|nearest},2,; Works,*,Spare,,1,{|1.5}; Hub,*,Works,,,; West,*,Hub,,,; \
         East,*,Hub,{priority|share|availability},3,; East,*,Works,,1,; Ann,*,East,{priority|availability|share},1,; Ann,*,West,,1,; Bob,*,West,,,; Cy,*,Hub,,,; Cy,pin,Works,,,; Cy,ore,Mine,,,",
    ),
    (
        "vehicles",
        "vehicle,count,max_units,max_weight,loading_time,cost_per_trip,cost_per_day; van,{1|2},{|12},{|50},{0|2h},4,3; ship,,,200,,9,",
    ),
    ("tariffs", "tariff,from_weight,cost_per_weight,min_charge; road,0,0.3,2; road,40,0.1,"),
    (
        "lanes",
        "from,to,transit_time,cost_per_shipment,cost_per_unit,duty_rate,order_delay,vehicle,tariff,min_units,max_wait,departure_period; Mine,Works,{0|2|exponential(2)},7,0.1,{0|0.05},{0|1},{|ship},,,,; \
         Spare,Works,1,1,,,,,,,,; Works,Hub,{0|1},5,0.01,,{0|0.5},{|van},{|road},{||10},{|2},{||3}; Works,East,2,3,,0.1,,{|van},,,,; Hub,East,{0|1|\"uniform(0.5, 3)\"},2,,,,{|van},,,,; \
         Hub,West,1,2,,0.03,{0|2},{|van},,{|4},,; Hub,*,{0|1},1,,{0|0.2},{0|1},,,,,; {West,Bob|West,Cy},0.5,1,,,,,,,,",
    ),
    (
        "inventory",
        "site,product,policy,reorder_point,order_up_to,order_quantity,review_period,levels_in,min_order,order_multiple,backorder_cost,lost_sale_cost,order_cost; Works,ore,r-q,20,,50,,,,,0.1,,2; \
         Works,pin,{min-max|on-demand},30,90,,{|5},,,,,,1; Works,*,{base-stock|on-demand|min-max},3,15,,{|2},,{0|5},,0.2,,3; Hub,box,{base-stock|r-q},4,12,6,{|1},{units|days},,{|4},0.3,1,1; Hub,kit,base-stock,,4,,,,,,,,; \
         East,box,{base-stock|min-max|none},2,6,,{||3},{units|days},,,1,2,0.5; East,kit,on-demand,,,,,,,,,,; West,box,base-stock,,{3|8},,,,,,1,2,; West,kit,base-stock,,1,,,,,,,,",
    ),
    ("storage", "site,capacity,measured_in; Works,{40|9000},{units|volume}; West,{0|4|99},units"),
    ("bom", "product,component,quantity; box,ore,{1|0.333333}; box,pin,4; kit,box,2; kit,pin,1"),
    (
        "resources",
        "resource,site,count,cost_per_hour,calendar,queue,time_between_failures,repair_time; press,Works,{1|2},1.1,{||nights},{oldest|priority|due-date},{,|exponential(4),0.5}; crew,Hub,1,0.7,{|days},{oldest|priority},,",
    ),
    (
        "production",
        "site,product,step,resource,setup_time,time_per_unit,lead_time,cost_per_unit,changeover_time,yield_rate,max_lot; Works,box,1,press,{0|1h},{0|exponential(10min)},{0|1},0.7,{0|1h},{1|0.9|\"uniform(0.5, 1)\"},{|8}; \
         Works,box,2,,,{0|5min},,0.2,,{1|0.97},; Works,kit,1,{|press},,{0|20min},{0|0.5},1,,,",
    ),
    (
        "handling",
        "site,product,activity,resource,time_per_line; Hub,{*|kit},picking,{|crew},{0|1h}; Hub,{box|ore},receiving,crew,2h",
    ),
    (
        "disruptions",
        "site,to,resource,customer,start,duration,interval,factor; {Mine|Works|Hub|West},,,,{5|90},4,,{0|0.5}; Hub,{*|East},,,,exponential(2),exponential({8|900}),0; ,,press,,{15|90},3,,{0|0.3}; ,,,*,20,5,,{1|3}",
    ),
    ("trade", "seller,buyer,markup,payment_terms; North,South,0.17,{0|10}; South,North,0.4,50"),
];

pub fn random_chain(seed: u64) -> (Chain, Stream) {
    let random = RefCell::new(Seed { seed, replication: 0 }.stream(&["chain"]));
    let choose = |part: &str| match part.split_once('}') {
        None => part.to_owned(),
        Some((choices, rest)) => {
            let choices: Vec<&str> = choices.split('|').collect();
            choices[random.borrow_mut().below(choices.len() as u64) as usize].to_owned() + rest
        }
    };
    let chain = TABLES.iter().fold(Chain::shop(), |chain, (table, template)| {
        chain.with(table, &template.split('{').map(choose).collect::<String>())
    });
    (chain.and("settings", &format!("seed,{seed}")), random.into_inner())
}
