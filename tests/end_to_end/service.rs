//! What the service offers: scenarios, work of each kind, and their results.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use tempfile::tempdir;

use crate::cluster::simulator;
use crate::process::{BICYCLES, output, start};
use crate::service_client::{Server, endless, shop, supplied_shop};

fn saved(folder: &Path, name: &str, text: impl ToString) -> String {
    fs::write(folder.join(name), text.to_string()).unwrap();
    folder.join(name).to_str().unwrap().into()
}

fn column(rows: &Value, name: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[name].clone()).collect()
}

#[test]
fn a_run_gives_the_bytes_of_the_command_from_an_example_csv_files_or_a_workbook() {
    let folder = tempdir().unwrap();
    let Server { client, process: _process } = Server::start(folder.path(), &[]);
    let expected = output(&["run", BICYCLES, "--json", "--seed", "7", "--replications", "2"]);
    let options = "runs?seed=7&replications=2";
    assert_eq!(client.get("/v1/examples")[0]["name"], "bicycles");
    let run = client.complete(&format!("/v1/{options}"), &client.get("/v1/examples/bicycles"));
    assert_eq!(client.results(&run), expected);
    assert!(client.fetch(&format!("{run}/report")).text().contains("Supply chain report"));
    assert!(client.fetch(&format!("{run}/workbook")).body.starts_with(b"PK"));

    let [files, copy] = [(); 2].map(|()| format!("/v1/scenarios/{}", client.store(&json!({}))));
    for file in fs::read_dir(BICYCLES).unwrap().map(Result::unwrap) {
        let request = format!("POST {files}/files?name={}", file.file_name().display());
        client.send(&request, &[], &fs::read(file.path()).unwrap()).expect(200);
    }
    let workbook = client.fetch(&format!("{files}/workbook")).body;
    client.send(&format!("POST {copy}/files?name=chain.xlsx"), &[], &workbook).expect(200);
    assert_eq!(
        client.results(&client.complete(&format!("{copy}/{options}"), &json!({}))),
        expected
    );
}

#[test]
fn uploaded_settings_say_how_later_files_are_spelt() {
    let folder = tempdir().unwrap();
    let Server { client, process: _process } = Server::start(folder.path(), &[]);
    let scenario = format!("/v1/scenarios/{}", client.store(&json!({})));
    let upload = |name: &str, text: &str| {
        client.send(&format!("POST {scenario}/files?name={name}"), &[], text.as_bytes())
    };
    upload("settings.csv", "setting;value\nhorizon;10\ndecimal_mark;comma").expect(200);
    assert_eq!(
        upload("sites.csv", "site,kind").expect(200)["warnings"][0]["message"],
        "sites.csv has no rows"
    );
    let form = ["Content-Type: multipart/form-data; boundary=x"];
    client
        .send(&format!("POST {scenario}/files?name=products.csv"), &form, b"--x")
        .expect_refusal(415, "form");
    upload("Products.csv", "Product;Price\ntea;1.250").expect(200);
    let rows = &client.get(&format!("{scenario}/tables/products"))["rows"];
    assert_eq!(*rows, json!([{ "product": "tea", "price": 1250 }]));
    upload("chain.xlsx", "no workbook").expect_refusal(422, "chain.xlsx cannot be read");
}

#[test]
fn a_problem_names_its_row_and_a_splice_mends_it() {
    let folder = tempdir().unwrap();
    let Server { client, process: _process } = Server::start(folder.path(), &[]);
    let mut chain = supplied_shop();
    chain["sourcing"] = json!([chain["sourcing"][0], {}, { "destination": "Shop", "product": "tea", "source": "Frm" }]);
    let problem = &client.ask("POST /v1/runs", &chain).expect_refusal(422, "Farm")["problems"][0];
    let place = ["table", "row", "line", "column", "value"].map(|key| &problem[key]);
    assert_eq!(json!(place), json!(["sourcing", 2, 4, "source", "Frm"]));
    assert_eq!(client.ask("POST /v1/validation", &chain).expect(200)["problems"][0], *problem);

    let original = format!("/v1/scenarios/{}", client.store(&chain));
    let copy = client.send(&format!("POST {original}/copies"), &[], b"").expect(201);
    let copy = format!("/v1/scenarios/{}", copy["id"].as_str().unwrap());
    let mend = json!({ "offset": 1, "remove": 2, "rows": [supplied_shop()["sourcing"][1]], "revision": 1 });
    client.ask(&format!("PATCH {copy}/tables/sourcing"), &mend).expect(200);
    client.ask(&format!("PATCH {copy}/tables/sourcing"), &mend).expect_refusal(409, "revision 2");
    assert_eq!(client.get(&format!("{copy}/document"))["sourcing"], supplied_shop()["sourcing"]);
    let page = client.get(&format!("{original}/tables/sourcing?offset=2&limit=5"));
    assert_eq!(json!([page["total"], page["rows"]]), json!([3, [chain["sourcing"][2]]]));
    let validity =
        [&original, &copy].map(|path| client.get(&format!("{path}/validation"))["valid"].clone());
    assert_eq!(validity, [false, true]);

    let network = client.get(&format!("{copy}/network"));
    assert_eq!(column(&network["nodes"], "name"), json!(["Farm", "Shop", "Ann"]));
    assert_eq!(column(&network["nodes"], "layer"), json!([0, 1, 2]));
    assert_eq!(column(&network["links"], "to"), json!(["Ann", "Shop"]));
    assert_eq!(client.send(&format!("DELETE {copy}"), &[], b"").status, 204);
    client.fetch(&copy).expect_refusal(404, "no scenario");
}

/// The two teas on the shelf go on days 0 and 1. From day 2 each order waits a day for the tea
/// that was ordered two days before it.
#[test]
fn the_replay_and_the_orders_follow_a_worked_example() {
    let folder = tempdir().unwrap();
    let Server { client, process: _process } = Server::start(folder.path(), &[]);
    let run = client.complete("/v1/runs?events=true", &supplied_shop());
    let replay = client.get(&format!("{run}/replay?frames=11"));
    let readings = &replay["sites"][1];
    assert_eq!(readings["stock"], json!([1., 0., 0., 0., 0., 0., 0., 0., 0., 0., 0.]));
    assert_eq!(readings["shortage"], json!([0., 0., 1., 1., 1., 1., 1., 1., 1., 1., 1.]));
    assert_eq!(replay["lanes"], json!([{ "from": "Farm", "to": "Shop", "closures": [] }]));
    let arrivals = json!([3., 4., 5., 6., 7., 8., 9., null, null, null]);
    assert_eq!(column(&replay["shipments"], "arrival"), arrivals);

    let late = client.get(&format!("{run}/orders?late=true&site=Shop&limit=2"));
    assert_eq!(
        json!([late["total"], column(&late["rows"], "order")]),
        json!([7, ["Ann#3", "Ann#4"]])
    );
    assert_eq!(client.get(&format!("{run}/orders?site=Farm"))["total"], 0);
    let story = client.get(&format!("{run}/story?order=Ann%233")).to_string();
    assert!(
        story.contains("not available at Shop") && story.contains("shipped from Farm"),
        "{story}"
    );
    let stock = client.get(&format!("{run}/tables/stock?site=Shop"));
    assert_eq!(column(&stock["rows"], "end_backorders"), json!([1]));
}

#[test]
fn the_replay_ends_with_the_stock_that_the_books_have() {
    let folder = tempdir().unwrap();
    let Server { client, process: _process } = Server::start(folder.path(), &[]);
    for example in ["grocery", "computers", "port-closure"] {
        let run = client
            .complete("/v1/runs?replications=1", &client.get(&format!("/v1/examples/{example}")));
        let replay = client.get(&format!("{run}/replay?frames=1000"));
        for site in replay["sites"].as_array().unwrap() {
            let name = site["name"].as_str().unwrap();
            let stock = client.get(&format!("{run}/tables/stock?site={}", name.replace(' ', "+")));
            let on_hand = column(&stock["rows"], "end_on_hand");
            let on_hand: f64 = on_hand.as_array().unwrap().iter().filter_map(Value::as_f64).sum();
            assert!(
                (site["stock"][999].as_f64().unwrap() - on_hand).abs() < 1e-6,
                "{name}: {on_hand}"
            );
        }
    }
}

#[test]
fn a_large_replay_is_bounded_and_loses_no_units() {
    let folder = tempdir().unwrap();
    let Server { client, process: _process } = Server::start(folder.path(), &[]);
    let mut chain = supplied_shop();
    chain["settings"]["horizon"] = 21_000.into();
    chain["disruptions"] = json!([{ "site": "Farm", "start": 10_499.5, "duration": 1 }]);
    let replay = client.get(&format!("{}/replay?frames=3", client.complete("/v1/runs", &chain)));
    let units = column(&replay["shipments"], "units");
    let units = units.as_array().unwrap();
    assert!(replay["aggregated"] == true && units.len() <= 20_000);
    assert_eq!(units.iter().filter_map(Value::as_f64).sum::<f64>(), 21_000.0);
    assert_eq!(replay["sites"][0]["closed"], json!([false, true, false]));
}

#[test]
fn the_other_kinds_of_work_give_the_bytes_of_their_commands() {
    let folder = tempdir().unwrap();
    let Server { client, process: _process } = Server::start(folder.path(), &[]);
    let [mut lean, mut rich] = [supplied_shop(), supplied_shop()];
    (lean["settings"]["name"], rich["settings"]["name"]) = ("lean".into(), "rich".into());
    rich["inventory"][0]["order_up_to"] = 9.into();
    let [first, second] = [("a.json", &lean), ("b.json", &rich)]
        .map(|(name, chain)| saved(folder.path(), name, chain));
    let id = client.store(&lean);

    let run = client.complete("/v1/comparisons", &json!({ "scenarios": [id, rich] }));
    assert_eq!(client.results(&run), output(&["compare", &first, &second, "--json"]));
    assert!(client.fetch(&format!("{run}/report")).text().contains("plotly.js"));

    let run = client.complete("/v1/optimizations/supply", &json!({ "scenario": id }));
    assert_eq!(client.results(&run), output(&["optimize", "supply", &first, "--json"]));

    let plan = "kind = 'grid'\n[[factors]]\nset = 'inventory.order_up_to'\nvalues = [1, 5]";
    let run = client.complete("/v1/experiments", &json!({ "scenario": id, "plan": plan }));
    let file = saved(folder.path(), "plan.toml", format!("scenario = 'a.json'\n{plan}"));
    let out = format!("{file}-out");
    assert_eq!(client.results(&run), output(&["experiment", &file, "--json", "--out", &out]));

    let run = client.complete("/v1/optimizations/inventory", &json!({ "scenario": id }));
    assert_eq!(client.results(&run), output(&["optimize", "inventory", &first, "--json"]));
    let levels = client.get(&format!("{run}/inventory"));
    client.ask(&format!("PUT /v1/scenarios/{id}/tables/inventory"), &levels["rows"]).expect(200);
    let run = client.complete(&format!("/v1/scenarios/{id}/runs"), &json!({}));
    assert_eq!(client.get(&format!("{run}/results"))["summary"]["fill_rate"], 1);
}

#[test]
fn simulators_take_runs_while_they_are_there_and_the_broker_serves_the_api() {
    let folder = tempdir().unwrap();
    let process = Server::launch(folder.path(), &["--coordinate", "tcp://127.0.0.1:0"]);
    let endpoint = process.hear("listening on ");
    let Server { client, process } = Server::of(process);
    let call = |method: &str, arguments: Value| {
        start(&["orb", "call", &endpoint, "service", method, &arguments.to_string()]).end()
    };
    let answer = |method: &str, arguments: Value| {
        let results: Value =
            serde_json::from_str(&call(method, arguments).expect_status(0).stdout).unwrap();
        results["json"].as_str().unwrap().to_owned()
    };
    let run: Value =
        serde_json::from_str(&answer("startRun", json!({ "json": supplied_shop().to_string() })))
            .unwrap();
    client.await_state(&format!("/v1/runs/{}", run["id"].as_str().unwrap()), "done");
    let expected = output(&["run", &saved(folder.path(), "a.json", supplied_shop()), "--json"]);
    assert_eq!(answer("getResults", json!({ "id": run["id"] })), expected);
    assert!(
        answer("callRoute", json!({ "method": "GET", "path": "/v1/runs?limit=1" }))
            .contains("\"done\"")
    );
    call("getRun", json!({ "id": "../runs" })).expect_failure(1, "there is no run");

    let simulators = ["east", "west"].map(|name| simulator(&endpoint, name, &[]));
    process.hear("registered (2");
    // This must not keep later runs off the simulators.
    start(&["control", "stop", &endpoint]).end().expect_failure(1, "no run is under way");
    let long = client.submit("/v1/runs", &endless());
    client.await_state(&long, "running");
    client.send(&format!("POST {long}/cancel"), &[], b"").expect(200);
    assert_eq!(client.results(&client.complete("/v1/runs", &supplied_shop())), expected);
    assert!(client.fetch("/metrics").text().contains("supplyline_simulator_runs_total 1\n"));
    drop(simulators);
    let run = client.complete("/v1/runs", &shop(8));
    assert_eq!(client.get(&format!("{run}/results"))["summary"]["revenue"], 40);
}

#[test]
fn the_page_and_the_description_are_served() {
    let folder = tempdir().unwrap();
    let Server { client, process: _process } = Server::start(folder.path(), &[]);
    let page = client.fetch("/");
    assert!(
        page.head.contains("text/html") && page.head.contains("script-src 'self';"),
        "{}",
        page.head
    );

    let api = client.get("/openapi.json");
    for reference in api.to_string().split("\"$ref\":\"#").skip(1) {
        let pointer = reference.split('"').next().unwrap();
        assert!(api.pointer(pointer).is_some(), "{pointer}");
    }
    let kind =
        "/components/schemas/ScenarioDocument/properties/sites/items/properties/kind/examples";
    assert_eq!(api.pointer(kind), Some(&json!(["supplier", "plant", "warehouse", "store"])));
    let tables = client.get("/v1/catalogue")["tables"].take();
    let lanes = tables.as_array().unwrap().iter().find(|table| table["name"] == "lanes").unwrap();
    let to = &lanes["columns"][1];
    assert_eq!(
        json!([to["name"], to["refers"], to["wildcard"]]),
        json!(["to", ["sites", "customers"], true])
    );
}
