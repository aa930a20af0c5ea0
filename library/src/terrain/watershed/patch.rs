//! A patch of cells that take rain, soak it up and pass it downhill.
//!
//! Water is counted in whole nanometres of depth over one cell. Floating point decides only how many
//! of them move, so none is made or lost.

use serde::{Deserialize, Serialize};
use supplyline_models::{
    Atomic, Bag, OutPort, Outbox, Output, Parameters, Ports, Record, Span, Time,
};

use crate::Value;

/// About how many cells are stepped in the time of one plain transition.
const CELLS_TO_A_TRANSITION: u64 = 8;

/// Rain from one time until the next shower, in nanometres a tick.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Shower {
    pub from: Time,
    pub rate: f64,
    /// What has fallen before it.
    pub before: f64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Surface {
    /// In a step, `conveyance * depth^(5/3)` leaves. `root` is the cube root of the last depth.
    Slope { conveyance: f64, root: f64 },
    /// The bed of a hollow, which hands all its water to the cell that keeps the pond.
    Bed,
    /// Keeps the water of a whole hollow, and loses `seepage` in a step when that is full.
    Pond { capacity: i64, seepage: f64 },
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Cell {
    /// Its number in the whole grid.
    pub number: u32,
    /// Where its water goes: a later cell or, past the cells, an exit.
    pub to: u32,
    pub surface: Surface,
    /// What saturated soil takes in a step.
    pub conductivity: f64,
    pub soaked: i64,
    /// The most that has left in a step.
    pub peak: i64,
}

impl Cell {
    /// What the soil can take in a step: Green and Ampt's rate, at the middle of the step.
    #[inline]
    fn thirst(&self, suction: f64) -> i64 {
        let (rate, soaked) = (self.conductivity, self.soaked as f64);
        let lead = soaked - 0.5 * rate;
        ((lead * lead + 2.0 * rate * (soaked + suction)).sqrt() - lead + 0.5) as i64
    }

    /// Takes what soaks in and what runs off out of `water`, and returns the latter.
    #[inline]
    fn step(&mut self, water: &mut i64, suction: f64) -> i64 {
        let soaks = match self.surface {
            Surface::Bed => 0,
            // In a bowl, the wet area grows as the square root of the volume.
            Surface::Pond { capacity, seepage } => {
                (seepage * (*water as f64 / capacity as f64).min(1.0).sqrt()).ceil() as i64
            }
            Surface::Slope { .. } => self.thirst(suction),
        };
        if soaks >= *water {
            self.soaked += std::mem::take(water);
            return 0;
        }
        let left = *water - soaks;
        let leaves = match &mut self.surface {
            Surface::Bed => left,
            Surface::Pond { capacity, .. } => left - *capacity,
            Surface::Slope { conveyance, root } => runoff(left as f64, *conveyance, root) as i64,
        };
        let leaves = if leaves < 0 {
            0
        } else if leaves > left {
            left
        } else {
            leaves
        };
        self.soaked += soaks;
        self.peak = if leaves > self.peak { leaves } else { self.peak };
        *water = left - leaves;
        leaves
    }
}

/// Solves `depth + conveyance * depth^(5/3) = water`, and returns the second term. This backward step
/// is stable at any speed of flow. In the cube root of the depth it is a polynomial, for which one
/// round of Newton's method from the last root is nearly always enough.
#[inline]
fn runoff(water: f64, conveyance: f64, root: &mut f64) -> f64 {
    loop {
        let square = *root * *root;
        let flow = conveyance * square * square;
        let change = (water - (square + flow) * *root) / (3.0 * square + 5.0 * flow);
        if change > *root {
            // Start again from above, whence the method cannot overshoot.
            *root = libm::cbrt(water);
        } else if change.abs() > 0.02 * *root {
            *root += change;
        } else {
            let leaves = flow * (*root + 5.0 * change);
            *root += change;
            return leaves + 0.5;
        }
    }
}

/// Where water leaves a patch: for one port, and there for one of the receiver's cells.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Exit {
    pub port: OutPort,
    pub cell: u32,
}

/// Steps its cells from the highest to the lowest, and posts what leaves them for the start of the
/// next step. While it is dry and no rain falls, it has no events.
#[derive(Serialize, Deserialize)]
pub(super) struct Patch {
    pub cells: Vec<Cell>,
    /// In order of port.
    pub exits: Vec<Exit>,
    /// What stands on each cell, and then what passed each exit in the last step.
    pub water: Vec<i64>,
    pub rain: Vec<Shower>,
    pub suction: f64,
    pub step: Span,
    /// About how many steps it is wet for.
    pub steps: u64,
    pub now: Time,
    pub sending: bool,
    /// The start of its next step, unless water comes sooner.
    pub next: Time,
    /// The rain so far on each cell.
    pub fallen: i64,
}

/// The state of a patch at the end of a run.
#[derive(Serialize, Deserialize)]
pub(super) struct Soaking {
    /// Each cell, with the water on it.
    pub cells: Vec<(Cell, i64)>,
    pub fallen: i64,
    pub in_the_post: i64,
}

impl Patch {
    /// The start of the first step with rain, from one that starts at `from`.
    pub fn next_rain(&self, from: Time) -> Time {
        let current = self.rain.partition_point(|shower| shower.from <= from) - 1;
        let wet = self.rain[current..].iter().find(|shower| shower.rate > 0.0);
        wet.map_or(Time::NEVER, |wet| from.max(Time(wet.from.0 - wet.from.0 % self.step.0)))
    }

    fn flow(&mut self) {
        let end = self.now + self.step;
        let shower = self.rain[self.rain.partition_point(|shower| shower.from <= end) - 1];
        let fallen = (shower.before + shower.rate * (end - shower.from).0 as f64).round() as i64;
        let rain = fallen - std::mem::replace(&mut self.fallen, fallen);

        let (cells, water, mut standing) = (&mut self.cells[..], &mut self.water[..], 0);
        water[cells.len()..].fill(0);
        for (at, cell) in cells.iter_mut().enumerate() {
            water[at] += rain;
            if water[at] > 0 {
                let leaves = cell.step(&mut water[at], self.suction);
                water[cell.to as usize] += leaves;
                standing |= water[at];
            }
        }
        self.sending = water[cells.len()..].iter().any(|&water| water > 0);
        self.next = if standing > 0 { end } else { self.next_rain(end) };
    }

    fn receive(&mut self, inbox: Bag<Value>) {
        for (_, message) in inbox.iter() {
            for (cell, water) in parcels(message) {
                self.water[cell] += water;
            }
        }
        self.flow();
    }
}

/// The cells and amounts in a message, which lists them in turn.
pub(super) fn parcels(message: &Value) -> impl Iterator<Item = (usize, i64)> {
    let list = if let Value::List(list) = message { &list[..] } else { &[] };
    list.chunks_exact(2).filter_map(|pair| match *pair {
        [Value::Number(cell), Value::Number(water)] => Some((cell as usize, water as i64)),
        _ => None,
    })
}

impl Parameters for Patch {
    const KIND: &str = "watershed-patch";

    fn ports(&self) -> Ports {
        let ports = self.exits.last().map_or(0, |exit| exit.port.0 + 1);
        let output =
            |port| Output::new(format!("to-{port}")).delayed(self.step).carrying(self.steps);
        (0..ports).map(output).fold(Ports::new().input("in"), Ports::output)
    }

    fn load(&self) -> u64 {
        self.steps.saturating_mul(2 + self.cells.len() as u64 / CELLS_TO_A_TRANSITION)
    }
}

impl Atomic<Value> for Patch {
    fn time_advance(&self) -> Span {
        if self.sending { Span::ZERO } else { self.next - self.now }
    }

    fn output(&self, outbox: &mut Outbox<Value>) {
        if !self.sending {
            return;
        }
        let mut passed = self.water[self.cells.len()..].iter();
        for exits in self.exits.chunk_by(|a, b| a.port == b.port) {
            let mut list = Vec::with_capacity(2 * exits.len());
            for (exit, &water) in exits.iter().zip(&mut passed).filter(|(_, water)| **water > 0) {
                list.extend([Value::Number(exit.cell.into()), Value::Number(water as f64)]);
            }
            if !list.is_empty() {
                outbox.send_after(exits[0].port, self.step, Value::List(list.into()));
            }
        }
    }

    fn internal(&mut self) {
        if !std::mem::take(&mut self.sending) {
            self.now = self.next;
            self.flow();
        }
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<Value>) {
        self.now += elapsed;
        self.receive(inbox);
    }

    /// Mail comes at the opening of an instant, so never while the patch is sending.
    fn confluent(&mut self, inbox: Bag<Value>) {
        self.now = self.next;
        self.receive(inbox);
    }

    fn results(&self, elapsed: Span) -> Option<Record> {
        let posted = self.water[self.cells.len()..].iter().sum();
        Some(Record::of(&Soaking {
            cells: self.cells.iter().copied().zip(self.water.iter().copied()).collect(),
            fallen: self.fallen,
            in_the_post: if elapsed <= self.step { posted } else { 0 },
        }))
    }
}
