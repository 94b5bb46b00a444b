//! What a person at a terminal sees.
#![cfg(target_os = "linux")]

use crate::common::texts;
use crate::sandbox::Sandbox;

#[test]
fn archive_bytes_neither_reach_nor_come_from_a_terminal() {
    let folder = Sandbox::new();
    for command in ["slpz -", "slpz -c text", "slpz -d", "slpz -t", "slpz stats -q 1"] {
        let ran = folder.on_terminal(command);
        assert!(ran.status == 1 && ran.out.contains("a terminal"), "{command}: {ran:?}");
    }
    assert!(folder.on_terminal("slpz").out.contains("slpz --help"));
    assert!(folder.on_terminal("slpz -cf text").out.contains("SLPZ"));
}

#[test]
fn a_terminal_gets_a_report_and_a_bar_unless_it_is_quiet() {
    let folder = Sandbox::new();
    assert!(folder.on_terminal("slpz text").out.contains("text -> text.slpz"));
    assert_eq!(folder.on_terminal("slpz -qf text; slpz < text > /dev/null").out, "");
    assert!(folder.on_terminal("slpz -f --progress text").out.contains("% of 19.53 KiB"));
    assert!(folder.on_terminal("sleep 1.5 | slpz > /dev/null").out.contains("standard input"));
    assert_eq!(folder.on_terminal("sleep 0.7 | slpz --no-progress > /dev/null").out, "");
}

#[test]
fn the_table_has_twenty_rows_and_says_how_to_get_more() {
    let screen = Sandbox::with_archive_of(texts::prose(1, 20_000))
        .on_terminal("slpz stats --no-progress -q 2 a.slpz")
        .out;
    assert!(screen.starts_with("Non-overlapping counts of 2-grams of bytes\n"), "{screen}");
    let rows: Vec<_> = screen.lines().filter(|line| line.contains('%')).collect();
    let share_ends = |row: &&str| row.chars().position(|c| c == '%');
    assert!(
        rows.len() == 20
            && rows.iter().all(|row| share_ends(row) == share_ends(&rows[0]) && row.contains('█')),
        "{screen}"
    );
    assert!(
        ["␣␣", "20 of ", "--top", "--format tsv"].iter().all(|words| screen.contains(words)),
        "{screen}"
    );
    assert!(!screen.contains("--chars") && !screen.contains("--fasta"));
}

#[test]
fn the_table_points_to_the_flag_that_suits_the_text() {
    let table = |text: &[u8], flag: &str| {
        Sandbox::with_archive_of(text).on_terminal(&format!("slpz stats -q 2 {flag} a.slpz")).out
    };
    assert!(
        table("日本語".as_bytes(), "").contains("use --chars")
            && !table("日本語".as_bytes(), "--chars").contains("use --chars")
    );
    assert!(
        table(b">x\nACGT\n", "").contains("--fasta")
            && !table(b">x\nACGT\n", "--fasta").contains("--fasta")
    );
    assert!(table(b"a", "").contains("no grams"));
}

#[test]
fn text_never_reaches_the_terminal_as_control_codes() {
    let folder = Sandbox::with_archive_of("\x1b[2J\x07\u{9b}\u{202e}\x08\x7f");
    let stats = [
        "",
        "--chars",
        "--format tsv",
        "--chars --format tsv",
        "--chars --format csv",
        "--format json",
    ];
    for command in stats
        .map(|flags| format!("stats --no-progress -q 3 {flags}"))
        .into_iter()
        .chain(["extract", "export"].map(String::from))
    {
        let screen = folder.on_terminal(&format!("slpz {command} a.slpz")).out;
        let obeyed = |c: char| (c.is_control() && !"\n\t".contains(c)) || c == '\u{202e}';
        assert!(screen.contains("[2J") && !screen.contains(obeyed), "{command}: {screen:?}");
    }
}

#[test]
fn a_long_message_puts_its_cure_on_a_line_of_its_own() {
    let folder = Sandbox::new();
    let script = "gzip -k text; slpz count a text.gz";
    let shown = folder.on_terminal(&format!("stty rows 24; {script}")).out;
    assert!(shown.ends_with(";\n  run `slpz compress --unpack` on it first\n"), "{shown}");
    assert!(shown.lines().all(|line| line.len() <= 80), "{shown}");
    assert_eq!(folder.run("slpz count a text.gz").err.lines().count(), 1);
}
