//! Counts, and the ratchet over `known-failures/SUITE.txt`.
//!
//! A line of that file is a case's name, a space and the reason why it fails. Listed cases still
//! run. A run is clean only if its failures are exactly the listed ones among the cases it ran,
//! and `--update` only ever removes lines.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use crate::options::Options;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Pass,
    /// What went wrong: a first line that stands alone, then details for `-v`.
    Fail(String),
    /// The reason, by which these cases are counted.
    NotApplicable(String),
}

impl Outcome {
    /// The outcome of `case`; a panic is a failure.
    pub fn catching(case: impl FnOnce() -> Outcome) -> Outcome {
        catch_unwind(AssertUnwindSafe(case)).unwrap_or_else(|payload| {
            let text = payload.downcast_ref::<String>().map(String::as_str);
            let text = text.or_else(|| payload.downcast_ref::<&str>().copied());
            Outcome::Fail(format!("panic: {}", text.unwrap_or("no message")))
        })
    }
}

pub struct Report {
    list: PathBuf,
    known: BTreeSet<String>,
    verbosity: i8,
    update: bool,
    passed: usize,
    failed_as_known: usize,
    failed_anew: usize,
    fixed: BTreeSet<String>,
    not_applicable: BTreeMap<String, usize>,
}

impl Report {
    pub fn new(suite: &str, options: &Options) -> Result<Report, String> {
        let mut report = Report {
            list: PathBuf::new(),
            known: BTreeSet::new(),
            verbosity: options.verbosity,
            update: options.update,
            passed: 0,
            failed_as_known: 0,
            failed_anew: 0,
            fixed: BTreeSet::new(),
            not_applicable: BTreeMap::new(),
        };
        report.use_list(suite)?;
        Ok(report)
    }

    /// Judges the run by `known-failures/NAME.txt`. A missing file is an empty list.
    pub fn use_list(&mut self, name: &str) -> Result<(), String> {
        self.list =
            Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("known-failures/{name}.txt"));
        let text = std::fs::read_to_string(&self.list).unwrap_or_default();
        self.known =
            parse_list(&text).map_err(|error| format!("{}: {error}", self.list.display()))?;
        Ok(())
    }

    /// Counts one case. Its name has no spaces and is unique in the suite.
    pub fn record(&mut self, name: &str, outcome: Outcome) {
        let known = self.known.contains(name);
        match outcome {
            Outcome::Fail(details) => {
                *if known { &mut self.failed_as_known } else { &mut self.failed_anew } += 1;
                let label = if known { "KNOWN" } else { "FAIL" };
                if self.verbosity > 0 {
                    println!("{label} {name}: {details}\n");
                } else if self.verbosity == 0 && !known {
                    let line = details.lines().next().unwrap_or_default();
                    println!("{label} {name}: {}", line.chars().take(200).collect::<String>());
                }
                return;
            }
            Outcome::Pass => {
                self.passed += 1;
                if self.verbosity > 1 {
                    println!("PASS {name}");
                }
            }
            Outcome::NotApplicable(reason) => {
                if self.verbosity > 1 {
                    println!("SKIP {name}: {reason}");
                }
                *self.not_applicable.entry(reason).or_default() += 1;
            }
        }
        if known {
            self.fixed.insert(name.to_owned());
        }
    }

    /// Prints the counts, and tells whether the run was clean.
    pub fn finish(self) -> Result<bool, String> {
        let failed = self.failed_as_known + self.failed_anew;
        let run = self.passed + failed;
        if run == 0 {
            return Err("NO TESTS WERE RUN: no applicable case matches".into());
        }
        let percent = 100.0 * self.passed as f64 / run as f64;
        println!(
            "passed {} of {run} ({percent:.2}%), failed {failed} ({} not listed as known)",
            self.passed, self.failed_anew
        );
        for (reason, count) in &self.not_applicable {
            println!("not applicable {count:>6}  {reason}");
        }
        if self.update && !self.fixed.is_empty() {
            let text = std::fs::read_to_string(&self.list).map_err(|error| error.to_string())?;
            let shorter = without(&text, &self.fixed);
            std::fs::write(&self.list, shorter).map_err(|error| error.to_string())?;
            println!("removed {} cases from {}", self.fixed.len(), self.list.display());
            return Ok(self.failed_anew == 0);
        }
        for name in &self.fixed {
            println!("FIXED {name}: no longer fails; run with --update");
        }
        Ok(self.failed_anew == 0 && self.fixed.is_empty())
    }
}

fn parse_list(text: &str) -> Result<BTreeSet<String>, String> {
    let entries =
        text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    entries
        .map(|line| match line.split_once(' ') {
            Some((name, _reason)) => Ok(name.to_owned()),
            None => Err(format!("`{line}` has no reason")),
        })
        .collect()
}

fn without(text: &str, names: &BTreeSet<String>) -> String {
    let kept = |line: &&str| !names.contains(line.split(' ').next().unwrap_or_default());
    text.split_inclusive('\n').filter(kept).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_needs_a_reason() {
        assert_eq!(parse_list("# note\na why\n").unwrap(), BTreeSet::from(["a".to_owned()]));
        assert!(parse_list("a\n").is_err());
    }

    #[test]
    fn updating_removes_only_the_named_lines() {
        assert_eq!(without("a x\nab y\n", &BTreeSet::from(["a".to_owned()])), "ab y\n");
    }

    #[test]
    fn a_panic_is_a_failure() {
        assert_eq!(Outcome::catching(|| panic!("no")), Outcome::Fail("panic: no".into()));
    }
}
