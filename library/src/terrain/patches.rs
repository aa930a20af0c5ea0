//! Divides a grid into square patches, each of which one atomic model holds.

use super::Grid;

/// With more, the model would take gigabytes before its first event.
const MOST_PATCHES: usize = 1 << 16;

pub(super) struct Patches {
    side: usize,
    columns: usize,
    across: usize,
    down: usize,
}

impl Patches {
    pub fn new(grid: &Grid, side: usize) -> Result<Self, String> {
        if !(1..=4096).contains(&side) {
            return Err(format!("`patch` is {side}, and must be from 1 to 4096"));
        }
        let (across, down) = (grid.columns.div_ceil(side), grid.rows.div_ceil(side));
        if across * down > MOST_PATCHES {
            return Err(format!("`patch` is {side}, which gives over {MOST_PATCHES} patches"));
        }
        Ok(Self { side, columns: grid.columns, across, down })
    }

    pub fn count(&self) -> usize {
        self.across * self.down
    }

    pub fn side(&self) -> usize {
        self.side
    }

    /// The patch that holds a cell.
    pub fn of(&self, cell: usize) -> usize {
        cell / self.columns / self.side * self.across + cell % self.columns / self.side
    }

    /// The column and row of a patch's north-western cell.
    pub fn corner(&self, patch: usize) -> [usize; 2] {
        [patch % self.across * self.side, patch / self.across * self.side]
    }

    /// Its row and column, padded so that names sort by row and blocks become bands of the map.
    pub fn name(&self, patch: usize) -> String {
        let digits = self.across.max(self.down).to_string().len();
        format!("{:0digits$}-{:0digits$}", patch / self.across, patch % self.across)
    }
}
