//! `xqc codegen`

use std::path::PathBuf;

use super::destination::Destination;
use super::query::QueryArgs;
use super::{Exit, terminal};
use crate::{Codegen, Result};

#[derive(clap::Args)]
pub(super) struct CodegenArgs {
    /// The query's file, unless there is -e
    #[arg(value_name = "QUERY")]
    file: Option<PathBuf>,

    #[command(flatten)]
    query: QueryArgs,

    /// Write to this file, which is replaced only if the query has no errors
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Fail unless the query is proved safe
    #[arg(long)]
    strict: bool,

    /// Use an exact decimal, not i64, for an integer that may not fit 64 bits
    #[arg(long)]
    big_integers: bool,
}

pub(super) fn run(arguments: CodegenArgs) -> Result<Exit> {
    let prepared = arguments.query.prepare(arguments.file.as_deref(), false)?;
    let codegen = Codegen::new(prepared.builder.strict(arguments.strict))
        .big_integers(arguments.big_integers);
    let generated = codegen.generate_source(prepared.source)?;
    for warning in &generated.warnings {
        terminal::say(warning.render(terminal::has_colour(&std::io::stderr())));
    }
    let mut destination = Destination::open(arguments.output.as_deref())?;
    destination.put(generated.code.as_bytes())?;
    destination.commit().map(|()| Exit::Success)
}
