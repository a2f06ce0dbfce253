//! From text to values: the lexical spaces of XML Schema 1.1.

use std::borrow::Cow;

use super::{Atomic, AtomicType, DateTime, Decimal, Duration, Prefixes, binary, cast};
use crate::chars::{is_name, is_ncname, is_nmtoken};
use crate::{Error, QName, Result, Symbol, error};

const fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

/// `text` without XML white space at either end.
#[inline]
pub fn trim_whitespace(text: &str) -> &str {
    let start = text.bytes().take_while(|byte| is_space(*byte)).count();
    let text = &text[start..];
    &text[..text.len() - text.bytes().rev().take_while(|byte| is_space(*byte)).count()]
}

/// `text` trimmed, with each run of XML white space made one space.
pub fn collapse_whitespace(text: &str) -> Cow<'_, str> {
    let text = trim_whitespace(text);
    let bytes = text.as_bytes();
    let is_excess = |(a, b): (&u8, &u8)| (*b < b' ') | ((*b == b' ') & (*a == b' '));
    // Without an early exit, so that it becomes vector instructions.
    if !bytes
        .iter()
        .zip(bytes.get(1..).unwrap_or_default())
        .fold(false, |any, pair| any | is_excess(pair))
    {
        return Cow::Borrowed(text);
    }
    let mut collapsed = String::with_capacity(text.len());
    for word in text.split([' ', '\t', '\n', '\r']).filter(|word| !word.is_empty()) {
        if !collapsed.is_empty() {
            collapsed.push(' ');
        }
        collapsed.push_str(word);
    }
    Cow::Owned(collapsed)
}

#[inline]
pub(super) fn parse_floating<F: std::str::FromStr>(text: &str) -> Option<F> {
    let text = trim_whitespace(text);
    // Rust's grammar is the same but for the words it accepts, all of which end in a letter.
    let is_number = matches!(text.as_bytes().last(), Some(b'0'..=b'9' | b'.'));
    (is_number || matches!(text, "INF" | "+INF" | "-INF" | "NaN")).then(|| text.parse().ok())?
}

/// Casts untyped text to `xs:double`.
#[inline]
pub fn parse_double(text: &str) -> Result<f64> {
    parse_floating(text).ok_or_else(|| invalid(text, AtomicType::Double))
}

/// Casts text to `xs:QName`. `prefixes` gets `""` for a name that has no prefix.
pub fn parse_qname(text: &str, prefixes: Prefixes<'_>) -> Result<QName> {
    let text = trim_whitespace(text);
    let (prefix, local) = match text.split_once(':') {
        Some((prefix, local)) if is_ncname(prefix) => (prefix, local),
        _ => ("", text),
    };
    if !is_ncname(local) {
        return Err(invalid(text, AtomicType::QName));
    }
    match prefixes(prefix).filter(|namespace| !namespace.is_empty()) {
        Some(namespace) => Ok(QName::new(prefix, namespace, local)),
        None if prefix.is_empty() => Ok(QName::new("", Symbol::EMPTY, local)),
        None => Err(error!(FONS0004, "the prefix `{prefix}` is not bound to a namespace")),
    }
}

#[cold]
pub(super) fn invalid(text: &str, ty: AtomicType) -> Error {
    const MAX_SHOWN: usize = 60;
    match text.char_indices().nth(MAX_SHOWN) {
        Some((end, _)) => error!(FORG0001, "{:?}... is not a valid `{ty}`", &text[..end]),
        None => error!(FORG0001, "{text:?} is not a valid `{ty}`"),
    }
}

fn is_language(text: &str) -> bool {
    text.split('-').enumerate().all(|(index, part)| {
        let is_allowed =
            |byte: u8| byte.is_ascii_alphabetic() || (index > 0 && byte.is_ascii_digit());
        (1..=8).contains(&part.len()) && part.bytes().all(is_allowed)
    })
}

impl Atomic {
    /// Casts `text`, as an untyped value, to `ty`. A QName can have no prefix: see [`parse_qname`].
    pub fn parse(text: &str, ty: AtomicType) -> Result<Atomic> {
        use AtomicType as T;
        let trimmed = trim_whitespace(text);
        let name = |is_valid: fn(&str) -> bool| {
            is_valid(trimmed).then(|| Atomic::DerivedString(trimmed.into(), ty))
        };
        let value = match ty {
            T::AnyAtomic | T::UntypedAtomic => Some(Atomic::untyped(text)),
            T::String => Some(Atomic::string(text)),
            T::NormalizedString => {
                Some(Atomic::DerivedString(text.replace(['\t', '\n', '\r'], " ").into(), ty))
            }
            T::Token => Some(Atomic::DerivedString(collapse_whitespace(text).into(), ty)),
            T::Language => name(is_language),
            T::NmToken => name(is_nmtoken),
            T::Name => name(is_name),
            T::NcName | T::Id | T::IdRef | T::Entity => name(is_ncname),
            T::AnyUri => Some(Atomic::AnyUri(collapse_whitespace(text).into())),
            T::Boolean => match trimmed {
                "true" | "1" => Some(Atomic::Boolean(true)),
                "false" | "0" => Some(Atomic::Boolean(false)),
                _ => None,
            },
            T::Double => parse_floating(trimmed).map(Atomic::Double),
            T::Float => parse_floating(trimmed).map(Atomic::Float),
            T::Decimal => Decimal::parse(trimmed).map(Atomic::Decimal),
            T::HexBinary | T::Base64Binary => {
                binary::parse(trimmed, ty).map(|bytes| Atomic::Binary(bytes, ty))
            }
            T::QName => Some(Atomic::QName(parse_qname(text, &|_| None)?)),
            T::Notation => return Err(error!(XPST0080, "nothing can be cast to `{ty}`")),
            T::Integer if let Ok(small) = trimmed.parse() => Some(Atomic::Integer(small)),
            _ if ty.derives_from(T::Integer) => Decimal::parse(trimmed)
                .filter(|_| !trimmed.contains('.'))
                .and_then(|value| cast::restrict_integer(value, ty)),
            _ if ty.derives_from(T::Duration) => {
                Duration::parse(trimmed, ty).transpose()?.map(|value| Atomic::Duration(value, ty))
            }
            _ => DateTime::parse(trimmed, ty).transpose()?.map(|value| Atomic::DateTime(value, ty)),
        };
        value.ok_or_else(|| invalid(text, ty))
    }
}
