//! Kernel models: many members of one sort, coupled by a rule instead of one by one.
//!
//! A member's *links* are numbered from 0. In the name of a [linked](Kernel::link) port, `$link`
//! stands for the sender's number for the link, and `$back` for the receiver's number for the way
//! back.

mod described;
mod lattice;
mod region;

use serde::{Deserialize, Serialize};

pub use lattice::{Lattice, cell_name, cell_position, moore, von_neumann};
pub use region::Region;

use crate::workshop::{MOST_COMPONENTS, explain};
use crate::{Coupled, ModelError, Ports};

const MOST_LINKS: usize = 1 << 26;

/// Which members are coupled to a kernel model's own ports.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Outside {
    /// All of them.
    #[default]
    Broadcast,
    /// Only the one whose index is 0.
    Origin,
    /// Inputs reach only that one, and outputs leave from all.
    OriginIn,
}

/// The member that a kernel model asks for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Member {
    /// The name under which it must be added. Names sort as indices do.
    pub name: String,
    /// Its number, from 0.
    pub index: u32,
    /// A cell's coordinates, a hypercube node's bits from the lowest, or else the index alone.
    pub position: Vec<u32>,
    /// How many members there are.
    pub count: u32,
}

#[derive(Clone, Debug)]
enum Topology {
    Broadcast(u32),
    Hypercube(u32),
    Cellular(Lattice),
}

/// One member's way to another.
struct Link {
    number: usize,
    to: u32,
    back: Option<usize>,
}

/// The rule by which the members of a kernel model are coupled.
#[derive(Clone, Debug)]
pub struct Kernel {
    topology: Topology,
    outside: Outside,
    links: Vec<(String, String)>,
    inputs: Vec<(String, String)>,
    outputs: Vec<(String, String)>,
}

impl Kernel {
    /// Each member is linked to every other. A link's number is its receiver's index.
    pub fn broadcast(count: u32) -> Self {
        Self::of(Topology::Broadcast(count))
    }

    /// Link `k` of each of the `2^dimension` members leads to the index that differs in bit `k`.
    pub fn hypercube(dimension: u32) -> Self {
        Self::of(Topology::Hypercube(dimension))
    }

    /// Link `k` of each cell leads to its `k`th neighbour.
    pub fn cellular(lattice: Lattice) -> Self {
        Self::of(Topology::Cellular(lattice))
    }

    fn of(topology: Topology) -> Self {
        let (links, inputs, outputs) = Default::default();
        Self { topology, outside: Outside::default(), links, inputs, outputs }
    }

    /// Couples this output of each member to this input of those that it is linked to.
    pub fn link(mut self, from: &str, to: &str) -> Self {
        self.links.push((from.into(), to.into()));
        self
    }

    /// Gives the model an input, coupled to an input of its members.
    pub fn input(mut self, own: &str, members: &str) -> Self {
        self.inputs.push((own.into(), members.into()));
        self
    }

    /// Gives the model an output, to which an output of its members is coupled.
    pub fn output(mut self, members: &str, own: &str) -> Self {
        self.outputs.push((members.into(), own.into()));
        self
    }

    /// Says which members the model's own ports reach.
    pub fn outside(self, outside: Outside) -> Self {
        Self { outside, ..self }
    }

    /// Makes the model. `add` must add one component, under the member's name.
    pub fn build(
        &self,
        mut add: impl FnMut(&mut Coupled, &Member) -> Result<(), ModelError>,
    ) -> Result<Coupled, ModelError> {
        let (count, mut model) = (self.count()?, Coupled::new(self.ports()));
        let mut names = Vec::with_capacity(count as usize);
        for index in 0..count {
            let member = self.member(index, count);
            add(&mut model, &member)?;
            names.push(member.name);
        }
        let reached = if self.outside == Outside::Origin { &names[..1] } else { &names };
        for (index, name) in reached.iter().enumerate() {
            let hears = index == 0 || self.outside == Outside::Broadcast;
            for (own, port) in self.inputs.iter().filter(|_| hears) {
                let coupled = model.couple(own.as_str(), (name, port));
                coupled.map_err(|error| explain(&model, &format!("{own} -> {port}"), error))?;
            }
            for (port, own) in &self.outputs {
                let coupled = model.couple((name, port), own.as_str());
                coupled.map_err(|error| explain(&model, &format!("{port} -> {own}"), error))?;
            }
        }
        for index in (0..count).filter(|_| !self.links.is_empty()) {
            for (from, receiver, to) in self.couplings(index)? {
                let (sender, receiver) = (&names[index as usize], &names[receiver as usize]);
                let coupled = model.couple((sender, &from), (receiver, &to));
                coupled.map_err(|error| explain(&model, &format!("{from} -> {to}"), error))?;
            }
        }
        Ok(model)
    }

    fn count(&self) -> Result<u32, ModelError> {
        let (count, degree) = match &self.topology {
            &Topology::Broadcast(count) => (count as usize, count as usize),
            &Topology::Hypercube(bits) => (2_usize.saturating_pow(bits), bits as usize),
            Topology::Cellular(lattice) => (lattice.count() as usize, lattice.neighbours().len()),
        };
        if count == 0 {
            Err(ModelError::Invalid("a kernel model needs at least one member".into()))
        } else if count > MOST_COMPONENTS {
            Err(ModelError::TooLarge { what: "components", limit: MOST_COMPONENTS })
        } else if (count * degree).saturating_mul(self.links.len()) > MOST_LINKS {
            Err(ModelError::TooLarge { what: "links", limit: MOST_LINKS })
        } else {
            Ok(count as u32)
        }
    }

    fn ports(&self) -> Ports {
        let mut ports = Ports::new();
        for (own, _) in &self.inputs {
            if !ports.inputs().iter().any(|known| known == own) {
                ports = ports.input(own.clone());
            }
        }
        for (_, own) in &self.outputs {
            if !ports.outputs().iter().any(|known| known.name == *own) {
                ports = ports.output(own.clone());
            }
        }
        ports
    }

    fn member(&self, index: u32, count: u32) -> Member {
        let position = match &self.topology {
            Topology::Broadcast(_) => vec![index],
            &Topology::Hypercube(bits) => (0..bits).map(|bit| (index >> bit) & 1).collect(),
            Topology::Cellular(lattice) => lattice.position(index),
        };
        let name = match &self.topology {
            Topology::Cellular(lattice) => cell_name(&position, lattice.size()),
            _ => cell_name(&[index], &[count]),
        };
        Member { name, index, position, count }
    }

    fn links_of(&self, index: u32) -> Vec<Link> {
        match &self.topology {
            &Topology::Broadcast(count) => (0..count)
                .map(|to| Link { number: to as usize, to, back: Some(index as usize) })
                .collect(),
            &Topology::Hypercube(bits) => (0..bits as usize)
                .map(|bit| Link { number: bit, to: index ^ (1 << bit), back: Some(bit) })
                .collect(),
            Topology::Cellular(lattice) => lattice
                .around(index)
                .map(|(number, to)| Link { number, to, back: lattice.opposite(number) })
                .collect(),
        }
    }

    /// One member's output, its receiver and the receiver's input, for each coupling.
    fn couplings(&self, index: u32) -> Result<Vec<(String, u32, String)>, ModelError> {
        let mut couplings = Vec::new();
        for link in self.links_of(index).iter().filter(|link| link.to != index) {
            for (from, to) in &self.links {
                couplings.push((link.spell(from)?, link.to, link.spell(to)?));
            }
        }
        // On a small torus, two links may lead to the same cell.
        couplings.sort_unstable();
        couplings.dedup();
        Ok(couplings)
    }
}

impl Link {
    fn spell(&self, port: &str) -> Result<String, ModelError> {
        if !port.contains('$') {
            return Ok(port.into());
        }
        let port = port.replace("$link", &self.number.to_string());
        match self.back {
            Some(back) => Ok(port.replace("$back", &back.to_string())),
            None if port.contains("$back") => Err(ModelError::Invalid(format!(
                "`$back` has no value, since neighbour {} has no opposite",
                self.number
            ))),
            None => Ok(port),
        }
    }
}
