//! Defines [`Options`], the settings with which a caller tells a [`Writer`](crate::Writer) how to compress:
//! the level, the handling of FASTA and of numbers, the directory, parity, the limits on threads and memory, and a callback for
//! progress.

use std::fmt;
use std::sync::Arc;

use crate::compress::repair::Effort;
use crate::error::{Error, Result};
use crate::runtime::Resources;
use crate::store::protection::Protection;

/// Settings for compression. Within one release, the same text and settings give the same archive
/// on any CPU and any number of threads.
///
/// ```
/// let options = slpz::Options::new().level(9).fasta_layout(false);
/// let archive = slpz::compress_with(b"some text", &options)?;
/// # Ok::<(), slpz::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(super) level: u32,
    pub(super) fasta_layout: bool,
    numbers: bool,
    /// Whether a directory is to be written, or `None` to write one where it pays.
    pub(super) directory: Option<bool>,
    /// The percentage of parity, or `None` to keep that of an archive that is appended to or repacked.
    pub(crate) parity: Option<f64>,
    pub(crate) resources: Resources,
    progress: Option<Arc<dyn Fn(u64) + Send + Sync>>,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            level: Options::DEFAULT_LEVEL,
            fasta_layout: true,
            numbers: true,
            directory: None,
            parity: None,
            resources: Resources::new(),
            progress: None,
        }
    }
}

impl Options {
    /// The compression level that is used unless [`Options::level`] sets another.
    pub const DEFAULT_LEVEL: u32 = 5;

    pub(super) const LAST_LEVEL: u32 = 9;

    /// The default level and resources, with wrapped FASTA detected.
    pub fn new() -> Self {
        Options::default()
    }

    /// Sets the compression level, from 1, the quickest to write, to 9, the smallest. Any other level makes
    /// compression fail with [`InvalidInput`](crate::ErrorKind::InvalidInput).
    pub fn level(self, level: u32) -> Self {
        Options { level, ..self }
    }

    /// Sets whether text that looks like wrapped FASTA has its headers and line breaks kept beside the
    /// grammar, as a layout. The default is `true`. A layout makes the archive much smaller, but questions
    /// about the text's bytes must then stream the text.
    pub fn fasta_layout(self, fasta_layout: bool) -> Self {
        Options { fasta_layout, ..self }
    }

    /// Sets whether time stamps, counters and the like are lifted out of the text into columns of differences,
    /// where a trial shows that it pays. The default is `true`, which takes effect from the default level up. That
    /// makes a log much smaller, but slpz 1.1 cannot read it.
    pub fn numbers(self, numbers: bool) -> Self {
        Options { numbers, ..self }
    }

    pub(super) fn lifts_numbers(&self) -> bool {
        self.numbers && self.level >= Options::DEFAULT_LEVEL
    }

    /// Sets whether the archive gets a directory, which makes one file of a large archive quick to find, and an
    /// append quick to make. slpz 1.1 cannot read an archive with a directory. Unless this is called, one is
    /// written where it pays: for a tar, appended files or many frames, once the archive has a few megabytes.
    pub fn directory(self, directory: bool) -> Self {
        Options { directory: Some(directory), ..self }
    }

    /// Adds `percent` of Reed–Solomon parity, as [`protect`](crate::protect) does; 0 adds none. Unless this is
    /// called, a new archive gets none, and appending and repacking keep the rate that an archive has. slpz 1.1
    /// cannot read an archive with parity.
    ///
    /// An [`Appender`](crate::Appender) with this option also covers the archive's earlier bytes, if they lack
    /// such parity. The bytes to cover wait in a temporary file if they are many. A percentage other than 0 or
    /// 0.1 to 100 makes compression fail with [`InvalidInput`](crate::ErrorKind::InvalidInput).
    pub fn parity(self, percent: f64) -> Self {
        Options { parity: Some(percent), ..self }
    }

    /// These options, with the rate of `protection` unless they have one of their own.
    pub(crate) fn keeping(&self, protection: Option<Protection>) -> Options {
        let parity = self.parity.or(protection.map(|protection| protection.percent()));
        Options { parity, ..self.clone() }
    }

    /// Sets the limits on threads and memory.
    pub fn resources(self, resources: Resources) -> Self {
        Options { resources, ..self }
    }

    /// Sets a callback for progress. `report` is called, from any thread, with an estimate of how many bytes
    /// of text have been compressed so far. Most of the work on a frame comes after its text has been given
    /// to the writer, so counting the bytes given would say little.
    pub fn on_progress(self, report: impl Fn(u64) + Send + Sync + 'static) -> Self {
        Options { progress: Some(Arc::new(report)), ..self }
    }

    pub(super) fn report(&self, bytes: u64) {
        self.progress.iter().for_each(|report| report(bytes));
    }

    pub(super) fn effort(&self) -> Result<Effort> {
        Effort::of_level(self.level)
            .ok_or_else(|| Error::invalid_input("the level must be from 1 to 9"))
    }

    /// The zstd level at which a FASTA layout is compressed. A high level is affordable, because the layout
    /// is mostly headers and is small beside the sequence.
    pub(super) fn layout_zstd_level(&self) -> i32 {
        2 * self.level as i32 + 1
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("level", &self.level)
            .field("fasta_layout", &self.fasta_layout)
            .field("numbers", &self.numbers)
            .field("directory", &self.directory)
            .field("parity", &self.parity)
            .field("resources", &self.resources)
            .finish_non_exhaustive()
    }
}
