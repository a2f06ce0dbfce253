//! The state of one analysis, and the rule for each sort of term.

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};
use xqc_core::{ExprId, GlobalId, ModuleId, Program, SequenceType, VarId};
use xqc_xdm::{Atomic, Axis, ErrorCode};

use super::calls::Calls;
use super::closures::Closures;
use super::facts::{Judgement, Outcome};
use super::scope::Scope;
use super::signatures::Signatures;
use super::wishes::Want;
use super::{Analysis, Dead, Failure, Inputs, Precision, Problem, Role, Suspect, Wish};
use crate::calculus::{Calculus, Handler, Term, TermId, Variable, with_stack};
use crate::types::{Bounds, Item, Kinds, Lexical, Type, Types};

/// The errors that typing rules out, and XPDY0002.
const CODES: [ErrorCode; 18] = {
    use ErrorCode::*;
    [
        XPTY0004, XPTY0018, XPTY0019, XPTY0020, XPTY0117, XQTY0024, XQTY0105, FOTY0013, FOTY0014,
        FOTY0015, FORG0001, FORG0003, FORG0004, FORG0005, FORG0006, XPDY0050, XQDY0025, XPDY0002,
    ]
};

/// After this many steps for each term, loops and calls are no longer taken apart. After four times
/// as many the analysis gives up.
const STEPS_PER_TERM: usize = 60;
const MIN_STEPS: usize = 30_000;
/// So much work of the types counts as one step. The finer typing is optional, and gets less.
const WORK_PER_STEP: usize = 40;
const WORK_PER_STEP_BY_CASES: usize = 2;
/// The most wishes that are kept for one failure.
const MAX_WISHES: usize = 12;

pub(super) struct Typer<'a> {
    pub types: &'a Types,
    pub program: &'a Program,
    pub calculus: &'a Calculus,
    pub inputs: &'a dyn Inputs,
    pub precision: Precision,
    pub input: Type,
    pub scope: Scope,
    pub calls: Calls,
    pub closures: Closures,
    pub signatures: Signatures,
    /// The errors that the `try` expressions around this term catch: a bit for each of [`CODES`].
    pub caught: u32,
    /// How many times the loops around this term have it typed.
    pub fanout: usize,
    /// A term is being typed again for its type alone.
    pub quiet: bool,
    /// The term is in a function or a variable that the query never reaches.
    hypothetical: bool,
    steps: usize,
    /// The work of the types that has been counted.
    work: usize,
    budget: usize,
    pub records: Vec<Record>,
    /// The fields of the tuples made so far, for the `order by` and `group by` clauses under way.
    pub tuples: FxHashMap<TermId, Vec<Vec<Type>>>,
    pub variables: FxHashMap<VarId, Vec<Type>>,
    pub globals: FxHashMap<GlobalId, Type>,
    pub origins: FxHashMap<ExprId, (Axis, Vec<Item>)>,
    /// The branches that were taken, by `match` and position.
    pub taken: FxHashSet<(TermId, usize)>,
    pub coverage: Vec<Wish>,
    pub normal_forms: RefCell<FxHashMap<Lexical, Lexical>>,
}

/// What is known of a term from all the times that it was typed.
#[derive(Clone)]
pub(super) struct Record {
    pub seen: Vec<Type>,
    pub last: Type,
    pub kinds: Kinds,
    /// It has at most one item.
    pub is_single: bool,
    /// For a term that selects: whether it did, once it has had something to select from.
    pub selects: Option<bool>,
    /// For a filter, the items that may pass and those that may fail.
    pub verdicts: (Item, Item),
    /// How many wishes were made to reach it, and how many times to make it fail.
    pub wishes: u8,
    wishings: u8,
    passes: bool,
    reachable: bool,
    failures: Vec<Failure>,
}

/// A value that a term needs.
#[derive(Clone, Copy)]
pub(super) struct At {
    pub site: TermId,
    pub operand: Option<TermId>,
    pub role: Role,
    /// The type of the value, before any conversion.
    pub found: Type,
}

impl At {
    pub fn with(self, role: Role) -> At {
        At { role, ..self }
    }
}

impl<'a> Typer<'a> {
    pub fn new(
        types: &'a Types,
        program: &'a Program,
        calculus: &'a Calculus,
        inputs: &'a dyn Inputs,
        precision: Precision,
    ) -> Typer<'a> {
        let record = Record {
            seen: Vec::new(),
            last: Type::NONE,
            kinds: Kinds::NONE,
            is_single: true,
            selects: None,
            verdicts: (Item::NONE, Item::NONE),
            wishes: 0,
            wishings: 0,
            passes: false,
            reachable: false,
            failures: Vec::new(),
        };
        Typer {
            types,
            program,
            calculus,
            inputs,
            precision,
            input: types.item(Item::ANY),
            scope: Scope::new(calculus.place_count()),
            calls: Calls::new(program),
            closures: Closures::default(),
            signatures: Signatures::default(),
            caught: 0,
            fanout: 1,
            quiet: false,
            hypothetical: false,
            steps: 0,
            work: types.work(),
            budget: MIN_STEPS + STEPS_PER_TERM * calculus.term_count(),
            records: vec![record; calculus.term_count()],
            tuples: FxHashMap::default(),
            variables: FxHashMap::default(),
            globals: FxHashMap::default(),
            origins: FxHashMap::default(),
            taken: FxHashSet::default(),
            coverage: Vec::new(),
            normal_forms: RefCell::default(),
        }
    }

    pub fn run(mut self) -> Analysis {
        let program = self.program;
        self.read_signatures();
        self.calls.are_looked_up = self.precision == Precision::AnyCaller;
        self.closures.have_escaped = self.precision == Precision::AnyCaller;
        self.input = self.context_item();
        for id in program
            .function_ids()
            .filter(|&id| program[id].kind == xqc_core::FunctionKind::Declared)
        {
            self.check_signature(id, &[]);
        }
        let result = self.calculus.body.map(|body| self.infer(body));
        let is_library = program.modules.first().is_some_and(|module| module.namespace.is_some());
        for hypothetical in [false, true] {
            self.hypothetical = hypothetical;
            let is_entry = |module, private: bool| {
                module == ModuleId::MAIN && (hypothetical || (is_library && !private))
            };
            for id in program.global_ids() {
                if is_entry(program[id].span.module, program[id].private) {
                    self.global(id);
                }
            }
            for id in program.function_ids() {
                if is_entry(program[id].span.module, program[id].private) {
                    self.call_from_outside(id, !hypothetical);
                }
            }
        }
        self.call_idle_closures(result.is_none_or(|it| self.may_hold_functions(it)));
        self.finish(result)
    }

    fn context_item(&mut self) -> Type {
        let (types, declared) = (self.types, &self.program.context_item);
        let declared_items = declared.types.iter().map(|(ty, _)| types.item_type(ty));
        let allowed = declared_items.fold(Item::ANY, |all, it| types.intersect_items(all, it));
        let given = match types.live(types.intersect_items(self.inputs.context_item(), allowed)) {
            _ if declared.fixed => Item::NONE,
            Item::NONE => allowed,
            given => given,
        };
        let value = self.calculus.context_item.map(|it| self.apart(it).unwrap_or(self.input));
        types.union(value.into_iter().chain([types.item(given)]))
    }

    fn finish(self, result: Option<Type>) -> Analysis {
        let (calculus, exhausted) = (self.calculus, self.steps > 4 * self.budget);
        let dead = if exhausted { Vec::new() } else { self.dead_parts() };
        let (mut suspects, mut terms) = (Vec::new(), Vec::new());
        for (term, record) in calculus.term_ids().zip(self.records) {
            terms.push(record.seen);
            let certain = !record.passes && !exhausted;
            if !record.failures.is_empty() && (certain || record.reachable) {
                let (expr, reachable) = (calculus.origin(term), record.reachable);
                suspects.push(Suspect {
                    term,
                    expr,
                    certain,
                    reachable,
                    failures: record.failures,
                });
            }
        }
        let (coverage, steps) = (self.coverage, self.origins);
        let (variables, globals) = (self.variables, self.globals);
        let breaches = self.signatures.breaches;
        Analysis {
            result,
            suspects,
            dead,
            breaches,
            exhausted,
            coverage,
            steps,
            terms,
            variables,
            globals,
        }
    }

    fn dead_parts(&self) -> Vec<Dead> {
        let calculus = self.calculus;
        let all = |term: TermId| self.types.union(self.record(term).seen.iter().copied());
        let mut dead = Vec::new();
        for term in calculus.term_ids().filter(|&term| self.record(term).selects.is_some()) {
            let expr = calculus.origin(term);
            match &calculus[term] {
                Term::Match { input, branches } => {
                    for (index, branch) in branches.iter().enumerate() {
                        if !self.taken.contains(&(term, index)) {
                            let operand = calculus.expression(*input);
                            dead.push(Dead::Branch { expr, index, operand, input: all(*input) });
                        } else if let crate::calculus::Pattern::Values(values) = &branch.pattern {
                            let idle = values.iter().filter(|&&it| !self.taken.contains(&(it, 0)));
                            dead.extend(
                                idle.map(|&it| Dead::Value(calculus.origin(it), all(*input))),
                            );
                        }
                    }
                }
                _ if self.record(term).selects == Some(true) => {}
                Term::Navigate(navigation) => {
                    if let crate::calculus::Source::Step(step) = navigation.source {
                        dead.push(Dead::Step(step));
                    }
                }
                // A quantifier filters too, with a variable that the query names.
                Term::Filter { focus, .. } if self.program[focus.item].name.is_some() => {}
                Term::Filter { input, .. } => dead.push(Dead::Predicate(expr, all(*input))),
                Term::Apply(_, operands) => dead.push(Dead::Predicate(expr, all(operands[0]))),
                _ => {}
            }
        }
        dead
    }

    pub fn record(&self, term: TermId) -> &Record {
        &self.records[term.index()]
    }

    /// Whether precision must give way, for the analysis to end in time.
    pub fn is_hurried(&self) -> bool {
        self.steps > self.budget
    }

    pub fn infer(&mut self, term: TermId) -> Type {
        self.judge(term).ty
    }

    pub fn judge(&mut self, term: TermId) -> Judgement {
        let rate =
            if self.precision == Precision::Cases { WORK_PER_STEP_BY_CASES } else { WORK_PER_STEP };
        let more = self.types.work().saturating_sub(self.work) / rate;
        (self.steps, self.work) = (self.steps + 1 + more, self.work + more * rate);
        let mut judgement = match self.steps > 4 * self.budget {
            true => Type::ANY.into(),
            false => with_stack(|| self.rule(term)),
        };
        if let Some(place) = self.calculus.place(term) {
            judgement.ty = self.scope.known(place).apply(self.types, judgement.ty);
        }
        let (ty, record) = (judgement.ty, &mut self.records[term.index()]);
        if !self.quiet && (std::mem::replace(&mut record.last, ty) != ty || record.seen.is_empty())
        {
            remember(&mut record.seen, ty);
            record.kinds = record.kinds | self.types.mentioned_kinds(ty);
            record.is_single &= self.types.written_bounds(ty).is_within(Bounds::OPTIONAL);
        }
        judgement
    }

    fn rule(&mut self, term: TermId) -> Judgement {
        let (types, calculus) = (self.types, self.calculus);
        let judgement: Judgement = match &calculus[term] {
            &Term::Constant(Atomic::Boolean(value)) => Outcome::blind(value, !value).judged(types),
            Term::Constant(value) => types.item(types.literal(value)).into(),
            Term::Concat(parts) => self
                .with_operands(parts, &mut |_, parts| types.concat(parts.iter().copied()).into()),
            Term::Variable(variable) => self.read(*variable),
            Term::Match { input, branches } => self.choose(term, *input, branches),
            &Term::Transform { input, focus, allowing_empty, body } => {
                self.transform(input, focus, allowing_empty, body).into()
            }
            &Term::Filter { input, focus, test } => self.filter(term, input, focus, test).into(),
            Term::Navigate(navigation) => self.navigate(term, navigation).into(),
            Term::Apply(operator, operands) => self.operate(term, operator, operands),
            Term::Try { body, handlers } => self.attempt(*body, handlers).into(),
            Term::Windows(windows) => self.windows(windows).into(),
            Term::Groups { tuples, tuple, keys, variables, body } => {
                self.groups(*tuples, *tuple, *keys, variables, *body).into()
            }
        };
        if judgement.ty != Type::NONE {
            self.pass(term);
        }
        judgement
    }

    fn attempt(&mut self, body: TermId, handlers: &[Handler]) -> Type {
        use xqc_core::ErrorField::*;
        use xqc_xdm::AtomicType as T;
        let (types, outer) = (self.types, self.caught);
        for (bit, code) in CODES.iter().enumerate() {
            let mut tests = handlers.iter().flat_map(|handler| &handler.tests);
            self.caught |= u32::from(tests.any(|test| test.matches(code.qname().name))) << bit;
        }
        let mut results = vec![self.infer(body)];
        self.caught = outer;
        for handler in handlers {
            results.push(self.scoped(|it| {
                for &(field, var) in &handler.variables {
                    let ty = match field {
                        Code => it.one(T::QName),
                        Description | Module => types.optional(it.one(T::String)),
                        LineNumber | ColumnNumber => types.optional(it.one(T::Integer)),
                        Value | Additional => Type::ANY,
                    };
                    it.bind(var, ty, None);
                }
                it.infer(handler.body)
            }));
        }
        types.union(results)
    }

    pub fn quietly<R>(&mut self, body: impl FnOnce(&mut Self) -> R) -> R {
        let outer = std::mem::replace(&mut self.quiet, true);
        let result = body(self);
        self.quiet = outer;
        result
    }

    pub fn at(&self, site: TermId, operand: TermId, found: Type) -> At {
        At { site, operand: Some(operand), role: Role::Operand, found }
    }

    /// Notes that `site` can be evaluated without an error of its own.
    pub fn pass(&mut self, site: TermId) {
        self.records[site.index()].passes = true;
    }

    /// Notes whether a step, a predicate or a `match` that had an input selected anything.
    pub fn note_selection(&mut self, term: TermId, selects: bool) {
        if !self.quiet {
            *self.records[term.index()].selects.get_or_insert(false) |= selects;
        }
    }

    /// Notes that the value may raise `code`, as it does if it meets `want`.
    pub fn fail(&mut self, at: At, code: ErrorCode, problem: Problem, want: Want) {
        self.fail_expecting(at, code, problem, want, None);
    }

    pub fn fail_expecting(
        &mut self,
        at: At,
        code: ErrorCode,
        problem: Problem,
        want: Want,
        expected: Option<&SequenceType>,
    ) {
        let raised = match problem {
            Problem::UnknownFunction | Problem::UnknownOptions => (1 << (CODES.len() - 1)) - 1,
            _ => CODES.iter().position(|&it| it == code).map_or(0, |bit| 1 << bit),
        };
        if self.quiet {
            return;
        }
        if raised & !self.caught == 0 {
            return self.pass(at.site);
        }
        let operand = at.operand.map(|operand| self.calculus.expression(operand));
        let record = &mut self.records[at.site.index()];
        record.reachable |= !self.hypothetical;
        let is_same = |it: &Failure| {
            (it.code, it.role, it.operand) == (code, at.role, operand)
                && it.problem.is_like(&problem)
        };
        let index = record.failures.iter().position(is_same).unwrap_or_else(|| {
            let (role, found, expected) = (at.role, at.found, expected.cloned());
            let wishes = Vec::new();
            record.failures.push(Failure { code, problem, role, operand, found, expected, wishes });
            record.failures.len() - 1
        });
        self.keep_wishes(at.site, index, at.operand, want);
    }

    /// Notes that the failure with `code` is also more likely if `operand` meets `want`.
    pub fn add_wishes(&mut self, at: At, code: ErrorCode, operand: TermId, want: Want) {
        if let Some(index) = self.record(at.site).failures.iter().position(|it| it.code == code) {
            self.keep_wishes(at.site, index, Some(operand), want);
        }
    }

    fn keep_wishes(&mut self, site: TermId, index: usize, operand: Option<TermId>, want: Want) {
        let record = &mut self.records[site.index()];
        record.wishings = record.wishings.saturating_add(1);
        if record.failures[index].wishes.len() < MAX_WISHES
            && record.wishings < 32
            && !self.hypothetical
        {
            let wishes = self.wishes(operand, want);
            let kept = &mut self.records[site.index()].failures[index].wishes;
            wishes.into_iter().for_each(|wish| remember(kept, wish));
        }
    }

    /// The type of a term that reads no local variable, or `None` if a call under way bears on it.
    pub fn apart(&mut self, term: TermId) -> Option<Type> {
        let outer = (self.caught, self.fanout, self.quiet);
        (self.caught, self.fanout, self.quiet) = (0, 1, false);
        let ty = self.outside_recursion(|it| it.in_new_frame(|it| it.infer(term)));
        (self.caught, self.fanout, self.quiet) = outer;
        ty
    }

    /// The local variable that `term` reads.
    pub fn local(&self, term: TermId) -> Option<VarId> {
        match self.calculus[term] {
            Term::Variable(Variable::Local(var)) => Some(var),
            _ => None,
        }
    }
}

/// Adds `value` unless it is among the latest ones.
pub(super) fn remember<T: PartialEq>(values: &mut Vec<T>, value: T) {
    if !values.iter().rev().take(32).any(|it| *it == value) {
        values.push(value);
    }
}
