//! The flags that say what is counted, which `stats`, `count` and `compare` share.

use std::ffi::OsString;
use std::path::Path;

use clap::{Args, ValueEnum};
use slpz::{Alphabet, Patterns, Query};

use crate::report::failure::{Outcome, misuse};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Words {
    /// Runs of Unicode letters, digits and _
    Unicode,
    /// Whatever lies between white space
    Spaced,
}

#[derive(Args)]
pub struct Letters {
    /// Count every occurrence, even those that overlap
    #[arg(long)]
    pub overlapping: bool,
    /// Read Unicode characters (UTF-8 or UTF-16), not bytes
    #[arg(long, group = "alphabet")]
    pub chars: bool,
    /// Read words, whatever parts them
    #[arg(long, group = "alphabet", value_name = "KIND", num_args = 0..=1, require_equals = true, default_missing_value = "unicode", hide_possible_values = true, long_help = "Read words: runs of Unicode letters, digits and _, or with --words=spaced whatever lies between white space")]
    pub words: Option<Words>,
    /// Read A, C, G and T of FASTA or FASTQ, in either case, without headers and line breaks
    #[arg(long, group = "alphabet")]
    pub fasta: bool,
    /// The same with all letters, for RNA and protein
    #[arg(long, group = "alphabet")]
    pub residues: bool,
    /// Join a k-mer with its reverse complement; needs --fasta and --overlapping
    #[arg(long, requires = "fasta", requires = "overlapping", conflicts_with_all = ["words", "residues"])]
    pub canonical: bool,
    /// Fold case: by Unicode with --words or --chars, and else that of ASCII
    #[arg(short, long)]
    pub ignore_case: bool,
}

impl Letters {
    pub fn alphabet(&self) -> Alphabet {
        match self {
            Letters { chars: true, .. } => Alphabet::Chars,
            Letters { words: Some(Words::Unicode), .. } => Alphabet::Words,
            Letters { words: Some(Words::Spaced), .. } => Alphabet::SpacedWords,
            Letters { fasta: true, .. } => Alphabet::Fasta,
            Letters { residues: true, .. } => Alphabet::Residues,
            _ => Alphabet::Bytes,
        }
    }

    /// Whether grams consist of whole Unicode characters, and so can be printed as text.
    pub fn are_unicode(&self) -> bool {
        self.chars || self.words.is_some()
    }

    pub fn are_of_sequences(&self) -> bool {
        self.fasta || self.residues
    }

    pub fn query(&self, q: usize) -> Query {
        Query::new(q)
            .overlapping(self.overlapping)
            .alphabet(self.alphabet())
            .lenient(true)
            .ignore_case(self.ignore_case)
            .canonical(self.canonical)
    }

    pub fn patterns(&self, patterns: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Patterns {
        Patterns::new(patterns)
            .overlapping(self.overlapping)
            .alphabet(self.alphabet())
            .lenient(true)
            .ignore_case(self.ignore_case)
            .canonical(self.canonical)
    }

    /// Returns a heading that describes the counts, such as `Non-overlapping counts of 3-grams of bytes`.
    pub fn title(&self, q: usize) -> String {
        let kind = if self.overlapping { "Overlapping" } else { "Non-overlapping" };
        let grams = match self.alphabet() {
            Alphabet::Bytes => format!("{q}-grams of bytes"),
            Alphabet::Chars => format!("{q}-grams of characters"),
            Alphabet::Fasta if self.canonical => format!("canonical {q}-mers"),
            Alphabet::Fasta | Alphabet::Residues => format!("{q}-mers"),
            _ => format!("{q}-grams of words"),
        };
        format!(
            "{kind} counts of {grams}{}",
            if self.ignore_case { ", with case folded" } else { "" }
        )
    }
}

/// Refuses `--words spaced` or `--words unicode` without the `=`, unless a file has that name. clap would
/// take the second word for the name of an archive.
pub fn refuse_detached_kind(args: &[OsString]) -> Outcome {
    let mut after_flag =
        args.windows(2).filter(|pair| pair[0] == "--words").filter_map(|pair| pair[1].to_str());
    match after_flag.find(|word| Words::from_str(word, false).is_ok() && !Path::new(word).exists())
    {
        Some(kind) => misuse(format!("there is no file `{kind}`; write --words={kind}")),
        None => Ok(()),
    }
}
