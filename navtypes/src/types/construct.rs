//! The types that XQuery's own syntax denotes.

use xqc_core::{Axis, ItemType, NameTest, NodeTest, Occurrence, SchemaType, SequenceType};
use xqc_xdm::{Name, ns};

use super::{Bounds, Item, Kinds, NameClass, Type, Types, with_stack};
use crate::pattern::Formula;

impl From<Occurrence> for Bounds {
    fn from(occurrence: Occurrence) -> Bounds {
        match occurrence {
            Occurrence::Zero => Bounds::ZERO,
            Occurrence::One => Bounds::ONE,
            Occurrence::ZeroOrOne => Bounds::OPTIONAL,
            Occurrence::ZeroOrMore => Bounds::ANY,
            Occurrence::OneOrMore => Bounds::NON_EMPTY,
        }
    }
}

impl Types {
    pub fn sequence_type(&self, ty: &SequenceType) -> Type {
        self.sequence_of(with_stack(|| self.item_type(&ty.item)), ty.occurrence.into())
    }

    pub fn item_type(&self, ty: &ItemType) -> Item {
        match ty {
            ItemType::Item => Item::ANY,
            &ItemType::Atomic(ty) => self.atomic(ty),
            ItemType::Numeric => self.of_kinds(Kinds::NUMERIC),
            ItemType::Error => Item::NONE,
            &ItemType::Node(test) => self.node_test(test),
            ItemType::AnyFunction => self.of_kinds(Kinds::CALLABLE),
            ItemType::Function(function) => {
                let parameters: Vec<Type> =
                    function.parameters.iter().map(|it| self.sequence_type(it)).collect();
                self.function(&parameters, self.sequence_type(&function.result))
            }
            ItemType::AnyMap => self.of_kinds(Kinds::MAP),
            ItemType::Map(key, value) => {
                let entry = self.entry(self.item_type(key), self.sequence_type(value));
                self.map(self.sequence_of(entry, Bounds::ANY))
            }
            ItemType::AnyArray => self.of_kinds(Kinds::ARRAY),
            ItemType::Array(member) => {
                self.array(self.sequence_of(self.member(self.sequence_type(member)), Bounds::ANY))
            }
        }
    }

    /// The nodes that pass `test`. Nodes are untyped.
    pub fn node_test(&self, test: NodeTest) -> Item {
        match test {
            NodeTest::Any => Item::NODE,
            NodeTest::Document(None) => Item::DOCUMENT,
            NodeTest::Document(Some((name, ty))) => {
                self.document_of(self.item(self.node_test(NodeTest::Element(name, ty))))
            }
            NodeTest::Element(name, ty) if ty.is_none_or(SchemaType::admits_untyped_element) => {
                self.named(Kinds::ELEMENT, self.name_test(name))
            }
            NodeTest::Attribute(name, ty)
                if ty.is_none_or(SchemaType::admits_untyped_attribute) =>
            {
                self.named(Kinds::ATTRIBUTE, self.name_test(name))
            }
            NodeTest::Element(..) | NodeTest::Attribute(..) => Item::NONE,
            NodeTest::Text => Item::TEXT,
            NodeTest::Comment => self.of_kinds(Kinds::COMMENT),
            NodeTest::ProcessingInstruction(target) => {
                let names = target.map_or(NameClass::ANY, |it| Name::new(ns::NONE, it).into());
                self.named(Kinds::PROCESSING_INSTRUCTION, names)
            }
            NodeTest::Namespace => self.of_kinds(Kinds::NAMESPACE),
        }
    }

    pub fn name_test(&self, test: NameTest) -> NameClass {
        match test {
            NameTest::Any => NameClass::ANY,
            NameTest::Name(name) => name.into(),
            NameTest::Namespace(namespace) => self.names_in_namespace(namespace),
            NameTest::Local(local) => self.names_with_local(local),
        }
    }

    /// The nodes that satisfy `formula` (Definition 51 of the core-calculus paper), with `context`
    /// for [`Formula::Context`]. Intersect with it for one branch and subtract it for the other.
    pub fn formula(&self, formula: &Formula, context: Item) -> Item {
        let of = |inner: &Formula| with_stack(|| self.formula(inner, context));
        match formula {
            Formula::True => Item::NODE,
            &Formula::Test(test) => self.node_test(test),
            Formula::Context => context,
            Formula::Not(inner) => self.subtract_items(Item::NODE, of(inner)),
            Formula::And(left, right) => self.intersect_items(of(left), of(right)),
            Formula::Or(left, right) => self.union_items([of(left), of(right)]),
            Formula::Exists(axis, inner) => self.along(*axis, of(inner)),
        }
    }

    /// The nodes of `item` that have no parent.
    pub fn parentless(&self, item: Item) -> Item {
        self.subtract_items(item, self.along(Axis::Parent, Item::NODE))
    }
}
