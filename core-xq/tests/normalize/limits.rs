//! No text makes the front end panic, overflow its stack or take exponential time.

use xqc_core::Options;

use crate::compiled;

const NESTS: [(&str, &str); 10] = [
    ("(", ")"),
    ("a[", "]"),
    ("count(", ")"),
    ("<a>{", "}</a>"),
    ("<a b='{", "}'/>"),
    ("if (1) then 1 else ", ""),
    ("element a {", "}"),
    ("map { 1 : ", "}"),
    ("function() {", "}"),
    ("(: ", ":) 1"),
];

fn first_error(query: &str) -> Option<&'static str> {
    compiled(query, &Options::default()).errors.first().map(|error| error.code.as_str())
}

#[test]
fn deep_nesting_closed_and_unclosed() {
    for (open, close) in NESTS {
        assert_eq!(
            first_error(&format!("{}1{}", open.repeat(200), close.repeat(200))),
            None,
            "{open}"
        );
        assert_eq!(first_error(&open.repeat(200)), Some("XPST0003"), "{open}");
    }
}

#[test]
fn nesting_beyond_the_stack_is_an_error() {
    assert_eq!(first_error(&"(".repeat(5_000_000)), Some("XPDY0130"));
    let ty = format!("{}item(){}", "array(".repeat(1000), ")".repeat(1000));
    assert_eq!(first_error(&format!("1 instance of {ty}")), Some("XPDY0130"));
}

#[test]
fn long_chains() {
    for link in [" + 1", "/a", "[1]", " => abs()", " ! 1", "?1"] {
        assert_eq!(first_error(&format!("(1){}", link.repeat(10_000))), None, "{link}");
    }
}

/// An editor compiles the text after every key.
#[test]
fn every_prefix_and_gap_of_a_query_compiles_to_something() {
    let query = r#"xquery version "3.1"; declare namespace p = "é"; declare copy-namespaces preserve, inherit;
        import module namespace m = "m" at "m"; declare decimal-format d NaN = "n";
        declare context item as item() external := 1; declare %p:a(1) variable $v as map(xs:int, array(*))? := 1;
        declare function p:f($a as function(*)) as element(a, xs:untyped?) { $a(?, 1)?* };
        for sliding window $w in //@p:*[1] start at $s when 1 only end next $n when 2 let score $c := 1
        group by $k := 1 order by $k empty least count $i return (typeswitch (1) case $t as text() return 1
        default return switch (1) case 1 return 2 default return try { <a b="{1}&lt;"><!--c--><?p i?><![CDATA[]]></a> }
        catch * { ``[`{ . => p:f() }`]`` }, (# p:x y #) { attribute { 1 } { map { 1 : [p:f#1] } } },
        copy $x := . modify insert node Q{u}a into $x return . contains text { 1 } window 2 words cast as xs:int?)"#;
    let options = Options { recover: true, checking: true, ..Options::default() };
    for (at, c) in query.char_indices() {
        for text in
            [query[..at].to_string(), format!("{}{}", &query[..at], &query[at + c.len_utf8()..])]
        {
            let compilation = compiled(&text, &options);
            assert!(compilation.errors.iter().all(|error| text.get(error.span.range()).is_some()));
            let program = compilation.program;
            assert!(
                program.expr_ids().all(|id| text.get(program.span(id).range()).is_some()),
                "{text}"
            );
        }
    }
}
