//! Decides whether the numbers of a text are worth lifting, by an estimate and then a trial on a sample of it.

use std::ops::Range;

use super::packing::{LONGEST_SHORT, Lifting};
use crate::compress::numbers::Policy;
use crate::compress::repair::{Outline, OutlineWriter};
use crate::error::Result;
use crate::format::frame::Frame;
use crate::runtime::{Budget, parallel};
use crate::write::packing::Packer;

/// A sample of fewer bytes shows too little.
const SHORTEST_JUDGED: usize = 4 << 10;
const FEWEST_NUMBERS: usize = 16;
const LONGEST_SAMPLE: u64 = 512 << 10;

/// Remembers the latest short texts, so that the flushes of a live stream are judged together.
#[derive(Default)]
pub(super) struct Judge {
    recent: SampledLines,
    /// How many bytes have been added to `recent` since it was last judged.
    unjudged: usize,
    /// What was last found worth lifting from short texts, once there have been enough of them to judge.
    verdict: Option<Option<Policy>>,
}

impl Judge {
    /// What to lift from the text of `outline`, if anything. `inherited` gives the policy of the frames before it,
    /// which a short text keeps until enough has come to judge anew. Unless a short text `is_live`, it is going to be
    /// compressed both ways, and so needs no trial here.
    pub(super) fn policy_for(
        &mut self,
        outline: &Outline,
        inherited: Option<Policy>,
        is_live: bool,
        packer: &Packer<'_>,
        budget: Budget,
    ) -> Result<Option<Policy>> {
        let len = outline.text_len();
        if len > Frame::LONGEST_WITH_NUMBERS {
            return Ok(None);
        } else if len > LONGEST_SHORT {
            // Most texts are no logs, which a small sample shows. A trial needs a large one, or else the text that is
            // new at its start hides what the numbers cost.
            let [first, second] = [(128, 32 << 10), (4, LONGEST_SHORT)]
                .map(|(share, least)| (len / share).clamp(least, LONGEST_SAMPLE));
            let is_likely = estimated(&SampledLines::of(outline, &[], first))?.is_some();
            return if is_likely {
                let sample = SampledLines::of(outline, &outline.repeats(), second);
                tried(&sample, saves_enough, packer, budget)
            } else {
                Ok(None)
            };
        }
        self.recent.text.extend(outline.text_in(0..len));
        self.recent.text.drain(..self.recent.text.len().saturating_sub(LONGEST_SAMPLE as usize));
        self.unjudged += len as usize;
        let least = if inherited.is_some() { LONGEST_SHORT as usize } else { SHORTEST_JUDGED };
        // Judging anew whenever the text has doubled, and then now and again, keeps its cost a small share.
        let is_due = self.unjudged
            >= if self.recent.text.len() < LONGEST_SAMPLE as usize {
                self.recent.text.len() / 2
            } else {
                4 * self.recent.text.len()
            };
        if self.recent.text.len() >= least && (is_due || self.verdict.is_none()) {
            // Ending a chain of templates has a cost too, so one that has begun goes on while it saves anything.
            let pays = if inherited.is_some() {
                |lifted_len, plain_len| lifted_len < plain_len
            } else {
                saves_enough
            };
            let verdict = if is_live {
                tried(&self.recent, pays, packer, budget)
            } else {
                estimated(&self.recent)
            };
            (self.verdict, self.unjudged) = (Some(verdict?), 0);
        }
        // A few numbers cannot pay for their description, but a long text pays for it by the excerpts of its template.
        let fewest = if len < SHORTEST_JUDGED as u64 { FEWEST_NUMBERS } else { 1 };
        let text = &self.recent.text[self.recent.text.len() - len as usize..];
        Ok(self
            .verdict
            .clone()
            .unwrap_or(inherited)
            .filter(|policy| policy.ranges_in(text).len() >= fewest))
    }
}

/// Evenly spaced ranges of a text of `len` bytes: this `count` of them, with `total` bytes together.
pub(super) fn windows(len: u64, count: u64, total: u64) -> impl Iterator<Item = Range<u64>> {
    (0..count)
        .map(move |nth| nth * len / count)
        .map(move |start| start..len.min(start + total / count))
}

/// The whole lines in `range` of the text of `outline`, or all of the range if it has none. Also their offset.
pub(super) fn lines_in(outline: &Outline, range: Range<u64>) -> (u64, Vec<u8>) {
    let text = outline.text_in(range.clone());
    match (memchr::memchr(b'\n', &text), memchr::memrchr(b'\n', &text)) {
        (Some(first), Some(last)) if first < last => {
            (range.start + first as u64 + 1, text[first + 1..=last].to_vec())
        }
        _ => (range.start, text),
    }
}

/// Some lines of a text.
#[derive(Default)]
struct SampledLines {
    text: Vec<u8>,
    /// The ranges of `text` that are long repeats in the whole text, in order.
    repeats: Vec<Range<usize>>,
}

impl SampledLines {
    /// About `total` bytes from all over the text of `outline`, which has these long `repeats`.
    fn of(outline: &Outline, repeats: &[Range<u64>], total: u64) -> SampledLines {
        const FEWEST_WINDOWS: u64 = 8;
        const WINDOW_BYTES: u64 = 16 << 10;
        let mut sample = SampledLines::default();
        for range in windows(outline.text_len(), (total / WINDOW_BYTES).max(FEWEST_WINDOWS), total)
        {
            let (start, lines) = lines_in(outline, range);
            let end = start + lines.len() as u64;
            let in_sample =
                |offset: u64| sample.text.len() + (offset.clamp(start, end) - start) as usize;
            let met = repeats[repeats.partition_point(|repeat| repeat.end <= start)..]
                .iter()
                .take_while(|repeat| repeat.start < end);
            sample.repeats.extend(met.map(|repeat| in_sample(repeat.start)..in_sample(repeat.end)));
            sample.text.extend(lines);
        }
        sample
    }
}

/// What to lift from a text with this `sample`, if an estimate says that it may pay.
fn estimated(SampledLines { text, repeats }: &SampledLines) -> Result<Option<Policy>> {
    /// The estimate must save this share of what zstd leaves of the sample.
    const LEAST_SHARE: u64 = 32;
    let Some((policy, saved)) = Policy::for_sample(text, repeats) else { return Ok(None) };
    Ok((saved >= zstd::bulk::compress(text, 1)?.len() as u64 / LEAST_SHARE).then_some(policy))
}

/// What to lift from a text with this `sample`, if a trial shows that it `pays`, by the bytes of the
/// payloads with and without lifting.
fn tried(
    sample: &SampledLines,
    pays: fn(usize, usize) -> bool,
    packer: &Packer<'_>,
    budget: Budget,
) -> Result<Option<Policy>> {
    /// The quickest level whose codes are like those of the default one.
    const TRIAL_LEVEL: u32 = 2;
    let Some(policy) = estimated(sample)? else { return Ok(None) };
    let (options, mut outline) =
        (packer.options.clone().level(TRIAL_LEVEL), OutlineWriter::new(packer.effort));
    outline.write(&sample.text);
    let outline = outline.finish();
    let packer = &Packer { options: &options, effort: options.effort()?, report: &|_| () };
    let lifting = Lifting { policy: &policy, packer, budget };
    let (plain, lifted) =
        parallel::join(|| packer.pack_own(outline.clone()), || lifting.pack(&outline, None));
    let plain_len = plain?.1.len();
    Ok(lifted?.is_some_and(|(_, payload)| pays(payload.len(), plain_len)).then_some(policy))
}

/// Whether a payload with lifted numbers saves at least 5% of one without.
pub(crate) fn saves_enough(lifted_len: usize, plain_len: usize) -> bool {
    lifted_len <= plain_len - plain_len.div_ceil(20)
}
