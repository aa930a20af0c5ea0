//! The `supplyline` command as its users meet it: real processes, sockets and files.

mod bench;
mod commands;
mod containers;
mod import;
mod losses;
mod orb;
mod planners;
mod process;
mod splits;
