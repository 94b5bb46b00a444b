//! The `repack` command, which compresses an archive anew and replaces it once the result is verified.

use std::fs::File;
use std::io::{BufReader, Seek};
use std::path::Path;
use std::time::Instant;

use slpz::{Archive, Part, Resources};

use crate::archives::opening::Reach;
use crate::args::Repack;
use crate::files;
use crate::files::access::Origin;
use crate::files::input::Input;
use crate::files::lock::open_locked;
use crate::files::output::Output;
use crate::files::witness::{self, Seen, Witness};
use crate::report::failure::{self, Failure, Naming, Outcome, say};
use crate::report::progress::Progress;
use crate::spelling::escape::name_of;
use crate::spelling::numbers::{percent, size};

pub fn run(args: &Repack) -> Outcome {
    let resources = args.limits.resources();
    failure::for_each(args.archives.iter().map(Ok), |path| repack(path, &resources, args))
}

fn repack(path: &Path, resources: &Resources, args: &Repack) -> Outcome {
    let (started, name) = (Instant::now(), name_of(path));
    // Resolve symbolic links, so that the rename replaces the archive itself and not a symbolic link to it.
    let path = path.canonicalize().of(&name)?;
    let input = Input::of(open_locked(&path, &name).of(&name)?, name.clone(), Some(path.clone()))?;
    let (mut archive, output) = (
        input.archive(Reach::WholeText, resources)?,
        Output::begin_file(name.clone(), &path, true)?,
    );
    let progress = Progress::start(&name, Some(archive.text_len()), args.verbosity.progress());
    let options = args.encoding.options(resources.clone(), progress.meter());
    let packed = archive.repack(Witness::new(&output), &options).of(&name)?.seen().len;
    drop(archive);

    let old = contents_of(&input.file, resources).of(&name)?;
    if output.regular_file().and_then(|file| contents_of(file, resources).ok()) != Some(old) {
        return Err(Failure::of(
            name,
            "the new archive does not read back as the old one; that is kept",
        ));
    }
    drop(progress);
    output.finish(Origin::SameAs(&input), true)?;
    if files::has_other_names(&input.metadata) {
        failure::warn(&name, "its other hard links keep the old archive");
    }
    if args.verbosity.reports() {
        let (before, seconds) = (input.metadata.len(), started.elapsed().as_secs_f64());
        say(format_args!(
            "{name}: {} -> {} ({}), {seconds:.2} s",
            size(before),
            size(packed),
            percent(packed, before)
        ));
    }
    Ok(())
}

/// The length and hash of an archive's text, and its parts if it has appended files. Any other parts follow
/// from the text, so they need no comparing.
fn contents_of(mut file: &File, resources: &Resources) -> slpz::Result<(Seen, Vec<Part>)> {
    let text = witness::read_back(file, true, resources)?;
    file.rewind()?;
    let mut archive = Archive::with_resources(BufReader::new(file), resources)?;
    Ok((text, if archive.has_appended_files() { archive.parts()? } else { Vec::new() }))
}
