//! Runners for the public conformance suites, one subcommand each.

mod canonical;
mod options;
mod qt3;
mod report;
mod schemas;
mod xmlconf;

use std::process::ExitCode;

use options::Options;
use report::Report;

/// A runner records an outcome per selected case. `Err` means the suite could not be read.
type Runner = fn(&Options, &mut Report) -> Result<(), String>;

/// Each suite's subcommand, which also names its list of known failures.
const SUITES: &[(&str, Runner)] = &[
    // One per line.
    ("qt3", qt3::run),
    ("xmlconf", xmlconf::run),
    ("relaxng", schemas::relaxng::run),
    ("xsd", schemas::xsd::run),
    ("real", schemas::real::run),
    ("canonical", canonical::run),
];

const USAGE: &str = "\
usage: w3c-tests SUITE PATH [FILTER]... [OPTION]...

  PATH       the suite's folder
  FILTER     the name of a set or a case; `*` matches any text
  -v         show each failure in full; twice, every case
  -q         print only the counts
  --update   drop the cases that now pass from the list of known failures

Exit status: 0 if the failures are exactly the known ones, 1 if not, 2 if the suite did not run.";

fn main() -> ExitCode {
    match run() {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::from(2)
        }
    }
}

fn run() -> Result<bool, String> {
    let names: Vec<_> = SUITES.iter().map(|(name, _)| *name).collect();
    let usage = format!("{USAGE}\nSuites: {}", names.join(", "));
    let mut arguments = std::env::args().skip(1);
    let suite = arguments.next().unwrap_or_default();
    let (_, runner) = SUITES.iter().find(|(name, _)| *name == suite).ok_or(&usage)?;
    let options = Options::parse(arguments).ok_or(&usage)?;
    if !options.path.exists() {
        return Err(format!("NO TESTS WERE RUN: {} does not exist", options.path.display()));
    }
    let mut report = Report::new(&suite, &options)?;
    runner(&options, &mut report)?;
    report.finish()
}
