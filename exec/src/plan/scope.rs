//! Where each variable is kept, how often it changes, and the hoisting that follows from that.

use std::rc::Rc;

use smallvec::SmallVec;
use xqc_core::{Expr, ExprId, Program, VarId};

use super::Planner;
use super::effects::Effects;
use super::shape;
use crate::eval::frame::Focus;
use crate::eval::memo::{Dependency, Key, Memo};
use crate::eval::sequence::Move;
use crate::eval::{Operand, Slot};

/// How many loops are around a place. A function's body counts as one.
pub type Level = u32;

/// A larger expression is not searched for last reads.
const MAX_MOVE_SEARCH: u32 = 200;

pub struct Scope {
    bindings: Vec<Binding>,
    /// The number of slots so far.
    pub frame: usize,
    pub level: Level,
    pub is_function: bool,
    /// How many open expressions may be evaluated more often than the query says.
    pub copies: u32,
    /// In the last expression of a function, the variables that it reads once.
    last_reads: Vec<VarId>,
    /// That expression.
    last: Option<ExprId>,
}

#[derive(Clone)]
enum Binding {
    /// `is_own` unless the slot is another variable's.
    Slot { slot: Slot, level: Level, is_own: bool },
    /// Each read evaluates this.
    Value(ExprId, Rc<Reads>),
}

/// What an expression depends on and does, with inlined variables written out.
#[derive(Clone, Default)]
pub struct Reads {
    /// Each once, and whether only the root of its tree is read.
    pub variables: SmallVec<[(VarId, bool); 4]>,
    pub effects: Effects,
    pub is_costly: bool,
}

impl Reads {
    pub fn has(&self, var: VarId) -> bool {
        self.variables.iter().any(|read| read.0 == var)
    }

    pub fn without(mut self, bound: impl IntoIterator<Item = VarId>) -> Reads {
        bound.into_iter().for_each(|var| self.variables.retain(|read| read.0 != var));
        self
    }

    pub fn merge(&mut self, other: &Reads) {
        other.variables.iter().for_each(|&(var, is_root)| self.add(var, is_root));
        self.effects = self.effects | other.effects;
        self.is_costly |= other.is_costly;
    }

    fn add(&mut self, var: VarId, is_root: bool) {
        match self.variables.iter_mut().find(|read| read.0 == var) {
            Some(read) => read.1 &= is_root,
            None => self.variables.push((var, is_root)),
        }
    }
}

impl Scope {
    pub fn new(program: &Program) -> Scope {
        let unbound = Binding::Slot { slot: Slot(u32::MAX), level: Level::MAX, is_own: false };
        let bindings = vec![unbound; program.variables.len()];
        Scope {
            bindings,
            frame: 0,
            level: 0,
            is_function: false,
            copies: 0,
            last_reads: Vec::new(),
            last: None,
        }
    }

    pub fn open_frame(&mut self, is_function: bool) {
        (self.frame, self.level, self.is_function) = (0, is_function.into(), is_function);
    }

    pub fn new_slot(&mut self) -> Slot {
        self.frame += 1;
        Slot(self.frame as u32 - 1)
    }

    pub fn bind(&mut self, var: VarId) -> Slot {
        self.bind_at(var, self.level)
    }

    pub fn bind_at(&mut self, var: VarId, level: Level) -> Slot {
        let slot = self.new_slot();
        self.bindings[var.index()] = Binding::Slot { slot, level, is_own: true };
        slot
    }

    pub fn bind_optional(&mut self, var: Option<VarId>) -> Option<Slot> {
        var.map(|var| self.bind(var))
    }

    pub fn alias(&mut self, var: VarId, slot: Slot, level: Level) {
        self.bindings[var.index()] = Binding::Slot { slot, level, is_own: false };
    }

    pub fn substitute(&mut self, var: VarId, value: ExprId, reads: Reads) {
        self.bindings[var.index()] = Binding::Value(value, Rc::new(reads));
    }

    /// `None` for a variable that is inlined.
    pub fn slot(&self, var: VarId) -> Option<Slot> {
        if let Binding::Slot { slot, .. } = self.bindings[var.index()] { Some(slot) } else { None }
    }

    /// The value of a variable that is inlined.
    pub fn value(&self, var: VarId) -> Option<ExprId> {
        if let Binding::Value(value, _) = self.bindings[var.index()] { Some(value) } else { None }
    }

    /// The slot of a variable that a closure or a grouping reads, which is never inlined.
    pub fn pinned_slot(&self, var: VarId) -> Slot {
        self.slot(var).expect("a pinned variable is not inlined")
    }

    /// The level of the innermost loop that may change the value.
    pub fn level_of(&self, reads: &Reads) -> Level {
        let level = |&(var, is_root): &(VarId, bool)| match self.bindings[var.index()] {
            Binding::Slot { level, .. } if !is_root => level,
            _ => 0,
        };
        match reads.effects.is_repeatable() {
            true => reads.variables.iter().map(level).max().unwrap_or(0).min(self.level),
            false => self.level,
        }
    }

    pub fn is_invariant(&self, reads: &Reads) -> bool {
        self.level_of(reads) < self.level
    }
}

impl Planner<'_> {
    pub(super) fn reads(&self, id: ExprId) -> Reads {
        let fact = &self.facts[id];
        let mut reads =
            Reads { variables: SmallVec::new(), effects: fact.effects, is_costly: fact.is_costly };
        for &var in &fact.free {
            match &self.scope.bindings[var.index()] {
                Binding::Slot { .. } => reads.add(var, fact.direct.binary_search(&var).is_err()),
                Binding::Value(_, inner) => reads.merge(inner),
            }
        }
        reads
    }

    pub(super) fn bind_focus(&mut self, focus: xqc_core::Focus) -> Focus {
        Focus {
            item: self.scope.bind(focus.item),
            position: self.scope.bind_optional(focus.position),
            size: self.scope.bind_optional(focus.size),
            is_read: self.facts[focus.item].is_read_itself(),
        }
    }

    pub(super) fn variable(&mut self, id: ExprId, var: VarId) -> Operand {
        let (slot, is_own) = match self.scope.bindings[var.index()] {
            Binding::Value(value, _) => return self.expr(value),
            Binding::Slot { slot, is_own, .. } => (slot, is_own),
        };
        let fact = &self.facts[var];
        let is_last = (fact.reads == 1 && !fact.is_pinned)
            || (self.scope.last_reads.contains(&var) && !self.facts[id].is_repeated);
        let may_grow = fact.shape.maybe_many || fact.shape.may_hold(shape::MAP | shape::ARRAY);
        if is_own && is_last && may_grow && self.scope.copies == 0 {
            Move(slot).into()
        } else {
            Operand::Slot(slot)
        }
    }

    /// Plans an expression after which the frame ends.
    pub(super) fn as_last(
        &mut self,
        id: ExprId,
        plan: impl FnOnce(&mut Self) -> Operand,
    ) -> Operand {
        let fact = &self.facts[id];
        if fact.size <= MAX_MOVE_SEARCH
            && fact.free.iter().all(|&var| self.scope.slot(var).is_some())
        {
            let mut reads = Vec::new();
            for inner in self.program.descendants(id) {
                reads.extend(if let Expr::Var(var) = self.program[inner] {
                    Some(var)
                } else {
                    None
                });
                reads.extend(
                    self.program[inner]
                        .closures()
                        .iter()
                        .flat_map(|&function| &self.program[function].captures),
                );
            }
            let is_read_once = |var: &VarId| reads.iter().filter(|&read| read == var).count() == 1;
            self.scope.last_reads = fact.free.iter().copied().filter(is_read_once).collect();
        }
        self.scope.last = Some(id);
        let planned = plan(self);
        self.scope.last_reads.clear();
        self.scope.last = None;
        planned
    }

    /// The slot of an operand of `parent` that is a variable, if the frame ends with `parent`.
    pub(super) fn dying_slot(&self, parent: ExprId, operand: ExprId) -> Option<Slot> {
        let Expr::Var(var) = self.program[operand] else { return None };
        self.scope.slot(var).filter(|_| self.scope.last == Some(parent) && self.scope.copies == 0)
    }

    /// Plans what is evaluated for each item of a sequence that `is_many` or not.
    pub(super) fn in_loop<T>(&mut self, is_many: bool, plan: impl FnOnce(&mut Self) -> T) -> T {
        self.at_level(self.scope.level + Level::from(is_many), plan)
    }

    pub(super) fn at_level<T>(&mut self, level: Level, plan: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.scope.level, level);
        let planned = plan(self);
        self.scope.level = outer;
        planned
    }

    /// Plans what may be evaluated more often than the query says.
    pub(super) fn as_copy<T>(&mut self, plan: impl FnOnce(&mut Self) -> T) -> T {
        self.scope.copies += 1;
        let planned = plan(self);
        self.scope.copies -= 1;
        planned
    }

    pub(super) fn memo_key(&mut self, reads: &Reads) -> Key {
        let dependency = |&(var, is_root): &(VarId, bool)| Dependency {
            slot: self.scope.pinned_slot(var),
            is_root,
        };
        let dependencies = reads.variables.iter().map(dependency).collect();
        self.cells += 1;
        Key { cell: self.cells - 1, dependencies }
    }

    /// `for $x in A return f($x, B)` → `let $b := B for $x in A return f($x, $b)`,
    /// if B does not read `$x` and makes no nodes. B is still not evaluated until it is needed.
    pub(super) fn hoisting(
        &mut self,
        reads: &Reads,
        plan: impl FnOnce(&mut Self) -> Operand,
    ) -> Operand {
        if self.options.planner && reads.is_costly && self.scope.is_invariant(reads) {
            self.remembering(reads, plan)
        } else {
            plan(self)
        }
    }

    pub(super) fn remembering(
        &mut self,
        reads: &Reads,
        plan: impl FnOnce(&mut Self) -> Operand,
    ) -> Operand {
        match self.at_level(self.scope.level_of(reads), plan) {
            value @ (Operand::Constant(_) | Operand::Slot(_)) => value,
            value => {
                self.note(|| "hoisted".into());
                Memo { key: self.memo_key(reads), value }.into()
            }
        }
    }
}
