//! The values that a variable can have in a best plan.
//!
//! The cost is concave, so some best plan is a vertex: each variable is at an end of its range, or is
//! tied to such a one by a path of tight rules. That leaves finitely many values, whatever the times.

use super::stage::{Stage, links};

pub struct Candidates {
    /// For each variable, in rising order.
    pub values: Vec<Vec<f64>>,
    /// Whether none was left out for lack of room.
    pub complete: bool,
}

/// Follows tight rules from the `seeds` of each variable, within `ranges`. Each value takes up room
/// for every rule of its variable, and no variable gets more than `most`.
pub fn spread(
    stages: &[Stage],
    ranges: &[(f64, f64)],
    mut seeds: Vec<Vec<f64>>,
    most: usize,
    mut room: usize,
) -> Candidates {
    let (links, count) = (links(stages), ranges.len());
    let mut found = Candidates { values: vec![Vec::new(); count], complete: true };
    while seeds.iter().any(|seeds| !seeds.is_empty()) {
        for at in (0..count).chain((0..count).rev()) {
            let (mut fresh, known) = (std::mem::take(&mut seeds[at]), &mut found.values[at]);
            fresh.sort_by(f64::total_cmp);
            fresh.dedup();
            let mut place = 0;
            fresh.retain(|value| {
                place += known[place..].iter().take_while(|known| *known < value).count();
                known.get(place) != Some(value)
            });
            if fresh.is_empty() {
                continue;
            }
            let size = fresh.len() * links[at].len();
            if !known.is_empty() && known.len() + fresh.len() > most {
                found.complete = false;
                continue;
            }
            let Some(left) = room.checked_sub(size) else {
                return Candidates { complete: false, ..found };
            };
            room = left;
            for &(other, shift) in &links[at] {
                let within = |value: &f64| (ranges[other].0..=ranges[other].1).contains(value);
                seeds[other].extend(fresh.iter().map(|value| value + shift).filter(within));
            }
            known.append(&mut fresh);
            known.sort_by(f64::total_cmp);
        }
    }
    found
}

/// Every value of every vertex, if they fit.
pub fn all(stages: &[Stage], room: usize) -> Option<Vec<Vec<f64>>> {
    let ranges = super::stage::ranges(stages);
    let seeds = ranges.iter().map(|&(least, most)| vec![least, most]).collect();
    let found = spread(stages, &ranges, seeds, usize::MAX, room);
    found.complete.then_some(found.values)
}
