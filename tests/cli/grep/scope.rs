//! Which files `grep` searches, its flags from other greps, and what it says when it finds nothing.

use crate::sandbox::Sandbox;

#[test]
fn globs_apply_to_an_archive_and_to_the_files_in_it() {
    let folder = Sandbox::new();
    folder.ok("rm text; mkdir d; for f in a.c b.h; do echo needle > $f; done; tar cf v.tar a.c; slpz append d/all.slpz b.h v.tar; slpz -o d/one.c.slpz a.c; mv v.tar b.h d; rm a.c");
    let (tar_in_all, header_in_all) = ("d/all.slpz/v.tar/a.c", "d/all.slpz/b.h");
    for (flags, expected) in [
        ("-g '*.slpz'", format!("{header_in_all} {tar_in_all} d/one.c.slpz")),
        ("-g '*.slpz' -g '!*.h'", format!("{tar_in_all} d/one.c.slpz")),
        ("-g '!*.slpz'", "d/b.h d/v.tar/a.c".to_owned()),
        ("-g '*.tar'", format!("{tar_in_all} d/v.tar/a.c")),
        ("-g '*.c' -g '!*.tar'", "d/one.c.slpz".to_owned()),
        ("-g 'd/all.slpz/*.h'", header_in_all.to_owned()),
        ("--include '*.h'", format!("{header_in_all} d/b.h")),
        ("--exclude '*.c' --exclude all.slpz", "d/b.h".to_owned()),
        ("--exclude '*.[ch]' --include b.h", format!("{header_in_all} d/b.h")),
        ("--include '*.[ch]' --exclude '*.c'", format!("{header_in_all} d/b.h")),
    ] {
        assert_eq!(
            folder.ok(&format!("slpz grep -rl {flags} needle d | xargs")),
            expected + "\n",
            "{flags}"
        );
    }
    // What is excluded is not opened, and only grep's own flags exclude a file that is named.
    folder.ok("head -c 40 d/all.slpz > d/cut.slpz; slpz grep -r -g '!cut.*' needle d; slpz grep -g '!*.h' needle d/b.h");
    folder.ends("slpz grep --exclude '*.h' needle d/b.h", 1, &["no file to search"]);
    folder.ends("slpz grep --include '*.c' needle d/b.h", 1, &["no file to search"]);
    // A file is not standard input for being named as that is printed.
    folder.ends(
        "cp d/b.h '<stdin>'; slpz grep --include '*.c' needle '<stdin>'",
        1,
        &["no file to search"],
    );
}

#[test]
fn crlf_and_null_print_as_in_ripgrep() {
    let folder = Sandbox::with_archive_of("ab\r\nb\r\nxb\nc\r\n\r\nb");
    folder.ok("mv a.slpz packed");
    for flags in [
        "--crlf 'b$'",
        "--crlf -o .",
        "--crlf -c b",
        "--crlf -n '^$'",
        "--crlf -xn ''",
        "--crlf -xn b",
        "--crlf -w b",
        "--crlf -v .",
        "--crlf -l b",
        "--crlf -A1 -e ab -e '^b$'",
        "--crlf --color=always b",
        "--null -Hn -A1 x",
        "-0 -l b",
        "-0 -Hc b",
    ] {
        assert_eq!(
            folder.ok(&format!("slpz grep {flags} packed | sed s/packed/text/")),
            folder.ok(&format!("rg {flags} text")),
            "{flags}"
        );
    }
}

#[test]
fn a_search_that_finds_nothing_names_another_spelling() {
    let folder = Sandbox::new();
    for (last_line, flags, cause) in [
        (r"caf\u00e9", "café", "JSON"),
        (r"CAF\u00C9 \ud83d\ude00", "-iw 'café 😀'", "JSON"),
        (r"a\/b", "-F a/b", "JSON"),
        ("cafe\u{301}", "'caf(é|x)'", "NFD"),
        ("café", "cafe\u{301}", "NFC"),
        ("end\r", "'end$'", "--crlf"),
    ] {
        folder.write("a.json", format!("{}{last_line}\n", "{\"key\": 1}\n".repeat(999)));
        for operand in ["a.json", "<(slpz < a.json)"] {
            folder.ends(&format!("slpz grep {flags} {operand}"), 1, &[cause]);
        }
        assert_eq!(folder.ends("slpz grep 'thé/$' a.json", 1, &[]).err, "");
    }
    folder.ends(r"printf '%s' 'caf\u00e9' | slpz | slpz count café", 0, &["JSON"]);
    folder.ok(r"echo café > a; printf 'cafe\xcc\x81' > b; printf 'caf\xe9\n' > c; slpz append all.slpz a b c");
    folder.ends(
        "slpz count --by-part café all.slpz",
        0,
        &["1 more times", "NFD", "all.slpz: c: ", "code page"],
    );
    assert_eq!(
        folder.ok("echo 'no mark, café' | iconv -t UTF-16BE | slpz grep café"),
        "no mark, café\n"
    );
}

#[test]
fn the_questions_can_be_quiet() {
    let folder = Sandbox::new();
    folder.ok("gzip < text | slpz -q > a.slpz; head -c 9 /dev/zero >> a.slpz");
    for line in ["stats -q 2 a.slpz", "count x a.slpz", "compare -q 2 a.slpz a.slpz"] {
        let loud = folder.ends(&format!("slpz {line}"), 0, &["gzip", "zero bytes"]);
        assert_eq!(folder.ok(&format!("slpz {line} --quiet")), loud.out);
        folder.ends(&format!("slpz {line} --quiet missing"), 1, &["missing"]);
    }
}
