//! Accessors, and functions on nodes and their identifiers.

use xqc_core::builtins::{AccessorFn, IdFn, NodeFn};
use xqc_xdm::{Atomic, Axis, Name, Node, NodeId, NodeKind, Tree, chars, ns};

use super::names::any_uri;
use crate::error::bail;
use crate::{Args, Item, Result, Sequence};

pub(super) fn accessor(function: AccessorFn, mut args: Args) -> Result<Sequence> {
    let node = args.node(0);
    let of_kind = |kind| node.filter(|node| node.kind() == kind);
    Ok(match function {
        AccessorFn::NodeName => node.and_then(Node::qname).into(),
        AccessorFn::Nilled => of_kind(NodeKind::Element).map(|_| false).into(),
        AccessorFn::String => match args.item(0) {
            Some(Item::Atomic(value)) => value.to_text().into(),
            Some(item) => item.string_value()?.as_ref().into(),
            None => "".into(),
        },
        AccessorFn::Data => args.take(0).atomize()?,
        AccessorFn::BaseUri => node.and_then(Node::base_uri).as_deref().map(any_uri).into(),
        AccessorFn::DocumentUri => of_kind(NodeKind::Document)
            .and_then(|node| node.tree().document_uri())
            .map(any_uri)
            .into(),
    })
}

pub(super) fn call(function: NodeFn, args: Args) -> Sequence {
    let node = args.node(0);
    let name = node.map_or(Name::NONE, Node::name);
    match function {
        NodeFn::Name => match node.and_then(Node::qname) {
            Some(name) if !name.prefix.is_empty() => Atomic::QName(name).to_text().into(),
            _ => name.local().as_str().into(),
        },
        NodeFn::LocalName => name.local().as_str().into(),
        NodeFn::NamespaceUri => any_uri(name.namespace().as_str()).into(),
        NodeFn::Lang => args.node(1).is_some_and(|node| has_language(node, args.str(0))).into(),
        NodeFn::Root => node.map(Node::root).into(),
        NodeFn::Path => node.map(|node| path(node.tree(), node.id())).into(),
        NodeFn::HasChildren => {
            node.and_then(|node| node.tree().first_child(node.id())).is_some().into()
        }
        NodeFn::Innermost => {
            let nodes = in_document_order(args.get(0));
            let is_leaf =
                |&i: &usize| !nodes.get(i + 1).is_some_and(|next| encloses(&nodes[i], next));
            (0..nodes.len()).filter(is_leaf).map(|index| nodes[index].clone()).collect()
        }
        NodeFn::Outermost => {
            let mut nodes = in_document_order(args.get(0));
            nodes.dedup_by(|node, kept| encloses(kept, node));
            nodes.into_iter().collect()
        }
    }
}

fn in_document_order(nodes: &Sequence) -> Vec<Node> {
    let node = |item| if let Item::Node(node) = item { Some(node) } else { None };
    let mut nodes: Vec<Node> = nodes.iter().filter_map(node).collect();
    nodes.sort();
    nodes.dedup();
    nodes
}

/// Whether `node` is an ancestor of `later`, which follows it in document order.
fn encloses(node: &Node, later: &Node) -> bool {
    node.tree().serial() == later.tree().serial() && later.id() < node.tree().end(node.id())
}

fn has_language(node: &Node, wanted: &str) -> bool {
    let (tree, name) = (node.tree(), Name::of(ns::XML, "lang"));
    let mut ancestors = tree.axis(node.id(), Axis::AncestorOrSelf);
    ancestors.find_map(|id| tree.attribute_value(id, name)).is_some_and(|language| {
        let language = language.to_lowercase();
        let rest = language.strip_prefix(&wanted.to_lowercase());
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
    })
}

fn path(tree: &Tree, node: NodeId) -> String {
    let step = |id: NodeId| {
        let (name, siblings) = (tree.name(id), tree.axis(id, Axis::PrecedingSibling));
        let position = 1 + siblings.filter(|&sibling| tree.tag(sibling) == tree.tag(id)).count();
        match tree.kind(id) {
            NodeKind::Document if id == node => "/".into(),
            NodeKind::Document => String::new(),
            _ if id == Tree::ROOT => format!("Q{{{}}}root()", ns::FN),
            NodeKind::Element => format!("/Q{{{}}}{}[{position}]", name.namespace(), name.local()),
            NodeKind::Attribute => format!("/@{name}"),
            NodeKind::Text => format!("/text()[{position}]"),
            NodeKind::Comment => format!("/comment()[{position}]"),
            _ => format!("/processing-instruction({name})[{position}]"),
        }
    };
    let steps: Vec<String> = tree.axis(node, Axis::AncestorOrSelf).map(step).collect();
    steps.into_iter().rev().collect()
}

pub(super) fn id(function: IdFn, args: Args) -> Result<Sequence> {
    let Some(tree) = args.node(1).map(Node::tree) else {
        let key = args.node(0).map(Node::order_key);
        return Ok(key.map(|(tree, id)| format!("d{tree}n{id}")).unwrap_or_default().into());
    };
    if tree.kind(Tree::ROOT) != NodeKind::Document {
        bail!(FODC0001, "identifiers are looked up in a document, and this node is not in one");
    }
    let mut found = Vec::new();
    for value in args.get(0).atomics() {
        let value = value.to_str();
        if function == IdFn::Idref {
            let id = Some(chars::trim(&value)).filter(|id| chars::is_ncname(id));
            found.extend(id.into_iter().flat_map(|id| tree.references_to_id(id)));
        } else {
            let ids = chars::tokens(&value).filter(|id| chars::is_ncname(id));
            found.extend(ids.filter_map(|id| tree.element_with_id(id)));
        }
    }
    found.sort_unstable();
    found.dedup();
    Ok(Sequence::nodes(tree, found))
}
