//! A static type checker and query engine for XQuery 3.1.
//!
//! Compile a [`Query`] once, then run it on any number of [`Document`]s, from any thread:
//!
//! ```
//! let query = xqc::Query::compile("//book/title/string()")?;
//! let doc = xqc::Document::parse("<bib><book><title>Tree automata</title></book></bib>")?;
//! for item in query.run(&doc)? {
//!     assert_eq!(item?.to_string(), "Tree automata");
//! }
//! # Ok::<(), xqc::Error>(())
//! ```
//!
//! With a [`Schema`], mistakes are found before any document is read:
//!
//! ```
//! let schema = xqc::Schema::from_compact("element bib { element title { text }* }")?;
//! let report = xqc::Query::builder().schema(schema).check("/bib/titel")?;
//! assert_eq!(report.findings()[0].kind(), xqc::Kind::DeadPath);
//! # Ok::<(), xqc::Error>(())
//! ```
//!
//! A query reads no file until [`Builder::allow_folder`] or [`Builder::resolver`] lets it, and never
//! opens a network connection.

#![warn(missing_docs)]

mod builder;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod codegen;
mod compile;
#[cfg(feature = "corpus")]
#[doc(hidden)]
pub mod corpus;
mod document;
mod error;
#[cfg(feature = "corpus")]
#[doc(hidden)]
pub mod input;
mod interop;
mod item;
mod limits;
#[cfg(feature = "cli")]
mod lsp;
mod names;
#[cfg(feature = "cli")]
mod project;
mod query;
mod render;
mod report;
mod results;
mod run;
mod schema;
#[cfg(feature = "corpus")]
#[doc(hidden)]
pub mod table;
pub mod typed;
mod world;

pub use builder::Builder;
pub use codegen::Codegen;
pub use document::Document;
pub use error::{Error, ErrorKind, Location, Result};
pub use item::{Item, ItemKind, Value};
pub use limits::{Cancel, Limits};
pub use query::Query;
pub use report::{Finding, Report};
pub use results::Results;
pub use run::Run;
pub use schema::Schema;
pub use world::Resolver;
pub use xqc_check::{Kind, Severity};
