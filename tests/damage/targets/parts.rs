//! The parts of any text: by a table of files, as a tar, or as FASTA.

use std::io::{Cursor, Read};

use memchr::memmem;
use slpz::{Archive, ErrorKind, Options, Part, PartKind, Patterns};

use super::resources;
use crate::handmade::records::{Record, file, member_of, stored, table};

type Opened<'a> = Archive<Cursor<&'a [u8]>>;

/// The first byte makes the rest a length, so many bytes of entries and a text; or a text in tiny
/// stored frames; or a text to compress, which may get a layout.
pub fn parts(bytes: &[u8]) {
    let Some((&mode, rest)) = bytes.split_first() else { return };
    let in_frames = |text: &[u8]| Vec::from_iter(text.chunks(7 + text.len() / 8).map(stored));
    match (mode % 3, rest) {
        (0, [len, rest @ ..]) => {
            let (entries, text) = rest.split_at(rest.len().min((*len).into()));
            // Changed lengths would seldom add up, so a last file takes what they leave.
            let last = file(b"last", (text.len() as u64).saturating_sub(covered_by(entries)));
            let records: [Vec<Record>; 2] = [in_frames(text), vec![table(entries), table(&last)]];
            check(&member_of(&records.concat()), text, true);
        }
        (0, []) => {}
        (1, text) => {
            let text = with_right_tar_checksums(text);
            check(&member_of(&in_frames(&text)), &text, false);
        }
        (_, text) => {
            let (text, options) = (with_right_tar_checksums(text), Options::new().level(1));
            check(
                &slpz::compress_with(&text, &options.resources(resources())).unwrap(),
                &text,
                false,
            );
        }
    }
}

/// The sum of the lengths in the entries, as far as these can be read.
fn covered_by(mut entries: &[u8]) -> u64 {
    let number = |bytes: &mut &[u8]| {
        let len = bytes.iter().position(|&byte| byte < 0x80)? + 1;
        let digits = bytes.split_off(..len)?.iter().rev();
        Some(digits.fold(0, |value, &byte| value << 7 | u64::from(byte & 0x7F)))
    };
    let next_len = || {
        let name_len = usize::try_from(number(&mut entries)?).ok()?;
        entries.split_off(..name_len)?;
        [(); 4].map(|()| number(&mut entries))[0]
    };
    std::iter::from_fn(next_len).fold(0, u64::saturating_add)
}

fn with_right_tar_checksums(text: &[u8]) -> Vec<u8> {
    let mut text = text.to_vec();
    for header in text.chunks_exact_mut(512).filter(|block| block[257..].starts_with(b"ustar")) {
        header[148..156].fill(b' ');
        let sum: u32 = header.iter().copied().map(u32::from).sum();
        header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
    text
}

fn check(archive: &[u8], text: &[u8], has_a_table: bool) {
    let listed = Archive::with_resources(Cursor::new(archive), &resources())
        .and_then(|mut archive| Ok((archive.parts()?, archive)));
    let (parts, mut archive) = match listed {
        Ok(listed) => listed,
        Err(error) => {
            // Only a table can be damaged here; a broken tar is a sound archive of a bad text.
            let expected = if has_a_table { ErrorKind::Damaged } else { ErrorKind::InvalidInput };
            return assert_eq!(error.kind(), expected, "{error}");
        }
    };
    let own = parts.iter().filter(|part| !part.is_hard_link());
    assert!(own.is_sorted_by(|a, b| a.range().end <= b.range().start));
    archive.files().unwrap();
    if parts.iter().any(Part::is_sparse) {
        return parts.iter().for_each(|part| check_stored_bytes(&mut archive, part, text));
    }
    if has_a_table {
        assert_eq!(parts.iter().map(Part::text_len).sum::<u64>(), text.len() as u64);
    } else if parts.first().is_some_and(|part| part.kind() == PartKind::FastaRecord) {
        check_records(&parts, text);
    }

    let patterns = [&b"A"[..], b"AA", b"\n>", b"\0\0"];
    let counts = |part| {
        patterns.map(|pattern| memmem::find_iter(text_of(part, text), pattern).count() as u64)
    };
    let by_part = archive.count_by_part(&Patterns::new(patterns), &parts).unwrap();
    assert_eq!(by_part, Vec::from_iter(parts.iter().map(counts)));

    for (number, part) in (1..=8).zip(&parts) {
        check_selected(&mut archive, part, text);
        check_names(&mut archive, number, &parts, text);
    }
}

fn text_of<'a>(part: &Part, text: &'a [u8]) -> &'a [u8] {
    &text[part.range().start as usize..part.range().end as usize]
}

fn check_records(records: &[Part], text: &[u8]) {
    assert!(records.windows(2).all(|pair| pair[0].range().end == pair[1].range().start));
    assert_eq!(records[records.len() - 1].range().end, text.len() as u64);
    // FASTQ and UTF-16 have rules of their own.
    if text.contains(&b'@') || slpz::FileType::of(text).wide_encoding().is_some() {
        return;
    }
    // Blanks and byte order marks may come before a header.
    let may_precede = |byte: &&u8| b" \t\x0b\x0c".contains(byte) || !byte.is_ascii();
    let starts_one = |&at: &usize| {
        text[..at].iter().rfind(|byte| !may_precede(byte)).is_none_or(|byte| b"\r\n".contains(byte))
    };
    let starts = memchr::memchr_iter(b'>', text).filter(starts_one);
    assert!(records.iter().map(|record| record.range().start as usize).eq(starts));
    for record in records {
        let header =
            text_of(record, text)[1..].split(|byte| b"\r\n".contains(byte)).next().unwrap();
        let word = header.split(|byte| b" \t\x0b\x0c".contains(byte)).find(|word| !word.is_empty());
        assert!(word.unwrap_or_default() == record.name() || header.len() > 4096);
    }
}

/// A part with holes has the bytes of its range, and otherwise zeros.
fn check_stored_bytes(archive: &mut Opened, part: &Part, text: &[u8]) {
    let not_zeros = text_of(part, text).iter().filter(|&&byte| byte != 0).count() as u64;
    archive.select(Some(part)).unwrap();
    assert_eq!(archive.count(&Patterns::new([[0]])).unwrap(), [part.text_len() - not_zeros]);
}

fn check_selected(archive: &mut Opened, part: &Part, text: &[u8]) {
    let (expected, mut read) = (text_of(part, text), Vec::new());
    archive.select(Some(part)).unwrap();
    archive.read_to_end(&mut read).unwrap();
    assert!(read == expected);
    let count = memmem::find_iter(expected, b"AA").count() as u64;
    assert_eq!(archive.count(&Patterns::new(["AA"])).unwrap(), [count]);
    archive.select(None).unwrap();
}

/// Finds the part with this `number`, counted from 1, in each way, and the first part inside it.
fn check_names(archive: &mut Opened, number: usize, parts: &[Part], text: &[u8]) {
    let part = &parts[number - 1];
    // A name may look like a number.
    if parts.iter().all(|part| !part.name().contains(&b'@')) {
        assert_eq!(archive.find_part(format!("@{number}")).unwrap(), *part);
    }
    let name = String::from_utf8_lossy(part.name()).into_owned();
    if !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        assert!(archive.find_part(&name).unwrap().name().ends_with(part.name()));
    }
    for name in [name, format!("@{number}/@1")] {
        match archive.find_part(&name) {
            Ok(found) => check_selected(archive, &found, text),
            Err(error) => {
                let kinds = [ErrorKind::NoSuchPart, ErrorKind::InvalidInput];
                assert!(kinds.contains(&error.kind()), "{error}");
            }
        }
    }
}
