//! Encodes and decodes the steps of a linked frame, with the adaptive entropy coder of the modelled coding.
//!
//! After an edit, a text goes on copying earlier text from nearly the same distance as before. An excerpt is
//! therefore usually coded as one of the latest *courses* (see `Course`) and a *stray*: the number of bytes
//! by which the excerpt is off that course. An excerpt's *gap* is the number of bytes between the end of the
//! copied text and the start of the step. A *turned* step gives the reverse complement of its bytes.

use super::modelled::{Channel, Decoder, Encoder, Quick, Steady};
use super::wire::Input;
use crate::error::{Error, Result};
use crate::grammar::Step;

/// A frame has at most this many steps for each byte that encodes them. A writer pads with zeros the rare
/// list of steps that would code smaller.
pub(crate) const MOST_STEPS_PER_BYTE: u64 = 16;

/// The number of recent courses that the coder remembers. A course is the alignment of an excerpt with the
/// earlier text that it copies, and a later excerpt that is aligned nearly alike is cheap to code.
const COURSES: usize = 4;

/// The kind of a step that takes the frame's own text. Add 1 if the step is turned (reverse-complemented).
const OWN: usize = 0;
/// The kind of an excerpt whose gap (its distance in bytes from the end of the copied text) is coded in full.
/// Add 1 if the step is turned (reverse-complemented).
const NEW_COURSE: usize = 2;
/// The first kind of an excerpt that is coded relative to a recent course (an earlier excerpt's alignment
/// with the text that it copies). Add 3 times the index of the course, and then 0 for exactly the gap
/// (distance back to the copied text) that the course predicts, 1 for a wider gap or 2 for a narrower one.
const ON_COURSE: usize = 4;

/// The alignment between an excerpt and the earlier text that it copies. A course predicts the gap (the
/// distance back to the copied text) of a later excerpt that continues the same copy. All arithmetic on it
/// wraps.
#[derive(Clone, Copy, Default)]
struct Course {
    is_turned: bool,
    /// A value that stays the same for all excerpts that continue one copy of earlier text, and so predicts
    /// where the next one copies from. It is the excerpt's gap (bytes back to the end of the copied text)
    /// plus its length. For a reverse-complemented copy, it is the gap less twice the excerpt's offset in the
    /// frame.
    key: u64,
}

impl Course {
    fn through(at: u64, len: u64, gap: u64, is_turned: bool) -> Course {
        let key =
            if is_turned { gap.wrapping_sub(at.wrapping_mul(2)) } else { gap.wrapping_add(len) };
        Course { is_turned, key }
    }

    /// The gap (bytes back to the end of the copied text) of an excerpt that keeps this alignment, is `len`
    /// bytes long and starts `at` bytes into the frame's bare text.
    fn gap(self, at: u64, len: u64) -> u64 {
        if self.is_turned {
            self.key.wrapping_add(at.wrapping_mul(2))
        } else {
            self.key.wrapping_sub(len)
        }
    }
}

/// The adaptive model for coding a 64-bit number that is at least 1.
#[derive(Default)]
struct Magnitude([(Quick, Steady); 5]);

impl Magnitude {
    /// Encodes `number`, or decodes a number, and returns it. First comes its base-2 logarithm as a sum of
    /// nibbles, where 15 means that another nibble follows. Then come the bits below its highest bit. Returns
    /// `None` if a decoded number has more than 64 bits.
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
    /// The distributions of a step's kind, indexed by the kind of the previous step.
    kinds: [(Quick, Steady); 16],
    /// The adaptive models that predict a step's length: index 0 for the frame's own text, 1 for an excerpt
    /// that is aligned with its copied text exactly as the previous excerpt was, and 2 for any other excerpt.
    lengths: [Magnitude; 3],
    strays: Magnitude,
    gaps: Magnitude,
    /// How each of the latest excerpts was aligned with the text that it copies, newest first. The next
    /// excerpt is cheap to code if it is aligned nearly like one of them.
    courses: [Course; COURSES],
    last_kind: usize,
    /// The offset in the frame, in bytes, at which the next step starts: the total length of the steps coded
    /// so far.
    at: u64,
}

impl Model {
    /// The kind that codes the given step best, and the number that is coded with that kind: the distance in
    /// bytes from a recent course (an earlier excerpt's alignment with its copied text), or the gap (bytes
    /// back to the copied text) plus 1 for a new course, or 0 for the frame's own text.
    fn choose(&self, Step { len, gap, is_turned }: Step) -> (usize, u64) {
        /// An excerpt's gap (bytes back to the copied text) is coded in full only if it is this many times
        /// smaller than its difference from the best prediction by a recent excerpt. A gap in full has a
        /// rarer kind, and it ousts one of the remembered predictions.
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

    /// Encodes or decodes one step, and returns it. When decoding, `kind`, `number` and `len` are ignored.
    /// Returns `None` if a decoded number has more than 64 bits.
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
                // An excerpt that is slightly off a course (a remembered alignment with earlier text) ousts
                // the oldest course instead of that one, because a later excerpt may well return to it.
                let ousted = if stray == 0 { choice / 3 } else { COURSES - 1 };
                (course.gap(at, len).wrapping_add(signed), course.is_turned, ousted)
            }
        };
        self.courses.copy_within(..ousted, 1);
        self.courses[0] = Course::through(at, len, gap, is_turned);
        Some(Step { len, gap: Some(gap), is_turned })
    }
}

/// Encodes `steps`, each of which must be at least one byte long.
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
