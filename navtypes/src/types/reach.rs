//! The graph of the types that occur below a given type. It is no larger than the schema.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Clause, Item, Kinds, Types};

/// The types of the proper descendants of an origin, nearest first.
pub(super) struct Reach {
    /// The origin's own clauses, then the descendants, which have no zipper type.
    pub nodes: Vec<Clause>,
    /// How many nodes are the origin's.
    pub origins: usize,
    /// For each node, the number of its set of children. Many elements share one.
    set_of: Vec<usize>,
    /// Each set, as numbers of nodes.
    sets: Vec<Vec<u32>>,
}

impl Types {
    pub(super) fn reach(&self, origin: Item) -> Arc<Reach> {
        self.cache.reach.get_or(&self.clock, origin, || {
            let nodes = self.clauses_of(origin).to_vec();
            let mut reach =
                Reach { origins: nodes.len(), nodes, set_of: Vec::new(), sets: Vec::new() };
            let mut numbers: FxHashMap<Clause, u32> = FxHashMap::default();
            let mut sets: FxHashMap<Item, usize> = FxHashMap::default();
            while let Some(&node) = reach.nodes.get(reach.set_of.len()) {
                let has_children = self.data_of(node).kinds.overlaps(Kinds::PARENT);
                let children =
                    if has_children { self.child_items(self.tree_of(node)) } else { Item::NONE };
                let set = *sets.entry(children).or_insert_with(|| {
                    let members = self.clauses_of(self.trees(children)).iter().map(|&child| {
                        *numbers.entry(child).or_insert_with(|| {
                            reach.nodes.push(child);
                            reach.nodes.len() as u32 - 1
                        })
                    });
                    reach.sets.push(members.collect());
                    reach.sets.len() - 1
                });
                reach.set_of.push(set);
            }
            Arc::new(reach)
        })
    }
}

impl Reach {
    pub fn descendants(&self) -> &[Clause] {
        &self.nodes[self.origins..]
    }

    /// For each node, whether it can have a child among the `marked` ones.
    pub fn parents_of(&self, marked: &[bool]) -> Vec<bool> {
        let sets: Vec<bool> =
            self.sets.iter().map(|set| set.iter().any(|&it| marked[it as usize])).collect();
        self.set_of.iter().map(|&set| sets[set]).collect()
    }

    /// For each node, whether it can have a descendant among the `marked` ones.
    pub fn ancestors_of(&self, marked: &[bool]) -> Vec<bool> {
        let mut above = self.parents_of(marked);
        loop {
            let either: Vec<bool> =
                marked.iter().zip(&above).map(|(own, above)| own | above).collect();
            let next = self.parents_of(&either);
            if next == above {
                return above;
            }
            above = next;
        }
    }
}
