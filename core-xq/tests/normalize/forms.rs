use xqc_core::{Options, Source, StaticContext, parse_sequence_type};

use crate::compiled;

#[track_caller]
fn check(query: &str, expected: &str) {
    let compilation = compiled(query, &Options::default());
    assert_eq!(compilation.errors, []);
    let core = compilation.program.display();
    assert_eq!(core.split_whitespace().collect::<Vec<_>>().join(" "), expected);
}

#[test]
fn precedence() {
    check("1 + 2 * 3 - 4", "(1 + (2 * 3)) - 4");
    check("1 or 2 and 3 = 4 to 5", "1 or (2 and (3 = (4 to 5)))");
    check("-1 => abs() cast as xs:int", "abs(-1) cast as xs:int");
    check("1 || 2 || 3", "concat(1, 2, 3)");
    check("4 treat as item() + - 5", "(4 treat as item()+) - 5");
}

#[test]
fn keywords_are_names_too() {
    check("div div div", "$context/child::div div $context/child::div");
    check(
        "for $for in for return return",
        "for $for in $context/child::for return $context/child::return",
    );
    check("element element { }", "element element { () }");
}

#[test]
fn the_focus_is_explicit() {
    check(
        "a[last()]/string()",
        "$context/child::a[$dot1 of $last1 -> $last1] / ($dot2 -> string($dot2))",
    );
    check("function() { . }", "function() { $absent }");
    check("1 ! name#0", "1 ! ($dot1 -> function() as xs:string { name($dot1) })");
}

#[test]
fn grouping_rebinds_only_what_is_read() {
    check(
        "for $a in 1 let $b := 2 group by $k := $a return $b",
        "for $a in 1 let $b := 2 let $k := $a group by $k.2 := $k $b.2 := all $b return $b.2",
    );
}

#[test]
fn literal_text() {
    check(
        "<a b='x\r\ny{{'> <c/>&#32;<![CDATA[<]]>\r\n</a>",
        r#"element a { attribute b { "x y{" }, element c { }, " <&#10;" }"#,
    );
    check("``[a`{1}`]``", r#"concat("a", string-join(1, " "))"#);
}

#[test]
fn spans_leave_out_trailing_comments() {
    let program = compiled("count( 1 ) (: a (: b :) :) ", &Options::default()).program;
    assert_eq!(program.text(program.span(program.body.unwrap())), "count( 1 )");
}

#[test]
fn a_type_on_its_own() {
    let parse = |text| parse_sequence_type(text, &StaticContext::default());
    assert_eq!(parse("map( xs:int , node() * ) ?").unwrap().to_string(), "map(xs:int, node()*)?");
    assert!(parse("xs:int xs:int").is_err() && parse("p:a").is_err());
}

#[test]
fn files_in_other_encodings() {
    let text = |bytes: &[u8]| Source::decode("q.xq", None, bytes).map(|s| s.text().to_string());
    assert_eq!(text(b"\xEF\xBB\xBF'\xC3\xA9'").unwrap(), "'é'");
    assert_eq!(text(b"\xFF\xFE'\0\xE9\0'\0").unwrap(), "'é'");
    assert!(text(b"xquery version '3.1' encoding 'ISO-8859-1'; '\xE9'").unwrap().ends_with("'é'"));
    assert!(text(b"'\xE9'").unwrap_err().contains("name its encoding"));
}
