//! How each golden archive was made, and what makes it worth keeping. A level may since have
//! come to write another coding, so a feature is asked of the file alone.

mod collections;
mod directories;
mod numbers;
mod parity;
mod texts;

use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;

use slpz::{Grammar, GrammarBuilder, Options, Symbol, Writer};

use crate::common::grammars::{archive_of, figure_1};
use crate::decoder::layout::Item;
use crate::decoder::metadata::{MODELLED, STATIC, STORED, ZSTD};
use crate::decoder::static_coding::{ECHO, KINDS, NEAR};
use crate::decoder::{Decoded, Frame};

pub use parity::protected;

pub struct Recipe {
    /// The file's name, without `.slpz`.
    pub name: &'static str,
    pub text: Vec<u8>,
    /// Makes an archive of the text.
    pub write: fn(&[u8]) -> Vec<u8>,
    pub has_its_feature: fn(&Decoded) -> bool,
}

pub fn all() -> Vec<Recipe> {
    [
        codings(),
        containers(),
        layouts(),
        imports(),
        static_coding(),
        collections::all(),
        directories::all(),
        parity::all(),
        numbers::all(),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn codings() -> Vec<Recipe> {
    vec![
        Recipe {
            name: "stored",
            text: texts::noise(1, 300),
            write: at_level::<5>,
            has_its_feature: |archive| kinds(archive) == [STORED],
        },
        Recipe {
            name: "zstd",
            text: texts::versions(2, &texts::prose(2, 400), 5).concat(),
            write: at_level::<1>,
            has_its_feature: |archive| kinds(archive) == [ZSTD] && only(archive).metadata.rules > 0,
        },
        Recipe {
            name: "modelled",
            text: texts::versions(3, &texts::prose(3, 1000), 20).concat(),
            write: at_level::<5>,
            has_its_feature: |archive| {
                let (from_trails, from_tokens) = only(archive).census.echoes_by_origin.split_at(3);
                from_trails != [0; 3] && from_tokens != [0; 13]
            },
        },
    ]
}

fn containers() -> Vec<Recipe> {
    vec![
        Recipe {
            name: "empty",
            text: Vec::new(),
            write: at_level::<5>,
            has_its_feature: |archive| archive.members.len() == 1 && kinds(archive).is_empty(),
        },
        Recipe {
            name: "frames",
            text: texts::prose(4, 100).repeat(8),
            write: |text| {
                let mut writer =
                    Writer::with_options(Vec::new(), &Options::new().level(5)).unwrap();
                for frame in [&text[..2000], &text[2000..2003], &text[2003..]] {
                    writer.write_all(frame).unwrap();
                    writer.end_frame().unwrap();
                }
                writer.finish().unwrap()
            },
            has_its_feature: |archive| {
                archive.members.len() == 1 && kinds(archive) == [MODELLED, STORED, MODELLED]
            },
        },
        Recipe {
            name: "joined",
            text: texts::prose(5, 100).repeat(8),
            write: |text| {
                let (front, back) = text.split_at(2000);
                [at_level::<1>(front), at_level::<5>(b""), at_level::<9>(back)].concat()
            },
            has_its_feature: |archive| {
                archive.members.iter().map(Vec::len).eq([1, 0, 1])
                    && kinds(archive) == [ZSTD, MODELLED]
            },
        },
    ]
}

fn layouts() -> Vec<Recipe> {
    vec![
        Recipe {
            name: "fasta-lf",
            text: texts::fasta(6, "\n"),
            write: at_level::<5>,
            has_its_feature: |archive| has_lines_ending(archive, b"\n"),
        },
        Recipe {
            name: "fasta-crlf",
            text: texts::fasta(7, "\r\n"),
            write: at_level::<1>,
            has_its_feature: |archive| {
                kinds(archive) == [ZSTD] && has_lines_ending(archive, b"\r\n")
            },
        },
        Recipe {
            name: "fasta-ragged",
            text: texts::ragged_fasta(8),
            write: at_level::<5>,
            has_its_feature: |archive| {
                let has = |wanted: fn(&Item) -> bool| only(archive).layout.iter().any(wanted);
                has_lines_ending(archive, b"\n")
                    && has_lines_ending(archive, b"\r\n")
                    && has(|item| matches!(item, Item::Lines { width: 0, .. }))
                    && has(|item| matches!(item, Item::Literal(line) if line[0] != b'>'))
            },
        },
        Recipe {
            name: "fasta-no-final-newline",
            text: texts::fasta(9, "\n").trim_ascii_end().to_vec(),
            write: at_level::<5>,
            has_its_feature: |archive| {
                matches!(only(archive).layout.last(), Some(Item::Lines { line_end: b"", .. }))
            },
        },
    ]
}

fn imports() -> Vec<Recipe> {
    vec![
        Recipe {
            name: "imported",
            text: b"aababaababaab".to_vec(),
            write: |_| archive_of(&figure_1(), 5),
            has_its_feature: |archive| {
                kinds(archive) == [MODELLED] && only(archive).metadata.content_hash.is_none()
            },
        },
        Recipe {
            name: "padded",
            text: b"ab".repeat(70_000),
            write: |text| archive_of(&one_rule_for_each_word(text, 1), 1),
            has_its_feature: |archive| {
                let Frame { metadata, padding, .. } = only(archive);
                metadata.kind == ZSTD && metadata.symbols > 131_072 && *padding > 0
            },
        },
        Recipe {
            name: "blocks",
            text: texts::rounds_of_words(10, 400_000),
            write: |text| archive_of(&one_rule_for_each_word(text, 2), 5),
            has_its_feature: |archive| {
                let census = &only(archive).census;
                census.blocks > 2
                    && census.lanes_of_choices > 1
                    && census.lanes_of_first_bytes > 1
                    && !census.echoes_by_origin[..3].contains(&0)
            },
        },
    ]
}

fn static_coding() -> Vec<Recipe> {
    vec![
        Recipe {
            name: "static",
            text: texts::versions(12, &texts::prose(12, 1000), 20).concat(),
            write: at_level::<5>,
            has_its_feature: |archive| {
                let census = &only(archive).static_census;
                let (from_trails, from_tokens) = (ECHO..ECHO + 8, ECHO + 8..KINDS);
                let both_ways = |kinds: Range<u64>| {
                    [0, 1].map(|odd| kinds.clone().any(|kind| kind % 2 == odd && census.has(kind)))
                };
                census.has(NEAR) && [from_trails, from_tokens].map(both_ways) == [[true; 2]; 2]
            },
        },
        Recipe {
            name: "static-blocks",
            text: texts::rounds_of_words(12, 70_000).repeat(2),
            write: |text| {
                let mut builder = GrammarBuilder::new();
                let words = words_as_symbols(&mut builder, &text[..text.len() / 2], 2);
                let half = builder.rule(&words).unwrap();
                archive_of(&builder.finish(&[half, half]).unwrap(), 5)
            },
            has_its_feature: |archive| {
                let census = &only(archive).static_census;
                census.blocks > 2 && census.bodies_that_span_blocks > 0
            },
        },
        Recipe {
            name: "static-fasta",
            text: texts::fasta(13, "\n"),
            write: at_level::<5>,
            has_its_feature: |archive| {
                kinds(archive) == [STATIC] && has_lines_ending(archive, b"\n")
            },
        },
        Recipe {
            name: "static-imported",
            text: b"aababaababaab".to_vec(),
            write: |_| archive_of(&figure_1(), 5),
            has_its_feature: |archive| {
                kinds(archive) == [STATIC] && only(archive).metadata.content_hash.is_none()
            },
        },
    ]
}

/// A grammar whose start sequence has a symbol for every `width` bytes.
fn one_rule_for_each_word(text: &[u8], width: usize) -> Grammar {
    let mut builder = GrammarBuilder::new();
    let start = words_as_symbols(&mut builder, text, width);
    builder.finish(&start).unwrap()
}

fn words_as_symbols(builder: &mut GrammarBuilder, text: &[u8], width: usize) -> Vec<Symbol> {
    let (mut rules, mut symbols) = (BTreeMap::new(), Vec::new());
    for word in text.chunks(width) {
        let bytes = Vec::from_iter(word.iter().copied().map(Symbol::Byte));
        symbols.push(match bytes[..] {
            [byte] => byte,
            _ => *rules.entry(word).or_insert_with(|| builder.rule(&bytes).unwrap()),
        });
    }
    symbols
}

fn at_level<const LEVEL: u32>(text: &[u8]) -> Vec<u8> {
    slpz::compress_with(text, &Options::new().level(LEVEL)).unwrap()
}

fn kinds(archive: &Decoded) -> Vec<u8> {
    archive.frames().map(|frame| frame.metadata.kind).collect()
}

fn only(archive: &Decoded) -> &Frame {
    assert_eq!(archive.frames().count(), 1);
    archive.frames().next().unwrap()
}

fn has_lines_ending(archive: &Decoded, wanted: &[u8]) -> bool {
    let mut items = only(archive).layout.iter();
    items.any(|item| matches!(item, Item::Lines { line_end, .. } if *line_end == wanted))
}
