use xqc_xdm::Name;

use crate::{dtd, fault, judge, messages, read};

#[test]
fn content_models_and_attribute_types() {
    let schema = dtd("<!ELEMENT r (a+, (b | c)?)> <!ELEMENT a EMPTY> <!ELEMENT b (#PCDATA | a)*> <!ELEMENT c ANY>
        <!ATTLIST a n NMTOKEN #REQUIRED kind (x | y) 'x' v CDATA #FIXED '1'>");
    judge(
        &schema,
        &["<r> <a n='1'/> <b>t<a n='2' kind=' y' v='1'/></b></r>", "<c>t<c/><b/></c>"],
        &["<r/>", "<a/>", "<a n='1'> </a>", "<a n='1 2'/>", "<a n='1' v='2'/>", "<c><z/></c>"],
    );
}

#[test]
fn modules_keep_their_places() {
    let main =
        "<!ENTITY % on 'INCLUDE'><!ENTITY % m SYSTEM 'm.ent'>%m;\n<![IGNORE[<!ELEMENT a ANY>]]>";
    let schema = read(&[("s.dtd", main), ("m.ent", "\n<![%on;[<!ELEMENT a EMPTY>]]>")]).unwrap();
    judge(&schema, &["<a/>"], &["<a>t</a>"]);
    let places = schema.element_locations(Name::plain("a"));
    assert_eq!(
        (places[0].uri.as_str(), places[0].line, places[0].column),
        ("memory:/m.ent", 2, 19)
    );
    assert_eq!(
        fault(&[("s.dtd", "<!ELEMENT a ANY>\n<!ELEMENT a EMPTY>")]),
        "s.dtd:2:11: the element `a` is declared twice"
    );
    assert!(
        fault(&[("s.dtd", main), ("m.ent", "\n<!ELEMENT a (b,>")])
            .starts_with("m.ent:2:16: in the DTD")
    );
}

#[test]
fn a_fixed_xmlns_puts_descendants_in_its_namespace() {
    let schema = dtd("<!ELEMENT r (a, m:b?)> <!ELEMENT a EMPTY> <!ELEMENT m:b EMPTY>
        <!ATTLIST r xmlns CDATA #FIXED 'urn:r' xmlns:m CDATA #FIXED 'urn:m'>");
    judge(
        &schema,
        &["<r xmlns='urn:r' xmlns:m='urn:m'><a/><m:b/></r>"],
        &["<r><a/></r>", "<r xmlns='urn:other'><a/></r>"],
    );
    let mut validator = schema.validator();
    validator.as_written = true;
    assert_eq!(
        messages(&mut validator, "<r><a xmlns:z='urn:z'/></r>"),
        [
            "warning 1:1: `r` is in no namespace here, but the DTD puts it in the namespace urn:r, and queries are checked for that",
            "1:4: the DTD declares no attribute `xmlns:z` for `a`"
        ]
    );
}

#[test]
fn a_prefix_without_a_default_may_have_any_namespace() {
    let schema = dtd("<!ELEMENT a EMPTY> <!ATTLIST a xmlns:x CDATA #IMPLIED x:to CDATA #REQUIRED>");
    judge(&schema, &["<a xmlns:x='urn:1' x:to=''/>", "<a xmlns:x='urn:2' x:to=''/>"], &["<a/>"]);
}
