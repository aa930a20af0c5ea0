//! Small chains whose figures are worked out on paper or known from theory, and bad input.

mod bad_input;
mod chain;
mod instants;
mod names;
mod policies;
mod production;
mod randomness;
mod transport;
