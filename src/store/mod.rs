//! Turns an archive's frames into readable text, for decompression and for questions. It decodes them one
//! after another or on demand, and keeps them while memory allows.

pub(crate) mod access;
pub(crate) mod bytes;
pub(crate) mod cache;
pub(crate) mod content;
pub(crate) mod damaged_index;
mod damaged_join;
pub(crate) mod decode;
pub(crate) mod directory;
pub(crate) mod frame_stream;
mod framing;
pub(crate) mod history;
pub(crate) mod index;
pub(crate) mod losses;
pub(crate) mod numbers;
mod own_text;
mod placed_steps;
pub(crate) mod protection;
mod proving;
pub(crate) mod reader;
mod request;
pub(crate) mod resync;
mod streaming;
mod surveying;
mod tracing;
pub(crate) mod unit_choice;
mod units;
