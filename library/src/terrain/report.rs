//! Puts the patches of each landscape together again when a run ends.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use supplyline_models::{
    Atomic, Bag, Flat, ModelError, Outbox, Parameters, Ports, Rank, Record, Span,
};

use super::picture::{Scale, draw};
use super::{Raster, fire, watershed};
use crate::{Digest, Figures, Value};

pub(crate) const KINDS: &[&str] = &[Map::KIND, fire::PATCH, watershed::PATCH, watershed::GAUGE];

/// Carries the elevation through a run, so that its results can be placed and drawn.
#[derive(Serialize, Deserialize)]
pub(super) struct Map(pub Raster);

impl Map {
    pub const NAME: &str = "map";
}

impl Parameters for Map {
    const KIND: &str = "terrain-map";

    fn ports(&self) -> Ports {
        Ports::new()
    }
}

impl Atomic<Value> for Map {
    fn time_advance(&self) -> Span {
        Span::NEVER
    }

    fn output(&self, _outbox: &mut Outbox<Value>) {}

    fn internal(&mut self) {}

    fn external(&mut self, _elapsed: Span, _inbox: Bag<Value>) {}

    fn results(&self, _elapsed: Span) -> Option<Record> {
        Some(Record::of(&self.0))
    }
}

/// The figures and files of one landscape.
pub(super) struct Report {
    figures: Figures,
    pub files: Vec<(String, Vec<u8>)>,
}

impl Report {
    pub fn new<const N: usize>(figures: [(&str, f64); N]) -> Self {
        Self { figures: Figures::new(figures), files: Vec::new() }
    }

    pub fn raster(&mut self, name: &str, raster: &Raster) -> Result<(), ModelError> {
        let tiff = raster.to_geotiff().map_err(|error| ModelError::Encoding(error.to_string()))?;
        self.files.push((format!("{name}.asc"), raster.to_ascii()));
        self.files.push((format!("{name}.tif"), tiff));
        Ok(())
    }

    pub fn picture(
        &mut self,
        name: &str,
        ground: &Raster,
        layer: &Raster,
        scale: &Scale,
        bare: &[bool],
    ) -> Result<(), ModelError> {
        let picture = draw(ground, layer, scale, bare);
        let picture = picture.map_err(|error| ModelError::Encoding(error.to_string()))?;
        self.files.push((format!("{name}.png"), picture));
        Ok(())
    }
}

/// The start of the names of a landscape's files: its path, spelled so that it is safe in a file's
/// name and no two are alike.
fn prefix(path: &str) -> String {
    let spell = |byte: u8| match byte {
        b'/' => ".".into(),
        b'-' | b'_' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    path.bytes().chain((!path.is_empty()).then_some(b'/')).map(spell).collect()
}

pub(crate) fn digest(flat: &Flat, records: &[(Rank, Record)]) -> Result<Digest, ModelError> {
    let mut landscapes = BTreeMap::<String, BTreeMap<&str, Vec<&Record>>>::new();
    for (rank, record) in records {
        let name = flat.name(*rank);
        let path = name.rsplit_once('/').map_or("", |(path, _)| path);
        landscapes
            .entry(path.into())
            .or_default()
            .entry(flat.kind(*rank))
            .or_default()
            .push(record);
    }
    let mut digest = Digest::default();
    for (path, parts) in landscapes {
        let of = |kind| parts.get(kind).map_or(&[][..], Vec::as_slice);
        let [map] = of(Map::KIND) else {
            return Err(ModelError::UnknownComponent(format!("{path}/{}", Map::NAME)));
        };
        let report = match of(watershed::GAUGE) {
            [gauge] => watershed::report(&map.read()?, gauge, of(watershed::PATCH))?,
            _ => fire::report(&map.read()?, of(fire::PATCH))?,
        };
        let files = report.files.into_iter().map(|(name, bytes)| (prefix(&path) + &name, bytes));
        digest.files.extend(files);
        digest.figures.push((path, report.figures));
    }
    Ok(digest)
}
