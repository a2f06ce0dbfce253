//! Types cut down to what a message needs: names, atomic types and cardinality.

use crate::types::clause::{Atom, ClauseData};
use crate::types::{Bounds, Clause, Item, Kinds, Lexical, Type, Types};

/// More literals than this are shown as their type.
const MAX_LITERALS: usize = 6;
/// An expression with more leaves than this is shown as its items and its cardinality.
const MAX_LEAVES: usize = 12;

impl Types {
    /// A superset of `ty` without zipper types or what elements hold. The constructors then merge
    /// the parts that would print alike.
    pub(super) fn brief(&self, ty: Type, unordered: bool) -> Type {
        let ty = self.pruned(ty, unordered);
        let ty =
            self.map_leaves(ty, self.mentioned_kinds(ty), |item| {
                self.item(self.union_items(
                    self.clauses_of(item).iter().map(|&clause| self.brief_clause(clause)),
                ))
            });
        if self.size(ty) <= MAX_LEAVES {
            ty
        } else {
            self.sequence_of(self.alphabet(ty), self.written_bounds(ty).as_occurrence())
        }
    }

    fn brief_clause(&self, clause: Clause) -> Item {
        let data = self.data_of(self.weaken(clause, |literal| match literal.atom {
            Atom::Holds(_) => {
                literal.positive && !self.data_of(clause).kinds.overlaps(Kinds::PARENT)
            }
            Atom::Arrow(..) | Atom::Variable(_) => literal.positive,
            Atom::Arity(_) => literal.positive && self.arrows_of(clause).is_empty(),
            _ => false,
        }));
        let is_listed =
            self.finite_strings(data.value).is_some_and(|strings| strings.len() <= MAX_LITERALS);
        let shown = data.kinds & (Kinds::PLAIN_ATOMIC | Kinds::NUMERIC);
        let literals = if is_listed && shown.is_single() { shown } else { Kinds::NONE };
        let others = data.kinds - literals;
        let others =
            others.atomic_types().fold(others, |kinds, ty| kinds | Kinds::derived_from(ty));
        self.union_items([
            self.item_from(ClauseData { kinds: literals, ..data.clone() }),
            self.item_from(ClauseData { kinds: others, value: Lexical::ANY, ..data.clone() }),
        ])
    }
}

impl Bounds {
    /// The smallest of XQuery's four cardinalities that covers these bounds.
    fn as_occurrence(self) -> Bounds {
        Bounds { min: self.min.min(1), max: self.max.filter(|&max| max <= 1) }
    }
}
