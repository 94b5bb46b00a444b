//! Seeded texts of several kinds.

use fastrand::Rng;

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut text = vec![0; len];
    Rng::with_seed(seed).fill(&mut text);
    text
}

pub fn letters(seed: u64, alphabet: &[u8], len: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    (0..len).map(|_| alphabet[rng.usize(..alphabet.len())]).collect()
}

pub fn fibonacci(len: usize) -> Vec<u8> {
    let (mut shorter, mut word) = (b"a".to_vec(), b"ab".to_vec());
    while word.len() < len {
        (shorter, word) = (word.clone(), [word, shorter].concat());
    }
    word[..len].to_vec()
}

/// Words from a vocabulary in which a few are common.
pub fn prose(seed: u64, len: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let words: Vec<_> = (0..2000)
        .map(|_| letters(rng.u64(..), b"eeettaaoinshrdlucmfwyp", rng.usize(1..10)))
        .collect();
    let mut text = Vec::new();
    while text.len() < len {
        let common = rng.usize(1..=words.len());
        let commoner = rng.usize(1..=common);
        text.extend(&words[rng.usize(..commoner)]);
        text.extend(if rng.u8(..12) == 0 { &b".\n    "[..] } else { b" " });
    }
    text[..len].to_vec()
}

pub fn log(seed: u64, lines: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let line = |nth: usize| {
        let (level, status) =
            [("INFO", 200), ("INFO", 304), ("WARN", 404), ("ERROR", 500)][rng.usize(..4)];
        let (user, millis) = (rng.u32(..40), rng.u32(..900));
        format!(
            "{{\"time\":\"12:{:02}:{:02}\",\"level\":\"{level}\",\"path\":\"/users/{user}\",\"status\":{status},\"ms\":{millis}}}\n",
            nth / 60 % 60,
            nth % 60
        )
    };
    (0..lines).map(line).collect::<String>().into_bytes()
}

/// `count` versions of `first`, each a few edits away from the one before.
pub fn versions(seed: u64, first: &[u8], count: usize) -> Vec<Vec<u8>> {
    let (mut rng, mut version) = (Rng::with_seed(seed), first.to_vec());
    let next = |_| {
        for _ in 0..1 + first.len() / 4000 {
            let (at, from) = (rng.usize(..version.len() - 40), rng.usize(..first.len() - 40));
            version.splice(at..at + rng.usize(..20), first[from..from + rng.usize(..20)].to_vec());
        }
        version.clone()
    };
    (0..count).map(next).collect()
}

pub fn revisions(seed: u64, len: usize, count: usize) -> Vec<u8> {
    versions(seed, &prose(seed, len), count).concat()
}

/// Related strains, wrapped at `width`.
pub fn genomes(seed: u64, len: usize, count: usize, width: usize, line_end: &str) -> Vec<u8> {
    let mut text = Vec::new();
    for (nth, strain) in versions(seed, &letters(seed, b"ACGT", len), count).iter().enumerate() {
        text.extend(format!(">strain {nth} of GATTACA{line_end}").bytes());
        strain.chunks(width).for_each(|line| text.extend([line, line_end.as_bytes()].concat()));
    }
    text
}

/// Wrapped FASTA with some of everything that can be wrong with it.
pub fn ragged_fasta(seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let mut text = genomes(
        seed,
        rng.usize(200..600),
        rng.usize(2..6),
        rng.usize(16..70),
        ["\n", "\r\n"][rng.usize(..2)],
    );
    for _ in 0..rng.usize(..8) {
        let oddities: [&[u8]; 9] =
            [b"\n", b"\r", b"\n\n", b">", b"NNNN", b"acgt", b" ", b"\xff\x01", b"AAAAAAAAAAAA"];
        let at = rng.usize(1..text.len());
        text.splice(at..at, oddities[rng.usize(..oddities.len())].to_vec());
    }
    text.truncate(text.len() - rng.usize(..3));
    text
}

/// One text of each kind, of a few hundred kilobytes.
pub fn all_kinds() -> Vec<(&'static str, Vec<u8>)> {
    vec![
        ("prose", prose(1, 300_000)),
        ("log", log(2, 4000)),
        ("revisions", revisions(3, 40_000, 30)),
        ("genomes", genomes(4, 60_000, 6, 70, "\n")),
        ("two letters", letters(5, b"ab", 200_000)),
        ("fibonacci", fibonacci(400_000)),
        ("runs", [vec![0; 300_001], vec![b'a'; 70_000], vec![0; 5], vec![0xFF; 131_073]].concat()),
        ("repeated noise", noise(6, 50_000).repeat(5)),
    ]
}
