use xqc_core::{Options, Profile};

use crate::said;

fn checked(query: &str, profile: Option<Profile>) -> String {
    said(query, &Options { checking: true, profile, ..Options::default() })
}

#[test]
fn with_no_profile_one_note_names_it() {
    let said = checked("util:log('a', 1), xmldb:store(1), request:get-parameter('a', ())", None);
    assert!(said.starts_with("note `util:log`") && said.contains("--profile exist"), "{said}");
    assert_eq!(said.lines().count(), 1);
    assert!(checked("db:get('a')", None).contains("--profile basex"));
    assert!(checked("//db:section", None).starts_with("XPST0081"));
}

#[test]
fn a_profile_accepts_only_its_own() {
    let marklogic = "xquery version '1.0-ml'; declare private function local:f($q as cts:query) {
        try { map:map(), object-node { 'a' : 1 } } catch ($e) { xdmp:log($e) } }; local:f(1)";
    assert_eq!(checked(marklogic, Some(Profile::MarkLogic)), "");
    assert_eq!(checked("update value //a with 1", Some(Profile::Exist)), "");
    assert_eq!(checked("<a/> update { delete node b }", Some(Profile::BaseX)), "");
    assert_eq!(checked("saxon:evaluate('1')", Some(Profile::Saxon)), "");
    assert!(checked("xdmp:log(1)", Some(Profile::Exist)).starts_with("XPST0081"));
    assert!(checked("cuont(1)", Some(Profile::Exist)).starts_with("XPST0017"));
}

#[test]
fn a_vendors_looser_rules_hold_only_for_its_profile() {
    for (profile, query) in [
        (Profile::BaseX, "(if (1) then 2)"),
        (Profile::BaseX, "1 ?: 2, 1 ?? 2 !! 3, () otherwise 1"),
        (Profile::Exist, "declare option local:o '1'; declare namespace p = 'p'; 1"),
        (
            Profile::Exist,
            "module namespace m = 'm'; declare function local:f() { 1 }; declare variable $m:v := local:f();",
        ),
        (
            Profile::MarkLogic,
            "xquery version '1.0-ml'; '&nbsp;', ./namespace::*, ./object-node(); 2",
        ),
        (
            Profile::MarkLogic,
            "xquery version '1.0-ml'; module namespace m = 'm'; declare variable $V := f(); declare function f() { count($V), $m:V };",
        ),
    ] {
        assert_eq!(checked(query, Some(profile)), "");
        assert_ne!(checked(query, Some(Profile::Saxon)), "", "{query}");
    }
}

#[test]
fn updates_and_full_text_are_checked_and_not_run() {
    for query in [
        "insert node <a/> as first into $v",
        "replace value of node $v with 1",
        "copy $c := $v modify rename node $c as 'b' return $c",
        "for $a score $s in . where $a contains text 'a' ftand { $v } all words using stemming distance at most 2 words return $s",
    ] {
        assert_eq!(checked(query, None), "XPST0008 `$v`: the variable `$v` is not declared");
        let said = said(&format!("declare variable $v external; {query}"), &Options::default());
        assert!(said.starts_with("XPST0003") && said.contains("is not supported"), "{said}");
    }
}
