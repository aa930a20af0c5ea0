//! One scenario in every container, and results in databases.

use std::collections::BTreeMap;
use std::fs;
use std::net::TcpListener;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::process::{output, start};

const FILES: [&str; 4] = ["xlsx", "json", "toml", "db"];

struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().into()
    }

    /// A scenario with names that a spreadsheet, a page or a query might take for something else.
    fn awkward(&self) -> String {
        let folder = self.path("awkward");
        let products = "product,price,\"it's \"\"odd\"\"\",unused\n=1+1,1.5,007,\n<b>,0.123456789012,\"two\nlines\",\n\
            '; DROP TABLE,123456.123456789012,\\N,\n007,2,_x0041_,\n7,3, é€ ,\n";
        let tables = [
            (
                "settings",
                "setting,value\nstart,2027-01-01\nhorizon,9\nseed,18446744073709551615\nformat,1\n",
            ),
            ("products", products),
            ("sites", "site,kind\nS,supplier\n"),
            ("customers", "customer\nC\n"),
            ("sourcing", "destination,product,source\nC,*,S\n"),
            (
                "orders",
                "date,customer,product,quantity\n2027-01-02,C,007,4\n2027-01-03 14:30:00,C,=1+1,2\n",
            ),
            ("my remarks", "who,what\nAnn,1.50\nBob,@home\n"),
            ("x_product", "\"one column\"\n\"nuts; salted\"\n"),
        ];
        fs::create_dir(&folder).unwrap();
        for (table, text) in tables {
            fs::write(format!("{folder}/{table}.csv"), text).unwrap();
        }
        folder
    }
}

fn files_in(folder: &str) -> BTreeMap<String, String> {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries
        .map(|entry| {
            (entry.file_name().into_string().unwrap(), fs::read_to_string(entry.path()).unwrap())
        })
        .collect()
}

fn results(scenario: &str) -> String {
    output(&["run", scenario, "--json", "--replications", "1"])
}

/// Copies of the examples that end after four weeks, since whole runs are slow in a debug build.
fn examples(desk: &Desk) -> Vec<String> {
    let entries = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap();
    let folders = entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.join("settings.csv").exists());
    let shorten = |folder: PathBuf| {
        let copy = desk.path(folder.file_name().unwrap().to_str().unwrap());
        fs::create_dir(&copy).unwrap();
        for (file, mut text) in files_in(folder.to_str().unwrap()) {
            if file == "settings.csv" {
                let kept = text
                    .lines()
                    .filter(|line| !line.starts_with("horizon") && !line.starts_with("warmup"));
                text = kept.chain(["horizon,4w"]).collect::<Vec<_>>().join("\n");
            }
            fs::write(format!("{copy}/{file}"), text).unwrap();
        }
        copy
    };
    let examples: Vec<String> = folders.map(shorten).collect();
    assert!(examples.len() >= 4);
    examples
}

fn assert_round_trip(desk: &Desk, original: &str, container: &str) {
    let back = desk.path("back");
    output(&["convert", original, container, "--force"]);
    output(&["convert", container, &back]);
    assert_eq!(files_in(&back), files_in(original), "through {container}");
    fs::remove_dir_all(back).unwrap();
}

#[test]
fn every_container_gives_the_same_results_for_every_example() {
    let shelf = Desk::new();
    for example in examples(&shelf) {
        let (desk, expected) = (Desk::new(), results(&example));
        for ending in FILES {
            let copy = desk.path(&format!("copy.{ending}"));
            output(&["convert", &example, &copy]);
            assert!(results(&copy) == expected, "{example} differs as {ending}");
        }
    }
}

#[test]
fn awkward_names_long_numbers_and_unrelated_data_come_back_unchanged() {
    let desk = Desk::new();
    let original = desk.awkward();
    for ending in FILES {
        assert_round_trip(&desk, &original, &desk.path(&format!("copy.{ending}")));
    }
}

#[test]
fn the_starter_runs_alike_in_every_container_and_overwrites_nothing() {
    let desk = Desk::new();
    output(&["new", &desk.path("tea")]);
    let expected = results(&desk.path("tea"));
    start(&["new", &desk.path("tea")]).end().expect_failure(2, "--force");
    for ending in FILES {
        let path = desk.path(&format!("tea.{ending}"));
        output(&["new", &path]);
        assert_eq!(start(&["check", &path]).end().expect_status(0).stderr, "");
        assert!(results(&path) == expected, "{ending}");
        start(&["new", &path]).end().expect_failure(2, "--force");
    }
    start(&["new", &desk.path("tea.ods")]).end().expect_failure(2, "ods can only be read");
}

#[test]
fn force_replaces_a_whole_scenario_and_nothing_else() {
    let desk = Desk::new();
    let folder = desk.awkward();
    let database = desk.path("both.db");
    output(&["convert", &folder, &database]);
    output(&["new", &folder, "--force"]);
    let files = files_in(&folder);
    assert!(files.contains_key("my remarks.csv") && !files.contains_key("orders.csv"));
    output(&["new", &database, "--force"]);
    output(&["convert", &database, &desk.path("back")]);
    assert_eq!(files_in(&desk.path("back")), files);
}

#[test]
fn results_go_beside_their_scenario_in_sqlite() {
    let desk = Desk::new();
    let (original, path) = (desk.awkward(), desk.path("both.db"));
    output(&["convert", &original, &path]);
    output(&["run", &path, "--out", &path]);
    output(&["run", &path, "--out", &path]);
    let database = rusqlite::Connection::open(&path).unwrap();
    let number = |query| database.query_row(query, [], |row| row.get::<_, f64>(0)).unwrap();
    assert_eq!(number("SELECT sum(revenue) FROM result_summary"), 4.0 * 2.0 + 2.0 * 1.5);
    assert_eq!(number("SELECT revenue FROM result_products WHERE product = '007'"), 8.0);
    output(&["convert", &path, &desk.path("back")]);
    assert_eq!(files_in(&desk.path("back")), files_in(&original));
}

#[test]
fn a_column_whose_name_is_not_text_is_refused() {
    let desk = Desk::new();
    let path = desk.path("tea.db");
    output(&["new", &path]);
    let garble = "PRAGMA writable_schema = ON; UPDATE sqlite_schema \
        SET sql = replace(sql, 'kind', CAST(x'6be4' AS TEXT)) WHERE name = 'sites'";
    rusqlite::Connection::open(&path).unwrap().execute_batch(garble).unwrap();
    start(&["check", &path]).end().expect_failure(2, "not UTF-8");
}

#[test]
fn a_file_that_is_not_what_its_name_says_is_refused_and_kept() {
    let desk = Desk::new();
    let scenario = desk.awkward();
    let text = "this is a letter, and long enough to hold the header of a database\n".repeat(9);
    for ending in FILES.into_iter().chain(["ods", "txt"]) {
        let path = desk.path(&format!("letter.{ending}"));
        fs::write(&path, &text).unwrap();
        start(&["check", &path]).end().expect_failure(2, "cannot be read");
    }
    start(&["run", &scenario, "--out", &desk.path("letter.db")])
        .end()
        .expect_failure(2, "not a database");
    assert_eq!(fs::read_to_string(desk.path("letter.db")).unwrap(), text);
    start(&["check", &desk.path("absent.db")]).end().expect_failure(2, "cannot be read");
    assert!(!Path::new(&desk.path("absent.db")).exists());
}

#[test]
fn a_silent_server_times_out_and_no_message_shows_the_password() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = silent.local_addr().unwrap();
    for (url, reason) in [
        (format!("postgres://ann:sesame@{address}/plans?connect_timeout=1"), "did not answer"),
        (format!("postgres://ann:open@sesame@{address}/plans"), "%40"),
        (format!("mysql://ann:sesame@{address}/plans"), "postgres://"),
    ] {
        let ended = start(&["check", &url]).end();
        assert!(!ended.stderr.contains("sesame"), "{ended:?}");
        ended.expect_failure(2, reason);
    }
}

/// Works in a schema of its own, in the database that `SUPPLYLINE_TEST_POSTGRES` names.
#[test]
fn postgresql_holds_scenarios_and_results() {
    let Ok(server) = std::env::var("SUPPLYLINE_TEST_POSTGRES") else {
        return eprintln!("skipped: SUPPLYLINE_TEST_POSTGRES is not set");
    };
    let schema = format!("supplyline_test_{}", std::process::id());
    let url = format!(
        "{server}{}options=-csearch_path%3D{schema}",
        if server.contains('?') { '&' } else { '?' }
    );
    let mut client = postgres::Client::connect(&url, postgres::NoTls).unwrap();
    client.batch_execute(&format!("CREATE SCHEMA {schema}")).unwrap();
    let desk = Desk::new();
    for example in examples(&desk) {
        output(&["convert", &example, &url, "--force"]);
        assert!(results(&url) == results(&example), "{example}");
    }
    let original = desk.awkward();
    start(&["convert", &original, &url]).end().expect_failure(2, "--force");
    assert_round_trip(&desk, &original, &url);

    client.batch_execute("UPDATE products SET price = price WHERE product = '=1+1'").unwrap();
    output(&["run", &url, "--out", &url]);
    output(&["run", &url, "--out", &url]);
    let revenue: f64 = client.query_one("SELECT revenue FROM result_summary", &[]).unwrap().get(0);
    assert_eq!(revenue, 4.0 * 2.0 + 2.0 * 1.5);

    // The view stops the write, which must then leave every table as it was.
    client.batch_execute("CREATE VIEW places AS SELECT * FROM sites").unwrap();
    start(&["new", &url, "--force"]).end().expect_failure(1, "depend");
    client.batch_execute("CREATE VIEW sums AS SELECT * FROM result_summary").unwrap();
    // Nothing is printed, since it is found out before the run.
    let refused = start(&["run", &url, "--out", &url]).end();
    assert!(refused.stdout.is_empty() && refused.stderr.contains("depend"), "{refused:?}");
    client.batch_execute("DROP VIEW places, sums").unwrap();
    output(&["convert", &url, &desk.path("back")]);
    assert_eq!(files_in(&desk.path("back")), files_in(&original));
    client.batch_execute(&format!("DROP SCHEMA {schema} CASCADE")).unwrap();
}

#[test]
fn a_connection_to_postgresql_is_encrypted_only_for_a_trusted_server() {
    let Ok(server) = std::env::var("SUPPLYLINE_TEST_POSTGRES_TLS") else {
        return eprintln!("skipped: SUPPLYLINE_TEST_POSTGRES_TLS is not set");
    };
    let (address, _) = server.split_once('?').unwrap();
    let (desk, schema) = (Desk::new(), format!("supplyline_tls_{}", std::process::id()));
    let mut client = postgres::Client::connect(address, postgres::NoTls).unwrap();
    let view = "connection AS SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()";
    client.batch_execute(&format!("CREATE SCHEMA {schema}; CREATE VIEW {schema}.{view}")).unwrap();
    let url = format!("{server}&sslmode=verify-full&options=-csearch_path%3D{schema}");
    output(&["new", &url]);
    output(&["convert", &url, &desk.path("back")]);
    assert_eq!(files_in(&desk.path("back"))["connection.csv"], "ssl\nt\n");
    for wrong in [format!("{address}?sslmode=require"), url.replace("localhost", "127.0.0.1")] {
        start(&["check", &wrong]).end().expect_failure(2, "certificate");
    }
    client.batch_execute(&format!("DROP SCHEMA {schema} CASCADE")).unwrap();
}
