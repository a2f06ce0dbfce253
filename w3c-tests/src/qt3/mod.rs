//! The W3C's QT3 suite for XQuery 3.0 and 3.1.
//!
//! Options: `--spec 3.0`, `--no-planner`, `--check`, `--check=witnesses`, `--jobs=N`, `--patience=SECONDS`.

mod assertion;
mod catalog;
mod checking;
mod dependency;
mod setup;
mod worker;
mod xml;

use std::time::Duration;

use xqc_exec::PlanOptions;

use self::catalog::{Case, Catalog};
use self::dependency::Spec;
use self::setup::Setup;
use crate::options::Options;
use crate::report::{Outcome, Report};

struct Settings {
    spec: Spec,
    plan: PlanOptions,
    /// Judge the checker, and with `true` also ask it for a witness of each error.
    check: Option<bool>,
    jobs: usize,
    patience: Duration,
    /// In a child process, where it starts.
    resume: Option<worker::Position>,
}

impl Settings {
    fn parse(options: &Options) -> Result<Settings, String> {
        let mut settings = Settings {
            spec: Spec::XQuery31,
            plan: PlanOptions::default(),
            jobs: std::thread::available_parallelism().map_or(1, usize::from),
            patience: worker::DEFAULT_PATIENCE,
            resume: None,
            check: None,
        };
        for option in &options.others {
            let unknown = || {
                format!(
                    "bad option `{option}`: qt3 takes --spec 3.0, --no-planner, --check[=witnesses], --jobs=N, --patience=SECONDS"
                )
            };
            let number =
                |text: &str| text.parse().ok().filter(|&n: &usize| n > 0).ok_or_else(unknown);
            match option.split_once('=').unwrap_or((option, "")) {
                ("--spec", "3.0") => settings.spec = Spec::XQuery30,
                ("--spec", "3.1") => settings.spec = Spec::XQuery31,
                ("--no-planner", "") => settings.plan = PlanOptions::PLAIN,
                ("--check", mode @ ("" | "witnesses")) => settings.check = Some(!mode.is_empty()),
                ("--jobs", count) => settings.jobs = number(count)?,
                ("--patience", seconds) => {
                    settings.patience = Duration::from_secs(number(seconds)? as u64)
                }
                ("--resume", position) => settings.resume = worker::parse_position(position),
                _ => return Err(unknown()),
            }
        }
        Ok(settings)
    }
}

pub fn run(options: &Options, report: &mut Report) -> Result<(), String> {
    let settings = Settings::parse(options)?;
    let Some((first_set, first_case)) = settings.resume else {
        if settings.spec == Spec::XQuery30 {
            report.use_list("qt3-3.0")?;
        }
        if settings.check.is_some() {
            report.use_list("qt3-check")?;
        }
        return worker::supervise(report, settings.jobs, settings.patience);
    };
    let catalog = Catalog::read(&options.path)?;
    for (set, entry) in catalog.sets().enumerate().skip(first_set).step_by(settings.jobs) {
        let cases = catalog.cases(entry, |name| options.selects(name))?;
        for (index, case) in
            cases.iter().enumerate().skip(if set == first_set { first_case } else { 0 })
        {
            let name = format!("{}/{}", entry.value("name"), case.name);
            worker::run_case((set, index), &name, || outcome(case, &settings));
        }
    }
    std::process::exit(0)
}

fn outcome(case: &Case, settings: &Settings) -> Outcome {
    if let Some(reason) = dependency::unmet(case, settings.spec) {
        return Outcome::NotApplicable(reason);
    }
    let judge = |setup: Setup| match settings.check {
        Some(wants_witnesses) => checking::judge(case.expected()?, &setup, wants_witnesses),
        None => assertion::judge(case.expected()?, &setup, settings.plan).map(|()| Outcome::Pass),
    };
    match Setup::new(case).and_then(judge) {
        Ok(outcome) => outcome,
        Err(fault) => {
            let query = case.query().unwrap_or_default();
            Outcome::Fail(format!("{fault}\n{}", assertion::shorten(query.trim(), 1200)))
        }
    }
}
