//! Any bytes as a schema in each notation. What follows a byte 0x01 is a document to validate.

#![no_main]

use std::sync::Arc;

use xqc_schema::SchemaReader;
use xqc_xdm::Tree;
use xqc_xdm::resolver::MemoryResolver;
use xqc_xdm::xml::Loader;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut files = data.splitn(2, |&byte| byte == 1);
    let (text, xml) = (files.next().unwrap_or_default(), files.next().unwrap_or_default());
    let document = Loader::default().load(xml, None);
    for uri in ["file:///s.rng", "file:///s.rnc", "file:///s.dtd", "file:///s.xsd"] {
        let reader = SchemaReader::new(Arc::new(MemoryResolver::new().with(uri, text)));
        if let (Ok(schema), Ok(tree)) = (reader.read(uri), &document) {
            std::hint::black_box(schema.validate(tree, Tree::ROOT));
        }
    }
});
