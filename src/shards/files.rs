//! Tells each shard which files its text is made of, so that it reads them as the whole archive would.

use std::io::{Read, Seek};
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::archive::Archive;
use crate::error::{Error, Result};
use crate::filetypes::file_type::{FileType, Opening};
use crate::filetypes::text_bytes::FileBytes;
use crate::format::files::FileInfo;
use crate::parts::part::{KnownStart, Part, PartKind};
use crate::text::ScanPlan;
use crate::view::archive_view::TextFiles;
use crate::view::pieces::Grouping;
use crate::view::spans::SpanWalk;

/// The files of one shard, end to end.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct ShardFiles {
    files: Vec<ShardFile>,
    /// Whether the archive's whole text is one file.
    is_one_file: bool,
}

#[derive(Clone, Serialize, Deserialize)]
struct ShardFile {
    name: Vec<u8>,
    /// The number of bytes of one file that lie in a shard. A file that a cut divides has more bytes in other
    /// shards.
    len: u64,
    starts_earlier: bool,
    /// The [code](Opening::code) of the file's type and encoding. `None` if the shard must find them itself, and open the file if it is a
    /// tar.
    opening: Option<u8>,
}

/// The files of an archive. For a question that decodes files, each file that a cut may divide has been
/// *judged*: its type and encoding have been found from its first bytes.
pub(super) struct JudgedFiles {
    files: Vec<Part>,
    is_one_file: bool,
}

fn part_of(name: Vec<u8>, range: Range<u64>, known_start: KnownStart) -> Part {
    let mut part = Part::new(PartKind::Unnamed, FileInfo::as_named(name, 0, 0), range.into());
    part.known_start = known_start;
    part
}

/// Refuses a text of `text_len` bytes unless that is the `expected` length of a shard's text.
pub(super) fn check_len(expected: Option<u64>, text_len: u64) -> Result<()> {
    match expected == Some(text_len) {
        true => Ok(()),
        false => Err(Error::invalid_input("that is not the text of this shard")),
    }
}

impl JudgedFiles {
    /// Lists the files of `archive`. If `plan` decodes files, this reads the start of each file that one of
    /// `cuts` divides, and the headers if that file is a tar. A shard can find the type and encoding of all
    /// other files on its own. `cuts` are byte offsets in the text, in rising order.
    pub(super) fn of<R: Read + Seek>(
        archive: &mut Archive<R>,
        cuts: &[u64],
        plan: ScanPlan,
    ) -> Result<JudgedFiles> {
        let whole = archive.files_of_whole_text(plan.decodes_files)?;
        let (list_budget, mut store) = (archive.opened.budget_for_lists(), archive.store());
        let (mut files, mut bytes, mut is_one_file) =
            (Vec::new(), 0, whole.grouping == Grouping::OneFile);
        // Every span becomes a file of its own, so the bytes beside the spans need not be read.
        let plan = ScanPlan { nul_ends_letters: false, ..plan };
        for file in whole.files.iter() {
            let Range { start, end } = file.range();
            let next_cut = cuts.get(cuts.partition_point(|&cut| cut <= start));
            if !plan.decodes_files || next_cut.is_none_or(|&cut| cut >= end) {
                files.push(file.clone());
                continue;
            }
            let mut walk = SpanWalk::new(file.text_len(), file.name(), plan, false);
            while !walk.is_finished() {
                let span =
                    walk.next(&mut FileBytes { text: &mut store, extents: &file.extents })?;
                let opening = span.opening.unwrap_or(Opening::of_type(FileType::Plain));
                let range = start + span.range.start..start + span.range.end;
                let part = part_of(span.name, range, KnownStart::Judged(opening));
                is_one_file &= span.is_whole_file;
                bytes += 3 * part.memory_bytes();
                list_budget.spend_growing(bytes)?;
                files.push(part);
            }
        }
        Ok(JudgedFiles { files, is_one_file })
    }

    /// Whether the text may be cut at the byte `offset`. It may not inside a file in a wide encoding such as
    /// UTF-16, since no lead-in (a short text that stands in for the text before a shard) could carry the
    /// decoder's state across the cut.
    pub(super) fn allow_cut(&self, offset: u64) -> bool {
        let file = self.files.get(self.files.partition_point(|file| file.range().end <= offset));
        file.is_none_or(|file| match file.known_start {
            KnownStart::Judged(opening) if file.range().start < offset => {
                opening.file_type.wide_encoding().is_none()
            }
            _ => true,
        })
    }

    /// The files of the shard with this `range` of the text.
    pub(super) fn in_shard(&self, range: Range<u64>) -> ShardFiles {
        let first = self.files.partition_point(|file| file.range().end <= range.start);
        let met = self.files[first..].iter().take_while(|file| file.range().start < range.end);
        let (mut files, mut ends_with_a_file) = (Vec::new(), false);
        for file in met.filter(|_| !range.is_empty()) {
            let Range { start, end } = file.range();
            ends_with_a_file = end == range.end;
            files.push(ShardFile {
                name: file.name().to_vec(),
                len: end.min(range.end) - start.max(range.start),
                starts_earlier: start < range.start,
                opening: match file.known_start {
                    KnownStart::Judged(opening) => Some(opening.code()),
                    _ => None,
                },
            });
        }
        // If a file ends where the shard does, an empty file is added after it. That boundary finishes the
        // file's last word, so nothing is left for the next shard.
        let empty = ShardFile { name: Vec::new(), len: 0, starts_earlier: false, opening: None };
        files.extend(ends_with_a_file.then_some(empty));
        ShardFiles { files, is_one_file: self.is_one_file }
    }
}

impl ShardFiles {
    /// Converts the list into the files that a question reads in the shard's own text. Fails unless their
    /// lengths add up to `text_len` bytes.
    pub(super) fn as_text(&self, text_len: u64) -> Result<TextFiles> {
        let (mut parts, mut start) = (Vec::new(), 0u64);
        for ShardFile { name, len, starts_earlier, opening } in &self.files {
            let known_start = match opening {
                _ if *starts_earlier => KnownStart::Earlier,
                Some(opening) => KnownStart::Judged(Opening::of_code(*opening)?),
                None => KnownStart::Unjudged,
            };
            let end = start.saturating_add(*len);
            parts.push(part_of(name.clone(), std::mem::replace(&mut start, end)..end, known_start));
        }
        check_len(Some(start), text_len)?;
        let grouping = if self.is_one_file { Grouping::OneFile } else { Grouping::Together };
        Ok(TextFiles { files: parts.into(), grouping })
    }

    /// Returns the range that the last file takes in a shard of `text_len` bytes, as a part whose encoding a
    /// question will not examine, and whether that file starts in this shard.
    pub(super) fn last_file(&self, text_len: u64) -> (Part, bool) {
        let (len, starts_here) =
            self.files.last().map_or((0, false), |last| (last.len, !last.starts_earlier));
        let range = text_len.saturating_sub(len)..text_len;
        (part_of(Vec::new(), range, KnownStart::Earlier), starts_here)
    }
}
