use crate::{Query, Value};

fn result(text: &str) -> Value {
    Query::compile(text).unwrap().prepare().evaluate().unwrap()
}

#[cfg(feature = "serde")]
mod with_serde {
    use std::collections::BTreeMap;

    use serde::Deserialize;

    use super::*;

    #[derive(Debug, Deserialize, PartialEq)]
    #[serde(rename_all = "lowercase")]
    enum Status {
        Open,
        Shipped,
    }

    #[derive(Debug, Deserialize, PartialEq)]
    struct Line {
        code: String,
        quantity: u8,
        #[serde(rename = "$text")]
        name: String,
    }

    #[derive(Debug, Deserialize, PartialEq)]
    struct Order {
        #[serde(rename = "@id")]
        key: u64,
        id: Option<bool>,
        status: Status,
        line: Vec<Line>,
    }

    #[test]
    fn elements_and_maps_are_structs() {
        let line = "<line code='0501' quantity=' 2 '>Rye</line>";
        let element = format!("<order id='7' status='open'><id>1</id>{line}<other/></order>");
        let map = format!("map {{ '@id': 7, 'id': true(), 'status': 'open', 'line': [{line}] }}");
        let line = || vec![Line { code: "0501".into(), quantity: 2, name: "Rye".into() }];
        let order = || Order { key: 7, id: Some(true), status: Status::Open, line: line() };
        assert_eq!(
            result(&format!("{element}, {map}")).deserialize::<Vec<Order>>().unwrap(),
            [order(), order()]
        );
        assert_eq!(
            result(&format!("document {{ {element} }}")).deserialize::<Order>().unwrap(),
            order()
        );
    }

    #[test]
    fn an_element_name_chooses_a_variant() {
        #[derive(Debug, Deserialize, PartialEq)]
        #[serde(rename_all = "lowercase")]
        enum Shape {
            Circle { r: f64 },
            Label(String),
            Dot,
        }
        let shapes: Vec<Shape> =
            result("<circle r='1.5'/>, map { 'label': 'a' }, <dot/>").deserialize().unwrap();
        assert_eq!(shapes, [Shape::Circle { r: 1.5 }, Shape::Label("a".into()), Shape::Dot]);
        let counts: BTreeMap<u8, Vec<i8>> =
            result("map { 1: (), 2: (3, 4) }").deserialize().unwrap();
        assert_eq!(counts, [(1, vec![]), (2, vec![3, 4])].into());
    }

    #[test]
    fn an_error_names_the_field() {
        for (attributes, words) in [
            ("quantity='300'", "in `quantity`"),
            ("quantity='x'", "in `quantity`"),
            ("", "missing field `quantity`"),
        ] {
            let error = result(&format!("<line code='1' {attributes}/>"))
                .deserialize::<Line>()
                .unwrap_err();
            assert!(error.message().contains(words), "{error}");
        }
    }

    #[test]
    fn no_digit_is_lost() {
        let numbers =
            result("0.1, 0.12345678901234567890123, 18446744073709551615, 1e3, <a>b</a>, [()]");
        let json =
            r#"[0.1,"0.12345678901234567890123","18446744073709551615",1000.0,"<a>b</a>",[null]]"#;
        assert_eq!(serde_json::to_string(&numbers).unwrap(), json);
        assert_eq!(numbers.get(2).unwrap().deserialize::<u64>().unwrap(), u64::MAX);
        assert!(serde_json::to_string(&result("count#1")).is_err());
    }
}

#[cfg(feature = "xot")]
#[test]
fn trees_go_to_xot_and_back() {
    use crate::Document;

    let xml = r#"<?p d?><a xmlns="urn:d" xmlns:x="urn:x" x:n="1" xml:lang="en"><!--c--><b xmlns="">t &amp; u</b><x:c/></a>"#;
    let mut xot = xot::Xot::new();
    let document = crate::Item::from(Document::parse(xml).unwrap()).to_xot(&mut xot).unwrap();
    assert_eq!(xot.to_string(document).unwrap(), xml);
    assert_eq!(Document::from_xot(&xot, document).unwrap().to_string(), xml);

    let inner = xot.last_child(xot.document_element(document).unwrap()).unwrap();
    let inner = Document::from_xot(&xot, inner).unwrap();
    let prefixes = Query::compile("name(*), sort(in-scope-prefixes(*))").unwrap();
    assert_eq!(prefixes.prepare().context(inner).evaluate().unwrap().to_string(), "x:c  x xml");

    let attribute = result("attribute a { 1 }").get(0).unwrap().to_xot(&mut xot).unwrap();
    assert!(xot.is_attribute_node(attribute) && Document::from_xot(&xot, attribute).is_err());
    assert!(crate::Item::from(1).to_xot(&mut xot).is_err());
}
