//! Cuts an archive between its frames into shards, so that several machines can share the work of a question.

mod cuts;
mod edges;
mod files;
mod questions;

use std::fmt;
use std::io::{Read, Seek};
use std::ops::Range;

use serde::{Deserialize, Serialize};

use self::cuts::Ending;
use self::files::{JudgedFiles, ShardFiles, check_len};
use crate::archive::Archive;
use crate::error::{Error, Result};
use crate::format::lineage::Lineage;
use crate::format::metadata::{self, Fields};
use crate::format::reading::RecordReader;
use crate::format::records::admitted;
use crate::runtime::Resources;
use crate::store::index::{FrameEntry, FrameIndex};
use crate::text::{Alphabet, Cuts};
use crate::view::archive_view::TextFiles;
pub use edges::ShardEdges;

const SEALED_AS: &str = "a shard";

/// Some frames of an archive, which can be read and can answer questions without the rest of the archive.
///
/// [`Archive::shards`] makes the shards. Each is [opened](Shard::open) and asked on its own, anywhere and in
/// any order. The sum of their answers, and of what [`ShardEdges`] finds across the cuts, is exactly the
/// archive's answer.
///
/// ```
/// use std::io::Cursor;
/// use slpz::{Alphabet, Archive, Patterns, Resources, ShardEdges};
///
/// let packed = [slpz::compress(b"banan")?, slpz::compress(b"anana")?].concat();
/// let (patterns, resources) = (Patterns::new(["ana"]), Resources::new());
/// let (mut count, mut edges) = (0, Vec::new());
/// for shard in Archive::open(Cursor::new(&packed))?.shards(1, Alphabet::Bytes)? {
///     let range = shard.archive_range();
///     let fetched = Cursor::new(&packed[range.start as usize..range.end as usize]);
///     let (counts, edge) = shard.count(&mut shard.open(fetched, &resources)?, &patterns)?;
///     count += counts[0];
///     edges.push(edge);
/// }
/// assert_eq!(count + ShardEdges::count_across(&edges, &patterns, &resources)?[0], 2);
/// # Ok::<(), slpz::Error>(())
/// ```
#[derive(Clone)]
pub struct Shard(ShardFields);

#[derive(Clone, Serialize, Deserialize)]
struct ShardFields {
    archive_range: Range<u64>,
    text_range: Range<u64>,
    /// Each frame's encoded metadata, and the byte offset of its payload from the start of `archive_range`.
    frames: Vec<(Vec<u8>, u64)>,
    /// The alphabet that the shard was made for, as [`Alphabet::number`] gives it.
    alphabet: u8,
    before: TextBefore,
    is_continued: bool,
    /// How the shard's text ends. `None` until [`Shard::survey`] has run.
    ending: Option<ByLeniency<Ending>>,
    files: ShardFiles,
}

/// A pair of values: index 0 is for strict questions, which read all files as one text, and index 1 for
/// lenient questions, which read each file on its own.
type ByLeniency<T> = [T; 2];

/// What is known of the text before a shard.
#[derive(Clone, Serialize, Deserialize)]
enum TextBefore {
    /// The shard is the first, so no text comes before it.
    Nothing,
    /// The shard needs a lead-in, a short text that stands in for all the text before it. [`Shard::connect`]
    /// has not yet given it one.
    Unknown,
    /// For strict and for lenient questions, a short text that leaves a reader in the same state as all the
    /// text before the shard would.
    LeadIn(ByLeniency<Vec<u8>>),
}

impl<R: Read + Seek> Archive<R> {
    /// Cuts the whole text into one or more shards, each of about `archive_bytes` compressed bytes, for
    /// questions in `alphabet`. Frames that are linked stay together. O(frames + appended files). For any
    /// alphabet but bytes, this also reads the start of each file that a cut would divide, since a file in
    /// UTF-16 is not cut, and all the headers of such a file if it is a tar.
    ///
    /// # Errors
    /// As for [`Archive::extract`].
    pub fn shards(&mut self, archive_bytes: u64, alphabet: Alphabet) -> Result<Vec<Shard>> {
        self.opened.check_records()?;
        let (entries, mut runs) = (&self.opened.index.entries, Vec::<Range<usize>>::new());
        let bytes_of = |run: &Range<usize>| {
            let span = span_of(&entries[run.clone()]);
            span.end - span.start
        };
        for group in self.opened.index.groups() {
            match runs.last_mut() {
                // A group joins the current shard if that brings the shard's size nearer to `archive_bytes`.
                Some(run) if bytes_of(run) + bytes_of(&group) / 2 < archive_bytes => {
                    run.end = group.end
                }
                _ => runs.push(group),
            }
        }
        let cuts = Vec::from_iter(runs.iter().skip(1).map(|run| entries[run.start].text_start));
        let files = JudgedFiles::of(self, &cuts, alphabet.scan_plan(true))?;
        let entries = &self.opened.index.entries;
        runs.dedup_by(|run, before| {
            let is_joined = !files.allow_cut(entries[run.start].text_start);
            before.end = if is_joined { run.end } else { before.end };
            is_joined
        });
        runs.resize(runs.len().max(1), 0..0);
        runs.into_iter().map(|run| Shard::of(entries, run, alphabet, &files)).collect()
    }
}

/// The byte range of the archive's input from the start of the first payload of `entries` to the end of the
/// last.
fn span_of(entries: &[FrameEntry]) -> Range<u64> {
    let ends = entries.first().zip(entries.last());
    ends.map_or(0..0, |(first, last)| first.payload_at..last.payload_at + last.frame.payload_len())
}

impl Shard {
    fn of(
        all: &[FrameEntry],
        run: Range<usize>,
        alphabet: Alphabet,
        files: &JudgedFiles,
    ) -> Result<Shard> {
        let entries = &all[run.clone()];
        let (archive_range, start) =
            (span_of(entries), entries.first().map_or(0, |first| first.text_start));
        let listed = |entry: &FrameEntry| {
            Ok((entry.frame.fields.encode()?, entry.payload_at - archive_range.start))
        };
        let text_range = start..entries.last().map_or(0, |last| last.text_end());
        Ok(Shard(ShardFields {
            files: files.in_shard(text_range.clone()),
            frames: entries.iter().map(listed).collect::<Result<_>>()?,
            archive_range,
            text_range,
            alphabet: alphabet.number(),
            before: match (run.start, alphabet) {
                (0, _) => TextBefore::Nothing,
                (_, Alphabet::Bytes) => TextBefore::LeadIn(Default::default()),
                _ => TextBefore::Unknown,
            },
            is_continued: run.end < all.len(),
            ending: None,
        }))
    }

    /// The byte range of the archive's input that the shard needs. It reads nothing else. O(1).
    pub fn archive_range(&self) -> Range<u64> {
        self.0.archive_range.clone()
    }

    /// The byte range of the shard's text within the archive's whole text. O(1).
    pub fn text_range(&self) -> Range<u64> {
        self.0.text_range.clone()
    }

    /// Opens the shard's text as an archive of its own, which has no members and no names of appended files.
    /// From its current position on, `input` must have the bytes of [`Shard::archive_range`]. No byte is read
    /// until it is needed. O(frames).
    ///
    /// # Errors
    /// As for [`Archive::with_resources`].
    pub fn open<R: Read + Seek>(&self, mut input: R, resources: &Resources) -> Result<Archive<R>> {
        resources.budget()?;
        let (start, mut lineage) = (input.stream_position()?, Lineage::default());
        let mut entries = Vec::with_capacity(self.0.frames.len());
        for (metadata, offset) in &self.0.frames {
            let frame = admitted(Fields::decode(metadata)?, metadata, &mut lineage)?;
            entries.push(FrameEntry::after(&entries, frame, start.saturating_add(*offset))?);
        }
        let Range { start: first, end } = self.0.archive_range;
        let span = start..start.saturating_add(end.saturating_sub(first));
        Archive::of(input, span, FrameIndex::new(entries), RecordReader::default(), resources)
    }

    /// Notes how the shard's text ends. `opened` is the result of [`Shard::open`]. A cut may fall inside a
    /// character, a word or a header, so for any alphabet but bytes, every shard but the last must be
    /// surveyed, and all shards must then be [connected](Shard::connect). This decodes the shard's last
    /// frames, or all its frames for an alphabet of sequences.
    ///
    /// # Errors
    /// As for [`Archive::extract`], and [`InvalidInput`](crate::ErrorKind::InvalidInput)
    /// if `opened` is not this shard's text.
    pub fn survey<R: Read + Seek>(&mut self, opened: &mut Archive<R>) -> Result<()> {
        self.check_text(opened)?;
        let (alphabet, budget) = (Alphabet::numbered(self.0.alphabet), opened.resources.budget()?);
        let (file, starts_here) = self.0.files.last_file(opened.whole_len());
        let [as_one_text, of_last_file] = if alphabet.is_of_sequences() {
            // Shards of sequences accept only lenient questions, so one description of how the shard ends
            // serves for strict and lenient alike.
            let ending = opened
                .ask_about(TextFiles::one(file), |text| Ending::of_sequences(text.input, budget))?;
            [ending.clone(), ending]
        } else {
            let mut last = vec![0; opened.whole_len().min(Ending::reach(alphabet) as u64) as usize];
            let start = opened.whole_len() - last.len() as u64;
            opened.store().read(start, &mut last)?;
            let in_file = &last[last.len() - file.text_len().min(last.len() as u64) as usize..];
            [
                Ending::of_last(alphabet, &last, opened.whole_len()),
                Ending::of_last(alphabet, in_file, file.text_len()),
            ]
        };
        let by_file = if starts_here { of_last_file.after_boundary() } else { of_last_file };
        self.0.ending = Some([as_one_text, by_file]);
        Ok(())
    }

    /// Tells each shard how the text before it ends. `shards` must be all the shards of an archive, in order.
    /// O(shards).
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if a shard is missing or out of order, or if any shard
    /// but the last has not been [surveyed](Shard::survey).
    pub fn connect(shards: &mut [Shard]) -> Result<()> {
        check_order(shards.iter().map(Shard::place))?;
        let mut lead_in = ByLeniency::<Vec<u8>>::default();
        for next in 1..shards.len() {
            let ShardFields { ending, alphabet, .. } = &shards[next - 1].0;
            let unsurveyed = || Error::invalid_input(format!("shard {next} has not been surveyed"));
            let (ending, alphabet) =
                (ending.as_ref().ok_or_else(unsurveyed)?, Alphabet::numbered(*alphabet));
            lead_in = [0, 1].map(|nth| ending[nth].lead_in(alphabet, &lead_in[nth]));
            shards[next].0.before = TextBefore::LeadIn(lead_in.clone());
        }
        Ok(())
    }

    /// Serializes the shard, to send it to another process. Only the same release of slpz can read the
    /// result.
    ///
    /// # Errors
    /// None at present.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        metadata::seal(&self.0, SEALED_AS)
    }

    /// Reads a shard that [`Shard::to_bytes`] has serialized.
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for any other bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<Shard> {
        metadata::unseal(bytes, SEALED_AS).map(Shard)
    }

    fn check_text<R>(&self, opened: &Archive<R>) -> Result<()> {
        let Range { start, end } = self.0.text_range;
        check_len(end.checked_sub(start), opened.whole_len())
    }

    fn place(&self) -> ShardPlace {
        let is_first = matches!(self.0.before, TextBefore::Nothing);
        ShardPlace { text_range: self.text_range(), is_first, is_continued: self.0.is_continued }
    }

    /// Tells a question in `alphabet` what lies beyond the shard's two cuts. Refuses a question whose counts
    /// would be wrong at the cuts.
    fn cuts_for(&self, alphabet: Alphabet, lenient: bool) -> Result<Cuts<'_>> {
        let ShardFields { before, is_continued, .. } = &self.0;
        let refuse = |cause| Err(Error::invalid_input(cause));
        let lead_in = match before {
            _ if alphabet.number() != self.0.alphabet => {
                return refuse("the shards were made for another alphabet");
            }
            _ if alphabet.is_of_sequences() && !lenient => {
                return refuse("shards of sequences need a lenient question");
            }
            TextBefore::Unknown => {
                return refuse("in this alphabet, shards must be surveyed and connected first");
            }
            TextBefore::Nothing => None,
            TextBefore::LeadIn(text) => Some(&text[usize::from(lenient)][..]),
        };
        Ok(Cuts { lead_in, is_continued: *is_continued })
    }
}

/// Where a shard stands among the shards of its archive.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct ShardPlace {
    text_range: Range<u64>,
    is_first: bool,
    is_continued: bool,
}

/// Refuses `places` that do not cover one text from its start to its end.
fn check_order(mut places: impl Iterator<Item = ShardPlace>) -> Result<()> {
    let (mut reached, mut is_open) = (None, true);
    let follows = |place: ShardPlace| {
        let fits = is_open && reached == (!place.is_first).then_some(place.text_range.start);
        (reached, is_open) = (Some(place.text_range.end), place.is_continued);
        fits
    };
    match places.all(follows) && !is_open {
        true => Ok(()),
        false => Err(Error::invalid_input("these are not all the shards of one archive, in order")),
    }
}

impl fmt::Debug for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shard")
            .field("archive_range", &self.0.archive_range)
            .field("text_range", &self.0.text_range)
            .finish_non_exhaustive()
    }
}
