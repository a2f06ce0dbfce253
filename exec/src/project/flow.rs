//! Follows input nodes through a program, to find every place that it can look at.
//!
//! An expression's value is the set of places of the input nodes in it. Variables and functions have
//! one set each, grown to a fixpoint. Nodes that enter a map, an array, an error or a function item
//! are read whole, and join one `heap` that all of those give back.

use xqc_core::builtins::{Family, Flags};
use xqc_core::{
    Axis, Builtin, Callee, Clause, Expr, ExprId, Focus, FunctionId, ItemType, NodeTest, Program,
    SequenceType, Step, VarId,
};
use xqc_xdm::xml::NamePattern;
use xqc_xdm::{Name, ns};

use super::places::{Edge, PlaceSet, Places, union};
use crate::stack;

/// From this round on, a function's arguments are read whole, so that recursion settles.
const WIDENING_ROUND: usize = 4;
/// Past these, the query looks at too much for a projection to repay the analysis.
const MAX_ROUNDS: usize = 24;
const MAX_PLACES: usize = 1000;

/// What the root place stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Input {
    /// The context item and every document that the query opens.
    Documents,
    /// The context item, an element.
    Record,
}

/// `None` if the program may look anywhere.
pub(super) fn analyse(program: &Program, input: Input) -> Option<Places> {
    let mut flow = Flow {
        program,
        input,
        places: Places::new(),
        context: vec![Places::ROOT],
        variables: vec![Vec::new(); program.variables.len()],
        globals: vec![Vec::new(); program.globals.len()],
        results: vec![Vec::new(); program.functions.len()],
        heap: Vec::new(),
        changed: false,
        widen: false,
    };
    for round in 1..=MAX_ROUNDS {
        (flow.changed, flow.widen) = (false, round >= WIDENING_ROUND);
        flow.round()?;
        if !flow.changed {
            return Some(flow.places);
        }
    }
    None
}

struct Flow<'a> {
    program: &'a Program,
    input: Input,
    places: Places,
    context: PlaceSet,
    variables: Vec<PlaceSet>,
    globals: Vec<PlaceSet>,
    results: Vec<PlaceSet>,
    heap: PlaceSet,
    changed: bool,
    widen: bool,
}

/// Adds `more` to `set`, and says whether it grew.
fn grow(set: &mut PlaceSet, more: PlaceSet) -> bool {
    let before = set.len();
    *set = union(std::mem::take(set), more);
    set.len() > before
}

impl Flow<'_> {
    fn round(&mut self) -> Option<()> {
        let program = self.program;
        if let Some(value) = program.context_item.value {
            let value = self.value(value)?;
            self.changed |= grow(&mut self.context, value);
        }
        for (index, global) in program.globals.iter().enumerate() {
            let value = self.all(global.value)?;
            self.changed |= grow(&mut self.globals[index], value);
        }
        let result = self.all(program.body)?;
        self.places.mark_whole(&result);
        for id in program.function_ids() {
            let value = self.value(program[id].body)?;
            let value = self.convert(value, program[id].result.as_ref());
            self.changed |= grow(&mut self.results[id.index()], value);
        }
        Some(())
    }

    fn bind(&mut self, var: VarId, value: PlaceSet) {
        self.changed |= grow(&mut self.variables[var.index()], value);
    }

    fn convert(&mut self, value: PlaceSet, ty: Option<&SequenceType>) -> PlaceSet {
        match ty.map(|ty| &ty.item) {
            Some(ItemType::Atomic(_) | ItemType::Numeric | ItemType::Error) => self.read(value),
            _ => value,
        }
    }

    /// Atomizes, copies or serializes a value. No input node is left of it.
    fn read(&mut self, value: PlaceSet) -> PlaceSet {
        self.places.mark_whole(&value);
        Vec::new()
    }

    fn read_all(&mut self, exprs: impl IntoIterator<Item = ExprId>) -> Option<PlaceSet> {
        let value = self.all(exprs)?;
        Some(self.read(value))
    }

    /// Puts a value on the heap, and gives the heap.
    fn escape(&mut self, value: PlaceSet) -> PlaceSet {
        self.places.mark_whole(&value);
        self.changed |= grow(&mut self.heap, value);
        self.heap.clone()
    }

    fn all(&mut self, exprs: impl IntoIterator<Item = ExprId>) -> Option<PlaceSet> {
        exprs.into_iter().try_fold(Vec::new(), |set, expr| Some(union(set, self.value(expr)?)))
    }

    fn value(&mut self, id: ExprId) -> Option<PlaceSet> {
        stack::grow(|| self.value_of(id)).filter(|_| self.places.count() <= MAX_PLACES)
    }

    fn value_of(&mut self, id: ExprId) -> Option<PlaceSet> {
        let expr = &self.program[id];
        let operands = || {
            let mut operands = Vec::new();
            expr.for_each_child(|child| operands.push(child));
            operands
        };
        Some(match expr {
            Expr::Var(var) => self.variables[var.index()].clone(),
            Expr::Global(global) => self.globals[global.index()].clone(),
            Expr::ContextItem => self.context.clone(),
            Expr::Root(operand) => {
                let value = self.value(*operand)?;
                self.places.root_of(&value)
            }
            Expr::Step(step) => self.step(step)?,
            Expr::Path { left, focus, right } => {
                let value = self.path_start(*left, *right)?;
                self.with_focus(*focus, value, *right)?
            }
            Expr::SimpleMap { left, focus, right } => {
                let value = self.value(*left)?;
                self.with_focus(*focus, value, *right)?
            }
            Expr::Filter { input, predicate } => {
                let value = self.value(*input)?;
                self.with_focus(predicate.focus, value.clone(), predicate.test)?;
                value
            }
            Expr::Sequence(_) | Expr::Set(..) | Expr::Treat { .. } => self.all(operands())?,
            Expr::Flwor { clauses, body } => {
                clauses.iter().try_for_each(|clause| self.clause(clause))?;
                self.value(*body)?
            }
            Expr::Quantified { var, input, test, .. } => {
                let value = self.value(*input)?;
                self.bind(*var, value);
                self.value(*test).map(|_| Vec::new())?
            }
            Expr::If { condition, then, otherwise } => {
                self.value(*condition)?;
                self.all([*then, *otherwise])?
            }
            Expr::Switch { operand, cases, default } => {
                self.read_all(
                    cases.iter().flat_map(|case| &case.values).chain([operand]).copied(),
                )?;
                self.all(cases.iter().map(|case| case.body).chain([*default]))?
            }
            Expr::Typeswitch { operand, cases, default } => {
                let value = self.value(*operand)?;
                let cases = || cases.iter().chain([default]);
                cases().filter_map(|case| case.var).for_each(|var| self.bind(var, value.clone()));
                self.all(cases().map(|case| case.body))?
            }
            Expr::Try { .. } => {
                expr.for_each_binder(|var| self.bind(var, self.heap.clone()));
                self.all(operands())?
            }
            // These ask only whether there are nodes, and of their identity or name.
            Expr::And(..) | Expr::Or(..) | Expr::NodeCompare(..) | Expr::InstanceOf(..) => {
                self.all(operands()).map(|_| Vec::new())?
            }
            Expr::Call { callee, arguments } => self.call(*callee, arguments)?,
            Expr::FunctionRef { callee: Callee::User(function), .. } | Expr::Closure(function) => {
                self.expose(*function)
            }
            Expr::FunctionRef { callee: Callee::Builtin(builtin), .. } => {
                (!looks_elsewhere(*builtin)).then(Vec::new)?
            }
            Expr::FunctionRef { callee: Callee::Constructor(_), .. } => Vec::new(),
            Expr::DynamicCall { .. }
            | Expr::PartialApply { .. }
            | Expr::Map(_)
            | Expr::SquareArray(_)
            | Expr::CurlyArray(_)
            | Expr::Lookup { .. } => {
                let value = self.all(operands())?;
                self.escape(value)
            }
            Expr::Literal(_)
            | Expr::AbsentFocus
            | Expr::ValueCompare(..)
            | Expr::GeneralCompare(..)
            | Expr::Arithmetic(..)
            | Expr::Unary { .. }
            | Expr::Range(..)
            | Expr::Cast { .. }
            | Expr::Castable { .. }
            | Expr::Document(_)
            | Expr::Element(_)
            | Expr::Attribute { .. }
            | Expr::Text(_)
            | Expr::Comment(_)
            | Expr::ProcessingInstruction { .. }
            | Expr::Namespace { .. } => self.read_all(operands())?,
            Expr::FunctionRef { callee: Callee::Host(_), .. }
            | Expr::FunctionLookup { .. }
            | Expr::Unknown { .. }
            | Expr::Invalid(_) => return None,
        })
    }

    fn with_focus(&mut self, focus: Focus, value: PlaceSet, body: ExprId) -> Option<PlaceSet> {
        self.bind(focus.item, value);
        self.value(body)
    }

    /// The left of a path. A `//` before a downward step needs no node for itself.
    fn path_start(&mut self, left: ExprId, right: ExprId) -> Option<PlaceSet> {
        let program = self.program;
        let (before, last) = match &program[left] {
            Expr::Path { left, focus, right } => (Some((*left, focus.item)), *right),
            _ => (None, left),
        };
        let Expr::Step(step) = &program[last] else { return self.value(left) };
        if !is_double_slash(step) || !only_descends(program, right, 0) {
            return self.value(left);
        }
        if let Some((before, var)) = before {
            let value = self.value(before)?;
            self.bind(var, value);
        }
        let value = self.value(step.input)?;
        Some(self.places.within(&value))
    }

    fn step(&mut self, step: &Step) -> Option<PlaceSet> {
        let input = self.value(step.input)?;
        let value = self.places.step(&input, step.axis, step.test);
        for predicate in &step.predicates {
            self.with_focus(predicate.focus, value.clone(), predicate.test)?;
        }
        Some(value)
    }

    fn clause(&mut self, clause: &Clause) -> Option<()> {
        match clause {
            Clause::For { var, input: value, .. } | Clause::Let { var, value } => {
                let value = self.value(*value)?;
                self.bind(*var, value);
            }
            Clause::Window(window) => {
                let value = self.value(window.input)?;
                clause.for_each_binder(|var| self.bind(var, value.clone()));
                self.all([window.start.when].into_iter().chain(window.end.map(|end| end.when)))?;
            }
            Clause::Where(test) => drop(self.value(*test)?),
            Clause::GroupBy { keys, regrouped } => {
                self.read_all(keys.iter().map(|key| key.key))?;
                for &(before, after) in regrouped {
                    self.bind(after, self.variables[before.index()].clone());
                }
            }
            Clause::OrderBy(keys) => drop(self.read_all(keys.iter().map(|key| key.key))?),
            Clause::Count(_) => {}
        }
        Some(())
    }

    /// A function that became an item may be called with anything on the heap.
    fn expose(&mut self, function: FunctionId) -> PlaceSet {
        for parameter in &self.program[function].parameters {
            self.bind(parameter.var, self.heap.clone());
        }
        self.escape(self.results[function.index()].clone());
        Vec::new()
    }

    fn call(&mut self, callee: Callee, arguments: &[ExprId]) -> Option<PlaceSet> {
        match callee {
            Callee::User(function) => {
                for (parameter, &argument) in
                    self.program[function].parameters.iter().zip(arguments)
                {
                    let value = self.value(argument)?;
                    let value = self.convert(value, parameter.ty.as_ref());
                    let known = &self.variables[parameter.var.index()];
                    if self.widen && value.iter().any(|place| !known.contains(place)) {
                        let value = union(value.clone(), known.clone());
                        self.places.mark_whole(&value);
                    }
                    self.bind(parameter.var, value);
                }
                Some(self.results[function.index()].clone())
            }
            Callee::Builtin(builtin) => self.builtin(builtin, arguments),
            Callee::Constructor(_) => self.read_all(arguments.iter().copied()),
            // The host may walk from a node to anywhere in its tree.
            Callee::Host(_) => {
                let value = self.all(arguments.iter().copied())?;
                (value.is_empty() && self.heap.is_empty()).then(Vec::new)
            }
        }
    }

    fn builtin(&mut self, builtin: Builtin, arguments: &[ExprId]) -> Option<PlaceSet> {
        use Builtin::*;
        let all = arguments.iter().copied();
        Some(match builtin {
            Count | Exists | Empty | Not | Boolean | Name | LocalName | NamespaceUri | NodeName
            | Nilled | DocumentUri => self.all(all).map(|_| Vec::new())?,
            Head | Tail | Reverse | Unordered | ZeroOrOne | OneOrMore | ExactlyOne | Innermost
            | Outermost | Subsequence | Remove => {
                self.read_all(all.clone().skip(1))?;
                self.all(all.take(1))?
            }
            Root => {
                let value = self.all(all)?;
                self.places.root_of(&value)
            }
            Doc | Collection => {
                self.read_all(all)?;
                if self.input == Input::Documents { vec![Places::ROOT] } else { Vec::new() }
            }
            BaseUri | Lang => {
                self.read_all(all.clone().rev().skip(1))?;
                let value = self.all(all.rev().take(1))?;
                let name = inherited_attribute(if builtin == Lang { "lang" } else { "base" });
                for place in self.places.step(&value, Axis::AncestorOrSelf, NodeTest::Any) {
                    self.places.add(place, Edge::Attribute(name));
                }
                Vec::new()
            }
            _ if looks_elsewhere(builtin) => return None,
            _ => {
                let value = self.all(all)?;
                let keeps_nodes = builtin.has(Flags::CALLS)
                    || matches!(builtin, InsertBefore | Error | Trace | RandomNumberGenerator)
                    || matches!(builtin.family(), Family::Map(_) | Family::Array(_));
                if keeps_nodes { self.escape(value) } else { self.read(value) }
            }
        })
    }
}

fn inherited_attribute(local: &str) -> NamePattern {
    Name::of(ns::XML, local).into()
}

/// Whether the function can depend on nodes outside the subtrees of its arguments.
fn looks_elsewhere(builtin: Builtin) -> bool {
    use Builtin::*;
    matches!(builtin.family(), Family::Id(_))
        || matches!(builtin, Root | Path | Lang | BaseUri | Doc | Collection)
        || matches!(builtin, FunctionLookup | LoadXqueryModule | Transform)
}

pub(super) fn is_double_slash(step: &Step) -> bool {
    step.axis == Axis::DescendantOrSelf && step.test == NodeTest::Any && step.predicates.is_empty()
}

/// Whether a path's right side gives nothing from a node with nothing stored under it.
fn only_descends(program: &Program, expr: ExprId, depth: usize) -> bool {
    match &program[expr] {
        Expr::Step(step) => matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Descendant),
        Expr::Set(_, left, right) if depth < 32 => {
            [left, right].into_iter().all(|&side| only_descends(program, side, depth + 1))
        }
        _ => false,
    }
}
