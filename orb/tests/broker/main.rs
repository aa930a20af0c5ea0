//! The broker's guarantees, over real loopback and ipc sockets.

mod calls;
mod dynamic;
mod endpoints;
mod events;
mod keys;
mod loads;
mod log;
mod naming;
mod peers;
mod strangers;
mod wire;

use std::net::SocketAddr;
use std::os::unix::fs::PermissionsExt;
use std::time::Duration;

use capnp::data;
use supplyline_orb::schema::Method;
use supplyline_orb::schema::blocks_capnp::piece;
use supplyline_orb::schema::orb_capnp::object_ref;
use supplyline_orb::{Endpoint, Error, Key, Object, Orb, Request, Settings, Skeleton};
use tokio::sync::mpsc;

/// A struct of some bytes, borrowed to stand for any parameters or results.
type Blob = piece::Owned;

const ECHO: Method<Blob, Blob> = Method::new(0xec40, 0, "Test.echo");
const SHORT_PATIENCE: Duration = Duration::from_millis(400);
/// Enough for unoptimised code on a busy machine.
const LONG_PATIENCE: Duration = Duration::from_secs(60);

fn new_key() -> Key {
    Key::create(&tempfile::tempdir().unwrap().path().join("key")).unwrap()
}

fn tcp(address: SocketAddr) -> Endpoint {
    format!("tcp://{address}").parse().unwrap()
}

fn address(endpoint: &Endpoint) -> SocketAddr {
    endpoint.to_string().strip_prefix("tcp://").unwrap().parse().unwrap()
}

fn orb(patience: Duration, key: Option<&Key>) -> Orb {
    let mut settings = Settings::default();
    settings.patience = patience;
    settings.key = key.cloned();
    Orb::with(settings)
}

fn patient(patience: Duration) -> Orb {
    orb(patience, None)
}

fn echoing() -> Skeleton {
    Skeleton::new().on(ECHO, |request| {
        request.answer(|params, mut results| {
            results.set_bytes(params.get_bytes()?);
            Ok(())
        })
    })
}

/// A skeleton that leaves the answering to the test.
fn holding() -> (Skeleton, mpsc::UnboundedReceiver<Request<Blob, Blob>>) {
    let (hold, held) = mpsc::unbounded_channel();
    (Skeleton::new().on(ECHO, move |request| drop(hold.send(request))), held)
}

async fn echo(object: &Object, bytes: data::Reader<'_>) -> Result<Vec<u8>, Error> {
    let call = object.call(ECHO, |mut params| {
        params.set_bytes(bytes);
        Ok(())
    });
    Ok(call.await?.results()?.get_bytes()?.to_vec())
}

/// Two brokers, and the client's reference to the server's one object.
struct Pair {
    server: Orb,
    client: Orb,
    endpoint: Endpoint,
    object: Object,
}

async fn serve(skeleton: Skeleton) -> Pair {
    serve_with(skeleton, None).await
}

async fn serve_with(skeleton: Skeleton, key: Option<&Key>) -> Pair {
    let [server, client] = [(); 2].map(|()| orb(LONG_PATIENCE, key));
    server.activate("it", skeleton);
    let endpoint = server.listen(&Endpoint::ANY_PORT).await.unwrap();
    let object = client.connect(&endpoint).await.unwrap().object("it");
    Pair { server, client, endpoint, object }
}
