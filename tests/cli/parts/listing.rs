//! `list --parts`, `--part`, `--by-part` and `--region`.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

#[test]
fn the_files_of_every_kind_of_tar() {
    let folder = Sandbox::new();
    let long = format!("src/{}/{}", "d".repeat(70), "f".repeat(60));
    folder.ok(&format!(
        "mkdir -p $(dirname {long}); echo aaa > {long}; echo aa aa > src/é; ln -s é src/link"
    ));
    for format in ["gnu", "pax", "ustar"] {
        folder.ok(&format!("tar -cf t.tar --sort=name --format={format} src; slpz -f t.tar"));
        assert_eq!(
            folder.ok("slpz list --parts t.tar.slpz"),
            format!("1\t4\t{long}\n2\t6\tsrc/é\n")
        );
        assert_eq!(
            folder.ok("slpz count --by-part aa t.tar.slpz"),
            format!("{long}\t1\nsrc/é\t2\n")
        );
        assert_eq!(
            folder.ok("slpz extract --part src/é --offset 1 --length 99 t.tar.slpz"),
            "a aa\n"
        );
        assert_eq!(
            folder.ok("slpz stats -q 2 --part @1 t.tar.slpz; slpz count --part @2 a t.tar.slpz"),
            "a\\n\t1\naa\t1\n4\n"
        );
    }
    folder.ends("slpz count --part src/e a t.tar.slpz", 1, &["no part `src/e`", "nearest: `src/"]);
    folder.ends("slpz list --part @1 t.tar.slpz", 2, &["--parts"]);
    folder.ends("echo text | slpz | slpz count --by-part a", 1, &["no parts"]);
}

#[test]
fn json_has_every_name_and_a_terminal_gets_no_control_codes() {
    let folder = Sandbox::new();
    folder.ok(
        "printf aa > $'a\\e[2J\\n\\xff'; chmod 600 a*; touch -d @86400 a*; slpz append x.slpz a*",
    );
    let listed: Value =
        serde_json::from_str(&folder.ok("slpz list --parts --json x.slpz")).unwrap();
    let name = "a\\x1b[2J\\n\\xff";
    assert_eq!(
        listed,
        json!({"parts": [{"file": "x.slpz", "number": 1, "name": name, "hex": "611b5b324a0aff", "kind": "appended", "offset": 0, "bytes": 2, "mode": 0o600, "modified": 86400}]})
    );
    let counted: Value =
        serde_json::from_str(&folder.ok("slpz count --by-part --json a x.slpz")).unwrap();
    assert_eq!(
        counted["counts"],
        json!([{"file": "x.slpz", "number": 1, "part": name, "pattern": "a", "count": 2}])
    );
    assert_eq!(folder.ok("echo aa | slpz count --by-part -f - x.slpz"), format!("{name}\taa\t1\n"));
    for command in ["list --parts", "count --by-part a", "count --part b a"] {
        let shown = folder.on_terminal(&format!("slpz {command} x.slpz")).out;
        assert!(shown.contains("[2J") && !shown.contains('\x1b'), "{shown}");
    }
    assert!(folder.on_terminal("slpz list --parts x.slpz").out.contains("1970-01-02 00:00"));
}

/// The expected texts are what samtools 1.16 prints.
#[test]
fn csv_has_one_header_and_names_that_stay_text() {
    let folder = Sandbox::new();
    folder.ok(
        r#"printf aa > '=1+"1"'; slpz append x.slpz =*; cp x.slpz y.slpz; printf 'a\n-a\n' > list"#,
    );
    let name = r#""'=1+""1""""#;
    assert_eq!(
        folder.ok("slpz list --parts --format csv x.slpz"),
        format!("number,bytes,name\n1,2,{name}\n")
    );
    assert_eq!(
        folder.ok("slpz list --parts --format csv x.slpz y.slpz"),
        format!("file,number,bytes,name\n\"x.slpz\",1,2,{name}\n\"y.slpz\",1,2,{name}\n")
    );
    assert_eq!(
        folder.ok("slpz count --format csv a x.slpz y.slpz"),
        "file,count\n\"x.slpz\",2\n\"y.slpz\",2\n"
    );
    assert_eq!(
        folder.ok("slpz count --format csv --by-part -f list x.slpz"),
        format!("part,pattern,count\n{name},\"a\",2\n{name},\"'-a\",0\n")
    );
    folder.ends("slpz list --format csv x.slpz", 2, &["--parts"]);
}

#[test]
fn regions_print_as_in_samtools() {
    let line = "ACGTacgtNN".repeat(7);
    let folder = Sandbox::with_archive_of(format!(
        ">one first\r\n{line}\r\n{line}\r\nAC\r\n>x:1-2\r\nGGT\r\n"
    ));
    let all = format!("{line}{line}AC");
    for (region, bases) in [
        ("one", format!("{}\n{}\n{}\n", &all[..60], &all[60..120], &all[120..])),
        ("one:69-72", "NNAC\n".to_owned()),
        ("one:11-70", format!("{}\n", &all[10..70])),
        ("one:140-", "NAC\n".to_owned()),
        ("one:-3", "ACG\n".to_owned()),
        ("x:1-2", "GGT\n".to_owned()),
        ("x:1-2:2-2", "G\n".to_owned()),
    ] {
        assert_eq!(
            folder.ok(&format!("slpz extract --region {region} a.slpz")),
            format!(">{region}\n{bases}")
        );
    }
    assert_eq!(
        folder
            .ends(
                "slpz extract --region one:142-1,000 --region one:500 a.slpz",
                0,
                &["past the end"]
            )
            .out,
        ">one:142-1,000\nC\n>one:500\n"
    );
    folder.ends("slpz extract --region one:5-2 a.slpz", 2, &["NAME:FROM-TO"]);
    folder.ends("slpz extract --region onr:1-2 a.slpz", 1, &["nearest: `one`"]);

    folder.ok("slpz -dc a.slpz > a.fa; printf '>one\\nTT\\n>two\\nCC\\n' > b.fa; slpz append all.slpz a.fa b.fa");
    assert_eq!(
        folder.ok("slpz extract --region two --region b.fa/one:2 all.slpz"),
        ">two\nCC\n>b.fa/one:2\nT\n"
    );
    folder.ends("slpz extract --region one:1-2 all.slpz", 1, &["a.fa/one or b.fa/one"]);
    folder.ends("slpz extract --region a.fa all.slpz", 1, &["a.fa/NAME"]);
}

#[test]
fn a_region_is_found_beside_a_record_whose_name_starts_like_it() {
    let folder = Sandbox::new();
    folder.ok(r"printf '>chr\nACGTAC\n>chr:1-30\nTT\n' > a.fa; slpz append all.slpz a.fa");
    assert_eq!(folder.ok("slpz extract --region chr:1-3 all.slpz"), ">chr:1-3\nACG\n");
    assert_eq!(folder.ok("slpz extract --region chr:1-30 all.slpz"), ">chr:1-30\nTT\n");
}

#[test]
fn a_name_may_start_with_an_at_sign() {
    let folder = Sandbox::new();
    folder
        .ok(r"mkdir @types; printf '>@x\nACGT\n' > @types/a.fa; slpz append all.slpz @types/a.fa");
    assert_eq!(folder.ok("slpz extract --region @x:2-3 all.slpz"), ">@x:2-3\nCG\n");
    folder.ends("slpz extract --part @types/b.fa all.slpz", 1, &["nearest: `@types/a.fa`"]);
    folder.ends("slpz extract --region @2 all.slpz", 1, &["from 1 to 1"]);
}

#[test]
fn lines_without_a_number_are_refused() {
    let folder = Sandbox::with_archive_of("one\ntwo\n");
    for lines in ["''", "-", "..", "' : '"] {
        folder.ends(&format!("slpz extract --lines {lines} a.slpz"), 2, &["such as 7"]);
    }
}

#[test]
fn sparse_files_odd_names_and_odd_times_in_a_tar() {
    let (folder, long) = (Sandbox::new(), format!("{}\n\nb", "a".repeat(120)));
    folder.write(&long, "x");
    folder.ok(
        "truncate -s 10M holes; echo >> holes; touch -d @-1000.5 text; touch -d @5000000000 aa* holes",
    );
    for format in ["gnu", "pax"] {
        folder.ok(&format!("tar -cS --format={format} aa* holes text | slpz > t.slpz"));
        let listed: Value =
            serde_json::from_str(&folder.ok("slpz list --parts --json t.slpz")).unwrap();
        let parts = listed["parts"].as_array().unwrap().iter();
        let found = Vec::from_iter(parts.map(|part| json!([part["name"], part["modified"]])));
        assert_eq!(
            found,
            [
                json!([long, 5_000_000_000u64]),
                json!(["holes", 5_000_000_000u64]),
                json!(["text", -1001])
            ],
            "{format}"
        );
    }
    folder.ends(&format!("slpz grep -g '{}' x t.slpz", "?*".repeat(60_000)), 2, &["glob"]);
}

#[test]
fn a_tar_may_have_many_links_in_a_row() {
    let mut tar = tar::Builder::new(Vec::new());
    let entries = [(tar::EntryType::Link, "link"); 40_000].into_iter();
    for (kind, name) in
        entries.chain([(tar::EntryType::Regular, "old/"), (tar::EntryType::Regular, "file")])
    {
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(kind);
        header.set_size(0);
        tar.append_data(&mut header, name, &[][..]).unwrap();
    }
    let folder = Sandbox::with_archive_of(tar.into_inner().unwrap());
    assert_eq!(folder.ok("slpz list --parts a.slpz"), "1\t0\tfile\n");
}
