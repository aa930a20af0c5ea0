//! ESRI ASCII grids.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::{Grid, NO_DATA, Raster, RasterError, is_missing};

const KEYS: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "xllcenter",
    "yllcorner",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];

fn refuse(line: usize, reason: String) -> RasterError {
    RasterError::Text { line, reason }
}

fn shown(word: &str) -> String {
    word.chars().take(24).collect::<String>().escape_debug().to_string()
}

fn number(line: usize, word: &str) -> Result<f64, RasterError> {
    word.parse().map_err(|_| {
        let hint = match word.contains(',') {
            true => "; write decimals with a point, and put spaces between values",
            false => "",
        };
        refuse(line, format!("`{}` is not a number{hint}", shown(word)))
    })
}

pub(super) fn read(bytes: &[u8]) -> Result<Raster, RasterError> {
    let text = encoding_rs::UTF_8.decode(bytes).0.replace("\r\n", "\n");
    let lines = text.trim_end_matches('\u{1a}').split(['\n', '\r']).zip(1..);
    let mut words = lines
        .flat_map(|(text, line)| text.split_whitespace().map(move |word| (line, word)))
        .peekable();

    let (mut header, mut last) = (BTreeMap::new(), 1);
    let is_key = |word: &str| word.starts_with(char::is_alphabetic) && word.parse::<f64>().is_err();
    while let Some((line, word)) = words.next_if(|(_, word)| is_key(word)) {
        let spelled = word.to_lowercase().replace("centre", "center");
        let key = KEYS.into_iter().find(|&key| key == spelled).ok_or_else(|| {
            let (word, keys) = (shown(word), KEYS.join(", "));
            refuse(line, format!("`{word}` is not a key of an ESRI ASCII grid ({keys})"))
        })?;
        let (_, value) = words
            .next_if(|&(at, _)| at == line)
            .ok_or_else(|| refuse(line, format!("`{key}` has no value")))?;
        if header.insert(key, number(line, value)?).is_some() {
            return Err(refuse(line, format!("`{key}` is given twice")));
        }
        if let Some((_, extra)) = words.next_if(|&(at, word)| at == line && !is_key(word)) {
            return Err(refuse(line, format!("`{}` follows the value of `{key}`", shown(extra))));
        }
        last = line;
    }
    if header.is_empty() {
        let reason = "this is neither a GeoTIFF file nor an ESRI ASCII grid, which starts `ncols`";
        return Err(refuse(1, reason.into()));
    }
    let grid = grid(&header).map_err(|reason| refuse(last, reason))?;
    grid.check()?;

    let mark = Some(header.get("nodata_value").copied().unwrap_or(NO_DATA));
    let (mut values, mut widths) = (Vec::new(), Vec::<(usize, usize)>::new());
    for (line, word) in words {
        let value = number(line, word)?;
        if value.is_infinite() && !is_missing(value, mark) {
            return Err(refuse(line, format!("`{}` is not a finite number", shown(word))));
        }
        values.push(if is_missing(value, mark) { f64::NAN } else { value });
        match widths.last_mut() {
            Some((at, width)) if *at == line => *width += 1,
            _ => widths.push((line, 1)),
        }
    }
    // Rows may wrap, but where lines are plainly rows, one of another length shifts all that follow.
    let (columns, rows) = (grid.columns, grid.rows);
    let full = widths.iter().filter(|&&(_, width)| width == columns).count();
    let transposed = widths.len() == columns && widths.iter().all(|&(_, width)| width == rows);
    let odd = widths.iter().find(|&&(_, width)| width != columns);
    match odd {
        Some(&(line, width)) if 2 * full > widths.len() || transposed && rows.min(columns) > 1 => {
            Err(refuse(line, format!("the row has {width} values, but `ncols` is {columns}")))
        }
        _ => Raster::new(grid, values),
    }
}

fn grid(header: &BTreeMap<&str, f64>) -> Result<Grid, String> {
    let count = |key: &str| match header.get(key) {
        Some(&count) if count >= 0.0 && count.fract() == 0.0 => Ok(count as usize),
        Some(count) => Err(format!("`{key}` is {count}, and must be a whole number above 0")),
        None => Err(format!("the header lacks `{key}`")),
    };
    let either = |usual: &str, other: &str, shift: f64| match (header.get(usual), header.get(other))
    {
        (Some(&value), None) => Ok(value),
        (None, Some(&value)) => Ok(value - shift),
        (None, None) => Err(format!("the header lacks `{usual}` or `{other}`")),
        _ => Err(format!("the header has both `{usual}` and `{other}`")),
    };
    let (columns, rows) = (count("ncols")?, count("nrows")?);
    let (dx, dy) = (either("cellsize", "dx", 0.0)?, either("cellsize", "dy", 0.0)?);
    let west = either("xllcorner", "xllcenter", dx / 2.0)?;
    let south = either("yllcorner", "yllcenter", dy / 2.0)?;
    Ok(Grid { columns, rows, west, south, dx, dy })
}

pub(super) fn write(raster: &Raster) -> String {
    let Grid { columns, rows, west, south, dx, dy } = raster.grid;
    let size = if dx == dy { format!("cellsize {dx}") } else { format!("dx {dx}\ndy {dy}") };
    let mut text = format!(
        "ncols {columns}\nnrows {rows}\nxllcorner {west}\nyllcorner {south}\n{size}\nNODATA_value {NO_DATA}\n"
    );
    for (value, count) in raster.stored().zip(1..) {
        let _ = write!(text, "{value}{}", if count % columns == 0 { '\n' } else { ' ' });
    }
    text
}
