//! Functions on strings.

use std::borrow::Cow;
use std::fmt::Write;

use xqc_core::builtins::StringFn;
use xqc_xdm::atomic::collapse_whitespace;
use xqc_xdm::normalization::NormalizationForm;
use xqc_xdm::{Atomic, AtomicType, Str, chars};

use crate::error::{bail, error};
use crate::{Args, Context, Item, Result, Sequence};

pub(super) fn call(function: StringFn, cx: &mut Context, args: Args) -> Result<Sequence> {
    let (text, other) = (args.str(0), args.str(1));
    let both = || args.optional_str(0).zip(args.optional_str(1));
    Ok(match function {
        StringFn::CodepointsToString => from_codepoints(cx, args.get(0))?.into(),
        StringFn::StringToCodepoints => {
            cx.charge(text.len())?;
            let mut items = Vec::with_capacity(text.len());
            items.extend(text.chars().map(|c| Item::from(i64::from(u32::from(c)))));
            items.into()
        }
        StringFn::Compare => {
            let collation = args.collation(cx, 2)?;
            both().map(|(a, b)| collation.compare(a, b) as i64).into()
        }
        StringFn::CodepointEqual => both().map(|(a, b)| a == b).into(),
        StringFn::CollationKey => {
            Atomic::Binary(args.collation(cx, 1)?.key(text).into(), AtomicType::Base64Binary).into()
        }
        StringFn::ContainsToken => {
            let (collation, token) = (args.collation(cx, 2)?, chars::trim(other));
            let has =
                |text: Atomic| chars::tokens(&text.to_str()).any(|t| collation.equal(t, token));
            args.get(0).atomics().any(has).into()
        }
        StringFn::Concat => join(cx, (0..args.len()).filter_map(|index| args.atomic(index)), "")?,
        StringFn::StringJoin => match args.get(0).as_items() {
            Some(items) => join(cx, items.iter().filter_map(Item::as_atomic), other)?,
            None => {
                cx.charge(args.get(0).len())?;
                join(cx, args.get(0).atomics(), other)?
            }
        },
        StringFn::Substring => {
            let range = super::sequences::window(&args, text.len());
            if text.as_bytes()[..range.end].is_ascii() {
                return Ok(text[range].into());
            }
            let offset =
                |text: &str, count| text.char_indices().nth(count).map_or(text.len(), |c| c.0);
            let rest = &text[offset(text, range.start)..];
            rest[..offset(rest, range.len())].into()
        }
        StringFn::StringLength => text.chars().count().into(),
        StringFn::NormalizeSpace => derived(&args, collapse_whitespace(text)),
        StringFn::NormalizeUnicode => {
            let name = chars::trim(args.optional_str(1).unwrap_or("NFC")).to_ascii_uppercase();
            match NormalizationForm::parse(&name) {
                Some(form) => derived(&args, form.apply(text)),
                None if name.is_empty() => derived(&args, text.into()),
                None => bail!(FOCH0003, "the normalization form `{name}` is not supported"),
            }
        }
        StringFn::UpperCase => change_case(text, str::make_ascii_uppercase, str::to_uppercase),
        StringFn::LowerCase => change_case(text, str::make_ascii_lowercase, |text| {
            // `str::to_lowercase` has a rule for a final sigma, which the standard leaves out.
            text.chars().flat_map(char::to_lowercase).collect()
        }),
        StringFn::Translate => translate(text, other, args.str(2)).into(),
        StringFn::Contains => args.collation(cx, 2)?.contains(text, other)?.into(),
        StringFn::StartsWith => args.collation(cx, 2)?.starts_with(text, other)?.into(),
        StringFn::EndsWith => args.collation(cx, 2)?.ends_with(text, other)?.into(),
        StringFn::SubstringBefore => args
            .collation(cx, 2)?
            .find(text, other)?
            .map_or("", |found| &text[..found.start])
            .into(),
        StringFn::SubstringAfter => {
            args.collation(cx, 2)?.find(text, other)?.map_or("", |found| &text[found.end..]).into()
        }
    })
}

/// A string made from the first argument, whose memory it shares if nothing changed.
pub(super) fn derived(args: &Args, result: Cow<str>) -> Sequence {
    match args.atomic(0).and_then(Atomic::as_text) {
        Some(original) if std::ptr::eq(original.as_str(), &*result) => original.clone().into(),
        _ => result.as_ref().into(),
    }
}

/// Counts a string that is about to be built against the limits.
#[inline]
pub(super) fn charge_text(cx: &mut Context, bytes: usize) -> Result<()> {
    cx.charge(bytes / size_of::<Item>())
}

fn join<A: std::borrow::Borrow<Atomic>>(
    cx: &mut Context,
    values: impl Iterator<Item = A>,
    separator: &str,
) -> Result<Sequence> {
    let mut joined = std::mem::take(cx.scratch::<String>());
    joined.clear();
    for (index, value) in values.enumerate() {
        let value = value.borrow();
        let separator = if index > 0 { separator } else { "" };
        charge_text(cx, separator.len() + value.as_str().map_or(0, str::len))?;
        joined.push_str(separator);
        match value.as_str() {
            Some(text) => joined.push_str(text),
            None => write!(joined, "{value}").expect("a string takes any write"),
        }
    }
    let result = joined.as_str().into();
    if joined.capacity() <= MAX_SCRATCH {
        *cx.scratch() = joined;
    }
    Ok(result)
}

/// A larger buffer is freed, and not kept for the next call.
const MAX_SCRATCH: usize = 1 << 20;

fn from_codepoints(cx: &mut Context, codepoints: &Sequence) -> Result<String> {
    let character = |value: Atomic| {
        cx.tick()?;
        let c = value.as_i64().and_then(|code| char::from_u32(code.try_into().ok()?));
        c.filter(|&c| chars::is_xml_char(c))
            .ok_or_else(|| error!(FOCH0001, "{value} is not the codepoint of an XML character"))
    };
    codepoints.atomics().map(character).collect()
}

fn change_case(text: &str, ascii: fn(&mut str), unicode: fn(&str) -> String) -> Sequence {
    if !text.is_ascii() {
        return unicode(text).into();
    }
    let mut text = Str::from(text);
    ascii(text.make_mut());
    text.into()
}

fn translate(text: &str, from: &str, to: &str) -> String {
    let replacements = to.chars().map(Some).chain(std::iter::repeat(None));
    // Each ASCII character's replacement, once it has one.
    let mut ascii = [None; 128];
    let mut others = rustc_hash::FxHashMap::default();
    for (c, replacement) in from.chars().zip(replacements) {
        match ascii.get_mut(c as usize) {
            Some(slot) => slot.get_or_insert(replacement),
            None => others.entry(c).or_insert(replacement),
        };
    }
    let find = |c: char| ascii.get(c as usize).copied().unwrap_or_else(|| others.get(&c).copied());
    let mut translated = String::with_capacity(text.len());
    translated.extend(text.chars().filter_map(|c| find(c).unwrap_or(Some(c))));
    translated
}
