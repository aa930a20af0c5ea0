//! The postings that follow the goods, at their standard values.
//!
//! They are made in each company's books at its own values. If companies trade, the eliminations then
//! get the same postings reversed, and once more at the group's values with no internal sales.

use supplyline_models::fail;

use super::ledger::Account::{self, *};
use super::ledger::{Bearer, Books, Cause, Cost, Ledger, Owner};
use super::tallies::Tallies;
use crate::Scenario;
use crate::activities::deliveries::Sales;
use crate::activities::site::{self, Activity, Taker};
use crate::activities::tally::Credit;
use crate::scenario::{Source, StockPoint, Supply};
use crate::tables::{CustomerId, Party, SiteId};
use crate::units::{Money, Quantity, Rate};

#[derive(Clone, Copy, PartialEq, Eq)]
enum View {
    Companies,
    Reversed,
    Group,
}

struct Poster<'a> {
    scenario: &'a Scenario,
    tallies: &'a Tallies,
    ledger: &'a mut Ledger,
    view: View,
}

pub(super) fn post(scenario: &Scenario, tallies: &Tallies, ledger: &mut Ledger) {
    let is_transferred = |point: &StockPoint| matches!(&point.supply, Supply::Bought(sources) if sources.list.iter().any(|source| source.transfer.is_some()));
    let views = if scenario.network.points.iter().any(is_transferred) { 3 } else { 1 };
    for view in [View::Companies, View::Reversed, View::Group].into_iter().take(views) {
        let mut poster = Poster { scenario, tallies, ledger, view };
        (0..tallies.points.len()).for_each(|at| poster.point(at));
        tallies
            .sales(scenario)
            .for_each(|(at, customer, account, sales)| poster.sale(at, customer, account, sales));
        poster.scrap();
    }
    let counted: Money = scenario
        .network
        .points
        .iter()
        .zip(&tallies.points)
        .map(|(point, book)| point.value * book.on_hand.amount)
        .sum();
    if ledger.balance(None, |account| account == Stock) != counted {
        fail("the stock in the ledger is not the stock on the shelves");
    }
}

impl Poster<'_> {
    fn value(&self, point: &StockPoint) -> Rate {
        if self.view == View::Group { point.value } else { point.book_value }
    }

    fn source_value(&self, source: &Source) -> Rate {
        let (group, company) = self.scenario.network.values(source);
        if self.view == View::Group { group } else { company }
    }

    fn post(&mut self, site: SiteId, debit: Account, credit: Account, amount: Money, cause: Cause) {
        match self.view {
            View::Companies => self.ledger.post(
                Books::Company(self.scenario.sites[site].company),
                debit,
                credit,
                amount,
                cause,
            ),
            View::Reversed => self.ledger.post(Books::Eliminations, debit, credit, -amount, cause),
            View::Group => self.ledger.post(Books::Eliminations, debit, credit, amount, cause),
        }
    }

    /// Turns the invoices that were paid within the window into cash. `billed` is on `account` already.
    fn settle(
        &mut self,
        site: SiteId,
        account: Account,
        billed: Money,
        unpaid: Credit<Money>,
        cause: Cause,
    ) {
        let sign = |amount: Money| if account == Receivables { amount } else { -amount };
        self.post(site, account, Opening, sign(unpaid.opening), cause);
        self.post(site, Cash, account, sign(unpaid.opening + billed - unpaid.closing), cause);
    }

    /// Books what a site is charged for the goods on an account, and what it has paid.
    fn buy(
        &mut self,
        site: SiteId,
        into: Account,
        price: Rate,
        account: &site::Account,
        cause: Cause,
    ) {
        self.post(site, into, Payables, price * account.issued.change(), cause);
        self.settle(site, Payables, price * account.issued.change(), priced(account, price), cause);
    }

    /// Books the goods that leave a point: off its shelves, or bought in if its stock is unlimited.
    fn release(&mut self, source: &Source, into: Account, account: &site::Account, cause: Cause) {
        let value = self.source_value(source);
        match self.scenario.network.points[source.point].rule {
            Some(_) => self.post(source.site, into, Stock, value * account.issued.change(), cause),
            None => self.post(source.site, into, Cash, value * account.issued.change(), cause),
        }
    }

    fn point(&mut self, at: usize) {
        let (point, book) = (&self.scenario.network.points[at], &self.tallies.points[at]);
        let (site, value, cause) =
            (point.site, self.value(point), (Owner::Site(point.site), Bearer::Point(at)));
        self.post(site, Stock, Opening, value * book.on_hand.opening, cause);
        self.post(site, Expense(Cost::WriteOff), Stock, value * book.expired, cause);
        if matches!(point.supply, Supply::Made { .. }) {
            // The parts that jobs used up are credited to cash below, which leaves the cost of making.
            self.post(site, Stock, Cash, value * book.received.change(), cause);
        } else {
            self.post(site, Stock, Pipeline, value * book.received.change(), cause);
            self.post(site, Opening, Pipeline, value * book.received.opening, cause);
        }
        for (&taker, account) in &book.accounts {
            match taker {
                Taker::Client(Party::Customer(_)) => {}
                Taker::Client(Party::Site(buyer)) => self.transfer(at, buyer, account),
                Taker::Jobs(_) => {
                    let used = account.sales.delivered;
                    self.post(
                        site,
                        Wip,
                        Opening,
                        value * (account.issued.opening - used.opening),
                        cause,
                    );
                    self.release(
                        &Source { site, point: at, ..Source::default() },
                        Wip,
                        account,
                        cause,
                    );
                    self.post(site, Cash, Wip, value * used.change(), cause);
                }
            }
        }
    }

    fn transfer(&mut self, at: usize, buyer: SiteId, account: &site::Account) {
        let network = &self.scenario.network;
        let (seller, product) = (network.points[at].site, network.points[at].product);
        let Some(source) = network.source(Party::Site(buyer), product, seller) else { return };
        let destination = network.point_index[&(buyer, product)];
        let (value, cause) = (
            self.value(&network.points[destination]),
            (Owner::Site(buyer), Bearer::Point(destination)),
        );
        let (quantity, mut cost) = (account.issued.change(), self.source_value(source));
        match source.transfer {
            _ if self.scenario.is_outside(network, source) => {
                self.buy(buyer, Pipeline, cost, account, cause)
            }
            Some((price, _)) if self.view != View::Group => {
                let selling = (Owner::Site(seller), Bearer::Point(at));
                self.release(source, Expense(Cost::Goods), account, selling);
                self.post(seller, Receivables, InternalSales, price * quantity, selling);
                self.settle(seller, Receivables, price * quantity, priced(account, price), selling);
                self.buy(buyer, Pipeline, price, account, cause);
                cost = price;
            }
            _ => self.release(source, Pipeline, account, cause),
        }
        self.post(buyer, Pipeline, Opening, value * account.issued.opening, cause);
        self.post(buyer, Expense(Cost::Goods), Pipeline, (cost - value) * quantity, cause);
    }

    fn sale(&mut self, at: usize, customer: CustomerId, account: &site::Account, sales: &Sales) {
        let network = &self.scenario.network;
        let (site, product) = (network.points[at].site, network.points[at].product);
        let Some(source) = network.source(Party::Customer(customer), product, site) else { return };
        let (value, rare, cause) = (
            self.source_value(source),
            account.rare(),
            (Owner::Site(site), Bearer::Sale(customer, product)),
        );
        self.post(
            site,
            Pipeline,
            Opening,
            value * (account.issued.opening - sales.delivered.opening),
            cause,
        );
        match self.scenario.is_outside(network, source) {
            true => self.buy(site, Pipeline, value, account, cause),
            false => self.release(source, Pipeline, account, cause),
        }
        self.post(site, Expense(Cost::Goods), Pipeline, value * sales.delivered.change(), cause);
        self.post(site, Stock, Expense(Cost::Goods), value * rare.restocked, cause);
        self.post(
            site,
            Expense(Cost::WriteOff),
            Expense(Cost::Goods),
            value * (rare.returned - rare.restocked),
            cause,
        );
        let unpaid = self.tallies.customers[customer]
            .aftermath
            .get(&(product, site))
            .map(|after| after.credit)
            .unwrap_or_default();
        self.post(site, Receivables, Revenue, sales.revenue, cause);
        self.settle(site, Receivables, sales.revenue, unpaid, cause);
        self.post(site, Revenue, Cash, rare.refunds, cause);
    }

    /// Writes off each scrapped unit at the value that it had reached.
    fn scrap(&mut self) {
        for &(at, activity, _, book) in
            self.tallies.operations.iter().filter(|operation| operation.3.scrapped > Quantity::ZERO)
        {
            let point = &self.scenario.network.points[at];
            let Supply::Made { steps, .. } = &point.supply else { continue };
            let not_reached: Rate = steps
                .iter()
                .filter(|step| Activity::Step(step.step) > activity)
                .map(|step| step.cost_per_unit)
                .sum();
            let cause = (Owner::Site(point.site), Bearer::Point(at));
            self.post(
                point.site,
                Expense(Cost::WriteOff),
                Cash,
                (self.value(point) - not_reached) * book.scrapped,
                cause,
            );
        }
    }
}

fn priced(account: &site::Account, price: Rate) -> Credit<Money> {
    let units = account.rare().credit;
    Credit { opening: price * units.opening, closing: price * units.closing }
}
