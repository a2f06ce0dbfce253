//! Deep recursion, limits and early ends.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use xqc_core::{Builtin, Callee, Expr};

use super::{check, compile, environment, serialize};
use crate::{Abort, Environment, Error, Item, Limits, Plan, PlanOptions};

fn failure(query: &str, limits: Limits) -> Error {
    let plan = Plan::new(compile(query), PlanOptions::default());
    plan.evaluate(&Environment { limits, ..Environment::default() }).expect_err(query)
}

#[test]
fn tail_calls_take_no_depth() {
    let environment = Environment {
        limits: Limits { call_depth: 3, ..Limits::default() },
        ..Environment::default()
    };
    for query in [
        "declare function local:even($n) as xs:boolean { if ($n = 0) then true() else local:odd($n - 1) };
         declare function local:odd($n) { let $m := $n - 1 return if ($n = 0) then false() else local:even($m) };
         local:even(10000)",
        "let $f := function($f, $n) { switch ($n) case 0 return true() default return $f($f, $n - 1) } return $f($f, 10000)",
    ] {
        for options in [PlanOptions::PLAIN, PlanOptions::default()] {
            assert_eq!(serialize(&Plan::new(compile(query), options), &environment).expect(query), "true");
        }
    }
}

#[test]
fn recursion_goes_deep() {
    check(&[(
        "declare function local:f($n) { if ($n = 0) then 0 else 1 + local:f($n - 1) }; local:f(100000)",
        "100000",
    )]);
    let queries = [
        "declare function local:f($n) { if ($n = 0) then () else ($n, local:f($n - 1)) }; count(local:f(100000))",
        "declare function local:f($n) { if ($n = 0) then 0 else local:f($n - 1) ! (. + 1) }; local:f(100000)",
        "declare function local:f($n) { if ($n = 0) then () else <a>{local:f($n - 1)}</a> }; count(local:f(100001)//a)",
    ];
    queries
        .iter()
        .for_each(|query| assert_eq!(super::outcome(query, PlanOptions::default()), "100000"));
}

#[test]
fn long_expressions_need_no_large_stack() {
    let sum = format!("for $x in 1 return {}", ["$x"; 5000].join(" + "));
    let lets = format!("let $x := 0 {} return $x", "let $x := $x + 1 ".repeat(5000));
    check(&[(&sum, "5000"), (&lets, "5000")]);
}

#[test]
fn endless_recursion_names_the_function() {
    for body in [
        "1 + local:again($n + 1)",
        "local:again($n + 1)",
        "try { 1 + local:again($n) } catch * { 0 }",
    ] {
        let query = format!("declare function local:again($n) {{ {body} }}; local:again(0)");
        let error = failure(&query, Limits { call_depth: 1000, ..Limits::default() });
        assert_eq!(error.abort(), Some(Abort::Recursion));
        assert!(error.message().contains("`local:again`"), "{error}");
    }
}

#[test]
fn limits_end_a_run_and_cannot_be_caught() {
    let query = "try { count((1 to 100000000000)[. mod 2 = 2]) } catch * { 0 }";
    let abort = |limits| failure(query, limits).abort();
    assert_eq!(abort(Limits { fuel: Some(10_000), ..Limits::default() }), Some(Abort::Fuel));
    assert_eq!(
        abort(Limits { cancel: Some(Arc::new(AtomicBool::new(true))), ..Limits::default() }),
        Some(Abort::Cancelled)
    );
    assert_eq!(failure("(0, 1 to 100000000000)", Limits::default()).abort(), Some(Abort::Memory));
}

#[test]
fn an_error_lists_the_calls_under_way() {
    let query = "declare function local:inner($n) { 1 idiv $n };
                 declare function local:outer($n) { if ($n > 0) then 1 + local:outer($n - 1) else 1 + local:inner($n) };
                 local:outer(1)";
    let (error, program) = (failure(query, Limits::default()), compile(query));
    let calls: Vec<_> = error.calls().iter().map(|call| program.text(call.span)).collect();
    assert_eq!(error.span().map(|span| program.text(span)), Some("1 idiv $n"));
    assert_eq!(calls, ["local:inner($n)", "local:outer($n - 1)", "local:outer(1)"]);
}

#[test]
fn an_output_that_has_enough_ends_the_run() {
    let plan =
        Plan::new(compile("for $i in 1 to 100000000000 return <a/>"), PlanOptions::default());
    let mut count = 0;
    let mut output = |_: Item| {
        count += 1;
        Ok(if count < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    };
    plan.run(&Environment::default(), &mut output).expect("the run ends early");
    assert_eq!(count, 3);
}

#[test]
fn a_stream_is_not_held() {
    for (query, expected) in [
        ("sum(collection() ! a/@n)", "4950"),
        ("avg((collection() ! a)[@n < 3] ! @n)", "1"),
        ("count(for $d in collection() where $d/a/@n > 89 return $d)", "10"),
        ("string-length(string-join(collection() ! a/@n))", "190"),
        ("<r>{ (collection() ! a)[@n = 7] }</r>", "<r><a n=\"7\"/></r>"),
        ("for $d in collection() group by $k := $d/a/@n mod 2 return count($d)", "50 50"),
    ] {
        let most_alive = Arc::new(AtomicUsize::new(0));
        let most = most_alive.clone();
        let stream: crate::Stream = Arc::new(move |push| {
            let mut trees = Vec::new();
            for n in 0..100 {
                let item = environment(&format!("<a n='{n}'/>"))
                    .context_item
                    .expect("there is a document");
                trees.extend(item.as_node().map(|node| Arc::downgrade(node.tree())));
                _ = push(item)?;
                most.fetch_max(
                    trees.iter().filter(|tree| tree.strong_count() > 0).count(),
                    Ordering::Relaxed,
                );
            }
            Ok(())
        });
        let program = compile(query);
        let is_source = |id: &_| {
            matches!(program[*id], Expr::Call { callee: Callee::Builtin(Builtin::Collection), .. })
        };
        let source = program.expr_ids().find(is_source).expect("the query reads a collection");
        let plan = Plan::streaming(program, PlanOptions::default(), source);
        assert_eq!(
            serialize(&plan, &Environment { stream: Some(stream), ..Environment::default() })
                .expect(query),
            expected
        );
        assert!(most_alive.load(Ordering::Relaxed) <= 2, "{query}");
    }
}
