use std::io::Cursor;

use tiff::encoder::colortype::GrayI16;
use tiff::encoder::{Compression, TiffEncoder};
use tiff::tags::Tag;

use super::*;

const PLAIN: &str = "ncols 3\nnrows 2\nxllcorner 500\nyllcorner 700\ncellsize 10\nNODATA_value -9999\n1 2 3\n4 -9999 6\n";
const SCALE: (Tag, &[f64]) = (Tag::ModelPixelScaleTag, &[10.0, 10.0, 0.0]);
const TIE: (Tag, &[f64]) = (Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, 500.0, 720.0, 0.0]);

fn as_text(bytes: impl AsRef<[u8]>) -> String {
    match Raster::read(bytes.as_ref()) {
        Ok(raster) => String::from_utf8(raster.to_ascii()).unwrap(),
        Err(error) => error.to_string(),
    }
}

/// The values of [`PLAIN`] as 16-bit integers, with these tags and one geographic key.
fn tiff(tags: &[(Tag, &[f64])], [key, value]: [u16; 2]) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut file = TiffEncoder::new(&mut bytes).unwrap().with_compression(Compression::Lzw);
    let mut image = file.new_image::<GrayI16>(3, 2).unwrap();
    tags.iter().for_each(|&(tag, numbers)| image.encoder().write_tag(tag, numbers).unwrap());
    image
        .encoder()
        .write_tag(Tag::GeoKeyDirectoryTag, &[1, 1, 0, 1, key, 0, 1, value][..])
        .unwrap();
    image.encoder().write_tag(Tag::GdalNodata, "-32768").unwrap();
    image.write_data(&[1, 2, 3, 4, -32768, 6]).unwrap();
    bytes.into_inner()
}

#[test]
fn ascii_grids_are_read_however_they_are_spelled() {
    let raster = Raster::read(PLAIN.as_bytes()).unwrap();
    assert_eq!(
        raster.grid(),
        &Grid { columns: 3, rows: 2, west: 500.0, south: 700.0, dx: 10.0, dy: 10.0 }
    );
    assert_eq!(format!("{:?}", raster.values()), "[1.0, 2.0, 3.0, 4.0, NaN, 6.0]");
    for text in [
        PLAIN.to_uppercase().replace('\n', "\r\n"),
        format!("\u{feff}{}", PLAIN.replace(' ', "\t ")),
        PLAIN.replace("xllcorner 500", "xllcenter 505").replace("yllcorner 700", "YLLCENTER 705"),
        PLAIN.replace("cellsize 10", "dx 10\ndy 1e1"),
        PLAIN.replace("2 3\n4 -9999 ", "2\n3\n4 -9999\n"),
        PLAIN.replace("NODATA_value -9999\n", ""),
        PLAIN.replace("-9999", "nan"),
        PLAIN.replacen("-9999", "-3.40282e+38", 1).replace("-9999", "-3.4028234663852886e+38"),
    ] {
        assert_eq!(as_text(&text), PLAIN, "{text}");
    }
}

#[test]
fn ascii_grids_that_would_be_misread_are_refused() {
    for (old, new, cause) in [
        ("500\nyllcorner 700\ncellsize 10", "-110\nyllcorner 31\ncellsize 0.0003", "in degrees"),
        ("cellsize 10", "cellsize -10", "above 0"),
        ("cellsize 10", "cellsize 10\ndx 5", "both `cellsize` and `dx`"),
        ("cellsize 10", "cellsize 10 5", "line 5: `5` follows"),
        ("nrows 2\n", "", "lacks `nrows`"),
        ("nrows 2", "nrows 99999999999999999999", "outside the limits"),
        ("nrows 2", "nrows 3", "9 cells, but there are 6 values"),
        ("ncols 3\nnrows 2", "ncols 2\nnrows 3", "line 7: the row has 3 values"),
        ("2 3", "2,5 3", "line 7: `2,5` is not a number"),
        ("2 3", "inf 3", "not a finite number"),
        (PLAIN, "", "neither"),
    ] {
        let message = as_text(PLAIN.replace(old, new));
        assert!(message.contains(cause), "`{message}` lacks `{cause}`");
    }
}

#[test]
fn a_geotiff_is_placed_by_corner_centre_or_matrix() {
    let centre = (Tag::ModelTiepointTag, &[1.0, 1.0, 0.0, 515.0, 705.0, 0.0][..]);
    let matrix =
        [[10.0, 0.0, 0.0, 500.0], [0.0, -10.0, 0.0, 720.0], [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
    for bytes in [
        tiff(&[SCALE, TIE], [3072, 32612]),
        tiff(&[SCALE, centre], [1025, 2]),
        tiff(&[(Tag::ModelTransformationTag, matrix.as_flattened())], [1024, 1]),
    ] {
        assert_eq!(as_text(&bytes), PLAIN);
        assert_eq!(as_text(Raster::read(&bytes).unwrap().to_geotiff().unwrap()), PLAIN);
    }
}

#[test]
fn geotiffs_that_would_be_misread_are_refused() {
    let turned = [[8.0, 6.0, 0.0, 500.0], [6.0, -8.0, 0.0, 720.0], [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
    for (bytes, cause) in [
        (tiff(&[SCALE, TIE], [1024, 2]), "in degrees"),
        (tiff(&[SCALE, TIE], [3076, 9002]), "not in metres"),
        (tiff(&[(Tag::ModelTransformationTag, turned.as_flattened())], [1024, 1]), "rotated"),
        (tiff(&[SCALE, TIE], [3072, 2223]), "whether EPSG:2223 is in metres"),
        (tiff(&[SCALE], [1024, 1]), "tie point"),
    ] {
        assert!(as_text(&bytes).contains(cause), "{}", as_text(&bytes));
    }
    let files = Files::new()
        .with("here", tiff(&[SCALE, TIE], [3072, 32612]))
        .with("there", tiff(&[SCALE, TIE], [3072, 32613]));
    let fire = serde_json::json!({ "kind": "fire", "elevation": "here", "fuel": "there", "ignitions": [] });
    assert_refused(&fire, &files, "another coordinate system");
}

/// GDAL wrote the file from this formula, in LZW tiles of 16 by 16, and left out the empty first tile.
#[test]
fn a_tiled_geotiff_from_gdal_is_read() {
    let raster = Raster::read(include_bytes!("tiled.tif")).unwrap();
    let expected = grid(45, 37, |column, row| match column.max(row) {
        ..16 => f64::NAN,
        _ => ((column * column * 7 + row * 13 + column * row) % 100) as f64,
    });
    assert_eq!(raster.to_ascii(), expected);
}

#[test]
fn a_damaged_geotiff_causes_no_panic() {
    let whole = tiff(&[SCALE, TIE], [3072, 32612]);
    for at in 0..whole.len() {
        assert!(Raster::read(&whole[..at]).is_err(), "cut at {at}");
        for byte in [0, 3, 255] {
            let mut damaged = whole.clone();
            damaged[at] = byte;
            if let Ok(raster) = Raster::read(&damaged) {
                assert_eq!(raster.values().len(), raster.grid().columns * raster.grid().rows);
            }
        }
    }
}
