//! Fire that spreads by fuel, slope and wind. Its unit of time is the minute.

mod patch;
mod spread;

use serde::Deserialize;
use serde_json::Value as Json;
use supplyline_models::{
    Coupled, ModelBase, ModelError, OutPort, Parameters, Ports, Record, Span, Time, Workshop,
};

use self::patch::{Patch, Scar, Site};
use self::spread::{Fuel, REACH, Spell, length};
use super::layers::Survey;
use super::patches::Patches;
use super::picture::{FLAME, Scale};
use super::report::{Map, Report};
use super::{Grid, Raster, minutes, time};
use crate::{Value, span};

pub(super) const PATCH: &str = Patch::KIND;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Fire {
    elevation: Json,
    fuel: Json,
    ignitions: Vec<Ignition>,
    #[serde(default)]
    weather: Vec<Weather>,
    #[serde(default)]
    barriers: Vec<Vec<[f64; 2]>>,
    wind_effect: Option<f64>,
    slope_effect: Option<f64>,
    patch: Option<usize>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Ignition {
    x: f64,
    y: f64,
    #[serde(default)]
    at: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Weather {
    at: f64,
    #[serde(default)]
    wind: f64,
    from: Option<f64>,
    dryness: Option<f64>,
}

pub(super) fn register(base: &mut ModelBase<Value>) {
    base.add(|patch: Patch, _| patch);
    base.compose("fire", "Fire that spreads over terrain by fuel, slope and wind", compose);
}

fn locate(survey: &Survey, key: &str, grid: &Grid, [x, y]: [f64; 2]) -> Result<usize, ModelError> {
    grid.cell_at(x, y).ok_or_else(|| {
        survey.refuse(format!("`{key}` has the point ({x}, {y}), which is off the map of {grid}"))
    })
}

impl Fire {
    fn spells(&self, survey: &Survey) -> Result<Vec<Spell>, ModelError> {
        let effect = survey.within("wind_effect", self.wind_effect.unwrap_or(0.4), 0.0..=100.0)?;
        survey.in_order("weather", self.weather.iter().map(|weather| weather.at))?;
        let mut spells = vec![Spell { from: 0.0, push: [0.0; 2], dryness: 1.0 }];
        for &Weather { at, wind, from, dryness } in &self.weather {
            let factor = effect * survey.within("weather.wind", wind, 0.0..=100.0)?;
            if from.is_none() && wind > 0.0 {
                return Err(survey.refuse(format!("the wind at {at} needs `from`, its direction")));
            }
            let bearing = survey.within("weather.from", from.unwrap_or(0.0), 0.0..=360.0)?;
            let (sine, cosine) = libm::sincos(bearing.to_radians());
            let dryness = survey.within("weather.dryness", dryness.unwrap_or(1.0), 0.0..=100.0)?;
            spells.push(Spell { from: at, push: [-factor * sine, factor * cosine], dryness });
        }
        Ok(spells)
    }

    fn fuel(&self, survey: &Survey, ground: &Raster) -> Result<Vec<Fuel>, ModelError> {
        let effect =
            survey.within("slope_effect", self.slope_effect.unwrap_or(10.0), 0.0..=100.0)?;
        let mut rates = survey.layer("fuel", &self.fuel, ground, 0.0..=1000.0, Some(0.0))?;
        let grid = &ground.grid;
        for line in &self.barriers {
            let cells = line.iter().map(|&point| locate(survey, "barriers", grid, point));
            let cells = cells.collect::<Result<Vec<_>, _>>()?;
            for (&from, &to) in cells.iter().zip(cells.iter().skip(1).chain(cells.last())) {
                between(grid.columns, from, to).for_each(|cell| rates[cell] = 0.0);
            }
        }
        let fuel = |(cell, rate): (usize, f64)| match ground.values[cell].is_nan() {
            true => Fuel::default(),
            false => {
                let rise = ground.gradient(cell);
                Fuel { rate, push: rise.map(|part| effect * length(rise) * part) }
            }
        };
        Ok(rates.into_iter().enumerate().map(fuel).collect())
    }
}

/// A line of cells, each of which touches the next at a side or a corner.
fn between(columns: usize, from: usize, to: usize) -> impl Iterator<Item = usize> {
    let ends = [[from % columns, to % columns], [from / columns, to / columns]];
    let steps = ends.iter().map(|[from, to]| from.abs_diff(*to)).fold(1, usize::max);
    (0..=steps).map(move |step| {
        let [column, row] =
            ends.map(|[from, to]| (from * (steps - step) + to * step + steps / 2) / steps);
        row * columns + column
    })
}

/// No fire crosses a cell faster than this, which is the lookahead between patches.
fn least_delay(grid: &Grid, fuel: &[Fuel], weather: &[Spell]) -> Span {
    let wind = weather.iter().map(|spell| length(spell.push)).fold(0.0, f64::max);
    let dryness = weather.iter().map(|spell| spell.dryness).fold(0.0, f64::max);
    let speeds = fuel.iter().map(|fuel| fuel.rate * dryness * (1.0 + wind + length(fuel.push)));
    let minutes = grid.dx.min(grid.dy) / speeds.fold(1e-3, f64::max);
    span(minutes).max(Span(1))
}

fn compose(workshop: &Workshop, name: &str, parameters: &Json) -> Result<Coupled, ModelError> {
    let survey = Survey { workshop, name };
    let fire: Fire = survey.parse(parameters)?;
    let ground = survey.elevation(&fire.elevation)?;
    let (grid, fuel, weather) = (&ground.grid, fire.fuel(&survey, &ground)?, fire.spells(&survey)?);
    let patches =
        Patches::new(grid, fire.patch.unwrap_or(32)).map_err(|reason| survey.refuse(reason))?;
    let mut ignitions = vec![Vec::new(); patches.count()];
    for &Ignition { x, y, at } in &fire.ignitions {
        let cell = locate(&survey, "ignitions", grid, [x, y])?;
        if fuel[cell].rate == 0.0 {
            return Err(survey.refuse(format!("the ignition at ({x}, {y}) has nothing to burn")));
        }
        ignitions[patches.of(cell)]
            .push((cell, time(survey.within("ignitions.at", at, 0.0..=1e9)?)));
    }

    let least_delay = least_delay(grid, &fuel, &weather);
    let (mut model, mut couplings) = (Coupled::new(Ports::new().output("burned")), Vec::new());
    for (index, ignitions) in ignitions.into_iter().enumerate() {
        let [left, top] = patches.corner(index);
        let [width, height] = [grid.columns - left, grid.rows - top]
            .map(|rest| rest.min(patches.side()) as isize + 2 * REACH);
        let (mut sites, mut near, mut neighbours) = (Vec::new(), Vec::new(), Vec::new());
        for (row, column) in (0..height).flat_map(|row| (0..width).map(move |column| (row, column)))
        {
            let cell = grid.beside(top * grid.columns + left, column - REACH, row - REACH);
            let port = match cell.map(|cell| patches.of(cell)) {
                // Off the map nothing burns, so nothing is ever sent.
                None => Some(OutPort(0)),
                Some(owner) if owner == index => None,
                Some(owner) => Some(OutPort(1 + super::place_of(owner, &mut neighbours))),
            };
            sites.push(Site { cell: cell.unwrap_or(0) as u32, port, arrival: Time::NEVER });
            near.push(cell.map_or_else(Fuel::default, |cell| fuel[cell]));
        }
        let mut patch = Patch {
            sites,
            fuel: near,
            width: width as usize,
            columns: grid.columns,
            cell_size: [grid.dx, grid.dy],
            weather: weather.clone(),
            neighbours: neighbours.len() as u32,
            least_delay,
            now: Time::START,
            front: Default::default(),
            unsent: Vec::new(),
            caught: 0,
            leaps: None,
        };
        for (cell, time) in ignitions {
            patch.site(cell as u32).into_iter().for_each(|at| patch.reach(at, time));
        }
        model.add(&patches.name(index), &patch)?;
        model.couple((&patches.name(index), "burned"), "burned")?;
        couplings.extend(neighbours.into_iter().zip(1..).map(|(to, port)| (index, port, to)));
    }
    for (from, port, to) in couplings {
        model.couple((&patches.name(from), &format!("to-{port}")), (&patches.name(to), "in"))?;
    }
    model.add(Map::NAME, &Map(ground))?;
    Ok(model)
}

/// The figures and maps of one fire, from the records of its patches.
pub(super) fn report(ground: &Raster, patches: &[&Record]) -> Result<Report, ModelError> {
    let (mut arrival, mut bare) = (ground.with(|_| f64::NAN), vec![false; ground.values.len()]);
    for record in patches {
        let Scar { burned, barriers } = record.read()?;
        barriers.into_iter().for_each(|cell| bare[cell as usize] = true);
        for (cell, time) in burned {
            arrival.values[cell as usize] = minutes(time);
        }
    }
    let burned = arrival.values.iter().filter(|time| !time.is_nan()).count() as f64;
    let burnable = bare.iter().filter(|&&bare| !bare).count().max(1) as f64;
    let last = arrival.values.iter().copied().fold(0.0, f64::max);
    let mut report = Report::new([
        ("burned_ha", burned * ground.grid.dx * ground.grid.dy / 1e4),
        ("burned_share", burned / burnable),
        ("last_spread_at", last),
    ]);
    let scale = Scale { colours: FLAME, low: 0.0, high: last, logarithmic: false };
    report.raster("elevation", ground)?;
    report.raster("arrival", &arrival)?;
    report.picture("arrival", ground, &arrival, &scale, &bare)?;
    Ok(report)
}
