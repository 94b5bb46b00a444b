//! The anchors of all the text so far, and the leads that they give to a new frame's repeats.
//! Nothing is read from the sources here, so text without such repeats never needs them decoded.

use std::ops::Range;

use super::diagonal::Diagonal;
use super::strands::is_dna;
use crate::compress::repair::{ANCHOR_BYTES, AnchorIndex, Anchors, BLOCK_BYTES, Outline};
use crate::grammar::Grammar;
use crate::runtime::parallel;
use crate::support::dna;
use crate::support::hashing::GOLDEN;

/// Anchors on one diagonal belong to one lead if no more bytes than this lie between them. A full
/// index has lost most of its older anchors.
const WIDEST_HOLE: u64 = 4096;

/// So many leads can be open at a time, unless their diagonals collide.
const OPEN_LEADS: usize = 1 << 12;

/// So many blocks have their anchors found side by side.
const BLOCKS_AT_ONCE: usize = 8;

/// From this much new content on, a frame's own grammar codes short repeats better than an excerpt
/// would. DNA is the exception, as it compresses so little.
const LARGE_CONTENT: usize = 4 << 20;
const SHORTEST_IN_LARGE: u64 = 384;
const SHORTEST_IN_SMALL: u64 = 32;

/// A stretch of the frame whose anchors were seen before, on one diagonal.
#[derive(Clone)]
pub(super) struct Lead {
    pub range: Range<u64>,
    pub diagonal: Diagonal,
}

pub(crate) struct Leads {
    /// By their starts.
    pub(super) all: Vec<Lead>,
    /// Where the frame starts.
    pub(super) start: u64,
    pub(super) is_dna: bool,
    /// Whether it has [`LARGE_CONTENT`] that is not DNA.
    pub(super) is_large: bool,
    /// The shortest repeat that is worth an excerpt of its own.
    pub(super) shortest: u64,
    pub(super) bytes_from_sources: u64,
}

pub(crate) struct SourceIndex {
    anchors: AnchorIndex,
    room: usize,
    /// Where the text so far ends.
    end: u64,
}

impl SourceIndex {
    /// Places have 48 bits, of which a frame may need nearly all.
    pub(crate) const LONGEST_TEXT: u64 = 1 << 47;

    /// It grows to `room` bytes, and then forgets more and more of the older anchors.
    pub(crate) fn new(room: usize) -> SourceIndex {
        SourceIndex { anchors: AnchorIndex::within(room), room, end: 0 }
    }

    pub(crate) fn text_len(&self) -> u64 {
        self.end
    }

    pub(crate) fn clear(&mut self) {
        *self = SourceIndex::new(self.room);
    }

    /// Starts anew with the text of `grammar`, which `read` gives: with each part of it where it first
    /// occurs, and with all of its last `recent` bytes, where the next version's closest source is.
    pub(crate) fn rebuild(
        &mut self,
        grammar: &Grammar,
        read: &(dyn Fn(u64, &mut [u8]) + Sync),
        recent: u64,
    ) {
        self.clear();
        let recent = grammar.text_len().saturating_sub(recent)..grammar.text_len();
        let mut ranges = grammar.first_occurrences(recent.start);
        ranges.push(recent);
        for batch in blocks_of(ranges).chunks(BLOCKS_AT_ONCE) {
            for (start, anchors) in
                parallel::map(batch, |block| (block.start, Anchors::of(&text_of(block, read))))
            {
                self.anchors.visit_all(&anchors, start, |_, _| ());
            }
        }
        self.end = grammar.text_len();
    }

    /// Takes in the text of the next frame, and returns its leads.
    pub(crate) fn scan(&mut self, outline: &Outline) -> Leads {
        let is_dna = is_dna(outline);
        let is_large = outline.content().len() >= LARGE_CONTENT && !is_dna;
        let shortest = if is_large { SHORTEST_IN_LARGE } else { SHORTEST_IN_SMALL };
        let leads = Leads {
            all: Vec::new(),
            start: self.end,
            is_dna,
            is_large,
            shortest,
            bytes_from_sources: 0,
        };
        // The leads may take as much memory as the anchors.
        let mut tracker = LeadTracker {
            open: vec![None; OPEN_LEADS],
            most: self.room / size_of::<Lead>() / 2,
            leads,
        };
        let anchors_of = |block: &Range<u64>| {
            let mut text = text_of(block, &|offset, out| outline.read(offset, out));
            let forward = Anchors::of(&text);
            let turned = is_dna.then(|| {
                dna::turn(&mut text);
                Anchors::of(&text)
            });
            (block.clone(), forward, turned)
        };
        for batch in blocks_of(std::iter::once(0..outline.text_len())).chunks(BLOCKS_AT_ONCE) {
            for (block, forward, turned) in parallel::map(batch, anchors_of) {
                let (start, end) = (self.end + block.start, self.end + block.end);
                for (from_end, source) in
                    turned.iter().flat_map(|turned| self.anchors.find_all(turned).rev())
                {
                    // Turned repeats within the frame are left to its own grammar.
                    if source < self.end {
                        let last = end - 1 - from_end;
                        tracker.note(
                            last + 1 - ANCHOR_BYTES as u64,
                            Diagonal::through(last, source, true),
                        );
                    }
                }
                self.anchors.visit_all(&forward, start, |place, sources| {
                    for source in &sources[..1 + usize::from(sources[0] != sources[1])] {
                        tracker.note(place, Diagonal::through(place, *source, false));
                    }
                });
            }
        }
        self.end += outline.text_len();
        tracker.finish()
    }
}

fn blocks_of(ranges: impl IntoIterator<Item = Range<u64>>) -> Vec<Range<u64>> {
    let blocks = |range: Range<u64>| {
        range
            .clone()
            .step_by(BLOCK_BYTES)
            .map(move |start| start..range.end.min(start + BLOCK_BYTES as u64))
    };
    ranges.into_iter().flat_map(blocks).collect()
}

fn text_of(block: &Range<u64>, read: &dyn Fn(u64, &mut [u8])) -> Vec<u8> {
    let mut text = vec![0; (block.end - block.start) as usize];
    read(block.start, &mut text);
    text
}

/// Gathers anchors into leads.
struct LeadTracker {
    /// By the hash of the diagonal.
    open: Vec<Option<Lead>>,
    most: usize,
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
        // A repeat reaches a little past its first and last anchors.
        let is_long = |lead: &Lead| 2 * (lead.range.end - lead.range.start) >= *shortest;
        let Some(lead) = lead.filter(is_long) else { return };
        let is_from_sources = lead.diagonal.source_of(lead.range.clone()).start < *start;
        // Where there are too many, those within the frame are the first to go.
        if all.len() < self.most / if is_from_sources { 1 } else { 2 } {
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
