//! Describes how a lifted number is written: its digits, and any separators between them. Since a shape has a fixed
//! width, leading zeros are kept, and every offset of the text is known without the number's value.

/// The most bytes in a shape.
pub(crate) const LONGEST_SHAPE: usize = 32;
/// The most digits in a shape, which is as many as always fit in 64 bits.
pub(crate) const MOST_DIGITS: usize = 19;

/// In a pattern, a digit from 0 to 9.
pub(crate) const DECIMAL: u8 = b'0';
/// In a pattern, a digit from 0 to 5, so that the difference between two times of day is their distance.
pub(crate) const SEXAGESIMAL: u8 = b'6';

/// Up to three neighbouring digits, which are written as one decimal number below `radix`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Group {
    pub start: u8,
    pub len: u8,
    pub radix: u16,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    pattern: Box<[u8]>,
    /// The digits from left to right.
    groups: Box<[Group]>,
    capacity: u64,
}

/// The three digits of each number below 1000.
pub(crate) static THREE_DIGITS: [[u8; 3]; 1000] = {
    let (mut all, mut number) = ([[0; 3]; 1000], 0);
    while number < 1000 {
        let digits = [number / 100, number / 10 % 10, number % 10];
        all[number] = [b'0' + digits[0] as u8, b'0' + digits[1] as u8, b'0' + digits[2] as u8];
        number += 1;
    }
    all
};

impl Shape {
    /// The shape with this `pattern` of [`DECIMAL`], [`SEXAGESIMAL`] and separators. `None` if it breaks a limit
    /// of the format.
    pub(crate) fn of(pattern: &[u8]) -> Option<Shape> {
        let digits = pattern.iter().filter(|byte| byte.is_ascii_digit()).count();
        let is_valid = pattern.len() <= LONGEST_SHAPE
            && [pattern.first(), pattern.last()].into_iter().flatten().all(u8::is_ascii_digit)
            && (1..=MOST_DIGITS).contains(&digits)
            && pattern
                .iter()
                .all(|&byte| matches!(byte, DECIMAL | SEXAGESIMAL) || !byte.is_ascii_digit());
        let mut groups = Vec::<Group>::new();
        for (at, &byte) in
            pattern.iter().enumerate().rev().filter(|(_, byte)| is_valid && byte.is_ascii_digit())
        {
            let radix = if byte == DECIMAL { 10 } else { 6 };
            match groups.last_mut() {
                Some(last)
                    if usize::from(last.start) == at + 1 && matches!(last.radix, 10 | 100) =>
                {
                    *last = Group { start: at as u8, len: last.len + 1, radix: last.radix * radix }
                }
                _ => groups.push(Group { start: at as u8, len: 1, radix }),
            }
        }
        groups.reverse();
        let capacity = groups.iter().map(|group| u64::from(group.radix)).product();
        is_valid.then(|| Shape { pattern: pattern.into(), groups: groups.into(), capacity })
    }

    pub(crate) fn pattern(&self) -> &[u8] {
        &self.pattern
    }

    pub(crate) fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The number of values that the shape can hold.
    pub(crate) fn capacity(&self) -> u64 {
        self.capacity
    }

    /// The shape's text with every digit `0`.
    pub(crate) fn blank(&self) -> impl Iterator<Item = u8> {
        self.pattern.iter().map(|&byte| if byte == SEXAGESIMAL { b'0' } else { byte })
    }

    /// The digits of `value` as numbers from 0 to 9, with zeros for separators. They end at the end of the result.
    fn digits_of(&self, mut value: u64) -> [u8; LONGEST_SHAPE] {
        let mut digits = [0; LONGEST_SHAPE];
        for &Group { start, len, radix } in self.groups.iter().rev() {
            let part = THREE_DIGITS[(value % u64::from(radix)) as usize];
            let end = LONGEST_SHAPE - self.pattern.len() + usize::from(start + len);
            for back in 1..=len.into() {
                digits[end - back] = part[3 - back] - b'0';
            }
            value /= u64::from(radix);
        }
        digits
    }
}

/// Writes numbers of one shape over their blank text. Neighbours in a column mostly differ in their last two groups of
/// digits alone, so the digits before those are kept from one number to the next.
pub(crate) struct DigitWriter<'a> {
    shape: &'a Shape,
    /// The radix of the last group, and the number of values that the last two groups can hold.
    last_radix: u32,
    low_capacity: u64,
    /// The bits of the text that lie between the ends of those two groups.
    shift: u32,
    /// The latest value with zeros in those groups, and its [digits](Shape::digits_of) as big-endian words.
    base: u64,
    base_words: [u64; LONGEST_SHAPE / 8],
}

impl<'a> DigitWriter<'a> {
    pub(crate) fn new(shape: &'a Shape) -> Self {
        let in_last_word = |group: &&Group| usize::from(group.start) + 8 >= shape.pattern.len();
        let mut low = shape.groups.iter().rev().take_while(in_last_word);
        let (last_radix, second) = (low.next().map_or(1, |last| last.radix), low.next());
        let bytes_after = |group: &Group| shape.pattern.len() as u8 - group.start - group.len;
        DigitWriter {
            shape,
            last_radix: last_radix.into(),
            low_capacity: u64::from(last_radix) * second.map_or(1, |group| u64::from(group.radix)),
            shift: 8 * u32::from(second.map_or(0, bytes_after)),
            base: 0,
            base_words: [0; _],
        }
    }

    /// Writes `value` over its blank text, which starts `start` bytes into `out`. Leaves out what lies outside `out`.
    #[inline(always)]
    pub(crate) fn write(&mut self, value: u64, out: &mut [u8], start: isize) {
        let len = self.shape.pattern.len();
        let end = start.wrapping_add_unsigned(len) as usize;
        let Some(text) = out.get_mut(..end).and_then(<[u8]>::last_chunk_mut::<LONGEST_SHAPE>)
        else {
            return self.write_near_an_end(value, out, start);
        };
        if value.wrapping_sub(self.base) >= self.low_capacity {
            self.move_base(value);
        }
        let word_of = |part: u32| {
            let [first, second, third] = THREE_DIGITS[part as usize];
            u64::from(u32::from_be_bytes([0, first, second, third]) & 0x0F_0F0F)
        };
        let low = (value - self.base) as u32;
        let mut more =
            word_of(low / self.last_radix) << self.shift | word_of(low % self.last_radix);
        // The blank text has `0` for each digit, so setting some of its low bits makes the digit, and no other byte changes.
        let words = text.as_chunks_mut().0.iter_mut().zip(self.base_words).rev();
        for (word, digits) in words.take(len.div_ceil(8)) {
            *word = (u64::from_be_bytes(*word) | digits | std::mem::take(&mut more)).to_be_bytes();
        }
    }

    #[inline(never)]
    fn move_base(&mut self, value: u64) {
        self.base = value - value % self.low_capacity;
        let digits = self.shape.digits_of(self.base);
        self.base_words = std::array::from_fn(|nth| u64::from_be_bytes(digits.as_chunks().0[nth]));
    }

    #[cold]
    fn write_near_an_end(&self, value: u64, out: &mut [u8], start: isize) {
        let digits = self.shape.digits_of(value);
        for (at, digit) in (start..).zip(&digits[LONGEST_SHAPE - self.shape.pattern.len()..]) {
            out.get_mut(at as usize).into_iter().for_each(|byte| *byte |= digit);
        }
    }
}
