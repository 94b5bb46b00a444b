//! Compresses and decompresses a text as a stream, from its start to its end.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use slpz::{Appender, FileInfo, Options};

use crate::archive::{Noticed, noticed};
use crate::calls::{detached, invalid};
use crate::host::open_locked;
use crate::settings::Limits;
use crate::transfer::{ArchiveBytes, Input, Sink, ViewReader, copy_of, filled};

/// Returns the whole text of the archive in `stored`, and the warnings. `stored` must have a known size,
/// because it is read twice.
#[pyfunction]
pub fn decompress<'py>(
    py: Python<'py>,
    stored: ArchiveBytes,
    limits: &Limits,
) -> PyResult<(Bound<'py, PyBytes>, Vec<Noticed>)> {
    let (headers, resources) = (stored.clone_ref(py).ranged(), limits.resources());
    let input = stored.buffered();
    let archive = detached(py, || slpz::Archive::with_resources(headers, &resources))?;
    let text = filled(py, archive.text_len(), |out| {
        slpz::Reader::with_resources(input, &resources)?.read_ahead(true).copy_to(out).map(drop)
    })?;
    Ok((text, noticed(archive.warnings())))
}

/// Decompresses an archive from start to end. A reader must not be used again after it has raised an
/// exception.
#[pyclass]
pub struct Reader(slpz::Reader<BufReader<Input>>);

#[pymethods]
impl Reader {
    #[new]
    fn new(py: Python<'_>, stored: ArchiveBytes, limits: &Limits) -> PyResult<Reader> {
        detached(py, || slpz::Reader::with_resources(stored.buffered(), &limits.resources()))
            .map(Reader)
    }

    /// Returns up to `most` bytes of the text. Unless `most` is 0, an empty result means that the text has
    /// ended.
    fn read<'py>(&mut self, py: Python<'py>, most: usize) -> PyResult<Bound<'py, PyBytes>> {
        let reader = &mut self.0;
        let text = detached(py, move || {
            let reader = reader;
            Ok(reader.fill_buf()?)
        })?;
        let text = copy_of(py, &text[..most.min(text.len())])?;
        self.0.consume(text.as_bytes().len());
        Ok(text)
    }

    fn warnings(&self) -> Vec<Noticed> {
        noticed(self.0.warnings())
    }
}

enum Output {
    Stream(Box<slpz::Writer<Sink>>),
    Appender(Box<Appender>),
}

/// Writes one member, to a Python function or at the end of an archive's file.
#[pyclass]
pub struct Writer {
    /// `None` once the member is finished, or a call has failed.
    output: Option<Output>,
    /// The process that made the writer. A child of `fork` must not write with it.
    process_id: u32,
}

/// A file's name, its mode, and its modification time in seconds after 1970.
type Named<'a> = (&'a [u8], u32, f64);

impl Writer {
    fn start(
        py: Python<'_>,
        level: u32,
        limits: &Limits,
        open: impl FnOnce(&Options) -> slpz::Result<Output> + Send,
    ) -> PyResult<Writer> {
        let options = Options::new().level(level).resources(limits.resources());
        Ok(Writer {
            output: Some(detached(py, || open(&options))?),
            process_id: std::process::id(),
        })
    }

    fn take(&mut self, py: Python<'_>) -> PyResult<Output> {
        if self.process_id != std::process::id() {
            return Err(invalid(
                py,
                "only the process that opened an archive for writing can write to it",
            ));
        }
        self.output.take().ok_or_else(|| invalid(py, "the archive is finished, or has failed"))
    }
}

#[pymethods]
impl Writer {
    #[new]
    fn new(py: Python<'_>, write: Py<PyAny>, level: u32, limits: &Limits) -> PyResult<Writer> {
        Writer::start(py, level, limits, |options| {
            Ok(Output::Stream(Box::new(slpz::Writer::with_options(Sink(write), options)?)))
        })
    }

    #[staticmethod]
    fn appending(py: Python<'_>, path: PathBuf, level: u32, limits: &Limits) -> PyResult<Writer> {
        Writer::start(py, level, limits, |options| {
            Ok(Output::Appender(Box::new(Appender::open(open_locked(&path)?, options)?)))
        })
    }

    fn begin_file(&mut self, py: Python<'_>, file: Named<'_>) -> PyResult<()> {
        let ((name, mode, seconds), epoch) = (file, SystemTime::UNIX_EPOCH);
        let since = Duration::try_from_secs_f64(seconds.abs()).unwrap_or_default();
        let time = if seconds < 0.0 { epoch.checked_sub(since) } else { epoch.checked_add(since) };
        let file = FileInfo::new(name).with_mode(mode).with_modified(time.unwrap_or(epoch));
        let mut output = self.take(py)?;
        self.output = Some(detached(py, || {
            match &mut output {
                Output::Stream(writer) => writer.begin_file(file),
                Output::Appender(appender) => appender.writer().begin_file(file),
            }
            .map(|()| output)
        })?);
        Ok(())
    }

    fn write(&mut self, py: Python<'_>, text: &Bound<'_, PyAny>) -> PyResult<()> {
        let (mut output, text) = (self.take(py)?, ViewReader::of(text)?);
        self.output = Some(detached(py, || {
            match &mut output {
                Output::Stream(writer) => writer.copy_from(text),
                Output::Appender(appender) => appender.writer().copy_from(text),
            }
            .map(|_| output)
        })?);
        Ok(())
    }

    /// Makes all text so far a whole archive. Writing can then go on.
    fn checkpoint(&mut self, py: Python<'_>) -> PyResult<()> {
        let mut output = self.take(py)?;
        self.output = Some(detached(py, || {
            match &mut output {
                Output::Stream(writer) => writer.checkpoint(),
                Output::Appender(appender) => appender.commit().map(drop),
            }
            .map(|()| output)
        })?);
        Ok(())
    }

    fn warnings(&mut self) -> Vec<Noticed> {
        match &mut self.output {
            Some(Output::Stream(writer)) => noticed(writer.warnings()),
            Some(Output::Appender(appender)) => noticed(appender.writer().warnings()),
            None => Vec::new(),
        }
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<()> {
        let output = self.take(py)?;
        detached(py, || match output {
            Output::Stream(writer) => writer.finish().map(drop),
            Output::Appender(appender) => appender.finish().map(drop),
        })
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        // Dropping an appender in a child of `fork` would undo the parent's append and release the parent's
        // lock, so the child leaks it.
        if self.process_id != std::process::id() {
            std::mem::forget(self.output.take());
        }
    }
}

/// Holds the text of a live stream until it is due to be flushed.
#[pyclass(frozen)]
pub struct FlushQueue(slpz::FlushQueue);

#[pymethods]
impl FlushQueue {
    #[new]
    fn new(seconds: f64) -> FlushQueue {
        FlushQueue(slpz::FlushQueue::new(
            Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX),
        ))
    }

    /// Returns false if the queue is closed before it has taken all of `text`.
    fn push(&self, py: Python<'_>, text: &[u8]) -> PyResult<bool> {
        detached(py, || Ok(self.0.push(text)))
    }

    /// Waits until some text is due. `None` once the queue is closed and empty.
    fn next_batch<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyBytes>>> {
        detached(py, || self.0.next_batch(|| false))?.map(|text| copy_of(py, &text)).transpose()
    }

    fn close(&self) {
        self.0.close();
    }
}
