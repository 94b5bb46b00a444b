//! Compresses a live stream, for `compress` and `append` with `--flush-timeout`.

use std::io::{self, BufWriter, Read, Write};
use std::time::Duration;

use slpz::{Appender, ErrorKind, FlushQueue, Options, Writer};

use crate::files::access::Origin;
use crate::files::input::Input;
use crate::files::lock::open_locked;
use crate::files::output::Output;
use crate::files::witness::Witness;
use crate::report::failure::{Naming, Outcome};
use crate::system::signals;

/// The bytes of text that a live stream has had, and the bytes of archive that they have become.
#[derive(Default)]
pub struct Poured {
    pub text_len: u64,
    pub archive_len: u64,
}

/// An input that the thread which reads it owns.
struct Owned(Input);

impl Read for Owned {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        (&self.0).read(bytes)
    }
}

/// Passes `input` to `flush` in batches, each in time to be on disk within `timeout`, and returns its length. The
/// first batch is empty. A signal ends the program only once all that has been read is flushed.
fn pour(input: &Input, timeout: Duration, mut flush: impl FnMut(&[u8]) -> Outcome) -> Outcome<u64> {
    let (queue, mut len) = (FlushQueue::new(timeout), 0);
    let own = Input::of(input.file.try_clone().of(&input.name)?, input.name.clone(), None)?;
    let _postponed = signals::postpone();
    flush(&[])?;
    queue.fill_from(Owned(own)).of(&input.name)?;
    while let Some(text) = queue.next_batch(signals::has_arrived).of(&input.name)? {
        flush(&text)?;
        len += text.len() as u64;
    }
    Ok(len)
}

/// Appends `input` to the archive called `name`, and commits it again and again.
pub fn append(
    input: &Input,
    timeout: Duration,
    appender: &mut Appender,
    name: &str,
) -> Outcome<Poured> {
    let mut archive_len = 0;
    let text_len = pour(input, timeout, |text| {
        appender.writer().write_all(text).of(name)?;
        appender.commit().map(|len| archive_len += len).of(name)
    })?;
    Ok(Poured { text_len, archive_len })
}

/// Compresses `input` to `output`. A file gets its name at once and is appended to, so that it is a whole archive
/// at every moment. Anything else gets each flush in one write.
pub fn compress(
    input: &Input,
    timeout: Duration,
    output: Output,
    options: &Options,
) -> Outcome<Poured> {
    let name = &output.name.clone();
    if let Some(file) = output.regular_file() {
        let mut appender = Appender::open(file.try_clone().of(name)?, options).of(name)?;
        output.finish(Origin::MadeFrom(std::slice::from_ref(input)), true)?;
        return append(input, timeout, &mut appender, name);
    }
    let reopened = output.path_to_reopen().and_then(|path| open_locked(&path, name).ok());
    let poured = match reopened.map(|file| Appender::open(file, options)) {
        Some(Ok(mut appender)) => append(input, timeout, &mut appender, name)
            .and_then(|poured| output.seek_to_end().map(|()| poured))?,
        Some(Err(error)) if error.kind() != ErrorKind::NotAnArchive => return Err(error).of(name),
        _ => write_in_members(input, timeout, &output, options)?,
    };
    output.finish(Origin::MadeFrom(&[]), false).map(|()| poured)
}

fn write_in_members(
    input: &Input,
    timeout: Duration,
    output: &Output,
    options: &Options,
) -> Outcome<Poured> {
    const BUFFER_BYTES: usize = 4 << 20;
    let (out, name) = (Witness::new(BufWriter::with_capacity(BUFFER_BYTES, output)), &output.name);
    let mut writer = Writer::with_options(out, options).of(name)?;
    let text_len = pour(input, timeout, |text| {
        writer.write_all(text).of(name)?;
        writer.checkpoint().of(name).and_then(|()| output.sync())
    })?;
    Ok(Poured { text_len, archive_len: writer.finish().of(name)?.seen().len })
}
