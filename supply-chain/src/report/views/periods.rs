//! The view over time.

use supplyline_models::Time;

use super::{View, merged};
use crate::activities::clock::{Total, Totals};
use crate::report::declare::Key;
use crate::report::figures::Periods;
use crate::units::{Moments, days};

impl View<'_> {
    /// The rows, and the bullwhip ratio of the whole run.
    pub(super) fn periods(&self) -> (Vec<([Key; 1], Periods)>, f64) {
        let (window, tallies) = (self.scenario.window(), &self.accounts.tallies);
        let (mut earlier, mut swings) = (Totals::default(), [Moments::default(); 2]);
        let mut rows = Vec::new();
        for (index, so_far) in tallies.periods.iter().enumerate() {
            let totals = so_far.since(&std::mem::replace(&mut earlier, *so_far));
            let (start, end) = (window.start_of(index), window.start_of(index + 1));
            if end - start == window.period {
                swings[0].add(totals[Total::Demand]);
                swings[1].add(totals[Total::Purchased]);
            }
            let [demand, purchases] =
                swings.map(|swing| swing.variance() / (swing.mean * swing.mean));
            let service = merged(
                tallies.customers.iter().filter_map(|books| books.deliveries.periods.get(index)),
            );
            let mean = |total| totals[total] / days(end - start);
            let figures = Periods {
                first_day: days(start - Time::START),
                orders: totals[Total::Orders],
                demand: totals[Total::Demand],
                lost: totals[Total::Lost],
                returned: totals[Total::Returned],
                fill_rate: 1.0 - totals[Total::Unfilled] / totals[Total::Demand],
                stockout_rate: totals[Total::ShortOrders] / totals[Total::Orders],
                on_time_in_full: service.on_time_in_full(),
                mean_cycle_time: service.mean_cycle_time(),
                median_cycle_time: service.cycle_time(0.5),
                p95_cycle_time: service.cycle_time(0.95),
                shipments: totals[Total::Shipments],
                purchased: totals[Total::Purchased],
                revenue: totals[Total::Revenue],
                penalties: totals[Total::Penalties],
                mean_on_hand: mean(Total::StockDays),
                mean_backorders: mean(Total::BackorderDays),
                mean_stock_value: mean(Total::StockValueDays),
                mean_wip_value: mean(Total::WipValueDays),
                turns: 365.0 * totals[Total::GoodsSold] / totals[Total::StockValueDays],
                utilization: totals[Total::BusyHours] / totals[Total::PaidHours],
                activity_cost: totals[Total::ActivityCost],
                bullwhip_ratio: purchases / demand,
            };
            rows.push(([Key::Period(index as u32)], figures));
        }
        let bullwhip_ratio = rows.last().map_or(f64::NAN, |(_, last)| last.bullwhip_ratio);
        (rows, bullwhip_ratio)
    }
}
