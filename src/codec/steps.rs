//! The steps of a linked frame, under the adaptive coder of the modelled coding.
//!
//! After an edit, a text goes on from its source at nearly the same distance as before. So an
//! excerpt is usually named by one of the latest *courses*, and how far it strays from that.

use super::modelled::{Channel, Decoder, Encoder, Quick, Steady};
use super::wire::Input;
use crate::error::{Error, Result};
use crate::grammar::Step;

/// A payload holds at most this many steps for each of their bytes; a writer pads the rare list
/// that codes smaller.
pub(crate) const MOST_STEPS_PER_BYTE: u64 = 16;

const COURSES: usize = 4;

/// The kinds of step. The first two add 1 if the step is turned.
const OWN: usize = 0;
const NEW_COURSE: usize = 2;
/// Plus three times a course, plus 0 to stay on it, 1 for a wider gap or 2 for a narrower one.
const ON_COURSE: usize = 4;

/// Where the source of an excerpt would lie if it went on to any later place. All sums wrap.
#[derive(Clone, Copy, Default)]
struct Course {
    is_turned: bool,
    key: u64,
}

impl Course {
    fn through(at: u64, len: u64, gap: u64, is_turned: bool) -> Course {
        let key =
            if is_turned { gap.wrapping_sub(at.wrapping_mul(2)) } else { gap.wrapping_add(len) };
        Course { is_turned, key }
    }

    /// The gap of an excerpt of `len` bytes that is on this course, `at` so many bytes into the frame.
    fn gap(self, at: u64, len: u64) -> u64 {
        if self.is_turned {
            self.key.wrapping_add(at.wrapping_mul(2))
        } else {
            self.key.wrapping_sub(len)
        }
    }
}

/// The model of a number of 1 or more.
#[derive(Default)]
struct Magnitude([(Quick, Steady); 5]);

impl Magnitude {
    /// Its logarithm in nibbles, where 15 says that more follow, and then the bits under its highest.
    fn code(&mut self, channel: &mut impl Channel, number: u64) -> Option<u64> {
        let (wanted, mut log) = (number.max(1).ilog2() as usize, 0);
        for (quick, steady) in &mut self.0 {
            let more = channel.nibble(quick, steady, wanted.wrapping_sub(log).min(15));
            log += more;
            if more < 15 {
                break;
            }
        }
        let mut coded = 1u64.checked_shl(log as u32)?;
        for shift in (0..log).step_by(16) {
            let choices = 1 << (log - shift).min(16);
            coded |=
                u64::from(channel.uniform(choices, (number >> shift) as u32 % choices)) << shift;
        }
        Some(coded)
    }
}

#[derive(Default)]
struct Model {
    /// By the kind before.
    kinds: [(Quick, Steady); 16],
    /// For the frame's own text, for an excerpt that stays on the latest course, and for any other.
    lengths: [Magnitude; 3],
    strays: Magnitude,
    gaps: Magnitude,
    /// Newest first.
    courses: [Course; COURSES],
    last_kind: usize,
    at: u64,
}

impl Model {
    /// The kind that codes `step` best, and the number that goes with it.
    fn choose(&self, Step { len, gap, is_turned }: Step) -> (usize, u64) {
        /// A new course must be so many times nearer, as its kind is rarer and it ousts another.
        const RELUCTANCE: u64 = 4;
        let Some(gap) = gap else { return (OWN + usize::from(is_turned), 0) };
        let courses = self.courses.iter().zip((ON_COURSE..).step_by(3));
        let nearest =
            courses.filter(|(course, _)| course.is_turned == is_turned).map(|(course, kind)| {
                let stray = gap.wrapping_sub(course.gap(self.at, len)) as i64;
                (kind + usize::from(stray != 0) + usize::from(stray < 0), stray.unsigned_abs())
            });
        let nearest =
            nearest.min_by_key(|&(_, stray)| stray).filter(|&(_, stray)| stray / RELUCTANCE <= gap);
        nearest.unwrap_or((NEW_COURSE + usize::from(is_turned), gap + 1))
    }

    /// Codes one step. The decoder gives any `kind`, `len` and `number`.
    fn code(
        &mut self,
        channel: &mut impl Channel,
        (kind, number): (usize, u64),
        len: u64,
    ) -> Option<Step> {
        let (quick, steady) = &mut self.kinds[self.last_kind];
        let kind = channel.nibble(quick, steady, kind);
        let class = if kind < NEW_COURSE { 0 } else { 1 + usize::from(kind != ON_COURSE) };
        let len = self.lengths[class].code(channel, len)?;
        let at = self.at;
        (self.last_kind, self.at) = (kind, at.wrapping_add(len));
        let (gap, is_turned, ousted) = match kind.checked_sub(ON_COURSE) {
            None if kind < NEW_COURSE => {
                return Some(Step { len, gap: None, is_turned: kind > OWN });
            }
            None => (self.gaps.code(channel, number)? - 1, kind > NEW_COURSE, COURSES - 1),
            Some(choice) => {
                let course = self.courses[choice / 3];
                let stray = if choice % 3 == 0 { 0 } else { self.strays.code(channel, number)? };
                let signed = if choice % 3 == 2 { stray.wrapping_neg() } else { stray };
                // A course that is strayed from may well be taken up again.
                let ousted = if stray == 0 { choice / 3 } else { COURSES - 1 };
                (course.gap(at, len).wrapping_add(signed), course.is_turned, ousted)
            }
        };
        self.courses.copy_within(..ousted, 1);
        self.courses[0] = Course::through(at, len, gap, is_turned);
        Some(Step { len, gap: Some(gap), is_turned })
    }
}

/// No step may be empty.
pub(crate) fn encode(steps: &[Step]) -> Vec<u8> {
    let (mut encoder, mut model) = (Encoder::default(), Model::default());
    for &step in steps {
        model.code(&mut encoder, model.choose(step), step.len);
    }
    let mut bytes = encoder.finish();
    bytes.resize(bytes.len().max(steps.len().div_ceil(MOST_STEPS_PER_BYTE as usize)), 0);
    bytes
}

pub(crate) fn decode(bytes: &[u8], count: usize) -> Result<Vec<Step>> {
    let (mut input, mut model) = (Input::new(bytes), Model::default());
    let mut decoder = Decoder::take_from(&mut input)?;
    let steps = (0..count).map(|_| model.code(&mut decoder, (0, 0), 0)).collect::<Option<_>>();
    let steps = steps.ok_or_else(|| Error::damaged("a step has a number of more than 64 bits"))?;
    decoder.finish()?;
    if input.rest().iter().any(|&padding| padding != 0) {
        return Err(Error::damaged("bytes follow the steps of a linked frame"));
    }
    Ok(steps)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_steps_come_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        for count in (0..50).chain([5000]) {
            let mut number = || rng.u64(..u64::MAX) >> rng.u32(..64);
            let step = |_| Step {
                len: number().max(1),
                gap: Some(number()).filter(|gap| gap % 3 > 0),
                is_turned: number() % 2 == 1,
            };
            let steps = Vec::from_iter((0..count).map(step));
            assert_eq!(decode(&encode(&steps), count).unwrap(), steps);
        }
    }
}
