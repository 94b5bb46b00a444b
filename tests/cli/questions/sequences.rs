//! `grep --fasta` and `extract --region` name the same bases.

use crate::sandbox::Sandbox;

#[test]
fn each_position_that_grep_prints_is_a_region() {
    for text in [
        ">a\nGATC>b\nGGATC\n",
        ">  a first\nAGATC\n>a\nAAGATC\n>\nGATC\n",
        "CGATC\n>a\n;GATC\nGA\n TC\n",
        "@r 1\nAGATC\n+\n@GATC\n@r 2\nTTGATC\n+\n>GATC!\n",
    ] {
        let folder = Sandbox::with_archive_of(text);
        let found = folder.ok("slpz grep --fasta GATC a.slpz");
        assert!(found.lines().count() >= 2, "{text}");
        for site in found.lines() {
            let [record, from, _] = Vec::from_iter(site.split(':'))[..] else { panic!("{site}") };
            let region = format!("{record}:{from}-{}", from.parse::<u64>().unwrap() + 3);
            assert_eq!(
                folder.ends(&format!("slpz extract --region {region} a.slpz"), 0, &[]).out,
                format!(">{region}\nGATC\n")
            );
        }
    }
}

#[test]
fn a_region_is_in_the_first_record_of_its_name() {
    let folder = Sandbox::with_archive_of(">a\nAAAA\n> a\nCCCC\n");
    folder.ok("slpz append all.slpz text");
    for line in ["a a.slpz", "a all.slpz", "text/a all.slpz"] {
        let ran = folder.ends(
            &format!("slpz extract --region {line}"),
            0,
            &["several records", "NAME@NUMBER"],
        );
        assert!(ran.out.ends_with("\nAAAA\n"), "{line}");
    }
    assert_eq!(folder.ok("slpz extract --region a@2:1-2 a.slpz"), ">a@2:1-2\nCC\n");
}

#[test]
fn a_motif_that_cannot_match_gets_a_hint() {
    let folder = Sandbox::with_archive_of(">rna\nGAAUUCNN\n>dna\nGAATTC\n");
    folder.ends("slpz grep --fasta GAATTY a.slpz", 1, &["IUPAC", "GAATT[CT]"]);
    folder.ends(
        "echo 'GRA[TU]+' | slpz grep --fasta -c -e GAATTC -f - a.slpz",
        0,
        &["G[AG]A[TU]+"],
    );
    folder.ends("slpz count --fasta GAATTY a.slpz", 2, &["grep -c --fasta 'GAATT[CT]'"]);
    folder.ends("slpz grep --fasta TTCN a.slpz", 1, &["U for T"]);
    assert_eq!(folder.ok("slpz grep --fasta 'N+' a.slpz"), "rna:7:NN\n");
    assert_eq!(folder.ok("slpz grep --fasta --canonical NGAAUU a.slpz"), "rna:2:-:NGAAUU\n");
}
