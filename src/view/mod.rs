//! Views of some files of an archive. A view is the [`TextSource`](crate::text::TextSource) that an archive gives to
//! questions, searches and lists of parts. Using one changes nothing in the archive but its cache.
//!
//! For a scan, `spans` divides the files by their encodings, `pieces` cuts the spans at the ends of units,
//! and `segments` turns the pieces into grammars or plain text.

pub(crate) mod lines;
pub(crate) mod pieces;
mod segments;
pub(crate) mod source;
pub(crate) mod spans;
pub(crate) mod whole_grammar;
