//! No shortcut changes a result. `XQC_CASES` sets the number of seeds.

use super::generate::Generator;
use super::{compile, environment, serialize};
use crate::{Environment, Limits, Plan, PlanOptions};

#[test]
fn planned_and_parallel_runs_agree_with_plain_ones() {
    let cases = std::env::var("XQC_CASES").ok().and_then(|cases| cases.parse().ok()).unwrap_or(500);
    let mut answered = 0;
    for seed in 0..cases {
        let mut generator = Generator::new(seed);
        let (xml, query) = (generator.document(), generator.query());
        let (program, environment) = (compile(&query), environment(&xml));
        let run = |options, environment: &Environment| {
            serialize(&Plan::new(program.clone(), options), environment)
                .map_err(|error| (error.abort(), error.code(), error.span()))
        };
        let bounded = Environment {
            limits: Limits { fuel: Some(50_000), ..Limits::default() },
            ..environment.clone()
        };
        let plain = run(PlanOptions::PLAIN, &bounded);
        if let Err((Some(_), ..)) = plain {
            continue;
        }
        let sequential = PlanOptions { parallel: false, ..PlanOptions::default() };
        let context = format!("seed {seed}\n{query}\n{xml}");
        // A plan may avoid an error, so only answers are binding.
        if plain.is_ok() {
            answered += 1;
            for options in [
                sequential,
                PlanOptions { automata: false, ..sequential },
                PlanOptions { planner: false, ..sequential },
                PlanOptions { records: true, ..sequential },
            ] {
                assert_eq!(run(options, &environment), plain, "{options:?}, {context}");
            }
        }
        assert_eq!(
            run(PlanOptions::default(), &environment),
            run(sequential, &environment),
            "in parallel, {context}"
        );
    }
    assert!(answered * 2 > cases, "only {answered} of {cases} queries had an answer");
}
