//! Finds every fault of an archive, the text that is lost through them, and what can be kept of each file.

use std::io::{self, Read, Seek, Write};
use std::ops::Range;

use crate::archive::Archive;
use crate::archive::opened::Remains;
use crate::error::{Error, Result};
use crate::filetypes::extents::Extents;
use crate::filetypes::tar::DEEPEST_NESTING;
use crate::format::files::FileInfo;
use crate::format::loose::Meaning;
use crate::format::records::RecordWriter;
use crate::parts::names::joined_name;
use crate::parts::part::Part;
use crate::parts::tar::TarFiles;
use crate::runtime::Budget;
use crate::store::bytes::ArchiveBytes;
use crate::store::losses::{Breach, Fault, Losses};
use crate::store::resync;
use crate::write::parity::Parity;

/// All that is wrong with an archive, without regard to what its parity could mend.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// The faults, in the order of the archive's bytes. Not every fault loses text.
    pub faults: Vec<Fault>,
    /// The stretches of the text that cannot be proved right, in order.
    pub lost_text: Vec<LostText>,
    /// The files that lack some or all of their text, as far as their names are known. A tar is followed by those
    /// in it.
    pub lost_files: Vec<LostFile>,
}

/// A stretch of an archive's text that is lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LostText {
    /// Where the stretch starts in the whole text. `None` if text of unknown length is lost before it.
    pub offset: Option<u64>,
    /// The stretch's length in bytes. `None` if the records that stated it are lost; it may then be 0.
    pub len: Option<u64>,
}

/// A file that has lost some or all of its text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LostFile {
    /// The file's whole name, as in `v2.tar/src/main.c`.
    pub name: Vec<u8>,
    /// The number of its bytes that are sound.
    pub sound_bytes: u64,
}

/// A file that a salvage is to write, from sound stretches of the old text. Unnamed text has an empty name.
pub(super) struct Kept {
    pub file: FileInfo,
    pub text: Vec<Extents>,
    /// Whether the text is entries of a tar, which the blocks that end one must follow.
    pub is_open_tar: bool,
}

struct Sorting<'a> {
    losses: &'a Losses,
    kept: Vec<Kept>,
    lost: Vec<LostFile>,
    /// Whether the last of `lost` is a piece of a file that goes on after a breach.
    is_interrupted: bool,
    memory: u64,
    budget: Budget,
}

/// Whether a number of bytes of the text is true, which it is not if it reaches across a breach.
fn is_known(len: &u64) -> bool {
    *len < Breach::TEXT_LEN / 2
}

impl<R: Read + Seek> Archive<R> {
    /// Verifies the whole archive, goes on after each fault, and says what is lost. Open a damaged archive with
    /// [`Archive::open_damaged`] for this. It does not prove the directory, as [`Reader::verify`](crate::Reader::verify)
    /// does, nor the parity. O(text).
    ///
    /// # Errors
    /// [`MemoryLimit`](crate::ErrorKind::MemoryLimit) and [`Io`](crate::ErrorKind::Io), but none for damage.
    pub fn survey(&mut self) -> Result<Damage> {
        self.sort_out().map(|(damage, _)| damage)
    }

    /// Computes the archive's parity anew, and fails unless it is what the archive holds. O(archive).
    ///
    /// # Errors
    /// [`Damaged`](crate::ErrorKind::Damaged) if it differs, and [`Io`](crate::ErrorKind::Io).
    pub fn verify_parity(&mut self) -> Result<()> {
        let (origin, mut store) = (self.opened.span.start, self.store());
        store.index.parity.iter().try_for_each(|placed| {
            let (bytes, at) = (placed.restorable(), origin + placed.member_at);
            let parity = Parity::of(
                &mut store.bytes,
                origin + bytes.start,
                placed.set,
                store.workers,
                store.budget,
            )?;
            let compared =
                parity.write(&mut RecordWriter::new(Comparing { bytes: &mut store.bytes, at }));
            compared.map_err(|error| error.at(placed.member_at..bytes.end))
        })
    }

    /// Surveys the archive, and lists what a salvage can keep.
    pub(super) fn sort_out(&mut self) -> Result<(Damage, Vec<Kept>)> {
        let (losses, mut faults) = self.store().find_losses()?;
        faults.extend(self.faults_beside_frames()?);
        faults.sort_by_key(|fault| fault.bytes().start);
        faults.dedup_by_key(|fault| fault.bytes());
        let mut breaches = self.opened.index.entries.iter().filter(|entry| entry.breach.is_some());
        let first_breach = breaches.next().map_or(u64::MAX, |entry| entry.text_start);
        let described = |Range { start, end }| LostText {
            offset: (start <= first_breach).then_some(start),
            len: Some(end - start).filter(|len| end <= first_breach || is_known(len)),
        };
        let lost_text = losses.0.iter().map(|loss| described(loss.text.clone())).collect();
        let (budget, parts) = (self.opened.budget_for_lists(), self.outermost_parts()?);
        let (kept, lost) = Default::default();
        let mut sorting =
            Sorting { losses: &losses, kept, lost, is_interrupted: false, memory: 0, budget };
        for (part, number) in parts.iter().zip(1..) {
            let stand_in =
                if parts.len() > 1 { format!("part-{number}") } else { "text".to_owned() };
            let is_piece = |remains: &Remains| {
                !part.name().is_empty()
                    && remains.interrupted.binary_search(&part.range().start).is_ok()
            };
            match self.opened.remains.as_ref().is_some_and(is_piece) {
                true => {
                    sorting.note_loss(part.name(), losses.sound_len(part.range()));
                    sorting.is_interrupted = true;
                    sorting.keep_fragments(part, part.name(), [part.range()].into_iter())?
                }
                false => {
                    self.sort(part, part.name().to_vec(), stand_in.as_bytes(), 0, &mut sorting)?
                }
            }
        }
        Ok((Damage { faults, lost_text, lost_files: sorting.lost }, sorting.kept))
    }

    /// The faults in the archive's records, and in the payloads that are no frames.
    fn faults_beside_frames(&mut self) -> Result<Vec<Fault>> {
        let (span, budget, mut store) =
            (self.opened.span.clone(), self.opened.budget_for_lists(), self.store());
        let followed = resync::follow(&mut store.bytes, span, None, store.workers, budget)?;
        let mut faults = Vec::from_iter(followed.faults().cloned());
        for found in followed.records().filter(|found| !matches!(found.meaning, Meaning::Frame(_)))
        {
            let Some(checks) = found.meaning.payload() else { continue };
            let checked = store.bytes.check_payload(found.payload_at, checks, found.meaning.name());
            faults.extend(checked.err().map(|error| Fault::of(error, 0..0)).transpose()?);
        }
        Ok(faults)
    }

    /// Keeps `part` under its whole `name` if it is sound, and otherwise the files or the fragments in it. If it
    /// has no name, its fragments are named after `stand_in`. `depth` is the number of tars around it.
    fn sort(
        &mut self,
        part: &Part,
        name: Vec<u8>,
        stand_in: &[u8],
        depth: usize,
        sorting: &mut Sorting<'_>,
    ) -> Result<()> {
        if sorting.losses.overlapping(&part.range()).is_empty() {
            return sorting.keep(part, name, vec![part.extents.clone()], false);
        }
        let sound_bytes = sorting.losses.sound_len(part.range());
        sorting.note_loss(&name, sound_bytes);
        let stem = if name.is_empty() { stand_in } else { &name };
        let may_be_tar = sound_bytes > 0 && depth < DEEPEST_NESTING && !part.is_sparse();
        let tar = match may_be_tar.then(|| self.with_lister(|lister| lister.read_damaged_tar(part)))
        {
            Some(Err(error)) if error.is_damage() => None,
            tar => tar.transpose()?.flatten(),
        };
        let Some(TarFiles { files, flaw, without_text, unnamed, .. }) = tar else {
            return sorting.keep_fragments(part, stem, [part.range()].into_iter());
        };
        for file in &files {
            self.sort(file, joined_name(&name, file.name()), stem, depth + 1, sorting)?;
        }
        let in_text = |range: Range<u64>| part.extents.slice(range).stored();
        sorting.keep_fragments(
            part,
            stem,
            unnamed.into_iter().chain(flaw.map(|(_, rest)| rest)).map(in_text),
        )?;
        let is_sound = |range: &Range<u64>| sorting.losses.overlapping(range).is_empty();
        let entries = Vec::from_iter(
            without_text.into_iter().map(in_text).filter(is_sound).map(Extents::from),
        );
        match entries.is_empty() {
            true => Ok(()),
            false => sorting.keep(part, [stem, b".links-and-folders.tar"].concat(), entries, true),
        }
    }
}

impl Sorting<'_> {
    /// Notes that the file with this `name`, if it has one, has only `sound_bytes` left.
    fn note_loss(&mut self, name: &[u8], sound_bytes: u64) {
        match self.lost.last_mut().filter(|last| self.is_interrupted && last.name == name) {
            Some(last) => last.sound_bytes += sound_bytes,
            None if name.is_empty() => return,
            None => self.lost.push(LostFile { name: name.to_vec(), sound_bytes }),
        }
        self.is_interrupted = false;
    }

    /// Keeps `text` as a file with this `name`, and with the mode and the time of `part`.
    fn keep(
        &mut self,
        part: &Part,
        name: Vec<u8>,
        text: Vec<Extents>,
        is_open_tar: bool,
    ) -> Result<()> {
        self.memory += (2 * size_of::<Kept>() + 2 * name.len() + size_of_val(&text[..])) as u64;
        self.kept.push(Kept { file: part.file.stored_as(&name), text, is_open_tar });
        self.budget.spend_growing(self.memory).map(drop)
    }

    /// Keeps each sound stretch in the `ranges` of the whole text, which lie in `part`, under a name that starts
    /// with `stem` and says where in the part it lies.
    fn keep_fragments(
        &mut self,
        part: &Part,
        stem: &[u8],
        ranges: impl Iterator<Item = Range<u64>>,
    ) -> Result<()> {
        let (losses, extents) = (self.losses, &part.extents);
        for (sound, number) in ranges.flat_map(|range| losses.sound_in(range)).zip(1..) {
            let [first, last] =
                [sound.start, sound.end - 1].map(|stored| extents.offset_of_stored(stored));
            let suffix = if is_known(&first) {
                format!(".bytes-{first}-{last}")
            } else {
                format!(".piece-{number}")
            };
            self.keep(
                part,
                [stem, suffix.as_bytes()].concat(),
                vec![extents.slice(first..last + 1)],
                false,
            )?;
        }
        Ok(())
    }
}

/// An output that fails unless it is given the bytes of an archive from the offset `at` on.
struct Comparing<'a> {
    bytes: &'a mut dyn ArchiveBytes,
    at: u64,
}

impl Write for Comparing<'_> {
    fn write(&mut self, expected: &[u8]) -> io::Result<usize> {
        let mut held = vec![0; expected.len()];
        let len = self.bytes.read_all(self.at, &mut held)?;
        self.at += held.len() as u64;
        match held[..len] == *expected {
            true => Ok(held.len()),
            false => {
                Err(Error::damaged("its parity is not that of the bytes that it covers").into())
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
