//! bzip2, lz4, lzma and zip, for `grep` and for `--unpack=all`.

use crate::common::texts;
use crate::sandbox::Sandbox;

const PACKERS: [(&str, &str); 6] = [
    ("gzip", "gz"),
    ("bzip2 -1", "bz2"),
    ("lz4 -q -B4", "lz4"),
    ("lz4 -q -l", "lz4"),
    ("xz -F lzma", "lzma"),
    ("xz", "xz"),
];

fn with_long_text() -> Sandbox {
    let folder = Sandbox::new();
    folder.write("text", [b"needle\n", &texts::prose(1, 400_000)[..], b"\nneedle\n"].concat());
    folder
}

#[test]
fn each_stream_is_searched_and_unpacked_whole() {
    let folder = with_long_text();
    for (packer, suffix) in PACKERS {
        folder.ok(&format!("{packer} < text > x.{suffix}; {packer} < /dev/null > empty; tar c text | {packer} > bundle"));
        assert_eq!(
            folder.ok(&format!("slpz grep -c needle x.{suffix}; slpz grep -c needle < x.{suffix}")),
            "2\n2\n",
            "{packer}"
        );
        assert_eq!(folder.ok("slpz grep -m1 needle bundle"), "text:needle\n");
        folder.ok(&format!("slpz -f --unpack=all x.{suffix}; slpz -dc x.slpz | cmp - text; slpz -c --unpack=all empty | slpz -d | cmp - /dev/null"));
    }
    for packer in ["bzip2", "lz4 -q"] {
        assert_eq!(
            folder.ok(&format!("({packer} < text; {packer} < text) | slpz grep -c needle")),
            "4\n"
        );
    }
    folder.ends("slpz --unpack x.bz2", 0, &["bzip2", "--unpack=all"]);
    folder.ok("slpz -dc x.bz2.slpz | cmp - x.bz2");
    folder.ends(r"printf 'LZIP\1' | slpz grep needle", 1, &["lzip"]);
}

#[test]
fn what_was_found_is_printed_before_the_error() {
    let folder = with_long_text();
    for (packer, _) in PACKERS.into_iter().filter(|(packer, _)| !packer.ends_with("-l")) {
        folder.ok(&format!("{packer} < text > whole; head -c -3000 whole > cut; (cat whole; echo some junk after the end) > junk; tar c text | {packer} | head -c -3000 > cut.tar"));
        assert_eq!(
            folder.ends("slpz grep needle cut", 2, &["cut short"]).out,
            "needle\n",
            "{packer}"
        );
        assert_eq!(folder.ends("slpz grep needle cut.tar", 2, &["cut short"]).out, "text:needle\n");
        assert_eq!(folder.ends("slpz grep -c needle cut", 2, &["cut short"]).out, "");
        folder.ends("slpz grep needle junk", 2, &["junk: "]);
        folder.ends("slpz --unpack=all cut", 1, &["cut short"]);
        assert!(!folder.path("cut.slpz").exists());
    }
    // Without its checksum and its end mark, an lz4 frame ends between two blocks.
    folder.ends("lz4 -q < text | head -c -8 | slpz grep -c needle", 2, &["cut short"]);
}

fn with_zip() -> Sandbox {
    let folder = Sandbox::new();
    folder.ok("mkdir d; echo needle a > d/a; chmod 640 d/a; seq -f 'needle %g' 500 > d/b; echo needle c > c; tar czf d/t.tgz c; ln -s a d/link
        zip -qy x.zip d d/a d/link d/t.tgz; zip -q -Z bzip2 x.zip d/b");
    folder
}

#[test]
fn the_files_of_a_zip_are_searched_and_named() {
    let folder = with_zip();
    for (line, expected) in [
        ("-m1 needle x.zip", "d/a:needle a\nd/t.tgz/c:needle c\nd/b:needle 1\n"),
        ("-l needle < <(cat x.zip)", "d/a\nd/t.tgz/c\nd/b\n"),
        ("-c needle x.zip c", "x.zip/d/a:1\nx.zip/d/t.tgz/c:1\nx.zip/d/b:500\nc:1\n"),
        ("-l -g '!*.tgz' -g '!a' needle x.zip", "d/b\n"),
        ("-l -g c needle x.zip", "d/t.tgz/c\n"),
        ("--part d/a needle x.zip", "needle a\n"),
        ("--part x.zip/d/t.tgz/c needle x.zip", "needle c\n"),
    ] {
        assert_eq!(folder.ok(&format!("slpz grep {line}")), expected, "{line}");
    }
    folder.ends("slpz grep --part d/x needle x.zip", 2, &["no part"]);
    folder.ok("zip -q -P secret locked.zip c; zip -q -0 locked.zip d/a; sed 's/needle a/needle x/' locked.zip > bad.zip; head -c 100 x.zip > cut.zip");
    assert_eq!(
        folder.ends("slpz grep needle locked.zip", 2, &["locked.zip/c", "encrypted"]).out,
        "d/a:needle a\n"
    );
    assert_eq!(
        folder.ends("slpz grep needle bad.zip", 2, &["bad.zip/d/a", "checksum"]).out,
        "d/a:needle x\n"
    );
    folder.ends("slpz grep needle cut.zip", 2, &["zip data"]);
    // A bad file in a zip does not cost the operands after it their turn.
    assert_eq!(
        folder.ends("slpz grep -c needle locked.zip d/a", 2, &["encrypted"]).out,
        "locked.zip/d/a:1\nd/a:1\n"
    );
    folder.ends("slpz append --unpack=all all.slpz locked.zip d/a", 1, &["encrypted"]);
    assert_eq!(folder.ok("slpz list --parts all.slpz | cut -f 3 | xargs"), "locked.zip/d/a d/a\n");
}

#[test]
fn the_files_of_a_zip_become_parts() {
    let folder = with_zip();
    folder.ends(
        "slpz append --unpack=all all.slpz x.zip",
        0,
        &["x.zip/d/link: symbolic links", "x.zip/d/t.tgz: the text is gzip"],
    );
    assert_eq!(
        folder.ok("slpz list --parts all.slpz | cut -f 3 | xargs"),
        "x.zip/d/a x.zip/d/t.tgz x.zip/d/b\n"
    );
    assert_eq!(
        folder.ok(
            "slpz extract --into out all.slpz; cmp out/x.zip/d/b d/b; stat -c %a out/x.zip/d/a"
        ),
        "640\n"
    );
    folder.ends("slpz --rm --unpack=all x.zip", 0, &["kept despite --rm"]);
    assert_eq!(folder.ok("slpz extract --part d/a x.slpz; ls x.zip"), "needle a\nx.zip\n");
    folder.ok("mkdir e; cd e; zip -q up.zip ../c; slpz append --unpack=all ../up.slpz up.zip");
    assert_eq!(folder.ok("slpz list --parts up.slpz"), "1\t9\tup.zip/c\n");
}
