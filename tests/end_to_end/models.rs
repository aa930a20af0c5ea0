//! Model files, through every command that takes one.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use serde_json::{Value, json};
use supplyline_models::Files;
use tempfile::TempDir;

use crate::process::{output, start, supplyline};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/models");
const EF_PEL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/models/ef-pel.toml");

/// Two processors in a row, which take 2 and 1 for any value.
const LINE: &str = r#"
inputs = ["in"]
outputs = ["out"]
couplings = ["in -> a.in", "a.out -> b.in", "b.out -> out"]
run.end = 20
components.a = { kind = "processor", service = 2 }
components.b = { kind = "processor", service = 1 }
"#;

struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().into()
    }

    fn file(&self, name: &str, text: &str) -> String {
        fs::write(self.path(name), text).unwrap();
        self.path(name)
    }
}

fn run(file: &str, flags: &[&str]) -> String {
    output(&[&["model", "run", file, "--json"], flags].concat())
}

fn parse(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

fn mean(results: &Value, path: &str, name: &str) -> f64 {
    results["figures"][path][name]["mean"].as_f64().unwrap()
}

#[test]
fn the_queue_example_agrees_with_theory() {
    let results = parse(&run(EF_PEL, &[]));
    // M/M/1 with arrivals at the rate 1/2 and service at the rate 1.
    for (path, name, theory) in [
        ("frame/transducer", "throughput", 0.5),
        ("frame/transducer", "turnaround", 2.0),
        ("frame/transducer", "mean_in_system", 1.0),
        ("element/buffer", "mean_wait", 1.0),
        ("element/buffer", "mean_length", 0.5),
        ("element/processor", "utilization", 0.5),
    ] {
        let half_width = results["figures"][path][name]["half_width"].as_f64().unwrap();
        assert!(half_width < 0.2 * theory, "{name}");
        assert!((mean(&results, path, name) - theory).abs() < 1.5 * half_width, "{name}");
    }
    assert_eq!(mean(&results, "frame/acceptor", "accepted"), 1.0);
    assert_eq!(
        mean(&results, "frame/generator", "generated"),
        mean(&results, "element/processor", "served")
    );
}

#[test]
fn every_example_gives_the_same_on_simulators_and_after_a_halt() {
    let mut examples = 0;
    for path in fs::read_dir(EXAMPLES).unwrap().map(|entry| entry.unwrap().path()) {
        let path = path.to_str().unwrap();
        let file = path.ends_with(".toml").then(|| Files::at("").read_toml(path).unwrap());
        // Rasters, structures and parts have no end of their own.
        let Some(end) = file.and_then(|file| file["run"]["end"].as_f64()) else { continue };
        let (desk, end, half) = (Desk::new(), (end / 10.0).to_string(), (end / 20.0).to_string());
        let run =
            |flags: &[&str]| run(path, &[&["--end", &end, "--replications", "2"], flags].concat());
        let alone = run(&[]);
        assert_ne!(parse(&alone)["figures"], json!({}), "{path}");
        assert_eq!(run(&["--simulators", "2"]), alone, "{path}");
        assert_eq!(run(&["--checkpoint", &desk.path("saved"), "--until", &half]), "");
        assert_eq!(output(&["resume", &desk.path("saved")]), alone, "{path}");
        examples += 1;
    }
    assert!(examples > 0);
}

#[test]
fn a_checkpoint_holds_the_files_and_a_what_if_changes_parameters() {
    let desk = Desk::new();
    let file = desk.file("m.toml", "run.end = 20\ncomponents.g.file = 'part.toml'");
    desk.file("part.toml", "kind = 'generator'\ninterval = 1");
    run(&file, &["--checkpoint", &desk.path("saved"), "--until", "10"]);
    desk.file("part.toml", "kind = 'generator'\ninterval = 5");
    // Jobs at 1 to 10, of which the last was due already, and then at 15.
    assert_eq!(mean(&parse(&run(&file, &["--from", &desk.path("saved")])), "g", "generated"), 11.0);
    fs::remove_file(desk.path("part.toml")).unwrap();
    let resumed = output(&["resume", &desk.path("saved"), "--json", "--out", &desk.path("out")]);
    assert_eq!(mean(&parse(&resumed), "g", "generated"), 19.0);
    let figures = fs::read_to_string(desk.path("out/figures.csv")).unwrap();
    assert_eq!(figures, "model,figure,mean,half_width,count\ng,generated,19.0,,1\n");
}

#[test]
fn a_trace_is_the_same_on_any_split() {
    let desk = Desk::new();
    let pins = desk.file("pins.csv", "model,simulator\nframe,1\nelement,2\nelement/buffer,1\n");
    let trace = |flags: &[&str]| {
        run(EF_PEL, &[&["--end", "60", "--trace", &desk.path("t.jsonl")], flags].concat());
        fs::read_to_string(desk.path("t.jsonl")).unwrap()
    };
    let alone = trace(&[]);
    let passages = |port: &str| alone.lines().filter(|line| parse(line)["port"] == port).count();
    let results = parse(&run(EF_PEL, &["--end", "60", "--replications", "1"]));
    for port in ["frame/generator.out", "frame.out", "element.in", "element/buffer.in"] {
        assert_eq!(passages(port) as f64, mean(&results, "frame/generator", "generated"), "{port}");
    }
    assert_eq!(trace(&["--threads", "2", "--placement", &pins]), alone);
    assert_eq!(trace(&["--simulators", "2", "--placement", &pins]), alone);
    assert_eq!(trace(&["--watch", "element.in"]).lines().count(), passages("element.in"));
}

#[test]
fn input_is_served_printed_and_traced_as_text() {
    let desk = Desk::new();
    let (file, trace) = (desk.file("line.toml", LINE), desk.path("t.csv"));
    let lines = [
        json!({ "time": 0, "port": "in", "value": "=1+1" }),
        json!({ "time": 5.5, "port": "in", "value": -3 }),
    ];
    let input = desk.file("in.jsonl", &format!("\u{feff}{}\r\n\r\n{}", lines[0], lines[1]));
    for hosts in [["--threads", "1"], ["--simulators", "2"]] {
        let flags = ["--input", &input, "--trace", &trace, "--watch", "in"];
        let printed: Vec<_> =
            run(&file, &[&flags[..], &hosts].concat()).lines().map(parse).collect();
        assert_eq!(printed[0], json!({ "time": 3.0, "port": "out", "value": "=1+1" }));
        assert_eq!(printed[1], json!({ "time": 8.5, "port": "out", "value": -3.0 }));
        assert_eq!(mean(&printed[2], "b", "served"), 2.0);
        assert_eq!(
            fs::read_to_string(&trace).unwrap(),
            "time,phase,step,port,value\n0.0,0,0,in,'=1+1\n3.0,0,0,out,'=1+1\n5.5,0,0,in,-3.0\n8.5,0,0,out,-3.0\n"
        );
    }
}

#[test]
fn a_paced_run_answers_live_input_while_its_input_is_open() {
    let desk = Desk::new();
    let file = desk.file("line.toml", LINE);
    for hosts in [["--threads", "1"], ["--simulators", "2"]] {
        let flags = ["model", "run", &file, "--end", "6000", "--pace", "100", "--input", "-"];
        let mut command = supplyline(&[&flags[..], &hosts].concat());
        let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut typed = child.stdin.take().unwrap();
        let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
        for word in ["one", "two"] {
            writeln!(typed, "{}", json!({ "port": "in", "value": word })).unwrap();
            assert_eq!(parse(&answers.next().unwrap().unwrap())["value"], word);
        }
        writeln!(typed, "nonsense").unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(2));
    }
}

#[test]
fn a_coordinator_takes_a_model_file() {
    let desk = Desk::new();
    let file = desk.file("g.toml", "kind = 'generator'\ninterval = 1\nrun.end = 5");
    let endpoint = format!("ipc://{}", desk.path("socket"));
    let simulator = start(&["simulator", "--coordinator", &endpoint]);
    let results =
        output(&["coordinator", &file, "--listen", &endpoint, "--simulators", "1", "--json"]);
    assert_eq!(mean(&parse(&results), "model", "generated"), 4.0);
    simulator.end().expect_status(0);
}

#[test]
fn a_wrong_call_is_refused_with_its_cause() {
    let desk = Desk::new();
    let (file, trace) = (desk.file("line.toml", LINE), desk.path("t.csv"));
    let unsorted =
        desk.file("a.jsonl", "{\"time\":2,\"port\":\"in\"}\n{\"time\":1,\"port\":\"in\"}");
    let misspelt = desk.file("b.jsonl", "{\"time\":2,\"port\":\"inn\"}");
    let pins = desk.file("pins.csv", "model,simulator\nc,1");
    let cases: [(&[&str], &str); 10] = [
        (&["--input", &unsorted], "line 2: time 1 comes after 2"),
        (&["--input", &misspelt], "line 1: the model has no input `inn`; did you mean `in`?"),
        (&["--input", &misspelt, "--trace", &misspelt], "would overwrite"),
        (&["--trace", &desk.path("t.txt")], "must end in .csv or .jsonl"),
        (&["--trace", &trace, "--watch", "a.otu"], "did you mean `out`?"),
        (&["--trace", &trace, "--checkpoint", &desk.path("saved")], "cannot be combined"),
        (&["--pace", "1", "--replications", "2"], "a single replication"),
        (&["--pace", "0"], "above 0"),
        (&["--end", "nan"], "the end must be"),
        (&["--placement", &pins], "line 2: there is no model `c`"),
    ];
    for (flags, reason) in cases {
        start(&[&["model", "run", &file], flags].concat()).end().expect_failure(2, reason);
    }
    let file = desk.file("bad.toml", &LINE.replace("run.end", "run.ned"));
    start(&["model", "check", &file]).end().expect_failure(2, "did you mean `end`?");
}

#[test]
fn models_are_listed_checked_and_drawn_with_names_as_text() {
    assert!(output(&["model", "list", "buffer"]).contains("ports: in, ready -> out, lost"));
    assert!(output(&["model", "check", EF_PEL]).contains("5 atomics"));
    let desk = Desk::new();
    let file = desk.file(
        "m.toml",
        r#"components.'<b a="\">&'.kind = "buffer"
        components.land = { kind = "cellular", size = [10, 10], member.kind = "buffer" }"#,
    );
    let (svg, dot) =
        (output(&["model", "draw", &file]), output(&["model", "draw", &file, "--dot"]));
    assert!(svg.contains(r#">&lt;b a="\"&gt;&amp;<"#) && svg.contains(">100 components<"));
    assert_eq!(svg.matches("<rect").count(), 3);
    assert!(dot.contains(r#"[label="<b a=\"\\\">&amp;\nbuffer"]"#), "{dot}");
}

#[test]
fn a_pool_that_grows_loses_the_share_that_erlang_says() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/models/help-desk.toml");
    let results: serde_json::Value =
        serde_json::from_str(&crate::process::output(&["model", "run", file, "--json"])).unwrap();
    let desk = &results["figures"]["model/desk/dispatcher"];
    assert_eq!(desk["workers"]["mean"], 3.0, "{results}");
    assert!((desk["lost_share"]["mean"].as_f64().unwrap() - 4.0 / 19.0).abs() < 0.015, "{desk}");
}
