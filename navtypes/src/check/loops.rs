//! The rules for `transform` and its relatives, which map over a regular expression of items.

use rustc_hash::FxHashMap;
use xqc_core::{Focus, VarId};
use xqc_xdm::AtomicType;

use super::Precision;
use super::facts::{Facts, Outcome};
use super::typer::Typer;
use crate::calculus::{TermId, Variable, Windows};
use crate::types::{Bounds, Item, Kinds, Type};

/// The most times that nested loops have a body typed. Past it, a loop forgets the order of its input.
const MAX_FANOUT: usize = 48;
const MAX_FANOUT_BY_CASES: usize = 512;

impl Typer<'_> {
    /// The concatenation of what `body` gives for each item of a sequence of `input`.
    pub(super) fn each(
        &mut self,
        input: Type,
        body: &mut dyn FnMut(&mut Self, Item) -> Type,
    ) -> Type {
        let types = self.types;
        let room = match self.precision {
            _ if self.is_hurried() => 1,
            Precision::Leaves | Precision::AnyCaller => MAX_FANOUT / self.fanout,
            Precision::Cases => MAX_FANOUT_BY_CASES / self.fanout,
        };
        let mut input = types.prune(input);
        if types.leaves(input).len() > room.max(1) {
            input = types.any_order(input);
        }
        let leaves = types.leaves(input);
        let mut cases: Vec<Vec<Item>> = leaves.iter().map(|&leaf| vec![leaf]).collect();
        if self.precision == Precision::Cases {
            let split: Vec<Vec<Item>> = leaves.iter().map(|&leaf| self.cases_of(leaf)).collect();
            if split.iter().map(Vec::len).sum::<usize>() <= room {
                cases = split;
            }
        }
        let outer = self.fanout;
        self.fanout *= cases.iter().map(Vec::len).sum::<usize>().max(1);
        let mut results = FxHashMap::default();
        for (&leaf, cases) in leaves.iter().zip(cases) {
            let each: Vec<Type> =
                cases.into_iter().map(|it| self.scoped(|typer| body(typer, it))).collect();
            results.insert(leaf, types.union(each));
        }
        self.fanout = outer;
        self.bounded(
            types.map_leaves(input, Kinds::ITEM | Kinds::MEMBER | Kinds::ENTRY, |leaf| {
                results[&leaf]
            }),
        )
    }

    /// Each alternative that is a node, and all the others as one.
    fn cases_of(&self, item: Item) -> Vec<Item> {
        let types = self.types;
        let mut cases = types.alternatives(types.restrict_kinds(item, Kinds::NODE));
        cases.push(types.restrict_kinds(item, types.kinds(item) - Kinds::NODE));
        cases.retain(|&case| case != Item::NONE);
        cases
    }

    fn bind_focus(&mut self, focus: Focus, item: Item, input: TermId) {
        self.bind(focus.item, self.types.item(item), Some(input));
        for var in focus.position.into_iter().chain(focus.size) {
            self.bind(var, self.integer_in(AtomicType::PositiveInteger), None);
        }
    }

    pub(super) fn transform(
        &mut self,
        input: TermId,
        focus: Focus,
        allowing_empty: bool,
        body: TermId,
    ) -> Type {
        let (types, ty) = (self.types, self.infer(input));
        let turn = &mut |it: &mut Self, item| {
            it.bind_focus(focus, item, input);
            it.cover(body);
            it.infer(body)
        };
        if !allowing_empty || !types.is_nullable(ty) {
            return self.each(ty, turn);
        }
        let turns = self.each(types.with_length(ty, Bounds::NON_EMPTY), turn);
        let idle = self.scoped(|it| {
            if !it.assume(&it.demand_length(input, Bounds::ZERO)) {
                return Type::NONE;
            }
            it.bind(focus.item, Type::EMPTY, Some(input));
            if let Some(position) = focus.position {
                it.bind(position, types.item(types.literal(&xqc_xdm::Atomic::Integer(0))), None);
            }
            it.infer(body)
        });
        types.union([turns, idle])
    }

    pub(super) fn filter(
        &mut self,
        term: TermId,
        input: TermId,
        focus: Focus,
        test: TermId,
    ) -> Type {
        let (types, ty) = (self.types, self.infer(input));
        let place = self.calculus.place_of(Variable::Local(focus.item));
        let mut is_index = true;
        let mut result = self.each(ty, &mut |it, item| {
            it.bind_focus(focus, item, input);
            let (outcome, is_number) = it.predicate(term, test);
            is_index &= is_number;
            let [yes, no] = [outcome.yes, outcome.no].map(|facts| {
                it.is_feasible(&facts).then(|| facts.unwrap_or_default().about(place))
            });
            if yes.is_some() || no.is_some() {
                it.note_selection(term, yes.is_some());
            }
            if !it.quiet {
                let verdicts = &mut it.records[term.index()].verdicts;
                verdicts.0 =
                    types.union_items(yes.map(|it| it.all).into_iter().chain([verdicts.0]));
                verdicts.1 = types.union_items(no.map(|it| it.all).into_iter().chain([verdicts.1]));
            }
            let kept = yes.map(|yes| yes.apply(types, types.item(item)));
            // A quantifier can have its answer before it reaches an item on which its test fails.
            let is_skipped =
                no.is_some() || (yes.is_none() && it.program[focus.item].name.is_some());
            types.union(kept.into_iter().chain(is_skipped.then_some(Type::EMPTY)))
        });
        // A number that is the same for every item picks one of them.
        if is_index && result != Type::NONE && !self.varies(focus) {
            let index = types.literals(types.items(self.record(test).last));
            result = match index.as_deref() {
                Some([index])
                    if self.record(test).seen.len() == 1
                        && !types.is_nullable(self.record(test).last) =>
                {
                    let index = index.as_i64().and_then(|it| u32::try_from(it).ok());
                    index.map_or(types.optional(types.item(types.items(result))), |it| {
                        types.nth(ty, it)
                    })
                }
                _ => types.optional(types.item(types.items(result))),
            };
        }
        result
    }

    fn varies(&self, focus: Focus) -> bool {
        focus.position.is_some() || self.program[focus.item].uses > 0
    }

    /// The outcome of a predicate, and whether it is always a position.
    fn predicate(&mut self, site: TermId, test: TermId) -> (Outcome, bool) {
        let (types, judged) = (self.types, self.judge(test));
        let (kinds, at) = (types.mentioned_kinds(judged.ty), self.at(site, test, judged.ty));
        let outcome = self.truth(at, &judged);
        if !kinds.overlaps(Kinds::NUMERIC) || (outcome.yes.is_none() && outcome.no.is_none()) {
            return (outcome, false);
        }
        (Outcome { no: Some(Facts::default()), ..outcome }, kinds.is_within(Kinds::NUMERIC))
    }

    pub(super) fn windows(&mut self, windows: &Windows) -> Type {
        let (types, input) = (self.types, self.infer(windows.input));
        let (item, bounds) = (types.items(input), types.bounds(input));
        if item == Item::NONE {
            return input;
        }
        let body = self.scoped(|it| {
            for (condition, test) in &windows.conditions {
                let one = types.item(item);
                let variables = [
                    (condition.current, one),
                    (condition.position, it.integer_in(AtomicType::PositiveInteger)),
                    (condition.previous, types.optional(one)),
                    (condition.next, types.optional(one)),
                ];
                for (var, ty) in variables.into_iter().filter_map(|(var, ty)| Some((var?, ty))) {
                    it.bind(var, ty, Some(windows.input));
                }
                it.infer(*test);
            }
            it.bind(
                windows.var,
                types.sequence_of(item, Bounds { min: 1, ..bounds }),
                Some(windows.input),
            );
            it.infer(windows.body)
        });
        types.repeat(body, 0, bounds.max)
    }

    /// Types `stream`, and gives how many tuples it makes with `tuple` and the type of each field.
    pub(super) fn collect(&mut self, stream: TermId, tuple: TermId) -> Option<(Bounds, Vec<Type>)> {
        let outer = self.tuples.insert(tuple, Vec::new());
        let (types, count) = (self.types, self.infer(stream));
        let tuples = self.tuples.insert(tuple, outer.unwrap_or_default()).unwrap_or_default();
        let fields = 0..tuples.first().map_or(0, Vec::len);
        let fields = fields.map(|field| types.union(tuples.iter().map(|tuple| tuple[field])));
        (count != Type::NONE).then(|| (types.bounds(count), fields.collect()))
    }

    pub(super) fn groups(
        &mut self,
        stream: TermId,
        tuple: TermId,
        keys: usize,
        variables: &[VarId],
        body: TermId,
    ) -> Type {
        let types = self.types;
        let Some((count, fields)) = self.collect(stream, tuple) else { return Type::NONE };
        let crate::calculus::Term::Apply(_, origins) = &self.calculus[tuple] else {
            return Type::ANY;
        };
        if fields.is_empty() {
            return Type::EMPTY;
        }
        let body = self.scoped(|it| {
            for (index, ((&var, &field), &origin)) in
                variables.iter().zip(&fields).zip(origins).enumerate()
            {
                let ty = if index < keys { field } else { types.repeat(field, 1, count.max) };
                it.bind(var, ty, Some(origin));
            }
            it.infer(body)
        });
        types.repeat(body, count.min.min(1), count.max)
    }
}
