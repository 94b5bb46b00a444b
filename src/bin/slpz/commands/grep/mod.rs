//! The `grep` command, which searches archives, plain files and files in other compressed formats.

mod advice;
mod json;
mod patterns;
mod place;
mod printer;
mod target;
mod text;

use std::collections::HashSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use slpz::{Haystack, Resources, Search, Site, host};

use self::advice::Advisor;
use self::json::JsonPrinter;
use self::place::{Names, Place};
use self::printer::Printer;
use self::target::{Opened, Target};
use crate::archives::opening::Reach;
use crate::archives::selecting::without_operand;
use crate::args::Grep;
use crate::files::access::Origin;
use crate::files::input::Input;
use crate::files::input_files::InputFiles;
use crate::files::is_dash;
use crate::files::operands::{self, Folders};
use crate::files::output::Output;
use crate::files::unpack::Zip;
use crate::files::warnings;
use crate::patterns::globs::Globs;
use crate::patterns::motifs;
use crate::report::failure::{self, Failure, Naming, Outcome, misuse};
use crate::spelling::escape;

/// What is printed of each file.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Nothing,
    /// The number of matches if `of_matches` is set, and otherwise the number of selected lines.
    Count {
        of_matches: bool,
    },
    /// The file's name: with `if_found` if it has a selected line (`-l`), and otherwise if it has none.
    Name {
        if_found: bool,
    },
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
    advisor: Advisor<'a>,
    has_searched: bool,
    has_found: bool,
    /// Whether a match in a sequence has had an IUPAC code for several bases, such as `R` for A or G. If none
    /// has, the user may need the hint that such codes in a pattern match only themselves.
    has_matched_a_code: bool,
}

/// The context in which an input is searched. It changes as compressed files and zips are unpacked.
#[derive(Clone, Copy)]
struct Visit<'a> {
    place: &'a Place,
    /// The name that `--part` gives, less any leading path that has already led to a file in a zip. `None` if
    /// all of the input is to be searched.
    part: Option<&'a [u8]>,
    /// The number of layers of compression that have been unpacked to reach this input from the file on disk
    /// or standard input.
    depth: usize,
}

/// The most layers of compression that are unpacked, since a file that holds itself would be unpacked for
/// ever.
const MOST_UNPACKINGS: usize = 8;

/// Runs `grep`, and returns whether anything was found.
pub fn run(args: &Grep) -> Outcome<bool> {
    let operands = operands_of(args)?;
    let (mode, resources) = (Mode::of(args), args.limits.resources());
    let one_is_enough = matches!(mode, Mode::Nothing | Mode::Name { .. });
    let patterns = patterns::gather(args)?;
    let advisor = Advisor::new(args, patterns.patterns(), &resources);
    let search = patterns::compile(patterns, args, one_is_enough, &resources)?;
    let globs = Globs::new(&args.scope.globs.0).map_err(Failure::Misuse)?;
    let part = args.scope.selection.name()?;
    let is_several =
        operands.len() > 1 || operands.iter().any(|path| !is_dash(path) && path.is_dir());
    let paths = operands::gather(&operands, Folders::searched_if(args.scope.recursive), |_| true);
    let output = Output::open(Path::new("-"), false, &InputFiles::default())?;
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
        advisor,
        has_searched: false,
        has_matched_a_code: false,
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
        let place = Place::of_operand(path, is_named, is_several, &run.globs);
        run.search_operand(path, Visit { place: &place, part, depth: 0 }, &output)
    });
    run.json.take().map_or(Ok(()), |json| json.finish(&mut run.printer)).of(&output.name)?;
    run.printer.out.flush().of(&output.name)?;
    if outcome.is_ok() && !run.has_searched && !run.globs.is_empty() {
        failure::advise(
            "the globs leave no file to search; for all in a folder, write -g 'NAME/**'",
        );
    }
    if args.matching.fasta && run.has_searched && !run.has_matched_a_code && mode != Mode::Nothing {
        run.advisor.on_iupac_codes();
    }
    let has_found = run.has_found;
    drop(run);
    output.finish(Origin::MadeFrom(&[]), false)?;
    // As in GNU grep, `-q` succeeds once it has found a line, even if some file had an error.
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
        return misuse("standard input cannot be both the patterns and the text");
    }
    Ok(files)
}

impl GrepRun<'_> {
    fn search_operand(&mut self, path: &Path, visit: Visit<'_>, output: &Output) -> Outcome {
        if visit.place.is_excluded() {
            return Ok(());
        }
        let input = Input::open(path)?;
        if output.is_among(&InputFiles::of([path])) {
            failure::warn(&input.name, "it is also the output, and is left out");
            return Ok(());
        }
        self.search_input(&input, visit)
    }

    /// Whether the input that `visit` describes is to be searched even if it holds no other files: either the
    /// file name globs admit it, or it may be what `--part` names.
    fn wants(&self, visit: Visit<'_>) -> bool {
        visit.part.is_some() || visit.place.is_wanted_as_file(&self.globs)
    }

    fn search_input(&mut self, input: &Input, visit: Visit<'_>) -> Outcome {
        if visit.depth > MOST_UNPACKINGS {
            return Err(Failure::of(
                &input.name,
                format_args!("it is compressed over {MOST_UNPACKINGS} times"),
            ));
        }
        let reach = if visit.part.is_some() || !self.globs.is_empty() {
            Reach::Pieces
        } else {
            Reach::WholeText
        };
        let opened = target::open(
            input,
            self.wants(visit),
            reach,
            &self.resources,
            self.args.limits.memory(),
        )?;
        self.search_opened(opened, &input.name, visit)
    }

    fn search_opened(&mut self, opened: Opened, name: &str, visit: Visit<'_>) -> Outcome {
        let unpacked = Visit { depth: visit.depth + 1, ..visit };
        match opened {
            Opened::Unwanted => Ok(()),
            Opened::Text(mut target) => {
                let searched = self.search_target(&mut target, name, visit);
                target.report_damage(name);
                searched
            }
            Opened::Zip(zip) => self.search_zip(&zip, name, unpacked),
            Opened::Unpacked(copy, None) => self.search_input(&copy, unpacked),
            // The compressed input is damaged, and was unpacked only up to the damage. Matches found there
            // are real and can be printed, but a count or the lack of a match could be wrong, so those modes
            // report only the damage.
            Opened::Unpacked(_, Some(damage))
                if matches!(self.mode, Mode::Count { .. } | Mode::Name { if_found: false }) =>
            {
                Err(damage)
            }
            Opened::Unpacked(copy, Some(damage)) => match self.search_input(&copy, unpacked) {
                Err(Failure::ClosedPipe) => Err(Failure::ClosedPipe),
                _ => Err(damage),
            },
        }
    }

    fn search_zip(&mut self, zip: &Zip, name: &str, visit: Visit<'_>) -> Outcome {
        // Lists the files of the zip that `part`, the path that `--part` gives, names or leads into, each
        // with the rest of `part` after the file's name. Without a `part`, lists every file with `None`.
        let files_for = |part: Option<&[u8]>| {
            let part = part.map(host::normalized);
            let inside = |file: &[u8]| match &part {
                Some(part) => {
                    without_operand(part, &host::normalized(file)).map(|rest| Some(rest.to_vec()))
                }
                None => Some(None),
            };
            Vec::from_iter(zip.files.iter().filter_map(|file| Some((file, inside(&file.name)?))))
        };
        let mut chosen = files_for(visit.part);
        if let Some(part) = visit.part.filter(|_| chosen.is_empty()) {
            let missing =
                || Failure::of(name, format_args!("there is no part `{}`", escape::readable(part)));
            let inside = without_operand(part, visit.place.operand()).ok_or_else(missing)?;
            chosen = Some(files_for(Some(inside)))
                .filter(|files| !files.is_empty())
                .ok_or_else(missing)?;
        }
        failure::for_each(chosen.into_iter().map(Ok), |(file, part)| {
            let place = visit.place.of_file_in_zip(&file.name, &self.globs);
            let place = if part.is_some() { place.of_part(&[]) } else { place };
            if place.is_excluded() || (self.mode == Mode::Nothing && self.has_found) {
                return Ok(());
            }
            let part = part.as_deref().filter(|part| !part.is_empty());
            let (visit, name) = (Visit { place: &place, part, ..visit }, zip.name_of(file));
            let opened = target::copy(&name, zip.text_of(file)?, self.wants(visit))?;
            self.search_opened(opened, &name, visit)
        })
    }

    fn search_target(&mut self, target: &mut Target, name: &str, visit: Visit<'_>) -> Outcome {
        let mut place = visit.place.clone();
        if let Some(typed) = visit.part {
            target.select(typed, place.operand()).of(name)?;
            place = place.of_part(typed);
        }
        let mut files =
            if self.args.scope.whole { Vec::new() } else { target.list_files().of(name)? };
        if files.is_empty() && !place.is_wanted_as_file(&self.globs) {
            return Ok(());
        }
        warnings::report_on_text(name, target.warnings());
        if !files.is_empty() {
            files.retain(|file| place.admits(file, &self.globs));
            target.files = Some(files);
        }
        let names = place.names(target.files.as_deref());
        self.has_searched |= names.len() > 0;
        self.printer.shows_names = match &self.args.printing {
            flags if flags.with_filename || flags.no_filename => flags.with_filename,
            _ => names.are_needed,
        };
        let had_found = std::mem::take(&mut self.has_found);
        let searched = target
            .haystack()
            .of(name)
            .and_then(|haystack| self.search_haystack(haystack, &names, name));
        self.printer.out.flush().of(&self.printer.output.name)?;
        warnings::report_on_text(name, target.warnings());
        if searched.is_ok()
            && !self.has_found
            && !matches!(self.mode, Mode::Nothing | Mode::Name { if_found: false })
        {
            self.advisor.on_no_match(name, target);
        }
        if target.has_fasta_layout() {
            self.advisor.on_fasta(name);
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
                    self.has_matched_a_code |= has_iupac_code(&site);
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
                for site in search.sites(haystack, matching.canonical) {
                    let site = site.of(name)?;
                    counts[site.file] += 1;
                    self.has_matched_a_code |= has_iupac_code(&site);
                }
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

fn has_iupac_code(site: &Site) -> bool {
    site.letters.iter().any(|&letter| motifs::bases_of_iupac_code(letter.into()).is_some())
}
