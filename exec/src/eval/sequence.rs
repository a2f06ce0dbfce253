//! Operators on whole sequences: concatenation, mapping, logic and type tests.

use xqc_core::{SequenceType, Span};
use xqc_xdm::{ErrorCode, QName};

use super::branch::Condition;
use super::frame::Focus;
use super::join::{Join, Rows};
use super::{Flow, Op, Operand, Sink, Slot, Stop, Writer, collect, finish, parallel};
use crate::error::At;
use crate::{Context, Error, Result, Sequence, SequenceBuilder, types};

/// `a, b, c`
pub struct Concat(pub Vec<Operand>);

impl Op for Concat {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        collect(self, cx)
    }

    fn each(&self, cx: &mut Context, sink: Sink) -> Flow {
        self.0.iter().try_for_each(|part| part.each(cx, sink))
    }

    fn drain(&self, cx: &mut Context, sink: Sink) -> Flow {
        self.0.iter().try_for_each(|part| part.drain(cx, sink))
    }

    fn count(&self, cx: &mut Context) -> Result<usize> {
        self.0.iter().try_fold(0usize, |count, part| Ok(count.saturating_add(part.count(cx)?)))
    }

    fn write(&self, cx: &mut Context, out: &mut Writer) -> Flow {
        self.0.iter().try_for_each(|part| part.write(cx, out))
    }
}

/// The last read of a variable, which leaves the value unshared, so that it can grow in place.
pub struct Move(pub Slot);

impl Op for Move {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        Ok(std::mem::take(cx.slot_mut(self.0)))
    }

    fn integer(&self, cx: &Context) -> Option<i64> {
        cx.slot(self.0).as_integer()
    }
}

pub struct Fail(pub Error);

impl Op for Fail {
    fn eval(&self, _: &mut Context) -> Result<Sequence> {
        Err(self.0.clone())
    }
}

/// In which modes the iterations of a loop may run on several threads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Split {
    Never,
    /// The body makes nodes, whose order among trees must not be seen.
    IfCopied,
    Always,
}

/// An operator whose value is that of `body` for each of some bindings.
pub trait Repeat: Send + Sync {
    fn body(&self) -> &Operand;

    fn split(&self) -> Split;

    /// Whether the body gives at most one atomic value, so that it is better handed on in batches.
    fn is_batched(&self) -> bool;

    /// Makes each binding in turn and calls `direct`, or as [`parallel::for_indexes`] does.
    fn repeat<Whole: ?Sized, Part: Default + Send>(
        &self,
        cx: &mut Context,
        may_split: bool,
        whole: &mut Whole,
        direct: impl Fn(&mut Context, &mut Whole) -> Flow,
        apart: impl Fn(&mut Context, &mut Part) -> Flow + Sync,
        merge: impl Fn(&mut Context, Part, &mut Whole) -> Flow,
    ) -> Flow;

    /// The number of items, if there is a quicker way to it than the loop.
    fn quick_count(&self, _cx: &mut Context) -> Result<Option<usize>> {
        Ok(None)
    }
}

const BATCH: usize = if cfg!(test) { 3 } else { 512 };

pub struct Loop<T>(pub T);

impl<T: Repeat> Loop<T> {
    #[inline]
    fn append(&self, cx: &mut Context, items: &mut SequenceBuilder) -> Flow {
        match self.0.body() {
            Operand::Slot(slot) if cx.slot(*slot).len() == 1 => {
                items.push_from(cx.slot(*slot), 0);
                Ok(())
            }
            Operand::Op(body) => body.append_to(cx, items),
            body => {
                let part = body.eval(cx)?;
                items.append_within_limits(cx, part)
            }
        }
    }
}

impl<T: Repeat> Op for Loop<T> {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let mut items = SequenceBuilder::new();
        let append = |cx: &mut Context, items: &mut SequenceBuilder| self.append(cx, items);
        finish(self.0.repeat(
            cx,
            self.0.split() == Split::Always,
            &mut items,
            append,
            append,
            |cx, part, items| items.append_within_limits(cx, part.finish()),
        ))?;
        Ok(items.finish())
    }

    fn test(&self, cx: &mut Context) -> Result<bool> {
        super::test_lazily(self, cx)
    }

    fn each(&self, cx: &mut Context, sink: Sink) -> Flow {
        self.0.repeat(
            cx,
            false,
            sink,
            |cx, sink| self.0.body().each(cx, sink),
            |_, (): &mut ()| Ok(()),
            |_, (), _| Ok(()),
        )
    }

    fn drain(&self, cx: &mut Context, sink: Sink) -> Flow {
        let flush = |cx: &mut Context, (batch, sink): &mut (SequenceBuilder, Sink)| {
            sink(cx, std::mem::take(batch).finish())
        };
        let mut whole = (SequenceBuilder::new(), sink);
        let flow = self.0.repeat(
            cx,
            self.0.split() == Split::Always,
            &mut whole,
            |cx, whole| match self.0.is_batched() {
                true => self
                    .append(cx, &mut whole.0)
                    .and_then(|()| if whole.0.len() < BATCH { Ok(()) } else { flush(cx, whole) }),
                false => self.0.body().drain(cx, whole.1),
            },
            |cx, items| self.append(cx, items),
            |cx, part: SequenceBuilder, whole| {
                flush(cx, whole).and_then(|()| whole.1(cx, part.finish()))
            },
        );
        if whole.0.is_empty() { flow } else { flush(cx, &mut whole).and(flow) }
    }

    fn count(&self, cx: &mut Context) -> Result<usize> {
        if let Some(count) = self.0.quick_count(cx)? {
            return Ok(count);
        }
        let mut count = 0;
        let add = |cx: &mut Context, count: &mut usize| {
            let part = self.0.body().count(cx)?;
            parallel::add_count(cx, part, count)
        };
        finish(self.0.repeat(
            cx,
            self.0.split() != Split::Never,
            &mut count,
            add,
            add,
            parallel::add_count,
        ))?;
        Ok(count)
    }

    fn write(&self, cx: &mut Context, out: &mut Writer) -> Flow {
        let may_split = self.0.split() == Split::Always
            || (self.0.split() == Split::IfCopied && out.is_content());
        self.0.repeat(
            cx,
            may_split,
            out,
            |cx, out| self.0.body().write(cx, out),
            |cx, items| self.append(cx, items),
            |cx, part: SequenceBuilder, out| out.sequence(cx, &part.finish()),
        )
    }
}

/// `input ! body`
pub struct SimpleMap {
    pub input: Operand,
    pub focus: Focus,
    pub body: Operand,
    pub split: Split,
    pub is_batched: bool,
}

impl Repeat for SimpleMap {
    fn body(&self) -> &Operand {
        &self.body
    }

    fn split(&self) -> Split {
        self.split
    }

    fn is_batched(&self) -> bool {
        self.is_batched
    }

    #[inline]
    fn repeat<Whole: ?Sized, Part: Default + Send>(
        &self,
        cx: &mut Context,
        may_split: bool,
        whole: &mut Whole,
        direct: impl Fn(&mut Context, &mut Whole) -> Flow,
        apart: impl Fn(&mut Context, &mut Part) -> Flow + Sync,
        merge: impl Fn(&mut Context, Part, &mut Whole) -> Flow,
    ) -> Flow {
        let mut offset = 0;
        let mut visit = |cx: &mut Context, items: Sequence| {
            let bind = |cx: &mut Context, index| {
                self.focus.bind(cx, &items, index, offset);
                cx.tick()
            };
            parallel::for_indexes(
                cx,
                items.len(),
                may_split,
                whole,
                |cx, index, whole| {
                    bind(cx, index).map_err(Stop::from).and_then(|()| direct(cx, whole))
                },
                |cx, index, part| {
                    bind(cx, index).map_err(Stop::from).and_then(|()| apart(cx, part))
                },
                &merge,
            )?;
            offset += items.len();
            Ok(())
        };
        if self.focus.size.is_some() {
            let items = self.input.eval(cx)?;
            return visit(cx, items);
        }
        self.input.each_here(cx, visit)
    }
}

/// An operator whose value is one boolean.
pub trait Decide: Send + Sync {
    fn decide(&self, cx: &mut Context) -> Result<bool>;
}

pub struct Boolean<T>(pub T);

impl<T: Decide> Op for Boolean<T> {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        Ok(self.0.decide(cx)?.into())
    }

    fn test(&self, cx: &mut Context) -> Result<bool> {
        self.0.decide(cx)
    }
}

/// `and` or `or`: the first operand whose value is `decisive` gives the answer.
pub struct Logic {
    pub decisive: bool,
    pub operands: Vec<Condition>,
}

impl Decide for Logic {
    #[inline]
    fn decide(&self, cx: &mut Context) -> Result<bool> {
        for operand in &self.operands {
            if operand.test(cx)? == self.decisive {
                return Ok(self.decisive);
            }
        }
        Ok(!self.decisive)
    }
}

/// `fn:boolean` or `fn:not`: whether the effective boolean value is this.
pub struct Truth(pub Condition, pub bool);

impl Decide for Truth {
    #[inline]
    fn decide(&self, cx: &mut Context) -> Result<bool> {
        Ok(self.0.test(cx)? == self.1)
    }
}

/// `fn:exists` or `fn:empty`: whether having an item is this.
pub struct Exists(pub Operand, pub bool);

impl Decide for Exists {
    #[inline]
    fn decide(&self, cx: &mut Context) -> Result<bool> {
        let is_empty = match self.0 {
            Operand::Slot(slot) => cx.slot(slot).is_empty(),
            _ => self.0.take(cx, 1)?.is_empty(),
        };
        Ok(is_empty != self.1)
    }
}

/// A test that a join or a guard may have decided already, as `answer`.
pub struct Undecided {
    pub decided: Slot,
    pub answer: bool,
    pub test: Condition,
}

impl Decide for Undecided {
    #[inline]
    fn decide(&self, cx: &mut Context) -> Result<bool> {
        if cx.is_set(self.decided) { Ok(self.answer) } else { self.test.test(cx) }
    }
}

pub struct Quantified {
    pub every: bool,
    pub item: Slot,
    pub input: Operand,
    /// Finds the only items that can decide the answer.
    pub join: Option<Join>,
    pub test: Condition,
}

impl Decide for Quantified {
    fn decide(&self, cx: &mut Context) -> Result<bool> {
        let mut is_decided = false;
        finish(self.input.each_here(cx, |cx, items| {
            let rows = Rows::of(self.join.as_ref(), cx, &items)?;
            for at in 0..rows.len() {
                cx.tick()?;
                cx.bind_item(self.item, &items, rows.get(at));
                if self.test.test(cx)? != self.every {
                    is_decided = true;
                    break;
                }
            }
            rows.recycle(cx);
            if is_decided { Err(Stop::Done) } else { Ok(()) }
        }))?;
        Ok(is_decided != self.every)
    }
}

pub struct InstanceOf(pub Operand, pub SequenceType);

impl Decide for InstanceOf {
    fn decide(&self, cx: &mut Context) -> Result<bool> {
        Ok(match self.0 {
            Operand::Slot(slot) => types::matches(cx.slot(slot), &self.1),
            _ => types::matches(&self.0.eval(cx)?, &self.1),
        })
    }
}

pub struct Treat {
    pub operand: Operand,
    pub ty: SequenceType,
    /// The variable that has the type, with its name if it has one.
    pub variable: Option<Option<QName>>,
    pub span: Span,
}

impl Op for Treat {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let value = self.operand.eval(cx)?;
        if types::matches(&value, &self.ty) {
            return Ok(value);
        }
        let (code, what) = match self.variable {
            Some(Some(name)) => (ErrorCode::XPTY0004, format!("`${name}`")),
            Some(None) => (ErrorCode::XPTY0004, "the value".into()),
            None => (ErrorCode::XPDY0050, "the operand of `treat as`".into()),
        };
        Err(Error::new(code, types::expected(&what, &self.ty, &value).message())).at(self.span)
    }
}

/// `fn:count`
pub struct Count(pub Operand);

impl Op for Count {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        Ok(self.0.count(cx)?.into())
    }

    fn integer(&self, cx: &Context) -> Option<i64> {
        if let Operand::Slot(slot) = self.0 { Some(cx.slot(slot).len() as i64) } else { None }
    }
}

/// Stands for a value of which only the length is read.
pub struct Length(pub Operand);

impl Op for Length {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        Ok(Sequence::integers(1, self.0.count(cx)?))
    }
}

/// Some items of the operand, which is evaluated no further than the last of them.
pub struct Slice(pub Operand, pub std::ops::Range<usize>);

impl Op for Slice {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        Ok(self.0.take(cx, self.1.end.max(1))?.slice(self.1.clone()))
    }
}
