//! `xqc subtype`, and signatures under `xqc check`.

use std::path::Path;

use crate::support::{Folder, Outcome};

const PROLOG: &str = "declare namespace xqc = 'urn:xqc';";

fn example(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples").join(name))
        .unwrap()
}

/// Checks `query` strictly, against one of the example schemas.
fn check(schema: &str, query: &str) -> Outcome {
    let folder = Folder::with(&[
        ("s.rnc", &example(schema)),
        ("q.xq", query),
        ("more.xqt", "type Open = order[@status in { 'open' }];"),
    ]);
    folder.xqc(&["check", "q.xq", "--schema", "s.rnc", "--strict", "--format", "json"])
}

fn shop(query: &str) -> Outcome {
    check("shop/shop.rnc", &format!("{PROLOG}{query}"))
}

impl Outcome {
    #[track_caller]
    fn has_type(&self, ty: &str) {
        assert!(
            self.status == 0 && self.out.contains(&format!("\"{ty}\"")),
            "{}{}",
            self.out,
            self.err
        );
    }

    #[track_caller]
    fn finds(&self, kind: &str, words: &str) {
        let findings = self.out.split("\"notes\"").next().unwrap();
        let kinds = findings.matches("\"kind\"").count();
        let is_found = self.out.contains(&format!("\"{kind}\"")) && self.out.contains(words);
        assert!(self.status == 1 && kinds == 1 && is_found, "{}{}", self.out, self.err);
    }
}

#[test]
fn the_commands_in_the_manual_print_what_it_says() {
    let (manual, folder) = (example("../docs/types.md"), Folder::with(&[]));
    let blocks = manual.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let commands: Vec<&str> =
        blocks.flat_map(|block| block.split("$ xqc subtype ").skip(1)).collect();
    assert!(commands.len() >= 5);
    for (line, expected) in commands.iter().map(|command| command.split_once('\n').unwrap()) {
        let types: Vec<&str> = line.split('\'').skip(1).step_by(2).collect();
        let outcome = folder.xqc(&["subtype", types[0], types[1]]);
        assert_eq!((outcome.status, &*outcome.out), (i32::from(expected != "subtype\n"), expected));
    }
}

#[test]
fn subtype_reads_definitions_and_schemas() {
    let folder = Folder::with(&[
        ("s.rnc", &example("shop/shop.rnc")),
        ("t.xqt", "type Dated = element()[date];"),
        ("bad.xqt", "\ntype A = B"),
    ]);
    folder
        .xqc(&["subtype", "--schema", "s.rnc", "--types", "t.xqt", "order", "Dated"])
        .prints("subtype\n");
    folder
        .xqc(&["subtype", "--ns", "p=urn:p", "element(p:a)", "element(Q{urn:p}*)"])
        .prints("subtype\n");
    folder
        .xqc(&["subtype", "--types", "bad.xqt", "1", "1"])
        .fails(2, &["bad.xqt:2:10", "no type is named `B`"]);
    folder.xqc(&["subtype", "1", "element a {"]).fails(2, &["B:1:12", "expected a type"]);
    let (digit, small) =
        ("text { xsd:int { pattern = '[0-4]' } }", "text { xsd:int { maxInclusive = '4' } }");
    folder.xqc(&["subtype", digit, small]).fails(2, &["neither a proof nor a counterexample"]);
}

#[test]
fn a_payload_keeps_its_type() {
    for (name, step) in [("signatures/envelope.xq", "/item !"), ("signatures/search.xq", "/item/")]
    {
        let outcome = check("shop/shop.rnc", &example(name));
        assert_eq!(outcome.status, 0, "{}", outcome.out);
        check("shop/shop.rnc", &example(name).replace(step, &step.replace("item", "itme")))
            .finds("dead-path", "did you mean `item`");
    }
}

#[test]
fn a_value_of_a_variable_cannot_be_rebuilt() {
    let rebuilt = example("signatures/envelope.xq")
        .replace("{ $payload }", "{ $payload ! element { node-name() } { @*, node() } }");
    check("shop/shop.rnc", &rebuilt).finds("signature", "built anew");
    shop("declare %xqc:type('function($a intersect xs:integer) as $a') function local:f($n) { $n + 0 }; 1").finds("signature", "built anew");
}

#[test]
fn an_overloaded_function_is_checked_and_passed_on() {
    let polymorphic = example("signatures/links.xq");
    check("links/page.rnc", &polymorphic).has_type("element(a)*");
    let text =
        |path: &str| polymorphic.replace("local:pretty#1)", &format!("local:pretty#1){path}"));
    check("links/page.rnc", &text("/b")).has_type("element(b)*");
    check("links/page.rnc", &text("/i")).finds("dead-path", "`i`");

    let signature = "declare %xqc:type('(function(element(a)) as element(a)) intersect
        (function(item() except element(a)) as (item() except element(a)))') function local:pretty";
    let overloaded = PROLOG.to_string()
        + &example("links/links.xq").replace("declare function local:pretty", signature);
    check("links/page.rnc", &overloaded).has_type("element(a)*");
    check("links/page.rnc", &overloaded.replace("default return $item", "default return <a/>"))
        .finds("signature", "`local:pretty`");
}

#[test]
fn a_parameter_can_demand_a_context() {
    let query = |path| {
        let function = "declare %xqc:type('function(element(a)[not(ancestor::b)]) as xs:string') function local:f($a) { string($a) };";
        check("links/page.rnc", &format!("{PROLOG}{function} {path} ! local:f(.)"))
    };
    query("//a").finds("signature", "/b/a in");
    query("//p/a").has_type("xs:string*");
    query("//a[not(ancestor::b)]").has_type("xs:string*");
}

#[test]
fn type_arguments_are_inferred() {
    let first = "declare %xqc:type('function($a*) as $a?') function local:first($s) { $s[1] };";
    shop(&format!("{first} local:first(//item)/..")).has_type("element(order)?");
    let map = "declare %xqc:type('function($a*, function($a) as $b*) as $b*') function local:map($s, $f) { $s ! $f(.) };";
    shop(&format!("{map} local:map(//order, function($o) {{ $o/date }})"))
        .has_type("element(date)*");
    shop(&format!("{map} local:map(//order, function($o) {{ $o/dat }})"))
        .finds("dead-path", "`date`");
    shop(&format!("{map} local:map(//order, function($o, $p) {{ $o }})"))
        .finds("signature", "argument 2");
    let either = "declare %xqc:type('function((item(), $a) | ($a, item())) as item()*') function local:f($s) { $s };";
    shop(&format!("{either} local:f((1, 'x'))")).finds("signature", "`$a` is ambiguous");
}

#[test]
fn built_in_functions_keep_their_arguments_types() {
    for (query, ty) in [
        ("for-each(//order, function($o) { $o/date })", "element(date)*"),
        ("filter(//order, function($o) { exists($o/note) })", "element(order)*"),
        ("fold-left(//order, (), function($all, $o) { $all, $o/date })", "element(date)*"),
        ("fold-right(//order, (), function($o, $all) { $all, $o/date })", "element(date)*"),
        ("sort(//order, (), function($o) { $o/date })", "element(order)*"),
        ("map:merge(//order ! map:entry(string(@number), date))?*", "element(date)*"),
        ("array:for-each(array { //order }, function($o) { $o/date })?*", "element(date)*"),
    ] {
        shop(query).has_type(ty);
    }
}

#[test]
fn signatures_use_definitions_and_only_sharpen() {
    let open =
        "declare option xqc:types-file 'more.xqt'; declare %xqc:type('Open*') variable $open := ";
    shop(&format!("{open} //order[@status = 'open']; 1")).has_type("1");
    shop(&format!("{open} //order; 1")).finds("signature", "`$open`");
    shop("declare %xqc:type('function($a*) as $a*') function local:f($s as xs:int*) { $s }; 1")
        .finds("signature", "`$a intersect xs:int`");
    shop("declare %xqc:type('function(ordr) as item()') function local:f($s) { $s }; 1")
        .finds("static-error", "did you mean `order`");
    shop("declare %xqc:type('function() as 1') function local:f($s) { 1 }; 1")
        .finds("static-error", "1 parameter");
}
