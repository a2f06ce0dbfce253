//! The rules that reduce "is this inhabited?" to smaller questions.

use rustc_hash::FxHashSet;
use xqc_xdm::Name;

use super::clause::{Atom, ClauseData};
use super::derivative::Step;
use super::factor::Factors;
use super::lexical::Search;
use super::proof::{Form, Proof};
use super::solver::{Doubt, Solver};
use super::{Bounds, Clause, Item, Kinds, Lexical, Regex, Type, Types};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Goal {
    Clause(Clause),
    Item(Item),
    /// With `true`, attributes and entries have no position and attribute names are distinct.
    Sequence(Type, bool),
}

impl Types {
    pub(super) fn simplify_goal(&self, goal: Goal) -> Goal {
        match goal {
            Goal::Sequence(ty, unordered) => match *self.regex(ty) {
                Regex::Item(item) => self.simplify_goal(Goal::Item(item)),
                _ => {
                    Goal::Sequence(ty, unordered && self.mentioned_kinds(ty).overlaps(Kinds::KEYED))
                }
            },
            Goal::Item(item) => match *self.clauses_of(item) {
                [clause] => Goal::Clause(clause),
                _ => goal,
            },
            Goal::Clause(_) => goal,
        }
    }
}

impl Solver<'_> {
    pub fn evaluate(&mut self, goal: Goal) -> Option<Proof> {
        match goal {
            Goal::Clause(clause) => self.clause(clause),
            Goal::Item(item) => {
                self.any(self.types.clauses_of(item).iter().map(|&it| Goal::Clause(it)))
            }
            Goal::Sequence(ty, unordered) => self.sequence(ty, unordered),
        }
    }

    fn any(&mut self, goals: impl IntoIterator<Item = Goal>) -> Option<Proof> {
        goals.into_iter().filter_map(|goal| self.need(goal)).min_by_key(Proof::rank)
    }

    fn all(&mut self, parts: &[Type], unordered: bool) -> Option<Proof> {
        // Asking for every part at once saves coming back for each.
        let proofs: Vec<Option<Proof>> =
            parts.iter().map(|&it| self.need(Goal::Sequence(it, unordered))).collect();
        Some(Proof::concat(proofs.into_iter().collect::<Option<_>>()?))
    }

    fn clause(&mut self, clause: Clause) -> Option<Proof> {
        let types = self.types;
        let data = types.data_of(clause);
        if !data.kinds.is_single() {
            let of_kind = |kinds| types.clause(ClauseData { kinds, ..data.clone() });
            // The plainest kinds come first, since the first of equal proofs is taken.
            let plainest = Kinds::ELEMENT | Kinds::TEXT | Kinds::PLAIN_ATOMIC;
            let kinds = (data.kinds & plainest).split().chain((data.kinds - plainest).split());
            let mut proofs = kinds.filter_map(|kind| self.need(Goal::Clause(of_kind(kind)?)));
            let first = proofs.next()?;
            return Some(if first.sure {
                first
            } else {
                proofs.find(|it| it.sure).unwrap_or(first)
            });
        }
        if data.has_zipper() {
            let tree = self.need(Goal::Clause(types.tree_of(clause)))?;
            return types.has_place(clause).then(|| match &tree.form {
                Form::Item(_, held) => Proof::item(clause, held.clone(), tree.sure),
                _ => tree.clone(),
            });
        }
        let is_opaque = |atom| match atom {
            Atom::Holds(shape) => types.pattern(shape).is_none(),
            _ => matches!(atom, Atom::Within(_)),
        };
        let mut sure = !data.literals.iter().any(|literal| is_opaque(literal.atom));
        let mut held = types.empty_proof.clone();
        if data.kinds.overlaps(Kinds::HOLDER) {
            let is_lenient = self.doubt == Doubt::Inhabited;
            let mut body = if is_lenient { types.body(clause) } else { types.placed_body(clause) };
            sure &= !(is_lenient && types.demands_siblings(data));
            if data.kinds.is_within(Kinds::PARENT) && data.value != Lexical::ANY {
                // Only content without elements is known to have the string value.
                let simple = types.where_none(body, Item::ELEMENT);
                if self.doubt == Doubt::Empty || self.need(Goal::Sequence(simple, true)).is_some() {
                    body = simple;
                } else {
                    sure = false;
                }
            }
            held =
                self.need(Goal::Sequence(body, data.kinds.overlaps(Kinds::PARENT | Kinds::MAP)))?;
        } else if data.atoms(true).any(|atom| matches!(atom, Atom::Along(..))) {
            return None;
        } else if let Some(ty) = data.kinds.atomic_types().next() {
            sure &= types.search_atomic(ty, data.value).is_sure()?;
        } else if data.kinds.overlaps(Kinds::NODE) {
            sure &= types.search_lexical(types.possible_value(data)).is_sure()?;
        }
        if data.kinds.overlaps(Kinds::CALLABLE) {
            sure &= self.callable(clause)?;
        }
        Some(Proof::item(clause, held, sure))
    }

    /// Whether a function can have the arrows of `clause` and lack its negated ones, and if so
    /// whether that is sure.
    fn callable(&mut self, clause: Clause) -> Option<bool> {
        let types = self.types;
        let data = types.data_of(clause);
        let arrows = |positive| {
            data.atoms(positive).filter_map(|atom| match atom {
                Atom::Arrow(arguments, result) => {
                    types.pattern(arguments).zip(types.pattern(result))
                }
                _ => None,
            })
        };
        let mut own: Vec<(Type, Type)> = arrows(true).collect();
        let arity_of = |arguments| types.written_bounds(arguments).min;
        let stated = |positive| {
            data.atoms(positive)
                .filter_map(|atom| if let Atom::Arity(arity) = atom { Some(arity) } else { None })
        };
        let mut sure = true;
        if data.kinds != Kinds::FUNCTION {
            sure = own.is_empty() && arrows(false).next().is_none();
            own.extend(types.lookup_arrow(clause));
        }
        let mut arities = stated(true).chain(own.iter().map(|arrow| arity_of(arrow.0)));
        // A function that is free to have any arity can lack every arrow.
        let Some(arity) = arities.next() else { return Some(sure) };
        if arities.any(|other| other != arity) || stated(false).any(|other| other == arity) {
            return None;
        }
        for (arguments, result) in arrows(false).filter(|arrow| arity_of(arrow.0) == arity) {
            sure &= self.escapes(&own, arguments, None, result)?.sure;
        }
        Some(sure)
    }

    /// An argument on which a function with these `arrows` need not return a value in `wanted`:
    /// it fails, or returns anything that all the arrows that apply to it allow.
    fn escapes(
        &mut self,
        arrows: &[(Type, Type)],
        arguments: Type,
        result: Option<Type>,
        wanted: Type,
    ) -> Option<Proof> {
        let types = self.types;
        self.spend()?;
        let mut parts = vec![arguments];
        parts.extend(result.map(|result| types.difference(result, wanted)));
        let proof = self.all(&parts, false)?;
        let Some((&(domain, range), arrows)) = arrows.split_first() else { return Some(proof) };
        let narrowed = result.map_or(range, |result| types.intersection(result, range));
        self.escapes(arrows, types.lazy_difference(arguments, domain), result, wanted)
            .or_else(|| self.escapes(arrows, arguments, Some(narrowed), wanted))
    }

    fn sequence(&mut self, ty: Type, unordered: bool) -> Option<Proof> {
        let types = self.types;
        let proof = match types.regex(ty) {
            Regex::Union(parts) => {
                return self.any(parts.iter().map(|&it| Goal::Sequence(it, unordered)));
            }
            Regex::Concat(parts) | Regex::Interleave(parts) => self.all(parts, unordered)?,
            &Regex::Repeat(body, min, _) => self.need(Goal::Sequence(body, unordered))?.repeat(min),
            &Regex::Difference(left, right) => return self.boolean(ty, left, right, unordered),
            _ => return self.boolean(ty, ty, Type::NONE, unordered),
        };
        if unordered && self.repeats_attribute(&proof) { self.eliminate(ty) } else { Some(proof) }
    }

    /// `ty` is `left \ right`, and `left` may be an intersection.
    fn boolean(&mut self, ty: Type, left: Type, right: Type, unordered: bool) -> Option<Proof> {
        let types = self.types;
        let mut positives = match types.regex(left) {
            Regex::Intersection(parts) => parts.to_vec(),
            _ => vec![left],
        };
        self.all(&positives, unordered)?;
        if let Some(place) = positives.iter().position(|&it| types.union_parts(it).len() > 1) {
            return self.any(types.union_parts(positives[place]).into_iter().map(|part| {
                positives[place] = part;
                let left = types.lazy_intersection(positives.iter().copied());
                Goal::Sequence(types.lazy_difference(left, right), unordered)
            }));
        }
        if let Some((_, bounds)) = types.as_repeated_item(right)
            && types.is_plain(left)
            && (bounds == Bounds::ANY || types.as_repeated_item(left).is_some())
            && let pushed = types.difference(left, right)
            && types.is_plain(pushed)
        {
            return self.need(Goal::Sequence(pushed, unordered));
        }
        let negatives = if right == Type::NONE { Vec::new() } else { types.union_parts(right) };
        if let Some(Factors { mut positive, negatives }) =
            types.factored(ty, &positives, &negatives).as_deref().cloned()
        {
            self.all(&positive, unordered)?;
            return self.tuple(&mut positive, &negatives, unordered);
        }
        if types.is_costly(left) {
            negatives
                .iter()
                .try_for_each(|&negative| self.may_differ(left, negative, unordered))?;
        }
        if unordered {
            self.eliminate(ty)
        } else {
            self.step(ty, Item::NONE, |rest| Goal::Sequence(rest, false))
        }
    }

    /// A tuple in `positive` that leaves each negative tuple in some factor.
    fn tuple(
        &mut self,
        positive: &mut [Type],
        negatives: &[Vec<Type>],
        unordered: bool,
    ) -> Option<Proof> {
        self.spend()?;
        let mut narrowest: Option<(usize, Vec<_>)> = None;
        for (number, negative) in negatives.iter().enumerate() {
            let ways =
                positive.iter().zip(negative).enumerate().filter_map(|(factor, (&own, &other))| {
                    let rest = self.types.lazy_difference(own, other);
                    Some((self.need(Goal::Sequence(rest, unordered))?.rank(), factor, rest))
                });
            let ways: Vec<_> = ways.collect();
            if ways.is_empty() {
                return None;
            }
            if narrowest.as_ref().is_none_or(|it| ways.len() < it.1.len()) {
                narrowest = Some((number, ways));
            }
        }
        let Some((number, mut ways)) = narrowest else { return self.all(positive, unordered) };
        let others = [&negatives[..number], &negatives[number + 1..]].concat();
        ways.sort_unstable();
        ways.into_iter().find_map(|(_, factor, rest)| {
            let before = std::mem::replace(&mut positive[factor], rest);
            let proof = super::with_stack(|| self.tuple(positive, &others, unordered));
            positive[factor] = before;
            proof
        })
    }

    /// `None` while `left` is within `right` operand by operand, which spares exploring their states.
    fn may_differ(&mut self, left: Type, right: Type, unordered: bool) -> Option<()> {
        let types = self.types;
        let pairs: Vec<(Type, Type)> = match (types.regex(left), types.regex(right)) {
            (Regex::Concat(left), Regex::Concat(right)) if left.len() == right.len() => {
                left.iter().copied().zip(right.iter().copied()).collect()
            }
            (_, &Regex::Repeat(other, min, max)) => {
                let (body, own_min, own_max) = types.counted(left);
                if !(Bounds { min: own_min, max: own_max }).is_within(Bounds { min, max }) {
                    return Some(());
                }
                vec![(body, other)]
            }
            _ => return Some(()),
        };
        let goals = pairs
            .into_iter()
            .map(|(left, right)| Goal::Sequence(types.lazy_difference(left, right), unordered));
        self.any(goals).map(drop)
    }

    /// Decides one attribute name, absent or present, as a decision diagram would. A fixed order of
    /// names keeps the number of states small.
    fn eliminate(&mut self, ty: Type) -> Option<Proof> {
        let types = self.types;
        let leaves = types.leaves(ty);
        let clauses = leaves
            .iter()
            .flat_map(|&leaf| types.clauses_of(leaf))
            .map(|&clause| types.data_of(clause));
        let name: Option<Name> =
            clauses.filter(|it| it.kinds == Kinds::ATTRIBUTE).find_map(|it| it.names.single());
        let keyed = name.map_or_else(
            || types.of_kinds(Kinds::KEYED),
            |name| types.named(Kinds::ATTRIBUTE, name),
        );
        let without = |ty| {
            types.map_leaves(ty, Kinds::KEYED, |leaf| types.item(types.subtract_items(leaf, keyed)))
        };
        let absent = self.need(Goal::Sequence(without(ty), true));
        let present = self.step(ty, keyed, |rest| {
            Goal::Sequence(if name.is_some() { without(rest) } else { rest }, true)
        });
        absent.into_iter().chain(present).min_by_key(Proof::rank)
    }

    fn step(&mut self, ty: Type, keyed: Item, next: impl Fn(Type) -> Goal) -> Option<Proof> {
        let types = self.types;
        let steps: Option<Vec<Step>> = match *types.regex(ty) {
            Regex::Difference(left, right) => types.difference_steps(
                left,
                right,
                keyed,
                Some(&mut |item| self.need(Goal::Item(item)).is_some()),
            ),
            _ => types.steps(ty, keyed).map(|steps| steps.to_vec()),
        };
        let Some(steps) = steps else {
            self.give_up();
            return None;
        };
        let proofs = steps.into_iter().filter_map(|(item, rest)| {
            self.spend()?;
            Some(Proof::concat(vec![self.need(Goal::Item(item))?, self.need(next(rest))?]))
        });
        proofs.min_by_key(Proof::rank)
    }

    fn repeats_attribute(&self, proof: &Proof) -> bool {
        let mut names = FxHashSet::default();
        let clauses = proof.items(2).into_iter().map(|(clause, _)| self.types.data_of(clause));
        clauses
            .filter(|it| it.kinds == Kinds::ATTRIBUTE)
            .filter_map(|it| it.names.single())
            .any(|it| !names.insert(it))
    }
}

impl Types {
    /// The string values of a clause of one kind of node. A text node in a tree is never empty.
    pub(super) fn possible_value(&self, data: &ClauseData) -> Lexical {
        match data.kinds {
            Kinds::TEXT => self.lexical_difference(data.value, Lexical::EMPTY_STRING),
            _ => data.value,
        }
    }

    fn factored(
        &self,
        ty: Type,
        positives: &[Type],
        negatives: &[Type],
    ) -> Option<std::sync::Arc<Factors>> {
        self.cache
            .factors
            .get_or(&self.clock, ty, || self.factor(positives, negatives).map(Into::into))
    }
}

impl<T> Search<T> {
    /// `None` if there is no member, and otherwise whether one was found.
    fn is_sure(&self) -> Option<bool> {
        match self {
            Search::Found(_) => Some(true),
            Search::Open => Some(false),
            Search::Empty => None,
        }
    }
}
