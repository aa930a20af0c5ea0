//! Bytes that no broker would send, at a listener and at a dialler.

use capnp::{any_pointer, any_pointer_list};
use supplyline_orb::LARGEST_MESSAGE;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket, UnixListener, UnixStream};

use super::peers::frame;
use super::wire::{announce, call, connect, greeting, handshake, hung_up, join, message};
use super::*;

fn nested(depth: usize) -> Vec<u8> {
    message(&frame(|envelope| {
        let mut inner: any_pointer::Builder = envelope.init_results();
        for _ in 0..depth {
            inner = inner.initn_as::<any_pointer_list::Builder>(1).get(0);
        }
    }))
}

/// Results that hold `count` pointers, all to the same 800 bytes.
fn overlapping(count: u64) -> Vec<u8> {
    let list = |offset: u64, kind: u64, length: u64| 1 | offset << 2 | kind << 32 | length << 35;
    let mut words = frame(|envelope| envelope.init_results().clear());
    // An envelope ends with its pointers, of which results take the first.
    let pointers = usize::from(words[14]);
    let at = words.len() - 8 * pointers;
    words[at..at + 8].copy_from_slice(&list(pointers as u64 - 1, 6, count).to_le_bytes());
    words.extend((0..count).rev().flat_map(|offset| list(offset, 2, 800).to_le_bytes()));
    words.extend([7; 800]);
    let length = words.len() as u32 / 8 - 1;
    words[4..8].copy_from_slice(&length.to_le_bytes());
    message(&words)
}

/// Each is the whole of what a stranger says. None waits for a time limit to be found out.
fn offences() -> Vec<Vec<u8>> {
    let after_handshake = [
        announce(0, 1 << 40),
        announce(0, u64::MAX),
        announce(0, LARGEST_MESSAGE as u64 + 1),
        announce(4, 1 << 20),
        b"\x01\x00".repeat(1000),
        b"\xf0\x00".to_vec(),
        handshake()[64..].to_vec(),
        message(b""),
        message(&[0xff; 64]),
        nested(1000),
        overlapping(2),
    ];
    let in_handshake =
        [announce(4, 1 << 40), announce(0, 1 << 40), b"\x04\x07\x05READY\xff".into()];
    let mut offences = vec![b"GET / HTTP/1.1\r\n\r\n".to_vec(), b"\x16\x03\x01\xff\xff".to_vec()];
    offences.extend(in_handshake.map(|bytes| [greeting(), bytes].concat()));
    offences.extend(after_handshake.map(|bytes| [handshake(), bytes].concat()));
    offences
}

#[tokio::test]
async fn an_offence_costs_a_stranger_its_connection_and_nothing_else() {
    for key in [None, Some(new_key())] {
        let pair = serve_with(echoing(), key.as_ref()).await;
        let ipc = pair.server.listen_privately().await.unwrap();
        for offence in offences() {
            let mut stream = connect(&pair.endpoint).await;
            let _ = stream.write_all(&offence).await;
            hung_up(stream).await;
            let mut stream = UnixStream::connect(ipc.path().unwrap()).await.unwrap();
            let _ = stream.write_all(&offence).await;
            hung_up(stream).await;
            assert_eq!(echo(&pair.object, b"alive").await.unwrap(), b"alive");
        }
    }
}

#[tokio::test]
async fn an_offending_listener_fails_the_dialler_for_good() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::set_permissions(&folder, PermissionsExt::from_mode(0o755)).unwrap();
    let path = folder.path().join("socket");
    let (port, file) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), UnixListener::bind(&path));
    let (file, ipc) = (file.unwrap(), Endpoint::ipc(&path).unwrap());
    let endpoint = tcp(port.local_addr().unwrap());
    for key in [None, Some(new_key())] {
        let client = orb(LONG_PATIENCE, key.as_ref());
        for offence in offences() {
            let (over_tcp, over_ipc, (), ()) = tokio::join!(
                client.connect(&endpoint),
                client.connect(&ipc),
                async {
                    let mut stream = port.accept().await.unwrap().0;
                    let _ = stream.write_all(&offence).await;
                    hung_up(stream).await;
                },
                async {
                    let mut stream = file.accept().await.unwrap().0;
                    let _ = stream.write_all(&offence).await;
                    hung_up(stream).await;
                },
            );
            for error in [over_tcp.err(), over_ipc.err()] {
                assert!(matches!(error, Some(Error::Connect { .. })), "{error:?}");
            }
        }
    }
}

#[tokio::test]
async fn modest_nesting_and_a_lone_pointer_are_no_offence() {
    let pair = serve(echoing()).await;
    let (mut stream, _) = join(&pair.server, &pair.endpoint).await;
    stream.write_all(&[nested(60), overlapping(1), call("it", b"ok")].concat()).await.unwrap();
    assert_eq!(wire::next_results(&mut stream).await, b"ok");
}

#[tokio::test]
async fn half_a_handshake_runs_out_of_time() {
    for (key, half) in [(None, &handshake()[..70]), (Some(new_key()), b"\x16\x03\x01\x02\x00\x01")]
    {
        let server = orb(SHORT_PATIENCE, key.as_ref());
        let endpoint = server.listen(&Endpoint::ANY_PORT).await.unwrap();
        let (silent, mut halting) = (connect(&endpoint).await, connect(&endpoint).await);
        halting.write_all(half).await.unwrap();
        tokio::join!(hung_up(silent), hung_up(halting));
    }
}

#[tokio::test]
async fn a_flood_of_handshakes_displaces_only_its_own() {
    let key = new_key();
    let pair = serve_with(echoing(), Some(&key)).await;
    let elsewhere = TcpSocket::new_v4().unwrap();
    elsewhere.bind("127.0.0.2:0".parse().unwrap()).unwrap();
    let mut elsewhere = elsewhere.connect(address(&pair.endpoint)).await.unwrap();

    let mut flood = std::collections::VecDeque::new();
    for _ in 0..600 {
        flood.push_back(connect(&pair.endpoint).await);
        if flood.len() > 255 {
            hung_up(flood.pop_front().unwrap()).await;
        }
    }
    let newcomer = orb(LONG_PATIENCE, Some(&key));
    let object = newcomer.connect(&pair.endpoint).await.unwrap().object("it");
    assert_eq!(echo(&object, b"in").await.unwrap(), b"in");

    // The oldest of all is still there to be told that it needs the key.
    elsewhere.write_all(&greeting()).await.unwrap();
    let mut answer = [0; 64];
    elsewhere.read_exact(&mut answer).await.unwrap();
    assert_eq!(&answer[12..16], b"TLS\0");
}

#[tokio::test]
async fn a_keyless_listener_holds_a_bounded_crowd() {
    let server = patient(LONG_PATIENCE);
    let endpoint = server.listen(&Endpoint::ANY_PORT).await.unwrap();
    // Both ends are in this process, which may be allowed only 1,024 files.
    let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let files = limits.lines().find_map(|line| line.strip_prefix("Max open files"));
    if files.and_then(|it| it.split_whitespace().next()?.parse().ok()).unwrap_or(0) < 4096 {
        return eprintln!("skipped: raise `ulimit -n` to 4096");
    }
    let mut crowd = Vec::new();
    for _ in 0..512 {
        crowd.push(join(&server, &endpoint).await);
    }
    let client = patient(LONG_PATIENCE);
    assert!(client.connect(&endpoint).await.is_err_and(|error| error.is_transient()));
    crowd.pop();
    assert_eq!(client.connect_when_listening(&endpoint).await.err(), None);
}

#[tokio::test]
async fn a_reused_identity_takes_over_nothing() {
    let pair = serve(echoing()).await;
    let (mut first, first_peer) = join(&pair.server, &pair.endpoint).await;
    let (second, second_peer) = join(&pair.server, &pair.endpoint).await;
    assert!(!first_peer.is(&second_peer));
    drop(second);
    second_peer.lost().await;
    first.write_all(&call("it", b"mine")).await.unwrap();
    assert_eq!(wire::next_results(&mut first).await, b"mine");
}

#[tokio::test]
async fn a_heartbeat_is_answered() {
    let pair = serve(echoing()).await;
    let (mut stream, peer) = join(&pair.server, &pair.endpoint).await;
    stream.write_all(b"\x04\x0a\x04PING\0\x32abc").await.unwrap();
    assert_eq!(wire::next_frame(&mut stream).await, (4, b"\x04PONGabc".to_vec()));
    assert_eq!(peer.loss(), None);
}

#[tokio::test]
async fn too_many_unanswered_calls_are_an_offence() {
    let (skeleton, held) = holding();
    let pair = serve(skeleton).await;
    let (mut stream, peer) = join(&pair.server, &pair.endpoint).await;
    let _ = stream.write_all(&call("it", b"").repeat(2000)).await;
    assert!(matches!(peer.lost().await, Error::Malformed(_)));
    assert_eq!(held.len(), 1024);
}

#[tokio::test]
async fn a_named_socket_file_is_closed_to_others() {
    let folder = tempfile::tempdir().unwrap();
    let (path, server) = (folder.path().join("socket"), Orb::new());
    server.listen(&Endpoint::ipc(&path).unwrap()).await.unwrap();
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}
