//! Holds the second decoder and the library's proofs of a directory and of parity to the same
//! verdicts.

use std::io::Cursor;

use slpz::{Archive, ErrorKind, Reader};

use crate::decoder;
use crate::faults::error_kind;

/// What is special about an archive, the archive, and the verdict that the page gives it.
pub type Case = (&'static str, Vec<u8>, Result<(), ErrorKind>);

fn verified(archive: &[u8]) -> slpz::Result<()> {
    Reader::new(archive)?.verify().map(drop)
}

/// A stream checks only a parity record's fields, place and payload hash. `verify_parity` checks
/// the rest.
pub fn verified_with_parity(archive: &[u8]) -> slpz::Result<()> {
    verified(archive)?;
    Archive::open(Cursor::new(archive))?.verify_parity().map(drop)
}

#[track_caller]
pub fn assert_verdicts(cases: impl IntoIterator<Item = Case>) {
    assert_verdicts_of(verified, cases);
}

#[track_caller]
pub fn assert_parity_verdicts(cases: impl IntoIterator<Item = Case>) {
    assert_verdicts_of(verified_with_parity, cases);
}

/// Reports all the cases that either decoder gets wrong.
#[track_caller]
fn assert_verdicts_of(
    library: fn(&[u8]) -> slpz::Result<()>,
    cases: impl IntoIterator<Item = Case>,
) {
    let mut wrong = Vec::new();
    for (name, archive, expected) in cases {
        let specified = decoder::decode(&archive).map(drop);
        let actual = library(&archive);
        let actual_kind = actual.as_ref().copied().map_err(slpz::Error::kind);
        if [specified.map_err(error_kind), actual_kind] != [expected; 2] {
            wrong.push(format!(
                "{name}: expected: {expected:?}, specification: {specified:?}, library: {actual:?}"
            ));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
