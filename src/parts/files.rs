//! Lists the files of a text, with each tar replaced by the files in it.

use std::ops::Range;
use std::sync::Arc;

use super::listing::{Lister, Scope};
use super::names::joined_name;
use super::part::{Part, PartKind, PartList};
use super::tar::{TarFile, TarFiles};
use crate::error::Result;
use crate::filetypes::file_type::FileType;
use crate::filetypes::tar::DEEPEST_NESTING;
use crate::format::files::FileInfo;
use crate::warning::Warning;

impl Lister<'_> {
    /// The files of `scope` as [`Archive::files`](crate::Archive::files) gives them.
    pub(crate) fn files(&mut self, scope: &Scope) -> Result<Vec<Part>> {
        let mut files = self.new_list();
        match scope {
            Scope::Appended(appended) => appended.iter().try_for_each(|file| {
                let opening = Some(self.opening_of(file)?);
                self.add_file(Part { opening, ..file.clone() }, 0, &mut files)
            })?,
            Scope::One(whole) if self.file_type_of(whole)? == FileType::Tar => {
                self.add_files_of_tar(whole, 0, &mut files)?
            }
            Scope::One(_) => {}
        }
        Ok(files.all)
    }

    /// Adds `file` to `out`, or the files in it if it is a tar that has some. `depth` is the number of tars
    /// around `file`.
    fn add_file(&mut self, file: Part, depth: usize, out: &mut PartList) -> Result<()> {
        let (before, is_tar) = (out.all.len(), file.file_type() == Some(FileType::Tar));
        if is_tar && depth < DEEPEST_NESTING {
            self.add_files_of_tar(&file, depth, out)?;
        } else if is_tar {
            self.warnings.add(Warning::NestedTooDeep, file.name());
        }
        if out.all.len() == before { out.push(file) } else { Ok(()) }
    }

    /// Adds the files of `tar` to `out`, opening nested tars too. `depth` is the number of tars around `tar`.
    /// A tar without files adds nothing.
    fn add_files_of_tar(&mut self, tar: &Part, depth: usize, out: &mut PartList) -> Result<()> {
        let mut openings = Vec::new();
        let TarFiles { files, flaw, warnings, unnamed, .. } =
            self.read_tar(tar, |lister, file| {
                match file {
                    TarFile::New(file) => openings.push(lister.opening_of(file)?),
                    TarFile::HardLinkTo(target) => openings.push(openings[target]),
                    TarFile::NoneFrom(count) => openings.truncate(count),
                }
                Ok(())
            })?;
        for mut warning in warnings.0 {
            warning.first_file = joined_name(tar.name(), &warning.first_file);
            self.warnings.merge(warning);
        }
        let (has_files, outer) = (!files.is_empty(), Arc::new(tar.clone()));
        // Text without a known entry goes by the tar's own name, so that a search of all files does not skip it.
        let nameless = |range: Range<u64>| {
            let named_as_tar = FileInfo::as_named(tar.name().to_vec(), 0, 0);
            Part {
                outer: tar.outer.clone(),
                ..tar.inner(PartKind::Unnamed, named_as_tar, tar.extents.slice(range))
            }
        };
        if has_files && !unnamed.is_empty() {
            self.warnings.add(Warning::LostHeaders, tar.name());
        }
        let mut unnamed = unnamed.into_iter().filter(|_| has_files).map(nameless).peekable();
        for (mut file, opening) in files.into_iter().zip(openings) {
            while let Some(before) = unnamed.next_if(|next| next.range().start < file.range().start)
            {
                out.push(before)?;
            }
            file.opening = Some(opening);
            file.file.rename(joined_name(tar.name(), file.name()));
            file.outer = (!tar.name().is_empty()).then(|| Arc::clone(&outer));
            self.add_file(file, depth + 1, out)?;
        }
        unnamed.try_for_each(|part| out.push(part))?;
        let Some((_, rest)) = flaw else { return Ok(()) };
        self.warnings.add(Warning::BrokenTar, tar.name());
        if has_files && !rest.is_empty() {
            out.push(nameless(rest))?;
        }
        Ok(())
    }
}
