//! Reads and writes the files of other RePair programs, so that grammars can be exchanged with them. A `.R`
//! file holds the rules, and a `.C` file the start sequence.

use std::io::{BufWriter, Write};

use crate::error::{Error, Result};
use crate::grammar::{BYTE_SYMBOLS, Grammar, GrammarBuilder, SymbolId};

/// Which program's format a `.R` file of RePair rules is in. The files do not say, and the formats cannot
/// always be told apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RePairDialect {
    /// Gonzalo Navarro's RePair: the file gives the number of terminals (symbols that are not rules), and
    /// then the byte that each stands for.
    Navarro,
    /// BigRePair: the terminals (symbols that are not rules) are the bytes themselves.
    BigRePair,
}

fn invalid<T>(cause: String) -> Result<T> {
    Err(Error::invalid_grammar(cause))
}

/// Reads the alphabet at the start of a `.R` file. Returns the byte that each terminal (a symbol that is not
/// a rule) stands for, and the rest of the file.
fn read_alphabet(dialect: RePairDialect, rules: &[u8]) -> Result<(Vec<SymbolId>, &[u8])> {
    let Some((&size, rest)) = rules.split_first_chunk() else {
        return invalid("the .R file ends before the size of its alphabet".into());
    };
    let size = u32::from_le_bytes(size);
    match (dialect, rest.split_at_checked(size as usize)) {
        (RePairDialect::BigRePair, _) if size == BYTE_SYMBOLS => Ok(((0..size).collect(), rest)),
        _ if size > BYTE_SYMBOLS => {
            invalid(format!("the .R file claims {size} terminals, over 256"))
        }
        (RePairDialect::BigRePair, _) => invalid(format!(
            "the .R file has {size} terminals where BigRePair's have 256; is it in Navarro's format?"
        )),
        (_, Some((map, rest))) => Ok((map.iter().map(|&byte| byte.into()).collect(), rest)),
        (_, None) => invalid("the .R file ends inside its map of terminals".into()),
    }
}

/// Fails if two terminals (symbols that are not rules) in a `.R` file stand for the same byte. Navarro's map
/// lists each byte once, so a repeat suggests that the first rules of a BigRePair file were misread as a map.
fn check_distinct(terminals: &[SymbolId]) -> Result<()> {
    match (0..terminals.len()).find(|&at| terminals[..at].contains(&terminals[at])) {
        None => Ok(()),
        Some(at) => invalid(format!(
            "the .R file maps two terminals to byte {}; is it in BigRePair's format?",
            terminals[at]
        )),
    }
}

impl Grammar {
    /// Reads the contents of `BASE.R` and `BASE.C`, without expanding the text. O(n).
    ///
    /// # Errors
    /// [`InvalidGrammar`](crate::ErrorKind::InvalidGrammar), naming the file and the rule.
    pub fn from_repair_files(
        dialect: RePairDialect,
        rules: &[u8],
        start: &[u8],
    ) -> Result<Grammar> {
        let (mut symbols, pairs) = read_alphabet(dialect, rules)?;
        check_distinct(&symbols)?;
        let (pairs, cut_pair) = pairs.as_chunks::<8>();
        let (start, cut_symbol) = start.as_chunks::<4>();
        if !cut_pair.is_empty() {
            return invalid(format!("the .R file ends inside rule {}", pairs.len()));
        } else if !cut_symbol.is_empty() {
            return invalid(format!("the .C file ends inside symbol {}", start.len()));
        }

        let mut builder = GrammarBuilder::new();
        for (rule, &pair) in pairs.iter().enumerate() {
            let refuse = |cause: &str| {
                let symbol = symbols.len();
                Error::invalid_grammar(format!(
                    "rule {rule} (symbol {symbol}) of the .R file {cause}"
                ))
            };
            let half = |number: u32| {
                let later =
                    || refuse(&format!("refers to symbol {number}, which is not an earlier one"));
                symbols.get(number as usize).copied().ok_or_else(later)
            };
            let pair = u64::from_le_bytes(pair);
            let added =
                builder.add(&[half(pair as u32)?, half((pair >> 32) as u32)?]).map_err(refuse)?;
            symbols.push(added);
        }
        let known = |(at, &number)| match u32::from_le_bytes(number) as usize {
            number if number < symbols.len() => Ok(symbols[number]),
            number => invalid(format!(
                "entry {at} of the .C file is symbol {number}, which the .R file lacks"
            )),
        };
        let start = start.iter().enumerate().map(known).collect::<Result<Vec<_>>>()?;
        builder.finish_with(&start).or_else(|cause| invalid(format!("the .C file {cause}")))
    }

    /// Writes the contents of `BASE.R` and `BASE.C`. A rule of more than two symbols becomes a
    /// balanced tree of pairs. O(n).
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if a writer fails.
    pub fn write_repair_files(
        &self,
        dialect: RePairDialect,
        rules: impl Write,
        start: impl Write,
    ) -> Result<()> {
        let (mut rules, mut start) = (BufWriter::new(rules), BufWriter::new(start));
        let mut used = [dialect == RePairDialect::BigRePair; BYTE_SYMBOLS as usize];
        let bytes = self.rules.symbols().iter().filter(|&&symbol| symbol < BYTE_SYMBOLS);
        bytes.for_each(|&byte| used[byte as usize] = true);
        let terminals: Vec<u8> = (0..=u8::MAX).filter(|&byte| used[usize::from(byte)]).collect();
        let mut next_number = terminals.len() as u32;
        rules.write_all(&next_number.to_le_bytes())?;
        if dialect == RePairDialect::Navarro {
            rules.write_all(&terminals)?;
        }

        let number_of = |byte| terminals.partition_point(|&terminal| terminal < byte) as u32;
        let mut numbers: Vec<u32> = (0..=u8::MAX).map(number_of).collect();
        for body in self.rules.bodies().take(self.rule_count()) {
            let mut level: Vec<u32> = body.iter().map(|&symbol| numbers[symbol as usize]).collect();
            while level.len() > 1 {
                let (pairs, odd) = level.as_chunks::<2>();
                for number in pairs.as_flattened() {
                    rules.write_all(&number.to_le_bytes())?;
                }
                let first_new = next_number;
                next_number += pairs.len() as u32;
                level = (first_new..next_number).chain(odd.iter().copied()).collect();
            }
            numbers.push(level[0]);
        }
        for &symbol in self.start_ids() {
            start.write_all(&numbers[symbol as usize].to_le_bytes())?;
        }
        Ok(rules.flush().and(start.flush())?)
    }
}
