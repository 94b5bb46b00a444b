//! Holds the second decoder and each of the library's routes to one verdict on lifted numbers.

use std::io::Cursor;
use std::panic::catch_unwind;

use slpz::ErrorKind::Damaged;
use slpz::{Archive, Query, Reader};

use crate::common::{naive, rows};
use crate::decoder::{self, Failure};
use crate::handmade::records::{Record, member_of};
use crate::numbers_writer::Lifted;

/// `Ok` if the frame has the text that it claims. Otherwise a part of the second decoder's words for
/// the breach, which shows that no other check has hidden it.
pub type Expected = Result<(), &'static str>;

pub const VALID: Expected = Ok(());

pub type Change<'a> = &'a dyn Fn(&mut Lifted);

/// Judges `frame` after each change. Reports all the cases that either decoder gets wrong.
#[track_caller]
pub fn assert_changes(before: &[Record], frame: &Lifted, cases: &[(Change, Expected)]) {
    let mut wrong = Vec::new();
    for (nth, &(change, expected)) in cases.iter().enumerate() {
        let errors = errors(before, &frame.clone().changed(change), expected);
        wrong.extend(errors.iter().map(|error| format!("case {nth}, {expected:?}: {error}")));
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[track_caller]
pub fn assert_frame(before: &[Record], frame: &Lifted, expected: Expected) {
    assert_changes(before, frame, &[(&|_| {}, expected)]);
}

fn errors(before: &[Record], frame: &Lifted, expected: Expected) -> Vec<String> {
    let text = [decoder::decode(&member_of(before)).unwrap().text(), frame.text.clone()].concat();
    let (archive, mut errors) = (member_of(&[before, &[frame.record()]].concat()), Vec::new());
    match (decoder::decode(&archive).map(|decoded| decoded.text() == text), expected) {
        (Ok(true), Ok(())) => {}
        (Err(Failure::Damaged(words)), Err(part)) if words.contains(part) => {}
        (specified, _) => errors.push(format!("specification: {specified:?}")),
    }
    let routes: [(&str, Route); 3] = [("stream", stream), ("extract", extract), ("stats", stats)];
    for (name, route) in routes {
        match catch_unwind(|| route(&archive, &text)) {
            Ok(Ok(true)) if expected.is_ok() => {}
            Ok(Err(error)) if expected.is_err() && error.kind() == Damaged => {}
            actual => errors.push(format!("{name}: {actual:?}")),
        }
    }
    errors
}

/// Takes an archive and a text, and says whether the library's answer is true of that text.
type Route = fn(&[u8], &[u8]) -> slpz::Result<bool>;

fn stream(archive: &[u8], text: &[u8]) -> slpz::Result<bool> {
    let mut actual = Vec::new();
    Reader::new(archive)?.copy_to(&mut actual)?;
    Ok(actual == text)
}

fn extract(archive: &[u8], text: &[u8]) -> slpz::Result<bool> {
    let mut opened = Archive::open(Cursor::new(archive))?;
    let mut actual = vec![0; opened.text_len().min(1 << 20) as usize];
    opened.extract(0, &mut actual)?;
    Ok(actual == text)
}

fn stats(archive: &[u8], text: &[u8]) -> slpz::Result<bool> {
    let stats = Archive::open(Cursor::new(archive))?.stats(&Query::new(2).overlapping(true))?;
    Ok(rows(Ok(stats)) == naive::grams(text, 2, true))
}
