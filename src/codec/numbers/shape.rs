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

    /// Calls `take` with the index and the value of each group of `value`, from the last to the first.
    #[inline(always)]
    pub(crate) fn split(&self, mut value: u64, mut take: impl FnMut(usize, Group, usize)) {
        for (nth, &group) in self.groups.iter().enumerate().rev() {
            // A division by a constant is several times as fast as one by a variable.
            let rest = match group.radix {
                1000 => value / 1000,
                60 => value / 60,
                100 => value / 100,
                10 => value / 10,
                radix => value / u64::from(radix),
            };
            take(nth, group, (value - rest * u64::from(group.radix)) as usize);
            value = rest;
        }
    }

    /// Writes the digits of `value` over the shape's blank text, with which `out` starts.
    #[inline(always)]
    pub(crate) fn write(&self, value: u64, out: &mut [u8]) {
        self.split(value, |_, Group { start, len, .. }, part| {
            let (digits, start) = (&THREE_DIGITS[part], usize::from(start));
            match len {
                3 => out[start..start + 3].copy_from_slice(digits),
                2 => out[start..start + 2].copy_from_slice(&digits[1..]),
                _ => out[start] = digits[2],
            }
        });
    }
}
