use capnp::{any_pointer, primitive_list};

/// A type of model message that can leave a process.
///
/// Reading what was written must give an equal value, or results would depend on the split.
pub trait Wire: Sized {
    /// Writes the message.
    fn write(&self, to: any_pointer::Builder<'_>) -> capnp::Result<()>;

    /// Reads a message. The bytes come from another process, so bad ones are an error, not a panic.
    fn read(from: any_pointer::Reader<'_>) -> capnp::Result<Self>;
}

/// A `List(UInt64)` of one element, since a pointer cannot hold a bare number.
impl Wire for u64 {
    fn write(&self, to: any_pointer::Builder<'_>) -> capnp::Result<()> {
        to.initn_as::<primitive_list::Builder<u64>>(1).set(0, *self);
        Ok(())
    }

    fn read(from: any_pointer::Reader<'_>) -> capnp::Result<Self> {
        let list: primitive_list::Reader<u64> = from.get_as()?;
        match list.len() {
            1 => Ok(list.get(0)),
            found => Err(capnp::Error::failed(format!("expected one number, found {found}"))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_survives_the_trip_and_an_absent_one_is_an_error() {
        let mut message = capnp::message::Builder::new_default();
        let mut root: any_pointer::Builder = message.init_root();
        assert!(u64::read(root.reborrow().into_reader()).is_err());
        u64::MAX.write(root.reborrow()).unwrap();
        assert_eq!(u64::read(root.into_reader()).unwrap(), u64::MAX);
    }
}
