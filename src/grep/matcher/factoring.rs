//! Joins many patterns into one expression with their common prefixes factored out, so that a search for a
//! long list of patterns stays quick.
//!
//! A state of a lazy DFA is a set of positions in the expression. In a flat alternation, each pattern adds a
//! position to every state, so a search takes time quadratic in the number of patterns. The tree that is
//! built here matches the same lines. But it loses the order of the patterns, which decides which bytes a
//! match covers.

use hashbrown::HashMap;
use regex_syntax::hir::{Class, Hir, HirKind};

/// The longest prefix that is factored out, in elements (bytes, classes or assertions). This bounds the depth
/// of the tree.
const MOST_SHARED: usize = 16;

/// An expression that matches wherever any of `patterns` does, without preferring an earlier pattern to a
/// later one.
pub(crate) fn any_in_no_order(patterns: &[Hir]) -> Hir {
    factored(patterns.iter().map(reversed_elements).collect(), MOST_SHARED)
}

/// The elements that `pattern` concatenates, in reverse order so that the first can be popped. Literals are
/// cut into single bytes as far as the first [`MOST_SHARED`] elements go.
fn reversed_elements(pattern: &Hir) -> Vec<Hir> {
    let mut elements = Vec::new();
    let parts = match pattern.kind() {
        HirKind::Concat(parts) => parts,
        _ => std::slice::from_ref(pattern),
    };
    for part in parts {
        let HirKind::Literal(literal) = part.kind() else {
            elements.push(part.clone());
            continue;
        };
        let (cut, rest) =
            literal.0.split_at(literal.0.len().min(MOST_SHARED.saturating_sub(elements.len())));
        elements.extend(cut.iter().map(|&byte| Hir::literal([byte])));
        elements.extend((!rest.is_empty()).then(|| Hir::literal(rest)));
    }
    elements.reverse();
    elements
}

/// A hash key for `element`: two keys are equal only if their elements are. `None` unless the element is a
/// literal, a class or an assertion, as only those are worth sharing.
fn key_of(element: &Hir) -> Option<(u8, Vec<u32>)> {
    Some(match element.kind() {
        HirKind::Literal(literal) => (0, literal.0.iter().map(|&byte| byte.into()).collect()),
        HirKind::Class(Class::Unicode(class)) => {
            (1, class.iter().flat_map(|run| [run.start(), run.end()].map(u32::from)).collect())
        }
        HirKind::Class(Class::Bytes(class)) => {
            (2, class.iter().flat_map(|run| [run.start(), run.end()].map(u32::from)).collect())
        }
        HirKind::Look(look) => (3, vec![look.as_repr()]),
        _ => return None,
    })
}

/// The alternation of `patterns`, with up to `depth` common leading elements factored out. Each pattern is
/// given as its elements in reverse order.
fn factored(patterns: Vec<Vec<Hir>>, depth: usize) -> Hir {
    let may_share = depth > 0 && patterns.len() > 1;
    let (mut branches, mut groups) = (Vec::new(), Vec::<(Hir, Vec<Vec<Hir>>)>::new());
    let mut group_of_key = HashMap::new();
    for mut elements in patterns {
        if may_share
            && let Some(key) = elements.last().and_then(key_of)
            && let Some(first) = elements.pop()
        {
            let group = *group_of_key.entry(key).or_insert(groups.len());
            groups.extend((group == groups.len()).then_some((first, Vec::new())));
            groups[group].1.push(elements);
        } else {
            branches.push(Hir::concat(elements.into_iter().rev().collect()));
        }
    }
    for (first, rests) in groups {
        branches.push(Hir::concat(vec![first, factored(rests, depth - 1)]));
    }
    Hir::alternation(branches)
}
