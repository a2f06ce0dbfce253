//! Signatures as types. Each is read on first use, by a reader of just the table's notation:
//! the query parser would cost more than a small query's whole compilation.

use std::sync::{Arc, OnceLock};

use xqc_xdm::{AtomicType, Name, ns};

use super::Builtin;
use crate::types::{FunctionType, ItemType, NameTest, NodeTest, Occurrence, SequenceType};

struct Signature {
    parameters: Vec<SequenceType>,
    result: SequenceType,
    shortest_result: SequenceType,
}

static SIGNATURES: [OnceLock<Box<Signature>>; Builtin::ALL.len()] =
    [const { OnceLock::new() }; Builtin::ALL.len()];

impl Builtin {
    fn signature(self) -> &'static Signature {
        SIGNATURES[self as usize].get_or_init(|| {
            Box::new(Signature {
                parameters: self.parameters_text().map(|(_, ty)| read(ty)).collect(),
                result: read(self.result_text(usize::MAX)),
                shortest_result: read(self.result_text(self.arities()[0])),
            })
        })
    }

    /// The type of the parameter at `index`, from 0. The function must have a parameter.
    pub fn parameter_type(self, index: usize) -> &'static SequenceType {
        let parameters = &self.signature().parameters;
        &parameters[index.min(parameters.len() - 1)]
    }

    /// The result type at this arity. That of `fn:error` is `xs:error`, which has no values.
    pub fn result_type(self, arity: usize) -> &'static SequenceType {
        let signature = self.signature();
        if arity == self.arities()[0] { &signature.shortest_result } else { &signature.result }
    }

    /// The type of the function item `name#arity`.
    pub fn function_type(self, arity: usize) -> FunctionType {
        FunctionType {
            parameters: (0..arity).map(|index| self.parameter_type(index).clone()).collect(),
            result: self.result_type(arity).clone(),
        }
    }
}

/// Panics on notation that the table does not use; a test reads every row.
fn read(text: &str) -> SequenceType {
    if text == "empty-sequence()" {
        return SequenceType::EMPTY;
    }
    if let Some((parameters, result)) =
        text.strip_prefix("function(").and_then(|rest| rest.rsplit_once(") as "))
    {
        let parameters = parameters.split(", ").map(read).collect();
        let function = Arc::new(FunctionType { parameters, result: read(result) });
        return SequenceType::new(ItemType::Function(function), Occurrence::One);
    }
    let (item, occurrence) = match text.split_at(text.len() - 1) {
        (item, "?") => (item, Occurrence::ZeroOrOne),
        (item, "*") => (item, Occurrence::ZeroOrMore),
        (item, "+") => (item, Occurrence::OneOrMore),
        _ => (text, Occurrence::One),
    };
    SequenceType::new(read_item(item), occurrence)
}

fn read_item(text: &str) -> ItemType {
    let inside = |start| text.strip_prefix(start).and_then(|rest: &str| rest.strip_suffix(')'));
    match text {
        "item()" => ItemType::Item,
        "none" => ItemType::Error,
        "xs:numeric" => ItemType::Numeric,
        "node()" => ItemType::Node(NodeTest::Any),
        "element()" => ItemType::Node(NodeTest::Element(NameTest::Any, None)),
        "document-node()" => ItemType::Node(NodeTest::Document(None)),
        "document-node(element(*))" => {
            ItemType::Node(NodeTest::Document(Some((NameTest::Any, None))))
        }
        "function(*)" => ItemType::AnyFunction,
        "map(*)" => ItemType::AnyMap,
        "array(*)" => ItemType::AnyArray,
        _ if let Some(local) = inside("element(fn:") => {
            ItemType::Node(NodeTest::Element(NameTest::Name(Name::of(ns::FN, local)), None))
        }
        _ if let Some((key, value)) = inside("map(").and_then(|rest| rest.split_once(", ")) => {
            ItemType::Map(Arc::new(read_item(key)), Arc::new(read(value)))
        }
        _ => match text.strip_prefix("xs:").and_then(AtomicType::from_local_name) {
            Some(ty) => ItemType::Atomic(ty),
            None => unreachable!("the table of built-in functions names the unknown type {text}"),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_type_prints_as_the_table_writes_it() {
        let usual = |text: &str| {
            let analysis = format!("element(Q{{{}}}", ns::FN);
            text.replace("none", "xs:error")
                .replace("element(*)", "element()")
                .replace("element(fn:", &analysis)
        };
        for &builtin in Builtin::ALL {
            for (index, (_, text)) in builtin.parameters_text().enumerate() {
                assert_eq!(builtin.parameter_type(index).to_string(), usual(text));
            }
            for &arity in builtin.arities() {
                assert_eq!(
                    builtin.result_type(arity).to_string(),
                    usual(builtin.result_text(arity))
                );
            }
        }
    }
}
