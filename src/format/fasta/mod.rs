//! Wrapped FASTA. Line breaks fall at different places in each copy of a sequence and would cut
//! its repeats, so they and the headers go into a layout beside the grammar.

pub(crate) mod kinds;
pub(crate) mod layout;

/// Questions about such a frame's bytes stream its text, so its length is bounded.
pub(crate) const LONGEST_TEXT: u64 = 1 << 36;

/// An item of the layout starts with its tag: this one, or one more than an index of [`LINE_ENDS`].
pub(crate) const VERBATIM_TAG: u8 = 0;
pub(crate) const LINE_ENDS: [&[u8]; 3] = [b"", b"\n", b"\r\n"];

/// The most that so many bytes of zstd can hold: a block of 4 bytes stands for up to 128 KiB.
pub(super) fn longest_layout(packed: u64) -> u64 {
    (packed << 15).min(1 << 31)
}
