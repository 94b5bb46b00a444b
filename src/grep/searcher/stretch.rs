//! Defines the result of searching a *stretch*: a range of text that is searched without knowing what lies
//! around it, so that threads can work independently. This module also computes that result for plain text.

use std::ops::Range;

use super::effects::OpenLine;
use super::judge::{Hit, Judge, Totals};
use super::line::LinePiece;
use crate::error::Result;
use crate::grammar::SymbolId;

const LONGEST_MARGIN: usize = 4 << 10;

/// The result of searching one range of text on its own. Its first and last lines may be cut off, so they are
/// judged only when the results of neighbouring ranges (stretches) are joined.
pub(super) struct Stretch {
    /// The searched range's symbols up to and including the one with its first line feed, or all of them if
    /// it has no line feed. They finish the line that the previous range left open. `None` if the range was
    /// not searched with the pattern's automaton.
    pub head: Option<Vec<SymbolId>>,
    /// The whole lines inside the searched range. `None` if the range has no line feed.
    pub inside: Option<InnerLines>,
}

pub(super) struct InnerLines {
    /// The bytes of the searched text from its first line feed to just after its last.
    pub lines: Range<u64>,
    pub totals: Totals,
    pub hits: Vec<Hit>,
    /// The whole text of the searched range if it was expanded and has selected lines to list, and otherwise
    /// empty. Keeping it saves reading the selected lines again.
    pub text: Vec<u8>,
    /// The unfinished line after the searched range's last line feed. `None` if the pattern's automaton has
    /// not read it.
    pub last_line: Option<OpenLine>,
    /// The text before the first line feed and that after the last, if the range was expanded and they are short.
    /// With them, a line across two ranges need not be read again.
    pub margins: [Option<Vec<u8>>; 2],
}

impl Stretch {
    /// Searches the plain text in `buffer` on its own, leaving out its first and last lines, which may be cut
    /// off. If `lists` is set, the place of each selected line is noted as a hit, and a result with hits
    /// takes the text out of `buffer`.
    pub(super) fn of_text(buffer: &mut Vec<u8>, judge: Judge<'_>, lists: bool) -> Result<Stretch> {
        let text = &buffer[..];
        let Some((first, last)) = memchr::memchr(b'\n', text).zip(memchr::memrchr(b'\n', text))
        else {
            return Ok(Stretch { head: None, inside: None });
        };
        let (mut hits, mut weight, mut piece) = (Vec::new(), 0, LinePiece::default());
        // `from` is the offset of the next line to search. `line_feeds` is the number of line feeds before
        // the offset `counted`.
        let (mut from, mut counted, mut line_feeds) = (first + 1, 0, 0);
        let mut select = |start: usize, more: u64| {
            weight += more;
            if lists {
                line_feeds +=
                    count_line_feeds(&text[std::mem::replace(&mut counted, start)..start]);
                hits.push(Hit { offset: start as u64, line_feeds, is_selected: true, rule: None });
            }
        };
        while from <= last {
            let found = judge.matcher.next_line(&text[..last], from)?;
            if judge.inverts {
                let others = &text[from - 1..found.as_ref().map_or(last, |line| line.start - 1)];
                memchr::memchr_iter(b'\n', others).for_each(|before| select(from + before, 1));
            }
            let Some(line) = found else { break };
            if judge.counts_matches {
                let read = &mut |offset: u64, out: &mut [u8]| {
                    out.copy_from_slice(&text[line.start + offset as usize..][..out.len()]);
                    Ok(())
                };
                select(line.start, judge.weigh_new(read, line.len() as u64, &mut piece)?);
            } else if !judge.inverts {
                select(line.start, 1);
            }
            from = line.end + 1;
        }
        let totals = Totals { line_feeds: line_feeds + count_line_feeds(&text[counted..]), weight };
        let margins = [&text[..first], &text[last + 1..]]
            .map(|margin| (margin.len() <= LONGEST_MARGIN).then(|| margin.to_vec()));
        let text = if hits.is_empty() { Vec::new() } else { std::mem::take(buffer) };
        let lines = first as u64..last as u64 + 1;
        let inside = InnerLines { text, lines, totals, hits, last_line: None, margins };
        Ok(Stretch { head: None, inside: Some(inside) })
    }
}

fn count_line_feeds(text: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', text).count() as u64
}
