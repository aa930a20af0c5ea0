//! Placement and time management for Supplyline's simulators.
