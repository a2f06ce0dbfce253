use xqc_xdm::Name;

use crate::{compact, fault, judge, read};

#[test]
fn attributes_and_content_constrain_each_other() {
    let schema = compact(
        "element a { (attribute kind { 'n' }, xsd:integer) | (attribute kind { 'e' }, (element b { empty } & element c { empty }?)) }",
    );
    judge(
        &schema,
        &["<a kind='n'> 1<!---->2 </a>", "<a kind=' e '> <c/> <b> </b> </a>"],
        &["<a kind='n'><b/></a>", "<a kind='e'>1</a>", "<a kind='e'><c/></a>", "<a>1</a>"],
    );
}

#[test]
fn an_element_may_fit_several_declarations() {
    let schema = compact(
        "element r { (element a { xsd:integer }, element b { empty }) | (element a { xsd:boolean }, element c { empty }) }",
    );
    judge(
        &schema,
        &["<r><a>1</a><b/></r>", "<r><a>1</a><c/></r>", "<r><a>2</a><b/></r>"],
        &["<r><a>2</a><c/></r>", "<r><a>true</a><b/></r>"],
    );
}

#[test]
fn name_classes_lists_and_facets() {
    let schema = compact(
        "namespace x = 'urn:x'
         element * - (x:* - x:ok) { list { xsd:int { maxInclusive = '9' }, ('cm' | 'mm') } }",
    );
    judge(
        &schema,
        &["<a>9 cm</a>", "<ok xmlns='urn:x'>1\nmm</ok>"],
        &["<a>10 cm</a>", "<a xmlns='urn:x'>1 cm</a>"],
    );
}

#[test]
fn an_include_can_replace_and_extend_across_syntaxes() {
    let base = "<grammar xmlns='http://relaxng.org/ns/structure/1.0'>
        <start><element name='r'><ref name='x'/><ref name='y'/></element></start>
        <define name='x'><element name='old'><empty/></element></define>
        <define name='y'><empty/></define></grammar>";
    let main =
        "include 'parts/base.rng' { x = element new { empty } }\ny |= element more { empty }";
    let schema = read(&[("s.rnc", main), ("parts/base.rng", base)]).unwrap();
    judge(&schema, &["<r><new/></r>", "<r><new/><more/></r>"], &["<r><old/></r>"]);
    let places = schema.element_locations(Name::plain("r"));
    assert_eq!(
        (places[0].uri.as_str(), places[0].line, places[0].column),
        ("memory:/parts/base.rng", 2, 16)
    );
}

#[test]
fn a_fault_names_its_file_line_and_cause() {
    assert_eq!(
        fault(&[("s.rnc", "include 'b.rnc'"), ("b.rnc", "start = element a {\n  missing }")]),
        "b.rnc:2:3: the pattern `missing` is not defined"
    );
    assert_eq!(fault(&[("s.rnc", "include 's.rnc'")]), "s.rnc:1:1: \"s.rnc\" includes itself");
    assert_eq!(
        fault(&[("s.rnc", "element a { attribute b { text }, attribute b { text } }")]),
        "s.rnc:1:13: the attribute `b` can occur twice"
    );
    assert!(fault(&[("s.rnc", &"(".repeat(100_000))]).contains("nests more than"));
}

#[test]
fn a_catalog_beside_the_schema_maps_urls() {
    let catalog = "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>
        <uri name='http://example.org/a.rnc' uri='copy.rnc'/></catalog>";
    let main = ("s.rnc", "external 'http://example.org/a.rnc'");
    let schema =
        read(&[main, ("catalog.xml", catalog), ("copy.rnc", "element a { empty }")]).unwrap();
    judge(&schema, &["<a/>"], &["<b/>"]);
}

#[test]
fn without_an_extension_the_contents_tell_the_notation() {
    for text in [
        "element a { empty }",
        "<!-- a --><!ELEMENT a EMPTY>",
        "<element name='a' xmlns='http://relaxng.org/ns/structure/1.0'><empty/></element>",
        "<schema xmlns='http://www.w3.org/2001/XMLSchema'><element name='a'/></schema>",
    ] {
        judge(&read(&[("schema", text)]).unwrap(), &["<a/>"], &["<b/>"]);
    }
    assert!(fault(&[("s.xml", "<a/>")]).contains("not a schema"));
}

#[test]
fn a_root_narrows_the_documents() {
    let schema = compact("start = element book|paper { element title { text } }");
    judge(
        &schema.with_root("book").unwrap(),
        &["<book><title/></book>"],
        &["<paper><title/></paper>"],
    );
    judge(&schema.with_root("title").unwrap(), &["<title/>"], &["<book><title/></book>"]);
    assert!(schema.with_root("papre").err().unwrap().ends_with("did you mean `paper`?"));
}
