//! How a marker's number is written.

use crate::decoder::cursor::Cursor;
use crate::decoder::{Result, must};

pub struct Shape(Vec<u8>);

impl Shape {
    pub fn read(input: &mut Cursor) -> Result<Self> {
        let bytes = match input.byte()? {
            n @ ..=19 => vec![b'0'; n.into()],
            n => input.bytes(u64::from(n) - 19)?.to_vec(),
        };
        let digits = Vec::from_iter(bytes.iter().copied().filter(u8::is_ascii_digit));
        must(digits.iter().all(|digit| b"06".contains(digit)), "a shape's digits are 0 and 6")?;
        must(bytes.len() <= 32, "a shape has at most 32 bytes")?;
        must((1..=19).contains(&digits.len()), "a shape has 1 to 19 digits")?;
        let ends = [bytes[0], bytes[bytes.len() - 1]];
        must(ends.iter().all(u8::is_ascii_digit), "a shape starts and ends with a digit")?;
        Ok(Self(bytes))
    }

    /// The bytes of any number in this shape.
    pub fn len(&self) -> u64 {
        self.0.len() as u64
    }

    pub fn write(&self, mut value: u64) -> Result<Vec<u8>> {
        let mut bytes = self.0.clone();
        for digit in bytes.iter_mut().rev().filter(|byte| byte.is_ascii_digit()) {
            let radix = if *digit == b'6' { 6 } else { 10 };
            (*digit, value) = (b'0' + (value % radix) as u8, value / radix);
        }
        must(value == 0, "a value is below the product of its radices")?;
        Ok(bytes)
    }
}
