//! The `supplyline` command as its users meet it: real processes, sockets and files.

mod bench;
mod checkpoints;
mod cluster;
mod commands;
mod containers;
mod hosts;
mod import;
mod losses;
mod operation;
mod orb;
mod planners;
mod process;
mod splits;
