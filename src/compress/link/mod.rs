//! Plans a linked frame, so that text which the archive already holds is not stored again. The plan says
//! which stretches are excerpts of earlier text, and which stretches of DNA to *turn* (hold as their reverse
//! complement) so that they match repeats on the other strand. `docs/compressor.md` explains the algorithms.

mod cheapest;
mod dense;
mod diagonal;
mod gaps;
mod index;
mod repeats;
mod strands;

use self::diagonal::{Diagonal, FoundExcerpt, Texts};
use self::index::SHORTEST_COPY;
use super::repair::{BLOCK_BYTES, Effort, Outline, OutlineWriter};
use crate::grammar::Step;
use crate::support::dna;
pub(crate) use dense::DenseIndex;
pub(crate) use diagonal::SourceText;
pub(crate) use index::{Leads, Sample, SourceIndex, anchor_hashes};
pub(crate) use strands::is_dna;

/// Excerpts of earlier text must save at least 1/`LEAST_SHARE_SAVED` of a frame's new content (its text less
/// its long repeats). A smaller saving is not worth the decoding and joining of sources that a linked frame
/// needs.
const LEAST_SHARE_SAVED: u64 = 32;

/// The cost of a linked frame's header, given as the bytes of text that would cost as much once compressed.
pub(crate) const HEADER_COST: u64 = 64;

/// The length of the shortest excerpt that is taken, divided by this number, estimates the cost of one step
/// in bytes of text.
const SHORTEST_PER_STEP_COST: u64 = 4;

/// The plan for writing a text as a linked frame: the `steps` that produce the text, and the text that no
/// excerpt supplies (`own`), which is left for the frame's own grammar.
pub(crate) struct LinkPlan {
    pub steps: Vec<Step>,
    pub own: Outline,
}

impl LinkPlan {
    /// The plan with these `steps` for the text of `outline`.
    pub(crate) fn of(steps: Vec<Step>, outline: &Outline, effort: Effort) -> LinkPlan {
        LinkPlan { own: own_text(outline, &steps, effort), steps }
    }

    pub(crate) fn has_excerpts(&self) -> bool {
        self.steps.iter().any(|step| step.gap.is_some())
    }
}

/// Whether the `leads` (probable repeats, not yet compared) into earlier frames cover enough bytes, compared
/// with the new content of `outline`, to be worth decoding those frames.
pub(crate) fn is_promising(leads: &Leads, outline: &Outline) -> bool {
    leads.bytes_from_sources > outline.content().len() as u64 / LEAST_SHARE_SAVED
}

/// Plans the text of `outline` as a linked frame, or returns `None` if that would save too little. `sources`
/// has the text of the earlier frames and the leads (probable repeats) into it. Without `sources`, a plan can
/// only turn DNA, which means to hold stretches of it as their reverse complement.
pub(crate) fn plan(
    outline: &Outline,
    sources: Option<(SourceText<'_>, Leads)>,
    effort: Effort,
) -> Option<LinkPlan> {
    let linked = sources.and_then(|(sources, leads)| {
        let texts = Texts { sources, outline, start: leads.start };
        let excerpts = gaps::fill(&texts, repeats::follow(&texts, &leads), &leads);
        let steps = steps_of(&excerpts, texts.range());
        worthwhile(outline, steps, leads.shortest / SHORTEST_PER_STEP_COST, effort)
    });
    let own_text = Step { len: outline.text_len(), gap: None, is_turned: false };
    linked.or_else(|| worthwhile(outline, vec![own_text], 0, effort))
}

/// Plans a short text with the excerpts that cost the fewest bits, or returns `None` if it has none. `index` must have
/// been used only for earlier states of the same `sources`.
pub(crate) fn plan_closely(
    outline: &Outline,
    sources: SourceText<'_>,
    index: &mut DenseIndex,
    effort: Effort,
) -> Option<LinkPlan> {
    let excerpts = cheapest::excerpts_for(outline, sources, index);
    let range = sources.text_len..sources.text_len + outline.text_len();
    (!excerpts.is_empty()).then(|| LinkPlan::of(steps_of(&excerpts, range), outline, effort))
}

/// Plans DNA that consists of near copies as excerpts of itself. A step codes a changed base in a few bits, whereas a
/// grammar must cut its rules at every edit of every copy. The longer edits of other text gain nothing by it. The index for that takes at most `room` bytes.
pub(crate) fn plan_near_copies(outline: &Outline, effort: Effort, room: usize) -> Option<LinkPlan> {
    const SHORTEST_TEXT: u64 = 64 << 10;
    const LEAST_REPETITIVENESS: u64 = 8;
    if outline.repetitiveness() < LEAST_REPETITIVENESS
        || !(SHORTEST_TEXT..SourceIndex::LONGEST_TEXT).contains(&outline.text_len())
        || !is_dna(outline)
    {
        return None;
    }
    let mut leads = SourceIndex::new(room).scan(outline).0;
    leads.copies_itself = true;
    let texts = Texts { sources: SourceText { text_len: 0, read: &|_, _| () }, outline, start: 0 };
    let excerpts = gaps::fill(&texts, repeats::follow(&texts, &leads), &leads);
    (!excerpts.is_empty())
        .then(|| LinkPlan::of(steps_of(&excerpts, texts.range()), outline, effort))
}

/// The steps of the frame whose text lies at `range`: one for each of `excerpts`, and one for each stretch of
/// the frame's own text around them.
fn steps_of(excerpts: &[FoundExcerpt], range: std::ops::Range<u64>) -> Vec<Step> {
    let own = |len| (len > 0).then_some(Step { len, gap: None, is_turned: false });
    let (mut steps, mut done) = (Vec::new(), range.start);
    for FoundExcerpt { range, diagonal } in excerpts {
        steps.extend(own(range.start - done));
        let gap = Some(range.start - diagonal.origin_of(range.clone()).end);
        steps.push(Step { len: range.end - range.start, gap, is_turned: diagonal.is_turned });
        done = range.end;
    }
    steps.extend(own(range.end - done));
    steps
}

/// Completes a plan from `steps`, and turns (reverse-complements) stretches of the frame's own text if it is
/// DNA. Returns `None` unless turning or the excerpts save enough new content to pay for the header and for
/// `step_cost` bytes a step. Excerpts must also save the share that [`LEAST_SHARE_SAVED`] sets.
fn worthwhile(
    outline: &Outline,
    mut steps: Vec<Step>,
    step_cost: u64,
    effort: Effort,
) -> Option<LinkPlan> {
    let content_len = outline.content().len() as u64;
    let cost_of = |steps: &[Step]| HEADER_COST + step_cost * steps.len() as u64;
    let mut turned_repeats = 0;
    if is_dna(outline) {
        (steps, turned_repeats) = strands::turn_own_text(outline, &steps);
    }
    let turning_pays = turned_repeats >= cost_of(&steps);
    if steps.iter().all(|step| step.gap.is_none()) && !turning_pays {
        return None;
    }
    let own = own_text(outline, &steps, effort);
    let saved = content_len.saturating_sub(own.content().len() as u64);
    (turning_pays || saved >= cost_of(&steps).max(content_len / LEAST_SHARE_SAVED))
        .then_some(LinkPlan { steps, own })
}

/// The text that `steps` take from the frame's own grammar. No turned (reverse-complemented) step may be
/// longer than [`BLOCK_BYTES`], because the text is turned one block at a time.
fn own_text(outline: &Outline, steps: &[Step], effort: Effort) -> Outline {
    let (mut own, mut at) = (OutlineWriter::new(effort), 0);
    for step in steps {
        let range = at..at + step.len;
        at = range.end;
        for start in range.clone().step_by(BLOCK_BYTES).take_while(|_| step.gap.is_none()) {
            let mut block = outline.text_in(start..range.end.min(start + BLOCK_BYTES as u64));
            if step.is_turned {
                dna::turn(&mut block);
            }
            own.write(&block);
        }
    }
    own.finish()
}

/// The steps that take each copy in the text of `outline` as excerpts of where its bytes first stand.
pub(crate) fn steps_for_repeats(outline: &Outline) -> Vec<Step> {
    // Each entry is where a stretch of new bytes starts in the content, and in the text.
    let (mut firsts, mut excerpts) = (Vec::<(usize, u64)>::new(), Vec::<FoundExcerpt>::new());
    let (mut place, mut reached) = (0, 0);
    for mut range in outline.excerpts() {
        while range.start < range.end.min(reached) {
            let nth = firsts.partition_point(|&(start, _)| start <= range.start) - 1;
            let len =
                firsts.get(nth + 1).map_or(reached, |next| next.0).min(range.end) - range.start;
            let diagonal = Diagonal::through(
                place,
                firsts[nth].1 + (range.start - firsts[nth].0) as u64,
                false,
            );
            excerpts.push(FoundExcerpt { range: place..place + len as u64, diagonal });
            (place, range.start) = (place + len as u64, range.start + len);
        }
        if !range.is_empty() {
            firsts.push((range.start, place));
            (place, reached) = (place + range.len() as u64, range.end);
        }
    }
    let runs = excerpts.chunk_by(|a, b| a.range.end == b.range.start);
    let copies =
        runs.filter(|run| run[run.len() - 1].range.end - run[0].range.start >= SHORTEST_COPY);
    steps_of(&Vec::from_iter(copies.flatten().cloned()), 0..place)
}
