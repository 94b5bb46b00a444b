//! Defines the state machines that convert a text a byte at a time, to prepare it for counting. They decode
//! UTF-16, give characters codes of a fixed width, turn the separators of words into spaces, or reduce FASTA
//! to its sequences.

use crate::filetypes::utf16;
use crate::grammar::walk::{REST, State};
use crate::text::case;
use crate::text::fasta::machine;
use crate::text::words::rules::WordRules;

/// The bit that marks the first of the three bytes that a character is translated into. The other two bytes
/// lack it, so equal grams of the output always start at the same place within a character.
pub(crate) const CHAR_LEAD: u8 = 0x80;
pub(crate) const CHAR_BYTES: usize = 3;
/// A byte that is not valid UTF-8 gets this number plus its own value, which is past the last code point.
const INVALID_BYTES: u32 = 0x11_0000;

/// A translation into characters has this byte only where its input is not UTF-8, so finding it raises a
/// warning.
pub(super) const NOT_UTF8_MARK: u8 = (INVALID_BYTES >> 14) as u8 | CHAR_LEAD;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Transducer {
    /// Converts UTF-16 to UTF-8, starting from the state for the file's byte order. In the state [`REST`], it
    /// copies bytes unchanged.
    Utf16,
    /// Converts UTF-8 to a code of [`CHAR_BYTES`] bytes for each character.
    Chars { folds_case: bool },
    /// Copies UTF-8, but replaces each character that separates words with a space.
    Spaces(WordRules),
    /// Reduces FASTA to its sequences, and FASTQ too if `lenient` is set.
    Fasta { lenient: bool },
}

impl Transducer {
    pub(crate) fn first_state(self) -> State {
        match self {
            Transducer::Fasta { .. } => machine::LINE_START,
            _ => REST,
        }
    }

    /// The state in which most rules are likely to be entered, in a text that is read from `first` on.
    pub(super) fn usual_state(self, first: State) -> State {
        match self {
            Transducer::Utf16 => utf16::between_characters(first),
            _ => REST,
        }
    }

    #[inline(always)]
    pub(super) fn read(self, state: State, byte: u8, emit: &mut impl FnMut(u8)) -> State {
        match self {
            Transducer::Utf16 => utf16::decode(state, byte, emit),
            Transducer::Chars { .. } | Transducer::Spaces(_) => {
                read_utf8(state, byte, &mut |number| self.emit_char(number, emit))
            }
            Transducer::Fasta { lenient } => machine::translate(lenient, state, byte, emit),
        }
    }

    /// The translation of `text` from `state` on, and the state after it.
    pub(crate) fn read_all(self, state: State, text: &[u8]) -> (Vec<u8>, State) {
        let mut out = Vec::with_capacity(
            text.len() * if matches!(self, Transducer::Chars { .. }) { CHAR_BYTES } else { 1 },
        );
        let state = text
            .iter()
            .fold(state, |state, &byte| self.read(state, byte, &mut |byte| out.push(byte)));
        (out, state)
    }

    /// The bytes of the unfinished character that a `state` of reading UTF-8 holds.
    pub(crate) fn unfinished_bytes(state: State) -> impl Iterator<Item = u8> {
        state.to_le_bytes().into_iter().take_while(|&byte| byte != 0)
    }

    #[inline(always)]
    fn emit_char(self, number: u32, emit: &mut impl FnMut(u8)) {
        let number = match (self, char::from_u32(number)) {
            (Transducer::Spaces(rules), letter) if !rules.is_in_word(letter) => return emit(b' '),
            (Transducer::Spaces(_), None) => return emit(number as u8),
            (Transducer::Spaces(_), Some(letter)) => {
                return letter.encode_utf8(&mut [0; 4]).bytes().for_each(emit);
            }
            (Transducer::Chars { folds_case: true }, Some(letter)) => case::fold(letter).into(),
            _ => number,
        };
        [(number >> 14) as u8 | CHAR_LEAD, (number >> 7) as u8 & 0x7F, number as u8 & 0x7F]
            .into_iter()
            .for_each(emit);
    }

    /// The bytes that the transducer still writes when a file ends in `state`.
    pub(crate) fn finish(self, state: State) -> Vec<u8> {
        let mut rest = Vec::new();
        match self {
            Transducer::Utf16 => rest.extend(utf16::finish(state)),
            Transducer::Chars { .. } | Transducer::Spaces(_) => {
                emit_as_invalid(state, &mut |number| {
                    self.emit_char(number, &mut |byte| rest.push(byte))
                })
            }
            Transducer::Fasta { .. } => rest.push(machine::finish(state)),
        }
        rest
    }
}

fn emit_as_invalid(unfinished: State, emit: &mut impl FnMut(u32)) {
    Transducer::unfinished_bytes(unfinished).for_each(|byte| emit(INVALID_BYTES + u32::from(byte)));
}

/// Reads one `byte` of UTF-8, calls `emit` with the number of each finished character or invalid byte, and
/// returns the next state. A state holds the bytes of an unfinished character, the first one lowest.
#[inline(always)]
fn read_utf8(state: State, byte: u8, emit: &mut impl FnMut(u32)) -> State {
    if state != REST {
        let held = state.ilog2() as usize / 8 + 1;
        let longer = state | State::from(byte) << (8 * held);
        match str::from_utf8(&longer.to_le_bytes()[..=held]) {
            Ok(finished) => {
                finished.chars().for_each(|valid| emit(valid.into()));
                return REST;
            }
            Err(error) if error.error_len().is_none() => return longer,
            Err(_) => emit_as_invalid(state, emit),
        }
    }
    match byte {
        0..=0x7F => emit(byte.into()),
        0xC2..=0xF4 => return byte.into(),
        _ => emit_as_invalid(byte.into(), emit),
    }
    REST
}
