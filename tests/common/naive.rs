//! Answers from the plain text, as directly as they can be written.

use std::collections::BTreeMap;

use super::Rows;

/// Each gram's frequency by a greedy scan from the left, largest first and ties by gram.
fn frequencies<T: Ord + Clone>(
    pieces: &[Vec<T>],
    q: usize,
    overlapping: bool,
) -> Vec<(Vec<T>, u64)> {
    let mut counts: BTreeMap<&[T], u64> = BTreeMap::new();
    for piece in pieces {
        let mut free_from: BTreeMap<&[T], usize> = BTreeMap::new();
        for (at, gram) in piece.windows(q).enumerate() {
            let free_from = free_from.entry(gram).or_default();
            if overlapping || at >= *free_from {
                *counts.entry(gram).or_default() += 1;
                *free_from = at + q;
            }
        }
    }
    ranked(counts.into_iter().map(|(gram, count)| (gram.to_vec(), count)).collect())
}

fn ranked<T: Ord>(mut rows: Vec<(T, u64)>) -> Vec<(T, u64)> {
    rows.sort_by(|a, b| b.1.cmp(&a.1).then(a.0.cmp(&b.0)));
    rows
}

pub fn grams(text: &[u8], q: usize, overlapping: bool) -> Rows {
    grams_of_all(&[text.to_vec()], q, overlapping)
}

pub fn grams_of_all(texts: &[Vec<u8>], q: usize, overlapping: bool) -> Rows {
    frequencies(texts, q, overlapping)
}

pub fn count(text: &[u8], pattern: &[u8], overlapping: bool) -> u64 {
    let (mut count, mut at) = (0, 0);
    while at < text.len() {
        let found = text[at..].starts_with(pattern);
        count += u64::from(found);
        at += if found && !overlapping { pattern.len() } else { 1 };
    }
    count
}

pub fn char_grams(text: &[u8], q: usize, overlapping: bool) -> Rows {
    let mut letters: Vec<Result<char, u8>> = Vec::new();
    for chunk in text.utf8_chunks() {
        letters
            .extend(chunk.valid().chars().map(Ok).chain(chunk.invalid().iter().copied().map(Err)));
    }
    let spell = |letter: &Result<char, u8>| {
        letter.map_or_else(|byte| vec![byte], |c| c.to_string().into_bytes())
    };
    let rows = frequencies(&[letters], q, overlapping).into_iter();
    rows.map(|(gram, count)| (gram.iter().flat_map(spell).collect(), count)).collect()
}

/// The stretches of bases that no k-mer may leave.
pub fn stretches(fasta: &[u8]) -> Vec<Vec<u8>> {
    let lines = fasta.split(|byte| b"\r\n".contains(byte));
    let up_to_header = lines
        .flat_map(|line| line.split_inclusive(|&byte| byte == b'>').next().unwrap_or_default());
    let joined: Vec<u8> = up_to_header.map(u8::to_ascii_uppercase).collect();
    joined.split(|byte| !b"ACGT".contains(byte)).map(<[u8]>::to_vec).collect()
}

pub fn reverse_complement(kmer: &[u8]) -> Vec<u8> {
    kmer.iter()
        .rev()
        .map(|base| b"TGCA"[b"ACGT".iter().position(|known| known == base).unwrap()])
        .collect()
}

pub fn kmers(fasta: &[u8], k: usize, overlapping: bool) -> Rows {
    frequencies(&stretches(fasta), k, overlapping)
}

pub fn canonical_kmers(fasta: &[u8], k: usize) -> Rows {
    let mut counts = BTreeMap::new();
    for (kmer, count) in kmers(fasta, k, true) {
        *counts.entry(reverse_complement(&kmer).min(kmer)).or_default() += count;
    }
    ranked(counts.into_iter().collect())
}
