//! Small chains whose figures are worked out on paper or known from theory, and bad input.

mod bad_input;
mod chain;
mod customers;
mod disruptions;
mod doubts;
mod fleets;
mod forms;
mod instants;
mod invariants;
mod log;
mod money;
mod names;
mod optimizer;
mod planners;
mod policies;
mod production;
mod random_chain;
mod randomness;
mod reports;
mod sources;
mod spellings;
mod stores;
mod supply_plans;
mod tiles;
mod transport;
mod works;
