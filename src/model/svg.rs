//! A diagram as SVG.
//!
//! The parts of a model stand in a row. A wire to the next part crosses the gap, and any other runs
//! below the row. Each port has a lane of its own and each sender a track, so no wire crosses a box.

use std::fmt::Write;

use supplyline_models::Terminal;

use super::drawing::Diagram;

/// The width of a character, the distance between ports, and that between wires.
const LETTER: usize = 7;
const ROW: usize = 20;
const LANE: usize = 8;
/// Inputs and outputs lie half a row apart, so that wires across a gap do not overlap.
const FIRST_INPUT: usize = 60;
const FIRST_OUTPUT: usize = 50;
const TOP_OF_PARTS: usize = 30;

const HEAD: &str = r##"<style>
text{font:11.5px monospace;fill:#1c2733}.name{font-weight:bold}.note{fill:#5d6b78}.out{text-anchor:end}
rect{fill:#e6eef7;stroke:#36597d}rect.open{fill:#fff;stroke:#8a99a8}
path.wire{fill:none;stroke:#36597d;marker-end:url(#tip)}path.wire:hover{stroke:#c2410c;stroke-width:2}
</style>
<marker id="tip" markerUnits="userSpaceOnUse" markerWidth="7" markerHeight="6" refX="7" refY="3" orient="auto"><path d="M0 0L7 3L0 6" fill="#36597d"/></marker>
"##;

pub fn draw(diagram: &Diagram) -> String {
    let Picture { width, height, body } = Picture::of(diagram);
    let (width, height) = (width + 20, height + 20);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"-10 -10 {width} {height}\">\n{HEAD}{body}</svg>\n"
    )
}

struct Picture {
    width: usize,
    height: usize,
    body: String,
}

impl Picture {
    fn of(diagram: &Diagram) -> Self {
        let Diagram { name, note, inputs, outputs, parts, .. } = diagram;
        let (left, right) = (widest(inputs) + 10, widest(outputs) + 10);
        let inner = Self::row(diagram, left, right);
        let width = inner.width.max(widest(&[name, note]) + 16);
        let height = inner.height.max(FIRST_OUTPUT + ROW * inputs.len().max(outputs.len()));
        let (class, lift) = if parts.is_empty() { ("", 4) } else { (" class=\"open\"", -4) };
        let mut body = format!("<rect{class} width=\"{width}\" height=\"{height}\" rx=\"5\"/>\n");
        let mut write = |class: &str, x: usize, y: isize, text: &str| {
            let text = escape(text);
            let _ = writeln!(body, "<text class=\"{class}\" x=\"{x}\" y=\"{y}\">{text}</text>");
        };
        write("name", 8, 17, name);
        write("note", 8, 32, note);
        for (class, x, first, ports) in
            [("in", 5, FIRST_INPUT, inputs), ("out", width - 5, FIRST_OUTPUT, outputs)]
        {
            for (index, port) in ports.iter().enumerate() {
                write(class, x, (first + ROW * index) as isize + lift, port);
            }
        }
        Self { width, height, body: body + &inner.body }
    }

    /// The parts and their wires, between margins for the names of the model's own ports.
    fn row(diagram: &Diagram, left: usize, right: usize) -> Self {
        let Diagram { name, inputs, outputs, parts, wires, .. } = diagram;
        let (mut x, mut floor, mut body) = (left + LANE * inputs.len(), 0, String::new());
        let mut edges = Vec::new();
        for part in parts {
            let picture = Self::of(part);
            x += LANE * (part.inputs.len() + 2);
            let _ = write!(
                body,
                "<g transform=\"translate({x} {TOP_OF_PARTS})\">\n{}</g>\n",
                picture.body
            );
            edges.push((x, x + picture.width));
            x += picture.width + LANE * (part.outputs.len() + 1);
            floor = floor.max(TOP_OF_PARTS + picture.height);
        }
        let width = (x + LANE * (outputs.len() + 1) + right).max(widest(&[name]) + 16);
        // Each gives a port's place and its lane.
        let start = |(part, port): Terminal| match part.map(|part| edges[part].1) {
            Some(x) => (x, TOP_OF_PARTS + FIRST_OUTPUT + ROW * port, x + LANE * (port + 1)),
            None => (0, FIRST_INPUT + ROW * port, left + LANE * port),
        };
        let end = |(part, port): Terminal| match part.map(|part| edges[part].0) {
            Some(x) => (x, TOP_OF_PARTS + FIRST_INPUT + ROW * port, x - LANE * (port + 2)),
            None => (width, FIRST_OUTPUT + ROW * port, width - right - LANE * port),
        };
        let mut tracks = indexmap::IndexSet::new();
        for &wire @ [from, to] in wires {
            let ((x, y, lane), (to_x, to_y, to_lane)) = (start(from), end(to));
            let detour = match from.0.map_or(0, |part| part + 1) == to.0.unwrap_or(parts.len()) {
                true => String::new(),
                false => format!("V{}H{to_lane}", floor + LANE * (tracks.insert_full(from).0 + 2)),
            };
            let [output, input] = diagram.ends(wire).map(escape);
            let _ = writeln!(
                body,
                "<path class=\"wire\" d=\"M{x} {y}H{lane}{detour}V{to_y}H{to_x}\"><title>{output} → {input}</title></path>"
            );
        }
        Self { width, height: floor + LANE * (tracks.len() + 3), body }
    }
}

fn widest(texts: &[impl AsRef<str>]) -> usize {
    LETTER * texts.iter().map(|text| text.as_ref().chars().count()).max().unwrap_or(0)
}

fn escape(text: &str) -> String {
    let is_forbidden =
        |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
    let text = text.replace(is_forbidden, "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
