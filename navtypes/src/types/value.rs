//! Values, as far as types need them: inhabitants, counterexamples and subjects of membership.

use xqc_xdm::serialize::to_xml;
use xqc_xdm::{Atomic, Node, NodeId};

use super::{Item, Variable};

/// An item.
#[derive(Clone, Debug)]
pub enum Value {
    Atomic(Atomic),
    /// A place in a whole tree.
    Node(Node),
    Array(Vec<Vec<Value>>),
    Map(Vec<(Atomic, Vec<Value>)>),
    /// Some function of this type. It counts as a member of every type that it may belong to.
    Function(Item),
    /// A value of which some parts must be in a type variable, or must not.
    Labelled(Box<Value>, Vec<Label>),
}

/// Says whether one part of a value is in a variable. A part with no label is not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    /// A node of the value's tree, or `None` for a value that is not a node.
    pub node: Option<NodeId>,
    pub variable: Variable,
    pub inside: bool,
}

impl Value {
    pub fn as_node(&self) -> Option<&Node> {
        match self.split_labels().0 {
            Value::Node(node) => Some(node),
            _ => None,
        }
    }

    /// The whole tree around a node, as XML.
    pub fn document_xml(&self) -> Option<String> {
        self.as_node().map(|node| to_xml(node.tree(), 0))
    }

    pub(super) fn split_labels(&self) -> (&Value, &[Label]) {
        match self {
            Value::Labelled(value, labels) => (value, labels),
            _ => (self, &[]),
        }
    }
}
