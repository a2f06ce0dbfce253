//! Hash keys: for maps (`op:same-key`), and for grouping, `distinct-values` and joins (`eq`).

use std::hash::{Hash, Hasher};

use super::compare::{compare_numbers, compare_numbers_exactly};
use super::{Atomic, AtomicType, Bytes, Comparer, Duration, Str, Timezone};
use crate::{Collation, Name};

/// An atomic value with the equality of map keys.
#[derive(Clone, Debug)]
#[repr(transparent)]
pub struct MapKey(pub Atomic);

impl PartialEq for MapKey {
    #[inline]
    fn eq(&self, other: &MapKey) -> bool {
        self.0.same_key(&other.0)
    }
}

impl Eq for MapKey {}

impl Hash for MapKey {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash_key(state);
    }
}

/// Hashes integers by their value, whose low bits vary, and all zeros and all NaNs alike.
#[inline]
fn hash_number<H: Hasher>(value: f64, state: &mut H) {
    let bits = value.to_bits();
    state.write_u64(match value as i64 {
        integer if value.is_nan() || (integer as f64 == value && value.abs() < 9e18) => {
            integer as u64
        }
        _ => bits ^ (bits >> 32),
    });
}

impl Atomic {
    /// `op:same-key`: an equivalence that depends on no collation or time zone and rounds nothing.
    #[inline]
    pub fn same_key(&self, other: &Atomic) -> bool {
        match (self, other) {
            (Atomic::Integer(a), Atomic::Integer(b)) => a == b,
            (Atomic::Boolean(a), Atomic::Boolean(b)) => a == b,
            (Atomic::QName(a), Atomic::QName(b)) => a == b,
            (Atomic::Duration(a, _), Atomic::Duration(b, _)) => a == b,
            (Atomic::Binary(a, a_type), Atomic::Binary(b, b_type)) => a_type == b_type && a == b,
            (Atomic::DateTime(a, a_type), Atomic::DateTime(b, b_type)) => {
                a_type.primitive() == b_type.primitive()
                    && a.timezone.is_some() == b.timezone.is_some()
                    && a.instant(Timezone::UTC) == b.instant(Timezone::UTC)
            }
            _ => match (self.as_str(), other.as_str()) {
                (Some(a), Some(b)) => a == b,
                _ => {
                    self.is_numeric()
                        && other.is_numeric()
                        && compare_numbers_exactly(self, other).is_eq()
                }
            },
        }
    }

    /// Feeds a hasher so that values that are the [same key](Atomic::same_key) hash alike.
    #[inline]
    pub fn hash_key<H: Hasher>(&self, state: &mut H) {
        match self {
            Atomic::String(text)
            | Atomic::DerivedString(text, _)
            | Atomic::Untyped(text)
            | Atomic::AnyUri(text) => state.write(text.as_bytes()),
            Atomic::Boolean(value) => value.hash(state),
            Atomic::QName(name) => name.hash(state),
            Atomic::Duration(value, _) => value.hash(state),
            Atomic::Binary(bytes, _) => bytes.hash(state),
            Atomic::DateTime(value, _) => value.instant(Timezone::UTC).hash(state),
            _ => hash_number(self.to_number(), state),
        }
    }
}

/// A value reduced to what [`Comparer::equal`] looks at.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct GroupKey(Reduced);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Reduced {
    Text(Str),
    Number(Number),
    Boolean(bool),
    Name(Name),
    Duration(Duration),
    Instant(i64, u32, AtomicType),
    /// A binary value, or the collation key of a string.
    Bytes(Bytes, AtomicType),
}

/// A number under `eq`, which promotes and so is not transitive across types.
#[derive(Clone, Debug)]
struct Number(Atomic);

impl PartialEq for Number {
    #[inline]
    fn eq(&self, other: &Number) -> bool {
        compare_numbers(&self.0, &other.0)
            .map_or(self.0.is_nan() && other.0.is_nan(), |order| order.is_eq())
    }
}

impl Eq for Number {}

impl Hash for Number {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        // A decimal equals the float it rounds to, so it must hash as that float. Beyond 2^24 that
        // would put runs of identifiers and time stamps in one bucket; there a float is grouped
        // only with numbers of its exact value.
        let value = self.0.to_number();
        hash_number(
            if value.abs() < 16_777_216.0 { f64::from(value as f32) } else { value },
            state,
        );
    }
}

impl Comparer<'_> {
    /// A key under which values that are [equal](Comparer::equal) meet in a hash table.
    #[inline]
    pub fn group_key(&self, value: &Atomic) -> GroupKey {
        GroupKey(match value {
            Atomic::String(text)
            | Atomic::DerivedString(text, _)
            | Atomic::Untyped(text)
            | Atomic::AnyUri(text) => match self.collation {
                Collation::Codepoint => Reduced::Text(text.clone()),
                collation => Reduced::Bytes(collation.key(text).into(), AtomicType::String),
            },
            Atomic::Boolean(value) => Reduced::Boolean(*value),
            Atomic::QName(name) => Reduced::Name(name.name),
            Atomic::Duration(value, _) => Reduced::Duration(*value),
            Atomic::Binary(bytes, ty) => Reduced::Bytes(bytes.clone(), *ty),
            Atomic::DateTime(value, ty) => {
                let seconds =
                    value.instant(self.timezone).div_euclid(super::duration::NANOS_PER_SECOND);
                Reduced::Instant(seconds as i64, value.nanosecond, ty.primitive())
            }
            _ => Reduced::Number(Number(value.clone())),
        })
    }
}
