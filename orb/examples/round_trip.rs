//! Times a 64-byte call against a bare ZeroMQ round trip over ipc, each to a second process.
//!
//! The call goes over private ipc, as with `run --simulators`, and then with a gate at both ends.
//!
//! ```text
//! this process ── DEALER ──▶ ROUTER ── child process, which echoes
//! ```
//!
//! Pin both to one core, or the scheduler's choices drown the difference:
//!
//! ```text
//! cargo build --release -p supplyline-orb --example round_trip
//! taskset -c 0 target/release/examples/round_trip
//! ```

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Stdio;
use std::time::Instant;

use supplyline_orb::schema::Method;
use supplyline_orb::schema::blocks_capnp::piece;
use supplyline_orb::{Endpoint, Key, Orb, Settings, Skeleton};
use tokio::io::{AsyncBufReadExt, BufReader};
use zeromq::{DealerSocket, RouterSocket, Socket, SocketRecv, SocketSend};

type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

const ECHO: Method<piece::Owned, piece::Owned> = Method::new(0xec40, 0, "Echo.echo");
const PAYLOAD: [u8; 64] = [7; 64];
const ROUNDS: usize = 41;
const CALLS: u32 = 1000;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    match std::env::args().nth(1) {
        Some(folder) => tokio::spawn(serve(folder)).await?,
        None => tokio::spawn(measure()).await?,
    }
}

fn with_key(key: Key) -> Orb {
    let mut settings = Settings::default();
    settings.key = Some(key);
    Orb::with(settings)
}

async fn serve(folder: String) -> Outcome {
    let (plain, keyed) = (Orb::new(), with_key(Key::read(&Path::new(&folder).join("key"))?));
    for orb in [&plain, &keyed] {
        let echo = Skeleton::new().on(ECHO, |request| {
            request.answer(|params, mut results| {
                results.set_bytes(params.get_bytes()?);
                Ok(())
            })
        });
        orb.activate("echo", echo);
    }
    println!("{}", plain.listen_privately().await?);
    println!("{}", plain.listen(&format!("ipc://{folder}/orb").parse()?).await?);
    println!("{}", plain.listen(&Endpoint::ANY_PORT).await?);
    println!("{}", keyed.listen(&Endpoint::ANY_PORT).await?);

    let mut router = RouterSocket::new();
    router.bind(&format!("ipc://{folder}/bare")).await?;
    loop {
        let message = router.recv().await?;
        router.send(message).await?;
    }
}

async fn measure() -> Outcome {
    let scratch = tempfile::tempdir()?;
    // In a private folder the named socket would be dialled without the gate.
    std::fs::set_permissions(&scratch, PermissionsExt::from_mode(0o755))?;
    let (plain, keyed) = (Orb::new(), with_key(Key::create(&scratch.path().join("key"))?));
    let mut server = tokio::process::Command::new(std::env::current_exe()?);
    // The server is killed, so its private folder must lie in one that we remove.
    server.arg(scratch.path()).env("TMPDIR", scratch.path());
    let mut server = server.stdout(Stdio::piped()).kill_on_drop(true).spawn()?;
    let mut endpoints = BufReader::new(server.stdout.take().ok_or("no pipe")?).lines();

    let mut ways = Vec::new();
    for (name, orb) in
        [("private ipc", &plain), ("gated ipc", &plain), ("gated TCP", &plain), ("TLS", &keyed)]
    {
        let endpoint = endpoints.next_line().await?.ok_or("the server ended")?.parse()?;
        ways.push((name, orb.connect(&endpoint).await?.object("echo"), Vec::new()));
    }
    let mut dealer = DealerSocket::new();
    dealer.connect(&format!("ipc://{}/bare", scratch.path().display())).await?;

    // Short rounds in turn, so that all kinds meet the same noise.
    let mut bare = Vec::new();
    for _ in 0..ROUNDS {
        let start = Instant::now();
        for _ in 0..CALLS {
            dealer.send(PAYLOAD.to_vec().into()).await?;
            assert_eq!(dealer.recv().await?.get(0).map(|frame| &frame[..]), Some(&PAYLOAD[..]));
        }
        bare.push(start.elapsed() / CALLS);

        for (_, echo, times) in &mut ways {
            let start = Instant::now();
            for _ in 0..CALLS {
                let call = echo.call(ECHO, |mut params| {
                    params.set_bytes(&PAYLOAD);
                    Ok(())
                });
                assert_eq!(call.await?.results()?.get_bytes()?, PAYLOAD);
            }
            times.push(start.elapsed() / CALLS);
        }
    }
    bare.sort();
    for (way, _, mut times) in ways {
        times.sort();
        for (name, at) in [("fastest", 0), ("median", ROUNDS / 2)] {
            let (bare, time) = (bare[at], times[at]);
            let ratio = time.div_duration_f64(bare);
            println!("{way}, {name} round: bare {bare:?}, broker {time:?}, ratio {ratio:.2}");
        }
    }
    Ok(())
}
