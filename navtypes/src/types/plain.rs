//! Plain supersets: expressions with no intersection, no difference and no empty alternative.
//!
//! Only a plain expression can be mapped over, counted or projected operator by operator.

use super::goal::Goal;
use super::{Item, Regex, Type, Types};

impl Types {
    /// A plain superset of `ty`. It is [`Type::NONE`] if `ty` is provably empty.
    pub fn prune(&self, ty: Type) -> Type {
        self.pruned(ty, false)
    }

    /// The items that occur in sequences of `ty`.
    pub fn items(&self, ty: Type) -> Item {
        self.alphabet(self.prune(ty))
    }

    /// The union of the leaves of `ty`, negated ones included.
    pub(super) fn alphabet(&self, ty: Type) -> Item {
        match *self.regex(self.counted(ty).0) {
            Regex::Item(item) => item,
            _ => self
                .cache
                .alphabet
                .get_or(&self.clock, ty, || self.union_items(self.leaves(ty).iter().copied())),
        }
    }

    /// In an `unordered` expression, attributes and entries have no position.
    pub(super) fn pruned(&self, ty: Type, unordered: bool) -> Type {
        let prune = |ty| self.pruned(ty, unordered);
        let is_empty = |ty| self.is_empty_goal(Goal::Sequence(ty, unordered));
        self.cache.pruned.get_or(&self.clock, (ty, unordered), || match self.regex(ty) {
            &Regex::Item(item) => self.item(self.live(item)),
            Regex::Intersection(_) | Regex::Difference(..) if is_empty(ty) => Type::NONE,
            Regex::Intersection(parts) => {
                let mut parts: Vec<Type> = parts.iter().map(|&part| prune(part)).collect();
                parts.sort_by_key(|&part| {
                    let alphabet = self.alphabet(part);
                    (self.as_repeated_item(part).is_some(), self.outline(alphabet) == alphabet)
                });
                prune(parts[1..].iter().fold(parts[0], |common, &part| self.narrow(common, part)))
            }
            &Regex::Difference(left, right) => {
                let parts = self.union_parts(left).into_iter();
                let kept = prune(
                    self.union(parts.filter(|&it| !is_empty(self.lazy_difference(it, right)))),
                );
                let filled = self.is_nullable(right).then(|| self.refine_some(kept, &|leaf| leaf));
                filled.filter(|&it| self.is_plain(it)).unwrap_or(kept)
            }
            _ => self.rebuild(ty, prune),
        })
    }

    /// A plain superset of the intersection of two plain types.
    fn narrow(&self, ty: Type, other: Type) -> Type {
        let ty = self.where_all(ty, self.alphabet(other));
        let bounds = self.written_bounds(other);
        match self.with_length(ty, bounds) {
            exact if self.is_plain(exact) => exact,
            // The order is given up for the length, on which more errors turn.
            _ if self.as_repeated_item(other).is_some() => {
                self.sequence_of(self.alphabet(ty), self.written_bounds(ty).meet(bounds))
            }
            _ => ty,
        }
    }
}
