//! Who is coupled to whom in a kernel model.

use supplyline_library::{Draw, Generator};
use supplyline_models::kernels::{Kernel, cell_name, cell_position};
use supplyline_models::{Flat, Rank};

use crate::trial::{Trial, flat};

fn kernel(shape: &str) -> Flat {
    flat(&format!("{shape}\nlinks = ['out -> in']\nmember.kind = 'processor'")).unwrap()
}

fn receivers(flat: &Flat, sender: &str) -> Vec<String> {
    let theirs = flat.couplings().filter(|(from, ..)| flat.name(*from) == sender);
    theirs.map(|(.., to)| flat.name(to)).collect()
}

#[test]
fn members_reach_their_neighbours_and_no_others() {
    let cellular = |rest: &str| format!("kind = 'cellular'\n{rest}");
    for (shape, routes, sender, reached) in [
        ("kind = 'broadcast'\ncount = 4".into(), 4 * 3, "1", "0 2 3"),
        ("kind = 'hypercube'\ndimension = 4".into(), 16 * 4, "05", "01 04 07 13"),
        (cellular("size = [3, 11]"), 2 * (2 * 11 + 3 * 10), "0-00", "0-01 1-00"),
        (cellular("size = [3, 3]\nwrap = true"), 9 * 4, "0-0", "0-1 0-2 1-0 2-0"),
        (cellular("size = [2, 1]\nwrap = true"), 2, "0-0", "1-0"),
        (cellular("size = [2, 2]\nneighbours = 'moore'"), 4 * 3, "0-0", "0-1 1-0 1-1"),
        (cellular("size = [2, 2, 3]\nneighbours = [[1, 0, -2]]"), 2, "0-1-2", "1-1-0"),
    ] {
        let flat = kernel(&shape);
        assert_eq!(flat.couplings().count(), routes, "{shape}");
        assert_eq!(receivers(&flat, sender).join(" "), reached, "{shape}");
    }
}

#[test]
fn the_outside_reaches_every_member_or_the_origin() {
    for (outside, served) in [("broadcast", [1.0, 1.0]), ("origin", [1.0, 0.0])] {
        let text = format!(
            "couplings = ['g.out -> k.job']
            components.g = {{ kind = 'generator', interval = 1, limit = 1 }}
            [components.k]
            kind = 'hypercube'
            dimension = 1
            outside = '{outside}'
            inputs = ['job -> in']
            member.kind = 'processor'"
        );
        let trial = Trial::of(&text, 5.0);
        assert_eq!(["k/0", "k/1"].map(|path| trial.figure(path, "served")), served);
    }
}

#[test]
fn each_member_gets_its_own_numbers_at_each_level() {
    let flat = flat(
        "kind = 'broadcast'
        count = 3
        member = { kind = 'broadcast', count = 2, member = { kind = 'generator', interval = '$count', limit = '$$index', first = '$index' } }",
    )
    .unwrap();
    let generator: Generator = flat.parameters_of(flat.find("2/1").unwrap()).unwrap();
    assert_eq!(generator.interval, Draw::constant(2.0));
    assert_eq!((generator.limit, generator.first), (Some(2), Some(Draw::constant(1.0))));
}

#[test]
fn a_link_can_have_ports_of_its_own() {
    let flat = flat(
        "kind = 'cellular'
        size = [2]
        links = ['out$link -> in$back']
        [member]
        inputs = ['in0', 'in1']
        outputs = ['out0', 'out1']
        couplings = ['in0 -> low.in', 'in1 -> high.in', 'low.out -> out0', 'high.out -> out1']
        components = { low.kind = 'processor', high.kind = 'processor' }",
    )
    .unwrap();
    assert_eq!(receivers(&flat, "0/high"), ["1/low"]);
    assert_eq!(receivers(&flat, "1/low"), ["0/high"]);
    assert_eq!(flat.couplings().count(), 2);
}

#[test]
fn a_kernel_is_built_in_rust_too() {
    let processor = supplyline_library::Processor::default();
    let model =
        Kernel::hypercube(2).link("out", "in").build(|model, it| model.add(&it.name, &processor));
    let flat = model.unwrap().flatten().unwrap();
    assert_eq!(receivers(&flat, &flat.name(Rank(3))), ["1", "2"]);
    assert_eq!(cell_name(&[7, 0], &[101, 10]), "007-0");
    assert_eq!(cell_position("land/007-0"), Some(vec![7, 0]));
}
