//! Picks a level for each point that serves customers, so that all their targets are met cheaply.
//!
//! It is a covering problem. Each point starts at its cheapest option. The upgrade that covers the most
//! excess for its cost is taken until none is left, and then what turned out to be needless is undone.

use std::collections::BinaryHeap;

/// The options of one point, from its lowest level to its highest.
pub(super) struct Menu {
    pub customers: Vec<usize>,
    /// For each option: its cost, and for each of the customers the unfilled units beyond today's.
    pub options: Vec<(f64, Vec<f64>)>,
}

impl Menu {
    /// For each customer, the units that are filled by going from one option to another.
    fn gains(&self, from: usize, to: usize) -> impl Iterator<Item = (usize, f64)> {
        let units = self.options[from].1.iter().zip(&self.options[to].1);
        self.customers.iter().copied().zip(units.map(|(before, after)| before - after))
    }

    /// The best step up: what it covers for its cost, as bits that sort like the number, and its option.
    fn upgrade(&self, from: usize, excess: &[f64]) -> Option<(u64, usize)> {
        let worth = |to: usize| {
            let covered = |(customer, gain): (usize, f64)| gain.min(excess[customer]).max(0.0);
            let covered: f64 = self.gains(from, to).map(covered).sum();
            let extra = (self.options[to].0 - self.options[from].0).max(1e-100);
            (covered > 0.0).then(|| ((covered / extra).to_bits(), to))
        };
        (from + 1..self.options.len()).filter_map(worth).max()
    }

    fn switch(&self, choice: &mut usize, to: usize, excess: &mut [f64]) {
        self.gains(*choice, to).for_each(|(customer, gain)| excess[customer] -= gain);
        *choice = to;
    }
}

/// Returns each menu's choice, and what filling one more unit costs for each customer.
/// `excess` is what each customer has today.
pub(super) fn allocate(menus: &[Menu], mut excess: Vec<f64>) -> (Vec<usize>, Vec<f64>) {
    let cheapest = |menu: &Menu, options: &mut dyn Iterator<Item = usize>| {
        options.min_by(|&a, &b| menu.options[a].0.total_cmp(&menu.options[b].0))
    };
    let mut choices: Vec<usize> = menus
        .iter()
        .map(|menu| cheapest(menu, &mut (0..menu.options.len())).unwrap_or(0))
        .collect();
    for (menu, &choice) in menus.iter().zip(&choices) {
        let units = menu.customers.iter().zip(&menu.options[choice].1);
        units.for_each(|(&customer, units)| excess[customer] += units);
    }
    let (mut prices, mut upgraded) = (vec![0.0; excess.len()], Vec::new());
    // An upgrade only loses worth as others are taken, so it is valued again when it comes to the top.
    let mut queue: BinaryHeap<(u64, usize)> = (0..menus.len()).map(|at| (u64::MAX, at)).collect();
    while let Some((expected, at)) = queue.pop() {
        let (menu, from) = (&menus[at], choices[at]);
        let Some((worth, to)) = menu.upgrade(from, &excess) else { continue };
        if worth < expected {
            queue.push((worth, at));
            continue;
        }
        let wanted =
            || menu.gains(from, to).filter(|&(customer, gain)| gain.min(excess[customer]) > 0.0);
        let price = (menu.options[to].0 - menu.options[from].0)
            / wanted().map(|(_, gain)| gain).sum::<f64>();
        wanted().for_each(|(customer, _)| prices[customer] = price.max(0.0));
        menu.switch(&mut choices[at], to, &mut excess);
        upgraded.push(at);
        queue.push((u64::MAX, at));
    }
    for at in upgraded.into_iter().rev() {
        let (menu, from) = (&menus[at], choices[at]);
        let is_harmless = |&to: &usize| {
            menu.gains(from, to).all(|(customer, gain)| gain >= excess[customer].min(0.0))
        };
        let to = cheapest(menu, &mut (0..=from).filter(is_harmless)).unwrap_or(from);
        menu.switch(&mut choices[at], to, &mut excess);
    }
    // Far below its demand a level shows no gain from a step, and must be raised on trust.
    for (menu, choice) in menus.iter().zip(&mut choices) {
        if menu.customers.iter().any(|&customer| excess[customer] > 0.0) {
            *choice = menu.options.len() - 1;
        }
    }
    (choices, prices)
}
