//! Finds the opening of a file, and the entries of any tar in it, while the file's bytes stream past once. The
//! writer makes an archive's directory in this way, and a test of the archive proves it in the same way.

use super::file_type::{FileType, Opening, OpeningCodes};
use super::tar::{DEEPEST_NESTING, Listed, ListedKind, TarReader};
use crate::error::Error;

/// A tar is given up if an entry has more bytes than this before its data, since they must all be held at once.
const LONGEST_HEADERS: u64 = 4 << 20;

/// What a watch has found out about the tar that starts at a given offset of the text.
pub(crate) enum Finding {
    /// The tar's next entry, with the codes of its opening if it is a file.
    Entry(Listed, OpeningCodes),
    /// The tar has ended after this many bytes. `None` if it has a flaw, and so is not to be listed.
    End(Option<u64>),
}

/// A callback that takes the offset at which a tar starts, and something that has been found out about it.
pub(crate) type Report<'a> = dyn FnMut(u64, Finding) + 'a;

pub(crate) struct FileWatch {
    /// The offset in the text at which the file starts.
    pub start: u64,
    /// The file's first bytes, up to [`Opening::MOST_BYTES`].
    pub first: Vec<u8>,
    codes: Option<OpeningCodes>,
    tar: Option<Box<TarWatch>>,
    /// The number of tars around the file.
    depth: usize,
}

impl FileWatch {
    /// A watch for the file at the offset `start`, which lies in `depth` tars.
    pub(crate) fn new(start: u64, depth: usize) -> FileWatch {
        FileWatch { start, first: Vec::new(), codes: None, tar: None, depth }
    }

    /// Takes the file's next `bytes`.
    pub(crate) fn push(&mut self, mut bytes: &[u8], report: &mut Report<'_>) {
        if self.codes.is_none() {
            let wanted = bytes.len().min(Opening::MOST_BYTES - self.first.len());
            self.first.extend(bytes.split_off(..wanted).unwrap_or_default());
            if self.first.len() == Opening::MOST_BYTES {
                self.judge(report);
            }
        }
        self.tar.iter_mut().for_each(|tar| tar.push(bytes, report));
    }

    /// Whether all the bytes that count for the file's opening have arrived.
    pub(crate) fn is_judged(&self) -> bool {
        self.codes.is_some()
    }

    fn judge(&mut self, report: &mut Report<'_>) -> OpeningCodes {
        let codes = *self.codes.insert(OpeningCodes::of(&self.first));
        let is_tar = codes.opening(false).is_ok_and(|opening| opening.file_type == FileType::Tar);
        if is_tar && self.depth < DEEPEST_NESTING {
            self.tar
                .insert(Box::new(TarWatch::new(self.start, self.depth)))
                .push(&self.first, report);
        }
        codes
    }

    /// Ends the file, and returns the codes of its opening.
    pub(crate) fn finish(mut self, report: &mut Report<'_>) -> OpeningCodes {
        let codes = self.codes.unwrap_or_else(|| self.judge(report));
        self.tar.into_iter().for_each(|tar| tar.finish(report));
        codes
    }
}

pub(crate) struct TarWatch {
    /// The offset in the text at which the tar starts. All other offsets count from there.
    start: u64,
    /// The reader of the headers, or `None` once the tar has been given up.
    reader: Option<TarReader>,
    /// The bytes that have arrived, but have not yet made up a whole header.
    waiting: Vec<u8>,
    /// The offset of the first of the `waiting` bytes.
    reached: u64,
    /// The number of `waiting` bytes at which reading a header is tried again. It doubles, since every try
    /// starts from the first of them.
    wanted: usize,
    /// The entry whose data are streaming past, the offset at which they end, and their watch.
    file: Option<(Listed, u64, FileWatch)>,
    depth: usize,
}

impl TarWatch {
    /// A watch for the tar at the offset `start`, which lies in `depth` tars.
    pub(crate) fn new(start: u64, depth: usize) -> TarWatch {
        let reader = Some(TarReader::new(0..u64::MAX));
        TarWatch { start, reader, waiting: Vec::new(), reached: 0, wanted: 0, file: None, depth }
    }

    /// Takes the tar's next `bytes`.
    pub(crate) fn push(&mut self, mut bytes: &[u8], report: &mut Report<'_>) {
        while !self.waiting.is_empty() && !bytes.is_empty() {
            let more = bytes.len().min(self.wanted - self.waiting.len());
            self.waiting.extend(bytes.split_off(..more).unwrap_or_default());
            if self.waiting.len() == self.wanted {
                let waiting = std::mem::take(&mut self.waiting);
                self.take(&waiting, report);
            }
        }
        if self.waiting.is_empty() {
            self.take(bytes, report);
        }
    }

    /// Goes through `bytes`, which start at the offset `reached`. Those of an incomplete header are left waiting.
    fn take(&mut self, mut bytes: &[u8], report: &mut Report<'_>) {
        while let Some(next) = self.reader.as_ref().map(TarReader::position) {
            if let Some((_, end, watch)) = &mut self.file {
                watch.push(take_up_to(*end, &mut self.reached, &mut bytes), report);
            }
            if let Some((listed, _, watch)) = self.file.take_if(|(_, end, _)| *end == self.reached)
            {
                let codes = watch.finish(report);
                report(self.start, Finding::Entry(listed, codes));
            }
            take_up_to(next, &mut self.reached, &mut bytes);
            if self.reached < next {
                return;
            }
            let Some(listed) = self.read_entry(bytes) else { break };
            if listed.kind == ListedKind::File {
                let data_start = next + listed.header_len().unwrap_or_default();
                take_up_to(data_start, &mut self.reached, &mut bytes);
                let watch = FileWatch::new(self.start.wrapping_add(self.reached), self.depth + 1);
                let end = self.reached + listed.len;
                self.file = Some((listed, end, watch));
            } else {
                report(self.start, Finding::Entry(listed, OpeningCodes::default()));
            }
        }
        if self.reader.is_some() {
            (self.waiting, self.wanted) = (bytes.to_vec(), 2 * bytes.len());
        }
    }

    /// Reads the entry at the start of `bytes`. Returns `None` if more bytes are needed or the tar has ended, or
    /// after giving the tar up.
    fn read_entry(&mut self, bytes: &[u8]) -> Option<Listed> {
        let (mut reader, mut needed) = (self.reader.clone()?, 0);
        let entry = reader.next(&mut |offset, out| {
            needed = offset - self.reached + out.len() as u64;
            let held = bytes.get(..needed as usize).filter(|_| needed <= LONGEST_HEADERS);
            out.copy_from_slice(&held.ok_or_else(Error::truncated)?[needed as usize - out.len()..]);
            Ok(())
        });
        if reader.flaw().is_some() || needed > LONGEST_HEADERS {
            self.reader = None;
            return None;
        }
        let entry = entry.ok()?;
        let range = self.reached..self.reader.insert(reader).position();
        Some(Listed::of(entry?, range))
    }

    /// Ends the tar after the bytes that it has been given.
    pub(crate) fn finish(mut self, report: &mut Report<'_>) {
        let waiting = std::mem::take(&mut self.waiting);
        self.take(&waiting, report);
        let waiting = std::mem::take(&mut self.waiting);
        let len = self.reached + waiting.len() as u64;
        self.reader.iter_mut().for_each(|reader| reader.end_at(len));
        // What is left must be the zeros that end a tar, so reading it gives no entry and finds no flaw.
        self.reader.take_if(|reader| reader.flaw().is_some());
        self.read_entry(&waiting);
        self.file.into_iter().for_each(|(_, _, watch)| _ = watch.finish(report));
        report(self.start, Finding::End(self.reader.map(|_| len)));
    }
}

/// Takes from `bytes`, which start at the offset `reached`, those before the offset `end`.
fn take_up_to<'b>(end: u64, reached: &mut u64, bytes: &mut &'b [u8]) -> &'b [u8] {
    let len = end.saturating_sub(*reached).min(bytes.len() as u64);
    *reached += len;
    bytes.split_off(..len as usize).unwrap_or_default()
}
