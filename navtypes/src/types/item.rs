//! Item types: unions of clauses, closed under the Boolean operations.
//!
//! The operations are exact and purely syntactic. A result may keep clauses that are in fact empty;
//! [`Types::live`] removes those.

use rustc_hash::FxHashMap;
use xqc_xdm::Axis;

use super::clause::{Atom, ClauseData, ClauseIndex, Direction};
use super::{Clause, Kinds, Lexical, NameClass, Shape, Types, Variable};

/// A set of items.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Item(u32);

impl Item {
    pub const NONE: Item = Item(0);
    /// `item()`.
    pub const ANY: Item = Item(1);
    /// `node()`.
    pub const NODE: Item = Item(2);
    /// `xs:anyAtomicType`.
    pub const ATOMIC: Item = Item(3);
    /// `element()`.
    pub const ELEMENT: Item = Item(4);
    /// `text()`.
    pub const TEXT: Item = Item(5);
    /// `attribute()`.
    pub const ATTRIBUTE: Item = Item(6);
    /// `document-node()`.
    pub const DOCUMENT: Item = Item(7);
    /// A comment or a processing instruction.
    pub const MISC: Item = Item(8);
}

/// A clause minus a union can have exponentially many clauses. Past this many more than the union
/// has, the difference is kept as one literal, which is exact but which no question sees through.
const MAX_DIFFERENCE_GROWTH: usize = 64;
/// Unions of more clauses than this are searched through an index.
const SMALL_UNION: usize = 24;

impl Types {
    pub(super) fn intern_item_constants(&self) {
        self.item_of(Vec::new());
        use Kinds as K;
        for kinds in
            [K::ITEM, K::NODE, K::ATOMIC, K::ELEMENT, K::TEXT, K::ATTRIBUTE, K::DOCUMENT, K::MISC]
        {
            self.of_kinds(kinds);
        }
    }

    /// All items of these kinds.
    pub fn of_kinds(&self, kinds: Kinds) -> Item {
        self.item_from(ClauseData::of(kinds))
    }

    /// All nodes of these kinds, which must be kinds that have names, with one of these names.
    pub fn named(&self, kinds: Kinds, names: impl Into<NameClass>) -> Item {
        self.item_from(ClauseData { names: names.into(), ..ClauseData::of(kinds) })
    }

    /// Elements whose attributes and children match `shape`.
    pub fn element(&self, names: impl Into<NameClass>, shape: Shape) -> Item {
        self.holding(Kinds::ELEMENT, names.into(), shape)
    }

    /// Document nodes whose children match `shape`.
    pub fn document(&self, shape: Shape) -> Item {
        self.holding(Kinds::DOCUMENT, NameClass::ANY, shape)
    }

    pub fn attribute(&self, names: impl Into<NameClass>, value: Lexical) -> Item {
        self.item_from(ClauseData {
            names: names.into(),
            value,
            ..ClauseData::of(Kinds::ATTRIBUTE)
        })
    }

    pub fn text(&self, value: Lexical) -> Item {
        self.with_value(Item::TEXT, value)
    }

    /// The nodes and atomic values in `item` whose string value is in `value`.
    pub fn with_value(&self, item: Item, value: Lexical) -> Item {
        let valued = ClauseData { value, ..ClauseData::of(Kinds::NODE | Kinds::ATOMIC) };
        self.intersect_items(item, self.item_from(valued))
    }

    /// The items that carry the label `variable`.
    pub fn labelled(&self, variable: Variable) -> Item {
        self.item_from(ClauseData::of(Kinds::ITEM).and(&[Atom::Variable(variable).holds()]))
    }

    /// The nodes that have a node of `target` on `axis`: the type of the predicate `[axis::target]`
    /// (Definition 51 of the core-calculus paper).
    pub fn along(&self, axis: Axis, target: Item) -> Item {
        let or_self = |axis| {
            self.union_items([self.restrict_kinds(target, Kinds::NODE), self.along(axis, target)])
        };
        let beside = |siblings| {
            let subtrees = self.along(Axis::DescendantOrSelf, target);
            self.along(Axis::AncestorOrSelf, self.along(siblings, subtrees))
        };
        let below = Kinds::NODE - Kinds::DOCUMENT;
        let (direction, from) = match axis {
            Axis::Attribute => (Direction::Attribute, Kinds::ELEMENT),
            Axis::Child => (Direction::Child, Kinds::PARENT),
            Axis::Descendant => (Direction::Descendant, Kinds::PARENT),
            Axis::Parent => (Direction::Parent, below),
            Axis::Ancestor => (Direction::Ancestor, below),
            Axis::FollowingSibling => (Direction::FollowingSibling, Kinds::CHILD),
            Axis::PrecedingSibling => (Direction::PrecedingSibling, Kinds::CHILD),
            Axis::SelfAxis => return self.restrict_kinds(target, Kinds::NODE),
            Axis::DescendantOrSelf => return or_self(Axis::Descendant),
            Axis::AncestorOrSelf => return or_self(Axis::Ancestor),
            Axis::Preceding => return beside(Axis::PrecedingSibling),
            Axis::Following => {
                // An attribute is also followed by all that its element contains.
                let owner = self.along(Axis::Parent, self.along(Axis::Descendant, target));
                let attributes = self.restrict_kinds(owner, below - Kinds::CHILD);
                return self.union_items([attributes, beside(Axis::FollowingSibling)]);
            }
        };
        match self.restrict_kinds(target, direction.target_kinds()) {
            Item::NONE => Item::NONE,
            target => {
                self.item_from(ClauseData::of(from).and(&[Atom::Along(direction, target).holds()]))
            }
        }
    }

    pub fn union_items(&self, items: impl IntoIterator<Item = Item>) -> Item {
        let mut items: Vec<Item> = items.into_iter().filter(|&item| item != Item::NONE).collect();
        items.sort_unstable();
        items.dedup();
        match items[..] {
            [] => Item::NONE,
            [item] => item,
            _ => self
                .item_of(items.iter().flat_map(|&item| self.clauses_of(item)).copied().collect()),
        }
    }

    pub fn intersect_items(&self, left: Item, right: Item) -> Item {
        if left == right || self.covers_kinds(right, left) {
            return left;
        }
        if self.covers_kinds(left, right) {
            return right;
        }
        if !self.kinds(left).overlaps(self.kinds(right)) {
            return Item::NONE;
        }
        self.cache.item_intersection.get_or(&self.clock, (left.min(right), left.max(right)), || {
            let mut result = Vec::new();
            self.for_each_overlap(
                self.clauses_of(left),
                self.clauses_of(right),
                |clause, others| {
                    if others.contains(&clause) {
                        return result.push(clause);
                    }
                    let start = result.len();
                    result
                        .extend(others.iter().filter_map(|&it| self.intersect_clauses(clause, it)));
                    if result[start..].contains(&clause) {
                        result.truncate(start);
                        result.push(clause);
                    }
                },
            );
            self.item_of(result)
        })
    }

    pub fn subtract_items(&self, left: Item, right: Item) -> Item {
        if left == right || self.covers_kinds(right, left) {
            return Item::NONE;
        }
        if !self.kinds(left).overlaps(self.kinds(right)) {
            return left;
        }
        self.cache.item_difference.get_or(&self.clock, (left, right), || {
            let mut result = Vec::new();
            self.for_each_overlap(
                self.clauses_of(left),
                self.clauses_of(right),
                |clause, others| {
                    result.extend(self.subtract_clauses(clause, others));
                },
            );
            self.item_of(result)
        })
    }

    /// The items of `item` that are of one of these kinds.
    pub fn restrict_kinds(&self, item: Item, kinds: Kinds) -> Item {
        if self.kinds(item).is_within(kinds) {
            return item;
        }
        self.intersect_items(item, self.of_kinds(kinds))
    }

    /// The kinds that items of `item` may have.
    pub fn kinds(&self, item: Item) -> Kinds {
        *self.items.summary(item.0)
    }

    /// The names that nodes of `item` may have.
    pub fn names(&self, item: Item) -> NameClass {
        self.unite_names(self.clauses_of(item).iter().map(|&clause| self.data_of(clause).names))
    }

    /// How many alternatives `item` is written with.
    pub fn width(&self, item: Item) -> usize {
        self.clauses_of(item).len()
    }

    /// Whether `item` speaks of nothing but kinds and names.
    pub fn is_by_name(&self, item: Item) -> bool {
        let mut clauses = self.clauses_of(item).iter().map(|&clause| self.data_of(clause));
        clauses.all(|data| data.literals.is_empty() && data.value == Lexical::ANY)
    }

    /// Splits `item` into inhabited parts that each have one kind and one clause.
    pub fn alternatives(&self, item: Item) -> Vec<Item> {
        let mut parts = Vec::new();
        for &clause in self.clauses_of(self.live(item)) {
            let data = self.data_of(clause);
            let singles = data.kinds.split().map(|kinds| ClauseData { kinds, ..data.clone() });
            parts.extend(singles.map(|data| self.live(self.item_from(data))));
        }
        parts.retain(|&part| part != Item::NONE);
        parts
    }

    /// A superset of `item` that keeps only kinds, names and string values.
    pub(super) fn outline(&self, item: Item) -> Item {
        self.cache.outline.get_or(&self.clock, item, || {
            self.map_clauses(item, |clause| Some(self.weaken(clause, |_| false)))
        })
    }

    pub(super) fn clauses_of(&self, item: Item) -> &[Clause] {
        self.items.get(item.0)
    }

    pub(super) fn holding(&self, kinds: Kinds, names: NameClass, shape: Shape) -> Item {
        self.item_from(ClauseData {
            names,
            ..ClauseData::of(kinds).and(&[Atom::Holds(shape).holds()])
        })
    }

    pub(super) fn item_from(&self, data: ClauseData) -> Item {
        self.clause(data).map_or(Item::NONE, |clause| self.only(clause))
    }

    /// The union of what `replace` gives for each clause.
    pub(super) fn map_clauses(
        &self,
        item: Item,
        replace: impl FnMut(Clause) -> Option<Clause>,
    ) -> Item {
        self.item_of(self.clauses_of(item).iter().copied().filter_map(replace).collect())
    }

    pub(super) fn item_of(&self, mut clauses: Vec<Clause>) -> Item {
        if clauses.len() > 1 {
            clauses.sort_unstable();
            clauses.dedup();
            self.merge_simple_clauses(&mut clauses);
        }
        let kinds = |clauses: &[Clause]| {
            clauses.iter().fold(Kinds::NONE, |kinds, &clause| kinds | self.data_of(clause).kinds)
        };
        Item(self.items.intern_with(clauses.into(), |clauses| kinds(clauses)))
    }

    /// Whether `cover` is all items of some kinds, among which are those of `item`.
    fn covers_kinds(&self, cover: Item, item: Item) -> bool {
        let &[clause] = self.clauses_of(cover) else { return false };
        let data = self.data_of(clause);
        is_whole_kinds(data) && self.kinds(item).is_within(data.kinds)
    }

    /// Calls `visit` with each clause of `left` and the clauses of `right` that may overlap it.
    pub(super) fn for_each_overlap(
        &self,
        left: &[Clause],
        right: &[Clause],
        mut visit: impl FnMut(Clause, &[Clause]),
    ) {
        let index = (left.len().min(right.len()) > 4 && right.len() > SMALL_UNION).then(|| {
            let mut index = ClauseIndex::default();
            right.iter().for_each(|&clause| index.insert(self, clause, ()));
            index
        });
        let mut others = Vec::new();
        for &clause in left {
            others.clear();
            match &index {
                Some(index) => others.extend(index.overlapping(self, clause).iter().map(|it| it.0)),
                None => others.extend(right.iter().filter(|&&it| self.may_overlap(clause, it))),
            }
            visit(clause, &others);
        }
    }

    pub(super) fn subtract_clauses(&self, clause: Clause, others: &[Clause]) -> Vec<Clause> {
        if others.contains(&clause) {
            return Vec::new();
        }
        let mut pieces = vec![clause];
        for &other in others {
            let mut rest = Vec::new();
            pieces.iter().for_each(|&piece| self.subtract_clause(piece, other, &mut rest));
            rest.sort_unstable();
            rest.dedup();
            pieces = rest;
            if pieces.len() > others.len() + MAX_DIFFERENCE_GROWTH {
                let within = Atom::Within(self.item_of(others.to_vec()));
                return self.with_literal(clause, within.fails()).into_iter().collect();
            }
        }
        pieces
    }

    /// Merges clauses without literals that differ only in their kinds or only in their values,
    /// and drops clauses whose kinds are in the union whole.
    fn merge_simple_clauses(&self, clauses: &mut Vec<Clause>) {
        let is_simple = |clause: Clause| self.data_of(clause).literals.is_empty();
        let simple: Vec<Clause> = clauses.iter().copied().filter(|&it| is_simple(it)).collect();
        let whole = simple.iter().map(|&it| self.data_of(it)).filter(|data| is_whole_kinds(data));
        let whole = whole.fold(Kinds::NONE, |kinds, data| kinds | data.kinds);
        if simple.len() < 2 && whole.is_empty() {
            return;
        }
        let mut values: FxHashMap<(Kinds, NameClass), Vec<Lexical>> = FxHashMap::default();
        for data in simple.iter().map(|&clause| self.data_of(clause)) {
            values.entry((data.kinds - whole, data.names)).or_default().push(data.value);
        }
        let mut kinds = FxHashMap::from_iter([((NameClass::ANY, Lexical::ANY), whole)]);
        for ((these, names), values) in values {
            let merged = kinds.entry((names, self.lexical_union(values))).or_default();
            *merged = *merged | these;
        }
        clauses.retain(|&it| !is_simple(it) && !self.data_of(it).kinds.is_within(whole));
        clauses.extend(kinds.into_iter().filter_map(|((names, value), kinds)| {
            self.clause(ClauseData { names, value, ..ClauseData::of(kinds) })
        }));
        clauses.sort_unstable();
    }
}

fn is_whole_kinds(data: &ClauseData) -> bool {
    data.names == NameClass::ANY && data.value == Lexical::ANY && data.literals.is_empty()
}
