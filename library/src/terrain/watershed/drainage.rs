//! Finds where each cell drains, by flooding the terrain from its edges upwards.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Raster;

const AROUND: [(isize, isize); 8] =
    [(0, -1), (-1, 0), (1, 0), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1)];

/// Water crosses flat ground as if it fell by this much.
const LEAST_SLOPE: f64 = 5e-4;

/// The way out of a cell.
#[derive(Clone, Copy, Default)]
pub(super) struct Drain {
    /// The cell that gets its water, unless that leaves the map.
    pub to: Option<u32>,
    pub slope: f64,
    pub length: f64,
}

/// A hollow that holds water until it is full. All its cells drain to the first, which spills.
pub(super) struct Hollow {
    pub cells: Vec<u32>,
    pub brim: f64,
}

pub(super) struct Drainage {
    pub drains: Vec<Drain>,
    /// The cells with data, each before the one that it drains to.
    pub order: Vec<u32>,
    pub hollows: Vec<Hollow>,
}

impl Drainage {
    pub fn new(ground: &Raster) -> Self {
        let (grid, heights) = (&ground.grid, &ground.values);
        let around = |cell: usize| {
            AROUND.into_iter().filter_map(move |(east, south)| {
                let near =
                    grid.beside(cell, east, south).filter(|&near| !heights[near].is_nan())?;
                let (x, y) = (east as f64 * grid.dx, south as f64 * grid.dy);
                Some((near, (x * x + y * y).sqrt()))
            })
        };
        // The level to which water must rise in a cell in order to leave; NaN until it is known.
        let mut levels = vec![f64::NAN; heights.len()];
        let mut drains = vec![Drain::default(); heights.len()];
        let (mut shore, mut order, mut hollows) = (Shore::default(), Vec::new(), Vec::new());
        for cell in (0..heights.len()).filter(|&cell| !heights[cell].is_nan()) {
            if around(cell).count() < AROUND.len() {
                // Beyond an edge, the ground is taken to go on falling as it falls towards it.
                let rises = around(cell).map(|(near, length)| Drain {
                    to: None,
                    slope: (heights[near] - heights[cell]) / length,
                    length,
                });
                let flat = Drain { to: None, slope: LEAST_SLOPE, length: grid.dx };
                (levels[cell], drains[cell]) = (heights[cell], steepest(flat, rises));
                shore.push(heights[cell], cell);
            }
        }
        while let Some(cell) = shore.pop() {
            order.push(cell as u32);
            let level = levels[cell];
            let falls =
                around(cell).filter(|&(near, _)| levels[near] < level).map(|(near, length)| {
                    Drain { to: Some(near as u32), slope: (level - levels[near]) / length, length }
                });
            let fall = steepest(Drain::default(), falls);
            if fall.to.is_some() {
                drains[cell] = Drain { slope: fall.slope.max(LEAST_SLOPE), ..fall };
            }
            for (near, length) in around(cell) {
                if !levels[near].is_nan() {
                    continue;
                }
                levels[near] = heights[near].max(level);
                drains[near] = Drain { to: Some(cell as u32), slope: LEAST_SLOPE, length };
                shore.push(levels[near], near);
                if heights[near] < level {
                    let (mut cells, mut done) = (vec![near as u32], 0);
                    while let Some(&wet) = cells.get(done) {
                        for (next, _) in around(wet as usize) {
                            if levels[next].is_nan() && heights[next] < level {
                                (levels[next], drains[next].to) = (level, Some(near as u32));
                                shore.push(level, next);
                                cells.push(next as u32);
                            }
                        }
                        done += 1;
                    }
                    hollows.push(Hollow { cells, brim: level });
                }
            }
        }
        order.reverse();
        Self { drains, order, hollows }
    }
}

fn steepest(first: Drain, others: impl Iterator<Item = Drain>) -> Drain {
    others.fold(first, |best, other| if other.slope > best.slope { other } else { best })
}

/// The cells at the edge of the flood: lowest first, and then in order of coming, so that flat
/// ground drains by the fewest cells.
#[derive(Default)]
struct Shore {
    cells: BinaryHeap<Reverse<(i64, u32, u32)>>,
    pushed: u32,
}

impl Shore {
    fn push(&mut self, level: f64, cell: usize) {
        let size = level.abs().to_bits() as i64;
        self.pushed += 1;
        self.cells.push(Reverse((
            if level < 0.0 { -size } else { size },
            self.pushed,
            cell as u32,
        )));
    }

    fn pop(&mut self) -> Option<usize> {
        self.cells.pop().map(|Reverse((_, _, cell))| cell as usize)
    }
}
