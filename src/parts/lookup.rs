//! Finds a part by its name, through any parts around it.

use std::collections::HashSet;

use super::listing::{Lister, Listing, Records, Scope};
use super::names::{components, path_inside, split_number, unescaped, without_dots};
use super::part::{Part, PartKind};
use crate::error::{Error, ErrorKind, Result};
use crate::support::quoting::quoted;
use crate::warning::Warning;

const MOST_SUGGESTED: usize = 3;

/// Names are compared by at most so many of their last bytes, since that takes the square of them.
const LONGEST_COMPARED: usize = 128;

/// Parts nest no deeper than this in a name. Each level lists the parts again.
const DEEPEST: usize = 16;

/// Why a name was not found.
pub(super) struct Miss {
    /// The names of the parts around the place where the search failed, each with a `/` after it.
    around: Vec<u8>,
    /// What was left of the name there, and what that place holds.
    rest: Vec<u8>,
    listing: Listing,
}

/// One search for a name.
struct Lookup {
    records: Records,
    /// The searches inside parts that have failed, by where the part lies and how much of the name was
    /// left. Hard links could otherwise lead to the same search over and over.
    failed: HashSet<(std::ops::Range<u64>, usize)>,
}

impl Lister<'_> {
    /// The part called `name` in `scope`, as [`Archive::find_part`](crate::Archive::find_part) finds it.
    pub(crate) fn find_part(&mut self, scope: &Scope, name: &[u8]) -> Result<Part> {
        self.look_up(scope, name, Records::IfItStartsWithOne)?.map_err(|miss| miss.into_error(name))
    }

    /// Tries `name` as it is, and then as a name that was printed with escapes. With
    /// [`Records::Always`], a name that several records have means the first.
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

    /// The first of `parts` that has the name of `record`, as samtools takes it, with a warning if there
    /// are several. A part that is no record stands for itself.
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

/// The `parts` that `name` may lead to, best first, each with what the name would mean inside it.
fn candidates<'a>(parts: &'a [Part], name: &'a [u8]) -> Vec<(&'a Part, &'a [u8])> {
    let has_name = |part: &&Part| !part.name().is_empty() || part.kind == PartKind::FastaRecord;
    let latest_first = parts.iter().rev().filter(has_name);
    let mut named = Vec::from_iter(
        latest_first.filter_map(|part| Some((part, path_inside(part.name(), name)?))),
    );
    // `a//b` and `a/b` are one file, but two records.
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
    // What was there before any file was appended still has its own parts, by their own names.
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
