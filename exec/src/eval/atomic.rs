//! Arithmetic, ranges and casts.

use std::sync::Arc;

use xqc_core::{CastTarget, Span, StaticContext};
use xqc_xdm::atomic::arithmetic;
use xqc_xdm::{ArithmeticOp, Atomic, AtomicType, chars};

use super::operand::Source;
use super::{Op, Operand};
use crate::error::{At, bail};
use crate::{Context, Result, Sequence};

const OPERAND: &str = "an operand of arithmetic";

pub struct Arithmetic {
    pub op: ArithmeticOp,
    pub left: Operand,
    pub right: Operand,
    pub span: Span,
}

impl Arithmetic {
    #[inline(always)]
    fn compute(&self, cx: &mut Context) -> Result<Sequence> {
        let Some(a) = self.left.atom(cx, OPERAND)? else { return Ok(Sequence::empty()) };
        let Some(b) = self.right.atom(cx, OPERAND)? else { return Ok(Sequence::empty()) };
        if let (&Atomic::Integer(x), &Atomic::Integer(y)) = (&a, &b)
            && let Some(result) = self.op.on_i64(x, y)
        {
            std::mem::forget((a, b));
            return Ok(result.into());
        }
        Ok(arithmetic(self.op, &a, &b, cx.implicit_timezone())?.into())
    }
}

impl Op for Arithmetic {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        self.compute(cx).at(self.span)
    }
}

pub struct Unary {
    pub negate: bool,
    pub operand: Operand,
    pub span: Span,
}

impl Op for Unary {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let value = self.operand.atom(cx, OPERAND).at(self.span)?;
        let result =
            value.map(|value| if self.negate { value.negate() } else { value.unary_plus() });
        Ok(result.transpose().at(self.span)?.into())
    }
}

/// `first to last`
pub struct Range {
    pub first: Operand,
    pub last: Operand,
    /// Only the least and the greatest integer matter.
    pub is_ends_only: bool,
    pub span: Span,
}

impl Range {
    /// How many integers beyond 64 bits a range may hold. They are stored one by one.
    const MAX_STORED: i64 = 1 << 24;

    fn bound(operand: &Operand, cx: &mut Context) -> Result<Option<Atomic>> {
        match operand.atom(cx, "an operand of `to`")? {
            Some(value @ Atomic::Untyped(_)) => Ok(Some(value.cast(AtomicType::Integer)?)),
            Some(value) if !value.atomic_type().derives_from(AtomicType::Integer) => {
                bail!(
                    XPTY0004,
                    "an operand of `to` must be `xs:integer`, but is `{}`",
                    value.atomic_type()
                )
            }
            value => Ok(value),
        }
    }

    fn integers(&self, cx: &mut Context) -> Result<Sequence> {
        let (Some(first), Some(last)) =
            (Range::bound(&self.first, cx)?, Range::bound(&self.last, cx)?)
        else {
            return Ok(Sequence::empty());
        };
        let zone = cx.implicit_timezone();
        let distance = arithmetic(ArithmeticOp::Subtract, &last, &first, zone)?
            .as_i64_saturating()
            .unwrap_or(-1);
        match first.as_i64().zip(last.as_i64()) {
            _ if distance < 0 => Ok(Sequence::empty()),
            _ if self.is_ends_only => Ok([first, last].into_iter().collect()),
            Some((first, _)) if distance < i64::MAX => {
                Ok(Sequence::integers(first, distance as usize + 1))
            }
            _ if distance < Range::MAX_STORED => {
                cx.charge(distance as usize)?;
                (0..=distance)
                    .map(|offset| Ok(arithmetic(ArithmeticOp::Add, &first, &offset.into(), zone)?))
                    .collect()
            }
            _ => bail!(XPDY0130, "the range from {first} to {last} is too long"),
        }
    }
}

impl Op for Range {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        self.integers(cx).at(self.span)
    }
}

pub struct Cast {
    pub operand: Operand,
    pub target: CastTarget,
    pub is_optional: bool,
    pub statics: Arc<StaticContext>,
    pub span: Span,
}

impl Cast {
    #[inline]
    fn apply(&self, value: Option<Atomic>) -> Result<Sequence> {
        match value {
            Some(value) => cast(value, self.target, &self.statics),
            None if self.is_optional => Ok(Sequence::empty()),
            None => bail!(XPTY0004, "the empty sequence cannot be cast to `{}`", self.target),
        }
    }
}

impl Op for Cast {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        if let (CastTarget::Atomic(ty), Operand::Walk(_)) = (self.target, &self.operand)
            && ty != AtomicType::QName
            && let Source::Node(tree, id) = self.operand.source(cx, Sequence::NOTHING)
            && let Ok(value) = Atomic::parse(&tree.string_value(id), ty)
        {
            return Ok(value.into());
        }
        self.operand
            .atom(cx, "the operand of a cast")
            .and_then(|value| self.apply(value))
            .at(self.span)
    }
}

pub struct Castable(pub Cast);

impl Op for Castable {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let values = self.0.operand.atomize(cx).at(self.0.span)?;
        Ok((values.len() <= 1 && self.0.apply(values.atomics().next()).is_ok()).into())
    }
}

#[inline]
pub fn cast(value: Atomic, target: CastTarget, statics: &StaticContext) -> Result<Sequence> {
    Ok(match target {
        CastTarget::Atomic(ty) => value.cast_with(ty, &|prefix| statics.namespace(prefix))?.into(),
        CastTarget::Numeric if value.is_numeric() => value.into(),
        CastTarget::Numeric => value.cast(AtomicType::Double)?.into(),
        CastTarget::Error => bail!(FORG0001, "nothing can be cast to `xs:error`"),
        CastTarget::List(ty) => {
            let Some(text) = value.as_str().filter(|_| !matches!(value, Atomic::AnyUri(_))) else {
                bail!(XPTY0004, "`{}` cannot be cast to `{target}`", value.atomic_type())
            };
            let items = chars::tokens(text)
                .map(|token| Atomic::parse(token, ty))
                .collect::<Result<Sequence, _>>()?;
            if items.is_empty() {
                bail!(FORG0001, "`{target}` needs at least one token");
            }
            items
        }
    })
}
