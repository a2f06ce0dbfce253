//! The W3C XML Conformance Test Suite, for a non-validating processor that reads external entities.
//!
//! A case passes if the verdict is right, the canonical form is the expected one, and the scalar
//! and streaming paths agree with the usual one.

use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

use xqc_xdm::resolver::FileResolver;
use xqc_xdm::xml::{Doctype, Handler, Loader, Place, Projection, State, Verdict, XmlErrorKind};
use xqc_xdm::{Bytes, Name, NodeId, NodeKind, Tree, uri};

use crate::options::Options;
use crate::report::{Outcome, Report};

pub fn run(options: &Options, report: &mut Report) -> Result<(), String> {
    let resolver = FileResolver::within([&options.path]).map_err(|error| error.to_string())?;
    let loader = Loader { external_entities: true, ..Loader::new(Arc::new(resolver)) };
    let catalog_uri = uri::from_path(&options.path.join("xmlconf.xml"));
    let bytes =
        loader.resolver.read(&catalog_uri).map_err(|error| format!("{catalog_uri}: {error}"))?;
    let catalog =
        loader.load(bytes, Some(&catalog_uri)).map_err(|error| format!("{catalog_uri}:{error}"))?;
    for id in 0..catalog.node_count() {
        let case = Case { catalog: &catalog, id };
        if catalog.name(id) == Name::plain("TEST") && options.selects(case.attribute("ID")) {
            let outcome = match case.obstacle() {
                Some(reason) => Outcome::NotApplicable(reason.into()),
                None => Outcome::catching(|| {
                    case.run(&loader).map_or_else(Outcome::Fail, |()| Outcome::Pass)
                }),
            };
            report.record(case.attribute("ID"), outcome);
        }
    }
    Ok(())
}

struct Case<'a> {
    catalog: &'a Tree,
    id: NodeId,
}

impl Case<'_> {
    fn attribute(&self, name: &str) -> &str {
        self.catalog.attribute_value(self.id, Name::plain(name)).unwrap_or_default()
    }

    fn obstacle(&self) -> Option<&'static str> {
        let lacks = |name, wanted| {
            let list = self.attribute(name);
            !list.is_empty() && !list.split(' ').any(|item| item == wanted)
        };
        if lacks("VERSION", "1.0") || self.attribute("RECOMMENDATION").ends_with("1.1") {
            Some("XML 1.1")
        } else if lacks("EDITION", "5") {
            Some("an earlier edition of XML 1.0")
        } else if self.attribute("NAMESPACE") == "no" {
            Some("for processors without namespaces")
        } else if self.attribute("TYPE") == "error" {
            Some("either verdict is allowed")
        } else {
            None
        }
    }

    fn file(&self, attribute: &str) -> Result<(String, Bytes), String> {
        let base = self.catalog.base_uri(self.id).unwrap_or_default();
        // The catalog gives the cases of this folder a base that does not exist.
        let base = base.replace("/eduni/namespaces/misc/", "/eduni/misc/");
        let uri =
            uri::resolve(&base, self.attribute(attribute)).map_err(|error| error.to_string())?;
        let path = uri::to_path(&uri).unwrap_or_default();
        let bytes =
            Bytes::from_path(Path::new(&path)).map_err(|error| format!("{uri}: {error}"))?;
        Ok((uri, bytes))
    }

    fn run(&self, loader: &Loader) -> Result<(), String> {
        let (uri, bytes) = self.file("URI")?;
        let mut prolog = Prolog::default();
        let loaded = loader.load_with(bytes.clone(), Some(&uri), Some(&mut prolog));
        let form = loaded.map(|tree| canonical(&tree, &prolog));

        let mut everything = Projection::new();
        *everything.state_mut(Projection::START) = State::everything();
        let twin =
            Loader { vectorised: false, projection: Some(Arc::new(everything)), ..loader.clone() };
        let streamed =
            twin.load_reader(&bytes[..], Some(&uri), None).map(|tree| canonical(&tree, &prolog));
        if streamed.as_ref().ok() != form.as_ref().ok() {
            return Err(format!("the scalar stream differs\n{streamed:?}\n{form:?}"));
        }

        let about = self.catalog.string_value(self.id);
        match (self.attribute("TYPE"), form) {
            ("not-wf", Ok(_)) => Err(format!("accepted\n{uri}\n{about}")),
            ("not-wf", Err(error)) if error.kind == XmlErrorKind::Malformed => Ok(()),
            (_, Err(error)) => Err(format!("{error}\n{uri}\n{about}")),
            (_, Ok(_)) if self.attribute("OUTPUT").is_empty() => Ok(()),
            (_, Ok(form)) => match self.file("OUTPUT")? {
                (_, expected) if *expected == *form.as_bytes() => Ok(()),
                (_, expected) => Err(format!(
                    "wrong output\n{uri}\n{form}\n{}",
                    String::from_utf8_lossy(&expected)
                )),
            },
        }
    }
}

/// What the canonical form needs and a tree does not keep.
#[derive(Default)]
struct Prolog {
    doctype: Doctype,
    /// Each element's namespace declarations as attributes, needless ones included.
    declarations: Vec<Vec<(String, &'static str)>>,
}

impl Handler for Prolog {
    fn doctype(&mut self, doctype: &Doctype, _: Place<'_>) -> Verdict {
        self.doctype = doctype.clone();
        Ok(())
    }

    fn start_element(&mut self, tag: &xqc_xdm::xml::StartTag<'_>, _: Place<'_>) -> Verdict {
        let attributes = tag.declared_namespaces().iter().map(|(prefix, uri)| {
            (
                if prefix.is_empty() { "xmlns".into() } else { format!("xmlns:{prefix}") },
                uri.as_str(),
            )
        });
        self.declarations.push(attributes.collect());
        Ok(())
    }
}

/// The suite's second canonical form, which `sun/cxml.html` defines.
fn canonical(tree: &Tree, prolog: &Prolog) -> String {
    let mut out = String::new();
    let mut declarations = prolog.declarations.iter();
    for child in tree.children(Tree::ROOT) {
        if Some(child) == tree.document_element() {
            write_doctype(&prolog.doctype, &mut out);
        }
        write_node(tree, child, &mut declarations, &mut out);
    }
    out
}

fn write_doctype(doctype: &Doctype, out: &mut String) {
    for (target, data) in doctype.parts.iter().flat_map(|dtd| &dtd.processing_instructions) {
        let _ = write!(out, "<?{target} {data}?>");
    }
    let notations: std::collections::BTreeMap<_, _> =
        doctype.parts.iter().rev().flat_map(|dtd| &dtd.notations).collect();
    if notations.is_empty() {
        return;
    }
    let _ = writeln!(out, "<!DOCTYPE {} [", doctype.name);
    for (name, id) in notations {
        let keyword = if id.public.is_some() { "PUBLIC" } else { "SYSTEM" };
        let literals: Vec<_> = [&id.public, &id.system]
            .into_iter()
            .flatten()
            .map(|text| format!("'{text}'"))
            .collect();
        let _ = writeln!(out, "<!NOTATION {name} {keyword} {}>", literals.join(" "));
    }
    out.push_str("]>\n");
}

type Declarations<'a> = std::slice::Iter<'a, Vec<(String, &'static str)>>;

fn write_node(tree: &Tree, id: NodeId, declarations: &mut Declarations<'_>, out: &mut String) {
    match tree.kind(id) {
        NodeKind::Element => {
            let mut attributes: Vec<(String, &str)> =
                declarations.next().cloned().unwrap_or_default();
            attributes
                .extend(tree.attributes(id).map(|id| (tree.qname(id).to_string(), tree.value(id))));
            attributes.sort();
            let _ = write!(out, "<{}", tree.qname(id));
            for (name, value) in attributes {
                let _ = write!(out, " {name}=\"{}\"", escape(value));
            }
            out.push('>');
            tree.children(id).for_each(|child| write_node(tree, child, declarations, out));
            let _ = write!(out, "</{}>", tree.qname(id));
        }
        NodeKind::Text => out.push_str(&escape(tree.value(id))),
        NodeKind::ProcessingInstruction => {
            _ = write!(out, "<?{} {}?>", tree.name(id), tree.value(id))
        }
        _ => {}
    }
}

fn escape(text: &str) -> String {
    let escapes = [
        ("&", "&amp;"),
        ("<", "&lt;"),
        (">", "&gt;"),
        ("\"", "&quot;"),
        ("\t", "&#9;"),
        ("\n", "&#10;"),
        ("\r", "&#13;"),
    ];
    escapes
        .iter()
        .fold(text.into(), |text: String, (sign, reference)| text.replace(sign, reference))
}
