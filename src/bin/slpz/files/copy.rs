//! An input in a temporary file, for work that must seek.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, Write};

use crate::failure::{Failure, Naming, Outcome};

pub struct TemporaryCopy {
    pub file: File,
    /// Why the copy lacks the end of the input, if it does.
    pub fault: Option<Failure>,
}

impl TemporaryCopy {
    /// A temporary file with as much of `text`, which is that of the file called `source`, as can be read.
    pub fn of(source: &str, text: impl Read) -> Outcome<TemporaryCopy> {
        let name =
            format!("{source}: cannot copy it to a temporary file (TMPDIR names the folder)");
        let (mut file, mut text) =
            (tempfile::tempfile().of(&name)?, BufReader::with_capacity(1 << 18, text));
        let fault = loop {
            match text.fill_buf().of(source) {
                Ok([]) => break None,
                Ok(piece) => {
                    let len = file.write_all(piece).map(|()| piece.len()).of(&name)?;
                    text.consume(len);
                }
                Err(fault) => break Some(fault),
            }
        };
        file.rewind().map(|()| TemporaryCopy { file, fault }).of(name)
    }

    pub fn whole(self) -> Outcome<File> {
        self.fault.map_or(Ok(self.file), Err)
    }
}
