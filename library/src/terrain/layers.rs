//! Turns what a model file says about the ground into a checked value for each cell.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use supplyline_models::{ModelError, Workshop, read_parameters};

use super::Raster;
use super::landscape::{Landscape, Noise};

/// From below the deepest trench to above the highest peak, which catches undeclared no-data marks.
const HEIGHTS: RangeInclusive<f64> = -11_000.0..=9_000.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Classes {
    file: String,
    classes: BTreeMap<String, f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Patchy {
    low: f64,
    high: f64,
    #[serde(default)]
    seed: u64,
}

/// Reads the parameters of one model, and names it in each error.
pub(super) struct Survey<'a> {
    pub workshop: &'a Workshop<'a>,
    pub name: &'a str,
}

impl Survey<'_> {
    pub fn refuse(&self, reason: String) -> ModelError {
        ModelError::BadParameters { component: self.name.into(), reason }
    }

    pub fn parse<T: DeserializeOwned>(&self, value: &Json) -> Result<T, ModelError> {
        read_parameters(self.name, value)
    }

    pub fn within(
        &self,
        key: &str,
        value: f64,
        range: RangeInclusive<f64>,
    ) -> Result<f64, ModelError> {
        let (low, high) = (range.start(), range.end());
        match range.contains(&value) {
            true => Ok(value),
            false => {
                Err(self.refuse(format!("`{key}` is {value}, and must be from {low} to {high}")))
            }
        }
    }

    /// Checks the times of a schedule, each of whose entries holds until the next.
    pub fn in_order(&self, key: &str, times: impl Iterator<Item = f64>) -> Result<(), ModelError> {
        let mut last = -1.0;
        for at in times {
            if self.within(&format!("{key}.at"), at, 0.0..=1e9)? <= last {
                let reason = format!("`{key}` must be in order of time, but {at} follows {last}");
                return Err(self.refuse(reason));
            }
            last = at;
        }
        Ok(())
    }

    pub fn elevation(&self, source: &Json) -> Result<Raster, ModelError> {
        let ground = match source {
            Json::String(file) => self.file(file)?,
            Json::Object(_) => {
                let landscape: Landscape = self.parse(source)?;
                self.within("relief", landscape.relief.unwrap_or(0.0), 0.0..=7000.0)?;
                landscape
                    .generate()
                    .map_err(|error| self.refuse(format!("`elevation`: {error}")))?
            }
            _ => {
                let reason = "`elevation` must be a file's name or a table such as { size = 64 }";
                return Err(self.refuse(reason.into()));
            }
        };
        if ground.values.iter().all(|height| height.is_nan()) {
            return Err(self.refuse("`elevation` has no cell with data".into()));
        }
        self.check("elevation", &ground, &HEIGHTS, None)?;
        Ok(ground)
    }

    /// A quantity on the grid of `ground`. A gap takes the value `missing`, or else is an error.
    pub fn layer(
        &self,
        key: &str,
        source: &Json,
        ground: &Raster,
        range: RangeInclusive<f64>,
        missing: Option<f64>,
    ) -> Result<Vec<f64>, ModelError> {
        let mut layer = match source {
            Json::Number(_) => {
                let value = self.within(key, self.parse(source)?, range.clone())?;
                ground.with(|_| value)
            }
            Json::String(file) => self.aligned(file, ground)?,
            Json::Object(table) if table.contains_key("file") || table.contains_key("classes") => {
                self.classified(key, self.parse(source)?, ground)?
            }
            Json::Object(_) => {
                let Patchy { low, high, seed } = self.parse(source)?;
                self.within(&format!("{key}.low"), low, range.clone())?;
                self.within(&format!("{key}.high"), high, low..=*range.end())?;
                let (noise, columns) = (Noise::new(seed, key), ground.grid.columns);
                ground.with(|cell| {
                    let [x, y] = [cell % columns, cell / columns].map(|at| at as f64 / 24.0);
                    (low + (high - low) * (0.5 + noise.layered(x, y, 3))).clamp(low, high)
                })
            }
            _ => {
                return Err(
                    self.refuse(format!("`{key}` must be a number, a file's name or a table"))
                );
            }
        };
        if let Some(missing) = missing {
            layer.values.iter_mut().filter(|value| value.is_nan()).for_each(|gap| *gap = missing);
        }
        self.check(key, &layer, &range, Some(ground))?;
        Ok(layer.values)
    }

    fn file(&self, file: &str) -> Result<Raster, ModelError> {
        Raster::read(&self.workshop.read(file)?)
            .map_err(|error| self.refuse(format!("{file}: {error}")))
    }

    fn aligned(&self, file: &str, ground: &Raster) -> Result<Raster, ModelError> {
        let raster = self.file(file)?;
        if !raster.shares_projection_with(ground) {
            let reason = format!("{file} is in another coordinate system than the elevation");
            return Err(self.refuse(reason));
        }
        if !raster.grid.lines_up_with(&ground.grid) {
            return Err(self.refuse(format!(
                "{file} does not line up with the elevation: it has {}, not {}",
                raster.grid, ground.grid
            )));
        }
        Ok(ground.with(|cell| raster.values[cell]))
    }

    fn classified(
        &self,
        key: &str,
        source: Classes,
        ground: &Raster,
    ) -> Result<Raster, ModelError> {
        let Classes { file, classes } = source;
        let mut raster = self.aligned(&file, ground)?;
        for value in raster.values.iter_mut().filter(|value| !value.is_nan()) {
            *value = *classes.get(&value.to_string()).ok_or_else(|| {
                self.refuse(format!("{file} has the class {value}, which `{key}.classes` lacks"))
            })?;
        }
        Ok(raster)
    }

    /// Holds each cell to a range. Gaps are allowed, except where `needed` has data.
    fn check(
        &self,
        key: &str,
        layer: &Raster,
        range: &RangeInclusive<f64>,
        needed: Option<&Raster>,
    ) -> Result<(), ModelError> {
        let is_needed = |cell: usize| !needed.unwrap_or(layer).values[cell].is_nan();
        let mut cells = layer.values.iter().enumerate();
        let Some((cell, value)) =
            cells.find(|&(at, value)| is_needed(at) && !range.contains(value))
        else {
            return Ok(());
        };
        let (row, column) = (cell / layer.grid.columns + 1, cell % layer.grid.columns + 1);
        let value = if value.is_nan() { "missing".into() } else { format!("{value:?}") };
        Err(self.refuse(format!(
            "`{key}` is {value} in row {row}, column {column}, and must be from {} to {}",
            range.start(),
            range.end()
        )))
    }
}
