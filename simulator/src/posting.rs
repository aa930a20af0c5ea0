//! Putting a step's messages into the mailboxes of their receivers.

use supplyline_models::hosting::{Mailbox, Mailroom};

use crate::agenda::Slot;
use crate::wiring::Inlet;

/// Puts the message at index `sent` at the front of the mailbox behind an inlet.
#[inline(always)]
pub(crate) fn post<M>(
    slots: &mut [Slot<M>],
    room: &mut Mailroom<M>,
    receivers: &mut Vec<u32>,
    inlet: Inlet,
    sent: usize,
) {
    room.post(mailbox(slots, receivers, inlet), inlet.port, sent);
}

/// As [`post`] for each inlet, from the last to the first.
#[inline(always)]
pub(crate) fn post_each<M>(
    slots: &mut [Slot<M>],
    room: &mut Mailroom<M>,
    receivers: &mut Vec<u32>,
    inlets: &[Inlet],
    sent: usize,
) {
    match inlets {
        [] => {}
        &[inlet] => post(slots, room, receivers, inlet, sent),
        &[first, second] => {
            post(slots, room, receivers, second, sent);
            post(slots, room, receivers, first, sent);
        }
        inlets => fan_out(slots, room, receivers, inlets, sent),
    }
}

/// Not inlined, so that the loop has registers enough. It grows the room only once.
#[inline(never)]
fn fan_out<M>(
    slots: &mut [Slot<M>],
    room: &mut Mailroom<M>,
    receivers: &mut Vec<u32>,
    inlets: &[Inlet],
    sent: usize,
) {
    room.post_all(
        slots,
        inlets.iter().rev(),
        move |slots, &inlet| (mailbox(slots, receivers, inlet), inlet.port),
        sent,
    );
}

/// The mailbox behind an inlet. Its model joins the receivers, unless it is there or imminent.
#[inline(always)]
fn mailbox<'a, M>(
    slots: &'a mut [Slot<M>],
    receivers: &mut Vec<u32>,
    inlet: Inlet,
) -> &'a mut Mailbox {
    let slot = &mut slots[inlet.slot as usize];
    if slot.mailbox == Mailbox::default() {
        receivers.push(inlet.slot);
    }
    &mut slot.mailbox
}
