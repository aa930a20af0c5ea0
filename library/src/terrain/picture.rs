//! Pictures of a raster, draped over shaded hills, with a key below.

use super::Raster;

type Colour = [f64; 3];

pub(super) const WATER: &[Colour] =
    &[[170.0, 220.0, 240.0], [60.0, 150.0, 220.0], [15.0, 70.0, 170.0], [10.0, 20.0, 90.0]];
pub(super) const FLAME: &[Colour] =
    &[[70.0, 10.0, 50.0], [180.0, 30.0, 45.0], [245.0, 125.0, 25.0], [255.0, 235.0, 120.0]];
const LAND: &[Colour] = &[[150.0, 180.0, 130.0], [210.0, 205.0, 160.0], [240.0, 232.0, 220.0]];
const BARE: Colour = [105.0, 115.0, 130.0];

/// Small rasters are enlarged to about this many pixels.
const LEAST_SIDE: usize = 512;
const KEY_HEIGHT: usize = 36;
/// The characters of the key's numbers, each three dots wide and five high, a row to an octal digit.
const GLYPHS: [(char, u16); 13] = [
    ('0', 0o75557),
    ('1', 0o26227),
    ('2', 0o71747),
    ('3', 0o71717),
    ('4', 0o55711),
    ('5', 0o74717),
    ('6', 0o74757),
    ('7', 0o71111),
    ('8', 0o75757),
    ('9', 0o75717),
    ('.', 0o00002),
    ('-', 0o00700),
    ('e', 0o25743),
];

/// How values become colours. Those below `low` let the ground show.
pub(super) struct Scale {
    pub colours: &'static [Colour],
    pub low: f64,
    pub high: f64,
    pub logarithmic: bool,
}

impl Scale {
    fn share(&self, value: f64) -> f64 {
        match self.logarithmic {
            true => libm::log(value / self.low) / libm::log(self.high / self.low),
            false => (value - self.low) / (self.high - self.low),
        }
    }

    fn label(&self, share: f64) -> String {
        let value = match self.logarithmic {
            true => self.low * libm::pow(self.high / self.low, share),
            false => self.low + (self.high - self.low) * share,
        };
        let rounded = format!("{value:.2e}");
        let plain = rounded.parse().unwrap_or(value).to_string();
        if plain.len() <= 8 { plain } else { rounded }
    }
}

fn blend(colours: &[Colour], share: f64) -> Colour {
    let along = if share > 0.0 { share.min(1.0) * (colours.len() - 1) as f64 } else { 0.0 };
    let stop = (along as usize).min(colours.len() - 2);
    let (from, to) = (colours[stop], colours[stop + 1]);
    [0, 1, 2].map(|at| from[at] + (to[at] - from[at]) * (along - stop as f64))
}

fn opaque(colour: Colour, light: f64) -> [u8; 4] {
    let [red, green, blue] = colour.map(|part| (part * light) as u8);
    [red, green, blue, 255]
}

/// The colour of each cell, lit from the north-west. Slopes are stretched so that any relief shows.
fn shade(ground: &Raster, layer: &Raster, scale: &Scale, bare: &[bool]) -> Vec<[u8; 4]> {
    let known = || (0..ground.values.len()).filter(|&cell| !ground.values[cell].is_nan());
    let lowest = ground.values.iter().copied().fold(f64::NAN, f64::min);
    let highest = ground.values.iter().copied().fold(f64::NAN, f64::max);
    let slopes = known().map(|cell| ground.gradient(cell)).map(|[x, y]| x.abs() + y.abs());
    let stretch = 0.5 / (slopes.sum::<f64>() / known().count() as f64).max(1e-4);
    let mut pixels = vec![[0; 4]; ground.values.len()];
    for cell in known() {
        let [east, south] = ground.gradient(cell).map(|rise| stretch * rise);
        let sun = (0.5 * (east + south) + 0.7) / (1.0 + east * east + south * south).sqrt();
        let (sun, value) = (sun.max(0.0), layer.values[cell]);
        pixels[cell] = if value >= scale.low {
            opaque(blend(scale.colours, scale.share(value)), 0.72 + 0.35 * sun)
        } else if bare.get(cell) == Some(&true) {
            opaque(BARE, 0.72 + 0.35 * sun)
        } else {
            opaque(
                blend(LAND, (ground.values[cell] - lowest) / (highest - lowest)),
                0.45 + 0.6 * sun,
            )
        };
    }
    pixels
}

/// A bar of the scale's colours, with the values at its ends and in its middle.
fn key(scale: &Scale, width: usize) -> Vec<[u8; 4]> {
    let mut pixels = vec![[255; 4]; width * KEY_HEIGHT];
    let bar = width.min(LEAST_SIDE) - 16;
    for (row, column) in (6..18).flat_map(|row| (0..bar).map(move |column| (row, column))) {
        let colour = blend(scale.colours, column as f64 / bar as f64);
        pixels[row * width + 8 + column] = opaque(colour, 1.0);
    }
    for share in [0.0, 0.5, 1.0] {
        let label = scale.label(share);
        let left = 8 + (share * (bar - 8 * label.len()) as f64) as usize;
        for (place, character) in label.chars().enumerate() {
            let dots = GLYPHS.iter().find(|glyph| glyph.0 == character).map_or(0, |glyph| glyph.1);
            for (y, x) in (0..10).flat_map(|y| (0..6).map(move |x| (y, x))) {
                if dots >> (14 - y / 2 * 3 - x / 2) & 1 == 1 {
                    pixels[(22 + y) * width + left + 8 * place + x] = [0, 0, 0, 255];
                }
            }
        }
    }
    pixels
}

/// A PNG file. Cells with no data are clear, and `bare` ones grey.
pub(super) fn draw(
    ground: &Raster,
    layer: &Raster,
    scale: &Scale,
    bare: &[bool],
) -> Result<Vec<u8>, png::EncodingError> {
    let (columns, rows) = (ground.grid.columns, ground.grid.rows);
    let (cells, zoom) = (shade(ground, layer, scale, bare), LEAST_SIDE.div_ceil(columns.max(rows)));
    // A long thin raster is not padded to make room for a key.
    let width = columns * zoom;
    let mut bytes = Vec::new();
    for row in cells.chunks(columns) {
        let line: Vec<u8> = row.iter().flat_map(|pixel| pixel.repeat(zoom)).collect();
        bytes.extend_from_slice(&line.repeat(zoom));
    }
    if width >= LEAST_SIDE / 2 {
        bytes.extend_from_slice(key(scale, width).as_flattened());
    }
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width as u32, (bytes.len() / 4 / width) as u32);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&bytes)?;
    writer.finish()?;
    Ok(file)
}
