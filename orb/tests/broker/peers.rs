//! Peers that die, freeze, dawdle or talk nonsense.

use supplyline_orb::Peer;
use supplyline_orb::schema::orb_capnp::envelope;
use zeromq::{DealerSocket, Socket, SocketSend};

use super::*;

pub fn frame(fill: impl FnOnce(envelope::Builder<'_>)) -> Vec<u8> {
    let mut message = capnp::message::Builder::new_default();
    fill(message.init_root());
    capnp::serialize::write_message_to_words(&message)
}

fn echo_frame() -> Vec<u8> {
    frame(|envelope| {
        let mut call = envelope.init_call();
        call.set_object("it");
        call.set_interface(ECHO.interface);
    })
}

/// A bare socket that never reads, and the server's view of it.
async fn bare_client(server: &Orb) -> (DealerSocket, Peer) {
    let (skeleton, mut held) = holding();
    server.activate("it", skeleton);
    let mut socket = DealerSocket::new();
    socket.connect(&server.listen(&Endpoint::ANY_PORT).await.unwrap().to_string()).await.unwrap();
    socket.send(echo_frame().into()).await.unwrap();
    (socket, held.recv().await.unwrap().caller())
}

#[tokio::test]
async fn a_closed_server_fails_pending_and_later_calls() {
    let (skeleton, mut held) = holding();
    let pair = serve(skeleton).await;
    let pending = tokio::spawn(pair.object.call(ECHO, |_| Ok(())));
    let _request = held.recv().await.unwrap();
    drop(pair.server);
    assert_eq!(pending.await.unwrap().err(), Some(Error::Disconnected));
    assert_eq!(echo(&pair.object, b"").await, Err(Error::Disconnected));
}

#[tokio::test]
async fn a_closed_client_is_noticed_while_idle() {
    let server = Orb::new();
    let (socket, peer) = bare_client(&server).await;
    assert_eq!(peer.loss(), None);
    drop(socket);
    assert_eq!(peer.lost().await, Error::Disconnected);
}

#[tokio::test]
async fn a_frozen_peer_fails_its_calls() {
    let server = patient(SHORT_PATIENCE);
    let (_socket, peer) = bare_client(&server).await;
    assert_eq!(echo(&peer.object("any"), b"").await, Err(Error::Unresponsive(SHORT_PATIENCE)));
}

#[tokio::test]
async fn a_busy_peer_is_waited_for() {
    let [server, client] = [(); 2].map(|()| patient(SHORT_PATIENCE));
    let slow = Skeleton::new().on(ECHO, |request| {
        std::thread::spawn(|| {
            std::thread::sleep(3 * SHORT_PATIENCE);
            request.answer(|_, _| Ok(()));
        });
    });
    server.activate("it", slow);
    let endpoint = server.listen(&Endpoint::ANY_PORT).await.unwrap();
    assert_eq!(echo(&client.connect(&endpoint).await.unwrap().object("it"), b"").await, Ok(vec![]));
}

#[tokio::test]
async fn a_peer_that_never_reads_is_dropped() {
    let server = Orb::new();
    let (mut socket, peer) = bare_client(&server).await;
    let ping = frame(|mut envelope| envelope.set_ping(()));
    for _ in 0..80_000 {
        socket.send(ping.clone().into()).await.unwrap();
    }
    assert_eq!(peer.lost().await, Error::Overrun);
}

#[tokio::test]
async fn a_malformed_envelope_costs_only_its_senders_connection() {
    let pair = serve(echoing()).await;
    let (mut socket, peer) = bare_client(&pair.server).await;
    socket.send("not an envelope".into()).await.unwrap();
    assert!(matches!(peer.lost().await, Error::Malformed(_)));
    pair.server.activate("it", echoing());
    assert_eq!(echo(&pair.object, b"fine").await.unwrap(), b"fine");
}

#[tokio::test]
async fn no_damage_to_an_envelope_stops_the_broker() {
    let pair = serve(echoing()).await;
    let whole = echo_frame();
    let cut = (0..whole.len()).step_by(4).map(|length| whole[..length].to_vec());
    let flipped = (0..whole.len()).map(|at| {
        let mut frame = whole.clone();
        frame[at] ^= 0xff;
        frame
    });
    let mut sockets = Vec::new();
    for damaged in cut.chain(flipped) {
        let mut socket = DealerSocket::new();
        socket.connect(&pair.endpoint.to_string()).await.unwrap();
        socket.send(damaged.into()).await.unwrap();
        sockets.push(socket);
        assert_eq!(echo(&pair.object, b"alive").await.unwrap(), b"alive");
    }
}
