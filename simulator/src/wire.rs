//! Grants, reports and mail in their Cap'n Proto form, for both ends of the connection.

use capnp::message::{self, ReaderOptions};
use capnp::{serialize, struct_list};
use serde::Serialize;
use serde::de::DeserializeOwned;
use supplyline_models::{InPort, Moment, Phase, Rank, Time};
use supplyline_orb::Error;
use supplyline_orb::schema::Wire;
use supplyline_orb::schema::blocks_capnp::{body, grant, mail, parcel, report, ticket};
use supplyline_orb::schema::devs_capnp::moment;

use crate::{Grant, Letter, Parcel, Report};

/// The key under which a coordinator serves `ToSimulator`.
pub const COORDINATOR: &str = "coordinator";

/// This and an atomic's full name make the key under which its simulator serves it as `Basic`.
pub const ATOMICS: &str = "atomic/";

/// Likewise for a model that was made through `Factory`.
pub const CREATED: &str = "model/";

/// What is large travels in pieces of about this many bytes, so that other calls pass between them.
pub const PIECE: usize = 4 << 20;

/// More letters than this for one block make several parcels.
const FULL_PARCEL: usize = 1 << 14;

/// Whether this can name a simulator, or a model that one makes.
pub fn is_name(name: &str) -> bool {
    (1..=200).contains(&name.len())
        && name != "broker"
        && !name.contains(|c: char| c == '/' || c.is_control())
}

/// Stands for mail that goes straight from one simulator to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket {
    pub(crate) epoch: u64,
    pub(crate) source: u32,
    pub(crate) serial: u64,
}

impl Ticket {
    pub(crate) fn write(self, mut to: ticket::Builder) {
        to.set_epoch(self.epoch);
        to.set_source(self.source);
        to.set_serial(self.serial);
    }

    pub(crate) fn read(from: ticket::Reader) -> Self {
        Self { epoch: from.get_epoch(), source: from.get_source(), serial: from.get_serial() }
    }
}

/// The body of a parcel between processes.
#[derive(Clone, Debug)]
pub enum Body {
    /// The letters, [packed](pack).
    Mail(Vec<u8>),
    /// The letters travel on their own.
    Ticket(Ticket),
}

impl Body {
    /// About how many bytes it adds to a message.
    pub fn size(&self) -> usize {
        64 + if let Self::Mail(bytes) = self { bytes.len() } else { 0 }
    }
}

/// Writes a moment.
pub fn write_moment(moment: Moment, mut to: moment::Builder) {
    to.set_tick(moment.time.0);
    to.set_phase(moment.phase.0);
    to.set_step(moment.step);
}

/// Reads a moment. Never has no phases or steps.
pub fn read_moment(from: moment::Reader) -> Moment {
    let moment = Moment {
        time: Time(from.get_tick()),
        phase: Phase(from.get_phase()),
        step: from.get_step(),
    };
    moment.min(Moment::NEVER)
}

/// Encodes a value for a `Data` field.
pub fn encode(value: &impl Serialize) -> Result<Vec<u8>, Error> {
    postcard::to_stdvec(value)
        .map_err(|error| Error::Raised(format!("a value cannot be encoded: {error}")))
}

/// Decodes what [`encode`] made.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Error> {
    postcard::from_bytes(bytes)
        .map_err(|error| Error::Malformed(format!("{error} (are both ends the same version?)")))
}

/// Writes letters as a message of their own, which a coordinator can forward unread.
pub fn pack<M: Wire>(letters: &[Letter<M>]) -> Result<Vec<u8>, Error> {
    // A guess at the size that spares most parcels a second segment.
    let words = u32::try_from(8 + 16 * letters.len()).unwrap_or(u32::MAX).min(1 << 24);
    let mut message =
        message::Builder::new(message::HeapAllocator::new().first_segment_words(words));
    let mut list = message.init_root::<mail::Builder>().init_letters(letters.len() as u32);
    for (at, letter) in letters.iter().enumerate() {
        let mut to = list.reborrow().get(at as u32);
        to.set_sender(letter.sender.0);
        to.set_receiver(letter.receiver.0);
        to.set_port(letter.port.0);
        let mut arrival = to.reborrow().init_arrival();
        arrival.set_tick(letter.arrival.time.0);
        arrival.set_phase(letter.arrival.phase.0);
        arrival.set_step(letter.arrival.step);
        letter.message.write(to.init_value())?;
    }
    Ok(serialize::write_message_to_words(&message))
}

/// Reads what [`pack`] wrote.
pub fn unpack<M: Wire>(mut bytes: &[u8]) -> Result<Vec<Letter<M>>, Error> {
    // Twice the size in bytes: room to read each value several times, but not to be tricked into
    // walking one for ever.
    let mut options = ReaderOptions::new();
    options.traversal_limit_in_words(Some(2 * bytes.len()));
    let message = serialize::read_message_from_flat_slice(&mut bytes, options)?;
    let letters = message.get_root::<mail::Reader>()?.get_letters()?.iter().map(|from| {
        let arrival = from.get_arrival();
        Ok(Letter {
            sender: Rank(from.get_sender()),
            receiver: Rank(from.get_receiver()),
            port: InPort(from.get_port()),
            arrival: Moment {
                time: Time(arrival.get_tick()),
                phase: Phase(arrival.get_phase()),
                step: arrival.get_step(),
            },
            message: M::read(from.get_value())?,
        })
    });
    letters.collect()
}

/// Writes a grant.
pub fn write_grant(grant: &Grant<Body>, mut to: grant::Builder) {
    write_moment(grant.until, to.reborrow().init_until());
    if let Some(taken) = grant.taken {
        write_moment(taken, to.reborrow().init_taken());
    }
    to.set_wants_offer(grant.wants_offer);
    let mut mail = to.init_mail(grant.mail.len() as u32);
    for (at, body) in grant.mail.iter().enumerate() {
        write_body(body, mail.reborrow().get(at as u32));
    }
}

/// Reads a grant, opening each body as it goes.
pub(crate) fn read_grant<B>(
    from: grant::Reader,
    open: impl FnMut(body::Reader) -> Result<B, Error>,
) -> Result<Grant<B>, Error> {
    Ok(Grant {
        until: read_moment(from.get_until()?),
        mail: from.get_mail()?.iter().map(open).collect::<Result<_, _>>()?,
        taken: from.has_taken().then(|| from.get_taken()).transpose()?.map(read_moment),
        wants_offer: from.get_wants_offer(),
    })
}

/// Packs each parcel's letters in pieces, and turns each into a body, given the block that it is for.
pub fn wrap<M: Wire>(
    parcels: Vec<Parcel<Vec<Letter<M>>>>,
    mut wrap: impl FnMut(usize, Vec<u8>) -> Body,
) -> Result<Vec<Parcel<Body>>, Error> {
    let mut wrapped = Vec::with_capacity(parcels.len());
    for Parcel { to, earliest, body, .. } in parcels {
        let (mut rest, mut most) = (&body[..], FULL_PARCEL);
        while !rest.is_empty() {
            let letters = most.min(rest.len());
            let mail = pack(&rest[..letters])?;
            if mail.len() > PIECE && letters > 1 {
                most = (letters * (PIECE / 2) / mail.len()).max(1);
            } else {
                wrapped.push(Parcel { to, earliest, letters, body: wrap(to, mail) });
                rest = &rest[letters..];
            }
        }
    }
    Ok(wrapped)
}

pub(crate) fn write_report(report: &Report<Body>, mut to: report::Builder) {
    write_moment(report.next, to.reborrow().init_next());
    write_parcels(&report.mail, to.reborrow().init_mail(report.mail.len() as u32));
    if let Some(offer) = &report.offer {
        to.set_offers(true);
        write_parcels(offer, to.reborrow().init_offer(offer.len() as u32));
    }
    to.set_backlog(report.backlog as u64);
    let mut promises = to.init_promises(report.promises.len() as u32);
    for (at, &(block, arrival)) in report.promises.iter().enumerate() {
        let mut promise = promises.reborrow().get(at as u32);
        promise.set_to(block as u32);
        write_moment(arrival, promise.init_arrival());
    }
}

/// Reads a report, and checks that each block it names is one of `blocks`.
pub fn read_report(from: report::Reader, blocks: usize) -> Result<Report<Body>, Error> {
    let block = |index: u32| match index as usize {
        index if index < blocks => Ok(index),
        index => Err(Error::Malformed(format!("there is no block {index}"))),
    };
    let parcel = |from: parcel::Reader| -> Result<_, Error> {
        let body = match from.get_body()?.which()? {
            body::Mail(bytes) => Body::Mail(bytes?.to_vec()),
            body::Ticket(ticket) => Body::Ticket(Ticket::read(ticket?)),
        };
        Ok(Parcel {
            to: block(from.get_to())?,
            earliest: read_moment(from.get_earliest()?),
            letters: from.get_letters() as usize,
            body,
        })
    };
    let parcels = |list: struct_list::Reader<parcel::Owned>| {
        list.iter().map(parcel).collect::<Result<Vec<_>, _>>()
    };
    let promise = |from: report::promise::Reader| {
        Ok((block(from.get_to())?, read_moment(from.get_arrival()?)))
    };
    Ok(Report {
        next: read_moment(from.get_next()?),
        mail: parcels(from.get_mail()?)?,
        offer: if from.get_offers() { Some(parcels(from.get_offer()?)?) } else { None },
        promises: from.get_promises()?.iter().map(promise).collect::<Result<_, Error>>()?,
        // The conductor adds to it, which must not overflow.
        backlog: from.get_backlog().min(u32::MAX.into()) as usize,
    })
}

fn write_parcels(parcels: &[Parcel<Body>], mut list: struct_list::Builder<parcel::Owned>) {
    for (at, parcel) in parcels.iter().enumerate() {
        let mut to = list.reborrow().get(at as u32);
        to.set_to(parcel.to as u32);
        to.set_letters(parcel.letters as u32);
        write_moment(parcel.earliest, to.reborrow().init_earliest());
        write_body(&parcel.body, to.init_body());
    }
}

fn write_body(body: &Body, mut to: body::Builder) {
    match body {
        Body::Mail(bytes) => to.set_mail(bytes),
        Body::Ticket(ticket) => ticket.write(to.init_ticket()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damaged_mail_is_an_error() {
        let letters = [Letter {
            sender: Rank(1),
            receiver: Rank(2),
            port: InPort(3),
            arrival: Moment::at(Time(4)).next_step(),
            message: 5_u64,
        }];
        let bytes = pack(&letters).unwrap();
        assert_eq!(unpack::<u64>(&bytes).unwrap(), letters);
        assert!((0..bytes.len()).all(|length| unpack::<u64>(&bytes[..length]).is_err()));
    }

    #[test]
    fn no_change_to_mail_or_to_a_report_makes_a_reader_panic() {
        let letter = Letter {
            sender: Rank(1),
            receiver: Rank(2),
            port: InPort(0),
            arrival: Moment::START,
            message: 5_u64,
        };
        let mail = pack(&[letter.clone(), letter]).unwrap();
        let parcel =
            Parcel { to: 1, earliest: Moment::START, letters: 2, body: Body::Mail(mail.clone()) };
        let report = Report {
            next: Moment::START,
            mail: vec![parcel.clone()],
            offer: Some(vec![parcel]),
            promises: vec![(1, Moment::NEVER)],
            backlog: 3,
        };
        let mut message = message::Builder::new_default();
        write_report(&report, message.init_root());
        let mut random = supplyline_models::Seed::default().stream(&["fuzz"]);
        let mut refused = 0;
        for mut bytes in
            [mail, serialize::write_message_to_words(&message)].iter().cycle().take(20_000).cloned()
        {
            for _ in 0..=random.below(4) {
                let at = random.below(bytes.len() as u64) as usize;
                bytes[at] = random.below(256) as u8;
            }
            refused += usize::from(unpack::<u64>(&bytes).is_err());
            if let Ok(message) =
                serialize::read_message_from_flat_slice(&mut &bytes[..], ReaderOptions::new())
            {
                let _ = message.get_root().map(|root| read_report(root, 2));
                let _ = message.get_root().map(|root| read_grant(root, |_| Ok(())));
            }
        }
        assert!((1..20_000).contains(&refused));
    }

    #[test]
    fn large_letters_are_parcelled_by_their_bytes() {
        struct Megabyte;

        impl Wire for Megabyte {
            fn write(&self, to: capnp::any_pointer::Builder) -> capnp::Result<()> {
                to.initn_as::<capnp::data::Builder>(1 << 20).fill(1);
                Ok(())
            }

            fn read(_: capnp::any_pointer::Reader) -> capnp::Result<Self> {
                Ok(Self)
            }
        }

        let (receiver, port, arrival) = (Rank(0), InPort(0), Moment::START);
        let letter =
            |sender| Letter { sender: Rank(sender), receiver, port, arrival, message: Megabyte };
        let parcel =
            Parcel { to: 1, earliest: arrival, letters: 9, body: (0..9).map(letter).collect() };
        let mut senders = Vec::new();
        let open = |_, mail: Vec<u8>| {
            assert!(mail.len() <= PIECE);
            senders.extend(unpack::<Megabyte>(&mail).unwrap().iter().map(|letter| letter.sender.0));
            Body::Mail(mail)
        };
        wrap(vec![parcel], open).unwrap();
        assert_eq!(senders, Vec::from_iter(0..9));
    }

    #[test]
    fn a_report_may_not_name_a_block_that_does_not_exist() {
        let report = Report {
            next: Moment::START,
            mail: Vec::new(),
            offer: None,
            promises: vec![(2, Moment::NEVER)],
            backlog: 0,
        };
        let mut message = message::Builder::new_default();
        write_report(&report, message.init_root());
        assert_eq!(
            read_report(message.get_root_as_reader().unwrap(), 3).unwrap().promises,
            report.promises
        );
        assert!(matches!(
            read_report(message.get_root_as_reader().unwrap(), 2),
            Err(Error::Malformed(_))
        ));
    }
}
