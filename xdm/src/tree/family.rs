//! For a tree that is queried again and again: the nodes of one name as columns, so that a step is a
//! merge of short sorted lists and leaves the tree itself alone. And hints for the nodes it must read.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use rustc_hash::FxBuildHasher;

use super::{NodeId, OWN_TEXT, Tag, Tree};

/// A smaller tree stays in the cache, and gets neither families nor hints.
const MIN_NODES: u32 = 4096;
/// How many nodes ahead of a reader the hints are.
const LEAD: usize = 6;

/// Elements with more nodes in them than this are not indexed by value.
const MAX_VALUE_NODES: u32 = 8;

/// The nodes with one tag. The first three columns are in document order.
pub struct Family {
    pub ids: Box<[NodeId]>,
    pub ends: Box<[NodeId]>,
    /// `NodeId::MAX` for the root.
    pub parents: Box<[NodeId]>,
    /// Parents and ids, sorted by both, where that is another order.
    regrouped: Option<[Box<[NodeId]>; 2]>,
    /// `None` if the nodes are too large.
    values: OnceLock<Option<ValueIndex>>,
}

/// The hash of each string value, with its node, sorted.
type ValueIndex = Box<[(u32, NodeId)]>;

pub(super) struct Entry {
    tag: Tag,
    was_asked: AtomicBool,
    family: OnceLock<Arc<Family>>,
}

impl Family {
    fn new(tree: &Tree, tag: Tag) -> Family {
        let ids: Box<[NodeId]> = tree.nodes_with_tag(tag).into();
        let links = || ids.iter().map(|&id| (id, tree.links[id as usize]));
        let parents: Box<[NodeId]> = links()
            .map(|(id, links)| if id == Tree::ROOT { NodeId::MAX } else { id - links.up })
            .collect();
        let ends = links()
            .map(|(id, links)| id + if tag.is_container() { links.size } else { 1 })
            .collect();
        let regrouped = (!parents.is_sorted()).then(|| {
            let mut pairs: Vec<_> = parents.iter().copied().zip(ids.iter().copied()).collect();
            pairs.sort();
            let (parents, ids): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
            [parents.into(), ids.into()]
        });
        Family { ids, ends, parents, regrouped, values: OnceLock::new() }
    }

    /// The nodes with this string value, in document order, if the family can be indexed by value.
    pub fn with_value<'a>(
        &'a self,
        tree: &'a Tree,
        text: &'a str,
    ) -> Option<impl Iterator<Item = NodeId> + 'a> {
        let hash = |text: &str| FxBuildHasher.hash_one(text) as u32;
        let index = || {
            let are_small =
                self.ids.iter().zip(&self.ends).all(|(id, end)| end - id <= MAX_VALUE_NODES);
            let entry = |(index, &id)| {
                tree.read_ahead(&self.ids, index);
                (hash(&tree.string_value(id)), id)
            };
            let mut values: Box<[_]> =
                are_small.then(|| self.ids.iter().enumerate().map(entry).collect())?;
            values.sort_unstable();
            Some(values)
        };
        let (values, wanted) = (self.values.get_or_init(index).as_deref()?, hash(text));
        let alike = values[values.partition_point(|entry| entry.0 < wanted)..]
            .iter()
            .take_while(move |entry| entry.0 == wanted);
        Some(alike.map(|entry| entry.1).filter(move |&id| tree.string_value(id) == text))
    }

    /// Ascending parents, and beside them their children.
    #[inline]
    pub fn by_parent(&self) -> (&[NodeId], &[NodeId]) {
        match &self.regrouped {
            Some([parents, ids]) => (parents, ids),
            None => (&self.parents, &self.ids),
        }
    }
}

/// The first index of a sorted list whose entry is at least `id`. It is quickest just after `from`.
#[inline(always)]
pub fn seek(list: &[NodeId], from: usize, id: NodeId) -> usize {
    if from > 0 && list[from - 1] >= id {
        return list[..from].partition_point(|&entry| entry < id);
    }
    if let Some(near) = list.get(from..from + 8) {
        let passed: usize = near.iter().map(|&entry| usize::from(entry < id)).sum();
        if passed < 8 {
            return from + passed;
        }
    }
    gallop(list, from, id)
}

fn gallop(list: &[NodeId], mut from: usize, id: NodeId) -> usize {
    let mut stride = 16;
    while list.get(from + stride).is_some_and(|&entry| entry < id) {
        (from, stride) = (from + stride, stride * 2);
    }
    from + list[from..list.len().min(from + stride)].partition_point(|&entry| entry < id)
}

impl Tree {
    /// Whether the tree is too large to stay in the cache.
    #[inline]
    pub fn is_large(&self) -> bool {
        self.node_count() >= MIN_NODES
    }

    /// The family of a tag, from the second time it is asked for: one use does not repay a scan.
    pub fn family(&self, tag: Tag) -> Option<&Arc<Family>> {
        let entries = &self.indexes.get_or_init(Box::default).families;
        let entry =
            entries.iter().map(|(_, entry)| entry).find(|entry| entry.tag == tag).unwrap_or_else(
                || {
                    &entries[entries.push(Entry {
                        tag,
                        was_asked: AtomicBool::new(false),
                        family: OnceLock::new(),
                    })]
                },
            );
        let is_wanted =
            entry.family.get().is_some() || entry.was_asked.swap(true, Ordering::Relaxed);
        is_wanted.then(|| entry.family.get_or_init(|| Arc::new(Family::new(self, tag))))
    }

    /// Says that `ids[index]` is being read, with its text, and that those after it will be.
    #[inline(always)]
    pub fn read_ahead(&self, ids: &[NodeId], index: usize) {
        if let Some(&later) = ids.get(index + 2 * LEAD) {
            self.expect_node(later);
            self.expect_text(ids[index + LEAD]);
        }
    }

    /// Says that a node, and the few after it, will soon be read.
    #[inline(always)]
    pub fn expect_node(&self, id: NodeId) {
        prefetch(self.tags.as_ptr().wrapping_add(id as usize));
        prefetch(self.links.as_ptr().wrapping_add(id as usize));
        prefetch(self.links.as_ptr().wrapping_add(id as usize + 3));
    }

    /// Says that the first text in a node will soon be read. It reads the node.
    #[inline(always)]
    pub fn expect_text(&self, id: NodeId) {
        let leaf = id as usize + usize::from(self.tag(id).is_container());
        if let (Some(links), Some(source)) = (self.links.get(leaf), &self.source)
            && links.size & OWN_TEXT == 0
        {
            prefetch(source.as_ptr().wrapping_add(links.data as usize));
            prefetch(source.as_ptr().wrapping_add(links.data as usize + 31));
        }
    }
}

#[inline(always)]
fn prefetch<T>(_address: *const T) {
    // SAFETY: a prefetch reads nothing and cannot fault, whatever the address.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn seeking_agrees_with_a_binary_search_from_any_place() {
        let list: Vec<NodeId> = (0..100).map(|n| n / 3 * 2).collect();
        for (from, id) in (0..=list.len()).flat_map(|from| (0..70).map(move |id| (from, id))) {
            assert_eq!(seek(&list, from, id), list.partition_point(|&entry| entry < id));
        }
    }
}
