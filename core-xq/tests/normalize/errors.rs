use xqc_core::Options;

use crate::{compiled, said};

#[track_caller]
fn check(query: &str, expected: &str) {
    assert_eq!(said(query, &Options::default()), expected);
}

#[test]
fn syntax_errors_name_what_was_expected() {
    check(
        "for $x in 1 retrun $x",
        "XPST0003 `retrun`: expected `return`, found `retrun` (did you mean `return`?)",
    );
    check(
        "(1,\n2",
        "XPST0003 ``: expected `)`, found the end of the query (the `(` on line 1 is not closed)",
    );
    check(
        "let $x = 1 return $x",
        "XPST0003 `=`: expected `:=`, found `=` (a variable is bound with `:=`)",
    );
    check("1 == 2", "XPST0003 `=`: expected an expression, found `=` (equality is `=` or `eq`)");
    check("'abc", "XPST0003 `'`: this string is never closed");
    check(
        "1 = 2 = 3",
        "XPST0003 `=`: `=` cannot follow the operator before it (add parentheses to say which comes first)",
    );
    check(
        "<a>R&D</a>",
        "XPST0003 `&`: `&` must begin a reference (write `&amp;` for an ampersand)",
    );
    check("<a>\n<b></c></a>", "XQST0118 `c`: expected `</b>`, found `</c>` (`<b>` is on line 2)");
    check(
        "ancester::a",
        "XPST0003 `ancester`: XQuery has no `ancester` axis (did you mean `ancestor`?)",
    );
    assert!(said("1 (: (: :)", &Options::default()).contains("this comment is never closed"));
    assert!(said("if (1) then 2", &Options::default()).contains("`else ()`"));
}

#[test]
fn unknown_names_get_the_nearest_known_one() {
    check(
        "let $total := 1 return $totl",
        "XPST0008 `$totl`: the variable `$totl` is not declared (did you mean `$total`?)",
    );
    check("cuont(1)", "XPST0017 `cuont`: there is no function `cuont` (did you mean `count`?)");
    check("sqrt(4)", "XPST0017 `sqrt`: there is no function `sqrt` (did you mean `math:sqrt`?)");
    check(
        "1 cast as xs:integr",
        "XQST0052 `xs:integr`: there is no type `xs:integr` (did you mean `xs:integer`?)",
    );
    check(
        "1 instance of string",
        "XPST0051 `string`: there is no type `string` (did you mean `xs:string`?)",
    );
    check(
        "declare function local:f($a) { $a }; local:f()",
        "XPST0017 `local:f`: `local:f` takes 1 argument, not 0",
    );
}

#[test]
fn independent_mistakes_are_each_reported_once() {
    let codes = |query| -> Vec<_> {
        compiled(query, &Options::default()).errors.iter().map(|e| e.code.as_str()).collect()
    };
    assert_eq!(
        codes("$a, f($b), p:x/p:y[$c]"),
        ["XPST0008", "XPST0017", "XPST0008", "XPST0081", "XPST0008"]
    );
    assert_eq!(codes("$a, (("), ["XPST0003"]);
}

#[test]
fn a_fix_makes_the_query_compile() {
    for query in [
        "//tei:div",
        "cuont(1)",
        "declare function f() { 1 }; 1",
        "let $x = 1 return $x",
        "<a></b>",
    ] {
        let fix = compiled(query, &Options::default()).errors[0].fix.clone().expect(query);
        let mut fixed = query.to_string();
        fixed.replace_range(fix.span.range(), &fix.replacement);
        check(&fixed, "");
    }
}

#[test]
fn static_errors_have_the_standard_codes() {
    for (code, query) in [
        ("XQST0031", "xquery version '9.0'; 1"),
        ("XQST0033", "declare namespace a = 'x'; declare namespace a = 'y'; 1"),
        ("XQST0034", "declare function local:f() { 1 }; declare function local:f() { 2 }; 1"),
        ("XQST0039", "function($a, $a) { 1 }"),
        ("XQST0040", "<a b='1' b='2'/>"),
        ("XQST0071", "<a xmlns:p='x' xmlns:p='x'/>"),
        ("XQST0022", "<a xmlns='{1}'/>"),
        ("XPST0008", "declare variable $a := $a; 1"),
        ("XPST0080", "1 cast as xs:NOTATION"),
        ("XQST0089", "for $a at $a in 1 return 1"),
        ("XQST0090", "'&#0;'"),
        ("XQST0094", "let $a := 1 return for $b in 1 group by $a return 1"),
        ("XQST0098", "declare default decimal-format percent = '.'; 1"),
        ("XQST0103", "for tumbling window $w in 1 start $w when 1 return 1"),
        ("XQST0106", "declare %public %private function local:f() { 1 }; 1"),
        ("XQST0009", "import schema 'x'; 1"),
        ("XQST0075", "validate { <a/> }"),
        ("XPST0003", "/ * 2"),
        ("XPST0003", "10div 3"),
    ] {
        let errors = compiled(query, &Options::default()).errors;
        assert_eq!(errors.iter().map(|e| e.code.as_str()).collect::<Vec<_>>(), [code], "{query}");
    }
}
