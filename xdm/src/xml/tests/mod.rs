mod cases;
mod files;
mod twins;

use std::fmt::Write;

use super::*;
use crate::{NodeId, NodeKind};

/// Everything a subtree holds, in one line: `name{namespaces}(@attribute=value 'text' …)`.
fn dump(tree: &Tree, id: NodeId) -> String {
    let value = tree.value(id);
    match tree.kind(id) {
        NodeKind::Attribute => format!("@{}={value:?}", full_name(tree, id)),
        NodeKind::Text => format!("{value:?}"),
        NodeKind::Comment => format!("!{value:?}"),
        NodeKind::ProcessingInstruction | NodeKind::Namespace => {
            format!("?{}={value:?}", tree.name(id))
        }
        NodeKind::Document | NodeKind::Element => {
            let mut out = full_name(tree, id);
            for (prefix, uri) in tree.declared_namespaces(id) {
                write!(out, "[{prefix}={uri}]").unwrap();
            }
            let inner = tree.attributes(id).chain(tree.children(id)).map(|child| {
                assert_eq!(tree.parent(child), Some(id));
                dump(tree, child)
            });
            let inner = inner.collect::<Vec<_>>().join(" ");
            if id == Tree::ROOT { inner } else { format!("{out}({inner})") }
        }
    }
}

fn full_name(tree: &Tree, id: NodeId) -> String {
    match tree.name(id).namespace().as_str() {
        "" => tree.qname(id).to_string(),
        uri => format!("{{{uri}}}{}", tree.qname(id)),
    }
}

fn outcome(loaded: Result<Tree, XmlError>) -> String {
    loaded.map_or_else(|error| error.to_string(), |tree| dump(&tree, Tree::ROOT))
}

fn store_everything() -> Arc<Projection> {
    let mut projection = Projection::new();
    *projection.state_mut(Projection::START) = State::everything();
    Arc::new(projection)
}

/// The outcome of loading `bytes`, which must be the same from memory and from a stream.
#[track_caller]
fn load_both_ways(loader: &Loader, bytes: &[u8], uri: Option<&str>) -> String {
    let whole = outcome(loader.load(bytes, uri));
    let streaming = Loader { projection: Some(store_everything()), ..loader.clone() };
    assert_eq!(outcome(streaming.load_reader(bytes, uri, None)), whole);
    whole
}
