//! SequenceType matching (XQuery 3.1, section 2.5.5).

use xqc_core::{ItemType, NodeTest, SchemaType, SequenceType};
use xqc_xdm::{AtomicType, NodeId, NodeKind, Tree};

use super::subtype::{is_function_subtype, takes_only};
use crate::{Item, Sequence};

/// `value instance of ty`
pub fn matches(value: &Sequence, ty: &SequenceType) -> bool {
    if !ty.occurrence.allows(value.len()) {
        return false;
    }
    if matches!(ty.item, ItemType::Item) {
        return true;
    }
    match (value.as_items(), value.as_nodes(), &ty.item) {
        (Some(items), _, ty) => items.iter().all(|item| item_matches(item, ty)),
        (_, Some((tree, ids)), ItemType::Node(test)) => {
            *test == NodeTest::Any || ids.iter().all(|&id| node_matches(tree, id, test))
        }
        (None, None, ItemType::Atomic(ty)) => AtomicType::Integer.derives_from(*ty),
        (None, None, ty) => *ty == ItemType::Numeric,
        _ => false,
    }
}

#[inline]
pub fn item_matches(item: &Item, ty: &ItemType) -> bool {
    match (item, ty) {
        (_, ItemType::Item) => true,
        (Item::Atomic(value), ItemType::Atomic(ty)) => value.atomic_type().derives_from(*ty),
        (Item::Atomic(value), ItemType::Numeric) => value.is_numeric(),
        (Item::Node(node), ItemType::Node(test)) => node_matches(node.tree(), node.id(), test),
        (Item::Atomic(_) | Item::Node(_), _) => false,
        _ => function_matches(item, ty),
    }
}

fn function_matches(item: &Item, ty: &ItemType) -> bool {
    match (item, ty) {
        (_, ItemType::AnyFunction)
        | (Item::Map(_), ItemType::AnyMap)
        | (Item::Array(_), ItemType::AnyArray) => true,
        (Item::Function(function), ItemType::Function(ty)) => {
            is_function_subtype(function.ty(), ty)
        }
        (Item::Map(map), ItemType::Map(key_type, value_type)) => map.iter().all(|(key, value)| {
            item_matches(&key.clone().into(), key_type) && matches(value, value_type)
        }),
        (Item::Map(map), ItemType::Function(ty)) => {
            takes_only(ty, AtomicType::AnyAtomic)
                && ty.result.occurrence.allows_zero()
                && map.values().all(|value| matches(value, &ty.result))
        }
        (Item::Array(array), ItemType::Array(ty)) => array.iter().all(|member| matches(member, ty)),
        (Item::Array(array), ItemType::Function(ty)) => {
            takes_only(ty, AtomicType::Integer)
                && array.iter().all(|member| matches(member, &ty.result))
        }
        _ => false,
    }
}

#[inline]
pub fn node_matches(tree: &Tree, id: NodeId, test: &NodeTest) -> bool {
    let kind = tree.kind(id);
    match *test {
        NodeTest::Any => true,
        NodeTest::Element(name, ty) => {
            kind == NodeKind::Element
                && name.matches(tree.name(id))
                && ty.is_none_or(|ty| match tree.annotation(id) {
                    None => ty.admits_untyped_element(),
                    Some(_) => ty == SchemaType::AnyType,
                })
        }
        NodeTest::Attribute(name, ty) => {
            kind == NodeKind::Attribute
                && name.matches(tree.name(id))
                && ty.is_none_or(|ty| ty.admits_untyped_attribute())
        }
        NodeTest::Text => kind == NodeKind::Text,
        NodeTest::Comment => kind == NodeKind::Comment,
        NodeTest::Namespace => kind == NodeKind::Namespace,
        NodeTest::ProcessingInstruction(target) => {
            kind == NodeKind::ProcessingInstruction
                && target.is_none_or(|target| tree.name(id).local() == target)
        }
        NodeTest::Document(element) => {
            kind == NodeKind::Document
                && element.is_none_or(|(name, ty)| has_only(tree, id, &NodeTest::Element(name, ty)))
        }
    }
}

/// Whether a document holds one element, which passes `test`, and no text.
#[inline(never)]
fn has_only(tree: &Tree, document: NodeId, test: &NodeTest) -> bool {
    let mut content = tree
        .children(document)
        .filter(|&child| matches!(tree.kind(child), NodeKind::Element | NodeKind::Text));
    content.next().is_some_and(|child| node_matches(tree, child, test)) && content.next().is_none()
}
