//! The cases in `tests/cases/*.md`, checked strictly against `zoo.rnc`.
//!
//! A case is an `xquery` block. `(: KIND :)` or `(: KIND: words :)` announces a finding on its line,
//! with words of its message or hint, and `(: type: T :)` the result type. A finding that is not
//! announced fails the case. An `rnc` block is the output schema of the cases after it in its file.

use std::path::Path;

use xqc_check::{Checker, Kind, Settings};
use xqc_xdm::Tree;

use crate::{check, run, schema, settings};

#[test]
fn every_case_draws_the_findings_that_it_announces() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let zoo = settings(schema(
        &std::fs::read_to_string(folder.join("zoo.rnc")).expect("the schema is there"),
    ));
    let (mut count, mut faults) = (0, Vec::new());
    for entry in std::fs::read_dir(folder).expect("the folder is there") {
        let text = std::fs::read_to_string(entry.expect("an entry").path()).expect("a text file");
        let mut checker = Checker::new(zoo.clone()).expect("no root is set");
        for block in text.split("```").skip(1).step_by(2) {
            match block.split_once('\n').expect("a block names its language") {
                ("rnc", output) => {
                    checker = Checker::new(Settings {
                        output_schema: Some(schema(output)),
                        ..zoo.clone()
                    })
                    .expect("no root is set");
                }
                (_, query) => {
                    count += 1;
                    faults.extend(
                        judge(&checker, query)
                            .into_iter()
                            .map(|fault| format!("{query}--> {fault}")),
                    );
                }
            }
        }
    }
    assert!(faults.is_empty() && count > 0, "{}", faults.join("\n\n"));
}

fn judge(checker: &Checker, query: &str) -> Vec<String> {
    let (program, report) = check(checker, query);
    let (mut findings, mut faults) = (report.findings.clone(), Vec::new());
    for (line, number) in query.lines().zip(1..) {
        let Some(comment) = line.rsplit_once("(: ").and_then(|it| it.1.strip_suffix(" :)")) else {
            continue;
        };
        let (head, words) = comment.split_once(": ").unwrap_or((comment, ""));
        if head == "type" {
            faults.extend(
                (report.result_type.as_deref() != Some(words))
                    .then(|| format!("the type is {:?}", report.result_type)),
            );
            continue;
        }
        let position = findings.iter().position(|it| {
            let text = format!("{} {}", it.message, it.hint.as_deref().unwrap_or_default());
            Some(it.kind) == Kind::named(head)
                && program.positions(it.span).0.line == number
                && text.contains(words)
        });
        let Some(finding) = position.map(|index| findings.remove(index)) else {
            faults.push(format!("line {number} draws no `{comment}`"));
            continue;
        };
        if matches!(finding.kind, Kind::MayFail | Kind::InvalidOutput) {
            let xml = finding.witness.expect("it has a witness").document;
            let tree = xqc_xdm::xml::parse(&xml).expect("a witness is well-formed");
            let is_valid = checker.settings().bindings[0].schema.is_valid(&tree, Tree::ROOT);
            let is_borne_out = finding.kind == Kind::InvalidOutput || run(&program, &xml).is_err();
            faults.extend((!is_valid || !is_borne_out).then(|| format!("bad witness {xml}")));
        }
    }
    let others = findings.iter().map(|it| {
        format!(
            "line {}: {}: {} / {:?}",
            program.positions(it.span).0.line,
            it.kind,
            it.message,
            it.hint
        )
    });
    faults.into_iter().chain(others).collect()
}
