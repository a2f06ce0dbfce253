//! Functions, typed for the arguments that they are really given.
//!
//! An *instance* is a function with the types of its arguments and captured variables. A call of an
//! instance that is being typed gets its result so far, and the outermost such instance is typed
//! again until no result changes. A constructor that may hold such a result gets a shape that grows
//! with each round, which is how a recursive transformation gets a recursive type.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use xqc_core::{Callee, FunctionId, FunctionKind, Program};

use super::facts::{Facts, Judgement, Outcome};
use super::narrow::Demand;
use super::typer::{At, Typer};
use super::widen::Level;
use super::{Precision, Role};
use crate::calculus::{Operator, Term, TermId, Variable};
use crate::types::{Bounds, Item, Kinds, NameClass, Shape, Type};

/// The most instances of one function. Further calls share one, whose arguments hold them all.
const MAX_INSTANCES: usize = 400;
const MAX_RECURSIVE_INSTANCES: usize = 120;
/// A recursion over more node types than this will use up its instances anyway. Unless a proof is
/// wanted, such an instance counts as [`WIDE_INSTANCE`] of them.
const WIDE_INPUT: usize = 96;
const WIDE_INSTANCE: usize = 30;
/// How many times a result or a shape may change before it is widened.
const MAX_EXACT_CHANGES: u32 = 4;
/// No instance on the stack is being waited for.
const SETTLED: usize = usize::MAX;

pub(super) struct Calls {
    functions: Vec<FunctionState>,
    instances: Vec<Instance>,
    /// By function, the errors that are caught around the call, and inputs unless it is the shared one.
    numbers: FxHashMap<(FunctionId, u32, Option<Vec<Type>>), usize>,
    /// The instances under way, each with its call.
    stack: Vec<(usize, TermId)>,
    /// The lowest position on the stack whose result so far bears on the term being typed.
    low: usize,
    round: u32,
    changed: bool,
    /// The instances that are final once the fixpoint under way is reached.
    pending: Vec<usize>,
    /// By recursive instance, the calls from there to the constructor, and its name.
    shapes: FxHashMap<(usize, Vec<TermId>, NameClass), Growing>,
    /// `fn:function-lookup` can reach any function.
    pub are_looked_up: bool,
}

#[derive(Clone, Default)]
struct FunctionState {
    instances: usize,
    active: usize,
    is_recursive: bool,
}

struct Instance {
    function: FunctionId,
    inputs: Vec<Type>,
    result: Judgement,
    state: State,
    /// It was called while it was being typed.
    is_cyclic: bool,
    changes: u32,
    /// In how many rounds its inputs grew, and the last of them.
    input_changes: (u32, u32),
}

#[derive(Clone, Copy)]
enum State {
    Fresh,
    /// At this position on the stack.
    Active(usize),
    Provisional {
        round: u32,
        low: usize,
    },
    Final,
}

struct Growing {
    shape: Shape,
    contents: Vec<Type>,
    /// In how many rounds it grew, and the last of them.
    changes: (u32, u32),
}

impl Calls {
    pub fn new(program: &Program) -> Calls {
        Calls {
            functions: vec![FunctionState::default(); program.functions.len()],
            instances: Vec::new(),
            numbers: FxHashMap::default(),
            stack: Vec::new(),
            low: SETTLED,
            round: 0,
            changed: false,
            pending: Vec::new(),
            shapes: FxHashMap::default(),
            are_looked_up: false,
        }
    }

    pub fn is_called(&self, function: FunctionId) -> bool {
        self.functions[function.index()].instances > 0
    }
}

impl Typer<'_> {
    pub(super) fn call(&mut self, site: TermId, callee: Callee, arguments: &[At]) -> Judgement {
        let role = |(index, at): (usize, &At)| at.with(Role::Argument(Some(callee), index));
        let arguments: Vec<At> = arguments.iter().enumerate().map(role).collect();
        match callee {
            Callee::User(function) => self.call_function(site, function, &[], &arguments),
            Callee::Builtin(builtin) => self.call_builtin(site, builtin, &arguments),
            Callee::Constructor(target) => self.cast(arguments[0], target, true).into(),
            Callee::Host(host) => {
                let signature = &self.program[host].ty;
                let converted = arguments
                    .iter()
                    .zip(&signature.parameters)
                    .map(|(&at, ty)| self.convert(at, ty));
                let converted: Vec<Type> = converted.collect();
                self.closures.have_escaped |=
                    converted.iter().any(|&it| self.may_hold_functions(it));
                let result = self.types.sequence_type(&signature.result);
                if converted.contains(&Type::NONE) { Type::NONE } else { result }.into()
            }
        }
    }

    /// A call of a declared or inline function, whose captured variables have the types `captures`.
    pub(super) fn call_function(
        &mut self,
        site: TermId,
        function: FunctionId,
        captures: &[Type],
        arguments: &[At],
    ) -> Judgement {
        let parameters = &self.program[function].parameters;
        let mut inputs: Vec<Type> = (arguments.iter().zip(parameters))
            .map(|(&at, parameter)| {
                parameter.ty.as_ref().map_or(at.found, |ty| self.convert(at, ty))
            })
            .collect();
        if inputs.contains(&Type::NONE) {
            return Type::NONE.into();
        }
        if let Some(result) = self.call_by_signature(site, function, &inputs, arguments) {
            return result.into();
        }
        let is_unchanged: Vec<bool> =
            inputs.iter().zip(arguments).map(|(&ty, at)| ty == at.found).collect();
        inputs.extend(captures);
        let origins: Vec<Option<TermId>> = arguments.iter().map(|at| at.operand).collect();
        let Judgement { ty, outcome } = self.invoke(site, function, inputs, &origins);
        if ty == Type::NONE {
            self.pass(site);
        }
        // What the body tells of a parameter holds of the argument.
        let outside = |facts: &Option<Facts>| {
            let known = parameters.iter().zip(&origins).zip(&is_unchanged).filter(|it| *it.1);
            let each = known.filter_map(|((parameter, origin), _)| {
                let known =
                    facts.as_ref()?.about(self.calculus.place_of(Variable::Local(parameter.var)));
                let mut told = self.demand((*origin)?, Demand::All(known.all));
                if known.length.min > 0 {
                    told = told.and(self.types, &self.demand((*origin)?, Demand::Some(known.all)));
                }
                Some(told.and(self.types, &self.demand_length((*origin)?, known.length)))
            });
            facts.as_ref().map(|_| each.fold(Facts::default(), |all, it| all.and(self.types, &it)))
        };
        let outcome =
            outcome.map(|it| Rc::new(Outcome { yes: outside(&it.yes), no: outside(&it.no) }));
        Judgement { ty, outcome }
    }

    /// Types a declared function for any caller, if it may have one that is not known.
    pub(super) fn call_from_outside(&mut self, function: FunctionId, is_entry: bool) {
        let is_declared = self.program[function].kind == FunctionKind::Declared;
        let has_other_callers =
            is_entry || self.calls.are_looked_up || !self.calls.is_called(function);
        if is_declared && has_other_callers {
            self.call_with_declared_types(function, &[]);
        }
    }

    pub(super) fn call_with_declared_types(&mut self, function: FunctionId, captures: &[Type]) {
        if self.check_signature(function, captures) {
            return;
        }
        let types = self.types;
        let is_in_library =
            self.program[function].kind == FunctionKind::Declared && self.program.body.is_none();
        let declared = self.program[function].parameters.iter().map(|parameter| {
            let ty = parameter.ty.clone().unwrap_or(xqc_core::SequenceType::ANY);
            let item = types.item_type(&ty.item);
            match if is_in_library {
                self.inputs.library_argument(item)
            } else {
                self.inputs.argument(item)
            } {
                Item::ANY if ty.is_any() => Type::ANY,
                item => types.sequence_of(item, ty.occurrence.into()),
            }
        });
        let inputs = declared.chain(captures.iter().copied()).collect();
        self.invoke(self.calculus.function(function), function, inputs, &[]);
    }

    pub(super) fn invoke(
        &mut self,
        site: TermId,
        function: FunctionId,
        mut inputs: Vec<Type>,
        origins: &[Option<TermId>],
    ) -> Judgement {
        let state = &mut self.calls.functions[function.index()];
        if state.active > 0 {
            state.is_recursive = true;
            for (index, input) in inputs.iter_mut().enumerate() {
                // A path keeps the order of a content model. Other sequences can grow without end.
                let is_path =
                    origins.get(index).copied().flatten().is_some_and(|it| self.is_path(it));
                *input = self
                    .widen(if is_path { *input } else { self.unordered(*input) }, Level::Values);
            }
        }
        let number = self.instance(function, inputs);
        let calls = &mut self.calls;
        let instance = &mut calls.instances[number];
        match instance.state {
            State::Final => {}
            State::Active(position) => {
                instance.is_cyclic = true;
                calls.low = calls.low.min(position);
            }
            State::Provisional { round, low } if round == calls.round => {
                calls.low = calls.low.min(low)
            }
            State::Fresh | State::Provisional { .. } => self.solve(number, site, origins),
        }
        self.calls.instances[number].result.clone()
    }

    fn is_path(&self, mut term: TermId) -> bool {
        loop {
            term = match &self.calculus[term] {
                Term::Navigate(_) | Term::Apply(Operator::DocumentOrder | Operator::Set(_), _) => {
                    return true;
                }
                Term::Filter { input, .. } => *input,
                _ => match self.local(term).and_then(|var| self.calculus.definition(var)) {
                    Some(value) => value,
                    None => return false,
                },
            };
        }
    }

    fn instance(&mut self, function: FunctionId, inputs: Vec<Type>) -> usize {
        let mut key = (function, self.caught, Some(inputs.clone()));
        if let Some(&number) = self.calls.numbers.get(&key) {
            return number;
        }
        let state = &self.calls.functions[function.index()];
        let limit = if state.is_recursive { MAX_RECURSIVE_INSTANCES } else { MAX_INSTANCES };
        if state.instances >= limit || (self.is_hurried() && state.instances > 0) {
            key.2 = None;
            if let Some(&number) = self.calls.numbers.get(&key) {
                self.grow_inputs(number, &inputs);
                return number;
            }
        }
        let is_wide = |&input: &Type| self.types.width(self.types.items(input)) > WIDE_INPUT;
        let is_dear = self.calls.functions[function.index()].is_recursive
            && self.precision != Precision::Cases
            && !self.inputs.needs_proof()
            && inputs.iter().any(is_wide);
        let calls = &mut self.calls;
        calls.functions[function.index()].instances += if is_dear { WIDE_INSTANCE } else { 1 };
        calls.numbers.insert(key, calls.instances.len());
        let (result, state) = (Type::NONE.into(), State::Fresh);
        calls.instances.push(Instance {
            function,
            inputs,
            result,
            state,
            is_cyclic: false,
            changes: 0,
            input_changes: (0, u32::MAX),
        });
        calls.instances.len() - 1
    }

    fn grow_inputs(&mut self, number: usize, more: &[Type]) {
        let instance = &self.calls.instances[number];
        let (old, level) = (instance.inputs.clone(), Level::after(instance.input_changes.0 / 2));
        let new: Vec<Type> = old
            .iter()
            .zip(more)
            .map(|(&old, &more)| self.widen(self.types.union([old, more]), level))
            .collect();
        if new != old {
            let (round, instance) = (self.calls.round, &mut self.calls.instances[number]);
            let (count, last) = instance.input_changes;
            let is_counted = last == round && matches!(instance.state, State::Active(_));
            (instance.inputs, instance.input_changes) =
                (new, (count + u32::from(!is_counted), round));
            match instance.state {
                State::Active(_) => self.calls.changed = true,
                _ => instance.state = State::Fresh,
            }
        }
    }

    fn solve(&mut self, number: usize, site: TermId, origins: &[Option<TermId>]) {
        let calls = &mut self.calls;
        let (function, position, pending) =
            (calls.instances[number].function, calls.stack.len(), calls.pending.len());
        let (outer_low, outer_changed, outer_fanout) =
            (calls.low, calls.changed, std::mem::replace(&mut self.fanout, 1));
        calls.stack.push((number, site));
        calls.functions[function.index()].active += 1;
        calls.instances[number].state = State::Active(position);
        loop {
            (self.calls.low, self.calls.changed) = (outer_low, false);
            let result = self.body(number, origins);
            self.update(number, result);
            if self.calls.low != position || !self.calls.changed {
                break;
            }
            self.calls.round += 1;
        }
        self.fanout = outer_fanout;
        let calls = &mut self.calls;
        calls.stack.pop();
        calls.functions[function.index()].active -= 1;
        if calls.low < position {
            calls.instances[number].state =
                State::Provisional { round: calls.round, low: calls.low };
            calls.pending.push(number);
            calls.changed |= outer_changed;
            return;
        }
        for other in calls.pending.split_off(pending) {
            let state = &mut calls.instances[other].state;
            *state = if matches!(*state, State::Provisional { round, .. } if round == calls.round)
                || matches!(*state, State::Final)
            {
                State::Final
            } else {
                State::Fresh
            };
        }
        calls.instances[number].state = State::Final;
        (calls.low, calls.changed) = (outer_low, outer_changed);
    }

    fn body(&mut self, number: usize, origins: &[Option<TermId>]) -> Judgement {
        let Instance { function, ref inputs, .. } = self.calls.instances[number];
        let (declaration, inputs) = (&self.program[function], inputs.clone());
        let variables = declaration
            .parameters
            .iter()
            .map(|it| it.var)
            .chain(declaration.captures.iter().copied());
        self.in_new_frame(|it| {
            for (index, (var, ty)) in variables.zip(inputs).enumerate() {
                it.bind(var, ty, origins.get(index).copied().flatten());
            }
            it.judge(it.calculus.function(function))
        })
    }

    fn update(&mut self, number: usize, mut result: Judgement) {
        let Instance { result: Judgement { ty: old, .. }, is_cyclic, changes, .. } =
            self.calls.instances[number];
        if is_cyclic {
            result.outcome = None;
            if changes >= MAX_EXACT_CHANGES && result.ty != old {
                result.ty = self.widen(
                    self.types.union([old, result.ty]),
                    Level::after(changes - MAX_EXACT_CHANGES),
                );
            }
            if result.ty != old {
                self.calls.changed = true;
                self.calls.instances[number].changes += 1;
            }
        }
        self.calls.instances[number].result = result;
    }

    /// The type that `body` gives, unless a result so far bears on it.
    pub(super) fn outside_recursion(
        &mut self,
        body: impl FnOnce(&mut Self) -> Type,
    ) -> Option<Type> {
        let outer = std::mem::replace(&mut self.calls.low, SETTLED);
        let ty = body(self);
        let low = self.calls.low;
        self.calls.low = outer.min(low);
        (low == SETTLED).then_some(ty)
    }

    /// The shape of the node that `site` makes from `content`.
    pub(super) fn shape_for(&mut self, site: TermId, names: NameClass, content: Type) -> Shape {
        let (types, calls) = (self.types, &self.calls);
        let is_recursive = |it: &(usize, TermId)| {
            calls.functions[calls.instances[it.0].function.index()].is_recursive
        };
        let owner = calls.stack.iter().rposition(is_recursive);
        let Some(owner) = owner.filter(|_| {
            calls.low != SETTLED && types.mentioned_kinds(content).overlaps(Kinds::ELEMENT)
        }) else {
            return types.shape(content);
        };
        let path = calls.stack[owner + 1..].iter().map(|it| it.1).chain([site]).collect();
        let key = (calls.stack[owner].0, path, names);
        let fresh = || Growing {
            shape: types.declare_growing(),
            contents: Vec::new(),
            changes: (0, u32::MAX),
        };
        let mut growing = self.calls.shapes.remove(&key).unwrap_or_else(fresh);
        let mut contents = growing.contents.clone();
        if !contents.contains(&content) {
            contents.push(content);
        }
        if growing.changes.0 > 3 * MAX_EXACT_CHANGES {
            let all = types.items(types.union(contents));
            let all = if growing.changes.0 > 5 * MAX_EXACT_CHANGES {
                types.of_kinds(types.kinds(all))
            } else {
                all
            };
            contents = vec![types.sequence_of(all, Bounds::ANY)];
        }
        if contents != growing.contents {
            types.define(growing.shape, types.union(contents.iter().copied()));
            let round = self.calls.round;
            growing.changes = (growing.changes.0 + u32::from(growing.changes.1 != round), round);
            (growing.contents, self.calls.changed) = (contents, true);
        }
        let shape = growing.shape;
        self.calls.shapes.insert(key, growing);
        shape
    }
}
