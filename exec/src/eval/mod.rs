//! The evaluator: a tree of operators, each a closure over slots with several ways in.
//!
//! An operator must give its value ([`Op::eval`]). It overrides the other modes where it can do
//! better than to compute that value first. Every variable has a slot of its own in its function's
//! frame, so a consumer may run in the middle of its producer.

pub mod atomic;
pub mod branch;
pub mod builtin;
pub mod call;
pub mod compare;
pub mod construct;
pub mod container;
pub mod filter;
pub mod flwor;
pub mod frame;
pub mod function_item;
pub mod group;
pub mod hop;
pub mod index;
pub mod join;
pub mod lookup;
pub mod memo;
pub mod names;
pub mod navigate;
pub mod number;
pub mod operand;
pub mod order;
pub mod parallel;
pub mod scalar;
pub mod sequence;
pub mod stream;
pub mod unit;
pub mod walk;
pub mod window;
pub mod writer;

pub use frame::Slot;
pub use operand::Operand;
pub use writer::Writer;

use crate::{Context, Error, Result, Sequence, SequenceBuilder};

/// Why a producer is to stop.
pub enum Stop {
    /// The consumer has enough.
    Done,
    Error(Error),
}

pub type Flow = Result<(), Stop>;

/// Takes a sequence in consecutive parts, of any length. It is called in its producer's frame: one
/// that reads slots goes through [`Operand::each_here`].
pub type Sink<'a> = &'a mut dyn FnMut(&mut Context, Sequence) -> Flow;

pub trait Op: Send + Sync {
    fn eval(&self, cx: &mut Context) -> Result<Sequence>;

    /// The effective boolean value.
    fn test(&self, cx: &mut Context) -> Result<bool> {
        self.eval(cx)?.effective_boolean()
    }

    /// Pushes the value to `sink` as it is computed.
    fn each(&self, cx: &mut Context, sink: Sink) -> Flow {
        let value = self.eval(cx)?;
        sink(cx, value)
    }

    /// [`Op::each`] for a consumer that will take everything, so that work may be done ahead.
    fn drain(&self, cx: &mut Context, sink: Sink) -> Flow {
        self.each(cx, sink)
    }

    /// Appends the value to `items`.
    fn append_to(&self, cx: &mut Context, items: &mut SequenceBuilder) -> Flow {
        let value = self.eval(cx)?;
        items.append_within_limits(cx, value)
    }

    /// A start of the value that has at least `limit` items, or else all of it.
    fn take(&self, cx: &mut Context, limit: usize) -> Result<Sequence> {
        let mut items = SequenceBuilder::new();
        finish(self.each(cx, &mut |_, part| {
            items.append(if items.is_empty() { part } else { part.slice(0..limit) });
            if items.len() < limit { Ok(()) } else { Err(Stop::Done) }
        }))?;
        Ok(items.finish())
    }

    fn count(&self, cx: &mut Context) -> Result<usize> {
        let mut count = 0usize;
        finish(self.each(cx, &mut |_, part| {
            count = count.saturating_add(part.len());
            Ok(())
        }))?;
        Ok(count)
    }

    /// Sends the value to a constructor or to the output, without building the nodes it constructs.
    fn write(&self, cx: &mut Context, out: &mut Writer) -> Flow {
        finish(self.each(cx, &mut |cx, part| out.sequence(cx, &part)))?;
        out.proceed()
    }

    /// The value, if it is one machine integer and can be had with no call and no error.
    fn integer(&self, _cx: &Context) -> Option<i64> {
        None
    }
}

/// The outcome of a producer whose consumer may have stopped it.
#[inline]
pub fn finish(flow: Flow) -> Result<()> {
    match flow {
        Err(Stop::Error(error)) => Err(error),
        _ => Ok(()),
    }
}

/// [`Op::eval`] for an operator that has its own [`Op::each`].
#[inline]
pub fn collect(op: &impl Op, cx: &mut Context) -> Result<Sequence> {
    let mut items = SequenceBuilder::new();
    finish(op.each(cx, &mut |cx, part| items.append_within_limits(cx, part)))?;
    Ok(items.finish())
}

/// [`Op::test`] for an operator that has its own [`Op::each`].
#[inline]
pub fn test_lazily(op: &impl Op, cx: &mut Context) -> Result<bool> {
    let mut items = SequenceBuilder::new();
    finish(op.each(cx, &mut |_, part| {
        let is_decided = part.as_sorted_ids().is_some() || items.len() + part.len().min(2) > 1;
        items.append(part.slice(0..2));
        if is_decided { Err(Stop::Done) } else { Ok(()) }
    }))?;
    items.finish().effective_boolean()
}

impl SequenceBuilder {
    #[inline]
    pub(crate) fn append_within_limits(&mut self, cx: &mut Context, part: Sequence) -> Flow {
        match self.len() {
            0 => {}
            len if len.is_power_of_two() || part.len() > len => {
                cx.reserve(len.saturating_add(part.len()))?
            }
            _ => cx.spend(part.len())?,
        }
        self.append(part);
        Ok(())
    }
}

/// Runs work that the query as written might not reach. Its errors become `None`, so that the
/// caller can go the plain way, which raises them if they are due.
#[inline]
pub fn speculate<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.abort().is_none_or(|abort| abort == crate::Abort::Recursion) => {
            Ok(None)
        }
        outcome => outcome.map(Some),
    }
}

impl Stop {
    #[cold]
    pub fn map_error(self, change: impl FnOnce(Error) -> Error) -> Stop {
        match self {
            Stop::Done => Stop::Done,
            Stop::Error(error) => Stop::Error(change(error)),
        }
    }
}

impl From<Error> for Stop {
    #[inline]
    fn from(error: Error) -> Stop {
        Stop::Error(error)
    }
}

impl From<xqc_xdm::Error> for Stop {
    #[cold]
    fn from(error: xqc_xdm::Error) -> Stop {
        Stop::Error(error.into())
    }
}
