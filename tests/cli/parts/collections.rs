//! `append`, `repack` and `extract --into`.

use crate::common::texts;
use crate::sandbox::Sandbox;

fn names(folder: &Sandbox, archive: &str) -> String {
    folder.ok(&format!("slpz list --parts {archive} | cut -f3 | xargs echo"))
}

#[test]
fn files_come_back_with_their_modes_and_times() {
    let folder = Sandbox::new();
    folder.ok("mkdir -p tree/sub; seq 9000 > tree/a; : > tree/sub/empty; ln -s a tree/link; echo packed | gzip > z.gz");
    folder.ok("chmod 640 tree/a; chmod 4755 tree/sub/empty; touch -d @1000000000.5 tree/a");
    folder.ok("slpz append -qr all.slpz tree && slpz append -9 --unpack all.slpz z.gz && echo piped | slpz append all.slpz --name /x/../p");
    let before = folder.read("all.slpz");
    folder.ok("echo more >> tree/a; touch -d @1000000001.5 tree/a; slpz append all.slpz ./tree/a");
    assert!(
        folder.read("all.slpz").starts_with(&before)
            && folder.read("all.slpz").len() < before.len() + 300
    );
    assert_eq!(names(&folder, "all.slpz"), "tree/a tree/sub/empty z p ./tree/a\n");
    folder.ok("slpz -dc all.slpz | cmp - <(seq 9000; echo packed; echo piped; cat tree/a)");

    for _ in 0..2 {
        folder.ok("rm -rf out; slpz extract --into out all.slpz && cmp out/tree/a tree/a");
        assert_eq!(folder.ok("cd out; stat -c '%a %.1Y' tree/a; stat -c '%a %s' tree/sub/empty ../all.slpz | cut -c1-4; cat z p"), "640 1000000001.5\n755 \n640 \npacked\npiped\n");
        folder.ok("ln -sf all.slpz link.slpz; slpz repack -9 link.slpz; test -L link.slpz");
    }
    assert!(folder.ok("slpz list --json all.slpz").contains("\"members\": 1"));
}

#[test]
fn restoring_replaces_nothing_and_never_leaves_its_folder() {
    let folder = Sandbox::new();
    folder.ok("mkdir -p d out elsewhere; echo 1 > d/f; echo 2 > g; echo 3 > h; slpz append a.slpz d/f g h");
    folder.ok("ln -s ../elsewhere out/d; ln -s ../elsewhere/g out/g; echo mine > out/h");
    folder.ends(
        "slpz extract --into out a.slpz",
        1,
        &["out/d is a symbolic link", "out/g: it already exists", "out/h: it already exists"],
    );
    assert_eq!(folder.read("out/h"), b"mine\n");
    folder.ends("slpz extract -f --into out a.slpz", 1, &["out/d is a symbolic link"]);
    assert_eq!(folder.ok("cat out/g out/h; test ! -L out/g; ls elsewhere"), "2\n3\n");

    folder.ok("tar -cPf evil.tar --transform 's,^g,../elsewhere/g,' g 2>/dev/null; slpz evil.tar");
    folder.ends("slpz extract --into out --part @1 evil.tar.slpz", 1, &["leads outside"]);
    folder.ends("slpz extract --into out evil.tar.slpz", 1, &["no appended files", "tar -I slpz"]);
    folder.ok("echo x | slpz append self.slpz --name self.slpz");
    folder.ends("slpz extract -f --into . self.slpz", 1, &["the archive itself"]);
    assert_eq!(folder.ok("ls elsewhere"), "");
}

#[test]
fn a_failed_append_leaves_the_archive_as_it_was() {
    let folder = Sandbox::with_archive_of("old text");
    let before = folder.read("a.slpz");
    folder.write("noise", texts::noise(1, 3_000_000));
    folder.ok("gzip -c noise > cut.gz; truncate -s 99999 cut.gz");
    folder.ends("ulimit -f 1000; slpz append a.slpz noise", 1, &["a.slpz", "nothing was added"]);
    folder.ends(
        "slpz append --unpack a.slpz noise cut.gz noise",
        1,
        &["cut.gz", "nothing was added"],
    );
    folder.ends("slpz append noise a.slpz", 1, &["not an slpz archive", "comes first"]);
    folder.ends("slpz append new.slpz missing", 1, &["missing"]);
    folder.ends("slpz append a.slpz a.slpz", 1, &["the archive itself", "no files"]);
    for misuse in ["a.slpz", "a.slpz - -", "a.slpz noise --name x", "- noise"] {
        folder.ends(&format!("slpz append {misuse} < /dev/null"), 2, &[]);
    }
    assert_eq!((folder.read("a.slpz"), folder.read("noise").len()), (before, 3_000_000));
    assert!(!folder.path("new.slpz").exists());
    folder.ends("slpz append a.slpz missing noise", 1, &["missing"]);
    assert_eq!(folder.ok("slpz list --parts a.slpz"), "1\t8\t\n2\t3000000\tnoise\n");
}

#[test]
fn an_append_that_is_killed_loses_only_itself() {
    let folder = Sandbox::with_archive_of("old text");
    folder.write("noise", texts::noise(1, 9_000_000));
    // It is killed while it waits for more input, once some frames are in the file.
    folder.run("mkfifo pipe; slpz append --memory 64M a.slpz --name lost < pipe & exec 3> pipe; cat noise >&3
        until [ $(stat -c %s a.slpz) -gt 99999 ]; do sleep 0.05; done; kill -9 $!; wait");
    assert_eq!(folder.ends("slpz -dc a.slpz", 0, &["unfinished append"]).out, "old text");
    folder.ok("echo new | slpz append a.slpz --name new");
    assert_eq!(folder.ok("slpz -dc a.slpz"), "old textnew\n");
}

#[test]
fn appends_and_repacks_at_the_same_moment_lose_nothing() {
    let folder = Sandbox::new();
    folder.ok("for n in $(seq 12); do seq $n 3000 | slpz append -q a.slpz --name $n & done; wait");
    folder.ok("for n in $(seq 13 20); do slpz repack -q a.slpz & seq $n 3000 | slpz append -q a.slpz --name $n & done; wait");
    folder.ok("slpz list --parts a.slpz | cut -f3 | sort -n | cmp - <(seq 20); slpz extract --part 17 a.slpz | cmp - <(seq 17 3000)");
    assert_eq!(folder.files(), ["a.slpz", "text"]);
}

#[test]
fn a_repack_that_fails_keeps_the_old_archive() {
    let folder = Sandbox::with_archive_of(texts::noise(1, 300_000));
    let before = folder.read("a.slpz");
    folder.ends("ulimit -f 100; slpz repack a.slpz", 1, &["a.slpz"]);
    assert!(folder.read("a.slpz") == before);
    assert_eq!(folder.files(), ["a.slpz", "text"]);
}

#[test]
fn a_file_that_is_named_like_a_later_command_is_still_compressed() {
    let folder = Sandbox::new();
    folder.ok("echo 1 > append; echo 2 > repack; echo 3 > x; slpz append; slpz repack x -9");
    assert_eq!(
        folder.ok("slpz -dc append.slpz repack.slpz x.slpz; slpz append -c x | slpz -d"),
        "1\n2\n3\n1\n3\n"
    );
    folder.ok("slpz append new.slpz x && slpz append new.slpz append && slpz repack new.slpz");
    assert_eq!(names(&folder, "new.slpz"), "x append\n");
}

#[test]
fn files_that_are_compressed_or_left_out_get_a_warning() {
    let folder = Sandbox::new();
    folder.ok("mkdir d; head -c 1048570 /dev/zero > d/0; gzip < text > d/1.gz; cp text d/2; cp d/1.gz d/3.gz; ln -s 2 d/4");
    folder.ends(
        "slpz append -r a.slpz d",
        0,
        &["d/1.gz and 1 more", "--unpack", "d/4: symbolic links"],
    );
    folder.ends("slpz grep -c e a.slpz", 0, &["d/1.gz and 1 more", "--unpack"]);
    folder.ends("slpz count --by-part e a.slpz", 0, &["d/1.gz and 1 more"]);
    folder.ok("slpz append --unpack b.slpz d/[0-3]*; slpz grep -c e b.slpz");
    folder.ends("slpz grep -g nothing e b.slpz", 1, &["no file to search"]);
    for command in ["grep e", "count e", "extract --into out", "stats -q 1", "list --parts"] {
        folder.ends(&format!("slpz {command} --part @1 --part @2 b.slpz"), 2, &["one part"]);
    }
    folder.ends("slpz extract b.slpz d/2", 2, &["--part"]);
    folder.ends("slpz ls text", 2, &["slpz list"]);
}

#[test]
fn decompressing_does_not_silently_lose_the_names() {
    let folder = Sandbox::new();
    folder.ok("slpz append a.slpz text; slpz -d a.slpz; rm a");
    folder.ends("slpz -d --rm a.slpz", 0, &["--into", "keeps the archive"]);
    assert_eq!(folder.files(), ["a", "a.slpz", "text"]);
    folder.ends("slpz -df --rm a.slpz", 0, &["--into"]);
    assert_eq!(folder.files(), ["a", "text"]);
}

#[test]
fn hints_for_those_who_search_genomes() {
    let folder = Sandbox::new();
    folder.write("a.fa", crate::common::texts::genomes(1, 9000, 3, 60, "\n"));
    folder.ok("echo '>gi|7|NC_1.1|' > b.fa; slpz a.fa; slpz append g.slpz a.fa b.fa");
    assert!(folder.on_terminal("slpz grep -c GATC a.fa.slpz").out.contains("--fasta"));
    folder.ends("slpz grep --fasta GANNNTC g.slpz", 1, &["write a dot"]);
    folder.ends("slpz extract --region NC_1.1:1-5 g.slpz", 1, &["no record", "gi|7|NC_1.1|"]);
    folder.ends("slpz compare -q 5 --fasta --by-part --format phylip g.slpz", 0, &["--canonical"]);
}

#[test]
fn restoring_fails_if_it_leaves_text_out() {
    let folder = Sandbox::with_archive_of("old");
    folder.ok("echo new > new; slpz append a.slpz new");
    folder.ends("slpz extract --into back a.slpz", 1, &["--part @1"]);
    assert_eq!(folder.read("back/new"), b"new\n");
}

#[test]
fn a_private_file_in_an_open_archive_gets_a_warning() {
    let folder = Sandbox::new();
    folder.ok("umask 022; echo a > open; echo b > secret; chmod 600 secret; slpz append a.slpz open; slpz append b.slpz open secret");
    folder.ends("slpz append a.slpz secret", 0, &["secret: more users may read a.slpz"]);
}

#[test]
fn a_name_that_compare_prints_picks_its_part() {
    let folder = Sandbox::new();
    folder
        .ok("mkdir d; echo a > d/f; slpz append a.slpz d/f; echo b > d/f; slpz append a.slpz d/f");
    assert_eq!(folder.ok("slpz compare -q 1 --by-part a.slpz | cut -f 1,2"), "d/f@1\td/f@2\n");
    assert_eq!(
        folder.ok("slpz extract --part d/f@1 a.slpz; slpz extract --part d/f@2 a.slpz"),
        "a\nb\n"
    );
    folder.ends("slpz extract --part d/g@1 a.slpz", 1, &["no part"]);
}

#[test]
fn a_large_collection_gets_a_directory_unless_it_is_declined() {
    let folder = Sandbox::new();
    folder.write("noise", texts::noise(1, 5 << 20));
    folder.ok("tar cf one.tar noise text; echo more >> text; tar cf two.tar noise text");
    folder.ok("slpz append a.slpz one.tar; slpz append a.slpz two.tar");
    folder.ok("for tar in one.tar two.tar; do slpz append --no-directory b.slpz $tar; done");
    assert!(folder.read("a.slpz").len() > folder.read("b.slpz").len());
    for archive in ["a.slpz", "b.slpz"] {
        folder.ok(&format!("slpz extract --part two.tar/text {archive} | cmp - text"));
        folder
            .ok(&format!("slpz -dc {archive} | cmp - <(cat one.tar two.tar); slpz test {archive}"));
    }
}
