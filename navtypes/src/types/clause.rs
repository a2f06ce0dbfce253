//! Clauses: the conjunctions of which an item type is a union.
//!
//! A clause holds the items of one of its kinds, with one of its names and one of its string
//! values, that satisfy each of its literals. Names and literals only ever constrain kinds that
//! have them. Nothing here looks beneath a literal, which is what lets types be recursive.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xqc_xdm::{Axis, Name, Symbol};

use super::{Item, Kinds, Lexical, NameClass, Shape, Types};

/// One alternative of an item type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Clause(u32);

/// A type variable: a label that any item may or may not carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Variable(u32);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct VariableData {
    pub name: Symbol,
    /// Tells apart variables of one name in different signatures.
    pub scope: u32,
    /// The variable stands for a type without context, so a copy of a node keeps the label.
    pub survives_copy: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct ClauseData {
    pub kinds: Kinds,
    pub names: NameClass,
    pub value: Lexical,
    /// Sorted, without repeats.
    pub literals: SmallVec<[Literal; 3]>,
}

/// What is asked of a clause so often that it is kept beside it.
#[derive(Clone, Default)]
pub(super) struct Derived {
    tree: OnceCell<Clause>,
    alone: OnceCell<Item>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Literal {
    pub atom: Atom,
    pub positive: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Atom {
    /// What the item holds (attributes and children, members, entries) matches the shape.
    Holds(Shape),
    /// Some node in this direction is in the item type.
    Along(Direction, Item),
    Arity(u32),
    /// Applied to arguments in the first shape, the function returns a value in the second.
    Arrow(Shape, Shape),
    /// The function was made by the expression that the checker knows by this number.
    Closure(u32),
    Variable(Variable),
    /// The node that an inhabitant is built around.
    Focus,
    /// Membership of an item type whose complement was too large to write out. Only negative.
    Within(Item),
}

/// The axes from which the others are defined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Direction {
    Attribute,
    Child,
    Descendant,
    Parent,
    Ancestor,
    FollowingSibling,
    PrecedingSibling,
}

impl Direction {
    pub fn axis(self) -> Axis {
        match self {
            Direction::Attribute => Axis::Attribute,
            Direction::Child => Axis::Child,
            Direction::Descendant => Axis::Descendant,
            Direction::Parent => Axis::Parent,
            Direction::Ancestor => Axis::Ancestor,
            Direction::FollowingSibling => Axis::FollowingSibling,
            Direction::PrecedingSibling => Axis::PrecedingSibling,
        }
    }

    /// The kinds of node that lie in this direction.
    pub fn target_kinds(self) -> Kinds {
        match self {
            Direction::Attribute => Kinds::ATTRIBUTE,
            Direction::Parent | Direction::Ancestor => Kinds::PARENT,
            _ => Kinds::CHILD,
        }
    }

    /// Whether it leaves the node's own subtree.
    pub fn is_outward(self) -> bool {
        self >= Direction::Parent
    }

    pub fn is_sideways(self) -> bool {
        self >= Direction::FollowingSibling
    }
}

impl Atom {
    pub fn holds(self) -> Literal {
        Literal { atom: self, positive: true }
    }

    pub fn fails(self) -> Literal {
        Literal { atom: self, positive: false }
    }
}

impl Literal {
    fn negated(self) -> Literal {
        Literal { positive: !self.positive, ..self }
    }

    /// Whether it is part of the zipper type: it speaks of the node's place, not of its subtree.
    pub fn is_outward(self) -> bool {
        matches!(self.atom, Atom::Along(direction, _) if direction.is_outward())
    }
}

impl ClauseData {
    pub fn of(kinds: Kinds) -> ClauseData {
        ClauseData { kinds, names: NameClass::ANY, value: Lexical::ANY, literals: SmallVec::new() }
    }

    /// This clause with more literals, which [`Types::clause`] will sort.
    pub fn and(&self, literals: &[Literal]) -> ClauseData {
        let literals = self.literals.iter().chain(literals).copied().collect();
        ClauseData { literals, ..*self }
    }

    pub fn atoms(&self, positive: bool) -> impl Iterator<Item = Atom> {
        self.literals.iter().filter(move |it| it.positive == positive).map(|it| it.atom)
    }

    pub fn shapes(&self, positive: bool) -> impl Iterator<Item = Shape> {
        self.atoms(positive).filter_map(|atom| match atom {
            Atom::Holds(shape) => Some(shape),
            _ => None,
        })
    }

    pub fn along(&self, wanted: Direction, positive: bool) -> impl Iterator<Item = Item> {
        self.atoms(positive).filter_map(move |atom| match atom {
            Atom::Along(direction, item) if direction == wanted => Some(item),
            _ => None,
        })
    }

    /// Any node with this clause's zipper type.
    pub fn place(&self) -> ClauseData {
        let literals = self.literals.iter().copied().filter(|it| it.is_outward()).collect();
        ClauseData { literals, ..ClauseData::of(Kinds::NODE) }
    }

    pub fn needs_parent(&self) -> bool {
        self.literals.iter().any(|literal| literal.positive && literal.is_outward())
    }

    pub fn has_siblings(&self) -> bool {
        self.literals
            .iter()
            .any(|it| matches!(it.atom, Atom::Along(direction, _) if direction.is_sideways()))
    }

    pub fn has_zipper(&self) -> bool {
        self.literals.iter().any(|literal| literal.is_outward())
    }
}

impl Types {
    pub(super) fn data_of(&self, clause: Clause) -> &ClauseData {
        self.clauses.get(clause.0)
    }

    /// Interns a clause, unless it is plainly empty.
    pub(super) fn clause(&self, mut data: ClauseData) -> Option<Clause> {
        if data.kinds.is_empty() || data.names == NameClass::NONE || data.value == Lexical::NONE {
            return None;
        }
        if !data.literals.is_sorted_by(|left, right| left < right) {
            data.literals.sort_unstable();
            data.literals.dedup();
        }
        let contradictory = data.literals.windows(2).any(|pair| pair[0].atom == pair[1].atom)
            || data.atoms(true).filter(|atom| matches!(atom, Atom::Arity(_))).count() > 1
            || data.atoms(true).filter(|atom| matches!(atom, Atom::Closure(_))).count() > 1;
        (!contradictory).then(|| Clause(self.clauses.intern(data)))
    }

    /// The clause with only the literals that `keep` accepts: a superset.
    pub(super) fn weaken(&self, clause: Clause, keep: impl Fn(Literal) -> bool) -> Clause {
        let data = self.data_of(clause);
        if data.literals.iter().all(|&literal| keep(literal)) {
            return clause;
        }
        let literals = data.literals.iter().copied().filter(|&literal| keep(literal)).collect();
        Clause(self.clauses.intern(ClauseData { literals, ..*data }))
    }

    /// The clause without its zipper type.
    pub(super) fn tree_of(&self, clause: Clause) -> Clause {
        let tree = || self.weaken(clause, |literal| !literal.is_outward());
        *self.clauses.summary(clause.0).tree.get_or_init(tree)
    }

    pub(super) fn only(&self, clause: Clause) -> Item {
        *self.clauses.summary(clause.0).alone.get_or_init(|| self.item_of(vec![clause]))
    }

    pub(super) fn with_literal(&self, clause: Clause, literal: Literal) -> Option<Clause> {
        self.clause(self.data_of(clause).and(&[literal]))
    }

    /// A cheap test: `false` proves that the clauses are disjoint.
    pub(super) fn may_overlap(&self, left: Clause, right: Clause) -> bool {
        let (left, right) = (self.data_of(left), self.data_of(right));
        left.kinds.overlaps(right.kinds)
            && self.names_intersection(left.names, right.names) != NameClass::NONE
            && !right.literals.iter().any(|literal| left.literals.contains(&literal.negated()))
            && self.lexical_intersection(left.value, right.value) != Lexical::NONE
    }

    pub(super) fn intersect_clauses(&self, left: Clause, right: Clause) -> Option<Clause> {
        if left == right {
            return Some(left);
        }
        let (left, right) = (self.data_of(left), self.data_of(right));
        if !left.kinds.overlaps(right.kinds) {
            return None;
        }
        let names = self.names_intersection(left.names, right.names);
        if names == NameClass::NONE {
            return None;
        }
        let value = self.lexical_intersection(left.value, right.value);
        let kinds = left.kinds & right.kinds;
        self.clause(ClauseData { kinds, names, value, ..left.and(&right.literals) })
    }

    /// Adds clauses whose union is `left \ right`: one for each way of failing `right`.
    pub(super) fn subtract_clause(&self, left: Clause, right: Clause, out: &mut Vec<Clause>) {
        if left == right {
            return;
        }
        if !self.may_overlap(left, right) {
            return out.push(left);
        }
        let (mut rest, right) = (self.data_of(left).clone(), self.data_of(right));
        out.extend(self.clause(ClauseData { kinds: rest.kinds - right.kinds, ..rest.clone() }));
        rest.kinds = rest.kinds & right.kinds;
        let names = self.names_difference(rest.names, right.names);
        out.extend(self.clause(ClauseData { names, ..rest.clone() }));
        rest.names = self.names_intersection(rest.names, right.names);
        let value = self.lexical_difference(rest.value, right.value);
        out.extend(self.clause(ClauseData { value, ..rest.clone() }));
        rest.value = self.lexical_intersection(rest.value, right.value);
        for literal in right.literals.iter().filter(|it| !rest.literals.contains(it)) {
            match literal.atom {
                Atom::Within(item) => {
                    out.extend(self.clause(rest.clone()).iter().flat_map(|&rest| {
                        self.clauses_of(item)
                            .iter()
                            .filter_map(move |&it| self.intersect_clauses(rest, it))
                    }))
                }
                _ => out.extend(self.clause(rest.and(&[literal.negated()]))),
            }
        }
    }

    /// The variable `$name` of the signature numbered `scope`.
    pub fn variable(&self, name: &str, scope: u32, survives_copy: bool) -> Variable {
        Variable(self.variables.intern(VariableData {
            name: Symbol::new(name),
            scope,
            survives_copy,
        }))
    }

    pub(super) fn variable_data(&self, variable: Variable) -> &VariableData {
        self.variables.get(variable.0)
    }
}

/// Clauses by name, the cheap test of disjointness, each with a payload.
#[derive(Clone)]
pub(super) struct ClauseIndex<T> {
    named: FxHashMap<Name, SmallVec<[(Clause, T); 1]>>,
    others: Vec<(Clause, T)>,
}

impl<T> Default for ClauseIndex<T> {
    fn default() -> Self {
        ClauseIndex { named: FxHashMap::default(), others: Vec::new() }
    }
}

impl<T: Copy> ClauseIndex<T> {
    pub fn insert(&mut self, types: &Types, clause: Clause, payload: T) {
        match types.data_of(clause).names.single() {
            Some(name) => self.named.entry(name).or_default().push((clause, payload)),
            None => self.others.push((clause, payload)),
        }
    }

    /// The entries that may overlap `clause`, in a fixed order.
    pub fn overlapping(&self, types: &Types, clause: Clause) -> SmallVec<[(Clause, T); 4]> {
        let data = types.data_of(clause);
        let mut found: SmallVec<[(Clause, T); 4]> = self.others.iter().copied().collect();
        match data.names.single() {
            Some(name) => found.extend(self.named.get(&name).into_iter().flatten().copied()),
            None if data.kinds.is_within(Kinds::TEXT | Kinds::COMMENT | Kinds::ATOMIC) => {}
            None => found.extend(self.named.values().flatten().copied()),
        }
        found.retain(|entry| types.may_overlap(clause, entry.0));
        found.sort_by_key(|entry| entry.0);
        found
    }
}
