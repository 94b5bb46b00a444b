//! Where a command writes. A regular file appears whole, by a rename, or not at all.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::access::{self, Origin};
use super::input_files::InputFiles;
use super::platform;
use super::{TEMPORARY_NAME, is_dash};
use crate::report::failure::{Failure, Naming, Outcome, blamed_on};
use crate::spelling::escape::name_of;
use crate::system::descriptors::{self, Wanted};
use crate::system::signals;

pub struct Output {
    pub name: String,
    file: File,
    /// The rename that will complete a regular file. `None` if the output is written in place, as a pipe is.
    pending: Option<Pending>,
}

/// A private temporary file that is to take the name `target`.
struct Pending {
    temporary: Option<TempPath>,
    target: PathBuf,
    may_replace: bool,
}

fn already_exists(name: &str) -> Failure {
    Failure::of(name, "it already exists; use -f to replace it")
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether `path` is a name such as `/dev/stdout` for a file that is already open. The file behind the name
/// may be regular, but renaming over the name would break it for every program.
fn is_descriptor(path: &Path) -> bool {
    let folder = folder_of(path).canonicalize().unwrap_or_default();
    folder == Path::new("/dev/fd")
        || (path.is_symlink() && (folder == Path::new("/dev") || folder.starts_with("/proc")))
}

impl Output {
    /// Opens `path` for writing, or standard output for `-`. Fails if the output is one of the `input_files`.
    /// An existing regular file or disk is replaced only if `force` is set.
    pub fn open(path: &Path, force: bool, input_files: &InputFiles) -> Outcome<Output> {
        let name = if is_dash(path) { "standard output".to_owned() } else { name_of(path) };
        let standard =
            is_dash(path).then(|| descriptors::as_file(io::stdout())).transpose().of(&name)?;
        let existing = standard.as_ref().map_or_else(|| fs::metadata(path), File::metadata).ok();
        if existing.as_ref().is_some_and(|existing| input_files.include(existing)) {
            return Err(Failure::of(name, "it is also an input; write elsewhere"));
        }
        let file = match (standard, existing) {
            (Some(file), _) => file,
            (_, Some(folder)) if folder.is_dir() => {
                return Err(Failure::of(name, "it is a folder; name a file"));
            }
            (_, Some(disk)) if platform::is_disk(&disk) && !force => {
                return Err(already_exists(&name));
            }
            (_, Some(other)) if !other.is_file() || is_descriptor(path) => {
                if path == Path::new("/dev/stdout") {
                    descriptors::as_file(io::stdout()).of(&name)?;
                }
                File::options().write(true).append(other.is_file()).open(path).of(&name)?
            }
            _ => return Output::begin_file(name, path, force),
        };
        Ok(Output { name, file, pending: None })
    }

    /// Starts a temporary file that [`Output::finish`] will rename to `target`. If anything has that name
    /// already, even a device or a symbolic link, it is replaced if `may_replace` is set and is an error
    /// otherwise.
    pub fn begin_file(name: String, target: &Path, may_replace: bool) -> Outcome<Output> {
        match fs::symlink_metadata(target) {
            Ok(_) if !may_replace => return Err(already_exists(&name)),
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(Failure::of_io(name, &error));
            }
            _ => {}
        }
        let folder = folder_of(target);
        let mut unfinished = signals::unfinished();
        // tempfile's message would name the temporary file, which means nothing to the user.
        let created = tempfile::Builder::new()
            .prefix(TEMPORARY_NAME[0])
            .suffix(TEMPORARY_NAME[1])
            .tempfile_in(folder);
        let created = created.map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => io::Error::other("there is no such folder"),
            kind => kind.into(),
        });
        let (file, temporary) = created
            .of(format_args!("{name}: cannot create a file in {}", name_of(folder)))?
            .into_parts();
        unfinished.add(&temporary);
        let pending =
            Pending { temporary: Some(temporary), target: target.to_owned(), may_replace };
        Ok(Output { name, file, pending: Some(pending) })
    }

    pub fn is_among(&self, input_files: &InputFiles) -> bool {
        self.file.metadata().is_ok_and(|own| input_files.include(&own))
    }

    pub fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    /// Whether to show progress while writing to this output. The user's `wish` decides if there is one.
    /// Otherwise the result is `Some(false)` for a terminal, whose output a bar would garble, and `None` for
    /// anything else.
    pub fn progress_wish(&self, wish: Option<bool>) -> Option<bool> {
        wish.or(self.is_terminal().then_some(false))
    }

    /// Refuses to fill a terminal with an archive's bytes, unless `force` says so.
    pub fn for_archive(self, force: bool) -> Outcome<Output> {
        if self.is_terminal() && !force {
            return Err(Failure::of(
                self.name,
                "an archive is not written to a terminal; redirect it, or use -f (see --help)",
            ));
        }
        Ok(self)
    }

    /// The temporary file that is being written, which can be read back. `None` if the output is written in
    /// place, as standard output or a device is.
    pub fn regular_file(&self) -> Option<&File> {
        self.pending.as_ref().map(|_| &self.file)
    }

    /// The file and its length in bytes, if holes (runs of zeros that take no disk space) can be left in it
    /// by seeking past its end. The file must be regular, positioned at its end, and not in append mode.
    pub fn growing_file(&self) -> Option<(&File, u64)> {
        let mut file = &self.file;
        let len = file.metadata().ok()?.len();
        let may_seek = descriptors::is_regular(file) && !descriptors::appends(file);
        (may_seek && file.stream_position().ok()? == len).then_some((file, len))
    }

    /// A path by which a regular file that is written in place, at its end, can be opened again for reading too.
    pub fn path_to_reopen(&self) -> Option<PathBuf> {
        let is_at_end = self.growing_file().is_some()
            || (descriptors::is_regular(&self.file) && descriptors::appends(&self.file));
        descriptors::path_of(&self.file).filter(|_| is_at_end)
    }

    /// Moves past what has been written to the file through another handle, for the next program that writes to it.
    pub fn seek_to_end(&self) -> Outcome {
        (&self.file).seek(io::SeekFrom::End(0)).map(drop).of(&self.name)
    }

    /// Waits until all that has been written is on disk, if the output is a regular file.
    pub fn sync(&self) -> Outcome {
        if descriptors::is_regular(&self.file) {
            self.file.sync_data().of(&self.name)
        } else {
            Ok(())
        }
    }

    /// Closes the output. A regular file gets its permissions from `origin`, which says what it was made
    /// from, and then its final name. If `durable` is set, the file's content and name are both on disk when
    /// this returns.
    pub fn finish(self, origin: Origin<'_>, durable: bool) -> Outcome {
        let Output { name, file, pending } = self;
        let Some(mut pending) = pending else { return descriptors::close(file).of(&name) };
        access::grant(&file, folder_of(&pending.target), origin);
        // Sync before replacing a file, or a crash soon after the rename could leave an empty file in its
        // place.
        if durable || (pending.may_replace && pending.target.exists()) {
            file.sync_all().of(&name)?;
        }
        let on_its_disk = durable.then(|| file.try_clone()).transpose().of(&name)?;
        descriptors::close(file).of(&name)?;
        match (pending.rename(), on_its_disk) {
            (Err(error), _) if error.kind() == io::ErrorKind::AlreadyExists => Err(already_exists(&name)),
            (Ok(()), Some(file)) => platform::sync_folder(folder_of(&pending.target), &file)
                .of(format_args!("{name}: it is written, but its folder cannot be synced to disk, so any separate input is kept")),
            (renamed, _) => renamed.of(&name),
        }
    }
}

impl Pending {
    fn rename(&mut self) -> io::Result<()> {
        let mut unfinished = signals::unfinished();
        let Some(temporary) = self.temporary.take() else { return Ok(()) };
        unfinished.remove(&temporary);
        // A file may have taken the name since it was checked, so the rename itself must refuse.
        let renamed = if self.may_replace {
            temporary.persist(&self.target)
        } else {
            temporary.persist_noclobber(&self.target)
        };
        renamed.map_err(|failed| failed.error)
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        let mut unfinished = signals::unfinished();
        if let Some(temporary) = self.temporary.take() {
            unfinished.remove(&temporary);
        }
    }
}

impl Write for &Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        descriptors::retry_when_ready(&self.file, Wanted::Write, || (&self.file).write(bytes))
            .map_err(|error| blamed_on(&self.name, error))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Lets `print` write to standard output through a buffer.
pub fn print(
    input_files: &InputFiles,
    print: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Outcome {
    let output = Output::open(Path::new("-"), false, input_files)?;
    let mut buffered = io::BufWriter::with_capacity(1 << 16, &output);
    print(&mut buffered).and_then(|()| buffered.flush()).of(&output.name)?;
    drop(buffered);
    output.finish(Origin::MadeFrom(&[]), false)
}
