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

/// The digits of each number below 1000 as numbers from 0 to 9, one in each byte, with the last in the lowest.
static DIGIT_WORDS: [u32; 1024] = {
    let (mut all, mut number) = ([0; 1024], 0);
    while number < 1000 {
        all[number as usize] = (number / 100) << 16 | (number / 10 % 10) << 8 | (number % 10);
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
            let part = DIGIT_WORDS[(value % u64::from(radix)) as usize];
            let last = LONGEST_SHAPE - self.pattern.len() + usize::from(start + len) - 1;
            (0..len.into()).for_each(|back| digits[last - back] = (part >> (8 * back)) as u8);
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
    last_radix: u64,
    low_capacity: u64,
    /// 2³² divided by `last_radix` and rounded up, which is exact enough to divide a number below a million.
    reciprocal: u64,
    /// The index of the first of `base_words` that the shape reaches.
    first_word: usize,
    /// The bits of the text that lie between the ends of those two groups.
    shift: u32,
    /// The latest value with zeros in those groups, and its [digits](Shape::digits_of) as words.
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
            reciprocal: (1u64 << 32).div_ceil(last_radix.into()),
            first_word: (LONGEST_SHAPE - shape.pattern.len()) / 8,
            shift: 8 * u32::from(second.map_or(0, bytes_after)),
            base: 0,
            base_words: [0; _],
        }
    }

    /// Writes `value` over its blank text, which ends `end` bytes into `out`. Leaves out what lies outside `out`.
    #[inline(always)]
    pub(crate) fn write(&mut self, value: u64, out: &mut [u8], end: usize) {
        let Some(text) = out.get_mut(..end).and_then(<[u8]>::last_chunk_mut::<LONGEST_SHAPE>)
        else {
            return self.write_near_an_end(value, out, end);
        };
        if value.wrapping_sub(self.base) >= self.low_capacity {
            self.move_base(value);
        }
        let low = value - self.base;
        let second = (low * self.reciprocal) >> 32;
        let [second, last] =
            [second, low - second * self.last_radix].map(|part| DIGIT_WORDS[part as usize % 1024]);
        // The blank text has `0` for each digit, so setting some of its low bits makes the digit, and no other byte changes.
        let words = text.as_chunks_mut::<8>().0;
        let mut set = |nth: usize, digits: u64| {
            words[nth] = (u64::from_ne_bytes(words[nth]) | digits).to_ne_bytes()
        };
        set(3, self.base_words[3] | (u64::from(second) << self.shift | u64::from(last)).to_be());
        for nth in (0..3).rev().take_while(|&nth| nth >= self.first_word) {
            set(nth, self.base_words[nth]);
        }
    }

    #[inline(never)]
    fn move_base(&mut self, value: u64) {
        self.base = value - value % self.low_capacity;
        let digits = self.shape.digits_of(self.base);
        self.base_words = std::array::from_fn(|nth| u64::from_ne_bytes(digits.as_chunks().0[nth]));
    }

    #[cold]
    fn write_near_an_end(&self, value: u64, out: &mut [u8], end: usize) {
        for (at, digit) in (0..end).rev().zip(self.shape.digits_of(value).into_iter().rev()) {
            out.get_mut(at).into_iter().for_each(|byte| *byte |= digit);
        }
    }
}
