//! `grep`, against the real ripgrep where that has the same flags.

use crate::common::texts;
use crate::sandbox::Sandbox;

/// `plain/` has some files, and `packed/` their archives under the same names.
fn twins() -> Sandbox {
    let folder = Sandbox::new();
    folder.ok("mkdir plain packed");
    let odd = b"Foo bar\nx\n\nbaz foo foofoo\r\n-v\ny a.c\nz\nw \xC3\x89t\xC3\xA9\nfoo\xFF last";
    folder.write("plain/odd", odd);
    folder.write("plain/prose", [texts::revisions(1, 3000, 5), b"\nfoo\n".to_vec()].concat());
    folder.write(
        "plain/wide",
        Vec::from_iter("\u{feff}é foo\r\nbar\n".encode_utf16().flat_map(u16::to_le_bytes)),
    );
    folder.write("plain/empty", "");
    folder.write("list", "foo\r\n^z\r\n");
    folder.ok("for name in odd prose wide empty; do slpz < plain/$name > packed/$name; done");
    folder
}

#[test]
fn output_and_status_are_ripgreps() {
    let folder = twins();
    let flags = [
        "",
        "-n",
        "-b",
        "-nbo",
        "-H",
        "-i",
        "-S",
        "-w",
        "-x",
        "-v",
        "-nv",
        "-F",
        "-m1",
        "-m2 -A2 -n",
        "-A1",
        "-B2 -n",
        "-C1 -b",
        "-C2 -v",
        "-oC1",
        "-l",
        "-lv",
        "--files-without-match",
        "-q",
        "-c",
        "-cv",
        "-cm1",
        "--count-matches",
        "-co",
        "-a",
        "--color always -nHb",
        "--color=always -oC1",
        "--color always -cH",
        "-e bar",
        "-f ../list",
    ];
    for flags in flags {
        let script = |program: &str, place: &str| {
            let each =
                format!("{program} {flags} -e $pattern $files | base64; echo ${{PIPESTATUS[0]}}");
            let each = format!("for files in odd 'prose odd wide empty'; do {each}; done");
            folder.run(&format!("set -f; cd {place}; for pattern in foo Foo a.c 'été' '^\\w' 'e\\b' -v nothing; do {each}; done"))
        };
        let (expected, found) =
            (script("rg --no-config -j1 --include-zero", "plain"), script("slpz grep", "packed"));
        assert!(
            expected.err.is_empty() && expected.out.contains("\n0\n") | flags.contains("-x"),
            "{flags}: {expected:?}"
        );
        assert_eq!(found.out, expected.out, "{flags}");
        assert_eq!(script("slpz grep", "plain").out, expected.out, "{flags}");
    }
}

#[test]
fn json_is_ripgreps_but_for_times() {
    let folder = twins();
    for flags in ["foo", "-C1 'fo+|É'", "-v -B1 a", "nothing"] {
        let untimed = r#"sed -E 's/"elapsed(_total)?":\{[^}]*\}/"elapsed":0/g'"#;
        let messages = |command: &str| {
            let ran = folder.run(&format!("{command} --json {flags} odd prose | {untimed}"));
            Vec::from_iter(
                ran.out
                    .lines()
                    .map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()),
            )
        };
        let [mut found, mut expected] =
            ["cd packed; slpz grep", "cd plain; rg --no-config -j1"].map(messages);
        assert_eq!(
            found.pop().unwrap()["data"]["stats"]["matched_lines"],
            expected.pop().unwrap()["data"]["stats"]["matched_lines"]
        );
        assert_eq!(found, expected, "{flags}");
    }
}

#[test]
fn each_file_of_a_collection_is_searched_and_named() {
    let folder = Sandbox::new();
    folder.ok("mkdir -p v/src v/doc; printf 'a\\nCVE' > v/src/x.c; echo CVE > v/doc/y.md; tar cf v1.tar v/src/x.c v/doc/y.md
        echo fixed > v/src/x.c; tar cf v2.tar v/src/x.c v/doc/y.md; echo 'no CVE' > notes; slpz append -q all.slpz v1.tar v2.tar notes; slpz v1.tar");
    for (line, expected) in [
        ("-n CVE v1.tar.slpz", "v/src/x.c:2:CVE\nv/doc/y.md:1:CVE\n"),
        ("-l CVE all.slpz", "v1.tar/v/src/x.c\nv1.tar/v/doc/y.md\nv2.tar/v/doc/y.md\nnotes\n"),
        ("-c -g '*.c' CVE all.slpz", "v1.tar/v/src/x.c:1\nv2.tar/v/src/x.c:0\n"),
        ("-l -g '!doc/' -g '!notes' CVE all.slpz", "v1.tar/v/src/x.c\n"),
        ("-l -g 'v2.tar/**' CVE all.slpz", "v2.tar/v/doc/y.md\n"),
        ("--part v2.tar CVE all.slpz", "v2.tar/v/doc/y.md:CVE\n"),
        ("--part v1.tar/v/src/x.c -b CVE all.slpz", "2:CVE\n"),
        ("-h CVE v1.tar.slpz notes", "CVE\nCVE\nno CVE\n"),
        ("-L CVE all.slpz notes", "all.slpz/v2.tar/v/src/x.c\n"),
        ("--whole -c CVE all.slpz", "3\n"),
        ("-rl -g '*.md' -g '!v?.tar/' CVE", "v/doc/y.md\nv1.tar.slpz/v/doc/y.md\n"),
    ] {
        assert_eq!(folder.ok(&format!("slpz grep {line}")), expected, "{line}");
    }
}

#[test]
fn pipes_and_other_compressors() {
    let folder = Sandbox::with_archive_of("one\ntwo\n");
    let script = "gzip -k text; cat a.slpz | slpz grep -H w; cat text | slpz grep w; slpz grep w text.gz - < a.slpz; echo o | slpz grep -cf - text";
    assert_eq!(folder.ok(script), "<stdin>:two\ntwo\ntext.gz:two\n<stdin>:two\n2\n");
    assert_eq!(
        folder.ok("mkdir d; cp text d; slpz grep -r w d > d/out 2>/dev/null; cat d/out"),
        "d/text:two\n"
    );
}

#[test]
fn errors_have_status_two_and_the_other_files_are_searched() {
    let folder = Sandbox::with_archive_of("one\r\ntwo\r\n");
    folder.ok("head -c 30 a.slpz > cut.slpz; mkdir d");
    assert_eq!(
        folder
            .ends("slpz grep -h w missing cut.slpz d a.slpz", 2, &["missing", "cut short", "-r"])
            .out,
        "two\r\n"
    );
    folder.ends("slpz grep -q w missing a.slpz", 0, &["missing"]);
    folder.ends("slpz grep 'f(' a.slpz", 2, &["unclosed group", "-F"]);
    folder.ends("slpz grep $'\\xff' a.slpz", 2, &["not UTF-8"]);
    folder.ends("slpz grep -g '[' w a.slpz", 2, &["glob"]);
    folder.ends("slpz grep w a.slpz > /dev/full", 2, &["standard output"]);
    folder.ends("slpz grep 'two$' a.slpz", 1, &["CR LF"]);
    for (text, cause) in [
        (r"e\xcc\x81", "NFD"),
        (r"\xe9 ", "code page"),
        (r"a\rb", "CR alone"),
        (r"a\0b\0c\0d\0", "UTF-16"),
    ] {
        folder.ends(&format!("printf '{text}' | slpz grep é"), 1, &[cause]);
    }
    folder.ends("printf 'x\\n\\n' | slpz grep -f - a.slpz", 0, &["empty line"]);
    assert_eq!(folder.ends("slpz grep -c -E --color x a.slpz", 1, &[]).out, "0\n");
    assert!(folder.ok("slpz grep -h").contains("Usage"));
    assert_eq!(
        folder.ok("echo x > grep; slpz grep; slpz grep -c w a.slpz; slpz -dc grep.slpz"),
        "1\nx\n"
    );
}

#[test]
fn binary_data_is_reported_and_a_terminal_gets_no_control_codes() {
    let folder = Sandbox::with_archive_of("a\0\nfoo\n");
    assert_eq!(
        folder.ok("slpz grep foo a.slpz; slpz grep -a foo a.slpz"),
        "binary file matches (found \"\\0\" byte around offset 1)\nfoo\n"
    );
    folder.ok("printf 'x\\n\\033[2Jfoo\\r\\n' | slpz append -q b.slpz --name $'\\e]0;'");
    assert_eq!(
        folder.on_terminal("NO_COLOR=1 slpz grep foo b.slpz").out,
        "\\x1b]0;:2:\\x1b[2Jfoo\n"
    );
    assert!(
        folder
            .on_terminal("NO_COLOR= slpz grep foo b.slpz")
            .out
            .ends_with("\\x1b[2J\x1b[0m\x1b[1m\x1b[31mfoo\x1b[0m\n")
    );
}

#[test]
fn a_long_line_takes_no_more_than_the_memory_limit() {
    let folder = Sandbox::new();
    folder.ok("{ head -c 200M /dev/zero | tr '\\0' x; echo ' needle é'; } | slpz > a.slpz");
    let grep = "ulimit -d 65536; slpz grep --memory 64M";
    assert_eq!(
        folder.ok(&format!("{grep} -bow needle a.slpz; {grep} needle a.slpz | wc -c")),
        "209715201:needle\n209715211\n"
    );
}

#[test]
fn sequences_are_searched_without_their_line_breaks() {
    let folder = Sandbox::with_archive_of(">one GAT\nCCGA\nttC\n>two\nAATC\n");
    assert_eq!(
        folder.ok("slpz grep --fasta GATT a.slpz; slpz grep --fasta --canonical -c GATT a.slpz"),
        "one:3:GAtt\n2\n"
    );
    assert_eq!(
        folder.ok("slpz grep --fasta --canonical GATT a.slpz"),
        "one:3:+:GAtt\ntwo:1:-:GATT\n"
    );
    let wide = Vec::from_iter("\u{feff}>r\nGA\nTT".encode_utf16().flat_map(u16::to_le_bytes));
    for text in [
        b">r\rGA\rTT\r".to_vec(),
        b"@q\r\n\r\n+\r\n\r\n@r x\r\nGATT\r\n+\r\n@GATT\r\n".to_vec(),
        wide,
    ] {
        assert_eq!(
            Sandbox::with_archive_of(text).ok("slpz grep --fasta GATT a.slpz"),
            "r:1:GATT\n"
        );
    }
    folder.ends("printf '@r\\nGA\\nTT\\n+\\n' | slpz grep --fasta GATT", 2, &["four lines"]);
    folder.ends("slpz grep --fasta -v A a.slpz", 2, &["--fasta"]);
}

#[test]
fn lines_are_extracted_by_number() {
    let folder = Sandbox::with_archive_of("a\nb\r\nc\nd");
    for (flag, expected) in [
        ("--lines 2", "b\r\n"),
        ("--lines 2-3", "b\r\nc\n"),
        ("--lines 3-", "c\nd"),
        ("--lines -1", "a\n"),
        ("--lines 4-9", "d"),
        ("--tail 2", "c\nd"),
        ("--tail 0", ""),
        ("--tail 1k", "a\nb\r\nc\nd"),
    ] {
        assert_eq!(folder.ok(&format!("slpz extract {flag} a.slpz")), expected, "{flag}");
    }
    folder.ends("slpz extract --lines 5 a.slpz", 1, &["line 5 is past the end"]);
    ["0", "3-2", "x"].iter().for_each(|lines| {
        drop(folder.ends(&format!("slpz extract --lines {lines} a.slpz"), 2, &["from 1"]))
    });
}
