//! Counts runs of words in plain text: the peer of `slpz stats --words`, and its oracle.
//!
//! usage: plain_words Q TOP [overlapping] < TEXT      prints GRAM<TAB>COUNT, the largest count first

use std::hash::BuildHasher;
use std::io::{self, Read, Write};

use hashbrown::{DefaultHashBuilder, HashMap, HashTable};

const BLOCK_BYTES: usize = 1 << 18;

#[derive(Default)]
struct Vocabulary {
    /// Words of up to 15 bytes are their own keys.
    short: HashMap<[u64; 2], u32>,
    long: HashMap<Vec<u8>, u32>,
    words: Vec<Vec<u8>>,
}

impl Vocabulary {
    /// The number of the first `len` bytes of `text`, which has 16 or more.
    #[inline(always)]
    fn number_of(&mut self, text: &[u8], len: usize) -> u32 {
        let add = || {
            self.words.push(text[..len].to_vec());
            self.words.len() as u32 - 1
        };
        match text.first_chunk().filter(|_| len < 16) {
            Some(&bytes) => {
                let key = u128::from_le_bytes(bytes) & ((1 << (8 * len)) - 1);
                *self.short.entry([key as u64, (key >> 64) as u64]).or_insert_with(add)
            }
            None => *self.long.entry_ref(&text[..len]).or_insert_with(add),
        }
    }
}

/// The bytes of the character at the start of `text`, which is not ASCII, and whether it is one of `\w`.
fn judge(text: &[u8]) -> (usize, bool) {
    let first = text[..4].utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next());
    first.map_or((1, false), |letter| (letter.len_utf8(), regex_syntax::is_word_character(letter)))
}

/// Gives the numbers of the words of each block of lines, as it arrives.
fn read_words(vocabulary: &mut Vocabulary, mut take: impl FnMut(&[u32])) -> io::Result<()> {
    let in_word: [bool; 256] = std::array::from_fn(|byte| {
        (byte as u8).is_ascii_alphanumeric() || byte == usize::from(b'_')
    });
    let (mut text, mut numbers, mut input) = (Vec::new(), Vec::new(), io::stdin().lock());
    loop {
        let is_last = (&mut input).take(BLOCK_BYTES as u64).read_to_end(&mut text)? == 0;
        let (len, mut at) = (text.len(), 0);
        let end = if is_last { len } else { memchr::memrchr(b'\n', &text).unwrap_or(0) };
        text.extend([b'\n'; 16]);
        while at < end {
            let start = at;
            let gap = loop {
                while in_word[usize::from(text[at])] {
                    at += 1;
                }
                match if text[at].is_ascii() { (1, false) } else { judge(&text[at..]) } {
                    (len, true) => at += len,
                    (len, false) => break len,
                }
            };
            if at > start {
                numbers.push(vocabulary.number_of(&text[start..], at - start));
            }
            at += gap;
        }
        take(&numbers);
        numbers.clear();
        text.truncate(len);
        text.drain(..end);
        if is_last {
            return Ok(());
        }
    }
}

fn count<const Q: usize>(
    vocabulary: &mut Vocabulary,
    overlapping: bool,
) -> io::Result<Vec<([u32; Q], u32)>> {
    // Each gram, its count, and the first place at which it may be counted again.
    let (mut table, hasher) =
        (HashTable::<([u32; Q], u32, u32)>::new(), DefaultHashBuilder::default());
    let (mut recent, mut place, mut singles) = (Vec::<u32>::new(), 0, Vec::new());
    read_words(vocabulary, |numbers| {
        if Q == 1 {
            singles.resize(
                numbers.iter().max().map_or(0, |&most| most as usize + 1).max(singles.len()),
                0,
            );
            return numbers.iter().for_each(|&number| singles[number as usize] += 1);
        }
        recent.extend(numbers);
        for gram in recent.array_windows::<Q>() {
            let entry = table.entry(
                hasher.hash_one(gram),
                |other| other.0 == *gram,
                |other| hasher.hash_one(other.0),
            );
            let (_, count, free_from) = entry.or_insert((*gram, 0, 0)).into_mut();
            if overlapping || place >= *free_from {
                (*count, *free_from) = (*count + 1, place + Q as u32);
            }
            place += 1;
        }
        recent.drain(..recent.len().saturating_sub(Q - 1));
    })?;
    let singles = (0..).zip(singles).map(|(number, count)| ([number; Q], count));
    Ok(table.into_iter().map(|(gram, count, _)| (gram, count)).chain(singles).collect())
}

fn run<const Q: usize>(top: usize, overlapping: bool) -> io::Result<()> {
    let mut vocabulary = Vocabulary::default();
    let mut rows = count::<Q>(&mut vocabulary, overlapping)?;
    let words = |gram: &[u32; Q]| gram.map(|number| &vocabulary.words[number as usize][..]);
    let order = |a: &([u32; Q], u32), b: &([u32; Q], u32)| {
        b.1.cmp(&a.1).then_with(|| words(&a.0).cmp(&words(&b.0)))
    };
    if top < rows.len() {
        let least = rows.select_nth_unstable_by_key(top, |row| u32::MAX - row.1).1.1;
        rows.retain(|row| row.1 >= least);
    }
    rows.sort_unstable_by(order);
    let mut out = io::BufWriter::new(io::stdout().lock());
    for (gram, count) in rows.iter().take(top) {
        out.write_all(&words(gram).join(&b' '))?;
        writeln!(out, "\t{count}")?;
    }
    out.flush()
}

fn main() -> io::Result<()> {
    let args = Vec::from_iter(std::env::args().skip(1));
    let number = |nth: usize| args.get(nth).and_then(|typed| typed.parse::<usize>().ok());
    let runs = [run::<1>, run::<2>, run::<3>, run::<4>, run::<5>];
    match number(0).and_then(|q| runs.get(q.checked_sub(1)?)).zip(number(1)) {
        Some((run, top)) => run(top, args.len() > 2),
        None => Err(io::Error::other("usage: plain_words Q TOP [overlapping], with Q from 1 to 5")),
    }
}
