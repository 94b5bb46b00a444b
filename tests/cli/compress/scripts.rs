//! What scripts expect of gzip, xz and zstd, and numbers as people type them.

use crate::common::texts;
use crate::sandbox::Sandbox;

#[test]
fn dcf_passes_other_files_through() {
    let folder = Sandbox::with_archive_of("packed\n");
    folder.ok("echo plain > p; : > empty; printf x > x; seq 99999 > long; head -c 20 a.slpz > cut");
    assert_eq!(
        folder.ok("slpz -dcf p a.slpz empty x; cat p | slpz -df"),
        "plain\npacked\nxplain\n"
    );
    folder.ok("slpz -dcf long | cmp - long");
    folder.ends("slpz -dcf cut", 1, &["cut short"]);
    for command in ["-dc p", "-df p -o out", "-tf p"] {
        folder.ends(&format!("slpz {command}"), 1, &["not an slpz archive"]);
    }
}

#[test]
fn zeros_after_the_last_member_get_a_warning() {
    let folder = Sandbox::with_archive_of("text\n");
    folder.ok("(cat a.slpz; head -c 70000 /dev/zero) > z.slpz; cat z.slpz a.slpz > inside.slpz");
    for command in ["-dc", "-t", "-l", "count t", "stats -q 1", "extract", "export", "-dc <"] {
        let ran = folder.ends(&format!("slpz {command} z.slpz"), 0, &["70000 zero bytes"]);
        assert_eq!(ran.err.lines().count(), 1, "{command}");
        folder.ends(&format!("slpz {command} inside.slpz"), 1, &["junk follows"]);
    }
    assert_eq!(folder.ok("slpz -qdc z.slpz"), "text\n");
}

#[test]
fn decompressing_to_a_file_keeps_holes() {
    let folder = Sandbox::new();
    let text = [
        vec![0; 3_000_001],
        texts::prose(1, 9000),
        vec![0; 5_000_000],
        vec![1],
        vec![0; 4_000_003],
    ];
    folder.write("text", text.concat());
    folder.ok("slpz text; slpz -d text.slpz -o named; slpz -dc text.slpz text.slpz > twice; truncate -s 12M probe");
    folder.ok("cmp named text; cat text text | cmp - twice; cp text longer; slpz -dc text.slpz >> longer; cmp longer twice");
    folder.ok("yes | head -c 99999 > old || true; slpz -dc text.slpz 1<> old; cmp old text");
    let blocks = |name| folder.ok(&format!("stat -c %b {name}")).trim().parse::<u64>().unwrap();
    assert!(
        blocks("named") <= blocks("probe") + 1000 && blocks("twice") <= 2 * blocks("probe") + 1000
    );
}

#[test]
fn another_suffix_and_flags_that_change_nothing() {
    let folder = Sandbox::new();
    folder.ok("mkdir d; cp text d/a; cp text d/b; slpz -n -9e --rm -S .z d/a; slpz compress --suffix=_z --rm d/b");
    assert_eq!(
        folder.ok("ls d; slpz -tr -S .z d; slpz list -r -S _z d | grep -c d/"),
        "a.z\nb_z\n1\n"
    );
    folder.ends("slpz -S .z d/a.z", 1, &["already ends in .z"]);
    folder.ok("slpz -c text > d/c.slpz; slpz -dr -S .z d; slpz -dn -S _z d/b_z; cat d/a d/b d/c | cmp - <(cat text text text)");
    for suffix in ["''", "/x"] {
        folder.ends(&format!("slpz -S {suffix} text"), 2, &["such as .slp"]);
    }
}

#[test]
fn numbers_are_read_as_they_are_typed_or_else_explained() {
    let folder = Sandbox::with_archive_of(texts::prose(1, 50_000));
    let rows = |flags: &str| folder.ok(&format!("slpz stats -q 4 {flags} a.slpz")).lines().count();
    assert_eq!(["--top 1k", "--top 1,200", "--top 1e3 -T ' 2'"].map(rows), [1000, 1200, 1000]);
    assert_eq!(rows("--min-count 0.1k"), rows("--min-count 100"));
    for memory in ["0", "50%", "'12.5 %'", "0.001%"] {
        folder.ok(&format!("slpz --memory {memory} -c text | cmp - a.slpz"));
    }
    for flags in [
        "--top ten",
        "--top -1",
        "--top 1.5",
        "--min-count 1.000",
        "-T two",
        "-T -1",
        "--memory 101%",
        "--memory -1",
        "--memory lots",
    ] {
        folder.ends(&format!("slpz stats -q 4 {flags} a.slpz"), 2, &["such as"]);
    }
}

#[test]
fn count_prints_json() {
    let folder = Sandbox::with_archive_of(b"aaaa \xff\n");
    folder.write("list", b"aa\n\xff\n");
    assert_eq!(
        folder.ok("slpz count --json --overlapping -f list a.slpz"),
        r#"{"overlapping":true,"counts":[{"file":"a.slpz","pattern":"aa","count":3},{"file":"a.slpz","pattern":"\\xff","count":1,"hex":"ff"}]}"#.to_owned() + "\n"
    );
    let ran =
        folder.ends("slpz count --format json --hex 0a a.slpz missing a.slpz", 1, &["missing"]);
    let counts = &serde_json::from_str::<serde_json::Value>(&ran.out).unwrap()["counts"];
    assert!(counts.as_array().unwrap().len() == 2 && counts[1]["pattern"] == "\n", "{counts}");
}

#[test]
#[cfg(target_os = "linux")]
fn a_histogram_fits_the_screen_and_leaves_no_gram_out() {
    let folder = Sandbox::with_archive_of(texts::prose(1, 400_000));
    let distinct = folder.ok("slpz stats -q 3 a.slpz").lines().count();
    for (rows, columns) in [(24, 80), (14, 40), (60, 120)] {
        let screen = folder
            .on_terminal(&format!(
                "stty rows {rows} cols {columns}; slpz stats -q 3 --histogram --no-progress a.slpz"
            ))
            .out;
        assert!((rows / 2..rows).contains(&screen.lines().count()), "{screen}");
        let bars = Vec::from_iter(screen.lines().filter(|line| line.contains('%')));
        assert!(bars.iter().all(|line| line.chars().count() <= columns), "{screen}");
        let grams = |line: &&str| {
            line.split_whitespace().nth(1).unwrap().replace(',', "").parse::<usize>().unwrap()
        };
        assert_eq!(bars.iter().map(grams).sum::<usize>(), distinct);
    }
}
