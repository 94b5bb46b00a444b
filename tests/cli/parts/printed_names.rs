//! Each name that slpz prints finds its part again, and no two files of one run share a name.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::sandbox::Sandbox;

#[test]
fn every_printed_name_works_as_a_part() {
    let folder = Sandbox::new();
    let names: [&[u8]; 8] = [
        b"app/m",
        b"app/n",
        b"@1",
        b"a@2",
        b"tab\there",
        b"back\\slash",
        b"caf\xe9",
        "a\u{202e}b".as_bytes(),
    ];
    folder.ok("mkdir app; echo needle before | slpz > all.slpz");
    for (nth, name) in names.into_iter().enumerate() {
        folder.write(OsStr::from_bytes(name), format!("needle {nth}\n"));
    }
    folder.ok("slpz append all.slpz app//m ./app/./n @1 a@2 tab* back* caf* a*b
        tar cf v.tar ./app/m; slpz append all.slpz v.tar; tar cf v.tar app//n @1; slpz append all.slpz v.tar");
    assert_eq!(
        folder.ok("slpz extract --part app/m all.slpz; slpz extract --part app//n all.slpz"),
        "needle 0\nneedle 1\n"
    );
    let each_name =
        "while LC_ALL=C IFS= read -r name; do slpz extract --part \"$name\" all.slpz; done";
    let of_files = String::from_iter((0..names.len()).map(|nth| format!("needle {nth}\n")));
    for command in
        ["list --parts all.slpz | cut -f 3", "count --by-part needle all.slpz | cut -f 1"]
    {
        assert_eq!(folder.ok(&format!("slpz {command} | sed -n 2,9p | {each_name}")), of_files);
    }
    for operands in ["all.slpz", "all.slpz text"] {
        let found = folder.ok(&format!("slpz grep -l needle {operands} | {each_name}"));
        assert_eq!(found, folder.ok("slpz grep -h needle all.slpz"), "{operands}");
    }
}

#[test]
fn two_files_of_one_run_never_share_a_name() {
    let folder = Sandbox::new();
    folder.ok("echo new > a.log; echo old | gzip > a.log.gz; mkdir d; echo inner > d/a.log");
    for (nth, line) in [
        "--unpack all.slpz a.log a.log.gz",
        "all.slpz a.log d/../d/../a.log d/../a.log",
        "all.slpz ./a.log - --name a.log < d/a.log",
    ]
    .into_iter()
    .enumerate()
    {
        let is_one_file = nth == 1;
        let words: &[&str] = if is_one_file { &[] } else { &["left out", "same name"] };
        folder.ends(
            &format!("rm -f all.slpz; slpz append -q {line}"),
            (!is_one_file).into(),
            words,
        );
        assert_eq!(folder.ok("slpz extract --part a.log all.slpz"), "new\n");
    }
    folder.ends("cd d; slpz append ../all.slpz a.log ../a.log", 1, &["../a.log: ", "same name"]);
}

#[test]
fn a_first_append_that_fails_leaves_no_archive() {
    let folder = Sandbox::new();
    folder.ok("gzip < text | head -c 99 > cut.gz; mkfifo slow");
    folder.ends("slpz append --unpack new.slpz text cut.gz", 1, &["nothing was added"]);
    folder.ends("ulimit -f 2; slpz append new.slpz text", 1, &["nothing was added"]);
    // Opening the FIFO for writing returns once the append reads from it.
    folder.ends("slpz append new.slpz slow & exec 3> slow; kill $!; wait $!", 143, &[]);
    assert_eq!(folder.files(), ["cut.gz", "slow", "text"]);
    folder.ends(
        "slpz < /dev/null > old.slpz; slpz append --unpack old.slpz cut.gz",
        1,
        &["nothing was added"],
    );
    folder.ok("slpz test old.slpz");
}
