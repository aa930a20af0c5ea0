//! Times a 64-byte call over ipc against a bare ZeroMQ round trip, each to a second process.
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

use std::time::Instant;

use supplyline_orb::schema::Method;
use supplyline_orb::schema::blocks_capnp::piece;
use supplyline_orb::{Orb, Skeleton};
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

async fn serve(folder: String) -> Outcome {
    let orb = Orb::new();
    let echo = Skeleton::new().on(ECHO, |request| {
        request.answer(|params, mut results| {
            results.set_bytes(params.get_bytes()?);
            Ok(())
        })
    });
    orb.activate("echo", echo);
    orb.listen(&format!("ipc://{folder}/orb").parse()?).await?;

    let mut router = RouterSocket::new();
    router.bind(&format!("ipc://{folder}/bare")).await?;
    loop {
        let message = router.recv().await?;
        router.send(message).await?;
    }
}

async fn measure() -> Outcome {
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path().display();
    let mut server = tokio::process::Command::new(std::env::current_exe()?);
    let _server = server.arg(scratch.path()).kill_on_drop(true).spawn()?;

    let orb = Orb::new();
    let echo =
        orb.connect_when_listening(&format!("ipc://{folder}/orb").parse()?).await?.object("echo");
    let mut dealer = DealerSocket::new();
    dealer.connect(&format!("ipc://{folder}/bare")).await?;

    // Short rounds in turn, so that both kinds meet the same noise.
    let (mut bare, mut brokered) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        let start = Instant::now();
        for _ in 0..CALLS {
            dealer.send(PAYLOAD.to_vec().into()).await?;
            assert_eq!(dealer.recv().await?.get(0).map(|frame| &frame[..]), Some(&PAYLOAD[..]));
        }
        bare.push(start.elapsed() / CALLS);

        let start = Instant::now();
        for _ in 0..CALLS {
            let call = echo.call(ECHO, |mut params| {
                params.set_bytes(&PAYLOAD);
                Ok(())
            });
            assert_eq!(call.await?.results()?.get_bytes()?, PAYLOAD);
        }
        brokered.push(start.elapsed() / CALLS);
    }
    bare.sort();
    brokered.sort();
    for (name, at) in [("fastest", 0), ("median", ROUNDS / 2)] {
        let ratio = brokered[at].div_duration_f64(bare[at]);
        println!("{name} round: bare {:?}, broker {:?}, ratio {ratio:.2}", bare[at], brokered[at]);
    }
    Ok(())
}
