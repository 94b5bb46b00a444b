//! `import` and `export`.

use crate::sandbox::Sandbox;

#[test]
fn every_format_comes_back() {
    let folder = Sandbox::new();
    folder.ok("slpz text -o a.slpz");
    for format in ["navarro", "bigrepair", "text"] {
        folder.ok(&format!("slpz export --format {format} a.slpz -o as-{format}; slpz import --format {format} as-{format} -o out.slpz -f"));
        folder.ok("slpz -dc out.slpz | cmp - text");
    }
    folder.ok("slpz export --format navarro a.slpz; slpz import --format navarro a.R -o - | slpz -d | cmp - text");
    folder.ok("slpz export a.slpz | slpz import --format text - | slpz -d | cmp - text");
    folder.ends(
        "slpz import --format navarro as-bigrepair",
        1,
        &["bigrepair: ", "BigRePair's format?"],
    );
    folder.ends("slpz import --format navarro missing", 1, &["missing.R: No such file"]);
    folder.ends("slpz export --format navarro a.slpz", 1, &["a.R: it already exists"]);
    folder.ends("slpz export --format dot a.slpz", 1, &["at most 2000"]);
}

#[test]
fn a_fibonacci_grammar_of_over_2_to_the_62_answers() {
    let folder = Sandbox::new();
    let rules: String = (2..=90).map(|n| format!("F{n} = F{} F{}\r\n", n - 1, n - 2)).collect();
    folder.write("fib", format!("\u{feff}F0 = 'b'\r\nF1 = 'a'\r\n{rules}"));
    let listed = folder.ok("slpz import --format text fib; slpz test fib.slpz; slpz list fib.slpz");
    assert!(
        listed.contains("4.04 EiB")
            && listed.contains("no checksum of its content, only of its grammar"),
        "{listed}"
    );
    assert_eq!(
        folder.ok("slpz stats -q 1 fib.slpz"),
        "a\t2880067194370816120\nb\t1779979416004714189\n"
    );
    assert_eq!(
        folder.ok("slpz count bb fib.slpz; slpz extract --offset 4660046610375530304 fib.slpz"),
        "0\nabaab"
    );
    assert!(folder.ok("slpz export --format dot fib.slpz").starts_with("digraph"));
}

#[test]
fn an_invalid_grammar_is_refused_by_line_and_leaves_nothing() {
    let folder = Sandbox::new();
    folder.write("rules", "S = A A\n\nA = 'x' A\n");
    folder.ends("slpz import --format text rules", 1, &["rules: line 3: rule A contains itself"]);
    assert_eq!(folder.files(), ["rules", "text"]);
}
