//! Characters and DNA, each as a map from one grammar of bytes to another, so that the one counter
//! serves them all.

use crate::error::{Error, Result};
use crate::grammar::walk::{Automaton, Memo, REST, Recalled, State, memory_to_grow};
use crate::grammar::{Grammar, GrammarBuilder, Segment, SymbolId};
use crate::machine;
use crate::resources::Budget;
use crate::typed::UTF8_MARK;
use crate::utf16::Utf16;

/// What a gram is made of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Alphabet {
    /// Bytes, all 256 of them.
    #[default]
    Bytes,
    /// Unicode characters of UTF-8 text. Each byte that is part of no valid character counts as a
    /// character of its own, and sorts after the valid ones.
    Chars,
    /// The bases of a FASTA file. Headers, from `>` to the end of the line, and line breaks are
    /// skipped, case is folded, and no gram spans a header or a byte other than A, C, G or T.
    Fasta,
}

/// A character becomes three bytes, of which only the first has this bit. Equal grams of such text
/// therefore start at the same place in a character.
pub(super) const CHAR_LEAD: u8 = 0x80;
const CHAR_BYTES: usize = 3;
/// An invalid byte is numbered from here, past the last code point.
const INVALID_BYTES: u32 = 0x11_0000;

/// Stands for all that a k-mer may not span.
pub(super) const BARRIER: u8 = b'N';
const IN_HEADER: State = 1;

pub(super) fn complement(base: u8) -> u8 {
    match base {
        b'A' => b'T',
        b'C' => b'G',
        b'G' => b'C',
        b'T' => b'A',
        _ => BARRIER,
    }
}

impl Alphabet {
    /// The bytes of one letter once it is translated.
    pub(super) fn width(self) -> usize {
        if self == Alphabet::Chars { CHAR_BYTES } else { 1 }
    }

    /// A translated gram as it stands in the text.
    pub(super) fn spell(self, gram: Vec<u8>) -> Vec<u8> {
        if self != Alphabet::Chars {
            return gram;
        }
        let mut text = Vec::with_capacity(gram.len());
        for code in gram.as_chunks::<CHAR_BYTES>().0 {
            let number =
                code.iter().fold(0, |number, &byte| number << 7 | u32::from(byte & !CHAR_LEAD));
            match char::from_u32(number) {
                Some(valid) => text.extend(valid.encode_utf8(&mut [0; 4]).as_bytes()),
                None => text.push(number as u8),
            }
        }
        text
    }

    /// Refuses what would give nonsense, judging by the first bytes.
    fn admit(self, opening: &[u8]) -> Result<()> {
        if let Some(name) = Utf16::detect(opening).map(Utf16::name) {
            Err(Error::invalid_input(format!(
                "the text is in UTF-16; convert it to UTF-8 first (iconv -f {name} -t UTF-8)"
            )))
        } else if self == Alphabet::Fasta
            && opening
                .strip_prefix(UTF8_MARK)
                .unwrap_or(opening)
                .trim_ascii_start()
                .starts_with(b"@")
        {
            Err(Error::invalid_input(
                "the text is FASTQ, not FASTA: its qualities would count as bases",
            ))
        } else {
            Ok(())
        }
    }

    #[inline(always)]
    fn translate(self, state: State, byte: u8, emit: &mut impl FnMut(u8)) -> State {
        if self == Alphabet::Chars {
            read_utf8(state, byte, emit)
        } else {
            read_fasta(state, byte, emit)
        }
    }
}

#[inline(always)]
fn read_fasta(state: State, byte: u8, emit: &mut impl FnMut(u8)) -> State {
    if matches!(byte, b'\n' | b'\r') {
        return REST;
    } else if state == REST {
        let base = byte.to_ascii_uppercase();
        emit(if matches!(base, b'A' | b'C' | b'G' | b'T') { base } else { BARRIER });
    }
    if byte == b'>' { IN_HEADER } else { state }
}

fn emit_char(number: u32, emit: &mut impl FnMut(u8)) {
    [(number >> 14) as u8 | CHAR_LEAD, (number >> 7) as u8 & 0x7F, number as u8 & 0x7F]
        .into_iter()
        .for_each(emit);
}

fn emit_as_invalid(unfinished: State, emit: &mut impl FnMut(u8)) {
    let bytes = unfinished.to_le_bytes().into_iter().take_while(|&byte| byte != 0);
    bytes.for_each(|byte| emit_char(INVALID_BYTES + u32::from(byte), emit));
}

/// The state is the bytes of an unfinished character, the first one lowest.
#[inline(always)]
fn read_utf8(state: State, byte: u8, emit: &mut impl FnMut(u8)) -> State {
    if state != REST {
        let held = state.ilog2() as usize / 8 + 1;
        let longer = state | State::from(byte) << (8 * held);
        match str::from_utf8(&longer.to_le_bytes()[..=held]) {
            Ok(finished) => {
                finished.chars().for_each(|valid| emit_char(valid.into(), emit));
                return REST;
            }
            Err(error) if error.error_len().is_none() => return longer,
            Err(_) => emit_as_invalid(state, emit),
        }
    }
    match byte {
        0..=0x7F => emit_char(byte.into(), emit),
        0xC2..=0xF4 => return byte.into(),
        _ => emit_as_invalid(byte.into(), emit),
    }
    REST
}

/// A whole text as [`Alphabet::Chars`] translates it.
pub(super) fn spell_chars(text: &[u8]) -> Vec<u8> {
    let mut translated = Vec::new();
    let mut emit = |byte| translated.push(byte);
    let unfinished = text.iter().fold(REST, |state, &byte| read_utf8(state, byte, &mut emit));
    emit_as_invalid(unfinished, &mut emit);
    translated
}

/// Translates the segments of one text, in order.
pub(super) struct Translator {
    alphabet: Alphabet,
    state: State,
    opening: Vec<u8>,
}

impl Translator {
    const OPENING_BYTES: usize = 1024;

    pub(super) fn new(alphabet: Alphabet) -> Self {
        Translator { alphabet, state: REST, opening: Vec::new() }
    }

    pub(super) fn pass(
        &mut self,
        segment: Segment<'_>,
        budget: Budget,
        visit: &mut impl FnMut(Segment<'_>, Budget) -> Result<()>,
    ) -> Result<()> {
        if self.alphabet == Alphabet::Bytes {
            return visit(segment, budget);
        }
        self.inspect(segment)?;
        match segment {
            Segment::Plain(text) => text.chunks(1 << 19).try_for_each(|bytes| {
                let mut translated = Vec::with_capacity(bytes.len() * self.alphabet.width());
                for &byte in bytes {
                    self.state =
                        self.alphabet.translate(self.state, byte, &mut |b| translated.push(b));
                }
                visit(Segment::Plain(&translated), budget)
            }),
            Segment::Grammar(grammar) => {
                let translated;
                (translated, self.state) =
                    GrammarMap::apply(self.alphabet, grammar, self.state, budget)?;
                visit(Segment::Grammar(&translated), budget.spend(translated.memory_bytes())?)
            }
        }
    }

    fn inspect(&mut self, segment: Segment<'_>) -> Result<()> {
        let wanted = Self::OPENING_BYTES - self.opening.len();
        let mut buffer = [0; Self::OPENING_BYTES];
        self.opening.extend(match segment {
            _ if wanted == 0 => return Ok(()),
            Segment::Plain(text) => &text[..wanted.min(text.len())],
            Segment::Grammar(grammar) => {
                let len = grammar.extract(0, &mut buffer[..wanted]);
                &buffer[..len]
            }
        });
        if self.opening.len() == Self::OPENING_BYTES {
            self.alphabet.admit(&self.opening)
        } else {
            Ok(())
        }
    }

    /// What the end of the text adds.
    pub(super) fn finish(self) -> Result<Vec<u8>> {
        self.alphabet.admit(&self.opening)?;
        let mut rest = Vec::new();
        if self.alphabet == Alphabet::Chars {
            emit_as_invalid(self.state, &mut |byte| rest.push(byte));
        }
        Ok(rest)
    }
}

fn too_large(cause: &str) -> Error {
    Error::invalid_input(format!(
        "the text is too large to count in this alphabet: its translation {cause}"
    ))
}

/// Builds a rule for what each rule translates to from each state.
struct GrammarMap {
    alphabet: Alphabet,
    built: GrammarBuilder,
    /// The unfinished bodies, outermost first.
    open: Vec<SymbolId>,
    /// What is remembered: by symbol for rules that are entered at rest, and in a memo for others.
    from_rest: Vec<Option<(State, Option<SymbolId>)>>,
    from_others: Memo<Option<SymbolId>>,
    budget: Budget,
}

impl GrammarMap {
    /// The translation of `grammar` from `state` on, and the state after it.
    fn apply(
        alphabet: Alphabet,
        grammar: &Grammar,
        state: State,
        budget: Budget,
    ) -> Result<(Grammar, State)> {
        let symbols = grammar.lengths().len();
        let mut map = GrammarMap {
            alphabet,
            built: GrammarBuilder::new(),
            open: Vec::new(),
            budget: budget.spend((symbols * size_of::<(State, Option<SymbolId>)>()) as u64)?,
            from_rest: machine::large_filled(None, symbols),
            from_others: Memo::new(),
        };
        let (_, exit) = grammar.walk(grammar.start_ids(), &mut map, state)?;
        drop((map.from_rest, map.from_others));
        Ok((map.built.finish_with(&map.open).map_err(too_large)?, exit))
    }
}

impl Automaton for GrammarMap {
    /// Where the body starts in `open`.
    type Partial = usize;
    /// `None` if the rule translates to nothing.
    type Whole = Option<SymbolId>;

    fn begin(&mut self) -> usize {
        self.open.len()
    }

    fn read(&mut self, _: &mut usize, state: State, byte: u8) -> State {
        self.alphabet.translate(state, byte, &mut |byte| self.open.push(byte.into()))
    }

    fn append(&mut self, _: &mut usize, whole: Option<SymbolId>) {
        self.open.extend(whole);
    }

    fn end(
        &mut self,
        start: usize,
        entered: (SymbolId, State),
        exit: State,
    ) -> Result<Option<SymbolId>> {
        let symbol = (start < self.open.len()).then(|| self.built.add(&self.open[start..]));
        let symbol = symbol.transpose().map_err(too_large)?;
        self.open.truncate(start);
        match entered {
            (rule, REST) => self.from_rest[rule as usize] = Some((exit, symbol)),
            _ => _ = self.from_others.insert(entered, (exit, symbol)),
        }
        let built = self.built.memory_bytes() + 8 * self.open.len() as u64;
        self.budget.spend(built + memory_to_grow(&self.from_others)).map(|_| symbol)
    }

    #[inline(always)]
    fn recall(&self, rule: SymbolId, state: State) -> Recalled<Option<SymbolId>> {
        let known = match state {
            REST => self.from_rest[rule as usize],
            _ => self.from_others.get(&(rule, state)).copied(),
        };
        known.map_or(Recalled::Unknown(state), |(exit, symbol)| Recalled::Known(exit, symbol))
    }

    #[inline(always)]
    fn prefetch(&self, symbol: SymbolId) {
        machine::prefetch(&self.from_rest, symbol as usize);
    }
}
