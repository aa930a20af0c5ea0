//! The library's models, described as users describe them and run on the real kernel.

mod descriptions;
mod hypercube;
mod kernels;
mod queues;
mod terrain;
mod trial;
mod values;
