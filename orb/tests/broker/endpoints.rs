//! Listening and connecting.

use super::*;

fn scratch_endpoint() -> (tempfile::TempDir, std::path::PathBuf, Endpoint) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("socket");
    let endpoint = Endpoint::ipc(&path).unwrap();
    (folder, path, endpoint)
}

#[tokio::test]
async fn a_client_may_start_before_its_server() {
    let (_folder, _, endpoint) = scratch_endpoint();
    let (server, client) = (Orb::new(), Orb::new());
    assert_eq!(client.connect(&endpoint).await.err(), Some(Error::NotListening(endpoint.clone())));
    server.activate("it", echoing());
    let (peer, _) = tokio::join!(client.connect_when_listening(&endpoint), async {
        tokio::time::sleep(Duration::from_millis(120)).await;
        server.listen(&endpoint).await.unwrap()
    });
    assert_eq!(echo(&peer.unwrap().object("it"), b"late").await.unwrap(), b"late");
}

#[tokio::test]
async fn a_stale_socket_file_is_replaced_and_ours_is_removed() {
    let (_folder, path, endpoint) = scratch_endpoint();
    drop(std::os::unix::net::UnixListener::bind(&path).unwrap());
    assert!(path.exists());
    let server = Orb::new();
    assert_eq!(server.listen(&endpoint).await.unwrap(), endpoint);
    drop(server);
    assert!(!path.exists());
}

#[tokio::test]
async fn a_taken_endpoint_is_refused_and_left_alone() {
    let (_folder, path, ipc) = scratch_endpoint();
    std::fs::write(&path, "precious").unwrap();
    assert!(matches!(Orb::new().listen(&ipc).await, Err(Error::Listen { .. })));
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "precious");
    std::fs::remove_file(&path).unwrap();

    for endpoint in [ipc, Endpoint::ANY_PORT] {
        let first = Orb::new();
        let bound = first.listen(&endpoint).await.unwrap();
        assert!(matches!(Orb::new().listen(&bound).await, Err(Error::Listen { .. })));
        assert!(Orb::new().connect(&bound).await.is_ok());
    }
}

#[tokio::test]
async fn a_listener_that_is_no_broker_is_given_up() {
    let mute = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = format!("tcp://{}", mute.local_addr().unwrap()).parse().unwrap();
    let client = patient(SHORT_PATIENCE);
    let error = client.connect(&endpoint).await.err().unwrap();
    assert!(matches!(error, Error::Unreachable { .. }) && error.is_transient());
    assert!(matches!(
        client.connect_when_listening(&Endpoint::ANY_PORT).await,
        Err(Error::Connect { .. })
    ));
}

#[tokio::test]
async fn a_private_endpoint_is_closed_to_others_and_leaves_nothing() {
    let server = Orb::new();
    let endpoint = server.listen_privately().await.unwrap();
    let folder = endpoint.path().unwrap().parent().unwrap();
    assert_eq!(folder.metadata().unwrap().permissions().mode() & 0o077, 0);
    assert!(Orb::new().connect(&endpoint).await.is_ok());
    drop(server);
    assert!(!folder.exists());
}
