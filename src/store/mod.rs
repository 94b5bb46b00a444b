//! Reads an archive: decodes its frames, one after another or on demand, and keeps them while memory allows.

pub(crate) mod cache;
pub(crate) mod content;
pub(crate) mod decode;
pub(crate) mod history;
pub(crate) mod index;
pub(crate) mod reader;
pub(crate) mod units;
