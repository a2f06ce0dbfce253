//! The planner: turns the core into operators, in one pass guided by [`Facts`].
//!
//! A rewrite may leave out an evaluation, and so one of its errors, where the standard allows that.
//! It never adds an error or changes a value.

mod calls;
mod constructors;
mod cycles;
mod effects;
mod explain;
mod expr;
mod facts;
mod flwor;
mod inline;
mod joins;
mod paths;
mod required;
mod scalars;
mod scope;
mod shape;

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use xqc_core::{
    Expr, ExprId, FunctionId, FunctionKind, FunctionType, Program, SequenceType, StaticContext,
};
use xqc_xdm::Collation;

use crate::PlanOptions;
use crate::context::Statics;
use crate::eval::call::{Conversion, Routine};
use crate::eval::scalar;
use crate::eval::unit::Entry;
use effects::Effects;
use explain::Explanation;
use facts::Facts;
use scope::Scope;

/// The operators of a whole program.
pub struct Code {
    pub program: Arc<Program>,
    pub options: PlanOptions,
    /// The expression that stands for the stream of input.
    pub source: Option<ExprId>,
    /// Whether runs on different context items can share their global variables.
    pub is_series: bool,
    pub body: Option<Entry>,
    /// For each global variable, then for the context item.
    pub initializers: Vec<Option<Entry>>,
    /// The globals that may depend on themselves, which is an error even if nothing reads them.
    pub circular: Vec<usize>,
    /// By function. Operators link to these, so they are never moved.
    pub routines: Arc<[OnceLock<Routine>]>,
    pub function_types: Vec<Arc<FunctionType>>,
    /// How many operators remember something.
    pub cells: usize,
    pub cursors: usize,
    /// How many functions and operators count their declines.
    pub counters: usize,
    pub scalars: Arc<scalar::Functions>,
}

struct Planner<'p> {
    program: &'p Program,
    shared_program: &'p Arc<Program>,
    options: PlanOptions,
    source: Option<ExprId>,
    is_series: bool,
    facts: &'p Facts,
    routines: &'p [OnceLock<Routine>],
    /// By function: whether some call of it may return.
    returns: Vec<bool>,
    scope: Scope,
    cells: usize,
    cursors: usize,
    counters: usize,
    scalars: Arc<scalar::Functions>,
    /// Whether an open expression has been planned as a scalar.
    is_scalar: bool,
    /// How many expressions are open.
    depth: usize,
    statics: FxHashMap<*const StaticContext, Arc<Statics>>,
    /// For a nested element, the prefixes that its parent uses without declaring them.
    implied_prefixes: FxHashMap<ExprId, Vec<xqc_xdm::Symbol>>,
    explanation: Explanation<'p>,
}

impl Code {
    pub fn new(
        program: Arc<Program>,
        options: PlanOptions,
        source: Option<ExprId>,
        explanation: Option<&mut String>,
    ) -> Code {
        let routines: Arc<[_]> = program.functions.iter().map(|_| OnceLock::new()).collect();
        let (facts, circular) = (Facts::of(&program, source), cycles::circular_globals(&program));
        let is_series = options.records && circular.is_empty() && is_series(&program, &facts);
        let mut planner = Planner {
            program: &program,
            shared_program: &program,
            options,
            source,
            is_series,
            facts: &facts,
            routines: &routines,
            returns: inline::returning_functions(&program),
            scope: Scope::new(&program),
            cells: 0,
            cursors: 0,
            counters: program.functions.len(),
            scalars: Arc::default(),
            is_scalar: false,
            depth: 0,
            statics: FxHashMap::default(),
            implied_prefixes: FxHashMap::default(),
            explanation: Explanation::new(explanation),
        };
        planner.scalars = planner.scalar_functions();
        let mut initializers = Vec::new();
        for global in &program.globals {
            initializers.push(
                global
                    .value
                    .map(|value| planner.entry(|| format!("variable ${}", global.name), value)),
            );
        }
        initializers.push(
            program.context_item.value.map(|value| planner.entry(|| "context item".into(), value)),
        );
        for id in program.function_ids() {
            routines[id.index()].get_or_init(|| planner.routine(id));
        }
        let body = program.body.map(|body| planner.entry(|| "query".into(), body));
        let or_any = |ty: &Option<SequenceType>| ty.clone().unwrap_or(SequenceType::ANY);
        let function_type = |function: &xqc_core::Function| {
            let parameters =
                function.parameters.iter().map(|parameter| or_any(&parameter.ty)).collect();
            Arc::new(FunctionType { parameters, result: or_any(&function.result) })
        };
        let function_types = program.functions.iter().map(function_type).collect();
        let Planner { cells, cursors, counters, scalars, .. } = planner;
        Code {
            circular,
            is_series,
            program,
            options,
            source,
            body,
            initializers,
            routines,
            function_types,
            cells,
            cursors,
            counters,
            scalars,
        }
    }
}

/// Whether the query has no effects, and reads its context item only to bind it for its body.
fn is_series(program: &Program, facts: &Facts) -> bool {
    let (Some(body), declared) = (program.body, &program.context_item) else { return false };
    let Expr::SimpleMap { left, .. } = program[body] else { return false };
    let readers = program.expr_ids().filter(|&id| matches!(program[id], Expr::ContextItem));
    readers.eq([left])
        && declared.value.is_none()
        && declared.types.is_empty()
        && !facts[body].effects.has(Effects::OBSERVABLE)
}

impl Planner<'_> {
    fn entry(&mut self, title: impl FnOnce() -> String, body: ExprId) -> Entry {
        self.scope.open_frame(false);
        let body = self.section(title, |planner| planner.expr(body));
        Entry { frame: self.scope.frame, body }
    }

    fn routine(&mut self, id: FunctionId) -> Routine {
        let function = &self.program[id];
        self.scope.open_frame(true);
        function.parameters.iter().for_each(|parameter| _ = self.scope.bind(parameter.var));
        // What a closure captures is the same in all its calls.
        function.captures.iter().for_each(|&var| _ = self.scope.bind_at(var, 0));
        let title = || match function.name {
            Some(name) => format!("function {name:?}#{}", function.parameters.len()),
            None => "inline function".into(),
        };
        let body = match function.kind {
            FunctionKind::Focused => self.silently(|planner| planner.tail(function.body)),
            _ => self.section(title, |planner| planner.tail(function.body)),
        };
        let result = self.result_conversion(id);
        Routine {
            id,
            name: function.name,
            frame: self.scope.frame,
            body,
            result,
            span: function.span,
        }
    }

    fn result_conversion(&self, id: FunctionId) -> Option<Conversion> {
        let function = &self.program[id];
        let ty = function.result.as_ref().filter(|ty| !self.proves(function.body, ty))?;
        Some(Conversion {
            ty: ty.clone(),
            function: function.name,
            parameter: None,
            span: self.program.span(function.body),
        })
    }

    /// Whether the value of an expression is sure to have a type already.
    fn proves(&self, id: ExprId, ty: &SequenceType) -> bool {
        ty.is_any() || (self.options.planner && self.facts[id].shape.proves(ty))
    }

    fn statics(&mut self, id: ExprId) -> Arc<Statics> {
        let context = self.program.static_context(id);
        let prepare = || {
            let collation = Collation::from_uri(&context.default_collation).unwrap_or_default();
            Arc::new(Statics { context: context.clone(), collation })
        };
        self.statics.entry(Arc::as_ptr(context)).or_insert_with(prepare).clone()
    }
}
