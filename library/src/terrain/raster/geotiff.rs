//! GeoTIFF files of one band.

use std::io::Cursor;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use tiff::decoder::{ChunkType, Decoder, DecodingResult};
use tiff::encoder::colortype::Gray32Float;
use tiff::encoder::{Compression, DeflateLevel, TiffEncoder};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError};

use super::{Grid, NO_DATA, Raster, RasterError, is_missing};

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const PROJECTED_SYSTEM: u16 = 3072;
const LINEAR_UNITS: u16 = 3076;
const VERTICAL_UNITS: u16 = 4099;
const GEOGRAPHIC: u16 = 2;
const PIXEL_IS_AREA: u16 = 1;
const PIXEL_IS_POINT: u16 = 2;
const METRE: u16 = 9001;
const WEB_MERCATOR: u16 = 3857;
/// Those of WGS 84, ETRS89 and NAD83, which are known to be in metres.
const UTM_ZONES: [RangeInclusive<u16>; 3] = [32601..=32760, 25828..=25838, 26901..=26923];
const USER_DEFINED: u16 = 32767;
const GDAL_METADATA: Tag = Tag::Unknown(42112);

type File<'a> = Decoder<Cursor<&'a [u8]>>;

impl From<TiffError> for RasterError {
    fn from(error: TiffError) -> Self {
        Self::Tiff(error.to_string())
    }
}

/// The keys that name a coordinate system, kept so that results lie where their terrain does.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Projection {
    keys: Vec<u16>,
    numbers: Vec<f64>,
    text: String,
}

impl Projection {
    fn read(file: &mut File) -> Result<Self, TiffError> {
        let text = text(file, Tag::GeoAsciiParamsTag)?;
        Ok(Self {
            keys: file.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default(),
            numbers: numbers(file, Tag::GeoDoubleParamsTag)?,
            // Keys point into the text by byte, and the encoder takes only ASCII.
            text: text
                .bytes()
                .map(|byte| if byte.is_ascii() { byte as char } else { '?' })
                .collect(),
        })
    }

    /// Where a key's value is, if the directory itself holds it.
    fn place(&self, key: u16) -> Option<usize> {
        let entry = self.keys.chunks_exact(4).skip(1).position(|entry| entry[..2] == [key, 0])?;
        Some(4 * entry + 7)
    }

    fn get(&self, key: u16) -> Option<u16> {
        self.place(key).map(|at| self.keys[at])
    }

    pub fn code(&self) -> Option<u16> {
        self.get(PROJECTED_SYSTEM).filter(|&code| code != USER_DEFINED)
    }

    fn check(&self) -> Result<(), RasterError> {
        let is_foreign = |key| self.get(key).is_some_and(|unit| unit != METRE);
        let reason = if self.get(MODEL_TYPE) == Some(GEOGRAPHIC) {
            "its coordinates are in degrees"
        } else if is_foreign(LINEAR_UNITS) || is_foreign(VERTICAL_UNITS) {
            "its lengths or heights are not in metres"
        } else if self.code() == Some(WEB_MERCATOR) {
            "it is in Web Mercator, which stretches distances"
        } else if let Some(code) = self.code().filter(|_| self.get(LINEAR_UNITS).is_none())
            && !UTM_ZONES.iter().any(|zones| zones.contains(&code))
        {
            return Err(RasterError::Tiff(format!(
                "it does not say whether EPSG:{code} is in metres; save it with its units, for \
                 example with gdal_translate -co GEOTIFF_VERSION=1.0"
            )));
        } else {
            return Ok(());
        };
        Err(RasterError::Projection(reason.into()))
    }
}

fn numbers(file: &mut File, tag: Tag) -> Result<Vec<f64>, TiffError> {
    file.find_tag(tag)?.map_or(Ok(Vec::new()), |value| value.into_f64_vec())
}

fn text(file: &mut File, tag: Tag) -> Result<String, TiffError> {
    file.find_tag(tag)?.map_or(Ok(String::new()), |value| value.into_string())
}

fn grid(file: &mut File, projection: &Projection) -> Result<Grid, RasterError> {
    let (columns, rows) = file.dimensions()?;
    let scale = numbers(file, Tag::ModelPixelScaleTag)?;
    let ties = numbers(file, Tag::ModelTiepointTag)?;
    let matrix = numbers(file, Tag::ModelTransformationTag)?;
    let refuse = |reason: &str| Err(RasterError::Projection(reason.into()));
    let (x, y, dx, dy) = match (&scale[..], &ties[..], &matrix[..]) {
        (_, _, &[dx, 0.0, _, x, 0.0, dy, _, y, ..]) => (x, y, dx, -dy),
        (_, _, [_, ..]) => return refuse("it is rotated"),
        (&[dx, dy, ..], &[column, row, _, x, y, _], _) => (x - column * dx, y + row * dy, dx, dy),
        _ => return refuse("it has no pixel scale and single tie point to place it on a map"),
    };
    if dy < 0.0 || file.find_tag_unsigned::<u16>(Tag::Orientation)?.is_some_and(|way| way != 1) {
        return refuse("its first row is not the northern one");
    }
    let shift = if projection.get(RASTER_TYPE) == Some(PIXEL_IS_POINT) { 0.5 } else { 0.0 };
    let (west, south) = (x - shift * dx, y + (shift - f64::from(rows)) * dy);
    Ok(Grid { columns: columns as usize, rows: rows as usize, west, south, dx, dy })
}

/// The scale or the offset that GDAL notes for a band whose values are packed.
fn packing(metadata: &str, role: &str) -> Option<f64> {
    let (_, item) = metadata.split_once(&format!("role=\"{role}\""))?;
    item.split(['>', '<']).nth(1)?.trim().parse().ok()
}

/// Decodes each strip or tile in one piece, padding included. Asked for a row at a time, as it is
/// when it decodes a whole tiled image, the `tiff` crate fails on some sound LZW data.
fn samples(file: &mut File, grid: &Grid, unwritten: f64) -> Result<Vec<f64>, TiffError> {
    let lengths = file.find_tag_unsigned_vec::<u64>(match file.get_chunk_type() {
        ChunkType::Strip => Tag::StripByteCounts,
        ChunkType::Tile => Tag::TileByteCounts,
    })?;
    let (width, height) = file.chunk_dimensions();
    let (width, height) = (width.max(1) as usize, height.max(1) as usize);
    let (across, stride) =
        (grid.columns.div_ceil(width), width * usize::from(file.colortype()?.bit_depth() / 8));
    let mut values = vec![unwritten; grid.cells()];
    for index in 0..across * grid.rows.div_ceil(height) {
        // A sparse file leaves out the pieces that hold no data.
        if lengths.as_ref().and_then(|lengths| lengths.get(index)) == Some(&0) {
            continue;
        }
        let mut piece = DecodingResult::U8(Vec::new());
        file.read_chunk_to_buffer(&mut piece, index as u32, stride)?;
        let (left, top) = (index % across * width, index / across * height);
        for (row, samples) in
            values.chunks_mut(grid.columns).skip(top).zip(widen(piece).chunks(width))
        {
            row[left..].iter_mut().zip(samples).for_each(|(value, sample)| *value = *sample);
        }
    }
    Ok(values)
}

fn widen(samples: DecodingResult) -> Vec<f64> {
    fn each<T: Into<f64>>(samples: Vec<T>) -> Vec<f64> {
        samples.into_iter().map(T::into).collect()
    }
    match samples {
        DecodingResult::U8(samples) => each(samples),
        DecodingResult::U16(samples) => each(samples),
        DecodingResult::U32(samples) => each(samples),
        DecodingResult::I8(samples) => each(samples),
        DecodingResult::I16(samples) => each(samples),
        DecodingResult::I32(samples) => each(samples),
        DecodingResult::F16(samples) => each(samples),
        DecodingResult::F32(samples) => each(samples),
        DecodingResult::F64(samples) => samples,
        DecodingResult::U64(samples) => samples.into_iter().map(|value| value as f64).collect(),
        DecodingResult::I64(samples) => samples.into_iter().map(|value| value as f64).collect(),
    }
}

pub(super) fn read(bytes: &[u8]) -> Result<Raster, RasterError> {
    let refuse = |reason: &str| Err(RasterError::Tiff(reason.into()));
    let mut file = Decoder::new(Cursor::new(bytes))?;
    let mut projection = Projection::read(&mut file)?;
    projection.check()?;
    let grid = grid(&mut file, &projection)?;
    grid.check()?;
    if let Some(at) = projection.place(RASTER_TYPE) {
        projection.keys[at] = PIXEL_IS_AREA;
    }
    // The decoder would invert the values of a picture in which zero is white.
    if file.find_tag_unsigned::<u16>(Tag::PhotometricInterpretation)? != Some(1)
        || !matches!(file.colortype()?, ColorType::Gray(8 | 16 | 32 | 64))
    {
        return refuse("it must have one band of 8 to 64 bits, with no colour table");
    }
    let mark = match text(&mut file, Tag::GdalNodata)?.trim() {
        "" => None,
        mark => match mark.parse() {
            Ok(mark) => Some(mark),
            Err(_) => return refuse(&format!("its no-data value {mark:?} is not a number")),
        },
    };
    let metadata = text(&mut file, GDAL_METADATA)?;
    let scale = packing(&metadata, "scale").unwrap_or(1.0);
    let offset = packing(&metadata, "offset").unwrap_or(0.0);

    let mut values = samples(&mut file, &grid, mark.unwrap_or(0.0))?;
    for value in &mut values {
        *value = if is_missing(*value, mark) { f64::NAN } else { *value * scale + offset };
    }
    while file.more_images() && file.next_image().is_ok() {
        if file.find_tag_unsigned::<u32>(Tag::NewSubfileType)?.is_some_and(|kind| kind & 4 != 0) {
            return refuse("it marks missing cells with a mask; give it a no-data value instead");
        }
    }
    Ok(Raster { projection, ..Raster::new(grid, values)? })
}

pub(super) fn write(raster: &Raster) -> Result<Vec<u8>, TiffError> {
    let (grid, Projection { keys, numbers, text }) = (&raster.grid, &raster.projection);
    let mut bytes = Cursor::new(Vec::new());
    let mut file =
        TiffEncoder::new(&mut bytes)?.with_compression(Compression::Deflate(DeflateLevel::Fast));
    let mut image = file.new_image::<Gray32Float>(grid.columns as u32, grid.rows as u32)?;
    let tags = image.encoder();
    tags.write_tag(Tag::ModelPixelScaleTag, &[grid.dx, grid.dy, 0.0][..])?;
    tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, grid.west, grid.north(), 0.0][..])?;
    tags.write_tag(Tag::GdalNodata, NO_DATA.to_string().as_str())?;
    if !keys.is_empty() {
        tags.write_tag(Tag::GeoKeyDirectoryTag, &keys[..])?;
    }
    if !numbers.is_empty() {
        tags.write_tag(Tag::GeoDoubleParamsTag, &numbers[..])?;
    }
    if !text.is_empty() {
        tags.write_tag(Tag::GeoAsciiParamsTag, text.as_str())?;
    }
    image.write_data(&raster.stored().collect::<Vec<_>>())?;
    Ok(bytes.into_inner())
}
