//! Large messages, slow links, full queues and crowds.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use futures::future::join_all;
use supplyline_orb::LARGEST_MESSAGE;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;
use tokio::runtime::Builder;

use super::wire::{call, connect, join};
use super::*;

const MIB: usize = 1 << 20;

fn answer_with(request: Request<Blob, Blob>, bytes: usize) {
    request.answer(|_, results| {
        results.init_bytes(bytes as u32);
        Ok(())
    });
}

#[tokio::test]
async fn a_message_over_the_limit_fails_only_its_call() {
    let pair = serve(Skeleton::new().on(ECHO, |it| answer_with(it, LARGEST_MESSAGE))).await;
    let too_large = echo(&pair.object, &vec![0; LARGEST_MESSAGE]).await;
    assert!(matches!(too_large, Err(Error::TooLarge(bytes)) if bytes > LARGEST_MESSAGE));
    let too_large = echo(&pair.object, b"").await;
    assert!(matches!(too_large, Err(Error::Raised(why)) if why.contains("limit of 64 MiB")));

    let wordy = |it: Request<_, _>| it.fail(&Error::Raised("€".repeat(LARGEST_MESSAGE / 3 + 1)));
    pair.server.activate("it", Skeleton::new().on(ECHO, wordy));
    assert_eq!(echo(&pair.object, b"").await, Err(Error::Raised("€".repeat(MIB / 3))));
}

#[tokio::test]
async fn a_slow_link_is_not_taken_for_a_dead_one() {
    async fn trickle(mut from: impl AsyncReadExt + Unpin, mut to: impl AsyncWriteExt + Unpin) {
        let mut piece = [0; 500];
        while let Ok(count @ 1..) = from.read(&mut piece).await {
            let _ = to.write_all(&piece[..count]).await;
            tokio::time::sleep(SHORT_PATIENCE / 20).await;
        }
    }
    let key = new_key();
    let [server, client] = [(); 2].map(|()| orb(SHORT_PATIENCE, Some(&key)));
    server.activate("it", echoing());
    let endpoint = server.listen(&Endpoint::ANY_PORT).await.unwrap();
    let relay = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let detour = tcp(relay.local_addr().unwrap());
    tokio::spawn(async move {
        let (mut near, mut far) = (relay.accept().await.unwrap().0, connect(&endpoint).await);
        let (near, far) = (near.split(), far.split());
        tokio::join!(trickle(near.0, far.1), trickle(far.0, near.1));
    });
    // Each way takes over twice the patience, and one TLS record over one and a half times.
    let bytes = [7; 24_000];
    let object = client.connect(&detour).await.unwrap().object("it");
    assert_eq!(echo(&object, &bytes).await.map(|echoed| echoed == bytes), Ok(true));
}

#[tokio::test]
async fn a_peer_that_reads_no_answers_is_served_no_further() {
    let served = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&served);
    let server = patient(SHORT_PATIENCE);
    let skeleton = Skeleton::new().on(ECHO, move |request| {
        counter.fetch_add(1, Ordering::Relaxed);
        answer_with(request, 16 * MIB);
    });
    server.activate("it", skeleton);
    let endpoint = server.listen(&Endpoint::ANY_PORT).await.unwrap();
    let (mut stream, peer) = join(&server, &endpoint).await;
    stream.write_all(&call("it", b"").repeat(100)).await.unwrap();
    assert_eq!(peer.lost().await, Error::Unresponsive(SHORT_PATIENCE));
    assert_eq!(served.load(Ordering::Relaxed), 5, "the fifth answer passes 65 MiB");
}

#[tokio::test]
async fn late_answers_to_a_peer_that_never_reads_are_bounded_too() {
    let (skeleton, mut held) = holding();
    let pair = serve(skeleton).await;
    let (mut stream, peer) = join(&pair.server, &pair.endpoint).await;
    stream.write_all(&call("it", b"").repeat(5)).await.unwrap();
    let mut requests = Vec::new();
    while requests.len() < 5 {
        requests.push(held.recv().await.unwrap());
    }
    for request in requests {
        assert_eq!(peer.loss(), None);
        answer_with(request, 60 * MIB);
    }
    assert_eq!(peer.loss(), Some(Error::Overrun));
}

#[tokio::test]
async fn a_peer_that_reads_gets_more_than_any_queue_holds() {
    let pair = serve(Skeleton::new().on(ECHO, |request| answer_with(request, 10 * MIB))).await;
    let calls = (0..28).map(|_| async {
        let call = pair.object.call(ECHO, |params| {
            params.init_bytes(3 * MIB as u32);
            Ok(())
        });
        call.await.unwrap().results().unwrap().get_bytes().unwrap().len()
    });
    assert_eq!(join_all(calls).await, [10 * MIB; 28]);
}

/// Clients come and go on two threads, some in mid-call, while a third answers them.
#[test]
fn connects_racing_disconnects_stall_nothing() {
    let key = new_key();
    for (private, threads) in [(true, false), (true, true), (false, false)] {
        let (key, (done, finished)) = (key.clone(), std::sync::mpsc::channel());
        std::thread::spawn(move || {
            let mut runtime =
                if threads { Builder::new_multi_thread() } else { Builder::new_current_thread() };
            let answered = runtime.enable_all().build().unwrap().block_on(async {
                let (server, (skeleton, mut held)) = (orb(LONG_PATIENCE, Some(&key)), holding());
                server.activate("it", skeleton);
                std::thread::spawn(move || {
                    while let Some(request) = held.blocking_recv() {
                        answer_with(request, 8);
                    }
                });
                let endpoint = match private {
                    true => server.listen_privately().await.unwrap(),
                    false => server.listen(&Endpoint::ANY_PORT).await.unwrap(),
                };
                let crowds = [(); 2].map(|()| {
                    let (endpoint, key) = (endpoint.clone(), key.clone());
                    tokio::task::spawn_blocking(move || come_and_go(&endpoint, &key))
                });
                join_all(crowds).await.into_iter().map(Result::unwrap).sum::<usize>()
            });
            done.send(answered).unwrap();
        });
        assert_eq!(finished.recv_timeout(2 * LONG_PATIENCE), Ok(2 * VISITORS * VISITS));
    }
}

const VISITORS: usize = 4;
const VISITS: usize = 25;

fn come_and_go(endpoint: &Endpoint, key: &Key) -> usize {
    let visitor = async || {
        let mut answered = 0;
        for _ in 0..VISITS {
            let client = orb(LONG_PATIENCE, Some(key));
            let object = client.connect(endpoint).await.unwrap().object("it");
            let calls = (0..16).map(|_| Box::pin(object.call(ECHO, |_| Ok(()))));
            answered += usize::from(futures::future::select_all(calls).await.0.is_ok());
        }
        answered
    };
    let runtime = Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(join_all((0..VISITORS).map(|_| visitor()))).into_iter().sum()
}
