//! The loader: a non-validating XML 1.0 (fifth edition) processor with namespaces.
//!
//! Input is cut into windows that end before a `<`, so no tag, text or character is ever split.
//! A window's characters are checked in one vector pass; then the parser reads it, writing nodes
//! straight into the arena. One parser serves whole documents, streams and the pieces of a
//! document that several threads share. It hands ordinary markup to a fast lane that uses vectors.

mod arena;
mod attributes;
mod catalog;
mod declaration;
pub mod dtd;
mod elements;
mod error;
mod external;
mod handler;
mod lane;
mod markup;
mod names;
mod parallel;
mod parser;
mod projection;
mod references;
mod scan;
mod stream;
mod tags;
#[cfg(test)]
mod tests;
mod window;

use std::io::Read;
use std::sync::Arc;

pub use catalog::{Catalog, CatalogResolver};
pub use dtd::Dtd;
pub use error::{XmlError, XmlErrorKind};
pub use handler::{Attribute, Doctype, Handler, Place, StartTag, Verdict};
pub use projection::{NamePattern, Projection, State, StateId};
pub use stream::Records;

use crate::encoding::Encoding;
use crate::resolver::DenyAll;
use crate::{Bytes, Resolver, Tree};
use parser::{Mode, Parser};

/// Settings for loading, and the DTDs read so far. Clones share those DTDs, so keep one per corpus.
///
/// Every method takes the document's URI, if it has one. It becomes the tree's base and document
/// URI, and says where its DTD may be.
#[derive(Clone)]
pub struct Loader {
    /// Reads DTDs and entities.
    pub resolver: Arc<dyn Resolver>,
    pub catalog: Option<Arc<Catalog>>,
    /// Supply the entities and namespace prefixes that a document uses and does not declare.
    pub fallback_dtds: Vec<Arc<Dtd>>,
    /// Read external general entities, and DTDs wherever they are.
    pub external_entities: bool,
    /// Overrides the encoding that a document declares, but not its byte-order mark.
    pub encoding: Option<Encoding>,
    pub limits: Limits,
    /// Told, once per kind and document, of what is well-formed but probably not what was meant.
    pub on_warning: Option<Arc<WarningHook>>,
    /// Keep [`Tree::position`].
    pub positions: bool,
    /// How many threads may share one large document.
    pub threads: usize,
    /// What to store. `None` stores everything.
    pub projection: Option<Arc<Projection>>,
    /// Use the processor's vector instructions, if it has them.
    pub vectorised: bool,
    /// How many bytes are checked and parsed at a time. A thread gets at least 16 such windows.
    pub window_size: usize,
    pub dtd_cache: Arc<external::DtdCache>,
}

/// Gets the URI of a document, and a message about it.
pub type WarningHook = dyn Fn(Option<&str>, &str) + Send + Sync;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// How deep elements may nest. Raising it also allows more namespace declarations in scope.
    pub depth: usize,
    /// How many times the input's size entities and attribute defaults may add, beyond a first 8 MB.
    pub amplification: u64,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits { depth: 10_000, amplification: 20 }
    }
}

/// A loader that reads no files.
impl Default for Loader {
    fn default() -> Loader {
        Loader::new(Arc::new(DenyAll))
    }
}

impl Loader {
    pub fn new(resolver: Arc<dyn Resolver>) -> Loader {
        Loader {
            resolver,
            catalog: None,
            fallback_dtds: Vec::new(),
            external_entities: false,
            encoding: None,
            limits: Limits::default(),
            on_warning: None,
            positions: false,
            threads: 1,
            projection: None,
            vectorised: true,
            // Small enough that a window is still in the cache when it is parsed.
            window_size: 64 << 10,
            dtd_cache: Arc::default(),
        }
    }

    /// Loads a document in any encoding. The tree keeps `bytes` and refers to the text in it.
    pub fn load(&self, bytes: impl Into<Bytes>, uri: Option<&str>) -> Result<Tree, XmlError> {
        self.load_with(bytes, uri, None)
    }

    /// Like [`Loader::load`]. The handler sees every event, whatever the projection.
    pub fn load_with(
        &self,
        bytes: impl Into<Bytes>,
        uri: Option<&str>,
        handler: Option<&mut (dyn Handler + '_)>,
    ) -> Result<Tree, XmlError> {
        let (source, head) = declaration::decode(bytes.into(), false, self.encoding)?;
        let parser = Parser::new(self, uri, Mode::Document);
        if let Some(doubt) = head.doubt {
            parser.warn(doubt);
        }
        window::load(parser, source, head, handler)
    }

    /// Loads text that is already decoded, whatever encoding it declares.
    pub fn load_str(&self, text: &str, uri: Option<&str>) -> Result<Tree, XmlError> {
        let head = declaration::read_decoded(text, false)?;
        window::load(Parser::new(self, uri, Mode::Document), text.into(), head, None)
    }

    /// Loads an external parsed entity: any content, under a document node.
    pub fn load_fragment(&self, text: &str, uri: Option<&str>) -> Result<Tree, XmlError> {
        let head = declaration::read_decoded(text, true)?;
        window::load(Parser::new(self, uri, Mode::Fragment), text.into(), head, None)
    }

    /// Loads from a stream. Under a projection, only what is stored is ever held.
    pub fn load_reader(
        &self,
        mut reader: impl Read,
        uri: Option<&str>,
        handler: Option<&mut (dyn Handler + '_)>,
    ) -> Result<Tree, XmlError> {
        if self.projection.is_some() {
            return stream::load(Parser::new(self, uri, Mode::Document), &mut reader, handler);
        }
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes)?;
        self.load_with(bytes, uri, handler)
    }

    /// Checks a document and sends its events, in bounded memory.
    pub fn scan(
        &self,
        mut reader: impl Read,
        uri: Option<&str>,
        handler: Option<&mut (dyn Handler + '_)>,
    ) -> Result<(), XmlError> {
        let loader = Loader { projection: Some(Arc::new(Projection::new())), ..self.clone() };
        stream::load(Parser::new(&loader, uri, Mode::Document), &mut reader, handler).map(drop)
    }

    /// Reads the outermost elements that `projection` marks as records, in bounded memory.
    pub fn records<R: Read>(
        &self,
        reader: R,
        uri: Option<&str>,
        projection: Arc<Projection>,
    ) -> Records<R> {
        let loader = Loader { projection: Some(projection), ..self.clone() };
        Records::new(Parser::new(&loader, uri, Mode::Records), reader)
    }

    /// Reads a DTD file with all its modules, as a schema: a missing module is an error.
    pub fn read_dtd(&self, uri: &str) -> Result<Dtd, XmlError> {
        self.parse_dtd(self.resolver.read(uri)?, uri)
    }

    /// Like [`Loader::read_dtd`], for a file that has been read.
    pub fn parse_dtd(&self, bytes: impl Into<Bytes>, uri: &str) -> Result<Dtd, XmlError> {
        dtd::parse_schema(self, bytes.into(), uri)
    }
}

/// Loads a document from text, reading no files.
pub fn parse(text: &str) -> Result<Tree, XmlError> {
    Loader::default().load_str(text, None)
}
