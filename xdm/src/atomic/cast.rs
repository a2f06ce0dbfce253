//! Casting (Functions and Operators, section 19).

use super::lexical::{invalid, parse_qname};
use super::{Atomic, AtomicType, Decimal, Rounding};
use crate::{Result, Symbol, error};

/// The namespace bound to a prefix; for `""`, the default element namespace.
pub type Prefixes<'a> = &'a dyn Fn(&str) -> Option<Symbol>;

fn is_text(ty: AtomicType) -> bool {
    ty == AtomicType::UntypedAtomic || ty.derives_from(AtomicType::String)
}

/// Whether the casting table allows the cast, so that it is not a type error.
pub fn may_cast(from: AtomicType, to: AtomicType) -> bool {
    use AtomicType::*;
    match (from.primitive(), to.primitive()) {
        (_, AnyAtomic | Notation) => false,
        (from, to) if from == to || is_text(from) || is_text(to) => true,
        (Decimal | Float | Double | Boolean, Decimal | Float | Double | Boolean) => true,
        (DateTime, Time) => true,
        (DateTime | Date, DateTime | Date | GYearMonth | GYear | GMonthDay | GDay | GMonth) => true,
        (HexBinary | Base64Binary, HexBinary | Base64Binary) | (Notation, QName) => true,
        _ => false,
    }
}

/// Whether every value of `from` can be cast to `to`.
pub fn cast_always_succeeds(from: AtomicType, to: AtomicType) -> bool {
    use AtomicType::*;
    let within = |(min, max): (i128, i128)| {
        to.integer_range().is_some_and(|(to_min, to_max)| to_min <= min && max <= to_max)
    };
    may_cast(from, to)
        && match to {
            _ if from.derives_from(to) => true,
            UntypedAtomic | String | NormalizedString | Token | AnyUri => true,
            NcName | Id | IdRef | Entity => from.derives_from(NcName),
            Language | NmToken | Name | DateTimeStamp => false,
            _ if is_text(from) => false,
            _ if to.derives_from(Decimal) => match from {
                Float | Double => false,
                Boolean => within((0, 1)),
                _ => matches!(to, Decimal | Integer) || from.integer_range().is_some_and(within),
            },
            _ => true,
        }
}

impl AtomicType {
    /// The least and greatest values of an integer type. The ends of `i128` stand for no bound.
    pub fn integer_range(self) -> Option<(i128, i128)> {
        use AtomicType::*;
        Some(match self {
            Integer => (i128::MIN, i128::MAX),
            NonPositiveInteger => (i128::MIN, 0),
            NegativeInteger => (i128::MIN, -1),
            NonNegativeInteger => (0, i128::MAX),
            PositiveInteger => (1, i128::MAX),
            Long => (i64::MIN.into(), i64::MAX.into()),
            Int => (i32::MIN.into(), i32::MAX.into()),
            Short => (i16::MIN.into(), i16::MAX.into()),
            Byte => (i8::MIN.into(), i8::MAX.into()),
            UnsignedLong => (0, u64::MAX.into()),
            UnsignedInt => (0, u32::MAX.into()),
            UnsignedShort => (0, u16::MAX.into()),
            UnsignedByte => (0, u8::MAX.into()),
            _ => return None,
        })
    }
}

/// The integer `value` as a value of the integer type `ty`, if it is in range.
#[inline]
pub(super) fn restrict_integer(value: Decimal, ty: AtomicType) -> Option<Atomic> {
    if ty == AtomicType::Integer {
        return Some(Atomic::integer(value));
    }
    let (min, max) = ty.integer_range()?;
    let clamped =
        value.to_i128().unwrap_or(if value.is_negative() { i128::MIN } else { i128::MAX });
    (min..=max).contains(&clamped).then_some(Atomic::OtherInteger(value, ty))
}

impl Atomic {
    /// `self cast as to`, with no namespace prefixes in scope.
    pub fn cast(&self, to: AtomicType) -> Result<Atomic> {
        self.cast_with(to, &|_| None)
    }

    /// `self cast as to`.
    pub fn cast_with(&self, to: AtomicType, prefixes: Prefixes<'_>) -> Result<Atomic> {
        use AtomicType as T;
        let from = self.atomic_type();
        match (self, to) {
            _ if from == to => Ok(self.clone()),
            (_, T::String) => Ok(Atomic::String(self.to_text())),
            (_, T::UntypedAtomic) => Ok(Atomic::Untyped(self.to_text())),
            (_, T::AnyAtomic | T::Notation) => {
                Err(error!(XPST0080, "nothing can be cast to `{to}`"))
            }
            (Atomic::Untyped(text) | Atomic::String(text) | Atomic::DerivedString(text, _), _) => {
                match to {
                    T::QName => parse_qname(text, prefixes).map(Atomic::QName),
                    _ => Atomic::parse(text, to),
                }
            }
            _ if is_text(to) => Atomic::parse(&self.to_text(), to),
            _ if !may_cast(from, to) => Err(error!(XPTY0004, "`{from}` cannot be cast to `{to}`")),
            (Atomic::Duration(value, _), _) => Ok(Atomic::Duration(value.restrict(to), to)),
            (Atomic::DateTime(value, _), T::DateTimeStamp) if value.timezone.is_none() => {
                Err(invalid(&self.to_text(), to))
            }
            (Atomic::DateTime(value, _), _) => Ok(Atomic::DateTime(value.restrict(to), to)),
            (Atomic::Binary(bytes, _), _) => Ok(Atomic::Binary(bytes.clone(), to)),
            (Atomic::Boolean(value), _) => Atomic::Integer((*value).into()).cast(to),
            _ => self.cast_number(to),
        }
    }

    fn cast_number(&self, to: AtomicType) -> Result<Atomic> {
        let exact = || {
            self.as_decimal()
                .or_else(|| Decimal::from_f64(self.as_f64()?))
                .ok_or_else(|| error!(FOCA0002, "{self} cannot be cast to `{to}`"))
        };
        let value = match to {
            AtomicType::Boolean => Some(Atomic::Boolean(self.effective_boolean()?)),
            AtomicType::Double => self.as_f64().map(Atomic::Double),
            AtomicType::Float => self.as_f32().map(Atomic::Float),
            AtomicType::Decimal => Some(Atomic::Decimal(exact()?)),
            _ => match self {
                Atomic::Double(value) if value.abs() < 9e18 => {
                    restrict_integer(Decimal::from(*value as i64), to)
                }
                _ => restrict_integer(exact()?.round(0, Rounding::Truncate), to),
            },
        };
        value.ok_or_else(|| error!(FORG0001, "{self} is out of range for `{to}`"))
    }
}
