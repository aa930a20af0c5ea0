//! Tests of the kernel and the coordinator together, grouped by meaning.

mod faults;
mod formalism;
mod groups;
mod naive;
mod placement;
mod random;
mod recovery;
mod remote;
mod scripted;
mod splits;
