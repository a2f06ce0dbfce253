//! `xqc compat`

use std::path::PathBuf;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use xqc_schema::{Compatibility, Counterexample, Schema};

use super::destination::Destination;
use super::validate::read_schema;
use super::{Exit, query, terminal};
use crate::{Error, ErrorKind, Result};

#[derive(clap::Args)]
pub(super) struct CompatArgs {
    /// The schema that the documents have now
    old: PathBuf,

    /// The schema that they should all fit
    new: PathBuf,

    /// Ask only about documents with this root element
    #[arg(long, value_name = "NAME")]
    root: Option<String>,

    /// Write the counterexample to this file, if there is one
    #[arg(long, value_name = "FILE")]
    witness: Option<PathBuf>,

    /// An XML catalog that maps URLs to local files
    #[arg(long, value_name = "FILE")]
    catalog: Option<PathBuf>,

    /// Give up after this many seconds
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    timeout: u32,
}

pub(super) fn run(arguments: CompatArgs) -> Result<Exit> {
    let catalog = query::catalog(arguments.catalog.as_deref())?;
    let old = read_schema(&arguments.old, arguments.root.as_deref(), catalog.clone())?;
    let new = read_schema(&arguments.new, None, catalog)?;
    let (old_name, new_name) = (arguments.old.display(), arguments.new.display());
    let rooted =
        arguments.root.as_ref().map(|root| format!(" with the root `{root}`")).unwrap_or_default();
    let Counterexample { document, reason, is_flawless } =
        match compare(old, new, arguments.timeout)? {
            Compatibility::Refuted(counterexample) => counterexample,
            Compatibility::Included => {
                let verdict = format!(
                    "compatible: every document of {old_name}{rooted} is valid against {new_name}\n"
                );
                return terminal::print(verdict).map(|()| Exit::Success);
            }
            Compatibility::Unknown => {
                let message = format!(
                    "cannot tell whether every document of {old_name} is valid against {new_name}: \
                 there is no proof of it, and no counterexample was found"
                );
                return Err(Error::new(ErrorKind::Schema, message));
            }
        };
    let mut verdict = format!(
        "not compatible: this document is valid against {old_name} but not against {new_name}\n"
    );
    verdict += &format!("{document}\n{reason}\n");
    if !is_flawless {
        terminal::say(
            "note: other validators may object to this document's IDs or namespace declarations",
        );
    }
    if let Some(path) = &arguments.witness {
        let mut file = Destination::open(Some(path))?;
        file.put(format!("{document}\n").as_bytes())?;
        file.commit()?;
        if path.as_os_str() == "-" {
            return Ok(Exit::Fault);
        }
    }
    match terminal::print(verdict) {
        Err(error) if !terminal::is_closed_pipe(&error) => Err(error),
        _ => Ok(Exit::Fault),
    }
}

/// Inclusion can take exponential time. A comparison that is given up on ends with the process.
fn compare(old: Schema, new: Schema, seconds: u32) -> Result<Compatibility> {
    let (sender, receiver) = channel();
    let thread = std::thread::Builder::new().stack_size(8 << 20);
    let started = thread.spawn(move || sender.send(old.compare(&new)).ok());
    started.map_err(|error| Error::io("start", "a thread", &error))?;
    match receiver.recv_timeout(Duration::from_secs(seconds.into())) {
        Err(RecvTimeoutError::Timeout) => {
            let message = format!(
                "the schemas were not decided in {seconds} s; try --root, or a longer --timeout"
            );
            Err(Error::new(ErrorKind::Schema, message))
        }
        verdict => Ok(verdict.unwrap_or(Compatibility::Unknown)),
    }
}
