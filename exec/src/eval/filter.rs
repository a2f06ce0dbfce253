//! Predicates.

use std::ops::Range;
use std::sync::Arc;

use xqc_core::Span;
use xqc_xdm::{Atomic, CompareOp, Comparer, NodeId, Tree};

use super::frame::Focus;
use super::join::{Join, Rows};
use super::{Flow, Op, Operand, Sink, finish, parallel};
use crate::error::At;
use crate::{Context, Item, Result, Sequence, SequenceBuilder};

pub struct Predicate {
    pub focus: Focus,
    pub test: Operand,
    pub kind: Kind,
    /// With [`Kind::Position`], a lower bound that must hold as well.
    pub from: Option<(CompareOp, Operand)>,
    /// Whether the outcome may depend on the position or the size.
    pub is_positional: bool,
    pub is_parallel: bool,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// `test` is never a number.
    Boolean,
    Any,
    /// `test` is the same for every item.
    Invariant,
    /// `position() op test`, where `test` is one integer, the same for every item.
    Position(CompareOp),
}

impl Predicate {
    /// How many items, from the start, can pass. `None` if that is not known beforehand.
    #[inline]
    pub fn limit(&self, cx: &Context) -> Option<usize> {
        match self.kind {
            _ if self.focus.size.is_some() => None,
            Kind::Invariant | Kind::Position(CompareOp::Eq | CompareOp::Le | CompareOp::Lt) => {
                Some(self.test.integer(cx)?.max(1) as usize)
            }
            _ => None,
        }
    }

    /// The indexes that pass, if the test need only be evaluated once. `len` is not 0.
    fn range(&self, cx: &mut Context, len: usize) -> Result<Option<Range<usize>>> {
        let op = match self.kind {
            Kind::Boolean | Kind::Any => return Ok(None),
            Kind::Invariant => CompareOp::Eq,
            Kind::Position(op) => op,
        };
        self.focus.bind_position(cx, 0, len);
        let mut range = self.bounded(cx, op, &self.test, len)?;
        if let Some((op, from)) = &self.from {
            range.start = self.bounded(cx, *op, from, len)?.start.min(range.end);
        }
        Ok(Some(range))
    }

    /// The indexes at which `position() op bound`, or a bound that is no number is true.
    fn bounded(
        &self,
        cx: &mut Context,
        op: CompareOp,
        bound: &Operand,
        len: usize,
    ) -> Result<Range<usize>> {
        let value = bound.eval(cx)?;
        let position = match value.single() {
            Some(Item::Atomic(number)) if number.is_numeric() => {
                number.as_i64_saturating().unwrap_or_else(|| {
                    let whole = number.to_number() as i64;
                    if is_position(number, whole) { whole } else { 0 }
                })
            }
            _ => {
                return Ok(0..if value.effective_boolean().at(self.span)? { len } else { 0 });
            }
        };
        let clamp = |index: i64| (index.max(0) as usize).min(len);
        let (before, after) = (clamp(position.saturating_sub(1)), clamp(position));
        Ok(match op {
            CompareOp::Lt => 0..before,
            CompareOp::Le => 0..after,
            CompareOp::Gt => after..len,
            CompareOp::Ge => before..len,
            _ => before..after,
        })
    }

    /// Whether the bound item passes. It is at `index`.
    #[inline(always)]
    fn holds(&self, cx: &mut Context, index: usize) -> Result<bool> {
        cx.tick()?;
        if self.kind == Kind::Boolean {
            return self.test.test(cx).at(self.span);
        }
        self.holds_as_number(cx, index)
    }

    fn holds_as_number(&self, cx: &mut Context, index: usize) -> Result<bool> {
        let value = self.test.eval(cx)?;
        match value.single() {
            Some(Item::Atomic(number)) if number.is_numeric() => {
                Ok(is_position(number, index as i64 + 1))
            }
            _ => value.effective_boolean().at(self.span),
        }
    }

    /// For a predicate that is not positional.
    #[inline]
    pub fn holds_for(&self, cx: &mut Context, tree: &Arc<Tree>, id: NodeId) -> Result<bool> {
        cx.bind_node(self.focus.item, tree, id);
        self.holds(cx, 0)
    }

    /// Filters nodes that are in the order of an axis.
    pub fn retain_ids(
        &self,
        cx: &mut Context,
        tree: &Arc<Tree>,
        ids: &mut Vec<NodeId>,
    ) -> Result<()> {
        let (len, mut kept) = (ids.len(), 0);
        if len > 0
            && let Some(range) = self.range(cx, len)?
        {
            ids.truncate(range.end);
            ids.drain(..range.start);
            return Ok(());
        }
        for index in 0..len {
            cx.bind_node(self.focus.item, tree, ids[index]);
            self.focus.bind_position(cx, index, len);
            ids[kept] = ids[index];
            kept += usize::from(self.holds(cx, index)?);
        }
        ids.truncate(kept);
        Ok(())
    }

    #[inline]
    fn holds_at(
        &self,
        cx: &mut Context,
        items: &Sequence,
        index: usize,
        offset: usize,
    ) -> Result<bool> {
        self.focus.bind(cx, items, index, offset);
        self.holds(cx, offset + index)
    }
}

#[inline]
fn is_position(number: &Atomic, position: i64) -> bool {
    Comparer::default().value(CompareOp::Eq, number, &Atomic::Integer(position)) == Ok(true)
}

/// `input[predicate]`
pub struct Filter {
    pub input: Operand,
    pub predicate: Predicate,
    /// Finds the only items that can pass.
    pub join: Option<Join>,
}

impl Filter {
    fn select(&self, cx: &mut Context) -> Result<Sequence> {
        let (predicate, mut kept) = (&self.predicate, SequenceBuilder::new());
        if self.streams() {
            let mut offset = 0;
            finish(self.input.each_here(cx, |cx, part| {
                self.keep(cx, &part, offset, &mut kept)?;
                offset += part.len();
                Ok(())
            }))?;
            return Ok(kept.finish());
        }
        let input = match predicate.limit(cx) {
            Some(limit) => self.input.take(cx, limit)?,
            None => self.input.eval(cx)?,
        };
        if input.is_empty() {
            return Ok(input);
        }
        if let Some(range) = predicate.range(cx, input.len())? {
            return Ok(input.slice(range));
        }
        finish(self.keep(cx, &input, 0, &mut kept))?;
        Ok(kept.finish())
    }

    /// Appends the items that pass.
    fn keep(
        &self,
        cx: &mut Context,
        items: &Sequence,
        offset: usize,
        kept: &mut SequenceBuilder,
    ) -> Flow {
        let rows = Rows::of(self.join.as_ref(), cx, items)?;
        let keep = |cx: &mut Context, at, kept: &mut SequenceBuilder| {
            if self.predicate.holds_at(cx, items, rows.get(at), offset)? {
                kept.push_from(items, rows.get(at));
            }
            Ok(())
        };
        parallel::for_indexes(
            cx,
            rows.len(),
            self.predicate.is_parallel,
            kept,
            keep,
            keep,
            |cx, part, kept| kept.append_within_limits(cx, part.finish()),
        )?;
        rows.recycle(cx);
        Ok(())
    }

    /// Whether each item can be judged as it arrives.
    fn streams(&self) -> bool {
        matches!(self.predicate.kind, Kind::Boolean | Kind::Any)
            && self.predicate.focus.size.is_none()
    }
}

impl Op for Filter {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        self.select(cx)
    }

    fn test(&self, cx: &mut Context) -> Result<bool> {
        super::test_lazily(self, cx)
    }

    fn each(&self, cx: &mut Context, sink: Sink) -> Flow {
        if !self.streams() {
            let value = self.eval(cx)?;
            return sink(cx, value);
        }
        let mut offset = 0;
        self.input.each_here(cx, |cx, part| {
            let rows = Rows::of(self.join.as_ref(), cx, &part)?;
            for index in (0..rows.len()).map(|at| rows.get(at)) {
                if self.predicate.holds_at(cx, &part, index, offset)? {
                    sink(cx, part.get(index).into())?;
                }
            }
            rows.recycle(cx);
            offset += part.len();
            Ok(())
        })
    }

    fn drain(&self, cx: &mut Context, sink: Sink) -> Flow {
        if !self.streams() {
            return self.each(cx, sink);
        }
        let mut offset = 0;
        self.input.drain_here(cx, |cx, part| {
            let mut kept = SequenceBuilder::new();
            let flow = self.keep(cx, &part, offset, &mut kept);
            offset += part.len();
            sink(cx, kept.finish()).and(flow)
        })
    }

    fn count(&self, cx: &mut Context) -> Result<usize> {
        if !self.streams() {
            return Ok(self.eval(cx)?.len());
        }
        let (mut offset, mut count) = (0, 0);
        finish(self.input.each_here(cx, |cx, part| {
            let rows = Rows::of(self.join.as_ref(), cx, &part)?;
            let add = |cx: &mut Context, at, count: &mut usize| {
                *count += usize::from(self.predicate.holds_at(cx, &part, rows.get(at), offset)?);
                Ok(())
            };
            parallel::for_indexes(
                cx,
                rows.len(),
                self.predicate.is_parallel,
                &mut count,
                add,
                add,
                parallel::add_count,
            )?;
            rows.recycle(cx);
            offset += part.len();
            Ok(())
        }))?;
        Ok(count)
    }
}
