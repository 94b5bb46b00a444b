//! The files of a tar are those that `tar x` restores.

use crate::sandbox::Sandbox;

/// A folder `d` with a file of many holes, one that is all hole, hard links and a symbolic link.
fn with_odd_files() -> Sandbox {
    let folder = Sandbox::new();
    folder.ok(r"mkdir d; printf 'needle\nplain\n' > d/a; ln d/a d/z; ln -s a d/s; ln d/s d/t; truncate -s 1M d/empty
        for n in $(seq 40); do echo needle $n | dd of=d/holes bs=16K seek=$n conv=notrunc status=none; done
        truncate -s 1M d/holes; ln d/holes d/y");
    folder
}

#[test]
fn sparse_files_and_hard_links_in_every_format() {
    let folder = with_odd_files();
    let files = "d/a d/empty d/holes d/y d/z";
    let formats = [
        "v7",
        "oldgnu -S",
        "gnu -S",
        "pax -S",
        "pax -S --sparse-version=0.0",
        "pax -S --sparse-version=0.1",
    ];
    for format in formats {
        folder.ok(&format!("tar -cf t --sort=name --format={format} d; slpz -f t"));
        assert!(
            !format.contains("-S") || folder.read("t").len() < 500_000,
            "{format} has no holes"
        );
        assert_eq!(
            folder.ok("slpz list --parts t.slpz | cut -f 3 | xargs"),
            format!("{files}\n"),
            "{format}"
        );
        let expected = folder.ok(&format!("rg -j1 -anb -o 'needle \\d*|plain' {files}"));
        for operand in ["t", "t.slpz"] {
            assert_eq!(
                folder.ok(&format!("slpz grep -anb -o 'needle \\d*|plain' {operand}")),
                expected
            );
        }
        assert_eq!(
            folder.ok("slpz count --by-part --hex 0000 t.slpz | cut -f 2 | xargs"),
            folder.ok(&format!(
                "for f in {files}; do slpz < $f | slpz count --hex 0000; done | xargs"
            ))
        );
        for file in ["d/empty", "d/y", "d/z"] {
            folder.ok(&format!("slpz extract --part {file} t.slpz | cmp - {file}
                slpz extract -f --part {file} --into out t.slpz; cmp out/{file} {file}
                slpz extract --part {file} --tail 3 t.slpz | cmp - <(tail -n 3 {file})
                slpz extract --part {file} --lines 1-2 t.slpz | cmp - <(head -n 2 {file})
                slpz stats -q 4 --part {file} t.slpz | cmp - <(slpz < {file} | slpz stats -q 4)
                slpz stats -q 2 --words --part {file} t.slpz | cmp - <(slpz < {file} | slpz stats -q 2 --words)"));
        }
    }
}

#[test]
fn a_tar_is_known_by_its_content_at_every_level() {
    let folder = Sandbox::new();
    folder.ok("echo needle > a; tar chof inner.bin a; truncate -s 1M inner.bin; tar -cSf middle inner.bin; tar chof - middle > outer
        slpz append all.slpz outer; echo 'no tar, a needle' > fake.tar; tar cf - fake.tar | slpz > fake.slpz");
    assert_eq!(folder.ok("slpz grep needle all.slpz"), "outer/middle/inner.bin/a:needle\n");
    assert_eq!(folder.ok("slpz extract --part outer/middle/inner.bin/a all.slpz"), "needle\n");
    assert_eq!(folder.ok("slpz grep -l needle fake.slpz"), "fake.tar\n");
    folder.ok("for n in $(seq 8); do tar cf next outer; mv next outer; done");
    folder.ends("slpz grep -c needle outer", 0, &["too deep", "--part"]);
}

#[test]
fn what_is_left_out_of_a_tar_gets_a_warning() {
    let folder = with_odd_files();
    folder.ok("tar -cf t d/a d/z d/holes; tar --delete -f t d/a; slpz t");
    for command in ["list --parts", "grep -c needle", "count --by-part needle"] {
        folder.ends(&format!("slpz {command} t.slpz"), 0, &["d/z: ", "left out"]);
    }
    folder.ok("echo first needle > 1; seq -f 'needle %g' 999 > 2; tar cf whole 1 2; head -c 2000 whole > cut; cat whole 1 > more");
    assert_eq!(
        folder.ends("slpz grep -m1 needle cut", 0, &["cut short"]).out,
        "1:first needle\n2:needle 1\n"
    );
    assert_eq!(
        folder.ends("slpz grep first more", 0, &["follow its end"]).out,
        "1:first needle\nmore:first needle\n"
    );
    assert_eq!(folder.ok("slpz < cut | slpz extract --part 1 -"), "first needle\n");
    folder.ends("slpz < cut | slpz extract --part 2 -", 1, &["broken after `1`", "cut short"]);
    assert_eq!(
        folder.ends("slpz < more | slpz list --parts", 0, &["follow its end"]).out.lines().count(),
        2
    );
}

#[test]
fn a_compressed_file_inside_is_named_by_its_content() {
    let folder = Sandbox::new();
    folder.ok("echo needle | gzip > packed; echo needle > plain.gz; tar cf t plain.gz packed; slpz t; slpz append -q all.slpz plain.gz packed");
    for command in [
        "grep needle",
        "count needle",
        "count --by-part needle",
        "stats -q 2",
        "stats -q 2 --words",
    ] {
        for archive in ["t.slpz", "all.slpz"] {
            folder.ends(&format!("slpz {command} {archive}"), 0, &[": packed: the text is gzip"]);
        }
    }
    folder.ok("slpz grep -g '*.gz' needle t.slpz");
    folder
        .ok("mkdir many; (cd many; seq 1200 | xargs touch); tar c many packed | slpz > many.slpz");
    folder.ends("slpz count absent many.slpz", 0, &[": packed: the text is gzip"]);
}
