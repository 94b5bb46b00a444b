//! Decides which files `grep` searches. As in ripgrep, `-g` has the syntax of `.gitignore` with the opposite
//! meaning: a glob includes files, and one that starts with `!` excludes them. `--include` and `--exclude`
//! work as in GNU grep.

use globset::{Candidate, GlobBuilder, GlobSet};

use crate::spelling::escape::readable;

/// The flag that a glob was given with.
#[derive(Clone, Copy, PartialEq)]
pub enum GlobFlag {
    Glob,
    Include,
    Exclude,
}

/// Whether the globs include or exclude a file. The verdict on an archive, a tar or a zip is handed down to
/// the files in it.
#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Included,
    Excluded,
    /// No glob matches the file, or any archive, tar or zip that contains it.
    Open,
}

pub struct Globs(Vec<Glob>);

struct Glob {
    flag: GlobFlag,
    matcher: GlobSet,
    excludes: bool,
    is_only_for_folders: bool,
}

impl Glob {
    fn parse(flag: GlobFlag, typed: &str) -> Result<Glob, String> {
        let is_ripgreps = flag == GlobFlag::Glob;
        let glob = typed.strip_prefix('!').filter(|_| is_ripgreps).unwrap_or(typed);
        let name = glob.strip_suffix('/').filter(|_| is_ripgreps).unwrap_or(glob);
        let relative = name.trim_start_matches("./").trim_start_matches('/');
        // A `-g` glob with a slash is anchored at the start of the path, as in ripgrep. Any other glob may
        // match at any depth.
        let whole = if is_ripgreps && name.contains('/') {
            relative.to_owned()
        } else {
            format!("**/{relative}")
        };
        let built = GlobBuilder::new(&whole).literal_separator(true).backslash_escape(true).build();
        let invalid = |error: globset::Error| {
            let [glob, cause] =
                [typed, &error.kind().to_string()].map(|text| readable(text.as_bytes()));
            format!("the glob `{glob}` is invalid: {cause}")
        };
        Ok(Glob {
            flag,
            // A set of one glob is used because a single glob's own matcher panics if the glob is too large.
            matcher: built.and_then(|glob| GlobSet::new([glob])).map_err(invalid)?,
            excludes: glob != typed || flag == GlobFlag::Exclude,
            is_only_for_folders: name != glob,
        })
    }

    fn matches(&self, name: &[u8]) -> bool {
        self.matcher
            .is_match_candidate(&Candidate::from_bytes(name.strip_prefix(b"./").unwrap_or(name)))
    }
}

impl Globs {
    pub fn new(typed: &[(GlobFlag, String)]) -> Result<Globs, String> {
        typed
            .iter()
            .map(|(flag, glob)| Glob::parse(*flag, glob))
            .collect::<Result<_, _>>()
            .map(Globs)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether the globs include or exclude a file that goes by any of these `names`. `around` is their
    /// decision on the archive, tar or zip that contains the file, and applies if no glob matches. The last
    /// glob that matches the file decides, unless that container or one of the file's folders is excluded.
    pub fn verdict(&self, names: &[&[u8]], around: Verdict) -> Verdict {
        let mut folders =
            names.iter().flat_map(|name| memchr::memchr_iter(b'/', name).map(|end| &name[..end]));
        if around == Verdict::Excluded || folders.any(|folder| self.exclude_folder(folder)) {
            return Verdict::Excluded;
        }
        self.last_match(names, |glob| !glob.is_only_for_folders).unwrap_or(around)
    }

    /// Whether the globs include or exclude a file that is named on the command line, and goes by any of
    /// these `names`. `-g` does not exclude such a file.
    pub fn verdict_on_named(&self, names: &[&[u8]]) -> Verdict {
        let counts = |glob: &Glob| {
            glob.flag != GlobFlag::Glob || !(glob.excludes || glob.is_only_for_folders)
        };
        self.last_match(names, counts).unwrap_or(Verdict::Open)
    }

    fn exclude_folder(&self, folder: &[u8]) -> bool {
        self.last_match(&[folder], |glob| glob.flag == GlobFlag::Glob) == Some(Verdict::Excluded)
    }

    fn last_match(&self, names: &[&[u8]], counts: impl Fn(&Glob) -> bool) -> Option<Verdict> {
        let glob = self
            .0
            .iter()
            .rfind(|glob| counts(glob) && names.iter().any(|name| glob.matches(name)))?;
        Some(if glob.excludes { Verdict::Excluded } else { Verdict::Included })
    }

    /// Whether a file is searched, given the `verdict` of the globs on it: included, excluded or not matched.
    /// A file that no glob matches is searched except in two cases: some `-g` glob includes files and this
    /// file is not named on the command line (`is_named`), or the first of the `--include` and `--exclude`
    /// flags is an `--include`.
    pub fn admit(&self, verdict: Verdict, is_named: bool) -> bool {
        let (mut of_ripgrep, mut of_grep) = (
            self.0.iter().filter(|glob| glob.flag == GlobFlag::Glob),
            self.0.iter().filter(|glob| glob.flag != GlobFlag::Glob),
        );
        match verdict {
            Verdict::Open => {
                (is_named || of_ripgrep.all(|glob| glob.excludes))
                    && of_grep.next().is_none_or(|first| first.excludes)
            }
            decided => decided == Verdict::Included,
        }
    }
}
