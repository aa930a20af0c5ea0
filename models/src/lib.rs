//! Parallel DEVS models for Supplyline.
