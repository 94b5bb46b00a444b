//! A grammar compressor whose archives answer questions without being decompressed.
//!
//! A text becomes a straight-line program: rules that each stand for one fixed string. Questions
//! are answered on the rules, so their cost follows the size *n* of the grammar, not of the text.
//!
//! ```
//! use std::io::Cursor;
//! use slpz::{Archive, Query};
//!
//! let text = b"abracadabra ".repeat(1000);
//! let packed = slpz::compress(&text)?;
//! assert!(packed.len() < 200);
//! assert_eq!(slpz::decompress(&packed)?, text);
//!
//! let mut archive = Archive::open(Cursor::new(packed))?;
//! for row in archive.stats(&Query::new(4).top(1))? {
//!     let row = row?;
//!     assert_eq!((&row.gram[..], row.count), (&b"abra"[..], 2000));
//! }
//! # Ok::<(), slpz::Error>(())
//! ```
//!
//! | To | Use |
//! | --- | --- |
//! | compress or decompress a slice | [`compress`], [`compress_with`], [`decompress`] |
//! | do so as a stream | [`Writer`], [`Reader`] |
//! | count q-grams or patterns, or read a range | [`Archive`], with [`Query`] or [`Patterns`] |
//! | compare texts by their q-grams | [`Archive::compare`] |
//! | find the lines that match a regular expression | [`SearchBuilder`], [`Archive::haystack`] |
//! | add files to an archive, or ask about one of them | [`Appender`], [`Archive::parts`], [`Archive::select`] |
//! | read ranges and parts from many threads, or over a network | [`Archive::shared`], [`ReadAt`] |
//! | write a live stream that outlasts a crash | [`Appender::commit`], [`Writer::checkpoint`], [`FlushQueue`] |
//! | guard against damage, and mend it | [`protect`], [`restore`], [`Archive::open_damaged`], [`Archive::salvage`] |
//! | share a question among machines | [`Archive::shards`], [`Shard`] |
//! | build, import or export a grammar | [`GrammarBuilder`], [`Grammar`] |
//! | learn that a text is not what a question took it for | [`Archive::warnings`], [`FileType`] |
//! | limit threads and memory, or stop work midway | [`Resources`] |
//!
//! Non-overlapping frequencies follow Keisuke Goto, Hideo Bannai, Shunsuke Inenaga and Masayuki
//! Takeda, *Computing q-gram Non-overlapping Frequencies on SLP Compressed Texts*.
//!
//! The default feature `cli` builds the `slpz` program. Turn it off to leave out its dependencies.

mod archive;
mod codec;
mod compress;
mod count;
mod error;
mod filetypes;
mod format;
mod grammar;
mod grep;
#[doc(hidden)]
pub mod host;
mod parts;
mod repair;
mod runtime;
mod shards;
mod stats;
mod store;
mod support;
mod text;
mod view;
mod warning;
mod write;

use std::io::{self, Write};

pub use archive::Archive;
pub use archive::plain_file::PlainFile;
pub use archive::ranges::{Ranged, ReadAt};
pub use archive::shared::{Listing, SharedArchive};
pub use count::patterns::Patterns;
pub use error::{Error, ErrorKind, Result};
pub use filetypes::file_type::FileType;
pub use format::files::FileInfo;
pub use format::frame::{Coding, Frame};
pub use grammar::{Grammar, GrammarBuilder, RePairDialect, Symbol};
pub use grep::builder::SearchBuilder;
pub use grep::haystack::Haystack;
pub use grep::listing::{Line, Lines};
pub use grep::matcher::syntax::Case;
pub use grep::search::Search;
pub use grep::sites::{Site, Sites};
pub use parts::part::{Part, PartKind};
pub use repair::restore::{Restored, restore};
pub use repair::survey::{Damage, LostFile, LostText};
pub use repair::unreadable::ZeroUnreadable;
pub use runtime::Resources;
pub use shards::{Shard, ShardEdges};
pub use stats::compare::{Comparison, Similarity, TellingGram};
pub use stats::query::Query;
pub use stats::ranking::answer::{Row, Rows, Stats};
pub use stats::ranking::order::Order;
pub use store::losses::Fault;
pub use store::protection::Protection;
pub use store::reader::Reader;
pub use text::Alphabet;
pub use warning::{TextWarning, Warning};
pub use write::appender::Appender;
pub use write::flush_queue::FlushQueue;
pub use write::options::Options;
pub use write::protect::{Coverage, protect};
pub use write::writer::Writer;

/// Compresses `text` into an archive, with the default [`Options`]. O(`text`).
///
/// # Errors
/// None at present.
pub fn compress(text: &[u8]) -> Result<Vec<u8>> {
    compress_with(text, &Options::new())
}

/// Compresses `text` into an archive, with the given `options`. O(`text`).
///
/// # Errors
/// As for [`Writer::with_options`].
pub fn compress_with(text: &[u8], options: &Options) -> Result<Vec<u8>> {
    let mut writer = Writer::with_options(Vec::new(), options)?;
    writer.write_all(text)?;
    writer.finish()
}

/// Decompresses `archive` and verifies its checksums. O(text), in time and in memory. A tiny archive can hold
/// an enormous text, so for an archive that you do not trust, ask [`Archive::text_len`] first, or use a
/// [`Reader`].
///
/// # Errors
/// As for [`Reader::copy_to`], and [`ErrorKind::Io`] if the text cannot be allocated.
pub fn decompress(archive: &[u8]) -> Result<Vec<u8>> {
    let mut opened = Archive::open(io::Cursor::new(archive))?;
    let len = opened.text_len();
    let mut text = Vec::new();
    if usize::try_from(len).map_or(true, |len| text.try_reserve_exact(len).is_err()) {
        // A damaged header can claim a huge length. Check the frames against their headers first, so that
        // damage is not reported as a lack of memory.
        opened.check_frames()?;
        let cause = format!("a text of {len} bytes does not fit in memory");
        return Err(io::Error::new(io::ErrorKind::OutOfMemory, cause).into());
    }
    Reader::new(archive)?.copy_to(&mut text)?;
    Ok(text)
}
