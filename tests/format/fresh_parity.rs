//! The parity that today's encoder writes, both decoders find true.

use std::io::Write;

use slpz::{Coverage, FileInfo, Options};

use crate::common::versions::appended;
use crate::common::{open, texts};
use crate::decoder::Decoded;
use crate::decoder::parity::{Fields, Set};
use crate::fresh_collections::decoded_alike;
use crate::recipes::protected;
use crate::seeking::maps_used;
use crate::verification::verified_with_parity;

/// Both decoders must accept the archive, and find `text` and the same files.
#[track_caller]
pub fn proved(archive: &[u8], text: &[u8]) -> Decoded {
    let decoded = decoded_alike(archive, text);
    verified_with_parity(archive).unwrap();
    maps_used(archive);
    decoded
}

/// The fields of the one set, which covers everything, in an archive of `len` random bytes.
#[track_caller]
fn fields_for(len: usize, percent: f64) -> Fields {
    let text = texts::noise(1, len);
    let archive = slpz::compress_with(&text, &Options::new().level(1).parity(percent)).unwrap();
    let [Set { fields, offset, .. }] = proved(&archive, &text).parity_sets[..] else {
        panic!("{len} bytes at {percent}% have one set")
    };
    assert_eq!((fields.span, fields.rate), (offset, (100.0 * percent).round() as u64));
    let protection = open(&archive).protection().unwrap();
    assert_eq!((protection.percent(), protection.set_count()), (percent, 1));
    let stretch = (fields.parity_rows - 1) * fields.columns() * fields.w - fields.w;
    assert_eq!(protection.longest_stretch(), stretch, "{len} bytes at {percent}%");
    fields
}

#[test]
fn small_archives_at_several_rates() {
    for len in [0, 1, 100, 3000, 20_000] {
        for percent in [0.1, 2.5, 30.0, 100.0] {
            fields_for(len, percent);
        }
    }
    fields_for(200_000, 5.0);
}

#[test]
fn a_large_archive_has_several_columns() {
    assert!(fields_for(2_300_000, 0.5).columns() > 1);
}

#[test]
fn an_append_keeps_the_rate_and_a_directory_gives_each_set_a_locator() {
    let text = texts::noise(2, 6000);
    for directory in [false, true] {
        let options = Options::new().level(1).directory(directory);
        let mut archive = slpz::compress_with(&text[..2000], &options.clone().parity(7.0)).unwrap();
        for piece in text[2000..].chunks(2000) {
            archive = appended(&archive, &options, |writer| {
                writer.begin_file(FileInfo::new("piece")).unwrap();
                writer.write_all(piece).unwrap();
            });
        }
        let sets = proved(&archive, &text).parity_sets;
        let found = sets.iter().map(|set| (set.fields.rate, set.fields.map_distance > 0));
        assert_eq!(Vec::from_iter(found), [(700, directory); 3]);
        assert_eq!(maps_used(&archive) > 0, directory);
        proved(&archive.repeat(2), &text.repeat(2));
    }
}

#[test]
fn protecting_covers_what_is_missing_or_the_whole() {
    let text = texts::noise(3, 5000);
    let plain = slpz::compress(&text).unwrap();
    assert!(open(&plain).protection().is_none());
    let front = protected(&plain, 20.0, Coverage::Missing);
    for (coverage, start) in [(Coverage::Missing, front.len() as u64), (Coverage::Whole, 0)] {
        let archive = protected(&[&front[..], &plain].concat(), 20.0, coverage);
        let Set { fields, offset, .. } =
            proved(&archive, &text.repeat(2)).parity_sets.pop().unwrap();
        assert_eq!((offset - fields.span, fields.rate), (start, 2000));
    }
}
