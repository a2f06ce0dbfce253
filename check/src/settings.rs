//! What a query is checked against.

use std::sync::Arc;

use xqc_core::NameTest;
pub use xqc_schema::Schema;
use xqc_xdm::{Name, Resolver};

/// The default has no schema: the context item is any document.
#[derive(Clone, Default)]
pub struct Settings {
    /// The first that matches wins, and [`Target::Default`] comes last.
    pub bindings: Vec<Binding>,
    /// Keeps only these of the root elements that the default schema allows.
    pub root: Option<NameTest>,
    pub input: Input,
    pub output_schema: Option<Arc<Schema>>,
    /// Lists the notes, and looks for `split-text`.
    pub strict: bool,
    /// Does not run the query, so that what would be `may-fail` stays `unproven`.
    pub skip_witnesses: bool,
    /// Reads the root element of a file that a literal `doc()` names, to see if the schema is its own.
    pub resolver: Option<Arc<dyn Resolver>>,
}

#[derive(Clone)]
pub struct Binding {
    pub target: Target,
    pub schema: Arc<Schema>,
}

/// What a schema types.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    /// The input, and each `doc()` and `collection()` that no other binding matches.
    Default,
    /// `doc()` and `collection()` calls whose URI matches this glob.
    Uri(String),
    /// An external variable, as a document.
    Variable(Name),
}

/// How the input reaches the query.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Input {
    /// The context item is a document.
    #[default]
    Document,
    /// The context item is an outermost element with such a name.
    Records(NameTest),
    /// The documents are `collection()`.
    Collection,
}
