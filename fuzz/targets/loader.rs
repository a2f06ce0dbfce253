//! Any bytes as a document. What follows a byte 0x01 is the file `x.dtd` beside it.
//!
//! The vector, threaded and streaming paths must agree with the plain one.

#![no_main]

use std::sync::Arc;

use xqc_xdm::resolver::MemoryResolver;
use xqc_xdm::xml::{Loader, Projection, State, XmlError, XmlErrorKind};
use xqc_xdm::{Name, Tree};

const URI: Option<&str> = Some("file:///d/x.xml");

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut files = data.splitn(2, |&byte| byte == 1);
    let (xml, dtd) = (files.next().unwrap_or_default(), files.next().unwrap_or_default());
    let resolver = MemoryResolver::new().with("file:///d/x.dtd", dtd);
    let loader = Loader { external_entities: true, ..Loader::new(Arc::new(resolver)) };

    let plain = Loader { vectorised: false, positions: true, ..loader.clone() }.load(xml, URI);
    // Each thread has its own allowance for entities.
    if plain.as_ref().is_err_and(|error| error.kind == XmlErrorKind::Limit) {
        return;
    }
    let expected = describe(plain);
    assert_eq!(describe(loader.load(xml, URI)), expected);
    let window_size = 1 + data.len() % 13;
    let threads = 1 + data.len() % 3;
    assert_eq!(
        describe(Loader { threads, window_size, ..loader.clone() }.load(xml, URI)),
        expected
    );

    let mut everything = Projection::new();
    *everything.state_mut(Projection::START) = State::everything();
    let streaming = Loader { projection: Some(Arc::new(everything)), ..loader.clone() };
    assert_eq!(describe(streaming.load_reader(xml, URI, None)).ok(), expected.clone().ok());

    let records = Arc::new(Projection::records_named(Name::plain("b").into()));
    let all_load = loader
        .records(xml, URI, records)
        .all(|record| record.map(|node| nodes(node.tree())).is_ok());
    assert_eq!(all_load, expected.is_ok());
});

fn describe(loaded: Result<Tree, XmlError>) -> Result<Vec<String>, XmlError> {
    loaded.map(|tree| nodes(&tree))
}

fn nodes(tree: &Tree) -> Vec<String> {
    let node = |id| {
        let value = std::str::from_utf8(tree.value(id).as_bytes()).expect("values are UTF-8");
        let (tag, prefix) = (tree.tag(id), tree.qname(id).prefix);
        format!(
            "{:?}",
            (tag, prefix, tree.parent(id), tree.end(id), value, tree.declared_namespaces(id))
        )
    };
    (0..tree.node_count()).map(node).collect()
}
