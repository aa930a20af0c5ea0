//! How far each block may run ahead of each other.

use std::collections::BTreeMap;

use supplyline_models::{Flat, Moment, Span};
use supplyline_simulator::Split;

/// All the couplings from one block to another.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub from: usize,
    pub to: usize,
    /// The least delay of the ports that make no promises, or never if there are none.
    pub plain: Span,
    /// The same for the ports that do.
    pub promised: Span,
    pub couplings: usize,
    /// The coupling with the least delay, in words.
    pub tightest: String,
}

impl Link {
    pub fn least_delay(&self) -> Span {
        self.plain.min(self.promised)
    }

    /// The earliest arrival of mail that leaves at `departure` or later, given the sender's promises.
    pub fn arrival(&self, departure: Moment, promise: Moment) -> Moment {
        departure.delayed(self.plain).min(departure.delayed(self.promised).max(promise))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Lookahead {
    pub links: Vec<Link>,
    /// The least total delay from each block to each, itself included, over ports without promises.
    pub distance: Vec<Vec<Span>>,
    /// Whether each block is on a cycle with no delay at all, promises aside.
    pub in_lock_step: Vec<bool>,
}

impl Lookahead {
    pub fn new(flat: &Flat, split: &Split) -> Self {
        let mut links = BTreeMap::new();
        for (sender, output, receiver) in flat.couplings().take_while(|_| split.blocks() > 1) {
            let (from, to) = (split.host(sender), split.host(receiver));
            if from == to {
                continue;
            }
            let link = links.entry((from, to)).or_insert(Link {
                from,
                to,
                plain: Span::NEVER,
                promised: Span::NEVER,
                couplings: 0,
                tightest: String::new(),
            });
            if output.least_delay < link.least_delay() {
                link.tightest = format!(
                    "{} to {} on `{}`",
                    flat.name(sender),
                    flat.name(receiver),
                    output.name
                );
            }
            let least = if output.promised { &mut link.promised } else { &mut link.plain };
            *least = output.least_delay.min(*least);
            link.couplings += 1;
        }
        let links: Vec<Link> = links.into_values().collect();
        let least = distances(split.blocks(), &links, Link::least_delay);
        let in_lock_step =
            (0..split.blocks()).map(|block| least[block][block] == Span::ZERO).collect();
        Self { distance: distances(split.blocks(), &links, |link| link.plain), in_lock_step, links }
    }
}

/// Floyd and Warshall's shortest paths.
fn distances(blocks: usize, links: &[Link], delay: impl Fn(&Link) -> Span) -> Vec<Vec<Span>> {
    let mut distance = vec![vec![Span::NEVER; blocks]; blocks];
    for link in links {
        distance[link.from][link.to] = delay(link);
    }
    for via in 0..blocks {
        let onward = distance[via].clone();
        for row in distance.iter_mut().filter(|row| row[via] != Span::NEVER) {
            let first = row[via];
            for (known, &second) in row.iter_mut().zip(&onward) {
                *known = (first + second).min(*known);
            }
        }
    }
    distance
}
