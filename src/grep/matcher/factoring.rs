//! Joins many patterns into one expression in which those that start alike share their start.
//!
//! A state of a lazy DFA is a set of places in the expression. In a flat list each pattern adds one to
//! every state, so a search takes the square of their number. The tree that is built here matches the
//! same lines, but loses the order of the patterns, which decides what a match covers.

use hashbrown::HashMap;
use regex_syntax::hir::{Class, Hir, HirKind};

/// Patterns share no more than so many bytes or classes, which bounds the depth of the tree.
const MOST_SHARED: usize = 16;

/// What matches wherever one of `patterns` does.
pub(crate) fn any_in_no_order(patterns: &[Hir]) -> Hir {
    factored(patterns.iter().map(reversed_steps).collect(), MOST_SHARED)
}

/// The things that `pattern` matches in a row, last first, with its first literals cut into bytes.
fn reversed_steps(pattern: &Hir) -> Vec<Hir> {
    let mut steps = Vec::new();
    let parts = if let HirKind::Concat(parts) = pattern.kind() {
        parts
    } else {
        std::slice::from_ref(pattern)
    };
    for part in parts {
        let HirKind::Literal(literal) = part.kind() else {
            steps.push(part.clone());
            continue;
        };
        let (cut, rest) =
            literal.0.split_at(literal.0.len().min(MOST_SHARED.saturating_sub(steps.len())));
        steps.extend(cut.iter().map(|&byte| Hir::literal([byte])));
        steps.extend((!rest.is_empty()).then(|| Hir::literal(rest)));
    }
    steps.reverse();
    steps
}

/// Numbers that are the same just for equal steps, if `step` is a kind that is worth sharing.
fn key_of(step: &Hir) -> Option<Vec<u32>> {
    let (kind, numbers): (u32, Vec<u32>) = match step.kind() {
        HirKind::Literal(literal) => (0, literal.0.iter().map(|&byte| byte.into()).collect()),
        HirKind::Class(Class::Unicode(class)) => (
            1,
            class.iter().flat_map(|range| [range.start(), range.end()].map(u32::from)).collect(),
        ),
        HirKind::Class(Class::Bytes(class)) => (
            2,
            class.iter().flat_map(|range| [range.start(), range.end()].map(u32::from)).collect(),
        ),
        HirKind::Look(look) => (3, vec![look.as_repr()]),
        _ => return None,
    };
    Some([vec![kind], numbers].concat())
}

fn factored(patterns: Vec<Vec<Hir>>, depth: usize) -> Hir {
    let may_share = depth > 0 && patterns.len() > 1;
    let (mut branches, mut groups) = (Vec::new(), Vec::<(Hir, Vec<Vec<Hir>>)>::new());
    let mut group_of_key = HashMap::new();
    for mut steps in patterns {
        match steps
            .last()
            .filter(|_| may_share)
            .and_then(key_of)
            .and_then(|key| Some((key, steps.pop()?)))
        {
            Some((key, first)) => {
                let group = *group_of_key.entry(key).or_insert(groups.len());
                groups.extend((group == groups.len()).then_some((first, Vec::new())));
                groups[group].1.push(steps);
            }
            None => branches.push(Hir::concat(steps.into_iter().rev().collect())),
        }
    }
    branches.extend(
        groups
            .into_iter()
            .map(|(first, rests)| Hir::concat(vec![first, factored(rests, depth - 1)])),
    );
    Hir::alternation(branches)
}
