//! Sequence types and node tests (XQuery 3.1, section 2.5). Each function gives None for a type that
//! is in error, or that only a vendor knows.

use std::sync::Arc;

use xqc_frontend::ast::{self, KindTest};
use xqc_xdm::ErrorCode::{self, *};
use xqc_xdm::atomic::trim_whitespace;
use xqc_xdm::{AtomicType, Name, Symbol, chars, ns};

use super::Normalizer;
use super::names::written;
use crate::*;

impl Normalizer<'_> {
    pub(super) fn sequence_type(&mut self, tree: &ast::SequenceType) -> Option<SequenceType> {
        let Some(item) = &tree.item else { return Some(SequenceType::EMPTY) };
        let occurrence = match tree.occurrence {
            None => Occurrence::One,
            Some('?') => Occurrence::ZeroOrOne,
            Some('*') => Occurrence::ZeroOrMore,
            Some(_) => Occurrence::OneOrMore,
        };
        Some(SequenceType::new(xqc_frontend::descend(|| self.item_type(item))?, occurrence))
    }

    pub(super) fn item_type(&mut self, tree: &ast::ItemType) -> Option<ItemType> {
        Some(match tree {
            ast::ItemType::Item => ItemType::Item,
            ast::ItemType::Atomic(name) => self.atomic_type(name)?,
            ast::ItemType::Kind(test) => ItemType::Node(self.kind_test(test)?),
            ast::ItemType::Function(annotations, signature) => {
                self.annotations(annotations, XQST0045);
                let Some(signature) = signature else { return Some(ItemType::AnyFunction) };
                let types: Vec<_> = signature.iter().map(|ty| self.sequence_type(ty)).collect();
                let mut parameters = types.into_iter().collect::<Option<Vec<_>>>()?;
                let result = parameters.pop()?;
                ItemType::Function(Arc::new(FunctionType { parameters, result }))
            }
            ast::ItemType::Map(None) => ItemType::AnyMap,
            ast::ItemType::Map(Some((key, value))) => {
                let (key, value) = (self.atomic_type(key), self.sequence_type(value));
                ItemType::Map(Arc::new(key?), Arc::new(value?))
            }
            ast::ItemType::Array(None) => ItemType::AnyArray,
            ast::ItemType::Array(Some(member)) => {
                ItemType::Array(Arc::new(self.sequence_type(member)?))
            }
            ast::ItemType::Extension(extension, span) => {
                self.use_extension(*extension, *span);
                return None;
            }
        })
    }

    fn atomic_type(&mut self, tree: &ast::Name) -> Option<ItemType> {
        match self.schema_type(tree, XPST0051)? {
            SchemaType::Simple(ty) if !matches!(ty, CastTarget::List(_)) => Some(ty.item_type()),
            ty => {
                self.error(XPST0051, tree.span, format!("`{ty}` is not an atomic type"));
                None
            }
        }
    }

    pub(super) fn cast_target(&mut self, tree: &ast::Name) -> Option<CastTarget> {
        let ty = self.schema_type(tree, XQST0052)?;
        let code = match ty {
            SchemaType::Simple(ty) if !ty.is_abstract() => return Some(ty),
            SchemaType::Simple(_) | SchemaType::AnySimpleType => XPST0080,
            SchemaType::AnyType | SchemaType::Untyped => XQST0052,
        };
        self.error(code, tree.span, format!("nothing can be cast to `{ty}`"));
        None
    }

    /// `code` is the error for a name that is no type.
    fn schema_type(&mut self, tree: &ast::Name, code: ErrorCode) -> Option<SchemaType> {
        let name = self.resolve(tree, self.statics().default_element_namespace())?.name;
        match (name.namespace(), name.local().as_str()) {
            (ns::XS, "anyType") => return Some(SchemaType::AnyType),
            (ns::XS, "untyped") => return Some(SchemaType::Untyped),
            (ns::XS, "anySimpleType") => return Some(SchemaType::AnySimpleType),
            _ if let Some(ty) = CastTarget::named(name) => return Some(SchemaType::Simple(ty)),
            (uri, _) if self.scope().unreadable.contains(&uri) => {}
            _ if self.options.checking && self.is_vendor_name(name, tree.span) => {}
            (_, local) => {
                let locals = AtomicType::ALL.iter().map(|ty| ty.local_name()).chain(["numeric"]);
                let near =
                    locals.clone().find(|known| *known == local).or_else(|| nearest(local, locals));
                let meant = match local {
                    "item" | "node" | "element" | "attribute" | "text" | "document-node" => {
                        Some(format!("{local}()"))
                    }
                    "map" | "array" | "function" => Some(format!("{local}(*)")),
                    _ => near.map(|near| self.statics().write_name(Name::of(ns::XS, near), true)),
                };
                let span = self.span(tree.span);
                let error =
                    self.error(code, tree.span, format!("there is no type `{}`", written(tree)));
                meant.inspect(|meant| error.suggest(span, meant));
            }
        }
        None
    }

    pub(super) fn kind_test(&mut self, tree: &KindTest) -> Option<NodeTest> {
        Some(match tree {
            KindTest::Any => NodeTest::Any,
            KindTest::Text => NodeTest::Text,
            KindTest::Comment => NodeTest::Comment,
            KindTest::Namespace => NodeTest::Namespace,
            KindTest::ProcessingInstruction(None) => NodeTest::ProcessingInstruction(None),
            KindTest::ProcessingInstruction(Some(text)) => {
                let target = trim_whitespace(&text.value);
                if !chars::is_ncname(target) {
                    self.error(XPTY0004, text.span, format!("`{target}` is not a name"));
                    return None;
                }
                NodeTest::ProcessingInstruction(Some(Symbol::new(target)))
            }
            KindTest::Document(None) => NodeTest::Document(None),
            KindTest::Document(Some(element)) => match self.kind_test(element)? {
                NodeTest::Element(name, ty) => NodeTest::Document(Some((name, ty))),
                _ => return None,
            },
            KindTest::Element { name, ty } | KindTest::Attribute { name, ty } => {
                let is_element = matches!(tree, KindTest::Element { .. });
                let name = name
                    .as_ref()
                    .map_or(Some(NameTest::Any), |name| self.exact_test(name, is_element));
                let ty =
                    ty.as_ref().map_or(Some(None), |ty| self.schema_type(ty, XPST0008).map(Some));
                if is_element {
                    NodeTest::Element(name?, ty?)
                } else {
                    NodeTest::Attribute(name?, ty?)
                }
            }
            KindTest::SchemaElement(tree) | KindTest::SchemaAttribute(tree) => {
                let name = self.element_name(tree)?;
                if !self.scope().unreadable.contains(&name.namespace()) {
                    self.error(
                        XPST0008,
                        tree.span,
                        format!("no imported schema declares `{name}`"),
                    );
                }
                return None;
            }
        })
    }

    pub(super) fn name_test(&mut self, tree: &ast::NameTest, of_element: bool) -> Option<NameTest> {
        match tree {
            ast::NameTest::Any => Some(NameTest::Any),
            ast::NameTest::Name(name) => self.exact_test(name, of_element),
            ast::NameTest::Local(local) => Some(NameTest::Local(Symbol::new(local))),
            ast::NameTest::Namespace(qualifier, span) => {
                self.namespace(qualifier, *span, true)?.map(NameTest::Namespace)
            }
        }
    }

    fn exact_test(&mut self, tree: &ast::Name, of_element: bool) -> Option<NameTest> {
        let name = if of_element { self.element_name(tree) } else { self.attribute_name(tree) };
        name.map(|name| NameTest::Name(name.name))
    }
}
