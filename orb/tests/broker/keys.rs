//! Key files, and connections with and without a key.

use supplyline_orb::{KeyError, KeyMismatch};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use super::calls::{INTRODUCE, greeting};
use super::*;

#[test]
fn a_key_file_is_private_new_and_never_shown() {
    let folder = tempfile::tempdir().unwrap();
    let [path, other] = ["key", "other"].map(|name| folder.path().join(name));
    let key = Key::create(&path).unwrap();
    assert_eq!(format!("{key:?}"), "Key { .. }");
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);

    let text = std::fs::read_to_string(&path).unwrap();
    assert!(matches!(Key::create(&path), Err(KeyError::Exists(_))));
    assert_eq!(std::fs::read_to_string(&path).unwrap(), text);
    Key::create(&other).unwrap();
    assert_ne!(std::fs::read_to_string(&other).unwrap(), text);

    for mode in [0o640, 0o604, 0o620] {
        std::fs::set_permissions(&path, PermissionsExt::from_mode(mode)).unwrap();
        assert!(Key::read(&path).unwrap_err().to_string().contains("chmod 600"));
    }
    for damaged in ["", &text[..40], &text.repeat(2), &format!("{text}{}x", " ".repeat(5000))] {
        std::fs::write(&other, damaged).unwrap();
        let message = Key::read(&other).unwrap_err().to_string();
        assert_eq!(message, format!("{} is not a key file, or is damaged", other.display()));
    }
    assert!(matches!(Key::read(folder.path()), Err(KeyError::NotAKey(_))));
    assert!(matches!(Key::read(&folder.path().join("absent")), Err(KeyError::Read { .. })));
}

#[tokio::test]
async fn a_key_survives_a_windows_editor() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("key");
    let pair = serve_with(echoing(), Some(&Key::create(&path).unwrap())).await;
    let text = std::fs::read_to_string(&path).unwrap();
    std::fs::write(&path, format!("\u{feff}{} \t\r\n\r\n", text.trim())).unwrap();
    let client = orb(LONG_PATIENCE, Some(&Key::read(&path).unwrap()));
    let object = client.connect(&pair.endpoint).await.unwrap().object("it");
    assert_eq!(echo(&object, b"same").await.unwrap(), b"same");
}

#[tokio::test]
async fn a_mismatch_is_named_and_not_retried() {
    let (ours, theirs) = (new_key(), new_key());
    for (listening, dialling, mismatch) in [
        (Some(&theirs), Some(&ours), KeyMismatch::Different),
        (None, Some(&ours), KeyMismatch::OnlyHere),
        (Some(&theirs), None, KeyMismatch::OnlyThere),
    ] {
        let pair = serve_with(echoing(), listening).await;
        let refusal = orb(LONG_PATIENCE, dialling).connect_when_listening(&pair.endpoint).await;
        assert_eq!(refusal.err(), Some(Error::KeyRefused(pair.endpoint.clone(), mismatch)));
        assert_eq!(echo(&pair.object, b"fine").await.unwrap(), b"fine");
    }
}

#[tokio::test]
async fn only_a_key_hides_the_traffic() {
    async fn tap(mut from: impl AsyncReadExt + Unpin, mut to: impl AsyncWriteExt + Unpin) -> bool {
        let mut seen = Vec::new();
        while let Ok(count @ 1..) = from.read_buf(&mut seen).await {
            let _ = to.write_all(&seen[seen.len() - count..]).await;
        }
        let _ = to.shutdown().await;
        seen.windows(12).any(|window| window == b"trade secret")
    }
    for key in [None, Some(new_key())] {
        let pair = serve_with(echoing(), key.as_ref()).await;
        let relay = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let endpoint = tcp(relay.local_addr().unwrap());
        let tapping = async {
            let mut near = relay.accept().await.unwrap().0;
            let mut far = TcpStream::connect(address(&pair.endpoint)).await.unwrap();
            let (near, far) = (near.split(), far.split());
            tokio::join!(tap(near.0, far.1), tap(far.0, near.1))
        };
        let (seen, ()) = tokio::join!(tapping, async {
            let client = orb(LONG_PATIENCE, key.as_ref());
            let object = client.connect(&endpoint).await.unwrap().object("it");
            assert_eq!(echo(&object, b"trade secret").await.unwrap(), b"trade secret");
        });
        assert_eq!(seen, (key.is_none(), key.is_none()));
    }
}

#[tokio::test]
async fn beyond_loopback_a_key_is_needed() {
    // The port is ours and taken, so even a broken guard would open nothing and reach no one else.
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let wide: Endpoint = format!("tcp://*:{}", taken.local_addr().unwrap().port()).parse().unwrap();
    let needed = Some(Error::KeyNeeded(wide.clone()));
    assert_eq!(Orb::new().listen(&wide).await.err(), needed);
    assert_eq!(Orb::new().connect_when_listening(&wide).await.err(), needed);
    let keyed = orb(LONG_PATIENCE, Some(&new_key()));
    assert!(matches!(keyed.listen(&wide).await, Err(Error::Listen { .. })));

    let (skeleton, mut met) = greeting();
    let pair = serve(skeleton).await;
    let call = pair.object.call(INTRODUCE, |mut reference| {
        reference.set_broker(2);
        reference.set_endpoint(wide.to_string());
        Ok(())
    });
    call.await.unwrap();
    assert_eq!(echo(&met.recv().await.unwrap(), b"").await.err(), needed);
}

#[tokio::test]
async fn clients_reach_each_other_beside_their_server() {
    let key = new_key();
    for private in [false, true] {
        let [server, client] = [(); 2].map(|()| orb(LONG_PATIENCE, Some(&key)));
        let endpoint = match private {
            true => server.listen_privately().await,
            false => server.listen(&Endpoint::ANY_PORT).await,
        };
        let peer = client.connect(&endpoint.unwrap()).await.unwrap();
        // An earlier listener of the other kind must not be the one that references name.
        let earlier = match private {
            true => client.listen(&Endpoint::ANY_PORT).await,
            false => client.listen_privately().await,
        };
        let beside = client.listen_beside(&peer).await.unwrap();
        assert_ne!(beside, earlier.unwrap());
        assert_eq!(beside.path().is_some(), private);
        assert_eq!(client.listen_beside(&peer).await.unwrap(), beside);

        let mut message = capnp::message::Builder::new_default();
        client.activate("it", echoing()).write(message.init_root());
        let reference: object_ref::Reader = message.get_root_as_reader().unwrap();
        assert_eq!(reference.get_endpoint().unwrap(), &*beside.to_string());
        let other = orb(LONG_PATIENCE, Some(&key));
        let object = other.connect(&beside).await.unwrap().object("it");
        assert_eq!(echo(&object, b"direct").await.unwrap(), b"direct");
    }
}

#[tokio::test]
async fn a_restarted_server_is_dialled_again_on_the_same_port() {
    for key in [None, Some(new_key())] {
        let Pair { server, client, endpoint, object } = serve_with(echoing(), key.as_ref()).await;
        drop(server);
        let server = orb(LONG_PATIENCE, key.as_ref());
        server.activate("it", echoing());
        server.listen(&endpoint).await.unwrap();
        assert!(echo(&object, b"").await.unwrap_err().is_transient());
        let object = client.connect(&endpoint).await.unwrap().object("it");
        assert_eq!(echo(&object, b"again").await.unwrap(), b"again");
    }
}

#[tokio::test]
async fn a_silent_listener_is_tried_again() {
    let mute = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let endpoint = tcp(mute.local_addr().unwrap());
    let (server, client) = (Orb::new(), patient(SHORT_PATIENCE));
    let (peer, _held) = tokio::join!(client.connect_when_listening(&endpoint), async {
        let held = mute.accept().await.unwrap();
        drop(mute);
        server.listen(&endpoint).await.unwrap();
        held
    });
    assert_eq!(peer.err(), None);
}
