//! The `supplyline` command as its users meet it: real processes, sockets and files.

mod bench;
mod checkpoints;
mod cluster;
mod commands;
mod comparisons;
mod compatibility;
mod containers;
mod embedding;
mod experiments;
mod hosts;
mod import;
mod losses;
mod models;
mod operation;
mod orb;
mod own_models;
mod planners;
mod process;
mod service;
mod service_client;
mod service_guards;
mod service_queue;
mod splits;
mod structures;
mod variants;
