//! The lexical spaces of the built-in types, after whitespace normalization.

use std::borrow::Cow;

use super::calendar::{Duration, Moment};
use super::value::Number;
use super::{Scope, Value};
use crate::{Atomic, AtomicType as T, Symbol, chars, ns};

pub(super) fn accepts_everything(ty: T) -> bool {
    matches!(ty, T::AnyAtomic | T::UntypedAtomic | T::String | T::NormalizedString | T::Token)
}

pub(super) fn parse<'a>(ty: T, text: Cow<'a, str>, scope: &dyn Scope) -> Option<Value<'a>> {
    let valid = match ty {
        T::AnyAtomic | T::UntypedAtomic | T::String | T::NormalizedString | T::Token => true,
        T::Language => Atomic::parse(&text, ty).is_ok(),
        T::NmToken => chars::is_nmtoken(&text),
        T::Name => chars::is_name(&text),
        T::NcName | T::Id | T::IdRef => chars::is_ncname(&text),
        T::Entity => chars::is_ncname(&text) && scope.is_unparsed_entity(&text),
        T::AnyUri => return is_uri(&text).then_some(Value::Text(T::AnyUri, text)),
        _ => {
            return match text {
                Cow::Borrowed(text) => parse_other(ty, text, scope),
                Cow::Owned(text) => parse_other(ty, &text, scope).map(Value::into_owned),
            };
        }
    };
    valid.then_some(Value::Text(T::String, text))
}

fn parse_other<'a>(ty: T, text: &'a str, scope: &dyn Scope) -> Option<Value<'a>> {
    match ty.primitive() {
        T::Decimal => {
            let number = Number::parse(text, ty == T::Decimal)?;
            let in_range = match integer_range(ty) {
                (None, None) => true,
                (min, max) => (min.unwrap_or(i128::MIN)..=max.unwrap_or(i128::MAX))
                    .contains(&number.truncated()),
            };
            in_range.then_some(Value::Number(number))
        }
        T::Boolean => match text {
            "true" | "1" => Some(Value::Boolean(true)),
            "false" | "0" => Some(Value::Boolean(false)),
            _ => None,
        },
        T::Float | T::Double => {
            floating(ty, text).map(|value| Value::Floating(ty, value.to_bits()))
        }
        T::Duration => Duration::parse(ty, text).map(Value::Duration),
        T::HexBinary | T::Base64Binary => match Atomic::parse(text, ty) {
            Ok(Atomic::Binary(bytes, _)) => Some(Value::Binary(ty, bytes.to_vec())),
            _ => None,
        },
        T::QName | T::Notation => {
            let (namespace, local) = match text.split_once(':') {
                Some(("xml", local)) => (ns::XML, local),
                Some((prefix, local)) if chars::is_ncname(prefix) => {
                    (scope.namespace(prefix)?, local)
                }
                _ => (scope.namespace("").unwrap_or(Symbol::EMPTY), text),
            };
            chars::is_ncname(local).then(|| Value::Name(namespace, local.into()))
        }
        primitive => Moment::parse(ty, text).map(|moment| Value::Moment(primitive, moment)),
    }
}

/// The least and greatest value that the type itself allows.
pub(super) fn integer_range(ty: T) -> (Option<i128>, Option<i128>) {
    let signed = |bits: u32| (Some(-(1 << (bits - 1))), Some((1 << (bits - 1)) - 1));
    let unsigned = |bits: u32| (Some(0), Some((1 << bits) - 1));
    match ty {
        T::NonPositiveInteger => (None, Some(0)),
        T::NegativeInteger => (None, Some(-1)),
        T::NonNegativeInteger => (Some(0), None),
        T::PositiveInteger => (Some(1), None),
        T::Long => signed(64),
        T::Int => signed(32),
        T::Short => signed(16),
        T::Byte => signed(8),
        T::UnsignedLong => unsigned(64),
        T::UnsignedInt => unsigned(32),
        T::UnsignedShort => unsigned(16),
        T::UnsignedByte => unsigned(8),
        _ => (None, None),
    }
}

fn floating(ty: T, text: &str) -> Option<f64> {
    match text {
        "INF" => Some(f64::INFINITY),
        "-INF" => Some(f64::NEG_INFINITY),
        "NaN" => Some(f64::NAN),
        _ if !text.bytes().all(|b| matches!(b, b'0'..=b'9' | b'.' | b'+' | b'-' | b'e' | b'E')) => {
            None
        }
        // Adding zero turns -0 into 0.
        _ if ty == T::Float => text.parse::<f32>().ok().map(|value| f64::from(value) + 0.0),
        _ => text.parse::<f64>().ok().map(|value| value + 0.0),
    }
}

/// Whether escaping would make `text` a URI reference. That leaves only the escapes themselves,
/// the scheme and the number of fragments to go wrong.
fn is_uri(text: &str) -> bool {
    let is_escape = |rest: &str| rest.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    let is_scheme = |scheme: &str| {
        scheme.starts_with(|c: char| c.is_ascii_alphabetic())
            && scheme.bytes().all(|b| b.is_ascii_alphanumeric() || b"+-.".contains(&b))
    };
    let scheme_is_fine = match text.bytes().position(|b| b":/?#".contains(&b)) {
        Some(end) if text.as_bytes()[end] == b':' => is_scheme(&text[..end]),
        _ => true,
    };
    scheme_is_fine && text.split('%').skip(1).all(is_escape) && text.find('#') == text.rfind('#')
}
