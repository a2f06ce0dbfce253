//! Atomic values and the operations on them.
//!
//! A value is 24 bytes. Numbers that fit a machine word and strings of up to 15 bytes own no heap
//! memory; larger ones share it. Each value of each type has one representation.

mod arithmetic;
mod binary;
mod cast;
mod compare;
mod datetime;
mod decimal;
mod duration;
mod key;
mod lexical;
mod number;
mod types;

#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

pub use arithmetic::{ArithmeticOp, arithmetic, arithmetic_type};
pub use cast::{Prefixes, cast_always_succeeds, may_cast};
pub use compare::{CompareOp, Comparer, comparable};
pub use datetime::{DateTime, Timezone, days_from_civil, days_in_month};
pub use decimal::{Decimal, Rounding};
pub use duration::Duration;
pub use key::{GroupKey, MapKey};
pub use lexical::{collapse_whitespace, parse_double, parse_qname, trim_whitespace};
pub use types::AtomicType;

use crate::{QName, Result, error};

/// An immutable string: inline up to 15 bytes, shared beyond.
pub type Str = ecow::EcoString;

/// The octets of a binary value.
pub type Bytes = Arc<[u8]>;

/// A value of a built-in atomic type.
///
/// `Display` gives the result of a cast to `xs:string`. `Eq` and `Hash` are identity of type and
/// value, under which NaN equals itself; the language's comparisons are in [`Comparer`].
#[derive(Clone)]
pub enum Atomic {
    /// An `xs:integer`, of no derived type, that fits 64 bits.
    Integer(i64),
    /// Any other integer. Build one with [`Atomic::integer`] or a cast.
    OtherInteger(Decimal, AtomicType),
    Decimal(Decimal),
    Double(f64),
    Float(f32),
    Boolean(bool),
    String(Str),
    /// A value of a type strictly below `xs:string`.
    DerivedString(Str, AtomicType),
    Untyped(Str),
    AnyUri(Str),
    /// A value of one of the three duration types.
    Duration(Duration, AtomicType),
    /// A date, a time, both, or one of the partial dates.
    DateTime(DateTime, AtomicType),
    Binary(Bytes, AtomicType),
    QName(QName),
}

const _: () = assert!(size_of::<Option<Atomic>>() <= 24);

impl Atomic {
    pub fn string(text: impl Into<Str>) -> Atomic {
        Atomic::String(text.into())
    }

    pub fn untyped(text: impl Into<Str>) -> Atomic {
        Atomic::Untyped(text.into())
    }

    /// The `xs:integer` with the integer part of `value`.
    pub fn integer(value: Decimal) -> Atomic {
        let value = value.round(0, Rounding::Truncate);
        match value.to_i64() {
            Some(small) => Atomic::Integer(small),
            None => Atomic::OtherInteger(value, AtomicType::Integer),
        }
    }

    #[inline]
    pub fn atomic_type(&self) -> AtomicType {
        match self {
            Atomic::Integer(_) => AtomicType::Integer,
            Atomic::Decimal(_) => AtomicType::Decimal,
            Atomic::Double(_) => AtomicType::Double,
            Atomic::Float(_) => AtomicType::Float,
            Atomic::Boolean(_) => AtomicType::Boolean,
            Atomic::String(_) => AtomicType::String,
            Atomic::Untyped(_) => AtomicType::UntypedAtomic,
            Atomic::AnyUri(_) => AtomicType::AnyUri,
            Atomic::QName(_) => AtomicType::QName,
            Atomic::OtherInteger(_, ty)
            | Atomic::DerivedString(_, ty)
            | Atomic::Duration(_, ty)
            | Atomic::DateTime(_, ty)
            | Atomic::Binary(_, ty) => *ty,
        }
    }

    /// The text of a string, a URI or an untyped value.
    #[inline]
    pub fn as_text(&self) -> Option<&Str> {
        match self {
            Atomic::String(text)
            | Atomic::DerivedString(text, _)
            | Atomic::Untyped(text)
            | Atomic::AnyUri(text) => Some(text),
            _ => None,
        }
    }

    /// The text of a string, a URI or an untyped value.
    #[inline]
    pub fn as_str(&self) -> Option<&str> {
        self.as_text().map(Str::as_str)
    }

    /// The string value, borrowed where it is stored.
    #[inline]
    pub fn to_str(&self) -> Cow<'_, str> {
        self.as_str().map_or_else(|| Cow::Owned(self.to_string()), Cow::Borrowed)
    }

    /// The string value, with no allocation where it is stored or short.
    pub fn to_text(&self) -> Str {
        match self.as_text() {
            Some(text) => text.clone(),
            None => ecow::eco_format!("{self}"),
        }
    }

    /// The value of an integer of any type, if it fits.
    #[inline]
    pub fn as_i64(&self) -> Option<i64> {
        match self {
            Atomic::Integer(value) => Some(*value),
            Atomic::OtherInteger(value, _) => value.to_i64(),
            _ => None,
        }
    }

    /// The value of an integer of any type, clamped to 64 bits.
    pub fn as_i64_saturating(&self) -> Option<i64> {
        match self {
            Atomic::OtherInteger(value, _) => {
                value.to_i64().or(Some(if value.is_negative() { i64::MIN } else { i64::MAX }))
            }
            _ => self.as_i64(),
        }
    }

    /// The value of an integer or a decimal.
    #[inline]
    pub fn as_decimal(&self) -> Option<Decimal> {
        match self {
            Atomic::Integer(value) => Some(Decimal::from(*value)),
            Atomic::OtherInteger(value, _) | Atomic::Decimal(value) => Some(value.clone()),
            _ => None,
        }
    }

    /// Any number, promoted to a double.
    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        match self {
            Atomic::Double(value) => Some(*value),
            Atomic::Integer(value) => Some(*value as f64),
            Atomic::OtherInteger(value, _) | Atomic::Decimal(value) => Some(value.to_f64()),
            Atomic::Float(value) => Some(f64::from(*value)),
            _ => None,
        }
    }

    /// Any number, converted to a float.
    pub fn as_f32(&self) -> Option<f32> {
        match self {
            Atomic::Float(value) => Some(*value),
            Atomic::Double(value) => Some(*value as f32),
            _ => self.as_decimal().map(|value| value.to_f32()),
        }
    }

    #[inline]
    pub fn is_numeric(&self) -> bool {
        self.atomic_type().is_numeric()
    }

    #[inline]
    pub fn is_nan(&self) -> bool {
        match self {
            Atomic::Double(value) => value.is_nan(),
            Atomic::Float(value) => value.is_nan(),
            _ => false,
        }
    }

    /// `fn:number`: the value cast to a double, or NaN.
    pub fn to_number(&self) -> f64 {
        match self {
            Atomic::String(text) | Atomic::DerivedString(text, _) | Atomic::Untyped(text) => {
                lexical::parse_floating(text).unwrap_or(f64::NAN)
            }
            Atomic::Boolean(value) => f64::from(u8::from(*value)),
            _ => self.as_f64().unwrap_or(f64::NAN),
        }
    }

    /// The effective boolean value of this one item.
    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        Ok(match self {
            Atomic::Boolean(value) => *value,
            Atomic::Integer(value) => *value != 0,
            Atomic::OtherInteger(value, _) | Atomic::Decimal(value) => !value.is_zero(),
            Atomic::Double(value) => *value != 0.0 && !value.is_nan(),
            Atomic::Float(value) => *value != 0.0 && !value.is_nan(),
            _ => match self.as_str() {
                Some(text) => !text.is_empty(),
                None => {
                    let ty = self.atomic_type();
                    return Err(error!(FORG0006, "a value of type `{ty}` is not true or false"));
                }
            },
        })
    }
}

impl fmt::Display for Atomic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Atomic::String(text)
            | Atomic::DerivedString(text, _)
            | Atomic::Untyped(text)
            | Atomic::AnyUri(text) => f.write_str(text),
            Atomic::Integer(value) => f.write_str(itoa::Buffer::new().format(*value)),
            Atomic::OtherInteger(value, _) | Atomic::Decimal(value) => value.fmt(f),
            Atomic::Double(value) => number::write_floating(f, *value),
            Atomic::Float(value) => number::write_floating(f, *value),
            Atomic::Boolean(value) => f.write_str(if *value { "true" } else { "false" }),
            Atomic::Duration(value, ty) => value.write(f, *ty),
            Atomic::DateTime(value, ty) => value.write(f, *ty),
            Atomic::Binary(bytes, ty) => binary::write(f, bytes, *ty),
            Atomic::QName(name) => name.fmt(f),
        }
    }
}

/// An XQuery expression for the value.
impl fmt::Debug for Atomic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let literal =
            |text: &str| format!("\"{}\"", text.replace('&', "&amp;").replace('"', "\"\""));
        let text = self.to_str();
        match self {
            Atomic::Integer(_) | Atomic::OtherInteger(_, AtomicType::Integer) => f.write_str(&text),
            Atomic::Decimal(value) => {
                write!(f, "{text}{}", if value.is_integer() { ".0" } else { "" })
            }
            Atomic::Double(value) if value.is_finite() => {
                write!(f, "{text}{}", if text.contains('E') { "" } else { "e0" })
            }
            Atomic::Boolean(_) => write!(f, "{text}()"),
            Atomic::String(_) => f.write_str(&literal(&text)),
            Atomic::QName(name) => {
                write!(f, "QName({}, {})", literal(name.namespace().as_str()), literal(&text))
            }
            _ => write!(f, "{}({})", self.atomic_type(), literal(&text)),
        }
    }
}

impl PartialEq for Atomic {
    fn eq(&self, other: &Atomic) -> bool {
        self.atomic_type() == other.atomic_type()
            && match (self, other) {
                (Atomic::Double(a), Atomic::Double(b)) if *a == 0.0 => a.to_bits() == b.to_bits(),
                (Atomic::Float(a), Atomic::Float(b)) if *a == 0.0 => a.to_bits() == b.to_bits(),
                (Atomic::DateTime(a, _), Atomic::DateTime(b, _)) => a == b,
                (Atomic::QName(a), Atomic::QName(b)) => a == b && a.prefix == b.prefix,
                _ => self.same_key(other),
            }
    }
}

impl Eq for Atomic {}

impl Hash for Atomic {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.hash_key(state);
    }
}

macro_rules! conversions {
    ($($from:ty => $build:expr,)*) => {$(
        impl From<$from> for Atomic {
            #[inline]
            fn from(value: $from) -> Atomic {
                $build(value)
            }
        }
    )*};
}

conversions! {
    i64 => Atomic::Integer,
    usize => |count| Atomic::Integer(count as i64),
    f64 => Atomic::Double,
    f32 => Atomic::Float,
    bool => Atomic::Boolean,
    Decimal => Atomic::Decimal,
    &str => Atomic::string,
    String => Atomic::string,
    Cow<'_, str> => Atomic::string,
    Str => Atomic::String,
    QName => Atomic::QName,
}
