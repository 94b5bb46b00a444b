//! Cuts a text into given words, by taking the longest that fits each time.

use crate::grammar::SymbolId;

/// The parent of an entry that is vacant, or that stands for a single byte.
const NO_PARENT: u32 = u32::MAX;

/// A node of a [`Trie`], which stands for the start of some word.
#[derive(Clone, Copy)]
struct Node {
    /// The index of the node's parent, or [`NO_PARENT`].
    parent: u32,
    /// The child for a byte has the index `children + byte`, if it exists.
    children: u32,
    /// The symbol of the longest word that the node's string starts with, and that word's length.
    symbol: SymbolId,
    len: u32,
}

/// Finds the longest word at a place. It is a double array, so each byte takes one look-up. The first 256 nodes are those
/// of single bytes.
pub(super) struct Trie(Vec<Node>);

impl Trie {
    /// The trie of `words`, each with its symbol. They must include every single byte.
    pub(super) fn of(mut words: Vec<(Vec<u8>, SymbolId)>) -> Trie {
        const VACANT: Node = Node { parent: NO_PARENT, children: 0, symbol: 0, len: 0 };
        /// The search for room among the children of other nodes goes back this many nodes.
        const FARTHEST_BACK: usize = 512;
        words.sort_unstable();
        let (mut nodes, mut end) = (vec![VACANT; 3 * 256], 256usize);
        // Each entry is a node, its depth, and the words that start with its string.
        let firsts = words.chunk_by(|a, b| a.0[0] == b.0[0]);
        let mut pending =
            Vec::from_iter(firsts.map(|words| (usize::from(words[0].0[0]), 1, words)));
        while let Some((index, depth, words)) = pending.pop() {
            let (ended, longer) =
                words.split_at(words.partition_point(|word| word.0.len() == depth));
            if let Some(&(_, symbol)) = ended.first() {
                (nodes[index].symbol, nodes[index].len) = (symbol, depth as u32);
            }
            let children = Vec::from_iter(
                longer
                    .chunk_by(|a, b| a.0[depth] == b.0[depth])
                    .map(|words| (usize::from(words[0].0[depth]), words)),
            );
            let Some(&(lowest, _)) = children.first() else { continue };
            let has_room = |first: &usize| {
                children.iter().all(|(byte, _)| nodes[first + byte - lowest].parent == NO_PARENT)
            };
            let first =
                (end.saturating_sub(FARTHEST_BACK).max(256)..end).find(has_room).unwrap_or(end);
            nodes[index].children = (first - lowest) as u32;
            for (byte, words) in children {
                nodes[first + byte - lowest] =
                    Node { parent: index as u32, children: 0, ..nodes[index] };
                pending.push((first + byte - lowest, depth + 1, words));
                end = end.max(first + byte - lowest + 1);
            }
            nodes.resize(nodes.len().max(end + 256), VACANT);
        }
        Trie(nodes)
    }

    /// Appends to `out` the symbols of the words that `text` falls into, if the longest is taken each time.
    #[inline(always)]
    pub(super) fn cut(&self, mut text: &[u8], out: &mut Vec<SymbolId>) {
        let nodes = &self.0[..];
        while let Some((&first, rest)) = text.split_first() {
            let (mut index, mut node) = (u32::from(first), &nodes[usize::from(first)]);
            for &byte in rest {
                let child = node.children + u32::from(byte);
                if nodes[child as usize].parent != index {
                    break;
                }
                (index, node) = (child, &nodes[child as usize]);
            }
            out.push(node.symbol);
            text = &text[node.len as usize..];
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn the_longest_word_is_taken_each_time() {
        let rng = &mut fastrand::Rng::with_seed(1);
        for letters in [&[0, 255][..], b"abcde", &Vec::from_iter(0..=u8::MAX)].repeat(20) {
            let (count, mut string) = (rng.usize(..2000), |longest| {
                Vec::from_iter(
                    (0..rng.usize(1..longest)).map(|_| letters[rng.usize(..letters.len())]),
                )
            });
            let all = (0..=u8::MAX).map(|byte| vec![byte]).chain((0..count).map(|_| string(12)));
            let words = BTreeMap::from_iter(all.zip(0..));
            let (text, mut expected, mut cut) = (string(3000), Vec::new(), Vec::new());
            let mut rest = &text[..];
            while let Some(len) =
                (1..=rest.len().min(12)).rfind(|&len| words.contains_key(&rest[..len]))
            {
                expected.push(words[rest.split_off(..len).unwrap()]);
            }
            Trie::of(Vec::from_iter(words)).cut(&text, &mut cut);
            assert_eq!(cut, expected);
        }
    }
}
