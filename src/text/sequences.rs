//! The machine that reads FASTA and FASTQ. It writes the sequences in upper case, and `>` for each header.

use crate::grammar::walk::{REST, State};

/// It writes this only where FASTQ is broken, or is not wanted.
pub(super) const FASTQ_MARK: u8 = b'@';

/// At rest, FASTA is in the middle of a line of sequence.
pub(super) const LINE_START: State = 1;
const IN_HEADER: State = 2;

/// The four lines of a record of FASTQ, the start of the third, and what follows the last.
const IN_NAME: State = 3;
const IN_READ: State = 4;
const BEFORE_PLUS: State = 5;
const IN_PLUS: State = 6;
const IN_QUALITIES: State = 7;
const AFTER_RECORD: State = 8;

/// For each state, a text that leads to it.
pub(super) const LEAD_INS: [&[u8]; AFTER_RECORD as usize + 1] =
    [b"N", b"", b">", b"@", b"@\n", b"@\n\n", b"@\n\n+", b"@\n\n+\n", b"@\n\n+\n\n"];

#[inline(always)]
pub(super) fn read(lenient: bool, state: State, byte: u8, emit: &mut impl FnMut(u8)) -> State {
    // 0xC2 and 0xA0 make a no-break space. In any other character, the other byte is a barrier.
    let is_blank = matches!(byte, b' ' | b'\t' | 0x0B | 0x0C | 0xC2 | 0xA0);
    let (emitted, next) = match (state, byte) {
        (IN_NAME | IN_READ | IN_PLUS | IN_QUALITIES, b'\n') => return state + 1,
        (IN_NAME | IN_PLUS | IN_QUALITIES, _)
        | (IN_READ | BEFORE_PLUS | AFTER_RECORD, b'\r')
        | (AFTER_RECORD, b'\n') => return state,
        (_, b'\n' | b'\r') if state != BEFORE_PLUS => return LINE_START,
        (IN_HEADER, _) => return IN_HEADER,
        _ if lenient && is_blank => return state,
        (IN_READ, FASTQ_MARK) => (b'?', state),
        (IN_READ, _) => (byte.to_ascii_uppercase(), state),
        (BEFORE_PLUS, b'+') => return IN_PLUS,
        (LINE_START | AFTER_RECORD, b'@') if lenient => (b'>', IN_NAME),
        (AFTER_RECORD, b'>') => (byte, IN_HEADER),
        (AFTER_RECORD, 0x80..) => (byte, state),
        (BEFORE_PLUS | AFTER_RECORD, _) => (FASTQ_MARK, REST),
        (LINE_START, b';') if lenient => return IN_HEADER,
        (_, b'>') => (byte, IN_HEADER),
        (LINE_START, b'@' | b'+') => (FASTQ_MARK, REST),
        (_, FASTQ_MARK) => (b'?', REST),
        // A byte order mark may stand before a header.
        _ if is_blank || !byte.is_ascii() => (byte, state),
        _ => (byte.to_ascii_uppercase(), REST),
    };
    emit(emitted);
    next
}

/// What the end of the text adds.
pub(super) fn finish(state: State) -> Option<u8> {
    (IN_NAME..IN_QUALITIES).contains(&state).then_some(FASTQ_MARK)
}
