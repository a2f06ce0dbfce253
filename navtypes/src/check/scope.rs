//! The types of variables, and the facts in force.
//!
//! There is one slot for each place. A change is logged and undone when its scope ends. A slot
//! counts only in the function body that wrote it, so a call is typed apart from its caller's facts.

use std::rc::Rc;

use xqc_core::{GlobalId, VarId};

use super::facts::{Constraint, Facts, Judgement, Outcome};
use super::typer::{Typer, remember};
use crate::calculus::{Place, TermId, Variable};
use crate::types::{Item, Kinds, Type};

#[derive(Clone)]
pub(super) struct Slot {
    /// None unless the place is a local variable that is in scope.
    pub binding: Option<Binding>,
    known: Constraint,
    frame: u32,
}

#[derive(Clone)]
pub(super) struct Binding {
    pub ty: Type,
    /// The term that gave the value, in this function or in its caller.
    pub origin: Option<TermId>,
    /// The origin is a path that later facts may narrow. They were this many at the binding.
    pub alias: Option<usize>,
    pub outcome: Option<Rc<Outcome>>,
}

pub(super) struct Scope {
    slots: Vec<Slot>,
    log: Vec<(Place, Slot)>,
    /// How many times facts have been assumed in the open scopes.
    pub assumptions: usize,
    frame: u32,
    frames: u32,
}

impl Scope {
    pub fn new(places: usize) -> Scope {
        let slot = Slot { binding: None, known: Constraint::ANY, frame: 0 };
        Scope { slots: vec![slot; places], log: Vec::new(), assumptions: 0, frame: 0, frames: 0 }
    }

    fn current(&self, place: Place) -> Option<&Slot> {
        Some(&self.slots[place.index()]).filter(|slot| slot.frame == self.frame)
    }

    fn set(&mut self, place: Place, binding: Option<Binding>, known: Constraint) {
        let slot = Slot { binding, known, frame: self.frame };
        self.log.push((place, std::mem::replace(&mut self.slots[place.index()], slot)));
    }

    pub fn known(&self, place: Place) -> Constraint {
        self.current(place).map_or(Constraint::ANY, |slot| slot.known)
    }

    /// The latest binding, in whatever function.
    pub fn latest(&self, place: Place) -> Option<&Binding> {
        self.slots[place.index()].binding.as_ref()
    }
}

impl Typer<'_> {
    /// Undoes the bindings and assumptions of `body` when it ends.
    pub(super) fn scoped<R>(&mut self, body: impl FnOnce(&mut Self) -> R) -> R {
        let (mark, assumptions) = (self.scope.log.len(), self.scope.assumptions);
        let result = body(self);
        for (place, slot) in self.scope.log.drain(mark..).rev() {
            self.scope.slots[place.index()] = slot;
        }
        self.scope.assumptions = assumptions;
        result
    }

    /// Runs `body` with no variable and no fact in scope.
    pub(super) fn in_new_frame<R>(&mut self, body: impl FnOnce(&mut Self) -> R) -> R {
        self.scope.frames += 1;
        let outer = std::mem::replace(&mut self.scope.frame, self.scope.frames);
        let result = self.scoped(body);
        self.scope.frame = outer;
        result
    }

    pub(super) fn bind(&mut self, var: VarId, ty: Type, origin: Option<TermId>) {
        self.bind_as(Variable::Local(var), Binding { ty, origin, alias: None, outcome: None });
    }

    pub(super) fn bind_as(&mut self, variable: Variable, binding: Binding) {
        if let (Variable::Local(var), false) = (variable, self.quiet) {
            remember(self.variables.entry(var).or_default(), binding.ty);
        }
        self.scope.set(self.calculus.place_of(variable), Some(binding), Constraint::ANY);
    }

    /// Puts `facts` in force until the scope ends. False if a variable cannot meet them.
    pub(super) fn assume(&mut self, facts: &Facts) -> bool {
        self.scope.assumptions += usize::from(!facts.0.is_empty());
        facts.0.iter().all(|&(place, constraint)| {
            let binding = self.scope.current(place).and_then(|slot| slot.binding.clone());
            let known = self.scope.known(place).and(self.types, constraint);
            let ty = match &binding {
                Some(binding) => Some(binding.ty),
                None => (place == self.calculus.place_of(Variable::Input)).then_some(self.input),
            };
            self.scope.set(place, binding, known);
            ty.is_none_or(|ty| known.apply(self.types, ty) != Type::NONE)
        })
    }

    /// Whether `facts` can hold.
    pub(super) fn is_feasible(&mut self, facts: &Option<Facts>) -> bool {
        facts.as_ref().is_some_and(|facts| self.scoped(|it| it.assume(facts)))
    }

    /// The type of a variable, before the facts about it.
    pub(super) fn read(&mut self, variable: Variable) -> Judgement {
        let slot = self.scope.current(self.calculus.place_of(variable));
        match (slot.and_then(|slot| slot.binding.clone()), variable) {
            (Some(Binding { origin: Some(path), alias: Some(then), ty, .. }), _)
                if then < self.scope.assumptions && ty != Type::NONE =>
            {
                self.quietly(|it| it.infer(path)).into()
            }
            (Some(binding), _) => Judgement { ty: binding.ty, outcome: binding.outcome },
            (None, Variable::Global(global)) => self.global(global).into(),
            (None, Variable::Input) => self.input.into(),
            // Only syntax that the core does not know binds a variable and leaves no binder.
            (None, Variable::Local(_)) => Type::ANY.into(),
        }
    }

    pub(super) fn narrowed(&mut self, var: VarId) -> Type {
        let variable = Variable::Local(var);
        let ty = self.read(variable).ty;
        self.scope.known(self.calculus.place_of(variable)).apply(self.types, ty)
    }

    pub(super) fn global(&mut self, id: GlobalId) -> Type {
        if let Some(&ty) = self.globals.get(&id) {
            return ty;
        }
        let (global, types) = (&self.program[id], self.types);
        let declared = global.ty.as_ref().map_or(Type::ANY, |ty| types.sequence_type(ty));
        // A variable that depends on itself has its declared type meanwhile.
        self.globals.insert(id, declared);
        let value = self.calculus.global(id).map(|value| self.apart(value).unwrap_or(declared));
        let given =
            self.inputs.variable(id).map_or(declared, |ty| types.intersection(ty, declared));
        let given = types.intersection(given, self.global_signature(id, value));
        let ty =
            types.prune(types.union(value.into_iter().chain(global.external.then_some(given))));
        self.globals.insert(id, ty);
        ty
    }

    /// The nodes that the variables of this function and its callers hold, innermost first.
    pub(super) fn nodes_in_scope(&self, limit: usize) -> Vec<Item> {
        let mut found: Vec<Item> = Vec::new();
        for (place, _) in self.scope.log.iter().rev().take(16 * limit) {
            let slot = &self.scope.slots[place.index()];
            let ty = match &slot.binding {
                Some(binding) => binding.ty,
                None if *place == self.calculus.place_of(Variable::Input) => self.input,
                None => continue,
            };
            if self.types.mentioned_kinds(ty).overlaps(Kinds::NODE) {
                let ty = slot.known.apply(self.types, ty);
                let nodes = self.types.restrict_kinds(self.types.items(ty), Kinds::NODE);
                if !self.types.is_nullable(ty) && nodes != Item::NONE && !found.contains(&nodes) {
                    found.push(nodes);
                }
            }
            if found.len() == limit {
                break;
            }
        }
        found
    }
}
