//! The parser and the printers.

use super::{Fixture, TypeScope, Types};

#[test]
fn printed_types_read_as_they_were_written() {
    let fixture = Fixture::new("");
    for text in [
        "xs:integer?",
        "(element(name), element(tel)?)*",
        "element a { attribute(href), element b { text }* }",
        "element (* except a) exactly { comment() }",
        "element(a)[not(ancestor::b)]",
        "function($a*, function($a) as $b*) as $b*",
        "$a intersect element()",
        "map(xs:string, xs:integer+)",
        "array(node()*)",
        "item() except element(a)",
        r#""say ""hi""" | 1 | true()"#,
        r#"xs:date("2001-01-01"){2,5}"#,
        r#"attribute n { xsd:int { minInclusive = "1" } }"#,
        "document { element(a) }",
        "type T1 = element t { T1* }; T1",
    ] {
        assert_eq!(fixture.print(fixture.ty(text)), text);
    }
}

#[test]
fn brief_types_keep_names_and_cardinality() {
    let fixture = Fixture::new("");
    for (text, brief) in [
        ("element a { element(b) }[parent::c]+", "element(a)+"),
        ("element a { text } | element a { element(b) }", "element(a)"),
        ("exactly xs:integer", "xs:integer"),
        ("xs:untypedAtomic[. in { xsd:int }]?", "xs:untypedAtomic?"),
        ("1 | 2 | 3 | 4 | 5 | 6 | 7", "xs:integer"),
        (
            "element(a) | element(b) | element(c) | element(d) | element(e) | element(f) | element(g) | element(h)",
            "element(a) | element(b) | element(c) | element(d) | element(e) | element(f) | … 2 more",
        ),
    ] {
        assert_eq!(fixture.types.display(fixture.ty(text)), brief);
    }
}

#[test]
fn faults_are_named_with_their_place() {
    for (text, offset, message) in [
        ("", 0, "expected a type, found the end"),
        ("xs:integr", 0, "`xs:integr` is not an atomic type; did you mean `xs:integer`?"),
        ("element(p:a)", 8, "the prefix `p` is not declared"),
        ("element a { text", 16, "expected `}`, found the end"),
        ("type Book = element(b); Bok", 24, "no type is named `Bok`; did you mean `Book`?"),
        ("type P($a) = $a; P", 17, "`P` takes 1 argument, not 0"),
        (
            "type L = 1, L; L",
            12,
            "`L` refers to itself outside any element, map, array or function; repeat with `*` instead",
        ),
        (
            "type N($a) = array(N(array($a))); N(1)",
            19,
            "`N` passes ever larger arguments to itself",
        ),
        ("1{3,2}", 1, "no count is at least 3 and at most 2"),
        ("element(a)[sibling::b]", 11, "expected an axis, found `sibling`"),
        ("array { 1 }", 8, "an array holds only `member(…)`"),
        ("1 (: open", 2, "this comment is not closed"),
    ] {
        let error = Types::new().parse(text, &mut TypeScope::default()).unwrap_err();
        assert_eq!((error.offset, &*error.message), (offset, message), "{text}");
    }
}

#[test]
fn deep_nesting_is_refused() {
    let deep = 100_000;
    for text in [
        "(".repeat(deep),
        format!("1{}", "?".repeat(deep)),
        format!("node(){}", "[a".repeat(deep)),
        format!("1{}", " except 2".repeat(deep)),
    ] {
        let error = Types::new().parse(&text, &mut TypeScope::default()).unwrap_err();
        assert_eq!(error.message, "this type is nested too deeply");
    }
}
