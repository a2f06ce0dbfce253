//! What each kind of expression means.

use super::check;

#[test]
fn paths() {
    check(&[
        (
            "//p[2]/text(), //s[last()]/@n/string(), (//s)[position() le 2]/@by/string()",
            "Bob 12 b a",
        ),
        ("//s[@n = 7][2]/preceding-sibling::s[@by = 'b'][1]/@n/data()", "1"),
        ("(//s, //p)/../name()", "people sales"),
        ("(//p[@max] except //p[1] | //s[1]) ! name()", "p p s"),
        ("for $x in (1, //p) return $x/a", "XPTY0019"),
        ("//p/(., 1)", "XPTY0018"),
        ("1 ! a", "XPTY0020"),
        ("<a><b/></a>/b/(/)", "XPDY0050"),
        ("(1 to 5)[2.0], (1 to 5)[2.5], (1 to 5)[. > 3], (1 to 10000000000)[3]", "2 4 5 3"),
    ]);
}

#[test]
fn flwor() {
    check(&[
        (
            "for $x at $i in (5, 6) for $y allowing empty at $j in ($x)[. = 6] return ($i, $j)",
            "1 0 2 1",
        ),
        (
            "for $s in //s group by $by := $s/@by order by $by return $by || sum($s/@n)",
            "a30 b8 d12 x7",
        ),
        (
            "for $p in //p order by number($p/@max) descending empty greatest count $n return $n || $p",
            "1Cy 2Di 3Ann 4Bob",
        ),
        (
            "for $x in ('abcdefgh2', 'abcdefgh10', '', 'abcdefg') order by $x return '[' || $x",
            "[ [abcdefg [abcdefgh10 [abcdefgh2",
        ),
        ("for $x in (2, 1.5, 1e0, -1) order by $x return $x", "-1 1 1.5 2"),
        ("for $x in (1, 'a') order by $x return $x", "XPTY0004"),
        ("for tumbling window $w in 1 to 7 start at $s when $s mod 3 = 1 return sum($w)", "6 15 7"),
        (
            "for sliding window $w in 1 to 4 start at $s when true() only end at $e when $e - $s = 1 return sum($w)",
            "3 5 7",
        ),
        ("let $x as xs:string := 1 return 2", "XPTY0004"),
    ]);
}

#[test]
fn constructors() {
    check(&[
        ("<a b='{1, 2}{3}'>{1, 2}{3}<c/>{[4, 5]}</a>", "<a b=\"1 23\">1 23<c/>4 5</a>"),
        (
            "element { 'e' } { //s[1]/@n, text { () }, comment { 'c' }, document { <d/> } }",
            "<e n=\"7\"><!--c--><d/></e>",
        ),
        ("<a>x{attribute b {}}</a>", "XQTY0024"),
        ("<a>{map {}}</a>", "XQTY0105"),
        (
            "declare namespace p = 'urn:p'; <a p:n=''><b/><p:c/></a>/* ! count(in-scope-prefixes(.))",
            "1 2",
        ),
        (
            "declare namespace p = 'urn:p'; <p:a><b>{attribute p:n {}}</b></p:a>",
            "<p:a xmlns:p=\"urn:p\"><b p:n=\"\"/></p:a>",
        ),
        ("element { 'no:such' } {}", "XQDY0074"),
        (
            "<a xmlns='urn:a'>{element { QName('', 'b') } {}}</a>",
            "<a xmlns=\"urn:a\"><b xmlns=\"\"/></a>",
        ),
        ("let $f := function() { <a/> } return count((1, 2) ! $f() | ())", "2"),
    ]);
}

#[test]
fn functions() {
    check(&[
        ("let $n := 2 let $f := function($a, $b) { $a * $n + $b } return $f(?, 1)(10)", "21"),
        ("declare function local:f($x as xs:double) as xs:string { $x }; local:f(1)", "XPTY0004"),
        (
            "declare function local:f($g as function(xs:integer) as xs:double) { $g(1) }; local:f(abs#1) instance of xs:double",
            "true",
        ),
        ("//p[1] ! function-lookup(xs:QName('fn:name'), 0)()", "p"),
        ("map { 'a': [1, 2] }?a?*, [3](1), xs:integer#1('4')", "1 2 3 4"),
        ("map { 1: 1, 1.0: 2 }", "XQDY0137"),
    ]);
}

#[test]
fn numbers_outgrow_machine_words() {
    check(&[
        (
            "declare function local:f($n) { if ($n < 2) then 1 else $n * local:f($n - 1) }; local:f(20), local:f(25)",
            "2432902008176640000 15511210043330985984000000",
        ),
        (
            "for $x in (0.1, 9223372036854775807, 1e0, <a>-0</a>) return -$x * 3",
            "-0.3 -27670116110564327421 -3 0",
        ),
        (
            "for $x in (<a>1.50</a>, <a> 2 </a>) return (xs:decimal($x), $x > 1.5, ($x + 1) instance of xs:double)",
            "1.5 false true 2 true true",
        ),
        ("for $x in (<a>1</a>, <a>1.5</a>) return xs:integer($x)", "FORG0001"),
        ("for $x in (1, <a>1</a>) return $x eq 1", "XPTY0004"),
    ]);
}

#[test]
fn errors_and_variables() {
    check(&[
        (
            "try { 1, 1 idiv 0 } catch err:FOAR0001 { $err:code, $err:line-number }",
            "err:FOAR0001 1",
        ),
        ("declare variable $v := 1 idiv 0; try { $v } catch * { 0 }", "FOAR0001"),
        ("declare variable $v := local:f(); declare function local:f() { $v }; $v", "XQDY0054"),
        ("declare variable $v := local:f(); declare function local:f() { $v }; 1", "XQDY0054"),
        ("1e20 < 99999999999999999999 to 200000000000000000000, 3 > 5 to 1", "true false"),
        ("declare variable $v external; $v", "XPDY0002"),
        ("declare context item := 3; . + 1", "4"),
        ("switch (//p[1]/@id) case 'b' return 1 case 'a' return 2 default return 3", "2"),
        (
            "typeswitch (1) case xs:string return 0 case $n as xs:decimal return $n default return 2",
            "1",
        ),
    ]);
}

#[test]
fn a_value_that_is_updated_in_place_is_not_seen_to_change() {
    check(&[
        ("let $m := map { 1: 1 } return (map:size(map:put($m, 2, 2)), map:size($m))", "2 1"),
        (
            "let $m := map { 1: 1 } let $f := function($m) { map:put($m, 1, $m(1) + 1) } return ($f($m)(1), $m(1))",
            "2 1",
        ),
        (
            "declare function local:f($s) { ($s, 0) }; let $s := (1 to 2) ! (. + 1) return (local:f($s), $s)",
            "2 3 0 2 3",
        ),
        (
            "declare function local:f($n, $s) { if ($n = 0) then $s else local:f($n - 1, ($s, $n)) }; local:f(3, ())",
            "3 2 1",
        ),
    ]);
}
