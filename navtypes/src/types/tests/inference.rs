//! Type arguments at calls.

use super::Fixture;
use crate::types::{CallError, Type};

impl Fixture {
    fn call(&self, signature: &str, arguments: &[&str]) -> Result<Type, CallError> {
        let types = &self.types;
        let signature = types.parse_signature(signature, &self.scope, 1).unwrap();
        let arrows = &types.callees(types.items(signature))[0].signatures;
        let arguments: Vec<Type> = arguments.iter().map(|text| self.ty(text)).collect();
        types.instantiate(arrows, &arguments, &mut |function, arguments| {
            types.apply(&types.callees(function)[0].signatures, arguments).unwrap_or(Type::ANY)
        })
    }

    #[track_caller]
    fn returns(&self, signature: &str, arguments: &[&str], expected: &str) {
        let result = self.call(signature, arguments).unwrap();
        assert!(
            self.types.is_equivalent(result, self.ty(expected)),
            "{signature}: {}",
            self.print(result)
        );
    }
}

#[test]
fn the_least_solution_is_found() {
    let fixture = Fixture::new(
        "type Box($x) = element box { element label { text }, element load { $x* } };
         type Nest($x) = element n { $x | Nest($x)* }; type Pen = element pen { xsd:int }",
    );
    fixture.returns("function($a*) as $a?", &["1, \"x\"*"], "(1 | \"x\")?");
    fixture.returns("function($a*) as $a?", &["()"], "()");
    fixture.returns("function($a*) as $a?", &["Pen[parent::p]+"], "Pen[parent::p]?");
    fixture.returns("function(($a, $b*)) as ($b*, $a)", &["1, 2, 3"], "(2 | 3)*, 1");
    fixture.returns("function(($a | xs:string)*) as $a*", &["(1 | \"x\")+"], "1*");
    fixture.returns(
        "function(($a intersect element())*) as Box($a)",
        &["Pen[parent::p]"],
        "Box(Pen)",
    );
    fixture.returns("function(Box($a)) as $a*", &["Box(Pen)"], "Pen*");
    fixture.returns("function(Nest($a intersect element(pen))) as $a*", &["Nest(Pen)"], "Pen*");
    fixture.returns(
        "function(map($k, $v*)) as ($k, $v)",
        &["map(xs:string, Pen?)"],
        "xs:string, Pen",
    );
    fixture.returns(
        "function(node()[not(descendant::(element(pen) except $a))]) as $a",
        &["element p exactly { Pen }"],
        "Pen",
    );
    fixture.returns("function(array($a)) as $a", &["array { member(1), member(2) }"], "1 | 2");
}

#[test]
fn function_arguments_are_applied() {
    let fixture = Fixture::new("");
    let map = "function($a*, function($a) as $b*) as $b*";
    fixture.returns(map, &["1+", "function(xs:integer) as xs:string"], "xs:string*");
    fixture.returns(
        map,
        &["1+", "(function(1) as true()) intersect (function(2) as false())"],
        "true()*",
    );
    let fold = "function($a*, $b, function($b, $a) as $b) as $b";
    fixture.returns(
        fold,
        &["1*", "0", "function(xs:decimal, xs:decimal) as xs:decimal"],
        "xs:decimal",
    );
}

#[test]
fn overloads_are_chosen_by_the_argument() {
    let fixture = Fixture::new("");
    let both = "(function(element(a)) as element(a)) intersect (function($x except element(a)) as ($x except element(a)))";
    fixture.returns(both, &["element a { text }"], "element(a)");
    fixture.returns(both, &["1 | element(a)"], "1 | element(a)");
    let same = "(function(1, 1) as 1) intersect (function(2, 2) as 2)";
    assert_eq!(fixture.call(same, &["1 | 2", "1 | 2"]), Err(CallError::NoArrow));
}

#[test]
fn misfits_and_ambiguity_are_told_apart() {
    let fixture = Fixture::new("");
    let bounded = fixture.call("function(($a intersect xs:numeric)*) as $a?", &["1, \"x\""]);
    assert!(
        matches!(bounded, Err(CallError::Argument { place: 0, expected, .. }) if expected == fixture.ty("xs:numeric*"))
    );
    let either = fixture.call("function((item(), $a) | ($a, item())) as $a", &["1, 2"]);
    assert!(matches!(either, Err(CallError::Ambiguous(_))), "{either:?}");
}
