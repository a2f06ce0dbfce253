//! Zipper types: the part of a node's type that speaks of its place.
//!
//! A zipper type is the outward literals of a clause. A child step adds `[parent::p]` and a
//! descendant step `[ancestor::p]`, whatever the depth. The holes are found only when a step leaves
//! the subtree, from the content of `p` or from the graph below it.
//!
//! A clause has a place if a chain of possible parents leads up to a node that needs none. Each link
//! is checked on its own, which errs upward only where a predicate on one ancestor constrains a
//! subtree two or more levels away.

use rustc_hash::{FxHashMap, FxHashSet};
use xqc_xdm::Axis;

use super::clause::{Atom, ClauseData, Direction, Literal};
use super::holes::{Division, Hole};
use super::{Clause, Item, Kinds, Type, Types, with_stack};

/// A type may mention its own context in its content. Searches nested deeper than this assume a place.
const MAX_NESTED_SEARCHES: usize = 6;
/// A union of more node types than this is not worth an exact zipper for each.
pub(super) const WIDE: usize = 32;

/// The nodes of one item type that have the same zipper type.
pub(super) struct Placed {
    /// Only the outward literals.
    pub place: ClauseData,
    pub tree: Item,
}

impl Types {
    /// The types of the roots of the trees that hold the nodes in `item`.
    pub fn root(&self, item: Item) -> Item {
        self.cache.root.get_or(&self.clock, item, || {
            let groups = self.by_place(self.restrict_kinds(item, Kinds::NODE));
            self.union_items(groups.into_iter().map(|Placed { place, tree }| {
                let above = place
                    .along(Direction::Parent, true)
                    .chain(place.along(Direction::Ancestor, true));
                let roots = above
                    .map(|above| self.root(above))
                    .reduce(|left, right| self.intersect_items(left, right));
                roots.unwrap_or_else(|| {
                    let orphans =
                        self.parentless(self.intersect_items(tree, self.item_from(place.clone())));
                    let may_have_parent = self.search_parents(&place, tree, &mut |_| true);
                    let unknown =
                        if may_have_parent { self.of_kinds(Kinds::PARENT) } else { Item::NONE };
                    self.live(self.union_items([orphans, self.parentless(unknown)]))
                })
            }))
        })
    }

    /// The type of copies of the values in `ty`: all that it says of their place is gone.
    pub fn copy(&self, ty: Type) -> Type {
        self.map_items(ty, |item| self.item(self.copy_item(item)))
    }

    pub(super) fn copy_item(&self, item: Item) -> Item {
        self.map_clauses(item, |clause| {
            let data = self.data_of(clause);
            let kept = |literal: Literal| match literal.atom {
                Atom::Along(direction, target) => {
                    !direction.is_outward() && !self.mentions_place(target)
                }
                Atom::Within(target) => !self.mentions_place(target),
                Atom::Variable(variable) => self.variable_data(variable).survives_copy,
                _ => true,
            };
            Some(if data.kinds.overlaps(Kinds::NODE) { self.weaken(clause, kept) } else { clause })
        })
    }

    /// A superset of `ty` in which a node keeps only its declaration and its root. A schema has
    /// finitely many such node types, so that a fixpoint over them ends.
    pub fn widen(&self, ty: Type) -> Type {
        let declared = |clause| {
            self.weaken(clause, |it| match it.atom {
                Atom::Along(Direction::Parent, any) => {
                    !it.positive && any == self.of_kinds(Kinds::PARENT)
                }
                Atom::Along(..) | Atom::Within(_) => false,
                _ => true,
            })
        };
        let widened = |&clause: &Clause| {
            let own = self.only(declared(clause));
            if !self.data_of(clause).needs_parent() {
                return own;
            }
            let roots = self.map_clauses(self.root(self.only(clause)), |root| Some(declared(root)));
            self.intersect_items(own, self.along(Axis::Ancestor, roots))
        };
        self.map_items(ty, |item| {
            let all = || self.union_items(self.clauses_of(item).iter().map(widened));
            self.item(self.cache.widened.get_or(&self.clock, item, all))
        })
    }

    /// `item` without its zipper types.
    pub(super) fn trees(&self, item: Item) -> Item {
        if !self.clauses_of(item).iter().any(|&clause| self.data_of(clause).has_zipper()) {
            return item;
        }
        let trees = || self.map_clauses(item, |clause| Some(self.tree_of(clause)));
        self.cache.trees.get_or(&self.clock, item, trees)
    }

    fn mentions_place(&self, item: Item) -> bool {
        let mut literals =
            self.clauses_of(item).iter().flat_map(|&it| self.data_of(it).literals.iter());
        literals.any(|literal| match literal.atom {
            Atom::Along(_, inner) | Atom::Within(inner) => {
                literal.is_outward() || with_stack(|| self.mentions_place(inner))
            }
            Atom::Variable(variable) => !self.variable_data(variable).survives_copy,
            _ => false,
        })
    }

    pub(super) fn by_place(&self, item: Item) -> Vec<Placed> {
        let mut groups: Vec<(ClauseData, Vec<Clause>)> = Vec::new();
        let mut numbers: FxHashMap<ClauseData, usize> = FxHashMap::default();
        for &clause in self.clauses_of(item) {
            let number = *numbers.entry(self.data_of(clause).place()).or_insert_with_key(|place| {
                groups.push((place.clone(), Vec::new()));
                groups.len() - 1
            });
            groups[number].1.push(self.tree_of(clause));
        }
        groups
            .into_iter()
            .map(|(place, trees)| Placed { place, tree: self.item_of(trees) })
            .collect()
    }

    /// `false` proves that no node of `clause`, whose subtree is taken to exist, has such a place.
    pub(super) fn has_place(&self, clause: Clause) -> bool {
        if !self.data_of(clause).needs_parent() {
            return true;
        }
        if let Some(known) = self.cache.placed.get(&self.clock, &clause) {
            return known;
        }
        let depth = self.nested_searches.get();
        if depth >= MAX_NESTED_SEARCHES {
            return true;
        }
        self.nested_searches.set(depth + 1);
        let mut visited = FxHashSet::default();
        let (found, lifetime) = self.clock.observe(|| self.climb(clause, &mut visited));
        self.nested_searches.set(depth);
        if !found {
            visited
                .into_iter()
                .for_each(|clause| self.cache.placed.insert(clause, false, lifetime));
        }
        found
    }

    fn climb(&self, clause: Clause, visited: &mut FxHashSet<Clause>) -> bool {
        let data = self.data_of(clause);
        if !data.needs_parent() {
            return true;
        }
        if let Some(known) = self.cache.placed.get(&self.clock, &clause) {
            return known;
        }
        if !visited.insert(clause) {
            return false;
        }
        let (found, lifetime) = self.clock.observe(|| {
            let tree = self.only(self.tree_of(clause));
            visited.len() > self.budget.get() / 16
                || with_stack(|| {
                    self.search_parents(data, tree, &mut |parent| self.climb(parent, visited))
                })
        });
        if found {
            self.cache.placed.insert(clause, true, lifetime);
        }
        found
    }

    /// The inhabited types of the parents of the nodes in `tree` that have this place.
    pub(super) fn parents(&self, place: &ClauseData, tree: Item) -> Vec<Clause> {
        self.few_parents(place, tree, usize::MAX).unwrap_or_default()
    }

    /// [`Types::parents`], unless they are more than `most`.
    pub(super) fn few_parents(
        &self,
        place: &ClauseData,
        tree: Item,
        most: usize,
    ) -> Option<Vec<Clause>> {
        let mut parents = Vec::new();
        let are_many = self.search_parents(place, tree, &mut |parent| {
            parents.extend((parents.len() > WIDE || self.has_place(parent)).then_some(parent));
            parents.len() > most
        });
        (!are_many).then_some(parents)
    }

    /// Offers each type that can hold a node of `tree` in this place, nearest the root first, until
    /// `accept` takes one. Whether the parent has a place itself is not asked.
    pub(super) fn search_parents(
        &self,
        place: &ClauseData,
        tree: Item,
        accept: &mut dyn FnMut(Clause) -> bool,
    ) -> bool {
        let is_declared = |item: &Item| {
            self.clauses_of(*item).iter().all(|&it| self.data_of(it).shapes(true).next().is_some())
        };
        let given = place
            .along(Direction::Parent, true)
            .reduce(|left, right| self.intersect_items(left, right));
        let origin = match given {
            Some(given) if is_declared(&given) => None,
            _ => place.along(Direction::Ancestor, true).filter(is_declared).max(),
        };
        let above = |positive| {
            let ancestors = place
                .along(Direction::Ancestor, positive)
                .filter(move |&it| !positive || Some(it) != origin);
            ancestors.map(|item| self.along(Axis::AncestorOrSelf, item))
        };
        let within: Vec<Item> = above(true).chain(origin.and(given)).collect();
        let outside: Vec<Item> =
            above(false).chain(place.along(Direction::Parent, false)).collect();
        let mut offer = |candidate: Clause, admits: bool| {
            if within.is_empty() && outside.is_empty() {
                return (admits || self.admits(candidate, place, tree)) && accept(candidate);
            }
            let item = within
                .iter()
                .fold(self.only(candidate), |item, &other| self.intersect_items(item, other));
            let item = outside.iter().fold(item, |item, &other| self.subtract_items(item, other));
            self.clauses_of(item)
                .iter()
                .any(|&parent| self.admits(parent, place, tree) && accept(parent))
        };
        let Some(origin) = origin else {
            let candidates = given.unwrap_or_else(|| self.of_kinds(Kinds::PARENT));
            return self.clauses_of(candidates).iter().any(|&candidate| offer(candidate, false));
        };
        let reach = self.reach(origin);
        let by_graph = !self.kinds(tree).overlaps(Kinds::ATTRIBUTE);
        let holders = || reach.parents_of(&self.overlapping(&reach.nodes, tree)).into();
        let marked =
            by_graph.then(|| self.cache.holders.get_or(&self.clock, (origin, tree), holders));
        let below = Atom::Along(Direction::Ancestor, origin).holds();
        let is_rooted = self.clauses_of(origin).iter().all(|&it| self.has_place(it));
        let mut candidates = reach
            .nodes
            .iter()
            .enumerate()
            .filter(|(number, _)| marked.as_ref().is_none_or(|it| it[*number]));
        candidates.any(|(number, &node)| {
            let candidate = match number < reach.origins {
                true => Some(node),
                false if is_rooted => self.placed(node, &[below]),
                false => self.with_literal(node, below),
            };
            candidate.is_some_and(|candidate| offer(candidate, by_graph && !place.has_siblings()))
        })
    }

    /// `tree` with a zipper type that is known to give it a place.
    pub(super) fn placed(&self, tree: Clause, place: &[Literal]) -> Option<Clause> {
        let data = self.data_of(tree);
        let clause = self.clause(data.and(place))?;
        if !data.has_zipper() {
            // Erring upward, this holds whatever a growing shape becomes.
            self.cache.placed.insert(clause, true, None);
        }
        Some(clause)
    }

    /// For each of the inhabited `nodes`, whether it may share a value with `item`.
    pub(super) fn overlapping(&self, nodes: &[Clause], item: Item) -> Vec<bool> {
        let mut marks = Vec::with_capacity(nodes.len());
        self.for_each_overlap(nodes, self.clauses_of(item), |node, others| {
            let meets = |&other: &Clause| {
                self.intersect_clauses(node, other)
                    .is_some_and(|both| both == node || !self.is_empty_item(self.only(both)))
            };
            marks.push(others.contains(&node) || others.iter().any(meets));
        });
        marks
    }

    /// Whether `parent` can hold a node of `tree` with the siblings that `place` asks for.
    fn admits(&self, parent: Clause, place: &ClauseData, tree: Item) -> bool {
        let parent = self.tree_of(parent);
        let meets = |items: Item| {
            let shared = |clause: &Clause| self.clauses_of(items).binary_search(clause).is_ok();
            self.clauses_of(tree).iter().any(shared)
                || !self.is_empty_item(self.intersect_items(items, tree))
        };
        let wants_siblings = place
            .atoms(true)
            .any(|atom| matches!(atom, Atom::Along(direction, _) if direction.is_sideways()));
        let as_attribute = self.kinds(tree).overlaps(Kinds::ATTRIBUTE) && !wants_siblings;
        (as_attribute && meets(self.alphabet(self.attributes(parent))))
            || (meets(self.child_items(parent))
                && (!place.has_siblings() || !self.holes_in(parent, place, tree).is_empty()))
    }

    pub(super) fn holes_in(&self, parent: Clause, place: &ClauseData, tree: Item) -> Vec<Hole> {
        self.holes(self.children(parent), tree, place, Division::Any)
    }
}
