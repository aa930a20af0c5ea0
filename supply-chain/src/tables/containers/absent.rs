//! Stands in for both databases in a build without the feature `database`.

use std::io;

use super::database::Batch;
use super::write::refusal;
use super::{Extent, Unreadable};
use crate::Tables;

const ABSENT: &str = "this program was built without the feature `database`";

pub(super) fn read<T: ?Sized>(_: &T, _: Extent) -> Result<Tables, Unreadable> {
    Err(ABSENT.into())
}

pub(super) fn check<T: ?Sized>(_: &T) -> io::Result<()> {
    Err(refusal(ABSENT))
}

pub(super) fn write<T: ?Sized>(_: &T, _: &Batch) -> io::Result<()> {
    Err(refusal(ABSENT))
}
