//! The suites for schemas: RELAX NG's, XSD's, and a collection of published schemas.

pub mod real;
pub mod relaxng;
pub mod xsd;

use std::path::Path;
use std::sync::Arc;

use xqc_schema::{Schema, Violation};
use xqc_xdm::resolver::FileResolver;
use xqc_xdm::xml::{Handler, Loader};
use xqc_xdm::{Bytes, Node, NodeKind, Tree, uri};

use crate::report::Outcome;

/// A case's verdict: `Err` says what went wrong.
type Checked = Result<(), String>;

fn outcome(case: impl FnOnce() -> Checked) -> Outcome {
    Outcome::catching(|| case().map_or_else(Outcome::Fail, |()| Outcome::Pass))
}

fn loader() -> Loader {
    Loader::new(Arc::new(FileResolver::unrestricted()))
}

fn load(loader: &Loader, path: &Path, handler: Option<&mut dyn Handler>) -> Result<Tree, String> {
    let bytes = Bytes::from_path(path).map_err(|error| format!("{}: {error}", path.display()))?;
    let loaded = loader.load_with(bytes, Some(&uri::from_path(path)), handler);
    loaded.map_err(|error| format!("{}:{error}", path.display()))
}

fn root_of(path: &Path) -> Result<Node, String> {
    let document = load(&loader(), path, None)?.into_root();
    elements(&document).next().ok_or_else(|| format!("{} has no root", path.display()))
}

fn elements(parent: &Node) -> impl Iterator<Item = Node> + use<> {
    parent
        .children()
        .filter(|child| child.kind() == NodeKind::Element)
        .collect::<Vec<_>>()
        .into_iter()
}

fn local(node: &Node) -> &'static str {
    node.name().local().as_str()
}

fn named(parent: &Node, name: &'static str) -> impl Iterator<Item = Node> + use<> {
    elements(parent).filter(move |child| local(child) == name)
}

/// The attribute with this local name, or `""`.
fn attribute(element: &Node, name: &str) -> String {
    let found = element.attributes().find(|attribute| local(attribute) == name);
    found.map(|attribute| attribute.string_value().into_owned()).unwrap_or_default()
}

/// What the streaming validator says of `text`.
fn violations(schema: &Schema, text: &str) -> Result<Vec<Violation>, String> {
    let mut validator = schema.validator();
    let scanned = Loader::default().scan(text.as_bytes(), None, Some(&mut validator));
    scanned.map(|()| validator.finish()).map_err(|error| error.to_string())
}

/// Compares a verdict, which is the first objection if there is any, with the expected one.
fn expect(is_valid: bool, objection: Option<impl ToString>) -> Checked {
    match (is_valid, objection) {
        (true, Some(objection)) => Err(format!("rejected: {}", objection.to_string())),
        (false, None) => Err("accepted, but is invalid".into()),
        _ => Ok(()),
    }
}
