//! Rasters: a value for each cell of a north-up grid.

mod ascii;
mod geotiff;

use serde::{Deserialize, Serialize};

/// The most cells in a raster, 4096 by 4096. It bounds what a damaged header can make us allocate.
const MOST_CELLS: usize = 1 << 24;
/// What the files that we write hold where there is no data.
const NO_DATA: f64 = -9999.0;

/// A raster that cannot be read, or that would be misread.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each variant and field is")]
pub enum RasterError {
    #[error("line {line}: {reason}")]
    Text { line: usize, reason: String },
    #[error("the TIFF file cannot be used: {0}")]
    Tiff(String),
    #[error("{columns} columns by {rows} rows is outside the limits of 1 to {MOST_CELLS} cells")]
    Size { columns: usize, rows: usize },
    #[error("{0}; reproject it to a north-up grid in metres, for example with gdalwarp")]
    Projection(String),
    #[error("the grid has {cells} cells, but there are {values} values")]
    Count { cells: usize, values: usize },
}

/// Where the cells of a raster lie, in metres. Rows run from north to south.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    /// How many cells there are from west to east.
    pub columns: usize,
    /// How many cells there are from north to south.
    pub rows: usize,
    /// The easting of the western edge.
    pub west: f64,
    /// The northing of the southern edge.
    pub south: f64,
    /// The extent of a cell from west to east.
    pub dx: f64,
    /// The extent of a cell from south to north.
    pub dy: f64,
}

impl Grid {
    pub(super) fn check(&self) -> Result<(), RasterError> {
        let Self { columns, rows, west, south, dx, dy } = *self;
        if !(1..=MOST_CELLS).contains(&columns.saturating_mul(rows)) {
            return Err(RasterError::Size { columns, rows });
        }
        let on_globe = (-180.5..=360.0).contains(&west) && south.abs() <= 90.5;
        let reason = if !(west.abs() < 1e9 && south.abs() < 1e9) {
            format!("its corner ({west}, {south}) is on no map")
        } else if ![dx, dy].iter().all(|side| (1e-9..=1e5).contains(side)) {
            format!("its cells measure {dx} by {dy}, and must be above 0 and at most 100 km")
        } else if on_globe && dx.min(dy) < 0.1 {
            format!("its cell size of {} seems to be in degrees", dx.min(dy))
        } else {
            return Ok(());
        };
        Err(RasterError::Projection(reason))
    }

    pub(super) fn cells(&self) -> usize {
        self.columns * self.rows
    }

    /// The cell that lies `east` columns and `south` rows from another.
    pub(super) fn beside(&self, cell: usize, east: isize, south: isize) -> Option<usize> {
        let column = (cell % self.columns).checked_add_signed(east)?;
        let row = (cell / self.columns).checked_add_signed(south)?;
        (column < self.columns && row < self.rows).then(|| row * self.columns + column)
    }

    /// The cell that holds a point of the map.
    pub(super) fn cell_at(&self, x: f64, y: f64) -> Option<usize> {
        let index = |cells: f64, count: usize| {
            (0.0..=count as f64).contains(&cells).then(|| (cells as usize).min(count - 1))
        };
        let column = index((x - self.west) / self.dx, self.columns)?;
        let row = self.rows - 1 - index((y - self.south) / self.dy, self.rows)?;
        Some(row * self.columns + column)
    }

    pub(super) fn east(&self) -> f64 {
        self.west + self.columns as f64 * self.dx
    }

    pub(super) fn north(&self) -> f64 {
        self.south + self.rows as f64 * self.dy
    }

    /// Whether the two have the same cells, to a hundredth of a cell.
    pub(super) fn lines_up_with(&self, other: &Self) -> bool {
        let gaps = [
            (self.west - other.west) / self.dx,
            (self.east() - other.east()) / self.dx,
            (self.south - other.south) / self.dy,
            (self.north() - other.north()) / self.dy,
        ];
        (self.columns, self.rows) == (other.columns, other.rows)
            && gaps.iter().all(|gap| gap.abs() <= 0.01)
    }
}

impl std::fmt::Display for Grid {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { columns, rows, west, south, .. } = self;
        let (east, north) = (self.east(), self.north());
        write!(f, "{columns} by {rows} cells from ({west}, {south}) to ({east}, {north})")
    }
}

/// A value for each cell of a [`Grid`], row by row from the north-west. NaN stands for no data.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Raster {
    pub(super) grid: Grid,
    pub(super) values: Vec<f64>,
    projection: geotiff::Projection,
}

impl Raster {
    /// A raster in no named coordinate system.
    pub fn new(grid: Grid, values: Vec<f64>) -> Result<Self, RasterError> {
        grid.check()?;
        if values.len() != grid.cells() {
            return Err(RasterError::Count { cells: grid.cells(), values: values.len() });
        }
        Ok(Self { grid, values, projection: geotiff::Projection::default() })
    }

    /// Reads a GeoTIFF file or an ESRI ASCII grid, whichever the bytes are.
    pub fn read(bytes: &[u8]) -> Result<Self, RasterError> {
        match bytes {
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => geotiff::read(bytes),
            _ => ascii::read(bytes),
        }
    }

    /// Where its cells lie.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The value of each cell.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// It as an ESRI ASCII grid, in single precision.
    pub fn to_ascii(&self) -> Vec<u8> {
        ascii::write(self).into_bytes()
    }

    /// It as a GeoTIFF file, in single precision.
    pub fn to_geotiff(&self) -> Result<Vec<u8>, RasterError> {
        Ok(geotiff::write(self)?)
    }

    /// Other values on the same grid, with no data where this raster has none.
    pub(super) fn with(&self, mut value: impl FnMut(usize) -> f64) -> Self {
        let cells = self.values.iter().enumerate();
        let values = cells.map(|(cell, own)| if own.is_nan() { f64::NAN } else { value(cell) });
        Self {
            grid: self.grid.clone(),
            values: values.collect(),
            projection: self.projection.clone(),
        }
    }

    pub(super) fn shares_projection_with(&self, other: &Self) -> bool {
        self.projection.code().zip(other.projection.code()).is_none_or(|(own, other)| own == other)
    }

    /// The rise for each metre to the east and to the south, from the neighbours that have data.
    pub(super) fn gradient(&self, cell: usize) -> [f64; 2] {
        [(1, 0, self.grid.dx), (0, 1, self.grid.dy)].map(|(east, south, side)| {
            let end = |sign: isize| {
                let beside = self.grid.beside(cell, sign * east, sign * south);
                let known = beside.map(|cell| self.values[cell]).filter(|value| !value.is_nan());
                known.map_or((self.values[cell], 0.0), |value| (value, side))
            };
            let ((ahead, forth), (behind, back)) = (end(1), end(-1));
            (ahead - behind) / (forth + back).max(side)
        })
    }

    fn stored(&self) -> impl Iterator<Item = f32> {
        self.values.iter().map(|&value| if value.is_nan() { NO_DATA } else { value } as f32)
    }
}

/// Whether a value marks a cell with no data. Tools print the mark of a single-precision raster to
/// differing numbers of digits.
fn is_missing(value: f64, mark: Option<f64>) -> bool {
    let is_extreme = |value: f64| value.abs() > 3.4e38;
    let matches = |mark: f64| {
        value == mark || value == f64::from(mark as f32) || is_extreme(mark) && is_extreme(value)
    };
    value.is_nan() || mark.is_some_and(matches)
}
