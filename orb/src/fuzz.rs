//! Feeds each of the crate's decoders with damaged input and with noise, from fixed seeds.

use bytes::Bytes;
use rand_core::{RngCore, SeedableRng};
use rand_pcg::Pcg64Mcg;
use supplyline_schema::Method;
use supplyline_schema::orb_capnp::object_ref;

use crate::envelope::{Received, seal, vet};
use crate::gate::framing::{self, Breach, Decoder, Said};
use crate::{Endpoint, Error, Key, Object, Orb, Skeleton};

struct Fuzzer(Pcg64Mcg);

impl Fuzzer {
    fn new(seed: u64) -> Self {
        Self(Pcg64Mcg::seed_from_u64(seed))
    }

    fn below(&mut self, bound: usize) -> usize {
        (self.0.next_u64() % bound as u64) as usize
    }

    fn noise(&mut self, longest: usize) -> Vec<u8> {
        let mut bytes = vec![0; self.below(longest + 1)];
        self.0.fill_bytes(&mut bytes);
        bytes
    }

    /// One of `samples` with a few faults, or now and then only noise.
    fn damage(&mut self, samples: &[impl AsRef<[u8]>]) -> Vec<u8> {
        if self.below(10) == 0 {
            return self.noise(200);
        }
        let mut bytes = samples[self.below(samples.len())].as_ref().to_vec();
        for _ in 0..=self.below(3) {
            if bytes.is_empty() {
                break;
            }
            let at = self.below(bytes.len());
            let end = bytes.len().min(at + 1 + self.below(8));
            match self.below(10) {
                0..=3 => bytes[at] ^= 1 << self.below(8),
                4 => bytes[at] = bytes[self.below(end)],
                5 => bytes[at..end].fill(0xff),
                6 => bytes[at..end].fill(0),
                7 => drop(bytes.drain(at..end)),
                8 => drop(bytes.splice(at..at, self.noise(8))),
                _ => bytes.truncate(at),
            }
        }
        bytes
    }
}

/// Counts verdicts, to show that the input reached both sides of a decoder.
#[derive(Default)]
struct Verdicts([usize; 2]);

impl Verdicts {
    fn count(&mut self, accepted: bool) {
        self.0[usize::from(accepted)] += 1;
    }

    fn assert_mixed(&self) {
        assert!(self.0.iter().all(|count| *count > 100), "refused and accepted: {:?}", self.0);
    }
}

fn decode(mut stream: &[u8], mut piece: impl FnMut() -> usize) -> (Vec<Said>, Option<Breach>) {
    let (mut decoder, mut said, mut received) = (Decoder::default(), Vec::new(), 0);
    while !stream.is_empty() {
        let mut input = stream.split_off(..piece().min(stream.len())).unwrap();
        received += input.len();
        while !input.is_empty() {
            match decoder.next(&mut input) {
                Ok(next) => said.extend(next),
                Err(breach) => return (said, Some(breach)),
            }
            assert!(decoder.footprint() <= 2 * received);
        }
    }
    (said, None)
}

#[test]
fn framing_is_read_alike_however_it_is_cut() {
    let mut stream = framing::opening(b"DEALER");
    stream.extend(b"\x04\x09\x04PING\0\x05hi\x04\x05\x04PONG");
    let mut expected = vec![Said::Ready, Said::Heartbeat(b"hi".to_vec())];
    for length in [0, 3, 255, 256] {
        stream.extend(framing::header(length, &mut [0; 9]));
        stream.extend(vec![7; length]);
        expected.push(Said::Message(vec![7; length].into()));
    }
    assert_eq!(decode(&stream, || 1), (expected, None));

    let (mut fuzzer, mut verdicts) = (Fuzzer::new(1), Verdicts::default());
    for _ in 0..10_000 {
        let damaged = fuzzer.damage(&[&stream[..], &stream[..125]]);
        let whole = decode(&damaged, || usize::MAX);
        assert_eq!(decode(&damaged, || 1 + fuzzer.below(40)), whole);
        assert!(whole.0.first().is_none_or(|first| *first == Said::Ready));
        verdicts.count(whole.1.is_none());
    }
    verdicts.assert_mixed();
}

const MEET: Method<object_ref::Owned, object_ref::Owned> = Method::new(1, 0, "Test.meet");

fn call_with_reference(endpoint: &str) -> Bytes {
    let frame = seal(1, 5, |envelope| {
        let mut call = envelope.init_call();
        call.set_object("it");
        call.set_interface(MEET.interface);
        let mut reference: object_ref::Builder = call.init_params().init_as();
        reference.set_key("atomic/a");
        reference.set_broker(3);
        reference.set_endpoint(endpoint);
        Ok(())
    });
    frame.unwrap()
}

#[tokio::test]
async fn no_envelope_panics_or_copies_larger_than_it_came() {
    let failure = seal(2, 5, |envelope| {
        Error::Raised("out of stock".into()).write(envelope.init_failure());
        Ok(())
    });
    let samples = [call_with_reference("ipc://a"), failure.unwrap()];
    let (mut fuzzer, mut verdicts) = (Fuzzer::new(2), Verdicts::default());
    let orb = Orb::new();
    orb.activate("it", Skeleton::new().on(MEET, |request| request.answer(|_, _| Ok(()))));
    for _ in 0..15_000 {
        let frame = Bytes::from(fuzzer.damage(&samples));
        let sound = vet(&frame).is_ok();
        verdicts.count(sound);
        if let Ok(message) = Received::open(frame.clone())
            && let Ok(envelope) = message.envelope()
        {
            if let Ok(crate::schema::orb_capnp::envelope::Failure(Ok(failure))) = envelope.which() {
                let _ = Error::read(failure, MEET.name);
            }
            assert!(!sound || envelope.total_size().unwrap().word_count <= frame.len() as u64 / 8);
        }
        orb.0.local_link().receive(frame);
    }
    verdicts.assert_mixed();
}

#[tokio::test]
async fn a_reference_that_is_accepted_is_passed_on_unchanged() {
    let samples = ["tcp://127.0.0.1:1", "ipc://a", ""].map(call_with_reference);
    let (mut fuzzer, mut verdicts) = (Fuzzer::new(3), Verdicts::default());
    let orb = Orb::new();
    let link = orb.0.local_link();
    // The objects are never called, so nothing is dialled.
    let pass_on = |frame: Vec<u8>| -> Result<(), Error> {
        let message = Received::open(frame.into())?;
        let reference: object_ref::Reader = message.call()?.get_params().get_as()?;
        let mut copy = capnp::message::Builder::new_default();
        Object::read(reference, &message, &link)?.write(copy.init_root());
        let copy: object_ref::Reader = copy.get_root_as_reader()?;
        assert_eq!(copy.get_key()?, reference.get_key()?);
        assert_eq!(copy.get_broker(), reference.get_broker());
        Ok(())
    };
    for _ in 0..15_000 {
        verdicts.count(pass_on(fuzzer.damage(&samples)).is_ok());
    }
    verdicts.assert_mixed();
}

#[test]
fn an_endpoint_that_is_accepted_reads_back_the_same() {
    let samples =
        ["tcp://127.0.0.1:5555", "tcp://[fe80::1%2]:0", "tcp://*:1", "tcp://a-1.b:80", "ipc://a/b"];
    let (mut fuzzer, mut verdicts) = (Fuzzer::new(4), Verdicts::default());
    for _ in 0..50_000 {
        let parsed = String::from_utf8_lossy(&fuzzer.damage(&samples)).parse::<Endpoint>();
        verdicts.count(parsed.is_ok());
        if let Ok(endpoint) = parsed {
            assert_eq!(endpoint.to_string().parse(), Ok(endpoint));
        }
    }
    verdicts.assert_mixed();
}

#[test]
fn a_key_file_that_is_accepted_spells_its_key() {
    let text = Key(std::array::from_fn(|at| at as u8 * 7)).encode();
    let samples = [format!("\u{feff}{} \r\n", text.trim()), text];
    let (mut fuzzer, mut verdicts) = (Fuzzer::new(5), Verdicts::default());
    for _ in 0..30_000 {
        let content = fuzzer.damage(&samples);
        let key = Key::decode(&content);
        verdicts.count(key.is_some());
        if let Some(key) = key {
            let text = String::from_utf8(content).unwrap().to_lowercase();
            assert_eq!(text.trim_start_matches('\u{feff}').trim(), key.encode().trim());
        }
    }
    verdicts.assert_mixed();
}
