//! Types as sets of values, and the questions that can be asked of them.
//!
//! A [`Type`] is a regular expression over [`Item`]s. An item is a union of clauses, and a
//! clause is an intersection of kinds, names, string values and literals such as "has this content"
//! or "has such a parent". All are hash-consed in a [`Types`] arena, so equal ids mean equal sets
//! (not the converse).
//!
//! **Types are exact; questions and projections err upward.** Union, intersection and difference
//! lose nothing. [`Types::is_empty`] and [`Types::is_subtype`] say `true` only with a proof, and an
//! axis step or an atomization returns a superset. [`Types::compare`] tells a refutation, which has
//! a counterexample, from a question left open.

mod arena;
mod atomic;
mod axes;
mod body;
mod build;
mod clause;
mod construct;
mod containers;
mod derivative;
mod example;
mod factor;
mod goal;
mod holes;
mod infer;
mod inspect;
mod item;
mod kinds;
mod language;
mod lexical;
mod member;
mod names;
mod plain;
mod positions;
mod proof;
mod reach;
mod restrict;
mod sequence;
mod shape;
mod solver;
mod substitute;
#[cfg(test)]
mod tests;
mod value;
mod zipper;

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqc_xdm::{Atomic, AtomicType, Axis};

use arena::{Clock, Interner, Memo};
use clause::Clause;
pub use clause::Variable;
pub use containers::{Callee, Signature};
pub use example::Comparison;
pub use infer::{Apply, CallError};
pub use inspect::{Key, Part, Scalar, family, promoted};
pub use item::Item;
pub use kinds::Kinds;
pub use language::{PrintOptions, SyntaxError, TypeScope};
pub use lexical::Lexical;
use lexical::Search;
pub use names::NameClass;
pub use positions::Bounds;
use proof::Proof;
pub use sequence::{Regex, Type};
pub use shape::Shape;
pub use value::{Label, Value};

/// Steps that one question may take before it is left open.
const DEFAULT_BUDGET: usize = 200_000;

/// The arena of types. Every method takes `&self`, so calls nest freely.
#[derive(Clone)]
pub struct Types {
    sequences: Interner<Regex, sequence::Summary>,
    items: Interner<Box<[Clause]>, Kinds>,
    clauses: Interner<clause::ClauseData, clause::Derived>,
    name_classes: Interner<names::NameSet>,
    lexicals: Interner<lexical::LexicalData>,
    variables: Interner<clause::VariableData>,
    shapes: RefCell<Vec<shape::ShapeData>>,
    anonymous_shapes: RefCell<FxHashMap<Type, Shape>>,
    /// For content that a validator accepts, the pattern that it was made from.
    written: RefCell<FxHashMap<Type, Type>>,
    clock: Clock,
    cache: Caches,
    budget: Cell<usize>,
    exhaustions: Cell<usize>,
    /// The steps taken by all questions so far.
    work: Cell<usize>,
    nested_searches: Cell<usize>,
    empty_proof: Proof,
    split_text: Cell<bool>,
}

#[derive(Clone, Default)]
struct Caches {
    lexical_meet: Memo<(Lexical, Lexical), Lexical>,
    lexical_search: Memo<Lexical, Search<Arc<str>>>,
    atomic_search: Memo<(AtomicType, Lexical), Search<Atomic>>,
    item_intersection: Memo<(Item, Item), Item>,
    item_difference: Memo<(Item, Item), Item>,
    outline: Memo<Item, Item>,
    leaves: Memo<Type, Arc<[Item]>>,
    alphabet: Memo<Type, Item>,
    bounds: Memo<Type, Bounds>,
    pruned: Memo<(Type, bool), Type>,
    filtered: Memo<(Type, Item), Type>,
    projection: Memo<(Type, Kinds), Type>,
    lifted: Memo<Type, Type>,
    prefixes: Memo<Type, Type>,
    steps: Memo<(Type, Item), Option<Arc<[derivative::Step]>>>,
    factors: Memo<Type, Option<Arc<factor::Factors>>>,
    solved: Memo<(goal::Goal, solver::Doubt), Option<Proof>>,
    live: Memo<Item, Item>,
    body: Memo<(Clause, bool), Type>,
    string_value: Memo<Clause, Lexical>,
    child_items: Memo<Clause, Item>,
    reach: Memo<Item, Arc<reach::Reach>>,
    placed: Memo<Clause, bool>,
    variables: Memo<Type, Arc<[Variable]>>,
    replaced: Memo<(Shape, substitute::Ranges, bool), Shape>,
    root: Memo<Item, Item>,
    trees: Memo<Item, Item>,
    widened: Memo<Item, Item>,
    ancestors: Memo<Item, Item>,
    holders: Memo<(Item, Item), Arc<[bool]>>,
    /// The flags of these two say whether text may be split.
    step: Memo<(Item, Axis, Item, bool), Type>,
    descendants: Memo<(Item, Item, bool), Type>,
}

impl Default for Types {
    fn default() -> Types {
        Types::new()
    }
}

impl Types {
    pub fn new() -> Types {
        let types = Types {
            sequences: Interner::default(),
            items: Interner::default(),
            clauses: Interner::default(),
            name_classes: Interner::default(),
            lexicals: Interner::default(),
            variables: Interner::default(),
            shapes: RefCell::default(),
            anonymous_shapes: RefCell::default(),
            written: RefCell::default(),
            clock: Clock::default(),
            cache: Caches::default(),
            budget: Cell::new(DEFAULT_BUDGET),
            exhaustions: Cell::new(0),
            work: Cell::new(0),
            nested_searches: Cell::new(0),
            empty_proof: Proof::empty(),
            split_text: Cell::new(false),
        };
        types.intern_name_constants();
        types.intern_lexical_constants();
        types.intern_item_constants();
        types.intern_type_constants();
        types
    }

    /// Sets how many steps one question may take before it is left open.
    pub fn set_budget(&self, steps: usize) {
        self.budget.set(steps);
    }

    /// A measure of all the work done so far, the same on any machine.
    pub fn work(&self) -> usize {
        self.sequences.len() + self.items.len() + self.clauses.len() + self.cache.solved.len()
    }

    /// Runs `body` with another budget for each question.
    pub fn with_budget<R>(&self, goals: usize, body: impl FnOnce() -> R) -> R {
        let outer = self.budget.replace(goals);
        let result = body();
        self.budget.set(outer);
        result
    }

    /// How many questions have been left open because the budget ran out.
    pub fn exhaustions(&self) -> usize {
        self.exhaustions.get()
    }

    /// Whether axis steps allow for a comment or processing instruction that splits a text node of
    /// a valid document in two. Off at first.
    pub fn set_split_text(&self, split: bool) {
        self.split_text.set(split);
    }
}

/// Runs a recursive step, on a new stack segment if this one is nearly used up.
fn with_stack<R>(step: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 * 1024, 2 * 1024 * 1024, step)
}
