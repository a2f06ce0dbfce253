//! Finds the terms that are sure to have the same value, so that a test on one narrows the others:
//! in `if ($b/price) then $b/price * 2 else 0`, both paths are one place.

use rustc_hash::FxHashMap;
use xqc_core::builtins::Flags;
use xqc_core::{Axis, Callee, Focus, Program, VarId};
use xqc_xdm::Atomic;

use super::{Calculus, Operator, Pattern, Term, TermId, Variable};
use crate::pattern::Formula;

/// The most terms that one place may be made of, with `let` variables written out.
const MAX_PLACE_SIZE: usize = 32;

/// A variable, or a pure term that the program has more than once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Place(u32);

impl Place {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Default)]
pub(super) struct Places {
    locals: u32,
    globals: u32,
    count: u32,
    pure: Vec<bool>,
    shared: FxHashMap<TermId, Place>,
}

/// A term up to the names of its bound variables, over the numbers of other keys.
#[derive(PartialEq, Eq, Hash)]
enum Key<'a> {
    Constant(&'a Atomic),
    Free(Variable),
    Bound(usize),
    Concat(Vec<u32>),
    Choice(Vec<u32>),
    Transform(u32, u32),
    Filter(u32, u32),
    Navigate(u32, Axis, &'a Formula),
    Apply(&'a Operator, Vec<u32>),
}

struct Keys<'a> {
    calculus: &'a Calculus,
    numbers: FxHashMap<Key<'a>, u32>,
    bound: Vec<Option<VarId>>,
    budget: usize,
}

impl Calculus {
    pub fn place_count(&self) -> usize {
        self.places.count as usize
    }

    pub fn place_of(&self, variable: Variable) -> Place {
        Place(match variable {
            Variable::Local(var) => var.0,
            Variable::Global(global) => self.places.locals + global.0,
            Variable::Input => self.places.locals + self.places.globals,
        })
    }

    pub fn place(&self, term: TermId) -> Option<Place> {
        match self[term] {
            Term::Variable(variable) => Some(self.place_of(variable)),
            _ => self.places.shared.get(&term).copied(),
        }
    }

    /// Whether `term` is small, makes no nodes and calls none of the query's functions.
    pub fn is_pure(&self, term: TermId) -> bool {
        self.places.pure[term.index()]
    }
}

impl Places {
    pub fn of(program: &Program, calculus: &Calculus) -> Places {
        let (locals, globals) = (program.variables.len() as u32, program.globals.len() as u32);
        let mut places =
            Places { locals, globals, count: locals + globals + 1, ..Places::default() };
        let mut keys =
            Keys { calculus, numbers: FxHashMap::default(), bound: Vec::new(), budget: 0 };
        let mut first: FxHashMap<u32, TermId> = FxHashMap::default();
        for term in calculus.term_ids() {
            keys.bound.clear();
            keys.budget = MAX_PLACE_SIZE;
            let key = keys.number(term);
            places.pure.push(key.is_some());
            let Some(key) = key else { continue };
            if matches!(calculus[term], Term::Variable(_) | Term::Constant(_)) {
                continue;
            }
            let first = *first.entry(key).or_insert(term);
            if first != term {
                let place = *places.shared.entry(first).or_insert(Place(places.count));
                places.count = places.count.max(place.0 + 1);
                places.shared.insert(term, place);
            }
        }
        places
    }
}

impl<'a> Keys<'a> {
    fn number(&mut self, term: TermId) -> Option<u32> {
        self.budget = self.budget.checked_sub(1)?;
        let calculus = self.calculus;
        let key = match &calculus[term] {
            Term::Constant(value) => Key::Constant(value),
            &Term::Variable(variable @ Variable::Local(var)) => {
                let budget = self.budget;
                if let Some(depth) = self.bound.iter().rev().position(|&it| it == Some(var)) {
                    Key::Bound(depth)
                } else if let Some(key) =
                    calculus.definition(var).and_then(|it| self.written_out(it))
                {
                    return Some(key);
                } else {
                    self.budget = budget;
                    Key::Free(variable)
                }
            }
            Term::Variable(variable) => Key::Free(*variable),
            Term::Concat(parts) => Key::Concat(self.numbers(parts)?),
            Term::Match { input, branches } => match &branches[..] {
                [then, otherwise] if matches!(then.pattern, Pattern::True) => {
                    Key::Choice(self.numbers(&[*input, then.body, otherwise.body])?)
                }
                _ => return None,
            },
            Term::Transform { input, focus, allowing_empty: false, body } => {
                Key::Transform(self.number(*input)?, self.under(*focus, *body)?)
            }
            Term::Filter { input, focus, test } => {
                Key::Filter(self.number(*input)?, self.under(*focus, *test)?)
            }
            Term::Navigate(it) => Key::Navigate(self.number(it.input)?, it.axis, &it.formula),
            Term::Apply(operator, operands) if is_pure(operator) => {
                Key::Apply(operator, self.numbers(operands)?)
            }
            _ => return None,
        };
        let next = self.numbers.len() as u32;
        Some(*self.numbers.entry(key).or_insert(next))
    }

    /// The key of a variable's definition, which sees none of the binders around its use.
    fn written_out(&mut self, definition: TermId) -> Option<u32> {
        if !self.calculus.is_navigation(definition) {
            return None;
        }
        let bound = std::mem::take(&mut self.bound);
        let key = self.number(definition);
        self.bound = bound;
        key
    }

    fn numbers(&mut self, terms: &[TermId]) -> Option<Vec<u32>> {
        terms.iter().map(|&term| self.number(term)).collect()
    }

    fn under(&mut self, focus: Focus, body: TermId) -> Option<u32> {
        self.bound.extend([Some(focus.item), focus.position, focus.size]);
        let key = self.number(body)?;
        self.bound.truncate(self.bound.len() - 3);
        Some(key)
    }
}

impl Calculus {
    /// Whether `term` is a path from a variable, with no more than positions for predicates.
    pub fn is_navigation(&self, mut term: TermId) -> bool {
        for _ in 0..MAX_PLACE_SIZE {
            term = match &self[term] {
                Term::Variable(_) => return true,
                Term::Navigate(navigation) => navigation.input,
                Term::Apply(Operator::Root | Operator::Slice { .. } | Operator::Last, operands) => {
                    operands[0]
                }
                _ => break,
            };
        }
        false
    }
}

fn is_pure(operator: &Operator) -> bool {
    use Operator::*;
    match operator {
        Call(Callee::Builtin(builtin)) => {
            !builtin.has(Flags::EFFECT | Flags::NEW_NODES | Flags::CALLS)
        }
        Truth | Nodes | DocumentOrder | Root | Set(_) | Slice { .. } | Last | Reverse | Key => true,
        ValueCompare(_) | GeneralCompare(_) | NodeCompare(_) | Arithmetic(_) | Unary { .. } => true,
        Cast { .. } | Castable { .. } | Lookup => true,
        _ => false,
    }
}
