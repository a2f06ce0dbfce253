//! FLWOR expressions: which variables are stored, and where each test is made.

use xqc_core::{Clause as Core, Expr, ExprId, VarId, WindowCondition};
use xqc_xdm::Collation;

use super::Planner;
use super::effects::Effects;
use super::explain::{excerpt, variable_name};
use super::scope::Reads;
use crate::eval::branch::{Branch, Let};
use crate::eval::flwor::{Clause, Flwor, For};
use crate::eval::sequence::{Length, Loop, Split};
use crate::eval::window::{Boundary, Window};
use crate::eval::{Operand, Slot, group, order};

/// How far past a `for` clause its tests are looked for.
const MAX_LOOKAHEAD: usize = 64;

/// The clauses planned so far.
#[derive(Default)]
struct Chain {
    clauses: Vec<Clause>,
    /// The variables that a tuple holds.
    bound: Vec<VarId>,
    counters: Vec<Slot>,
    /// The tests that a join or a guard may decide, with their flags.
    decided: Vec<(ExprId, Slot)>,
}

impl Planner<'_> {
    pub(super) fn flwor(
        &mut self,
        id: ExprId,
        clauses: &[Core],
        body: ExprId,
        is_tail: bool,
    ) -> Operand {
        let is_lets = clauses.iter().all(|clause| matches!(clause, Core::Let { .. }));
        let (clauses, body) = if self.options.planner && !is_lets {
            self.arrange(clauses, body)
        } else {
            (clauses.to_vec(), body)
        };
        let (mut chain, level) = (Chain::default(), self.scope.level);
        let split = self.split_of(&clauses, body);
        for (index, clause) in clauses.iter().enumerate() {
            self.clause(&mut chain, id, clause, &clauses[index + 1..], body);
        }
        let is_only_join = matches!(
            &chain.clauses[..],
            [Clause::For(For { join: Some(_), .. }), Clause::Where(_)]
        );
        let body_operand = self.expr_at(body, is_tail);
        self.scope.level = level;
        if !is_lets {
            let is_only_join = is_only_join
                && matches!(body_operand, Operand::Slot(_) | Operand::Constant(_))
                && self.facts[body].shape.is_one();
            return Loop(Flwor {
                clauses: chain.clauses,
                counters: chain.counters,
                body: body_operand,
                split,
                is_batched: self.is_batched(body),
                is_only_join,
            })
            .into();
        }
        let binding =
            |clause| if let Clause::Let(slot, value) = clause { Some((slot, value)) } else { None };
        let bindings: Vec<_> = chain.clauses.into_iter().filter_map(binding).collect();
        if bindings.is_empty() {
            body_operand
        } else {
            Branch(Let { bindings, body: body_operand }).into()
        }
    }

    /// `where A and B` → `where A where B`, and `return if (C) then E else ()` → `where C return E`.
    /// Each test goes before the `let` clauses that it does not read.
    fn arrange(&self, written: &[Core], mut body: ExprId) -> (Vec<Core>, ExprId) {
        let mut last_tests = Vec::new();
        while let Expr::If { condition, then, otherwise } = self.program[body]
            && matches!(&self.program[otherwise], Expr::Sequence(parts) if parts.is_empty())
        {
            last_tests.push(Core::Where(condition));
            body = then;
        }
        let mut clauses = Vec::with_capacity(written.len());
        for clause in written.iter().chain(&last_tests) {
            let &Core::Where(test) = clause else {
                clauses.push(clause.clone());
                continue;
            };
            for test in self.logic_operands(test, false) {
                let may_pass = |clause: &&Core| matches!(**clause, Core::Let { var, value } if !self.facts[test].reads(var) && self.facts[value].effects.is_skippable());
                let passed = clauses.iter().rev().take_while(may_pass).count();
                clauses.insert(clauses.len() - passed, Core::Where(test));
            }
        }
        (clauses, body)
    }

    fn reads_of_rest(&self, clauses: &[Core], body: ExprId) -> Reads {
        let mut reads = self.reads(body);
        clauses
            .iter()
            .for_each(|clause| clause.for_each_child(|child| reads.merge(&self.reads(child))));
        reads
    }

    fn split_of(&mut self, clauses: &[Core], body: ExprId) -> Split {
        let keeps_state = |clause: &Core| {
            matches!(clause, Core::Count(_) | Core::GroupBy { .. } | Core::OrderBy(_))
        };
        match clauses.iter().position(|clause| matches!(clause, Core::For { .. })) {
            Some(first) if !clauses.iter().any(keeps_state) => {
                self.split(&self.reads_of_rest(&clauses[first + 1..], body))
            }
            _ => Split::Never,
        }
    }

    fn clause(
        &mut self,
        chain: &mut Chain,
        id: ExprId,
        clause: &Core,
        rest: &[Core],
        body: ExprId,
    ) {
        let planned = match clause {
            &Core::For { var, position, allowing_empty, input } => {
                self.for_clause(chain, (var, position), allowing_empty, input, rest)
            }
            &Core::Let { var, value } => match self.let_clause(var, value) {
                Some(planned) => planned,
                None => return,
            },
            &Core::Where(test) => {
                Clause::Where(match chain.decided.iter().find(|decided| decided.0 == test) {
                    Some(&(_, flag)) => self.unless_decided(test, flag, true),
                    None => self.condition(test),
                })
            }
            &Core::Count(var) => {
                let counter = self.scope.new_slot();
                chain.counters.push(counter);
                Clause::Count(self.scope.bind(var), counter)
            }
            Core::Window(window) => {
                let input = self.expr(window.input);
                self.scope.level += 1;
                let (start, end) =
                    (self.boundary(window.start), window.end.map(|end| self.boundary(end)));
                let variable = self.scope.bind(window.var);
                Clause::Window(Box::new(Window {
                    is_sliding: window.sliding,
                    variable,
                    input,
                    start,
                    end,
                    is_only_end: window.only_end,
                }))
            }
            Core::GroupBy { keys, regrouped } => self.group_by(chain, id, keys, regrouped),
            Core::OrderBy(keys) => self.order_by(chain, id, keys, rest, body),
        };
        clause.for_each_binder(|var| chain.bound.push(var));
        chain.clauses.push(planned);
    }

    /// A variable that is not read is dropped, one that is read once is inlined, and of one that is
    /// only counted the length is kept.
    fn let_clause(&mut self, var: VarId, value: ExprId) -> Option<Clause> {
        let (program, fact, reads) = (self.program, self.facts[var], self.reads(value));
        if self.options.planner && reads.effects.is_skippable() {
            // New nodes are ordered by when they are made, unless they are copied.
            let keeps_order = !reads.effects.has(Effects::LOADS)
                && (fact.is_content || !reads.effects.has(Effects::NEW_NODES));
            if fact.reads == 0 || (fact.reads == 1 && !fact.is_pinned && keeps_order) {
                self.note(|| {
                    format!(
                        "{} {}",
                        variable_name(program, var),
                        if fact.reads == 0 { "dropped" } else { "inlined" }
                    )
                });
                self.scope.substitute(var, value, reads);
                return None;
            }
        }
        let mut operand = self.section(
            || format!("let {}", variable_name(program, var)),
            |planner| planner.expr(value),
        );
        if self.options.planner && fact.is_only_counted() {
            self.note(|| format!("{} is only counted", variable_name(program, var)));
            operand = Length(operand).into();
        }
        Some(Clause::Let(self.scope.bind_at(var, self.scope.level_of(&reads)), operand))
    }

    fn for_clause(
        &mut self,
        chain: &mut Chain,
        (var, position): (VarId, Option<VarId>),
        allows_empty: bool,
        input: ExprId,
        rest: &[Core],
    ) -> Clause {
        let (program, reads, is_many) =
            (self.program, self.reads(input), self.facts[input].shape.maybe_many);
        let is_open =
            self.options.planner && is_many && !allows_empty && reads.effects.is_skippable();
        let (mut tests, mut later) =
            if is_open { self.tests_ahead(var, rest) } else { Default::default() };
        later.extend(position);
        tests.retain(|&test| {
            let reads = self.reads(test);
            if chain.decided.iter().any(|decided| decided.0 == test) {
                return false;
            }
            if reads.has(var) || later.iter().any(|&var| reads.has(var)) || !self.may_copy(test) {
                return true;
            }
            self.note(|| format!("tested before the loop: {}", excerpt(program, test)));
            let (condition, flag) =
                (self.as_copy(|planner| planner.condition(test)), self.scope.new_slot());
            chain.clauses.push(Clause::Guard(condition, flag));
            chain.decided.push((test, flag));
            false
        });
        let choice = self.choose_join(&reads, var, &later, &tests, false);
        self.section(
            || format!("for {}", variable_name(program, var)),
            |planner| {
                let input = planner.loop_input(input, &reads, choice.is_some());
                planner.scope.level += u32::from(is_many);
                let (item, position) =
                    (planner.scope.bind(var), planner.scope.bind_optional(position));
                let join = choice.map(|choice| {
                    let join = planner.join(&choice);
                    chain.decided.push((choice.test, join.decided));
                    join
                });
                Clause::For(For {
                    item,
                    position,
                    allows_empty,
                    takes_all: rest
                        .iter()
                        .any(|clause| matches!(clause, Core::GroupBy { .. } | Core::OrderBy(_))),
                    is_read: planner.facts[var].is_read_itself(),
                    input,
                    join,
                })
            },
        )
    }

    /// The tests that could be made at a `for` clause, and the variables that are bound only later.
    /// Until they are planned, the `let` variables on the way stand for their values.
    fn tests_ahead(&mut self, item: VarId, rest: &[Core]) -> (Vec<ExprId>, Vec<VarId>) {
        let (mut tests, mut later) = (Vec::new(), Vec::new());
        self.scope.bind(item);
        for clause in rest.iter().take(MAX_LOOKAHEAD) {
            let mut is_skippable = true;
            clause.for_each_child(|child| is_skippable &= self.reads(child).effects.is_skippable());
            match *clause {
                _ if !is_skippable => break,
                // Writing out a variable that a closure captures, or a chain of them, is not worth it.
                Core::Let { var, value }
                    if self.facts[var].is_captured || self.reads_any(value, rest) =>
                {
                    later.push(var)
                }
                Core::Let { var, value } => self.scope.substitute(var, value, self.reads(value)),
                Core::For { var, position, .. } => later.extend([var].into_iter().chain(position)),
                Core::Where(test) => tests.push(test),
                _ => break,
            }
        }
        later.iter().for_each(|&var| _ = self.scope.bind(var));
        (tests, later)
    }

    /// Whether `value` reads one of the clauses' `let` variables that is also read elsewhere.
    fn reads_any(&self, value: ExprId, clauses: &[Core]) -> bool {
        let is_read = |clause: &Core| matches!(*clause, Core::Let { var, .. } if self.facts[var].reads > 1 && self.facts[value].reads(var));
        clauses.iter().take(MAX_LOOKAHEAD).any(is_read)
    }

    fn boundary(&mut self, condition: WindowCondition) -> Boundary {
        let mut bind = |var: Option<VarId>| {
            self.scope.bind_optional(var.filter(|&var| self.facts[var].reads > 0))
        };
        let [current, position, previous, next] =
            [condition.current, condition.position, condition.previous, condition.next]
                .map(&mut bind);
        Boundary { current, position, previous, next, when: self.condition(condition.when) }
    }

    fn collation(&mut self, id: ExprId, uri: &Option<String>) -> Collation {
        uri.as_ref()
            .and_then(|uri| Collation::from_uri(uri).ok())
            .unwrap_or_else(|| self.statics(id).collation.clone())
    }

    fn group_by(
        &mut self,
        chain: &mut Chain,
        id: ExprId,
        keys: &[xqc_core::GroupKey],
        regrouped: &[(VarId, VarId)],
    ) -> Clause {
        let program = self.program;
        self.note(|| "hashed grouping".into());
        let key = |key: &xqc_core::GroupKey| group::Key {
            value: self.expr(key.key),
            variable: self.scope.bind(key.var),
            collation: self.collation(id, &key.collation),
            span: program.span(key.key),
        };
        let keys = keys.iter().map(key).collect();
        let mut group = group::GroupBy {
            input: std::mem::take(&mut chain.clauses),
            keys,
            collected: Vec::new(),
            counted: Vec::new(),
        };
        for &(before, after) in regrouped {
            let slots = (self.scope.pinned_slot(before), self.scope.bind(after));
            if self.options.planner && self.facts[after].is_only_counted() {
                self.note(|| format!("{} is only counted", variable_name(program, before)));
                group.counted.push(slots);
            } else {
                group.collected.push(slots);
            }
        }
        chain.bound.clear();
        Clause::GroupBy(Box::new(group))
    }

    fn order_by(
        &mut self,
        chain: &mut Chain,
        id: ExprId,
        keys: &[xqc_core::OrderKey],
        rest: &[Core],
        body: ExprId,
    ) -> Clause {
        let program = self.program;
        let key = |key: &xqc_core::OrderKey| order::Key {
            value: self.section(|| "order by".into(), |planner| planner.expr(key.key)),
            is_descending: key.descending,
            is_empty_greatest: key.empty_greatest,
            collation: self.collation(id, &key.collation),
            span: program.span(key.key),
        };
        let (keys, reads) = (keys.iter().map(key).collect(), self.reads_of_rest(rest, body));
        let regroups = |clause: &Core, var| matches!(clause, Core::GroupBy { regrouped, .. } if regrouped.iter().any(|pair| pair.0 == var));
        let is_read =
            |&&var: &&VarId| reads.has(var) || rest.iter().any(|clause| regroups(clause, var));
        let save = |&var: &VarId| order::Saved {
            slot: self.scope.pinned_slot(var),
            is_one: self.facts[var].shape.is_one(),
        };
        let saved = chain.bound.iter().filter(is_read).map(save).collect();
        Clause::OrderBy(Box::new(order::OrderBy {
            input: std::mem::take(&mut chain.clauses),
            keys,
            saved,
        }))
    }
}
