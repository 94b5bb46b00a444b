//! Finds the stretches of a new frame that probably repeat earlier text, which are called *leads* and are the
//! candidates for excerpts. They are found in an index of hashes, taken at sampled positions (anchors) of all
//! the text so far. The search does not read the sources, so text without such repeats never needs them
//! decoded.

use std::ops::Range;

use hashbrown::HashSet;

use super::diagonal::Diagonal;
use super::strands::is_dna;
use crate::compress::repair::{ANCHOR_BYTES, AnchorIndex, Anchors, BLOCK_BYTES, Outline};
use crate::grammar::Grammar;
use crate::runtime::parallel;
use crate::support::dna;
use crate::support::hashing::GOLDEN;

/// Anchors (sampled positions) that match earlier text on one diagonal, or in one alignment, are joined into
/// one lead (probable repeat) if at most this many bytes lie between them. The limit is generous because a
/// full index has lost most of its older anchors.
const WIDEST_HOLE: u64 = 4096;

/// The most leads (probable repeats) that can be open, or still growing, at a time. A new lead closes an open
/// one whose diagonal (alignment with the earlier text) hashes to the same slot.
const OPEN_LEADS: usize = 1 << 12;

/// The number of blocks of text whose anchors (the sampled positions at which repeats are looked up) are
/// found in parallel.
const BLOCKS_AT_ONCE: usize = 8;

/// A frame with at least this many bytes of new content counts as large: its own grammar codes short repeats
/// better than excerpts would. DNA never counts as large, because it compresses so little.
const LARGE_CONTENT: usize = 4 << 20;
/// The fewest bytes of a repeat that is worth an excerpt in a large frame (see [`LARGE_CONTENT`]).
const SHORTEST_IN_LARGE: u64 = 384;
/// The fewest bytes of a repeat that is worth an excerpt in a frame that is not large.
const SHORTEST_IN_SMALL: u64 = 32;

/// In a text with lifted numbers, only a repeat of this many bytes counts as a *copy*, whose numbers are taken with it.
pub(super) const SHORTEST_COPY: u64 = 8 << 10;

/// A stretch of the frame that probably repeats earlier text, because its anchors (sampled positions) match
/// earlier ones, all on one diagonal: in the same alignment of the two texts. The texts themselves have not
/// been compared yet.
#[derive(Clone)]
pub(super) struct Lead {
    pub range: Range<u64>,
    pub diagonal: Diagonal,
}

/// The leads of one frame, which are stretches that probably repeat earlier text, and the properties of the
/// frame that decide which of them become excerpts.
#[derive(Default)]
pub(crate) struct Leads {
    /// The stretches of the new frame that probably repeat earlier text, and so may become excerpts, sorted
    /// by where they start.
    pub(super) all: Vec<Lead>,
    /// The position of the frame's first byte, counted from the start of the indexed text.
    pub(super) start: u64,
    pub(super) is_dna: bool,
    /// Whether the frame has at least [`LARGE_CONTENT`] bytes of new content and is not DNA. Such a frame
    /// takes only longer excerpts, because its own grammar codes short repeats better.
    pub(super) is_large: bool,
    /// Whether repeats within the frame become excerpts too, instead of being left to its own grammar.
    pub(super) copies_itself: bool,
    /// The length in bytes of the shortest repeat that is worth an excerpt of its own.
    pub(super) shortest: u64,
    /// The total length in bytes of the new frame's probable repeats of earlier frames, which decides whether
    /// those frames are worth decoding. Repeats that overlap each count in full.
    pub(super) bytes_from_sources: u64,
}

impl Leads {
    /// These leads, for a plan that takes only excerpts as long as those of a large frame.
    pub(crate) fn only_long(mut self) -> Leads {
        self.all.retain(|lead| lead.may_reach(SHORTEST_IN_LARGE));
        Leads { shortest: SHORTEST_IN_LARGE, is_large: true, ..self }
    }

    /// Drops the leads that are too short to be part of a copy. Between the numbers of a log, short repeats abound.
    pub(crate) fn keep_copies(&mut self) {
        self.all.retain(|lead| lead.may_reach(SHORTEST_COPY));
        let from_sources = self
            .all
            .iter()
            .filter(|lead| lead.diagonal.origin_of(lead.range.clone()).start < self.start);
        self.bytes_from_sources = from_sources.map(|lead| lead.range.end - lead.range.start).sum();
    }
}

impl Lead {
    /// Whether the repeat may have `len` bytes. A lead needs only half of them, because a repeat reaches a little
    /// past its first and last anchors, the sampled positions that bound the lead.
    fn may_reach(&self, len: u64) -> bool {
        2 * (self.range.end - self.range.start) >= len
    }
}

/// One in this many of a frame's new anchors, those whose bytes the index has not seen before, is sampled. That
/// is about one in 8 KiB of new content.
const ANCHORS_PER_SAMPLE: usize = 96;

/// Some anchors of a frame's text, by which a later append can tell that it repeats that text. Only anchors that
/// are new in the frame are taken, so that a common string does not make every frame seem worth decoding.
pub(crate) struct Sample {
    /// The offset of each anchor in the frame's bare text, and its hash.
    pub places: Vec<(u64, u32)>,
    pub is_dna: bool,
}

/// The hashes of all anchors of `outline`, on both strands if it is DNA, to be looked up in [`Sample`]s.
pub(crate) fn anchor_hashes(outline: &Outline) -> HashSet<u32> {
    let (is_dna, mut hashes) = (is_dna(outline), HashSet::new());
    for batch in blocks_of(std::iter::once(0..outline.text_len())).chunks(BLOCKS_AT_ONCE) {
        for (_, forward, turned) in parallel::map(batch, |block| anchors_in(outline, block, is_dna))
        {
            hashes.extend(turned.iter().chain([&forward]).flat_map(Anchors::hashes));
        }
    }
    hashes
}

/// Returns `block`, a range of the text of `outline`, with its anchors, and with those of its reverse complement
/// if the text `is_dna`.
fn anchors_in(
    outline: &Outline,
    block: &Range<u64>,
    is_dna: bool,
) -> (Range<u64>, Anchors, Option<Anchors>) {
    let mut text = outline.text_in(block.clone());
    let forward = Anchors::of(&text);
    let turned = is_dna.then(|| {
        dna::turn(&mut text);
        Anchors::of(&text)
    });
    (block.clone(), forward, turned)
}

/// An index of the anchors (positions that are sampled by the bytes there) in the text of earlier frames, in
/// which a new frame's repeats are looked up.
pub(crate) struct SourceIndex {
    anchors: AnchorIndex,
    /// The most bytes of memory that the table for finding repeats of earlier frames (`anchors`) may take.
    room: usize,
    /// The length in bytes of the text that has been indexed, and so the position of the next frame.
    end: u64,
}

impl SourceIndex {
    /// The limit, in bytes, on the indexed text. Positions in the index have 48 bits, and half of that range
    /// is left spare because one frame may be nearly this long by itself.
    pub(crate) const LONGEST_TEXT: u64 = 1 << 47;

    /// Makes an empty index. It grows to `room` bytes, and then forgets more and more of the older text.
    pub(crate) fn new(room: usize) -> SourceIndex {
        SourceIndex { anchors: AnchorIndex::within(room), room, end: 0 }
    }

    pub(crate) fn text_len(&self) -> u64 {
        self.end
    }

    pub(crate) fn clear(&mut self) {
        *self = SourceIndex::new(self.room);
    }

    /// Empties the index and indexes the text of `grammar`, which `read(offset, out)` supplies. The text of a
    /// long rule is indexed only where it first occurs. The end is indexed in full, for twice the `next_len`
    /// bytes of the next frame or more, because the next version of a file has its closest match there.
    pub(crate) fn rebuild(
        &mut self,
        grammar: &Grammar,
        read: &(dyn Fn(u64, &mut [u8]) + Sync),
        next_len: u64,
    ) {
        const LEAST_RECENT_BYTES: u64 = 8 << 20;
        let recent = LEAST_RECENT_BYTES.max(2 * next_len);
        let recent = grammar.text_len().saturating_sub(recent)..grammar.text_len();
        let mut ranges = grammar.first_occurrences(recent.start);
        ranges.push(recent);
        self.rebuild_from(ranges, read);
    }

    /// Empties the index and indexes `ranges` of the text that `read(offset, out)` supplies. They must be in
    /// order, and the last must reach the end of that text.
    pub(crate) fn rebuild_from(
        &mut self,
        ranges: Vec<Range<u64>>,
        read: &(dyn Fn(u64, &mut [u8]) + Sync),
    ) {
        self.clear();
        self.end = ranges.last().map_or(0, |last| last.end);
        for batch in blocks_of(ranges).chunks(BLOCKS_AT_ONCE) {
            for (start, anchors) in
                parallel::map(batch, |block| (block.start, Anchors::of(&text_of(block, read))))
            {
                self.anchors.visit_all(&anchors, start, |_, _, _| ());
            }
        }
    }

    /// Adds the next frame's text to the index, and returns that frame's leads: the stretches that probably
    /// repeat earlier text. Also returns a sample of the frame.
    pub(crate) fn scan(&mut self, outline: &Outline) -> (Leads, Sample) {
        let is_dna = is_dna(outline);
        let is_large = outline.content().len() >= LARGE_CONTENT && !is_dna;
        let shortest = if is_large { SHORTEST_IN_LARGE } else { SHORTEST_IN_SMALL };
        let leads = Leads { start: self.end, is_dna, is_large, shortest, ..Leads::default() };
        // The leads may fill half of `room`, since a growing vector may have twice the capacity that it uses.
        let most_leads = self.room / size_of::<Lead>() / 2;
        let mut tracker = LeadTracker { open: vec![None; OPEN_LEADS], most_leads, leads };
        let (mut places, mut new_anchors, first) = (Vec::new(), 0, self.end);
        for batch in blocks_of(std::iter::once(0..outline.text_len())).chunks(BLOCKS_AT_ONCE) {
            for (block, forward, turned) in
                parallel::map(batch, |block| anchors_in(outline, block, is_dna))
            {
                let (start, end) = (self.end + block.start, self.end + block.end);
                for (from_end, origin) in
                    turned.iter().flat_map(|turned| self.anchors.find_all(turned).rev())
                {
                    // Reverse-complemented repeats within the frame are left to its own grammar.
                    if origin < self.end {
                        let last = end - 1 - from_end;
                        let diagonal = Diagonal::through(last, origin, true);
                        tracker.note(last + 1 - ANCHOR_BYTES as u64, diagonal);
                    }
                }
                self.anchors.visit_all(&forward, start, |place, hash, origins| {
                    let Some(origins) = origins else {
                        places.extend(
                            (new_anchors % ANCHORS_PER_SAMPLE == 0)
                                .then_some((place - first, hash)),
                        );
                        new_anchors += 1;
                        return;
                    };
                    for origin in &origins[..1 + usize::from(origins[0] != origins[1])] {
                        tracker.note(place, Diagonal::through(place, *origin, false));
                    }
                });
            }
        }
        self.end += outline.text_len();
        (tracker.finish(), Sample { places, is_dna })
    }
}

fn blocks_of(ranges: impl IntoIterator<Item = Range<u64>>) -> Vec<Range<u64>> {
    let blocks = |Range { start, end }: Range<u64>| {
        (start..end).step_by(BLOCK_BYTES).map(move |from| from..end.min(from + BLOCK_BYTES as u64))
    };
    ranges.into_iter().flat_map(blocks).collect()
}

fn text_of(block: &Range<u64>, read: &dyn Fn(u64, &mut [u8])) -> Vec<u8> {
    let mut text = vec![0; (block.end - block.start) as usize];
    read(block.start, &mut text);
    text
}

/// Gathers anchors (sampled positions) that match earlier text into leads: longer stretches that probably
/// repeat it.
struct LeadTracker {
    /// The leads (probable repeats) that may still grow, each in the slot that its diagonal (alignment with
    /// the earlier text) hashes to.
    open: Vec<Option<Lead>>,
    most_leads: usize,
    leads: Leads,
}

impl LeadTracker {
    #[inline(always)]
    fn note(&mut self, place: u64, diagonal: Diagonal) {
        let slot = &mut self.open
            [(diagonal.key.wrapping_mul(GOLDEN) >> (64 - OPEN_LEADS.ilog2())) as usize];
        let range = place..place + ANCHOR_BYTES as u64;
        match slot {
            Some(lead) if lead.diagonal == diagonal && place <= lead.range.end + WIDEST_HOLE => {
                lead.range.end = range.end
            }
            _ => {
                let ended = slot.replace(Lead { range, diagonal });
                self.close(ended);
            }
        }
    }

    #[inline(always)]
    fn close(&mut self, lead: Option<Lead>) {
        let Leads { all, start, shortest, bytes_from_sources, .. } = &mut self.leads;
        let Some(lead) = lead.filter(|lead| lead.may_reach(*shortest)) else { return };
        let is_from_sources = lead.diagonal.origin_of(lead.range.clone()).start < *start;
        // The number of leads is limited. Leads that point within the frame are refused first, at half the
        // limit.
        if all.len() < self.most_leads / if is_from_sources { 1 } else { 2 } {
            *bytes_from_sources += u64::from(is_from_sources) * (lead.range.end - lead.range.start);
            all.push(lead);
        }
    }

    fn finish(mut self) -> Leads {
        std::mem::take(&mut self.open).into_iter().for_each(|lead| self.close(lead));
        self.leads.all.sort_by_key(|lead| lead.range.start);
        self.leads
    }
}
