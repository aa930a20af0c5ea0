mod choosing;
mod levels;
mod reading;

use super::{Family, Structure};

/// A buffer before a processor, after the dissertation's first example.
const PEL: &str = r#"
root = "pel"

[entities.pel]
variables = { inputs = ["in"], outputs = ["out"] }

[entities.pel.aspects.parts]
entities = ["buffer", "processor"]
couplings = ["in -> buffer.in", "buffer.out -> processor.in", "processor.out -> out"]

[entities.buffer]
variables = { limits = { jobs = 5, age = 9 } }
specializations.order = ["fifo", "lifo"]

[entities.fifo]

[entities.lifo]
variables = { newest = true, limits = { jobs = 2 } }
choices.depth = [1, 2]
excludes = ["speed = 1"]

[entities.processor]
choices.speed = [1, 2.5]
"#;

fn parse(text: &str) -> Structure {
    Structure::parse(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn family(text: &str) -> Family {
    Family::new(parse(text)).unwrap()
}

#[track_caller]
fn says<T>(result: Result<T, super::StructureError>, words: &str) {
    let error = result.err().expect("an error").to_string();
    assert!(error.contains(words), "{error}");
}

fn stream(seed: u64) -> crate::Stream {
    crate::Seed { seed, replication: 0 }.stream(&["structure"])
}
