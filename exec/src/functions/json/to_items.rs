//! `fn:parse-json`

use xqc_xdm::Atomic;
use xqc_xdm::atomic::parse_double;

use super::Duplicates;
use super::scanner::{Scanner, Token};
use crate::{Array, Map, Result, Sequence, stack};

pub(super) fn parse(mut scanner: Scanner, duplicates: Duplicates) -> Result<Sequence> {
    let value = value(&mut scanner, duplicates)?;
    scanner.end().map(|()| value)
}

fn value(scanner: &mut Scanner, duplicates: Duplicates) -> Result<Sequence> {
    Ok(match scanner.value()? {
        Token::Object => stack::grow(|| object(scanner, duplicates))?.into(),
        Token::Array => stack::grow(|| array(scanner, duplicates))?.into(),
        Token::String(text) => text.as_ref().into(),
        Token::Number(text) => parse_double(text)?.into(),
        Token::Boolean(value) => value.into(),
        Token::Null => Sequence::empty(),
    })
}

fn object(scanner: &mut Scanner, duplicates: Duplicates) -> Result<Map> {
    let mut map = Map::new();
    while scanner.has_next(b'}', map.is_empty())? {
        let text = scanner.key()?;
        let key = Atomic::from(text.as_ref());
        let is_kept = duplicates == Duplicates::Last || !map.contains(&key);
        if !is_kept && duplicates == Duplicates::Reject {
            return Err(scanner.duplicate(&text));
        }
        let value = value(scanner, duplicates)?;
        if is_kept {
            map.insert(key, value);
        }
    }
    Ok(map)
}

fn array(scanner: &mut Scanner, duplicates: Duplicates) -> Result<Array> {
    let mut members = Vec::new();
    while scanner.has_next(b']', members.is_empty())? {
        members.push(value(scanner, duplicates)?);
    }
    Ok(members.into())
}
