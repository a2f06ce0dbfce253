//! Nodes as text (Serialization 3.1). The methods that need maps and arrays are in `exec`.
//!
//! [`XmlWriter`] streams compact UTF-8 XML, and is the fast path. [`to_markup`] serves every
//! parameter of the XML, XHTML and HTML methods from a whole tree, and is its plain twin.

mod characters;
mod document;
mod escape;
mod html;
mod markup;
mod parameters;
#[cfg(test)]
mod tests;
mod writer;

pub use characters::{Characters, Charset};
pub use markup::to_markup;
pub use parameters::{Method, ParameterKind, Parameters, xml_declaration};
pub use writer::XmlWriter;

use crate::{NodeId, Tree};

/// A node as compact XML. An attribute or a namespace is `name="value"`.
pub fn to_xml(tree: &Tree, id: NodeId) -> String {
    let mut bytes = Vec::new();
    let mut writer = XmlWriter::new(&mut bytes);
    writer.node(tree, id).and_then(|()| writer.flush()).expect("memory takes any write");
    drop(writer);
    String::from_utf8(bytes).expect("the writer writes UTF-8")
}
