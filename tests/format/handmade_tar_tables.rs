//! Tar tables that no encoder writes.

use slpz::ErrorKind::Damaged;

use crate::directory_writer::{TAR_TABLE, grammar_frame, numbers, with_table};
use crate::faults::SOUND;
use crate::forge::{number, string};
use crate::handmade::records::{Record, member_of, stored};
use crate::tar_writer::{END, Entry, tar};
use crate::verification::assert_verdicts;

const OPEN: u64 = 0;
const FLAWED: u64 = 1;

#[derive(Clone, Default)]
struct Columns {
    shapes: Vec<u8>,
    names: Vec<u8>,
    modes: Vec<u8>,
    times: Vec<u8>,
    lengths: Vec<u8>,
    openings: Vec<u8>,
}

impl Columns {
    /// Of one regular file of plain ASCII, as [`Entry::file`] makes it.
    fn file(name: &[u8], blocks: u64, len: u64) -> Self {
        Self {
            shapes: number(4 * blocks),
            names: [vec![0], string(name)].concat(),
            modes: number(0o644),
            times: number(2000),
            lengths: number(len),
            openings: vec![0, 0],
        }
    }

    fn bytes(&self) -> Vec<u8> {
        let Self { shapes, names, modes, times, lengths, openings } = self;
        [shapes, names, modes, times, lengths, openings].map(|column| string(column)).concat()
    }

    fn table(&self, start: u64, end: u64) -> Record {
        with_table(TAR_TABLE, &self.bytes(), &[start, end])
    }

    /// An archive of `tar` with these columns as its only table.
    fn about(&self, tar: &[u8]) -> Vec<u8> {
        member_of(&[self.table(0, tar.len() as u64), stored(tar)])
    }
}

/// A tar of 2,048 bytes, and its columns.
fn one_file() -> (Vec<u8>, Columns) {
    (tar(&[Entry::file(b"f", b"12345")]), Columns::file(b"f", 1, 5))
}

fn no_entries(start: u64, end: u64) -> Record {
    Columns::default().table(start, end)
}

#[test]
fn the_columns_list_what_the_tar_holds() {
    let link = Entry { time: 999, ..Entry::hard_link(b"d/g", b"d/f") };
    let tar = tar(&[Entry::folder(b"d/"), Entry::file(b"d/f", b"12345"), link]);
    let sound = Columns {
        shapes: vec![6, 4, 5],
        names: b"\0\x02d/\0\x01f\x01\x01g\x03d/f".to_vec(),
        modes: numbers(&[0o755, 0o644, 0o644]),
        times: numbers(&[2000, 0, 1]),
        lengths: vec![5],
        openings: vec![0, 0],
    };
    let with = |change: fn(&mut Columns)| {
        let mut columns = sound.clone();
        change(&mut columns);
        columns.about(&tar)
    };
    let of_bytes = |table: &[u8], fields: &[u64]| {
        member_of(&[with_table(TAR_TABLE, table, fields), stored(&tar)])
    };
    let (bytes, len) = (sound.bytes(), tar.len() as u64);
    assert_verdicts([
        ("true", with(|_| {}), SOUND),
        (
            "whole names",
            with(|c| c.names = b"\0\x02d/\x02\x03d/f\x03\x03d/g\x03d/f".to_vec()),
            SOUND,
        ),
        ("no entries", with(|c| *c = Columns::default()), Err(Damaged)),
        ("no blocks", with(|c| c.shapes[0] = 2), Err(Damaged)),
        ("a block too many", with(|c| c.shapes[2] = 9), Err(Damaged)),
        ("a wrong name", with(|c| c.names[6] = b'x'), Err(Damaged)),
        ("a wrong target", with(|c| c.names[13] = b'x'), Err(Damaged)),
        ("d over the previous name's length", with(|c| c.names[0] = 1), Err(Damaged)),
        ("a wrong mode", with(|c| c.modes[0] ^= 1), Err(Damaged)),
        (
            "2^32 more mode",
            with(|c| c.modes = numbers(&[0o755 + (1 << 32), 0o644, 0o644])),
            Err(Damaged),
        ),
        ("a wrong time", with(|c| c.times[3] = 2), Err(Damaged)),
        ("a wrong length", with(|c| c.lengths[0] = 4), Err(Damaged)),
        ("a length of 2^64 - 1", with(|c| c.lengths = number(u64::MAX)), Err(Damaged)),
        ("an opening of type 20", with(|c| c.openings[1] = 20 << 3), Err(Damaged)),
        ("a link as type 2", with(|c| (c.shapes[2], _) = (6, c.names.split_off(10))), Err(Damaged)),
        ("an entry too many", with(|c| c.shapes.push(7)), Err(Damaged)),
        ("names left over", with(|c| c.names.push(0)), Err(Damaged)),
        ("modes left over", with(|c| c.modes.push(0)), Err(Damaged)),
        ("times left over", with(|c| c.times.push(0)), Err(Damaged)),
        ("lengths left over", with(|c| c.lengths.push(0)), Err(Damaged)),
        ("openings left over", with(|c| c.openings.push(0)), Err(Damaged)),
        ("half an opening", with(|c| c.openings.truncate(1)), Err(Damaged)),
        ("five strings", of_bytes(&bytes[..bytes.len() - 3], &[0, len]), Err(Damaged)),
        ("seven strings", of_bytes(&[&bytes[..], &[0]].concat(), &[0, len]), Err(Damaged)),
        ("a field too few", of_bytes(&bytes, &[0]), Err(Damaged)),
        ("a field too many", of_bytes(&bytes, &[0, len, 0]), Err(Damaged)),
    ]);
}

#[test]
fn type_3_is_for_names_of_over_4096_bytes() {
    let of_name = |len| tar(&[Entry::file(&vec![b'n'; len], b"12345")]);
    let other = |blocks: u64| Columns { shapes: number(4 * blocks + 3), ..Columns::default() };
    let regular = |len| Columns::file(&vec![b'n'; len], 11, 5);
    let long_target = tar(&[Entry::hard_link(b"l", &[b'n'; 4097])]);
    assert_verdicts([
        ("4,096 bytes as type 0", regular(4096).about(&of_name(4096)), SOUND),
        ("4,096 bytes as type 3", other(12).about(&of_name(4096)), Err(Damaged)),
        ("4,097 bytes as type 0", regular(4097).about(&of_name(4097)), Err(Damaged)),
        ("4,097 bytes as type 3", other(12).about(&of_name(4097)), SOUND),
        ("type 3 without its data", other(11).about(&of_name(4097)), Err(Damaged)),
        ("a target of 4,097 bytes", other(11).about(&long_target), SOUND),
    ]);
}

#[test]
fn a_listed_tar_has_no_flaw() {
    let (tar, columns) = one_file();
    let entry = &tar[..1024];
    let after_zeros = |blocks: usize| {
        Columns::file(b"f", blocks as u64 + 1, 5).about(&[&vec![0; 512 * blocks], entry].concat())
    };
    let before_zeros = |len| columns.about(&[entry, &vec![0; len]].concat());
    let joined = [&tar[..], &tar].concat();
    let second = Columns::file(b"f", 3, 5).table(0, 4096);
    let wrong_checksum = [&tar[..153], b"x", &tar[154..]].concat();
    assert_verdicts([
        ("no end", columns.about(entry), SOUND),
        ("padding cut short", columns.about(&tar[..517]), SOUND),
        ("data cut short", columns.about(&tar[..516]), Err(Damaged)),
        ("zeros in no whole block", before_zeros(7), SOUND),
        ("a byte after the end", columns.about(&[&tar[..], b"x"].concat()), Err(Damaged)),
        ("a wrong checksum", columns.about(&wrong_checksum), Err(Damaged)),
        ("joined", member_of(&[columns.table(0, OPEN), second, stored(&joined)]), SOUND),
        ("joined, and half listed", columns.about(&joined), Err(Damaged)),
        ("only zeros", Columns::default().about(&END), SOUND),
        ("zeros first", after_zeros(2), SOUND),
        ("4 MiB before the data", after_zeros(8191), SOUND),
        ("more before the data", after_zeros(8192), Err(Damaged)),
        ("under 4 MiB of zeros last", before_zeros((4 << 20) - 1), SOUND),
        ("4 MiB of zeros last", before_zeros(4 << 20), Err(Damaged)),
        ("part of a header last", columns.about(&[entry, &entry[..100]].concat()), Err(Damaged)),
    ]);
}

#[test]
fn a_long_name_without_its_entry_is_a_flaw() {
    let (tar, columns) = one_file();
    let long_name = &Entry::file(&[b'n'; 200], b"").bytes()[..1024];
    let followed_by = |bytes: &[u8]| columns.about(&[&tar[..1024], bytes].concat());
    assert_verdicts([
        ("cut in the name", followed_by(&long_name[..600]), Err(Damaged)),
        ("cut in the name's padding", followed_by(&long_name[..800]), Err(Damaged)),
        ("cut after the name's padding", followed_by(long_name), Err(Damaged)),
        ("then the end of the tar", followed_by(&[long_name, &END].concat()), Err(Damaged)),
    ]);
}

#[test]
fn a_mode_is_the_whole_field_of_the_header() {
    let tar = tar(&[Entry { mode: 0o100644, ..Entry::file(b"f", b"12345") }]);
    let with = |mode| Columns { modes: number(mode), ..one_file().1 }.about(&tar);
    assert_verdicts([
        ("with the bits of the file's type", with(0o100644), SOUND),
        ("the permission bits alone", with(0o644), Err(Damaged)),
    ]);
}

#[test]
fn tables_come_in_time_for_a_stream() {
    let (tar, columns) = one_file();
    let (text, byte) = (|| stored(&tar), || stored(b"x"));
    let (first, last) = (|| columns.table(0, OPEN), || no_entries(0, 2048));
    assert_verdicts([
        ("start = t", member_of(&[byte(), columns.table(1, 2048), text()]), SOUND),
        (
            "start < t",
            member_of(&[stored(&tar[..1]), columns.table(0, 2048), stored(&tar[1..])]),
            Err(Damaged),
        ),
        ("flawed, with start < t", member_of(&[text(), no_entries(0, FLAWED)]), Err(Damaged)),
        ("start + end = t", member_of(&[first(), text(), last()]), SOUND),
        ("entries last", member_of(&[no_entries(0, OPEN), text(), columns.table(0, 2048)]), SOUND),
        ("start + end < t", member_of(&[first(), text(), byte(), last()]), Err(Damaged)),
        ("flawed, late", member_of(&[first(), text(), byte(), no_entries(0, FLAWED)]), SOUND),
        ("flawed and false", member_of(&[first(), byte(), no_entries(0, FLAWED)]), SOUND),
        ("flawed, past the text", member_of(&[columns.table(9, FLAWED), byte()]), SOUND),
        ("flawed, though sound", member_of(&[columns.table(0, FLAWED), text()]), SOUND),
        (
            "flawed, then listed",
            member_of(&[no_entries(0, FLAWED), columns.table(0, 2048), text()]),
            SOUND,
        ),
        (
            "flawed, with one column",
            member_of(&[with_table(TAR_TABLE, &[0], &[0, FLAWED])]),
            Err(Damaged),
        ),
        ("left open", member_of(&[first(), text()]), Err(Damaged)),
        (
            "closed a member later",
            [member_of(&[first(), text()]), member_of(&[last()])].concat(),
            Err(Damaged),
        ),
        ("in a second member", [member_of(&[byte()]), columns.about(&tar)].concat(), SOUND),
        ("past the text", member_of(&[columns.table(0, 2049), text()]), Err(Damaged)),
        (
            "start + end = 2^64",
            member_of(&[columns.table(u64::MAX - 2047, 2048), text()]),
            Err(Damaged),
        ),
        (
            "listed twice",
            member_of(&[columns.table(0, 2048), columns.table(0, 2048), text()]),
            Err(Damaged),
        ),
        (
            "listed with two ends",
            member_of(&[columns.table(0, 1024), columns.table(0, 2048), text()]),
            Err(Damaged),
        ),
    ]);
}

#[test]
fn at_most_16_tars_are_open_or_overlap() {
    let (tar, columns) = one_file();
    let open_at_once = |count: u64| {
        let firsts = (0..count).map(|nth| columns.table(2048 * nth, OPEN));
        let lasts = (0..count).map(|nth| no_entries(2048 * nth, 2048));
        member_of(&Vec::from_iter(firsts.chain(lasts).chain([stored(&tar.repeat(count as usize))])))
    };
    // Each of these tars starts one block later in the zeros before the same entry.
    let overlapping = |count: u64| {
        let text = [&vec![0; 512 * count as usize][..], &tar].concat();
        let tables = (0..count).map(|nth| {
            Columns::file(b"f", count - nth + 1, 5).table(512 * nth, text.len() as u64 - 512 * nth)
        });
        member_of(&Vec::from_iter(tables.chain([stored(&text)])))
    };
    assert_verdicts([
        ("16 open", open_at_once(16), SOUND),
        ("17 open", open_at_once(17), Err(Damaged)),
        ("16 overlap", overlapping(16), SOUND),
        ("17 overlap", overlapping(17), Err(Damaged)),
    ]);
}

#[test]
fn a_listed_tar_has_checksums() {
    let (tar, columns) = one_file();
    let with = |end, has_a_content_hash| {
        member_of(&[
            columns.table(0, end),
            stored(&tar),
            grammar_frame(&[0; 4], has_a_content_hash),
        ])
    };
    assert_verdicts([
        ("a content hash", with(2049, true), SOUND),
        ("none after the tar", with(2048, false), SOUND),
        ("none in the tar", with(2049, false), Err(Damaged)),
        ("none in a flawed tar", with(FLAWED, false), SOUND),
    ]);
}
