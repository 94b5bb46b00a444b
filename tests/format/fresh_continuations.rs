//! The continuations that today's encoder writes at checkpoints, the specification's decoder reads.

use std::io::Write;

use fastrand::Rng;
use slpz::{FileInfo, Options, Writer};

use crate::common::texts;
use crate::fresh_parity::proved;

#[test]
fn files_stay_whole_across_checkpoints() {
    let (mut continuations, mut sets) = (0, 0);
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let options = Options::new().level(rng.u32(1..7)).directory(rng.bool());
        let options = if rng.bool() { options.parity(10.0) } else { options };
        let mut writer = Writer::with_options(Vec::new(), &options).unwrap();
        // The name of each file, and where it starts in the text.
        let (mut text, mut begun) = (Vec::new(), Vec::new());
        for _ in 0..20 {
            match rng.u8(..6) {
                0 => {
                    let name = rng.u8(..3).to_string();
                    writer.begin_file(FileInfo::new(&*name)).unwrap();
                    begun.push((name.into_bytes(), text.len() as u64));
                }
                1 | 2 => writer.checkpoint().unwrap(),
                _ => {
                    let piece = texts::letters(rng.u64(..3), b"ab \n", rng.usize(..1500));
                    writer.write_all(&piece).unwrap();
                    text.extend(piece);
                }
            }
        }
        let archive = writer.finish().unwrap();
        let decoded = proved(&archive, &text);
        let named = decoded.files.iter().filter(|file| !file.entry.name.is_empty());
        let found = named.map(|file| (file.entry.name.clone(), file.range.clone()));
        let ends = begun.iter().skip(1).map(|(_, start)| *start).chain([text.len() as u64]);
        let written =
            begun.iter().zip(ends).map(|((name, start), end)| (name.clone(), *start..end));
        assert_eq!(Vec::from_iter(found), Vec::from_iter(written), "seed {seed}");
        proved(&archive.repeat(2), &text.repeat(2));
        continuations += decoded.continuations.len();
        sets += decoded.parity_sets.len();
    }
    assert!(continuations > 40 && sets > 10, "{continuations}, {sets}");
}
