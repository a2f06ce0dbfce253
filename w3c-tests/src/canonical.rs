//! Real documents, loaded by xqc and by `xmllint`, compared in Canonical XML 1.0 with comments.
//!
//! PATH holds a `manifest.json` that lists schemas with their documents. A document that is listed
//! under a DTD gets that file for its DOCTYPE, in both processors, through a catalog.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use xqc_xdm::resolver::FileResolver;
use xqc_xdm::xml::{Catalog, Doctype, Handler, Loader, Place, Verdict};
use xqc_xdm::{Bytes, NodeId, NodeKind, Tree, uri};

use crate::options::Options;
use crate::report::{Outcome, Report};

type Failure = Box<dyn std::error::Error>;

pub fn run(options: &Options, report: &mut Report) -> Result<(), String> {
    Command::new("xmllint")
        .arg("--version")
        .output()
        .map_err(|error| format!("NO TESTS WERE RUN: xmllint: {error}"))?;
    let manifest = std::fs::read(options.path.join("manifest.json"))
        .map_err(|error| format!("manifest.json: {error}"))?;
    let manifest: serde_json::Value =
        serde_json::from_slice(&manifest).map_err(|error| error.to_string())?;
    let mut documents = BTreeMap::new();
    for entry in manifest.as_array().into_iter().flatten() {
        let dtd = entry["schema"].as_str().filter(|schema| schema.ends_with(".dtd"));
        for path in entry["documents"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(|document| document["path"].as_str())
        {
            let chosen: &mut Option<&str> = documents.entry(path).or_default();
            *chosen = chosen.or(dtd);
        }
    }
    let catalog = std::env::temp_dir().join(format!("xqc-catalog-{}.xml", std::process::id()));
    for (path, dtd) in documents.into_iter().filter(|(path, _)| options.selects(path)) {
        let dtd = dtd.map(|dtd| options.path.join(dtd));
        let compared = || compare(&options.path.join(path), dtd.as_deref(), &catalog);
        report.record(
            path,
            Outcome::catching(|| {
                compared().map_or_else(|why| Outcome::Fail(why.to_string()), |()| Outcome::Pass)
            }),
        );
    }
    let _ = std::fs::remove_file(catalog);
    Ok(())
}

fn compare(path: &Path, dtd: Option<&Path>, catalog: &Path) -> Result<(), Failure> {
    let (bytes, uri) = (Bytes::from_path(path)?, uri::from_path(path));
    let mut loader = Loader::new(Arc::new(FileResolver::unrestricted()));
    // This first load may fail for want of the DTD, but only after the DOCTYPE.
    let mut system_id = SystemId(None);
    let _ = loader.load_with(bytes.clone(), Some(&uri), Some(&mut system_id));
    let entry = system_id.0.zip(dtd).map_or(String::new(), |(id, dtd)| {
        let file = id.rsplit('/').next().unwrap_or_default();
        let target = uri::from_path(dtd);
        let absolute = uri::resolve(&uri, &id).unwrap_or_else(|_| file.into());
        [&id, &absolute]
            .map(|id| {
                format!(
                    "<system systemId=\"{}\" uri=\"{}\"/>",
                    escape(id, true),
                    escape(&target, true)
                )
            })
            .concat()
    });
    std::fs::write(
        catalog,
        format!("<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>{entry}</catalog>"),
    )?;
    loader.catalog = Some(Arc::new(Catalog::read(&uri::from_path(catalog), &*loader.resolver)?));

    let ours = canonical(&loader.load(bytes.clone(), Some(&uri))?);
    let shared = Loader { threads: 3, window_size: 64, ..loader };
    if canonical(&shared.load(bytes, Some(&uri))?) != ours {
        return Err("three threads give another tree than one".into());
    }
    let peer = Command::new("xmllint")
        .args(["--nonet", "--c14n", &uri])
        .env("XML_CATALOG_FILES", catalog)
        .output()?;
    if peer.stdout == ours.as_bytes() {
        return Ok(());
    }
    let same = peer.stdout.iter().zip(ours.bytes()).take_while(|(a, b)| *a == b).count();
    let around = |bytes: &[u8]| {
        String::from_utf8_lossy(&bytes[same.saturating_sub(60)..bytes.len().min(same + 60)])
            .into_owned()
    };
    let complaint = String::from_utf8_lossy(&peer.stderr);
    Err(format!(
        "differs at byte {same}\nxqc:     {:?}\nxmllint: {:?}\n{complaint}",
        around(ours.as_bytes()),
        around(&peer.stdout)
    )
    .into())
}

struct SystemId(Option<String>);

impl Handler for SystemId {
    fn doctype(&mut self, doctype: &Doctype, _: Place<'_>) -> Verdict {
        self.0.clone_from(&doctype.system_id);
        Ok(())
    }
}

fn canonical(tree: &Tree) -> String {
    let write = |child| {
        let mut out = String::new();
        write_node(tree, child, &mut out);
        out
    };
    tree.children(Tree::ROOT).map(write).collect::<Vec<_>>().join("\n")
}

fn write_node(tree: &Tree, id: NodeId, out: &mut String) {
    let _ = match (tree.kind(id), tree.value(id)) {
        (NodeKind::Text, text) => write!(out, "{}", escape(text, false)),
        (NodeKind::Comment, text) => write!(out, "<!--{text}-->"),
        (NodeKind::ProcessingInstruction, "") => write!(out, "<?{}?>", tree.name(id)),
        (NodeKind::ProcessingInstruction, data) => write!(out, "<?{} {data}?>", tree.name(id)),
        _ => {
            let _ = write!(out, "<{}", tree.qname(id));
            let mut namespaces = tree.declared_namespaces(id);
            namespaces.sort_by_key(|(prefix, _)| prefix.as_str());
            for (prefix, uri) in namespaces {
                let colon = if prefix.is_empty() { "" } else { ":" };
                let _ = write!(out, " xmlns{colon}{prefix}=\"{}\"", escape(uri.as_str(), true));
            }
            let mut attributes: Vec<_> = tree.attributes(id).collect();
            attributes.sort_by_key(|&id| {
                (tree.name(id).namespace().as_str(), tree.name(id).local().as_str())
            });
            for id in attributes {
                let _ = write!(out, " {}=\"{}\"", tree.qname(id), escape(tree.value(id), true));
            }
            out.push('>');
            tree.children(id).for_each(|child| write_node(tree, child, out));
            write!(out, "</{}>", tree.qname(id))
        }
    };
}

fn escape(text: &str, is_value: bool) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('\r', "&#xD;");
    if is_value {
        text.replace('"', "&quot;").replace('\t', "&#x9;").replace('\n', "&#xA;")
    } else {
        text.replace('>', "&gt;")
    }
}
