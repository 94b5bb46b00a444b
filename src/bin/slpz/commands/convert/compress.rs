//! Compresses one input.

use std::io::{Read, Write};

use slpz::{Resources, Warning, Writer};

use crate::args::Packing;
use crate::files::input::Input;
use crate::files::unpack::{self, Unpacked};
use crate::files::witness::{Seen, Witness};
use crate::report::failure::Failure;
use crate::report::progress::{Meter, Progress};

#[derive(Clone)]
pub struct Compressor {
    pub packing: Packing,
    pub resources: Resources,
    pub memory: u64,
}

/// The result of compressing or decompressing one input.
pub struct Converted {
    pub text: Seen,
    pub archive_len: u64,
    pub warnings: Vec<Warning>,
    /// False if the output lacks something of the input, namely a zip's symbolic links. `--rm` must then keep
    /// the input.
    pub is_whole: bool,
}

impl Compressor {
    /// Compresses up to `most_bytes` of `input` to `out`. If `hashes` is set, the result has a hash of the
    /// text, for verifying the output. `wish` is the user's choice about progress; see [`Progress::shows`].
    pub fn run(
        &self,
        input: &Input,
        most_bytes: u64,
        out: impl Write,
        hashes: bool,
        wish: Option<bool>,
    ) -> slpz::Result<Converted> {
        let progress = Progress::start(&input.name, input.len(), wish);
        // Progress counts the bytes of text that are compressed if the text's length is known, and otherwise
        // the bytes of input that are read.
        let (read, finished) = if input.len().is_some() && self.packing.unpack.is_none() {
            (Meter::default(), progress.meter())
        } else {
            (progress.meter(), Meter::default())
        };
        let options = self.packing.encoding.options(self.resources.clone(), finished);
        let bytes = Witness::new(input.take(most_bytes)).shown_on(read);
        let mut writer = Writer::with_options(Witness::new(out), &options)?;
        let (mut text, mut warnings) = (Witness::new(()).hashing_if(hashes), Vec::new());
        let mut is_whole = true;
        let mut add = |mut text: Witness<Box<dyn Read + '_>>, writer: &mut Writer<_>| {
            writer.copy_from(&mut text)?;
            // Compressing an slpz archive again takes -f or a pipe, so the user means it and gets no warning.
            let is_new = |warning: &Warning| {
                *warning != Warning::Compressed("slpz") && !warnings.contains(warning)
            };
            warnings.extend(Vec::from_iter(writer.warnings().filter(is_new)));
            Ok::<_, slpz::Error>(text.then(()))
        };
        match unpack::open(input, bytes, self.packing.unpack, self.memory)
            .map_err(Failure::carried)?
        {
            Unpacked::Stream(stream) => text = add(text.then(stream), &mut writer)?,
            Unpacked::Zip(zip) => {
                zip.warn_of_what_parts_lack();
                is_whole = zip.symlinks.is_empty();
                for file in &zip.files {
                    writer.begin_file(file.info_in(&[]))?;
                    text =
                        add(text.then(zip.text_of(file).map_err(Failure::carried)?), &mut writer)?;
                }
            }
        }
        let archive_len = writer.finish()?.seen().len;
        Ok(Converted { text: text.seen(), archive_len, warnings, is_whole })
    }
}
