//! Lifts the numbers out of a text, which leaves its template.

use std::convert::Infallible;

use hashbrown::HashMap;

use super::policy::Policy;
use crate::codec::numbers::block::MOST_IN_BLOCK;
use crate::codec::numbers::markers::Markers;
use crate::codec::numbers::shape::{LONGEST_SHAPE, Shape};
use crate::compress::repair::Outline;
use crate::runtime::parallel;

/// One thread takes about this many bytes at a time.
const PIECE_BYTES: u64 = 256 << 10;
const PIECES_AT_ONCE: usize = 8;

/// A column's key, and the pattern of a shape padded with zeros.
type Kind = (u32, [u8; LONGEST_SHAPE]);

/// The numbers that have been lifted out of a text.
#[derive(Default)]
pub(crate) struct Lifted {
    pub markers: Markers,
    /// The marker and the value of each number.
    pub bytes: Vec<u8>,
    pub values: Vec<u64>,
    /// The offset in the template of the first number of each block but the first.
    pub starts: Vec<u64>,
}

/// Some whole lines of the text, and the fields in them that are to be lifted.
struct Piece {
    text: Vec<u8>,
    kinds: Vec<Kind>,
    /// The offset, the index in `kinds` and the value of each field.
    fields: Vec<(u32, u32, u64)>,
}

impl Piece {
    fn of(text: Vec<u8>, policy: &Policy) -> Piece {
        let (mut indices, mut kinds, mut fields) =
            (HashMap::<Kind, u32>::new(), Vec::new(), Vec::new());
        policy.find(&text, |field| {
            let (value, pattern) = field.parse(&text);
            let index = *indices.entry((field.key, pattern)).or_insert_with(|| {
                kinds.push((field.key, pattern));
                kinds.len() as u32 - 1
            });
            fields.push((field.start, index, value));
        });
        Piece { text, kinds, fields }
    }
}

fn unpadded(pattern: &[u8]) -> &[u8] {
    &pattern[..pattern.iter().position(|&byte| byte == 0).unwrap_or(pattern.len())]
}

/// Lifts the numbers that `policy` chooses out of the text of `outline`, and passes the template to
/// `take` in pieces. New markers are added to `markers`, with bytes from the end of `free`, which must not occur in
/// the text. A number stays in the text if no byte is left for it, or if there are `most_numbers` already.
pub(crate) fn lift(
    outline: &Outline,
    policy: &Policy,
    (markers, mut free): (Markers, Vec<u8>),
    most_numbers: usize,
    mut take: impl FnMut(&[u8]) + Send,
) -> Lifted {
    let known = |&byte: &u8| {
        let (marker, mut pattern) = (markers.get(byte)?, [0; LONGEST_SHAPE]);
        pattern[..marker.shape.pattern().len()].copy_from_slice(marker.shape.pattern());
        Some(((markers.keys()[usize::from(marker.column)], pattern), byte))
    };
    let mut bytes = HashMap::<Kind, u8>::from_iter(markers.bytes().iter().filter_map(known));
    let (mut lifted, mut at, mut template) =
        (Lifted { markers, ..Lifted::default() }, 0, Vec::new());
    let take_all = |pieces: Vec<Piece>| {
        for Piece { text, kinds, fields } in pieces {
            let marker_for = |kind: &Kind| {
                let pattern = unpadded(&kind.1);
                if !bytes.contains_key(kind) {
                    let (shape, byte) = (Shape::of(pattern)?, free.pop()?);
                    lifted.markers.define(byte, kind.0, shape);
                    bytes.insert(*kind, byte);
                }
                Some((bytes[kind], pattern.len()))
            };
            let (markers, mut done) = (Vec::from_iter(kinds.iter().map(marker_for)), 0);
            template.clear();
            for (start, index, value) in fields {
                let Some((byte, len)) =
                    markers[index as usize].filter(|_| lifted.values.len() < most_numbers)
                else {
                    continue;
                };
                template.extend_from_slice(&text[done..start as usize]);
                if lifted.values.len() == (lifted.starts.len() + 1) * MOST_IN_BLOCK {
                    lifted.starts.push(at + template.len() as u64);
                }
                template.push(byte);
                lifted.bytes.push(byte);
                lifted.values.push(value);
                done = start as usize + len;
            }
            template.extend_from_slice(&text[done..]);
            at += template.len() as u64;
            take(&template);
        }
        Ok::<(), Infallible>(())
    };
    let piece_at = |ends: &[u64]| Piece::of(outline.text_in(ends[0]..ends[1]), policy);
    let Ok(()) =
        parallel::map_in_batches(cuts_of(outline).windows(2), PIECES_AT_ONCE, piece_at, take_all);
    lifted
}

/// The offsets at which a text is cut into pieces, with its start and its end. A cut follows a line's end if there is one near.
fn cuts_of(outline: &Outline) -> Vec<u64> {
    const FARTHEST: u64 = 4 << 10;
    let text_len = outline.text_len();
    let after_line = |offset: u64| {
        let near = outline.text_in(offset..text_len.min(offset + FARTHEST));
        offset + memchr::memchr(b'\n', &near).map_or(0, |len| len as u64 + 1)
    };
    let inner = (PIECE_BYTES..text_len).step_by(PIECE_BYTES as usize).map(after_line);
    let mut cuts = Vec::from_iter([0].into_iter().chain(inner).chain([text_len]));
    cuts.dedup();
    cuts
}
