//! As much of a model as a picture can show, and its Graphviz form.

use std::fmt::Write;

use supplyline_models::{Coupled, Inside, Ports, Terminal};

/// A coupled model with more components or couplings than these is drawn as one box.
const MOST_COMPONENTS: usize = 32;
const MOST_WIRES: usize = 128;
/// The deepest levels are closed until no more boxes than this are left.
const MOST_BOXES: usize = 200;

/// A box, with the boxes inside it unless it is atomic or closed.
pub struct Diagram {
    pub name: String,
    pub note: String,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    pub parts: Vec<Diagram>,
    pub wires: Vec<[Terminal; 2]>,
}

impl Diagram {
    pub fn of(name: &str, model: &Coupled) -> Self {
        let (mut levels, mut boxes, mut level) = (0, 0, vec![model]);
        while !level.is_empty() {
            let parts = level.iter().filter(|model| is_small(model)).flat_map(|it| it.contents());
            let parts: Vec<_> = parts.map(|(_, inside)| inside).collect();
            boxes += parts.len();
            if boxes > MOST_BOXES {
                break;
            }
            let coupled = |part| if let Inside::Coupled(model) = part { Some(model) } else { None };
            (levels, level) = (levels + 1, parts.into_iter().filter_map(coupled).collect());
        }
        Self::open(name, model, levels)
    }

    fn open(name: &str, model: &Coupled, levels: usize) -> Self {
        if levels == 0 || !is_small(model) {
            let note = format!("{} components", model.contents().len());
            return Self::closed(name, &note, model.ports());
        }
        let parts = model.contents().filter_map(|(name, inside)| match inside {
            Inside::Coupled(inner) => Some(Self::open(&name, inner, levels - 1)),
            Inside::Atomic(kind) => Some(Self::closed(&name, kind, model.ports_of(&name).ok()?)),
        });
        let (parts, wires) = (parts.collect(), model.wires().collect());
        Self { parts, wires, ..Self::closed(name, "", model.ports()) }
    }

    fn closed(name: &str, note: &str, ports: &Ports) -> Self {
        Self {
            name: name.into(),
            note: note.into(),
            inputs: ports.inputs().iter().map(|port| port.to_string()).collect(),
            outputs: ports.outputs().iter().map(|port| port.name.to_string()).collect(),
            parts: Vec::new(),
            wires: Vec::new(),
        }
    }

    /// The names of the ports at the two ends of a wire.
    pub fn ends(&self, [(from, output), (to, input)]: [Terminal; 2]) -> [&str; 2] {
        [
            &from.map_or(&self.inputs, |part| &self.parts[part].outputs)[output],
            &to.map_or(&self.outputs, |part| &self.parts[part].inputs)[input],
        ]
    }

    pub fn dot(&self) -> String {
        let mut text = "digraph {\n  rankdir=LR\n  node [shape=box]\n".to_owned();
        self.write_dot("m", 1, &mut text);
        text + "}\n"
    }

    /// Nodes are known by numbers, so that a name is only ever a label.
    fn write_dot(&self, id: &str, depth: usize, text: &mut String) {
        let (indent, name) = ("  ".repeat(depth), label(&self.name));
        if self.parts.is_empty() {
            let _ = writeln!(text, "{indent}{id} [label=\"{name}\\n{}\"]", label(&self.note));
            return;
        }
        let _ = writeln!(text, "{indent}subgraph cluster_{id} {{\n{indent}  label=\"{name}\"");
        for (side, ports) in [("in", &self.inputs), ("out", &self.outputs)] {
            for (index, port) in ports.iter().map(|port| label(port)).enumerate() {
                let _ =
                    writeln!(text, "{indent}  {id}_{side}{index} [label=\"{port}\", shape=cds]");
            }
        }
        for (index, part) in self.parts.iter().enumerate() {
            part.write_dot(&format!("{id}_{index}"), depth + 1, text);
        }
        let node = |(part, port): Terminal, own: &str, theirs: &str| match part {
            None => format!("{id}_{own}{port}"),
            Some(part) if self.parts[part].parts.is_empty() => format!("{id}_{part}"),
            Some(part) => format!("{id}_{part}_{theirs}{port}"),
        };
        for &wire in &self.wires {
            let (from, to) = (node(wire[0], "in", "out"), node(wire[1], "out", "in"));
            let [output, input] = self.ends(wire).map(label);
            let _ = writeln!(text, "{indent}  {from} -> {to} [label=\"{output} → {input}\"]");
        }
        let _ = writeln!(text, "{indent}}}");
    }
}

fn is_small(model: &Coupled) -> bool {
    model.contents().len() <= MOST_COMPONENTS && model.wires().len() <= MOST_WIRES
}

fn label(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}
