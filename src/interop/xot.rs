//! Copies between xqc's trees and those of the xot crate.

use xot::{NameId, NodeEdge, Xot};
use xqc_xdm::tree::{CopyMode, Fixup};
use xqc_xdm::{ErrorCode, Name, NodeKind, QName, Receiver, Symbol, TreeBuilder, ns};

use crate::{Document, Error, Item, Result};

impl Document {
    /// A copy of a xot document, or a document around a copy of an element. Needs the feature `xot`.
    ///
    /// ```
    /// let mut xot = xot::Xot::new();
    /// let root = xot.parse("<a xmlns='urn:x'><b/></a>").unwrap();
    /// let document = xqc::Document::from_xot(&xot, root)?;
    /// assert_eq!(document.to_string(), r#"<a xmlns="urn:x"><b/></a>"#);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn from_xot(xot: &Xot, node: xot::Node) -> Result<Document> {
        if !xot.is_document(node) && !xot.is_element(node) {
            return Err(Error::usage("only a document or an element can be a document"));
        }
        let mut tree = Fixup::new(TreeBuilder::new());
        send(xot, node, &mut tree).map_err(|error| Error::from_exec(&error.into()))?;
        Ok(Document(tree.into_inner().finish().into_root()))
    }
}

impl Item {
    /// Copies a node into `xot`, where it has no parent. Needs the feature `xot`.
    ///
    /// ```
    /// let result = xqc::Query::compile("<sum>{ 1 + 1 }</sum>")?.prepare().evaluate()?;
    /// let mut xot = xot::Xot::new();
    /// let sum = result.get(0).unwrap().to_xot(&mut xot)?;
    /// assert_eq!(xot.text_content_str(sum), Some("2"));
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn to_xot(&self, xot: &mut Xot) -> Result<xot::Node> {
        let node = self
            .0
            .as_node()
            .ok_or_else(|| Error::usage(format!("{} is not a node", self.0.describe())))?;
        let mut builder = Builder { xot, open: Vec::new(), root: None };
        match node.kind() {
            NodeKind::Attribute => {
                let name = builder.name(node.name());
                return Ok(xot.new_attribute_node(name, node.string_value().into()));
            }
            NodeKind::Namespace => {
                let (prefix, uri) = (
                    xot.add_prefix(node.name().local().as_str()),
                    xot.add_namespace(&node.string_value()),
                );
                return Ok(xot.new_namespace_node(prefix, uri));
            }
            _ => {}
        }
        let copied = node.tree().emit(node.id(), CopyMode::default(), &mut builder);
        copied.map_err(|error| Error::usage(error.message()))?;
        builder.root.ok_or_else(|| Error::usage("the node is empty"))
    }
}

fn send(xot: &Xot, root: xot::Node, to: &mut impl Receiver) -> xqc_xdm::Result<()> {
    let qname = |id: NameId, node| {
        let (local, uri) = xot.name_ns_str(id);
        let prefix = (!uri.is_empty())
            .then(|| xot.prefix_for_namespace(node, xot.namespace_for_name(id)))
            .flatten();
        QName::new(prefix.map_or("", |prefix| xot.prefix_str(prefix)), Symbol::new(uri), local)
    };
    to.start_document()?;
    for edge in xot.traverse(root) {
        match (edge, xot.value(edge.node())) {
            (NodeEdge::Start(node), xot::Value::Element(element)) => {
                to.start_element(qname(element.name(), node))?;
                let bindings: Vec<_> = match node == root {
                    true => xot.namespaces_in_scope(node).collect(),
                    false => xot.namespace_declarations(node),
                };
                for (prefix, uri) in
                    bindings.into_iter().filter(|binding| binding.1 != xot.no_namespace())
                {
                    to.namespace(
                        Symbol::new(xot.prefix_str(prefix)),
                        Symbol::new(xot.namespace_str(uri)),
                    )?;
                }
                for (name, value) in xot.attributes(node).iter() {
                    to.attribute(qname(name, node), value)?;
                }
            }
            (NodeEdge::End(_), xot::Value::Element(_)) => to.end_element()?,
            (NodeEdge::Start(_), xot::Value::Text(text)) => to.text(text.get())?,
            (NodeEdge::Start(_), xot::Value::Comment(comment)) => to.comment(comment.get())?,
            (NodeEdge::Start(_), xot::Value::ProcessingInstruction(instruction)) => {
                let target = Name::plain(xot.local_name_str(instruction.target()));
                to.processing_instruction(target, instruction.data().unwrap_or_default())?;
            }
            _ => {}
        }
    }
    to.end_document()
}

struct Builder<'a> {
    xot: &'a mut Xot,
    open: Vec<xot::Node>,
    root: Option<xot::Node>,
}

impl Builder<'_> {
    fn name(&mut self, name: Name) -> NameId {
        let namespace = self.xot.add_namespace(name.namespace().as_str());
        self.xot.add_name_ns(name.local().as_str(), namespace)
    }

    fn add(&mut self, node: xot::Node) -> xqc_xdm::Result<()> {
        self.root.get_or_insert(node);
        let added = self.open.last().map_or(Ok(()), |&parent| self.xot.append(parent, node));
        added.map_err(|error| xqc_xdm::Error::new(ErrorCode::XPTY0004, error.to_string()))
    }

    fn start(&mut self, node: xot::Node) -> xqc_xdm::Result<()> {
        self.add(node).map(|()| self.open.push(node))
    }
}

impl Receiver for Builder<'_> {
    fn start_document(&mut self) -> xqc_xdm::Result<()> {
        let document = self.xot.new_document();
        self.start(document)
    }

    fn end_document(&mut self) -> xqc_xdm::Result<()> {
        self.end_element()
    }

    fn start_element(&mut self, name: QName) -> xqc_xdm::Result<()> {
        let id = self.name(name.name);
        let element = self.xot.new_element(id);
        self.start(element)?;
        self.namespace(name.prefix, name.namespace())
    }

    fn end_element(&mut self) -> xqc_xdm::Result<()> {
        self.open.pop();
        Ok(())
    }

    fn namespace(&mut self, prefix: Symbol, uri: Symbol) -> xqc_xdm::Result<()> {
        // XML 1.0 can undeclare only the default namespace.
        let is_writable = uri != ns::XML && (prefix.is_empty() || !uri.is_empty());
        if let Some(&element) = self.open.last().filter(|_| is_writable) {
            let (prefix, uri) =
                (self.xot.add_prefix(prefix.as_str()), self.xot.add_namespace(uri.as_str()));
            if self.xot.namespace_for_prefix(element, prefix).unwrap_or(self.xot.no_namespace())
                != uri
            {
                self.xot.set_namespace(element, prefix, uri);
            }
        }
        Ok(())
    }

    fn attribute(&mut self, name: QName, value: &str) -> xqc_xdm::Result<()> {
        let id = self.name(name.name);
        self.open
            .last()
            .into_iter()
            .for_each(|&element| self.xot.set_attribute(element, id, value));
        if name.prefix.is_empty() { Ok(()) } else { self.namespace(name.prefix, name.namespace()) }
    }

    fn text(&mut self, text: &str) -> xqc_xdm::Result<()> {
        let node = self.xot.new_text(text);
        self.add(node)
    }

    fn comment(&mut self, text: &str) -> xqc_xdm::Result<()> {
        let node = self.xot.new_comment(text);
        self.add(node)
    }

    fn processing_instruction(&mut self, target: Name, data: &str) -> xqc_xdm::Result<()> {
        let target = self.name(target);
        let node =
            self.xot.new_processing_instruction(target, Some(data).filter(|data| !data.is_empty()));
        self.add(node)
    }
}
