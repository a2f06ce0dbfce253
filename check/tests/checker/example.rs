//! The DocBook example is proved valid, and a slip in it is shown.

use std::path::Path;

use xqc_check::{Checker, Kind, Settings};

use crate::{check, run, schema, settings};

#[test]
fn a_recursive_transformation_is_proved_with_no_annotation() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/docbook");
    let read = |name| std::fs::read_to_string(folder.join(name)).expect("the example is there");
    let output_schema = Some(schema(&read("xhtml.rnc")));
    let checker =
        Checker::new(Settings { output_schema, ..settings(schema(&read("docbook.rnc"))) })
            .expect("no root is set");

    let (program, report) = check(&checker, &read("to-xhtml.xq"));
    assert_eq!(report.findings, []);
    assert!(
        checker.admits(&report, &run(&program, &read("article.xml")).expect("it is proved safe"))
    );

    let (program, report) =
        check(&checker, &read("to-xhtml.xq").replace("true()) }", "false()) }"));
    let finding =
        report.findings.iter().find(|it| it.kind == Kind::InvalidOutput).expect("links can nest");
    assert!(program.text(finding.span).starts_with("<a href"));
    assert_eq!(finding.witness.as_ref().map(|it| it.document.matches("<link").count()), Some(2));
}
