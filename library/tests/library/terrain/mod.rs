//! Fire and watershed models, and their rasters.

mod fire;
mod rasters;
mod splits;
mod watershed;

use std::ops::ControlFlow;
use std::sync::Arc;

use serde_json::Value as Json;
use supplyline_coordinator::{Placement, run_on_threads};
use supplyline_library::{Digest, Grid, Raster, model_base, span};
use supplyline_models::{Files, Flat, ModelError, Seed, Time};
use supplyline_simulator::{Run, Split};

/// An ASCII grid of 10 m cells from the origin, with a value for each column and row.
fn grid(columns: usize, rows: usize, value: impl Fn(usize, usize) -> f64) -> Vec<u8> {
    let values = (0..columns * rows).map(|cell| value(cell % columns, cell / columns)).collect();
    let grid = Grid { columns, rows, west: 0.0, south: 0.0, dx: 10.0, dy: 10.0 };
    Raster::new(grid, values).unwrap().to_ascii()
}

/// A description with some of its keys replaced.
fn changed(mut description: Json, changes: Json) -> Json {
    description.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    description
}

fn build(description: &Json, files: &Files) -> Result<Arc<Flat>, ModelError> {
    Ok(Arc::new(model_base().workshop(files).model(description)?.flatten()?))
}

fn until(minutes: f64) -> Run {
    Run::new(Time::START + span(minutes), Seed { seed: 0, replication: 0 })
}

fn run(description: &Json, files: &Files, minutes: f64) -> Digest {
    let flat = build(description, files).unwrap();
    let placement = Placement::given(&flat, Split::whole());
    let go_on = |_| ControlFlow::Continue(());
    let outcome = run_on_threads(&flat, &model_base(), &placement, until(minutes), &go_on);
    Digest::of(&flat, outcome.unwrap().results).unwrap()
}

fn file<'a>(digest: &'a Digest, name: &str) -> &'a [u8] {
    &digest.files.iter().find(|(known, _)| known == name).unwrap().1
}

/// A raster that a run wrote, as a function of column and row.
fn written(digest: &Digest, name: &str) -> impl Fn(usize, usize) -> f64 + use<> {
    let raster = Raster::read(file(digest, name)).unwrap();
    move |column, row| raster.values()[row * raster.grid().columns + column]
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected.abs(), "{found} is not {expected}");
}

#[track_caller]
fn assert_refused(description: &Json, files: &Files, cause: &str) {
    let message = build(description, files).map(drop).unwrap_err().to_string();
    assert!(message.contains(cause), "`{message}` lacks `{cause}`");
}
