//! The command line. Only this module prints or chooses an exit status.

mod check;
mod codegen;
mod compat;
mod destination;
mod explain;
mod infer;
mod progress;
pub(crate) mod query;
mod run;
mod subtype;
mod tables;
mod terminal;
mod validate;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};

use crate::{Error, ErrorKind, Result};

/// A static type checker and query engine for XQuery 3.1
#[derive(Parser)]
#[command(name = "xqc", version, after_help = EXIT_STATUS)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

const EXIT_STATUS: &str = "Exit status: 0 all is well, 1 the query or a document is at fault, \
2 the job could not be done.";

#[derive(Subcommand)]
enum Command {
    /// Find typos and type errors in queries, before they run
    Check(Box<check::CheckArgs>),
    /// Run a query on documents, folders, archives or standard input
    Run(Box<run::RunArgs>),
    /// Check that documents are valid against a schema, or well-formed
    Validate(Box<validate::ValidateArgs>),
    /// Decide whether every document of one schema is valid against another
    Compat(compat::CompatArgs),
    /// Write a RELAX NG compact schema that the documents satisfy
    Infer(Box<infer::InferArgs>),
    /// Show a query at one stage of its compilation
    Explain(Box<explain::ExplainArgs>),
    /// Serve an editor, over standard input and output
    Lsp(Box<LspArgs>),
    /// Decide whether every value of one type is in another
    Subtype(Box<subtype::SubtypeArgs>),
    /// Write Rust types for a query's result, and a function that returns them
    Codegen(Box<codegen::CodegenArgs>),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    Man {
        /// Print the page of this command
        command: Option<String>,
    },
}

#[derive(clap::Args)]
struct LspArgs {
    #[command(flatten)]
    settings: crate::project::Settings,

    /// Some editors pass this; there is no other transport
    #[arg(long, hide = true)]
    stdio: bool,
}

/// How a command that did its job ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Exit {
    Success = 0,
    /// The thing examined is at fault.
    Fault = 1,
    /// The job could not be done.
    Trouble = 2,
}

/// Runs the command with these arguments, the program's name first, and gives its exit status.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let command = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments.command,
        Err(error) => {
            let _ = error.print();
            return error.exit_code() as u8;
        }
    };
    let exit = dispatch(command).unwrap_or_else(|error| match terminal::is_closed_pipe(&error) {
        true => Exit::Success,
        false => {
            terminal::report(&error);
            Exit::of(&error)
        }
    });
    exit as u8
}

fn dispatch(command: Command) -> Result<Exit> {
    match command {
        Command::Check(arguments) => check::run(*arguments),
        Command::Lsp(arguments) => Ok(crate::lsp::serve(arguments.settings).map_or_else(
            |why| {
                terminal::report(&Error::usage(why));
                Exit::Fault
            },
            |()| Exit::Success,
        )),
        Command::Run(arguments) => run::run(*arguments),
        Command::Explain(arguments) => explain::run(*arguments),
        Command::Subtype(arguments) => subtype::run(*arguments),
        Command::Validate(arguments) => validate::run(*arguments),
        Command::Compat(arguments) => compat::run(arguments),
        Command::Infer(arguments) => infer::run(*arguments),
        Command::Codegen(arguments) => codegen::run(*arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "xqc", &mut script);
            terminal::print(script).map(|()| Exit::Success)
        }
        Command::Man { command } => manual(command.as_deref()).map(|()| Exit::Success),
    }
}

fn manual(name: Option<&str>) -> Result<()> {
    let mut command = Arguments::command();
    command.build();
    if let Some(name) = name {
        let unknown = || Error::usage(format!("there is no command `{name}`"));
        command = command.find_subcommand(name).ok_or_else(unknown)?.clone();
    }
    let mut page = Vec::new();
    clap_mangen::Man::new(command).render(&mut page).map_err(terminal::output_error)?;
    terminal::print(page)
}

impl Exit {
    pub(crate) fn of(error: &Error) -> Exit {
        match error.kind() {
            ErrorKind::Static | ErrorKind::Dynamic | ErrorKind::Document | ErrorKind::Limit => {
                Exit::Fault
            }
            ErrorKind::Schema | ErrorKind::Io | ErrorKind::Cancelled | ErrorKind::Usage => {
                Exit::Trouble
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_flags_are_consistent() {
        Arguments::command().debug_assert();
    }
}
