//! A schema that has been read, and what can be asked of it.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashSet;
use xqc_xdm::resolver::{DenyAll, FileResolver};
use xqc_xdm::xml::Dtd;
use xqc_xdm::{Name, Symbol, uri};

use crate::grammar::{ElementId, Grammar, NameClass, Site};
use crate::words;
use crate::{Notation, SchemaError, SchemaReader};

/// A set of documents. Clones share their data.
#[derive(Clone)]
pub struct Schema {
    pub(crate) grammar: Arc<Grammar>,
    notation: Notation,
    files: Arc<[String]>,
    element_names: OnceLock<Arc<[Name]>>,
}

/// A place in a schema file. The line and the column count from 1, and are 0 if unknown.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    pub uri: String,
    pub line: u32,
    pub column: u32,
}

impl Schema {
    pub(crate) fn new(grammar: Grammar, notation: Notation, files: Vec<String>) -> Schema {
        Schema {
            grammar: Arc::new(grammar),
            notation,
            files: files.into(),
            element_names: OnceLock::new(),
        }
    }

    /// Reads a schema that may include any of the user's files.
    pub fn from_path(path: &Path) -> Result<Schema, SchemaError> {
        SchemaReader::new(Arc::new(FileResolver::unrestricted())).read(&uri::from_path(path))
    }

    /// Reads RELAX NG's compact syntax, with no access to files.
    pub fn from_compact(text: &str) -> Result<Schema, SchemaError> {
        SchemaReader::new(Arc::new(DenyAll)).read_text(text, "schema.rnc")
    }

    pub fn notation(&self) -> Notation {
        self.notation
    }

    /// The URIs of its files, the main one first.
    pub fn files(&self) -> &[String] {
        &self.files
    }

    /// Its declarations, if it is a DTD. They supply entities to documents.
    pub fn dtd(&self) -> Option<Arc<Dtd>> {
        self.grammar.dtd.as_ref().map(|source| source.declarations.clone())
    }

    /// Prefixes and their namespaces, as the schema writes them.
    pub fn prefixes(&self) -> &[(Symbol, Symbol)] {
        &self.grammar.prefixes
    }

    pub fn allows_root(&self, name: Name) -> bool {
        self.roots().iter().any(|&id| self.grammar.is_named(&self.grammar[id].names, name))
    }

    /// The documents of this schema whose root is `name`: `local`, `prefix:local` with one of the
    /// schema's prefixes, or `Q{uri}local`. If no root has that name, any declaration of it serves.
    pub fn with_root(&self, name: &str) -> Result<Schema, String> {
        let braced = name.strip_prefix('Q').unwrap_or(name).strip_prefix('{');
        let (namespace, local) =
            match (braced.and_then(|it| it.split_once('}')), name.split_once(':')) {
                (Some((uri, local)), _) => (Some(Symbol::new(uri)), local),
                (None, Some((prefix, local))) => {
                    let bound = self.prefixes().iter().find(|(known, _)| known.as_str() == prefix);
                    (bound.map(|&(_, namespace)| namespace), local)
                }
                (None, None) => (None, name),
            };
        let fits = |name: &Name| {
            name.local().as_str() == local && namespace.is_none_or(|it| it == name.namespace())
        };
        let named = |mut ids: Vec<ElementId>| {
            ids.retain(|&id| self.grammar[id].names.declared().any(|name| fits(&name)));
            Some(ids).filter(|ids| !ids.is_empty())
        };
        let Some(ids) = named(self.roots()).or_else(|| named(self.elements())) else {
            let names = self.element_names();
            let nearest = words::nearest(local, names.iter().map(|name| name.local().as_str()));
            let hint = nearest.map(|it| format!("; did you mean `{it}`?")).unwrap_or_default();
            return Err(format!("the schema declares no element `{name}`{hint}"));
        };
        let mut grammar = Grammar::clone(&self.grammar);
        let mut roots = Vec::new();
        for id in ids {
            let names = NameClass::of(grammar[id].names.declared().filter(fits));
            roots.push(grammar.renamed(id, names));
        }
        (grammar.start, grammar.typed_root) = (grammar.patterns.choice(roots), None);
        Ok(Schema { grammar: Arc::new(grammar), element_names: OnceLock::new(), ..self.clone() })
    }

    /// The names of the elements that can occur, wildcards aside.
    pub fn element_names(&self) -> &[Name] {
        let names = || self.elements().into_iter().flat_map(|id| self.grammar[id].names.declared());
        self.element_names.get_or_init(|| distinct(names()).into())
    }

    /// The names of the attributes that the schema declares, wildcards aside.
    pub fn attribute_names(&self) -> Vec<Name> {
        let written = self
            .grammar
            .attributes
            .iter()
            .filter(|it| self.notation != Notation::Xsd || it.site.line > 0);
        distinct(written.flat_map(|attribute| attribute.names.declared()))
    }

    /// Where elements of this name are declared.
    pub fn element_locations(&self, name: Name) -> Vec<Location> {
        self.locations(name, self.grammar.elements.iter().map(|it| (&it.names, it.site)))
    }

    /// Where attributes of this name are declared.
    pub fn attribute_locations(&self, name: Name) -> Vec<Location> {
        self.locations(name, self.grammar.attributes.iter().map(|it| (&it.names, it.site)))
    }

    fn locations<'a>(
        &self,
        name: Name,
        declarations: impl Iterator<Item = (&'a NameClass, Site)>,
    ) -> Vec<Location> {
        let locate = |(_, Site { file, line, column })| Location {
            uri: self.files[file as usize].clone(),
            line,
            column,
        };
        let named = declarations.filter(|(names, _)| names.declared().any(|own| own == name));
        let mut locations: Vec<_> = named.map(locate).collect();
        locations.sort();
        locations.dedup();
        locations
    }

    pub(crate) fn roots(&self) -> Vec<ElementId> {
        self.grammar.patterns.elements_in(self.grammar.start, &mut FxHashSet::default())
    }

    fn elements(&self) -> Vec<ElementId> {
        self.grammar.reachable_from(self.grammar.start)
    }
}

fn distinct(names: impl Iterator<Item = Name>) -> Vec<Name> {
    let mut seen = FxHashSet::default();
    names.filter(|&name| seen.insert(name)).collect()
}
