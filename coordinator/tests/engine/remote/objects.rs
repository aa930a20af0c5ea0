//! Each atomic as a `Basic` object.

use supplyline_orb::schema::Wire;
use supplyline_orb::schema::methods::basic;
use supplyline_orb::{Error, Object};

use super::*;
use crate::scripted::{Script, base, wired};

async fn time_advance(atomic: &Object) -> Result<u64, Error> {
    Ok(atomic.call(basic::TIME_ADVANCE, |_| Ok(())).await?.results()?.get_span())
}

async fn output(atomic: &Object) -> Vec<u64> {
    let reply = atomic.call(basic::OUTPUT_FUNCTION, |_| Ok(())).await.unwrap();
    let message = reply.results().unwrap().get_message().unwrap();
    message.iter().map(|content| u64::read(content.get_value()).unwrap()).collect()
}

async fn external(atomic: &Object, elapsed: u64, port: u32) -> Result<(), Error> {
    let call = atomic.call(basic::EXTERNAL_TRANSITION, |mut params| {
        params.set_elapsed(elapsed);
        let mut message = params.init_message(2);
        for (at, value) in [(0, 40_u64), (1, 2)] {
            message.reborrow().get(at).set_port(port);
            value.write(message.reborrow().get(at).init_value())?;
        }
        Ok(())
    });
    call.await.map(drop)
}

fn model() -> Arc<Flat> {
    wired(
        &[("clock", Script { echoes: true, ..Script::beating(10) }), ("idle", Script::default())],
        &[],
    )
}

#[test]
fn an_atomic_is_called_by_name_on_whichever_simulator_hosts_it() {
    let (mut coordinator, _simulators) = cluster(2, Way::Relayed, &base());
    run(&mut coordinator, &model(), &base(), Split::new(2, vec![1, 0]), Time(35)).unwrap();
    assert!(coordinator.atomic("nobody").is_none());
    let [clock, idle] = ["clock", "idle"].map(|name| coordinator.atomic(name).unwrap());
    block_on(async {
        assert_eq!(time_advance(&idle).await, Ok(u64::MAX));
        assert_eq!(output(&clock).await, [3], "it is the model that ran");

        external(&clock, 4, 0).await.unwrap();
        assert_eq!((time_advance(&clock).await, output(&clock).await), (Ok(0), vec![40, 2]));
        clock.call(basic::INTERNAL_TRANSITION, |_| Ok(())).await.unwrap();
        assert_eq!(time_advance(&clock).await, Ok(6));
        assert!(matches!(external(&clock, 7, 0).await, Err(Error::BadArguments(_))));
        assert!(matches!(external(&clock, 1, 9).await, Err(Error::BadArguments(_))));

        let confluent = clock.call(basic::CONFLUENT_TRANSITION, |params| {
            Ok(9_u64.write(params.init_message(1).get(0).init_value())?)
        });
        confluent.await.unwrap();
        assert_eq!(output(&clock).await, [9]);

        clock.call(basic::INITIALIZE, |_| Ok(())).await.unwrap();
        assert_eq!((time_advance(&clock).await, output(&clock).await), (Ok(10), vec![0]));
    });
}

#[test]
fn during_a_run_an_atomic_can_be_read_but_not_changed() {
    let (flat, (mut coordinator, _simulators)) = (model(), cluster(1, Way::Relayed, &base()));
    let expected = run(&mut coordinator, &flat, &base(), Split::whole(), Time(35));
    let clock = coordinator.atomic("clock").unwrap();
    let meddle = async || {
        assert_eq!(time_advance(&clock).await, Ok(10));
        assert!(
            matches!(external(&clock, 1, 0).await, Err(Error::Raised(reason)) if reason.contains("during a run"))
        );
    };
    let progress = |time| {
        thread::scope(|scope| scope.spawn(|| block_on(meddle())).join()).unwrap();
        go_on(time)
    };
    let (placement, again) =
        (Placement::given(&flat, Split::whole()), Run::new(Time(35), Default::default()));
    assert_eq!(coordinator.run(&flat, &base(), &placement, again, &progress), expected);
}

#[test]
fn models_are_created_copied_and_destroyed_from_outside() {
    use serde_json::json;
    use supplyline_orb::dynamic::find_operation;

    let mut base = base();
    base.describe::<Script>("follows a script");
    let lobby = open(None, 1, terms(Way::Relayed, &base));
    let endpoint = lobby.endpoint().clone();
    let (mut coordinator, _simulators) = fill(lobby, 1, &base);
    run(&mut coordinator, &model(), &base, Split::whole(), Time(35)).unwrap();
    block_on(async {
        let orb = Orb::new();
        let peer = orb.connect(&endpoint).await.unwrap();
        let names = peer.names("").await.unwrap();
        for name in ["atomic/clock", "atomic/idle", "coordinator", "events", "simulator/s0"] {
            assert!(names.iter().any(|known| known == name), "{names:?}");
        }
        let factory = async |method, arguments| {
            peer.object("simulator/s0")
                .invoke(find_operation(method, None).unwrap(), &arguments, None)
                .await
        };
        let kind = <Script as supplyline_models::Parameters>::KIND;
        let fresh = json!({ "name": "fresh", "kind": kind, "parameters": json!(Script::beating(7)).to_string() });
        assert_eq!(factory("Factory.create", fresh.clone()).await.unwrap()["key"], "model/fresh");
        assert!(factory("Factory.create", fresh).await.is_err());
        factory("Factory.copy", json!({ "name": "twin", "original": "atomic/clock" }))
            .await
            .unwrap();
        let [fresh, twin] =
            ["fresh", "twin"].map(|name| peer.object(&format!("simulator/s0/model/{name}")));
        assert_eq!((time_advance(&fresh).await, output(&twin).await), (Ok(7), vec![3]));

        external(&twin, 4, 0).await.unwrap();
        assert_eq!(output(&twin).await, [40, 2]);
        assert_eq!(output(&peer.object("atomic/clock")).await, [3], "the original is left alone");
        factory("Factory.destroy", json!({ "name": "twin" })).await.unwrap();
        assert!(matches!(time_advance(&twin).await, Err(Error::NoSuchObject(_))));
        assert_eq!(factory("Factory.list", json!({})).await.unwrap()["names"], json!(["fresh"]));
    });
}
