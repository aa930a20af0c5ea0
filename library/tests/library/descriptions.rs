//! Model files: what they may include, and what is said when they are wrong.

use supplyline_models::{Files, Record};

use crate::trial::{build, flat};

#[test]
fn an_error_names_the_component_the_key_and_what_was_meant() {
    let nested = |keys: &str| format!("[components.a.components.b]\n{keys}");
    let wired = |wire: &str| {
        format!(
            "couplings = ['{wire}']\ncomponents.queue.kind = 'buffer'\ncomponents.p.kind = 'processor'"
        )
    };
    let cells = |keys: &str| format!("kind = 'cellular'\nmember.kind = 'buffer'\n{keys}");
    for (text, said) in [
        (
            nested("kind = 'bufer'"),
            "main.toml: `a/b`: there is no kind `bufer`; did you mean `buffer`?",
        ),
        (
            nested("kind = 'buffer'\ncapacty = 1"),
            "`a/b`: there is no key `capacty`; did you mean `capacity`?",
        ),
        (nested("kind = 'buffer'\ncapacity = -1"), "`capacity`: expected a whole number from 0"),
        (nested("kind = 'buffer'\ndiscipline = 'FIFO'"), "did you mean `fifo`?"),
        (nested("kind = 'generator'"), "the key `interval` is missing"),
        (nested("kind = 'generator'\ninterval = 'exponental(2)'"), "did you mean `exponential`?"),
        (nested("kind = 'generator'\ninterval = 'uniform(3, 1)'"), "in rising order"),
        (nested("kind = 'generator'\ninterval = 0"), "needs a `limit`"),
        (nested("kind = 'processor'\nspeed = nan"), "`components.a.components.b.speed` is NaN"),
        (nested("kind = "), "line 2"),
        (nested("speed = 1"), "it needs a `kind`"),
        ("components.'a.b'.kind = 'buffer'".into(), "cannot be a name"),
        (wired("qeue.out -> p.in"), "did you mean `queue`?"),
        (wired("queue.otu -> p.in"), "did you mean `out`?"),
        (wired("p.in -> queue.in"), "cannot start a coupling"),
        (wired("queue.out p.in"), "must read"),
        (cells("size = [100000, 100000]"), "more than"),
        (cells("size = [2, 0]"), "at least one cell"),
        (cells("size = [2, 2]\nneighbours = [[1]]"), "needs 2 coordinates"),
        (cells("size = [2, 'x']"), "`size[1]`"),
        ("kind = 'hypercube'\ndimension = 99\nmember.kind = 'buffer'".into(), "more than"),
        ("file = 'main.toml'".into(), "it includes itself"),
        ("file = 'other.toml'".into(), "cannot read other.toml"),
    ] {
        let error = flat(&text).unwrap_err().to_string();
        assert!(error.contains(said), "{text}\n{error}");
    }
}

#[test]
fn an_inclusion_starts_beside_its_own_file_and_is_kept() {
    let files = Files::new()
        .with("main.toml", "components = { x.file = 'parts/pair.toml', y.file = './leaf.toml' }")
        .with("parts/pair.toml", "run.end = 1\ncomponents.z.file = '../leaf.toml'")
        .with("leaf.toml", "kind = 'buffer'");
    let flat = build(&Record::of(&files).read().unwrap()).unwrap();
    assert_eq!(flat.ranks().map(|rank| flat.name(rank)).collect::<Vec<_>>(), ["x/z", "y"]);
}

#[test]
fn nesting_is_bounded() {
    let level = |files: Files, n: u32| files.with(&format!("{n}"), format!("file = '{}'", n + 1));
    let files = (0..100).fold(Files::new().with("main.toml", "file = '0'"), level);
    assert!(build(&files).unwrap_err().to_string().contains("more than 64 levels"));
}

#[test]
fn a_file_from_windows_is_read() {
    let wide = "\u{feff}components.'café'.kind = 'buffer'\r\n".encode_utf16();
    let bytes: Vec<u8> = wide.flat_map(u16::to_le_bytes).collect();
    assert!(build(&Files::new().with("main.toml", bytes)).unwrap().find("café").is_some());
}
