//! Writes the steps of a linked frame.

use super::section::SectionWriter;

/// Magnitudes are wider than the format allows, so that its limit can be passed.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub k: u64,
    pub n: u128,
    /// The gap plus 1, or the stray, where k calls for one.
    pub operand: u128,
}

impl Step {
    /// For an own step, or an excerpt with a gap of its own.
    pub fn turned(self) -> Step {
        assert!(self.k < 4);
        Step { k: self.k | 1, ..self }
    }
}

pub fn own(n: u64) -> Step {
    Step { k: 0, n: n.into(), operand: 0 }
}

pub fn excerpt(n: u64, gap: u64) -> Step {
    Step { k: 2, n: n.into(), operand: u128::from(gap) + 1 }
}

/// An excerpt on course `j`, with that course's gap plus `stray`.
pub fn on_course(j: u64, n: u64, stray: i128) -> Step {
    let k = 4 + 3 * j + u64::from(stray != 0) + u64::from(stray < 0);
    Step { k, n: n.into(), operand: stray.unsigned_abs() }
}

/// Excerpts that double the last `len` bytes, so many `times`.
pub fn doublings(len: u64, times: u32) -> Vec<Step> {
    (0..times).map(|nth| excerpt(len << nth, 0)).collect()
}

/// Without the zeros that many cheap steps need after them.
pub fn section_of(steps: &[Step]) -> Vec<u8> {
    let (mut section, mut last_k) = (SectionWriter::default(), 0);
    for &Step { k, n, operand } in steps {
        nibble(&mut section, &format!("kinds {last_k}"), k);
        let lengths = match k {
            0 | 1 => "lengths 0",
            4 => "lengths 1",
            _ => "lengths 2",
        };
        magnitude(&mut section, lengths, n);
        match k {
            0 | 1 | 4 | 7 | 10 | 13 => {}
            2 | 3 => magnitude(&mut section, "gaps", operand),
            _ => magnitude(&mut section, "strays", operand),
        }
        last_k = k;
    }
    section.finish()
}

fn nibble(section: &mut SectionWriter, name: &str, value: u64) {
    section.nibble(name, name, value);
}

fn magnitude(section: &mut SectionWriter, name: &str, value: u128) {
    let k = value.ilog2();
    for nth in 0..=(k / 15).min(4) {
        nibble(section, &format!("{name} {nth}"), (k - 15 * nth).min(15).into());
    }
    section.low_bits(value as u64, k.min(64));
}
