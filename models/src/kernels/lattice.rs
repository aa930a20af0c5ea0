//! The geometry of a cellular model, in any number of dimensions.

use crate::ModelError;
use crate::workshop::MOST_COMPONENTS;

/// A box of cells, numbered with the last coordinate running fastest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lattice {
    size: Vec<u32>,
    neighbours: Vec<Vec<i32>>,
    opposites: Vec<Option<usize>>,
    wrap: bool,
}

impl Lattice {
    /// A cell's neighbours lie at these offsets from it. With `wrap`, opposite faces touch.
    pub fn new(size: Vec<u32>, neighbours: Vec<Vec<i32>>, wrap: bool) -> Result<Self, ModelError> {
        if size.is_empty() || size.contains(&0) {
            return Err(ModelError::Invalid("`size` needs at least one cell each way".into()));
        }
        if size.iter().fold(1_usize, |all, &n| all.saturating_mul(n as usize)) > MOST_COMPONENTS {
            return Err(ModelError::TooLarge { what: "components", limit: MOST_COMPONENTS });
        }
        let is_odd =
            |offset: &&Vec<i32>| offset.len() != size.len() || offset.iter().all(|&step| step == 0);
        if let Some(offset) = neighbours.iter().find(is_odd) {
            return Err(ModelError::Invalid(format!(
                "the neighbour {offset:?} needs {} coordinates, not all of them 0",
                size.len()
            )));
        }
        let opposite = |offset: &Vec<i32>| {
            let back = offset.iter().map(|step| step.wrapping_neg());
            neighbours.iter().position(|other| back.clone().eq(other.iter().copied()))
        };
        Ok(Self { opposites: neighbours.iter().map(opposite).collect(), size, neighbours, wrap })
    }

    /// The number of cells along each dimension.
    pub fn size(&self) -> &[u32] {
        &self.size
    }

    /// The offsets of a cell's neighbours.
    pub fn neighbours(&self) -> &[Vec<i32>] {
        &self.neighbours
    }

    /// How many cells there are.
    pub fn count(&self) -> u32 {
        self.size.iter().product()
    }

    /// A cell's coordinates.
    pub fn position(&self, mut index: u32) -> Vec<u32> {
        let mut position = self.size.clone();
        for length in position.iter_mut().rev() {
            (index, *length) = (index / *length, index % *length);
        }
        position
    }

    /// The neighbours that a cell has: the number of each one's offset, and its index.
    pub fn around(&self, index: u32) -> impl Iterator<Item = (usize, u32)> {
        let position = self.position(index);
        self.neighbours.iter().enumerate().filter_map(move |(number, offset)| {
            let mut index = 0;
            for ((&from, &step), &length) in position.iter().zip(offset).zip(&self.size) {
                let to = i64::from(from) + i64::from(step);
                let inside = to.rem_euclid(length.into());
                if inside != to && !self.wrap {
                    return None;
                }
                index = index * length + inside as u32;
            }
            Some((number, index))
        })
    }

    /// The number of the offset that undoes this one.
    pub fn opposite(&self, number: usize) -> Option<usize> {
        *self.opposites.get(number)?
    }
}

/// The offsets of the cells that share a face: down and then up, along each dimension in turn.
pub fn von_neumann(dimensions: usize) -> Vec<Vec<i32>> {
    let offset = |axis, step| (0..dimensions).map(|at| if at == axis { step } else { 0 }).collect();
    (0..dimensions).flat_map(|axis| [offset(axis, -1), offset(axis, 1)]).collect()
}

/// The offsets of the cells that share a corner, in rising order.
pub fn moore(dimensions: usize) -> Vec<Vec<i32>> {
    let mut offsets = vec![Vec::new()];
    for _ in 0..dimensions {
        let longer = |start: &Vec<i32>| [-1, 0, 1].map(|step| [&start[..], &[step]].concat());
        offsets = offsets.iter().flat_map(longer).collect();
    }
    offsets.retain(|offset| offset.iter().any(|&step| step != 0));
    offsets
}

/// A cell's name, such as `007-12`: its coordinates, padded so that names sort as positions do.
pub fn cell_name(position: &[u32], size: &[u32]) -> String {
    let padded = position.iter().zip(size).map(|(coordinate, length)| {
        let width = length.saturating_sub(1).max(1).ilog10() as usize + 1;
        format!("{coordinate:0width$}")
    });
    padded.collect::<Vec<_>>().join("-")
}

/// The coordinates in a cell's name, or at the end of its full name.
pub fn cell_position(name: &str) -> Option<Vec<u32>> {
    name.rsplit('/').next()?.split('-').map(|coordinate| coordinate.parse().ok()).collect()
}
