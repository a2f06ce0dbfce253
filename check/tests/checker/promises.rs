//! The checker's promises, on random schemas, queries and valid documents.

use xqc_check::{Checker, Finding, Kind, is_in_scope};
use xqc_core::Program;
use xqc_xdm::Tree;

use crate::generate::{Grammar, Queries, Random};
use crate::{check, compile, run, schema, seeds, settings};

const QUERIES_PER_SCHEMA: usize = 8;
const ALARM: &str = "error(QName('urn:test', 'alive'))";

#[test]
fn results_have_their_types_and_every_finding_is_true() {
    let (mut results, mut errors, mut dead, mut witnesses) = (0, 0, 0, 0);
    for seed in seeds(12) {
        let random = &mut Random(seed);
        let grammar = Grammar::new(random);
        let valid = schema(&grammar.compact());
        let is_valid =
            |xml: &str| valid.is_valid(&xqc_xdm::xml::parse(xml).expect("well-formed"), Tree::ROOT);
        let documents: Vec<String> = (0..8).map(|_| grammar.document(random)).collect();
        documents.iter().for_each(|xml| assert!(is_valid(xml), "{xml}\n{}", grammar.compact()));
        let checker = Checker::new(settings(valid.clone())).expect("no root is set");
        for _ in 0..QUERIES_PER_SCHEMA {
            let query = Queries::query(random, false);
            let (program, report) = check(&checker, &query);
            let case = |xml: &str| {
                format!(
                    "seed {seed}\n{}{}\n{xml}",
                    grammar.compact(),
                    query.lines().last().unwrap_or_default()
                )
            };
            let probes: Vec<_> = report
                .findings
                .iter()
                .filter_map(|it| Some((it, compile(&probe(&program, it)?))))
                .collect();
            for xml in &documents {
                match run(&compile(&query), xml) {
                    Ok(result) => {
                        results += 1;
                        assert!(
                            checker.admits(&report, &result),
                            "not in {:?}: {}",
                            report.result_type,
                            case(xml)
                        );
                    }
                    Err(error) if error.standard_code().is_some_and(is_in_scope) => {
                        errors += 1;
                        let span = error.span().expect("an error has a place");
                        let is_near = |it: &Finding| {
                            it.code.is_some()
                                && it.span.start <= span.end
                                && span.start <= it.span.end
                        };
                        assert!(
                            report.findings.iter().any(is_near),
                            "unforeseen {error} at `{}`: {}",
                            program.text(span),
                            case(xml)
                        );
                    }
                    Err(_) => {}
                }
                for (finding, probe) in &probes {
                    dead += 1;
                    let is_alive = run(probe, xml)
                        .is_err_and(|error| error.code().local().as_str() == "alive");
                    assert!(
                        !is_alive,
                        "alive at {:?}: {}: {}",
                        program.positions(finding.span).0,
                        finding.message,
                        case(xml)
                    );
                }
            }
            for witness in report.findings.iter().filter_map(|finding| finding.witness.as_ref()) {
                witnesses += 1;
                for xml in [&witness.document, &witness.display] {
                    assert!(
                        is_valid(xml) && run(&compile(&query), xml).is_err(),
                        "bad witness: {}",
                        case(xml)
                    );
                }
            }
        }
    }
    assert!(
        results > 200 && errors > 0 && dead > 200 && witnesses > 0,
        "{results} {errors} {dead} {witnesses}"
    );
}

/// The query, made to raise an alarm if what `finding` calls dead selects something or is taken.
fn probe(program: &Program, finding: &Finding) -> Option<String> {
    let text = program.source(finding.span).text();
    let (start, end) = (finding.span.start as usize, finding.span.end as usize);
    let insert = |at: usize, more: String| Some(format!("{}{more}{}", &text[..at], &text[at..]));
    let close = |from: usize| {
        let mut depth = 0;
        from + text[from..]
            .find(|it| {
                depth += i32::from(it == '[') - i32::from(it == ']');
                depth < 0
            })
            .unwrap_or(0)
            + 1
    };
    match finding.kind {
        Kind::DeadPath if finding.message.contains("`where`") => {
            let keyword = text[..start].rfind("where ")? + "where ".len();
            let rest = end + text[end..].find(" return ")?;
            Some(format!(
                "{}({}) and {ALARM}{}",
                &text[..keyword],
                &text[keyword..rest],
                &text[rest..]
            ))
        }
        Kind::DeadPath if finding.message.contains("predicate") => {
            insert(close(end), format!("[{ALARM}]"))
        }
        Kind::DeadPath if &text[start..end] == "//" => None,
        Kind::DeadPath => insert(end, format!("[{ALARM}]")),
        Kind::DeadBranch if finding.message.contains("never matches") => None,
        Kind::DeadBranch => {
            let keyword = if finding.message.contains("branch") { " (" } else { "return (" };
            let body = end + text[end..].find(keyword)? + keyword.len();
            insert(
                body,
                format!("{ALARM}{}", if text[body..].starts_with(')') { "" } else { ", " }),
            )
        }
        _ => None,
    }
}
