//! The types of steps.

use xqc_xdm::{Axis, Node};

use super::Fixture;
use super::laws::rounds;
use super::random::Generator;
use crate::types::{Item, Type, Value};

const FARM: &str = "
    type Name = element name { text };
    type Cow = element cow { attribute tag { xsd:ID }, attribute mother { xsd:IDREF }?, Name, element milk { xsd:decimal }{0,2} };
    type Field = element field { Name & element gate { }? & Field* };
    type Farm = document { element farm { Name, element barn { Cow+ }, Field*, element sign { text }? } }";

impl Fixture {
    /// The type of a path of `axis::test` steps from `start`.
    fn path(&self, start: &str, path: &str) -> Type {
        path.split(" / ").fold(self.ty(start), |ty, step| {
            let (axis, test) = step.split_once(' ').unwrap();
            let axis = Axis::ALL.into_iter().find(|it| it.as_str() == axis).unwrap();
            self.types.map_items(ty, |item| self.types.step(item, axis, self.item(test)))
        })
    }
}

#[test]
fn steps_keep_order_and_cardinality() {
    let fixture = Fixture::new(FARM);
    let mut failures = Vec::new();
    for (start, path, expected) in [
        (
            "Farm",
            "child element() / child element()",
            "element(name), element(barn), element(field)*, element(sign)?",
        ),
        ("Cow", "attribute attribute(tag)", "attribute(tag)"),
        ("Cow", "child element(name) / child text()", "text()?"),
        ("Cow", "child element(name) / following-sibling element()", "element(milk){0,2}"),
        ("Cow", "child element(name) / preceding-sibling element()", "()"),
        ("Cow", "child element(name) / parent node()", "element(cow)"),
        ("Farm", "descendant element(barn)", "element(barn)"),
        ("Farm", "descendant element(cow)", "element(cow)+"),
        ("Farm", "descendant element(gate)", "element(gate)*"),
        ("Farm", "descendant element(pig)", "()"),
        ("Farm", "descendant element(barn) / ancestor node()", "document-node(), element(farm)"),
        ("Farm", "descendant element(milk) / parent element(field)", "()"),
        ("Farm", "descendant element(gate) / ancestor element(barn)", "()"),
        ("Farm", "descendant element(sign) / following element()", "()"),
        ("Farm", "descendant element(barn) / preceding element()", "element(name)"),
        (
            "Farm",
            "descendant element(name)[following-sibling::milk] / parent node()",
            "element(cow)*",
        ),
        ("Farm", "descendant element(name)[not(ancestor::field)] / parent element(field)", "()"),
        ("Field", "child element(gate) / following-sibling element(gate)", "()"),
        ("Field[gate]", "child element(gate)", "element(gate)"),
        ("Field[.//gate]", "descendant element(gate)", "element(gate)+"),
        ("Field[not(.//gate)]", "child element(field) / child element(gate)", "()"),
    ] {
        let found = fixture.types.display(fixture.path(start, path));
        failures.extend((found != expected).then(|| format!("{start} / {path}: {found}")));
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn a_whole_document_grows_from_a_zipper() {
    let fixture = Fixture::new(FARM);
    let types = &fixture.types;
    let document = |ty, seed| types.example(ty, seed, &[]).unwrap()[0].document_xml().unwrap();
    let gate = types
        .item(types.items(fixture.path("Farm", "descendant element(gate)[../../self::field]")));
    assert_eq!(
        document(gate, 0)
            .replace("<gate/><name/>", "<name/><gate/>")
            .replace("</field><name/>", "</field>")
            .matches("<field>")
            .count(),
        2
    );
    let milk = types.with_length(
        fixture.path("Farm", "descendant element(cow) / child element(milk)"),
        crate::types::Bounds::SEVERAL,
    );
    assert_eq!(document(milk, 0).matches("<milk>").count(), 2);
    let varied: std::collections::BTreeSet<String> =
        (0..12).map(|seed| document(gate, seed)).collect();
    assert!(varied.len() > 8, "{varied:#?}");
}

/// What a path selects in a valid document is in its type; and a type with a node has a document.
#[test]
fn steps_are_sound_on_random_schemas() {
    let (mut selected, mut grown, mut barren) = (0, 0, 0);
    for seed in rounds(150) {
        let mut generator = Generator::new(seed);
        let schema = generator.schema();
        let fixture = Fixture::new(&schema);
        let (types, start) = (&fixture.types, fixture.item("document { E0 }"));
        let documents = (0..5).filter_map(|variant| types.example(types.item(start), variant, &[]));
        let mut nodes: Vec<Node> = documents.map(|it| it[0].as_node().unwrap().clone()).collect();
        // Each test of membership validates the whole document again.
        nodes.retain(|document| document.tree().node_count() <= 60);
        let (mut from, mut path) = (start, String::new());
        for place in 0..4 {
            let axis = if place == 0 { Axis::Descendant } else { generator.pick(&Axis::ALL) };
            let test = format!(
                "{}{}",
                generator.pick(&["node()", "element()", "element(a)", "element(b | c)"]),
                generator.predicate()
            );
            let test = if axis == Axis::Attribute { "attribute()".into() } else { test };
            path += &format!(" / {axis} {test}");
            let (test, mut next) = (fixture.item(&test), Vec::new());
            let ty = types.step(from, axis, test);
            for node in nodes.iter().take(12) {
                let mut found: Vec<Node> = node
                    .axis(axis)
                    .filter(|it| types.contains(types.item(test), &[Value::Node(it.clone())]))
                    .collect();
                found.sort();
                let values: Vec<Value> = found.iter().cloned().map(Value::Node).collect();
                assert!(
                    types.contains(ty, &values),
                    "{schema}\n{path}\n{}\n{node:?} in {:?}",
                    types.display(ty),
                    Value::Node(node.clone()).document_xml()
                );
                selected += found.len();
                next.extend(found);
            }
            (from, nodes) = (types.items(ty), next);
            let widened = types.widen(types.item(from));
            assert!(
                nodes.iter().all(|it| types.contains(widened, &[Value::Node(it.clone())])),
                "{schema}\n{path}"
            );
            match types.example(types.item(from), 0, &[]) {
                _ if from == Item::NONE => break,
                Some(value) => {
                    grown += 1;
                    assert!(
                        types.contains(
                            types.item(start),
                            &[Value::Node(value[0].as_node().unwrap().root())]
                        ),
                        "{schema}\n{path}"
                    );
                }
                None => {
                    println!("no document: {schema}\n{path}");
                    barren += 1;
                }
            }
        }
    }
    assert!(selected > 1000 && barren * 20 < grown, "{selected} {grown} {barren}");
}
