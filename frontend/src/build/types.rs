//! Sequence types and kind tests.

use super::tokens::word;
use super::{Builder, Pair, Parts, span};
use crate::ast::{Extension, ItemType, KindTest, Qualifier, SequenceType};
use crate::errors::Code;
use crate::grammar::Rule;

/// Later stages compare, print and free types by plain recursion.
const MAX_TYPE_DEPTH: usize = 256;

impl<'a> Builder<'a> {
    pub fn lone_type(&mut self, pair: Pair<'a>) -> SequenceType {
        self.sequence_type(Parts::of(pair).required())
    }

    pub(super) fn sequence_type(&mut self, pair: Pair<'a>) -> SequenceType {
        let span = span(&pair);
        let mut parts = Parts::of(pair);
        let is_empty = parts.has(Rule::empty_sequence);
        if self.type_depth == MAX_TYPE_DEPTH {
            self.report(Code::Limit, span, "this type is nested too deeply");
            return SequenceType { item: Some(ItemType::Item), occurrence: None, span };
        }
        self.type_depth += 1;
        let item = (!is_empty).then(|| crate::descend(|| self.item_type(parts.required())));
        self.type_depth -= 1;
        let occurrence = parts.next().and_then(|pair| pair.as_str().chars().next());
        SequenceType { item, occurrence, span }
    }

    pub(super) fn item_type(&mut self, pair: Pair<'a>) -> ItemType {
        let mut parts = Parts::of(pair.clone());
        match pair.as_rule() {
            Rule::bare_name => ItemType::Atomic(self.name(pair)),
            Rule::kind_test => ItemType::Kind(self.kind_test(pair)),
            Rule::function_test => {
                let annotations = self.annotations(&mut parts);
                parts.accept(Rule::function);
                let is_typed = !parts.has(Rule::any);
                let types = is_typed.then(|| parts.map(|ty| self.sequence_type(ty)).collect());
                ItemType::Function(annotations, types)
            }
            Rule::map_test => ItemType::Map(
                (parts.accept(Rule::bare_name))
                    .map(|key| (self.name(key), Box::new(self.sequence_type(parts.required())))),
            ),
            Rule::array_test => ItemType::Array(
                parts.accept(Rule::sequence_type).map(|ty| Box::new(self.sequence_type(ty))),
            ),
            Rule::vendor_test => ItemType::Extension(Extension::MarkLogic, span(&pair)),
            _ => ItemType::Item,
        }
    }

    /// The grammar lets any kind have any arguments.
    pub(super) fn kind_test(&mut self, pair: Pair<'a>) -> KindTest {
        let whole = span(&pair);
        let mut parts = Parts::of(pair);
        let kind = parts.required().as_str();
        let name = |this: &mut Self, parts: &mut Parts<'a>| {
            parts.accept(Rule::bare_name).map(|pair| this.name(pair))
        };
        let test = match kind {
            "text" => KindTest::Text,
            "comment" => KindTest::Comment,
            "namespace-node" => KindTest::Namespace,
            "processing-instruction" => KindTest::ProcessingInstruction(match parts.peek() {
                Some(Rule::string) => Some(self.string(parts.required())),
                Some(Rule::bare_name) => {
                    let target = parts.required();
                    if self.name(target.clone()).qualifier != Qualifier::None {
                        self.error(span(&target), "a target cannot have a namespace");
                    }
                    Some(word(target))
                }
                _ => None,
            }),
            "document-node" => KindTest::Document(
                (parts.next.as_ref())
                    .is_some_and(|inner| {
                        ["element", "schema-element"]
                            .iter()
                            .any(|kind| inner.as_str().starts_with(kind))
                    })
                    .then(|| parts.accept(Rule::kind_test))
                    .flatten()
                    .map(|inner| Box::new(self.kind_test(inner))),
            ),
            "element" | "attribute" => {
                let named = if parts.has(Rule::any) { None } else { name(self, &mut parts) };
                let ty = name(self, &mut parts);
                if kind == "element" {
                    parts.accept(Rule::optional);
                    KindTest::Element { name: named, ty }
                } else {
                    KindTest::Attribute { name: named, ty }
                }
            }
            "schema-element" | "schema-attribute" => match name(self, &mut parts) {
                Some(name) if kind == "schema-element" => KindTest::SchemaElement(name),
                Some(name) => KindTest::SchemaAttribute(name),
                None => {
                    self.error(whole, format!("`{kind}` needs a name"));
                    KindTest::Any
                }
            },
            _ => KindTest::Any,
        };
        if let Some(extra) = parts.next() {
            let message = format!("`{}` is not allowed in `{kind}(...)`", extra.as_str().trim());
            self.error(span(&extra), message);
        }
        test
    }
}
