//! Boxes of cells, whose state can be copied elsewhere.

use std::collections::BTreeMap;

use super::cell_position;
use crate::{Flat, ModelError, Rank};

/// A box of cells in the cellular model at a path, which is empty for the outermost model.
#[derive(Clone, Copy, Debug)]
pub struct Region<'a> {
    /// The model that holds the cells.
    pub flat: &'a Flat,
    /// The full name of the cellular model.
    pub space: &'a str,
    /// The lowest coordinates in the box.
    pub corner: &'a [u32],
}

impl Region<'_> {
    /// Each atomic in a box of this `size` here, with its counterpart in the box at `other`.
    pub fn onto(self, other: Region, size: &[u32]) -> Result<Vec<(Rank, Rank)>, ModelError> {
        let (ours, theirs) = (self.atomics(size)?, other.atomics(size)?);
        let alike = |(a, b): (&Rank, &Rank)| self.flat.kind(*a) == other.flat.kind(*b);
        if !ours.keys().eq(theirs.keys()) || !ours.values().zip(theirs.values()).all(alike) {
            return Err(ModelError::Invalid("the cells of the two regions are not alike".into()));
        }
        Ok(ours.into_values().zip(theirs.into_values()).collect())
    }

    /// By their cell's place in the box, and their path inside that cell.
    fn atomics(self, size: &[u32]) -> Result<BTreeMap<(Vec<u32>, String), Rank>, ModelError> {
        let prefix = if self.space.is_empty() { String::new() } else { format!("{}/", self.space) };
        let locate = |rank| {
            let name = self.flat.name(rank);
            let path = name.strip_prefix(&prefix)?;
            let (cell, inner) = path.split_once('/').unwrap_or((path, ""));
            let position = cell_position(cell).filter(|position| position.len() == size.len())?;
            let within = |((at, corner), size): ((&u32, &u32), &u32)| {
                at.checked_sub(*corner).filter(|place| place < size)
            };
            Some((
                (
                    position
                        .iter()
                        .zip(self.corner)
                        .zip(size)
                        .map(within)
                        .collect::<Option<_>>()?,
                    inner.to_owned(),
                ),
                rank,
            ))
        };
        let atomics: BTreeMap<(Vec<u32>, String), Rank> =
            self.flat.ranks().filter_map(locate).collect();
        let furthest = atomics
            .keys()
            .next_back()
            .map(|(place, _)| place.iter().map(|at| at + 1).collect::<Vec<_>>());
        if self.corner.len() != size.len() || furthest.as_deref() != Some(size) {
            return Err(ModelError::Invalid(format!(
                "{size:?} cells from {:?} do not fit into `{}`",
                self.corner, self.space
            )));
        }
        Ok(atomics)
    }
}
