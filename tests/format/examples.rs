//! The specification's worked examples show what is in the golden files.

use std::fs;

use crate::block_writer::Block;
use crate::faults::frame_of;
use crate::golden;

/// The example of the modelled coding, and that of the static coding.
fn examples() -> [String; 2] {
    let page = fs::read_to_string(golden::folder().join("../slpz.md")).unwrap();
    let (_, both) = page.split_once("## An example").unwrap();
    let (first, second) = both.split_once("### The same grammar in the static coding").unwrap();
    [first.into(), second.into()]
}

/// The rows that have `CELLS` cells and start with a number.
fn rows<const CELLS: usize>(example: &str) -> Vec<[&str; CELLS]> {
    let rows = example.lines().filter_map(|line| {
        let cells = line.strip_prefix('|')?.strip_suffix('|')?.split('|').map(str::trim);
        <[&str; CELLS]>::try_from(Vec::from_iter(cells)).ok()
    });
    rows.filter(|cells| cells[0].parse::<usize>().is_ok()).collect()
}

/// The rows that show bytes have three cells: an offset, hex in backticks, and a meaning.
fn bytes_shown(example: &str) -> Vec<u8> {
    let mut shown = Vec::new();
    for [offset, bytes, meaning] in rows(example) {
        assert_eq!(offset, shown.len().to_string(), "{meaning}");
        let bytes = bytes.trim_matches('`').split(' ');
        shown.extend(bytes.map(|byte| u8::from_str_radix(byte, 16).expect(meaning)));
    }
    shown
}

#[test]
fn the_modelled_example_is_the_golden_file() {
    assert_eq!(bytes_shown(&examples()[0]), golden::archive("imported"));
}

#[test]
fn the_static_example_is_the_golden_payload() {
    assert_eq!(bytes_shown(&examples()[1]), frame_of("static-imported").payload);
}

#[test]
fn the_static_examples_ranges_and_tokens_make_its_bytes() {
    let [_, example] = examples();
    let n = |cell: &str| cell.parse::<u64>().unwrap();
    let rows = rows::<6>(&example);
    let (range_rows, token_rows) = rows.split_at(5);
    let ranges = Vec::from_iter(range_rows.iter().map(|&[kind, first, width, _, length, _]| {
        (n(kind), n(first), n(width) as u32, n(length) as i64)
    }));
    let tokens = Vec::from_iter(token_rows.iter().map(|row| (n(row[2]), n(row[3]))));
    let block = Block::with_code(&ranges, &tokens);
    assert_eq!(block.bytes(false), bytes_shown(&example)[1..]);

    let mut shown = Block::with_code(&ranges, &[]);
    for &[index, bits, kind, ..] in token_rows {
        let word = range_rows.iter().find(|range| range[0] == kind).unwrap()[5];
        assert_eq!(bits.split(' ').next(), Some(word), "token {index}");
        let bits = bits.chars().filter(|&bit| bit != ' ').map(|bit| bit == '1');
        shown.streams[n(index) as usize % 4].extend(bits);
    }
    assert_eq!(shown.streams, block.streams);
}
