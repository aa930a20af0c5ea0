//! Ranks and breeds designs, after NSGA-II. With one aim that is a plain elitist genetic algorithm.

use supplyline_models::Stream;

use crate::experiment::space::{Design, Space};

/// How good a design is. Less is better in every part.
#[derive(Clone, Debug)]
pub(super) struct Score {
    /// How far it falls short of the limits.
    pub shortfall: f64,
    pub aims: Vec<f64>,
}

impl Score {
    fn beats(&self, other: &Self) -> bool {
        let pairs = || self.aims.iter().zip(&other.aims);
        self.shortfall < other.shortfall
            || self.shortfall == other.shortfall
                && pairs().all(|(a, b)| a <= b)
                && pairs().any(|(a, b)| a < b)
    }
}

/// Those of some candidates that none of the others beats, in order of the first aim.
pub(super) fn front(scores: &[Score], candidates: &[usize]) -> Vec<usize> {
    let key = |at: usize| std::iter::once(&scores[at].shortfall).chain(&scores[at].aims);
    let mut sorted = candidates.to_vec();
    sorted.sort_by(|&a, &b| {
        key(a)
            .zip(key(b))
            .map(|(a, b)| a.total_cmp(b))
            .find(|order| order.is_ne())
            .unwrap_or(a.cmp(&b))
    });
    // With at most two aims, whatever is beaten at all is beaten by the last that was kept.
    sorted
        .dedup_by(|later, kept| scores[*kept].beats(&scores[*later]) || key(*kept).eq(key(*later)));
    sorted
}

/// The best `count` candidates, front by front, and within a front the loneliest first.
pub(super) fn fittest(scores: &[Score], mut candidates: Vec<usize>, count: usize) -> Vec<usize> {
    let mut ranked = Vec::new();
    while ranked.len() < count && !candidates.is_empty() {
        let front = front(scores, &candidates);
        candidates.retain(|at| !front.contains(at));
        let gap = |from: usize, to: usize, aim: usize| {
            (scores[front[to]].aims[aim] - scores[front[from]].aims[aim]).abs()
        };
        let last = front.len() - 1;
        let room = |at: usize| match at == 0 || at == last {
            true => f64::INFINITY,
            false => (0..scores[0].aims.len())
                .map(|aim| gap(at - 1, at + 1, aim) / gap(0, last, aim))
                .sum(),
        };
        let mut places: Vec<usize> = (0..front.len()).collect();
        places.sort_by(|&a, &b| room(b).total_cmp(&room(a)));
        ranked.extend(places.into_iter().map(|at| front[at]));
    }
    ranked.truncate(count);
    ranked
}

/// A child of two parents, who each win a tournament of two among these, which are in order of rank.
pub(super) fn breed(space: &Space, parents: &[&Design], stream: &mut Stream) -> Design {
    let count = parents.len() as u64;
    let [mother, father] =
        [(); 2].map(|()| parents[stream.below(count).min(stream.below(count)) as usize]);
    let mutation = 1.0 / space.dimensions.len().max(3) as f64;
    let mut wishes = Vec::new();
    for (at, dimension) in space.dimensions.iter().enumerate() {
        let levels = dimension.levels.len();
        let mutates = stream.uniform() < mutation;
        wishes.push(match (mother[at].or(father[at]), father[at].or(mother[at])) {
            (Some(one), Some(other)) if dimension.is_ordered => {
                // A blend that may reach somewhat beyond either parent keeps the population from shrinking to a point.
                let mut level =
                    one as f64 + (1.6 * stream.uniform() - 0.3) * (other as f64 - one as f64);
                if mutates {
                    level += stream.normal() * (levels as f64 * 0.2 * stream.uniform()).max(1.0);
                }
                (level.round().max(0.0) as usize).min(levels - 1)
            }
            (Some(one), Some(other)) if !mutates => [one, other][stream.below(2) as usize],
            _ => stream.below(levels as u64) as usize,
        });
    }
    space.nearest(&wishes)
}

/// The designs that are one level away in one dimension.
pub(super) fn neighbours(space: &Space, design: &Design) -> Vec<Design> {
    let mut found = Vec::new();
    for (at, dimension) in space.dimensions.iter().enumerate() {
        let near = design[at].into_iter().flat_map(|level| [level.wrapping_sub(1), level + 1]);
        for level in near.filter(|&level| level < dimension.levels.len()) {
            let mut wishes: Vec<usize> = design.iter().map(|level| level.unwrap_or(0)).collect();
            wishes[at] = level;
            found.push(space.nearest(&wishes));
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_front_is_what_nothing_beats() {
        let mut stream = supplyline_models::Seed::default().stream(&[]);
        let score = |_| Score {
            shortfall: stream.below(2) as f64,
            aims: vec![stream.uniform(), stream.uniform()],
        };
        let (scores, all): (Vec<Score>, Vec<usize>) =
            ((0..300).map(score).collect(), (0..300).collect());
        let unbeaten = |&at: &usize| scores.iter().all(|other| !other.beats(&scores[at]));
        let mut front = front(&scores, &all);
        front.sort_unstable();
        assert_eq!(front, all.iter().copied().filter(unbeaten).collect::<Vec<_>>());
    }
}
