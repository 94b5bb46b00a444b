//! Bad archives and tight memory, through the binary. `tests/damage` tries every bit in the library.

use crate::common::{grammars, texts};
use crate::forge::{Frame, zstd_frame};
use crate::sandbox::Sandbox;

#[test]
fn every_flip_and_cut_is_named_by_every_command() {
    let folder = Sandbox::new();
    let text = b"to be or not to be, ".repeat(20);
    let archives =
        [(&text[..9], 5), (&text, 1), (&text, 5), (&texts::genomes(1, 64, 9, 16, "\n"), 5)];
    for (text, level) in archives {
        let archive = slpz::compress_with(text, &slpz::Options::new().level(level)).unwrap();
        folder.ok("rm -rf flipped cut; mkdir flipped cut");
        for bit in 0..8 * archive.len() {
            let mut flipped = archive.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            folder.write(format!("flipped/{bit}.slpz"), flipped);
        }
        (1..archive.len()).for_each(|len| folder.write(format!("cut/{len}.slpz"), &archive[..len]));
        for (kind, files, words) in [
            ("flipped", 8 * archive.len(), "is damaged"),
            ("cut", archive.len() - 1, "is cut short"),
        ] {
            for command in ["decompress", "test", "count e"] {
                let ran = folder.ends(&format!("slpz {command} {kind}/*"), 1, &[]);
                assert_eq!(ran.err.matches(words).count(), files, "{command}");
                assert!(ran.out.is_empty() || command == "test", "{command}");
            }
            let ran = folder.run(&format!("for file in {kind}/*[27]1.slpz; do slpz stats -q 2 $file; test $? = 1 || echo wrong; done"));
            assert!(
                ran.out.is_empty()
                    && ran.err.lines().all(|line| line.contains(words))
                    && !ran.err.is_empty()
            );
            assert_eq!(folder.ok(&format!("ls -A {kind}")).lines().count(), files);
        }
    }
}

#[test]
fn the_four_faults_have_four_messages() {
    let folder = Sandbox::with_archive_of("text");
    let version_2 = b"\x89SLPZ\n\x02\0";
    folder.write("new.slpz", [&version_2[..], &crc32fast::hash(version_2).to_le_bytes()].concat());
    folder.ok(": > empty.slpz; cat a.slpz text > junk.slpz; head -c 30 a.slpz > cut.slpz");
    for (name, words) in [
        ("new", "too new"),
        ("empty", "not an slpz archive: it is empty"),
        ("junk", "damaged: junk follows"),
        ("cut", "cut short"),
    ] {
        for command in ["decompress", "test", "stats -q 1", "list"] {
            folder.ends(
                &format!("slpz {command} {name}.slpz"),
                1,
                &[&format!("{name}.slpz: "), words],
            );
        }
    }
}

#[test]
fn forgeries_are_refused_under_a_memory_cap() {
    let folder = Sandbox::new();
    let sound = Frame::first_of(&slpz::compress(&folder.read("text")).unwrap());
    let doubling: Vec<Vec<u16>> =
        [97].into_iter().chain(256..320).map(|half| vec![half, half]).collect();
    let forgeries = [
        zstd_frame(&[vec![256, 97], vec![256]], 2),
        zstd_frame(&[vec![257, 97], vec![97, 97], vec![256]], 3),
        zstd_frame(&doubling, 0),
        Frame { text_len: u64::MAX, ..sound.clone() },
        Frame { symbols: 1 << 30, rules: 1 << 23, ..sound.clone() },
        Frame { layout: Some([9, 1 << 31]), ..sound.clone() },
        Frame { payload_len: Some(1 << 40), ..sound },
    ];
    for forgery in forgeries {
        folder.write("forged.slpz", forgery.archive());
        for command in ["decompress", "test", "stats -q 2", "count a", "export"] {
            folder.ends(
                &format!("ulimit -d 50000; slpz {command} -T2 forged.slpz"),
                1,
                &["is damaged"],
            );
        }
    }
}

#[test]
fn an_enormous_text_streams_under_a_memory_cap() {
    let folder = Sandbox::new();
    folder.write("huge.slpz", grammars::archive_of(&grammars::power(b"ab", 60), 5));
    let ran = folder.run("(ulimit -d 100000; slpz -T2 -dc huge.slpz) | head -c 300000000 | wc -c");
    assert_eq!((ran.out.trim(), &ran.err[..]), ("300000000", ""));
}

#[test]
fn a_refusal_names_the_flag_and_a_value_that_does() {
    let folder = Sandbox::new();
    folder.write("text", texts::noise(1, 7_000_000).repeat(2));
    folder.ok("slpz -2 text");
    for command in ["test", "stats -q 2 --top 1", "count a"] {
        let refusal = folder.ends(
            &format!("slpz {command} --memory 64M text.slpz"),
            1,
            &["text.slpz", "try --memory "],
        );
        folder.ok(&format!(
            "slpz {command} {} text.slpz",
            refusal.err.split("try ").nth(1).unwrap().trim()
        ));
    }
}

#[test]
fn a_refusal_names_little_more_than_is_needed() {
    let folder = Sandbox::new();
    folder.write("text", texts::prose(1, 24_000_000));
    folder.ok("slpz -2 text");
    for command in ["stats -q 3 --top 1", "stats -q 6 --top 1", "stats -q 1 --chars"] {
        let run = |memory: u64| format!("slpz {command} --memory {memory}M text.slpz");
        let refusal = folder.ends(&run(64), 1, &["try --memory "]).err;
        let named: u64 =
            refusal.split("--memory ").nth(1).unwrap().trim_end_matches("M\n").parse().unwrap();
        folder.ok(&run(named));
        // The headers do not tell how large a translation will be.
        let too_little = named * if command.contains("--chars") { 6 } else { 9 } / 10;
        folder.ends(&run(too_little.max(64)), 1, &["try --memory "]);
    }
}

#[test]
fn a_refusal_allows_for_the_tables_of_a_deep_grammar() {
    let folder = Sandbox::new();
    let mut builder = slpz::GrammarBuilder::new();
    let letter = slpz::Symbol::Byte(b'a');
    let chain = (0..500_000).fold(letter, |chain, _| builder.rule(&[letter, chain]).unwrap());
    folder.write("chain.slpz", grammars::archive_of(&builder.finish(&[chain]).unwrap(), 5));
    for command in ["stats -q 12", "stats -q 4 --chars", "count aaaaaaaaaaaaaaab"] {
        let refusal =
            folder.ends(&format!("slpz {command} --memory 64M chain.slpz"), 1, &["try --memory "]);
        folder.ok(&format!(
            "slpz {command} {} chain.slpz",
            refusal.err.split("try ").nth(1).unwrap().trim()
        ));
    }
}
