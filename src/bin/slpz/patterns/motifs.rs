//! Recognises patterns that look like DNA, and rewrites the letters of a regular expression, for example to
//! expand IUPAC codes. Both serve the hints that `count` and `grep` give.

/// Whether a pattern is likely to be meant as DNA, for which `--fasta` may have been forgotten.
pub fn looks_like_dna(pattern: &[u8]) -> bool {
    pattern.len() > 1 && is_all_bases(pattern)
}

pub fn is_all_bases(pattern: &[u8]) -> bool {
    pattern.iter().all(|base| b"ACGTacgt".contains(base))
}

/// If `letter` is an IUPAC code for several bases, the regular expression that matches them: `[AG]` for `R`.
pub fn bases_of_iupac_code(letter: char) -> Option<&'static str> {
    Some(match letter.to_ascii_uppercase() {
        'R' => "[AG]",
        'Y' => "[CT]",
        'S' => "[CG]",
        'W' => "[AT]",
        'K' => "[GT]",
        'M' => "[AC]",
        'B' => "[CGT]",
        'D' => "[AGT]",
        'H' => "[ACT]",
        'V' => "[ACG]",
        'N' => ".",
        _ => return None,
    })
}

/// Rewrites `motif`, a pattern of DNA or RNA, as a regular expression, with each IUPAC code for several bases
/// expanded (`R` becomes `[AG]`). `None` if the motif has no such code, has a letter that is neither a base
/// nor a code, or is invalid.
pub fn without_iupac_codes(motif: &str) -> Option<String> {
    let is_foreign = |letter: char| {
        letter.is_alphabetic()
            && !"ACGTUacgtu".contains(letter)
            && bases_of_iupac_code(letter).is_none()
    };
    let is_nucleic =
        with_literals_replaced(motif, |letter| is_foreign(letter).then(String::new)).is_none();
    with_literals_replaced(motif, |letter| bases_of_iupac_code(letter).map(str::to_owned))
        .filter(|_| is_nucleic)
}

/// Replaces each literal character of `regex`, outside character classes, for which `replace` returns a
/// string. `None` if no character is replaced, or if `regex` is invalid.
pub fn with_literals_replaced(
    regex: &str,
    replace: impl Fn(char) -> Option<String>,
) -> Option<String> {
    use regex_syntax::ast::{self, Ast};

    struct Literals(Vec<ast::Literal>);

    impl ast::Visitor for Literals {
        type Output = Vec<ast::Literal>;
        type Err = ();

        fn finish(self) -> Result<Self::Output, ()> {
            Ok(self.0)
        }

        fn visit_pre(&mut self, tree: &Ast) -> Result<(), ()> {
            if let Ast::Literal(literal) = tree {
                self.0.push((**literal).clone());
            }
            Ok(())
        }
    }

    let literals =
        ast::visit(&ast::parse::Parser::new().parse(regex).ok()?, Literals(Vec::new())).ok()?;
    let (mut replaced, mut done) = (String::new(), 0);
    for (span, text) in
        literals.iter().filter_map(|literal| Some((literal.span, replace(literal.c)?)))
    {
        replaced.extend([&regex[done..span.start.offset], &text]);
        done = span.end.offset;
    }
    (done > 0).then(|| replaced + &regex[done..])
}
