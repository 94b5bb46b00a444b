//! Blocks of the static coding that no encoder writes, valid and not.

use fastrand::Rng;
use slpz::ErrorKind::Damaged;

use crate::block_writer::{Block, Range, Token};
use crate::decoder::metadata::{Metadata, STATIC};
use crate::decoder::static_coding::{BLOCK, DEFINITION, ECHO, KINDS, NEAR, REFERENCE};
use crate::decoder::{self, Failure};
use crate::faults::{frame_of, verdict};
use crate::forge::{altered, number};

const A: Token = (REFERENCE, b'a' as u64);
const B: Token = (REFERENCE, b'b' as u64);
/// It joins list 1.
const PAIR: Token = (DEFINITION + 1, 2);

fn plus(origin: u64, amount: u64) -> Token {
    (ECHO + 2 * origin, amount - 1)
}

fn minus(origin: u64, amount: u64) -> Token {
    (ECHO + 2 * origin + 1, amount - 1)
}

/// A frame. Where it is damaged, its counts are those that a lax reader would come to.
#[derive(Clone)]
struct Blocks {
    text_len: u64,
    rules: u64,
    start_len: u64,
    blocks: Vec<Block>,
    spare: bool,
}

impl Blocks {
    fn of(tokens: &[Token], text_len: u64) -> Self {
        let definitions = || tokens.iter().filter(|token| (DEFINITION..NEAR).contains(&token.0));
        Self {
            text_len,
            rules: definitions().count() as u64,
            start_len: (tokens.len() as u64)
                .saturating_sub(definitions().map(|token| token.1).sum()),
            blocks: tokens.chunks(BLOCK as usize).map(Block::of).collect(),
            spare: false,
        }
    }

    /// For tokens that each stand for a byte.
    fn with_code(ranges: &[Range], tokens: &[Token]) -> Self {
        let blocks = vec![Block::with_code(ranges, tokens)];
        Self { blocks, ..Self::of(tokens, tokens.len() as u64) }
    }

    fn archive(&self) -> Vec<u8> {
        let Self { text_len, rules, .. } = *self;
        let symbols = self.blocks.iter().map(|block| block.tokens).sum();
        altered(&frame_of("imported"), |metadata, payload| {
            *metadata = Metadata { kind: STATIC, text_len, rules, symbols, ..*metadata };
            *payload = number(self.start_len);
            payload.extend(self.blocks.iter().flat_map(|block| block.bytes(self.spare)));
        })
    }

    #[track_caller]
    fn holds(&self, text: &[u8]) {
        assert_eq!(verdict(&self.archive()), Ok(text.to_vec()));
    }

    /// Naming the requirement keeps a case from passing on some other fault.
    #[track_caller]
    fn breaks(&self, requirement: &'static str) {
        let archive = self.archive();
        assert_eq!(decoder::decode(&archive).err(), Some(Failure::Damaged(requirement)));
        assert_eq!(verdict(&archive), Err(Damaged));
    }
}

#[track_caller]
fn spell(tokens: &[Token], text: &[u8]) {
    Blocks::of(tokens, text.len() as u64).holds(text);
}

/// `tokens`, after a full block that ends with `last` and has `a` before that.
fn after_a_block(last: &[Token], tokens: &[Token]) -> Vec<Token> {
    [&vec![A; BLOCK as usize - last.len()], last, tokens].concat()
}

#[test]
fn an_empty_grammar_has_no_block() {
    spell(&[], b"");
    Blocks { blocks: vec![Block::with_code(&[(REFERENCE, 0, 8, 0)], &[])], ..Blocks::of(&[], 0) }
        .breaks("only zeros follow the grammar");
}

#[test]
fn a_code_of_one_range_has_a_word_of_no_bits() {
    Blocks::with_code(&[(REFERENCE, 0, 8, 0)], &[A, B, B, A, B]).holds(b"abbab");
    Blocks::with_code(&[(REFERENCE, 97, 0, 0)], &[A; 1000]).holds(&[b'a'; 1000]);
}

#[test]
fn ranges_of_every_width() {
    for width in 7..=31 {
        let ranges = [(REFERENCE, 0, width, 1), (NEAR, 0, width - 6, 1)];
        Blocks::with_code(&ranges, &[A, B, (NEAR, 1)].repeat(20)).holds(&b"abb".repeat(20));
    }
}

#[test]
fn words_of_every_length_before_the_widest_numbers() {
    // The first two kinds get the longest words.
    let range_of = |kind: u64| (kind, 0, 31, (12 - kind as i64).min(11));
    let ranges = Vec::from_iter((0..12).map(range_of));
    Blocks::with_code(&ranges, &[A, B, B].repeat(50)).holds(&b"abb".repeat(50));

    let range_of = |nth: u64| (REFERENCE, 97 + nth, 0, (nth as i64 + 1).min(11));
    let tokens = Vec::from_iter((97..109).map(|byte| (REFERENCE, byte)));
    Blocks::with_code(&Vec::from_iter((0..12).map(range_of)), &tokens).holds(b"abcdefghijkl");
}

#[test]
fn ranges_that_no_token_uses_need_make_no_sense() {
    let ranges =
        [(REFERENCE, 96, 2, 2), (7, (1 << 31) - 1, 0, 2), (DEFINITION, 0, 0, 2), (32, 0, 31, 2)];
    Blocks::with_code(&ranges, &[A, B]).holds(b"ab");
    let most_ranges = Vec::from_iter((0..2048).map(|first| (REFERENCE, first, 0, 11)));
    Blocks::with_code(&most_ranges, &[A, B]).holds(b"ab");

    // The last kind says that it has ranges: one, of width 0, whose step is 3.
    let mut frame = Blocks::with_code(&[(REFERENCE, 97, 0, 0)], &[A]);
    frame.blocks[0].streams[0].pop();
    frame.blocks[0].streams[0].extend([1, 0, 0, 0, 0, 0, 0, 1, 1].map(|bit| bit == 1));
    frame.holds(b"a");
}

#[test]
fn lengths_stay_from_0_to_11_and_fill_the_code() {
    let with_lengths = |lengths: &[i64]| {
        let ranges = lengths.iter().zip(97..).map(|(&length, first)| (REFERENCE, first, 0, length));
        Blocks::with_code(&Vec::from_iter(ranges), &[A])
    };
    with_lengths(&[1, 1]).holds(b"a");
    for lengths in [&[-1][..], &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 12], &[0, 256]] {
        with_lengths(lengths).breaks("a length is from 0 to 11");
    }
    for lengths in [&[1][..], &[1, 2], &[0, 0], &[0, 11], &[1, 1, 1], &[11; 2049]] {
        with_lengths(lengths).breaks("the sum of 2^-length is 1");
    }
    let no_ranges = Block { tokens: 1, ..Block::with_code(&[], &[]) };
    Blocks { blocks: vec![no_ranges], ..Blocks::of(&[A], 1) }.breaks("the sum of 2^-length is 1");
}

#[test]
fn a_stream_is_just_long_enough() {
    // Zeros, since a reader that runs over an end may well make some up.
    let whole = Blocks::with_code(&[(REFERENCE, 0, 9, 0)], &[(REFERENCE, 0); 7]);
    Blocks { spare: true, ..whole.clone() }.holds(&[0; 7]);
    for nth in 0..4 {
        let (mut longer, mut shorter) = (whole.clone(), whole.clone());
        longer.blocks[0].streams[nth].extend([false; 8]);
        longer.breaks("a stream has no spare byte");
        shorter.blocks[0].streams[nth].truncate(whole.blocks[0].streams[nth].len() - 8);
        shorter.breaks("a stream has enough bits");
    }
    let mut without_tokens = Blocks::of(&[A], 1);
    without_tokens.blocks[0].streams[3].push(false);
    without_tokens.breaks("a stream has no spare byte");
}

#[test]
fn a_payload_holds_all_its_blocks() {
    let frame = frame_of("static-imported");
    for len in 0..frame.payload.len() {
        assert_eq!(verdict(&altered(&frame, |_, payload| payload.truncate(len))), Err(Damaged));
    }
}

#[test]
fn counts_must_come_out_even() {
    let abab = || Blocks::of(&[A, B, PAIR, (1, 0)], 4);
    abab().holds(b"abab");
    for rules in [0, 2] {
        Blocks { rules, ..abab() }.breaks("there are as many rules as stated");
    }
    for start_len in [0, 1, 3, 5, (1 << 32) + 2, u64::MAX] {
        Blocks { start_len, ..abab() }.breaks("the start sequence has its stated length");
    }
}

#[test]
fn a_definition_pops_two_or_more_symbols_that_are_there() {
    spell(&[A, B, B, (DEFINITION + 7, 3), (7, 0)], b"abbabb");
    for arity in [3, (1 << 31) - 1] {
        Blocks::of(&[A, B, (DEFINITION + 1, arity)], 2).breaks("a body is on the stack");
    }
    for arity in [0, 1] {
        Blocks::of(&[A, B, (DEFINITION + 1, arity)], 2).breaks("a body has two or more symbols");
    }
}

#[test]
fn a_definition_into_list_0_moves_the_bytes_back() {
    let tokens = [A, B, (DEFINITION, 2), (REFERENCE, 0), B, (REFERENCE, 256)];
    spell(&tokens, b"ababa\xFF");
}

#[test]
fn a_rank_must_exist() {
    for (list, rank) in [(0, 256), (0, (1 << 31) - 1), (1, 1), (2, 0), (7, 0)] {
        for text_len in [3, 4] {
            Blocks::of(&[A, B, PAIR, (list, rank)], text_len).breaks("a rank exists");
        }
    }
}

#[test]
fn a_near_token_counts_tokens_and_remembers_its_distance() {
    spell(&[A, (NEAR, 0), B, (NEAR, 2), (NEAR, 0)], b"aabab");
    spell(&[A, B, PAIR, (NEAR, 0), (NEAR, 4)], b"ababa");
    for tokens in [&[(NEAR, 0)][..], &[A, (NEAR, 2)], &[A, (NEAR, (1 << 31) - 1)]] {
        Blocks::of(tokens, tokens.len() as u64).breaks("d back is in the same block");
    }
}

#[test]
fn echoes_from_every_origin() {
    // These leave the trails d, h, l and p.
    let tokens = [112, 108, 104, 100].map(|byte| plus(3, byte));
    for (origin, byte) in (0..8).zip(*b"dhlpdhlp") {
        for (echo, byte) in [(plus(origin, 1), byte + 1), (minus(origin, 2), byte - 2)] {
            // Taking the last trail four times shows them all.
            let tokens = [&tokens[..], &[echo], &[plus(3, 1); 4]].concat();
            let mut trails = b"dhlp".to_vec();
            trails.remove(origin.min(3) as usize);
            let shown = [trails[2], trails[1], trails[0], byte].map(|trail| trail + 1);
            spell(&tokens, &[&b"plhd"[..], &[byte], &shown].concat());
        }
    }
    for before in 0..4 {
        let tokens = [vec![A; before as usize], vec![plus(4 + before, 1)]].concat();
        Blocks::of(&tokens, before + 1).breaks("d back is in the same block");
    }
}

#[test]
fn an_echo_may_name_a_rule_that_a_later_token_defines() {
    spell(&[plus(0, 256), A, B, PAIR], b"abab");
    spell(&[plus(0, 256), B, A, PAIR, PAIR], b"baba");
    // In its own body, in an earlier rule's, and never defined.
    let breaches: [&[Token]; 3] =
        [&[A, plus(0, 256), PAIR], &[A, plus(0, 257), PAIR, A, B, PAIR], &[plus(0, 256)]];
    for tokens in breaches {
        for text_len in 0..6 {
            Blocks::of(tokens, text_len).breaks("a symbol is a byte or an earlier rule");
        }
    }
}

/// Every symbol that is pushed ends up in the grammar, and none can be as great as 2^31.
#[test]
fn an_echo_that_wraps_is_no_symbol_even_if_the_next_wraps_back() {
    for tokens in [[minus(0, 1), plus(0, 98)], [minus(0, 1 << 31), plus(0, 1 << 31)]] {
        Blocks::of(&tokens, 2).breaks("a symbol is a byte or an earlier rule");
    }
}

#[test]
fn the_stack_and_the_lists_outlast_a_block() {
    let text = [vec![b'a'; BLOCK as usize - 4], b"abbabb".to_vec()].concat();
    spell(&after_a_block(&[A, B, PAIR, B], &[PAIR, (1, 1), B]), &text);
}

#[test]
fn distance_trails_and_tokens_do_not_outlast_a_block() {
    let last = [(NEAR, 2), plus(0, 99)];
    let text = [vec![b'a'; BLOCK as usize - 1], b"cabb".to_vec()].concat();
    spell(&after_a_block(&last, &[plus(0, 97), B, (NEAR, 0)]), &text);
    for token in [(NEAR, 0), (NEAR, 1), plus(4, 1)] {
        Blocks::of(&after_a_block(&last, &[token]), BLOCK + 1)
            .breaks("d back is in the same block");
    }
    let furthest = after_a_block(&[(NEAR, BLOCK - 1)], &[]);
    spell(&furthest, &[b'a'; BLOCK as usize]);
}

/// Tokens of all kinds with small numbers, under each text length that they are likely to have.
#[test]
fn random_tokens() {
    let (mut rng, mut valid) = (Rng::with_seed(1), 0);
    for _ in 0..1000 {
        let mut tokens = vec![A, B, PAIR, B, A, (DEFINITION + 2, 2)];
        tokens.extend((0..rng.usize(1..6)).map(|_| (rng.u64(..KINDS), rng.u64(..4))));
        let holds_a_text = |&len: &u64| verdict(&Blocks::of(&tokens, len).archive()).is_ok();
        valid += (4..16).filter(holds_a_text).count();
    }
    assert!(valid > 100, "{valid}");
}
