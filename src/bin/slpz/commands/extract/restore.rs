//! `extract --into`: restores appended files to a folder. The archive may come from anyone, so no name in it
//! is trusted.

use std::collections::HashSet;
use std::fs;
use std::io;
use std::path::{Component, Path, PathBuf};

use slpz::{Part, PartKind, Warning, host};

use super::copy;
use crate::archives::opening::OpenArchive;
use crate::args::Extract;
use crate::files;
use crate::files::access::Origin;
use crate::files::input::Input;
use crate::files::input_files::InputFiles;
use crate::files::output::Output;
use crate::report::failure::{self, Failure, Naming, Outcome};
use crate::report::progress::Progress;
use crate::spelling::escape::{name_of, readable};

/// Restores the `selected` part, or else the latest appended file of each name.
pub fn run(
    input: &Input,
    archive: &mut OpenArchive,
    selected: Option<Part>,
    folder: &Path,
    args: &Extract,
) -> Outcome {
    let (parts, all_named) = match selected {
        Some(part) if part.file().is_some() => (vec![part], Ok(())),
        Some(_) => {
            return Err(Failure::of(&input.name, "that part is not a file; write it with -o FILE"));
        }
        None => latest_files(input, archive)?,
    };
    fs::create_dir_all(folder).of(name_of(folder))?;
    let (input_files, mut done) = (InputFiles::of([&args.file]), 0);
    let total = parts.iter().map(Part::text_len).sum();
    let progress = Progress::start(&input.name, Some(total), args.progress.wish());
    let restored = failure::for_each(parts.iter().map(Ok), |part| {
        let Some(file) = part.file() else { return Ok(()) };
        let name = format!("{}: {}", input.name, readable(file.name()));
        let target = make_way(folder, file.name()).of(&name)?;
        if fs::symlink_metadata(&target).is_ok_and(|existing| input_files.include(&existing)) {
            return Err(Failure::of(name_of(&target), "it is the archive itself, and is kept"));
        }
        // `begin_file` replaces even a device or a symbolic link of that name, and never writes through it.
        let output = Output::begin_file(name_of(&target), &target, args.force)?;
        archive.select(Some(part)).of(&name)?;
        let report = |bytes| progress.meter().set(done + bytes);
        copy(&name, archive, 0..part.text_len(), &output, false, report)?;
        done += part.text_len();
        output.finish(Origin::Restored(file), false)
    });
    restored.and(all_named)
}

/// The latest part of each name, in the order of the archive. The outcome beside them is a failure if some
/// text has no name and so is not restored, which matters to a script that would remove the archive next.
fn latest_files(input: &Input, archive: &mut OpenArchive) -> Outcome<(Vec<Part>, Outcome)> {
    let mut parts = archive.parts().of(&input.name)?;
    let last_kind = parts.last().map(Part::kind);
    if !matches!(last_kind, Some(PartKind::Appended | PartKind::Unnamed)) {
        let cause = match last_kind {
            Some(PartKind::InTar) => {
                "it holds a tar and no appended files; use tar -I slpz -xf, or --part for one file"
            }
            _ => "it holds no appended files; use slpz -d for its text",
        };
        return Err(Failure::of(&input.name, cause));
    }
    let unnamed = parts.iter().zip(1..).filter(|(part, _)| part.kind() == PartKind::Unnamed);
    let is_damaged = archive.warnings().any(|warning| matches!(warning, Warning::Damaged(_)));
    let all_named = failure::for_each(unnamed.map(Ok), |(_, number)| {
        let cause = match is_damaged {
            true => format!("part {number} is lost, or has no name, and is left out"),
            false => format!(
                "part {number} has no name and is left out; write it with --part @{number} -o FILE"
            ),
        };
        Err(Failure::of(&input.name, cause))
    });
    let mut later = HashSet::new();
    parts.reverse();
    parts.retain(|part| later.insert(host::normalized(part.name())));
    parts.reverse();
    Ok((parts, all_named))
}

/// Creates the folders that lead to the stored `name` inside `folder`, and returns the file's path. Fails if
/// the name leads outside `folder` or through a symbolic link.
fn make_way(folder: &Path, name: &[u8]) -> io::Result<PathBuf> {
    let refuse = |cause: &str| Err(io::Error::other(cause.to_owned()));
    let Some(relative) = files::path_of(name).filter(|_| !name.contains(&0)) else {
        return refuse("this system cannot have a file of that name");
    };
    let components =
        Vec::from_iter(relative.components().filter(|&component| component != Component::CurDir));
    let Some((last, folders)) = components
        .split_last()
        .filter(|_| components.iter().all(|component| matches!(component, Component::Normal(_))))
    else {
        return refuse("the name leads outside the folder, so the file is left out");
    };
    let mut path = folder.to_owned();
    for component in folders {
        path.push(component);
        match fs::create_dir(&path) {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => return Err(error),
            _ if !fs::symlink_metadata(&path)?.is_dir() => {
                return refuse(&format!(
                    "{} is a symbolic link or a file, and no folder",
                    name_of(&path)
                ));
            }
            _ => {}
        }
    }
    Ok(path.join(last))
}
