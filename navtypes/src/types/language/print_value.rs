//! Prints counterexamples: the value as XQuery writes it, then what else is true of it.

use xqc_xdm::serialize::to_xml;
use xqc_xdm::{Node, NodeKind};

use super::print::{PrintOptions, Printer, quoted};
use super::print_item::literal;
use crate::types::{Types, Value, with_stack};

/// A longer value is not repeated in the remarks on it.
const MAX_SUBJECT: usize = 40;

impl Types {
    /// The sequence on the first line, and a line for each place in a tree and each variable.
    pub fn display_value(&self, values: &[Value], options: &PrintOptions) -> String {
        let mut notes = Vec::new();
        let text =
            self.write_values(values, &PrintOptions { full: true, ..options.clone() }, &mut notes);
        notes.dedup();
        [text].into_iter().chain(notes).collect::<Vec<_>>().join("\n")
    }

    fn write_values(
        &self,
        values: &[Value],
        options: &PrintOptions,
        notes: &mut Vec<String>,
    ) -> String {
        let items = values.iter().enumerate().map(|(place, value)| {
            let place = (values.len() > 1).then_some(place + 1);
            with_stack(|| self.write_value(value, place, options, notes))
        });
        let items = items.collect::<Vec<_>>().join(", ");
        if values.len() == 1 { items } else { format!("({items})") }
    }

    fn write_value(
        &self,
        value: &Value,
        place: Option<usize>,
        options: &PrintOptions,
        notes: &mut Vec<String>,
    ) -> String {
        let (value, labels) = value.split_labels();
        let mut nested = |values: &[Value]| self.write_values(values, options, notes);
        let text = match value {
            Value::Atomic(atomic) => literal(atomic),
            Value::Node(node) => constructor(node),
            Value::Array(members) => {
                format!("[{}]", members.iter().map(|it| nested(it)).collect::<Vec<_>>().join(", "))
            }
            Value::Map(entries) => {
                let entries = entries
                    .iter()
                    .map(|(key, value)| format!("{}: {}", literal(key), nested(value)));
                format!("map {{{}}}", entries.collect::<Vec<_>>().join(", "))
            }
            &Value::Function(item) => {
                format!("a function in {}", self.display_with(self.item(item), options))
            }
            Value::Labelled(..) => nested(std::slice::from_ref(value)),
        };
        let subject = match place {
            Some(place) => format!("item {place}"),
            None if text.len() > MAX_SUBJECT => "it".into(),
            None => text.clone(),
        };
        let printer = Printer::new(self, options);
        let node = value.as_node();
        if let Some(node) = node.filter(|node| node.id() != 0) {
            notes.push(format!(
                "where {subject} is at {} in {}",
                path(&printer, node),
                constructor(&node.root())
            ));
        }
        for label in labels {
            let part = match node.zip(label.node) {
                Some((node, id)) if id != node.id() => {
                    format!("{} of {subject}", path(&printer, &node.at(id)))
                }
                _ => subject.clone(),
            };
            let verb = if label.inside { "is" } else { "is not" };
            notes.push(format!(
                "where {part} {verb} in ${}",
                self.variable_data(label.variable).name
            ));
        }
        text
    }
}

fn constructor(node: &Node) -> String {
    let xml = to_xml(node.tree(), node.id());
    match node.kind() {
        NodeKind::Document => {
            format!("document {{ {} }}", if xml.is_empty() { "()" } else { &xml })
        }
        NodeKind::Attribute => {
            format!("attribute {} {{ {} }}", node.name(), quoted(&node.string_value()))
        }
        NodeKind::Namespace => {
            format!("namespace {} {{ {} }}", node.name(), quoted(&node.string_value()))
        }
        NodeKind::Text => format!("text {{ {} }}", quoted(&node.string_value())),
        _ => xml,
    }
}

/// The steps from the root of the tree to `node`.
fn path(printer: &Printer, node: &Node) -> String {
    let line = std::iter::successors(Some(node.clone()), Node::parent)
        .filter(|it| it.kind() != NodeKind::Document);
    let steps = line.map(|node| {
        let test = match node.kind() {
            NodeKind::Attribute => return format!("/@{}", printer.name(node.name(), false)),
            NodeKind::Element => printer.name(node.name(), true),
            NodeKind::Text => "text()".into(),
            NodeKind::Comment => "comment()".into(),
            _ => format!("processing-instruction({})", node.name()),
        };
        let siblings = node.parent().into_iter().flat_map(|it| it.children().collect::<Vec<_>>());
        let alike: Vec<Node> =
            siblings.filter(|it| (it.kind(), it.name()) == (node.kind(), node.name())).collect();
        match alike.iter().position(|it| *it == node) {
            Some(place) if alike.len() > 1 => format!("/{test}[{}]", place + 1),
            _ => format!("/{test}"),
        }
    });
    steps.collect::<Vec<_>>().into_iter().rev().collect()
}
