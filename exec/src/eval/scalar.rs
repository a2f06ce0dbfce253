//! A second, much smaller evaluator, for expressions and functions on [`Number`]s.
//!
//! It moves no sequences, so it is several times quicker. It has no effects and raises no errors:
//! on anything unusual it declines, and the general operators then evaluate the same expression.

use std::borrow::Cow;
use std::sync::Arc;

use xqc_xdm::{ArithmeticOp, Atomic, AtomicType, CompareOp, NodeId, Str, Tree};

use super::number::{Accepts, Number};
use super::walk::{Reached, Walk};
use super::{Flow, Op, Operand, Sink, Slot, Writer};
use crate::value::is_untyped;
use crate::{Context, Item, Result, Sequence, SequenceBuilder, stack};

/// After so many declines in a row, an operator stops trying for the rest of the run.
const MAX_DECLINES: u8 = 8;
/// How many calls nest between two checks of the machine stack.
const STACK_CHECK_INTERVAL: u32 = 4;

pub enum Scalar {
    Constant(Number),
    /// A parameter or a `let` variable, in [`Context::numbers`].
    Local(usize),
    Slot(Slot),
    Global(usize),
    /// At most one item: an untyped one is cast to the type, and any other is as it is.
    Parse(Place, AtomicType),
    Cast(Box<Scalar>, AtomicType),
    /// The first operand, or the second where that is empty.
    OrElse(Box<Scalar>, Number),
    Convert(Box<Scalar>, Accepts),
    Count(Place),
    Exists(Place),
    /// Whether a node's string value holds more than white space.
    HasText(Slot),
    Arithmetic(ArithmeticOp, Box<[Scalar; 2]>),
    /// With whether it is a general comparison.
    Compare(CompareOp, bool, Box<[Scalar; 2]>),
    /// A general comparison of the walk's nodes with a number.
    AnyNumber(Box<Walk>, CompareOp, Box<Scalar>),
    /// `= (1, 2)`
    IsAnyOf(Box<Scalar>, Box<[Number]>),
    /// `= "text"` or, if not the flag, `!=`; with whether it is a general comparison.
    IsText(Place, Str, bool, bool),
    /// Whether the effective boolean value is this.
    Truth(Box<Scalar>, bool),
    /// The first operand whose value is the flag decides.
    Logic(bool, Box<[Scalar; 2]>),
    If(Box<[Scalar; 3]>),
    Let(usize, Box<[Scalar; 2]>),
    /// With whether it is in tail position, and leaves no result to convert.
    Call(usize, Box<[Scalar]>, bool),
}

/// Items that can be read in place.
pub enum Place {
    Slot(Slot),
    Walk(Box<Walk>),
}

/// By function; `None` where it is not on numbers.
pub type Functions = [Option<Function>];

pub struct Function {
    pub locals: usize,
    pub body: Scalar,
}

struct Machine<'a> {
    cx: &'a mut Context,
    functions: &'a Functions,
    base: usize,
    depth: u32,
    /// The function that a tail call has put its arguments in place for.
    tail: Option<usize>,
    has_declined: bool,
    abort: Option<crate::Error>,
}

/// Computes a function of numbers on `arguments`. `None` if it declines.
#[inline]
pub fn call<'a>(
    cx: &mut Context,
    functions: &Functions,
    function: usize,
    arguments: impl Iterator<Item = &'a Sequence>,
) -> Result<Option<Number>> {
    cx.numbers.clear();
    for argument in arguments.map(Number::of) {
        if argument.is_declined() {
            return Ok(None);
        }
        cx.numbers.push(argument);
    }
    attempt(cx, functions, function, |machine| machine.enter(function, 0))
}

/// `counter` is the place of the count of declines.
#[inline(always)]
fn attempt(
    cx: &mut Context,
    functions: &Functions,
    counter: usize,
    run: impl FnOnce(&mut Machine) -> Number,
) -> Result<Option<Number>> {
    if cx.unit.declines[counter] >= MAX_DECLINES {
        return Ok(None);
    }
    let mut machine = Machine {
        depth: cx.depth,
        cx,
        functions,
        base: 0,
        tail: None,
        has_declined: false,
        abort: None,
    };
    let value = run(&mut machine);
    if value.is_declined() {
        machine.cx.unit.declines[counter] += 1;
        return machine.abort.map_or(Ok(None), Err);
    }
    machine.cx.unit.declines[counter] = 0;
    Ok(Some(value))
}

impl Machine<'_> {
    #[inline(always)]
    fn operand(&mut self, scalar: &Scalar) -> Number {
        match scalar {
            Scalar::Constant(value) => *value,
            Scalar::Local(index) => self.cx.numbers[self.base + index],
            Scalar::Slot(slot) => Number::of(self.cx.slot(*slot)),
            _ => self.eval(scalar),
        }
    }

    fn eval(&mut self, mut scalar: &Scalar) -> Number {
        loop {
            return match scalar {
                Scalar::Constant(value) => *value,
                Scalar::Local(index) => self.cx.numbers[self.base + index],
                Scalar::Slot(slot) => Number::of(self.cx.slot(*slot)),
                Scalar::Arithmetic(op, both) => {
                    self.operand(&both[0]).arithmetic(*op, self.operand(&both[1]))
                }
                Scalar::Compare(op, is_general, both) => {
                    self.operand(&both[0]).compare(*op, *is_general, self.operand(&both[1]))
                }
                Scalar::If(parts) => {
                    let Some(truth) = self.eval(&parts[0]).truth() else { return Number::DECLINED };
                    scalar = if truth { &parts[1] } else { &parts[2] };
                    continue;
                }
                Scalar::Let(index, parts) => {
                    let value = self.operand(&parts[0]);
                    if value.is_declined() {
                        return value;
                    }
                    self.cx.numbers[self.base + index] = value;
                    scalar = &parts[1];
                    continue;
                }
                Scalar::Convert(value, accepts) => accepts.convert(self.operand(value)),
                Scalar::Truth(value, wanted) => self
                    .eval(value)
                    .truth()
                    .map_or(Number::DECLINED, |truth| Number::boolean(truth == *wanted)),
                Scalar::Logic(decisive, both) => match self.eval(&both[0]).truth() {
                    Some(truth) if truth != *decisive => {
                        self.eval(&both[1]).truth().map_or(Number::DECLINED, Number::boolean)
                    }
                    truth => truth.map_or(Number::DECLINED, Number::boolean),
                },
                Scalar::Call(function, arguments, is_tail) => {
                    self.call(*function, arguments, *is_tail)
                }
                _ => self.read(scalar),
            };
        }
    }

    /// The operators that read the data, kept apart so that a call's frame is small.
    #[inline(never)]
    fn read(&mut self, scalar: &Scalar) -> Number {
        let cx = &*self.cx;
        let value = match scalar {
            Scalar::Global(index) => cx.known_global(*index).map(Number::of),
            Scalar::Parse(place, ty) => match place.only(cx) {
                Only::Nothing => Some(Number::EMPTY),
                Only::Node(tree, id) => untyped(tree, id).map(|text| Number::parse(&text, *ty)),
                Only::Other(value) => Some(match value.single() {
                    Some(Item::Atomic(Atomic::Untyped(text))) => Number::parse(text, *ty),
                    _ => Number::of(value),
                }),
                Only::Several => None,
            },
            Scalar::Cast(value, ty) => Some(self.operand(value).cast(*ty)),
            Scalar::OrElse(value, default) => Some(self.operand(value))
                .map(|value| if value.is_empty() { *default } else { value }),
            Scalar::Count(Place::Slot(slot)) => Some(Number::integer(cx.slot(*slot).len() as i64)),
            Scalar::Exists(Place::Slot(slot)) => Some(Number::boolean(!cx.slot(*slot).is_empty())),
            Scalar::Count(Place::Walk(walk)) => {
                let mut count = 0;
                let answer = any(cx, walk, |_, _| {
                    count += 1;
                    Some(false)
                });
                answer.map(|_| Number::integer(count))
            }
            Scalar::Exists(Place::Walk(walk)) => any(cx, walk, |_, _| Some(true)),
            Scalar::HasText(slot) => cx.slot(*slot).single().and_then(Item::as_node).map(|node| {
                Number::boolean(
                    node.tree().texts(node.id()).any(|text| text.bytes().any(|byte| byte > b' ')),
                )
            }),
            Scalar::AnyNumber(walk, op, other) => {
                let other = self.operand(other);
                let holds = |tree: &Tree, id| {
                    Number::parse(&untyped(tree, id)?, AtomicType::UntypedAtomic)
                        .compare(*op, true, other)
                        .truth()
                };
                any(self.cx, walk, holds).filter(|_| !other.is_declined())
            }
            Scalar::IsAnyOf(value, numbers) => {
                let (value, no) = (self.operand(value), Number::boolean(false));
                let mut answers =
                    numbers.iter().map(|&number| value.compare(CompareOp::Eq, true, number));
                answers.find(|&answer| answer != no).or(Some(no))
            }
            Scalar::IsText(Place::Walk(walk), text, wanted, true) => {
                any(cx, walk, |tree, id| Some((*tree.string_value(id) == **text) == *wanted))
            }
            Scalar::IsText(place, text, wanted, is_general) => match place.only(cx) {
                Only::Nothing => {
                    Some(if *is_general { Number::boolean(false) } else { Number::EMPTY })
                }
                Only::Node(tree, id) => {
                    Some(Number::boolean((*tree.string_value(id) == **text) == *wanted))
                }
                Only::Other(value) => value
                    .single()
                    .and_then(|item| item.as_atomic()?.as_str())
                    .map(|value| Number::boolean((*value == **text) == *wanted)),
                Only::Several => None,
            },
            _ => None,
        };
        value.unwrap_or(Number::DECLINED)
    }

    #[inline(never)]
    fn call(&mut self, function: usize, arguments: &[Scalar], is_tail: bool) -> Number {
        let base = self.cx.numbers.len();
        for argument in arguments {
            let value = self.operand(argument);
            if value.is_declined() {
                self.cx.numbers.truncate(base);
                return value;
            }
            self.cx.numbers.push(value);
        }
        if is_tail {
            (0..arguments.len()).for_each(|index| {
                self.cx.numbers[self.base + index] = self.cx.numbers[base + index]
            });
            self.cx.numbers.truncate(self.base + arguments.len());
            self.tail = Some(function);
            return Number::EMPTY;
        }
        if self.depth.is_multiple_of(STACK_CHECK_INTERVAL) {
            self.enter_with_room(function, base)
        } else {
            self.enter(function, base)
        }
    }

    #[inline(never)]
    fn enter_with_room(&mut self, function: usize, base: usize) -> Number {
        stack::grow(|| self.enter(function, base))
    }

    /// Runs a function on the numbers from `base` on, and drops them.
    #[inline(always)]
    fn enter(&mut self, function: usize, base: usize) -> Number {
        let caller = std::mem::replace(&mut self.base, base);
        let (mut next, mut value) = (Some(function), Number::DECLINED);
        self.depth += 1;
        while let Some(function) = next {
            if let Err(error) = self.cx.tick() {
                self.abort = Some(error);
            }
            value = match &self.functions[function] {
                Some(function)
                    if self.abort.is_none()
                        && !self.has_declined
                        && self.depth <= self.cx.max_depth =>
                {
                    while self.cx.numbers.len() < base + function.locals {
                        self.cx.numbers.push(Number::EMPTY);
                    }
                    self.eval(&function.body)
                }
                _ => Number::DECLINED,
            };
            next = self.tail.take();
        }
        // Once a call has declined, so does the whole expression: the rest is not to be computed.
        self.has_declined |= value.is_declined();
        self.depth -= 1;
        self.base = caller;
        self.cx.numbers.truncate(base);
        value
    }
}

enum Only<'a> {
    Nothing,
    Node(&'a Tree, NodeId),
    Other(&'a Sequence),
    Several,
}

impl Place {
    #[inline(always)]
    fn only<'a>(&self, cx: &'a Context) -> Only<'a> {
        match self {
            Place::Slot(slot) => match cx.slot(*slot) {
                value if let Some(Item::Node(node)) = value.single() => {
                    Only::Node(node.tree(), node.id())
                }
                value if value.is_empty() => Only::Nothing,
                value => Only::Other(value),
            },
            Place::Walk(walk) => match walk
                .origin(cx)
                .map(|origin| (origin.tree(), walk.follow(cx, origin.tree(), origin.id())))
            {
                Some((_, Reached::Nothing)) => Only::Nothing,
                Some((tree, Reached::One(id))) => Only::Node(tree, id),
                _ => Only::Several,
            },
        }
    }
}

#[inline(always)]
fn untyped(tree: &Tree, id: NodeId) -> Option<Cow<'_, str>> {
    is_untyped(tree.kind(id)).then(|| tree.string_value(id))
}

/// Whether `test` holds for some node of the walk. `None` if it declines first.
#[inline(always)]
fn any(
    cx: &Context,
    walk: &Walk,
    mut test: impl FnMut(&Tree, NodeId) -> Option<bool>,
) -> Option<Number> {
    let (origin, mut answer) = (walk.origin(cx)?, Some(false));
    walk.any(cx, origin.tree(), origin.id(), |id| {
        answer = test(origin.tree(), id);
        answer != Some(false)
    });
    answer.map(Number::boolean)
}

/// An expression in both forms.
pub struct Quick {
    pub scalar: Function,
    pub functions: Arc<Functions>,
    /// The place of its count of declines.
    pub counter: usize,
    pub otherwise: Operand,
}

impl Quick {
    #[inline(always)]
    fn attempt(&self, cx: &mut Context) -> Result<Option<Number>> {
        cx.numbers.clear();
        (0..self.scalar.locals).for_each(|_| cx.numbers.push(Number::EMPTY));
        attempt(cx, &self.functions, self.counter, |machine| machine.eval(&self.scalar.body))
    }
}

impl Op for Quick {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        match self.attempt(cx)? {
            Some(value) => Ok(value.into_sequence()),
            None => self.otherwise.eval(cx),
        }
    }

    fn test(&self, cx: &mut Context) -> Result<bool> {
        match self.attempt(cx)?.and_then(Number::truth) {
            Some(truth) => Ok(truth),
            None => self.otherwise.test(cx),
        }
    }

    fn append_to(&self, cx: &mut Context, items: &mut SequenceBuilder) -> Flow {
        match self.attempt(cx)? {
            Some(value) if value.is_empty() => {}
            Some(value) => items.push_with(|| value.into_item()),
            None => {
                let value = self.otherwise.eval(cx)?;
                items.append_within_limits(cx, value)?;
            }
        }
        Ok(())
    }

    fn each(&self, cx: &mut Context, sink: Sink) -> Flow {
        match self.attempt(cx)? {
            Some(value) => sink(cx, value.into_sequence()),
            None => self.otherwise.each(cx, sink),
        }
    }

    fn write(&self, cx: &mut Context, out: &mut Writer) -> Flow {
        match self.attempt(cx)? {
            Some(value) => out.sequence(cx, &value.into_sequence()),
            None => self.otherwise.write(cx, out),
        }
    }
}
