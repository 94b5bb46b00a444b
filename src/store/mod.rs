//! Turns an archive's frames into readable text, for decompression and for questions. It decodes them one
//! after another or on demand, and keeps them while memory allows.

pub(crate) mod cache;
pub(crate) mod content;
pub(crate) mod decode;
pub(crate) mod history;
pub(crate) mod index;
pub(crate) mod reader;
pub(crate) mod units;
