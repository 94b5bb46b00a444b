//! Imports a grammar that is written as text, with one rule such as `X3 = X1 "ab" X2` on each line. The rules
//! may stand in any order.

use hashbrown::HashMap;

use super::lexer::{Item, read_rule};
use crate::error::{Error, Result};
use crate::filetypes::text_file;
use crate::grammar::{BYTE_SYMBOLS, Grammar, GrammarBuilder, Rules, SymbolId};

pub(super) const START_NAME: &str = "start";

fn at_line(line: usize, cause: impl std::fmt::Display) -> Error {
    Error::invalid_grammar(format!("line {line}: {cause}"))
}

/// The rules as they were written: body `i` is the symbol `BYTE_SYMBOLS + i`.
struct Listing<'a> {
    /// Each rule's name, and the number of the line that defines it, counted from 1.
    heads: Vec<(&'a str, usize)>,
    rules: Rules,
}

impl Grammar {
    /// Reads a list of rules such as `X3 = X1 "ab" X2`, as `formats/grammars.md` specifies it.
    /// The text is never expanded. O(`file`).
    ///
    /// ```
    /// let grammar = slpz::Grammar::parse(b"start = pair pair '!'\npair = 'ab'")?;
    /// assert_eq!(grammar.text_len(), 5);
    /// # Ok::<(), slpz::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`InvalidGrammar`](crate::ErrorKind::InvalidGrammar), naming the line and the rule.
    pub fn parse(file: &[u8]) -> Result<Grammar> {
        if u32::try_from(file.len()).is_err() {
            return Err(Error::invalid_grammar("a list of rules must be under 4 GiB"));
        }
        let file = text_file::to_utf8(file).map_err(Error::invalid_grammar)?;
        Listing::read(&file)?.into_grammar()
    }
}

impl<'a> Listing<'a> {
    fn read(file: &'a [u8]) -> Result<Self> {
        let lines = || text_file::lines(file).zip(1..);
        let rule_on = |text, line| read_rule(text).map_err(|cause| at_line(line, cause));
        let mut heads: Vec<(&str, usize)> = Vec::new();
        let mut indices: HashMap<&str, usize> = HashMap::new();
        for (text, line) in lines() {
            let Some((name, _)) = rule_on(text, line)? else { continue };
            if let Some(first) = indices.insert(name, heads.len()) {
                let cause = format!("rule {name} is already defined on line {}", heads[first].1);
                return Err(at_line(line, cause));
            }
            heads.push((name, line));
        }
        let mut rules = Rules::default();
        for (text, line) in lines() {
            let Some((_, items)) = rule_on(text, line)? else { continue };
            let unknown =
                |name| format!("no rule is named {name}; text goes in quotes: \"{name}\"");
            for item in items {
                match item {
                    Item::Bytes(bytes) => rules.extend_open(bytes.into_iter().map(SymbolId::from)),
                    Item::Name(name) => {
                        let index =
                            indices.get(name).ok_or_else(|| at_line(line, unknown(name)))?;
                        rules.extend_open([BYTE_SYMBOLS + *index as u32]);
                    }
                }
            }
            rules.close();
        }
        Ok(Listing { heads, rules })
    }

    fn refuse(&self, rule: usize, cause: &str) -> Error {
        let (name, line) = self.heads[rule];
        at_line(line, format!("rule {name} {cause}"))
    }

    /// The indices of all rules, ordered so that each comes after the rules that it uses. Fails if a rule
    /// contains itself.
    fn in_order(&self) -> Result<Vec<usize>> {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            Due,
            Open,
            Done,
        }
        let mut visits = vec![Visit::Due; self.heads.len()];
        let mut order = Vec::with_capacity(self.heads.len());
        let mut open: Vec<(usize, &[SymbolId])> = Vec::new();
        for root in 0..self.heads.len() {
            if visits[root] == Visit::Due {
                open.push((root, self.rules.body(root)));
            }
            while let Some((rule, rest)) = open.last_mut() {
                visits[*rule] = Visit::Open;
                let Some(symbol) = rest.split_off_first() else {
                    visits[*rule] = Visit::Done;
                    order.push(*rule);
                    open.pop();
                    continue;
                };
                let Some(used) = symbol.checked_sub(BYTE_SYMBOLS).map(|used| used as usize) else {
                    continue;
                };
                match visits[used] {
                    Visit::Due => open.push((used, self.rules.body(used))),
                    Visit::Open => return Err(self.refuse(used, "contains itself")),
                    Visit::Done => {}
                }
            }
        }
        Ok(order)
    }

    /// The index of the rule that is the start sequence: the rule named `start`, or else the only rule that
    /// no other uses.
    fn start(&self) -> Result<usize> {
        let uses = &self.rules.uses(BYTE_SYMBOLS)[BYTE_SYMBOLS as usize..];
        if let Some(named) = self.heads.iter().position(|&(name, _)| name == START_NAME) {
            let used = "is the start, so no other rule may use it";
            return if uses[named] == 0 { Ok(named) } else { Err(self.refuse(named, used)) };
        }
        let mut unused = (0..uses.len()).filter(|&rule| uses[rule] == 0);
        match (unused.next(), unused.next()) {
            (Some(only), None) => Ok(only),
            (Some(one), Some(other)) => {
                let (name, line) = self.heads[one];
                let cause = format!(
                    "and rule {name} on line {line} are both unused; say which is the text: {START_NAME} = {name}"
                );
                Err(self.refuse(other, &cause))
            }
            (None, _) => {
                Err(Error::invalid_grammar("there are no rules; write one as: start = \"text\""))
            }
        }
    }

    fn into_grammar(self) -> Result<Grammar> {
        let (order, start) = (self.in_order()?, self.start()?);
        let mut builder = GrammarBuilder::new();
        let mut built: Vec<SymbolId> = (0..BYTE_SYMBOLS + self.heads.len() as u32).collect();
        let body_of = |rule: usize, built: &[SymbolId]| -> Vec<SymbolId> {
            self.rules.body(rule).iter().map(|&symbol| built[symbol as usize]).collect()
        };
        for rule in order.into_iter().filter(|&rule| rule != start) {
            let added = builder.add(&body_of(rule, &built));
            built[BYTE_SYMBOLS as usize + rule] =
                added.map_err(|cause| self.refuse(rule, cause))?;
        }
        builder.finish_with(&body_of(start, &built)).map_err(|cause| self.refuse(start, cause))
    }
}
