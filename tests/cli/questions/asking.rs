//! `count` and `extract`.

use crate::common::texts;
use crate::sandbox::Sandbox;

#[test]
fn count_prints_one_number_even_0() {
    let folder = Sandbox::with_archive_of(b"aaaa -12 \0\xff\0\xff");
    let counts = folder.ok(r"slpz count aa a.slpz; slpz count --overlapping aa a.slpz; slpz count zebra a.slpz; slpz count -- -12 a.slpz; slpz count $'\xff' a.slpz");
    assert_eq!(counts, "2\n3\n0\n1\n2\n");
    assert_eq!(
        folder
            .ok("for hex in 00ff '00 FF' 0x00ff 00:ff; do slpz count --hex \"$hex\" a.slpz; done"),
        "2\n".repeat(4)
    );
    for hex in ["0", "0 0", "zz", "+1"] {
        folder.ends(&format!("slpz count --hex '{hex}' a.slpz"), 2, &["not hexadecimal"]);
    }
    for operands in ["a.slpz", "a.slpz aa"] {
        folder.ends(&format!("slpz count {operands}"), 2, &["pattern comes before"]);
    }
}

#[test]
fn a_file_of_patterns_gives_a_line_each() {
    let folder = Sandbox::with_archive_of("one, two, one");
    folder.write("list", "\u{feff}one\r\n\r\n two\r\nx\ty");
    assert_eq!(folder.ok("slpz count -f list a.slpz"), "one\t2\n two\t1\nx\\ty\t0\n");
    assert_eq!(
        folder.ok("echo ' 6f6e ' | slpz count --hex -f - a.slpz a.slpz"),
        "a.slpz\t6f6e\t2\n".repeat(2)
    );
    folder.ends("slpz count -f /dev/null a.slpz", 1, &["no patterns"]);
    folder.ends("slpz count -f /dev/zero --memory 64M a.slpz", 1, &["too large", "--memory"]);
    folder.ends(
        "seq 199999 | slpz count -f - --memory 64M a.slpz",
        1,
        &["too many lines", "--memory 98M"],
    );
    folder.ends("slpz count --hex -f list a.slpz", 1, &["list: the pattern `one`"]);
}

#[test]
fn extract_writes_the_range() {
    let folder = Sandbox::with_archive_of("0123456789");
    let ranges = [
        "--offset 2 --length 3",
        "--offset 8 --length 1E",
        "--length 2",
        "--offset 10",
        "--offset 9",
        "--length 0",
    ];
    assert_eq!(
        ranges.map(|range| folder.ok(&format!("slpz extract {range} a.slpz"))),
        ["234", "89", "01", "", "9", ""]
    );
    folder.ends("slpz extract --offset 11 a.slpz", 1, &["past the end", "10 bytes"]);

    let text = texts::revisions(1, 100_000, 60);
    let folder = Sandbox::with_archive_of(&text);
    folder.ok("slpz extract --offset 1K --length 5M a.slpz -o out");
    assert!(folder.read("out") == text[1024..][..5 << 20]);
}

#[test]
fn the_fasta_switch_changes_the_storage_and_no_answer() {
    let folder = Sandbox::with_archive_of(texts::genomes(1, 5000, 5, 60, "\n"));
    assert!(
        folder.ok("slpz list a.slpz").contains("fasta")
            && !folder.ok("slpz --no-fasta text; slpz list text.slpz").contains("fasta")
    );
    for question in
        ["stats -q 4", "stats -q 4 --fasta", "count $'A\\nC'", "extract --offset 777 --length 200"]
    {
        assert_eq!(
            folder.ok(&format!("slpz {question} a.slpz")),
            folder.ok(&format!("slpz {question} text.slpz"))
        );
    }
}
