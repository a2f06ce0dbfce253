//! The validator's two sources of events: the loader, and a tree.

use xqc_xdm::datatype::Datatype;
use xqc_xdm::xml::dtd::EntityValue;
use xqc_xdm::xml::{Doctype, Handler, Place, StartTag, Verdict};
use xqc_xdm::{Name, NodeId, NodeKind, Tree, ns};

use super::automaton::StateId;
use super::{At, Severity, Validator, Violation};
use crate::Schema;
use crate::grammar::Holds;

impl Handler for Validator {
    fn doctype(&mut self, doctype: &Doctype, _: Place<'_>) -> Verdict {
        let has_declarations = doctype.parts.iter().any(|part| !part.elements.is_empty());
        self.has_unread_dtd =
            doctype.system_id.is_some() && !has_declarations && self.grammar.dtd.is_none();
        self.know_entities(&doctype.parts);
        Ok(())
    }

    fn start_element(&mut self, tag: &StartTag<'_>, place: Place<'_>) -> Verdict {
        let at = &|| Some(place.position());
        if self.open.is_empty() && self.skipped == 0 {
            self.before_root(tag, at);
        }
        let mut name = tag.name;
        if let Some(namespace) = self.assumed_namespace
            && name.namespace().is_empty()
        {
            name.name = Name::new(namespace, name.local());
        }
        if self.open_tag(name, tag.declared_namespaces(), at) {
            for attribute in tag.attributes() {
                if !(attribute.is_default && self.as_written && self.grammar.dtd.is_some()) {
                    self.attribute(attribute.name, attribute.value, at);
                }
            }
            self.close_tag(at);
        }
        self.verdict()
    }

    fn end_element(&mut self, place: Place<'_>) -> Verdict {
        self.end_tag(&|| Some(place.position()));
        self.verdict()
    }

    fn text(&mut self, text: &str, place: Place<'_>) -> Verdict {
        self.characters(text, &|| Some(place.position()));
        self.verdict()
    }
}

impl Validator {
    #[inline]
    fn verdict(&mut self) -> Verdict {
        match self.fatal {
            None => Ok(()),
            Some(_) => self.fatal.take().map_or(Ok(()), Err),
        }
    }

    #[cold]
    fn before_root(&mut self, tag: &StartTag<'_>, at: At<'_>) {
        self.know_entities(&[]);
        if !self.as_written
            || self.automaton.enter(self.state, tag.name.name).child != StateId::DEAD
        {
            return;
        }
        let has_type = tag.attributes().any(|it| it.name.name == Name::of(ns::XSI, "type"));
        let leaves_default_open = tag.name.prefix.is_empty()
            && tag.declared_namespaces().iter().all(|it| !it.0.is_empty());
        if let Some(root) = self.grammar.typed_root.filter(|_| has_type) {
            self.state = self.automaton.expecting(root);
        } else if self.has_unread_dtd
            && leaves_default_open
            && let Some((meant, _)) = self.hint(tag.name, Holds::Element)
            && meant.local() == tag.name.local()
            && tag.name.namespace().is_empty()
        {
            self.assumed_namespace = Some(meant.namespace());
            let message = format!(
                "`{}` is in no namespace unless its DTD, which was not read, puts it in {}; assuming that it does",
                tag.name,
                meant.namespace()
            );
            self.report(Severity::Warning, at(), message);
        }
    }

    fn know_entities(&mut self, parts: &[std::sync::Arc<xqc_xdm::xml::Dtd>]) {
        if self.context.unparsed_entities.is_some() || !self.has_entity_types || self.has_unread_dtd
        {
            return;
        }
        let parts = parts.iter().chain(self.grammar.dtd.as_ref().map(|dtd| &dtd.declarations));
        let entities = parts.flat_map(|dtd| &dtd.entities);
        let unparsed = entities.filter(|(_, it)| matches!(it.value, EntityValue::Unparsed { .. }));
        self.context.unparsed_entities = Some(unparsed.map(|(name, _)| name.clone()).collect());
    }

    /// What is wrong with `node`, a document or an element that is taken as the root of one.
    pub fn validate(&mut self, tree: &Tree, node: NodeId) -> Vec<Violation> {
        self.walk(tree, node, &mut |_, _| {})
    }

    /// Also shows `visit` each node whose value has IDs or references to them.
    pub(crate) fn walk(
        &mut self,
        tree: &Tree,
        node: NodeId,
        visit: &mut dyn FnMut(NodeId, &Datatype),
    ) -> Vec<Violation> {
        let mut show = |validator: &mut Validator, id| {
            if let Some(datatype) = validator.id_type.take() {
                visit(id, &validator.grammar[datatype]);
            }
        };
        let mut open: Vec<NodeId> = Vec::new();
        let mut has_root = false;
        for id in node..=tree.end(node) {
            while let Some(element) = open.pop_if(|element| tree.end(*element) <= id) {
                self.end_tag(&|| tree.position(element));
                show(self, element);
            }
            let at = &|| tree.position(id);
            match (id < tree.end(node)).then(|| tree.kind(id)) {
                Some(NodeKind::Text) => self.characters(tree.value(id), at),
                Some(NodeKind::Element) => {
                    let declared = match open.is_empty() {
                        true => tree.in_scope_namespaces(id),
                        false => tree.declared_namespaces(id),
                    };
                    if self.open_tag(tree.qname(id), &declared, at) {
                        let attributes = id + 1..tree.content_start(id);
                        for id in attributes.filter(|&id| tree.kind(id) == NodeKind::Attribute) {
                            self.attribute(tree.qname(id), tree.value(id), at);
                            show(self, id);
                        }
                        self.close_tag(at);
                    }
                    open.push(id);
                    has_root = true;
                }
                _ => {}
            }
        }
        if !has_root {
            let message = format!("there is no root element; expected {}", self.expected_content());
            self.report(Severity::Error, tree.position(node), message);
        }
        self.finish()
    }
}

impl Schema {
    /// See [`Validator::validate`], which is quicker for many trees.
    pub fn validate(&self, tree: &Tree, node: NodeId) -> Vec<Violation> {
        self.validator().validate(tree, node)
    }

    /// Whether [`Schema::validate`] finds nothing worse than a warning.
    pub fn is_valid(&self, tree: &Tree, node: NodeId) -> bool {
        self.validate(tree, node).iter().all(|violation| violation.severity == Severity::Warning)
    }
}
