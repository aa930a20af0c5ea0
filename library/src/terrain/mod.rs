//! Models of landscapes, and the rasters that they read and write.
//!
//! A cell changes too little at a time to pay for an event of its own, so each atomic model holds a
//! square patch of cells. Patches exchange only post-dated mail, which lets blocks of them run at once.

mod fire;
mod landscape;
mod layers;
mod patches;
mod picture;
mod raster;
mod report;
mod watershed;

use supplyline_models::{ModelBase, Time};

pub use raster::{Grid, Raster, RasterError};
pub(crate) use report::{KINDS, digest};

use crate::{Value, span};

pub(crate) fn register(base: &mut ModelBase<Value>) {
    base.add(|map: report::Map, _| map);
    fire::register(base);
    watershed::register(base);
}

fn time(minutes: f64) -> Time {
    Time::START + span(minutes)
}

fn minutes(time: Time) -> f64 {
    crate::units(time - Time::START)
}

/// Where a receiver is in a patch's short list of them, which it joins if it is new.
fn place_of<T: PartialEq>(receiver: T, known: &mut Vec<T>) -> u32 {
    known.iter().position(|other| *other == receiver).unwrap_or_else(|| {
        known.push(receiver);
        known.len() - 1
    }) as u32
}
