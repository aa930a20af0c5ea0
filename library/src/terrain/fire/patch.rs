//! A patch of cells that catch fire in order of time.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use supplyline_models::{
    Atomic, Bag, OutPort, Outbox, Output, Parameters, Ports, Record, Span, Time,
};

use super::spread::{Fuel, Leap, REACH, Spell};
use crate::terrain::minutes;
use crate::{Value, span};

/// A cell of a patch, or of the margin around it that its fire can reach.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Site {
    /// Its number in the whole grid.
    pub cell: u32,
    /// The port towards its patch, if it lies in the margin.
    pub port: Option<OutPort>,
    /// The earliest time so far at which fire reaches it.
    pub arrival: Time,
}

/// Wakes when its next cell catches fire, and works out when that fire reaches each cell nearby.
/// Other patches hear of it by mail that is dated for the arrival.
#[derive(Serialize, Deserialize)]
pub(super) struct Patch {
    /// The patch and its margin, row by row, as is `fuel`.
    pub sites: Vec<Site>,
    pub fuel: Vec<Fuel>,
    pub width: usize,
    /// The width of the whole grid.
    pub columns: usize,
    pub cell_size: [f64; 2],
    pub weather: Vec<Spell>,
    pub neighbours: u32,
    pub least_delay: Span,
    pub now: Time,
    /// The sites that fire is on its way to.
    pub front: BTreeSet<(Time, usize)>,
    /// The sites in the margin whose arrival is yet to be sent.
    pub unsent: Vec<usize>,
    /// How many cells have caught fire and are yet to be announced.
    pub caught: u32,
    #[serde(skip)]
    pub leaps: Option<Vec<Leap>>,
}

/// When each cell that burned caught fire, and the cells that cannot burn.
#[derive(Serialize, Deserialize)]
pub(super) struct Scar {
    pub burned: Vec<(u32, Time)>,
    pub barriers: Vec<u32>,
}

impl Patch {
    const BURNED: OutPort = OutPort(0);

    /// Lets fire reach a site, unless it gets there sooner by another way.
    pub fn reach(&mut self, at: usize, arrival: Time) {
        let site = &mut self.sites[at];
        if arrival < site.arrival {
            if site.port.is_some() {
                self.unsent.push(at);
            } else {
                self.front.remove(&(site.arrival, at));
                self.front.insert((arrival, at));
            }
            site.arrival = arrival;
        }
    }

    /// Where one of its own cells is among the sites.
    pub fn site(&self, cell: u32) -> Option<usize> {
        let margin = REACH as usize * (self.width + 1);
        let (past, columns) = (cell.checked_sub(self.sites[margin].cell)? as usize, self.columns);
        Some(margin + past / columns * self.width + past % columns)
    }

    fn burn(&mut self) {
        let leaps = self.leaps.take().unwrap_or_else(|| Leap::all(self.width, self.cell_size));
        let start = minutes(self.now);
        while let Some(&(_, from)) = self.front.first().filter(|&&(time, _)| time == self.now) {
            self.front.pop_first();
            self.caught += 1;
            for leap in &leaps {
                let to = from.wrapping_add_signed(leap.to);
                if self.sites[to].arrival > self.now
                    && let Some(minutes) = leap.minutes(&self.fuel, from, &self.weather, start)
                {
                    self.reach(to, self.now + span(minutes).max(self.least_delay));
                }
            }
        }
        self.leaps = Some(leaps);
    }
}

impl Parameters for Patch {
    const KIND: &str = "fire-patch";

    fn ports(&self) -> Ports {
        let output = |port| {
            let output = Output::new(format!("to-{port}")).delayed(self.least_delay);
            output.carrying(4 * self.width as u64)
        };
        (1..=self.neighbours)
            .map(output)
            .fold(Ports::new().input("in").output("burned"), Ports::output)
    }

    fn load(&self) -> u64 {
        // Working out a cell's leaps costs about as much as ten plain transitions.
        10 * self.sites.iter().filter(|site| site.port.is_none()).count() as u64
    }
}

impl Atomic<Value> for Patch {
    fn time_advance(&self) -> Span {
        match self.front.first() {
            _ if self.caught > 0 => Span::ZERO,
            Some(&(time, _)) => time - self.now,
            None => Span::NEVER,
        }
    }

    fn output(&self, outbox: &mut Outbox<Value>) {
        for site in self.unsent.iter().map(|&at| self.sites[at]) {
            if let Some(port) = site.port {
                outbox.send_after(port, site.arrival - self.now, Value::Number(site.cell.into()));
            }
        }
        if self.caught > 0 {
            let hectares = f64::from(self.caught) * self.cell_size[0] * self.cell_size[1] / 1e4;
            outbox.send(Self::BURNED, Value::Number(hectares));
        }
    }

    fn internal(&mut self) {
        self.now += self.time_advance();
        self.unsent.clear();
        self.caught = 0;
        self.burn();
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<Value>) {
        self.now += elapsed;
        for (_, message) in inbox.iter() {
            if let &Value::Number(cell) = message
                && let Some(at) = self.site(cell as u32)
            {
                self.reach(at, self.now);
            }
        }
        self.burn();
    }

    fn results(&self, _elapsed: Span) -> Option<Record> {
        let mut scar = Scar { burned: Vec::new(), barriers: Vec::new() };
        for (at, site) in self.sites.iter().enumerate().filter(|(_, site)| site.port.is_none()) {
            if self.fuel[at].rate == 0.0 {
                scar.barriers.push(site.cell);
            } else if site.arrival <= self.now && !self.front.contains(&(site.arrival, at)) {
                scar.burned.push((site.cell, site.arrival));
            }
        }
        Some(Record::of(&scar))
    }
}
