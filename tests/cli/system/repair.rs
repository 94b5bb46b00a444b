//! `protect`, `repair`, and what `test` and the readers of pieces make of a damaged archive.

use crate::common::texts;
use crate::sandbox::Sandbox;

/// A folder with the unrelated files `a`, `b` and `c`, appended one by one to `all.slpz`.
fn collection() -> Sandbox {
    let folder = Sandbox::new();
    for (name, seed) in ["a", "b", "c"].into_iter().zip(1..) {
        folder.write(name, texts::noise(seed, 50_000));
        folder.ok(&format!("slpz append all.slpz {name}"));
    }
    folder
}

fn zero(archive: &str, start: usize, len: usize) -> String {
    format!("dd if=/dev/zero of={archive} bs=1 seek={start} count={len} conv=notrunc status=none")
}

#[test]
fn parity_repairs_in_place_and_keeps_the_mode() {
    let folder = collection();
    assert!(!folder.ok("slpz list all.slpz; slpz list --json all.slpz").contains("parity"));
    folder.ok("chmod 640 all.slpz; slpz protect all.slpz; cp all.slpz sound; slpz protect all.slpz; cmp all.slpz sound");
    assert!(
        folder
            .ok("slpz list all.slpz")
            .contains("all.slpz: 5% of parity covers all of it, against")
    );
    assert!(folder.ok("slpz list --json all.slpz").contains("\"uncovered_bytes\": 0"));
    folder.ends("slpz repair all.slpz", 0, &["it is sound"]);
    for damage in [
        zero("all.slpz", 0, 5000),
        zero("all.slpz", 70_000, 5000),
        "truncate -s -5000 all.slpz".to_owned(),
    ] {
        folder.ends(&format!("{damage}; slpz test -q all.slpz"), 1, &["try slpz repair"]);
        folder.ends("slpz repair all.slpz -o - | cmp - sound && slpz repair - -o piped -f < <(cat all.slpz)", 0, &["from its parity"]);
        folder.ends("ln -sf all.slpz link; slpz repair link", 0, &["from its parity"]);
        assert_eq!(
            folder.ok("cmp all.slpz sound; cmp piped sound; test -L link; stat -c %a all.slpz"),
            "640\n"
        );
    }
    assert!(!folder.files().iter().any(|name| name.starts_with('.')));
}

#[test]
fn the_flag_works_on_each_writer_and_later_appends_keep_the_rate() {
    let folder = collection();
    let parity = |script: &str| {
        folder.ok(&format!("{script}; slpz test x.slpz; slpz list x.slpz | tail -n +3"))
    };
    assert!(
        parity("slpz --parity 10% < a > x.slpz")
            .contains("10% of parity covers all of it, against")
    );
    assert!(parity("slpz append x.slpz b").contains("10% of parity covers all of it, in 2 sets"));
    folder.ends("slpz protect x.slpz", 0, &["in 2 sets", "--whole"]);
    assert!(
        parity("slpz protect --whole x.slpz").contains("5% of parity covers all of it, against")
    );
    assert!(parity("cat all.slpz >> x.slpz").contains("but not the other 14"));
    assert!(parity("slpz repack x.slpz").contains("5% of parity covers all of it, against"));
    assert_eq!(parity("slpz repack --parity 0 x.slpz"), "");
    assert!(
        parity("rm x.slpz; slpz append --parity 2.5 x.slpz a")
            .contains("2.5% of parity covers all of it, against")
    );
    for misuse in [
        "protect --parity 0 x.slpz",
        "protect -",
        "compress --parity 101 a",
        "repair -",
        "repair x.slpz --from a --from b",
    ] {
        folder.ends(&format!("slpz {misuse}"), 2, &[]);
    }
}

#[test]
fn without_enough_parity_the_archive_stays_and_the_rest_is_saved() {
    let folder = collection();
    folder.ok(&format!("cp all.slpz sound; {}; cp all.slpz damaged", zero("all.slpz", 70_000, 9)));
    let listed = folder.ends("slpz test all.slpz", 1, &["is damaged", "in bytes 50"]).out;
    assert!(
        listed.ends_with(
            "all.slpz: lost: bytes 50000 to 99999 of the text\nall.slpz: lost file: b\n"
        ),
        "{listed}"
    );
    folder.ends("slpz protect all.slpz", 1, &["is damaged"]);
    folder.ends("slpz repair all.slpz", 1, &["no parity", "-o OUT"]);
    folder.ends("slpz repair all.slpz -o all.slpz -f", 1, &["also an input"]);
    assert_eq!(
        folder.ends("slpz repair all.slpz -o saved.slpz", 1, &["saved.slpz has all that can"]).out,
        listed
    );
    assert_eq!(folder.ok("cmp all.slpz damaged; slpz -dc saved.slpz | cmp - <(cat a c); slpz list --parts saved.slpz"), "1\t50000\ta\n2\t50000\tc\n");
    folder.ends("slpz repair all.slpz -o saved.slpz", 1, &["already exists"]);
    folder.ends("slpz repair text -o none.slpz", 1, &["not an slpz archive", "nothing in it"]);

    folder.ok(&format!("cp sound copy; {}", zero("copy", 71_000, 999)));
    folder.ends("slpz repair all.slpz --from copy", 1, &["not replaced", "-o OUT"]);
    folder.ends(
        "slpz repair all.slpz --from copy -o whole && cmp whole sound && cmp all.slpz damaged",
        0,
        &["repaired"],
    );
    assert!(!folder.files().iter().any(|name| name.starts_with('.') || name == "none.slpz"));
}

#[test]
fn sound_pieces_are_read_with_a_warning_and_the_whole_text_is_refused() {
    let folder = collection();
    folder.ok("cp all.slpz sound; truncate -s -10 all.slpz");
    let warning = &["is damaged from byte", "slpz repair"];
    folder.ends("slpz extract --part b all.slpz | cmp - b", 0, warning);
    folder.ends("slpz extract --offset 50000 --length 50000 all.slpz | cmp - b", 0, warning);
    for question in [
        "count a --part b",
        "stats -q 1 --part b",
        "grep -ac a --part b",
        "grep -ac a -g b",
        "compare -q 2 --part a --part b",
    ] {
        let expected = folder.run(&format!("slpz {question} - < sound")).out;
        assert_eq!(folder.ends(&format!("slpz {question} - < all.slpz"), 0, warning).out, expected);
    }
    folder.ends("slpz extract --part c all.slpz", 1, warning);
    folder.ends("slpz extract --into out all.slpz", 1, &["is lost, or has no name"]);
    assert_eq!(folder.ok("cmp out/a a; cmp out/b b; ls out"), "a\nb\n");
    for whole in [
        "count a",
        "stats -q 1",
        "list --parts",
        "grep -ac a",
        "extract --tail 1",
        "count --by-part a",
    ] {
        let ran = folder.run(&format!("slpz {whole} all.slpz"));
        assert!(
            ran.status > 0 && ran.out.is_empty() && ran.err.contains("cut short"),
            "{whole}: {ran:?}"
        );
    }
}

#[test]
fn forged_parity_is_refused_under_a_memory_cap() {
    let folder = collection();
    folder.ok("slpz protect all.slpz");
    let sound = folder.read("all.slpz");
    let tags = Vec::from_iter(memchr::memmem::find_iter(&sound, b"\x89PAR"));
    let with_fields = |change: &dyn Fn(usize, &mut [u8])| {
        let mut forged = sound.clone();
        forged[999] ^= 1;
        for (nth, &at) in tags.iter().enumerate() {
            change(nth, &mut forged[at + 4..at + 37]);
            let crc = crc32fast::hash(&forged[at..at + 37]);
            forged[at + 37..at + 41].copy_from_slice(&crc.to_le_bytes());
        }
        forged
    };
    let enormous =
        |_, fields: &mut [u8]| (fields[6], fields[26], fields[27], fields[30]) = (1, 0, 4, 32);
    let most_parity = |_, fields: &mut [u8]| fields[26..31].copy_from_slice(&[0, 4, 8, 4, 32]);
    let all_different = |nth: usize, fields: &mut [u8]| fields[0] = nth as u8;
    let mut many = with_fields(&all_different);
    many.extend(many[tags[0]..tags[0] + 41].repeat(20_000));
    for forged in
        [with_fields(&enormous), with_fields(&most_parity), with_fields(&all_different), many]
    {
        folder.write("forged.slpz", &forged);
        let ran = folder.run("ulimit -d 100000; slpz repair -T2 --memory 64M forged.slpz");
        assert!(ran.status == 1 && folder.read("forged.slpz") == forged, "{ran:?}");
    }
}

#[test]
fn files_called_protect_and_repair_are_still_compressed() {
    let folder = Sandbox::new();
    folder.ok("cp text protect; cp text repair; slpz protect; slpz repair; slpz -t protect.slpz repair.slpz");
    folder.ends("slpz repair protect.slpz", 0, &["it is sound"]);
}
