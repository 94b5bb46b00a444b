//! The files of a text, with those of each tar in its place.

use std::io::{Read, Seek};

use super::pax::BLOCK_BYTES;
use super::{Part, PartKind, PartList, tar};
use crate::compressed::is_tar;
use crate::container::archive::Archive;
use crate::error::{ErrorKind, Result};

/// A tar that lies deeper in others than this is one file.
const DEEPEST: usize = 4;

impl<R: Read + Seek> Archive<R> {
    /// The innermost files of the text, in order and each under its whole name, as in `v2.tar/src/main.c`.
    /// They are its [parts](Archive::parts), other than records of FASTA, with each sound tar replaced by its
    /// own. A file in a tar is taken for one only if its name ends in `.tar`. It reads the tars' headers.
    ///
    /// # Errors
    /// As for [`Archive::extract`]; the list counts towards the memory limit.
    pub fn files(&mut self) -> Result<Vec<Part>> {
        let (appended, mut files) =
            (self.appended_parts()?, PartList::within(self.budget_for_lists()?));
        let outer = if appended.is_empty() { self.files_of_tar()? } else { appended };
        self.flatten(outer, DEEPEST, &mut files)?;
        Ok(files.all)
    }

    /// None unless the text is a sound tar.
    fn files_of_tar(&mut self) -> Result<Vec<Part>> {
        let (mut parts, mut header) =
            (PartList::within(self.budget_for_lists()?), [0; BLOCK_BYTES]);
        let len = self.extract(0, &mut header)?;
        match is_tar(&header[..len]).then(|| tar::list(self, &mut parts)) {
            Some(Err(error)) if error.kind() == ErrorKind::InvalidInput => Ok(Vec::new()),
            listed => listed.transpose().map(|_| parts.all),
        }
    }

    fn flatten(&mut self, parts: Vec<Part>, levels: usize, files: &mut PartList) -> Result<()> {
        for part in parts {
            let may_be_tar =
                levels > 0 && (part.kind != PartKind::InTar || part.name().ends_with(b".tar"));
            let mut inner =
                if may_be_tar { self.inside(&part, Archive::files_of_tar)? } else { Vec::new() };
            if inner.is_empty() {
                files.push(part.kind, part.file, part.range)?;
                continue;
            }
            inner.iter_mut().for_each(|inner| inner.file.put_in(part.name()));
            self.flatten(inner, levels - 1, files)?;
        }
        Ok(())
    }
}
