//! Path automata beside step-by-step evaluation: `cargo bench -p xqc-exec --bench paths`.

use std::sync::Arc;
use std::time::{Duration, Instant};

use xqc_core::{Options, Source};
use xqc_exec::{Environment, Plan, PlanOptions};

const PATHS: [&str; 7] = [
    "/doc/section/p",
    "//section//term",
    "//term[not(ancestor::note)]",
    "//term/ancestor::section/head",
    "//p[following-sibling::section]/term",
    "//*[not(*)]",
    "//note//term except //section/note/p/term",
];

fn section(depth: usize) -> String {
    let inner = if depth == 0 { String::new() } else { section(depth - 1).repeat(2) };
    let p = "<p>Some <term>term</term> and <emph>more</emph>.</p>";
    format!("<section><head>Head</head>{p}{p}<note>{p}</note>{inner}</section>")
}

fn best_of_five(plan: &Plan, environment: &Environment) -> (Duration, String) {
    let run = |_| {
        let start = Instant::now();
        let result = plan.evaluate(environment).expect("a path raises no error");
        (start.elapsed(), format!("{result:?}"))
    };
    (0..5).map(run).min().expect("there are five runs")
}

fn main() {
    // `cargo test --benches` runs this too, unoptimised and without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    let xml = format!("<doc>{}</doc>", section(4).repeat(1500));
    let tree = xqc_xdm::xml::parse(&xml).expect("the document is well-formed");
    println!(
        "{} nodes\n\n| path | automaton ms | step by step ms |\n|---|--:|--:|",
        tree.node_count()
    );
    let environment =
        Environment { context_item: Some(tree.into_root().into()), ..Environment::default() };
    for path in PATHS {
        let source = Source::new("path", None, format!("count({path})"));
        let program = Arc::new(xqc_core::compile(source, &Options::default()).program);
        let [(fast, answer), (plain, expected)] = [true, false].map(|automata| {
            let options = PlanOptions { automata, ..PlanOptions::PLAIN };
            best_of_five(&Plan::new(program.clone(), options), &environment)
        });
        assert_eq!(answer, expected, "{path}");
        println!(
            "| `{path}` | {:.1} | {:.1} |",
            fast.as_secs_f64() * 1e3,
            plain.as_secs_f64() * 1e3
        );
    }
}
