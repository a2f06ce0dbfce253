//! Schemas, as the checker and the validator use them.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use xqc_schema::{SchemaError, SchemaReader, Severity, Violation};
use xqc_xdm::resolver::DenyAll;

use crate::world::Granted;
use crate::{Document, Error, ErrorKind, Resolver, Result};

/// A RELAX NG grammar, a DTD or an XML Schema. It is `Send` and `Sync`, and a clone shares its memory.
///
/// ```
/// let schema = xqc::Schema::open("examples/shop/shop.rnc")?;
/// let query = xqc::Query::builder().schema(schema).compile("count(//order)")?;
/// # Ok::<(), xqc::Error>(())
/// ```
#[derive(Clone)]
pub struct Schema(pub(crate) Arc<xqc_schema::Schema>);

impl Schema {
    /// Reads a `.rng`, `.rnc`, `.dtd` or `.xsd` file with all that it includes.
    ///
    /// ```
    /// assert!(xqc::Schema::open("no-such-schema.rng").is_err());
    /// ```
    pub fn open(path: impl AsRef<Path>) -> Result<Schema> {
        Schema::read(xqc_schema::Schema::from_path(path.as_ref()))
    }

    /// Parses RELAX NG in the compact syntax. It can include no file.
    ///
    /// ```
    /// let error = xqc::Schema::from_compact("element a {").unwrap_err();
    /// assert_eq!(error.kind(), xqc::ErrorKind::Schema);
    /// ```
    pub fn from_compact(text: &str) -> Result<Schema> {
        Schema::read(SchemaReader::new(Arc::new(DenyAll)).read_text(text, "schema.rnc"))
    }

    /// Reads the schema at `uri`, and all that it includes, through `resolver`.
    ///
    /// ```
    /// let files = |_uri: &str| Ok(b"<!ELEMENT a EMPTY>".to_vec());
    /// let schema = xqc::Schema::resolve("memory:/a.dtd", files)?;
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn resolve(uri: &str, resolver: impl Resolver + 'static) -> Result<Schema> {
        let granted = Granted { resolver: Some(Arc::new(resolver)), ..Granted::default() };
        Schema::read(SchemaReader::new(Arc::new(granted)).read(uri))
    }

    /// Every way in which a loaded document breaks the schema. None means that it is valid.
    ///
    /// ```
    /// let schema = xqc::Schema::from_compact("element a { empty }")?;
    /// assert!(schema.validate(&xqc::Document::parse("<a/>")?).is_empty());
    /// assert_eq!(schema.validate(&xqc::Document::parse("<a><b/></a>")?).len(), 1);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn validate(&self, document: &Document) -> Vec<Error> {
        let violations = self.0.validate(document.0.tree(), document.0.id()).into_iter();
        violations.filter(|v| v.severity == Severity::Error).map(|v| violation(v, "")).collect()
    }

    pub(crate) fn read(schema: Result<xqc_schema::Schema, SchemaError>) -> Result<Schema> {
        schema.map(|schema| Schema(Arc::new(schema))).map_err(|error| match error.line {
            0 => Error::new(ErrorKind::Schema, error),
            line => Error::new(ErrorKind::Schema, error.message).at(
                &error.file,
                line.into(),
                error.column.max(1).into(),
            ),
        })
    }
}

pub(crate) fn violation(violation: Violation, file: &str) -> Error {
    let error = Error::new(ErrorKind::Document, violation.message);
    match violation.position {
        Some(position) => error.at(file, position.line, position.column),
        None => error,
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Schema").finish_non_exhaustive()
    }
}
