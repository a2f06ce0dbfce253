use xqc_schema::Inference;
use xqc_xdm::xml::Loader;

use crate::{compact, is_valid};

/// The inferred schema, against which every document must be valid.
pub fn infer(documents: &[impl AsRef<str>]) -> String {
    let mut inference = Inference::new();
    for document in documents {
        Loader::default().scan(document.as_ref().as_bytes(), None, Some(&mut inference)).unwrap();
    }
    let text = inference.to_compact().unwrap();
    let schema = compact(&text);
    for document in documents {
        assert!(is_valid(&schema, document.as_ref()), "{}\n{text}", document.as_ref());
    }
    text
}

/// The content of the root `r`, given its children: one letter each, a word for each instance.
fn model(instances: &str) -> String {
    let document = |word: &str| {
        format!("<r>{}</r>", word.chars().map(|it| format!("<{it}/>")).collect::<String>())
    };
    let text = infer(&instances.split(' ').map(document).collect::<Vec<_>>());
    let content =
        text.split_once("element r {").unwrap().1.replace(" { empty }", "").replace("element ", "");
    content.trim_end().trim_end_matches('}').split_whitespace().collect()
}

fn datatype(values: &[&str]) -> String {
    let text = infer(&values.iter().map(|it| format!("<r>{it}</r>")).collect::<Vec<_>>());
    text.split(['{', '}']).nth(1).unwrap().trim().into()
}

#[test]
fn order_and_cardinality() {
    assert_eq!(model("abbc ab acd"), "a,b*,c?,d?");
    assert_eq!(model("abd accd"), "a,(b|c+),d");
    assert_eq!(model("ab ba abc"), "(a&b),c?");
    assert_eq!(model("habab h"), "h,(a|b)*");
}

#[test]
fn datatypes() {
    assert_eq!(datatype(&["1", " -20 "]), "xsd:integer");
    assert_eq!(datatype(&["1", "0.5", ""]), "xsd:decimal | empty");
    assert_eq!(datatype(&["1", "1.5e-3"]), "xsd:double");
    assert_eq!(datatype(&["2024-02-29"]), "xsd:date");
    assert_eq!(datatype(&["true", "false"]), "xsd:boolean");
    for code in ["0501", "+4930", "12E3", "1.", "2023-02-29"] {
        assert_eq!(datatype(&["7", code]), "text", "{code}");
    }
}

#[test]
fn an_enumeration_needs_evidence() {
    assert_eq!(datatype(&["open", "closed"]), "text");
    assert_eq!(datatype(&["open", "closed"].repeat(5)), "\"closed\" | \"open\"");
}

#[test]
fn the_schema_reads_as_a_person_would_write_it() {
    let document = "<list xmlns='urn:a' xmlns:x='urn:x'><p x:n='1' xml:lang='en'>t<b>u</b></p><p x:n='2'/></list>";
    let expected = r#"default namespace = "urn:a"
namespace x = "urn:x"

start = \list

\list = element list { p+ }

p = element p {
  attribute x:n { xsd:integer },
  attribute xml:lang { text }?,
  (text | element b { text })*
}
"#;
    assert_eq!(infer(&[document]), expected);
}

#[test]
fn odd_namespaces_stay_text() {
    infer(&[
        r#"<p:a xmlns:p='"\x{41}&#10;'><b/><p:a xmlns:p='urn:2' p:a=''><a xmlns='urn:3'/></p:a></p:a>"#,
    ]);
}
