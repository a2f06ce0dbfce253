//! `fn:json-to-xml`

use std::sync::LazyLock;

use rustc_hash::FxHashSet;
use xqc_xdm::{Name, Receiver, Tree, TreeBuilder, ns};

use super::Duplicates;
use super::scanner::{Scanner, Token};
use crate::{Result, stack};

/// The names in the XML representation of JSON.
pub(super) struct Vocabulary {
    pub map: Name,
    pub array: Name,
    pub string: Name,
    pub number: Name,
    pub boolean: Name,
    pub null: Name,
    pub key: Name,
    pub escaped_key: Name,
    pub escaped: Name,
}

pub(super) static NAMES: LazyLock<Vocabulary> = LazyLock::new(|| {
    let [map, array, string, number, boolean, null] =
        ["map", "array", "string", "number", "boolean", "null"]
            .map(|local| Name::of(ns::FN, local));
    let [key, escaped_key, escaped] = ["key", "escaped-key", "escaped"].map(Name::plain);
    Vocabulary { map, array, string, number, boolean, null, key, escaped_key, escaped }
});

pub(super) fn parse(mut scanner: Scanner, duplicates: Duplicates) -> Result<Tree> {
    let mut out = TreeBuilder::new();
    out.start_document()?;
    value(&mut scanner, duplicates, None, &mut out)?;
    scanner.end().map(|()| out.finish())
}

fn value(
    scanner: &mut Scanner,
    duplicates: Duplicates,
    key: Option<&str>,
    out: &mut TreeBuilder,
) -> Result<()> {
    let token = scanner.value()?;
    let (name, text) = match &token {
        Token::Object => (NAMES.map, ""),
        Token::Array => (NAMES.array, ""),
        Token::String(text) => (NAMES.string, &**text),
        Token::Number(text) => (NAMES.number, *text),
        Token::Boolean(value) => (NAMES.boolean, if *value { "true" } else { "false" }),
        Token::Null => (NAMES.null, ""),
    };
    out.start_element(name.into())?;
    if let Some(key) = key {
        out.attribute(NAMES.key.into(), key)?;
    }
    for (flag, text) in [(NAMES.escaped_key, key.unwrap_or("")), (NAMES.escaped, text)] {
        if scanner.escape && text.contains('\\') {
            out.attribute(flag.into(), "true")?;
        }
    }
    match token {
        Token::Object => stack::grow(|| object(scanner, duplicates, out))?,
        Token::Array => {
            let mut is_first = true;
            while scanner.has_next(b']', std::mem::take(&mut is_first))? {
                stack::grow(|| value(scanner, duplicates, None, out))?;
            }
        }
        _ => out.text(text)?,
    }
    Ok(out.end_element()?)
}

fn object(scanner: &mut Scanner, duplicates: Duplicates, out: &mut TreeBuilder) -> Result<()> {
    let (mut keys, mut is_first) = (FxHashSet::default(), true);
    while scanner.has_next(b'}', std::mem::take(&mut is_first))? {
        let key = scanner.key()?;
        match duplicates {
            _ if duplicates == Duplicates::Last || keys.insert(key.clone()) => {
                value(scanner, duplicates, Some(&key), out)?;
            }
            Duplicates::Reject => return Err(scanner.duplicate(&key)),
            _ => value(scanner, duplicates, None, &mut TreeBuilder::new())?,
        }
    }
    Ok(())
}
