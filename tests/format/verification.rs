//! Holds the second decoder and `Reader::verify`, which proves a directory, to the same verdicts.

use slpz::{ErrorKind, Reader};

use crate::decoder;
use crate::faults::error_kind;

/// What is special about an archive, the archive, and the verdict that the page gives it.
pub type Case = (&'static str, Vec<u8>, Result<(), ErrorKind>);

/// Reports all the cases that either decoder gets wrong.
#[track_caller]
pub fn assert_verdicts(cases: impl IntoIterator<Item = Case>) {
    let mut wrong = Vec::new();
    for (name, archive, expected) in cases {
        let specified = decoder::decode(&archive).map(drop);
        let actual = Reader::new(&archive[..]).and_then(|mut reader| reader.verify()).map(drop);
        let actual_kind = actual.as_ref().copied().map_err(slpz::Error::kind);
        if [specified.map_err(error_kind), actual_kind] != [expected; 2] {
            wrong.push(format!(
                "{name}: expected: {expected:?}, specification: {specified:?}, library: {actual:?}"
            ));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
