//! The settings of a check, as flags and as keys of `xqc.toml`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use xqc_check::Kind;
use xqc_core::{NoteKind, Profile, nearest};
use xqc_xdm::Symbol;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, clap::Args, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Settings {
    /// A schema: FILE for the input, 'GLOB=FILE' for doc() and collection(), '$NAME=FILE' for a variable
    #[arg(long, value_name = "BINDING")]
    #[serde(deserialize_with = "list")]
    pub schema: Vec<Binding>,

    /// The root element, if the schema allows several
    #[arg(long, value_name = "NAME")]
    pub root: Option<String>,

    /// A schema that the result must be valid against
    #[arg(long, value_name = "FILE")]
    pub output_schema: Option<PathBuf>,

    /// Fail on whatever is not proved safe
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL")]
    pub strict: Option<bool>,

    /// Do not report this kind of finding or note
    #[arg(long, value_name = "KIND", value_delimiter = ',')]
    #[serde(deserialize_with = "list")]
    pub allow: Vec<KindName>,

    /// Accept a processor's prefixes and functions: basex, exist, marklogic or saxon
    #[arg(long, value_name = "VENDOR")]
    #[serde(deserialize_with = "optional")]
    pub profile: Option<Profile>,

    /// Also look for library modules in this folder
    #[arg(long, value_name = "FOLDER")]
    #[serde(deserialize_with = "list")]
    pub modules: Vec<PathBuf>,

    /// Declare a prefix; '=URI' sets the default element namespace
    #[arg(long, value_name = "PREFIX=URI", value_parser = crate::cli::query::pair)]
    #[serde(deserialize_with = "table")]
    pub ns: Vec<(String, String)>,

    /// The query runs once per outermost element of this name
    #[arg(long, value_name = "NAME", conflicts_with = "collection")]
    pub records: Option<String>,

    /// The query runs once, with the inputs as collection()
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL")]
    pub collection: Option<bool>,

    /// An XML catalog that maps the URLs in schemas to local files
    #[arg(long, value_name = "FILE")]
    pub catalog: Option<PathBuf>,

    /// The globs of the queries that a `[[queries]]` table is for.
    #[arg(skip)]
    #[serde(deserialize_with = "list")]
    pub(super) files: Vec<glob::Pattern>,

    /// The globs of the files that a check of a folder leaves out.
    #[arg(skip)]
    #[serde(deserialize_with = "list")]
    pub(super) exclude: Vec<glob::Pattern>,

    #[arg(skip)]
    pub(super) queries: Vec<Settings>,
}

/// A schema and what it types.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Binding {
    /// A glob or `$name`. Empty for the input.
    pub target: String,
    pub file: PathBuf,
}

/// The name of a kind of finding or note.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct KindName(pub &'static str);

impl Settings {
    pub fn is_strict(&self) -> bool {
        self.strict == Some(true)
    }

    pub fn allows(&self, kind: &str) -> bool {
        self.allow.iter().any(|allowed| allowed.0 == kind)
    }

    pub fn namespaces(&self) -> Vec<(Symbol, Symbol)> {
        self.ns.iter().map(|(prefix, uri)| (Symbol::new(prefix), Symbol::new(uri))).collect()
    }

    /// Lists grow, and other values are replaced.
    pub(super) fn override_with(&mut self, other: &Settings) {
        fn replace<T: Clone>(value: &mut Option<T>, other: &Option<T>) {
            *value = other.clone().or(value.take());
        }
        self.bind(&other.schema);
        self.allow.extend(&other.allow);
        self.modules.extend_from_slice(&other.modules);
        self.ns.extend_from_slice(&other.ns);
        replace(&mut self.root, &other.root);
        replace(&mut self.output_schema, &other.output_schema);
        replace(&mut self.strict, &other.strict);
        replace(&mut self.profile, &other.profile);
        replace(&mut self.catalog, &other.catalog);
        if other.records.is_some() || other.collection.is_some() {
            (self.records, self.collection) = (other.records.clone(), other.collection);
        }
    }

    /// Adds bindings, each in place of any with the same target.
    pub(super) fn bind(&mut self, bindings: &[Binding]) {
        self.schema.retain(|old| bindings.iter().all(|new| new.target != old.target));
        self.schema.splice(..0, bindings.iter().cloned());
    }

    /// Makes each path start from `folder`.
    pub(super) fn anchor(&mut self, folder: &Path) {
        let schemas = self.schema.iter_mut().map(|binding| &mut binding.file);
        for path in
            schemas.chain(&mut self.modules).chain(&mut self.output_schema).chain(&mut self.catalog)
        {
            *path = xqc_core::tidy_path(&folder.join(&path));
        }
        self.queries.iter_mut().for_each(|settings| settings.anchor(folder));
    }
}

impl FromStr for Binding {
    type Err = String;

    fn from_str(text: &str) -> Result<Binding, String> {
        match text.split_once('=').filter(|_| !Path::new(text).is_file()).unwrap_or(("", text)) {
            (_, "") => Err("a binding needs a schema's file".into()),
            (target, file) => Ok(Binding { target: target.into(), file: file.into() }),
        }
    }
}

impl FromStr for KindName {
    type Err = String;

    fn from_str(text: &str) -> Result<KindName, String> {
        let findings = Kind::ALL.iter().map(|kind| kind.as_str());
        let names: Vec<_> = findings.chain(NoteKind::ALL.map(NoteKind::as_str)).collect();
        let found = names.iter().find(|name| **name == text).map(|name| KindName(name));
        found.ok_or_else(|| match nearest(text, &names) {
            Some(near) => format!("there is no kind `{text}`; did you mean `{near}`?"),
            None => format!("there is no kind `{text}`, only `{}`", names.join("`, `")),
        })
    }
}

/// A string or a list of strings.
fn list<'de, D: Deserializer<'de>, T: FromStr<Err: std::fmt::Display>>(
    input: D,
) -> Result<Vec<T>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a string or a list of strings")]
    enum Texts {
        One(String),
        Many(Vec<String>),
    }
    let texts = match Texts::deserialize(input)? {
        Texts::One(text) => vec![text],
        Texts::Many(texts) => texts,
    };
    texts.iter().map(|text| text.parse().map_err(D::Error::custom)).collect()
}

fn optional<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Profile>, D::Error> {
    String::deserialize(input)?.parse().map(Some).map_err(D::Error::custom)
}

fn table<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<(String, String)>, D::Error> {
    Ok(BTreeMap::deserialize(input)?.into_iter().collect())
}
