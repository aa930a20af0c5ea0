//! The story of one order, and of the orders upstream that it waited for.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt::Write;

use supplyline_models::{Time, printable};

use super::{Log, OrderOutcome, day};
use crate::activities::log::{Event, Happening, OrderId};
use crate::tables::{Party, ProductId, SiteId, suggestion};
use crate::units::Quantity;

/// How many orders upstream a story may take in.
const MOST_CAUSES: usize = 20;

impl Log {
    /// The orders whose goods ended a wait of this one, or were awaited in vain.
    fn causes(&self, order: OrderId) -> Vec<OrderId> {
        let (mut causes, mut waits) = (Vec::new(), BTreeMap::new());
        for event in self.events.iter().filter(|event| event.order == order) {
            causes.extend(event.cause);
            let Some(site) = event.site else { continue };
            let key = (site, event.product);
            match (event.what, waits.get_mut(&key)) {
                (Happening::SiteClosed, _) if order.0 == Party::Site(site) => {}
                (Happening::Short | Happening::SiteClosed, None) => {
                    waits.insert(key, (event.quantity, event.time, Time::NEVER));
                }
                // What is issued as the order comes in is the part that was not short.
                (Happening::Issued, Some((owed, since, _)))
                    if event.time > *since || event.cause.is_some() =>
                {
                    *owed -= event.quantity
                }
                (Happening::Lost | Happening::Cancelled, Some((.., until))) => *until = event.time,
                _ => {}
            }
        }
        let in_vain = waits.into_iter().filter(|(_, (owed, ..))| *owed > Quantity::ZERO);
        causes.extend(
            in_vain.filter_map(|((site, product), (.., until))| {
                self.oldest_open(site, product, until)
            }),
        );
        causes
    }

    /// The oldest of a site's own orders or jobs for a product that had not come by a time.
    fn oldest_open(&self, site: SiteId, product: ProductId, time: Time) -> Option<OrderId> {
        let mut open = BTreeMap::new();
        let own = self
            .events
            .iter()
            .filter(|event| event.order.0 == Party::Site(site) && event.product == product);
        for event in own.take_while(|event| event.time <= time) {
            match (event.what, open.get_mut(&event.order)) {
                (Happening::Placed, _) => {
                    open.insert(event.order, event.quantity);
                }
                (Happening::Stocked | Happening::NoRoom | Happening::Scrapped, Some(left)) => {
                    *left -= event.quantity
                }
                _ => {}
            }
        }
        open.into_iter().find(|&(_, left)| left > Quantity::ZERO).map(|(order, _)| order)
    }

    /// Answers a name with no number, with the orders that are most worth following.
    fn hint_at_orders(&self, customer: &str) -> String {
        let is_theirs = |row: &OrderOutcome| row.customer.eq_ignore_ascii_case(customer.trim());
        let mut theirs: Vec<_> = self.orders().filter(is_theirs).collect();
        theirs.retain(|row| row.cycle_time.is_some());
        theirs.sort_by(|a, b| b.cycle_time.partial_cmp(&a.cycle_time).unwrap_or(Ordering::Equal));
        let slowest: Vec<_> = theirs.iter().take(5).map(|row| printable(&row.order)).collect();
        let hint = match slowest.is_empty() {
            true => ", such as Ann#3".into(),
            false => format!("; that customer's slowest are {}", slowest.join(", ")),
        };
        format!("name an order by its buyer, # and its number{hint}")
    }

    /// What happened to an order such as `Ann#3`, and to the orders upstream that it waited for.
    pub fn story(&self, order: &str) -> Result<String, String> {
        let (name, number) = order.rsplit_once('#').ok_or_else(|| self.hint_at_orders(order))?;
        let known = self
            .events
            .iter()
            .map(|event| event.order)
            .filter(|order| number.trim().parse() == Ok(order.1));
        let Some(followed) = known
            .filter(|order| self.names[order.0].eq_ignore_ascii_case(name.trim()))
            .min_by_key(|order| (&self.names[order.0] != name, *order))
        else {
            let hint = suggestion(name, self.names.customers.iter().chain(self.names.sites.iter()))
                .filter(|hint| !hint.contains(&format!("\"{name}\"")));
            return Err(format!(
                "there is no order \"{order}\" in the first replication{}",
                hint.unwrap_or_default()
            ));
        };
        let (mut orders, mut unexplained) =
            (BTreeSet::from([followed]), VecDeque::from([followed]));
        while let Some(order) = unexplained.pop_front().filter(|_| orders.len() < MOST_CAUSES) {
            let causes = self.causes(order).into_iter();
            unexplained
                .extend(causes.filter(|&cause| orders.len() < MOST_CAUSES && orders.insert(cause)));
        }
        let mut story = String::new();
        let mut told: Vec<&Event> =
            self.events.iter().filter(|event| orders.contains(&event.order)).collect();
        // Within an instant, goods come before what they make possible, and the followed order before what it sets off.
        told.sort_by_key(|event| {
            (
                event.time,
                !matches!(event.what, Happening::Arrived | Happening::NoRoom | Happening::Stocked),
                event.order != followed,
            )
        });
        for event in &told {
            let place = event
                .site
                .filter(|_| event.what != Happening::Placed)
                .map(|site| format!(" {}", &self.names[site]));
            let cause =
                event.cause.map(|cause| format!(", from the goods of {}", self.order_name(cause)));
            let (who, what) = (self.order_name(event.order), event.what.words().1);
            let line = format!(
                "{who}: {} {} {what}{}{}",
                event.quantity,
                &self.names[event.product],
                place.unwrap_or_default(),
                cause.unwrap_or_default()
            );
            let _ = writeln!(
                story,
                "day {:>9.3}  {}{}",
                day(event.time),
                if event.order == followed { "" } else { "    " },
                printable(&line)
            );
        }
        if let Some(row) =
            self.orders.iter().find(|row| (Party::Customer(row.customer), row.number) == followed)
        {
            if let Some(days) = row.cycle_time() {
                let verdict = if row.is_late { "was late" } else { "was on time" };
                let _ = writeln!(story, "It took {days:.2} days, and {verdict}.");
            }
            let change = |event: &&Event| match event.what {
                _ if event.order != followed => Quantity::ZERO,
                Happening::Placed => event.quantity,
                Happening::Delivered | Happening::Lost | Happening::Cancelled => -event.quantity,
                _ => Quantity::ZERO,
            };
            let open: Quantity = told.iter().map(change).sum();
            if open > Quantity::ZERO {
                let _ = writeln!(story, "It still lacked {open} when the run ended.");
            }
            let _ = match row.money() {
                Some((revenue, cost)) => {
                    writeln!(story, "It earned {revenue:.2} and cost {cost:.2} to serve.")
                }
                None => writeln!(story, "It fell in the warm-up, where no money is counted."),
            };
        }
        Ok(story)
    }
}
