//! The `protect` command, which adds parity to archives.

use std::path::Path;

use slpz::Coverage;

use crate::args::Protect;
use crate::files::input::Input;
use crate::files::is_dash;
use crate::files::lock::open_locked;
use crate::report::failure::{self, Naming, Outcome, misuse, say};
use crate::report::progress::Progress;
use crate::show::damage::about_parity;
use crate::spelling::escape::name_of;
use crate::spelling::numbers::size;

pub fn run(args: &Protect) -> Outcome {
    if args.parity == 0.0 {
        return misuse("--parity must be over 0; to take parity out, use slpz repack --parity 0");
    } else if args.archives.iter().any(|path| is_dash(path)) {
        return misuse("the archive must be a file; in a pipe, use slpz compress --parity 5%");
    }
    failure::for_each(args.archives.iter().map(Ok), |path| protect(path, args))
}

fn protect(path: &Path, args: &Protect) -> Outcome {
    let (name, resources) = (name_of(path), args.limits.resources());
    let input = Input::of(open_locked(path, &name).of(&name)?, name.clone(), None)?;
    let progress = Progress::start(&name, None, args.verbosity.progress());
    let coverage = if args.whole { Coverage::Whole } else { Coverage::Missing };
    let added = slpz::protect(input.file.try_clone().of(&name)?, args.parity, coverage, &resources)
        .of(&name)?;
    drop(progress);
    std::io::Seek::rewind(&mut &input.file).of(&name)?;
    let archive = slpz::Archive::with_resources(&input.file, &resources).of(&name)?;
    let Some(protection) = archive.protection() else { return Ok(()) };
    if protection.set_count() > 1 {
        failure::warn(
            &name,
            format_args!("{}; --whole adds one set over all", about_parity(&protection)),
        );
    } else if args.verbosity.reports() {
        let done = if added == 0 {
            "nothing is added".to_owned()
        } else {
            format!("added {}", size(added))
        };
        say(format_args!("{name}: {done}; {}", about_parity(&protection)));
    }
    Ok(())
}
