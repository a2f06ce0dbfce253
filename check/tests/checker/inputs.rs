//! How schemas reach a query, and what a check does with a query that is large or broken.

use std::sync::Arc;

use xqc_check::{Binding, Checker, Input, Kind, Settings, Target};
use xqc_core::{NameTest, Options, Source};
use xqc_xdm::Name;
use xqc_xdm::resolver::MemoryResolver;

use crate::{check, schema, settings};

const LOG: &str = "element log { attribute host { xsd:NCName }, element entry { element size { xsd:integer }+ }* }";
const RATES: &str = "element rates { element rate { xsd:decimal } }";

fn kinds(settings: Settings, query: &str) -> Vec<Kind> {
    let checker = Checker::new(settings).expect("the settings fit");
    check(&checker, query).1.findings.iter().map(|finding| finding.kind).collect()
}

fn with(target: Target) -> Settings {
    let mut settings = settings(schema(LOG));
    settings.bindings.insert(0, Binding { target, schema: schema(RATES) });
    settings
}

#[test]
fn a_glob_types_the_documents_that_it_matches() {
    let glob = || with(Target::Uri("rates/*.xml".into()));
    assert_eq!(kinds(glob(), "doc('rates/eur.xml')/rates/rate * count(doc('a.xml')//entry)"), []);
    assert_eq!(kinds(glob(), "doc('rates/' || /log/@host || '.xml')/rates/rate * 2"), []);
    assert_eq!(kinds(glob(), "doc('other/eur.xml')/rates"), [Kind::DeadPath]);
    assert_eq!(kinds(glob(), "collection('rates')/rates/rate * 2"), [Kind::MayFail]);
}

#[test]
fn a_variable_is_a_document_of_its_schema() {
    let checker = Checker::new(with(Target::Variable(Name::plain("r")))).expect("the settings fit");
    let (_, report) =
        check(&checker, "declare variable $r external; //entry ! (size * $r/rates/rate)");
    let witness = report.findings[0].witness.as_ref().expect("two sizes are valid");
    assert_eq!(witness.document.matches("<size>").count(), 2);
    assert!(
        witness.inputs.iter().any(|(name, value)| name == "$r" && value.starts_with("<rates>")),
        "{witness:?}"
    );
}

#[test]
fn a_file_of_another_vocabulary_stays_untyped() {
    let resolver = MemoryResolver::new()
        .with("file:///data/rates.xml", "<rates><rate>1</rate></rates>".as_bytes().to_vec());
    let checker =
        Checker::new(Settings { resolver: Some(Arc::new(resolver)), ..settings(schema(LOG)) })
            .expect("the settings fit");
    let source =
        Source::new("query", Some("file:///data/query.xq".into()), "doc('rates.xml')/rates");
    let report =
        checker.check(&Arc::new(xqc_core::compile(source, &Options::default()).program), &[]);
    assert_eq!((report.findings.len(), report.remarks.len()), (0, 1));
}

#[test]
fn a_record_is_the_context_item() {
    let records = |name| Settings {
        input: Input::Records(NameTest::Name(Name::plain(name))),
        ..settings(schema(LOG))
    };
    assert_eq!(kinds(records("entry"), "size[1] + string-length(exactly-one(../@host))"), []);
    assert_eq!(kinds(records("entry"), "size + 1"), [Kind::MayFail]);
    assert_eq!(kinds(records("entry"), "xs:byte(size[2])"), [Kind::MayFail]);
    assert_eq!(kinds(records("entry"), "entry"), [Kind::DeadPath]);
    assert!(Checker::new(records("entries")).is_err());
}

#[test]
fn a_library_function_is_checked_for_its_declared_types() {
    let library = |body| {
        format!(
            "module namespace m = 'urn:m'; declare function m:f($e as element(entry), $n as xs:integer) {{ {body} }};"
        )
    };
    assert_eq!(kinds(settings(schema(LOG)), &library("sum($e/size) + $n")), []);
    assert_eq!(kinds(settings(schema(LOG)), &library("$e/sise")), [Kind::DeadPath]);
    assert_eq!(kinds(settings(schema(LOG)), &library("upper-case($n)")), [Kind::TypeError]);
}

#[test]
fn notes_are_counted_and_not_listed_unless_strict() {
    let checker = Checker::new(Settings::default()).expect("the settings fit");
    let (_, report) = check(&checker, "declare variable $x external; $x + 1");
    assert_eq!((report.findings.len(), report.unproven), (0, 1));
}

#[test]
fn a_static_error_has_no_echo() {
    assert_eq!(
        kinds(settings(schema(LOG)), "for $e in //entry return upper-case(sise($e)/a + $f)"),
        [Kind::StaticError, Kind::StaticError]
    );
}

#[test]
fn huge_and_explosive_queries_end() {
    let chain: String = (1..9).map(|n| format!("declare function local:f{n}($x) {{ local:f{0}(<a>{{$x}}</a>), local:f{0}([$x]) }};", n - 1)).collect();
    let doubling: String =
        (1..200).map(|n| format!("let $s{n} := ($s{0}, <a/>, $s{0}) ", n - 1)).collect();
    let nested: String = (0..60).map(|n| format!("for $v{n} in (1, 'a', <b/>, //size) ")).collect();
    for query in [
        format!("declare function local:f0($x) {{ $x }}; {chain} count(local:f8(1))"),
        format!("let $s0 := //entry {doubling} return count($s199)"),
        format!("{nested} return string($v0) || $v59"),
        format!(
            "count(//entry[{}size = 0])",
            (1..300).map(|n| format!("size = {n} or ")).collect::<String>()
        ),
    ] {
        let findings = kinds(Settings { skip_witnesses: true, ..settings(schema(LOG)) }, &query);
        assert!(findings.iter().all(|&kind| kind == Kind::Unproven), "{findings:?}");
    }
}
