//! Inclusion and disjointness of datatypes, as sets of strings.
//!
//! Both are sound and incomplete: `true` is a proof, `false` says nothing. Dropping a facet of the
//! smaller side only makes it larger, so each rule may ignore the facets that it cannot use.

use std::cmp::Ordering;

use super::lexical::{self, integer_range};
use super::value::Number;
use super::{AnyScope, Bound, Datatype, Literal, Value, Variety, Whitespace};
use crate::AtomicType as T;

impl Datatype {
    /// Whether every string of this type is known to be one of `other`.
    pub fn is_subset_of(&self, other: &Datatype) -> bool {
        if self == other || other.is_universal() {
            return true;
        }
        let (own, theirs) = (self.facets(), other.facets());
        if !theirs.excluded.is_empty() {
            let avoids = |excluded: &Datatype| {
                own.excluded.iter().any(|own| excluded.is_subset_of(own))
                    || self.is_disjoint_from(excluded)
            };
            return theirs.excluded.iter().all(avoids)
                && self.is_subset_of(&other.with_facets(|facets| facets.excluded.clear()));
        }
        if own.enumeration.is_some()
            && self.literals().iter().all(|literal| self.literal_is_in(literal, other))
        {
            return true;
        }
        match (self.variety(), other.variety()) {
            (Variety::Union(members), _)
                if members.iter().all(|member| member.is_subset_of(other)) =>
            {
                true
            }
            (Variety::Union(a), Variety::Union(b)) if a == b => self.implies_facets_of(other),
            (_, Variety::Union(members)) => {
                theirs.is_empty() && members.iter().any(|member| self.is_subset_of(member))
            }
            (Variety::List(a), Variety::List(b)) => {
                a.is_subset_of(b)
                    && (theirs.enumeration.is_none() || a == b)
                    && self.implies_facets_of(other)
            }
            (Variety::Atomic(ty), Variety::List(item)) => {
                is_one_token(*ty)
                    && theirs.allows_length(1)
                    && other
                        .with_facets(|facets| (facets.min_length, facets.max_length) = (0, None))
                        .facets()
                        .is_empty()
                    && self.is_subset_of(item)
            }
            (Variety::Atomic(a), Variety::Atomic(b)) => {
                if a.primitive() == T::Decimal && b.primitive() == T::Decimal {
                    return (*b == T::Decimal || *a != T::Decimal) && self.implies_facets_of(other);
                }
                let same_values =
                    a.primitive() == b.primitive() && own.whitespace == theirs.whitespace;
                lexically_includes(*b, *a)
                    && (theirs.is_empty() || same_values && self.implies_facets_of(other))
            }
            _ => false,
        }
    }

    /// Whether the two are known to share no string.
    pub fn is_disjoint_from(&self, other: &Datatype) -> bool {
        self.avoids(other) || other.avoids(self)
    }

    fn avoids(&self, other: &Datatype) -> bool {
        let own = self.facets();
        if own.excluded.iter().any(|excluded| other.is_subset_of(excluded)) {
            return true;
        }
        if own.enumeration.is_some()
            && self
                .literals()
                .iter()
                .all(|literal| self.judges_alike(literal, other) && !other.accepts(&literal.text))
        {
            return true;
        }
        match (self.variety(), other.variety()) {
            (Variety::Union(members), _) => {
                members.iter().all(|member| member.is_disjoint_from(other))
            }
            (Variety::Atomic(a), Variety::Atomic(b)) if a.primitive() == b.primitive() => {
                let below = match (self.range().1, other.range().0) {
                    (Some(max), Some(min)) => match max.literal.value.compare(&min.literal.value) {
                        Some(Ordering::Equal) => !max.inclusive || !min.inclusive,
                        order => order == Some(Ordering::Less),
                    },
                    _ => false,
                };
                let shorter = own.whitespace == other.facets().whitespace
                    && !matches!(a, T::QName | T::Notation)
                    && own.max_length.is_some_and(|max| max < other.facets().min_length);
                below || shorter
            }
            (Variety::Atomic(a), Variety::Atomic(b)) => lexically_apart(*a, *b),
            _ => false,
        }
    }

    /// Whether `other` has every string of this type that has the value of `literal`.
    fn literal_is_in(&self, literal: &Literal, other: &Datatype) -> bool {
        match (&literal.value, other.variety()) {
            (_, Variety::Union(members)) if other.facets().is_empty() => {
                members.iter().any(|member| self.literal_is_in(literal, member))
            }
            (Value::Name(..), _) => {
                self.variety() == other.variety()
                    && other.facets().is_only_enumeration()
                    && other.literals().iter().any(|theirs| theirs.value == literal.value)
            }
            _ => self.judges_alike(literal, other) && other.accepts(&literal.text),
        }
    }

    /// Whether `other` has all or none of the strings of this type that have the value of `literal`.
    fn judges_alike(&self, literal: &Literal, other: &Datatype) -> bool {
        let Variety::Atomic(own) = *self.variety() else { return false };
        let whitespace = self.facets().whitespace;
        let is_text = matches!(literal.value, Value::Text(..));
        if other.is_universal() || (is_text && whitespace == Whitespace::Preserve) {
            return true;
        }
        let theirs = other.facets();
        theirs.excluded.iter().all(|excluded| self.judges_alike(literal, excluded))
            && match other.variety() {
                Variety::Union(members) => {
                    (is_text || theirs.patterns.is_empty())
                        && members.iter().all(|member| self.judges_alike(literal, member))
                }
                _ if is_text => theirs.whitespace >= whitespace,
                Variety::Atomic(ty) => {
                    own.primitive() == ty.primitive()
                        && theirs.patterns.is_empty()
                        && (own == *ty || own.derives_from(T::Integer))
                }
                Variety::List(_) => false,
            }
    }

    /// Whether the facets of `other` reject no value of this type. Both must read strings alike.
    fn implies_facets_of(&self, other: &Datatype) -> bool {
        let (own, theirs) = (self.facets(), other.facets());
        let at_most = |own: Option<u64>, theirs: Option<u64>| {
            theirs.is_none_or(|max| own.is_some_and(|own| own <= max))
        };
        let within = |own: Option<Bound>, theirs: Option<Bound>, side| {
            theirs.is_none_or(|theirs| own.is_some_and(|own| own.implies(&theirs, side)))
        };
        let is_integer =
            matches!(self.variety(), Variety::Atomic(ty) if ty.derives_from(T::Integer));
        let never_empty = matches!(self.variety(), Variety::Atomic(ty) if is_one_token(*ty));
        let ((min, max), (their_min, their_max)) = (self.range(), other.range());
        own.min_length.max(never_empty.into()) >= theirs.min_length
            && at_most(own.max_length, theirs.max_length)
            && at_most(own.total_digits, theirs.total_digits)
            && (is_integer || at_most(own.fraction_digits, theirs.fraction_digits))
            && within(min, their_min, Ordering::Greater)
            && within(max, their_max, Ordering::Less)
            && theirs.patterns.iter().all(|pattern| own.patterns.contains(pattern))
            && (theirs.shape.is_none() || own.shape == theirs.shape)
            && theirs.enumeration.as_ref().is_none_or(|enumeration| {
                own.enumeration.is_some()
                    && self.literals().iter().all(|literal| enumeration.contains(&literal.value))
            })
    }

    /// The lower and upper bound: the facet's, or else the built-in type's own.
    pub fn range(&self) -> (Option<Bound>, Option<Bound>) {
        let Variety::Atomic(ty) = *self.variety() else { return (None, None) };
        let bound = |limit: i128| {
            let text = limit.to_string();
            let value = Value::Number(Number::parse(&text, false)?).into_owned();
            Some(Bound { literal: Literal { text: text.into(), value }, inclusive: true })
        };
        let (min, max) = integer_range(ty);
        let facets = self.facets();
        (facets.min.clone().or_else(|| bound(min?)), facets.max.clone().or_else(|| bound(max?)))
    }
}

/// Whether each string of the type is one token: not empty, and with no space inside.
fn is_one_token(ty: T) -> bool {
    !lexical::accepts_everything(ty) && !matches!(ty, T::AnyUri | T::HexBinary | T::Base64Binary)
}

fn is_ncname_type(ty: T) -> bool {
    ty.derives_from(T::NcName) || ty == T::Language
}

/// Whether every string of `small` is a string of `large`.
fn lexically_includes(large: T, small: T) -> bool {
    small.derives_from(large)
        || lexical::accepts_everything(large)
        || match large {
            T::Float | T::Double => small.is_numeric(),
            T::NcName | T::Id | T::IdRef | T::QName => is_ncname_type(small),
            T::Name => is_ncname_type(small) || matches!(small, T::QName | T::Notation),
            T::NmToken => {
                lexically_includes(T::Name, small) || matches!(small, T::Boolean | T::Duration)
            }
            T::AnyUri => is_ncname_type(small) || small.is_numeric() || small == T::Boolean,
            _ => false,
        }
}

/// Whether two types of different primitive types share no string.
fn lexically_apart(a: T, b: T) -> bool {
    let is_calendar = |ty: T| (T::Duration..=T::GMonth).contains(&ty);
    let is_name = |ty: T| lexically_includes(T::Name, ty);
    if is_calendar(a) {
        // `2001` is a year and a number, `2001-05:00` a year; `P1D` is a duration and a name.
        let (is_year, is_duration) = (a == T::GYear, a.primitive() == T::Duration);
        return is_calendar(b)
            || b == T::Boolean
            || (b.is_numeric() && !is_year)
            || (is_name(b) && !is_duration);
    }
    let is_boolean = |text: &str| lexical::parse(a, text.into(), &AnyScope).is_some();
    (a.primitive() == T::Decimal && is_name(b))
        || (b == T::Boolean && !["true", "false", "1", "0"].into_iter().any(is_boolean))
}
