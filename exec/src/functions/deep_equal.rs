//! `fn:deep-equal`

use xqc_xdm::{Comparer, NodeId, NodeKind, Tree};

use crate::error::bail;
use crate::{Item, Result, Sequence, stack};

/// Fails with FOTY0015 if it has to compare a function.
pub fn deep_equal(a: &Sequence, b: &Sequence, comparer: Comparer) -> Result<bool> {
    if let (Some(a), Some(b)) = (a.as_integers(), b.as_integers()) {
        return Ok(a == b);
    }
    Ok(all(a.iter().zip(b), |(a, b)| items(&a, &b, comparer))? && a.len() == b.len())
}

fn all<T>(pairs: impl Iterator<Item = T>, equal: impl Fn(T) -> Result<bool>) -> Result<bool> {
    pairs.map(equal).find(|result| !matches!(result, Ok(true))).unwrap_or(Ok(true))
}

fn items(a: &Item, b: &Item, comparer: Comparer) -> Result<bool> {
    let values = |a, b| stack::grow(|| deep_equal(a, b, comparer));
    match (a, b) {
        (Item::Atomic(a), Item::Atomic(b)) => Ok(comparer.equal(a, b)),
        (Item::Node(a), Item::Node(b)) => {
            Ok(a == b || nodes((a.tree(), a.id()), (b.tree(), b.id()), comparer))
        }
        (Item::Array(a), Item::Array(b)) if a.len() == b.len() => {
            all(a.iter().zip(b.iter()), |(a, b)| values(a, b))
        }
        (Item::Map(a), Item::Map(b)) if a.len() == b.len() => {
            all(a.iter(), |(key, a)| b.get(key).map_or(Ok(false), |b| values(a, b)))
        }
        (function @ Item::Function(_), _) | (_, function @ Item::Function(_)) => {
            bail!(FOTY0015, "`deep-equal` cannot compare {}", function.describe())
        }
        _ => Ok(false),
    }
}

fn nodes((left, a): (&Tree, NodeId), (right, b): (&Tree, NodeId), comparer: Comparer) -> bool {
    let same_text = |a, b| comparer.collation.equal(left.value(a), right.value(b));
    match left.kind(a) {
        _ if left.tag(a) != right.tag(b) => false,
        NodeKind::Namespace => left.value(a) == right.value(b),
        NodeKind::Document | NodeKind::Element => {
            let is_shared = |a| right.attribute(b, left.name(a)).is_some_and(|b| same_text(a, b));
            let mut others = content(right, b);
            let has_twin =
                |a| others.next().is_some_and(|b| nodes((left, a), (right, b), comparer));
            left.attributes(a).len() == right.attributes(b).len()
                && left.attributes(a).all(is_shared)
                && stack::grow(|| content(left, a).all(has_twin))
                && others.next().is_none()
        }
        _ => same_text(a, b),
    }
}

/// The children that count.
fn content(tree: &Tree, id: NodeId) -> impl Iterator<Item = NodeId> {
    tree.children(id)
        .filter(|&child| matches!(tree.kind(child), NodeKind::Element | NodeKind::Text))
}
