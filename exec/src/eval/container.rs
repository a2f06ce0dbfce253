//! Constructors and lookups of maps and arrays.

use xqc_core::Span;
use xqc_xdm::Atomic;

use super::{Op, Operand, finish};
use crate::context::look_up;
use crate::error::{At, bail, error};
use crate::{Array, Context, Item, Map, Result, Sequence, SequenceBuilder};

/// Each key has its place.
pub struct MapConstructor(pub Vec<(Operand, Span, Operand)>);

impl Op for MapConstructor {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let mut map = Map::new();
        for (key, span, value) in &self.0 {
            let key = key.atom(cx, "a map's key").at(*span)?;
            let key: Atomic = key
                .ok_or_else(|| error!(XPTY0004, "a map's key cannot be the empty sequence"))
                .at(*span)?;
            if map.insert(key.clone(), value.eval(cx)?).is_some() {
                return Err(error!(XQDY0137, "the map has the key {key:?} twice").at(*span));
            }
        }
        Ok(map.into())
    }
}

/// A map whose keys are literals, and differ.
pub struct FixedMap(pub Vec<(Atomic, Operand)>);

impl Op for FixedMap {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let mut entries = Vec::with_capacity(self.0.len());
        for (key, value) in &self.0 {
            entries.push((key.clone(), value.eval(cx)?));
        }
        Ok(Map::of_distinct(entries).into())
    }
}

pub struct SquareArray(pub Vec<Operand>);

impl Op for SquareArray {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        Ok(self.0.iter().map(|member| member.eval(cx)).collect::<Result<Array>>()?.into())
    }
}

pub struct CurlyArray(pub Operand);

impl Op for CurlyArray {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let items = self.0.eval(cx)?;
        cx.charge(items.len())?;
        Ok(match items.as_items() {
            Some([_, _, ..]) => items.into_vec().into_iter().map(Sequence::from).collect::<Array>(),
            _ => items.into_iter().map(Sequence::from).collect(),
        }
        .into())
    }
}

/// `input?key`, or `input?*` with no key.
pub struct Lookup {
    pub input: Operand,
    pub key: Option<Operand>,
    pub span: Span,
}

impl Lookup {
    fn look_up(&self, cx: &mut Context) -> Result<Sequence> {
        let input = self.input.eval(cx)?;
        if input.is_empty() {
            return Ok(input);
        }
        let keys = self.key.as_ref().map(|key| key.atomize(cx)).transpose()?;
        let mut found = SequenceBuilder::new();
        for container in &input {
            let mut add = |value: Sequence| finish(found.append_within_limits(cx, value));
            match (&container, &keys) {
                (Item::Map(map), None) => map.values().cloned().try_for_each(add)?,
                (Item::Array(array), None) => array.iter().cloned().try_for_each(add)?,
                (Item::Map(_) | Item::Array(_), Some(keys)) => {
                    keys.iter().try_for_each(|key| add(look_up(&container, key.into())?))?
                }
                _ => bail!(
                    XPTY0004,
                    "`?` needs a map or an array, but is given {}",
                    container.describe()
                ),
            }
        }
        Ok(found.finish())
    }
}

impl Op for Lookup {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        self.look_up(cx).at(self.span)
    }
}
