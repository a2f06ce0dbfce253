//! A literal interpreter of the calculus, as an oracle for the translation: what it makes of a query's
//! term must be what the engine makes of the query.

mod axes;
mod patterns;
mod terms;

use xqc_core::{Axis, NameTest, NodeTest};
use xqc_navtypes::calculus::Calculus;
use xqc_navtypes::pattern::Formula;
use xqc_xdm::{Name, Node, NodeKind};

use self::patterns::{Fold, Id, NIL, Pattern, Patterns, Value};
use crate::generate::{Grammar, Queries, Random};
use crate::{compile, run, seeds};

fn atom(text: &str) -> Value {
    Value::Atom(text.into())
}

fn xml(text: &str) -> Value {
    encode(&xqc_xdm::xml::parse(text).expect("well-formed").into_root()).rooted()
}

/// A node is its label and its children, attributes first.
fn encode(node: &Node) -> Value {
    let label = match node.kind() {
        NodeKind::Element => node.name().to_string(),
        NodeKind::Attribute => format!("@{}={}", node.name(), node.string_value()),
        NodeKind::Document => "#document".into(),
        NodeKind::Text => format!("#text={}", node.string_value()),
        _ => "#comment".into(),
    };
    Value::pair(
        atom(&label),
        Value::list(node.attributes().chain(node.children()).map(|it| encode(&it))),
    )
}

/// An item, and for a node the way to it from its root.
fn observe(item: &xqc_exec::Item) -> (Value, String) {
    let Some(node) = item.as_node() else {
        return (atom(&item.string_value().expect("atomic")), String::new());
    };
    let line: Vec<Node> = std::iter::successors(Some(node.clone()), Node::parent).collect();
    let steps = line.windows(2).rev().map(|pair| {
        let before =
            pair[1].attributes().chain(pair[1].children()).take_while(|it| it.id() != pair[0].id());
        format!("R{}L", "R".repeat(before.count()))
    });
    (encode(node), steps.collect())
}

fn agrees(query: &str, document: &str) -> usize {
    let program = compile(query);
    let expected: Vec<_> = run(&program, document)
        .expect("the fragment raises no error")
        .iter()
        .map(|it| observe(&it))
        .collect();
    let calculus = Calculus::of(&program);
    let found: Vec<_> = terms::evaluate(&program, &calculus, xml(document))
        .iter()
        .map(|it| (it.erased(), it.way()))
        .collect();
    assert!(found == expected, "{query}\n{document}\n{found:?}\n{expected:?}");
    found.len()
}

#[test]
fn the_translation_keeps_the_meaning_of_random_queries() {
    let mut items = 0;
    for seed in seeds(150) {
        let random = &mut Random(seed);
        let document = Grammar::new(random).document(random);
        items += (0..3).map(|_| agrees(&Queries::query(random, true), &document)).sum::<usize>();
    }
    assert!(items > 300, "{items}");
}

#[test]
fn links_outside_bold_text_are_one_pattern() {
    let query = "declare function local:links($page, $print) { for $i in $page/descendant::a[not(ancestor::b)] return $print($i) };
                 local:links(., function($link) { <li>{ $link }</li> })";
    assert_eq!(agrees(query, "<p><a>1</a><b><i><a>2</a></i></b><i><a>3</a></i></p>"), 2);
    assert!(
        xqc_check::explain_calculus(&compile(query))
            .contains("$page/descendant{x | a ∧ ¬ancestor(b)}")
    );
}

#[test]
fn example_1_a_projection_records_its_way() {
    let patterns = &mut Patterns::default();
    let [x, y, any] =
        [Pattern::Capture("x"), Pattern::Capture("y"), Pattern::Any].map(|it| patterns.add(it));
    let inner = patterns.add(Pattern::Pair(y, any));
    let pair = patterns.add(Pattern::Pair(x, inner));
    let zipped = patterns.anywhere(pair);
    let value = Value::pair(atom("1"), Value::pair(atom("2"), atom("3"))).rooted();
    let (_, captures) = patterns.matches(&value, zipped).expect("it is a pair");
    let seen = ["x", "y"].map(|name| (captures[name].erased(), captures[name].way()));
    assert_eq!(seen, [(atom("1"), "L".into()), (atom("2"), "RL".into())]);
}

#[test]
fn example_4_captures_and_accumulators() {
    let patterns = &mut Patterns::default();
    let value = Value::list(["2", "true", "3"].map(atom));
    let integer = Pattern::Atom(std::rc::Rc::new(|text| text.parse::<i32>().is_ok()));
    let [integer, x, any, default] =
        [integer, Pattern::Capture("x"), Pattern::Any, Pattern::Default("x", NIL)]
            .map(|it| patterns.add(it));

    let tail = patterns.add(Pattern::Pair(x, any));
    let second = patterns.add(Pattern::Pair(integer, tail));
    assert_eq!(patterns.matches(&value, second).expect("it matches").1["x"], atom("true"));

    let integers = patterns.recursive(|patterns, again| {
        let kept = patterns.add(Pattern::And(x, integer));
        let head = patterns.add(Pattern::Or(kept, any));
        Pattern::Or(patterns.add(Pattern::Pair(head, again)), default)
    });
    assert_eq!(
        patterns.matches(&value, integers).expect("it matches").1["x"],
        Value::list(["2", "3"].map(atom))
    );

    let accumulate = patterns.add(Pattern::Accumulate(Fold::Cons));
    let reverse = patterns.each(accumulate);
    assert_eq!(
        patterns.matches(&value, reverse).expect("it matches").0,
        Value::list(["3", "true", "2"].map(atom))
    );
}

#[test]
fn example_8_an_accumulator_flattens() {
    let patterns = &mut Patterns::default();
    let value = Value::list([atom("a"), Value::list([atom("a"), NIL, atom("b")]), atom("b")]);
    let flatten = patterns.recursive(|patterns, again| {
        let (letter, nil) =
            (patterns.atom(|text| text == "a" || text == "b"), patterns.add(Pattern::Nil));
        let accumulate = patterns.add(Pattern::Accumulate(Fold::Snoc));
        let (leaf, pair) = (
            patterns.add(Pattern::And(accumulate, letter)),
            patterns.add(Pattern::Pair(again, again)),
        );
        Pattern::Or(leaf, patterns.add(Pattern::Or(nil, pair)))
    });
    assert_eq!(
        patterns.matches(&value, flatten).expect("it matches").0,
        Value::list(["a", "a", "b", "b"].map(atom))
    );
}

#[test]
fn example_12_a_constructor_erases_zippers() {
    let document = "<a><c/><d/></a>";
    assert_eq!(agrees("/a/*[2]/parent::a", document), 1);
    assert_eq!(agrees("<b>{ /a/*[2] }</b>/d/parent::a", document), 0);
    assert_eq!(agrees("<b>{ /a/*[2] }</b>/d/parent::b", document), 1);
}

#[test]
fn example_52_a_predicate_is_a_type() {
    let named = |name| Formula::test(NodeTest::Element(NameTest::Name(Name::plain(name)), None));
    let below = Formula::exists(
        Axis::DescendantOrSelf,
        named("b").and(Formula::exists(Axis::Child, named("c"))),
    );
    let formula = named_element().and(Formula::exists(Axis::Parent, named("a")).or(below));
    let patterns = &mut Patterns::default();
    let ty: Id = patterns.formula(&formula);
    let found = patterns.select(
        &xml("<r><a><x/></a><y><b><c/></b></y><b><z><c/></z></b></r>"),
        Axis::Descendant,
        ty,
    );
    assert_eq!(found.iter().map(Value::label).collect::<Vec<_>>(), ["r", "x", "y", "b"]);
}

fn named_element() -> Formula {
    Formula::test(NodeTest::Element(NameTest::Any, None))
}
