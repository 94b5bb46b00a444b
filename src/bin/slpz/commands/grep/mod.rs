//! `grep`.

mod globs;
mod json;
mod patterns;
mod printer;
mod target;
mod text;

use std::collections::HashSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use slpz::{Haystack, Resources, Search};

use self::globs::Globs;
use self::json::JsonPrinter;
use self::printer::Printer;
use self::target::{Names, Target};
use crate::args::Grep;
use crate::failure::{self, Failure, Naming, Outcome};
use crate::files::access::Origin;
use crate::files::is_dash;
use crate::files::operands::{self, Folders};
use crate::files::output::Output;
use crate::files::sources::Sources;

/// What is printed of each file.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Nothing,
    Count { of_matches: bool },
    Name { if_found: bool },
    Lines,
}

impl Mode {
    fn of(args: &Grep) -> Mode {
        let flags = &args.printing;
        if flags.quiet && !flags.json {
            Mode::Nothing
        } else if flags.count || flags.count_matches {
            Mode::Count { of_matches: flags.count_matches || flags.only_matching }
        } else if flags.files_with_matches || flags.files_without_match {
            Mode::Name { if_found: flags.files_with_matches }
        } else {
            Mode::Lines
        }
    }
}

struct GrepRun<'a> {
    args: &'a Grep,
    mode: Mode,
    search: Search,
    resources: Resources,
    globs: Globs,
    printer: Printer<'a>,
    json: Option<JsonPrinter>,
    has_searched: bool,
    has_found: bool,
}

/// Whether anything was found.
pub fn run(args: &Grep) -> Outcome<bool> {
    let operands = operands_of(args)?;
    let (mode, resources) = (Mode::of(args), args.limits.resources());
    let one_is_enough = matches!(mode, Mode::Nothing | Mode::Name { .. });
    let search = patterns::compile(args, one_is_enough, &resources)?;
    let globs = Globs::new(&args.scope.glob).map_err(Failure::Misuse)?;
    let is_several =
        operands.len() > 1 || operands.iter().any(|path| !is_dash(path) && path.is_dir());
    let paths = operands::gather(&operands, Folders::searched_if(args.scope.recursive), |_| true);
    let output = Output::open(Path::new("-"), false, &Sources::default())?;
    let (printer, json) =
        (Printer::new(&output, args), args.printing.json.then(JsonPrinter::default));
    let mut run = GrepRun {
        args,
        mode,
        search,
        resources,
        globs,
        printer,
        json,
        has_searched: false,
        has_found: false,
    };
    let named: HashSet<&PathBuf> = operands.iter().collect();
    let outcome = failure::for_each(paths, |path| {
        if run.mode == Mode::Nothing && run.has_found {
            return Ok(());
        }
        let is_named = named.contains(&path);
        let path =
            if args.names_no_file() { path.strip_prefix(".").unwrap_or(&path) } else { &path };
        let searched = run.search_file(path, is_several, is_named, &output);
        run.printer.out.flush().of(&output.name).and(searched)
    });
    run.json
        .take()
        .map_or(Ok(()), |json| json.finish(&mut run.printer))
        .and_then(|()| run.printer.out.flush())
        .of(&output.name)?;
    if outcome.is_ok() && !run.has_searched && !args.scope.glob.is_empty() {
        failure::warn(
            "-g",
            "it leaves no file to search; for all in a tar or a folder, write NAME/**",
        );
    }
    let has_found = run.has_found;
    drop(run);
    output.finish(Origin::MadeFrom(&[]), false)?;
    // As in grep, an error does not matter to a quiet search that has found its line.
    outcome
        .or_else(|failure| if mode == Mode::Nothing && has_found { Ok(()) } else { Err(failure) })
        .map(|()| has_found)
}

fn operands_of(args: &Grep) -> Outcome<Vec<PathBuf>> {
    let first = args.pattern.iter().filter(|_| args.matching.has_patterns()).map(PathBuf::from);
    let files = match Vec::from_iter(first.chain(args.files.iter().cloned())) {
        none if none.is_empty() && args.scope.recursive => vec![".".into()],
        files => operands::or_standard_input(&files),
    };
    if [&files, &args.matching.patterns].iter().all(|paths| paths.iter().any(|path| is_dash(path)))
    {
        return Err(Failure::Misuse(
            "standard input cannot be both the patterns and the text".to_owned(),
        ));
    }
    Ok(files)
}

impl GrepRun<'_> {
    fn search_file(
        &mut self,
        path: &Path,
        is_several: bool,
        is_named: bool,
        output: &Output,
    ) -> Outcome {
        let Some(mut target) = Target::open(path, self.args, &self.resources, output)? else {
            return Ok(());
        };
        let Some(names) =
            target.choose_files(&self.args.scope, &self.globs, is_several, is_named)?
        else {
            return Ok(());
        };
        self.has_searched |= names.len() > 0;
        self.printer.shows_names = match &self.args.printing {
            flags if flags.with_filename || flags.no_filename => flags.with_filename,
            _ => is_several || names.are_parts(),
        };
        let (name, had_found) = (target.input.name.clone(), std::mem::take(&mut self.has_found));
        let searched = target
            .haystack(&self.resources)
            .and_then(|haystack| self.search_haystack(haystack, &names, &name));
        if searched.is_ok() && !self.has_found && self.mode != Mode::Nothing {
            patterns::advise(self.args, &name, &target.opening());
        }
        if target.has_fasta_layout() {
            patterns::advise_on_fasta(self.args, &name);
        }
        self.has_found |= had_found;
        searched
    }

    fn search_haystack(&mut self, haystack: Haystack<'_>, names: &Names, name: &str) -> Outcome {
        let (search, matching) = (self.search.clone(), &self.args.matching);
        match self.mode {
            Mode::Lines if matching.fasta => {
                search.sites(haystack, matching.canonical).try_for_each(|site| {
                    let site = site.of(name)?;
                    self.has_found = true;
                    match &mut self.json {
                        Some(json) => {
                            json.print_site(&mut self.printer, &names.of(site.file), &site)
                        }
                        None => self.printer.print_site(&names.of(site.file), &site),
                    }
                })
            }
            Mode::Lines => {
                let mut lines = text::LineText::new(search.lines(haystack), name, self.args);
                self.has_found = match &mut self.json {
                    Some(json) => json.print_lines(&mut self.printer, &mut lines, names)?,
                    None => self.printer.print_lines(&mut lines, names)?,
                };
                Ok(())
            }
            _ if matching.fasta => {
                let mut counts = vec![0; names.len()];
                search
                    .sites(haystack, matching.canonical)
                    .try_for_each(|site| site.map(|site| counts[site.file] += 1))
                    .of(name)?;
                self.report_counts(counts.into_iter().map(Ok), names, name)
            }
            Mode::Count { of_matches: true } => {
                self.report_counts(search.count_matches(haystack), names, name)
            }
            _ => self.report_counts(search.count_lines(haystack), names, name),
        }
    }

    fn report_counts(
        &mut self,
        counts: impl Iterator<Item = slpz::Result<u64>>,
        names: &Names,
        name: &str,
    ) -> Outcome {
        for (file, count) in counts.enumerate() {
            let count = count.of(name)?;
            self.has_found |= (count > 0) != (self.mode == Mode::Name { if_found: false });
            match self.mode {
                Mode::Count { .. } => self.printer.print_count(&names.of(file), count)?,
                Mode::Name { if_found } if if_found == (count > 0) => {
                    self.printer.print_name(&names.of(file))?
                }
                Mode::Nothing if count > 0 => break,
                _ => {}
            }
        }
        Ok(())
    }
}
