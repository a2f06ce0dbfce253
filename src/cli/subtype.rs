//! `xqc subtype`: inclusion of two types.

use std::path::PathBuf;
use std::sync::Arc;

use xqc_navtypes::types::{Comparison, PrintOptions, SyntaxError, TypeScope, Types};
use xqc_schema::SchemaReader;
use xqc_xdm::resolver::FileResolver;
use xqc_xdm::tree::Position;
use xqc_xdm::{Symbol, encoding, uri};

use super::{Exit, query, terminal};
use crate::{Error, Result, Schema};

/// Steps before the answer is "unknown": some seconds' worth.
const BUDGET: usize = 3_000_000;

#[derive(clap::Args)]
pub(super) struct SubtypeArgs {
    /// A type, after any definitions: 'type T = element t { T* }; T+'
    #[arg(value_name = "A", allow_negative_numbers = true)]
    left: String,

    /// The type that must hold every value of A. It sees the definitions of A
    #[arg(value_name = "B", allow_negative_numbers = true)]
    right: String,

    /// Read definitions from this file
    #[arg(long, value_name = "FILE")]
    types: Vec<PathBuf>,

    /// Make the names that this schema defines available as types
    #[arg(long, value_name = "SCHEMA")]
    schema: Vec<PathBuf>,

    /// Bind a prefix; with none, set the default element namespace
    #[arg(long, value_name = "PREFIX=URI", value_parser = query::pair)]
    ns: Vec<(String, String)>,

    /// Map the URLs in a schema to files with this XML catalog
    #[arg(long, value_name = "FILE")]
    catalog: Option<PathBuf>,
}

pub(super) fn run(arguments: SubtypeArgs) -> Result<Exit> {
    let (types, mut scope) = (Types::new(), TypeScope::default());
    types.set_budget(BUDGET);
    scope
        .namespaces
        .extend(arguments.ns.iter().map(|(prefix, uri)| (Symbol::new(prefix), Symbol::new(uri))));
    let mut reader = SchemaReader::new(Arc::new(FileResolver::unrestricted()));
    reader.catalog = query::catalog(arguments.catalog.as_deref())?;
    for path in &arguments.schema {
        scope
            .schema
            .extend(Schema::read(reader.read(&uri::from_path(path)))?.0.lower(&types).definitions);
    }
    for path in &arguments.types {
        let name = path.display().to_string();
        let bytes = std::fs::read(path).map_err(|error| Error::io("read", &name, &error))?;
        let text =
            encoding::decode(&bytes, None).map_err(|why| Error::usage(format!("{name}: {why}")))?;
        types.parse_definitions(&text, &mut scope).map_err(|error| fault(&name, &text, error))?;
    }
    let mut parse =
        |name, text| types.parse(text, &mut scope).map_err(|error| fault(name, text, error));
    let (left, right) = (parse("A", &arguments.left)?, parse("B", &arguments.right)?);
    match types.compare(left, right) {
        Comparison::Subtype => terminal::print("subtype\n").map(|()| Exit::Success),
        Comparison::Refuted(value) => {
            let options = PrintOptions {
                namespaces: scope.namespaces,
                schema_names: true,
                ..PrintOptions::default()
            };
            let example = types.display_value(&value, &options).replace("\nwhere ", "\n  where ");
            terminal::print(format!("not a subtype\ncounterexample: {example}\n"))
                .map(|()| Exit::Fault)
        }
        Comparison::Unknown => Err(Error::usage(match types.exhaustions() {
            0 => {
                "found neither a proof nor a counterexample; two datatypes may be too hard to compare, or the smallest counterexample too large"
            }
            _ => "gave up: the types have too many states to compare",
        })),
    }
}

fn fault(name: &str, text: &str, error: SyntaxError) -> Error {
    let Position { line, column } = Position::START.after(&text.as_bytes()[..error.offset]);
    Error::usage(error.message).at(name, line, column)
}
