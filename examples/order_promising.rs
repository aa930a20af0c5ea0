//! Quotes delivery dates from a running simulation of the chain.
//!
//! ```text
//! enquiry ─▶ fork the chain as it stands ─▶ place the order there ─▶ read when it arrives ─▶ quote
//!                                                          accepted: place it in the chain itself
//! ```
//!
//! `cargo run --example order_promising`

use supplyline::{Error, Session, Simulation, Tables};

/// The depot keeps 50 pumps. The plant makes 10 a day to order, and each lane takes 2 days.
const CHAIN: [(&str, &str); 10] = [
    ("settings", "setting,value\nhorizon,60"),
    ("products", "product,price\npump,400"),
    ("sites", "site,kind\nPlant,plant\nDepot,warehouse"),
    ("customers", "customer\nBuilder"),
    ("demand", "customer,product,interval,quantity\nBuilder,pump,1w,0"),
    ("sourcing", "destination,product,source\nBuilder,pump,Depot\nDepot,pump,Plant"),
    ("lanes", "from,to,transit_time\nPlant,Depot,2\nDepot,Builder,2"),
    (
        "inventory",
        "site,product,policy,order_up_to\nDepot,pump,base-stock,50\nPlant,pump,on-demand,",
    ),
    ("resources", "resource,site\nline,Plant"),
    ("production", "site,product,resource,time_per_unit\nPlant,pump,line,0.1"),
];

/// The day by which the whole order would be there, if that is before the horizon.
fn quote(chain: &mut Session, quantity: f64) -> Result<Option<f64>, Error> {
    let mut trial = chain.fork()?;
    let order = trial.order("Builder", "pump", quantity)?;
    Ok(trial.finish()?.log().and_then(|log| log.delivery(&order)?.completed))
}

/// Takes three enquiries, and checks its own quotes.
pub fn main() -> Result<(), Error> {
    let mut chain = Simulation::new(&Tables::from_csv("pumps", CHAIN))?.start()?;
    // The first order is in stock. The second waits for the 40 that replace it, made by day 5 and at the
    // depot on day 7. The third also needs its own job, which the line starts on day 8 and ends on day 16.
    for (day, quantity, expected) in [(1.0, 40.0, 3.0), (2.0, 30.0, 9.0), (3.0, 80.0, 20.0)] {
        chain.advance_to(day)?;
        let (stock, promise) = (chain.stock("Depot", "pump")?, quote(&mut chain, quantity)?);
        assert_eq!(promise, Some(expected));
        let date = promise.map_or("no date in sight".into(), |day| format!("day {day}"));
        println!(
            "Day {day}, with {} on hand: {quantity} pumps are promised for {date}.",
            stock.on_hand
        );
        chain.order("Builder", "pump", quantity)?;
    }
    println!("Revenue: {}", chain.finish()?.summary().revenue);
    Ok(())
}
