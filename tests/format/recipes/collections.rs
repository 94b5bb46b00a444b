//! Linked frames, tables of files and unfinished appends.

use std::io::Write;
use std::time::{Duration, UNIX_EPOCH};

use slpz::{FileInfo, Options};

use super::{Recipe, at_level, texts};
use crate::common::versions::appended;
use crate::decoder::files::File;
use crate::decoder::metadata::STORED;
use crate::decoder::steps::Step;
use crate::decoder::{Decoded, Frame};
use crate::handmade::records::unfinished;

pub fn all() -> Vec<Recipe> {
    let (prose, noise) = (&texts::prose(14, 600)[..3000], &texts::noise(17, 1000)[..]);
    let revised = texts::edited(14, prose, b"0123456789");
    vec![
        Recipe {
            name: "linked",
            text: [prose, &revised, &texts::prose(15, 200), &texts::edited(15, &revised, b"XYZ")]
                .concat(),
            write: |text| in_two_members(text, 3000),
            has_its_feature: |archive| {
                last(archive).metadata.rules > 0
                    && [4, 5, 7].iter().all(|&k| has_step(archive, |step| step.k == k))
                    && has_step(archive, Step::is_excerpt_within_the_frame)
            },
        },
        Recipe {
            name: "linked-turned",
            text: texts::both_strands(16),
            write: |text| {
                in_two_members(text, text.iter().rposition(|&byte| byte == b'>').unwrap())
            },
            has_its_feature: |archive| {
                let turns_lower_case = |frame: &Frame, own: bool| {
                    let bytes_of =
                        |step: &Step| &frame.bare_text[step.at as usize..][..step.n as usize];
                    let mut turned = frame.steps.iter().filter(|step| step.turned);
                    turned.any(|step| step.gap.is_none() == own && bytes_of(step).contains(&b'a'))
                };
                archive.frames().all(|frame| !frame.layout.is_empty())
                    && turns_lower_case(&archive.members[0][0], true)
                    && turns_lower_case(last(archive), false)
                    && has_step(archive, |step| step.turned && step.k >= 4)
                    && has_step(archive, |step| {
                        step.gap.is_some() && !step.is_excerpt_within_the_frame()
                    })
            },
        },
        Recipe {
            name: "linked-stored",
            text: [noise, &texts::edited(17, noise, &texts::noise(18, 200))].concat(),
            write: |text| in_two_members(text, 1000),
            has_its_feature: |archive| {
                archive.frames().all(|frame| frame.metadata.kind == STORED)
                    && has_step(archive, |step| step.gap.is_none())
                    && has_step(archive, |step| step.gap.is_some())
            },
        },
        Recipe {
            name: "files",
            text: texts::prose(19, 100)[..400].to_vec(),
            write: as_files,
            has_its_feature: |archive| {
                let fields = |File { entry, range }: &File| {
                    (entry.name.clone(), range.clone(), entry.mode, entry.seconds, entry.nanos)
                };
                let [first, empty, unnamed, again] = &archive.files[..] else { return false };
                [first, empty, again].map(fields)
                    == [
                        (b"docs/notes.txt".to_vec(), 100..200, 0o640, 1_700_000_000, 123_456_789),
                        ("caf\u{e9}".into(), 200..200, 0o4755, -2, 750_000_000),
                        (b"docs/notes.txt".to_vec(), 250..400, 0o600, 1 << 32, 0),
                    ]
                    && unnamed.entry.name.is_empty()
            },
        },
        Recipe {
            name: "unfinished",
            text: texts::prose(20, 30),
            write: |text| {
                let lost = [&at_level::<5>(b"This text was never added.")[27..], &[0; 20]].concat();
                [at_level::<5>(text), unfinished(lost.len() as u64), lost].concat()
            },
            has_its_feature: |archive| archive.members.len() == 1 && archive.ignored.len() == 1,
        },
    ]
}

fn in_two_members(text: &[u8], first_len: usize) -> Vec<u8> {
    let (first, second) = text.split_at(first_len);
    appended(&at_level::<5>(first), &Options::new().level(5), |writer| {
        writer.write_all(second).unwrap()
    })
}

fn as_files(text: &[u8]) -> Vec<u8> {
    let file = |name: &str, mode, time| FileInfo::new(name).with_mode(mode).with_modified(time);
    let options = Options::new().level(5);
    let archive = appended(&at_level::<5>(&text[..100]), &options, |writer| {
        let time = UNIX_EPOCH + Duration::new(1_700_000_000, 123_456_789);
        writer.begin_file(file("docs/notes.txt", 0o640, time)).unwrap();
        writer.write_all(&text[100..200]).unwrap();
        writer
            .begin_file(file("caf\u{e9}", 0o4755, UNIX_EPOCH - Duration::from_millis(1250)))
            .unwrap();
    });
    appended(&archive, &options, |writer| {
        writer.write_all(&text[200..250]).unwrap();
        let time = UNIX_EPOCH + Duration::from_secs(1 << 32);
        writer.begin_file(file("docs/notes.txt", 0o600, time)).unwrap();
        writer.write_all(&text[250..]).unwrap();
    })
}

fn last(archive: &Decoded) -> &Frame {
    archive.frames().last().unwrap()
}

fn has_step(archive: &Decoded, wanted: impl Fn(&Step) -> bool) -> bool {
    last(archive).steps.iter().any(wanted)
}
