//! The texts of the golden archives. The archives are permanent, so nothing here may change what it
//! returns, or lean on code that could.

/// Knuth's MMIX linear congruential generator.
pub struct Dice(pub u64);

impl Dice {
    pub fn under(&mut self, n: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % n
    }

    pub fn letters(&mut self, alphabet: &[u8], len: usize) -> Vec<u8> {
        (0..len).map(|_| alphabet[self.under(alphabet.len())]).collect()
    }
}

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    Dice(seed).letters(&Vec::from_iter(0..=u8::MAX), len)
}

/// So many words, from a vocabulary in which a few are common.
pub fn prose(seed: u64, words: usize) -> Vec<u8> {
    let mut dice = Dice(seed);
    let vocabulary: Vec<_> =
        (0..150).map(|nth| dice.letters(b"eetaoinshrdlu", 2 + nth % 7)).collect();
    let mut text = Vec::new();
    for nth in 1..=words {
        let common = 1 + dice.under(vocabulary.len());
        text.extend(&vocabulary[dice.under(common)]);
        text.push(if nth % 11 == 0 { b'\n' } else { b' ' });
    }
    text
}

/// `count` versions, each with a few bytes of the one before replaced by others from `first`.
pub fn versions(seed: u64, first: &[u8], count: usize) -> Vec<Vec<u8>> {
    let (mut dice, mut version) = (Dice(seed), first.to_vec());
    let next = |_| {
        for _ in 0..4 {
            let (at, from) = (dice.under(version.len() - 8), dice.under(first.len() - 8));
            let (removed, added) = (dice.under(8), dice.under(8));
            version.splice(at..at + removed, first[from..from + added].iter().copied());
        }
        version.clone()
    };
    (0..count).map(next).collect()
}

/// Four related strains, wrapped at 60 bases.
pub fn fasta(seed: u64, line_end: &str) -> Vec<u8> {
    let mut text = Vec::new();
    for (nth, strain) in versions(seed, &Dice(seed).letters(b"ACGT", 900), 4).iter().enumerate() {
        text.extend(format!(">strain {nth}{line_end}").bytes());
        strain.chunks(60).for_each(|line| text.extend([line, line_end.as_bytes()].concat()));
    }
    text
}

/// With short, long and blank lines, both line ends, a lone CR, a `>` in a line, and other letters.
pub fn ragged_fasta(seed: u64) -> Vec<u8> {
    let mut text = fasta(seed, "\n");
    let oddities = ["\n", "\n\n", "\r\n", "\r", ">", "NNNNNNNN", "acgt", " \u{e9}"];
    for (nth, oddity) in (1..).zip(oddities) {
        text.splice(400 * nth..400 * nth, oddity.bytes());
    }
    text
}

/// Two-byte words, nearly always in the same order, so that many tokens take few bytes. Now and
/// then comes a phrase of rarer words, which is worth echoing.
pub fn rounds_of_words(seed: u64, words: usize) -> Vec<u8> {
    let mut dice = Dice(seed);
    let rare_word = |dice: &mut Dice| [b'a' + dice.under(8) as u8, b'A' + dice.under(24) as u8];
    let phrase: Vec<_> = (0..40).map(|_| rare_word(&mut dice)).collect();
    let word = |nth: usize| match phrase.get(nth % 25_000) {
        Some(&word) => word,
        None if dice.under(1000) == 0 => rare_word(&mut dice),
        None => [b'a' + (nth % 8) as u8, b'0' + (nth % 8) as u8],
    };
    (0..words).flat_map(word).collect()
}

/// A copy with an edit every 200 bytes, whose new bytes are from `alphabet`.
pub fn edited(seed: u64, first: &[u8], alphabet: &[u8]) -> Vec<u8> {
    let (mut dice, mut text) = (Dice(seed), Vec::new());
    for stretch in first.chunks(200) {
        let (removed, added) = [(3, 3), (0, 9), (9, 0)][dice.under(3)];
        text.extend(dice.letters(alphabet, added));
        text.extend(stretch.iter().skip(removed));
    }
    text
}

/// Two strains that are partly in lower case, and then the other strand of each, with edits.
pub fn both_strands(seed: u64) -> Vec<u8> {
    let other_strand = |bases: &[u8]| {
        let place = |base| b"ATCGatcg".iter().position(|known| known == base).unwrap();
        let turned = Vec::from_iter(bases.iter().rev().map(|base| b"TAGCtagc"[place(base)]));
        edited(seed, &turned, b"ACGT")
    };
    let mut dice = Dice(seed);
    let mut masked = |len| [dice.letters(b"ACGT", len), dice.letters(b"acgt", len / 3)].concat();
    let (a, b) = (masked(900), masked(1500));
    let record = |name: &str, bases: &[u8]| {
        let lines = bases.chunks(60).flat_map(|line| [line, b"\n"].concat());
        Vec::from_iter(format!(">{name}\n").bytes().chain(lines))
    };
    [
        record("a", &a),
        record("b", &b),
        record("other b", &other_strand(&b)),
        record("other a", &other_strand(&a)),
    ]
    .concat()
}

/// A log of a job that runs twice, with 150 lines of equal length each time. The messages recur, but
/// the time, the counter and the port go on changing.
pub fn log(seed: u64) -> Vec<u8> {
    let (mut dice, mut millis, mut block) = (Dice(seed), 35_940_000, 104_000);
    let names: Vec<_> = (0..150).map(|_| dice.letters(b"etaoinsh", 8)).collect();
    let line = |name: &Vec<u8>| {
        (millis, block) = (millis + dice.under(900), block + 1 + dice.under(2));
        let (seconds, port) = (millis / 1000, 1000 + dice.under(9000));
        let (hour, minute, second) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
        let time = format!("2026-02-14 {hour:02}:{minute:02}:{second:02}.{:03}", millis % 1000);
        let front = format!("{time} INFO sent block {block} to port {port} of ");
        [front.as_bytes(), name, b"\n"].concat()
    };
    names.iter().chain(&names).flat_map(line).collect()
}
