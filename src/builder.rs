//! The settings under which a query is checked and compiled.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::world::Granted;
use crate::{Error, Limits, Query, Report, Resolver, Result, Schema, Value};

pub(crate) type HostBody = Arc<dyn Fn(&[Value]) -> Result<Value> + Send + Sync>;

/// Checks and compiles queries. A setting that makes no sense is an error of [`Builder::compile`]
/// or [`Builder::check`].
///
/// ```
/// let builder = xqc::Query::builder().namespace("atom", "http://www.w3.org/2005/Atom");
/// let titles = builder.compile("//atom:entry/atom:title")?;
/// let links = builder.compile("//atom:link/@href")?;
/// # Ok::<(), xqc::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Builder {
    pub(crate) name: Option<String>,
    pub(crate) base_uri: Option<String>,
    pub(crate) namespaces: Vec<(String, String)>,
    /// Each name with its type.
    pub(crate) variables: Vec<(String, String)>,
    /// Each signature with its body.
    pub(crate) functions: Vec<(String, HostBody)>,
    /// Each schema with what it types: a glob, `$name`, or by default the input.
    pub(crate) schemas: Vec<(Option<String>, Schema)>,
    pub(crate) output_schema: Option<Schema>,
    pub(crate) root: Option<String>,
    pub(crate) records: Option<String>,
    pub(crate) collection: bool,
    pub(crate) strict: bool,
    pub(crate) folders: Vec<PathBuf>,
    pub(crate) granted: Granted,
    pub(crate) limits: Limits,
}

impl Builder {
    /// What messages call the query.
    ///
    /// ```
    /// let error = xqc::Query::builder().name("report.xq").compile("1 +").unwrap_err();
    /// assert!(error.to_string().starts_with("report.xq:1:"));
    /// ```
    pub fn name(mut self, name: impl Into<String>) -> Builder {
        self.name = Some(name.into());
        self
    }

    /// The URI against which the query's relative URIs are resolved.
    ///
    /// ```
    /// let query = xqc::Query::builder().base_uri("app:/data/").compile("resolve-uri('a.xml')")?;
    /// assert_eq!(query.prepare().evaluate()?.to_string(), "app:/data/a.xml");
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn base_uri(mut self, uri: impl Into<String>) -> Builder {
        self.base_uri = Some(uri.into());
        self
    }

    /// Declares a prefix. The empty prefix sets the default element namespace.
    ///
    /// ```
    /// let query = xqc::Query::builder().namespace("", "urn:x").compile("count(/a)")?;
    /// let document = xqc::Document::parse("<a xmlns='urn:x'/>")?;
    /// assert_eq!(query.prepare().context(document).evaluate()?.to_string(), "1");
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn namespace(mut self, prefix: impl Into<String>, uri: impl Into<String>) -> Builder {
        self.namespaces.push((prefix.into(), uri.into()));
        self
    }

    /// Declares an external variable with a sequence type, so that the query need not.
    ///
    /// ```
    /// let query = xqc::Query::builder().variable("n", "xs:integer").compile("$n + 1")?;
    /// assert_eq!(query.prepare().var("n", 41).evaluate()?.to_string(), "42");
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn variable(mut self, name: impl Into<String>, ty: impl Into<String>) -> Builder {
        self.variables.push((name.into(), ty.into()));
        self
    }

    /// Adds a function of the host. The signature is written as in a declaration, and the checker
    /// uses it. Arguments arrive converted to their types, and the result is checked against its own.
    ///
    /// ```
    /// let query = xqc::Query::builder()
    ///     .namespace("app", "urn:app")
    ///     .function("app:shout($text as xs:string) as xs:string", |arguments| {
    ///         Ok(format!("{}!", arguments[0]).into())
    ///     })
    ///     .compile("app:shout('go')")?;
    /// assert_eq!(query.prepare().evaluate()?.to_string(), "go!");
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn function(
        mut self,
        signature: impl Into<String>,
        body: impl Fn(&[Value]) -> Result<Value> + Send + Sync + 'static,
    ) -> Builder {
        self.functions.push((signature.into(), Arc::new(body)));
        self
    }

    /// Supplies the library module that imports of `namespace` get.
    ///
    /// ```
    /// let query = xqc::Query::builder()
    ///     .module("urn:m", "module namespace m = 'urn:m'; declare variable $m:answer := 42;")
    ///     .compile("import module namespace m = 'urn:m'; $m:answer")?;
    /// assert_eq!(query.prepare().evaluate()?.to_string(), "42");
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn module(mut self, namespace: impl Into<String>, text: impl Into<String>) -> Builder {
        let namespace = namespace.into();
        let uri = format!("urn:xqc:module:{}", self.granted.modules.len());
        let source = xqc_core::Source::new(&namespace, Some(uri), text);
        self.granted.modules.push((namespace, source));
        self
    }

    /// Lets the query read the files under a folder. Neither `..` nor a link leads out of it.
    ///
    /// ```
    /// let text = "count(doc('examples/shop/orders.xml')/*)";
    /// assert!(xqc::Query::compile(text)?.prepare().evaluate().is_err());
    /// let query = xqc::Query::builder().allow_folder("examples").compile(text)?;
    /// assert_eq!(query.prepare().evaluate()?.to_string(), "1");
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn allow_folder(mut self, folder: impl Into<PathBuf>) -> Builder {
        self.folders.push(folder.into());
        self
    }

    /// Lets the query read what `resolver` supplies.
    ///
    /// ```
    /// let builder = xqc::Query::builder().resolver(|uri: &str| Ok(uri.as_bytes().to_vec()));
    /// let query = builder.compile("unparsed-text('app:/echo')")?;
    /// assert_eq!(query.prepare().evaluate()?.to_string(), "app:/echo");
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn resolver(mut self, resolver: impl Resolver + 'static) -> Builder {
        self.granted.resolver = Some(Arc::new(resolver));
        self
    }

    /// Bounds each run.
    ///
    /// ```
    /// let builder = xqc::Query::builder().limits(xqc::Limits::default().fuel(100_000));
    /// ```
    pub fn limits(mut self, limits: Limits) -> Builder {
        self.limits = limits;
        self
    }

    /// Types the context item, and each `doc()` and `collection()` that no other schema does.
    /// A schema never changes what a query returns.
    ///
    /// ```
    /// let schema = xqc::Schema::from_compact("element a { element b { text }* }")?;
    /// assert_eq!(xqc::Query::builder().schema(schema).check("/a/c")?.findings().len(), 1);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn schema(mut self, schema: Schema) -> Builder {
        self.schemas.push((None, schema));
        self
    }

    /// Types an external variable (`$page`) as a document, or the `doc()` and `collection()` calls
    /// whose URI matches a glob (`orders/*.xml`).
    ///
    /// ```
    /// let schema = xqc::Schema::from_compact("element a { empty }")?;
    /// let builder = xqc::Query::builder().schema_for("in/*.xml", schema);
    /// assert_eq!(builder.check("doc('in/1.xml')/b")?.findings().len(), 1);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn schema_for(mut self, target: impl Into<String>, schema: Schema) -> Builder {
        self.schemas.push((Some(target.into()), schema));
        self
    }

    /// Has the checker prove that every result is valid, or show one that is not.
    ///
    /// ```
    /// let schema = xqc::Schema::from_compact("element a { empty }")?;
    /// let report = xqc::Query::builder().output_schema(schema).check("<a><b/></a>")?;
    /// assert_eq!(report.findings()[0].kind(), xqc::Kind::InvalidOutput);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn output_schema(mut self, schema: Schema) -> Builder {
        self.output_schema = Some(schema);
        self
    }

    /// Keeps only this one of the root elements that the [schema](Builder::schema) allows.
    ///
    /// ```
    /// let schema = xqc::Schema::from_compact("element a { empty } | element b { empty }")?;
    /// let report = xqc::Query::builder().schema(schema).root("a").check("/b")?;
    /// assert_eq!(report.findings()[0].kind(), xqc::Kind::DeadPath);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn root(mut self, name: impl Into<String>) -> Builder {
        self.root = Some(name.into());
        self
    }

    /// Checks the query with an outermost element of this name as its context item.
    ///
    /// ```
    /// let schema = xqc::Schema::from_compact("element a { element b { element c { text } }* }")?;
    /// let report = xqc::Query::builder().schema(schema).records("b").check("c")?;
    /// assert!(report.findings().is_empty());
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn records(mut self, name: impl Into<String>) -> Builder {
        self.records = Some(name.into());
        self
    }

    /// Checks the query with the inputs of a corpus as `collection()`.
    #[doc(hidden)]
    pub fn collection(mut self, collection: bool) -> Builder {
        self.collection = collection;
        self
    }

    /// Lists what is not proved safe too, so that a report with no finding is a proof.
    /// [`Builder::compile`] then fails on any finding.
    ///
    /// ```
    /// assert!(xqc::Query::builder().strict(true).check("1 + 1")?.findings().is_empty());
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn strict(mut self, strict: bool) -> Builder {
        self.strict = strict;
        self
    }

    /// Compiles a main module. With a schema it is checked first: errors stop it, and warnings are in
    /// [`Query::findings`].
    ///
    /// ```
    /// assert!(xqc::Query::builder().compile("1 + 1").is_ok());
    /// ```
    pub fn compile(&self, text: &str) -> Result<Query> {
        self.compile_source(self.source(text))
    }

    /// Compiles the main module in a file, which is also its base URI. Its imports need
    /// [`Builder::allow_folder`].
    ///
    /// ```
    /// let query = xqc::Query::builder().compile_file("examples/shop/totals.xq")?;
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn compile_file(&self, path: impl AsRef<Path>) -> Result<Query> {
        let source = xqc_core::Source::read(path.as_ref());
        self.compile_source(source.map_err(|message| Error::new(crate::ErrorKind::Io, message))?)
    }

    /// Checks a main or library module. Mistakes in the query are findings, never the error.
    ///
    /// ```
    /// assert_eq!(xqc::Query::builder().check("1 +")?.findings().len(), 1);
    /// # Ok::<(), xqc::Error>(())
    /// ```
    pub fn check(&self, text: &str) -> Result<Report> {
        let checked = self.check_source(self.source(text))?;
        Ok(Report::new(&checked.report, &checked.program))
    }

    pub(crate) fn source(&self, text: &str) -> xqc_core::Source {
        let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
        xqc_core::Source::new(self.name.as_deref().unwrap_or("query"), None, text)
    }
}

impl std::fmt::Debug for Builder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Builder").field("name", &self.name).finish_non_exhaustive()
    }
}
