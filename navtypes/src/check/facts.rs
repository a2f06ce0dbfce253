//! What a test tells about the values of variables and paths.
//!
//! Facts are conjunctions. They say nothing of the declared type of a place, so the facts from
//! `$x/@id` are the same small ones for any schema.

use std::rc::Rc;

use crate::calculus::Place;
use crate::types::{Bounds, Item, Type, Types};

/// A constraint with more cases than this is forgotten: each one multiplies the size of a type.
const MAX_CASES: u32 = 24;
/// A constraint made of this many tests takes in no more.
const MAX_TESTS: u32 = 32;
/// The most places that facts speak of, which keeps a long chain of tests linear.
const MAX_PLACES: usize = 24;

/// Every item is in `all`, and the length is in `length`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Constraint {
    pub all: Item,
    pub length: Bounds,
    cases: u32,
    tests: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Facts(pub Vec<(Place, Constraint)>);

/// The facts that hold when a value counts as true and as false. `None` is for what cannot happen.
#[derive(Clone, Debug, Default)]
pub(super) struct Outcome {
    pub yes: Option<Facts>,
    pub no: Option<Facts>,
}

/// A type, and for a test what its answer tells.
#[derive(Clone)]
pub(super) struct Judgement {
    pub ty: Type,
    pub outcome: Option<Rc<Outcome>>,
}

impl From<Type> for Judgement {
    fn from(ty: Type) -> Judgement {
        Judgement { ty, outcome: None }
    }
}

impl Constraint {
    pub const ANY: Constraint = Constraint::new(Item::ANY, Bounds::ANY);

    pub const fn new(all: Item, length: Bounds) -> Constraint {
        Constraint { all, length, cases: 1, tests: 0 }
    }

    pub fn and(self, types: &Types, other: Constraint) -> Constraint {
        let length = self.length.meet(other.length);
        // Tests of kinds and names merge into one, however many they are.
        let is_free = types.is_by_name(other.all);
        let tests = self.tests + if is_free { 0 } else { other.tests + 1 };
        let cases = self.cases * other.cases;
        match (self.all, other.all) {
            (Item::ANY, _) => Constraint { length, ..other },
            (own, all) if all == Item::ANY || all == own || (tests > MAX_TESTS && !is_free) => {
                Constraint { length, ..self }
            }
            _ if cases > MAX_CASES => Constraint { length, ..other },
            (own, all) => Constraint { all: types.intersect_items(own, all), length, cases, tests },
        }
    }

    fn or(self, types: &Types, other: Constraint) -> Constraint {
        let (length, cases) = (self.length.hull(other.length), self.cases + other.cases);
        match types.union_items([self.all, other.all]) {
            all if all == self.all => Constraint { length, ..self },
            all if all == other.all => Constraint { length, ..other },
            _ if cases > MAX_CASES => Constraint::new(Item::ANY, length),
            all => Constraint { all, length, cases, tests: self.tests.max(other.tests) },
        }
    }

    /// The values of `ty` that meet the constraint.
    pub fn apply(self, types: &Types, ty: Type) -> Type {
        if self == Constraint::ANY {
            return ty;
        }
        let ty = if self.all == Item::ANY { ty } else { types.where_all(ty, self.all) };
        types.prune(types.with_length(types.prune(ty), self.length))
    }
}

impl Facts {
    pub fn about(&self, place: Place) -> Constraint {
        self.0.iter().find(|it| it.0 == place).map_or(Constraint::ANY, |it| it.1)
    }

    pub fn add(&mut self, types: &Types, place: Place, constraint: Constraint) {
        match self.0.iter().position(|it| it.0 == place) {
            _ if constraint == Constraint::ANY => {}
            Some(index) => self.0[index].1 = self.0[index].1.and(types, constraint),
            None if self.0.len() < MAX_PLACES => self.0.push((place, constraint)),
            None => {}
        }
    }

    pub fn and(mut self, types: &Types, other: &Facts) -> Facts {
        other.0.iter().for_each(|&(place, constraint)| self.add(types, place, constraint));
        self
    }

    /// What holds in either case.
    pub fn either(types: &Types, left: Option<Facts>, right: Option<Facts>) -> Option<Facts> {
        let (left, right) = match (left, right) {
            (Some(left), Some(right)) => (left, right),
            (left, right) => return left.or(right),
        };
        let joined = left.0.iter().map(|&(place, it)| (place, it.or(types, right.about(place))));
        Some(Facts(joined.filter(|it| it.1 != Constraint::ANY).collect()))
    }
}

impl Outcome {
    /// An outcome that tells nothing but whether each answer is possible.
    pub fn blind(yes: bool, no: bool) -> Outcome {
        Outcome { yes: yes.then(Facts::default), no: no.then(Facts::default) }
    }

    pub fn negated(self) -> Outcome {
        Outcome { yes: self.no, no: self.yes }
    }

    /// As the judgement of a boolean.
    pub fn judged(self, types: &Types) -> Judgement {
        let item = match (&self.yes, &self.no) {
            (Some(_), Some(_)) => types.atomic(xqc_xdm::AtomicType::Boolean),
            (None, None) => Item::NONE,
            (yes, _) => types.boolean(yes.is_some()),
        };
        Judgement { ty: types.item(item), outcome: Some(Rc::new(self)) }
    }
}
