//! Lines that match.

mod lines;
mod literals;
