//! Supports frames that hold FASTA whose sequences are wrapped into lines. Line breaks fall at different
//! places in each copy of a sequence and would cut its repeats, so they and the headers are kept in a layout
//! beside the grammar.

pub(crate) mod kinds;
pub(crate) mod layout;

/// The most bytes of text in a frame with a layout. A question about the exact bytes of such a frame must go
/// through its whole text, so the length needs a bound.
pub(crate) const LONGEST_TEXT: u64 = 1 << 36;

/// The tag byte of a layout item that holds literal bytes, such as a header. Any other item is a run of
/// lines, and its tag is 1 more than the index of their line end in [`LINE_ENDS`].
pub(crate) const VERBATIM_TAG: u8 = 0;
pub(crate) const LINE_ENDS: [&[u8]; 3] = [b"", b"\n", b"\r\n"];

/// The most bytes that a layout of `packed` bytes may unpack to. A zstd block of 4 bytes can stand for up to
/// 128 KiB, and the format sets a limit of 2 GiB.
pub(super) fn longest_layout(packed: u64) -> u64 {
    (packed << 15).min(1 << 31)
}
