//! The part of ZMTP 3 that a DEALER and a ROUTER need for one-frame messages. It does no I/O.

use bytes::Bytes;

use crate::LARGEST_MESSAGE;

/// The first byte of every ZMTP connection.
pub(crate) const FIRST_BYTE: u8 = 0xff;

const GREETING_BYTES: usize = 64;
const LARGEST_COMMAND: usize = 4096;
const LARGEST_PING_CONTEXT: usize = 16;

const MORE: u8 = 1;
const LONG: u8 = 2;
const COMMAND: u8 = 4;

const NO_MECHANISM: &[u8] = b"NULL";
/// Not one of ZMTP's. A listener names it to tell a peer in plain text that it needs the key.
const KEY_MECHANISM: &[u8] = b"TLS";

/// A breach of the protocol, or of a limit. None quotes the peer, so all are safe to log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Breach {
    #[error("it does not speak ZMTP 3")]
    NotZmtp,
    #[error("it asks for a key")]
    KeyWanted,
    #[error("it asks for a ZeroMQ security mechanism")]
    Mechanism,
    #[error("it is neither a DEALER nor a ROUTER")]
    SocketType,
    #[error("a ZMTP frame is damaged or out of place")]
    Frame,
    #[error("an envelope is a single frame")]
    Multipart,
    #[error("a frame announces {0} bytes, which is over the limit")]
    Oversized(u64),
}

/// What a peer has said.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Said {
    /// The end of its handshake. An identity in it is ignored, since a link is its connection.
    Ready,
    /// A heartbeat, with the context that the answer must repeat.
    Heartbeat(Vec<u8>),
    Message(Bytes),
}

#[derive(Clone, Copy, Default)]
enum Part {
    #[default]
    Greeting,
    Flags,
    Length {
        flags: u8,
    },
    Body {
        flags: u8,
        length: usize,
    },
}

/// Reads one direction of a connection, and holds only bytes that have really come.
#[derive(Default)]
pub(crate) struct Decoder {
    part: Part,
    held: Vec<u8>,
    ready: bool,
}

impl Decoder {
    /// Consumes `input` up to the end of the next thing said, or all of it.
    pub(crate) fn next(&mut self, input: &mut &[u8]) -> Result<Option<Said>, Breach> {
        loop {
            match self.part {
                Part::Greeting => {
                    let whole = self.gather(input, GREETING_BYTES);
                    check_greeting(&self.held)?;
                    if !whole {
                        return Ok(None);
                    }
                    self.held.clear();
                    self.part = Part::Flags;
                }
                Part::Flags => {
                    let Some(&flags) = input.split_off_first() else { return Ok(None) };
                    if flags & !(MORE | LONG | COMMAND) != 0 || !self.ready && flags & COMMAND == 0
                    {
                        return Err(Breach::Frame);
                    } else if flags & MORE != 0 {
                        return Err(Breach::Multipart);
                    }
                    self.part = Part::Length { flags };
                }
                Part::Length { flags } => {
                    if !self.gather(input, if flags & LONG == 0 { 1 } else { 8 }) {
                        return Ok(None);
                    }
                    let length =
                        self.held.drain(..).fold(0, |sum, byte| sum << 8 | u64::from(byte));
                    let limit =
                        if flags & COMMAND == 0 { LARGEST_MESSAGE } else { LARGEST_COMMAND };
                    if length > limit as u64 {
                        return Err(Breach::Oversized(length));
                    }
                    self.part = Part::Body { flags, length: length as usize };
                }
                Part::Body { flags, length } => {
                    if !self.gather(input, length) {
                        return Ok(None);
                    }
                    self.part = Part::Flags;
                    let body = std::mem::take(&mut self.held);
                    if flags & COMMAND == 0 {
                        return Ok(Some(Said::Message(body.into())));
                    } else if let Some(said) = self.command(&body)? {
                        return Ok(Some(said));
                    }
                }
            }
        }
    }

    /// Takes from `input` until `wanted` bytes are held, and says whether they are.
    fn gather(&mut self, input: &mut &[u8], wanted: usize) -> bool {
        let (taken, rest) = input.split_at(input.len().min(wanted - self.held.len()));
        let needed = self.held.len() + taken.len();
        if needed > self.held.capacity() {
            self.held.reserve_exact(wanted.min(2 * needed) - self.held.len());
        }
        self.held.extend_from_slice(taken);
        *input = rest;
        needed == wanted
    }

    fn command(&mut self, mut body: &[u8]) -> Result<Option<Said>, Breach> {
        match (field(&mut body, 1)?, self.ready) {
            (b"READY", false) => {
                while !body.is_empty() {
                    let (name, value) = (field(&mut body, 1)?, field(&mut body, 4)?);
                    if name.eq_ignore_ascii_case(b"Socket-Type") {
                        self.ready = matches!(value, b"DEALER" | b"ROUTER");
                    }
                }
                if self.ready { Ok(Some(Said::Ready)) } else { Err(Breach::SocketType) }
            }
            (b"PING", true) => match body {
                [_, _, context @ ..] if context.len() <= LARGEST_PING_CONTEXT => {
                    Ok(Some(Said::Heartbeat(context.to_vec())))
                }
                _ => Err(Breach::Frame),
            },
            (b"PONG", true) => Ok(None),
            _ => Err(Breach::Frame),
        }
    }

    #[cfg(test)]
    pub(crate) fn footprint(&self) -> usize {
        self.held.capacity()
    }
}

/// Judges as much of a greeting as has come, so that another protocol is turned away at once.
fn check_greeting(greeting: &[u8]) -> Result<(), Breach> {
    let fails = |at: usize, test: fn(u8) -> bool| greeting.get(at).is_some_and(|byte| !test(*byte));
    if fails(0, |first| first == FIRST_BYTE)
        || fails(9, |last| last == 0x7f)
        || fails(10, |major| major >= 3)
    {
        return Err(Breach::NotZmtp);
    }
    match greeting.get(12..32).and_then(|name| name.split(|byte| *byte == 0).next()) {
        None | Some(NO_MECHANISM) => Ok(()),
        Some(KEY_MECHANISM) => Err(Breach::KeyWanted),
        Some(_) => Err(Breach::Mechanism),
    }
}

/// Splits off a field that begins with its length in `width` bytes.
fn field<'a>(body: &mut &'a [u8], width: usize) -> Result<&'a [u8], Breach> {
    let length = body.split_off(..width).ok_or(Breach::Frame)?;
    let length = length.iter().fold(0, |sum, byte| sum << 8 | usize::from(*byte));
    body.split_off(..length).ok_or(Breach::Frame)
}

fn greeting(mechanism: &[u8]) -> Vec<u8> {
    let mut greeting = [b"\xff\0\0\0\0\0\0\0\0\x7f\x03\x01", mechanism].concat();
    greeting.resize(GREETING_BYTES, 0);
    greeting
}

fn command(parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [&[COMMAND, body.len() as u8], &body[..]].concat()
}

/// Our whole side of the handshake, as a `DEALER` or a `ROUTER`.
pub(crate) fn opening(socket_type: &[u8; 6]) -> Vec<u8> {
    [greeting(NO_MECHANISM), command(&[b"\x05READY\x0bSocket-Type\0\0\0\x06", socket_type])]
        .concat()
}

pub(crate) fn demand_for_key() -> Vec<u8> {
    greeting(KEY_MECHANISM)
}

pub(crate) fn heartbeat_answer(context: &[u8]) -> Vec<u8> {
    command(&[b"\x04PONG", context])
}

/// Writes into `space` what precedes a message of `length` bytes.
pub(crate) fn header(length: usize, space: &mut [u8; 9]) -> &[u8] {
    space[1..].copy_from_slice(&(length as u64).to_be_bytes());
    if length > usize::from(u8::MAX) {
        space[0] = LONG;
        space
    } else {
        &space[7..]
    }
}
