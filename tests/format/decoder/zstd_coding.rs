//! The zstd coding: arities, then codes in byte planes.

use super::cursor::Cursor;
use super::grammar::{FIRST_RULE, Grammar, Symbol};
use super::{BLOCK, Result, block_sizes, log, must, must_exist, unpack};

pub fn decode(input: &mut Cursor, rules: u64, symbols: u64) -> Result<Grammar> {
    let arities = arities(input, rules)?;
    let codes = codes(input, rules, symbols)?;

    let (mut grammar, mut stack, mut codes) = (Grammar::default(), Vec::new(), &codes[..]);
    for (rule, arity) in arities.into_iter().enumerate() {
        let body = must_exist(codes.split_off(..arity), "the bodies fit in the symbols")?;
        grammar.bodies.push(symbols_of(body, &mut stack)?);
        stack.push(FIRST_RULE + rule);
    }
    grammar.start = symbols_of(codes, &mut stack)?;
    Ok(grammar)
}

fn arities(input: &mut Cursor, rules: u64) -> Result<Vec<usize>> {
    let len = input.number()?;
    must(len <= 5 * rules, "A <= 5 * rules")?;
    let unpacked = unpack(input.string()?, len)?;
    let (mut numbers, mut arities) = (Cursor::over_part(&unpacked), Vec::new());
    for _ in 0..rules {
        arities.push(usize::try_from(numbers.number()?).unwrap_or(usize::MAX).saturating_add(2));
    }
    must(numbers.is_empty(), "there is one arity for each rule")?;
    Ok(arities)
}

fn codes(input: &mut Cursor, rules: u64, symbols: u64) -> Result<Vec<usize>> {
    let mut codes = Vec::new();
    for size in block_sizes(symbols, BLOCK) {
        let mut block = vec![0; size as usize];
        for plane in 0..log(256 + rules) / 8 + 1 {
            for (code, byte) in block.iter_mut().zip(unpack(input.string()?, size)?) {
                *code |= usize::from(byte) << (8 * plane);
            }
        }
        codes.extend(block);
    }
    Ok(codes)
}

fn symbols_of(codes: &[usize], stack: &mut Vec<Symbol>) -> Result<Vec<Symbol>> {
    let mut symbols = Vec::new();
    for &code in codes.iter().rev() {
        symbols.push(match code {
            0 => must_exist(stack.pop(), "code 0 finds a symbol on the stack")?,
            _ => code - 1,
        });
    }
    symbols.reverse();
    Ok(symbols)
}
