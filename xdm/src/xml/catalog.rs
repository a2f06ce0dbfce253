//! OASIS XML catalogs, which map public identifiers and URLs to local files.

use std::io;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Loader;
use crate::{Bytes, Name, NodeKind, Resolver, chars, uri};

const NAMESPACE: &str = "urn:oasis:names:tc:entity:xmlns:xml:catalog";

/// The entries of catalog files, and of those that they name as next or delegate to.
///
/// System and URI entries serve each other's look-ups, since catalogs in use mix them up.
#[derive(Clone, Debug, Default)]
pub struct Catalog {
    /// One list per file, in the order they are consulted.
    files: Vec<Vec<Entry>>,
}

#[derive(Clone, Debug)]
struct Entry {
    kind: Kind,
    key: String,
    target: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Exact,
    Prefix,
    Suffix,
    Public,
}

impl Catalog {
    pub fn read(uri: &str, resolver: &dyn Resolver) -> Result<Catalog, String> {
        let mut catalog = Catalog::default();
        catalog.add(uri, resolver)?;
        Ok(catalog)
    }

    /// Adds a file, to be consulted after the others. The files it names are skipped if they do not load.
    pub fn add(&mut self, uri: &str, resolver: &dyn Resolver) -> Result<(), String> {
        let mut pending = self.add_file(uri, resolver)?;
        let mut seen = FxHashSet::from_iter([resolver.canonical(uri).unwrap_or(uri.into())]);
        while let Some(next) = pending.pop() {
            if resolver.canonical(&next).is_ok_and(|real| seen.insert(real)) {
                pending.extend(self.add_file(&next, resolver).unwrap_or_default());
            }
        }
        Ok(())
    }

    /// Gives the catalogs that the file names, the first last.
    fn add_file(&mut self, uri: &str, resolver: &dyn Resolver) -> Result<Vec<String>, String> {
        let bytes = resolver.read(uri).map_err(|error| error.to_string())?;
        let tree = Loader::default().load(bytes, Some(uri)).map_err(|error| error.to_string())?;
        let is_ours = |id| {
            tree.kind(id) == NodeKind::Element && tree.name(id).namespace().as_str() == NAMESPACE
        };
        if !tree.document_element().is_some_and(is_ours) {
            return Err(format!(
                "not an XML catalog: its root is not in the namespace `{NAMESPACE}`"
            ));
        }
        let (mut entries, mut next) = (Vec::new(), Vec::new());
        for id in (0..tree.node_count()).filter(|&id| is_ours(id)) {
            let attribute = |name| tree.attribute_value(id, Name::plain(name));
            let resolved = |name| uri::resolve(&tree.base_uri(id)?, attribute(name)?).ok();
            let (kind, key, target) = match tree.name(id).local().as_str() {
                "public" => (Kind::Public, "publicId", "uri"),
                "system" => (Kind::Exact, "systemId", "uri"),
                "uri" => (Kind::Exact, "name", "uri"),
                "rewriteSystem" => (Kind::Prefix, "systemIdStartString", "rewritePrefix"),
                "rewriteURI" => (Kind::Prefix, "uriStartString", "rewritePrefix"),
                "systemSuffix" => (Kind::Suffix, "systemIdSuffix", "uri"),
                "uriSuffix" => (Kind::Suffix, "uriSuffix", "uri"),
                _ => {
                    next.extend(resolved("catalog"));
                    continue;
                }
            };
            if let (Some(key), Some(target)) = (attribute(key), resolved(target)) {
                entries.push(Entry {
                    kind,
                    key: chars::tokens(key).collect::<Vec<_>>().join(" "),
                    target,
                });
            }
        }
        self.files.push(entries);
        next.reverse();
        Ok(next)
    }

    /// The URI that stands for an external identifier.
    pub fn resolve_entity(&self, public: Option<&str>, system: &str) -> Option<String> {
        self.files.iter().find_map(|entries| {
            let of_kind = |kind| entries.iter().filter(move |entry| entry.kind == kind);
            let longest = |kind, fits: &dyn Fn(&str) -> bool| {
                of_kind(kind)
                    .filter(|entry| fits(&entry.key))
                    .rev()
                    .max_by_key(|entry| entry.key.len())
            };
            if let Some(entry) = longest(Kind::Exact, &|key| key == system) {
                return Some(entry.target.clone());
            }
            // A rewritten URI must not climb out of the folder that it is mapped to.
            let climbs =
                |rest: &str| uri::percent_decode(rest).windows(2).any(|pair| pair == b"..");
            if let Some(entry) = longest(Kind::Prefix, &|key| {
                system.strip_prefix(key).is_some_and(|rest| !climbs(rest))
            }) {
                return Some([&entry.target, &system[entry.key.len()..]].concat());
            }
            let entry = longest(Kind::Suffix, &|key| system.ends_with(key));
            Some(
                entry.or_else(|| longest(Kind::Public, &|key| Some(key) == public))?.target.clone(),
            )
        })
    }

    /// The URI that stands for `uri`.
    pub fn resolve_uri(&self, uri: &str) -> Option<String> {
        self.resolve_entity(None, uri)
    }
}

/// Reads what a catalog maps a URI to, or else the URI itself.
pub struct CatalogResolver {
    pub catalog: Arc<Catalog>,
    pub inner: Arc<dyn Resolver>,
}

impl Resolver for CatalogResolver {
    fn read(&self, uri: &str) -> io::Result<Bytes> {
        self.inner.read(self.catalog.resolve_uri(uri).as_deref().unwrap_or(uri))
    }

    fn list(&self, uri: &str) -> io::Result<Vec<String>> {
        self.inner.list(self.catalog.resolve_uri(uri).as_deref().unwrap_or(uri))
    }

    fn canonical(&self, uri: &str) -> io::Result<String> {
        self.inner.canonical(self.catalog.resolve_uri(uri).as_deref().unwrap_or(uri))
    }
}
