//! Cases run in child processes, so that a hang or an abort costs one case and not the run.
//!
//! The child writes a line `start SET,CASE NAME` before each case and its outcome after. When it
//! dies or falls silent, the case it had started fails and a new child resumes after it.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use crate::report::{Outcome, Report};

/// Far above what the slowest case needs in a debug build on a busy machine.
pub const DEFAULT_PATIENCE: Duration = Duration::from_secs(60);

/// A case's place: the index of its set, and its index among the set's selected cases.
pub type Position = (usize, usize);

pub fn parse_position(text: &str) -> Option<Position> {
    let (set, case) = text.split_once(',')?;
    Some((set.parse().ok()?, case.parse().ok()?))
}

/// In the child: runs one case and tells the parent.
pub fn run_case((set, case): Position, name: &str, run: impl FnOnce() -> Outcome) {
    println!("start {set},{case} {name}");
    match Outcome::catching(run) {
        Outcome::Pass => println!("pass "),
        Outcome::Fail(details) => println!("fail {}", details.replace(['\n', '\r'], "\u{1}")),
        Outcome::NotApplicable(reason) => println!("skip {reason}"),
    }
}

/// In the parent: runs children with this process's arguments until every case has an outcome.
pub fn supervise(report: &mut Report, jobs: usize, patience: Duration) -> Result<(), String> {
    let shares: Vec<_> =
        (0..jobs).map(|job| std::thread::spawn(move || run_share(job, patience))).collect();
    let mut outcomes = BTreeMap::new();
    for share in shares {
        outcomes.extend(share.join().map_err(|_| "a supervisor panicked")??);
    }
    outcomes.into_values().for_each(|(name, outcome)| report.record(&name, outcome));
    Ok(())
}

/// The outcomes of one job, whose sets are spaced evenly from its own number on.
fn run_share(
    job: usize,
    patience: Duration,
) -> Result<BTreeMap<Position, (String, Outcome)>, String> {
    let mut outcomes = BTreeMap::new();
    let program = std::env::current_exe().map_err(|error| error.to_string())?;
    let mut resume = (job, 0);
    loop {
        let mut child = Command::new(&program)
            .args(std::env::args().skip(1))
            .arg(format!("--resume={},{}", resume.0, resume.1))
            .stdout(Stdio::piped())
            .spawn()
            .map_err(|error| error.to_string())?;
        let output = BufReader::new(child.stdout.take().ok_or("the child has no output")?);
        let (sender, lines) = channel();
        std::thread::spawn(move || {
            output.lines().map_while(Result::ok).try_for_each(|l| sender.send(l))
        });

        let mut running = None;
        let hung = loop {
            let line = match lines.recv_timeout(patience) {
                Ok(line) => line,
                Err(RecvTimeoutError::Timeout) if running.is_none() => continue,
                Err(reason) => break reason == RecvTimeoutError::Timeout,
            };
            let outcome = match line.split_once(' ') {
                Some(("start", rest)) => {
                    running = parse_start(rest);
                    continue;
                }
                Some(("pass", _)) => Outcome::Pass,
                Some(("skip", reason)) => Outcome::NotApplicable(reason.to_owned()),
                Some(("fail", details)) => Outcome::Fail(details.replace('\u{1}', "\n")),
                _ => {
                    println!("{line}");
                    continue;
                }
            };
            if let Some((position, name)) = running.take() {
                outcomes.insert(position, (name, outcome));
            }
        };
        if hung {
            child.kill().map_err(|error| error.to_string())?;
        }
        let status = child.wait().map_err(|error| error.to_string())?;
        let Some(((set, case), name)) = running else {
            return if status.success() {
                Ok(outcomes)
            } else {
                Err(format!("the runner ended with {status}"))
            };
        };
        let cause = if hung {
            format!("hang: no result in {patience:?}")
        } else {
            format!("crash: {status}")
        };
        outcomes.insert((set, case), (name, Outcome::Fail(cause)));
        resume = (set, case + 1);
    }
}

fn parse_start(line: &str) -> Option<(Position, String)> {
    let (position, name) = line.split_once(' ')?;
    Some((parse_position(position)?, name.to_owned()))
}
