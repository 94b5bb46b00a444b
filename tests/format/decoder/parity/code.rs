//! The Reed–Solomon code of a parity set, by its formula and without any transform.

use std::sync::LazyLock;

/// x¹⁶ + x⁵ + x³ + x² + 1.
const MODULUS: u32 = 0x1_002D;

/// The number of elements other than 0.
const ORDER: usize = 65_535;

const BASIS: [u16; 16] = [
    0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012, 0x6C98, 0x10D8, 0x6A72, 0xB900,
    0xFDB8, 0xFB34, 0xFF38, 0x991E,
];

/// The field of 2¹⁶ elements. Its sum is `^`.
struct Field {
    /// The powers of x, twice over, so that a sum of two logarithms is an index.
    powers: Vec<u16>,
    logs: Vec<u16>,
    /// e(v) for each value v.
    elements: Vec<u16>,
    /// The inverse of `elements`.
    values: Vec<u16>,
}

static FIELD: LazyLock<Field> = LazyLock::new(Field::new);

impl Field {
    fn new() -> Self {
        let (mut powers, mut logs, mut power) = (Vec::new(), vec![0; ORDER + 1], 1u32);
        for log in 0..ORDER {
            assert!(log == 0 || power != 1, "x generates the field");
            powers.push(power as u16);
            logs[power as usize] = log as u16;
            power = if power < 0x8000 { power << 1 } else { (power << 1) ^ MODULUS };
        }
        let e = |v: u16| (0..16).filter(|i| v >> i & 1 == 1).fold(0, |sum, i| sum ^ BASIS[i]);
        let (elements, mut values) = (Vec::from_iter((0..=u16::MAX).map(e)), vec![0; ORDER + 1]);
        for (value, &element) in elements.iter().enumerate() {
            values[usize::from(element)] = value as u16;
        }
        Self { powers: powers.repeat(2), logs, elements, values }
    }

    fn log(&self, a: u16) -> usize {
        self.logs[usize::from(a)].into()
    }

    fn times(&self, a: u16, b: u16) -> u16 {
        if a == 0 || b == 0 { 0 } else { self.powers[self.log(a) + self.log(b)] }
    }

    /// `a` divided by `b`, neither of which is 0.
    fn over(&self, a: u16, b: u16) -> u16 {
        self.powers[self.log(a) + ORDER - self.log(b)]
    }

    fn product(&self, factors: impl Iterator<Item = u16>) -> u16 {
        factors.fold(1, |product, factor| self.times(product, factor))
    }

    /// Each 64 bytes hold 32 values: their low bytes, and then their high bytes.
    fn read(&self, bytes: &[u8]) -> Vec<u16> {
        let values = bytes
            .chunks(64)
            .flat_map(|unit| (0..32).map(|i| u16::from_le_bytes([unit[i], unit[32 + i]])));
        values.map(|value| self.elements[usize::from(value)]).collect()
    }

    fn write(&self, elements: &[u16]) -> Vec<u8> {
        let mut bytes = Vec::new();
        for unit in elements.chunks(32) {
            let values = || unit.iter().map(|&element| self.values[usize::from(element)]);
            bytes.extend(values().map(|value| value as u8));
            bytes.extend(values().map(|value| (value >> 8) as u8));
        }
        bytes
    }
}

/// The rows of parity for `rows`, which have `row_len` bytes each. A codeword is one place in every
/// row, so the columns need not be told apart.
pub fn parity_of(rows: &[Vec<u8>], row_len: usize, parity_rows: usize) -> Vec<Vec<u8>> {
    let (field, big_k) = (&*FIELD, parity_rows.next_power_of_two());
    let e = |value: usize| field.elements[value];
    let denominator = |j| field.product((0..big_k).filter(|&k| k != j).map(|k| e(j) ^ e(k)));
    let denominators = Vec::from_iter((0..parity_rows).map(denominator));
    let mut sums = vec![vec![0; row_len / 2]; parity_rows];
    for (i, row) in rows.iter().enumerate() {
        let (d, x) = (field.read(row), e(big_k + i));
        // The numerator of Lⱼ(x) is this product without its factor j.
        let over_all_k = field.product((0..big_k).map(|k| x ^ e(k)));
        for (j, sums) in sums.iter_mut().enumerate() {
            let l = field.over(field.over(over_all_k, x ^ e(j)), denominators[j]);
            for (sum, &d) in sums.iter_mut().zip(&d) {
                *sum ^= field.times(d, l);
            }
        }
    }
    sums.iter().map(|row| field.write(row)).collect()
}
