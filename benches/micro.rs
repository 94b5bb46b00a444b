//! The builder, the codec and the counter, each on its own. `cargo bench` runs them.

#[path = "../tests/common/texts.rs"]
#[allow(dead_code)]
mod texts;

use std::hint::black_box;
use std::io::Cursor;

use criterion::{Criterion, Throughput};
use slpz::{Archive, Grammar, Options, Patterns, Query, Reader, Writer};

fn archive_of(grammar: &Grammar, level: u32) -> slpz::Result<Vec<u8>> {
    let mut writer = Writer::with_options(Vec::new(), &Options::new().level(level))?;
    writer.write_grammar(grammar)?;
    writer.finish()
}

fn measure(criterion: &mut Criterion, kind: &str, text: &[u8]) -> slpz::Result<()> {
    let grammar = Grammar::from_text(text)?;
    let mut group = criterion.benchmark_group(kind);
    group.sample_size(10).throughput(Throughput::Bytes(text.len() as u64));
    group.bench_function("build", |bencher| bencher.iter(|| Grammar::from_text(black_box(text))));

    group.throughput(Throughput::Elements(grammar.size() as u64));
    for (coding, level) in [("zstd", 1), ("modelled", 5)] {
        let archive = archive_of(&grammar, level)?;
        group.bench_function(format!("encode {coding}"), |bencher| {
            bencher.iter(|| archive_of(&grammar, level))
        });
        group.bench_function(format!("decode {coding}"), |bencher| {
            bencher.iter(|| Reader::new(&archive[..])?.verify())
        });
    }
    for q in [3, 8, 32] {
        group.bench_function(format!("stats q={q}"), |bencher| {
            bencher.iter(|| grammar.stats(&Query::new(q).top(20)))
        });
    }
    group
        .bench_function("count", |bencher| bencher.iter(|| grammar.count(&Patterns::new(["ate"]))));

    let mut archive = Archive::open(Cursor::new(archive_of(&grammar, 5)?))?;
    let (mut rng, mut range) = (fastrand::Rng::with_seed(1), [0; 100]);
    group.throughput(Throughput::Elements(1));
    group.bench_function("extract 100 bytes", |bencher| {
        bencher.iter(|| archive.extract(rng.u64(..text.len() as u64), &mut range))
    });
    group.finish();
    Ok(())
}

fn main() -> slpz::Result<()> {
    let mut criterion = Criterion::default().configure_from_args();
    measure(&mut criterion, "prose", &texts::prose(1, 4_000_000))?;
    measure(&mut criterion, "log", &texts::log(1, 50_000))?;
    measure(&mut criterion, "revisions", &texts::revisions(1, 500_000, 40))?;
    criterion.final_summary();
    Ok(())
}
