//! The Parallel DEVS kernel of Supplyline and its servants.
