//! Finds the comparison that lets a loop look its items up, however the loop is written.

use xqc_core::{Expr, ExprId, VarId};
use xqc_xdm::{AtomicType, CompareOp};

use super::effects::Effects;
use super::explain::excerpt;
use super::required::{Required, Via};
use super::scope::Reads;
use super::{Planner, shape};
use crate::eval::branch::Condition;
use crate::eval::join::Join;
use crate::eval::sequence::{Boolean, Logic, Loop, Quantified, SimpleMap, Split, Undecided};
use crate::eval::{Operand, Slot};

/// A test that is tried early is planned twice. These keep the plan's size linear.
const MAX_COPY_SIZE: u32 = 400;
const MAX_COPY_DEPTH: u32 = 4;

/// `keys op probes` must hold for an item to matter. Each side is a sequence, mostly of one part.
pub struct Choice {
    /// The test that says so.
    pub test: ExprId,
    comparison: ExprId,
    item: VarId,
    keys: Vec<ExprId>,
    via: Option<Via>,
    op: CompareOp,
    probes: Vec<ExprId>,
    is_lookup: bool,
    is_exact: bool,
}

impl Planner<'_> {
    pub(super) fn may_copy(&self, test: ExprId) -> bool {
        self.options.planner
            && self.scope.copies < MAX_COPY_DEPTH
            && self.facts[test].size <= MAX_COPY_SIZE
            && self.reads(test).effects.is_repeatable()
    }

    /// Picks among `tests` for a loop of `item` over `input`. An item matters only if every test is
    /// true of it or, where `is_negated`, false. Neither side may read a variable in `later`.
    pub(super) fn choose_join(
        &self,
        input: &Reads,
        item: VarId,
        later: &[VarId],
        tests: &[ExprId],
        is_negated: bool,
    ) -> Option<Choice> {
        if !input.effects.is_repeatable() {
            return None;
        }
        let is_steady = |reads: &Reads| self.is_steady(reads);
        let choose = |test: ExprId, cases: &[ExprId], required: Required| {
            let Required { comparison, op, left, right, via, is_exact } = required;
            let inner = via.map_or(item, |via| via.item);
            let (key, op, probe) = if self.reads(left).has(inner) {
                (left, op, right)
            } else {
                (right, op.swapped(), left)
            };
            let (keys, probes) = match cases.len() {
                1 => (vec![key], vec![probe]),
                _ => self.merged_cases(cases, item)?,
            };
            let (key_reads, probe_reads) = (self.key_reads(&keys, via), self.all_reads(&probes));
            let is_repeated = self.scope.level > 0
                && (self.scope.is_invariant(input) || !probe_reads.variables.is_empty())
                // An input that changes may yet come again, if the probe depends on something else.
                && (is_steady(input) || probe_reads.variables.iter().any(|read| !input.has(read.0)) || input.effects.has(Effects::CLIMBS))
                && is_steady(&key_reads.clone().without([item]));
            // A loop that runs once can still use the document's index.
            let is_lookup = self.scope.level == 0
                && op == CompareOp::Eq
                && keys.len() == 1
                && (self.last_step(key).is_some()
                    || via.is_some() && matches!(self.program[key], Expr::Var(_)))
                && key_reads.variables.len() == 1
                && self.facts[probe]
                    .shape
                    .atomized()
                    .may_hold(shape::UNTYPED | AtomicType::String.bit());
            let is_join = (is_repeated || is_lookup)
                && key_reads.has(item)
                && !probe_reads.has(item)
                && !probe_reads.has(inner)
                && !later.iter().any(|&var| key_reads.has(var) || probe_reads.has(var));
            is_join.then_some(Choice {
                test,
                comparison,
                item,
                keys,
                via,
                op,
                probes,
                is_lookup,
                is_exact,
            })
        };
        // Items are dropped before earlier tests see them, so those must have no effect.
        let reachable = tests.iter().take_while(|&&test| self.reads(test).effects.is_skippable());
        let rank = |choice: &Choice| {
            let is_constant = self.all_reads(&choice.probes).variables.is_empty();
            (choice.op != CompareOp::Eq, is_constant, !choice.is_exact, choice.via.is_some())
        };
        let choices = reachable.filter(|&&test| self.may_copy(test)).flat_map(|&test| {
            let cases = if is_negated { vec![test] } else { self.logic_operands(test, true) };
            let required = self.required(cases[0], is_negated).into_iter();
            required.filter_map(move |required| choose(test, &cases, required))
        });
        choices.min_by_key(rank)
    }

    /// Whether a value is likely to be the same each time. A function's caller may well pass it the
    /// same arguments again and again.
    pub(super) fn is_steady(&self, reads: &Reads) -> bool {
        self.scope.is_invariant(reads) || (self.scope.is_function && self.scope.level == 1)
    }

    /// `A = P or B = P` → `(A, B) = P`, and `A = P or A = Q` → `A = (P, Q)`.
    fn merged_cases(&self, cases: &[ExprId], item: VarId) -> Option<(Vec<ExprId>, Vec<ExprId>)> {
        let sides = cases.iter().map(|&case| match self.program[case] {
            Expr::GeneralCompare(CompareOp::Eq, left, right) => {
                Some(if self.reads(left).has(item) { (left, right) } else { (right, left) })
            }
            _ => None,
        });
        let (mut keys, mut probes): (Vec<_>, Vec<_>) = sides.collect::<Option<_>>()?;
        // The cases share one scope, so parts with the same text mean the same.
        let program = self.program;
        let form = |id| {
            let parts = program.descendants(id).map(|part| program.text(program.span(part)));
            (parts.collect::<Vec<_>>(), program.free_variables(id))
        };
        let are_same = |side: &[ExprId]| side.iter().all(|&id| form(id) == form(side[0]));
        [&mut probes, &mut keys].into_iter().find(|side| are_same(side))?.truncate(1);
        Some((keys, probes))
    }

    fn all_reads(&self, parts: &[ExprId]) -> Reads {
        let mut reads = self.reads(parts[0]);
        parts[1..].iter().for_each(|&part| reads.merge(&self.reads(part)));
        reads
    }

    fn side(&mut self, parts: &[ExprId]) -> Operand {
        if let &[only] = parts { self.expr(only) } else { self.sequence(parts) }
    }

    fn key_reads(&self, keys: &[ExprId], via: Option<Via>) -> Reads {
        let mut reads = self.all_reads(keys).without(via.map(|via| via.item));
        via.inspect(|via| reads.merge(&self.reads(via.input)));
        reads
    }

    /// Plans a loop's input; for a join, so that it is the same value in memory each time.
    pub(super) fn loop_input(&mut self, input: ExprId, reads: &Reads, is_joined: bool) -> Operand {
        match is_joined {
            false => self.expr(input),
            true if !self.is_steady(reads)
                || (self.scope.is_invariant(reads) && reads.is_costly) =>
            {
                self.as_copy(|planner| planner.expr(input))
            }
            true => {
                self.as_copy(|planner| planner.remembering(reads, |planner| planner.expr(input)))
            }
        }
    }

    /// The item's variable is bound already.
    pub(super) fn join(&mut self, choice: &Choice) -> Join {
        let (program, kind) = (
            self.program,
            match choice.op {
                _ if choice.is_lookup => "lookup by value",
                CompareOp::Eq => "hash join",
                _ => "sorted join",
            },
        );
        let show = |side: &[ExprId]| {
            side.iter().map(|&id| excerpt(program, id)).collect::<Vec<_>>().join(", ")
        };
        self.note(|| {
            format!(
                "{kind}: {} {} {}",
                show(&choice.keys),
                choice.op.symbol(),
                show(&choice.probes)
            )
        });
        let (key, probe) = self.silently(|planner| {
            planner.as_copy(|planner| (planner.key(choice), planner.side(&choice.probes)))
        });
        Join {
            item: self.scope.pinned_slot(choice.item),
            key,
            op: choice.op,
            is_general: matches!(program[choice.comparison], Expr::GeneralCompare(..)),
            probe,
            is_exact: choice.is_exact,
            decided: self.scope.new_slot(),
            memo: self.memo_key(&self.key_reads(&choice.keys, choice.via).without([choice.item])),
            statics: self.statics(choice.comparison),
        }
    }

    fn key(&mut self, choice: &Choice) -> Operand {
        let Some(via) = choice.via else { return self.side(&choice.keys) };
        let input =
            via.path.and_then(|path| self.unfiltered(path)).unwrap_or_else(|| self.expr(via.input));
        self.in_loop(true, |planner| {
            let focus =
                planner.bind_focus(xqc_core::Focus { item: via.item, position: None, size: None });
            let body = planner.side(&choice.keys);
            match (input, body) {
                (input, Operand::Slot(slot)) if slot == focus.item => input,
                (Operand::Walk(first), Operand::Walk(rest))
                    if rest.input == focus.item
                        && let Some(walk) = planner.chained(&first, &rest) =>
                {
                    Operand::Walk(walk)
                }
                (input, body) => {
                    Loop(SimpleMap { input, focus, body, split: Split::Never, is_batched: false })
                        .into()
                }
            }
        })
    }

    /// A test that is skipped where the flag says that its value is `answer`.
    pub(super) fn unless_decided(
        &mut self,
        test: ExprId,
        decided: Slot,
        answer: bool,
    ) -> Condition {
        let test = self.silently(|planner| planner.condition(test));
        let span = test.1;
        Condition(Boolean(Undecided { decided, answer, test }).into(), span)
    }

    /// The join, and `tests` joined by `and` or, if `is_negated`, by `or`.
    pub(super) fn joined_test(
        &mut self,
        choice: &Choice,
        tests: &[ExprId],
        is_negated: bool,
    ) -> (Join, Operand) {
        let join = self.join(choice);
        let plan = |&test: &ExprId| {
            if test == choice.test {
                self.unless_decided(test, join.decided, !is_negated)
            } else {
                self.condition(test)
            }
        };
        let operands = tests.iter().map(plan).collect();
        (join, Boolean(Logic { decisive: is_negated, operands }).into())
    }

    /// `some` is a semi-join and `every` an anti-join: only an item that passes the one, or fails the
    /// other, can decide the answer.
    pub(super) fn quantified(
        &mut self,
        every: bool,
        var: VarId,
        input_id: ExprId,
        test: ExprId,
    ) -> Operand {
        let (reads, tests) = (self.reads(input_id), self.logic_operands(test, every));
        let choice = self.choose_join(&reads, var, &[], &tests, every);
        let input = self.loop_input(input_id, &reads, choice.is_some());
        self.in_loop(self.facts[input_id].shape.maybe_many, |planner| {
            let item = planner.scope.bind(var);
            let (join, operand) =
                match choice.map(|choice| planner.joined_test(&choice, &tests, every)) {
                    Some((join, operand)) => (Some(join), operand),
                    None => (None, planner.test(test)),
                };
            Boolean(Quantified {
                every,
                item,
                input,
                join,
                test: Condition(operand, planner.program.span(test)),
            })
            .into()
        })
    }
}
