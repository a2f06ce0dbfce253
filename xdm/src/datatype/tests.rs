use super::*;

fn datatype(base: &str, facets: &[(&str, &str)]) -> Datatype {
    let facets = facets.iter().map(|&(name, value)| (name, value, &AnyScope as &dyn Scope));
    Datatype::builtin(base).unwrap().restrict(facets).unwrap()
}

fn check(datatype: &Datatype, valid: &[&str], invalid: &[&str]) {
    for (texts, expected) in [(valid, true), (invalid, false)] {
        for text in texts {
            assert_eq!(datatype.accepts(text), expected, "{text:?} in {datatype}");
            assert_eq!(
                datatype.value(text, &AnyScope).is_some(),
                expected,
                "value of {text:?} in {datatype}"
            );
        }
    }
}

#[test]
fn built_in_lexical_spaces() {
    let cases: &[(&str, &[&str], &[&str])] = &[
        ("decimal", &["1.", "-.5", " +007 "], &[".", "1e3", "1 2", ""]),
        ("byte", &["-128", "+127"], &["128", "1.0"]),
        ("double", &["1e-3", "-INF", "NaN"], &["+INF", "inf", "e1", ""]),
        (
            "date",
            &["2024-02-29", "12345-01-01-14:00"],
            &["2023-02-29", "0000-01-01", "2024-1-1", "2024-01-01+14:01"],
        ),
        ("dateTime", &["2024-12-31T24:00:00"], &["2024-12-31T24:00:01", "2024-12-31T10:00:00."]),
        ("gMonthDay", &["--02-29"], &["--04-31"]),
        ("duration", &["-P1Y2M3DT4H5M6.7S", "PT1M"], &["P", "PT", "P1S", "P1M1Y", "P1DT"]),
        ("base64Binary", &["", "QQ= =", "QUJD"], &["QR==", "QQ", "Q===", "QQ==QQ=="]),
        ("anyURI", &["", "a b", "urn:x#y"], &["%zz", ":a", "a#b#c"]),
        ("NMTOKENS", &["1 a:b"], &[" ", "a ,"]),
    ];
    for (name, valid, invalid) in cases {
        check(&datatype(name, &[]), valid, invalid);
    }
}

#[test]
fn facets_narrow() {
    check(
        &datatype("decimal", &[("minExclusive", "0"), ("fractionDigits", "2")]),
        &["0.010", "12"],
        &["0", "0.001", "-3"],
    );
    check(
        &datatype("token", &[("length", "3")]),
        &[" a  b ", "\u{e9}\u{e9}\u{e9}"],
        &["ab", "abcd"],
    );
    check(
        &datatype("integer", &[("enumeration", "1"), ("enumeration", "2")]),
        &["01", "+2"],
        &["3"],
    );
    check(
        &datatype("string", &[("pattern", "a+"), ("pattern", r"\p{Lu}")]),
        &["aa", "\u{c9}"],
        &["aaB", " a"],
    );
    check(&datatype("date", &[("maxInclusive", "2020-01-01Z")]), &["2019-12-31"], &["2020-01-01"]);
    check(&datatype("token", &[]).except(Datatype::exactly(["no"])), &["yes", " no"], &["no"]);
}

fn pairs() -> Datatype {
    let items = ["integer", "NCName"].map(|name| Shape::Item(datatype(name, &[])));
    Datatype::list_of_shape(Shape::OneOrMore(Box::new(Shape::Sequence(items.into()))))
}

#[test]
fn a_list_keeps_the_order_of_its_shape() {
    check(&pairs(), &["1 a", " 1 a\n2 b"], &["a 1", "1 a 2", ""]);
}

#[test]
fn wrong_facets_are_refused() {
    for (base, name, value) in
        [("boolean", "length", "1"), ("int", "minInclusive", "x"), ("string", "pattern", "(")]
    {
        assert!(
            datatype(base, &[]).restrict([(name, value, &AnyScope as &dyn Scope)]).is_err(),
            "{name}"
        );
    }
}

fn assortment() -> Vec<Datatype> {
    let mut all: Vec<_> = AtomicType::ALL.iter().map(|&ty| Datatype::atomic(ty)).collect();
    all.extend([
        datatype("decimal", &[("minExclusive", "0"), ("maxExclusive", "0.1")]),
        datatype("decimal", &[("enumeration", "1")]),
        datatype("integer", &[("minInclusive", "1990"), ("maxInclusive", "2030")]),
        datatype("integer", &[("enumeration", "1")]),
        datatype("token", &[("enumeration", "a"), ("enumeration", "1")]),
        datatype("string", &[("minLength", "40"), ("pattern", "[A-Z][0-9]+")]),
        datatype("string", &[("maxLength", "1")]),
        datatype("ID", &[("pattern", "item[0-9]+")]),
        datatype("date", &[("minExclusive", "2030-01-01")]),
        datatype("NMTOKENS", &[]),
        Datatype::exactly(["a", " 1"]),
        Datatype::union([datatype("date", &[]), datatype("gYear", &[])]),
        datatype("NCName", &[]).except(datatype("token", &[("enumeration", "a")])),
        pairs(),
    ]);
    all
}

#[test]
fn no_example_refutes_a_proved_relation() {
    let all = assortment();
    let strings: Vec<_> = all.iter().flat_map(Datatype::examples).collect();
    let members =
        |datatype: &Datatype| strings.iter().map(|text| datatype.accepts(text)).collect::<Vec<_>>();
    let members: Vec<_> = all.iter().map(members).collect();
    for (a, in_a) in all.iter().zip(&members) {
        assert!(!a.examples().is_empty(), "{a} has no example");
        for (b, in_b) in all.iter().zip(&members) {
            let (subset, disjoint) = (a.is_subset_of(b), a.is_disjoint_from(b));
            for index in (0..strings.len()).filter(|&index| in_a[index]) {
                assert!(
                    if in_b[index] { !disjoint } else { !subset },
                    "{:?}: {a} and {b}",
                    strings[index]
                );
            }
        }
    }
}

#[test]
fn common_relations_are_proved() {
    let year = datatype("integer", &[("minInclusive", "1990"), ("maxInclusive", "2030")]);
    assert!(
        year.is_subset_of(&datatype("short", &[])) && year.is_subset_of(&datatype("double", &[]))
    );
    assert!(
        year.is_disjoint_from(&datatype("byte", &[]))
            && year.is_disjoint_from(&datatype("date", &[]))
    );
    assert!(datatype("token", &[("enumeration", "a")]).is_subset_of(&datatype("NMTOKENS", &[])));
}

#[test]
fn the_ascii_automaton_agrees_with_the_general_engine() {
    let all = assortment();
    for source in [r"\d+(\.\d*)?", r"[^\p{C}\p{Z}]+", r"\i\c*", "a|a b|", ".{2,3}", "\u{e9}|a"] {
        let pattern = Pattern::new(source).unwrap();
        for text in all.iter().flat_map(Datatype::examples) {
            assert_eq!(
                pattern.is_match(text),
                pattern.is_match_in_general(text),
                "{text:?} ~ {source}"
            );
        }
    }
}
