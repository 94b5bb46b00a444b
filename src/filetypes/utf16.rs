//! Detects and decodes UTF-16 for the whole crate. For detection, callers ask [`FileType`](crate::FileType),
//! which rules other types out first.

pub(crate) const UTF8_MARK: &[u8] = "\u{feff}".as_bytes();

/// The byte order of a text that is in UTF-16.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Utf16 {
    LittleEndian,
    BigEndian,
}

const ORDERS: [Utf16; 2] = [Utf16::LittleEndian, Utf16::BigEndian];
/// How many bytes at the start of a text are examined to detect its encoding.
pub(crate) const JUDGED_BYTES: usize = 1024;

impl Utf16 {
    /// The byte order, if data that begins with `start` looks like UTF-16; otherwise `None`. The data may be
    /// of any kind. A list of NUL-terminated strings is not taken for UTF-16.
    pub(crate) fn detect(start: &[u8]) -> Option<Utf16> {
        let sample = &start[..start.len().min(JUDGED_BYTES)];
        let marked = ORDERS.into_iter().find(|order| order.units(sample).next() == Some(0xFEFF));
        // Without a byte order mark, a sample counts as UTF-16 only if it has a NUL byte or is garbled as
        // UTF-8, and never if it has a code unit of two NULs.
        if has_nul_unit(sample) || (!sample.contains(&0) && !is_garbled_as_utf8(sample)) {
            return marked;
        }
        marked
            .or_else(|| Utf16::by_narrow_units(sample, 3))
            .or_else(|| ORDERS.into_iter().find(|order| order.reads_as_prose(sample)))
    }

    /// The byte order, if over a quarter of the first code units of `file` have a NUL as their high byte.
    /// This is weaker evidence than [`Utf16::detect`] needs, but suffices for a file that a person typed,
    /// where a NUL has hardly any other cause.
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

    /// The byte order in which more than `quarters` quarters of the code units of `sample` are under 256,
    /// while few are in the other order. `None` if neither order fits, or if a code unit is 0.
    fn by_narrow_units(sample: &[u8], quarters: usize) -> Option<Utf16> {
        let narrow = ORDERS.map(|order| order.units(sample).filter(|&unit| unit < 256).count());
        let fits = |&nth: &usize| {
            4 * narrow[nth] > quarters * (sample.len() / 2) && 8 * narrow[1 - nth] <= narrow[nth]
        };
        (0..2).find(fits).filter(|_| !has_nul_unit(sample)).map(|nth| ORDERS[nth])
    }

    /// Whether `sample` is valid UTF-16 text in this byte order, and shows two of these three signs: it has
    /// spaces or line feeds, it keeps to one alphabet, and it is garbled when read as UTF-8.
    fn reads_as_prose(self, sample: &[u8]) -> bool {
        let chars: Vec<_> = char::decode_utf16(self.units(sample)).map(Result::ok).collect();
        // The last code unit is not checked, since the sample may end inside a surrogate pair.
        let [whole @ .., _] = &chars[..] else { return false };
        let is_text = whole.len() >= 2 && whole.iter().all(|c| c.is_some_and(|c| !is_code(c)));
        let has_breaks = chars.iter().any(|c| matches!(c, Some(' ' | '\n')));
        let signs = || [has_breaks, self.is_of_one_alphabet(sample), is_garbled_as_utf8(sample)];
        is_text && signs().into_iter().filter(|&sign| sign).count() >= 2
    }

    /// Whether at least half the code units have the same high byte, and that byte is under 0x20. Text in one
    /// alphabet, such as Greek or Cyrillic, is like that, whereas in 8-bit text the byte would be a control
    /// code.
    fn is_of_one_alphabet(self, sample: &[u8]) -> bool {
        let in_block = |high: u16| self.units(sample).filter(|unit| unit >> 8 == high).count();
        (0..0x20).any(|high| 2 * in_block(high) >= sample.len() / 2)
    }
}

/// The byte order, if `start` begins with the byte order mark of UTF-32, or consists of four or more ordinary
/// characters in UTF-32. Otherwise `None`.
pub(crate) fn detect_utf32(start: &[u8]) -> Option<Utf16> {
    let orders = [(ORDERS[0], u32::from_le_bytes as fn(_) -> _), (ORDERS[1], u32::from_be_bytes)];
    let units = start[..start.len().min(JUDGED_BYTES)].as_chunks().0;
    // Characters from U+30000 on are not accepted, since two code units of UTF-16 can look like one of them.
    let is_usual = |c: char| c < '\u{30000}' && !is_code(c);
    let fits = |(_, order): &(_, fn([u8; 4]) -> u32)| {
        let chars = || units.iter().map(|&unit| char::from_u32(order(unit)));
        chars().next() == Some(Some('\u{feff}'))
            || (units.len() >= 4 && chars().all(|c| c.is_some_and(is_usual)))
    };
    orders.into_iter().find(fits).map(|order| order.0)
}

/// Whether `bytes`, read as UTF-16, hold U+0000. Most binary data does, and text does not.
pub(crate) fn has_nul_unit(bytes: &[u8]) -> bool {
    bytes.as_chunks().0.contains(&[0, 0])
}

fn is_code(c: char) -> bool {
    c.is_control() && !c.is_ascii_whitespace()
}

/// Whether over an eighth of `sample` is invalid as UTF-8, or is control codes other than NUL and white
/// space.
fn is_garbled_as_utf8(sample: &[u8]) -> bool {
    let odd = sample.utf8_chunks().map(|chunk| {
        chunk.invalid().len() + chunk.valid().chars().filter(|&c| c != '\0' && is_code(c)).count()
    });
    8 * odd.sum::<usize>() > sample.len()
}

/// The state of [`decode`], packed into a number. Bits 0 to 7 hold the first byte of an unfinished code unit,
/// bits 8 to 12 are flags, and bits 16 to 31 hold a high surrogate that waits for its low one. The state 0
/// means that nothing is decoded, and bytes are emitted unchanged.
pub(crate) type DecoderState = u32;

/// The first byte of a code unit has been read, and is in the state's low byte.
const HALF_UNIT: DecoderState = 1 << 8;
/// The decoder is at the file's first code unit, which may be a byte order mark.
const FIRST_UNIT: DecoderState = 1 << 9;
/// Set throughout a file in UTF-16, so that its state is never 0, which would turn decoding off.
const DECODES: DecoderState = 1 << 10;
const BIG_ENDIAN: DecoderState = 1 << 11;
/// Set in the decoder's state once it has met invalid UTF-16 in the file.
const BROKEN: DecoderState = 1 << 12;

/// The byte that is emitted for a code unit that belongs to no valid character. Valid UTF-8 never has this
/// byte.
pub(crate) const BROKEN_UNIT: u8 = 0xFF;

/// Reads one `byte` of UTF-16, emits the UTF-8 of any character that it completes, and returns the next
/// state. A byte order mark at the start is dropped. The state is a number so that the decoder can run as an
/// automaton over a grammar too.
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

/// `state` without any unfinished character: the state that [`decode`] has between two characters of the same
/// file.
pub(crate) fn between_characters(state: DecoderState) -> DecoderState {
    state & (DECODES | BIG_ENDIAN | BROKEN)
}

/// The byte to emit if the file ends with [`decode`] in `state`: [`BROKEN_UNIT`] if a character is
/// unfinished, and otherwise `None`.
pub(crate) fn finish(state: DecoderState) -> Option<u8> {
    (state & HALF_UNIT != 0 || state >> 16 != 0).then_some(BROKEN_UNIT)
}

/// Whether [`decode`] has met an invalid code unit on its way to `state`.
pub(crate) fn has_met_broken_unit(state: DecoderState) -> bool {
    state & BROKEN != 0
}
