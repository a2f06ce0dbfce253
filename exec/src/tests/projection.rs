//! A projected or streamed document gives the answers of the whole one.

use std::io::Cursor;
use std::ops::ControlFlow;
use std::sync::Arc;

use xqc_xdm::xml::{Loader, NamePattern, Projection};
use xqc_xdm::{Name, Node, Tree};

use super::generate::Generator;
use super::paths::{Paths, cases};
use super::{SHOP, compile, environment, serialize, text_of};
use crate::{Environment, Item, Limits, Plan, PlanOptions, Series, project};

/// Ways to use the nodes of a path, `%`, that need different parts of them.
const USES: &[&str] = &[
    "%",
    "count(%)",
    "(%) ! name()",
    "(%) ! string()",
    "<r>{ (%) ! (@x, local-name()) ! string() }</r>",
    "for $n at $i in % where $n/@x = 1 return ($i, count($n/*))",
    "for $n in % order by count($n/text()) return $n/b[1]",
    "(%) ! lang('en')",
    "(%) ! count(root()/a/c)",
    "(%) ! has-children()",
    "map { 'k': % }?k ! count(../c)",
    "for-each(%, function($n) { count($n/following-sibling::b) })",
    "local:depth(head(%))",
    "(%)[last()]/local:up(.)",
    "every $n in % satisfies $n/..",
];

const PROLOG: &str =
    "declare function local:depth($n) { if ($n/*) then 1 + local:depth(($n/b, $n/c)[1]) else 0 };
declare function local:up($n) { if ($n) then (count($n/c), local:up($n/..)) else () };";

fn on(node: Node) -> Environment {
    Environment { context_item: Some(node.into()), ..Environment::default() }
}

fn projected(xml: &str, projection: Projection) -> Tree {
    let loader = Loader { projection: Some(Arc::new(projection)), ..Loader::default() };
    loader.load_str(xml, None).unwrap()
}

fn records(xml: &str, projection: Projection) -> Vec<Node> {
    let records = Loader::default().records(Cursor::new(xml), None, Arc::new(projection));
    records.map(Result::unwrap).collect()
}

/// The answer with the document as a stream of records, if the query allows.
fn streamed(query: &str, xml: &str) -> Option<String> {
    let (streamed, projection) = project::stream_context(&compile(query))?;
    let plan = Plan::streaming(Arc::new(streamed.program), PlanOptions::default(), streamed.source);
    let records = records(xml, projection);
    let stream = move |each: &mut dyn FnMut(Item) -> crate::Result<ControlFlow<()>>| {
        for record in &records {
            if each(record.root().into())?.is_break() {
                break;
            }
        }
        Ok(())
    };
    let environment = Environment { stream: Some(Arc::new(stream)), ..Environment::default() };
    Some(serialize(&plan, &environment).unwrap())
}

#[test]
fn projected_and_streamed_runs_agree_with_whole_ones() {
    let (cases, mut smaller, mut streams) = (cases(800), 0, 0);
    for seed in 0..cases {
        let mut paths = Paths(Generator::new(seed));
        let (xml, query) = match seed % 4 {
            0 => (paths.0.document(), paths.0.query()),
            1 => (
                paths.document(),
                format!("{PROLOG} {}", paths.0.pick(USES).replace('%', &paths.query())),
            ),
            _ => {
                let path = format!(
                    "{}{}",
                    paths.0.pick(&["/a/b/", "//b/", "/*/*[*]/", "//"]),
                    paths.path(1)
                );
                (paths.document(), format!("{PROLOG} {}", paths.0.pick(USES).replace('%', &path)))
            }
        };
        let (program, whole) = (compile(&query), environment(&xml));
        let plan = Plan::new(program.clone(), PlanOptions::default());
        let limits = Limits { fuel: Some(30_000), ..Limits::default() };
        let bounded = Environment { limits, ..whole.clone() };
        let Ok(expected) = serialize(&Plan::new(program.clone(), PlanOptions::PLAIN), &bounded)
        else {
            continue;
        };
        let context = format!("seed {seed}\n{query}\n{xml}");
        if let Some(projection) = project::of_documents(&program) {
            let tree = projected(&xml, projection);
            let all = whole.context_item.as_ref().unwrap().as_node().unwrap().tree().node_count();
            smaller += u64::from(tree.node_count() < all);
            assert_eq!(serialize(&plan, &on(tree.into_root())).unwrap(), expected, "{context}");
        }
        if let Some(found) = streamed(&query, &xml) {
            streams += 1;
            assert_eq!(found, expected, "streamed, {context}");
        }
    }
    assert!(smaller * 4 > cases && streams * 10 > cases, "{smaller} projected, {streams} streamed");
}

#[test]
fn projected_records_give_the_answers_of_whole_ones() {
    let name = NamePattern::from(Name::plain("b"));
    for seed in 0..cases(300) {
        let mut paths = Paths(Generator::new(seed));
        let (xml, path) = (paths.document(), paths.path(1));
        let query = format!("{PROLOG} {}", paths.0.pick(USES).replace('%', &path));
        let program = compile(&query);
        let plan = Plan::new(program.clone(), PlanOptions::default());
        let answers = |projection| -> Vec<_> {
            let answer = |record| serialize(&plan, &on(record)).map_err(|error| error.code());
            records(&xml, projection).into_iter().map(answer).collect()
        };
        let expected = answers(Projection::records_named(name));
        let options = PlanOptions { records: true, ..PlanOptions::default() };
        let mut series = Series::new(Plan::new(program.clone(), options), Environment::default());
        let in_series = |record: Node| {
            text_of(|output| series.run(record.into(), output)).map_err(|error| error.code())
        };
        let projected = records(&xml, project::of_records(&program, name));
        let found: Vec<_> = projected.into_iter().map(in_series).collect();
        assert_eq!(found, expected, "seed {seed}\n{query}\n{xml}");
    }
}

#[test]
fn only_what_a_query_can_reach_is_stored() {
    for (query, expected) in [
        ("count(/shop/people/p)", "<shop><people><p/><p/><p/><p/></people></shop>"),
        (
            "//p[@max > 50]/name()",
            r#"<shop><people><p max="20"/><p max="5"/><p/><p max="100"/></people></shop>"#,
        ),
        ("count(//sales)", "<shop><sales/></shop>"),
    ] {
        let tree = projected(SHOP, project::of_documents(&compile(query)).unwrap());
        assert_eq!(xqc_xdm::serialize::to_xml(&tree, Tree::ROOT), expected, "{query}");
    }
}

#[test]
fn a_query_streams_if_it_needs_one_record_at_a_time() {
    for (query, expected) in [
        ("//p[@max > 10]/string()", Some("Ann Di")),
        ("sum(/shop/sales/s/@n)", Some("57")),
        ("let $shop := /shop return <n>{ count($shop/people/p[not(@max)]) }</n>", Some("<n>1</n>")),
        ("for $s in //s order by -$s/@n where $s/@n > 10 return string($s/@by)", Some("a d")),
        ("//p[2]/string()", None),
        ("//p/../name()", None),
        ("for $p in //p return count(//s[@by = $p/@id])", None),
        ("let $shop := /shop return (1, 2) ! count($shop//p)", None),
    ] {
        assert_eq!(streamed(query, SHOP).as_deref(), expected, "{query}");
    }
}
