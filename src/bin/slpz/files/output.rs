//! Where a command writes. A regular file appears whole, by a rename, or not at all.

use std::fs::{self, File, FileTimes, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::sources::Sources;
use super::{TEMPORARY_NAME, is_dash, platform};
use crate::escape::name_of;
use crate::failure::{Failure, Naming, Outcome};
use crate::signals;

pub struct Output {
    pub name: String,
    file: File,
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

/// Whether `path` is a name such as `/dev/stdout` for a file that is already open. The file behind
/// it may be regular, but renaming over the name would break it for every program.
fn is_descriptor(path: &Path) -> bool {
    let folder = folder_of(path).canonicalize().unwrap_or_default();
    folder == Path::new("/dev/fd")
        || (path.is_symlink() && (folder == Path::new("/dev") || folder.starts_with("/proc")))
}

impl Output {
    /// Opens `path`, which must be none of `sources`, and may exist only if `force`.
    pub fn open(path: &Path, force: bool, sources: &Sources) -> Outcome<Output> {
        let name = if is_dash(path) { "standard output".to_owned() } else { name_of(path) };
        let standard =
            is_dash(path).then(|| platform::as_file(io::stdout())).transpose().of(&name)?;
        let existing = standard.as_ref().map_or_else(|| fs::metadata(path), File::metadata).ok();
        if existing.as_ref().is_some_and(|existing| sources.include(existing)) {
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
                File::options().write(true).append(other.is_file()).open(path).of(&name)?
            }
            _ => return Output::begin_file(name, path, force),
        };
        Ok(Output { name, file, pending: None })
    }

    fn begin_file(name: String, target: &Path, may_replace: bool) -> Outcome<Output> {
        match fs::symlink_metadata(target) {
            Ok(_) if !may_replace => return Err(already_exists(&name)),
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(Failure::of_io(name, &error));
            }
            _ => {}
        }
        let folder = folder_of(target);
        signals::watch().of(&name)?;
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
        unfinished.push(temporary.to_path_buf());
        let pending =
            Pending { temporary: Some(temporary), target: target.to_owned(), may_replace };
        Ok(Output { name, file, pending: Some(pending) })
    }

    pub fn is_terminal(&self) -> bool {
        self.file.is_terminal()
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

    /// The file, if it is a regular one that can be read back.
    pub fn regular_file(&self) -> Option<&File> {
        self.pending.as_ref().map(|_| &self.file)
    }

    /// Gives a regular file its name, and the mode, owner and times of `source` or else those of a
    /// new file. If `durable`, all that is on disk when this returns.
    pub fn finish(mut self, source: Option<&Metadata>, durable: bool) -> Outcome {
        let Some(pending) = &mut self.pending else { return Ok(()) };
        let folder = folder_of(&pending.target);
        // A file system without modes or times is no reason to throw the output away.
        let permissions = match source {
            Some(source) => Some(platform::adopt_owner(&self.file, source)),
            None => {
                let _no_signals = signals::unfinished();
                platform::new_file_permissions(folder).unwrap_or(None)
            }
        };
        _ = permissions.map(|permissions| self.file.set_permissions(permissions));
        if let Some((Ok(accessed), Ok(modified))) =
            source.map(|source| (source.accessed(), source.modified()))
        {
            _ = self.file.set_times(FileTimes::new().set_accessed(accessed).set_modified(modified));
        }
        // Otherwise a crash soon after could leave an empty file where the old one was.
        if durable || (pending.may_replace && pending.target.exists()) {
            self.file.sync_all().of(&self.name)?;
        }
        match pending.rename() {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                Err(already_exists(&self.name))
            }
            Ok(()) if durable => platform::sync_folder(folder_of(&pending.target)).of(&self.name),
            renamed => renamed.of(&self.name),
        }
    }
}

impl Pending {
    fn rename(&mut self) -> io::Result<()> {
        let mut unfinished = signals::unfinished();
        let Some(temporary) = self.temporary.take() else { return Ok(()) };
        unfinished.retain(|path| *path != *temporary);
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
            unfinished.retain(|path| *path != *temporary);
        }
    }
}

impl Write for &Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (&self.file).write(bytes).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted => error,
            _ => Failure::of_io(&self.name, &error).carried(),
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Lets `print` write to standard output through a buffer.
pub fn print(sources: &Sources, print: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    let output = Output::open(Path::new("-"), false, sources)?;
    let mut buffered = io::BufWriter::with_capacity(1 << 16, &output);
    print(&mut buffered).and_then(|()| buffered.flush()).of(&output.name)
}
