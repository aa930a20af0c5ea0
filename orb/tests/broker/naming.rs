//! Listing, resolving and describing objects, and calls to mounted names.

use std::collections::BTreeMap;

use supplyline_orb::schema::methods::{basic, naming};
use supplyline_orb::{Directory, Peer};

use super::*;

struct Fixed(BTreeMap<&'static str, Object>);

impl Directory for Fixed {
    fn names(&self) -> Vec<String> {
        self.0.keys().rev().map(|name| name.to_string()).collect()
    }

    fn find(&self, name: &str) -> Option<Object> {
        self.0.get(name).cloned()
    }
}

async fn peer(pair: &Pair) -> Peer {
    pair.client.connect(&pair.endpoint).await.unwrap()
}

async fn methods(object: Object) -> Result<Vec<String>, Error> {
    Ok(object.describe().await?.into_iter().map(|method| method.name).collect())
}

/// Mounts `far/away`, an object of a third broker that listens nowhere, and `far/gone`.
async fn mount_far(pair: &Pair, skeleton: Skeleton) -> Orb {
    let (door, mut knocks) = holding();
    pair.server.activate("door", door);
    let host = Orb::new();
    host.activate("private", skeleton);
    let door = host.connect(&pair.endpoint).await.unwrap().object("door");
    tokio::spawn(door.call(ECHO, |_| Ok(())));
    let caller = knocks.recv().await.unwrap().caller();
    pair.server.deactivate("door");
    let objects = [("away", caller.object("private")), ("gone", caller.object("absent"))];
    pair.server.mount("far/", Fixed(objects.into()));
    host
}

#[tokio::test]
async fn names_are_listed_by_prefix_and_resolved() {
    let pair = serve(echoing()).await;
    let _host = mount_far(&pair, echoing()).await;
    pair.server.activate("family/", echoing().listing(|| vec!["b/c".into(), "a".into()]));
    pair.server.activate("open/", echoing());
    let peer = peer(&pair).await;

    let all = ["broker", "family/a", "family/b/c", "far/away", "far/gone", "it", "open/"];
    assert_eq!(peer.names("").await.unwrap(), all);
    assert_eq!(peer.names("fa").await.unwrap(), all[1..5]);
    assert_eq!(peer.names("far/a").await.unwrap(), ["far/away"]);
    for name in ["it", "family/b/c", "far/away", "open/anything"] {
        assert_eq!(echo(&peer.resolve(name).await.unwrap(), b"hi").await.unwrap(), b"hi");
    }
    for name in ["", "its", "family/", "family/z", "far/", "far/z"] {
        assert_eq!(peer.resolve(name).await.unwrap_err(), Error::NoSuchObject(name.into()));
        assert_eq!(methods(peer.object(name)).await, Err(Error::NoSuchObject(name.into())));
    }
    pair.server.deactivate("far/");
    assert!(peer.names("far").await.unwrap().is_empty());
}

#[tokio::test]
async fn long_lists_come_in_pages() {
    let pair = serve(echoing()).await;
    let numbers = || (0..20_000).map(|number| format!("{number:05}"));
    let long = || (0..3).map(|number| number.to_string().repeat(600_000));
    pair.server.activate("n/", echoing().listing(move || numbers().rev().collect()));
    pair.server.activate("l/", echoing().listing(move || long().collect()));
    let peer = peer(&pair).await;
    assert!(peer.names("n/").await.unwrap().iter().map(|name| &name[2..]).eq(numbers()));
    assert!(peer.names("l/").await.unwrap().iter().map(|name| &name[2..]).eq(long()));

    for (prefix, after, limit, length) in [("n/", "n/00007", 3, 3), ("l/", "", 0, 2)] {
        let call = peer.object("broker").call(naming::LIST, |mut params| {
            params.set_prefix(prefix);
            params.set_after(after);
            params.set_limit(limit);
            Ok(())
        });
        let reply = call.await.unwrap();
        let page = reply.results().unwrap();
        assert_eq!((page.get_names().unwrap().len(), page.get_more()), (length, true));
    }
}

#[tokio::test]
async fn objects_describe_themselves_even_under_the_brokers_key() {
    let pair = serve(echoing().on(basic::TIME_ADVANCE, drop).on(basic::INITIALIZE, drop)).await;
    let peer = peer(&pair).await;
    let served = methods(peer.object("it")).await.unwrap();
    assert_eq!(served, ["Basic.initialize", "Basic.timeAdvance", "Test.echo"]);

    pair.server.activate("broker", echoing());
    let served = methods(peer.object("broker")).await.unwrap();
    assert_eq!(served, ["Naming.list", "Naming.resolve", "Test.echo"]);
    assert_eq!(peer.names("").await.unwrap(), ["broker", "it"]);
}

#[tokio::test]
async fn a_mounted_name_relays_answers_and_errors() {
    let pair = serve(echoing()).await;
    let skeleton = echoing()
        .on(basic::INITIALIZE, |request| request.fail(&Error::BadArguments("no".into())))
        .on(basic::TIME_ADVANCE, drop);
    let host = mount_far(&pair, skeleton).await;
    let peer = peer(&pair).await;
    let away = peer.object("far/away");

    assert_eq!(echo(&away, b"there").await.unwrap(), b"there");
    assert_eq!(methods(away.clone()).await.unwrap().len(), 3);
    let refused = away.call(basic::INITIALIZE, |_| Ok(())).await.unwrap_err();
    assert_eq!(refused, Error::BadArguments("no".into()));
    assert_eq!(away.call(basic::TIME_ADVANCE, |_| Ok(())).await.unwrap_err(), Error::Abandoned);
    let unserved = away.call(basic::OUTPUT_FUNCTION, |_| Ok(())).await.unwrap_err();
    assert_eq!(unserved, Error::NoSuchMethod("Basic.outputFunction".into()));
    let gone = echo(&peer.object("far/gone"), b"").await;
    assert_eq!(gone, Err(Error::NoSuchObject("far/gone".into())));

    drop(host);
    let lost = echo(&away, b"").await.unwrap_err();
    assert!(matches!(&lost, Error::Raised(why) if why.contains("\"far/away\" is lost")), "{lost}");
}

#[tokio::test]
async fn a_circle_of_relays_ends() {
    let pair = serve(echoing()).await;
    let itself = pair.server.connect(&pair.endpoint).await.unwrap().object("round/about");
    pair.server.mount("round/", Fixed([("about", itself)].into()));
    let about = peer(&pair).await.object("round/about").with_deadline(Duration::from_secs(20));
    let error = echo(&about, b"").await.unwrap_err();
    assert!(matches!(&error, Error::Raised(why) if why.contains("busy")), "{error}");
    assert_eq!(peer(&pair).await.names("it").await.unwrap(), ["it"]);
}
