//! Finds a part by its name, which may lead through nested parts, as `v2.tar/src/main.c` does.

use std::collections::HashSet;

use super::listing::{Lister, Listing, Records, Scope};
use super::names::{components, path_inside, split_number, unescaped, without_dots};
use super::part::{Part, PartKind};
use crate::error::{Error, ErrorKind, Result};
use crate::support::quoting::quoted;
use crate::warning::Warning;

const MOST_SUGGESTED: usize = 3;

/// To suggest similar names, at most this many bytes at the end of each name are compared, since the edit
/// distance takes quadratic time.
const LONGEST_COMPARED: usize = 128;

/// The most levels of nested parts that a name may lead through. Each level costs another listing of parts.
const DEEPEST: usize = 16;

/// Why a name was not found.
pub(super) struct Miss {
    /// The names of the parts around the place where the search failed, each with a `/` after it.
    around: Vec<u8>,
    /// The rest of the name, which was not found among the parts in `listing`.
    rest: Vec<u8>,
    listing: Listing,
}

/// The state of one search for a part's name.
struct Lookup {
    records: Records,
    /// The searches inside parts that have failed, each as the part's byte range and the number of bytes of
    /// the name that were left. Hard links could otherwise lead to the same search over and over.
    failed: HashSet<(std::ops::Range<u64>, usize)>,
}

impl Lister<'_> {
    /// The part called `name` in `scope`, as [`Archive::find_part`](crate::Archive::find_part) finds it.
    pub(crate) fn find_part(&mut self, scope: &Scope, name: &[u8]) -> Result<Part> {
        let found = self.look_up(scope, name, Records::IfItStartsWithOne)?;
        let part = found.map_err(|miss| miss.into_error(name))?;
        part.confirm(self.text).map(|()| part)
    }

    /// Looks for `name` literally, and then as a name that was printed with escapes. With
    /// [`Records::Always`], a name that several sequence records have means the first. The outer error is a
    /// failure to read the text, and the inner one says that no part has the name.
    pub(super) fn look_up(
        &mut self,
        scope: &Scope,
        name: &[u8],
        records: Records,
    ) -> Result<Result<Part, Box<Miss>>> {
        let mut find = |name: &[u8]| {
            self.find_in(scope, name, DEEPEST, &mut Lookup { records, failed: HashSet::new() })
        };
        match (find(name)?, unescaped(name)) {
            (Err(miss), raw) if raw != name => Ok(find(&raw)?.or(Err(miss))),
            (found, _) => Ok(found),
        }
    }

    fn find_in(
        &mut self,
        scope: &Scope,
        name: &[u8],
        levels: usize,
        lookup: &mut Lookup,
    ) -> Result<Result<Part, Box<Miss>>> {
        let (listing, mut inner_miss) = (self.list(scope, lookup.records)?, None);
        for (part, rest) in candidates(&listing.parts, name) {
            if rest.is_empty() {
                let is_by_name = lookup.records == Records::Always && part.name() == name;
                return Ok(Ok(if is_by_name {
                    self.first_namesake(&listing.parts, part)
                } else {
                    part
                }
                .clone()));
            } else if levels > 1 && lookup.failed.insert((part.range(), rest.len())) {
                match self.find_in(&Scope::One(part.clone()), rest, levels - 1, lookup)? {
                    Ok(found) => return Ok(Ok(found)),
                    Err(_) if rest == name || inner_miss.is_some() => {}
                    Err(mut miss) => {
                        miss.around.splice(..0, name[..name.len() - rest.len()].iter().copied());
                        inner_miss = Some(miss);
                    }
                }
            }
        }
        let miss =
            || Box::new(Miss { around: Vec::new(), rest: without_dots(name).to_vec(), listing });
        Ok(Err(inner_miss.unwrap_or_else(miss)))
    }

    /// The first sequence record in `parts` that has the same name as `record`, which is the one that
    /// samtools takes. Warns if there are several. Returns `record` itself if no sequence record has its
    /// name.
    pub(super) fn first_namesake<'p>(&mut self, parts: &'p [Part], record: &'p Part) -> &'p Part {
        let is_namesake =
            |part: &&Part| part.kind == PartKind::FastaRecord && part.name() == record.name();
        let mut namesakes = parts.iter().filter(is_namesake);
        let first = namesakes.next().unwrap_or(record);
        if namesakes.next().is_some() {
            self.warnings.add(Warning::RepeatedRecord, first.name());
        }
        first
    }
}

/// The `parts` that `name` may lead to, best first. Each comes with the rest of the name to look for inside
/// it, which is empty if `name` means that part itself.
fn candidates<'a>(parts: &'a [Part], name: &'a [u8]) -> Vec<(&'a Part, &'a [u8])> {
    let has_name = |part: &&Part| !part.name().is_empty() || part.kind == PartKind::FastaRecord;
    let latest_first = parts.iter().rev().filter(has_name);
    let mut named = Vec::from_iter(
        latest_first.filter_map(|part| Some((part, path_inside(part.name(), name)?))),
    );
    // `a//b` and `a/b` name the same file but different sequence records, so among those an exact match comes
    // first.
    named.sort_by_key(|(part, rest)| {
        (rest.len(), part.kind == PartKind::FastaRecord && part.name() != name)
    });
    let around = named.split_off(named.partition_point(|(_, rest)| rest.is_empty()));
    let with_number = |at: usize| {
        let (number, rest) = split_number(&name[at..])?;
        let is_its_label = |part: &&Part| {
            components(&name[..at]).next().is_none()
                || components(part.name()).eq(components(&name[..at]))
        };
        Some((parts.get(number.checked_sub(1)?).filter(is_its_label)?, rest))
    };
    // Text outside the appended files has no name, so the parts inside it are found by their own names alone.
    let unnamed =
        parts.iter().rev().filter(|part| part.kind == PartKind::Unnamed && !name.is_empty());
    named.extend(memchr::memchr_iter(b'@', name).filter_map(with_number));
    named.into_iter().chain(around).chain(unnamed.map(|part| (part, name))).collect()
}

impl Miss {
    pub(super) fn into_error(mut self, asked: &[u8]) -> Error {
        if let Some(fault) = self.listing.fault.take() {
            return fault;
        }
        let parts = &self.listing.parts;
        let help = match (self.around.strip_suffix(b"/"), parts.len()) {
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
                let has_tars = parts.iter().any(|part| part.name().ends_with(b".tar"));
                let nesting = if has_tars { "a file in a tar is TAR/PATH; " } else { "" };
                format!("{nesting}the nearest: {}", Vec::from_iter(names).join(", "))
            }
        };
        Error::new(ErrorKind::NoSuchPart, format!("there is no part {}; {help}", quoted(asked)))
    }

    /// The listed names that are closest to the missing name by edit distance, to suggest in the error.
    /// Leaving out folders at the start of a name counts as one edit.
    fn nearest(&self) -> Vec<&[u8]> {
        let end_of =
            |name: &[u8], len: usize| name[name.len().saturating_sub(len)..].to_ascii_lowercase();
        let (asked, levels) =
            (end_of(&self.rest, LONGEST_COMPARED), self.rest.split(|&byte| byte == b'/').count());
        let distance = |name: &[u8]| {
            let start =
                memchr::memrchr_iter(b'/', name).nth(levels - 1).map_or(0, |slash| slash + 1);
            strsim::generic_levenshtein(&asked, &end_of(&name[start..], LONGEST_COMPARED))
                + usize::from(start > 0)
        };
        let names = self
            .listing
            .parts
            .iter()
            .map(|part| without_dots(part.name()))
            .filter(|name| !name.is_empty());
        let mut ranked = Vec::from_iter(names.map(|name| (distance(name), name)));
        ranked.sort_unstable();
        ranked.dedup();
        ranked.into_iter().take(MOST_SUGGESTED).map(|(_, name)| name).collect()
    }
}
