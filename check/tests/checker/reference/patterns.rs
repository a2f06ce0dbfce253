//! Values with zippers, and pattern matching with accumulators (Figures 2 and 4 of the core-calculus
//! paper). A type is a pattern that captures nothing.

use std::collections::BTreeMap;
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Nil,
    Atom(Rc<str>),
    Pair(Rc<(Value, Value)>),
    /// `(w)δ`
    Zipped(Rc<Value>, Zipper),
    /// A function, by its number in the interpreter.
    Closure(usize),
}

pub const NIL: Value = Value::Nil;

/// `•`, or `L(w)δ · δ` or `R(w)δ · δ`.
#[derive(Clone, Debug, PartialEq)]
pub struct Zipper(Option<Rc<(Side, Value, Zipper)>>);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Left,
    Right,
}

impl Value {
    pub fn pair(first: Value, second: Value) -> Value {
        Value::Pair(Rc::new((first, second)))
    }

    pub fn list(items: impl IntoIterator<Item = Value>) -> Value {
        let items: Vec<Value> = items.into_iter().collect();
        items.into_iter().rev().fold(NIL, |rest, item| Value::pair(item, rest))
    }

    pub fn items(&self) -> Vec<Value> {
        let Value::Pair(pair) = self else { return Vec::new() };
        [pair.0.clone()].into_iter().chain(pair.1.items()).collect()
    }

    /// `(w)•`
    pub fn rooted(self) -> Value {
        Value::Zipped(Rc::new(self), Zipper(None))
    }

    /// `drm`
    pub fn erased(&self) -> Value {
        match self {
            Value::Zipped(value, _) => (**value).clone(),
            Value::Pair(pair) => Value::pair(pair.0.erased(), pair.1.erased()),
            other => other.clone(),
        }
    }

    /// The projections that lead here from the root. They sort as document order does.
    pub fn way(&self) -> String {
        let Value::Zipped(_, zipper) = self else { return String::new() };
        let steps = std::iter::successors(zipper.0.as_ref(), |step| step.2.0.as_ref());
        steps
            .map(|step| if step.0 == Side::Left { 'L' } else { 'R' })
            .collect::<Vec<_>>()
            .into_iter()
            .rev()
            .collect()
    }

    /// The label of a node, or the text of an atom.
    pub fn label(&self) -> &str {
        match self {
            Value::Atom(text) => text,
            Value::Pair(pair) => pair.0.label(),
            Value::Zipped(value, _) => value.label(),
            Value::Nil | Value::Closure(_) => "",
        }
    }

    /// `v` with the zipper `δ?`.
    fn at(&self, context: Option<&Zipper>) -> Value {
        context.map_or_else(
            || self.clone(),
            |zipper| Value::Zipped(Rc::new(self.clone()), zipper.clone()),
        )
    }
}

#[derive(Clone, Copy)]
pub struct Id(usize);

/// The operator of the accumulator, whose initial value is `nil`.
#[derive(Clone, Copy)]
pub enum Fold {
    Cons,
    Snoc,
}

#[derive(Clone)]
pub enum Pattern {
    /// `_`, and for a zipper `⊤`.
    Any,
    Nil,
    Atom(Rc<dyn Fn(&str) -> bool>),
    /// A type, which sees the zipper of the value.
    Type(Id),
    Not(Id),
    Capture(&'static str),
    Default(&'static str, Value),
    Accumulate(Fold),
    Pair(Id, Id),
    Or(Id, Id),
    And(Id, Id),
    /// `(q)φ`
    Zipped(Id, Id),
    /// `•`
    Top,
    /// `L p · φ` or `R p · φ`
    Step(Side, Id, Id),
}

pub type Captures = BTreeMap<&'static str, Value>;

/// Patterns refer to each other by position, which lets them be recursive.
#[derive(Default)]
pub struct Patterns(Vec<Pattern>);

impl Patterns {
    pub fn add(&mut self, pattern: Pattern) -> Id {
        self.0.push(pattern);
        Id(self.0.len() - 1)
    }

    /// `μX.p`
    pub fn recursive(&mut self, body: impl FnOnce(&mut Patterns, Id) -> Pattern) -> Id {
        let id = self.add(Pattern::Any);
        self.0[id.0] = body(self, id);
        id
    }

    /// The accumulator and the captures, or `None` for `Ω`.
    pub fn matches(&self, value: &Value, pattern: Id) -> Option<(Value, Captures)> {
        self.value(NIL, None, value, pattern)
    }

    /// `σ; δ? ⊢ v / p ⇝ σ', γ`
    fn value(
        &self,
        sigma: Value,
        context: Option<&Zipper>,
        value: &Value,
        pattern: Id,
    ) -> Option<(Value, Captures)> {
        let passes = |holds: bool| holds.then(|| (sigma.clone(), Captures::new()));
        match (&self.0[pattern.0], value) {
            (Pattern::Any, _) | (Pattern::Nil, Value::Nil) => passes(true),
            (Pattern::Atom(accepts), Value::Atom(text)) => passes(accepts(text)),
            (Pattern::Type(ty), _) => passes(self.matches(&value.at(context), *ty).is_some()),
            (Pattern::Not(ty), _) => passes(self.matches(&value.at(context), *ty).is_none()),
            (Pattern::Capture(name), _) => {
                Some((sigma, Captures::from([(*name, value.at(context))])))
            }
            (Pattern::Default(name, constant), _) => {
                Some((sigma, Captures::from([(*name, constant.clone())])))
            }
            (Pattern::Accumulate(Fold::Cons), _) => {
                Some((Value::pair(value.at(context), sigma), Captures::new()))
            }
            (Pattern::Accumulate(Fold::Snoc), _) => Some((
                Value::list(sigma.items().into_iter().chain([value.at(context)])),
                Captures::new(),
            )),
            (&Pattern::Pair(first, second), Value::Pair(pair)) => {
                let below = |side| {
                    context
                        .map(|zipper| Zipper(Some(Rc::new((side, value.clone(), zipper.clone())))))
                };
                let (sigma, left) =
                    self.value(sigma, below(Side::Left).as_ref(), &pair.0, first)?;
                self.value(sigma, below(Side::Right).as_ref(), &pair.1, second)
                    .map(|right| joined(left, right))
            }
            (&Pattern::Or(first, second), _) => self
                .value(sigma.clone(), context, value, first)
                .or_else(|| self.value(sigma, context, value, second)),
            (&Pattern::And(first, second), _) => {
                let (sigma, left) = self.value(sigma, context, value, first)?;
                self.value(sigma, context, value, second).map(|right| joined(left, right))
            }
            (&Pattern::Zipped(inner, place), Value::Zipped(value, zipper)) if context.is_none() => {
                let (sigma, left) = self.value(sigma, Some(zipper), value, inner)?;
                self.zipper(sigma, zipper, place).map(|right| joined(left, right))
            }
            _ => None,
        }
    }

    /// `σ ⊢ δ / φ ⇝ σ', γ`
    fn zipper(&self, sigma: Value, zipper: &Zipper, pattern: Id) -> Option<(Value, Captures)> {
        match (&self.0[pattern.0], zipper.0.as_deref()) {
            (Pattern::Any, _) | (Pattern::Top, None) => Some((sigma, Captures::new())),
            (&Pattern::Step(side, holder, rest), Some((taken, value, above))) if side == *taken => {
                let (sigma, left) = self.value(sigma, None, &value.at(Some(above)), holder)?;
                self.zipper(sigma, above, rest).map(|right| joined(left, right))
            }
            (&Pattern::Or(first, second), _) => self
                .zipper(sigma.clone(), zipper, first)
                .or_else(|| self.zipper(sigma, zipper, second)),
            _ => None,
        }
    }
}

/// `γ1 ⊕ γ2`
fn joined(mut left: Captures, (sigma, right): (Value, Captures)) -> (Value, Captures) {
    for (name, value) in right {
        let value = left.remove(name).map_or(value.clone(), |first| Value::pair(first, value));
        left.insert(name, value);
    }
    (sigma, left)
}
