//! Node and string constructors (XQuery 3.1, sections 3.9 and 3.10).

use std::sync::Arc;

use xqc_frontend::ast::{self, Content, Qualifier};
use xqc_xdm::ErrorCode::*;
use xqc_xdm::{Symbol, ns};

use super::Normalizer;
use super::names::{uri_literal, written};
use crate::*;

/// The prefix that an `xmlns` attribute declares.
fn declared_prefix(name: &ast::Name) -> Option<&str> {
    match &name.qualifier {
        Qualifier::None if name.local == "xmlns" => Some(""),
        Qualifier::Prefix(prefix) if prefix == "xmlns" => Some(&name.local),
        _ => None,
    }
}

impl Normalizer<'_> {
    pub(super) fn direct_element(
        &mut self,
        tree: &ast::DirectElement,
        nested: bool,
        span: ast::Span,
    ) -> ExprId {
        let (outer_context, outer_namespaces) = (self.context, self.declared_namespaces.clone());
        self.declare_namespaces(&tree.attributes);
        let name = self.element_name(&tree.name);
        let mut content = self.direct_attributes(&tree.attributes);
        content.extend(self.content(&tree.content));
        let namespaces = std::mem::replace(&mut self.declared_namespaces, outer_namespaces);
        let element = match name {
            Some(name) => {
                Expr::Element(Element { name: NodeName::Fixed(name), namespaces, content, nested })
            }
            None => Expr::Invalid(content),
        };
        let id = self.add(element, span);
        self.context = outer_context;
        id
    }

    /// Enters a static context with the namespace declaration attributes, if there are any.
    fn declare_namespaces(&mut self, attributes: &[ast::DirectAttribute]) {
        let mut own: Vec<(Symbol, Symbol)> = Vec::new();
        for ast::DirectAttribute { name, value, span } in attributes {
            let Some(prefix) = declared_prefix(name).map(Symbol::new) else { continue };
            let uri = match &value[..] {
                [] => ns::NONE,
                [Content::Text(text)] => uri_literal(&text.value),
                _ => {
                    self.error(XQST0022, *span, "a namespace declaration cannot be computed")
                        .hint = Some("use `namespace prefix { ... }` in the content".into());
                    self.scope_mut().undeclared.insert(prefix.to_string());
                    continue;
                }
            };
            if prefix.as_str() == "xmlns"
                || uri == ns::XMLNS
                || (prefix.as_str() == "xml") != (uri == ns::XML)
            {
                self.error(
                    XQST0070,
                    *span,
                    "the prefixes `xml` and `xmlns` and their namespaces are reserved",
                );
            } else if own.iter().any(|binding| binding.0 == prefix) {
                self.error(XQST0071, *span, format!("`{}` is given twice", written(name)));
            } else if uri.is_empty() && !prefix.is_empty() {
                self.error(XQST0085, *span, format!("the namespace of `{prefix}` cannot be empty"));
            } else {
                own.push((prefix, uri));
            }
        }
        own.retain(|binding| binding.1 != ns::XML);
        if own.is_empty() {
            return;
        }
        let mut context = self.statics().clone();
        for (prefix, uri) in own {
            context.bind(prefix, uri);
            self.declared_namespaces.retain(|binding| binding.0 != prefix);
            self.declared_namespaces.push((prefix, uri));
        }
        self.context = self.program.contexts.len() as u32;
        self.program.contexts.push(Arc::new(context));
    }

    fn direct_attributes(&mut self, attributes: &[ast::DirectAttribute]) -> Vec<ExprId> {
        let (mut names, mut ids) = (rustc_hash::FxHashSet::default(), Vec::new());
        for tree in attributes.iter().filter(|tree| declared_prefix(&tree.name).is_none()) {
            let attribute = match (self.attribute_name(&tree.name), self.content(&tree.value)) {
                (Some(name), value) if names.insert(name) => {
                    Expr::Attribute { name: NodeName::Fixed(name), value }
                }
                (name, value) => {
                    if let Some(name) = name {
                        self.error(
                            XQST0040,
                            tree.name.span,
                            format!("the attribute `{name}` is given twice"),
                        );
                    }
                    Expr::Invalid(value)
                }
            };
            ids.push(self.add(attribute, tree.span));
        }
        ids
    }

    fn content(&mut self, parts: &[Content]) -> Vec<ExprId> {
        let part = |part: &Content| match part {
            Content::BoundarySpace(_) if !self.scope().preserve_space => None,
            Content::Text(text) | Content::BoundarySpace(text) => {
                (!text.value.is_empty()).then(|| self.string(&text.value, text.span))
            }
            Content::Nested(tree) if let ast::ExprKind::DirectElement(element) = &*tree.kind => {
                Some(xqc_frontend::descend(|| self.direct_element(element, true, tree.span)))
            }
            Content::Nested(tree) | Content::Enclosed(tree) => Some(self.expr(tree)),
        };
        parts.iter().filter_map(part).collect()
    }

    pub(super) fn computed_element(&mut self, name: &ast::NodeName, content: &ast::Expr) -> Expr {
        let name = match name {
            ast::NodeName::Fixed(name) => self.element_name(name).map(NodeName::Fixed),
            ast::NodeName::Computed(name) => Some(NodeName::Computed(self.expr(name))),
        };
        let (content, namespaces) = (vec![self.expr(content)], self.declared_namespaces.clone());
        match name {
            Some(name) => Expr::Element(Element { name, namespaces, content, nested: false }),
            None => Expr::Invalid(content),
        }
    }

    pub(super) fn computed_attribute(&mut self, name: &ast::NodeName, content: &ast::Expr) -> Expr {
        let name = match name {
            ast::NodeName::Fixed(name) => self.attribute_name(name).map(NodeName::Fixed),
            ast::NodeName::Computed(name) => Some(NodeName::Computed(self.expr(name))),
        };
        match (name, vec![self.expr(content)]) {
            (Some(name), value) => Expr::Attribute { name, value },
            (None, value) => Expr::Invalid(value),
        }
    }

    /// The target of a processing instruction or the prefix of a namespace node.
    pub(super) fn bare_name(&mut self, name: &ast::NodeName) -> ExprId {
        match name {
            ast::NodeName::Fixed(name) => self.string(&name.local, name.span),
            ast::NodeName::Computed(name) => self.expr(name),
        }
    }

    /// `concat("text", string-join(E, " "), ...)`
    pub(super) fn string_constructor(&mut self, parts: &[Content], span: ast::Span) -> Expr {
        let part = |part: &Content| match part {
            Content::Text(text) | Content::BoundarySpace(text) => {
                self.string(&text.value, text.span)
            }
            Content::Enclosed(tree) | Content::Nested(tree) => {
                let arguments = vec![self.expr(tree), self.string(" ", tree.span)];
                self.call(Builtin::StringJoin, arguments, tree.span)
            }
        };
        let mut arguments: Vec<_> = parts.iter().map(part).collect();
        while arguments.len() < 2 {
            arguments.push(self.string("", span));
        }
        Expr::Call { callee: Callee::Builtin(Builtin::Concat), arguments }
    }
}
