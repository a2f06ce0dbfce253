//! `xqc explain`

use std::path::PathBuf;

use xqc_exec::project;

use super::query::{Prepared, QueryArgs};
use super::{Exit, terminal};
use crate::{Error, Finding, Kind, Query, Result};

#[derive(clap::Args)]
pub(super) struct ExplainArgs {
    /// The query's file
    #[arg(value_name = "QUERY")]
    file: Option<PathBuf>,

    /// What to show
    #[arg(long, value_enum, default_value_t = Stage::Plan)]
    stage: Stage,

    #[command(flatten)]
    query: QueryArgs,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Stage {
    /// The query in the core language
    Core,
    /// Its term in the calculus, with axis patterns
    Calculus,
    /// The type of each binding, and of the result
    Types,
    /// How it will be run
    Plan,
}

pub(super) fn run(arguments: ExplainArgs) -> Result<Exit> {
    let Prepared { source, mut builder, .. } =
        arguments.query.prepare(arguments.file.as_deref(), arguments.stage == Stage::Types)?;
    // A query's mistakes are what one wants explained, so only static errors stop this.
    if arguments.stage != Stage::Types {
        builder.schemas.clear();
    }
    let text = if arguments.stage == Stage::Plan {
        plan(&builder.compile_source(source)?)
    } else {
        let checked = builder.check_source(source)?;
        let findings =
            checked.report.findings.iter().filter(|found| found.kind == Kind::StaticError);
        let errors: Vec<_> =
            findings.map(|found| Finding::new(found.clone(), &checked.program)).collect();
        match arguments.stage {
            _ if !errors.is_empty() => return Err(Error::from_findings(errors)),
            Stage::Core => checked.program.display().to_string(),
            Stage::Calculus => xqc_check::explain_calculus(&checked.program),
            _ => checked.checker.explain_types(&checked.report),
        }
    };
    terminal::print(format!("{}\n", text.trim_end())).map(|()| Exit::Success)
}

fn plan(query: &Query) -> String {
    let program = &query.0.program;
    let input = match query.0.settings.input {
        xqc_check::Input::Records(_) => "one record at a time",
        xqc_check::Input::Collection if project::stream_collection(program).is_some() => {
            "one document at a time"
        }
        xqc_check::Input::Document if project::stream_context(program).is_some() => {
            "one record at a time from a pipe or a large file; otherwise only what the paths reach"
        }
        _ if project::of_documents(program).is_some() => "only what the paths reach",
        _ => "whole documents",
    };
    format!("{}\nstores: {input}", query.plan().explain().trim_end())
}
