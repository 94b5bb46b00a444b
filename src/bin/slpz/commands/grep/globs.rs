//! `-g`: which files are searched, by the rules of a `.gitignore` file turned round.

use globset::{Candidate, GlobBuilder, GlobSet};

use crate::escape::readable;

pub struct Globs(Vec<Glob>);

struct Glob {
    matcher: GlobSet,
    excludes: bool,
    is_for_folders: bool,
}

impl Globs {
    pub fn new(typed: &[String]) -> Result<Globs, String> {
        let parse = |typed: &String| {
            let glob = typed.strip_prefix('!').unwrap_or(typed);
            let name = glob.strip_suffix('/').unwrap_or(glob);
            // Without a slash, it is a name in any folder.
            let whole = if name.contains('/') {
                name.trim_start_matches("./").trim_start_matches('/').to_owned()
            } else {
                format!("**/{name}")
            };
            let built =
                GlobBuilder::new(&whole).literal_separator(true).backslash_escape(true).build();
            let invalid = |error: globset::Error| {
                format!(
                    "the glob `{}` is invalid: {}",
                    readable(typed.as_bytes()),
                    readable(error.kind().to_string().as_bytes())
                )
            };
            Ok(Glob {
                // A lone glob's own matcher would panic if it were too large.
                matcher: built.and_then(|glob| GlobSet::new([glob])).map_err(invalid)?,
                excludes: glob != typed,
                is_for_folders: name != glob,
            })
        };
        typed.iter().map(parse).collect::<Result<_, _>>().map(Globs)
    }

    /// Whether a file that goes by any of these `names` is searched. The last glob that matches it
    /// decides, unless one of its folders is excluded.
    pub fn admit_any<const N: usize>(&self, names: [&[u8]; N]) -> bool {
        let names = names.map(|name| name.strip_prefix(b"./").unwrap_or(name));
        let verdict = |names: &[&[u8]], is_folder: bool| {
            let matches = |glob: &Glob| {
                names
                    .iter()
                    .any(|name| glob.matcher.is_match_candidate(&Candidate::from_bytes(name)))
            };
            self.0
                .iter()
                .rfind(|glob| (is_folder || !glob.is_for_folders) && matches(glob))
                .map(|glob| !glob.excludes)
        };
        let mut folders = memchr::memchr_iter(b'/', names[0]).map(|end| &names[0][..end]);
        self.0.is_empty()
            || (folders.all(|folder| verdict(&[folder], true) != Some(false))
                && verdict(&names, false).unwrap_or(self.0.iter().all(|glob| glob.excludes)))
    }
}
