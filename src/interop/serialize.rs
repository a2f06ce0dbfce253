//! Results in serde's data model.

use serde::ser::{Error, Serialize, Serializer};
use xqc_exec::{self as exec, Sequence, stack};
use xqc_xdm::{Atomic, NodeKind};

use crate::{Item, Value};

/// A number or a boolean as itself, a map as a map with string keys, an array as a sequence, an element
/// as its XML, and anything else as its string. A decimal that a double would change is a string too.
///
/// ```
/// let result = xqc::Query::compile("map { 'n': 1, 'tags': ('a', 'b') }")?.prepare().evaluate()?;
/// assert_eq!(serde_json::to_string(&result.get(0)).unwrap(), r#"{"n":1,"tags":["a","b"]}"#);
/// # Ok::<(), xqc::Error>(())
/// ```
impl Serialize for Item {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        stack::grow(|| match &self.0 {
            &exec::Item::Atomic(Atomic::Boolean(value)) => serializer.serialize_bool(value),
            &exec::Item::Atomic(Atomic::Float(value)) => serializer.serialize_f32(value),
            exec::Item::Atomic(value) => match (value.as_i64(), lossless(value)) {
                (Some(integer), _) => serializer.serialize_i64(integer),
                (_, Some(double)) => serializer.serialize_f64(double),
                _ => serializer.serialize_str(&value.to_str()),
            },
            exec::Item::Node(node) => match node.kind() {
                NodeKind::Element | NodeKind::Document => serializer.collect_str(self),
                _ => serializer.serialize_str(&node.string_value()),
            },
            exec::Item::Map(map) => {
                serializer.collect_map(map.iter().map(|(key, value)| (key.to_str(), Held(value))))
            }
            exec::Item::Array(array) => serializer.collect_seq(array.iter().map(Held)),
            exec::Item::Function(_) => Err(S::Error::custom("a function cannot be serialized")),
        })
    }
}

/// Always a sequence, whatever its length.
///
/// ```
/// assert_eq!(serde_json::to_string(&xqc::Value::from(1)).unwrap(), "[1]");
/// ```
impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

/// The value of an entry or a member: none, an item, or a sequence.
struct Held<'a>(&'a Sequence);

impl Serialize for Held<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.single() {
            Some(item) => Item(item.clone()).serialize(serializer),
            None if self.0.is_empty() => serializer.serialize_none(),
            None => serializer.collect_seq(self.0.iter().map(Item)),
        }
    }
}

/// A number as a double that prints as the same number.
pub(super) fn lossless(value: &Atomic) -> Option<f64> {
    let double = value.as_f64()?;
    let is_same = |exact| xqc_xdm::Decimal::shortest(double) == Some(exact);
    value.as_decimal().is_none_or(is_same).then_some(double)
}
