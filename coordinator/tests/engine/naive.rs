//! Parallel DEVS straight from the formalism: no queue, no flattening, every model looked at in every cycle.

use supplyline_models::hosting::{Mailbox, Mailroom};
use supplyline_models::{Atomic, InPort, Rank, Span};

use crate::random::{END, Network, Trace, translate};

/// Tick, phase and step.
type Clock = (u64, u32, u32);

pub fn simulate(network: &Network) -> Trace {
    let mut models = network.atomics.clone();
    let mut last = vec![0; models.len()];
    let mut next: Vec<Clock> =
        models.iter().map(|model| (model.time_advance().0, model.phase().0, 0)).collect();
    // Arrival, sender, receiver, port and value, in the order of sending.
    let mut mail: Vec<(Clock, usize, usize, u32, u64)> = Vec::new();
    loop {
        let now = next.iter().copied().chain(mail.iter().map(|letter| letter.0)).min().unwrap();
        if now.0 >= END.0 {
            return models.into_iter().map(|model| model.events).collect();
        }
        for sender in (0..models.len()).filter(|&model| next[model] == now) {
            let mut room = Mailroom::default();
            models[sender].output(&mut room.outbox(Rank(0), 0, 2));
            for sent in room.sent {
                let arrival =
                    if sent.delay == Span::ZERO { now } else { (now.0 + sent.delay.0, 0, 0) };
                for &(_, _, receiver, port, translated) in
                    network.wires.iter().filter(|wire| (wire.0, wire.1) == (sender, sent.outlet))
                {
                    mail.push((
                        arrival,
                        sender,
                        receiver,
                        port,
                        if translated { translate(&sent.message) } else { sent.message },
                    ));
                }
            }
        }
        for (index, model) in models.iter_mut().enumerate() {
            let mut bag: Vec<_> =
                mail.iter().filter(|letter| letter.0 == now && letter.2 == index).collect();
            bag.sort_by_key(|letter| letter.1);
            let (mut room, mut mailbox) = (Mailroom::default(), Mailbox::default());
            for (at, letter) in bag.iter().rev().enumerate() {
                room.outbox(Rank(0), 0, 1).send(supplyline_models::OutPort(0), letter.4);
                room.post(&mut mailbox, InPort(letter.3), at);
            }
            match (next[index] == now, !bag.is_empty()) {
                (true, false) => model.internal(),
                (true, true) => model.confluent(room.bag(mailbox)),
                (false, true) => model.external(Span(now.0 - last[index]), room.bag(mailbox)),
                (false, false) => continue,
            }
            last[index] = now.0;
            next[index] = match (model.time_advance().0, model.phase().0) {
                (0, phase) if phase <= now.1 => (now.0, now.1, now.2 + 1),
                (advance, phase) => (now.0.saturating_add(advance), phase, 0),
            };
        }
        mail.retain(|letter| letter.0 != now);
    }
}
