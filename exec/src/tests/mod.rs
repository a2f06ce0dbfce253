//! Queries as data. Each runs with every shortcut on, and as it is written.

mod generate;
mod language;
mod limits;
mod paths;
mod plans;
mod projection;
mod property;
mod series;

use std::sync::Arc;

use xqc_core::{Options, Program, Source};

use crate::serialize::{Format, Serializer};
use crate::{Environment, Limits, Output, Plan, PlanOptions, Result};

const SHOP: &str = r#"<shop>
<people><p id="a" max="20">Ann</p><p id="b" max="5">Bob</p><p id="c">Cy</p><p id="d" max="100">Di</p></people>
<sales><s by="b" n="7"/><s by="a" n="30"/><s by="b" n="1"/><s by="x" n="7"/><s by="d" n="12"/></sales>
</shop>"#;

fn compile(query: &str) -> Arc<Program> {
    let compilation = xqc_core::compile(Source::new("test", None, query), &Options::default());
    assert!(compilation.errors.is_empty(), "{query}\n{:?}", compilation.errors);
    Arc::new(compilation.program)
}

fn environment(xml: &str) -> Environment {
    let document = xqc_xdm::xml::parse(xml).expect("the document is well-formed").into_root();
    Environment {
        context_item: Some(document.into()),
        limits: Limits { threads: 3, ..Limits::default() },
        ..Environment::default()
    }
}

/// The items, separated by spaces.
fn serialize(plan: &Plan, environment: &Environment) -> Result<String> {
    text_of(|output| plan.run(environment, output))
}

fn text_of(run: impl FnOnce(&mut dyn Output) -> Result<()>) -> Result<String> {
    let mut bytes = Vec::new();
    let mut serializer = Serializer::new(&mut bytes, Format::Lines { indent: false })?;
    run(&mut serializer)?;
    serializer.finish()?;
    drop(serializer);
    Ok(String::from_utf8(bytes).expect("the output is UTF-8").trim_end().replace('\n', " "))
}

/// The result over [`SHOP`], or the error's code.
fn outcome(query: &str, options: PlanOptions) -> String {
    serialize(&Plan::new(compile(query), options), &environment(SHOP))
        .unwrap_or_else(|error| error.code().local().to_string())
}

#[track_caller]
fn check(cases: &[(&str, &str)]) {
    for (query, expected) in cases {
        for options in [PlanOptions::PLAIN, PlanOptions::default()] {
            assert_eq!(outcome(query, options), *expected, "{query}\n{options:?}");
        }
    }
}
