//! Node constructors.

use xqc_core::{Expr, ExprId};
use xqc_xdm::tree::CopyMode;
use xqc_xdm::{Name, QName, Symbol, ns};

use super::{Planner, shape};
use crate::eval::Operand;
use crate::eval::construct::{
    Attribute, Comment, Constructor, Document, Element, Emit, Instruction, Namespace, PlainElement,
    Text,
};
use crate::eval::names::{NodeName, check_name};

/// Bounds the time to find that their names differ.
const MAX_PLAIN_ATTRIBUTES: usize = 64;

impl Planner<'_> {
    pub(super) fn constructor(&mut self, id: ExprId) -> Operand {
        let (statics, span) = (self.program.static_context(id), self.program.span(id));
        let mode = CopyMode {
            preserve_namespaces: statics.preserve_namespaces,
            inherit_namespaces: statics.inherit_namespaces,
            preserve_types: statics.preserve_types,
        };
        match &self.program[id] {
            Expr::Document(content) => {
                let document = Document { content: self.expr(*content), mode, span };
                self.emitting(id, document)
            }
            Expr::Element(element) if let Some(element) = self.plain_element(id, element, mode) => {
                self.emitting(id, element)
            }
            Expr::Element(element) => {
                let element = Element {
                    name: self.node_name(id, element.name, true),
                    namespaces: self.namespaces(id, element),
                    content: self.exprs(&element.content),
                    mode,
                    annotation: statics.preserve_types.then(|| Name::of(ns::XS, "anyType")),
                    disinherits: element.nested && !mode.inherit_namespaces,
                    span,
                };
                self.emitting(id, element)
            }
            Expr::Attribute { name, value } => {
                let attribute =
                    Attribute { name: self.node_name(id, *name, false), value: self.exprs(value) };
                self.emitting(id, attribute)
            }
            Expr::Text(content) => {
                let text = Text(self.expr(*content));
                self.emitting(id, text)
            }
            Expr::Comment(content) => {
                let comment = Comment(self.expr(*content));
                self.emitting(id, comment)
            }
            Expr::ProcessingInstruction { target, content } => {
                let instruction =
                    Instruction { target: self.expr(*target), content: self.expr(*content) };
                self.emitting(id, instruction)
            }
            Expr::Namespace { prefix, uri } => {
                let namespace = Namespace { prefix: self.expr(*prefix), uri: self.expr(*uri) };
                self.emitting(id, namespace)
            }
            _ => unreachable!("the expression constructs a node"),
        }
    }

    fn plain_element(
        &mut self,
        id: ExprId,
        element: &xqc_core::Element,
        mode: CopyMode,
    ) -> Option<PlainElement> {
        let xqc_core::NodeName::Fixed(name) = element.name else { return None };
        let (program, mut attributes) = (self.program, Vec::<(QName, &[ExprId])>::new());
        for &part in element.content.iter().take(MAX_PLAIN_ATTRIBUTES) {
            let Expr::Attribute { name: xqc_core::NodeName::Fixed(name), value } = &program[part]
            else {
                break;
            };
            let is_plain =
                name.namespace().is_empty() && attributes.iter().all(|other| other.0 != *name);
            attributes.push((check_name(*name, false).ok().filter(|_| is_plain)?, value));
        }
        let content = &element.content[attributes.len()..];
        let may_add = |&part: &ExprId| {
            self.facts[part].shape.may_hold(shape::ATTRIBUTE | shape::NAMESPACE | shape::ARRAY)
        };
        if !self.options.planner
            || mode.preserve_types
            || !mode.inherit_namespaces
            || content.iter().any(may_add)
        {
            return None;
        }
        Some(PlainElement {
            name: check_name(name, true).ok()?,
            namespaces: self
                .namespaces(id, element)
                .into_iter()
                .filter(|&(prefix, uri)| prefix != name.prefix || uri == name.namespace())
                .collect(),
            attributes: attributes
                .into_iter()
                .map(|(name, value)| (name, self.exprs(value)))
                .collect(),
            content: self.exprs(content),
            mode,
            span: program.span(id),
        })
    }

    /// What an element declares. Written directly in another, it also undeclares the prefixes that
    /// the other binds only by using them in its names.
    fn namespaces(&mut self, id: ExprId, element: &xqc_core::Element) -> Vec<(Symbol, Symbol)> {
        let (program, mut declared) = (self.program, element.namespaces.clone());
        let names = element.content.iter().map(|&part| {
            if let Expr::Attribute { name, .. } = program[part] { Some(name) } else { None }
        });
        let prefix = |name| {
            if let xqc_core::NodeName::Fixed(name) = name { Some(name.prefix) } else { None }
        };
        let is_undeclared = |prefix: &Symbol| {
            !prefix.is_empty() && declared.iter().all(|binding| binding.0 != *prefix)
        };
        let implied: Vec<_> = names
            .flatten()
            .chain([element.name])
            .filter_map(prefix)
            .filter(is_undeclared)
            .collect();
        // A computed attribute must be free to use any prefix.
        let may_bind = |&part: &ExprId| {
            self.facts[part].shape.may_hold(shape::ATTRIBUTE | shape::NAMESPACE | shape::ARRAY)
                && !matches!(
                    program[part],
                    Expr::Attribute { name: xqc_core::NodeName::Fixed(_), .. }
                )
        };
        let inherited =
            self.implied_prefixes.get(&id).filter(|_| !element.content.iter().any(may_bind));
        for &prefix in inherited.into_iter().flatten().filter(|prefix| !implied.contains(prefix)) {
            if declared.iter().all(|binding| binding.0 != prefix) {
                declared.push((prefix, ns::NONE));
            }
        }
        for &part in element.content.iter().filter(|_| !implied.is_empty()) {
            if matches!(&program[part], Expr::Element(child) if child.nested) {
                self.implied_prefixes.insert(part, implied.clone());
            }
        }
        declared
    }

    fn emitting<T: Emit + 'static>(&self, id: ExprId, node: T) -> Operand {
        let is_nested = matches!(&self.program[id], Expr::Element(element) if element.nested);
        let base_uri = self
            .program
            .static_context(id)
            .base_uri
            .as_deref()
            .filter(|_| T::IS_CONTAINER)
            .map(Into::into);
        Constructor { node, is_nested, base_uri, span: self.program.span(id) }.into()
    }

    fn node_name(&mut self, id: ExprId, name: xqc_core::NodeName, is_element: bool) -> NodeName {
        let computed = match name {
            xqc_core::NodeName::Fixed(name) => match check_name(name, is_element) {
                Ok(name) => return NodeName::Fixed(name),
                Err(error) => self.fail(id, error),
            },
            xqc_core::NodeName::Computed(name) => self.expr(name),
        };
        NodeName::Computed(computed, self.program.static_context(id).clone())
    }
}
