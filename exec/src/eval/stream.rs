//! Inputs that arrive item by item, and aggregates that need not hold theirs.

use std::cmp::Ordering;
use std::ops::ControlFlow;
use std::sync::Arc;

use xqc_core::{Builtin, Span};
use xqc_xdm::atomic::arithmetic;
use xqc_xdm::{ArithmeticOp, Atomic};

use super::builtin::call_builtin;
use super::number::Number;
use super::{Flow, Op, Operand, Sink, collect, finish};
use crate::context::Statics;
use crate::error::{At, error};
use crate::{Context, Item, Result, Sequence, SequenceBuilder};

/// The items of [`Environment::stream`](crate::Environment::stream).
pub struct Streamed;

impl Op for Streamed {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        collect(self, cx)
    }

    fn each(&self, cx: &mut Context, sink: Sink) -> Flow {
        let stream = cx
            .instance()
            .stream
            .clone()
            .ok_or_else(|| error!(FODC0002, "this run has no stream of input"))?;
        let mut flow = Ok(());
        let produced = stream(&mut |item| {
            flow = sink(cx, item.into());
            Ok(if flow.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        });
        flow?;
        Ok(produced.map_err(crate::Error::uncatchable)?)
    }
}

/// `sum`, `avg`, `min`, `max` or `distinct-values` of one argument, folded a batch at a time:
/// `f((A, B))` → `f((f(A), B))`.
pub struct Aggregate {
    pub builtin: Builtin,
    pub input: Operand,
    pub statics: Arc<Statics>,
    pub span: Span,
}

impl Aggregate {
    /// How many values are gathered before they are folded.
    const BATCH: usize = if cfg!(test) { 3 } else { 1 << 14 };

    fn apply(&self, cx: &mut Context, builtin: Builtin, values: Sequence) -> Result<Sequence> {
        call_builtin(cx, builtin, Some(&self.statics), &mut [values])
    }

    /// Folds in `part` without storing its values, if they are small numbers.
    #[inline]
    fn absorb(&self, so_far: Number, part: &Sequence) -> Option<Number> {
        match self.builtin {
            Builtin::Sum | Builtin::Avg => {
                so_far.fold(part, |a, b| a.arithmetic(ArithmeticOp::Add, b))
            }
            Builtin::Min => so_far.fold(part, |a, b| a.extreme(b, Ordering::Less)),
            Builtin::Max => so_far.fold(part, |a, b| a.extreme(b, Ordering::Greater)),
            _ => None,
        }
    }

    fn fold(&self, cx: &mut Context) -> Result<Sequence> {
        let partial = if self.builtin == Builtin::Avg { Builtin::Sum } else { self.builtin };
        let (mut values, mut folded, mut count) = (SequenceBuilder::new(), 0, 0usize);
        // Stands for all the parts so far, for as long as `values` is empty.
        let mut number = Number::EMPTY;
        finish(self.input.drain(cx, &mut |cx, part| {
            if values.is_empty() {
                if let Some(next) = self.absorb(number, &part) {
                    (number, count) = (next, count + part.len());
                    return Ok(cx.spend(part.len())?);
                }
                values.append(std::mem::replace(&mut number, Number::EMPTY).into_sequence());
                folded = values.len();
            }
            let part = part.atomize()?;
            count = count.saturating_add(part.len());
            if values.len() > 2 * folded + Aggregate::BATCH {
                let so_far = self.apply(cx, partial, std::mem::take(&mut values).finish())?;
                folded = so_far.len();
                values.append(so_far);
            }
            values.append_within_limits(cx, part)
        }))?;
        let value = match number.is_empty() {
            true if folded == 0 => return self.apply(cx, self.builtin, values.finish()),
            true => self.apply(cx, partial, values.finish())?,
            false => number.into_sequence(),
        };
        if partial == self.builtin {
            return Ok(value);
        }
        match value.into_single() {
            Ok(Item::Atomic(sum)) => Ok(arithmetic(
                ArithmeticOp::Divide,
                &sum,
                &Atomic::from(count),
                cx.implicit_timezone(),
            )?
            .into()),
            _ => Ok(Sequence::empty()),
        }
    }
}

impl Op for Aggregate {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        self.fold(cx).at(self.span)
    }
}

/// `fn:data` of a long sequence, which lets go of each node once it is read.
pub struct Atomized(pub Operand, pub Span);

impl Op for Atomized {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let mut values = SequenceBuilder::new();
        finish(self.0.drain(cx, &mut |cx, part| {
            values.append_within_limits(cx, part.atomize().at(self.1)?)
        }))?;
        Ok(values.finish())
    }

    fn each(&self, cx: &mut Context, sink: Sink) -> Flow {
        self.0.each_here(cx, |cx, part| sink(cx, part.atomize().at(self.1)?))
    }
}
