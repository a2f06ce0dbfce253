//! A small document, written out with one change.

use xqc_xdm::{Axis, NodeId, NodeKind, Tree};

#[derive(Clone, Copy)]
pub(super) enum Edit<'a> {
    Remove(NodeId),
    Double(NodeId),
    /// Puts the child elements of an element in its place.
    Unwrap(NodeId),
    /// Puts text before and after an element.
    Surround(NodeId),
    /// Sets an attribute's value or an element's text.
    Value(NodeId, &'a str),
    /// Puts each child on its own line, where an element has no text.
    Indent,
}

pub(super) fn has_value(tree: &Tree, id: NodeId) -> bool {
    match tree.kind(id) {
        NodeKind::Attribute => true,
        NodeKind::Element => {
            tree.axis(id, Axis::Child).all(|child| tree.kind(child) != NodeKind::Element)
        }
        _ => false,
    }
}

pub(super) fn apply(tree: &Tree, edit: Edit) -> String {
    let mut writer = Writer { tree, edit, text: String::new() };
    tree.axis(Tree::ROOT, Axis::Child).for_each(|child| writer.node(child, 0));
    writer.text
}

struct Writer<'a> {
    tree: &'a Tree,
    edit: Edit<'a>,
    text: String,
}

impl<'a> Writer<'a> {
    fn node(&mut self, id: NodeId, depth: usize) {
        let tree = self.tree;
        let times = match self.edit {
            Edit::Remove(it) if it == id => 0,
            Edit::Double(it) if it == id => 2,
            Edit::Unwrap(it) if it == id && tree.kind(id) == NodeKind::Element => {
                let children =
                    tree.axis(id, Axis::Child).filter(|&it| tree.kind(it) == NodeKind::Element);
                return children.for_each(|child| self.node(child, depth));
            }
            Edit::Surround(it) if it == id => {
                self.text.push('x');
                self.element(id, depth);
                return self.text.push('x');
            }
            _ => 1,
        };
        for _ in 0..times {
            match tree.kind(id) {
                NodeKind::Element => xqc_exec::stack::grow(|| self.element(id, depth)),
                NodeKind::Attribute => self.attribute(
                    &tree.qname(id).to_string(),
                    self.new_value(id).unwrap_or(tree.value(id)),
                ),
                NodeKind::Text => self.escaped(tree.value(id), false),
                _ => self.text.push_str(&xqc_xdm::serialize::to_xml(tree, id)),
            }
        }
    }

    fn new_value(&self, id: NodeId) -> Option<&'a str> {
        match self.edit {
            Edit::Value(it, value) if it == id => Some(value),
            _ => None,
        }
    }

    fn element(&mut self, id: NodeId, depth: usize) {
        let (tree, name) = (self.tree, self.tree.qname(id));
        self.text.push_str(&format!("<{name}"));
        for (prefix, uri) in tree.declared_namespaces(id) {
            self.attribute(
                &if prefix.is_empty() { "xmlns".into() } else { format!("xmlns:{prefix}") },
                uri.as_str(),
            );
        }
        tree.axis(id, Axis::Attribute).for_each(|attribute| self.node(attribute, depth));
        self.text.push('>');
        let start = self.text.len();
        let children = || tree.axis(id, Axis::Child);
        let is_indented = matches!(self.edit, Edit::Indent)
            && children().all(|it| tree.kind(it) != NodeKind::Text);
        match self.new_value(id) {
            Some(value) => self.escaped(value, false),
            None => children().for_each(|child| {
                self.new_line(is_indented, depth + 1);
                self.node(child, depth + 1);
            }),
        }
        if self.text.len() == start {
            self.text.insert(start - 1, '/');
        } else {
            self.new_line(is_indented, depth);
            self.text.push_str(&format!("</{name}>"));
        }
    }

    fn new_line(&mut self, is_indented: bool, depth: usize) {
        if is_indented {
            self.text.push('\n');
            self.text.push_str(&"  ".repeat(depth));
        }
    }

    fn attribute(&mut self, name: &str, value: &str) {
        self.text.push_str(&format!(" {name}=\""));
        self.escaped(value, true);
        self.text.push('"');
    }

    fn escaped(&mut self, value: &str, is_attribute: bool) {
        for character in value.chars() {
            match character {
                '<' => self.text.push_str("&lt;"),
                '>' => self.text.push_str("&gt;"),
                '&' => self.text.push_str("&amp;"),
                '\r' => self.text.push_str("&#13;"),
                '"' | '\n' | '\t' if is_attribute => {
                    self.text.push_str(&format!("&#{};", u32::from(character)))
                }
                _ => self.text.push(character),
            }
        }
    }
}
