//! The engine's values as members of types.

use xqc_exec::{Item, Sequence};
use xqc_navtypes::types::{Kinds, Types, Value};

use crate::{Checker, Report};

impl Checker {
    /// Whether `result` is in the type that `report` gives the query. A function counts as any function.
    pub fn admits(&self, report: &Report, result: &Sequence) -> bool {
        report.result.is_some_and(|ty| self.types.contains(ty, &values(&self.types, result)))
    }
}

fn values(types: &Types, sequence: &Sequence) -> Vec<Value> {
    let each = |sequence| xqc_exec::stack::grow(|| values(types, sequence));
    let items: Vec<Item> = sequence.iter().collect();
    let values = items.iter().map(|item| match item {
        Item::Atomic(value) => Value::Atomic(value.clone()),
        Item::Node(node) => Value::Node(node.clone()),
        Item::Map(map) => {
            Value::Map(map.iter().map(|(key, value)| (key.clone(), each(value))).collect())
        }
        Item::Array(array) => Value::Array(array.iter().map(each).collect()),
        Item::Function(_) => Value::Function(types.of_kinds(Kinds::FUNCTION)),
    });
    values.collect()
}
