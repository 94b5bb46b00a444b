//! The steps of a linked frame: their bytes, and the text that they make.

use super::cursor::Cursor;
use super::modelled::distribution::{Each, Quick, Steady};
use super::modelled::section::Section;
use super::{Result, must, must_exist};

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub k: u64,
    /// The sum of the lengths of the steps before.
    pub at: u64,
    pub n: u64,
    /// `None` for an own step.
    pub gap: Option<u64>,
    pub turned: bool,
}

impl Step {
    /// Whether it takes only bytes that earlier steps of its frame made.
    pub fn is_excerpt_within_the_frame(&self) -> bool {
        self.gap.is_some_and(|gap| gap + self.n <= self.at)
    }
}

#[derive(Clone, Copy, Default)]
struct Course {
    turned: bool,
    key: u64,
}

impl Course {
    fn after(gap: u64, turned: bool, at: u64, n: u64) -> Self {
        let key = if turned { gap.wrapping_sub(at.wrapping_mul(2)) } else { gap.wrapping_add(n) };
        Self { turned, key }
    }

    fn gap(self, at: u64, n: u64) -> u64 {
        if self.turned {
            self.key.wrapping_add(at.wrapping_mul(2))
        } else {
            self.key.wrapping_sub(n)
        }
    }
}

type Pair = (Quick, Steady);

pub(super) fn read(bytes: &[u8], count: u64) -> Result<Vec<Step>> {
    let mut input = Cursor::over_part(bytes);
    let mut section = Section::open(&mut input)?;
    must(input.holds_only_zeros(), "only zeros follow the steps")?;

    let [mut kinds, mut gaps, mut strays] = [(); 3].map(|()| Each::default());
    let mut lengths = Each::<Each<Pair>>::default();
    let (mut steps, mut courses) = (Vec::new(), vec![Course::default(); 4]);
    let (mut k, mut at) = (0, 0);
    for _ in 0..count {
        k = nibble(&mut section, kinds.at(k))?;
        let c = match k {
            ..2 => 0,
            4 => 1,
            _ => 2,
        };
        let n = magnitude(&mut section, lengths.at(c))?;
        let (gap, turned, dropped) = match k {
            0 | 1 => (None, k == 1, 3),
            2 | 3 => (Some(magnitude(&mut section, &mut gaps)? - 1), k == 3, 3),
            _ => {
                let j = (k as usize - 4) / 3;
                let gap = courses[j].gap(at, n);
                let (gap, dropped) = match (k - 4) % 3 {
                    0 => (gap, j),
                    1 => (gap.wrapping_add(magnitude(&mut section, &mut strays)?), 3),
                    _ => (gap.wrapping_sub(magnitude(&mut section, &mut strays)?), 3),
                };
                (Some(gap), courses[j].turned, dropped)
            }
        };
        if let Some(gap) = gap {
            courses.remove(dropped);
            courses.insert(0, Course::after(gap, turned, at, n));
        }
        steps.push(Step { k, at, n, gap, turned });
        at = at.wrapping_add(n);
    }
    section.close()?;
    Ok(steps)
}

fn nibble(section: &mut Section, (quick, steady): &mut Pair) -> Result<u64> {
    section.nibble(quick, steady)
}

fn magnitude(section: &mut Section, name: &mut Each<Pair>) -> Result<u64> {
    let mut k = 0;
    for nth in 0..=4 {
        let latest = nibble(section, name.at(nth))?;
        k += latest;
        if latest != 15 {
            break;
        }
    }
    must(k < 64, "a magnitude is under 2^64")?;
    let mut value = 1 << k;
    for place in (0..k).step_by(16) {
        value |= section.uniform(1 << (k - place).min(16))? << place;
    }
    Ok(value)
}

/// The length of the bare text, once every step has proved valid.
pub(super) fn checked_len(steps: &[Step], sources_len: u64, own_len: u64) -> Result<u64> {
    let (mut t_len, mut own_left) = (sources_len, own_len);
    for &Step { n, gap, .. } in steps {
        match gap {
            None => own_left = must_exist(own_left.checked_sub(n), "the own text suffices")?,
            Some(gap) => must(gap <= t_len && n <= t_len - gap, "an excerpt lies in T")?,
        }
        t_len = must_exist(t_len.checked_add(n), "T is shorter than 2^64 bytes")?;
    }
    must(own_left == 0, "the steps use up the own text")?;
    Ok(t_len - sources_len)
}

/// What the steps append to `t`. They have passed [`checked_len`].
pub(super) fn apply(steps: &[Step], mut t: Vec<u8>, mut own: &[u8]) -> Vec<u8> {
    let sources_len = t.len();
    for &Step { n, gap, turned, .. } in steps {
        let mut bytes = match gap {
            None => own.split_off(..n as usize).unwrap().to_vec(),
            Some(gap) => t[t.len() - (gap + n) as usize..][..n as usize].to_vec(),
        };
        if turned {
            bytes = bytes.into_iter().rev().map(complement).collect();
        }
        t.extend(bytes);
    }
    t.split_off(sources_len)
}

fn complement(byte: u8) -> u8 {
    const PAIRS: &[u8] = b"ATCGRYKMBVDHatcgrykmbvdh";
    PAIRS.iter().position(|&letter| letter == byte).map_or(byte, |place| PAIRS[place ^ 1])
}
