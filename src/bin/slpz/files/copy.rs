//! Copies an input to a temporary file, for work that must seek.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, Write};

use crate::report::failure::{Failure, Naming, Outcome};

pub struct TemporaryCopy {
    pub file: File,
    /// The read error that cut the copy short, or `None` if the copy is complete.
    pub fault: Option<Failure>,
}

impl TemporaryCopy {
    /// Copies as much of `text` as can be read to a temporary file. `input_name` names the text in messages.
    /// A read error is kept in `fault`; only an error of the temporary file makes this function fail.
    pub fn of(input_name: &str, text: impl Read) -> Outcome<TemporaryCopy> {
        let name =
            format!("{input_name}: cannot copy it to a temporary file (TMPDIR names the folder)");
        let (mut file, mut text) =
            (tempfile::tempfile().of(&name)?, BufReader::with_capacity(1 << 18, text));
        let fault = loop {
            match text.fill_buf().of(input_name) {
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

    /// The temporary file if the copy is complete, and otherwise the read error that cut it short.
    pub fn whole(self) -> Outcome<File> {
        self.fault.map_or(Ok(self.file), Err)
    }
}
