//! What users of gzip, xz and zstd expect.

use crate::common::{grammars, open, texts};
use crate::sandbox::Sandbox;

#[test]
fn the_commands_and_the_classic_forms_agree() {
    let folder = Sandbox::new();
    assert_eq!(
        folder
            .ok("slpz compress text; mv text.slpz one.slpz; slpz -k text; cmp one.slpz text.slpz"),
        ""
    );
    folder.ok("slpz decompress one.slpz; cmp one text; rm one; slpz -9 -d one.slpz; cmp one text; slpz -t one.slpz; slpz test < one.slpz");
    for filter in [
        "slpz | slpz -d",
        "slpz - | slpz -dc -",
        "slpz compress | slpz decompress",
        "slpz -q --best -c | slpz -dfk",
        "slpz -d -z -o - | slpz -d",
    ] {
        folder.ok(&format!("cat text | {filter} | cmp - text"));
    }
    assert_eq!(folder.files(), ["one", "one.slpz", "text", "text.slpz"]);
}

#[test]
fn the_last_level_holds_and_others_are_refused() {
    let folder = Sandbox::new();
    folder.ok("cmp <(slpz -9 -1 < text) <(slpz --fast < text); cmp <(slpz -1 --best < text) <(slpz -9 < text); cmp <(slpz -5 < text) <(slpz < text)");
    assert!(folder.ok("slpz -1 < text | slpz -l").contains("zstd"));
    for level in ["-0", "-12", "-19", "-c12"] {
        folder.ends(&format!("slpz {level} text"), 2, &["-1 to -9"]);
    }
}

#[test]
fn the_archive_depends_on_neither_threads_nor_vector_instructions() {
    let folder = Sandbox::new();
    folder.write("text", [texts::revisions(1, 100_000, 20), texts::prose(2, 900_000)].concat());
    folder.ok("slpz -T1 text; SLPZ_PORTABLE=1 slpz -T3 < text | cmp - text.slpz; SLPZ_PORTABLE=1 slpz -dc text.slpz | cmp - text");
    folder.ok(
        "cmp <(SLPZ_PORTABLE=1 slpz stats -q 5 -T4 text.slpz) <(slpz stats -q 5 -T1 text.slpz)",
    );
}

#[test]
fn tar_uses_it_both_ways() {
    let folder = Sandbox::new();
    folder.ok("tar -I slpz -cf a.tar.slpz text; tar -I 'slpz -9' -cf b.tar.slpz text; mkdir out; tar -I 'slpz -9' -xf a.tar.slpz -C out");
    assert_eq!(folder.read("out/text"), folder.read("text"));
}

#[test]
fn folders_need_r_which_skips_links_and_what_is_done() {
    let folder = Sandbox::new();
    folder.ok("mkdir -p d/e; cp text d/one; cp text d/e/two; ln -s ../text d/link; mkfifo d/fifo; touch d/.slpz-left.tmp");
    folder.ends("slpz d", 1, &["d: it is a folder", "-r"]);
    assert_eq!(
        folder.ok("slpz -r --rm d; slpz -r d; slpz -tr d; find d -type f ! -name *.tmp | sort"),
        "d/e/two.slpz\nd/one.slpz\n"
    );
    assert_eq!(
        folder.ok("slpz -dr --rm d; cmp d/e/two text; find d -type f ! -name *.tmp | sort"),
        "d/e/two\nd/one\n"
    );
}

#[test]
fn a_bad_file_does_not_stop_the_next() {
    let folder = Sandbox::new();
    folder.ends("slpz missing text", 1, &["missing: No such file"]);
    folder.ok("mv text old; echo junk > bad.slpz");
    folder.ends("slpz -d bad.slpz text.slpz", 1, &["bad.slpz: not an slpz archive"]);
    assert_eq!(folder.files(), ["bad.slpz", "old", "text", "text.slpz"]);
    assert!(
        folder.ends("slpz list bad.slpz text.slpz", 1, &["bad.slpz"]).out.contains("text.slpz")
    );
    assert!(
        folder
            .ends("slpz count e bad.slpz text.slpz", 1, &["bad.slpz"])
            .out
            .starts_with("text.slpz\t")
    );
    assert_eq!(folder.ends("slpz stats -q 1 text.slpz bad.slpz", 1, &["bad.slpz"]).out, "");
}

#[test]
fn misuse_exits_2_and_does_nothing() {
    let folder = Sandbox::new();
    let cases = [
        ("--nonsense text", "--nonsense"),
        ("-c -o out text", "cannot be used with"),
        ("-o out text text", "-o takes one input"),
        ("-t -o out text", "-o cannot go"),
        ("--memory 512 text", "least is 64M"),
        ("--memory lots text", "512M"),
        ("-T many text", "many"),
        ("stat -q 3 text", "slpz stats"),
        ("-v compress text", "put it first"),
        ("-T 2 stats -q 3 --top 5 text", "put it first"),
        ("stats text", "-q"),
        ("stats -q 0 text", "from 1 to 1024"),
        ("stats -q 1025 text", "from 1 to 1024"),
        ("stats -q 3 --fasta --canonical text", "--overlapping"),
        ("count '' text", "is empty"),
        ("extract --offset -1 text", "number of bytes"),
    ];
    for (arguments, words) in cases {
        folder.ends(&format!("slpz {arguments}"), 2, &[words]);
    }
    assert_eq!(folder.files(), ["text"]);
}

#[test]
fn it_speaks_only_when_asked() {
    let folder = Sandbox::new();
    folder.ends("slpz -v text", 0, &["text -> text.slpz: 19.53 KiB -> "]);
    folder.ends("slpz -tv text.slpz", 0, &["text.slpz: OK"]);
    folder.ends("slpz --progress -f text", 0, &["text: 100%"]);
    folder.ends("slpz extract --progress text.slpz > copy", 0, &["text.slpz: 100%"]);
    folder.ends("slpz export --progress text.slpz > rules", 0, &["text.slpz: "]);
    folder.ends("slpz import --progress --format text rules", 0, &["rules: "]);
    assert_eq!(
        folder.ok("slpz -v -q -f text; slpz --progress --no-progress -f text; slpz -vf text 2>&-"),
        ""
    );
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let folder = Sandbox::with_archive_of(texts::prose(1, 300_000));
    folder.write("huge.slpz", grammars::archive_of(&grammars::fibonacci(80), 5));
    for command in
        ["-dc huge.slpz huge.slpz", "extract huge.slpz", "stats -q 9 a.slpz", "export a.slpz"]
    {
        let ran = folder.run(&format!("slpz {command} | head -c 1"));
        assert_eq!((ran.status, ran.out.len(), &ran.err[..]), (128 + 13, 1, ""), "{command}");
    }
}

#[test]
fn names_may_be_any_bytes() {
    let folder = Sandbox::new();
    folder.ok(r#"for name in $'caf\xe9' $'two\nlines' -dash "$(printf 'n%.0s' {1..250})" .hidden -; do
        cp text "./$name"; slpz --rm "./$name"; slpz -d --rm -- "$name.slpz"; cmp text "./$name"; done"#);
    let ran = folder.ends(r"slpz $'\e[2Jgone\xff'", 1, &[r"\x1b[2Jgone\xff"]);
    assert!(!ran.err.contains('\x1b'));
}

#[test]
fn fifos_links_and_substitutions_are_inputs() {
    let folder = Sandbox::new();
    folder.ok("mkfifo fifo; ln -s text link; slpz link; cat text > fifo & slpz fifo -o a.slpz; cmp a.slpz link.slpz");
    folder.ok("slpz -c <(cat text) | cmp - a.slpz; slpz -d <(cat a.slpz) -o back; cmp back text; ln -s a.slpz b");
    let expected =
        folder.ok("slpz stats -q 2 a.slpz; slpz count e a.slpz; slpz extract --length 9 a.slpz");
    assert_eq!(folder.ok("slpz stats -q 2 <(cat a.slpz); cat a.slpz > fifo & slpz count e fifo; slpz extract --length 9 b"), expected);
    assert_eq!(folder.ok("cat a.slpz | slpz stats -q 2; slpz count e < a.slpz; cat a.slpz | slpz extract --length 9 -"), expected);
    folder.ends("slpz fifo", 1, &["not a regular file", "-c or -o"]);
    folder.ends("slpz stats -q 1 < <(yes)", 1, &["not an slpz archive"]);
}

#[test]
fn suffixes_guard_against_mistakes() {
    let folder = Sandbox::with_archive_of("some text");
    folder.ends("slpz a.slpz", 1, &["already ends in .slpz", "-d"]);
    folder.ends("cp a.slpz plain; slpz -d plain", 1, &["does not end in .slpz", "-o"]);
    for command in ["-d", "-dc", "-t", "-l", "stats -q 1", "count a", "extract"] {
        folder.ends(
            &format!("gzip -kf text; slpz {command} text.gz"),
            1,
            &["text.gz", "it is a gzip file"],
        );
    }
    folder.ends("slpz stats -q 3 text", 1, &["run `slpz compress text`"]);
}

#[test]
fn list_shows_the_headers() {
    let folder = Sandbox::new();
    folder.ok("slpz -c text > a.slpz; slpz -1c text >> a.slpz; echo | slpz >> a.slpz");
    let archive = folder.read("a.slpz");
    let rules: u64 = open(&archive).frames().map(slpz::Frame::rule_count).sum();
    let listed: serde_json::Value =
        serde_json::from_str(&folder.ok("slpz list --format json a.slpz")).unwrap();
    assert_eq!(folder.ok("slpz -l --json a.slpz"), folder.ok("slpz list --format json a.slpz"));
    let expected = serde_json::json!({
        "file": "a.slpz", "members": 3, "frames": 3, "archive_bytes": archive.len(), "text_bytes": 40_001, "rules": rules,
        "codings": ["static", "stored", "zstd"], "fasta": false, "content_checksum": true,
    });
    expected
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(key, value)| assert_eq!(&listed[0][key], value, "{key}"));
    let table = folder.ok("slpz -lv a.slpz");
    assert!(
        table.contains("39.06 KiB")
            && table.contains("static+stored+zstd")
            && table.contains("frame 3"),
        "{table}"
    );
}

#[test]
fn help_completions_and_the_man_page_cover_the_flags() {
    let folder = Sandbox::new();
    for command in ["completions bash", "completions zsh", "completions fish", "man"] {
        let text = folder.ok(&format!("slpz {command}"));
        assert!(
            ["canonical", "memory", "offset"].iter().all(|flag| text.contains(flag)),
            "{command}"
        );
    }
    assert!(
        folder
            .ok("slpz completions bash | bash -n; slpz stats --help")
            .contains("in `aaaa`, `aa` counts 2")
    );
}

#[test]
fn each_command_describes_itself_as_the_overview_does() {
    let folder = Sandbox::new();
    let words = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
    let overview = folder.ok("slpz --help");
    let listed = overview.split("\n\n").find_map(|part| part.strip_prefix("Commands:\n")).unwrap();
    let names = listed.lines().filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    for name in names.filter(|name| !["", "help"].contains(name)) {
        let help = folder.ok(&format!("slpz {name} -h"));
        let about = words(help.split("\n\n").next().unwrap());
        assert!(words(listed).contains(&format!("{name} {about}")), "{name}: {about}");
    }
}

#[test]
fn many_short_files_come_out_as_they_would_one_by_one() {
    let folder = Sandbox::new();
    folder.ok("mkdir one");
    for nth in 0..150 {
        let len = [0, 1, 300, 5000, 65_535, 65_536][nth % 6];
        folder.write(format!("one/{nth:03}"), &texts::prose(nth as u64, 70_000)[..len]);
    }
    folder.ok("echo packed | gzip > one/070.gz; echo taken > one/071.slpz; cp -pr one all");
    let [one, all] = [("one", 1), ("all", 4)].map(|(name, threads)| {
        let ran =
            folder.ends(&format!("cd {name}; slpz -T{threads} --rm -r . missing 002"), 1, &[]);
        (ran.err, folder.ok(&format!("cd {name}; cksum *; ls -l *.slpz | cut -c1-10")))
    });
    assert_eq!(one, all);
    assert!(["gzip data", "already exists", "missing"].iter().all(|words| all.0.contains(words)));
    assert_eq!(folder.read("all/071.slpz"), b"taken\n");
    assert_eq!(folder.ok("slpz -dc all/004.slpz").as_bytes(), &texts::prose(4, 70_000)[..65_535]);
}
