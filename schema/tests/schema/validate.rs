use xqc_xdm::xml::Loader;

use crate::{compact, dtd, messages};

const BOOK: &str = "element book {
    attribute lang { 'en' | 'fr' },
    element title { text }, element year { xsd:gYear }?, element author { element name { text } }+ }";

#[test]
fn each_fault_is_reported_once_with_what_was_expected() {
    let mut validator = compact(BOOK).validator();
    let mut check = |document: &str, expected: &[&str]| {
        let document = document.replace("AUTHOR", "<author><name/></author>");
        assert_eq!(messages(&mut validator, &document), expected);
    };
    check("<book lang='en'><title/>AUTHOR</book>", &[]);
    check(
        "<book lang='de'>\n<title/><year>MM</year>\n stray &amp; text<author/></book>",
        &[
            "1:1: attribute `lang` of `book` cannot be \"de\"; expected \"en\" or \"fr\"",
            "2:17: `year` cannot hold \"MM\"; expected `xsd:gYear`",
            "3:2: text \"stray\" is not allowed here in `book`; expected `author`",
            "3:18: `author` ends too early; expected `name`",
        ],
    );
    check("<book><title/>AUTHOR</book>", &["1:1: `book` lacks the required attribute `lang`"]);
    check(
        "<book lang='en'>AUTHOR</book>",
        &["1:17: element `author` comes too early; expected `title`"],
    );
    check(
        "<book lnag='en'><titel><b/></titel>AUTHOR</book>",
        &[
            "1:1: attribute `lnag` is not allowed on `book`; expected `lang`; did you mean `lang`?",
            "1:17: element `titel` is not allowed here in `book`; expected `title`; did you mean `title`?",
        ],
    );
    check(
        "<book lang='en'><title/>AUTHOR<year>x</year></book>",
        &[
            "1:49: element `year` is not allowed here in `book`; expected the end of `book` or `author`",
            "1:56: `year` cannot hold \"x\"; expected `xsd:gYear`",
        ],
    );
}

#[test]
fn a_wrong_namespace_is_named() {
    let mut validator = compact("default namespace = 'urn:a' element a { empty }").validator();
    assert!(
        messages(&mut validator, "<a/>")[0]
            .ends_with("`a` is in no namespace, and belongs in the namespace urn:a")
    );
    let relying = "<!DOCTYPE a SYSTEM 'a.dtd'><a/>";
    assert!(!messages(&mut validator, relying)[0].starts_with("warning"));
    validator.as_written = true;
    assert!(messages(&mut validator, relying)[0].starts_with("warning"));
}

#[test]
fn ids_draw_warnings() {
    let schema = dtd("<!ELEMENT a (a*)> <!ATTLIST a id ID #IMPLIED to IDREFS #IMPLIED>");
    assert_eq!(
        messages(&mut schema.validator(), "<a to='x y'>\n<a id='x'/>\n<a id='x'/></a>"),
        ["warning 1:1: no element has the ID \"y\"", "warning 3:1: the ID \"x\" is already in use"]
    );
}

#[test]
fn the_first_error_can_stop_the_load() {
    let mut validator = compact(BOOK).validator();
    validator.stop_at_first_error = true;
    let error =
        Loader::default().load_with("<book lang='en'>\n<x/></book>", None, Some(&mut validator));
    assert!(error.err().unwrap().to_string().starts_with("2:1: element `x` is not allowed"));
    assert_eq!(validator.finish().len(), 1);
    assert!(
        messages(&mut validator, "<book lang='en'><title/><author><name/></author></book>")
            .is_empty()
    );
}

#[test]
fn errors_beyond_the_limit_are_counted() {
    let mut validator = compact("element a { empty }").validator();
    validator.max_violations = 2;
    Loader::default()
        .scan(&b"<a><b/><b/><b/><b/><b/></a>"[..], None, Some(&mut validator))
        .unwrap();
    assert_eq!((validator.omitted(), validator.finish().len()), ((3, 0), 2));
}

#[test]
fn a_witness_gets_distinct_ids_targets_and_prefixes() {
    let schema = dtd("<!ELEMENT a (a | m:b)*> <!ELEMENT m:b EMPTY>
        <!ATTLIST a id ID #IMPLIED to IDREF #IMPLIED xmlns:m CDATA #FIXED 'urn:m'>");
    let repair = |document| schema.repair_witness(document);
    assert_eq!(
        repair("<a id='x'><a id='x' to='y'/></a>").unwrap(),
        r#"<a id="x"><a id="x2" to="x"/></a>"#
    );
    assert_eq!(
        repair("<a to='y'><b xmlns='urn:m'/></a>").unwrap(),
        r#"<a xmlns:m="urn:m" id="id" to="id"><m:b/></a>"#
    );
    assert_eq!(repair("<a><c/></a>"), None);
}
