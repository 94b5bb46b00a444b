//! Finds the *fields* of a text, which are the runs of digits that could be lifted as one number, and gives each a
//! key. Fields with the same key are taken to be one column.

use crate::codec::numbers::shape::{DECIMAL, LONGEST_SHAPE, MOST_DIGITS, SEXAGESIMAL};
use crate::support::hashing::{GOLDEN, SECOND_ROUND};

/// What tells the columns of a text apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Keying {
    /// The bytes just before a field, such as its name.
    ByLabel,
    /// How often this delimiter stands before the field in its line.
    ByPosition(u8),
}

impl Keying {
    pub(super) const ALL: [Keying; 4] = [
        Keying::ByLabel,
        Keying::ByPosition(b' '),
        Keying::ByPosition(b'\t'),
        Keying::ByPosition(b','),
    ];

    /// The keying that has made `key`.
    pub(super) fn of_key(key: u32) -> Keying {
        Keying::ALL[key as usize % Keying::ALL.len()]
    }
}

#[derive(Clone, Copy)]
pub(super) struct Field {
    pub start: u32,
    pub len: u8,
    /// Whether the field has a time of day, so that a digit after a colon is below 6.
    pub is_clock: bool,
    pub key: u32,
}

impl Field {
    fn bytes<'t>(&self, text: &'t [u8]) -> &'t [u8] {
        &text[self.start as usize..][..self.len.into()]
    }

    /// The field's value, and the pattern of its shape padded with zeros.
    #[inline(always)]
    pub(super) fn parse(&self, text: &[u8]) -> (u64, [u8; LONGEST_SHAPE]) {
        let (mut value, mut pattern, mut before) = (0, [0; LONGEST_SHAPE], 0);
        for (&byte, kind) in self.bytes(text).iter().zip(&mut pattern) {
            (value, *kind) = match byte {
                b'0'..=b'5' if self.is_clock && before == b':' => {
                    (value * 6 + u64::from(byte - b'0'), SEXAGESIMAL)
                }
                b'0'..=b'9' => (value * 10 + u64::from(byte - b'0'), DECIMAL),
                _ => (value, byte),
            };
            before = byte;
        }
        (value, pattern)
    }
}

fn mixed(hash: u64, more: u64) -> u64 {
    (hash.rotate_left(29) ^ more).wrapping_mul(GOLDEN)
}

/// The offset of the first byte from `at` on for which `flags` gives a bit. `flags` takes eight bytes, and sets the
/// highest bit of those that are sought. A missing byte counts as 0.
#[inline(always)]
fn first_flagged(text: &[u8], mut at: usize, flags: impl Fn(u64) -> u64) -> usize {
    while at < text.len() {
        let word = text[at..].first_chunk().copied().unwrap_or_else(|| {
            std::array::from_fn(|nth| text.get(at + nth).map_or(0, |&byte| byte))
        });
        match flags(u64::from_le_bytes(word)) {
            0 => at += 8,
            found => return text.len().min(at + found.trailing_zeros() as usize / 8),
        }
    }
    text.len()
}

const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
const HIGH_BITS: u64 = 0x80 * EACH_BYTE;

#[inline(always)]
fn digits_in(word: u64) -> u64 {
    let offset = word ^ (0x30 * EACH_BYTE);
    !(((offset & !HIGH_BITS) + 0x76 * EACH_BYTE) | offset) & HIGH_BITS
}

#[inline(always)]
fn end_of_run(text: &[u8], at: usize) -> usize {
    first_flagged(text, at, |word| !digits_in(word) & HIGH_BITS)
}

/// The end of the time of day, with any date before it and any fraction after it, whose first run of digits is
/// `start..end`. `None` if there is none.
#[inline(always)]
fn end_of_clock(text: &[u8], start: usize, mut end: usize) -> Option<usize> {
    const MOST_RUNS_OF_DATE: usize = 3;
    let mut len = end - start;
    for runs in 0..=MOST_RUNS_OF_DATE {
        match text[end..] {
            [b':', b'0'..=b'5', b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9', ref rest @ ..]
                if len <= 2 && !matches!(rest, [b':' | b'0'..=b'9', ..]) =>
            {
                return Some(if matches!(rest, [b'.' | b',', b'0'..=b'9', ..]) {
                    end_of_run(text, end + 7)
                } else {
                    end + 6
                });
            }
            [b'-' | b'/' | b'.', b'0'..=b'9', ..] if len <= 4 && runs < 2 => {}
            [b' ' | b'T' | b'_' | b'-', b'0'..=b'9', ..] if len <= 4 && runs == 2 => {}
            _ => return None,
        }
        let next = end_of_run(text, end + 1);
        (len, end) = (next - end - 1, next);
    }
    None
}

/// Calls `found` for each field of `text`, in order. The text is taken to start a line.
#[inline(always)]
pub(super) fn find(text: &[u8], keying: Keying, mut found: impl FnMut(Field)) {
    /// A field is known by this many bytes before it. If there are fewer than `SHORTEST_LABEL` since the previous
    /// run of digits, that run's label counts too.
    const LABEL_BYTES: usize = 12;
    const SHORTEST_LABEL: usize = 4;
    /// Any further numbers in a line that look like such times are taken for identifiers.
    const MOST_TIMES_SINCE_1970: u64 = 2;
    let salt = Keying::ALL.iter().position(|&other| other == keying).unwrap_or(0) as u32;
    let (mut done, mut context, mut times, mut line_end) =
        (0, 0u64, [0; 2], memchr::memchr(b'\n', text).unwrap_or(text.len()));
    let mut position = 0;
    loop {
        let mut start = first_flagged(text, done, digits_in);
        if start == text.len() {
            return;
        }
        while line_end < start {
            (done, context, times, position) = (line_end + 1, 0, [0; 2], 0);
            line_end = memchr::memchr(b'\n', &text[done..]).map_or(text.len(), |len| done + len);
        }
        let gap = &text[done..start];
        context = match keying {
            Keying::ByLabel => {
                let earlier = if gap.len() < SHORTEST_LABEL { context } else { 0 };
                let label = match (gap.len().min(LABEL_BYTES), text[..start].last_chunk()) {
                    (0, _) => 0,
                    (len, Some(&last)) => u128::from_le_bytes(last) >> (128 - 8 * len),
                    (len, None) => gap[gap.len() - len..]
                        .iter()
                        .rev()
                        .fold(0, |label, &byte| label << 8 | u128::from(byte)),
                };
                mixed(mixed(earlier, label as u64 + u64::from(label == 0)), (label >> 64) as u64)
            }
            Keying::ByPosition(delimiter) => {
                match gap.iter().filter(|&&byte| byte == delimiter).count() as u64 {
                    0 => mixed(context, 1),
                    count => {
                        position += count;
                        mixed(position, 0)
                    }
                }
            }
        };
        let run_end = end_of_run(text, start);
        let clock = end_of_clock(text, start, run_end);
        let (mut end, mut key) = (clock.unwrap_or(run_end), context);
        // A time is one column whatever stands before it. Seconds or milliseconds since 1970 have 10 or 13 digits.
        if clock.is_some()
            || (matches!(end - start, 10 | 13)
                && text[start] == b'1'
                && times[0] < MOST_TIMES_SINCE_1970
                && gap.last().is_none_or(|&last| last != b'.' && last != b'_'))
        {
            let count = &mut times[usize::from(clock.is_some())];
            *count += 1;
            key = mixed(*count, (end - start) as u64);
        }
        if let [b'.', b'0'..=b'9', ..] = text[end..]
            && clock.is_none()
            && gap != b"."
        {
            let fraction_end = end_of_run(text, end + 1);
            if !matches!(text[fraction_end..], [b'.', b'0'..=b'9', ..]) {
                (key, end) = (mixed(key, (fraction_end - end) as u64), fraction_end);
            }
        }
        done = end;
        if end - start > MOST_DIGITS {
            // The first digits change least, so they are the ones to leave in the text.
            let mut digits =
                (start..end).rev().take(LONGEST_SHAPE).filter(|&at| text[at].is_ascii_digit());
            start = digits.by_ref().take(MOST_DIGITS).last().unwrap_or(start);
        }
        // Digits before a letter up to F are most likely part of a hexadecimal word.
        if !matches!(text.get(end), Some(b'a'..=b'f')) {
            let key = (key.wrapping_mul(SECOND_ROUND) >> 32) as u32 / Keying::ALL.len() as u32
                * Keying::ALL.len() as u32
                + salt;
            found(Field {
                start: start as u32,
                len: (end - start) as u8,
                is_clock: clock.is_some(),
                key,
            });
        }
    }
}
