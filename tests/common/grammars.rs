//! Grammars that no compressor would build, and archives of many tiny frames.

use std::io::Write;

use fastrand::Rng;
use proptest::prelude::*;
use slpz::{Grammar, GrammarBuilder, Options, Symbol, Writer};

/// Rules as a test drew them. A number counts back from the newest symbol, modulo those there are.
#[derive(Clone, Debug)]
pub struct Recipe {
    pub letters: Vec<u8>,
    pub bodies: Vec<Vec<usize>>,
}

/// Grammars over some of `alphabet`, with unused and repeated rules, and often periodic.
pub fn arbitrary(alphabet: &'static [u8]) -> impl Strategy<Value = Recipe> {
    let pick = prop_oneof![3 => 0..3usize, 2 => 0..64usize];
    let body = prop_oneof![6 => prop::collection::vec(pick.clone(), 2..4), 1 => prop::collection::vec(pick, 1..40)];
    (1..=alphabet.len(), prop::collection::vec(body, 1..24))
        .prop_map(move |(letters, bodies)| Recipe { letters: alphabet[..letters].to_vec(), bodies })
}

impl Recipe {
    /// The grammar, and its text worked out on the side. Symbols that would take a rule past a few
    /// thousand bytes are left out.
    pub fn build(&self) -> (Grammar, Vec<u8>) {
        let mut builder = GrammarBuilder::new();
        let mut known: Vec<_> =
            self.letters.iter().map(|&byte| (Symbol::Byte(byte), vec![byte])).collect();
        let mut last = (Vec::new(), Vec::new());
        for picks in &self.bodies {
            let (mut body, mut text) = (Vec::new(), Vec::<u8>::new());
            for pick in picks {
                let (symbol, more) = &known[known.len() - 1 - pick % known.len()];
                if text.len() + more.len() <= 3000 {
                    body.push(*symbol);
                    text.extend(more);
                }
            }
            known.push((builder.rule(&body).unwrap(), text.clone()));
            last = (body, text);
        }
        (builder.finish(&last.0).unwrap(), last.1)
    }
}

/// The paper's Figure 1, whose text is `aababaababaab`. Its X3 is rule 0 here.
pub fn figure_1() -> Grammar {
    Grammar::parse(b"X1='a'\nX2='b'\nX3=X1 X2\nX4=X1 X3\nX5=X3 X4\nX6=X4 X5\nX7=X6 X5").unwrap()
}

/// F(0) = b, F(1) = a, F(n) = F(n − 1) F(n − 2).
pub fn fibonacci(n: usize) -> Grammar {
    let mut builder = GrammarBuilder::new();
    let mut words = vec![Symbol::Byte(b'b'), Symbol::Byte(b'a')];
    for nth in 2..=n {
        words.push(builder.rule(&[words[nth - 1], words[nth - 2]]).unwrap());
    }
    builder.finish(&[words[n]]).unwrap()
}

/// `unit`, 2^`doublings` times.
pub fn power(unit: &[u8], doublings: u32) -> Grammar {
    let mut builder = GrammarBuilder::new();
    let unit = builder.rule(&Vec::from_iter(unit.iter().map(|&byte| Symbol::Byte(byte)))).unwrap();
    let whole = (0..doublings).fold(unit, |half, _| builder.rule(&[half, half]).unwrap());
    builder.finish(&[whole]).unwrap()
}

pub fn archive_of(grammar: &Grammar, level: u32) -> Vec<u8> {
    let mut writer = Writer::with_options(Vec::new(), &Options::new().level(level)).unwrap();
    writer.write_grammar(grammar).unwrap();
    writer.finish().unwrap()
}

/// `text` in frames and members of several codings, many of them empty or of one byte.
pub fn in_pieces(seed: u64, mut text: &[u8]) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let longest = [3, 20, 200, 1500][rng.usize(..4)].max(text.len() / 30);
    let mut archive = Vec::new();
    while !text.is_empty() || archive.is_empty() {
        let mut writer =
            Writer::with_options(&mut archive, &Options::new().level(rng.u32(1..6))).unwrap();
        for _ in 0..rng.usize(..5) {
            let len =
                if rng.bool() { rng.usize(..=longest) } else { [0, 1, longest][rng.usize(..3)] };
            let piece = text.split_off(..len.min(text.len())).unwrap();
            if rng.u8(..3) == 0 {
                writer.write_grammar(&Grammar::from_text(piece).unwrap()).unwrap();
            } else {
                writer.write_all(piece).unwrap();
                writer.end_frame().unwrap();
            }
        }
        writer.finish().unwrap();
    }
    archive
}
