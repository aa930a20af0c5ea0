//! A parallel computer whose elements hand on the problems that they have no room for.
//!
//! Handing a problem to several neighbours copies it, so it may be solved twice or not at all. The
//! buffers report each copy that they take and free, from which the tally tells a problem's fate.

mod active_buffer;
mod tally;

use supplyline_models::ModelBase;

use crate::Value;

pub(crate) fn teach(base: &mut ModelBase<Value>) {
    active_buffer::teach(base);
    tally::teach(base);
}
