//! Seeded terrain of any size.

use std::f64::consts::TAU;

use serde::Deserialize;
use supplyline_models::Seed;

use super::{Grid, Raster, RasterError};

/// A square of hills around a winding valley that falls to the south.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Landscape {
    size: usize,
    cell: Option<f64>,
    pub relief: Option<f64>,
    #[serde(default)]
    seed: u64,
}

impl Landscape {
    pub fn generate(&self) -> Result<Raster, RasterError> {
        let (size, cell) = (self.size, self.cell.unwrap_or(20.0));
        let grid = Grid { columns: size, rows: size, west: 0.0, south: 0.0, dx: cell, dy: cell };
        grid.check()?;
        let relief = self.relief.unwrap_or(0.08 * size as f64 * cell);
        let noise = Noise::new(self.seed, "elevation");
        let height = |index: usize| {
            let [x, y] = [index % size, index / size].map(|at| (at as f64 + 0.5) / size as f64);
            let river = 0.5 + 0.3 * noise.at(2.5 * y, 77.7);
            let aside = 2.0 * (x - river).abs();
            let hills = noise.layered(4.0 * x, 4.0 * y, size.ilog2().saturating_sub(2));
            // The creases of this term are side valleys.
            let spurs = noise.at(2.0 * x + 40.0, 5.0 * y + 2.0 * aside).abs();
            let sides = aside * (0.45 + 0.3 * spurs + 0.12 * hills);
            let share = 0.1 + 0.3 * (1.0 - y) + sides + 0.025 * hills;
            (100.0 * relief * share).round() / 100.0
        };
        Raster::new(grid, (0..size * size).map(height).collect())
    }
}

/// Gradient noise: smooth, within 1 of zero, with about one hill or hollow to a unit.
pub(super) struct Noise(Vec<[f64; 2]>);

impl Noise {
    const PERIOD: usize = 128;

    pub fn new(seed: u64, purpose: &str) -> Self {
        let mut stream = Seed { seed, replication: 0 }.stream(&["landscape", purpose]);
        let slope = |_| libm::sincos(TAU * stream.uniform()).into();
        Self((0..Self::PERIOD * Self::PERIOD).map(slope).collect())
    }

    fn at(&self, x: f64, y: f64) -> f64 {
        let (column, row, x, y) = (x as usize, y as usize, x.fract(), y.fract());
        let corner = |east: usize, south: usize| {
            let at = (row + south) % Self::PERIOD * Self::PERIOD + (column + east) % Self::PERIOD;
            self.0[at][0] * (x - east as f64) + self.0[at][1] * (y - south as f64)
        };
        let blend = |from: f64, to: f64, t: f64| from + (to - from) * t * t * (3.0 - 2.0 * t);
        blend(blend(corner(0, 0), corner(1, 0), x), blend(corner(0, 1), corner(1, 1), x), y)
    }

    /// The sum of ever finer and fainter layers.
    pub fn layered(&self, mut x: f64, mut y: f64, layers: u32) -> f64 {
        let (mut sum, mut weight) = (0.0, 1.0);
        for _ in 0..layers {
            sum += weight * self.at(x, y);
            (x, y, weight) = (2.0 * x + 5.3, 2.0 * y + 9.1, 0.45 * weight);
        }
        sum
    }
}
