//! Where the rain went: the figures, the hydrograph and the maps of a watershed.

use std::fmt::Write;

use supplyline_models::{ModelError, Record, Time};

use super::gauge::Gauge;
use super::patch::Soaking;
use super::{NANOMETRE, Raster};
use crate::terrain::minutes;
use crate::terrain::picture::{Scale, WATER};
use crate::terrain::report::Report;

/// Spreads the water that the first cell of a hollow keeps into a level pond.
fn level(cells: &[u32], ground: &Raster, depth: &mut Raster) {
    let mut beds: Vec<f64> = cells.iter().map(|&cell| ground.values[cell as usize]).collect();
    beds.sort_by(f64::total_cmp);
    let (mut total, mut surface) = (depth.values[cells[0] as usize], f64::INFINITY);
    for (bed, wet) in beds.into_iter().zip(1..) {
        if bed < surface {
            total += bed;
            surface = total / f64::from(wet);
        }
    }
    for &cell in cells {
        depth.values[cell as usize] = (surface - ground.values[cell as usize]).max(0.0);
    }
}

pub(in crate::terrain) fn report(
    ground: &Raster,
    gauge: &Record,
    patches: &[&Record],
) -> Result<Report, ModelError> {
    let gauge: Gauge = gauge.read()?;
    let [mut depth, mut flow, mut soil] = [(); 3].map(|()| ground.with(|_| 0.0));
    let (mut rain, mut soaked, mut standing) = (0, 0, 0);
    for record in patches {
        let Soaking { cells, fallen, in_the_post } = record.read()?;
        rain += fallen * cells.len() as i64;
        standing += in_the_post;
        for (cell, water) in cells {
            (soaked, standing) = (soaked + cell.soaked, standing + water);
            depth.values[cell.number as usize] = water as f64 * NANOMETRE;
            soil.values[cell.number as usize] = cell.soaked as f64 / 1e6;
            flow.values[cell.number as usize] = gauge.discharge(cell.peak);
        }
    }
    for cells in &gauge.hollows {
        level(cells, ground, &mut depth);
        let keeper = cells[0] as usize;
        let (seeped, spilled) = (soil.values[keeper] / cells.len() as f64, flow.values[keeper]);
        for &cell in cells {
            (soil.values[cell as usize], flow.values[cell as usize]) = (seeped, spilled);
        }
    }

    let outflow: i64 = gauge.readings.iter().map(|&(_, water)| water).sum();
    let peak = gauge.readings.iter().rev().max_by_key(|&&(_, water)| water);
    let (peak_at, peak) = peak.copied().unwrap_or((Time::START, 0));
    let volume = |water: i64| water as f64 * gauge.drop;
    let mut report = Report::new([
        ("rain_m3", volume(rain)),
        ("infiltrated_m3", volume(soaked)),
        ("standing_m3", volume(standing)),
        ("outflow_m3", volume(outflow)),
        ("unaccounted_m3", volume(rain - soaked - standing - outflow)),
        ("peak_outflow_m3_s", gauge.discharge(peak)),
        ("peak_at", minutes(peak_at)),
    ]);
    let mut hydrograph = String::from("minute,outflow_m3_s\n");
    for &(time, water) in &gauge.readings {
        let _ = writeln!(hydrograph, "{},{}", minutes(time), gauge.discharge(water) as f32);
    }
    report.files.push(("hydrograph.csv".into(), hydrograph.into_bytes()));
    report.raster("elevation", ground)?;
    report.raster("infiltration", &soil)?;
    for (name, layer) in [("peak-flow", &flow), ("depth", &depth)] {
        let high = layer.values.iter().copied().fold(1e-3, f64::max);
        let scale = Scale { colours: WATER, low: high / 1e3, high, logarithmic: true };
        // Small maps have little range of flow, and every hillside would count as a channel.
        let hillside = if name == "depth" { 0.0 } else { 4.0 * median(layer) };
        let scale = Scale { low: scale.low.max(hillside).min(high / 2.0), ..scale };
        report.raster(name, layer)?;
        report.picture(name, ground, layer, &scale, &[])?;
    }
    Ok(report)
}

fn median(layer: &Raster) -> f64 {
    let mut known: Vec<f64> =
        layer.values.iter().copied().filter(|value| !value.is_nan()).collect();
    let middle = known.len() / 2;
    *known.select_nth_unstable_by(middle, f64::total_cmp).1
}
