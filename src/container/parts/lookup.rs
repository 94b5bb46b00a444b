//! Finds a part by its name, through any parts around it.

use std::io::{Read, Seek};

use super::{Part, PartKind};
use crate::container::archive::Archive;
use crate::error::{Error, ErrorKind, Result};
use crate::text_file::visible;

const MOST_SUGGESTED: usize = 3;

/// Names are compared by at most so many of their last bytes, since that takes the square of them.
const LONGEST_COMPARED: usize = 128;

/// Parts nest no deeper than this in a name. Each level lists the parts again.
const DEEPEST: usize = 16;

/// Why a name was not found: the names of the parts around the place where it failed, what was
/// left of it, and the parts there.
struct Miss {
    around: Vec<u8>,
    rest: Vec<u8>,
    parts: Vec<Part>,
}

impl<R: Read + Seek> Archive<R> {
    /// The part of this name. Names nest, as in `v2.tar/src/main.c` or `sample.fa/contig7`. One that
    /// recurs means the latest, and at any level `@NUMBER` or `NAME@NUMBER` means that of [`Archive::parts`], counted
    /// from 1. `./` at the start of a name does not matter.
    ///
    /// # Errors
    /// As for [`Archive::parts`], and [`NoSuchPart`](crate::ErrorKind::NoSuchPart), whose message has
    /// the nearest names.
    pub fn find_part(&mut self, name: impl AsRef<[u8]>) -> Result<Part> {
        self.look_up(name.as_ref(), DEEPEST)?.map_err(|miss| miss.into_error(name.as_ref()))
    }

    fn look_up(&mut self, name: &[u8], levels: usize) -> Result<Result<Part, Miss>> {
        let (parts, name) = (self.parts()?, without_dots(name));
        let numbered = split_number(name)
            .and_then(|(number, rest)| Some((parts.get(number.checked_sub(1)?)?, rest)));
        // A part's own name may come before its number.
        let mut labelled = memchr::memchr_iter(b'@', name).filter_map(|at| {
            let (number, rest) = split_number(&name[at..])?;
            Some((
                parts
                    .get(number.checked_sub(1)?)
                    .filter(|part| without_dots(part.name()) == &name[..at])?,
                rest,
            ))
        });
        let rest_after = |part: &Part| {
            name.strip_prefix(without_dots(part.name()))
                .filter(|rest| rest.first().is_none_or(|&next| next == b'/'))
        };
        let named = parts
            .iter()
            .rev()
            .filter(|part| !part.name().is_empty())
            .filter_map(|part| Some((part, rest_after(part)?)));
        // What was there before any file was appended still has its own parts, by their own names.
        let unnamed =
            parts.iter().rev().find(|part| part.kind == PartKind::Unnamed).map(|part| (part, name));
        match numbered
            .or(named.min_by_key(|(_, rest)| rest.len()))
            .or_else(|| labelled.next())
            .or(unnamed.filter(|_| !name.is_empty()))
        {
            Some((part, [])) => return Ok(Ok(part.clone())),
            Some((part, rest)) if levels > 1 => {
                let inner = rest.strip_prefix(b"/").unwrap_or(rest);
                match self.inside(part, |archive| archive.look_up(inner, levels - 1))? {
                    Err(_) if rest == name => {}
                    found => {
                        let around = &name[..name.len() - rest.len()];
                        return Ok(found.map_err(|miss| Miss {
                            around: [around, b"/", &miss.around].concat(),
                            ..miss
                        }));
                    }
                }
            }
            _ => {}
        }
        Ok(Err(Miss { around: Vec::new(), rest: name.to_vec(), parts }))
    }
}

/// The number of a name that starts with `@NUMBER`, and what follows from the next `/` on.
fn split_number(name: &[u8]) -> Option<(usize, &[u8])> {
    let (step, rest) = name.split_at(memchr::memchr(b'/', name).unwrap_or(name.len()));
    Some((str::from_utf8(step.strip_prefix(b"@")?).ok()?.parse().ok()?, rest))
}

fn without_dots(mut name: &[u8]) -> &[u8] {
    while let [b'.', b'/', rest @ ..] | [b'/', rest @ ..] = name {
        name = rest;
    }
    name
}

impl Miss {
    fn into_error(self, asked: &[u8]) -> Error {
        let quoted = |name: &[u8]| format!("`{}`", visible(&String::from_utf8_lossy(name)));
        let help = match (self.around.strip_suffix(b"/"), self.parts.len()) {
            (None, 0) => {
                "the text has none, as it is not appended files, a tar or FASTA".to_owned()
            }
            (Some(around), 0) => {
                format!("{} has none, as it is neither a tar nor FASTA", quoted(around))
            }
            (_, count) if split_number(&self.rest).is_some() => {
                format!("the numbers go from 1 to {count}")
            }
            _ => {
                let names =
                    self.nearest().into_iter().map(|name| quoted(&[&self.around, name].concat()));
                let has_tars = self.parts.iter().any(|part| part.name().ends_with(b".tar"));
                let nesting = if has_tars { "a file in a tar is TAR/PATH; " } else { "" };
                format!("{nesting}the nearest: {}", Vec::from_iter(names).join(", "))
            }
        };
        Error::new(ErrorKind::NoSuchPart, format!("there is no part {}; {help}", quoted(asked)))
    }

    /// The names that need the fewest edits. Leaving out folders at the start counts as one.
    fn nearest(&self) -> Vec<&[u8]> {
        let end_of =
            |name: &[u8], len: usize| name[name.len().saturating_sub(len)..].to_ascii_lowercase();
        let (asked, steps) =
            (end_of(&self.rest, LONGEST_COMPARED), self.rest.split(|&byte| byte == b'/').count());
        let distance = |name: &[u8]| {
            let start =
                memchr::memrchr_iter(b'/', name).nth(steps - 1).map_or(0, |slash| slash + 1);
            strsim::generic_levenshtein(&asked, &end_of(&name[start..], LONGEST_COMPARED))
                + usize::from(start > 0)
        };
        let names =
            self.parts.iter().map(|part| without_dots(part.name())).filter(|name| !name.is_empty());
        let mut ranked = Vec::from_iter(names.map(|name| (distance(name), name)));
        ranked.sort_unstable();
        ranked.dedup();
        ranked.into_iter().take(MOST_SUGGESTED).map(|(_, name)| name).collect()
    }
}
