//! Published schemas and other people's documents, as the folder's `manifest.json` lists them.
//!
//! The sets are `verdict` (the validator agrees with the manifest), `paths` (no parent and child in
//! a valid document are dead in the schema's types), `compat` (two schemas of one vocabulary are
//! decided) and `infer` (a corpus is valid against its inferred schema). With `--peers`, jing and
//! xmllint must confirm each counterexample and each inferred schema.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use serde_json::Value;
use xqc_navtypes::types::{Item, Kinds, Types};
use xqc_schema::{Compatibility, Inference, Notation, Schema, Severity};
use xqc_xdm::resolver::MemoryResolver;
use xqc_xdm::serialize::to_xml;
use xqc_xdm::xml::{Catalog, Loader};
use xqc_xdm::{Axis, NodeKind, Tree};

use super::{Checked, expect, load, loader, outcome, violations};
use crate::options::Options;
use crate::report::Report;

/// Schemas to compare both ways, and whether they are known to be equal.
const PAIRS: [(&str, &str, bool); 15] = [
    ("docbook5-5.0-rng", "docbook5-5.0-rnc", true),
    ("docbook5-5.1-rng", "docbook5-5.1-rnc", true),
    ("docbook5-5.0-rng", "docbook5-5.1-rng", false),
    ("tei-4.3.0-rng", "tei-4.12.0-rng", false),
    ("jats-archiving-1.1d1-dtd", "jats-archiving-1.1d3-dtd", false),
    ("jats-publishing-1.1d3-dtd", "jats-archiving-1.1d3-dtd", false),
    ("jats-publishing-1.1d3-dtd", "jats-publishing-1.1d3-rng", false),
    ("xhtml1-strict-dtd", "xhtml1-transitional-dtd", false),
    ("xhtml1-strict-rng", "xhtml1-full-rng", false),
    ("pubmed-2019-dtd", "pubmed-2025-dtd", false),
    ("maven-2012-xsd", "maven-2026-xsd", false),
    ("odf-1.2-rng", "odf-1.3-rng", false),
    ("musicxml-3.1-dtd", "musicxml-4.0-dtd", false),
    ("musicxml-4.0-dtd", "musicxml-4.0-xsd", false),
    ("mediawiki-0.10-xsd", "mediawiki-0.11-xsd", false),
];

struct Entry {
    name: String,
    path: PathBuf,
    schema: Schema,
    loader: Loader,
    /// The URI of a DTD for its vocabulary.
    dtd: Option<String>,
    documents: Vec<Document>,
}

struct Document {
    path: PathBuf,
    is_valid: bool,
    /// It matches the grammar, and has a reference without a target.
    has_dangling_reference: bool,
}

pub fn run(options: &Options, report: &mut Report) -> Result<(), String> {
    let entries = manifest(&options.path)?;
    let scratch = tempfile::tempdir().map_err(|error| error.to_string())?;
    let peers = options.others.iter().any(|option| option == "--peers").then(|| scratch.path());
    let mut case = |set: &str, name: &str, check: &dyn Fn() -> Checked| {
        let name = format!("{set}/{name}");
        if options.selects(set) || options.selects(&name) {
            report.record(&name, outcome(check));
        }
    };
    let mut corpora: BTreeMap<&str, BTreeMap<&Path, &Entry>> = BTreeMap::new();
    for entry in &entries {
        for document in &entry.documents {
            let file = document.path.file_name().unwrap_or_default().to_string_lossy();
            case("verdict", &format!("{}/{file}", entry.name), &|| verdict(entry, document));
            let vocabulary = entry.name.split('-').next().unwrap_or_default();
            corpora.entry(vocabulary).or_default().entry(&document.path).or_insert(entry);
        }
        if entry.documents.iter().any(|document| document.is_valid) {
            case("paths", &entry.name, &|| paths(entry));
        }
    }
    let find = |name| entries.iter().find(|it| it.name == name).ok_or(format!("no schema {name}"));
    for (a, b, are_equal) in PAIRS {
        for (old, new) in [(a, b), (b, a)] {
            let check = || compat(find(old)?, find(new)?, are_equal, peers, options.verbosity > 0);
            case("compat", &format!("{old}/{new}"), &check);
        }
    }
    for (vocabulary, documents) in &corpora {
        case("infer", vocabulary, &|| infer(documents, peers));
    }
    Ok(())
}

fn manifest(folder: &Path) -> Result<Vec<Entry>, String> {
    let text = std::fs::read_to_string(folder.join("manifest.json"));
    let text = text.map_err(|error| format!("manifest.json: {error}"))?;
    let listed: Vec<Value> = serde_json::from_str(&text).map_err(|error| error.to_string())?;
    let string = |object: &Value, key: &str| object[key].as_str().unwrap_or_default().to_owned();
    let document = |listed: &Value| Document {
        path: folder.join(string(listed, "path")),
        is_valid: listed["valid"] == true,
        has_dangling_reference: string(listed, "first_error").starts_with("IDREF "),
    };
    let entry = |listed: &Value| {
        let path = folder.join(string(listed, "schema"));
        let schema = Schema::from_path(&path).map_err(|error| error.to_string())?;
        let documents =
            listed["documents"].as_array().into_iter().flatten().map(document).collect();
        Ok(Entry {
            name: string(listed, "name"),
            path,
            schema,
            loader: loader(),
            dtd: None,
            documents,
        })
    };
    let mut entries = listed.iter().map(entry).collect::<Result<Vec<_>, String>>()?;
    // Documents take their entities from the DTD of their vocabulary, whatever they are judged by.
    for index in 0..entries.len() {
        let vocabulary = |entry: &Entry| entry.name.split('-').next().map(str::to_owned);
        let kin = entries.iter().filter(|other| vocabulary(other) == vocabulary(&entries[index]));
        let dtd = std::iter::once(&entries[index])
            .chain(kin)
            .find_map(|it| Some((it.schema.dtd()?, it.schema.files()[0].clone())));
        if let Some((dtd, uri)) = dtd {
            entries[index].loader.fallback_dtds.push(dtd);
            entries[index].dtd = Some(uri);
        }
    }
    Ok(entries)
}

impl Entry {
    /// A loader that reads the vocabulary's DTD for whichever one a document names.
    fn with_dtd(&self) -> Result<Loader, String> {
        let uri = self.dtd.as_ref().ok_or("the schema does not allow the root")?;
        let entry = format!("<systemSuffix systemIdSuffix='.dtd' uri='{uri}'/>");
        let text = format!(
            "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>{entry}</catalog>"
        );
        let catalog = Catalog::read(
            "file:///catalog",
            &MemoryResolver::new().with("file:///catalog", text.into_bytes()),
        )?;
        Ok(Loader { catalog: Some(catalog.into()), ..self.loader.clone() })
    }
}

fn verdict(entry: &Entry, document: &Document) -> Checked {
    let mut validator = entry.schema.validator();
    validator.as_written = true;
    load(&entry.loader, &document.path, Some(&mut validator))?;
    let violations = validator.finish();
    if document.has_dangling_reference && violations.is_empty() {
        return Err("no warning of the dangling reference".into());
    }
    let error = violations.iter().find(|violation| violation.severity == Severity::Error);
    expect(document.is_valid || document.has_dangling_reference, error)
}

/// Follows each path of names from the root of each valid document down through the types.
fn paths(entry: &Entry) -> Checked {
    let types = Types::new();
    let root = entry.schema.lower(&types).document;
    let mut steps: BTreeMap<_, Item> = BTreeMap::new();
    for document in entry.documents.iter().filter(|document| document.is_valid) {
        let mut tree = load(&entry.loader, &document.path, None)?;
        if tree.document_element().is_some_and(|root| !entry.schema.allows_root(tree.name(root))) {
            // It is valid only with the `xmlns` that its DTD supplies.
            tree = load(&entry.with_dtd()?, &document.path, None)?;
        }
        let mut items = vec![root; tree.node_count() as usize];
        for id in 1..tree.node_count() {
            let (axis, test) = match tree.kind(id) {
                NodeKind::Element => (Axis::Child, types.named(Kinds::ELEMENT, tree.name(id))),
                NodeKind::Attribute => {
                    (Axis::Attribute, types.named(Kinds::ATTRIBUTE, tree.name(id)))
                }
                NodeKind::Text => (Axis::Child, Item::TEXT),
                _ => continue,
            };
            let parent = tree.parent(id).unwrap_or(Tree::ROOT);
            let from = items[parent as usize];
            let step = || types.live(types.items(types.widen(types.step(from, axis, test))));
            items[id as usize] = *steps.entry((from, test)).or_insert_with(step);
            if items[id as usize] == Item::NONE {
                let (parent, child, kind) = (tree.qname(parent), tree.qname(id), tree.kind(id));
                return Err(format!(
                    "{parent}/{child} ({kind:?}) in {} is dead",
                    document.path.display()
                ));
            }
        }
    }
    Ok(())
}

fn compat(old: &Entry, new: &Entry, are_equal: bool, peers: Option<&Path>, shows: bool) -> Checked {
    let start = Instant::now();
    let compatibility = old.schema.compare(&new.schema);
    if shows {
        println!("{} in {}: {:.2?}: {compatibility:?}", old.name, new.name, start.elapsed());
    }
    let found = match compatibility {
        Compatibility::Unknown => return Err("undecided".into()),
        Compatibility::Refuted(found) if are_equal => {
            return Err(format!("they differ: {found:?}"));
        }
        Compatibility::Refuted(found) => found,
        Compatibility::Included => {
            let valid = |entry: &Entry, is_valid| -> BTreeSet<_> {
                entry
                    .documents
                    .iter()
                    .filter(|it| it.is_valid == is_valid)
                    .map(|it| it.path.clone())
                    .collect()
            };
            let refuting = valid(old, true).intersection(&valid(new, false)).next().cloned();
            return refuting
                .map_or(Ok(()), |path| Err(format!("included, despite {}", path.display())));
        }
    };
    let Some(scratch) = peers else { return Ok(()) };
    let file = [write(scratch, "counterexample.xml", &found.document)?];
    for (entry, is_valid) in [(old, true), (new, false)] {
        let objection = peer(&entry.path, entry.schema.notation(), &file)?;
        expect(is_valid, objection)
            .map_err(|it| format!("by the peer for {}, {it}\n{}", entry.name, found.document))?;
    }
    Ok(())
}

fn infer(documents: &BTreeMap<&Path, &Entry>, peers: Option<&Path>) -> Checked {
    let (mut inference, mut texts) = (Inference::new(), Vec::new());
    for (path, entry) in documents {
        // Written out again, a document has no DOCTYPE for jing to download.
        texts.push(to_xml(&load(&entry.loader, path, Some(&mut inference))?, Tree::ROOT));
    }
    let compact = inference.to_compact().ok_or("no documents")?;
    let schema = Schema::from_compact(&compact).map_err(|error| format!("{error}\n{compact}"))?;
    texts.iter().try_for_each(|text| expect(true, violations(&schema, text)?.first()))?;
    let Some(scratch) = peers else { return Ok(()) };
    // Debian's jing always follows XInclude, and would judge other documents than these.
    let write = |folder, name: &str, text: &str| {
        write(folder, name, &text.replace("http://www.w3.org/2001/XInclude", "urn:example:include"))
    };
    let files =
        texts.iter().enumerate().map(|(index, text)| write(scratch, &format!("{index}.xml"), text));
    let files = files.collect::<Result<Vec<_>, _>>()?;
    expect(
        true,
        peer(&write(scratch, "inferred.rnc", &compact)?, Notation::RelaxNgCompact, &files)?,
    )
}

fn write(folder: &Path, name: &str, text: &str) -> Result<PathBuf, String> {
    let path = folder.join(name);
    std::fs::write(&path, text).map(|()| path).map_err(|error| error.to_string())
}

/// What jing or xmllint objects to in `files`, if anything.
fn peer(schema: &Path, notation: Notation, files: &[PathBuf]) -> Result<Option<String>, String> {
    let run = |program: &str, flags: &[&str]| {
        let mut command = Command::new(program);
        command.env("XML_CATALOG_FILES", schema.with_file_name("catalog.xml"));
        let output = command.args(flags).arg(schema).args(files).output();
        let output = output.map_err(|error| format!("cannot run {program}: {error}"))?;
        let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        let of_documents = files.iter().any(|file| said.contains(&*file.to_string_lossy()));
        match output.status.success() {
            true => Ok(None),
            false if of_documents => Ok(Some(said)),
            false => Err(format!("{program} does not read the schema: {said}")),
        }
    };
    match notation {
        Notation::Dtd => run("xmllint", &["--noout", "--nonet", "--dtdvalid"]),
        Notation::Xsd => run("xmllint", &["--noout", "--nonet", "--schema"]),
        // Some schemas break jing's rules on ID types, and load only without its ID checks.
        Notation::RelaxNg => run("jing", &[]).or_else(|_| run("jing", &["-i"])),
        Notation::RelaxNgCompact => run("jing", &["-c"]),
    }
}
