//! `xqc validate`, `xqc compat` and `xqc infer`.

use crate::support::Folder;

fn folder() -> Folder {
    Folder::with(&[
        ("old.rnc", "element r { element n { xsd:integer }* }"),
        ("new.dtd", "<!ELEMENT r (n+)> <!ELEMENT n (#PCDATA)> <!ENTITY one '1'>"),
        ("in/1.xml", "<r><n>1</n></r>"),
        ("in/2.xml", "<r>\n<n>x</n><m/></r>"),
        ("in/3.xml", "<r><n>1</r>"),
    ])
}

#[test]
fn validate_lists_every_problem_in_the_order_of_the_inputs() {
    for jobs in ["1", "3"] {
        let outcome = folder().xqc(&["validate", "in", "--schema", "old.rnc", "-j", jobs]);
        outcome.fails(1, &["2 of 3 documents are not valid"]);
        let places: Vec<_> =
            outcome.out.lines().map(|line| line.split(": ").next().unwrap()).collect();
        assert_eq!(places, ["in/2.xml:2:5", "in/2.xml:2:9", "in/3.xml:1:8"]);
    }
}

#[test]
fn validate_without_a_schema_checks_well_formedness() {
    folder().xqc(&["validate", "in/2.xml"]).fails(0, &["1 document is well-formed"]);
    folder().pipe("<a>", &["validate"]).fails(1, &["not well-formed"]);
}

#[test]
fn a_dtd_supplies_entities() {
    folder()
        .pipe("<r><n>&one;</n></r>", &["validate", "--schema", "new.dtd"])
        .fails(0, &["is valid"]);
}

#[test]
fn validate_prints_json() {
    let arguments =
        ["validate", "in/2.xml", "-s", "old.rnc", "--format", "json", "--max-errors", "1"];
    let object: serde_json::Value = serde_json::from_str(&folder().xqc(&arguments).out).unwrap();
    assert_eq!(object["valid"], false);
    assert_eq!((&object["problems"][0]["line"], &object["omitted"]), (&2.into(), &1.into()));
}

#[test]
fn a_broken_schema_is_trouble() {
    let folder = folder();
    folder.write("bad.rnc", "element r {\n  n }");
    folder.write("far.rnc", "include 'http://example.org/s.rnc'");
    folder.xqc(&["validate", "in", "--schema", "bad.rnc"]).fails(2, &["bad.rnc:2:3"]);
    folder.xqc(&["validate", "in", "--schema", "far.rnc"]).fails(2, &["no catalog maps"]);
    folder.xqc(&["compat", "old.rnc", "none.rnc"]).fails(2, &["none.rnc"]);
}

#[test]
fn compat_writes_a_witness_only_if_there_is_one() {
    let folder = folder();
    assert_eq!(folder.xqc(&["compat", "old.rnc", "old.rnc", "--witness", "w.xml"]).status, 0);
    assert!(!folder.path("w.xml").exists());
    let outcome = folder.xqc(&["compat", "old.rnc", "new.dtd", "--witness", "w.xml"]);
    assert_eq!((outcome.status, folder.read("w.xml").as_str()), (1, "<r/>\n"));
    assert!(outcome.out.contains("`r` ends too early; expected `n`"), "{}", outcome.out);
}

#[test]
fn infer_prints_a_schema_or_nothing() {
    let folder = folder();
    folder
        .xqc(&["infer", "in/1.xml", "in/2.xml"])
        .prints("start = r\n\nr = element r { element n { text }, element m { empty }? }\n");
    folder.xqc(&["infer", "in", "-o", "s.rnc"]).fails(1, &["in/3.xml:1:8"]);
    assert!(!folder.path("s.rnc").exists());
}
