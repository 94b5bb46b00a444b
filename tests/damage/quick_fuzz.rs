//! The fuzz targets on seeded mutations. `SLPZ_FUZZ_SEEDS=FOLDER` also saves the inputs that these
//! start from, for a real fuzzer.

use fastrand::Rng;

use crate::common::texts;
use crate::forge::{MODELLED, STATIC, ZSTD};
use crate::handmade::records::{entry, file};
use crate::handmade::steps::{excerpt, on_course, own, section_of};
use crate::{coded_frames, collections, samples, targets};

fn mutate(rng: &mut Rng, input: &mut Vec<u8>) {
    for _ in 0..rng.usize(1..4) {
        let at = rng.usize(..input.len());
        match rng.u8(..5) {
            0 => input[at] = rng.u8(..),
            1 => input[at] = input[at].wrapping_add([1, 255][rng.usize(..2)]),
            2 => input.insert(at, input[rng.usize(..input.len())]),
            3 if input.len() > 1 => drop(input.remove(at)),
            _ => input[at] ^= 1 << rng.u8(..8),
        }
    }
}

fn fuzz(name: &str, target: fn(&[u8]), seeds: Vec<Vec<u8>>, runs: usize) {
    if let Some(folder) = std::env::var_os("SLPZ_FUZZ_SEEDS") {
        let folder = std::path::Path::new(&folder).join(name);
        std::fs::create_dir_all(&folder).unwrap();
        (0..).zip(&seeds).for_each(|(nth, seed)| {
            std::fs::write(folder.join(format!("seed{nth}")), seed).unwrap()
        });
    }
    let mut rng = Rng::with_seed(1);
    for seed in seeds.iter().cycle().take(runs) {
        let mut input = seed.clone();
        mutate(&mut rng, &mut input);
        assert!(
            std::panic::catch_unwind(|| target(&input)).is_ok(),
            "{name} fails on {}",
            input.escape_ascii()
        );
    }
}

fn payloads(kind: u8) -> impl Iterator<Item = Vec<u8>> {
    coded_frames()
        .into_iter()
        .filter(move |frame| frame.kind == kind)
        .map(|frame| targets::as_input(&frame))
}

#[test]
fn container() {
    fuzz(
        "container",
        targets::container,
        samples().into_iter().chain(collections()).map(|sample| sample.1).collect(),
        5000,
    );
}

#[test]
fn zstd_coding() {
    let bodies = [
        b"\x01\x07\0ab\0\xff\x80\0\x81\xff".to_vec(),
        b"\x01\x09\x07\0\x01>\x03\x02\x02AC\0\x80\xff".to_vec(),
    ];
    let seeds = payloads(ZSTD).map(|input| [vec![0], input].concat()).chain(bodies);
    fuzz("zstd_coding", targets::zstd_coding, seeds.collect(), 10_000);
}

#[test]
fn modelled_coding() {
    fuzz("modelled_coding", targets::modelled_coding, payloads(MODELLED).collect(), 10_000);
}

#[test]
fn static_coding() {
    let tokens = b"\x01\x09\0a\x10\x01\x09\x02\x01\0\x19\0\x0a\x03\x12\x01\x10\0".to_vec();
    let seeds = payloads(STATIC).map(|input| [vec![0], input].concat()).chain([tokens]);
    fuzz("static_coding", targets::static_coding, seeds.collect(), 10_000);
}

#[test]
fn links() {
    let steps =
        [own(3), excerpt(9, 5), on_course(0, 4, 0), excerpt(6, 2).turned(), on_course(1, 2, 3)];
    let raw = [&[5, 24, 3][..], &section_of(&steps)].concat();
    let structured = [
        [0, 3, 0],
        [2, 9, 5],
        [4, 2, 0],
        [3, 6, 2],
        [1, 4, 0],
        [8, 2, 3],
        [10, 1, 0],
        [2, 40, 0],
        [15, 3, 1],
    ];
    let seed =
        |mode| [&[mode][..], if mode % 2 == 0 { &raw } else { structured.as_flattened() }].concat();
    fuzz("links", targets::links, (0..16).chain([17, 27]).map(seed).collect(), 10_000);
}

#[test]
fn directory() {
    let files = targets::TAR_FILES.map(|(name, text)| (name, 1, text.len() as u64));
    let seeds = vec![
        [vec![0], targets::tar_columns(&files)].concat(),
        vec![1, 0, 200, 1, 42, 42, 9, 4, 2, 2],
        vec![2 + 4 * 2, 0, 0, 1],
        vec![2 + 4 * 4, 2, 0],
        vec![3, 30, 0, 70, 0],
    ];
    fuzz("directory", targets::directory, seeds, 5000);
}

#[test]
fn numbers() {
    let sound = targets::SOUND_SECTION;
    let alone = [&[2, 5, 7, 0, 0, sound.len() as u8][..], sound, b"a#b#\n"].concat();
    // This one adds the marker `@`, with a clock's shape and a column that moves with the first.
    let section = b"\x01@\x01key?\x170:60\x02\0\x04\x0e\x01\x03\0\0\x03\0\0\x82";
    let steps = section_of(&[excerpt(5, 0), own(2)]);
    let chained =
        [&[131, 7, 12, 2, steps.len() as u8, section.len() as u8][..], &steps, section, b"@\n"]
            .concat();
    fuzz("numbers", targets::numbers, vec![alone, chained], 10_000);
}

#[test]
fn salvage() {
    let golden = [
        &include_bytes!("../../formats/golden/parity.slpz")[..],
        include_bytes!("../../formats/golden/continued.slpz"),
    ];
    let seeds = collections().into_iter().map(|sample| sample.1).chain(golden.map(<[u8]>::to_vec));
    fuzz(
        "salvage",
        targets::salvage,
        seeds.flat_map(|seed| [seed[..seed.len() - 9].to_vec(), seed]).collect(),
        600,
    );
}

#[test]
fn parts() {
    let fasta = b">one x\nACGTAACG\nAAC\n>two\r\nGT>A\r\n>\n>one\nAA";
    let mut tar = tar::Builder::new(Vec::new());
    for (name, text) in
        [("dna.fa", &fasta[..]), ("empty", b""), (&"long/".repeat(21)[..104], b"AAA")]
    {
        let mut header = tar::Header::new_gnu();
        header.set_size(text.len() as u64);
        tar.append_data(&mut header, name, text).unwrap();
    }
    let tar = tar.into_inner().unwrap();
    let entries =
        [file(b"a", 20), file(b"", 0), entry(b"b/c", [11, 0o755, 3, 999]), file(b"a", 0)].concat();
    let seeds = vec![
        [&[0, entries.len() as u8], &entries[..], fasta].concat(),
        [&[0, 0], &fasta[..]].concat(),
        [&[1], &fasta[..]].concat(),
        [&b"\x01\xef\xbb\xbf;>no\n "[..], fasta].concat(),
        [&[1], &tar[..]].concat(),
        [vec![2], texts::ragged_fasta(1)].concat(),
        [&[2], &tar[..]].concat(),
    ];
    fuzz("parts", targets::parts, seeds, 6000);
}

#[test]
fn questions() {
    let texts = [
        r"(?i)\bé\w+$|^[a-c]{2,}\d*".as_bytes(),
        "\0ab1\r\nÉté été\u{3000}été a-a-a\n\nété".as_bytes(),
        b"A[CG]+T?",
        b"\0@r\nACGTAAAA\n+\n@IIIIIII\n>s x\nAAAC\n;note\nggt\n",
        b".",
        b"\0\xff\xfe>\0a\0\n\0A\0C\0",
    ];
    let seed = |mode: u8| {
        [&[mode], texts[usize::from(mode % 3) * 2], texts[usize::from(mode % 3) * 2 + 1]].concat()
    };
    fuzz("questions", targets::questions, (0..=u8::MAX).step_by(7).map(seed).collect(), 2000);
}

#[test]
fn shards() {
    fuzz("shards", targets::shards, targets::sound_shards(), 5000);
}

#[test]
fn round_trip() {
    let copies = [
        &b"\x04"[..],
        &texts::prose(1, 300),
        b"\xff\x10\xf0x\xff\x80\xd0\xff\x02\xc0yz\xff\x20\xff",
    ]
    .concat();
    fuzz(
        "round_trip",
        targets::round_trip,
        vec![copies, texts::ragged_fasta(1), b"\x05aaaabaaab".to_vec()],
        400,
    );
}
