//! What the service refuses.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use serde_json::json;
use tempfile::tempdir;

use crate::cluster::LONG_ENOUGH;
use crate::process::{BICYCLES, start};
use crate::service_client::{Server, shop};

#[test]
fn foreign_hosts_and_origins_are_refused() {
    let folder = tempdir().unwrap();
    let Server { client, process: _process } =
        Server::start(folder.path(), &["--allow-host", "chain.test"]);
    let ask = |header: &str| client.send("GET /v1/runs", &[header], b"");
    for host in
        ["other.test", "localhost.other.test", "127.0.0.1.other.test", "other.test@localhost"]
    {
        ask(&format!("Host: {host}")).expect_refusal(403, "--allow-host");
    }
    for origin in ["http://other.test", "null", "http://127.0.0.1:1"] {
        ask(&format!("Origin: {origin}")).expect_refusal(403, "Origin");
    }
    ask("Sec-Fetch-Site: cross-site").expect_refusal(403, "another site");
    for own in ["Host: localhost:8080", "Host: Chain.test", &format!("Origin: http://{}", client.0)]
    {
        ask(own).expect(200);
    }
}

#[test]
fn a_token_or_its_cookie_opens_the_api() {
    start(&["serve", "--listen", "0.0.0.0:0"]).end().expect_failure(2, "--token-file");
    let folder = tempdir().unwrap();
    let file = folder.path().join("token");
    let flags = ["--token-file", file.to_str().unwrap()];
    fs::write(&file, "short").unwrap();
    Server::launch(folder.path(), &flags).end().expect_failure(2, "16 or more");
    fs::write(&file, "0123456789abcdef\n").unwrap();
    let with_broker = [&flags[..], &["--coordinate", "tcp://127.0.0.1:0"]].concat();
    Server::launch(folder.path(), &with_broker).end().expect_failure(2, "needs --key");

    let Server { client, process: _process } = Server::start(folder.path(), &flags);
    let status = |header: &str| client.send("GET /v1/runs", &[header], b"").status;
    let open = ["/", "/health", "/metrics", "/v1/runs"].map(|path| client.fetch(path).status);
    assert_eq!(open, [200, 200, 401, 401]);
    assert_eq!(status("Authorization: Bearer 0123456789abcde"), 401);
    assert_eq!(status("Authorization: Bearer 0123456789abcdef"), 200);
    client.ask("POST /v1/login", &json!({ "token": "" })).expect_refusal(401, "not the token");
    let head = client.ask("POST /v1/login", &json!({ "token": "0123456789abcdef" })).head;
    assert!(head.contains("httponly; samesite=strict"), "{head}");
    let cookie = head.split_once("set-cookie: ").unwrap().1.split(';').next().unwrap();
    assert_eq!(
        [format!("Cookie: a=b; {cookie}"), format!("Cookie: {cookie}0")].map(|h| status(&h)),
        [200, 401]
    );
}

#[test]
fn no_request_names_a_file_a_database_or_code() {
    let folder = tempdir().unwrap();
    let Server { client, process: _process } = Server::start(folder.path(), &[]);
    let variant = json!({ "settings": { "extends": BICYCLES } });
    client.ask("POST /v1/runs", &variant).expect_refusal(422, "extends");
    let files = format!("POST /v1/scenarios/{}/files", client.store(&json!({})));
    client.ask(&format!("{files}?name=variant.json"), &variant).expect_refusal(422, "extends");
    client.ask(&format!("{files}?name=chain.db"), &variant).expect_refusal(422, "must end in");
    let mut chain = shop(1);
    chain["Components"] = json!([{ "site": "Shop", "model": "mine" }]);
    client.ask("POST /v1/runs", &chain).expect_refusal(422, "no models but its own");
    for key in ["scenario", "structure"] {
        let experiment = json!({ "scenario": shop(1), "plan": format!("kind = 'stress'\n{key} = '{BICYCLES}'") });
        client.ask("POST /v1/experiments", &experiment).expect_refusal(422, "reads no files");
    }
}

#[test]
fn every_error_is_json_and_limits_hold() {
    let folder = tempdir().unwrap();
    let flags = ["--max-body", "1", "--max-replications", "5", "--read-time", "2s"];
    let Server { client, process: _process } = Server::start(folder.path(), &flags);
    client.fetch("/v2/runs").expect_refusal(404, "no route");
    client.send("PUT /v1/runs", &[], b"").expect_refusal(405, "does not take PUT");
    client.send("POST /v1/runs", &[], b"{").expect_refusal(400, "line 1");
    client.ask("POST /v1/runs?sed=1", &shop(1)).expect_refusal(400, "sed");
    client.ask("POST /v1/runs?replications=6", &shop(1)).expect_refusal(422, "limit of 5");
    let large = vec![b'1'; 1_000_001];
    client.send("POST /v1/runs", &[], &large).expect_refusal(413, "1000000 bytes");
    fs::write(folder.path().join("orders.csv"), large).unwrap();
    let packed =
        Command::new("gzip").arg("-c").arg(folder.path().join("orders.csv")).output().unwrap();
    let upload =
        format!("POST /v1/scenarios/{}/files?name=orders.csv.gz", client.store(&json!({})));
    client.send(&upload, &[], &packed.stdout).expect_refusal(422, "unpacks to more");

    let unfinished = [
        "GET / HTTP/1.1\r\n",
        "POST /v1/runs HTTP/1.0\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{",
    ];
    let streams = unfinished.map(|start| {
        let mut stream = TcpStream::connect(&client.0).unwrap();
        stream.set_read_timeout(Some(LONG_ENOUGH)).unwrap();
        stream.write_all(start.as_bytes()).unwrap();
        stream
    });
    let [_, answer] = streams.map(|mut stream| {
        let mut answer = String::new();
        stream.read_to_string(&mut answer).unwrap();
        answer
    });
    assert!(answer.contains(" 408 "), "{answer}");
}

#[test]
fn curl_reaches_it_over_tls() {
    let folder = tempdir().unwrap();
    let [certificate, key] =
        ["cert.pem", "key.pem"].map(|name| folder.path().join(name).display().to_string());
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
    let made = Command::new("openssl")
        .args(request.split(' '))
        .args(["-out", &certificate, "-keyout", &key])
        .output();
    if made.is_err() || Command::new("curl").arg("--version").output().is_err() {
        return eprintln!("skipped: this test needs openssl and curl");
    }
    let server = Server::launch(folder.path(), &["--tls-cert", &certificate, "--tls-key", &key]);
    let url = format!("https://{}/health", server.hear("listening on https://"));
    let health = Command::new("curl")
        .args(["-sS", "--noproxy", "*", "--cacert", &certificate, &url])
        .output()
        .unwrap();
    assert!(health.stdout.starts_with(br#"{"status":"ok""#), "{health:?}");
    Server::launch(folder.path(), &["--tls-cert", &key, "--tls-key", &key])
        .end()
        .expect_failure(2, "cannot be used for TLS");
}
