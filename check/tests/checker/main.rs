//! The checker from outside: its rules case by case, its promises on random input, and the
//! translation against a literal interpreter of the calculus.

mod cases;
mod example;
mod generate;
mod inputs;
mod promises;
mod reference;

use std::sync::Arc;

use xqc_check::{Binding, Checker, Report, Schema, Settings, Target};
use xqc_core::{Options, Program, Source};
use xqc_exec::{Environment, Limits, Plan, PlanOptions, Sequence};

fn schema(text: &str) -> Arc<Schema> {
    Arc::new(Schema::from_compact(text).unwrap_or_else(|error| panic!("{error}\n{text}")))
}

/// A strict check against one schema.
fn settings(schema: Arc<Schema>) -> Settings {
    Settings {
        bindings: vec![Binding { target: Target::Default, schema }],
        strict: true,
        ..Settings::default()
    }
}

fn compile(query: &str) -> Arc<Program> {
    let compilation = xqc_core::compile(Source::new("query", None, query), &Options::default());
    assert_eq!(compilation.errors, [], "{query}");
    Arc::new(compilation.program)
}

fn check(checker: &Checker, query: &str) -> (Arc<Program>, Report) {
    let options = Options { checking: true, ..Options::default() };
    let compilation = xqc_core::compile(Source::new("query", None, query), &options);
    let program = Arc::new(compilation.program);
    let report = checker.check(&program, &compilation.errors);
    (program, report)
}

fn run(program: &Arc<Program>, xml: &str) -> xqc_exec::Result<Sequence> {
    let document = xqc_xdm::xml::parse(xml).unwrap_or_else(|error| panic!("{error}\n{xml}"));
    let environment = Environment {
        context_item: Some(document.into_root().into()),
        limits: Limits { fuel: Some(200_000), ..Limits::default() },
        ..Environment::default()
    };
    Plan::new(program.clone(), PlanOptions::PLAIN).evaluate(&environment)
}

/// The seeds of a property test: the first `count`, or the range in `XQC_SEEDS`, such as `0..5000`.
fn seeds(count: u64) -> std::ops::Range<u64> {
    let Ok(range) = std::env::var("XQC_SEEDS") else { return 0..count };
    let (first, end) = range.split_once("..").expect("XQC_SEEDS is a range");
    first.parse().expect("a number")..end.parse().expect("a number")
}
