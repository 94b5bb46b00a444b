//! Lets questions, searches and lists of parts read chosen files of an archive, through a *view* that
//! implements [`Text`](crate::text::Text). Using a view changes nothing in the archive but its cache.
//!
//! For a scan, `spans` divides the files into spans that each have one encoding, `pieces` cuts the spans at
//! the ends of units, and `segments` turns the pieces into grammars or plain text.

pub(crate) mod archive_view;
pub(crate) mod lines;
pub(crate) mod pieces;
mod segments;
pub(crate) mod spans;
pub(crate) mod whole_grammar;
