//! The program among the limits, descriptors and terminals of a system.

mod damaged;
mod hosts;
mod live;
mod peak_memory;
mod repair;
mod terminal;
