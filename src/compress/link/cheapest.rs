//! Plans a short text as the steps that cost the fewest bits, as an LZ77 compressor with optimal parsing does. The
//! text's own grammar would be too small to learn from, so nearly all must come from excerpts, and their choice matters.
//!
//! The search keeps *paths*: ways to spell the text up to some place. It always extends the path that ends first, and
//! drops one if another reaches farther for no more bits.

use super::dense::{DenseIndex, LONGEST_KEY, STRIDE};
use super::diagonal::{Diagonal, FoundExcerpt, SourceText, Texts};
use crate::compress::repair::Outline;
use crate::runtime::machine::common_prefix;
use crate::runtime::watch;

/// The estimated bits for a byte of own text, and for the kind of a step and the size of its length.
const BITS_FOR_OWN_BYTE: u32 = 7;
const BITS_FOR_STEP: u32 = 6;

/// The fewest bytes of an excerpt.
const SHORTEST: usize = 3;

/// The number of distances that the coder of steps remembers, and codes cheaply.
const COURSES: usize = 4;

/// A way to spell the text up to the offset `end`.
#[derive(Clone, Copy)]
struct Path {
    end: usize,
    bits: u32,
    /// The index of the path that this one extends.
    before: u32,
    /// Whether the path's last bytes are an excerpt, rather than one byte of own text.
    is_excerpt: bool,
    /// How many bytes before themselves the latest excerpts have their origins, newest first.
    distances: [u64; COURSES],
}

impl Path {
    /// This path, which has this `index`, with one more byte of own text.
    fn with_own_byte(self, index: u32) -> Path {
        let bits = BITS_FOR_OWN_BYTE + if self.is_excerpt { BITS_FOR_STEP } else { 0 };
        Path { end: self.end + 1, bits: self.bits + bits, before: index, is_excerpt: false, ..self }
    }

    /// This path, which has this `index`, with an excerpt of `len` bytes from `distance` bytes before. Its price is an
    /// estimate of what `codec::steps` takes.
    fn with_excerpt(mut self, index: u32, len: usize, distance: u64) -> Path {
        let strays = self.distances.iter().map(|known| known.abs_diff(distance)).zip(0..);
        let (stray, course) = strays.min().unwrap_or_default();
        let (origin_bits, ousted) = match stray.min(4 * (distance - len as u64 + 1)) {
            0 => (0, course),
            number => (3 + number.ilog2(), COURSES - 1),
        };
        self.distances.copy_within(..ousted, 1);
        self.distances[0] = distance;
        let bits = self.bits + BITS_FOR_STEP + len.ilog2() + origin_bits;
        Path { end: self.end + len, bits, before: index, is_excerpt: true, ..self }
    }
}

/// The latest result of comparing the text with what stands `distance` bytes before it.
#[derive(Clone, Copy, Default)]
struct Comparison {
    distance: u64,
    /// The offset up to which the two agree, or else up to which no excerpt can start.
    end: usize,
    agrees: bool,
}

/// Measures repeats. Reading the sources is slow, so it remembers what it has found at each distance.
struct Comparer<'a> {
    texts: &'a Texts<'a>,
    text: &'a [u8],
    known: Vec<Comparison>,
    copy: Vec<u8>,
}

impl Comparer<'_> {
    /// The most bytes from the offset `at` on that an excerpt from `distance` bytes before can give. `at` must not
    /// fall from call to call.
    fn len_at(&mut self, at: usize, distance: u64) -> usize {
        if !(1..=self.texts.start + at as u64).contains(&distance) {
            return 0;
        }
        let slot = (distance % self.known.len() as u64) as usize;
        if self.known[slot].distance != distance || self.known[slot].end <= at {
            self.known[slot] = self.compare(at, distance);
        }
        let Comparison { end, agrees, .. } = self.known[slot];
        if agrees { ((end - at) as u64).min(distance) as usize } else { 0 }
    }

    fn compare(&mut self, at: usize, distance: u64) -> Comparison {
        let (mut end, mut piece) = (at, 96);
        loop {
            let text = &self.text[end..self.text.len().min(end + piece)];
            let origin = self.texts.start + end as u64 - distance;
            self.texts.read(origin..origin + text.len() as u64, &mut self.copy);
            let len = common_prefix(text, &self.copy);
            if end == at && len < SHORTEST {
                let pairs = text.windows(SHORTEST).zip(self.copy.windows(SHORTEST));
                let skipped = pairs.take_while(|(text, copy)| text != copy).count();
                return Comparison { distance, end: at + skipped, agrees: false };
            }
            end += len;
            if len < piece {
                return Comparison { distance, end, agrees: true };
            }
            piece *= 4;
        }
    }
}

/// Adds `path` to the `open` ones unless one of them is as good, and drops those that it beats. They are sorted by
/// their ends, farthest first, so their prices fall.
fn offer(open: &mut Vec<Path>, path: Path) {
    let farther = open.partition_point(|other| other.end >= path.end);
    if open[..farther].last().is_none_or(|other| other.bits > path.bits) {
        let first = open.partition_point(|other| other.end > path.end);
        let beaten = open[first..].partition_point(|other| other.bits >= path.bits);
        open.splice(first..first + beaten, [path]);
    }
}

/// The excerpts of `sources`, and of the text itself, that spell the text of `outline` in about the fewest bits. Adds
/// both to `index`.
pub(super) fn excerpts_for(
    outline: &Outline,
    sources: SourceText<'_>,
    index: &mut DenseIndex,
) -> Vec<FoundExcerpt> {
    const KNOWN_DISTANCES: usize = 251;
    index.catch_up(sources, outline.text_len());
    let (text, start) = (&outline.text_in(0..outline.text_len())[..], sources.text_len);
    let texts = &Texts { sources, outline, start };
    let known = vec![Comparison::default(); KNOWN_DISTANCES];
    let mut comparer = Comparer { texts, text, known, copy: Vec::new() };
    let empty = Path { end: 0, bits: 0, before: 0, is_excerpt: true, distances: [0; COURSES] };
    let (mut open, mut extended, mut indexed) = (vec![empty], Vec::new(), start);
    // The distances that the index has suggested for each of the next few offsets, which end at `looked_up`.
    let (mut suggested, mut looked_up) = (Vec::<(usize, u64)>::new(), 0);
    while let Some(path) = open.pop_if(|path| path.end < text.len()) {
        watch::checkpoint_at(extended.len());
        let (at, number) = (path.end, extended.len() as u32);
        extended.push(path);
        // The middle of a long excerpt is indexed already, where it came from.
        let place = start + at as u64;
        index.add(text, start, indexed..place.min(indexed + LONGEST_KEY));
        index.add(text, start, place.saturating_sub(LONGEST_KEY).max(indexed + LONGEST_KEY)..place);
        indexed = place;
        suggested.retain(|&(offset, _)| offset >= at);
        for offset in looked_up.max(at)..text.len().min(at + STRIDE as usize) {
            let distance_of = |origin| (offset, (start + offset as u64).wrapping_sub(origin));
            suggested.extend(index.places_of(&text[offset..]).map(distance_of));
            looked_up = offset + 1;
        }
        offer(&mut open, path.with_own_byte(number));
        // An excerpt cannot overlap its origin, so a run of equal lines is best taken from twice as far each time.
        let usual = path.distances.into_iter().chain([2 * path.distances[0]]);
        for distance in usual.chain(suggested.iter().map(|&(_, distance)| distance)) {
            if let len @ SHORTEST.. = comparer.len_at(at, distance) {
                offer(&mut open, path.with_excerpt(number, len, distance));
            }
        }
    }
    index.add(text, start, indexed..start + text.len() as u64);
    let (mut excerpts, mut path) = (Vec::new(), open[0]);
    while path.end > 0 {
        let before = extended[path.before as usize];
        let range = start + before.end as u64..start + path.end as u64;
        let diagonal = Diagonal { key: path.distances[0], is_turned: false };
        excerpts.extend(path.is_excerpt.then_some(FoundExcerpt { range, diagonal }));
        path = before;
    }
    excerpts.reverse();
    excerpts
}
