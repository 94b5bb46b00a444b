//! The metadata, templates and chains of frames with lifted numbers, with one defect at a time.

use slpz::ErrorKind::{Damaged, TooNew, Truncated};

use crate::faults::{verdict, verdict_by_every_route};
use crate::handmade::linked::linked_after;
use crate::handmade::records::{Record, hash, member_of, stored};
use crate::handmade::steps::{excerpt, own, section_of};
use crate::handmade_numbers::{one_column, sound};
use crate::numbers_verdicts::{Change, VALID, assert_changes, assert_frame};
use crate::numbers_writer::Token::Residual;
use crate::numbers_writer::{Lifted, description, marker, new_column};

#[test]
fn the_fields_fill_the_metadata_and_the_inner_kind_is_known() {
    for is_linked in [false, true] {
        let frame = Lifted { is_linked, ..sound() };
        assert_frame(&[], &frame, VALID);
        let Record { metadata, payload } = frame.record();
        let shorter = (1..metadata.len()).map(|len| metadata[..len].to_vec());
        for metadata in shorter.chain([[&metadata[..], &[0]].concat()]) {
            let record = Record { metadata, payload: payload.clone() };
            assert_eq!(verdict_by_every_route(&member_of(&[record])), Err(Damaged));
        }
        for kind in [0, 6, 9, 200].into_iter().chain(is_linked.then_some(5)) {
            let record = frame.clone().changed(|f| f.inner.inner_kind = kind).record();
            assert_eq!(verdict_by_every_route(&member_of(&[record])), Err(TooNew), "{kind}");
        }
    }
}

#[test]
fn fields_that_disagree_with_the_payload() {
    let (order, sum) = (Err("1 <= count"), Err("section_len <= payload_len"));
    assert_changes(
        &[],
        &sound(),
        &[
            (&|f| f.inner.content_hash = None, Err("have a content_hash")),
            (&|f| f.inner.layout = Some(vec![1, 7, 1]), Err("no layout")),
            (&|f| *f = one_column(b"abc", b"0", &[], b"abc"), order),
            (&|f| f.count = 6, order),
            (&|f| f.template_len = 8, order),
            (&|f| f.inner.text_len = 1 << 32, order),
            (&|f| f.template_len = 4, Err("template_len bytes")),
            (&|f| f.template_len = 6, Err("template_len bytes")),
            (&|f| f.claim(b"a12b34"), Err("text_len bytes")),
            (&|f| f.claim(b"a12b34cc"), Err("text_len bytes")),
            (&|f| f.section_len = Some(0), Err("65,536 * section_len")),
            (&|f| f.section_len = Some(f.section().len() as u64 + 6), sum),
            (&|f| f.section_len = Some(u64::MAX), sum),
            (&|f| (f.template_steps, f.template_steps_len) = (1, Some(u64::MAX)), sum),
            (&|f| f.template_steps = 1, Err("16 steps")),
            (&|f| f.bytes_of_template_steps = section_of(&[]), Err("without template steps")),
            (&|f| f.continues = 1, Err("has sources")),
            (&|f| (f.continues, f.is_linked) = (1, true), Err("has sources")),
            (&|f| f.inner.symbols = 1, Err("no grammar")),
        ],
    );
    let record = sound().changed(|f| f.inner.content_hash = Some(hash(b"other"))).record();
    assert_eq!(verdict(&member_of(&[record])), Err(Damaged));
}

/// Without its payload, a frame at a limit is cut short and one past it is damaged.
#[test]
fn limits_are_exact_and_judged_before_the_payload_is_missed() {
    let frame = sound().changed(|f| {
        (f.template_len, f.inner.text_len) = (1 << 20, 1 << 20);
        f.step_template(&[own(5)], b"a#b#c");
        f.link(&[], &[own(7)]);
    });
    let (section_len, steps_len) =
        (frame.section().len() as u64, section_of(&[own(5)]).len() as u64);
    type Setter = fn(&mut Lifted, u64);
    let limits: [(Setter, u64); 5] = [
        (|f, n| f.inner.text_len = n, (1 << 32) - 1),
        (|f, n| (f.count, f.section_len) = (n, Some(2)), 2 * 65_536),
        (|f, n| f.template_steps = n, 16 * steps_len),
        (|f, n| f.section_len = Some(n), section_len + 5),
        (|f, n| (f.inner.inner_kind, f.inner.symbols) = (2, n), 256 * 5),
    ];
    for (set, limit) in limits {
        let cut = |n| {
            let whole = member_of(&[frame.clone().changed(|f| set(f, n)).record()]);
            verdict(&whole[..whole.len() - 10])
        };
        assert_eq!([cut(limit), cut(limit + 1)], [Err(Truncated), Err(Damaged)], "{limit}");
    }
}

#[test]
fn no_rule_of_a_template_has_2_to_the_32_bytes() {
    let doubling = |rules: u16| -> Vec<_> { (0..rules).map(|nth| [255 + nth; 2]).collect() };
    let start = b"a#b#c".map(u16::from);
    assert_changes(
        &[],
        &sound(),
        &[
            (&|f| f.code_template(&[[97, 35], [98, 35]], &[256, 257, 99]), VALID),
            (&|f| f.code_template(&doubling(31), &start), VALID),
            (&|f| f.code_template(&doubling(32), &start), Err("rule is shorter")),
        ],
    );
    let coded = sound().changed(|f| f.code_template(&[], &start));
    assert_changes(
        &[],
        &coded,
        &[(&|f| f.inner.own.extend([0; 3]), VALID), (&|f| f.inner.own.push(1), Err("only zeros"))],
    );
}

#[test]
fn steps_make_the_text_of_the_own_text_with_its_digits() {
    let before = [stored(b"x#z")];
    let making = |f: &mut Lifted, steps: &[_], text: &[u8]| {
        f.link(&before, steps);
        f.claim(text);
    };
    assert_changes(
        &before,
        &sound(),
        &[
            (&|f| f.link(&before, &[]), VALID),
            (&|f| making(f, &[own(2), excerpt(4, 1), own(5)], b"a1x#za2b34c"), VALID),
            (
                &|f| making(f, &[own(5).turned(), own(2), excerpt(3, 0).turned()], b"3v21t4cg4a"),
                VALID,
            ),
            (&|f| making(f, &[own(6)], b"a12b34"), Err("use up")),
            (&|f| making(f, &[own(8)], b"a12b34cc"), Err("suffices")),
            (&|f| making(f, &[own(7), excerpt(1, 10)], b"a12b34cx"), Err("lies in T")),
            (&|f| (f.is_linked, f.inner.bytes_of_steps) = (true, section_of(&[])), Err("use up")),
            (&|f| (f.is_linked, f.inner.steps) = (true, 1), Err("16 * steps_len")),
            (&|f| (f.is_linked, f.inner.sources) = (true, 1), Err("sources_hash")),
        ],
    );
    let archive = member_of(&linked_after(&[sound().record()], &[excerpt(3, 2)], b""));
    assert_eq!(verdict_by_every_route(&archive), Ok(b"a12b34c2b3".to_vec()));
}

/// Goes on with the chain of [`sound`], and has all of `sources` as its sources.
fn continuing(sources: &[Record]) -> Lifted {
    Lifted::new(b"b#c#", &[Residual(0, 5), Residual(0, 1)], b"b05c06").changed(|f| {
        (f.continues, f.descriptions) = (1, vec![description(0, 1, &[], &[])]);
        f.link(sources, &[]);
    })
}

#[test]
fn a_chain_hands_on_markers_and_columns_but_no_descriptions() {
    let unused_rule = [[b'u'.into(), b'v'.into()]];
    let before =
        [sound().changed(|f| f.code_template(&unused_rule, &b"a#b#c".map(u16::from))).record()];
    let earlier = Err("no earlier frame");
    assert_changes(
        &before,
        &continuing(&before),
        &[
            (&|_| {}, VALID),
            (&|f| f.definitions.push(marker(b'1', 0, b"0")), VALID),
            (&|f| f.definitions.push(new_column(b'%', 1, b"0")), VALID),
            (&|f| f.definitions.push(marker(b'#', 0, b"00")), Err("defined once")),
            (&|f| f.definitions.push(marker(b'a', 0, b"0")), earlier),
            (&|f| f.definitions.push(marker(b'u', 0, b"0")), earlier),
            (&|f| f.descriptions.clear(), Err("has a description")),
            (&|f| f.continues = 2, Err("0 or 1")),
            (&|f| f.continues = 0, Err("one of the chain's")),
            (&|f| (f.continues, f.definitions) = (0, sound().definitions), VALID),
        ],
    );
    let mut before = vec![sound().record()];
    before.push(continuing(&before).record());
    let frame = continuing(&before).changed(|f| f.definitions.push(marker(b'a', 0, b"0")));
    assert_frame(&before, &frame, earlier);
}

#[test]
fn a_frame_goes_on_with_the_last_chain_which_starts_among_its_sources() {
    let (first, plain) = (sound().record(), stored(b"#%"));
    let other = one_column(b"#", b"000", &[7], b"007").record();
    let second = continuing(std::slice::from_ref(&first)).record();
    let out_of_reach = Err("among the sources");
    let cases = [
        (vec![plain.clone(), first.clone(), plain.clone()], 0, VALID),
        (vec![other, first.clone()], 0, VALID),
        (vec![first.clone(), second.clone()], 0, VALID),
        (vec![first.clone(), second], 1, out_of_reach),
        (vec![first, plain.clone()], 1, out_of_reach),
        (vec![plain], 0, out_of_reach),
    ];
    for (before, b, expected) in cases {
        assert_frame(&before, &continuing(&before[b..]), expected);
    }
}

#[test]
fn template_steps_take_excerpts_from_the_templates_of_the_chain_alone() {
    let before = [one_column(b"#", b"0", &[7], b"7").record(), sound().record(), stored(b"plain")];
    let and_then = |steps: &[_], own_text: &[u8], change: Change, f: &mut Lifted| {
        f.step_template(steps, own_text);
        change(f);
    };
    let steps = [excerpt(3, 0), own(1)];
    assert_changes(
        &before,
        &continuing(&before),
        &[
            (&|f| f.step_template(&steps, b"#"), VALID),
            (&|f| f.step_template(&[own(3), excerpt(1, 1)], b"b#c"), VALID),
            (&|f| f.step_template(&[own(3), excerpt(1, 6)], b"b#c"), VALID),
            (&|f| f.step_template(&[own(3), excerpt(1, 8)], b"b#c"), Err("lies in T")),
            (&|f| f.step_template(&[excerpt(3, 0), own(1).turned()], b"#"), Err("is turned")),
            (&|f| f.step_template(&[own(3), excerpt(1, 1).turned()], b"b#c"), Err("is turned")),
            (&|f| f.step_template(&steps, b"#x"), Err("use up")),
            (&|f| f.step_template(&steps, b""), Err("suffices")),
            (&|f| f.step_template(&[own(u64::MAX), own(5)], b"b#c#"), Err("suffices")),
            (&|f| and_then(&steps, b"#", &|f| f.template_len = 5, f), Err("template_len bytes")),
            (&|f| and_then(&steps, b"#", &|f| f.template_steps = 1, f), Err("states")),
            (&|f| and_then(&steps, b"#", &|f| f.bytes_of_template_steps.push(0), f), VALID),
            (
                &|f| and_then(&steps, b"#", &|f| f.bytes_of_template_steps.push(1), f),
                Err("only zeros"),
            ),
        ],
    );

    // The third frame takes what the second's steps made, and has steps of both sorts.
    let mut before = before.to_vec();
    before.push(continuing(&before).changed(|f| f.step_template(&steps, b"#")).record());
    let third = continuing(&before).changed(|f| {
        f.step_template(&[excerpt(4, 0)], b"");
        f.link(&before, &[excerpt(2, 0), own(6)]);
        f.claim(b"06b05c06");
    });
    assert_frame(&before, &third, VALID);
}

#[test]
fn a_chain_starts_with_an_empty_text() {
    let before = [sound().record()];
    assert_changes(
        &before,
        &sound().changed(|f| f.link(&before, &[])),
        &[
            (&|f| f.step_template(&[own(3), excerpt(1, 1), own(1)], b"a#bc"), VALID),
            (&|f| f.step_template(&[excerpt(5, 0)], b""), Err("lies in T")),
        ],
    );
}
