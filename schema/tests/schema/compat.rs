use xqc_schema::{Compatibility, Schema};

use crate::{compact, dtd, is_valid, xsd};

/// The counterexample, or `None` if `old` is included in `new`.
#[track_caller]
pub fn counterexample(old: &Schema, new: &Schema) -> Option<String> {
    match old.compare(new) {
        Compatibility::Included => None,
        Compatibility::Refuted(found) => {
            assert!(is_valid(old, &found.document) && !is_valid(new, &found.document));
            Some(found.document)
        }
        Compatibility::Unknown => panic!("undecided"),
    }
}

#[test]
fn inclusion_is_about_documents_and_not_about_wording() {
    let ordered = compact(
        "a = element a { empty } b = element b { empty } start = element r { (a, b) | (b, a) }",
    );
    let shuffled = compact("element r { element a { empty } & element b { empty } }");
    let wider = compact("element r { element a { empty }? & element b { empty } }");
    assert_eq!(counterexample(&ordered, &shuffled), None);
    assert_eq!(counterexample(&shuffled, &ordered), None);
    assert_eq!(counterexample(&ordered, &wider), None);
    assert_eq!(counterexample(&wider, &ordered).unwrap(), "<r><b/></r>");
}

#[test]
fn datatypes_are_compared() {
    let holding = |datatype: &str| compact(&format!("element a {{ {datatype} }}"));
    assert_eq!(
        counterexample(&holding("xsd:byte"), &holding("xsd:decimal { maxInclusive = '127' }")),
        None
    );
    assert!(
        counterexample(&holding("xsd:byte"), &holding("xsd:decimal { maxInclusive = '126' }"))
            .is_some()
    );
    assert!(counterexample(&holding("'x' | 'y'"), &holding("'x'")).unwrap().contains('y'));
}

#[test]
fn notations_can_be_mixed() {
    let from_dtd = dtd("<!ELEMENT r (a+)> <!ELEMENT a (#PCDATA)>");
    let from_xsd = xsd("<xs:element name='r'><xs:complexType><xs:sequence>
        <xs:element name='a' type='xs:string' maxOccurs='3'/></xs:sequence></xs:complexType></xs:element>");
    let from_compact = compact("element r { element a { text }+ }");
    assert_eq!(counterexample(&from_compact, &from_dtd), None);
    assert_eq!(counterexample(&from_dtd, &from_compact).unwrap(), "<a/>");
    assert_eq!(counterexample(&from_dtd.with_root("r").unwrap(), &from_compact), None);
    assert_eq!(counterexample(&from_compact, &from_xsd).unwrap(), "<r><a/><a/><a/><a/></r>");
    assert!(counterexample(&from_xsd, &from_compact).unwrap().contains("xsi:"));
    assert_eq!(counterexample(&from_xsd, &from_xsd), None);
}

#[test]
fn a_new_key_is_not_overlooked() {
    let schema = |key: &str| {
        xsd(&format!(
            "<xs:element name='r'><xs:complexType><xs:sequence><xs:element name='a' type='xs:int' maxOccurs='9'/>
             </xs:sequence></xs:complexType>{key}</xs:element>"
        ))
    };
    let (free, keyed) = (
        schema(""),
        schema("<xs:unique name='u'><xs:selector xpath='a'/><xs:field xpath='.'/></xs:unique>"),
    );
    assert_eq!(counterexample(&keyed, &free), None);
    assert_eq!(counterexample(&keyed, &keyed), None);
    assert!(counterexample(&free, &keyed).is_some());
}
