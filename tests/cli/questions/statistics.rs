//! What `stats` prints for programs. Scripts rely on every byte of it.

use serde_json::Value;

use crate::common::naive;
use crate::sandbox::Sandbox;

#[test]
fn tsv_is_the_default_in_a_pipe() {
    let folder = Sandbox::with_archive_of("aababaababaab");
    let stats = |flags: &str| folder.ok(&format!("slpz stats {flags} a.slpz"));
    assert_eq!(stats("-q 3"), "aab\t3\naba\t2\nbaa\t2\nbab\t2\n");
    assert_eq!(stats("-q 3 --overlapping --top 2"), "aba\t4\naab\t3\n");
    assert_eq!(stats("-q 2 --min-count 4"), "ab\t5\nba\t4\n");
    assert_eq!(stats("-q 2 --sort gram"), "aa\t3\nab\t5\nba\t4\n");
    assert_eq!(stats("-q 2 a.slpz"), "ab\t10\nba\t8\naa\t6\n");
    assert_eq!(folder.ok("cat a.slpz a.slpz | slpz stats -q 2"), "ab\t10\nba\t9\naa\t6\n");
    assert_eq!(stats("-q 14") + &stats("-q 1024") + &stats("-q 1 --top 0"), "");
}

#[test]
fn more_archives_than_the_soft_limit_on_open_files() {
    let folder = Sandbox::with_archive_of("a");
    assert_eq!(
        folder.ok("ulimit -Sn 50; slpz stats -q 1 $(printf 'a.slpz %.0s' {1..200})"),
        "a\t200\n"
    );
}

#[test]
fn tsv_escapes_all_but_printable_ascii() {
    let folder = Sandbox::with_archive_of(b"\\\t\n\r\0\x7f\xe9 ");
    assert_eq!(folder.ok("slpz stats -q 8 a.slpz"), "\\\\\\t\\n\\r\\x00\\x7f\\xe9 \t1\n");
}

#[test]
fn totals_and_histograms_in_each_format() {
    let folder = Sandbox::with_archive_of("aaaabbcd");
    let stats = |flags: &str| folder.ok(&format!("slpz stats -q 1 {flags} a.slpz"));
    assert_eq!(stats("--summary"), "total\t8\ndistinct\t4\nentropy\t1.750000\n");
    assert_eq!(
        stats("--summary --format csv"),
        "measure,value\ntotal,8\ndistinct,4\nentropy,1.750000\n"
    );
    assert_eq!(
        stats("--summary --format json"),
        "{\"q\":1,\"overlapping\":false,\"total\":8,\"distinct\":4,\"entropy\":1.750000}\n"
    );
    assert_eq!(stats("--histogram"), "1\t2\n2\t1\n4\t1\n");
    assert_eq!(stats("--histogram --format csv"), "count,grams\n1,2\n2,1\n4,1\n");
    assert!(
        stats("--histogram --format json")
            .contains(r#""histogram":[{"count":1,"grams":2},{"count":2,"#)
    );
    assert_eq!(
        stats("--top 1 --overlapping --json"),
        "{\"q\":1,\"overlapping\":true,\"grams\":[{\"gram\":\"a\",\"count\":4}]}\n"
    );
    assert_eq!(
        folder.ok("slpz stats -q 9 --summary a.slpz"),
        "total\t0\ndistinct\t0\nentropy\t0.000000\n"
    );
}

#[test]
fn json_is_lossless_and_free_of_control_codes() {
    let text = [Vec::from_iter(0..=u8::MAX), "é\u{9b}\u{202e}\"\\xe9".into()].concat();
    let folder = Sandbox::with_archive_of(&text);
    for (flag, expected) in
        [("", naive::grams(&text, 3, false)), ("--chars", naive::char_grams(&text, 3, false))]
    {
        let printed =
            folder.ends(&format!("slpz stats -q 3 {flag} --format json a.slpz"), 0, &[]).out;
        assert!(!printed.trim_end().contains(|c: char| c.is_control() || c == '\u{202e}'));
        let bytes_of = |row: &Value| match row["hex"].as_str() {
            Some(hex) => (0..hex.len())
                .step_by(2)
                .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap())
                .collect(),
            None => Vec::from(row["gram"].as_str().unwrap()),
        };
        let parsed: Value = serde_json::from_str(&printed).unwrap();
        let rows = parsed["grams"]
            .as_array()
            .unwrap()
            .iter()
            .map(|row| (bytes_of(row), row["count"].as_u64().unwrap()));
        assert_eq!(rows.collect::<Vec<_>>(), expected);
    }
}

#[test]
fn csv_grams_stay_text_in_a_spreadsheet() {
    let cases = [
        ("=1+1", "\"'=1+1\""),
        ("@SUM", "\"'@SUM\""),
        (" -1", "\"' -1\""),
        ("007", "\"'007\""),
        ("TRUE", "\"'TRUE\""),
        ("MAR1", "\"'MAR1\""),
        ("'a", "\"''a\""),
        ("\t=1", "\"\\t=1\""),
        ("a,\"b", "\"a,\"\"b\""),
    ];
    for (gram, field) in cases {
        let printed = Sandbox::with_archive_of(gram)
            .ok(&format!("slpz stats -q {} --format csv a.slpz", gram.len()));
        assert_eq!(printed, format!("gram,count\n{field},1\n"));
    }
}

#[test]
fn characters_print_readably_and_utf_16_is_read() {
    let folder = Sandbox::with_archive_of(["日本日本\u{202e}".as_bytes(), b"\xff"].concat());
    assert_eq!(
        folder.ends("slpz stats -q 2 --chars a.slpz", 0, &["not all UTF-8"]).out,
        "日本\t2\n\\u{202e}\\xff\t1\n本\\u{202e}\t1\n本日\t1\n"
    );
    assert_eq!(
        Sandbox::with_archive_of(b"\xff\xfeh\0i\0").ok("slpz stats -q 2 --chars a.slpz"),
        "hi\t1\n"
    );
}

#[test]
fn kmers_plain_and_canonical() {
    let folder = Sandbox::with_archive_of(">one\r\nAAa\r\ntt\r\n>two\r\nTNT\r\n");
    assert_eq!(folder.ok("slpz stats -q 2 --fasta a.slpz"), "AA\t1\nAT\t1\nTT\t1\n");
    assert_eq!(
        folder.ok("slpz stats -q 2 --fasta --overlapping --canonical a.slpz"),
        "AA\t3\nAT\t1\n"
    );
    assert_eq!(
        folder.ok(
            "slpz count --fasta aT a.slpz; slpz count --fasta --overlapping --canonical TT a.slpz"
        ),
        "1\n3\n"
    );
    folder.ends("slpz count --fasta TN a.slpz", 2, &["other than A, C, G or T"]);
}

#[test]
fn more_archives_than_may_be_open_at_once() {
    let folder = Sandbox::with_archive_of("abab");
    (0..300).for_each(|nth| folder.write(format!("{nth}.slpz"), folder.read("a.slpz")));
    assert_eq!(folder.ok("ulimit -n 100; slpz stats -q 2 *.slpz"), "ab\t602\nba\t301\n");
    assert_eq!(
        folder.ok("ulimit -n 20; cat a.slpz | slpz stats -q 2 - ?.slpz"),
        "ab\t24\nba\t12\n"
    );
}
