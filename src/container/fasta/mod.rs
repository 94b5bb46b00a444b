//! Wrapped FASTA. Line breaks fall at different places in each copy of a sequence and would cut
//! its repeats, so they and the headers go into a layout beside the grammar.

mod detect;
mod kinds;
mod layout;
mod lines;
mod split;

pub(super) use detect::wants_layout;
pub(super) use kinds::{ByteKinds, KindsBySymbol};
pub(super) use layout::{Layout, memory_for};
pub(super) use split::Splitter;

/// Questions about such a frame's bytes stream its text, so its length is bounded.
pub(super) const LONGEST_TEXT: u64 = 1 << 36;

/// An item of the layout starts with its tag: this one, or one more than an index of [`LINE_ENDS`].
const VERBATIM_TAG: u8 = 0;
const LINE_ENDS: [&[u8]; 3] = [b"", b"\n", b"\r\n"];

/// The most that so many bytes of zstd can hold: a block of 4 bytes stands for up to 128 KiB.
pub(super) fn longest_layout(packed: u64) -> u64 {
    (packed << 15).min(1 << 31)
}
