//! Sets of input nodes, described by the way down to them from the root.
//!
//! The places form a tree. Each is an upper bound: the nodes that an expression gives are among those
//! of its places. A node of a place that a step made is stored, and so are its ancestors.

use std::ops::Index;

use xqc_core::{Axis, NameTest, NodeTest};
use xqc_xdm::xml::NamePattern;

pub(super) type PlaceId = usize;

/// Sorted, with no duplicates.
pub(super) type PlaceSet = Vec<PlaceId>;

/// How a place's nodes are reached from those of its parent place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Edge {
    Root,
    Element(NamePattern),
    Attribute(NamePattern),
    /// The children that are text, comments or processing instructions.
    Leaves,
    /// The nodes themselves and everything below. None is stored for its own sake.
    Within,
}

#[derive(Debug)]
pub(super) struct Place {
    pub edge: Edge,
    pub parent: PlaceId,
    pub children: Vec<PlaceId>,
    /// The whole subtrees of its nodes are read.
    pub is_whole: bool,
    /// The query moves from its nodes to their parents or siblings.
    pub is_left: bool,
}

#[derive(Debug)]
pub(super) struct Places(Vec<Place>);

impl Index<PlaceId> for Places {
    type Output = Place;

    fn index(&self, id: PlaceId) -> &Place {
        &self.0[id]
    }
}

impl Places {
    pub const ROOT: PlaceId = 0;

    pub fn new() -> Places {
        Places(vec![Place::new(Edge::Root, Places::ROOT)])
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn mark_whole(&mut self, set: &[PlaceId]) {
        set.iter().for_each(|&id| self.0[id].is_whole = true);
    }

    /// The place at the end of `edge`, if the query goes there.
    pub fn find(&self, from: PlaceId, edge: Edge) -> Option<PlaceId> {
        self[from].children.iter().copied().find(|&child| self[child].edge == edge)
    }

    pub fn add(&mut self, from: PlaceId, edge: Edge) -> PlaceId {
        if edge == Edge::Within && self[from].edge == Edge::Within {
            return from;
        }
        self.find(from, edge).unwrap_or_else(|| {
            self.0.push(Place::new(edge, from));
            let id = self.0.len() - 1;
            self.0[from].children.push(id);
            id
        })
    }

    /// The root, as reached from nodes of `set`.
    pub fn root_of(&mut self, set: &[PlaceId]) -> PlaceSet {
        self.ancestors(set);
        set.first().map(|_| Places::ROOT).into_iter().collect()
    }

    /// `//` before a child or attribute step.
    pub fn within(&mut self, set: &[PlaceId]) -> PlaceSet {
        normal(set.iter().map(|&id| self.add(id, Edge::Within)).collect())
    }

    pub fn step(&mut self, set: &[PlaceId], axis: Axis, test: NodeTest) -> PlaceSet {
        match axis {
            Axis::Child | Axis::Attribute => self.down(set, axis, test),
            Axis::SelfAxis => self.filter(set, test),
            Axis::Descendant => {
                let within = self.within(set);
                self.down(&within, Axis::Child, test)
            }
            Axis::DescendantOrSelf => {
                union(self.filter(set, test), self.step(set, Axis::Descendant, test))
            }
            Axis::Parent => {
                let parents = self.parents(set);
                self.filter(&parents, test)
            }
            Axis::Ancestor => {
                let ancestors = self.ancestors(set);
                self.filter(&ancestors, test)
            }
            Axis::AncestorOrSelf => {
                union(self.filter(set, test), self.step(set, Axis::Ancestor, test))
            }
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                let parents = self.parents(set);
                self.down(&parents, Axis::Child, test)
            }
            Axis::Following | Axis::Preceding => {
                let root = self.root_of(set);
                self.step(&root, Axis::Descendant, test)
            }
        }
    }

    fn down(&mut self, set: &[PlaceId], axis: Axis, test: NodeTest) -> PlaceSet {
        let edges = match (axis, test) {
            (Axis::Attribute, NodeTest::Attribute(name, _)) => vec![Edge::Attribute(pattern(name))],
            (Axis::Attribute, NodeTest::Any) => vec![Edge::Attribute(NamePattern::ANY)],
            (Axis::Attribute, _) => Vec::new(),
            (_, NodeTest::Element(name, _)) => vec![Edge::Element(pattern(name))],
            (_, NodeTest::Any) => vec![Edge::Element(NamePattern::ANY), Edge::Leaves],
            (_, NodeTest::Text | NodeTest::Comment | NodeTest::ProcessingInstruction(_)) => {
                vec![Edge::Leaves]
            }
            (_, NodeTest::Attribute(..) | NodeTest::Document(_) | NodeTest::Namespace) => {
                Vec::new()
            }
        };
        let mut reached = Vec::new();
        for &id in set {
            // Nothing more is to be learnt under a whole subtree, which keeps recursion finite.
            if let Some(whole) = self.lineage(id).filter(|&above| self[above].is_whole).last() {
                reached.push(self.add(whole, Edge::Within));
            } else if !matches!(self[id].edge, Edge::Attribute(_) | Edge::Leaves) {
                reached.extend(edges.iter().map(|&edge| self.add(id, edge)));
            }
        }
        normal(reached)
    }

    /// Narrows by an element name only, which keeps `ancestor::a` from standing for the root.
    fn filter(&mut self, set: &[PlaceId], test: NodeTest) -> PlaceSet {
        let NodeTest::Element(NameTest::Name(name), _) = test else { return set.to_vec() };
        let mut kept = Vec::new();
        for &id in set {
            match self[id].edge {
                Edge::Element(own) if !own.matches(name.namespace(), name.local()) => {}
                Edge::Within => {
                    kept.extend(self.down(&[id], Axis::Child, test));
                    kept.extend(self.filter(&[self[id].parent], test));
                }
                Edge::Attribute(_) | Edge::Leaves => {}
                Edge::Root | Edge::Element(_) => kept.push(id),
            }
        }
        normal(kept)
    }

    fn parents(&mut self, set: &[PlaceId]) -> PlaceSet {
        let mut parents = Vec::new();
        for &id in set {
            let mut own = id;
            if self[id].edge == Edge::Within {
                parents.push(id);
                own = self[id].parent;
            }
            self.0[own].is_left = true;
            parents.extend((own != Places::ROOT).then_some(self[own].parent));
        }
        normal(parents)
    }

    fn ancestors(&mut self, set: &[PlaceId]) -> PlaceSet {
        let chains = normal(set.iter().flat_map(|&id| self.lineage(id)).collect());
        self.parents(&chains)
    }

    /// The place and those above it.
    fn lineage(&self, id: PlaceId) -> impl Iterator<Item = PlaceId> {
        std::iter::successors(Some(id), |&id| (id != Places::ROOT).then_some(self[id].parent))
    }
}

impl Place {
    fn new(edge: Edge, parent: PlaceId) -> Place {
        Place { edge, parent, children: Vec::new(), is_whole: false, is_left: false }
    }
}

/// A name test as the loader takes it.
pub fn pattern(test: NameTest) -> NamePattern {
    match test {
        NameTest::Any => NamePattern::ANY,
        NameTest::Name(name) => name.into(),
        NameTest::Namespace(uri) => NamePattern { namespace: Some(uri), local: None },
        NameTest::Local(local) => NamePattern { namespace: None, local: Some(local) },
    }
}

pub(super) fn normal(mut set: Vec<PlaceId>) -> PlaceSet {
    set.sort_unstable();
    set.dedup();
    set
}

pub(super) fn union(mut left: PlaceSet, right: PlaceSet) -> PlaceSet {
    left.extend(right);
    normal(left)
}
