//! Holds a frame's text in little memory until its grammar is built. The bytes that are not long repeats are
//! stored once, and the text is a list of ranges of them, so a repeat costs only a few entries however long
//! it is.

use std::ops::Range;

use crate::runtime::machine::{common_prefix, common_suffix};

/// A stretch of the text that is one range of the outline's content, the buffer that holds long repeats only
/// once. It runs from the text's byte `text_start` to the start of the next excerpt, and equals the content
/// from byte `content_start` on.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Excerpt {
    text_start: u64,
    content_start: u32,
}

/// A text that grows at its end, and whose long repeats are held only once. The *content* holds the bytes
/// that were new when they were appended, and the *excerpts* list the ranges of it that make up the text.
#[derive(Clone, Default)]
pub(crate) struct Outline {
    content: Vec<u8>,
    excerpts: Vec<Excerpt>,
    text_len: u64,
    /// How many bytes at the end of the text were appended to `content` as new bytes since the last copy of a
    /// repeat. A repeat that is found later may still grow backwards over them.
    fresh_len: usize,
}

/// How far the outline's text, from some place, agrees with bytes that it was compared with.
#[derive(Clone, Copy, Default)]
pub(super) struct Agreement {
    /// The number of bytes in which the stored text agrees with the bytes that it was compared with, and so
    /// the length of a possible repeat.
    pub len: usize,
    /// The number of excerpts (ranges of the stored content) that a copy of the equal bytes would add to the
    /// outline.
    pub excerpts: usize,
}

impl Outline {
    pub(crate) fn text_len(&self) -> u64 {
        self.text_len
    }

    pub(crate) fn content(&self) -> &[u8] {
        &self.content
    }

    /// The length of the text divided by the length of its new content, rounded down.
    pub(crate) fn repetitiveness(&self) -> u64 {
        self.text_len / self.content.len().max(1) as u64
    }

    /// The size of the outline in bytes, as it counts against the limit on a frame: the new content, plus 8
    /// bytes for each excerpt to stand for the memory that repeats cost.
    pub(crate) fn weight(&self) -> usize {
        self.content.len() + 8 * self.excerpts.len()
    }

    /// The ranges of [`Outline::content`] that make up the text.
    pub(crate) fn excerpts(&self) -> impl Iterator<Item = Range<usize>> + Clone {
        (0..self.excerpts.len()).map(|index| self.range_of(index))
    }

    #[inline]
    fn range_of(&self, index: usize) -> Range<usize> {
        let Excerpt { text_start, content_start } = self.excerpts[index];
        let text_end = self.excerpts.get(index + 1).map_or(self.text_len, |next| next.text_start);
        content_start as usize..content_start as usize + (text_end - text_start) as usize
    }

    /// Returns the index of the excerpt that holds the text's byte at `position`, and that byte's offset in
    /// the content.
    #[inline]
    pub(super) fn locate(&self, position: u64) -> (usize, usize) {
        let index = self.excerpts.partition_point(|excerpt| excerpt.text_start <= position) - 1;
        let Excerpt { text_start, content_start } = self.excerpts[index];
        (index, content_start as usize + (position - text_start) as usize)
    }

    /// Fills `out` with the text from `offset` on; the range must lie in the text.
    pub(crate) fn read(&self, offset: u64, out: &mut [u8]) {
        let (first, from) = self.locate(offset);
        let later = (first + 1..self.excerpts.len()).map(|index| self.range_of(index));
        let mut done = 0;
        for range in std::iter::once(from..self.range_of(first).end).chain(later) {
            let len = range.len().min(out.len() - done);
            out[done..done + len].copy_from_slice(&self.content[range][..len]);
            done += len;
            if done == out.len() {
                break;
            }
        }
    }

    /// The ranges of the text that repeat earlier bytes of the content, in order.
    pub(crate) fn repeats(&self) -> Vec<Range<u64>> {
        let mut reached = 0;
        let repeated = |(excerpt, range): (&Excerpt, Range<usize>)| {
            let len = range.end.min(reached).saturating_sub(range.start) as u64;
            reached = reached.max(range.end);
            (len > 0).then_some(excerpt.text_start..excerpt.text_start + len)
        };
        self.excerpts.iter().zip(self.excerpts()).filter_map(repeated).collect()
    }

    /// A copy of `range` of the text.
    pub(crate) fn text_in(&self, range: Range<u64>) -> Vec<u8> {
        let mut text = vec![0; (range.end - range.start) as usize];
        if !text.is_empty() {
            self.read(range.start, &mut text);
        }
        text
    }

    #[inline]
    fn push_excerpt(&mut self, range: Range<usize>) {
        let continues = self.excerpts.len().checked_sub(1).map(|last| self.range_of(last).end);
        if continues != Some(range.start) {
            let excerpt = Excerpt { text_start: self.text_len, content_start: range.start as u32 };
            self.excerpts.push(excerpt);
        }
        self.text_len += range.len() as u64;
    }

    pub(super) fn push_new(&mut self, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.push_excerpt(self.content.len()..self.content.len() + bytes.len());
            self.content.extend_from_slice(bytes);
            self.fresh_len += bytes.len();
        }
    }

    /// The *fresh* bytes: the end of the text that has been appended as new content since the last copy.
    pub(super) fn fresh(&self) -> &[u8] {
        &self.content[self.content.len() - self.fresh_len..]
    }

    /// Removes the last `len` bytes of the text, which must lie within [`Outline::fresh`].
    pub(super) fn retract(&mut self, len: usize) {
        self.fresh_len -= len;
        self.content.truncate(self.content.len() - len);
        self.text_len -= len as u64;
        self.excerpts.pop_if(|last| last.text_start == self.text_len);
    }

    /// Appends a copy of the `len` bytes of the text that start at offset `earlier`. The range may run past
    /// the present end of the text, into the copy itself.
    pub(super) fn push_copy(&mut self, earlier: u64, mut len: usize) {
        self.fresh_len = 0;
        let (mut index, mut from) = self.locate(earlier);
        while len > 0 {
            let excerpt = self.range_of(index);
            if from == excerpt.end {
                index += 1;
                from = self.excerpts[index].content_start as usize;
                continue;
            }
            let taken = len.min(excerpt.end - from);
            self.push_excerpt(from..from + taken);
            (from, len) = (from + taken, len - taken);
        }
    }

    /// Measures the common prefix of `ahead` and the text from `place` on. `place` is an excerpt's index and
    /// an offset in the content, from [`Outline::locate`].
    #[inline]
    pub(super) fn agreement_after(&self, place: (usize, usize), ahead: &[u8]) -> Agreement {
        let (mut index, mut from) = place;
        let mut agreement = Agreement::default();
        loop {
            let earlier = &self.content[from..self.range_of(index).end];
            let equal = common_prefix(earlier, &ahead[agreement.len..]);
            agreement.len += equal;
            agreement.excerpts += 1;
            index += 1;
            if equal < earlier.len() || index == self.excerpts.len() {
                return agreement;
            }
            from = self.excerpts[index].content_start as usize;
        }
    }

    /// Measures the common suffix of `behind` and the text before `place`. `place` is an excerpt's index and
    /// an offset in the content, from [`Outline::locate`].
    #[inline]
    pub(super) fn agreement_before(&self, place: (usize, usize), behind: &[u8]) -> Agreement {
        let (mut index, mut end) = place;
        let mut agreement = Agreement::default();
        loop {
            let earlier = &self.content[self.excerpts[index].content_start as usize..end];
            let equal = common_suffix(earlier, &behind[..behind.len() - agreement.len]);
            agreement.len += equal;
            if equal < earlier.len() || index == 0 {
                return agreement;
            }
            index -= 1;
            agreement.excerpts += 1;
            end = self.range_of(index).end;
        }
    }
}
