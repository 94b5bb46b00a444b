//! Appending by an archive's samples, without decoding all that could be linked to.

use std::fs;
use std::io::Write;
use std::path::Path;

use proptest::prelude::*;
use slpz::{Appender, FileInfo, Options, Reader};

use crate::common::{open, seeded, texts, versions};

/// Appends `text` as a file, and returns the bytes that this adds.
fn append(path: &Path, name: &str, text: &[u8], options: &Options) -> slpz::Result<u64> {
    let mut appender =
        Appender::open(fs::File::options().read(true).write(true).open(path)?, options)?;
    appender.writer().begin_file(FileInfo::new(name))?;
    appender.writer().write_all(text)?;
    appender.finish()
}

proptest! {
    #![proptest_config(seeded(40))]

    /// The long files put the versions out of reach of the latest text, and part the ranges that are read.
    #[test]
    fn versions_come_back_however_their_sources_are_found(seed: u64) {
        let (file, mut all, mut rng) = (tempfile::NamedTempFile::new().unwrap(), Vec::new(), fastrand::Rng::with_seed(seed));
        let mut earlier = Vec::new();
        for (nth, version) in versions::arbitrary(seed).into_iter().enumerate() {
            let version = match rng.u8(..4) {
                0 => [&earlier[..], &version].concat(),
                1 => versions::turned(&[&version[..], &earlier].concat()),
                _ => version,
            };
            let long = vec![b'0' + nth as u8; rng.usize(..3) * 600_000];
            for (name, text) in [(format!("v{}", rng.u8(..2)), &version), (format!("long{nth}"), &long)] {
                append(file.path(), &name, text, &Options::new().level(1).directory(rng.u8(..6) > 0)).unwrap();
                all.extend(text);
            }
            earlier = version;
        }
        let packed = fs::read(file.path()).unwrap();
        prop_assert!(slpz::decompress(&packed).unwrap() == all);
        prop_assert_eq!(Reader::new(&packed[..]).unwrap().verify().unwrap(), all.len() as u64);
    }
}

#[test]
fn a_short_append_decodes_only_the_frames_that_it_repeats() {
    const FILE_BYTES: usize = 2 << 20;
    let (file, options) = (tempfile::NamedTempFile::new().unwrap(), Options::new());
    let (large, small) =
        (Vec::from_iter((0..6).map(|seed| texts::noise(seed, FILE_BYTES))), texts::noise(9, 3000));
    let first = [&large[0][..], &large[1], &large[2]].concat();
    append(file.path(), "first", &first, &options).unwrap();
    append(file.path(), "small", &small, &options).unwrap();
    append(file.path(), "later", &large[3..].concat(), &options).unwrap();

    // An append that decoded the damaged frames would fail.
    let mut packed = fs::read(file.path()).unwrap();
    let damaged = [1, 4]
        .map(|nth| memchr::memmem::find(&packed, &large[nth][FILE_BYTES / 2..][..32]).unwrap());
    damaged.iter().for_each(|&at| packed[at] ^= 1);
    fs::write(file.path(), packed).unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    let copy = versions::edited(&mut rng, large[0][500_000..560_000].to_vec(), 5);
    let namesake = versions::edited(&mut rng, small, 2);
    for (name, text, most_added) in
        [("tiny", &b"abc"[..], 400), ("copy", &copy, 1500), ("small", &namesake, 1000)]
    {
        let added = append(file.path(), name, text, &options).unwrap();
        assert!(added <= most_added, "{name}: {added}");
    }

    let mut packed = fs::read(file.path()).unwrap();
    damaged.iter().for_each(|&at| packed[at] ^= 1);
    assert!(
        slpz::decompress(&packed).unwrap().ends_with(&[&b"abc"[..], &copy, &namesake].concat())
    );
    assert!(open(&packed).frames().last().unwrap().source_count() > 6);
}
