//! Calls, references and the ways in which a servant can fail.

use futures::future::join_all;

use super::*;

pub const INTRODUCE: Method<object_ref::Owned, Blob> = Method::new(0xec40, 1, "Test.introduce");

/// A skeleton that hands the test each object that is introduced to it.
pub fn greeting() -> (Skeleton, mpsc::UnboundedReceiver<Object>) {
    let (meet, met) = mpsc::unbounded_channel();
    let skeleton = Skeleton::new().on(INTRODUCE, move |request| {
        match request.params().and_then(|reference| request.object(reference)) {
            Ok(object) => {
                meet.send(object).unwrap();
                request.answer(|_, _| Ok(()));
            }
            Err(error) => request.fail(&error),
        }
    });
    (skeleton, met)
}

async fn introduce(object: &Object, to: &Object) -> Result<(), Error> {
    let call = to.call(INTRODUCE, |reference| {
        object.write(reference);
        Ok(())
    });
    call.await.map(drop)
}

#[tokio::test]
async fn sixty_megabytes_go_there_and_back() {
    // Unoptimised code on a busy machine may need more than the usual patience.
    let [server, client] = [(); 2].map(|()| patient(Duration::from_secs(60)));
    server.activate("it", echoing());
    let endpoint = server.listen(&Endpoint::ANY_PORT).await.unwrap();
    let object = client.connect(&endpoint).await.unwrap().object("it");
    let bytes = b"0123456789".repeat(6_000_000);
    assert!(echo(&object, &bytes).await.unwrap() == bytes);
}

#[test]
fn a_call_within_one_broker_needs_no_socket() {
    // This runtime has no I/O driver, so touching a socket would panic.
    tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
        let orb = Orb::new();
        let (skeleton, mut met) = greeting();
        introduce(&orb.activate("echo", echoing()), &orb.activate("host", skeleton)).await.unwrap();
        assert_eq!(echo(&met.recv().await.unwrap(), b"near").await.unwrap(), b"near");
    });
}

#[tokio::test]
async fn a_client_that_listens_nowhere_is_called_back() {
    let (skeleton, mut met) = greeting();
    let pair = serve(skeleton).await;
    introduce(&pair.client.activate("echo", echoing()), &pair.object).await.unwrap();
    assert_eq!(echo(&met.recv().await.unwrap(), b"back").await.unwrap(), b"back");
}

#[tokio::test]
async fn a_reference_that_comes_home_outlives_the_connection() {
    let (skeleton, mut met) = greeting();
    let pair = serve(skeleton).await;
    pair.server.activate("echo", echoing());
    let remote = pair.client.connect(&pair.endpoint).await.unwrap().object("echo");
    introduce(&remote, &pair.object).await.unwrap();
    drop(pair.client);
    assert_eq!(echo(&met.recv().await.unwrap(), b"home").await.unwrap(), b"home");
}

#[tokio::test]
async fn a_third_broker_is_dialled_if_it_listens() {
    let (skeleton, mut met) = greeting();
    let pair = serve(skeleton).await;
    let third = Orb::new();
    let object = third.activate("echo", echoing());

    let refusal = Error::Raised(Error::NoRoute("echo".into()).to_string());
    assert_eq!(introduce(&object, &pair.object).await, Err(refusal));

    third.listen(&Endpoint::ANY_PORT).await.unwrap();
    introduce(&object, &pair.object).await.unwrap();
    drop(pair.client);
    assert_eq!(echo(&met.recv().await.unwrap(), b"far").await.unwrap(), b"far");
}

#[tokio::test]
async fn one_skeleton_serves_a_family_of_keys() {
    let pair = serve(echoing()).await;
    let skeleton = Skeleton::new().on(ECHO, |request| {
        let key = request.key().unwrap().to_owned();
        request.answer(|_, mut results| {
            results.set_bytes(key.as_bytes());
            Ok(())
        });
    });
    pair.server.activate("family/", skeleton);
    let member = pair.client.connect(&pair.endpoint).await.unwrap().object("family/a/b");
    assert_eq!(echo(&member, b"").await.unwrap(), b"family/a/b");
}

#[tokio::test]
async fn unknown_objects_and_methods_are_named() {
    let pair = serve(Skeleton::new()).await;
    assert_eq!(echo(&pair.object, b"").await, Err(Error::NoSuchMethod("Test.echo".into())));
    pair.server.deactivate("it");
    assert_eq!(echo(&pair.object, b"").await, Err(Error::NoSuchObject("it".into())));
}

#[tokio::test]
async fn a_servants_failures_reach_the_caller_and_spare_the_connection() {
    let pair = serve(Skeleton::new().on(ECHO, |request| {
        match request.params().unwrap().get_bytes().unwrap() {
            b"raise" => request.fail(&Error::Raised("out of stock".into())),
            b"relay" => request.fail(&Error::Disconnected),
            b"drop" => drop(request),
            b"panic" => panic!("a servant's bug"),
            _ => request.answer(|_, _| Ok(())),
        }
    }))
    .await;
    assert_eq!(echo(&pair.object, b"raise").await, Err(Error::Raised("out of stock".into())));
    assert!(matches!(echo(&pair.object, b"relay").await, Err(Error::Raised(_))));
    assert_eq!(echo(&pair.object, b"drop").await, Err(Error::Abandoned));
    assert_eq!(echo(&pair.object, b"panic").await, Err(Error::Abandoned));

    let mistyped: Method<capnp::any_pointer::Owned, Blob> = Method::new(0xec40, 0, "Test.echo");
    pair.server.activate("it", echoing());
    let call =
        pair.object.call(mistyped, |mut params| Ok(params.set_as::<capnp::text::Owned>("?")?));
    assert!(matches!(call.await, Err(Error::BadArguments(_))));
    assert_eq!(echo(&pair.object, b"still here").await.unwrap(), b"still here");
}

#[tokio::test]
async fn a_deadline_ends_the_wait_and_the_late_answer_is_ignored() {
    let (skeleton, mut held) = holding();
    let pair = serve(skeleton).await;
    let limit = Duration::from_millis(20);
    assert_eq!(
        echo(&pair.object.with_deadline(limit), b"").await,
        Err(Error::DeadlineExceeded(limit))
    );
    held.recv().await.unwrap().answer(|_, _| Ok(()));
    pair.server.activate("it", echoing());
    assert_eq!(echo(&pair.object, b"next").await.unwrap(), b"next");
}

#[tokio::test]
async fn calls_beyond_the_bound_wait_their_turn() {
    let (skeleton, mut held) = holding();
    let pair = serve(skeleton).await;
    let calls = tokio::spawn(join_all((0..1500).map(|_| pair.object.call(ECHO, |_| Ok(())))));
    let mut first = Vec::new();
    while first.len() < 1024 {
        first.push(held.recv().await.unwrap());
    }
    pair.client.flush().await;
    assert!(held.is_empty());

    pair.server.activate("it", echoing());
    std::thread::spawn(|| first.into_iter().for_each(|request| request.answer(|_, _| Ok(()))));
    assert!(calls.await.unwrap().iter().all(Result::is_ok));
}
