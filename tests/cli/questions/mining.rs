//! `--words`, `-i`, `--residues` and `compare`.

use crate::sandbox::Sandbox;

#[test]
fn words_and_phrases_in_any_case_and_encoding() {
    let text = "New York, new\r\nyork; Été-été";
    let wide = Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes));
    for bytes in [text.into(), format!("\u{feff}{text}").into_bytes(), wide] {
        let folder = Sandbox::with_archive_of(bytes);
        assert_eq!(
            folder.ok("slpz stats --words -i -q 2 --top 2 a.slpz"),
            "new york\t2\nyork new\t1\n"
        );
        assert_eq!(
            folder.ok("slpz stats --words=spaced -q 1 --sort gram a.slpz | cut -f1 | xargs"),
            "New York, new york; Été-été\n"
        );
        assert_eq!(folder.ok("slpz count --words 'new york' a.slpz; slpz count --words -i 'NEW-YORK' a.slpz; slpz count --chars -i ÉTÉ a.slpz"), "1\n2\n2\n");
        folder.ends("slpz count --words , a.slpz", 1, &["no word"]);
        folder.ends("slpz stats -q 1 --words --chars a.slpz", 2, &["--chars"]);
    }
}

#[test]
fn residues_are_any_letters_and_the_warning_names_them() {
    let folder = Sandbox::with_archive_of(">p\nMKw\nMK*M\n");
    assert_eq!(
        folder.ok("slpz stats -q 2 --residues a.slpz; slpz count --residues wm a.slpz"),
        "MK\t2\nKW\t1\nWM\t1\n1\n"
    );
    folder.ends("slpz stats -q 2 --fasta a.slpz", 0, &["--residues"]);
    folder.ends("slpz count --residues 'K*' a.slpz", 2, &["letter"]);
}

fn two_days() -> Sandbox {
    let folder = Sandbox::new();
    folder.ok("echo a a a b | slpz > mon.slpz; echo a b c c | slpz > =tue.slpz");
    folder
}

#[test]
fn pairs_in_each_format() {
    let (folder, compare) = (two_days(), "slpz compare --words -q 1 mon.slpz =tue.slpz");
    let figures = "0.6666666666666666\t1.0\t0.6666666666666666\t0.5163977794943222\t2\t2\t3\n";
    assert_eq!(folder.ok(compare), format!("mon.slpz\t=tue.slpz\t{figures}"));
    assert_eq!(
        folder.ok(&format!("{compare} --format csv")),
        format!(
            "a,b,jaccard,a_in_b,b_in_a,cosine,shared,distinct_a,distinct_b\n\"mon.slpz\",\"'=tue.slpz\",{}",
            figures.replace('\t', ",")
        )
    );
    assert_eq!(
        folder.ok(&format!("{compare} --format phylip")),
        "2\nmon.slpz   0.000000000 0.333333333\n=tue.slpz  0.333333333 0.000000000\n"
    );
    let json: serde_json::Value =
        serde_json::from_str(&folder.ok(&format!("{compare} --json --top 1"))).unwrap();
    assert_eq!(
        (&json["q"], &json["pairs"][0]["b"], &json["grams"][0]["gram"]),
        (&1.into(), &"=tue.slpz".into(), &"c".into())
    );
    assert_eq!(
        folder.ok(&format!("{compare} --top 9 | cut -c 1-11")),
        "c\t0\t2\t-2.77\na\t3\t1\t1.046\n"
    );
}

#[test]
fn a_terminal_gets_bars_for_two_texts_and_clusters_for_more() {
    let folder = two_days();
    let two = folder.on_terminal("slpz compare --words -q 1 mon.slpz =tue.slpz").out;
    assert!(
        two.contains("Jaccard 0.6667")
            && two.contains(" │████████████\n")
            && two.contains(" █████│\n"),
        "{two}"
    );
    folder.ok("printf '>x\\nAAAAC\\n>y\\nGGTGT\\n>x\\nAAACC\\n>z\\nGTGTT\\n' | slpz > dna.slpz");
    let more = folder.on_terminal("slpz compare --fasta -q 2 --by-part dna.slpz").out;
    let order = Vec::from_iter(
        more.lines()
            .filter(|line| line.starts_with(char::is_numeric))
            .filter_map(|line| line.split_whitespace().nth(1)),
    );
    assert_eq!(order, ["x@1", "x@3", "y", "z"], "{more}");
    assert!(two.lines().chain(more.lines()).all(|line| line.chars().count() <= 80));
    assert!(
        folder
            .ok("slpz compare --fasta -q 2 --by-part --json dna.slpz")
            .contains("\"mash_distance\":1.0")
    );
}

#[test]
fn misuse_of_compare_is_named() {
    let folder = two_days();
    folder.ok("slpz -dc mon.slpz | slpz append all.slpz --name x; echo zz | slpz append all.slpz --name y");
    assert!(
        folder
            .ok("slpz compare --words -q 1 --part y --part @1 --part y < all.slpz")
            .starts_with("y\t@1\t0.0\t")
    );
    folder.ends("slpz compare -q 1 --part x --part z all.slpz", 1, &["z"]);
    folder.ends("slpz compare -q 1 --part x --part y all.slpz all.slpz", 2, &["one archive"]);
    folder.ends("slpz compare -q 1 mon.slpz", 2, &["--by-part"]);
    folder.ends("slpz compare -q 1 --by-part mon.slpz", 1, &["fewer than two parts"]);
    folder.ends("slpz compare -q 1 --top 3 mon.slpz mon.slpz mon.slpz", 2, &["two texts"]);
    assert_eq!(folder.ends("slpz compare -q 1 mon.slpz missing", 1, &["missing"]).out, "");
    assert_eq!(folder.ok("echo x > compare; slpz compare -q; slpz -dc compare.slpz"), "x\n");
}
