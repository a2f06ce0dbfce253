//! Comparisons.

use std::borrow::Cow;
use std::sync::Arc;

use xqc_core::{NodeOp, Span};
use xqc_xdm::{CompareOp, Node};

use super::index::{Index, Search};
use super::join::index_for;
use super::memo::Key;
use super::operand::{Atom, Source};
use super::{Op, Operand};
use crate::context::Statics;
use crate::error::{At, bail};
use crate::{Context, Item, Result, Sequence};

/// Two sides that are both longer than this are not compared pair by pair.
const MAX_PAIRWISE: usize = 16;

pub struct Comparison {
    pub op: CompareOp,
    pub left: Operand,
    pub right: Operand,
    pub statics: Arc<Statics>,
    pub span: Span,
}

/// `eq`, `lt`, ...
pub struct ValueCompare(pub Comparison);

impl ValueCompare {
    fn compare(&self, cx: &mut Context) -> Result<Option<bool>> {
        const WHAT: &str = "an operand of a value comparison";
        let Comparison { op, left, right, statics, .. } = &self.0;
        let Some(a) = left.atom(cx, WHAT)? else { return Ok(None) };
        let Some(b) = right.atom(cx, WHAT)? else { return Ok(None) };
        Ok(Some(cx.comparer(&statics.collation).value(*op, &a, &b)?))
    }
}

impl Op for ValueCompare {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        Ok(self.compare(cx).at(self.0.span)?.into())
    }

    fn test(&self, cx: &mut Context) -> Result<bool> {
        Ok(self.compare(cx).at(self.0.span)? == Some(true))
    }
}

/// `=`, `<`, ...
pub struct GeneralCompare {
    pub comparison: Comparison,
    /// Whether long operands may be indexed.
    pub is_planned: bool,
    /// Where the right side is likely to be the same next time, the place for its index.
    pub memo: Option<Key>,
}

impl GeneralCompare {
    #[inline(never)]
    fn compare(&self, cx: &mut Context) -> Result<bool> {
        let Comparison { op, left, right, statics, .. } = &self.comparison;
        let (a, b) = (left.prepare(cx)?, right.prepare(cx)?);
        let (left_len, right_len) = (left.known_len(cx, &a), right.known_len(cx, &b));
        if right_len > 1
            && let Some(answer) = self.look_up(cx, &a, &b, left_len)?
        {
            return Ok(answer);
        }
        if left_len > 1 || right_len > 1 {
            cx.spend(left_len.max(1).saturating_mul(right_len.max(1)))?;
        }
        let (comparer, right) = (cx.comparer(&statics.collation), right.source(cx, &b));
        let prefixes = |prefix: &str| statics.context.namespace(prefix);
        left.source(cx, &a).any(|a| {
            right.any(|b| {
                Ok(match (a, b) {
                    (Atom::Untyped(a), Atom::Untyped(b)) => comparer.texts(*op, a, b),
                    (Atom::Untyped(a), Atom::Value(b)) => comparer.untyped(*op, a, b, &prefixes)?,
                    (Atom::Value(a), Atom::Untyped(b)) => {
                        comparer.untyped(op.swapped(), b, a, &prefixes)?
                    }
                    (Atom::Value(a), Atom::Value(b)) => comparer.general(*op, a, b, &prefixes)?,
                })
            })
        })
    }

    /// Answers without visiting each item of the right side, if that is possible.
    fn look_up(
        &self,
        cx: &mut Context,
        a: &Sequence,
        b: &Sequence,
        left_len: usize,
    ) -> Result<Option<bool>> {
        let Comparison { op, left, right, statics, .. } = &self.comparison;
        let Source::Value(keys) = right.source(cx, b) else { return Ok(None) };
        if let (Some((first, len)), CompareOp::Eq, Source::Value(left)) =
            (keys.as_integers(), op, left.source(cx, a))
            && let Some(value) = left.as_integer()
        {
            return Ok(Some(value >= first && value.abs_diff(first) < len as u64));
        }
        let is_large = left_len.min(keys.len()) > MAX_PAIRWISE && keys.as_integers().is_none();
        if !self.is_planned || *op == CompareOp::Ne || (self.memo.is_none() && !is_large) {
            return Ok(None);
        }
        // Threads that clone one constant would contend for its count of references.
        let keys = match right {
            Operand::Constant(keys) => Cow::Borrowed(keys),
            _ => Cow::Owned(keys.clone()),
        };
        let build = |cx: &mut Context| {
            cx.charge(keys.len())?;
            let mut index = Index::default();
            Source::Value(&keys).any(|key| {
                index.push(key.into_owned(), 0);
                Ok(false)
            })?;
            Ok(index)
        };
        let known =
            self.memo.as_ref().map(|memo| index_for(cx, memo, &keys, build)).transpose()?.flatten();
        let index = match known {
            None if is_large => super::speculate(build(cx))?.map(Arc::new),
            known => known,
        };
        let Some(index) = index else { return Ok(None) };
        let search = Search {
            op: op.swapped(),
            is_general: true,
            comparer: cx.comparer(&statics.collation),
        };
        let (mut is_found, mut declines) = (false, false);
        left.source(cx, a).any(|probe| {
            declines = !index.find(search, probe, &mut |rows| is_found |= !rows.is_empty());
            Ok(declines || is_found)
        })?;
        Ok((!declines).then_some(is_found))
    }
}

impl Op for GeneralCompare {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        Ok(self.test(cx)?.into())
    }

    fn test(&self, cx: &mut Context) -> Result<bool> {
        self.compare(cx).at(self.comparison.span)
    }
}

/// `is`, `<<` and `>>`
pub struct NodeCompare {
    pub op: NodeOp,
    pub left: Operand,
    pub right: Operand,
    pub span: Span,
}

fn optional_node(value: Sequence) -> Result<Option<Node>> {
    let value = match value.into_single() {
        Ok(Item::Node(node)) => return Ok(Some(node)),
        Err(value) if value.is_empty() => return Ok(None),
        Ok(item) => item.into(),
        Err(value) => value,
    };
    bail!(
        XPTY0004,
        "an operand of a node comparison must be at most one node, but is {}",
        value.describe()
    )
}

impl Op for NodeCompare {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let a = optional_node(self.left.eval(cx)?).at(self.span)?;
        let b = optional_node(self.right.eval(cx)?).at(self.span)?;
        let compare = |(a, b): (Node, Node)| match self.op {
            NodeOp::Is => a == b,
            NodeOp::Precedes => a < b,
            NodeOp::Follows => a > b,
        };
        Ok(a.zip(b).map(compare).into())
    }
}
