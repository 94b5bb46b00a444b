//! Texts that are not what a question takes them for. None gets a wrong answer in silence.

use crate::common::texts;
use crate::sandbox::Sandbox;

const DNA: &str = ">a\nACGTACGT\n";

/// A folder with `text` as `t.gz`, `t.zst` and `t.xz`, each in two members.
fn with_packed(text: &[u8]) -> Sandbox {
    let (folder, halves) = (Sandbox::new(), text.split_at(text.len() / 2));
    let both = |pack: fn(&[u8]) -> Vec<u8>| [pack(halves.0), pack(halves.1)].concat();
    folder.write("text", text);
    folder.write("t.zst", both(|half| zstd::encode_all(half, 3).unwrap()));
    folder.write("t.xz", both(|half| liblzma::encode_all(half, 1).unwrap()));
    folder.ok(&format!(
        "(head -c {0} text | gzip; tail -c +$(({0} + 1)) text | gzip) > t.gz",
        halves.0.len()
    ));
    folder
}

#[test]
fn compressed_text_is_named_with_its_cure() {
    let folder = with_packed(DNA.as_bytes());
    for (file, format) in [("t.gz", "gzip"), ("t.zst", "zstd"), ("t.xz", "xz")] {
        let words = [&format!("is {format} data")[..], "--unpack"];
        folder.ends(&format!("slpz {file}"), 0, &words);
        folder.ok(&format!("slpz -qf {file}; echo plain | slpz | cat - {file}.slpz > joined.slpz"));
        for archive in [&format!("{file}.slpz"), "joined.slpz"] {
            for question in ["count ACGT", "stats -q 2", "stats -q 2 --chars"] {
                folder.ends(&format!("slpz {question} {archive}"), 0, &words);
            }
            for question in ["count ACGT", "stats -q 2"] {
                assert_eq!(
                    folder.ends(&format!("slpz {question} --fasta {archive}"), 1, &words).out,
                    ""
                );
            }
        }
        folder.ends(&format!("slpz count ACGT {file}"), 1, &["not an slpz archive", "--unpack"]);
    }
    folder.ends("printf 'BZh91AY&SY' | slpz --unpack > b.slpz", 0, &["bzip2", "--unpack=all"]);
    let lzip = folder.ends(r"printf 'LZIP\1' | slpz --unpack=all > b.slpz", 0, &["lzip"]);
    assert!(!lzip.err.contains("--unpack"));
}

#[test]
fn unpack_reads_every_member_and_passes_plain_input() {
    let folder = with_packed(&texts::prose(1, 3_000_000));
    folder.ok("slpz -1 text; cat t.gz <(head -c 700 /dev/zero) > padded.gz; cp t.gz u.tgz");
    for file in ["t.gz", "t.zst", "t.xz", "padded.gz", "text"] {
        folder.ok(&format!("cat {file} | slpz -1 --unpack | cmp - text.slpz"));
    }
    folder.ok("slpz -1 --unpack --rm t.gz u.tgz; cmp t.slpz text.slpz; cmp u.tar.slpz text.slpz; ! test -e t.gz");
    assert_eq!(folder.ok(": | slpz --unpack | slpz -d; printf ab | slpz --unpack | slpz -d"), "ab");
}

#[test]
fn damaged_input_to_unpack_leaves_nothing() {
    let folder = with_packed(&texts::prose(1, 50_000));
    for file in ["t.gz", "t.zst", "t.xz"] {
        let sound = folder.read(file);
        let mut flipped = sound.clone();
        flipped[if file == "t.zst" { 4 } else { sound.len() / 3 }] ^= 0x18;
        for bad in [
            &sound[..sound.len() - 3],
            &sound[..8],
            &flipped,
            &[&sound[..], b"junk at the end"].concat(),
        ] {
            folder.write(file, bad);
            folder.ends(&format!("slpz --unpack --rm {file}"), 1, &[file, " data "]);
            assert_eq!(folder.files(), ["t.gz", "t.xz", "t.zst", "text"]);
        }
    }
}

#[test]
fn two_inputs_never_share_an_output() {
    let folder = Sandbox::new();
    folder.ok("echo other | gzip > text.gz; cp text copy");
    folder.ends("slpz --unpack -f --rm text text.gz", 1, &["text.gz", "just been written"]);
    folder.ok("slpz -dc text.slpz | cmp - copy; test -e text.gz");
}

#[test]
fn fasta_gives_the_same_kmers_however_it_was_saved() {
    let text = String::from_utf8(texts::genomes(1, 30_000, 5, 60, "\n")).unwrap();
    let each_line = |change: &dyn Fn(&str) -> String| {
        let changed =
            |line: &str| if line.starts_with('>') { line.to_owned() } else { change(line) } + "\n";
        String::from_iter(text.lines().map(changed)).into_bytes()
    };
    let in_tens = |line: &str| {
        Vec::from_iter(line.as_bytes().chunks(10).map(String::from_utf8_lossy)).join(" ")
    };
    let utf16 = |text: String, order: fn(u16) -> [u8; 2]| {
        Vec::from_iter(text.encode_utf16().flat_map(order))
    };
    let variants = [
        each_line(&|line| format!("{line} ")),
        each_line(&|line| format!("\t{line}")),
        each_line(&|line| format!("{line}\n")),
        each_line(&in_tens),
        text.replace('\n', " \r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.replace('\n', "\r\r\n").into_bytes(),
        format!("\u{feff}{}", text.replace("GATTACA\n", "GATTACA\n; a cat\n")).into_bytes(),
        utf16(format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes),
        utf16(text.clone(), u16::to_be_bytes),
    ];
    let folder = Sandbox::with_archive_of(&text);
    let (expected, size) =
        (folder.ok("slpz stats -q 11 --fasta a.slpz"), folder.read("a.slpz").len());
    for (nth, variant) in variants.iter().enumerate() {
        folder.write("text", variant);
        folder.ok(
            "slpz -f text; slpz -dc text.slpz | cmp - text; slpz -c --no-fasta text > plain.slpz",
        );
        for archive in ["text.slpz", "plain.slpz"] {
            assert!(
                folder.ok(&format!("slpz stats -q 11 --fasta {archive}")) == expected,
                "variant {nth}"
            );
        }
        let variant_size = folder.read("text.slpz").len();
        assert!(variant_size * 100 < size * 110, "variant {nth}: {variant_size} against {size}");
    }
    assert_eq!(
        folder.ok("printf '>a\\nACG \\nTAC\\xc2\\xa0\\n' | slpz | slpz count --fasta ACGTAC"),
        "1\n"
    );
}

#[test]
fn sequence_that_is_not_dna_is_named() {
    let cases = [
        (">r\nACGUACGUUAGC\n", "25% of the sequence", "RNA"),
        (">d\nACGTACGT\n>p\nMKVLEEFPQ\n", "52% of the sequence", "protein"),
        (">m\nAC--GT--\n", "50% of the sequence", "alignment"),
        (">i\nACGTRYACGT\n", "20% of the sequence", "ambiguous"),
        ("1 acgt 61 acgt\n", "27% of the sequence", "other than sequence"),
    ];
    for (text, share, kind) in cases {
        for question in ["stats -q 3", "count ACG"] {
            Sandbox::with_archive_of(text).ends(
                &format!("slpz {question} --fasta a.slpz"),
                0,
                &[share, kind],
            );
        }
    }
    Sandbox::with_archive_of(format!(">n\nNNNNNNNNnnnnR{}\n", "acgt".repeat(9)))
        .ok("slpz stats -q 3 --fasta a.slpz");
}

#[test]
fn fastq_is_read_wherever_it_stands_and_refused_if_broken() {
    let genomes = texts::genomes(1, 20_000, 3, 20, "\n");
    let read =
        "@read/00000000000001\nACGTACGTACGTACGTACGT\n+read/00000000000001\nCCCCCCCCCCCCCCCCCCCC\n";
    let counted = |read: &str| {
        let text = [&genomes[..], read.repeat(3).as_bytes(), &genomes].concat();
        Sandbox::with_archive_of(text).ok("slpz stats -q 3 --fasta a.slpz")
    };
    assert_eq!(counted(read), counted(">read\nACGTACGTACGTACGTACGT\n"));
    let texts = [
        [&genomes[..], &read.as_bytes()[..30]].concat(),
        read.replace("ACGT\n", "\nACGT\n").into_bytes(),
        format!("{read}CCCC\n").into_bytes(),
        format!("{DNA}{}", &read[5..]).into_bytes(),
    ];
    for text in texts {
        let folder = Sandbox::with_archive_of(text);
        for question in ["stats -q 3", "count CCC"] {
            assert_eq!(
                folder.ends(&format!("slpz {question} --fasta a.slpz"), 1, &["FASTQ"]).out,
                ""
            );
        }
    }
    assert_eq!(
        Sandbox::with_archive_of(">me@home +1\nACGT\n").ok("slpz count --fasta ACGT a.slpz"),
        "1\n"
    );
}

#[test]
fn wide_text_is_read_as_characters_or_else_explained() {
    let folder = Sandbox::new();
    for encoding in ["UTF-16", "UTF-16LE", "UTF-16BE"] {
        folder.ok(&format!("printf 'ERROR: a 😀 and an é\\nERROR\\n' | tee text | iconv -f UTF-8 -t {encoding} | slpz > a.slpz"));
        assert_eq!(folder.ends("slpz count ERROR a.slpz", 0, &["UTF-16", "--chars"]).out, "0\n");
        folder.ends("slpz stats -q 2 a.slpz", 0, &["UTF-16", "--chars"]);
        assert_eq!(
            folder.ok("slpz count --chars ERROR a.slpz; slpz count --chars '😀 a' a.slpz"),
            "2\n1\n"
        );
        assert_eq!(
            folder.ok("slpz stats -q 2 --chars a.slpz"),
            folder.ok("slpz < text | slpz stats -q 2 --chars")
        );
        folder.ends(
            "slpz -dc a.slpz | head -c -1 | slpz | slpz count --chars E",
            1,
            &["not valid UTF-16"],
        );
    }
    for encoding in ["UTF-32", "UTF-32BE"] {
        folder.ok(&format!("echo ERROR | iconv -t {encoding} | slpz > a.slpz"));
        folder.ends("slpz count ERROR a.slpz", 0, &["UTF-32", "iconv"]);
        folder.ends("slpz count --chars ERROR a.slpz", 1, &["UTF-32", "iconv"]);
    }
}

#[test]
fn legacy_code_pages_and_stray_spaces_get_a_warning() {
    let folder = Sandbox::with_archive_of([&texts::prose(1, 9000)[..], b"caf\xe9"].concat());
    for question in ["stats -q 2", "count café"] {
        folder.ends(&format!("slpz {question} --chars a.slpz"), 0, &["code page", "iconv"]);
    }
    let folder = Sandbox::with_archive_of(b"caf\xe9 au lait\n");
    folder.ends("slpz count café a.slpz", 0, &["code page"]);
    folder.ok("slpz count tea a.slpz; slpz stats -q 2 a.slpz; printf 'caf\\xe9\\nau \\n' | slpz count -f - a.slpz");
    let ran = folder.ends(
        "printf 'lait \\nth\\xe9\\n caf\\n' | slpz count -f - a.slpz",
        0,
        &[
            "`lait ` counts 0, and ends in a space",
            "`th\\xe9` counts 0, and is not UTF-8",
            "starts with a space",
        ],
    );
    assert_eq!(ran.out, "lait \t0\nth\\xe9\t0\n caf\t0\n");
    let many = folder.ends("seq -f '%g ' 100 | slpz count -f - a.slpz", 0, &["97 more"]);
    assert_eq!(many.err.lines().count(), 4);
}

#[test]
fn accents_that_are_spelled_the_other_way_get_a_warning() {
    let folder = Sandbox::with_archive_of("cafe\u{301} and th\u{e9}\n");
    assert_eq!(folder.ends("slpz count caf\u{e9} a.slpz", 0, &["NFD"]).out, "0\n");
    folder.ends("slpz count --chars the\u{301} a.slpz", 0, &["NFC"]);
    assert_eq!(folder.ok("slpz count th\u{e9} a.slpz; slpz count \u{e9}t\u{e9} a.slpz"), "1\n0\n");
}

#[test]
#[cfg(target_os = "linux")]
fn a_terminal_is_told_where_overlapping_would_differ() {
    let folder = Sandbox::with_archive_of(">a\nACACACAT\n");
    let screen = folder.on_terminal("slpz count --fasta ACA a.slpz").out;
    assert!(screen.starts_with("2\n") && screen.contains("--overlapping counts 3"), "{screen}");
    assert_eq!(
        folder.on_terminal("slpz count --fasta CAT a.slpz; slpz count --fasta ACACACA a.slpz").out,
        "1\n1\n"
    );
    assert_eq!(folder.ok("slpz count --fasta ACA a.slpz"), "2\n");
}

#[test]
fn a_tar_of_genomes_and_lines_of_utf16_get_warnings() {
    let folder = Sandbox::new();
    folder.ok(
        "(echo '>a'; yes ACGTTGCA | head -n 50000 || true) > a.fa; tar cf t.tar a.fa; slpz t.tar",
    );
    folder.ends("slpz stats --fasta -q 1 t.tar.slpz", 0, &["is a tar", "--part"]);
    assert_eq!(folder.ok("slpz count --fasta --by-part A t.tar.slpz"), "a.fa\t100000\n");
    folder.ok(r"printf '\xff\xfea\0\n\0b\0\n\0' | slpz > 16.slpz; printf '\xff\xfe\0\0a\0\0\0b\0\0\0' | slpz > 32.slpz");
    for flag in ["--tail 1", "--lines 1", "--lines 2"] {
        folder.ends(&format!("slpz extract {flag} 16.slpz"), 0, &["UTF-16"]);
    }
    folder.ends("slpz grep ab 32.slpz", 1, &["UTF-32"]);
}

#[test]
fn no_argument_is_dropped_without_a_word() {
    let folder = Sandbox::with_archive_of("a\nb\n");
    folder.ok("echo a > one; echo b > two");
    assert_eq!(
        folder.ends("slpz count -f one -f two a.slpz", 0, &["one: only the last"]).out,
        "b\t1\n"
    );
    assert!(!folder.ends("slpz grep a .", 2, &["use -r"]).err.contains("tar"));
    folder.ends("slpz extract --lines 1 --lines 2 a.slpz", 2, &["given twice"]);
    folder.ends("slpz stats -q 1 --words spaced a.slpz", 2, &["--words=spaced"]);
}
