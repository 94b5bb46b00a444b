//! Machines that turn one string of bytes into another, a byte at a time.

use crate::grammar::walk::{REST, State};
use crate::utf16::Utf16;

/// A character becomes three bytes, of which only the first has this bit. Equal grams of such text
/// therefore start at the same place in a character.
pub(crate) const CHAR_LEAD: u8 = 0x80;
pub(super) const CHAR_BYTES: usize = 3;
/// An invalid byte is numbered from here, past the last code point.
const INVALID_BYTES: u32 = 0x11_0000;

/// Bytes that each machine writes only where its input is not what it should be.
pub(super) const NOT_UTF8_MARK: u8 = (INVALID_BYTES >> 14) as u8 | CHAR_LEAD;
pub(super) const NOT_UTF16_MARK: u8 = 0xFF;
pub(super) const FASTQ_MARK: u8 = b'@';

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Transducer {
    /// UTF-16 to UTF-8, without a byte order mark at the start.
    Utf16(Utf16),
    /// UTF-8 to [`CHAR_BYTES`] for each character.
    Chars,
    /// FASTA to its sequence in upper case, with one `>` for each header.
    Fasta { lenient: bool },
}

impl Transducer {
    pub(super) fn first_state(self) -> State {
        match self {
            Transducer::Utf16(_) => FIRST_UNIT,
            Transducer::Chars => REST,
            Transducer::Fasta { .. } => LINE_START,
        }
    }

    #[inline(always)]
    pub(super) fn read(self, state: State, byte: u8, emit: &mut impl FnMut(u8)) -> State {
        match self {
            Transducer::Utf16(order) => read_utf16(order, state, byte, emit),
            Transducer::Chars => read_utf8(state, byte, emit),
            Transducer::Fasta { lenient } => read_fasta(lenient, state, byte, emit),
        }
    }

    /// The translation of `text` from `state` on, and the state after it.
    pub(super) fn read_all(self, state: State, text: &[u8]) -> (Vec<u8>, State) {
        let mut out =
            Vec::with_capacity(text.len() * if self == Transducer::Chars { CHAR_BYTES } else { 1 });
        let state = text
            .iter()
            .fold(state, |state, &byte| self.read(state, byte, &mut |byte| out.push(byte)));
        (out, state)
    }

    /// What the end of the text adds.
    pub(super) fn finish(self, state: State) -> Vec<u8> {
        let mut rest = Vec::new();
        match self {
            Transducer::Utf16(_) => {
                rest.extend((state & !FIRST_UNIT != REST).then_some(NOT_UTF16_MARK))
            }
            Transducer::Chars => emit_as_invalid(state, &mut |byte| rest.push(byte)),
            Transducer::Fasta { .. } => {}
        }
        rest
    }
}

/// At rest, FASTA is in the middle of a line of sequence.
const LINE_START: State = 1;
const IN_HEADER: State = 2;

#[inline(always)]
fn read_fasta(lenient: bool, state: State, byte: u8, emit: &mut impl FnMut(u8)) -> State {
    // 0xC2 and 0xA0 make a no-break space. In any other character, the other byte is a barrier.
    let is_blank = matches!(byte, b' ' | b'\t' | 0x0B | 0x0C | 0xC2 | 0xA0);
    let (emitted, next) = match (state, byte) {
        (_, b'\n' | b'\r') => return LINE_START,
        (IN_HEADER, _) => return IN_HEADER,
        _ if lenient && is_blank => return state,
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

/// A state of UTF-16 has the first byte of a unit in its low bits if it has this one, and in its
/// high half the surrogate that waits for its partner.
const HALF_UNIT: State = 1 << 8;
const FIRST_UNIT: State = 1 << 9;

#[inline(always)]
fn read_utf16(order: Utf16, state: State, byte: u8, emit: &mut impl FnMut(u8)) -> State {
    if state & HALF_UNIT == 0 {
        return state | HALF_UNIT | State::from(byte);
    }
    let (unit, waiting) = (order.unit([state as u8, byte]), (state >> 16) as u16);
    match (waiting, unit) {
        (0, 0xFEFF) if state & FIRST_UNIT != 0 => {}
        (0, 0xD800..0xDC00) => return State::from(unit) << 16,
        _ => char::decode_utf16([waiting, unit].into_iter().skip(usize::from(waiting == 0)))
            .for_each(|decoded| match decoded {
                Ok(valid) => valid.encode_utf8(&mut [0; 4]).bytes().for_each(&mut *emit),
                Err(_) => emit(NOT_UTF16_MARK),
            }),
    }
    REST
}

fn emit_char(number: u32, emit: &mut impl FnMut(u8)) {
    [(number >> 14) as u8 | CHAR_LEAD, (number >> 7) as u8 & 0x7F, number as u8 & 0x7F]
        .into_iter()
        .for_each(emit);
}

fn emit_as_invalid(unfinished: State, emit: &mut impl FnMut(u8)) {
    let bytes = unfinished.to_le_bytes().into_iter().take_while(|&byte| byte != 0);
    bytes.for_each(|byte| emit_char(INVALID_BYTES + u32::from(byte), emit));
}

/// The state is the bytes of an unfinished character, the first one lowest.
#[inline(always)]
fn read_utf8(state: State, byte: u8, emit: &mut impl FnMut(u8)) -> State {
    if state != REST {
        let held = state.ilog2() as usize / 8 + 1;
        let longer = state | State::from(byte) << (8 * held);
        match str::from_utf8(&longer.to_le_bytes()[..=held]) {
            Ok(finished) => {
                finished.chars().for_each(|valid| emit_char(valid.into(), emit));
                return REST;
            }
            Err(error) if error.error_len().is_none() => return longer,
            Err(_) => emit_as_invalid(state, emit),
        }
    }
    match byte {
        0..=0x7F => emit_char(byte.into(), emit),
        0xC2..=0xF4 => return byte.into(),
        _ => emit_as_invalid(byte.into(), emit),
    }
    REST
}
