//! The type of a step along each of the twelve axes.
//!
//! `child`, `attribute`, `self`, `parent` and the sibling axes keep the exact expression. So do
//! `descendant` and `ancestor` where the part of the schema that they cross is small and not
//! recursive; elsewhere they keep the items and the bounds. `following` and `preceding` are composed
//! from the others.

use rustc_hash::{FxHashMap, FxHashSet};
use xqc_xdm::{Axis, Name};

use super::clause::{Atom, Direction, Literal};
use super::zipper::{Placed, WIDE};
use super::{Bounds, Clause, Item, Kinds, Type, Types, with_stack};

/// A result that crosses more element types than this, or has more alternatives, keeps only its
/// items and bounds.
const MAX_EXACT: usize = 24;
/// The nodes whose siblings are others where a comment splits a text.
const BESIDE_TEXT: Kinds = Kinds::TEXT.with(Kinds::MISC);

impl Types {
    /// The type of `axis::test` from one node of `from`, in document order.
    pub fn step(&self, from: Item, axis: Axis, test: Item) -> Type {
        let from = self.live(self.restrict_kinds(from, Kinds::NODE));
        if from == Item::NONE {
            return Type::NONE;
        }
        let trees = self.trees(test);
        if trees != test {
            return self.filter(self.step(from, axis, trees), test);
        }
        let splits =
            self.splits(test) || (self.split_text.get() && self.kinds(from).overlaps(BESIDE_TEXT));
        self.cache.step.get_or(&self.clock, (from, axis, test, splits), || match axis {
            _ if let Some(rough) = self.rough_step(from, axis, test) => rough,
            Axis::SelfAxis => self.filter(self.item(from), test),
            Axis::Child | Axis::Attribute => self.step_down(from, axis, test),
            Axis::Descendant => self.descendants(from, test),
            Axis::Parent => self.filter(self.parent(from), test),
            Axis::Ancestor => self.ancestors(from, test),
            Axis::FollowingSibling | Axis::PrecedingSibling => self.siblings(from, axis, test),
            Axis::DescendantOrSelf => self.by_clause(from, test, |from| {
                self.concat([
                    self.step(from, Axis::SelfAxis, test),
                    self.step(from, Axis::Descendant, test),
                ])
            }),
            Axis::AncestorOrSelf => self.by_clause(from, test, |from| {
                self.concat([
                    self.step(from, Axis::Ancestor, test),
                    self.step(from, Axis::SelfAxis, test),
                ])
            }),
            Axis::Following | Axis::Preceding => self.beside(from, axis, test),
        })
    }

    /// The step from anywhere in the document, if it leaves the subtree and finds nodes of many types.
    /// The exact place would tell little more, and all places share this answer.
    fn rough_step(&self, from: Item, axis: Axis, test: Item) -> Option<Type> {
        let is_outward = matches!(
            axis,
            Axis::Parent | Axis::Ancestor | Axis::FollowingSibling | Axis::PrecedingSibling
        );
        let is_below = |&clause: &Clause| {
            let data = self.data_of(clause);
            data.along(Direction::Parent, true).next().is_none() && data.needs_parent()
        };
        if !is_outward
            || self.finite_names(self.names(test)).is_some()
            || !self.clauses_of(from).iter().all(is_below)
        {
            return None;
        }
        let anywhere = self.items(self.widen(self.item(from)));
        let is_settled =
            anywhere != from && self.items(self.widen(self.item(anywhere))) == anywhere;
        let rough = is_settled.then(|| self.step(anywhere, axis, test))?;
        (self.clauses_of(self.trees(self.alphabet(rough))).len() > 2 * WIDE).then_some(rough)
    }

    /// The names that `item` lists one by one.
    pub fn declared_names(&self, item: Item) -> Vec<Name> {
        let classes = self.clauses_of(item).iter().map(|&clause| self.data_of(clause).names);
        let mut names: Vec<Name> =
            classes.filter_map(|class| self.finite_names(class)).flatten().collect();
        names.sort_by_key(|name| (name.local().as_str(), name.namespace().as_str()));
        names.dedup();
        names
    }

    /// Whether `item` has elements or attributes of infinitely many names.
    pub fn has_wildcard(&self, item: Item) -> bool {
        let mut clauses = self.clauses_of(item).iter().map(|&clause| self.data_of(clause));
        clauses.any(|data| {
            data.kinds.overlaps(Kinds::ELEMENT | Kinds::ATTRIBUTE)
                && self.finite_names(data.names).is_none()
        })
    }

    /// Takes the nodes that pass `test` apart from those that fail it.
    fn by_clause(&self, from: Item, test: Item, step: impl Fn(Item) -> Type) -> Type {
        let parts = [self.intersect_items(from, test), self.subtract_items(from, test)]
            .map(|it| self.live(it));
        if parts.contains(&Item::NONE) || self.clauses_of(from).len() > MAX_EXACT {
            step(from)
        } else {
            self.union(parts.map(step))
        }
    }

    /// The union of `types`, or its items and bounds if there are many.
    fn either(&self, mut types: Vec<Type>) -> Type {
        types.retain(|&ty| ty != Type::NONE);
        types.sort_unstable();
        types.dedup();
        if types.len() <= MAX_EXACT {
            return self.union(types);
        }
        let bounds = types
            .iter()
            .map(|&ty| self.written_bounds(ty))
            .reduce(Bounds::hull)
            .unwrap_or(Bounds::ZERO);
        self.sequence_of(self.union_items(types.iter().map(|&ty| self.alphabet(ty))), bounds)
    }

    /// Gives the items of the plain type `ty` a zipper type under which they are known to occur.
    fn in_place(&self, ty: Type, place: &[Literal]) -> Type {
        self.map_leaves(ty, Kinds::NODE, |leaf| {
            self.item(self.map_clauses(leaf, |it| self.placed(it, place)))
        })
    }

    /// Whether `test` sees the pieces of a split text.
    fn splits(&self, test: Item) -> bool {
        self.split_text.get() && self.kinds(test).overlaps(Kinds::TEXT)
    }

    /// The children of `parent` that pass `test`, with text split by comments if that is asked for.
    fn visible(&self, parent: Clause, ty: Type, test: Item) -> Type {
        if !self.splits(test) || !self.kinds(self.child_items(parent)).overlaps(Kinds::MISC) {
            return self.filter(ty, test);
        }
        let pieces = self.concat([
            self.item(Item::TEXT),
            self.sequence_of(self.union_items([Item::TEXT, Item::MISC]), Bounds::ANY),
        ]);
        let split = self.map_leaves(ty, Kinds::TEXT, |leaf| {
            self.union([self.item(self.subtract_items(leaf, Item::TEXT)), pieces])
        });
        self.filter(split, test)
    }

    fn step_down(&self, from: Item, axis: Axis, test: Item) -> Type {
        let one_name = self.names(test).single().is_some();
        let results = self.clauses_of(self.trees(from)).iter().map(|&parent| match axis {
            Axis::Child => self.visible(parent, self.children(parent), test),
            _ => {
                let attributes = self.filter(self.attributes(parent), test);
                let bounds = self.written_bounds(attributes);
                match attributes {
                    Type::NONE => Type::NONE,
                    _ if one_name => {
                        let bounds = Bounds { min: bounds.min.min(1), max: Some(1) };
                        self.sequence_of(self.alphabet(attributes), bounds)
                    }
                    _ => self.unordered(attributes),
                }
            }
        });
        let parent = Atom::Along(Direction::Parent, self.restrict_kinds(from, Kinds::PARENT));
        self.in_place(self.either(results.collect()), &[parent.holds()])
    }

    /// The sequences of the plain type `ty` in any order, as attributes come.
    fn unordered(&self, ty: Type) -> Type {
        super::sequence::fold(ty, &|ty, recurse| match self.regex(ty) {
            super::Regex::Concat(parts) => self.interleave(parts.iter().map(|&part| recurse(part))),
            super::Regex::Repeat(_, _, max) if *max != Some(1) => self.any_order(ty),
            _ => self.rebuild(ty, recurse),
        })
    }

    fn descendants(&self, from: Item, test: Item) -> Type {
        // What is below a node does not depend on its place.
        let trees = self.trees(from);
        let key = (trees, test, self.splits(test));
        let below = self.cache.descendants.get_or(&self.clock, key, || self.below(trees, test));
        let origin = self.restrict_kinds(from, Kinds::PARENT);
        self.in_place(below, &[Atom::Along(Direction::Ancestor, origin).holds()])
    }

    /// The descendants that pass `test`. Neither they nor `from` have zipper types.
    fn below(&self, from: Item, test: Item) -> Type {
        let (reach, splits) =
            (self.reach(self.restrict_kinds(from, Kinds::PARENT)), self.splits(test));
        let mut matches = vec![false; reach.origins];
        matches.extend(self.overlapping(reach.descendants(), test));
        let marked = |marks: &[bool]| -> Vec<Clause> {
            reach.nodes.iter().zip(marks).filter(|it| *it.1).map(|it| *it.0).collect()
        };
        let found = self.live(self.intersect_items(self.item_of(marked(&matches)), test));
        if found == Item::NONE && !splits {
            return Type::EMPTY;
        }
        let marks = reach.nodes.iter().zip(reach.ancestors_of(&matches));
        let mut above: FxHashMap<Clause, bool> = FxHashMap::default();
        marks.for_each(|(&node, mark)| *above.entry(node).or_default() |= mark);
        let mut done = FxHashMap::default();
        let origins = self.clauses_of(from).iter();
        let exact = (above.values().filter(|&&it| it).count() <= MAX_EXACT && !splits)
            .then(|| {
                origins
                    .map(|&it| self.descend(it, test, &above, &mut done))
                    .collect::<Option<Vec<Type>>>()
            })
            .flatten();
        // Whole subtrees shuffled together say little, and have a great many derivatives.
        let tamed = |ty| {
            if self.is_costly(ty) && self.size(ty) > MAX_EXACT { self.any_order(ty) } else { ty }
        };
        exact.map(|types| tamed(self.either(types))).unwrap_or_else(|| {
            let is_certain = self.is_subitem(from, self.along(Axis::Descendant, test));
            let pieces = if splits { self.intersect_items(test, Item::TEXT) } else { Item::NONE };
            self.sequence_of(
                self.union_items([found, pieces]),
                Bounds { min: is_certain.into(), max: None },
            )
        })
    }

    /// The exact descendants of `node`, unless the types `above` a match are recursive.
    fn descend(
        &self,
        node: Clause,
        test: Item,
        above: &FxHashMap<Clause, bool>,
        done: &mut FxHashMap<Clause, Option<Type>>,
    ) -> Option<Type> {
        // A union can merge clauses, so `node` need not be in the graph as it is written here.
        let is_flat = |node: &Clause| {
            above.get(node) == Some(&false) || !self.data_of(*node).kinds.overlaps(Kinds::PARENT)
        };
        if above.get(&node) != Some(&true) {
            return is_flat(&node).then_some(Type::EMPTY);
        }
        if let Some(&known) = done.get(&node) {
            return known;
        }
        done.insert(node, None);
        let mut is_finite = true;
        let result = self.map_leaves(self.children(node), Kinds::CHILD, |leaf| {
            let (deep, flat): (Vec<Clause>, Vec<Clause>) =
                self.clauses_of(self.trees(leaf)).iter().partition(|it| !is_flat(it));
            let own = |item| self.filter(self.item(item), test);
            let deep = deep.into_iter().map(|child| {
                let below = self.descend(child, test, above, done);
                is_finite &= below.is_some();
                self.concat([own(self.only(child)), below.unwrap_or(Type::NONE)])
            });
            self.union(deep.chain([own(self.item_of(flat))]).collect::<Vec<_>>())
        });
        let result = is_finite.then_some(result);
        done.insert(node, result);
        result
    }

    /// The parents of the nodes in `from`, or nothing for a root.
    fn parent(&self, from: Item) -> Type {
        self.union(self.by_place(from).into_iter().map(|Placed { place, tree }| {
            let parents = self.item_of(self.parents(&place, tree));
            // The parent is known to hold the node that the step came from, and its siblings.
            let refined = self.clauses_of(parents).iter().map(|&parent| {
                let siblings = [Direction::PrecedingSibling, Direction::FollowingSibling];
                let held = siblings
                    .into_iter()
                    .flat_map(|it| place.along(it, true))
                    .map(|it| self.trees(it))
                    .chain([tree]);
                let contents = self.contents(parent);
                held.filter(|&it| self.where_some(contents, it) != contents).fold(
                    self.only(parent),
                    |parent, held| {
                        self.intersect_items(
                            parent,
                            self.union_items(
                                [Axis::Child, Axis::Attribute].map(|axis| self.along(axis, held)),
                            ),
                        )
                    },
                )
            });
            let is_small =
                self.clauses_of(parents).len().max(self.clauses_of(tree).len()) <= MAX_EXACT;
            let parents = self.item(if is_small { self.union_items(refined) } else { parents });
            if place.needs_parent() { parents } else { self.optional(parents) }
        }))
    }

    fn ancestors(&self, from: Item, test: Item) -> Type {
        self.either(
            self.by_place(from)
                .into_iter()
                .map(|group| {
                    let Placed { place, tree } = &group;
                    let own = self.intersect_items(*tree, self.item_from(place.clone()));
                    if place.along(Direction::Parent, true).next().is_some() {
                        return self.step(
                            self.item_of(self.parents(place, *tree)),
                            Axis::AncestorOrSelf,
                            test,
                        );
                    }
                    self.ascend(&group, test, &mut FxHashMap::default()).unwrap_or_else(|| {
                        let found = self.live(self.intersect_items(self.ancestor_items(own), test));
                        let above = self.along(Axis::Ancestor, test);
                        let nests = self.clauses_of(found).len() > MAX_EXACT
                            || !self.is_empty_item(self.intersect_items(found, above));
                        let is_certain =
                            self.clauses_of(own).len() <= MAX_EXACT && self.is_subitem(own, above);
                        let is_certain = is_certain
                            || (place.needs_parent() && self.is_subitem(self.root(own), test));
                        self.sequence_of(
                            found,
                            Bounds { min: is_certain.into(), max: (!nests).then_some(1) },
                        )
                    })
                })
                .collect(),
        )
    }

    /// The exact ancestors, unless they are many or recursive.
    fn ascend(
        &self,
        group: &Placed,
        test: Item,
        done: &mut FxHashMap<Clause, Option<Type>>,
    ) -> Option<Type> {
        let mut chains = vec![if group.place.needs_parent() { Type::NONE } else { Type::EMPTY }];
        for parent in self.few_parents(&group.place, group.tree, MAX_EXACT)? {
            let above = match done.get(&parent) {
                Some(&known) => known?,
                None if done.len() >= MAX_EXACT => return None,
                None => {
                    done.insert(parent, None);
                    let group = Placed {
                        place: self.data_of(parent).place(),
                        tree: self.only(self.tree_of(parent)),
                    };
                    let above = with_stack(|| self.ascend(&group, test, done))?;
                    done.insert(parent, Some(above));
                    above
                }
            };
            chains.push(self.concat([above, self.filter(self.item(self.only(parent)), test)]));
        }
        Some(self.union(chains))
    }

    fn ancestor_items(&self, from: Item) -> Item {
        self.cache.ancestors.get_or(&self.clock, from, || {
            let (mut seen, mut frontier) = (FxHashSet::default(), from);
            while frontier != Item::NONE {
                let parents = self
                    .by_place(frontier)
                    .into_iter()
                    .flat_map(|it| self.parents(&it.place, it.tree));
                frontier = self.item_of(parents.filter(|&parent| seen.insert(parent)).collect());
            }
            self.item_of(seen.into_iter().collect())
        })
    }

    fn siblings(&self, from: Item, axis: Axis, test: Item) -> Type {
        let mut results = Vec::new();
        if !self.kinds(from).is_within(Kinds::CHILD) {
            results.push(Type::EMPTY);
        }
        for Placed { place, tree } in self.by_place(self.restrict_kinds(from, Kinds::CHILD)) {
            let parents = self.parents(&place, tree);
            let mut sides = if place.needs_parent() { Vec::new() } else { vec![Type::EMPTY] };
            let splits = self.split_text.get() && self.kinds(tree).overlaps(BESIDE_TEXT);
            for &parent in &parents {
                for hole in self.holes_in(parent, &place, tree) {
                    let side =
                        if axis == Axis::FollowingSibling { hole.after } else { hole.before };
                    let side = if splits { self.interleave([side, Type::TEXT]) } else { side };
                    sides.push(self.visible(parent, side, test));
                }
            }
            let back = if axis == Axis::FollowingSibling {
                Direction::PrecedingSibling
            } else {
                Direction::FollowingSibling
            };
            let mut zipper = vec![Atom::Along(Direction::Parent, self.item_of(parents)).holds()];
            if self.clauses_of(tree).len() <= MAX_EXACT && !splits {
                zipper.push(Atom::Along(back, tree).holds());
            }
            results.push(self.in_place(self.either(sides), &zipper));
        }
        self.either(results)
    }

    /// `following` is the subtrees of the following siblings of the node and its ancestors.
    fn beside(&self, from: Item, axis: Axis, test: Item) -> Type {
        let subtrees =
            |ty| self.map_items(ty, |item| self.step(item, Axis::DescendantOrSelf, test));
        let holders = self.of_kinds(Kinds::ELEMENT | self.kinds(test));
        let line = self.step(from, Axis::AncestorOrSelf, self.of_kinds(Kinds::CHILD));
        let line = if self.leaves(line).len() > 4 { self.any_order(line) } else { line };
        let aside = |line, axis| {
            let siblings = self.map_items(line, |item| self.step(item, axis, holders));
            let is_large = self.leaves(siblings).len() > 8 || self.is_costly(siblings);
            subtrees(if is_large { self.any_order(siblings) } else { siblings })
        };
        if axis == Axis::Preceding {
            return aside(line, Axis::PrecedingSibling);
        }
        // An attribute is also followed by all that its element contains.
        let owners = self.items(self.step(
            self.restrict_kinds(from, Kinds::ATTRIBUTE),
            Axis::Parent,
            Item::ELEMENT,
        ));
        let inside = self.step(owners, Axis::Descendant, test);
        let all_owned = self.is_subitem(
            from,
            self.intersect_items(Item::ATTRIBUTE, self.along(Axis::Parent, Item::NODE)),
        );
        let inside = if all_owned { inside } else { self.optional(inside) };
        self.concat([inside, aside(self.reverse(line), Axis::FollowingSibling)])
    }
}
