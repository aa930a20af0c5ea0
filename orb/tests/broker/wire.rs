//! A peer that writes ZMTP byte by byte, as RFC 37 of ZeroMQ gives it.

use supplyline_orb::Peer;
use supplyline_orb::schema::orb_capnp::envelope;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::peers::frame;
use super::*;

pub fn greeting() -> Vec<u8> {
    let mut greeting = b"\xff\0\0\0\0\0\0\0\0\x7f\x03\x00NULL".to_vec();
    greeting.resize(64, 0);
    greeting
}

/// A whole handshake, always with the same identity.
pub fn handshake() -> Vec<u8> {
    let ready = b"\x04\x2d\x05READY\x0bSocket-Type\0\0\0\x06DEALER\x08Identity\0\0\0\x04same";
    [greeting(), ready.to_vec()].concat()
}

pub fn announce(flags: u8, length: u64) -> Vec<u8> {
    [&[flags | 2][..], &length.to_be_bytes()].concat()
}

pub fn message(body: &[u8]) -> Vec<u8> {
    [&announce(0, body.len() as u64), body].concat()
}

pub fn call(key: &str, bytes: &[u8]) -> Vec<u8> {
    message(&frame(|envelope| {
        let mut call = envelope.init_call();
        call.set_object(key);
        call.set_interface(ECHO.interface);
        call.init_params().init_as::<piece::Builder>().set_bytes(bytes);
    }))
}

/// The flags and the body of the next frame.
pub async fn next_frame(stream: &mut TcpStream) -> (u8, Vec<u8>) {
    let flags = stream.read_u8().await.unwrap();
    let length = match flags & 2 {
        0 => stream.read_u8().await.unwrap().into(),
        _ => stream.read_u64().await.unwrap(),
    };
    let mut body = vec![0; length as usize];
    stream.read_exact(&mut body).await.unwrap();
    (flags, body)
}

/// The bytes in the next results.
pub async fn next_results(stream: &mut TcpStream) -> Vec<u8> {
    loop {
        let body = next_frame(stream).await.1;
        let message = capnp::serialize::read_message(&body[..], Default::default()).unwrap();
        let envelope: envelope::Reader = message.get_root().unwrap();
        if let envelope::Results(results) = envelope.which().unwrap() {
            return results.get_as::<piece::Reader>().unwrap().get_bytes().unwrap().to_vec();
        }
    }
}

pub async fn connect(endpoint: &Endpoint) -> TcpStream {
    TcpStream::connect(address(endpoint)).await.unwrap()
}

/// A connection that is past its handshake, and the server's view of it.
pub async fn join(server: &Orb, endpoint: &Endpoint) -> (TcpStream, Peer) {
    let (skeleton, mut held) = holding();
    server.activate("door", skeleton);
    let mut stream = connect(endpoint).await;
    stream.write_all(&[handshake(), call("door", b"")].concat()).await.unwrap();
    stream.read_exact(&mut [0; 64]).await.unwrap();
    assert!(next_frame(&mut stream).await.1.starts_with(b"\x05READY"));
    let request = held.recv().await.unwrap();
    let peer = request.caller();
    request.answer(|_, _| Ok(()));
    next_results(&mut stream).await;
    (stream, peer)
}

/// Waits for the other end to hang up, which must come well before [`LONG_PATIENCE`] runs out.
pub async fn hung_up(mut stream: impl AsyncRead + Unpin) {
    let _ = tokio::time::timeout(LONG_PATIENCE / 2, stream.read_to_end(&mut Vec::new()))
        .await
        .expect("the connection is still open");
}
