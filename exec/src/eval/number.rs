//! A small number or a truth value in two registers. An operation either gives exactly what the
//! general one does, or declines.

use std::cmp::Ordering;

use xqc_xdm::atomic::{parse_double, trim_whitespace};
use xqc_xdm::{ArithmeticOp, Atomic, AtomicType, Decimal, Tree};

use crate::value::is_untyped;
use crate::{Item, Sequence};

#[derive(Clone, Copy, PartialEq)]
pub struct Number {
    bits: i64,
    /// One of the constants below; from [`DECIMAL`] on, a decimal with its scale added.
    kind: u32,
}

const DECLINED: u32 = 0;
const EMPTY: u32 = 1;
const BOOLEAN: u32 = 2;
/// An untyped value that reads as this double.
const UNTYPED: u32 = 3;
const DOUBLE: u32 = 4;
const INTEGER: u32 = 5;
const DECIMAL: u32 = 6;

const MAX_SCALE: u32 = 18;
const POWERS_OF_TEN: [i64; MAX_SCALE as usize + 1] = {
    let (mut powers, mut index) = ([1; MAX_SCALE as usize + 1], 1);
    while index < powers.len() {
        powers[index] = powers[index - 1] * 10;
        index += 1;
    }
    powers
};

/// The kinds of [`Number`] that a sequence type takes as they are.
#[derive(Clone, Copy)]
pub struct Accepts {
    kinds: u32,
    /// Other numbers are promoted.
    is_double: bool,
}

impl Accepts {
    pub fn of(ty: &xqc_core::SequenceType) -> Accepts {
        let takes = |value: Atomic| {
            ty.occurrence.allows(1) && crate::types::item_matches(&value.into(), &ty.item)
        };
        let kinds = [
            (EMPTY, ty.occurrence.allows_zero()),
            (BOOLEAN, takes(true.into())),
            (DOUBLE, takes(0f64.into())),
            (INTEGER, takes(0i64.into())),
            (DECIMAL, takes(Decimal::ZERO.into())),
        ];
        let kinds = kinds
            .into_iter()
            .fold(0, |kinds, (kind, is_taken)| kinds | u32::from(is_taken) << kind);
        Accepts { kinds, is_double: kinds >> DOUBLE == 1 }
    }

    #[inline(always)]
    pub fn convert(self, value: Number) -> Number {
        match value.kind.min(DECIMAL) {
            kind if self.kinds >> kind & 1 == 1 => value,
            INTEGER | DECIMAL if self.is_double => value.cast(AtomicType::Double),
            _ => Number::DECLINED,
        }
    }
}

impl Number {
    pub const DECLINED: Number = Number { bits: 0, kind: DECLINED };
    pub const EMPTY: Number = Number { bits: 0, kind: EMPTY };

    #[inline(always)]
    pub fn integer(bits: i64) -> Number {
        Number { bits, kind: INTEGER }
    }

    #[inline(always)]
    pub fn boolean(value: bool) -> Number {
        Number { bits: value.into(), kind: BOOLEAN }
    }

    #[inline(always)]
    pub fn double(value: f64) -> Number {
        Number { bits: value.to_bits() as i64, kind: DOUBLE }
    }

    #[inline(always)]
    pub fn is_declined(self) -> bool {
        self.kind == DECLINED
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.kind == EMPTY
    }

    /// Declines anything but the empty sequence, a boolean and a small number.
    #[inline(always)]
    pub fn of(value: &Sequence) -> Number {
        match value.single() {
            Some(item) => Number::of_item(item),
            None if value.is_empty() => Number::EMPTY,
            None => Number::DECLINED,
        }
    }

    #[inline(always)]
    fn of_item(item: &Item) -> Number {
        match item {
            Item::Atomic(Atomic::Integer(value)) => Number::integer(*value),
            Item::Atomic(Atomic::Double(value)) => Number::double(*value),
            Item::Atomic(Atomic::Boolean(value)) => Number::boolean(*value),
            Item::Atomic(Atomic::Decimal(value)) if let Some((bits, scale)) = value.as_small() => {
                Number { bits, kind: DECIMAL + scale }
            }
            _ => Number::DECLINED,
        }
    }

    /// Goes on from a number, or from the empty sequence, over items as an aggregate reads them.
    /// `None` if an item is not a small number, or `step` declines.
    #[inline(always)]
    pub fn fold(self, items: &Sequence, step: impl Fn(Number, Number) -> Number) -> Option<Number> {
        let step = |so_far: Number, next: Number| {
            let value = if so_far.is_empty() { next } else { step(so_far, next) };
            (next.kind >= DOUBLE && !value.is_declined()).then_some(value)
        };
        let parse = |text: &str| Number::parse(text, AtomicType::Double);
        let read = |tree: &Tree, id| {
            if is_untyped(tree.kind(id)) { parse(&tree.string_value(id)) } else { Number::DECLINED }
        };
        if let Some((tree, ids)) = items.as_nodes() {
            return (0..ids.len()).try_fold(self, |so_far, index| {
                tree.read_ahead(ids, index);
                step(so_far, read(tree, ids[index]))
            });
        }
        items.as_items()?.iter().try_fold(self, |so_far, item| match item {
            Item::Node(node) => step(so_far, read(node.tree(), node.id())),
            Item::Atomic(Atomic::Untyped(text)) => step(so_far, parse(text)),
            item => step(so_far, Number::of_item(item)),
        })
    }

    /// `other` if it compares to this number as `wanted`. Declines NaN and unlike types.
    #[inline(always)]
    pub fn extreme(self, other: Number, wanted: Ordering) -> Number {
        let order = match (self.kind.min(DECIMAL), other.kind.min(DECIMAL)) {
            (INTEGER, INTEGER) => Some(other.bits.cmp(&self.bits)),
            (own, others) if own == others => other.order(self).flatten(),
            _ => None,
        };
        order.map_or(Number::DECLINED, |order| if order == wanted { other } else { self })
    }

    /// Casts untyped text. To `xs:untypedAtomic`, it gives an operand of arithmetic or comparison.
    #[inline]
    pub fn parse(text: &str, ty: AtomicType) -> Number {
        let short = Number::parse_short(text);
        match ty {
            AtomicType::Integer if short.kind == INTEGER => short,
            AtomicType::Decimal => {
                Number { kind: if short.kind == INTEGER { DECIMAL } else { short.kind }, ..short }
            }
            AtomicType::Double | AtomicType::UntypedAtomic => {
                // A zero may have had a sign.
                let value = short
                    .to_f64()
                    .filter(|&value| value != 0.0)
                    .or_else(|| parse_double(text).ok());
                let kind = if ty == AtomicType::Double { DOUBLE } else { UNTYPED };
                value.map_or(Number::DECLINED, |value| Number { kind, ..Number::double(value) })
            }
            _ => Number::DECLINED,
        }
    }

    #[inline(always)]
    fn parse_short(text: &str) -> Number {
        let (sign, digits) = match trim_whitespace(text).as_bytes() {
            [b'-', digits @ ..] => (-1, digits),
            digits => (1, digits),
        };
        let (mut bits, mut kind) = (0, INTEGER);
        if matches!(digits, [] | [b'.']) || digits.len() > MAX_SCALE as usize {
            return Number::DECLINED;
        }
        for (index, &byte) in digits.iter().enumerate() {
            match byte {
                b'0'..=b'9' => bits = bits * 10 + i64::from(byte - b'0'),
                b'.' if kind == INTEGER => kind = DECIMAL + (digits.len() - index - 1) as u32,
                _ => return Number::DECLINED,
            }
        }
        Number { bits: sign * bits, kind }
    }

    /// Only for a value that has not declined and is not untyped.
    #[inline(always)]
    pub fn into_sequence(self) -> Sequence {
        if self.is_empty() { Sequence::empty() } else { self.into_item().into() }
    }

    /// As [`Number::into_sequence`], for a value that is not empty.
    #[inline(always)]
    pub fn into_item(self) -> Item {
        match self.kind {
            INTEGER => self.bits.into(),
            DOUBLE => f64::from_bits(self.bits as u64).into(),
            DECIMAL.. => Decimal::new(self.bits.into(), self.scale()).into(),
            _ => (self.bits != 0).into(),
        }
    }

    /// The effective boolean value.
    #[inline(always)]
    pub fn truth(self) -> Option<bool> {
        match self.kind {
            DECLINED | UNTYPED => None,
            DOUBLE => Some(f64::from_bits(self.bits as u64).abs() > 0.0),
            _ => Some(self.bits != 0),
        }
    }

    #[inline(always)]
    fn scale(self) -> u32 {
        self.kind.saturating_sub(DECIMAL)
    }

    #[inline(always)]
    fn to_f64(self) -> Option<f64> {
        match self.kind {
            UNTYPED | DOUBLE => Some(f64::from_bits(self.bits as u64)),
            INTEGER => Some(self.bits as f64),
            // Both operands are exact, so the quotient is rounded once.
            DECIMAL.. if self.bits.unsigned_abs() < 1 << 53 => {
                Some(self.bits as f64 / POWERS_OF_TEN[self.scale() as usize] as f64)
            }
            _ => None,
        }
    }

    pub fn cast(self, ty: AtomicType) -> Number {
        match (self.kind, ty) {
            (EMPTY, _) => self,
            (_, AtomicType::Double) => self.to_f64().map_or(Number::DECLINED, Number::double),
            (INTEGER.., AtomicType::Decimal) => Number { kind: self.kind.max(DECIMAL), ..self },
            (INTEGER.., AtomicType::Integer) => {
                Number::integer(self.bits / POWERS_OF_TEN[self.scale() as usize])
            }
            _ => Number::DECLINED,
        }
    }

    /// Two exact numbers at their common scale.
    #[inline(always)]
    fn align(self, other: Number) -> Option<(i64, i64, u32)> {
        let scale = self.scale().max(other.scale());
        let widen = |number: Number| {
            number.bits.checked_mul(POWERS_OF_TEN[(scale - number.scale()) as usize])
        };
        Some((widen(self)?, widen(other)?, scale))
    }

    #[inline(always)]
    pub fn arithmetic(self, op: ArithmeticOp, other: Number) -> Number {
        if (self.kind, other.kind) == (INTEGER, INTEGER) {
            return op.on_i64(self.bits, other.bits).map_or(Number::DECLINED, Number::integer);
        }
        self.mixed_arithmetic(op, other).unwrap_or(Number::DECLINED)
    }

    fn mixed_arithmetic(self, op: ArithmeticOp, other: Number) -> Option<Number> {
        let decimal =
            |bits, scale| (scale <= MAX_SCALE).then_some(Number { bits, kind: DECIMAL + scale });
        match (self.kind.min(other.kind), op) {
            (EMPTY, _) => Some(Number::EMPTY),
            (UNTYPED | DOUBLE, ArithmeticOp::IntegerDivide) => None,
            (UNTYPED | DOUBLE, _) => {
                Some(Number::double(op.on_f64(self.to_f64()?, other.to_f64()?)))
            }
            (INTEGER.., ArithmeticOp::Multiply) => {
                decimal(self.bits.checked_mul(other.bits)?, self.scale() + other.scale())
            }
            (INTEGER.., ArithmeticOp::Add | ArithmeticOp::Subtract) => {
                let (a, b, scale) = self.align(other)?;
                decimal(op.on_i64(a, b)?, scale)
            }
            _ => None,
        }
    }

    /// A value comparison or, if `is_general`, a general one.
    #[inline(always)]
    pub fn compare(self, op: xqc_xdm::CompareOp, is_general: bool, other: Number) -> Number {
        if (self.kind, other.kind) == (INTEGER, INTEGER) {
            return Number::boolean(op.holds(Some(self.bits.cmp(&other.bits))));
        }
        match self.kind.min(other.kind) {
            EMPTY if is_general => Number::boolean(false),
            EMPTY => Number::EMPTY,
            UNTYPED if !is_general || self.kind == other.kind => Number::DECLINED,
            _ => {
                self.order(other).map_or(Number::DECLINED, |order| Number::boolean(op.holds(order)))
            }
        }
    }

    #[inline]
    fn order(self, other: Number) -> Option<Option<Ordering>> {
        match self.kind.min(other.kind) {
            INTEGER.. => self.align(other).map(|(a, b, _)| Some(a.cmp(&b))),
            _ => Some(self.to_f64()?.partial_cmp(&other.to_f64()?)),
        }
    }
}
