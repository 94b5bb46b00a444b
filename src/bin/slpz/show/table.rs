//! Statistics for people: an aligned table with bars, and a footer that says what it leaves out.

use std::io::{self, Write};

use slpz::{Row, Stats};

use super::columns::{Align, Columns, LINE_CELLS, bar};
use super::grams;
use super::histogram;
use crate::args;
use crate::spelling::escape;
use crate::spelling::numbers::{grouped, percent};

const BAR_CELLS: usize = 24;
/// The terminal cells allowed for each word of a gram: enough for a long word and its space.
const WORD_CELLS: usize = 11;
/// The terminal cells taken by the column of percentages and the gaps between columns, with some slack for
/// escapes and wide characters.
const OTHER_CELLS: usize = 16;

/// Writes `stats` for people to read. `fasta_unasked` means that the text looks like FASTA but was not
/// counted as sequences, which earns a hint about `--fasta`.
pub fn write(
    out: &mut dyn Write,
    stats: Stats,
    args: &args::Stats,
    fasta_unasked: bool,
) -> io::Result<()> {
    writeln!(out, "{}\n", args.letters.title(args.q))?;
    if args.summary {
        writeln!(out, "total     {}", grouped(stats.total()))?;
        writeln!(out, "distinct  {}", grouped(stats.distinct()))?;
        writeln!(out, "entropy   {:.4} bits per gram", stats.entropy())?;
    } else if stats.distinct() == 0 {
        writeln!(out, "There are no grams of that length.")?;
    } else if args.histogram {
        histogram::write(out, &stats)?;
    } else {
        write_grams(out, stats, args)?;
    }
    if args.letters.are_of_sequences() && !args.letters.overlapping && args.q > 1 {
        writeln!(out, "Other k-mer counters count every occurrence, as --overlapping does.")?;
    } else if fasta_unasked {
        writeln!(out, "This is FASTA: --fasta counts k-mers, without headers and line breaks.")?;
    }
    Ok(())
}

fn write_grams(out: &mut dyn Write, stats: Stats, args: &args::Stats) -> io::Result<()> {
    let mut table = Columns::new([
        ("gram", Align::Left),
        ("count", Align::Right),
        ("share", Align::Right),
        ("", Align::Left),
    ]);
    let (total, distinct, largest) =
        (stats.total(), stats.distinct(), stats.histogram().last().map_or(1, |bin| bin.0));
    let wanted: u64 =
        stats.histogram().filter(|bin| bin.0 >= args.min_count.unwrap_or(1)).map(|bin| bin.1).sum();
    // Long grams leave less of the line for the bars.
    let gram_cells =
        if args.letters.words.is_some() { WORD_CELLS * args.q } else { args.q + args.q / 4 };
    let cells = (LINE_CELLS - OTHER_CELLS)
        .saturating_sub(gram_cells + grouped(largest).len())
        .min(BAR_CELLS);
    let (mut shown, mut has_cut_characters) = (0, false);
    for row in grams::rows(stats) {
        let Row { gram, count, .. } = row?;
        has_cut_characters |= !args.letters.are_unicode() && is_cut_utf8(&gram);
        let gram = escape::gram_in_table(&gram, args.letters.words.is_some());
        table.stream(
            out,
            [gram, grouped(count), percent(count, total), bar(count, largest, cells)],
        )?;
        shown += 1;
    }
    table.write(out)?;
    let [in_table, distinct, total] = [shown, distinct, total].map(grouped);
    writeln!(out, "\n{in_table} of {distinct} distinct grams; {total} in total.")?;
    if shown < wanted {
        writeln!(out, "See more with --top N, or all with --format tsv.")?;
    }
    if has_cut_characters {
        writeln!(out, "Some grams cut a character in two; for UTF-8 text, use --chars.")?;
    }
    Ok(())
}

/// Whether `gram` could come from UTF-8 text, but only by starting or ending inside a character.
fn is_cut_utf8(gram: &[u8]) -> bool {
    let continuations = gram.iter().take(3).take_while(|&&byte| byte & 0xC0 == 0x80).count();
    str::from_utf8(&gram[continuations..])
        .map_or_else(|error| error.error_len().is_none(), |_| continuations > 0)
}
