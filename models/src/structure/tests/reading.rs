use super::{PEL, parse, says};
use crate::Files;
use crate::structure::{Family, Mode, Structure, StructureBase};

fn entities(lines: &str) -> String {
    format!("root = 'a'\n[entities]\n{}", lines.replace("; ", "\n"))
}

#[test]
fn a_broken_axiom_is_named_with_its_node() {
    for (lines, node, axiom) in [
        ("a.entities = ['b']", "a", "alternating mode"),
        ("a.aspects.x = { entities = [], aspects.y.entities = [] }", "y", "alternating mode"),
        ("a.aspects.x.entities = ['s']; a.specializations.s = ['b']", "s", "alternating mode"),
        ("a.aspects.x.entities = ['b']; b.aspects.x.entities = ['c']", "x", "uniformity"),
        ("[entities.a]; [entities.a]", "a", "uniformity"),
        ("a.aspects.x.entities = ['b']; b.specializations.s = ['a']", "a", "strict hierarchy"),
        ("a.aspects.x.entities = ['b', 'b']", "b", "valid brothers"),
        ("a.aspects.x.entities = ['b']; a.specializations.x = ['b']", "x", "valid brothers"),
        ("a.specializations.s = ['b']; a.specializations.s = ['c']", "s", "valid brothers"),
        ("a.variables.n = 1; a.choices.n = [1]", "a", "attached variables"),
        ("[entities.a]; variables = { n = 1, n = 2 }", "a", "attached variables"),
        ("[entities.a.variables]; n = 1; n = 2", "a", "attached variables"),
    ] {
        says(Structure::parse(&entities(lines)), &format!("`{node}` breaks the axiom of {axiom}"));
    }
}

#[test]
fn slips_are_explained() {
    for (right, wrong, words) in [
        ("specializations", "specialisations", "did you mean `specializations`"),
        ("in -> buffer.in", "in -> bufer.in", "did you mean `buffer`"),
        ("in -> buffer.in", "in to buffer.in", "like `a.out -> b.in`"),
        ("[entities.fifo]", "[entities.fifi]", "have no table: fifo"),
        ("[1, 2]", "[1, 1]", "each listed once"),
        ("[1, 2]", "2", "line 19"),
        ("\"fifo\"", "\"../fifo\"", "a name cannot"),
        ("speed = 1", "sped = 1", "did you mean `speed`"),
        ("speed = 1", "speed = 3", "no option of `speed` named `3`"),
        ("speed = 1", "procesor", "did you mean `processor`"),
    ] {
        says(Structure::parse(&PEL.replace(right, wrong)).and_then(Family::new), words);
    }
}

#[test]
fn any_toml_value_survives_writing() {
    let text = entities("a.variables = { day = 2026-01-02, rows = [{ x = inf }], 'a b' = '\"' }");
    let structure = parse(&text);
    assert!(structure.nodes["a"].variables["day"].is_datetime());
    assert_eq!(parse(&structure.to_toml().unwrap()), structure);
}

#[test]
fn leaves_refer_to_the_files_of_a_folder() {
    let refer = |root: &str, leaf: &str| {
        format!("root = '{root}'\nentities.{root}.aspects.{root}-parts.entities = ['{leaf}']")
    };
    let load = |b: String| {
        let files = Files::new().with("in/a.toml", refer("a", "b")).with("in/pel.toml", PEL);
        let files = files.with("in/b.toml", b);
        StructureBase::load("in/a.toml", |path| files.read(path))
    };
    assert_eq!(Family::new(load(refer("b", "pel")).unwrap()).unwrap().count(), Some(4));
    says(load(refer("b", "a")), "circle: a -> b -> a");
    says(load(refer("b", "c")), "in/b.toml: `c`: it needs a table [entities.c] or a file");
    says(load(refer("c", "pel")), "must be `b`");
    says(load(refer("b", "pel").replace("b-parts", "parts")), "`parts` breaks the axiom of unif");
}

#[test]
fn operations_build_what_a_file_says_and_a_refused_one_changes_nothing() {
    let mut built = Structure::new("a").unwrap();
    built.add("a", Mode::Specialization, "s").unwrap();
    built.add("s", Mode::Entity, "c").unwrap();
    built.add("a", Mode::Aspect, "x").unwrap();
    built.add("x", Mode::Entity, "left: b").unwrap();
    built.attach("b", "n", 1).unwrap();
    built.couple("x", "in -> left.in").unwrap();
    let written = parse(&entities(
        "a.aspects.x = { entities = ['left: b'], couplings = ['in -> left.in'] }; \
         a.specializations.s = ['c']; b.variables.n = 1; c = {}",
    ));
    assert_eq!(built, written);

    says(built.add("a", Mode::Entity, "d"), "alternating mode");
    says(built.add("x", Mode::Entity, "a"), "strict hierarchy");
    says(built.add("s", Mode::Entity, "c"), "valid brothers");
    says(built.add("b", Mode::Aspect, "s"), "uniformity");
    says(built.attach("b", "n", 2), "attached variables");
    assert_eq!(built, written);

    built.add_structure("x", &parse(PEL)).unwrap();
    built.couple("x", "left.out -> pel.in").unwrap();
    assert_eq!(built.clone().cut("pel").unwrap(), parse(PEL));
    built.delete("x", "pel").unwrap();
    assert_eq!(built, written);
    assert_eq!(built.detach("b", "n").unwrap(), 1.into());
}

#[test]
fn depth_and_size_are_bounded() {
    let chain = |levels: usize, parts: &str| {
        let level = |n| {
            format!(
                "e{n}.aspects.x{n}.entities = [{parts}]; ",
                parts = parts.replace('#', &format!("e{}", n + 1))
            )
        };
        let levels = (0..levels).map(level).collect::<String>() + &format!("e{levels} = {{}}");
        Structure::parse(&entities(&levels).replace("'a'", "'e0'"))
    };
    says(chain(100, "'#'"), "more than 128 levels");
    let mut doubling = chain(60, "'l: #', 'r: #'").unwrap();
    says(Family::new(doubling.clone()), "more than 100000 nodes");
    says(doubling.flatten(), "more than 100000 nodes");
}
