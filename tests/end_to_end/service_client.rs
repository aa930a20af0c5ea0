//! A server that a test starts, and as much of an HTTP client as it takes to talk to it.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::path::Path;

use serde_json::{Value, json};

use crate::cluster::LONG_ENOUGH;
use crate::process::{Process, start, wait_for};

/// Ann wants a tea a day for ten days, and the shop has `initial` and gets no more.
pub fn shop(initial: u32) -> Value {
    json!({
        "settings": { "horizon": 10 },
        "products": [{ "product": "tea", "price": 5 }],
        "sites": [{ "site": "Shop", "kind": "store" }],
        "customers": [{ "customer": "Ann", "shortage": "lost" }],
        "demand": [{ "customer": "Ann", "product": "tea", "interval": 1, "first": 0 }],
        "sourcing": [{ "destination": "Ann", "product": "tea", "source": "Shop" }],
        "inventory": [{ "site": "Shop", "product": "tea", "policy": "none", "initial": initial }],
    })
}

/// The shop replaces each tea that it sells from a supplier three days away, and Ann waits.
pub fn supplied_shop() -> Value {
    let mut chain = shop(0);
    chain["sites"] =
        json!([{ "site": "Farm", "kind": "supplier" }, { "site": "Shop", "kind": "store" }]);
    chain["products"][0]["unit_cost"] = 2.into();
    chain["customers"][0]["shortage"] = "backorder".into();
    chain["sourcing"] = json!([
        { "destination": "*", "product": "*", "source": "Shop" },
        { "destination": "Shop", "product": "tea", "source": "Farm" },
    ]);
    chain["lanes"] = json!([{ "from": "Farm", "to": "Shop", "transit_time": 3 }]);
    chain["inventory"] = json!([
        { "site": "Shop", "product": "tea", "policy": "base-stock", "order_up_to": 2, "holding_cost": 1 },
    ]);
    chain
}

/// Takes far longer than any test.
pub fn endless() -> Value {
    let mut chain = supplied_shop();
    chain["settings"] = json!({ "horizon": 30_000, "replications": 10_000 });
    chain["demand"][0]["interval"] = "exponential(0.01)".into();
    chain["inventory"][0]["order_up_to"] = 400.into();
    chain
}

pub struct Server {
    pub process: Process,
    pub client: Client,
}

impl Server {
    pub fn launch(folder: &Path, flags: &[&str]) -> Process {
        let database = folder.join("service.db");
        let usual = ["serve", "--listen", "127.0.0.1:0", "--database", database.to_str().unwrap()];
        start(&[&usual, flags].concat())
    }

    pub fn of(process: Process) -> Self {
        Self { client: Client(process.hear("listening on http://")), process }
    }

    pub fn start(folder: &Path, flags: &[&str]) -> Self {
        Self::of(Self::launch(folder, flags))
    }
}

/// Holds the server's address.
#[derive(Clone)]
pub struct Client(pub String);

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    /// In lower case.
    pub head: String,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }

    #[track_caller]
    pub fn expect(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text());
        assert!(self.head.contains("content-type: application/json"), "{}", self.head);
        serde_json::from_slice(&self.body).unwrap()
    }

    #[track_caller]
    pub fn expect_refusal(&self, status: u16, reason: &str) -> Value {
        let refusal = self.expect(status);
        assert!(refusal["error"].as_str().unwrap().contains(reason), "{refusal}");
        refusal
    }
}

impl Client {
    /// Speaks HTTP/1.0, so that an answer ends with its connection. `request` is a method and a path.
    pub fn try_send(&self, request: &str, headers: &[&str], body: &[u8]) -> io::Result<Reply> {
        let mut head = format!("{request} HTTP/1.0\r\nContent-Length: {}\r\n", body.len());
        if !headers.iter().any(|header| header.starts_with("Host:")) {
            head += &format!("Host: {}\r\n", self.0);
        }
        head.extend(headers.iter().flat_map(|header| [header, "\r\n"]));
        let (mut stream, mut bytes) = (TcpStream::connect(&self.0)?, Vec::new());
        stream.set_read_timeout(Some(LONG_ENOUGH))?;
        stream.write_all(&[head.as_bytes(), b"\r\n", body].concat())?;
        stream.read_to_end(&mut bytes)?;
        let end = bytes.windows(4).position(|four| four == b"\r\n\r\n");
        let body = bytes.split_off(end.ok_or(io::ErrorKind::UnexpectedEof)? + 4);
        let head = String::from_utf8_lossy(&bytes).to_lowercase();
        Ok(Reply { status: head[9..12].parse().unwrap(), head, body })
    }

    pub fn send(&self, request: &str, headers: &[&str], body: &[u8]) -> Reply {
        self.try_send(request, headers, body).unwrap()
    }

    pub fn ask(&self, request: &str, body: &Value) -> Reply {
        self.send(request, &["Content-Type: application/json"], body.to_string().as_bytes())
    }

    pub fn fetch(&self, path: &str) -> Reply {
        self.send(&format!("GET {path}"), &[], b"")
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Value {
        self.fetch(path).expect(200)
    }

    /// Stores a scenario, and returns its id.
    #[track_caller]
    pub fn store(&self, scenario: &Value) -> String {
        self.ask("POST /v1/scenarios", scenario).expect(201)["id"].as_str().unwrap().into()
    }

    /// Starts work, and returns the path of its run.
    #[track_caller]
    pub fn submit(&self, path: &str, body: &Value) -> String {
        let run = self.ask(&format!("POST {path}"), body).expect(202);
        format!("/v1/runs/{}", run["id"].as_str().unwrap())
    }

    #[track_caller]
    pub fn await_state(&self, run: &str, state: &str) -> Value {
        wait_for(state, LONG_ENOUGH, || {
            let run = self.get(run);
            let is_on_the_way = run["state"] == "queued" || run["state"] == "running";
            assert!(is_on_the_way || run["state"] == state, "{run}");
            (run["state"] == state).then_some(run)
        })
    }

    #[track_caller]
    pub fn complete(&self, path: &str, body: &Value) -> String {
        let run = self.submit(path, body);
        self.await_state(&run, "done");
        run
    }

    pub fn results(&self, run: &str) -> String {
        self.fetch(&format!("{run}/results")).text()
    }
}
