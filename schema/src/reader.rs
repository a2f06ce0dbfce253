//! Reading a schema in whichever notation it has.

use std::sync::Arc;

use xqc_xdm::xml::{Catalog, Loader};
use xqc_xdm::{Bytes, Resolver, encoding, ns};

use crate::error::{Result, SchemaError, bail};
use crate::grammar::Grammar;
use crate::relaxng::{self, Syntax};
use crate::sources::{self, Source, Sources};
use crate::{Schema, dtd, markup, xsd};

/// Reads schemas, and the files that they include, through a resolver.
#[derive(Clone)]
pub struct SchemaReader {
    pub resolver: Arc<dyn Resolver>,
    /// Consulted before the `catalog.xml` beside the schema.
    pub catalog: Option<Arc<Catalog>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    RelaxNg,
    RelaxNgCompact,
    Dtd,
    Xsd,
}

impl SchemaReader {
    pub fn new(resolver: Arc<dyn Resolver>) -> SchemaReader {
        SchemaReader { resolver, catalog: None }
    }

    /// Reads the schema at `uri`. Its extension tells the notation, or else its contents do.
    pub fn read(&self, uri: &str) -> Result<Schema, SchemaError> {
        let mapped = self.catalog.as_ref().and_then(|catalog| catalog.resolve_uri(uri));
        let uri = mapped.as_deref().unwrap_or(uri);
        let bytes = self.resolver.read(uri).map_err(|error| SchemaError {
            file: sources::display(uri),
            line: 0,
            column: 0,
            message: format!("cannot read the schema: {error}"),
        })?;
        self.read_bytes(bytes, uri)
    }

    /// Reads a schema from `text`, as if it were the file `uri`.
    pub fn read_text(&self, text: &str, uri: &str) -> Result<Schema, SchemaError> {
        // The mark overrides the encoding that the text declares, which no longer applies.
        let marked = format!("\u{FEFF}{}", without_declaration(text));
        self.read_bytes(marked.into_bytes().into(), uri)
    }

    fn read_bytes(&self, bytes: Bytes, uri: &str) -> Result<Schema, SchemaError> {
        let mut sources = self.sources(uri);
        let source = sources.add(uri, bytes);
        let read = Notation::of(&sources, &source)
            .and_then(|notation| Ok((notation, notation.read(&mut sources, source)?)));
        match read {
            Ok((notation, grammar)) => Ok(Schema::new(grammar, notation, sources.files)),
            Err(fault) => Err(sources.error(fault)),
        }
    }

    /// Whether a file in RELAX NG's compact syntax says the same as one in its XML syntax,
    /// annotations aside. With no `xml`, only that `compact` is in the syntax.
    pub fn same_syntax(&self, compact: &str, xml: Option<&str>) -> Result<bool, SchemaError> {
        let mut sources = self.sources("schema.rnc");
        let compact = sources.add("schema.rnc", compact.into());
        let xml = xml.map(|xml| sources.add("schema.rnc", xml.into()));
        relaxng::same_syntax(&mut sources, &compact, xml.as_ref()).map_err(|it| sources.error(it))
    }

    fn sources(&self, uri: &str) -> Sources {
        let mut loader = Loader::new(self.resolver.clone());
        // A file of that name may well be somebody's product catalog, so a failure is no error.
        let mut catalog = self.catalog.as_deref().cloned().unwrap_or_default();
        loader.catalog = match catalog.add(&sources::join(uri, "catalog.xml"), &*self.resolver) {
            Ok(()) => Some(Arc::new(catalog)),
            Err(_) => self.catalog.clone(),
        };
        Sources { loader, files: Vec::new() }
    }
}

/// `text` with any XML declaration blanked, so that all else keeps its place.
fn without_declaration(text: &str) -> String {
    let text = text.trim_start_matches('\u{FEFF}');
    let end = text.starts_with("<?xml ").then(|| text.find("?>")).flatten().map_or(0, |at| at + 2);
    let blank = |c: char| if c.is_whitespace() { c } else { ' ' };
    text[..end].chars().map(blank).collect::<String>() + &text[end..]
}

impl Notation {
    fn of(sources: &Sources, source: &Source) -> Result<Notation> {
        let extension = source.uri.rsplit_once('.').map(|(_, end)| end.to_ascii_lowercase());
        match extension.as_deref() {
            Some("rng") => return Ok(Notation::RelaxNg),
            Some("rnc") => return Ok(Notation::RelaxNgCompact),
            Some("dtd") => return Ok(Notation::Dtd),
            Some("xsd") => return Ok(Notation::Xsd),
            _ => {}
        }
        let text = encoding::decode(&source.bytes, None)
            .unwrap_or_else(|_| String::from_utf8_lossy(&source.bytes));
        if !text.trim_start().starts_with(['<', '%']) {
            return Ok(Notation::RelaxNgCompact);
        }
        match markup::parse(sources, source, ns::XMLNS) {
            Ok(root) if root.name.namespace() == ns::XS => Ok(Notation::Xsd),
            Ok(root) if root.name.namespace() == *relaxng::NAMESPACE => Ok(Notation::RelaxNg),
            Ok(root) => bail!(
                root.site,
                "this is a document with the root `{}`, not a schema in RELAX NG, XSD or a DTD",
                root.local()
            ),
            Err(_) if text.contains("<!ELEMENT") && !text.contains("<!DOCTYPE") => {
                Ok(Notation::Dtd)
            }
            Err(fault) => Err(fault),
        }
    }

    fn read(self, sources: &mut Sources, source: Source) -> Result<Grammar> {
        match self {
            Notation::RelaxNg => relaxng::read(sources, source, Syntax::Xml),
            Notation::RelaxNgCompact => relaxng::read(sources, source, Syntax::Compact),
            Notation::Dtd => dtd::read(sources, &source),
            Notation::Xsd => xsd::read(sources, source),
        }
    }
}
