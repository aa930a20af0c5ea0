//! The standard value of a unit at each stock point, to the group and to its own company.

use supplyline_models::Span;

use super::network::{Network, Source, Supply};
use super::{Draft, Scenario};
use crate::tables::Pattern::{Every, One};
use crate::tables::{Reader, SiteId, SiteKind, SourceRule};
use crate::units::{Money, Rate, mul_div};

pub(super) fn assign(
    reader: &mut Reader,
    draft: &Draft,
    scenario: &Scenario,
    network: &mut Network,
) {
    let trades = reader.index(&draft.trade, &["seller", "buyer", "product"], |row| {
        (row.seller, row.buyer, row.product)
    });
    for at in network.downstream_first.clone().into_iter().rev() {
        let (site, product) = (network.points[at].site, network.points[at].product);
        let mut supply = std::mem::take(&mut network.points[at].supply);
        let (value, book_value) = match &mut supply {
            Supply::None => {
                (scenario.products[product].unit_cost, scenario.products[product].unit_cost)
            }
            Supply::Made { steps, parts } => {
                let added: Rate = steps.iter().map(|step| step.cost_per_unit).sum();
                let of_parts = |value: fn(&super::StockPoint) -> Rate| {
                    parts
                        .iter()
                        .map(|&(part, each)| value(&network.points[part]) * each)
                        .sum::<Money>()
                        .per_unit()
                };
                (of_parts(|part| part.value) + added, of_parts(|part| part.book_value) + added)
            }
            Supply::Bought(sources) => {
                for source in &mut sources.list {
                    let (seller, buyer) =
                        (scenario.sites[source.site].company, scenario.sites[site].company);
                    if seller != buyer && !scenario.is_outside(network, source) {
                        let key = |product| Some((seller?, buyer?, product));
                        let trade = [One(product), Every]
                            .into_iter()
                            .find_map(|product| trades.get(&key(product)?))
                            .map(|&row| draft.trade[row].clone())
                            .unwrap_or_default();
                        let price = trade.transfer_price.unwrap_or_else(|| {
                            network.values(source).1 * (Rate::ONE + trade.markup)
                        });
                        source.transfer = Some((price, trade.payment_terms));
                    }
                }
                // What other sources cost more or less shows as a variance in the cost of goods.
                let total: i128 =
                    sources.list.iter().map(|source| i128::from(source.share.0)).sum();
                let blend = |value: &dyn Fn(&Source) -> Rate| match sources.rule {
                    SourceRule::Share if total > 0 => sources
                        .list
                        .iter()
                        .map(|source| Rate(mul_div(value(source).0, source.share.0.into(), total)))
                        .sum(),
                    _ => value(&sources.list[0]),
                };
                (blend(&|source| network.values(source).0), blend(&|source| network.price(source)))
            }
        };
        let point = &mut network.points[at];
        (point.supply, point.value, point.book_value) = (supply, value, book_value);
    }
}

impl Scenario {
    /// Whether a site is a supplier that no company of the group owns.
    pub(crate) fn is_independent(&self, site: SiteId) -> bool {
        self.sites[site].kind == SiteKind::Supplier && self.sites[site].company.is_none()
    }

    /// How long the buyer of these goods may wait to pay the site for them, customers aside.
    pub(crate) fn payment_terms(&self, source: &Source) -> Span {
        match source.transfer {
            _ if self.is_outside(&self.network, source) => self.sites[source.site].payment_terms,
            transfer => transfer.map_or(Span::ZERO, |(_, terms)| terms),
        }
    }

    /// Whether the buyer gets these goods straight from outside the group.
    pub(crate) fn is_outside(&self, network: &Network, source: &Source) -> bool {
        network.points[source.point].rule.is_none() && self.is_independent(source.site)
    }
}
