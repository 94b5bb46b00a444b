//! Compresses one input.

use std::io::{Read, Write};

use slpz::{Resources, Warning, Writer};

use crate::args::Packing;
use crate::files::input::Input;
use crate::files::unpack;
use crate::files::witness::{Seen, Witness};
use crate::progress::{Meter, Progress};

#[derive(Clone)]
pub struct Compressor {
    pub packing: Packing,
    pub resources: Resources,
    pub memory: u64,
}

/// What became of one input, in either direction.
pub struct Converted {
    pub text: Seen,
    pub archive_len: u64,
    pub warnings: Vec<Warning>,
}

impl Compressor {
    /// Compresses up to `most_bytes` of `input`. The text gets a hash if it `hashes`.
    pub fn run(
        &self,
        input: &Input,
        most_bytes: u64,
        out: impl Write,
        hashes: bool,
        wish: Option<bool>,
    ) -> slpz::Result<Converted> {
        let progress = Progress::start(&input.name, input.len(), wish);
        // Without the text's length, the bytes read say more than the bytes finished.
        let (read, finished) = if input.len().is_some() && !self.packing.unpack {
            (Meter::default(), progress.meter())
        } else {
            (progress.meter(), Meter::default())
        };
        let options = self
            .packing
            .encoding
            .options()
            .resources(self.resources.clone())
            .on_progress(move |bytes| finished.set(bytes));
        let bytes = Witness::new(input.take(most_bytes), false, read);
        let text = match self.packing.unpack {
            true => unpack::text_of(bytes, &input.name, self.memory)?,
            false => Box::new(bytes),
        };
        let mut text = Witness::new(text, hashes, Meter::default());
        let mut writer =
            Writer::with_options(Witness::new(out, false, Meter::default()), &options)?;
        writer.copy_from(&mut text)?;
        // Compressing an archive again takes -f or a pipe, so it is no slip.
        let warnings =
            writer.warnings().filter(|warning| *warning != Warning::Compressed("slpz")).collect();
        Ok(Converted { archive_len: writer.finish()?.seen().len, text: text.seen(), warnings })
    }
}
