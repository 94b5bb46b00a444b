//! Chooses the *copies* in a text with numbers: the excerpts that are taken with their digits, before anything is lifted.

use std::ops::Range;

use super::judge::{lines_in, windows};
use super::packing::LONGEST_SHORT;
use crate::compress::link::{self, LinkPlan};
use crate::compress::numbers::Policy;
use crate::compress::repair::{Effort, Outline};
use crate::grammar::Step;
use crate::runtime::parallel;

/// The plan that takes the copies in the text of `outline` as excerpts, if they hold enough of the numbers that
/// `policy` lifts. Those may be copies of sources, as `linked` has them, or of the text itself.
pub(crate) fn plan_copies(
    linked: Option<LinkPlan>,
    outline: &Outline,
    policy: &Policy,
    effort: Effort,
) -> Option<LinkPlan> {
    let is_worth = |steps: &[Step]| has_numbers_in_excerpts(outline, policy, steps);
    let steps = match linked.filter(|plan| is_worth(&plan.steps)) {
        Some(plan) if plan.own.text_len() <= LONGEST_SHORT => return Some(plan),
        Some(plan) => plan.steps,
        None => Some(link::steps_for_repeats(outline)).filter(|steps| is_worth(steps))?,
    };
    Some(LinkPlan::of(without_mere_gaps(outline, policy, steps), outline, effort))
}

/// The offset at which each of `steps` ends.
fn ends_of(steps: &[Step]) -> Vec<u64> {
    let add = |end: &mut u64, step: &Step| {
        *end += step.len;
        Some(*end)
    };
    steps.iter().scan(0, add).collect()
}

/// For each number that `policy` lifts from the lines in `range` of the text, the index of the step that holds all of
/// it, if one does. The steps have these `ends`.
fn steps_of_numbers(
    outline: &Outline,
    policy: &Policy,
    ends: &[u64],
    range: Range<u64>,
) -> Vec<Option<usize>> {
    let (start, text) = lines_in(outline, range);
    let step_of = |field: Range<usize>| {
        Some(ends.partition_point(|&end| end <= start + field.start as u64))
            .filter(|&nth| start + field.end as u64 <= ends[nth])
    };
    policy.ranges_in(&text).into_iter().map(step_of).collect()
}

/// Whether so many of the numbers lie in the excerpts among `steps` that those are worth taking first. They make
/// every reader spell the numbers out.
fn has_numbers_in_excerpts(outline: &Outline, policy: &Policy, steps: &[Step]) -> bool {
    const LEAST_SHARE: usize = 4;
    const MOST_WINDOWS: u64 = 64;
    const WINDOW_BYTES: u64 = 4 << 10;
    if steps.iter().all(|step| step.gap.is_none()) {
        return false;
    }
    let (ends, count) =
        (ends_of(steps), outline.text_len().div_ceil(WINDOW_BYTES).min(MOST_WINDOWS));
    let sampled = windows(outline.text_len(), count, count * WINDOW_BYTES);
    let all =
        Vec::from_iter(sampled.flat_map(|range| steps_of_numbers(outline, policy, &ends, range)));
    all.iter().flatten().filter(|&&nth| steps[nth].gap.is_some()).count() > all.len() / LEAST_SHARE
}

/// `steps` with own text in place of each short excerpt that holds no number. The template codes such text better.
fn without_mere_gaps(outline: &Outline, policy: &Policy, mut steps: Vec<Step>) -> Vec<Step> {
    const PIECE_BYTES: u64 = 1 << 20;
    const SHORTEST_KEPT: u64 = 512;
    let (ends, len, mut has_number) =
        (ends_of(&steps), outline.text_len(), vec![false; steps.len()]);
    let in_piece = |start: u64| {
        let mut indices =
            steps_of_numbers(outline, policy, &ends, start..len.min(start + PIECE_BYTES));
        indices.dedup();
        indices.shrink_to_fit();
        indices
    };
    for nth in parallel::map((0..len).step_by(PIECE_BYTES as usize), in_piece)
        .into_iter()
        .flatten()
        .flatten()
    {
        has_number[nth] = true;
    }
    for (step, _) in steps
        .iter_mut()
        .zip(has_number)
        .filter(|(step, has_number)| !has_number && step.len < SHORTEST_KEPT)
    {
        (step.gap, step.is_turned) = (None, false);
    }
    steps.dedup_by(|next, last| {
        let are_own = [&next, &last].iter().all(|step| step.gap.is_none() && !step.is_turned);
        last.len += if are_own { next.len } else { 0 };
        are_own
    });
    steps
}
