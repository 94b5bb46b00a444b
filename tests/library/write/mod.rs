//! Writing archives, and appending to them.

mod codings;
mod collections;
mod live;
mod round_trips;
mod samples;
