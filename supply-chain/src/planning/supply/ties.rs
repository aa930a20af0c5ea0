//! Helps the solver to factorise a program whose products are tied together by a few rows.
//!
//! It is quickest to eliminate each product's own rows first, and the ties last. The solver's
//! ordering looks only one step ahead, so it often takes a tie early, which mixes the products and
//! costs ten times the work. Showing it beforehand how the ties will be joined in the end stops that.

use std::collections::{BTreeMap, BTreeSet};

use clarabel::algebra::CscMatrix;
use petgraph::unionfind::UnionFind;

/// A matrix of stored zeros, with one for each two ties that touch the same group of other rows.
/// `terms` are the rows and variables of a program, by variable. `None` if it would hold more than `most`.
pub(super) fn pattern(
    terms: &[(usize, usize, f64)],
    is_tie: &[bool],
    most: usize,
) -> Option<CscMatrix> {
    let variables = || terms.chunk_by(|a, b| a.1 == b.1);
    let rows = |terms: &[(usize, usize, f64)], tied: bool| -> Vec<usize> {
        terms.iter().map(|term| term.0).filter(|&row| is_tie[row] == tied).collect()
    };
    let mut groups = UnionFind::new(is_tie.len());
    for own in variables().map(|terms| rows(terms, false)) {
        own.iter().for_each(|&row| _ = groups.union(own[0], row));
    }
    let mut touched = BTreeMap::<usize, BTreeSet<usize>>::new();
    for terms in variables() {
        if let Some(&own) = rows(terms, false).first() {
            touched.entry(groups.find_mut(own)).or_default().extend(rows(terms, true));
        }
    }
    let cliques: BTreeSet<Vec<usize>> = touched.into_values().map(Vec::from_iter).collect();
    let mut pairs = Vec::new();
    for clique in &cliques {
        if pairs.len() + clique.len() * clique.len() / 2 > 2 * most {
            return None;
        }
        for (at, &column) in clique.iter().enumerate() {
            pairs.extend(clique[..at].iter().map(|&row| (row, column)));
        }
    }
    pairs.sort_unstable();
    pairs.dedup();
    let (size, zeros) = (is_tie.len(), vec![0.0; pairs.len()]);
    let (down, across) = pairs.into_iter().unzip();
    (1..=most)
        .contains(&zeros.len())
        .then(|| CscMatrix::new_from_triplets(size, size, down, across, zeros))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_are_joined_only_through_a_group_that_touches_both() {
        // Rows 0 and 1 are one product, which touches the ties 3 and 4. Row 2 touches only tie 5.
        let terms = [(0, 0), (3, 0), (0, 1), (1, 1), (1, 2), (4, 2), (2, 3), (5, 3)];
        let terms = terms.map(|(row, variable)| (row, variable, 1.0));
        let is_tie = [false, false, false, true, true, true];
        let found = pattern(&terms, &is_tie, 10).unwrap();
        assert_eq!((found.nnz(), found.get_entry((3, 4))), (1, Some(0.0)));
        assert!(pattern(&terms, &is_tie, 0).is_none());
    }
}
