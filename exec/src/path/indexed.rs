//! A pattern evaluated a set at a time, by merging the [`Family`] of each name in it.
//!
//! An automaton reads the nodes that it passes, and on a large tree each is a cache miss. Where the
//! tree has been asked about the same names before, merging their columns is many times quicker.

use std::sync::Arc;

use xqc_navtypes::pattern::Formula;
use xqc_xdm::tree::{Family, seek};
use xqc_xdm::{Axis, NodeId, NodeKind, Tag, Tree};

use super::probe::Memo;
use super::term::{Compiler, Term};

/// Contexts that span less than this share of the tree are left to the automaton.
const MIN_SHARE: u32 = 64;

pub(super) struct Indexed {
    reach: Reach,
    tags: Vec<Tag>,
}

/// A place in [`Indexed::tags`].
type Name = usize;

/// A set of nodes, from the context down.
enum Reach {
    Context,
    Union(Box<[Reach; 2]>),
    /// Children and attributes.
    Under(Box<Reach>, Wanted),
    /// Descendants and their attributes; with the flag, the nodes themselves too.
    Within(Box<Reach>, Wanted, bool),
    Sift(Box<Reach>, Sieve),
}

#[derive(Clone, Copy)]
enum Wanted {
    Name(Name),
    Kind(NodeKind),
    Any,
}

/// A test on every node of a set.
enum Sieve {
    Not(Box<Sieve>),
    All(Vec<Sieve>),
    Or(Box<[Sieve; 2]>),
    Is(Name),
    HasChild(NodeKind),
    Parent(Box<Sieve>),
    /// Some node of this name on the axis passes.
    Related(Axis, Name, Box<Sieve>),
    /// One node at a time, on the tree.
    Each(Term),
}

impl Indexed {
    /// `None` unless the formula is anchored in the context.
    pub fn new(formula: &Formula) -> Option<Indexed> {
        let mut builder = Builder::default();
        Some(Indexed { reach: builder.reach(formula)?, tags: builder.tags })
    }

    /// `None` where the automaton is the better way.
    pub fn select(&self, tree: &Tree, contexts: &[NodeId]) -> Option<Vec<NodeId>> {
        let (&first, &last) = (contexts.first()?, contexts.last()?);
        let span = tree.end(last).max(tree.end(first)) - first;
        if !(cfg!(test) || (tree.is_large() && span >= tree.node_count() / MIN_SHARE)) {
            return None;
        }
        // Every name is asked for, so that all are there the next time.
        let families: Vec<_> = self.tags.iter().map(|&tag| tree.family(tag)).collect();
        let families = families.into_iter().collect::<Option<_>>()?;
        let mut pass = Pass { tree, families, memo: Memo::default() };
        pass.memo.contexts = contexts;
        Some(pass.reach(&self.reach).ids)
    }
}

#[derive(Default)]
struct Builder {
    compiler: Compiler,
    tags: Vec<Tag>,
}

fn conjuncts(formula: &Formula) -> Vec<&Formula> {
    match formula {
        Formula::And(left, right) => [conjuncts(left), conjuncts(right)].concat(),
        Formula::True => Vec::new(),
        _ => vec![formula],
    }
}

/// Whether only nodes at or under the context satisfy the formula, in a way that can be followed.
fn is_anchored(formula: &Formula) -> bool {
    match formula {
        Formula::Context => true,
        Formula::And(left, right) => is_anchored(left) || is_anchored(right),
        Formula::Or(left, right) => is_anchored(left) && is_anchored(right),
        Formula::Exists(Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf, inner) => {
            is_anchored(inner)
        }
        _ => false,
    }
}

impl Builder {
    fn wanted(&mut self, formula: &Formula) -> Option<Wanted> {
        let Formula::Test(test) = formula else { return None };
        match Term::test(*test) {
            Term::Tag(tag) if tag.is(NodeKind::Element) || tag.is(NodeKind::Attribute) => {
                Some(Wanted::Name(self.tags.iter().position(|&known| known == tag).unwrap_or_else(
                    || {
                        self.tags.push(tag);
                        self.tags.len() - 1
                    },
                )))
            }
            Term::Tag(tag) => Some(Wanted::Kind(tag.kind())),
            Term::Kind(kind) => Some(Wanted::Kind(kind)),
            _ => None,
        }
    }

    /// Takes a node test out of `parts`: a name, if there is one.
    fn take_wanted(&mut self, parts: &mut Vec<&Formula>) -> Wanted {
        let tests =
            parts.iter().enumerate().filter_map(|(index, part)| Some((index, self.wanted(part)?)));
        let best = tests.min_by_key(|(_, wanted)| !matches!(wanted, Wanted::Name(_)));
        best.inspect(|&(index, _)| _ = parts.remove(index))
            .map_or(Wanted::Any, |(_, wanted)| wanted)
    }

    fn reach(&mut self, formula: &Formula) -> Option<Reach> {
        let mut parts = conjuncts(formula);
        let reach = match parts.remove(parts.iter().position(|part| is_anchored(part))?) {
            Formula::Or(left, right) => {
                Reach::Union(Box::new([self.reach(left)?, self.reach(right)?]))
            }
            Formula::Exists(axis, inner) => {
                let wanted = self.take_wanted(&mut parts);
                match (axis, &**inner) {
                    (Axis::Parent, Formula::Exists(Axis::AncestorOrSelf, inner)) => {
                        Reach::Within(self.reach(inner)?.into(), wanted, false)
                    }
                    (Axis::Parent, _) => Reach::Under(self.reach(inner)?.into(), wanted),
                    _ => Reach::Within(
                        self.reach(inner)?.into(),
                        wanted,
                        *axis == Axis::AncestorOrSelf,
                    ),
                }
            }
            _ => Reach::Context,
        };
        Some(if parts.is_empty() { reach } else { Reach::Sift(reach.into(), self.all(&parts)) })
    }

    fn all(&mut self, parts: &[&Formula]) -> Sieve {
        Sieve::All(parts.iter().map(|part| self.sieve(part)).collect())
    }

    fn sieve(&mut self, formula: &Formula) -> Sieve {
        use Axis::*;
        match formula {
            Formula::Not(inner) => Sieve::Not(self.sieve(inner).into()),
            Formula::And(..) | Formula::True => self.all(&conjuncts(formula)),
            Formula::Or(left, right) => Sieve::Or(Box::new([self.sieve(left), self.sieve(right)])),
            Formula::Exists(Parent, inner) => Sieve::Parent(self.sieve(inner).into()),
            Formula::Exists(
                axis @ (Child | Attribute | Descendant | Ancestor | FollowingSibling
                | PrecedingSibling),
                inner,
            ) => {
                let mut parts = conjuncts(inner);
                match self.take_wanted(&mut parts) {
                    Wanted::Name(name) if self.tags[name].is(axis.principal_kind()) => {
                        Sieve::Related(*axis, name, self.all(&parts).into())
                    }
                    Wanted::Kind(kind) if *axis == Child && parts.is_empty() => {
                        Sieve::HasChild(kind)
                    }
                    _ => Sieve::Each(self.compiler.guard(formula)),
                }
            }
            _ if let Some(Wanted::Name(name)) = self.wanted(formula) => Sieve::Is(name),
            _ => Sieve::Each(self.compiler.guard(formula)),
        }
    }
}

/// Ascending ids, and their name if they are known to share one.
struct Set {
    ids: Vec<NodeId>,
    name: Option<Name>,
}

struct Pass<'t> {
    tree: &'t Tree,
    families: Vec<&'t Arc<Family>>,
    memo: Memo<'t>,
}

/// Those of `ids` that `keep`, which sees them in order. It does not branch on the answer.
#[inline(always)]
fn kept(
    ids: impl ExactSizeIterator<Item = NodeId>,
    mut keep: impl FnMut(usize, NodeId) -> bool,
) -> Vec<NodeId> {
    let (mut out, mut len) = (vec![0; ids.len()], 0);
    for (index, id) in ids.enumerate() {
        out[len] = id;
        len += usize::from(keep(index, id));
    }
    out.truncate(len);
    out
}

/// A test for membership in a sorted list, quickest on ascending ids.
#[inline(always)]
fn member_of(list: &[NodeId]) -> impl FnMut(NodeId) -> bool {
    let mut at = 0;
    move |id| {
        at = seek(list, at, id);
        list.get(at) == Some(&id)
    }
}

fn sorted(mut ids: Vec<NodeId>) -> Vec<NodeId> {
    crate::eval::navigate::sort_ids(&mut ids);
    ids
}

impl Pass<'_> {
    /// A column of the set's family, or else the same read from the tree.
    #[inline(always)]
    fn column(
        &self,
        set: &Set,
        column: fn(&Family) -> &[NodeId],
        read: impl Fn(NodeId) -> NodeId,
    ) -> Vec<NodeId> {
        let Some(family) = set.name.map(|name| self.families[name]) else {
            return set.ids.iter().map(|&id| read(id)).collect();
        };
        let (column, mut at) = (column(family), 0);
        let (start, len) =
            (seek(&family.ids, 0, set.ids.first().copied().unwrap_or(0)), set.ids.len());
        if len > 0 && family.ids.get(start + len - 1) == set.ids.last() {
            return column[start..start + len].to_vec();
        }
        let entry = |&id: &NodeId| {
            at = seek(&family.ids, at, id);
            column[at]
        };
        set.ids.iter().map(entry).collect()
    }

    fn ends(&self, set: &Set) -> Vec<NodeId> {
        self.column(set, |family| &family.ends, |id| self.tree.end(id))
    }

    fn parents(&self, set: &Set) -> Vec<NodeId> {
        self.column(set, |family| &family.parents, |id| self.tree.parent(id).unwrap_or(NodeId::MAX))
    }

    fn reach(&mut self, reach: &Reach) -> Set {
        match reach {
            Reach::Context => Set { ids: self.memo.contexts.to_vec(), name: None },
            Reach::Union(both) => Set {
                ids: sorted([self.reach(&both[0]).ids, self.reach(&both[1]).ids].concat()),
                name: None,
            },
            Reach::Under(from, wanted) => {
                let from = self.reach(from);
                self.under(&from.ids, *wanted)
            }
            Reach::Within(from, wanted, with_self) => {
                let from = self.reach(from);
                self.within(&from, *wanted, *with_self)
            }
            Reach::Sift(from, sieve) => {
                let from = self.reach(from);
                self.sift(&from, sieve)
            }
        }
    }

    fn under(&self, from: &[NodeId], wanted: Wanted) -> Set {
        let (tree, mut ids, mut at) = (self.tree, Vec::with_capacity(from.len()), 0);
        let Wanted::Name(name) = wanted else {
            for (index, &parent) in from.iter().enumerate() {
                from.get(index + 8).inspect(|&&later| tree.expect_node(later));
                let below = tree.attributes(parent).chain(tree.children(parent));
                ids.extend(
                    below.filter(
                        |&id| !matches!(wanted, Wanted::Kind(kind) if !tree.tag(id).is(kind)),
                    ),
                );
            }
            return Set { ids: sorted(ids), name: None };
        };
        let (parents, children) = self.families[name].by_parent();
        for &parent in from {
            let start = seek(parents, at, parent);
            at = seek(parents, start, parent + 1);
            match at - start {
                0 => {}
                1 => ids.push(children[start]),
                _ => ids.extend_from_slice(&children[start..at]),
            }
        }
        Set { ids: sorted(ids), name: Some(name) }
    }

    fn within(&self, from: &Set, wanted: Wanted, with_self: bool) -> Set {
        let (mut ids, mut covered, mut at) = (Vec::new(), 0, 0);
        for (&id, end) in from.ids.iter().zip(self.ends(from)) {
            if id < covered {
                continue;
            }
            let start = id + NodeId::from(!with_self);
            covered = end;
            match wanted {
                Wanted::Name(name) => {
                    let all = &self.families[name].ids;
                    let first = seek(all, at, start);
                    at = seek(all, first, end);
                    ids.extend_from_slice(&all[first..at]);
                }
                Wanted::Kind(kind) => self.tree.append_kind(start..end, kind, &mut ids),
                Wanted::Any => ids.extend(start..end),
            }
        }
        Set { ids, name: if let Wanted::Name(name) = wanted { Some(name) } else { None } }
    }

    fn sift(&mut self, set: &Set, sieve: &Sieve) -> Set {
        let (tree, ids) = (self.tree, set.ids.iter().copied());
        let ids = match sieve {
            _ if set.ids.is_empty() => Vec::new(),
            Sieve::All(sieves) => match sieves.split_first() {
                Some((first, rest)) => {
                    return rest
                        .iter()
                        .fold(self.sift(set, first), |set, sieve| self.sift(&set, sieve));
                }
                None => set.ids.clone(),
            },
            Sieve::Not(inner) if let Sieve::HasChild(kind) = **inner => {
                kept(ids, |_, id| !has_child(tree, id, kind))
            }
            Sieve::Not(inner) => {
                let passing = self.sift(set, inner).ids;
                let mut passes = member_of(&passing);
                kept(ids, |_, id| !passes(id))
            }
            Sieve::Or(both) => {
                sorted([self.sift(set, &both[0]).ids, self.sift(set, &both[1]).ids].concat())
            }
            &Sieve::Is(name) => {
                let mut has_name = member_of(&self.families[name].ids);
                return Set { ids: kept(ids, |_, id| has_name(id)), name: Some(name) };
            }
            &Sieve::HasChild(kind) => kept(ids, |_, id| has_child(tree, id, kind)),
            Sieve::Parent(inner) => {
                let parents = self.parents(set);
                let distinct = sorted(
                    parents.iter().copied().filter(|&parent| parent != NodeId::MAX).collect(),
                );
                let passing = self.sift(&Set { ids: distinct, name: None }, inner).ids;
                let mut passes = member_of(&passing);
                kept(ids, |index, _| passes(parents[index]))
            }
            Sieve::Related(axis, name, inner) => self.related(set, *axis, *name, inner),
            Sieve::Each(term) => kept(ids, |index, id| {
                set.ids.get(index + 8).inspect(|&&later| tree.expect_node(later));
                term.holds(tree, id, &mut self.memo)
            }),
        };
        Set { ids, name: set.name }
    }

    /// The nodes of a set that is not empty from which the axis leads to one that passes.
    fn related(&mut self, set: &Set, axis: Axis, name: Name, sieve: &Sieve) -> Vec<NodeId> {
        let (family, ids, mut at) = (self.families[name], set.ids.iter().copied(), 0);
        let is_bare = matches!(sieve, Sieve::All(sieves) if sieves.is_empty());
        match axis {
            Axis::Child | Axis::Attribute if is_bare => {
                let mut is_parent = member_of(family.by_parent().0);
                kept(ids, |_, id| is_parent(id))
            }
            Axis::Child | Axis::Attribute => {
                let passing = self.sift(&self.under(&set.ids, Wanted::Name(name)), sieve);
                let parents = sorted(self.parents(&passing));
                let mut is_parent = member_of(&parents);
                kept(ids, |_, id| is_parent(id))
            }
            Axis::Descendant => {
                let passing = (!is_bare)
                    .then(|| self.sift(&self.within(set, Wanted::Name(name), false), sieve).ids);
                let (passing, ends) = (passing.as_deref().unwrap_or(&family.ids), self.ends(set));
                kept(ids, |index, id| {
                    at = seek(passing, at, id + 1);
                    passing.get(at).is_some_and(|&next| next < ends[index])
                })
            }
            Axis::Ancestor => {
                let before = &family.ids[..seek(&family.ids, 0, set.ids[set.ids.len() - 1])];
                let passing = self.sift(&Set { ids: before.to_vec(), name: Some(name) }, sieve);
                // The furthest that any of the first so many nodes reaches.
                let mut reaches = vec![0];
                self.ends(&passing)
                    .into_iter()
                    .for_each(|end| reaches.push(end.max(reaches[reaches.len() - 1])));
                kept(ids, |_, id| {
                    at = seek(&passing.ids, at, id);
                    reaches[at] > id
                })
            }
            _ => self.with_sibling(set, axis == Axis::FollowingSibling, name, sieve),
        }
    }

    fn with_sibling(
        &mut self,
        set: &Set,
        is_following: bool,
        name: Name,
        sieve: &Sieve,
    ) -> Vec<NodeId> {
        let (tree, parents) = (self.tree, self.parents(set));
        let distinct =
            sorted(parents.iter().copied().filter(|&parent| parent != NodeId::MAX).collect());
        let passing = self.sift(&self.under(&distinct, Wanted::Name(name)), sieve);
        // For each parent, its last child that passes, or else its first.
        let (mut bounds, mut at) =
            (vec![if is_following { 0 } else { NodeId::MAX }; distinct.len() + 1], 0);
        for (&sibling, parent) in passing.ids.iter().zip(self.parents(&passing)) {
            at = seek(&distinct, at, parent);
            bounds[at] = if is_following { sibling } else { sibling.min(bounds[at]) };
        }
        let is_attribute =
            |id| set.name.map_or_else(|| tree.is_attribute(id), |_| tree.is_attribute(set.ids[0]));
        kept(set.ids.iter().copied(), |index, id| {
            at = seek(&distinct, at, parents[index]);
            (if is_following { bounds[at] > id } else { bounds[at] < id }) && !is_attribute(id)
        })
    }
}

#[inline(always)]
fn has_child(tree: &Tree, id: NodeId, kind: NodeKind) -> bool {
    tree.children(id).any(|child| tree.tag(child).is(kind))
}
