//! The event channel: order, bounds, and consumers that are slow or gone.

use supplyline_orb::Channel;
use supplyline_orb::schema::methods::{event_channel, event_consumer};
use supplyline_orb::schema::orb_services_capnp::event_consumer::{push_params, push_results};

use super::*;

type Push = Request<push_params::Owned, push_results::Owned>;

struct Consumer {
    subscription: u64,
    pushes: mpsc::UnboundedReceiver<Push>,
}

async fn subscribe(pair: &Pair, key: &str, topic: &str) -> Result<Consumer, Error> {
    let (hold, pushes) = mpsc::unbounded_channel();
    let skeleton = Skeleton::new().on(event_consumer::PUSH, move |push| drop(hold.send(push)));
    let consumer = pair.client.activate(key, skeleton);
    let call = pair.object.call(event_channel::SUBSCRIBE, |mut params| {
        params.set_topic(topic);
        consumer.write(params.init_consumer());
        Ok(())
    });
    Ok(Consumer { subscription: call.await?.results()?.get_subscription(), pushes })
}

async fn unsubscribe(channel: &Object, consumer: &Consumer) -> bool {
    let call = channel.call(event_channel::UNSUBSCRIBE, |mut params| {
        params.set_subscription(consumer.subscription);
        Ok(())
    });
    call.await.unwrap().results().unwrap().get_ok()
}

/// Answers a push, and returns how many were missed and the numbers that it carried.
fn take(push: Push) -> (u64, Vec<u64>) {
    let params = push.params().unwrap();
    let events = params.get_events().unwrap().iter();
    let numbers = events.map(|event| event.get_json().unwrap().to_str().unwrap().trim().parse());
    let taken = (params.get_missed(), numbers.map(Result::unwrap).collect());
    push.answer(|_, _| Ok(()));
    taken
}

async fn until_deserted(channel: &Channel) {
    let deserted = async {
        while !channel.topics().is_empty() {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(30), deserted).await.unwrap();
}

#[tokio::test]
async fn events_of_a_prefix_arrive_in_order_from_any_thread() {
    let channel = Channel::default();
    let pair = serve(channel.skeleton()).await;
    channel.publish("port/a", || unreachable!("nobody has subscribed"));
    let mut consumer = subscribe(&pair, "consumer", "port/").await.unwrap();
    assert_eq!(channel.topics(), ["port/"]);

    let publisher = channel.clone();
    let thread = std::thread::spawn(move || {
        for number in 0..5000 {
            publisher.publish("progress", || unreachable!("nobody wants this topic"));
            publisher.publish("port/a", || number.to_string());
        }
    });
    let mut seen = Vec::new();
    while seen.len() < 5000 {
        let (missed, numbers) = take(consumer.pushes.recv().await.unwrap());
        assert_eq!(missed, 0);
        seen.extend(numbers);
    }
    thread.join().unwrap();
    assert!(seen.into_iter().eq(0..5000));
}

#[tokio::test]
async fn a_slow_consumer_is_told_what_it_missed_and_holds_up_nobody() {
    // Events of 1 KiB fill the queue's 2 MiB; short ones reach its count first.
    for (width, published, kept) in [(0, 20_000, 16_384), (1023, 3000, 2048)] {
        let channel = Channel::default();
        let pair = serve(channel.skeleton()).await;
        let mut slow = subscribe(&pair, "slow", "t").await.unwrap();
        let mut quick = subscribe(&pair, "quick", "u").await.unwrap();
        channel.publish("t", || "0".into());
        let held = slow.pushes.recv().await.unwrap();
        (1..=published).for_each(|number| channel.publish("t", || format!("{number:width$}")));
        channel.publish("u", || "7".into());
        assert_eq!(take(quick.pushes.recv().await.unwrap()), (0, vec![7]));

        assert_eq!(take(held), (0, vec![0]));
        let (missed, numbers) = take(slow.pushes.recv().await.unwrap());
        assert_eq!(missed, published - kept);
        assert!(numbers.into_iter().eq(missed + 1..=published));
    }
}

#[tokio::test]
async fn draining_waits_for_delivery_but_not_for_ever() {
    let channel = Channel::default();
    let pair = serve(channel.skeleton()).await;
    let mut consumer = subscribe(&pair, "consumer", "").await.unwrap();
    channel.publish("run", || "1".into());
    tokio::select! {
        () = channel.drain() => panic!("the event has not been taken"),
        push = consumer.pushes.recv() => assert_eq!(take(push.unwrap()), (0, vec![1])),
    }
    channel.publish("run", || "2".into());
    channel.drain().await;
    assert_eq!(take(consumer.pushes.recv().await.unwrap()), (0, vec![2]));
}

#[tokio::test]
async fn a_subscription_ends_on_request_with_a_failed_push_or_with_its_connection() {
    let channel = Channel::default();
    let pair = serve(channel.skeleton()).await;
    let consumer = subscribe(&pair, "consumer", "a").await.unwrap();
    let other = Orb::new();
    let stranger = other.connect(&pair.endpoint).await.unwrap().object("it");
    assert!(!unsubscribe(&stranger, &consumer).await);
    assert!(unsubscribe(&pair.object, &consumer).await);
    assert!(channel.topics().is_empty());

    drop(subscribe(&pair, "consumer", "b").await.unwrap());
    channel.publish("b", || "0".into());
    until_deserted(&channel).await;

    let _consumer = subscribe(&pair, "consumer", "c").await.unwrap();
    drop(pair.client);
    until_deserted(&channel).await;
}

#[tokio::test]
async fn subscriptions_and_topics_are_bounded() {
    let pair = serve(Channel::default().skeleton()).await;
    let long = subscribe(&pair, "consumer", &"x".repeat(1025)).await;
    assert!(matches!(long, Err(Error::BadArguments(_))));
    let first = subscribe(&pair, "consumer", "").await.unwrap();
    for _ in 1..64 {
        subscribe(&pair, "consumer", "").await.unwrap();
    }
    assert!(matches!(subscribe(&pair, "consumer", "").await, Err(Error::Raised(_))));
    assert!(unsubscribe(&pair.object, &first).await);
    subscribe(&pair, "consumer", "").await.unwrap();
}
