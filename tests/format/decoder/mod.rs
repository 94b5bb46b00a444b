//! A decoder written from `formats/slpz.md` alone. It shares nothing with the library, follows the
//! page's order and names, and is plain rather than fast.

mod container;
mod continuation;
mod cursor;
pub mod directory;
pub mod files;
mod frame;
mod grammar;
pub mod layout;
pub mod metadata;
pub mod modelled;
pub mod numbers;
pub mod parity;
pub mod seeking;
mod skippable;
mod sources;
pub mod static_coding;
pub mod steps;
mod stream;
mod zstd_coding;

pub use container::{MAGIC, decode};
pub use frame::Frame;

/// The most text that this decoder holds in memory.
pub const LONGEST_TEXT: u64 = 1 << 27;

/// Why there is no text: one of the format's four faults, or this decoder's own limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    NotAnArchive,
    CutShort,
    TooNew,
    /// With the requirement that the archive breaks.
    Damaged(&'static str),
    /// No fault so far, but the text is longer than [`LONGEST_TEXT`].
    TooLongForThisDecoder,
}

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug, Default)]
pub struct Decoded {
    /// The frames of each member.
    pub members: Vec<Vec<Frame>>,
    /// The entries of all tables, with their ranges in the archive's text, and with what
    /// continuations have added to them.
    pub files: Vec<files::File>,
    /// Each continuation, after the number of its member.
    pub continuations: Vec<(usize, continuation::Continuation)>,
    pub parity_sets: Vec<parity::Set>,
    /// The n of each unfinished append.
    pub ignored: Vec<u64>,
    pub directory: directory::Directory,
}

impl Decoded {
    pub fn frames(&self) -> impl Iterator<Item = &Frame> {
        self.members.iter().flatten()
    }

    pub fn text(&self) -> Vec<u8> {
        self.frames().flat_map(|frame| &frame.text).copied().collect()
    }

    fn text_len(&self) -> u64 {
        self.frames().map(|frame| frame.metadata.text_len).sum()
    }
}

/// Tokens or codes in a full block of the zstd and modelled codings.
const BLOCK: u64 = 131_072;

/// The sizes of the blocks that `symbols` tokens or codes come in.
fn block_sizes(symbols: u64, full: u64) -> impl Iterator<Item = u64> {
    (0..symbols.div_ceil(full)).map(move |block| full.min(symbols - block * full))
}

fn must(holds: bool, requirement: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Failure::Damaged(requirement)) }
}

fn must_exist<T>(value: Option<T>, requirement: &'static str) -> Result<T> {
    value.ok_or(Failure::Damaged(requirement))
}

fn fits(len: u64, room: u64) -> Result<()> {
    if len <= room { Ok(()) } else { Err(Failure::TooLongForThisDecoder) }
}

fn log(n: u64) -> u64 {
    n.checked_ilog2().unwrap_or(0).into()
}

/// What zstd data holds, which must be exactly `len` bytes.
fn unpack(zstd_data: &[u8], len: u64) -> Result<Vec<u8>> {
    let bytes = zstd::bulk::decompress(zstd_data, len as usize).ok();
    must_exist(bytes.filter(|bytes| bytes.len() as u64 == len), "zstd data holds its stated size")
}
