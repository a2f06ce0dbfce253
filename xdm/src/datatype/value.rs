//! Values of simple types, in a form where equal values are structurally equal.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::calendar::{Duration, Moment};
use crate::{AtomicType, Symbol};

/// A point of a value space. Values of different primitive types are never equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value<'a> {
    /// An `xs:string` or an `xs:anyURI`.
    Text(AtomicType, Cow<'a, str>),
    Boolean(bool),
    Number(Number<'a>),
    /// An `xs:float` or an `xs:double`, as the bits of an `f64` with one zero and one NaN.
    Floating(AtomicType, u64),
    Duration(Duration),
    Moment(AtomicType, Moment),
    Binary(AtomicType, Vec<u8>),
    Name(Symbol, Cow<'a, str>),
    List(Vec<Value<'a>>),
}

/// A decimal of any size: its digits, without leading or trailing zeros. Zero is not negative.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Number<'a> {
    pub(super) negative: bool,
    pub(super) whole: Cow<'a, str>,
    pub(super) fraction: Cow<'a, str>,
}

impl<'a> Value<'a> {
    /// A value of `xs:string`.
    pub fn text(text: impl Into<Cow<'a, str>>) -> Value<'a> {
        Value::Text(AtomicType::String, text.into())
    }

    pub fn into_owned(self) -> Value<'static> {
        let own = |text: Cow<'a, str>| Cow::Owned(text.into_owned());
        match self {
            Value::Text(ty, text) => Value::Text(ty, own(text)),
            Value::Boolean(value) => Value::Boolean(value),
            Value::Number(Number { negative, whole, fraction }) => {
                Value::Number(Number { negative, whole: own(whole), fraction: own(fraction) })
            }
            Value::Floating(ty, bits) => Value::Floating(ty, bits),
            Value::Duration(duration) => Value::Duration(duration),
            Value::Moment(ty, moment) => Value::Moment(ty, moment),
            Value::Binary(ty, bytes) => Value::Binary(ty, bytes),
            Value::Name(namespace, local) => Value::Name(namespace, own(local)),
            Value::List(items) => Value::List(items.into_iter().map(Value::into_owned).collect()),
        }
    }

    /// The partial order that the bounds facets use.
    pub fn compare(&self, other: &Value<'_>) -> Option<Ordering> {
        match (self, other) {
            (Value::Number(a), Value::Number(b)) => Some(a.compare(b)),
            (Value::Floating(s, a), Value::Floating(t, b)) if s == t => match a == b {
                true => Some(Ordering::Equal),
                false => f64::from_bits(*a).partial_cmp(&f64::from_bits(*b)),
            },
            (Value::Duration(a), Value::Duration(b)) => a.compare(*b),
            (Value::Moment(s, a), Value::Moment(t, b)) if s == t => a.compare(*b),
            _ => None,
        }
    }

    /// What the length facets measure. They do not apply to the rest.
    pub(super) fn length(&self) -> Option<u64> {
        match self {
            Value::Text(_, text) => Some(text.chars().count() as u64),
            Value::Binary(_, bytes) => Some(bytes.len() as u64),
            Value::List(items) => Some(items.len() as u64),
            _ => None,
        }
    }
}

impl<'a> Number<'a> {
    pub(super) fn parse(text: &'a str, allow_point: bool) -> Option<Number<'a>> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let count = unsigned.bytes().take_while(u8::is_ascii_digit).count();
        let (whole, rest) = unsigned.split_at(count);
        let fraction = match rest.strip_prefix('.') {
            Some(digits) if allow_point && digits.bytes().all(|b| b.is_ascii_digit()) => digits,
            None if rest.is_empty() => "",
            _ => return None,
        };
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        let negative = text.starts_with('-') && !(whole.is_empty() && fraction.is_empty());
        Some(Number { negative, whole: whole.into(), fraction: fraction.into() })
    }

    fn compare(&self, other: &Number<'_>) -> Ordering {
        other.negative.cmp(&self.negative).then_with(|| {
            let magnitude = (self.whole.len().cmp(&other.whole.len()))
                .then_with(|| self.whole.cmp(&other.whole))
                .then_with(|| self.fraction.cmp(&other.fraction));
            if self.negative { magnitude.reverse() } else { magnitude }
        })
    }

    /// The part before the point, clamped far outside the range of any built-in type.
    pub(super) fn truncated(&self) -> i128 {
        let magnitude = match self.whole.len() {
            0..=30 => self.whole.bytes().fold(0, |sum, digit| sum * 10 + i128::from(digit - b'0')),
            _ => 10i128.pow(31),
        };
        if self.negative { -magnitude } else { magnitude }
    }
}
