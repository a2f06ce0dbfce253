//! Calls of the query's own functions.
//!
//! The caller pushes the arguments, which become the start of the callee's frame. A call in tail
//! position only pushes them and names its callee: the nearest call that is not then replaces the
//! frame and goes round again.

use std::ptr::NonNull;
use std::sync::OnceLock;

use smallvec::SmallVec;
use xqc_core::{FunctionId, ItemType, SequenceType, Span};
use xqc_xdm::{AtomicType, QName};

use super::branch::{Choose, Let};
use super::{Flow, Op, Operand, Sink, Stop, Writer};
use crate::error::At;
use crate::{Abort, Call, Context, Error, Result, Sequence, stack, types};

/// A compiled function. Its frame holds the parameters, then what it captures, then its variables.
pub struct Routine {
    pub id: FunctionId,
    pub name: Option<QName>,
    pub frame: usize,
    pub body: Operand,
    /// Absent where the body is known to need none.
    pub result: Option<Conversion>,
    pub span: Span,
}

/// A reference from one operator of a plan to a routine of the same plan.
///
/// Recursion makes these cyclic, and counting references would double the cost of a call.
#[derive(Clone, Copy)]
pub struct Link(NonNull<OnceLock<Routine>>);

// SAFETY: it is a shared reference to a `Sync` value.
unsafe impl Send for Link {}
unsafe impl Sync for Link {}

impl Link {
    /// # Safety
    /// The routine must stay where it is for as long as the link is followed.
    pub unsafe fn new(routine: &OnceLock<Routine>) -> Link {
        Link(routine.into())
    }

    #[inline(always)]
    pub fn get<'a>(self) -> &'a Routine {
        // SAFETY: see `new`.
        unsafe { self.0.as_ref() }.get().expect("every function is compiled before a run")
    }
}

/// The function conversion rules, for one parameter or result.
#[derive(Clone)]
pub struct Conversion {
    pub ty: SequenceType,
    pub function: Option<QName>,
    /// The index of the parameter; `None` for the result.
    pub parameter: Option<usize>,
    pub span: Span,
}

impl Conversion {
    #[inline(always)]
    pub fn apply(&self, value: Sequence) -> Result<Sequence> {
        if types::is_converted(&value, &self.ty) { Ok(value) } else { self.convert(value) }
    }

    #[inline(never)]
    fn convert(&self, value: Sequence) -> Result<Sequence> {
        let what = || {
            let function = match self.function {
                Some(name) if name.namespace() == xqc_xdm::ns::FN => format!("`{}`", name.local()),
                Some(name) => format!("`{name:?}`"),
                None => "the function".into(),
            };
            match self.parameter {
                Some(index) => format!("argument {} of {function}", index + 1),
                None => format!("the result of {function}"),
            }
        };
        types::convert(value, &self.ty, &what).at(self.span)
    }
}

pub struct Convert(pub Operand, pub Conversion);

impl Op for Convert {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        if let ItemType::Atomic(AtomicType::String) = self.1.ty.item
            && let Some(text) = self.0.node_text(cx)
            && self.1.ty.occurrence.allows(1)
        {
            return Ok(text.into());
        }
        self.1.apply(match (&self.0, &self.1.ty.item) {
            (Operand::Slot(_) | Operand::Walk(_), ItemType::Atomic(_) | ItemType::Numeric) => {
                self.0.atomize(cx).at(self.1.span)?
            }
            (operand, _) => operand.eval(cx)?,
        })
    }
}

/// A call that waits for its caller's frame to end. Its arguments are on top of the slots.
#[derive(Clone, Copy)]
pub struct TailCall {
    pub callee: Link,
    pub span: Span,
}

pub struct UserCall {
    pub callee: Link,
    pub arguments: Vec<Operand>,
    pub span: Span,
}

/// A [`UserCall`] in tail position.
pub struct Tail(pub UserCall);

/// Evaluates arguments onto the top of the slots, and gives where they start.
#[inline(always)]
pub fn push_arguments(cx: &mut Context, arguments: &[Operand]) -> Result<usize> {
    let base = cx.slots.len();
    for argument in arguments {
        if let Operand::Slot(slot) = argument
            && let Some(crate::Item::Node(node)) = cx.slot(*slot).single()
        {
            let node = node.clone();
            cx.slots.push(node.into());
            continue;
        }
        match argument.eval(cx) {
            Ok(value) => cx.slots.push(value),
            Err(error) => {
                cx.pop_slots(base);
                return Err(error);
            }
        }
    }
    Ok(base)
}

impl Routine {
    /// Runs `run` in a frame whose arguments start at `base`, and ends the frame.
    #[inline(always)]
    fn in_frame<T, E: From<Error>>(
        &self,
        cx: &mut Context,
        base: usize,
        run: impl FnOnce(&mut Context) -> Result<T, E>,
    ) -> Result<T, E> {
        let caller = std::mem::replace(&mut cx.base, base);
        cx.depth += 1;
        let outcome = if cx.depth > cx.max_depth {
            Err(self.too_deep(cx).into())
        } else {
            stack::grow(|| run(cx))
        };
        cx.depth -= 1;
        cx.base = caller;
        cx.pop_slots(base);
        outcome
    }

    #[cold]
    fn too_deep(&self, cx: &Context) -> Error {
        let name = self.name.map_or("an inline function".into(), |name| format!("`{name:?}`"));
        let message = format!(
            "calls of {name} nest more than {} deep: the recursion may be endless",
            cx.max_depth
        );
        Error::aborted(Abort::Recursion, message)
    }

    #[inline(always)]
    fn open(&self, cx: &mut Context) -> Result<()> {
        while cx.slots.len() < cx.base + self.frame {
            cx.slots.push(Sequence::empty());
        }
        cx.tick()
    }

    /// Ends the frame, and moves the arguments of the tail call to its place.
    #[inline(always)]
    fn replace_frame(&self, cx: &mut Context) {
        let count = cx.slots.len() - cx.base - self.frame;
        for index in cx.base..cx.base + count {
            cx.slots.swap(index, index + self.frame);
        }
        cx.pop_slots(cx.base + count);
    }

    /// Calls the function on the arguments from `base` on.
    #[inline(always)]
    pub fn call(&self, cx: &mut Context, base: usize, span: Span) -> Result<Sequence> {
        self.in_frame(cx, base, |cx| self.evaluate(cx, span))
    }

    #[inline(always)]
    fn evaluate(&self, cx: &mut Context, span: Span) -> Result<Sequence> {
        let leave = |error: Error| error.leaving(Call { function: self.id, span });
        self.open(cx).map_err(leave)?;
        let mut value = self.body.eval(cx).map_err(leave)?;
        if cx.tail.is_some() {
            value = self.follow_tail_calls(cx).map_err(|error| error.at(span))?;
        }
        match &self.result {
            None => Ok(value),
            Some(conversion) => conversion.apply(value).map_err(leave),
        }
    }

    #[inline(never)]
    fn follow_tail_calls(&self, cx: &mut Context) -> Result<Sequence> {
        // The callers whose result types still apply, innermost last. Converting twice changes
        // nothing, so each is kept once.
        let mut pending = SmallVec::<[&Routine; 2]>::new();
        let (mut routine, mut value) = (self, Sequence::empty());
        while let Some(TailCall { callee, span }) = cx.tail.take() {
            routine.replace_frame(cx);
            routine = callee.get();
            if routine.result.is_some() && pending.last().is_none_or(|last| last.id != routine.id) {
                pending.retain(|other| other.id != routine.id);
                pending.push(routine);
            }
            let outcome = routine.open(cx).and_then(|()| routine.body.eval(cx));
            std::mem::replace(
                &mut value,
                outcome.map_err(|error| error.leaving(Call { function: routine.id, span }))?,
            )
            .discard();
        }
        pending
            .iter()
            .rev()
            .flat_map(|routine| &routine.result)
            .try_fold(value, |value, conversion| conversion.apply(value))
    }

    /// Calls the function and pushes its value, as `push` does for an operand.
    #[inline(always)]
    fn stream(
        &self,
        cx: &mut Context,
        base: usize,
        mut span: Span,
        mut push: impl FnMut(&mut Context, &Operand) -> Flow,
    ) -> Flow {
        self.in_frame(cx, base, |cx| {
            let mut routine = self;
            while routine.result.is_none() {
                routine.open(cx)?;
                push(cx, &routine.body).map_err(|stop| {
                    stop.map_error(|error| error.leaving(Call { function: routine.id, span }))
                })?;
                let Some(tail) = cx.tail.take() else { return Ok::<(), Stop>(()) };
                routine.replace_frame(cx);
                (routine, span) = (tail.callee.get(), tail.span);
            }
            let value = Operand::Constant(routine.evaluate_apart(cx, span)?);
            push(cx, &value)
        })
    }

    #[inline(never)]
    fn evaluate_apart(&self, cx: &mut Context, span: Span) -> Result<Sequence> {
        self.evaluate(cx, span)
    }
}

impl Op for UserCall {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let base = push_arguments(cx, &self.arguments)?;
        self.callee.get().call(cx, base, self.span)
    }

    fn each(&self, cx: &mut Context, sink: Sink) -> Flow {
        let base = push_arguments(cx, &self.arguments)?;
        self.callee.get().stream(cx, base, self.span, |cx, body| body.each(cx, sink))
    }

    fn write(&self, cx: &mut Context, out: &mut Writer) -> Flow {
        let base = push_arguments(cx, &self.arguments)?;
        self.callee.get().stream(cx, base, self.span, |cx, body| body.write(cx, out))
    }
}

impl Op for Tail {
    #[inline]
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        push_arguments(cx, &self.0.arguments)?;
        cx.tail = Some(TailCall { callee: self.0.callee, span: self.0.span });
        Ok(Sequence::empty())
    }

    fn each(&self, cx: &mut Context, _: Sink) -> Flow {
        self.eval(cx)?.discard();
        Ok(())
    }

    fn write(&self, cx: &mut Context, _: &mut Writer) -> Flow {
        self.eval(cx)?.discard();
        Ok(())
    }
}

/// A function's body in place of a call.
pub struct Inline {
    pub body: Let,
    pub call: Call,
}

impl Choose for Inline {
    #[inline(always)]
    fn choose(&self, cx: &mut Context) -> Result<&Operand> {
        self.body.choose(cx)
    }

    fn leave(&self, error: Error) -> Error {
        error.leaving(self.call)
    }
}
