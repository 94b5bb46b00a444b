#![allow(dead_code, missing_docs, unused_imports)]
mod error; mod machine; mod grammar; mod qgram; mod repair;
pub fn tune(name: &str, default: usize) -> usize { std::env::var(name).ok().map_or(default, |v| v.parse().unwrap()) }
pub fn lab(text: &[u8]) -> (Vec<u32>, Vec<u32>) {
    let t = std::time::Instant::now();
    let mut f = repair::RepeatFinder::new();
    for b in text.chunks(1 << 20) { f.push(b); }
    if tune("V", 0) > 0 { eprintln!("front {:?}", t.elapsed()); }
    let r = repair::build(f.into_outline());
    (r.symbols().to_vec(), r.bounds().to_vec())
}
mod codec;
pub fn lab2(s: Vec<u32>, b: Vec<u32>) -> (usize, f64, f64) {
    let r = grammar::Rules::from_parts(s, b);
    let c = if tune("Z", 0) > 0 { codec::GrammarCoding::Zstd } else { codec::GrammarCoding::Modelled };
    let t = std::time::Instant::now();
    let p = codec::encode(&r, c).unwrap();
    let e = t.elapsed().as_secs_f64();
    let mut d = 1e9f64;
    for _ in 0..tune("REP", 2) {
    let t = std::time::Instant::now();
    let g = codec::decode(&p, c, codec::Shape::of(&r)).unwrap();
    d = d.min(t.elapsed().as_secs_f64());
    assert!(g.rules() == &r); }
    (p.len(), e, d)
}
