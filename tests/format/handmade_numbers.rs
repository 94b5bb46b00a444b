//! Sections of numbers that no encoder writes: valid oddities, and one defect at a time.

use std::io::Cursor;

use slpz::{Archive, ErrorKind, SearchBuilder};

use crate::forge::number;
use crate::handmade::records::{member_of, packed};
use crate::numbers_verdicts::{VALID, assert_changes, assert_frame};
use crate::numbers_writer::Token::{self, Common, Residual};
use crate::numbers_writer::{Block, Lifted, description, marker, new_column};

/// `#` is the only marker, and its prediction is 0.
pub fn one_column(template: &[u8], shape: &[u8], values: &[i64], text: &[u8]) -> Lifted {
    let tokens = Vec::from_iter(values.iter().map(|&value| Residual(0, value)));
    Lifted {
        definitions: vec![new_column(b'#', 0, shape)],
        descriptions: vec![description(0, 0, &[], &[])],
        ..Lifted::new(template, &tokens, text)
    }
}

pub fn sound() -> Lifted {
    one_column(b"a#b#c", b"00", &[12, 34], b"a12b34c")
}

fn written(shape: &str, value: i64, text: &str) -> Lifted {
    one_column(b"#", shape.as_bytes(), &[value], text.as_bytes())
}

#[test]
fn a_value_is_written_in_the_radices_of_its_shape() {
    assert_frame(&[], &written("00:60:60.000", 3_723_004, "01:02:03.004"), VALID);
    assert_frame(&[], &written("666", 215, "555"), VALID);
    assert_frame(&[], &written("0#\0\u{e9}\n6", 59, "9#\0\u{e9}\n5"), VALID);
    assert_frame(&[], &written("0", 9, "9"), VALID);
    assert_frame(&[], &written("666", 216, "000"), Err("below the product"));
    assert_frame(&[], &written("60", 60, "60"), Err("below the product"));
    assert_frame(&[], &written("0", 10, "0"), Err("below the product"));
    assert_frame(&[], &written("00", -1, "15"), Err("below the product"));
}

#[test]
fn a_shape_has_at_most_32_bytes_and_1_to_19_digits_with_one_at_each_end() {
    let spread = |gap| format!("0{}0", "-".repeat(gap));
    let cases = [
        (spread(30), VALID),
        (spread(31), Err("at most 32 bytes")),
        (spread(234), Err("at most 32 bytes")),
        ("0".repeat(19), VALID),
        ("0".repeat(10) + &"-0".repeat(9), VALID),
        ("0".repeat(20), Err("1 to 19 digits")),
        ("6".repeat(20), Err("1 to 19 digits")),
        ("-".into(), Err("1 to 19 digits")),
        ("-0".into(), Err("starts and ends")),
        ("0-".into(), Err("starts and ends")),
    ];
    let other_digits = "12345789".chars().map(|digit| (format!("0{digit}0"), Err("0 and 6")));
    for (shape, expected) in cases.into_iter().chain(other_digits) {
        assert_frame(&[], &written(&shape, 0, &shape.replace('6', "0")), expected);
    }
    for n in 0..=19 {
        let text = [vec![b'x'], vec![b'0'; usize::from(n).max(1)]].concat();
        let mut frame = one_column(b"x#", b"", &[0], &text);
        frame.definitions[0][6] = n;
        assert_frame(&[], &frame, if n == 0 { Err("1 to 19 digits") } else { VALID });
    }
}

#[test]
fn definitions_add_new_markers_to_known_columns_or_the_next() {
    assert_changes(
        &[],
        &sound(),
        &[
            (&|f| f.definitions.push(marker(b'%', 0, b"0")), VALID),
            (&|f| f.definitions.push(new_column(b'%', 1, b"0")), VALID),
            (&|f| f.definitions.push(new_column(b'%', 2, b"0")), Err("or the next")),
            (&|f| f.definitions.push(marker(b'#', 0, b"00")), Err("defined once")),
            (&|f| f.definitions.push(marker(b'%', 0, b"1")), Err("0 and 6")),
            (&|f| (f.definitions, f.descriptions) = (vec![], vec![]), Err("holds its markers")),
        ],
    );
}

#[test]
fn any_byte_may_be_a_marker_and_digits_need_not_be_lifted() {
    let template = Vec::from_iter((0..=u8::MAX).rev());
    let tokens = Vec::from_iter(template.iter().map(|&k| Residual(k, k.into())));
    let text = String::from_iter(template.iter().map(|k| format!("{k:03}")));
    let frame = Lifted {
        definitions: (0..=u8::MAX).map(|k| new_column(k, k, b"000")).collect(),
        descriptions: (0..=u8::MAX).map(|k| description(k, 0, &[], &[])).collect(),
        ..Lifted::new(&template, &tokens, text.as_bytes())
    };
    assert_frame(&[], &frame, VALID);
    assert_frame(&[], &one_column(b"7##8", b"00", &[1, 2], b"701028"), VALID);
}

#[test]
fn descriptions_rise_and_cover_the_columns_that_have_numbers() {
    let frame = sound().changed(|f| f.definitions.push(new_column(b'%', 1, b"0")));
    let plain = |column| description(column, 0, &[], &[]);
    assert_changes(
        &[],
        &frame,
        &[
            (&|f| f.descriptions.push(plain(1)), VALID),
            (&|f| f.descriptions.push(plain(0)), Err("columns rise")),
            (&|f| f.descriptions.insert(0, plain(1)), Err("columns rise")),
            (&|f| f.descriptions.push(plain(2)), Err("one of the chain's")),
            (&|f| f.descriptions[0] = plain(1), Err("has a description")),
            (&|f| f.descriptions.clear(), Err("has a description")),
            (&|f| f.descriptions.push(description(1, 3, &[255, 18], &[])), VALID),
            (&|f| f.descriptions.push(description(1, 3, &[255, 19], &[])), Err("at most 18")),
            (&|f| f.descriptions[0] = description(0, 0, &[], &[1; 128]), VALID),
            (&|f| f.descriptions[0] = description(0, 0, &[], &[1; 129]), Err("at most 128")),
            (&|f| f.descriptions[0] = description(0, 0, &[], &[u64::MAX - 1, 1, 0]), VALID),
            (&|f| f.descriptions[0] = description(0, 0, &[], &[u64::MAX, 1]), Err("under 2^64")),
            (&|f| (f.descriptions[0], f.blocks) = (vec![0, 3], vec![]), Err("within its part")),
        ],
    );
}

/// Column 0 has the values 10, 13 and 12. Each is followed by a number of column 1.
fn second_column(prediction: u64, operands: &[u8], residuals: [i64; 3], text: &str) -> Lifted {
    let pairs = [10, 3, -1].into_iter().zip(residuals);
    let tokens = Vec::from_iter(pairs.flat_map(|(a, b)| [Residual(0, a), Residual(1, b)]));
    Lifted {
        definitions: vec![new_column(b'#', 0, b"00"), new_column(b'%', 1, b"0000")],
        descriptions: vec![description(0, 1, &[], &[]), description(1, prediction, operands, &[])],
        ..Lifted::new(b"#:% #:% #:%", &tokens, text.as_bytes())
    }
}

#[test]
fn each_prediction_from_any_other_column() {
    let cases: [(u64, &[u8], &str); 9] = [
        (0, &[], "10:0005 13:0001 12:0002"),
        (1, &[], "10:0005 13:0006 12:0008"),
        (2, &[0], "10:0015 13:0014 12:0014"),
        (2, &[1], "10:0005 13:0006 12:0008"),
        (2, &[255], "10:0005 13:0001 12:0002"),
        (3, &[0, 0], "10:0015 13:0019 12:0020"),
        (3, &[0, 2], "10:1005 13:1306 12:1208"),
        (3, &[1, 1], "10:0005 13:0056 12:0568"),
        (3, &[255, 18], "10:0005 13:0006 12:0008"),
    ];
    for (prediction, operands, text) in cases {
        assert_frame(&[], &second_column(prediction, operands, [5, 1, 2], text), VALID);
    }
}

#[test]
fn sums_and_products_wrap() {
    let residuals = [10i64, 3, -1].map(|change| change.wrapping_mul(-(10i64.pow(18))) + 1);
    assert_frame(&[], &second_column(3, &[0, 18], residuals, "10:0001 13:0002 12:0003"), VALID);
}

#[test]
fn the_markers_of_a_column_share_its_last_value() {
    let frame = Lifted {
        definitions: vec![new_column(b'#', 0, b"0"), marker(b'%', 0, b"6.0")],
        descriptions: vec![description(0, 1, &[], &[])],
        ..Lifted::new(b"# % #", &[9, 1, -2].map(|r| Residual(0, r)), b"9 1.0 8")
    };
    assert_frame(&[], &frame, VALID);
}

#[test]
fn a_common_residual_must_exist() {
    let frame = |gaps: &[u64], tokens: [u8; 3], text: &[u8]| Lifted {
        definitions: vec![new_column(b'#', 0, b"000")],
        descriptions: vec![description(0, 1, &[], gaps)],
        ..Lifted::new(b"# # #", &tokens.map(|t| Common(0, t)), text)
    };
    assert_frame(&[], &frame(&[3, 0, 17], [2, 0, 1], b"010 008 006"), VALID);
    assert_frame(&[], &frame(&[2; 128], [127, 0, 127], b"128 129 257"), VALID);
    let missing = Err("common residual exists");
    assert_frame(&[], &frame(&[3, 0, 17], [2, 0, 3], b"010 008 008"), missing);
    assert_frame(&[], &frame(&[2; 127], [0, 0, 127], b"001 002 002"), missing);
    assert_frame(&[], &frame(&[], [0; 3], b"000 000 000"), missing);
}

#[test]
fn residuals_of_every_class_up_to_63_bits() {
    let ups = (0..63).flat_map(|n| [1 << n, (1 << n) + 1, i64::MAX >> n]);
    let tokens = Vec::from_iter(ups.clone().flat_map(|up| [Residual(0, up), Residual(0, -up)]));
    let text = String::from_iter(ups.map(|up| format!("{up:019}{:019}", 0)));
    let frame = Lifted {
        definitions: vec![new_column(b'#', 0, &[b'0'; 19])],
        descriptions: vec![description(0, 1, &[], &[])],
        ..Lifted::new(&vec![b'#'; tokens.len()], &tokens, text.as_bytes())
    };
    assert_frame(&[], &frame, VALID);

    let [zeros, nines] = ["0", "9"].map(|digit| digit.repeat(19));
    let limit = 10u64.pow(19) as i64;
    assert_frame(&[], &written(&zeros, limit - 1, &nines), VALID);
    assert_frame(&[], &written(&zeros, limit, &zeros), Err("below the product"));
}

#[test]
fn tokens_are_raw_or_zstd_data_and_extra_bits_end_in_the_last_byte() {
    let with = |change: fn(&mut Block)| {
        let mut block = Block::of(&[Residual(0, 12), Residual(0, 65)]);
        change(&mut block);
        block.as_the_last()
    };
    let frame = one_column(b"a#b#c", b"00", &[12, 65], b"a12b65c");
    let zstd = Err("zstd data");
    assert_changes(
        &[],
        &frame,
        &[
            (&|f| f.blocks = with(|b| b.tokens = packed(&b.tokens)), VALID),
            (
                &|f| f.blocks = with(|b| b.tokens = b.tokens.chunks(1).flat_map(packed).collect()),
                VALID,
            ),
            (&|f| f.blocks = with(|b| b.tokens = packed(&b.tokens[..1])), zstd),
            (&|f| f.blocks = with(|b| b.tokens = packed(&b.tokens.repeat(2))), zstd),
            (&|f| f.blocks = with(|b| b.tokens = [packed(&b.tokens), vec![0]].concat()), zstd),
            (&|f| f.blocks = with(|b| b.tokens.push(128)), zstd),
            (&|f| f.blocks = with(|b| b.tokens.clear()), zstd),
            (&|f| f.blocks = with(|b| b.extra_bits[1] |= 0xFE), VALID),
            (&|f| f.blocks = with(|b| b.extra_bits.push(0)), Err("no spare byte")),
            (&|f| f.blocks = with(|b| b.extra_bits.truncate(1)), Err("enough bits")),
            (&|f| f.blocks[0] = 5, Err("within its part")),
            (&|f| f.blocks = number(u64::MAX), Err("within its part")),
            (&|f| f.blocks.clear(), Err("within its part")),
        ],
    );
    assert_frame(&[], &written("0", 1, "1").changed(|f| f.blocks.push(0)), Err("no spare byte"));
}

const BLOCK: usize = 65_536;

/// `count` times a marker and two other bytes. The numbers count up from 2 in each block.
fn counting(count: usize) -> (Lifted, Vec<Block>) {
    let token = |nth: usize| Residual(0, if nth.is_multiple_of(BLOCK) { 2 } else { 1 });
    let tokens: Vec<Token> = (0..count).map(token).collect();
    let text = String::from_iter((0..count).map(|nth| format!("{:05}, ", nth % BLOCK + 2)));
    let frame = Lifted {
        definitions: vec![new_column(b'#', 0, b"00000")],
        descriptions: vec![description(0, 1, &[], &[])],
        ..Lifted::new(&b"#, ".repeat(count), &tokens, text.as_bytes())
    };
    (frame, tokens.chunks(BLOCK).map(Block::of).collect())
}

#[test]
fn a_block_takes_exactly_65536_markers_and_starts_afresh() {
    assert_frame(&[], &counting(BLOCK).0, VALID);
    let (frame, blocks) = counting(BLOCK + 2);
    let (full, first) = (3 * BLOCK as u64, blocks[0].clone().packed());
    let both = |first: &Block, len| [first.taking(len), blocks[1].as_the_last()].concat();
    let with_bits = |bits: &[u8]| Block { extra_bits: bits.to_vec(), ..first.clone() };
    assert_changes(
        &[],
        &frame,
        &[
            (&|f| f.blocks = both(&blocks[0], full), VALID),
            (&|f| f.blocks = both(&first, full), VALID),
            (&|f| f.blocks = both(&first, full - 2), VALID),
            (&|f| f.blocks = both(&first, full - 3), Err("holds its markers")),
            (&|f| f.blocks = both(&first, full + 1), Err("holds its markers")),
            (&|f| f.blocks = both(&first, 0), Err("holds its markers")),
            (&|f| f.blocks = both(&first, full + 7), Err("within its part")),
            (&|f| f.blocks = both(&first, u64::MAX), Err("within its part")),
            (&|f| f.blocks = both(&with_bits(&[0, 0]), full), Err("no spare byte")),
            (&|f| f.blocks = both(&with_bits(&[]), full), Err("enough bits")),
            (&|f| f.blocks = first.taking(full), Err("within its part")),
            (&|f| f.blocks = [1, u64::MAX, full].map(number).concat(), Err("within its part")),
        ],
    );
}

#[test]
fn the_last_block_holds_the_rest_of_the_count() {
    let miscounted = Err("holds its markers");
    assert_frame(&[], &one_column(b"#,#", b"0", &[1], b"1,0"), miscounted);
    assert_frame(&[], &one_column(b"#,#", b"0", &[1, 0, 0], b"1,0"), miscounted);
}

#[test]
fn a_search_decodes_only_the_blocks_that_it_needs() {
    let tokens = vec![Residual(0, 7); 2 * BLOCK];
    let (first, later) = (b"k1 =#;\n", b"k2 =#;\n".repeat(2 * BLOCK - 1));
    let text = String::from_utf8([&first[..], &later].concat())
        .unwrap()
        .replace('#', &format!("{:019}", 7));
    let mut frame =
        one_column(&[&first[..], &later].concat(), &[b'0'; 19], &[7; 2 * BLOCK], text.as_bytes());
    let [sound, broken] = [0, 1].map(|_| Block::of(&tokens[..BLOCK]));
    let broken = Block { extra_bits: Vec::new(), ..broken };
    let count = |frame: &Lifted, pattern| {
        let mut archive = Archive::open(Cursor::new(member_of(&[frame.record()])))?;
        let search = SearchBuilder::new([pattern]).build()?;
        search.count_lines(archive.haystack()?).sum::<slpz::Result<u64>>()
    };
    let len = (first.len() * BLOCK) as u64;
    frame.blocks = [sound.taking(len), broken.as_the_last()].concat();
    assert_eq!(count(&frame, "k1").unwrap(), 1);
    assert_eq!(count(&frame, "07").unwrap_err().kind(), ErrorKind::Damaged);
    frame.blocks = [broken.taking(len), broken.as_the_last()].concat();
    assert_eq!(count(&frame, "=[0-9]+;$").unwrap(), 2 * BLOCK as u64);
    assert_eq!(count(&frame, "k3").unwrap(), 0);
}
