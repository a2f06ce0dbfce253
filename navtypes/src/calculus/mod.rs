//! The calculus that queries are typed in (sections 2 and 4 of the core-calculus paper).
//!
//! All control is `match` and `transform`, all navigation is an axis pattern, and everything else is
//! an operator, which has a typing rule of its own. [`Calculus::of`] is Figure 8, grown to XQuery 3.1.

mod flwor;
mod paths;
mod places;
mod print;
mod term;
mod translate;

use std::ops::Index;

use rustc_hash::FxHashMap;
use xqc_core::{ExprId, FunctionId, GlobalId, VarId};

pub use places::Place;
pub use term::*;

/// A whole program as terms. Variables and functions keep their ids from the core.
#[derive(Default)]
pub struct Calculus {
    pub body: Option<TermId>,
    /// The declared value of the context item.
    pub context_item: Option<TermId>,
    functions: Vec<TermId>,
    globals: Vec<Option<TermId>>,
    terms: Vec<(Term, ExprId)>,
    translations: Vec<Option<TermId>>,
    /// The reverse of `translations`: the outermost expression that became each term.
    expressions: FxHashMap<TermId, ExprId>,
    /// The term that each `let` variable stands for.
    definitions: Vec<Option<TermId>>,
    places: places::Places,
}

impl Calculus {
    pub fn term_count(&self) -> usize {
        self.terms.len()
    }

    pub fn term_ids(&self) -> impl Iterator<Item = TermId> + use<> {
        (0..self.terms.len() as u32).map(TermId)
    }

    /// The expression that a finding about `term` points at.
    pub fn origin(&self, term: TermId) -> ExprId {
        self.terms[term.index()].1
    }

    /// The expression whose value is that of `term`. For a filter, the origin is only its predicate.
    pub fn expression(&self, term: TermId) -> ExprId {
        self.expressions.get(&term).copied().unwrap_or(self.origin(term))
    }

    /// The term whose value is that of `expr`.
    pub fn translation(&self, expr: ExprId) -> Option<TermId> {
        self.translations[expr.index()]
    }

    /// The body, with the conversion to its declared type.
    pub fn function(&self, function: FunctionId) -> TermId {
        self.functions[function.index()]
    }

    pub fn global(&self, global: GlobalId) -> Option<TermId> {
        self.globals[global.index()]
    }

    pub fn definition(&self, var: VarId) -> Option<TermId> {
        self.definitions[var.index()]
    }
}

impl Index<TermId> for Calculus {
    type Output = Term;

    fn index(&self, term: TermId) -> &Term {
        &self.terms[term.index()].0
    }
}

/// Runs a recursive step, on a new stack segment if this one is nearly used up.
pub(crate) fn with_stack<R>(step: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(256 * 1024, 4 * 1024 * 1024, step)
}
