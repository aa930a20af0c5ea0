//! Mail that goes straight from simulator to simulator, while the coordinator sees only tickets.

use std::collections::BTreeMap;
use std::sync::mpsc;

use supplyline_orb::schema::Wire;
use supplyline_orb::schema::blocks_capnp::body;
use supplyline_orb::schema::methods::{block_host, postmaster};
use supplyline_orb::{Error, Object};
use tokio::runtime::Handle;

use crate::Letter;
use crate::wire::{self, Body, Ticket};

pub(super) struct Post {
    runtime: Handle,
    coordinator: Object,
    /// The simulator of each block that takes direct delivery. Those blocks come first.
    peers: Vec<Object>,
    next: Ticket,
    deliveries: mpsc::Receiver<Delivery>,
    /// Mail that came before the grant that holds its ticket.
    early: BTreeMap<Ticket, Vec<u8>>,
}

pub(super) enum Delivery {
    Mail(Ticket, Vec<u8>),
    /// The run has been rolled back into this epoch, so what is awaited may never come.
    Recall(u64),
}

impl Post {
    /// The post, and the slot through which it takes deliveries even while the kernel is busy.
    pub fn open(coordinator: Object) -> (Self, mpsc::Sender<Delivery>) {
        let (slot, deliveries) = mpsc::channel();
        let next = Ticket { epoch: 0, source: 0, serial: 0 };
        let (runtime, peers, early) = (Handle::current(), Vec::new(), BTreeMap::new());
        (Self { runtime, coordinator, peers, next, deliveries, early }, slot)
    }

    /// Forgets all mail. That of the new epoch cannot have been sent yet.
    pub fn reset(&mut self, epoch: u64) {
        self.next.epoch = epoch;
        self.early.clear();
        self.deliveries.try_iter().for_each(drop);
    }

    pub fn address(&mut self, block: u32, peers: Vec<Object>) {
        self.next.source = block;
        self.peers = peers;
    }

    /// Sends packed mail on its way if it can go directly, and returns what the report should carry.
    pub fn send(&mut self, to: usize, mail: Vec<u8>) -> Body {
        let Some(peer) = self.peers.get(to) else { return Body::Mail(mail) };
        let ticket = self.next;
        self.next.serial += 1;
        let delivery = peer.call(block_host::DELIVER, move |mut params| {
            params.set_mail(&mail);
            ticket.write(params.init_ticket());
            Ok(())
        });
        // The report does not wait for the delivery, or the direct way would be the longer one.
        let coordinator = self.coordinator.clone();
        self.runtime.spawn(async move {
            let Err(error) = delivery.await else { return };
            let complaint = coordinator.call(postmaster::UNDELIVERED, move |mut params| {
                params.set_to(to as u32);
                params.set_epoch(ticket.epoch);
                params.set_reason(error.to_string());
                Ok(())
            });
            // If the coordinator is gone too, the run is over anyway.
            let _ = complaint.await;
        });
        Body::Ticket(ticket)
    }

    /// The letters of a body, once they are here.
    pub fn collect<M: Wire>(&mut self, body: body::Reader) -> Result<Vec<Letter<M>>, Error> {
        let ticket = match body.which()? {
            body::Mail(mail) => return wire::unpack(mail?),
            body::Ticket(ticket) => Ticket::read(ticket?),
        };
        loop {
            if let Some(mail) = self.early.remove(&ticket) {
                return wire::unpack(&mail);
            }
            match self.deliveries.recv().map_err(|_| Error::Abandoned)? {
                Delivery::Mail(ticket, mail) if ticket.epoch == self.next.epoch => {
                    drop(self.early.insert(ticket, mail))
                }
                Delivery::Recall(epoch) if epoch != self.next.epoch => {
                    return Err(Error::Abandoned);
                }
                _ => {}
            }
        }
    }
}
