//! The one detector and the one decoder of UTF-16. Callers ask [`FileType`](crate::FileType), which
//! rules other types out first.

pub(crate) const UTF8_MARK: &[u8] = "\u{feff}".as_bytes();

/// The byte order of a text that is in UTF-16.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Utf16 {
    LittleEndian,
    BigEndian,
}

const ORDERS: [Utf16; 2] = [Utf16::LittleEndian, Utf16::BigEndian];
/// An encoding is judged by so many bytes at the start of a text.
pub(crate) const JUDGED_BYTES: usize = 1024;

impl Utf16 {
    /// Judges any data by its first bytes. Records that end in NUL are not taken for UTF-16.
    pub(crate) fn detect(start: &[u8]) -> Option<Utf16> {
        let sample = &start[..start.len().min(JUDGED_BYTES)];
        let marked = ORDERS.into_iter().find(|order| order.units(sample).next() == Some(0xFEFF));
        // Every other sign needs a NUL or garbled bytes, and none allows a unit of two NULs.
        if has_nul_unit(sample) || (!sample.contains(&0) && !is_garbled_as_utf8(sample)) {
            return marked;
        }
        marked
            .or_else(|| Utf16::by_narrow_units(sample, 3))
            .or_else(|| ORDERS.into_iter().find(|order| order.reads_as_prose(sample)))
    }

    /// A weaker sign, which suffices in a file that a person typed, where a NUL has hardly another cause.
    pub(crate) fn by_some_nuls(file: &[u8]) -> Option<Utf16> {
        Utf16::by_narrow_units(&file[..file.len().min(JUDGED_BYTES)], 1)
    }

    /// The state in which [`decode`] starts on a file in this order.
    pub(crate) fn first_state(self) -> DecoderState {
        DECODES | FIRST_UNIT | if self == Utf16::BigEndian { BIG_ENDIAN } else { 0 }
    }

    fn units(self, bytes: &[u8]) -> impl Iterator<Item = u16> {
        bytes.as_chunks().0.iter().map(move |&pair| self.unit(pair))
    }

    #[inline(always)]
    fn unit(self, pair: [u8; 2]) -> u16 {
        match self {
            Utf16::LittleEndian => u16::from_le_bytes(pair),
            Utf16::BigEndian => u16::from_be_bytes(pair),
        }
    }

    /// The order in which over so many `quarters` of the units are under 256, and few in the other.
    fn by_narrow_units(sample: &[u8], quarters: usize) -> Option<Utf16> {
        let narrow = ORDERS.map(|order| order.units(sample).filter(|&unit| unit < 256).count());
        let fits = |&nth: &usize| {
            4 * narrow[nth] > quarters * (sample.len() / 2) && 8 * narrow[1 - nth] <= narrow[nth]
        };
        (0..2).find(fits).filter(|_| !has_nul_unit(sample)).map(|nth| ORDERS[nth])
    }

    /// Whether `sample` is valid text in this order, and shows two signs of being meant so.
    fn reads_as_prose(self, sample: &[u8]) -> bool {
        let chars: Vec<_> = char::decode_utf16(self.units(sample)).map(Result::ok).collect();
        // The last may be half of a pair.
        let [whole @ .., _] = &chars[..] else { return false };
        let is_text = whole.len() >= 2 && whole.iter().all(|c| c.is_some_and(|c| !is_code(c)));
        let has_breaks = chars.iter().any(|c| matches!(c, Some(' ' | '\n')));
        let signs = || [has_breaks, self.is_of_one_alphabet(sample), is_garbled_as_utf8(sample)];
        is_text && signs().into_iter().filter(|&sign| sign).count() >= 2
    }

    /// Whether half the units share a high byte that would be a control code on its own.
    fn is_of_one_alphabet(self, sample: &[u8]) -> bool {
        let in_block = |high: u16| self.units(sample).filter(|unit| unit >> 8 == high).count();
        (0..0x20).any(|high| 2 * in_block(high) >= sample.len() / 2)
    }
}

/// The byte order, if `start` has the mark of UTF-32 or is several characters of it.
pub(crate) fn detect_utf32(start: &[u8]) -> Option<Utf16> {
    let orders = [(ORDERS[0], u32::from_le_bytes as fn(_) -> _), (ORDERS[1], u32::from_be_bytes)];
    let units = start[..start.len().min(JUDGED_BYTES)].as_chunks().0;
    // Two units of UTF-16 can make a character of the higher planes.
    let is_usual = |c: char| c < '\u{30000}' && !is_code(c);
    let fits = |(_, order): &(_, fn([u8; 4]) -> u32)| {
        let chars = || units.iter().map(|&unit| char::from_u32(order(unit)));
        chars().next() == Some(Some('\u{feff}'))
            || (units.len() >= 4 && chars().all(|c| c.is_some_and(is_usual)))
    };
    orders.into_iter().find(fits).map(|order| order.0)
}

/// Whether `bytes` hold U+0000 in UTF-16, as most binary data does and no text.
pub(crate) fn has_nul_unit(bytes: &[u8]) -> bool {
    bytes.as_chunks().0.contains(&[0, 0])
}

fn is_code(c: char) -> bool {
    c.is_control() && !c.is_ascii_whitespace()
}

/// Whether over an eighth of the bytes are invalid, or control codes other than NUL.
fn is_garbled_as_utf8(sample: &[u8]) -> bool {
    let odd = sample.utf8_chunks().map(|chunk| {
        chunk.invalid().len() + chunk.valid().chars().filter(|&c| c != '\0' && is_code(c)).count()
    });
    8 * odd.sum::<usize>() > sample.len()
}

/// The state of [`decode`]: the flags below; in its low byte the first half of a unit; and in its
/// high half a surrogate that waits for its partner. In the state 0, bytes pass as they are.
pub(crate) type DecoderState = u32;

const HALF_UNIT: DecoderState = 1 << 8;
const FIRST_UNIT: DecoderState = 1 << 9;
const DECODES: DecoderState = 1 << 10;
const BIG_ENDIAN: DecoderState = 1 << 11;
/// Some of the file so far is no valid UTF-16.
const BROKEN: DecoderState = 1 << 12;

/// What a unit that is part of no character decodes to. No UTF-8 has this byte.
pub(crate) const BROKEN_UNIT: u8 = 0xFF;

/// Reads one `byte` of UTF-16, and emits the UTF-8 that it finishes. A byte order mark at the start
/// is dropped. The state is a number so that this can run over a grammar too.
#[inline(always)]
pub(crate) fn decode(state: DecoderState, byte: u8, emit: &mut impl FnMut(u8)) -> DecoderState {
    if state == 0 {
        emit(byte);
        return state;
    } else if state & HALF_UNIT == 0 {
        return state | HALF_UNIT | DecoderState::from(byte);
    }
    let order = ORDERS[usize::from(state & BIG_ENDIAN != 0)];
    let (unit, waiting) = (u32::from(order.unit([state as u8, byte])), state >> 16);
    let mut next = between_characters(state);
    let is_second_half = (0xDC00..0xE000).contains(&unit);
    if (waiting != 0) != is_second_half {
        emit(BROKEN_UNIT);
        next |= BROKEN;
    }
    let number = match unit {
        0xFEFF if state & FIRST_UNIT != 0 => return next,
        0xD800..0xDC00 => return next | unit << 16,
        _ if is_second_half && waiting != 0 => 0x1_0000 + ((waiting & 0x3FF) << 10 | unit & 0x3FF),
        _ => unit,
    };
    if let Some(valid) = char::from_u32(number) {
        valid.encode_utf8(&mut [0; 4]).bytes().for_each(emit);
    }
    next
}

/// The state of [`decode`] between two characters of the file in which it has been in `state`.
pub(crate) fn between_characters(state: DecoderState) -> DecoderState {
    state & (DECODES | BIG_ENDIAN | BROKEN)
}

/// What the end of a file adds, if [`decode`] is in `state` there.
pub(crate) fn finish(state: DecoderState) -> Option<u8> {
    (state & HALF_UNIT != 0 || state >> 16 != 0).then_some(BROKEN_UNIT)
}

/// Whether [`decode`] has met a unit that is part of no character on its way to `state`.
pub(crate) fn has_met_broken_unit(state: DecoderState) -> bool {
    state & BROKEN != 0
}
