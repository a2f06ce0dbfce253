//! Internal to `xqc`, with no stable interface: schema readers, validation and inference.
//!
//! RELAX NG, DTDs and XSD are all read into one tree grammar. A [`Schema`] turns that into types
//! for the checker, and into an automaton for the [`Validator`]. This crate knows no queries.

mod compat;
mod dtd;
mod error;
mod grammar;
mod infer;
mod limits;
mod lower;
mod markup;
mod reader;
mod relaxng;
mod schema;
mod sources;
mod validate;
mod witness;
mod words;
mod xsd;

pub use compat::{Compatibility, Counterexample};
pub use error::SchemaError;
pub use infer::Inference;
pub use lower::Lowered;
pub use reader::{Notation, SchemaReader};
pub use schema::{Location, Schema};
pub use validate::{Severity, Validator, Violation};
