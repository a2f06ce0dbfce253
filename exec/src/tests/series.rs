//! What the runs of a series share, and what they must not.

use std::sync::{Arc, Mutex, Weak};

use xqc_xdm::{Node, Tree};

use super::{compile, text_of};
use crate::{Environment, Item, Limits, Plan, PlanOptions, Result, Series, World};

/// Gives `<d>URI</d>`, and keeps a log.
#[derive(Default)]
struct Library {
    loaded: Mutex<Vec<Weak<Tree>>>,
    traces: Mutex<Vec<String>>,
}

impl World for Library {
    fn document(&self, uri: &str) -> Result<Node> {
        let document = xqc_xdm::xml::parse(&format!("<d>{uri}</d>")).unwrap().into_root();
        self.loaded.lock().unwrap().push(Arc::downgrade(document.tree()));
        Ok(document)
    }

    fn trace(&self, message: &str) {
        self.traces.lock().unwrap().push(message.into());
    }
}

fn series(query: &str, limits: Limits) -> (Series, Arc<Library>) {
    let plan = Plan::new(compile(query), PlanOptions { records: true, ..PlanOptions::default() });
    let library = Arc::new(Library::default());
    let world: Arc<dyn World> = library.clone();
    (Series::new(plan, Environment { world: Some(world), limits, ..Default::default() }), library)
}

/// The result, or the error's code, for each of these context items.
fn answers(series: &mut Series, records: impl IntoIterator<Item = i64>) -> String {
    let answer = |record| {
        text_of(|output| series.run(Item::from(record), output))
            .unwrap_or_else(|error| error.code().local().to_string())
    };
    records.into_iter().map(answer).collect::<Vec<_>>().join(", ")
}

#[test]
fn a_global_that_does_not_read_the_record_is_computed_once() {
    let (mut series, library) =
        series("declare variable $d := string(doc('x')); $d || .", Limits::default());
    assert_eq!(answers(&mut series, 1..=3), "x1, x2, x3");
    assert_eq!(library.loaded.lock().unwrap().len(), 1);
}

#[test]
fn each_record_gets_its_own_answer() {
    for (query, expected) in [
        ("declare variable $twice := 2 * .; $twice + .", "3, 0, 6"),
        ("declare context item as xs:string external; .", "XPTY0004, XPTY0004, XPTY0004"),
        ("declare function local:f($n) { 6 idiv $n }; 1 + local:f(.)", "7, FOAR0001, 4"),
        ("let $n := . return sum((1 to 3) ! count(1 to $n + 1))", "6, 3, 9"),
        ("declare variable $a := <a/>; count($a | <a/>) + .", "3, 2, 4"),
    ] {
        assert_eq!(
            answers(&mut series(query, Limits::default()).0, [1, 0, 2]),
            expected,
            "{query}"
        );
    }
}

#[test]
fn an_effect_happens_for_each_record() {
    let (mut series, library) =
        series("declare variable $one := trace(1); $one + .", Limits::default());
    assert_eq!(answers(&mut series, 1..=3), "2, 3, 4");
    assert_eq!(library.traces.lock().unwrap().len(), 3);
}

#[test]
fn documents_that_records_load_do_not_pile_up() {
    let (mut series, library) = series("string(doc('d' || .))", Limits::default());
    assert!(answers(&mut series, 1..=20).ends_with("d19, d20"));
    let loaded = library.loaded.lock().unwrap();
    assert!(loaded.iter().filter(|tree| tree.strong_count() > 0).count() <= 2);
}

#[test]
fn fuel_is_for_each_record() {
    let limits = Limits { fuel: Some(50_000), ..Limits::default() };
    let (mut series, _) = series("count((1 to 9000 * .)[string() = '7'])", limits);
    assert_eq!(answers(&mut series, [1; 20]), ["1"; 20].join(", "));
    assert!(text_of(|output| series.run(Item::from(99i64), output)).unwrap_err().abort().is_some());
}
