//! The `test` command, which verifies archives without writing their text.

use std::io::BufReader;
use std::path::Path;

use slpz::Reader;

use crate::args::Test;
use crate::files::input::Input;
use crate::files::operands::{self, Folders};
use crate::files::witness::Witness;
use crate::report::failure::{self, Naming, Outcome, say};
use crate::report::progress::Progress;
use crate::spelling::numbers::size;

pub fn run(args: &Test) -> Outcome {
    let resources = args.limits.resources();
    let is_archive = |path: &Path| args.naming.suffix.ends(path);
    let paths = operands::gather(&args.files, Folders::searched_if(args.recursive), is_archive);
    failure::for_each(paths, |path| {
        let input = Input::open_packed(&path, args.force)?;
        if args.rm {
            failure::warn(&input.name, "kept despite --rm, as a test writes nothing to replace it");
        }
        let progress = Progress::start(&input.name, input.len(), args.verbosity.progress());
        let archive = BufReader::new(Witness::new(&input).shown_on(progress.meter()));
        let mut reader =
            Reader::with_resources(archive, &resources).of(&input.name)?.read_ahead(true);
        let text_len = reader.verify();
        drop(progress);
        let text_len = text_len.of(&input.name)?;
        reader.warnings().for_each(|warning| failure::warn(&input.name, warning));
        if args.verbosity.reports() {
            say(format_args!("{}: OK, {} of text", input.name, size(text_len)));
        }
        Ok(())
    })
}
