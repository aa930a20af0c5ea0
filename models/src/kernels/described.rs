//! The kernel models as kinds that a description can name.

use serde::Deserialize;
use serde_json::Value;

use super::{Kernel, Lattice, Member, Outside, moore, von_neumann};
use crate::workshop::check_name;
use crate::{Coupled, Message, ModelBase, ModelError, Workshop, hint, read_parameters};

/// The number of cells that share a corner triples with each dimension.
const MOST_MOORE_DIMENSIONS: usize = 7;

macro_rules! kind {
    ($name:ident, $about:literal { $($(#[$rule:meta])* $key:ident: $type:ty),* }) => {
        #[derive(Deserialize)]
        struct $name {
            $($(#[$rule])* $key: $type,)*
            member: Value,
            #[serde(default)]
            links: Vec<String>,
            #[serde(default)]
            inputs: Vec<String>,
            #[serde(default)]
            outputs: Vec<String>,
            #[serde(default)]
            outside: Outside,
        }

        impl $name {
            const ABOUT: &str = concat!($about, "
                member: a description, in which \"$index\", \"$position\" and \"$count\" are replaced
                links: the members' ports to couple, such as \"out -> in\" or \"out$link -> in$back\"
                inputs, outputs: its own ports, named as the members' or renamed by \"from -> to\"
                outside: whether those reach every member (broadcast, the default), the first (origin), or the first for inputs only (origin-in)");

            fn build(&self, workshop: &Workshop, kernel: Kernel) -> Result<Coupled, ModelError> {
                let ports = [&self.links, &self.inputs, &self.outputs];
                build(workshop, kernel.outside(self.outside), ports, &self.member)
            }
        }
    };
}

kind!(Broadcast, "Members that are each linked to every other.
    count: how many" { count: u32 });
kind!(Hypercube, "Members that are linked if their indices differ in one bit.
    dimension: there are 2 to this power" { dimension: u32 });
kind!(Cellular, "Cells that are linked to their neighbours.
    size: the number of cells along each dimension
    neighbours: von-neumann (the default), moore, or a list of offsets
    wrap: whether opposite faces touch (false)" {
    size: Vec<u32>,
    neighbours: Option<Value>,
    #[serde(default)]
    wrap: bool
});

impl<M: Message> ModelBase<M> {
    /// Lets users name the kinds `broadcast`, `hypercube`, `cellular` and `growing`.
    pub fn compose_kernels(&mut self) -> &mut Self {
        self.compose("broadcast", Broadcast::ABOUT, |workshop, name, parameters| {
            let given: Broadcast = read_parameters(name, parameters)?;
            given.build(workshop, Kernel::broadcast(given.count))
        })
        .compose("hypercube", Hypercube::ABOUT, |workshop, name, parameters| {
            let given: Hypercube = read_parameters(name, parameters)?;
            given.build(workshop, Kernel::hypercube(given.dimension))
        })
        .compose("growing", GROWING, growing)
        .compose("cellular", Cellular::ABOUT, |workshop, name, parameters| {
            let given: Cellular = read_parameters(name, parameters)?;
            let lattice = Lattice::new(given.size.clone(), given.offsets()?, given.wrap)?;
            given.build(workshop, Kernel::cellular(lattice))
        })
    }
}

const GROWING: &str = "Cells without bounds, each created when mail first reaches its place.
    member: the description of a cell
    neighbours: a list of offsets, such as [[0, 1], [1, 0]]
    links: the cells' ports to couple, such as \"out -> in\" or \"out$link -> in\"
    ports: those of a cell; inputs go to the origin, and every cell feeds the outputs";

fn growing(workshop: &Workshop, name: &str, parameters: &Value) -> Result<Coupled, ModelError> {
    #[derive(Deserialize)]
    struct Growing {
        member: Value,
        neighbours: Vec<Vec<i64>>,
        links: Vec<String>,
    }
    let Growing { member, neighbours, links } = read_parameters(name, parameters)?;
    let spell =
        |number: usize| links.iter().map(move |link| link.replace("$link", &number.to_string()));
    let spelt: Vec<_> = (0..)
        .zip(&neighbours)
        .flat_map(|(number, offset)| spell(number).map(move |link| (link, offset)))
        .collect();
    let feeds = spelt.iter().map(|(link, offset)| {
        let (from, to) = link.split_once("->").unwrap_or((link, link));
        (from.trim(), &offset[..], to.trim())
    });
    Coupled::growing(
        workshop.part("member", &member)?,
        neighbours.first().map_or(1, Vec::len),
        &feeds.collect::<Vec<_>>(),
    )
}

impl Cellular {
    fn offsets(&self) -> Result<Vec<Vec<i32>>, ModelError> {
        let dimensions = self.size.len();
        let name = match &self.neighbours {
            None => "von-neumann",
            Some(Value::String(name)) => name,
            Some(list) => {
                return Vec::deserialize(list).map_err(|_| {
                    let example = "offsets such as [[0, 1], [1, 0]]";
                    ModelError::Invalid(format!("`neighbours` must be {example}, not {list}"))
                });
            }
        };
        match name {
            "von-neumann" => Ok(von_neumann(dimensions)),
            "moore" if dimensions <= MOST_MOORE_DIMENSIONS => Ok(moore(dimensions)),
            "moore" => Err(ModelError::TooLarge {
                what: "dimensions with Moore neighbours",
                limit: MOST_MOORE_DIMENSIONS,
            }),
            _ => Err(ModelError::Invalid(format!(
                "`neighbours`: there is no choice `{name}`{}",
                hint(name, ["von-neumann", "moore"])
            ))),
        }
    }
}

fn build(
    workshop: &Workshop,
    mut kernel: Kernel,
    ports: [&Vec<String>; 3],
    description: &Value,
) -> Result<Coupled, ModelError> {
    for (pairs, add) in ports.into_iter().zip([Kernel::link, Kernel::input, Kernel::output]) {
        for pair in pairs {
            let (from, to) = pair.split_once("->").unwrap_or((pair, pair));
            check_name(from.trim()).and(check_name(to.trim()))?;
            kernel = add(kernel, from.trim(), to.trim());
        }
    }
    kernel.build(|model, member| {
        let mut description = description.clone();
        fill_in(&mut description, member, "$");
        workshop.place(model, &member.name, &description)
    })
}

/// Inside a member's own `member`, one `$` is the inner kernel's, so ours takes one more.
fn fill_in(value: &mut Value, member: &Member, mark: &str) {
    match value {
        Value::String(text) => match text.strip_prefix(mark) {
            Some("index") => *value = member.index.into(),
            Some("position") => *value = member.position.clone().into(),
            Some("count") => *value = member.count.into(),
            _ => {}
        },
        Value::Array(items) => items.iter_mut().for_each(|item| fill_in(item, member, mark)),
        Value::Object(table) => {
            let is_kernel = table.get("kind").is_some_and(Value::is_string);
            for (key, value) in table {
                match is_kernel && key == "member" {
                    true => fill_in(value, member, &format!("{mark}$")),
                    false => fill_in(value, member, mark),
                }
            }
        }
        _ => {}
    }
}
