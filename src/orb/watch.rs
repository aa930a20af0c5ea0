//! Prints the events of a broker as they come.

use std::io::{self, Write};

use anyhow::{Context, Result};
use serde::de::IgnoredAny;
use serde_json::Value;
use supplyline_orb::schema::methods::{event_channel, event_consumer};
use supplyline_orb::schema::orb_services_capnp::event_consumer::push_params;
use supplyline_orb::{Error, Skeleton};
use tokio::sync::mpsc;

use super::{Remote, printable};
use crate::console;

/// A channel waits for each answer, so one that is further ahead than this breaks the protocol.
const PUSHES: usize = 4;

pub fn watch(remote: &Remote, topic: &str) -> Result<()> {
    remote.with_orb(async |orb, peer| {
        let (hold, mut pushes) = mpsc::channel(PUSHES);
        let skeleton = Skeleton::new().on(event_consumer::PUSH, move |p| drop(hold.try_send(p)));
        let consumer = orb.activate("watcher", skeleton);
        let subscribe = peer.object("events").call(event_channel::SUBSCRIBE, |mut params| {
            params.set_topic(topic);
            consumer.write(params.init_consumer());
            Ok(())
        });
        subscribe.await.context("cannot subscribe")?;
        console::tell(format_args!("watching topics that begin with {topic:?}"));
        loop {
            let push = tokio::select! {
                biased;
                Some(push) = pushes.recv() => push,
                loss = peer.lost() => return match loss {
                    Error::Disconnected => Ok(()),
                    loss => Err(loss).context("the broker is lost"),
                },
            };
            let lines = lines(push.params()?)?;
            // A full pipe must not stop the answers to pings.
            let print = move || console::print(|out| out.write_all(lines.as_bytes()));
            match tokio::task::spawn_blocking(print).await? {
                Ok(()) => push.answer(|_, _| Ok(())),
                Err(error) if reader_has_left(&error) => return Ok(()),
                Err(error) => return Err(error),
            }
        }
    })
}

fn reader_has_left(error: &anyhow::Error) -> bool {
    error.downcast_ref().is_some_and(|error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe)
}

fn lines(push: push_params::Reader<'_>) -> Result<String, Error> {
    let mut lines = match push.get_missed() {
        0 => String::new(),
        missed => format!("{{\"missed\":{missed}}}\n"),
    };
    for event in push.get_events()? {
        let (topic, json) =
            (Value::from(event.get_topic()?.to_str()?), event.get_json()?.to_str()?);
        // Passed on as text, so that no number is rounded. JSON has these only between its tokens.
        let event = match serde_json::from_str(json) {
            Ok(IgnoredAny) => json.replace(['\n', '\r', '\t'], ""),
            Err(_) => Value::from(json).to_string(),
        };
        lines += &printable(&format!("{{\"topic\":{topic},\"event\":{event}}}"));
        lines.push('\n');
    }
    Ok(lines)
}
