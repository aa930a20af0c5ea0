//! How long a fire takes from one cell to another.

use serde::{Deserialize, Serialize};

/// How many cells away a fire reaches in one leap. Three gives 32 directions.
pub(super) const REACH: isize = 3;

/// The weather from one time until the next spell.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Spell {
    pub from: f64,
    /// The wind factor, as a vector to the east and south.
    pub push: [f64; 2],
    pub dryness: f64,
}

/// What a fire finds in one cell.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Fuel {
    /// Metres a minute on even ground with no wind. Zero is a barrier.
    pub rate: f64,
    /// The slope factor, as a vector that points uphill.
    pub push: [f64; 2],
}

impl Fuel {
    /// Metres a minute along a unit vector. A fire grows as an ellipse with its source at a focus.
    fn speed(&self, spell: &Spell, heading: [f64; 2]) -> f64 {
        let push = [self.push[0] + spell.push[0], self.push[1] + spell.push[1]];
        let along = (push[0] * heading[0] + push[1] * heading[1]) / (1.0 + length(push));
        self.rate * spell.dryness / (1.0 - along)
    }
}

pub(super) fn length([east, south]: [f64; 2]) -> f64 {
    (east * east + south * south).sqrt()
}

/// A straight line from the middle of a cell to that of one nearby. Cells are given as offsets in
/// an array of rows.
pub(super) struct Leap {
    pub to: isize,
    heading: [f64; 2],
    /// Each cell on the way, with the metres that lie in it.
    legs: Vec<(isize, f64)>,
    /// The pairs of cells between whose corners it slips.
    gates: Vec<[isize; 2]>,
}

impl Leap {
    /// One for each direction, for rows of `width` cells that measure `dx` by `dy`.
    pub fn all(width: usize, [dx, dy]: [f64; 2]) -> Vec<Self> {
        let is_shortest = |&(east, south): &(isize, isize)| {
            (2..=REACH).all(|factor| east % factor != 0 || south % factor != 0)
        };
        let leap = |(east, south): (isize, isize)| {
            let way = [east as f64 * dx, south as f64 * dy];
            let (across, down) = (east.signum(), south.signum() * width as isize);
            // In these parts of the way, every border between cells falls on a whole number.
            let (columns, rows) = (east.abs(), south.abs());
            let parts = 2 * columns.max(1) * rows.max(1);
            let is_border = |part: isize, cells: isize| 2 * part * cells % (2 * parts) == parts;
            let (mut legs, mut gates, mut cell, mut start) = (Vec::new(), Vec::new(), 0, 0);
            for part in 1..=parts {
                let (sideways, downward) = (is_border(part, columns), is_border(part, rows));
                if sideways || downward || part == parts {
                    legs.push((cell, length(way) * (part - start) as f64 / parts as f64));
                    gates.extend((sideways && downward).then_some([cell + across, cell + down]));
                    cell += isize::from(sideways) * across + isize::from(downward) * down;
                    start = part;
                }
            }
            Self { to: cell, heading: way.map(|metres| metres / length(way)), legs, gates }
        };
        let square =
            (-REACH..=REACH).flat_map(|south| (-REACH..=REACH).map(move |east| (east, south)));
        square.filter(is_shortest).map(leap).collect()
    }

    /// The minutes that it takes from a cell that catches fire at `start`, unless it never arrives.
    /// When the weather changes on the way, the rest goes at the new speed.
    pub fn minutes(
        &self,
        fuel: &[Fuel],
        from: usize,
        weather: &[Spell],
        start: f64,
    ) -> Option<f64> {
        let at = |offset: isize| &fuel[from.wrapping_add_signed(offset)];
        if self.legs.iter().any(|&(cell, _)| at(cell).rate == 0.0)
            || self.gates.iter().any(|gate| at(gate[0]).rate == 0.0 && at(gate[1]).rate == 0.0)
        {
            return None;
        }
        let (mut now, mut spell) =
            (start, weather.partition_point(|spell| spell.from <= start) - 1);
        for &(cell, mut metres) in &self.legs {
            loop {
                let speed = at(cell).speed(&weather[spell], self.heading);
                match weather.get(spell + 1) {
                    Some(next) if speed * (next.from - now) < metres => {
                        metres -= speed * (next.from - now);
                        (now, spell) = (next.from, spell + 1);
                    }
                    _ if speed == 0.0 => return None,
                    _ => break now += metres / speed,
                }
            }
        }
        Some(now - start)
    }
}
