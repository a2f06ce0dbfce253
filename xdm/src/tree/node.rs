//! A node that keeps its tree alive. Hot loops should borrow the [`Tree`] and use ids.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use super::{Axis, NodeId, NodeKind, Tree};
use crate::{Name, QName};

/// `==` is node identity, and `<` is document order.
#[derive(Clone)]
pub struct Node {
    tree: Arc<Tree>,
    id: NodeId,
}

impl Node {
    #[inline]
    pub fn new(tree: Arc<Tree>, id: NodeId) -> Node {
        Node { tree, id }
    }

    #[inline]
    pub fn tree(&self) -> &Arc<Tree> {
        &self.tree
    }

    #[inline]
    pub fn id(&self) -> NodeId {
        self.id
    }

    #[inline]
    pub fn into_parts(self) -> (Arc<Tree>, NodeId) {
        (self.tree, self.id)
    }

    /// The id, as a list of one.
    #[inline]
    pub fn id_slice(&self) -> &[NodeId] {
        std::slice::from_ref(&self.id)
    }

    /// Becomes another node of the same tree.
    #[inline]
    pub fn move_to(&mut self, id: NodeId) {
        self.id = id;
    }

    /// Another node of the same tree.
    #[inline]
    pub fn at(&self, id: NodeId) -> Node {
        Node { tree: self.tree.clone(), id }
    }

    #[inline]
    pub fn kind(&self) -> NodeKind {
        self.tree.kind(self.id)
    }

    /// See [`Tree::name`].
    #[inline]
    pub fn name(&self) -> Name {
        self.tree.name(self.id)
    }

    /// The `node-name` accessor.
    pub fn qname(&self) -> Option<QName> {
        (self.name() != Name::NONE).then(|| self.tree.qname(self.id))
    }

    #[inline]
    pub fn string_value(&self) -> Cow<'_, str> {
        self.tree.string_value(self.id)
    }

    pub fn base_uri(&self) -> Option<String> {
        self.tree.base_uri(self.id)
    }

    pub fn attribute_value(&self, name: Name) -> Option<&str> {
        self.tree.attribute_value(self.id, name)
    }

    pub fn root(&self) -> Node {
        self.at(Tree::ROOT)
    }

    pub fn parent(&self) -> Option<Node> {
        self.tree.parent(self.id).map(|id| self.at(id))
    }

    pub fn children(&self) -> impl Iterator<Item = Node> {
        self.axis(Axis::Child)
    }

    pub fn attributes(&self) -> impl Iterator<Item = Node> {
        self.axis(Axis::Attribute)
    }

    /// The nodes on `axis`, in the axis's own order.
    pub fn axis(&self, axis: Axis) -> impl Iterator<Item = Node> {
        self.tree.axis(self.id, axis).map(|id| self.at(id))
    }

    /// Identifies the node in the process, and sorts in document order.
    #[inline]
    pub fn order_key(&self) -> (u64, NodeId) {
        (self.tree.serial(), self.id)
    }
}

impl PartialEq for Node {
    #[inline]
    fn eq(&self, other: &Node) -> bool {
        self.id == other.id && Arc::ptr_eq(&self.tree, &other.tree)
    }
}

impl Eq for Node {}

impl Ord for Node {
    #[inline]
    fn cmp(&self, other: &Node) -> Ordering {
        self.order_key().cmp(&other.order_key())
    }
}

impl PartialOrd for Node {
    #[inline]
    fn partial_cmp(&self, other: &Node) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl std::hash::Hash for Node {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.order_key().hash(state);
    }
}

impl std::fmt::Debug for Node {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?}({})#{}", self.kind(), self.name(), self.id)
    }
}
