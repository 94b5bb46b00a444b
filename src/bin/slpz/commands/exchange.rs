//! The `import` and `export` commands, which convert between archives and other formats for grammars.

use std::path::{Path, PathBuf};

use slpz::{Grammar, Options, RePairDialect, Writer};

use crate::archives::opening::Reach;
use crate::args::{Export, ExportFormat, Import, ImportFormat};
use crate::files::access::Origin;
use crate::files::input::Input;
use crate::files::input_files::InputFiles;
use crate::files::is_dash;
use crate::files::output::Output;
use crate::files::suffix::{Suffix, with_suffix};
use crate::report::failure::{Naming, Outcome, misuse};
use crate::report::progress::Progress;
use crate::spelling::escape::name_of;

pub fn import(args: &Import) -> Outcome {
    let dialect = match args.format {
        ImportFormat::Navarro => Some(RePairDialect::Navarro),
        ImportFormat::Bigrepair => Some(RePairDialect::BigRePair),
        ImportFormat::Text => None,
    };
    let base = if dialect.is_some() { base_of_pair(&args.base) } else { args.base.clone() };
    let paths = if dialect.is_some() { pair_of(&base) } else { vec![base.clone()] };
    let inputs = paths.iter().map(|path| Input::open(path)).collect::<Outcome<Vec<_>>>()?;
    let default_target =
        || if is_dash(&base) { base.clone() } else { Suffix::default().added_to(&base) };
    let target = args.output.clone().unwrap_or_else(default_target);
    let output =
        Output::open(&target, args.force, &InputFiles::of(&paths))?.for_archive(args.force)?;

    let _progress =
        Progress::start(&inputs[0].name, None, output.progress_wish(args.progress.wish()));
    let files = inputs
        .iter()
        .map(|input| input.read_whole(args.limits.memory()))
        .collect::<Outcome<Vec<_>>>()?;
    let grammar = match dialect {
        Some(dialect) => {
            Grammar::from_repair_files(dialect, &files[0], &files[1]).of(name_of(&base))?
        }
        None => Grammar::parse(&files[0]).of(&inputs[0].name)?,
    };
    drop(files);
    let options = Options::new()
        .level(if args.fast { 1 } else { Options::DEFAULT_LEVEL })
        .resources(args.limits.resources());
    let mut writer = Writer::with_options(&output, &options).of(&output.name)?;
    writer.write_grammar(&grammar).and_then(|()| writer.finish()).of(&output.name)?;
    output.finish(Origin::MadeFrom(&inputs), false)
}

/// The paths of the two files of a RePair grammar: its rules, and its start sequence.
fn pair_of(base: &Path) -> Vec<PathBuf> {
    vec![with_suffix(base, ".R"), with_suffix(base, ".C")]
}

/// The name that the two files of a RePair grammar share, given the name that the user `typed`. Shell
/// completion leaves `BASE.R`, `BASE.C` or `BASE.` where `BASE` is meant.
fn base_of_pair(typed: &Path) -> PathBuf {
    let completed = typed.extension().is_some_and(|end| end.is_empty() || end == "R" || end == "C");
    if completed && !pair_of(typed)[0].exists() {
        typed.with_extension("")
    } else {
        typed.to_owned()
    }
}

pub fn export(args: &Export) -> Outcome {
    let input = Input::open_packed(&args.file, args.force)?;
    let mut archive = input.archive(Reach::WholeText, &args.limits.resources())?;
    let dialect = match args.format {
        ExportFormat::Navarro => Some(RePairDialect::Navarro),
        ExportFormat::Bigrepair => Some(RePairDialect::BigRePair),
        ExportFormat::Text | ExportFormat::Dot => None,
    };
    let targets = match dialect {
        None => vec![args.output.clone().unwrap_or("-".into())],
        Some(_) => {
            let beside =
                || Suffix::default().removed_from(&args.file).unwrap_or_else(|| args.file.clone());
            let base = args.output.clone().unwrap_or_else(beside);
            if is_dash(&base) {
                return misuse("this format is two files; name them with -o BASE");
            }
            pair_of(&base)
        }
    };
    let outputs = targets
        .iter()
        .map(|target| Output::open(target, args.force, &InputFiles::of([&args.file])))
        .collect::<Outcome<Vec<_>>>()?;
    let _progress =
        Progress::start(&input.name, None, outputs[0].progress_wish(args.progress.wish()));
    let grammar = archive.grammar().of(&input.name)?;
    match (dialect, args.format) {
        (Some(dialect), _) => grammar.write_repair_files(dialect, &outputs[0], &outputs[1]),
        (None, ExportFormat::Dot) => grammar.write_dot(&outputs[0]),
        (None, _) => grammar.write_rules(&outputs[0]),
    }
    .of(&input.name)?;
    outputs
        .into_iter()
        .try_for_each(|output| output.finish(Origin::MadeFrom(std::slice::from_ref(&input)), false))
}
