//! Rainfall, infiltration and runoff. Its unit of time is the minute.

mod balance;
mod drainage;
mod gauge;
mod patch;

use serde::Deserialize;
use serde_json::Value as Json;
use supplyline_models::{
    Coupled, ModelBase, ModelError, OutPort, Parameters, Ports, Span, Time, Workshop,
};

pub(super) use self::balance::report;
use self::drainage::Drainage;
use self::gauge::Gauge;
use self::patch::{Cell, Exit, Patch, Shower, Surface};
use super::layers::Survey;
use super::patches::Patches;
use super::report::Map;
use super::{Raster, place_of, time};
use crate::{UNIT, Value, span, units};

pub(super) const PATCH: &str = Patch::KIND;
pub(super) const GAUGE: &str = Gauge::KIND;

const NANOMETRE: f64 = 1e-9;
/// The most rain in a run, in millimetres. With it, the water on the largest map fits 63 bits.
const MOST_RAIN: f64 = 100_000.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Watershed {
    elevation: Json,
    rain: Vec<Rain>,
    roughness: Option<Json>,
    conductivity: Option<Json>,
    #[serde(default)]
    suction: f64,
    step: Option<f64>,
    patch: Option<usize>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Rain {
    at: f64,
    rate: f64,
}

pub(super) fn register(base: &mut ModelBase<Value>) {
    base.add(|patch: Patch, _| patch).add(|gauge: Gauge, _| gauge);
    base.compose("watershed", "Rainfall, infiltration and runoff over terrain", compose);
}

/// Turns millimetres an hour into nanometres a tick.
fn per_tick(rate: f64) -> f64 {
    rate * 1e6 / (60.0 * UNIT.0 as f64)
}

impl Watershed {
    fn showers(&self, survey: &Survey) -> Result<Vec<Shower>, ModelError> {
        survey.in_order("rain", self.rain.iter().map(|rain| rain.at))?;
        let mut last = Shower { from: Time::START, rate: 0.0, before: 0.0 };
        let mut showers = vec![last];
        for &Rain { at, rate } in &self.rain {
            let (from, rate) =
                (time(at), per_tick(survey.within("rain.rate", rate, 0.0..=1000.0)?));
            last = Shower {
                from,
                rate,
                before: last.before + last.rate * (from - last.from).0 as f64,
            };
            showers.push(last);
        }
        if last.rate > 0.0 {
            return Err(
                survey.refuse("`rain` never stops: end it with { at = ..., rate = 0 }".into())
            );
        }
        if last.before > MOST_RAIN * 1e6 {
            return Err(survey.refuse(format!("`rain` adds up to over {MOST_RAIN} mm")));
        }
        Ok(showers)
    }

    /// Every cell of the grid, dry, and not yet told where to send its water.
    fn cells(
        &self,
        survey: &Survey,
        ground: &Raster,
        drainage: &Drainage,
        step: Span,
    ) -> Result<Vec<Cell>, ModelError> {
        let layer = |key, source: &Option<Json>, default: f64, range| {
            survey.layer(key, source.as_ref().unwrap_or(&default.into()), ground, range, None)
        };
        let roughness = layer("roughness", &self.roughness, 0.05, 0.001..=2.0)?;
        let conductivity = layer("conductivity", &self.conductivity, 0.0, 0.0..=10_000.0)?;
        let seconds = 60.0 * units(step);
        let cell = |(at, drain): (usize, &drainage::Drain)| {
            // Manning's formula, in which a nanometre to the power of 2/3 is a millionth.
            let conveyance = 1e-6 * seconds * drain.slope.sqrt() / (roughness[at] * drain.length);
            Cell {
                number: at as u32,
                to: 0,
                surface: Surface::Slope { conveyance, root: 1.0 },
                conductivity: per_tick(conductivity[at]) * step.0 as f64,
                soaked: 0,
                peak: 0,
            }
        };
        let mut cells: Vec<Cell> = drainage.drains.iter().enumerate().map(cell).collect();
        for hollow in &drainage.hollows {
            let (mut room, mut seepage) = (0.0, 0.0);
            for &bed in &hollow.cells {
                room += hollow.brim - ground.values[bed as usize];
                seepage += cells[bed as usize].conductivity;
                cells[bed as usize].surface = Surface::Bed;
            }
            let capacity = ((room / NANOMETRE).round() as i64).max(1);
            cells[hollow.cells[0] as usize].surface = Surface::Pond { capacity, seepage };
        }
        Ok(cells)
    }
}

fn compose(workshop: &Workshop, name: &str, parameters: &Json) -> Result<Coupled, ModelError> {
    let survey = Survey { workshop, name };
    let shed: Watershed = survey.parse(parameters)?;
    let step = span(survey.within("step", shed.step.unwrap_or(0.25), 0.001..=10.0)?);
    let suction = 1e6 * survey.within("suction", shed.suction, 0.0..=10_000.0)?;
    let (rain, ground) = (shed.showers(&survey)?, survey.elevation(&shed.elevation)?);
    // Each border between patches delays a river by a step, so a large map gets large patches.
    let side =
        shed.patch.unwrap_or(ground.grid.columns.max(ground.grid.rows).div_ceil(4).clamp(32, 4096));
    let patches = Patches::new(&ground.grid, side).map_err(|reason| survey.refuse(reason))?;
    let drainage = Drainage::new(&ground);
    let cells = shed.cells(&survey, &ground, &drainage, step)?;

    let (mut members, mut places) = (vec![Vec::new(); patches.count()], vec![0; cells.len()]);
    for &cell in &drainage.order {
        let members = &mut members[patches.of(cell as usize)];
        places[cell as usize] = members.len() as u32;
        members.push(cell as usize);
    }
    // The ground is taken to drain for as long as it rained.
    let steps = 2 * rain[rain.len() - 1].from.0 / step.0;
    let (mut model, mut couplings) = (Coupled::new(Ports::new().output("outflow")), Vec::new());
    for (index, members) in members.iter().enumerate().filter(|(_, members)| !members.is_empty()) {
        let mut receivers = Vec::new();
        let mut way_out = |&cell: &usize| {
            let to = drainage.drains[cell].to.map(|to| to as usize);
            let (owner, cell) = (to.map(|to| patches.of(to)), to.map_or(0, |to| places[to]));
            match owner == Some(index) {
                true => Ok(cell),
                false => Err(Exit { port: OutPort(place_of(owner, &mut receivers)), cell }),
            }
        };
        let ways: Vec<Result<u32, Exit>> = members.iter().map(&mut way_out).collect();
        let mut exits: Vec<Exit> = ways.iter().filter_map(|way| way.err()).collect();
        exits.sort_unstable();
        exits.dedup();
        let past = |exit| (members.len() + exits.partition_point(|&other| other < exit)) as u32;
        let linked = |(&cell, way): (&usize, Result<u32, Exit>)| Cell {
            to: way.unwrap_or_else(past),
            ..cells[cell]
        };
        let mut patch = Patch {
            cells: members.iter().zip(ways).map(linked).collect(),
            water: vec![0; members.len() + exits.len()],
            exits,
            rain: rain.clone(),
            suction,
            step,
            steps,
            now: Time::START,
            sending: false,
            next: Time::START,
            fallen: 0,
        };
        patch.next = patch.next_rain(Time::START);
        model.add(&patches.name(index), &patch)?;
        couplings.extend(receivers.into_iter().enumerate().map(|(port, to)| (index, port, to)));
    }
    let gauge = Gauge {
        step,
        drop: NANOMETRE * ground.grid.dx * ground.grid.dy,
        hollows: drainage.hollows.into_iter().map(|hollow| hollow.cells).collect(),
        readings: Vec::new(),
        announcing: false,
    };
    model.add(Gauge::NAME, &gauge)?;
    model.couple((Gauge::NAME, "outflow"), "outflow")?;
    for (from, port, to) in couplings {
        let to = to.map_or(Gauge::NAME.into(), |to| patches.name(to));
        model.couple((&patches.name(from), &format!("to-{port}")), (&to, "in"))?;
    }
    model.add(Map::NAME, &Map(ground))?;
    Ok(model)
}
