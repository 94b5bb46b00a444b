//! Tells the letters of FASTA or FASTQ from headers and other bytes, with a finite automaton that reads a
//! byte at a time. Counting and searching both use it, so they agree on what a sequence is.
//!
//! As in samtools, a header starts only at the start of a line, and every printing character of
//! ASCII in a line of sequence is a letter. Blanks and byte order marks may stand before a header,
//! and lines that start with `;` are comments.

use crate::grammar::walk::{REST, State};

/// The role that one byte plays in FASTA or FASTQ.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// A byte that is no part of a sequence, and is skipped: a blank, a line end, or a byte of a header, a
    /// comment or the qualities of FASTQ.
    Ignored,
    /// The `>` or `@` that starts a sequence record.
    Header,
    /// A letter, which takes one position in the sequence.
    Letter,
    /// A control code or a byte outside ASCII. It takes no position in the sequence, and no k-mer or match
    /// spans it.
    Barrier,
    /// The byte breaks the format of FASTQ, or shows FASTQ to a strict reader, which accepts only FASTA.
    Broken,
}

pub(crate) const BROKEN_FASTQ: &str = "the text holds FASTQ (a line starts with @ or +) that is cut short, or not in records of four lines; joined files must each end in a line feed";

/// The FASTA reader's state at the start of a line. At [`REST`], the machine is further into a line of
/// sequence.
pub(crate) const LINE_START: State = 1;
/// The state inside a header or a comment of FASTA.
pub(super) const IN_HEADER: State = 2;

/// The state inside the first line of a FASTQ sequence record. The next five states follow in order: inside
/// the second line, at the start of the third, inside the third, inside the fourth, and after the fourth.
pub(super) const IN_NAME: State = 3;
pub(super) const IN_READ: State = 4;
const BEFORE_PLUS: State = 5;
pub(super) const IN_PLUS: State = 6;
pub(super) const IN_QUALITIES: State = 7;
const AFTER_RECORD: State = 8;

/// For each state, a short text that takes the lenient machine from [`LINE_START`] to that state. A shard
/// reads one first, to start in the state that the text before it left.
pub(crate) const LEAD_INS: [&[u8]; AFTER_RECORD as usize + 1] =
    [b"N", b"", b">", b"@", b"@\n", b"@\n\n", b"@\n\n+", b"@\n\n+\n", b"@\n\n+\n\n"];

/// The role of `byte` in `state`, and the next state. Unless it is `lenient`, the machine accepts no FASTQ,
/// comments or blanks, and starts a header at any `>`, which keeps it compatible with release 1.0.
#[inline(always)]
pub(super) fn transition(lenient: bool, state: State, byte: u8) -> (Role, State) {
    // 0xC2 and 0xA0 are the bytes of a no-break space in UTF-8. Any other character that has one of them also
    // has another byte, which no k-mer or match may span.
    let is_blank = matches!(byte, b' ' | b'\t' | 0x0B | 0x0C | 0xC2 | 0xA0);
    let in_sequence = if byte.is_ascii_graphic() { Role::Letter } else { Role::Barrier };
    match (state, byte) {
        (IN_NAME | IN_READ | IN_PLUS | IN_QUALITIES, b'\n') => (Role::Ignored, state + 1),
        (IN_NAME | IN_PLUS | IN_QUALITIES, _)
        | (IN_READ | BEFORE_PLUS | AFTER_RECORD, b'\r')
        | (AFTER_RECORD, b'\n') => (Role::Ignored, state),
        (_, b'\n' | b'\r') if state != BEFORE_PLUS => (Role::Ignored, LINE_START),
        (IN_HEADER, _) => (Role::Ignored, state),
        _ if lenient && is_blank => (Role::Ignored, state),
        (IN_READ, _) => (in_sequence, state),
        (BEFORE_PLUS, b'+') => (Role::Ignored, IN_PLUS),
        (LINE_START | AFTER_RECORD, b'@') if lenient => (Role::Header, IN_NAME),
        (LINE_START | AFTER_RECORD, b'>') => (Role::Header, IN_HEADER),
        (AFTER_RECORD, 0x80..) => (Role::Barrier, state),
        (BEFORE_PLUS | AFTER_RECORD, _) | (LINE_START, b'@' | b'+') => (Role::Broken, REST),
        (LINE_START, b';') if lenient => (Role::Ignored, IN_HEADER),
        (_, b'>') if !lenient => (Role::Header, IN_HEADER),
        // A byte order mark may stand before a header.
        _ if is_blank || !byte.is_ascii() => (Role::Barrier, state),
        _ => (in_sequence, REST),
    }
}

/// Whether a file that ends in `state` cuts a sequence record of FASTQ short.
pub(super) fn is_cut_short(state: State) -> bool {
    (IN_NAME..IN_QUALITIES).contains(&state)
}

/// Where a position stands in its line of FASTA, as far as the bytes just before it show.
#[derive(PartialEq, Eq)]
pub(crate) enum PlaceInLine {
    /// At the start of a line, or after only blanks and bytes outside ASCII, so that a header could start
    /// there.
    Start,
    InSequence,
    InHeaderOrComment,
    /// The bytes that were examined do not reach back to the start of the line.
    Unknown,
}

/// Where in its line the position after the bytes `before` stands, in a file without FASTQ.
pub(crate) fn place_in_line(before: &[u8]) -> PlaceInLine {
    let Some(line_end) = memchr::memrchr2(b'\n', b'\r', before) else {
        return PlaceInLine::Unknown;
    };
    match before[line_end..].iter().fold(REST, |state, &byte| transition(true, state, byte).1) {
        LINE_START => PlaceInLine::Start,
        REST => PlaceInLine::InSequence,
        _ => PlaceInLine::InHeaderOrComment,
    }
}

/// The byte that [`translate`] writes where FASTQ is broken, and nowhere else, so that counting it reveals
/// the fault.
pub(crate) const BROKEN_MARK: u8 = b'@';
/// The byte that [`translate`] writes for a `>` inside a line of sequence, and nowhere else, so that a
/// warning can be given.
pub(crate) const STRAY_HEADER_MARK: u8 = b'<';

/// Translates one `byte` for counting, and returns the next state. `emit` gets letters in upper case, `>` for
/// each header, and barriers (control codes and bytes outside ASCII) as they are.
#[inline(always)]
pub(crate) fn translate(lenient: bool, state: State, byte: u8, emit: &mut impl FnMut(u8)) -> State {
    let (role, next) = transition(lenient, state, byte);
    match (role, byte) {
        (Role::Ignored, _) => {}
        (Role::Header, _) => emit(b'>'),
        (Role::Broken, _) => emit(BROKEN_MARK),
        (_, b'>') => emit(STRAY_HEADER_MARK),
        (_, BROKEN_MARK | STRAY_HEADER_MARK) => emit(b'?'),
        _ => emit(byte.to_ascii_uppercase()),
    }
    next
}

/// The byte that the end of a file adds to the output of [`translate`]: `>`, so that no k-mer spans two
/// files, or [`BROKEN_MARK`] if FASTQ is cut short.
pub(crate) fn finish(state: State) -> u8 {
    if is_cut_short(state) { BROKEN_MARK } else { b'>' }
}
