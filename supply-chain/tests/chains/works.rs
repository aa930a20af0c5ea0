//! Routings, changeovers, yield, shifts and breakdowns.

use crate::chain::Chain;

/// The shop makes tea and coffee to order on one press, which costs 1 an hour.
pub fn making(columns: &str, rows: &str) -> Chain {
    Chain::shop()
        .and("products", "coffee,0,5")
        .with("inventory", "site,product,policy; Shop,*,on-demand")
        .with("resources", "resource,site,cost_per_hour; press,Shop,1")
        .with("production", &format!("site,product,resource,{columns}; {rows}"))
}

#[test]
fn a_job_goes_through_its_steps_on_their_own_resources() {
    let chain = making(
        "step,time_per_unit,lead_time,cost_per_unit",
        "Shop,tea,oven,20,0.5,,3; Shop,tea,press,10,1,1,2",
    )
    .and("resources", "oven,Shop,2");
    // Two days on the press, one of waiting, and one in the oven.
    let figures = chain.orders("0,Ann,tea,2").run();
    figures.summary(&[
        ("mean_cycle_time", 4.0),
        ("cost_of_goods", 10.0),
        ("activity_cost", 48.0 + 48.0),
    ]);
    figures.row("activities", &["oven", "step 20", "tea"], &[("busy_hours", 24.0)]);
}

#[test]
fn a_changeover_is_needed_only_between_different_products() {
    let chain =
        making("time_per_unit,changeover_time", "Shop,tea,press,1,0.5; Shop,coffee,press,1,0.25");
    let figures =
        chain.clone().orders("0,Ann,tea,1; 2,Ann,tea,1; 4,Ann,coffee,1; 6,Ann,tea,1").run();
    figures.row("resources", &["press"], &[("busy_hours", 24.0 * 4.75)]);
    // With two presses, each keeps to one product.
    let figures = chain
        .with("resources", "resource,site,count; press,Shop,2")
        .orders("0,Ann,tea,1; 2,Ann,coffee,1; 4,Ann,tea,1; 6,Ann,coffee,1")
        .run();
    figures.row("resources", &["press"], &[("busy_hours", 24.0 * 4.0)]);
}

#[test]
fn a_job_starts_larger_by_its_expected_loss_and_the_scrap_is_written_off() {
    let chain = making(
        "step,yield_rate,cost_per_unit",
        "Shop,coffee,press,1,0.8,1; Shop,coffee,press,2,,10",
    )
    .with("bom", "product,component; coffee,tea")
    .and("inventory", "Shop,tea,on-demand");
    // Ten start and two are scrapped after the first step, when each is worth 2 + 1.
    let figures = chain.orders("0,Ann,coffee,8").run();
    figures.summary(&[
        ("delivered", 8.0),
        ("write_off_cost", 6.0),
        ("cost_of_goods", 8.0 * 13.0),
        ("cash_flow", 40.0 - 20.0 - 10.0 - 80.0 - 240.0),
    ]);
    figures.stock("Shop", "tea", &[("issued", 10.0)]).stock(
        "Shop",
        "coffee",
        &[("orders_placed", 1.0)],
    );
}

#[test]
fn a_job_that_falls_short_is_made_up() {
    let figures = making("setup_time,yield_rate", "Shop,tea,press,1h,\"uniform(0.2, 0.8)\"")
        .orders("0,Ann,tea,100; 1,Ann,tea,300; 2,Ann,tea,900")
        .run();
    figures.summary(&[("delivered", 1300.0)]);
}

#[test]
fn a_large_order_is_split_into_lots() {
    let figures = making("setup_time,max_lot", "Shop,tea,press,1,4").orders("0,Ann,tea,10").run();
    figures.summary(&[("mean_cycle_time", 3.0)]).stock(
        "Shop",
        "tea",
        &[("orders_placed", 3.0), ("mean_backorders", (10.0 + 6.0 + 2.0) / 10.0)],
    );
}

fn in_shifts(calendar: &str) -> Chain {
    let chain = making("time_per_unit", "Shop,tea,press,1h")
        .with("resources", "resource,site,cost_per_hour,calendar; press,Shop,1,week");
    chain.with("calendars", &format!("calendar,days,opens,closes,holiday; {calendar}"))
}

#[test]
fn work_pauses_between_shifts_and_only_shifts_are_paid() {
    // Ordered on Friday at midnight: 8 hours that day, and 4 on Monday until noon. There are 8 working days.
    let chain = in_shifts("week,mon-fri,08:00,16:00,").orders("4,Ann,tea,12");
    chain
        .run()
        .summary(&[("mean_cycle_time", 3.5), ("activity_cost", 12.0), ("idle_cost", 52.0)])
        .row("resources", &["press"], &[("utilization", 12.0 / 64.0)]);
    chain
        .and("calendars", "week,,,,7")
        .run()
        .summary(&[("mean_cycle_time", 4.5), ("idle_cost", 44.0)]);
}

#[test]
fn a_night_shift_runs_into_the_next_day_and_the_start_sets_the_weekday() {
    // The run starts on a Sunday at noon, and the work is done on Monday at 02:00.
    let chain = in_shifts("week,sun,22:00,06:00,")
        .and("settings", "start,2026-03-01 12:00")
        .orders("0,Ann,tea,4");
    chain.run().summary(&[("mean_cycle_time", 14.0 / 24.0), ("idle_cost", 12.0)]);
}

#[test]
fn a_calendar_that_is_always_open_equals_none() {
    let plain = making("time_per_unit", "Shop,tea,press,exponential(0.3)")
        .with("demand", "customer,product,interval; Ann,tea,exponential(0.5); Bob,coffee,0.7");
    for shifts in ["all,mon-sun,00:00,24:00", "all,mon-sun,06:00,18:00; all,sat-fri,18:00,06:00"] {
        let open = plain
            .clone()
            .with("calendars", &format!("calendar,days,opens,closes; {shifts}"))
            .with("resources", "resource,site,cost_per_hour,calendar; press,Shop,1,all")
            .with("sites", "site,kind,calendar; Mill,supplier,all; Shop,store,all")
            .with("lanes", "from,to,transit_time,calendar; Mill,Shop,2,all");
        assert_eq!(open.run().json(), plain.run().json());
    }
}

#[test]
fn a_breakdown_pauses_the_job_and_is_idle_time() {
    let chain = making("time_per_unit", "Shop,tea,press,1").with(
        "resources",
        "resource,site,cost_per_hour,time_between_failures,repair_time; press,Shop,1,2,1",
    );
    // It is down on days 2 and 5.
    chain.orders("0,Ann,tea,5").run().summary(&[
        ("mean_cycle_time", 7.0),
        ("activity_cost", 120.0),
        ("idle_cost", 120.0),
    ]);
}

#[test]
fn a_saturated_resource_works_as_much_as_it_is_available() {
    let resources = "resource,site,count,cost_per_hour,time_between_failures,repair_time; press,Shop,4,1,exponential(3),exponential(1)";
    let chain = making("time_per_unit,max_lot", "Shop,tea,press,50,1")
        .with("resources", resources)
        .with("settings", "setting,value; horizon,2000");
    // Up for 3 / (3 + 1) of the time, with a deviation of 0.6% over four units.
    chain.orders("0,Ann,tea,200").run().near("activity_cost", 0.75 * 192_000.0, 0.025 * 192_000.0);
}

#[test]
fn a_resource_can_take_the_most_urgent_job_first() {
    // The press is busy until day 1. By then Ann's second job and Bob's are both waiting.
    for (queue, bob) in [("oldest", 2.5), ("priority", 1.5), ("due-date", 1.5)] {
        let chain = making("time_per_unit", "Shop,tea,press,1; Shop,coffee,press,1")
            .with("resources", &format!("resource,site,queue; press,Shop,{queue}"));
        let chain = chain
            .with("customers", "customer,priority,promised_time; Ann,2,9; Bob,1,1")
            .orders("0,Ann,tea,1; 0.25,Ann,tea,1; 0.5,Bob,coffee,1");
        chain.run().row("customers", &["Bob"], &[("mean_cycle_time", bob)]);
    }
}
