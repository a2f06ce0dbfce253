//! The flags that say what a query is and what it is checked against.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xqc_core::Source;
use xqc_schema::SchemaReader;
use xqc_xdm::resolver::FileResolver;
use xqc_xdm::uri;
use xqc_xdm::xml::Catalog;

use crate::project::{Binding, Project, Settings};
use crate::{Builder, Error, ErrorKind, Result, Schema};

#[derive(clap::Args)]
pub(crate) struct QueryArgs {
    /// The text of the query, in place of a file
    #[arg(short = 'e', long = "expression", value_name = "EXPR", allow_hyphen_values = true)]
    pub expression: Option<String>,

    /// A schema: FILE for the input, 'GLOB=FILE' for doc() and collection(), '$NAME=FILE' for a variable
    #[arg(long, value_name = "BINDING")]
    pub schema: Vec<Binding>,

    /// The root element, if the schema allows several
    #[arg(long, value_name = "NAME")]
    pub root: Option<String>,

    /// Also look for library modules in this folder
    #[arg(long, value_name = "FOLDER")]
    pub modules: Vec<PathBuf>,

    /// Declare a prefix; '=URI' sets the default element namespace
    #[arg(long, value_name = "PREFIX=URI", value_parser = pair)]
    pub ns: Vec<(String, String)>,

    /// Run once per outermost element of this name, in bounded memory
    #[arg(long, value_name = "NAME", conflicts_with = "collection")]
    pub records: Option<String>,

    /// Run once, with the inputs as collection()
    #[arg(long)]
    pub collection: bool,

    /// An XML catalog that maps URLs and public identifiers to local files
    #[arg(long, value_name = "FILE")]
    pub catalog: Option<PathBuf>,
}

/// A query's text, and the settings to compile it with.
pub(crate) struct Prepared {
    pub source: Source,
    pub builder: Builder,
    pub catalog: Option<Arc<Catalog>>,
}

impl QueryArgs {
    /// `file` is the query's, unless there is `-e`. The query may read all of the user's files.
    ///
    /// An `xqc.toml` gives what the query needs in order to compile, and its schemas only if `typed`:
    /// a run validates its input only when asked to.
    pub fn prepare(&self, file: Option<&Path>, typed: bool) -> Result<Prepared> {
        let mut builder = Builder { collection: self.collection, ..Builder::default() };
        let source = match (&self.expression, file) {
            (Some(text), None) => {
                let here = std::env::current_dir().map(|here| uri::from_path(&here));
                builder.base_uri = here.ok().map(|here| format!("{}/", here.trim_end_matches('/')));
                Source::new("-e", None, text)
            }
            (None, Some(file)) => {
                Source::read(file).map_err(|why| Error::new(ErrorKind::Io, why))?
            }
            _ => return Err(Error::usage("give either a query's file or `-e EXPR`")),
        };
        builder.granted.readable = Some(FileResolver::unrestricted());
        builder.granted.environment = true;
        let mut flags = Settings::default();
        (flags.schema, flags.root, flags.catalog) =
            (self.schema.clone(), self.root.clone(), self.catalog.clone());
        (flags.modules, flags.ns) = (self.modules.clone(), self.ns.clone());
        let mut project = Project::new(flags);
        let settings = project.settings(file).map_err(Error::usage)?;
        builder.granted.project = project.options(&settings).resolver;
        let (bindings, root) =
            if typed { (&settings.schema, &settings.root) } else { (&self.schema, &self.root) };
        builder.namespaces.clone_from(&settings.ns);
        (builder.root, builder.records) = (root.clone(), self.records.clone());
        let catalog = catalog(settings.catalog.as_deref())?;
        let mut reader = SchemaReader::new(Arc::new(FileResolver::unrestricted()));
        reader.catalog.clone_from(&catalog);
        for Binding { target, file } in bindings {
            let target = Some(target.clone()).filter(|target| !target.is_empty());
            builder.schemas.push((target, Schema::read(reader.read(&uri::from_path(file)))?));
        }
        Ok(Prepared { source, builder, catalog })
    }
}

/// The catalog of `--catalog`, then those of `XML_CATALOG_FILES` that can be read.
pub(crate) fn catalog(flag: Option<&Path>) -> Result<Option<Arc<Catalog>>> {
    let (files, mut catalog, mut is_used) =
        (FileResolver::unrestricted(), Catalog::default(), false);
    if let Some(path) = flag {
        catalog.add(&uri::from_path(path), &files).map_err(Error::usage)?;
        is_used = true;
    }
    for entry in std::env::var("XML_CATALOG_FILES").unwrap_or_default().split_whitespace() {
        let uri =
            if uri::is_absolute(entry) { entry.into() } else { uri::from_path(entry.as_ref()) };
        is_used |= catalog.add(&uri, &files).is_ok();
    }
    Ok(is_used.then(|| Arc::new(catalog)))
}

/// Splits `NAME=VALUE`. The name may be `Q{uri}local`, whose URI may hold a `=`.
pub(crate) fn pair(text: &str) -> Result<(String, String), &'static str> {
    let start = if text.starts_with("Q{") { text.find('}').unwrap_or(0) } else { 0 };
    let equals = start + text[start..].find('=').ok_or("it has no `=`")?;
    Ok((text[..equals].into(), text[equals + 1..].into()))
}
