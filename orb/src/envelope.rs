//! Turns envelopes into frames and back.

use bytes::Bytes;
use capnp::message::{self, ReaderOptions, ScratchSpaceHeapAllocator};
use capnp::serialize::{self, NoAllocBufferSegments};
use supplyline_schema::orb_capnp::envelope;

use crate::Error;

/// The most bytes that a call or an answer can take, envelope included: 64 MiB.
pub const LARGEST_MESSAGE: usize = 64 << 20;

const DEEPEST_NESTING: i32 = 64;

/// Small messages are built on the stack.
const SCRATCH_BYTES: usize = 1024;

/// Builds the frame of an envelope whose body `fill` writes.
pub(crate) fn seal(
    id: u64,
    sender: u64,
    fill: impl FnOnce(envelope::Builder<'_>) -> Result<(), Error>,
) -> Result<Bytes, Error> {
    let mut scratch = [0; SCRATCH_BYTES];
    let mut message = message::Builder::new(ScratchSpaceHeapAllocator::new(&mut scratch));
    let mut envelope: envelope::Builder = message.init_root();
    envelope.set_id(id);
    envelope.set_sender(sender);
    fill(envelope)?;
    let frame = serialize::write_message_to_words(&message);
    if frame.len() > LARGEST_MESSAGE {
        return Err(Error::TooLarge(frame.len()));
    }
    Ok(frame.into())
}

/// Follows every pointer in a stranger's frame, and fails if they nest too deeply or lead to more
/// words than it has. A servant can then copy what it is sent without the copy being any larger.
pub(crate) fn vet(frame: &[u8]) -> capnp::Result<()> {
    let mut options = ReaderOptions::new();
    options.traversal_limit_in_words(Some(frame.len() / 8)).nesting_limit(DEEPEST_NESTING);
    let message =
        message::Reader::new(NoAllocBufferSegments::from_buffer(frame, options)?, options);
    message.get_root::<capnp::any_pointer::Reader<'_>>()?.target_size().map(drop)
}

/// An envelope that has arrived, read where it lies.
pub(crate) struct Received(message::Reader<NoAllocBufferSegments<Bytes>>);

impl Received {
    pub(crate) fn open(frame: Bytes) -> capnp::Result<Self> {
        // A limit in proportion to the frame lets an honest message of any size be read several
        // times over, and stops a small one whose pointers make it look huge.
        let words = frame.len() / 8;
        let mut options = ReaderOptions::new();
        options.traversal_limit_in_words(Some(words.saturating_mul(16).saturating_add(1 << 16)));
        Ok(Self(message::Reader::new(NoAllocBufferSegments::from_buffer(frame, options)?, options)))
    }

    pub(crate) fn envelope(&self) -> capnp::Result<envelope::Reader<'_>> {
        self.0.get_root()
    }

    pub(crate) fn call(&self) -> Result<envelope::call::Reader<'_>, Error> {
        match self.envelope()?.which()? {
            envelope::Call(call) => Ok(call),
            _ => Err(Error::Malformed("the envelope holds no call".into())),
        }
    }
}
