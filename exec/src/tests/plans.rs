//! Each rewrite fires where it should, stays away where it must, and keeps the answer.

use super::{SHOP, check, compile, environment, outcome, serialize};
use crate::{Plan, PlanOptions};

/// A decision that starts with `!` must be absent from the plan.
#[track_caller]
fn check_plans(cases: &[(&str, &str, &str)]) {
    for &(decision, query, expected) in cases {
        let plan = Plan::new(compile(query), PlanOptions::default()).explain();
        let has = |decision| {
            plan.lines().any(|line| line.trim_start().starts_with('*') && line.contains(decision))
        };
        assert!(
            decision.strip_prefix('!').map_or_else(|| has(decision), |absent| !has(absent)),
            "{decision}\n{plan}"
        );
        check(&[(query, expected)]);
    }
}

#[test]
fn hash_joins_however_phrased() {
    let counts = "1 2 0 1";
    check_plans(&[
        (
            "hash join",
            "for $p in //p return count(for $s in //s where $s/@by = $p/@id return $s)",
            counts,
        ),
        ("hash join", "for $p in //p return count(//s[@by = $p/@id])", counts),
        ("hash join", "for $p in //p return count(//s[@n][@n > 0 and $p/@id eq @by])", counts),
        (
            "hash join",
            "for $p in //p return count(for $s in //s return if ($s/@by = $p/@id) then $s else ())",
            counts,
        ),
        (
            "hash join",
            "for $p in //p return count(for $s in //s let $k := $s/@by where $k = $p/@id return $k)",
            counts,
        ),
        (
            "hash join",
            "declare function local:f($all, $id) { count($all[@by = $id]) + local:g(0) };
                       declare function local:g($n) { if ($n) then local:g($n) else 0 };
                       let $all := //s return //p ! local:f($all, @id)",
            counts,
        ),
        (
            "hash join",
            "for $p in //p, $s in //s where $p/@id = $s/@by return data($s/@n)",
            "30 7 1 12",
        ),
        ("hash join", "//p[some $s in //s satisfies $s/@by = @id]/text()", "Ann Bob Di"),
        ("hash join", "//p[every $s in //s satisfies not($s/@by = @id)]/text()", "Cy"),
        ("hash join", "for $p in //p return count($p/../../sales/s[@by = $p/@id])", counts),
        ("hash join", "for $p in //p return count(//s[@by[. = $p/@id]])", counts),
        ("hash join", "for $p in //p return count(//s[@x = $p/@id or $p/@id = @by])", counts),
        ("hash join", "for $p in //p return count(//s[@by = $p/@id or @by = $p/@id])", counts),
        ("hash join", "for $p in //p return count(//s[@by = $p/@x or @by = $p/@id])", counts),
        ("!hash join", "for $p in //p return count(//s[@x = $p/@x or @by = $p/@id])", counts),
        (
            "hash join",
            "for $p in //p return count(//s[some $a in @* satisfies $a = $p/@id])",
            counts,
        ),
        (
            "hash join",
            "for $p in //p return count(for $g in /*/*, $s in $g/* where $s/@by = $p/@id return 1)",
            counts,
        ),
        (
            "hash join",
            "for $p in //p return count(filter(//s, function($s as node()) { $s/@by = $p/@id }))",
            counts,
        ),
        (
            "!hash join",
            "for $p in //p return filter(//s, function($s) { $s/@x eq $p/@id })",
            "XPTY0004",
        ),
        (
            "!hash join",
            "for $p in //p return filter(//s, function($s as text()) { $s/@by = $p/@id })",
            "XPTY0004",
        ),
        ("invariant side indexed", "//p[not(@id = //s/@by)]/text()", "Cy"),
    ]);
}

#[test]
fn joins_compare_as_the_operators_do() {
    check_plans(&[
        ("sorted join", "for $p in //p return count(//s[@n < number($p/@max)])", "4 1 0 5"),
        ("sorted join", "for $p in //p return count(//s[@n < $p/@max])", "2 3 0 1"),
        (
            "hash join",
            "for $n in (7, 7.0, 7e0, '7', '7.0') return count(//s[@n = $n])",
            "2 2 2 2 0",
        ),
        (
            "hash join",
            "for $n in (1, 2, 9007199254740993) return count((1, 9007199254740992, 9007199254740993)[. = $n])",
            "1 0 1",
        ),
        ("hash join", "for $n in ('a', 'b', 7) return count(//s[@by = $n])", "FORG0001"),
        (
            "hash join",
            "for $n in 1 to 3 return count((0, 1, 2)[. != 0 and 2 idiv . = $n])",
            "1 1 0",
        ),
    ]);
}

#[test]
fn a_document_that_is_asked_again_answers_from_its_indexes() {
    let query = "count(//s[@by = 'b']), count(/*/*[s/@n = '7']), for $p in //p where $p/@id eq 'd' return string($p), count(/*/*[p = 'Cy']),
                 count(//s[@by = ('b', 'z', 'a', 'b')]), count(//s[@by = 'd' or @by = 'z']), count(//s[@n = ('1', 7)])";
    let (plan, environment) =
        (Plan::new(compile(query), PlanOptions::default()), environment(SHOP));
    assert_eq!(plan.explain().matches("lookup by value").count(), 7);
    (0..3).for_each(|_| assert_eq!(serialize(&plan, &environment).expect(query), "2 1 Di 1 3 1 3"));
}

#[test]
fn a_comparison_that_is_only_part_of_a_test_narrows_the_loop() {
    let tests = [
        ("s[@by = $k]", "1 1 0"),
        ("exists(s[@by = $k]/@n)", "1 1 0"),
        ("not(empty(s[@by = $k]/@x))", "0 0 0"),
        ("s[@n > 10 and @by = $k]", "1 0 0"),
        ("s[@by = $k][2]", "0 1 0"),
        ("s[position() = 1][@by = $k]", "0 1 0"),
        ("s/@by[. = $k]", "1 1 0"),
        ("s[@by = $k]/@n != 30", "0 1 0"),
        ("some $s in s[@by = $k] satisfies $s/@n < 5", "0 1 0"),
        ("some $s in s satisfies $s/@by = $k and $s/@n = 30", "1 0 0"),
    ];
    for (test, expected) in tests {
        let joined = format!("for $k in ('a', 'b', 'c') return count(/*/*[{test}])");
        check_plans(&[("hash join", &joined, expected)]);
        let counts =
            ["'a'", "'b'", "'c'"].map(|key| format!("count(/*/*[{}])", test.replace("$k", key)));
        check_plans(&[("lookup by value", &counts.join(", "), expected)]);
    }
    // Items without a match pass this test, so none may be dropped.
    check(&[(
        "for $k in ('a', 'c') return count(/*/*[every $s in s[@by = $k] satisfies $s/@x])",
        "1 2",
    )]);
}

#[test]
fn a_range_of_positions_is_a_slice() {
    check_plans(&[
        ("slice", "//p[position() = 2 to 3]/string()", "Bob Cy"),
        ("slice", "(11 to 15)[position() = -1 to 2]", "11 12"),
        ("slice", "count((11 to 15)[position() = 4 to 2])", "0"),
        ("slice", "(11 to 15)[position() = last() - 1 to 999999999999]", "14 15"),
        ("slice", "(11 to 15)[position() gt 1 and position() < 4]", "12 13"),
        ("!slice", "(1, 5, 3)[position() = . to 3]", "1 3"),
    ]);
    let early = "(for $n in (1, 2, 0) return 2 idiv $n)[position() = 1 to 2]";
    assert_eq!(outcome(early, PlanOptions::default()), "2 1");
}

#[test]
fn hoisting() {
    check_plans(&[
        ("hoisted", "//s[@n > avg(//s/@n)]/@by/string()", "a d"),
        ("!hoisted", "count(for $i in 1 to 3 return <a>{1}</a>/self::a)", "3"),
        ("hoisted", "for $i in 1 to 2 return if ($i > 2) then xs:integer('x') else $i", "1 2"),
        (
            "tested before the loop",
            "for $p in //p, $s in //s where contains($p/@id, 'c') return 1",
            "1 1 1 1 1",
        ),
        (
            "tested before the loop",
            "for $p in //p, $s in $p/@none/(., .) where xs:integer($p) = 1 return 1",
            "",
        ),
    ]);
}

#[test]
fn variables_and_calls() {
    check_plans(&[
        ("$x inlined", "let $x := //p[1] return <a>{$x/text()}</a>", "<a>Ann</a>"),
        ("!inlined", "let $a := <a/> let $b := <b/> return ($b | $a)", "<a/> <b/>"),
        ("!dropped", "let $x := error() return 1", "FOER0000"),
        ("$x is only counted", "let $x := //s return (count($x), exists($x))", "5 true"),
        ("$s is only counted", "for $s in //s group by $n := $s/@n return count($s)", "2 1 1 1"),
        (
            "inlined",
            "declare function local:twice($n as xs:decimal) { 2 * $n }; local:twice(//s[1]/@n)",
            "14",
        ),
        (
            "check for `xs:integer` dropped",
            "let $n as xs:integer := count(//p) return $n + $n",
            "8",
        ),
        ("one pass: self", "//s[@n > 1][preceding-sibling::s]/@by/string()", "a x d"),
        ("one pass", "//sales/s[not(following-sibling::s)]/@by/string()", "d"),
    ]);
}

#[test]
fn early_exit() {
    for query in [
        "(1 to 100000000000)[. mod 7 = 0][1] = 7",
        "exists(for $i in 1 to 100000000000 where $i > 5 return $i)",
        "head((1 to 100000000000) ! (. * 2)) = 2",
        "subsequence((1 to 100000000000) ! (. * 2), 2, 1) = 4",
        "some $i in (1 to 100000000000) ! (. * 2) satisfies $i > 5",
        "count(((1 to 100000000000) ! (. * 2))[position() < 4]) = 3",
    ] {
        assert_eq!(outcome(query, PlanOptions::default()), "true", "{query}");
    }
}

#[test]
fn aggregates_go_on_where_small_numbers_end() {
    check(&[
        ("sum(//s/@n), avg(//s/@n), min(//s/@n), max(//s/@n)", "57 11.4 1 30"),
        ("max(//s/@n) instance of xs:double", "true"),
        ("sum((9223372036854775807, 1, 1))", "9223372036854775809"),
        ("avg((1, 2, [3, 6]))", "3"),
        ("avg((4, 1 to 3))", "2.5"),
        ("max((3, 2e0)) instance of xs:double", "true"),
        ("max((1.5, 2, 0.25))", "2"),
        ("min((1e0, xs:double('NaN'), 0e0))", "NaN"),
        ("sum((//s/@n, //s/@by))", "FORG0001"),
        ("sum((1, true()))", "FORG0006"),
        ("max((false(), true()))", "true"),
        ("max((1, comment { 2 }))", "FORG0006"),
        ("sum(//none), count(avg(//none)), count(max(//none))", "0 0 0"),
    ]);
}
