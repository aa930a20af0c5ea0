//! The wire contract of Supplyline: its Cap'n Proto schemas, as Rust.
//!
//! The `.capnp` files beside this crate's manifest are the source, and other languages load them as
//! they are. The Rust code is committed so that a build needs no schema compiler. After changing a
//! schema, run `cargo run --manifest-path schema/generate/Cargo.toml`.
//!
//! Besides a module for each file, [`methods`] holds a typed [`Method`] for each operation of each
//! interface, [`catalogue`] holds the same as data, and [`Wire`] says how a model's messages are
//! written.

pub mod catalogue;
mod method;
mod wire;

pub use method::Method;
pub use wire::Wire;

/// Mounts a generated file out of reach of the formatter and the lints.
macro_rules! generated {
    ($(#[$doc:meta])* $module:ident) => {
        $(#[$doc])*
        #[allow(missing_docs, unused, clippy::all, rustdoc::all)]
        pub mod $module {
            include!(concat!("generated/", stringify!($module), ".rs"));
        }
    };
}

generated! {
    /// The broker's envelope and object references.
    orb_capnp
}
generated! {
    /// Joining and leaving a run, steering it, and making models from outside.
    control_capnp
}
generated! {
    /// The broker's services: naming, self-description and events.
    orb_services_capnp
}
generated! {
    /// The operations of `supplyline serve`.
    service_capnp
}
generated! {
    /// The Parallel DEVS simulation protocol: `Basic`, `ToCoordinator` and `ToSimulator`.
    devs_capnp
}
generated! {
    /// The faster protocol, for simulators that host whole blocks of models.
    blocks_capnp
}
generated! {
    /// Setting up, saving and asking a model in another process.
    foreign_capnp
}
generated! {
    /// What the activities of a supply chain send each other.
    supply_chain_capnp
}
generated! {
    /// What general models send each other.
    value_capnp
}
generated! {
    /// A module for each interface, with a constant for each of its methods.
    methods
}

#[cfg(test)]
mod tests {
    use capnp::traits::HasTypeId;

    use super::methods::{basic, to_coordinator, to_simulator};
    use super::*;

    /// Programs in other languages spell these numbers out, so they can never change.
    #[test]
    fn the_standard_operations_keep_their_numbers() {
        fn selector<P, R>(method: Method<P, R>) -> (u64, u16) {
            (method.interface, method.ordinal)
        }
        let found = [
            selector(basic::INITIALIZE),
            selector(basic::TIME_ADVANCE),
            selector(basic::INTERNAL_TRANSITION),
            selector(basic::EXTERNAL_TRANSITION),
            selector(basic::CONFLUENT_TRANSITION),
            selector(basic::OUTPUT_FUNCTION),
            selector(to_coordinator::START),
            selector(to_coordinator::T_N),
            selector(to_coordinator::SET_GLOBAL_AND_SEND_OUTPUT),
            selector(to_coordinator::APPLY_DELTA_FUNC),
            selector(to_simulator::REGISTER),
            selector(to_simulator::START_SIMULATION),
            selector(to_simulator::STOP_SIMULATION),
        ];
        let interfaces = [
            (devs_capnp::basic::Client::TYPE_ID, 6),
            (devs_capnp::to_coordinator::Client::TYPE_ID, 4),
            (devs_capnp::to_simulator::Client::TYPE_ID, 3),
        ];
        let expected =
            interfaces.into_iter().flat_map(|(id, count)| (0..count).map(move |n| (id, n)));
        assert!(expected.eq(found));
    }
}
