//! Properties of random types. Membership, which knows nothing of the solver, is the oracle.

use super::random::Generator;
use super::{Comparison, Fixture};

/// How many times over to run each property: `XQC_TEST_SCALE=50` for a long search.
pub fn rounds(count: u64) -> std::ops::Range<u64> {
    0..count
        * std::env::var("XQC_TEST_SCALE").ok().and_then(|scale| scale.parse().ok()).unwrap_or(1)
}

fn generator(seed: u64) -> Generator {
    Generator { polymorphic: seed % 3 == 1, navigational: seed % 3 == 2, ..Generator::new(seed) }
}

#[test]
fn boolean_laws_hold() {
    for seed in rounds(120) {
        let mut generator = generator(seed);
        let [a, b, c] = [2, 2, 1].map(|depth| generator.sequence(depth));
        let definitions =
            format!("type A = {a}; type B = {b}; type C = {c}; type Not($t) = item()* except $t");
        println!("{definitions}");
        Fixture::new(&definitions).check(
            "
            Not(Not(A)) == A
            A | Not(A) == item()*
            A intersect Not(A) == none
            Not(A | B) == Not(A) intersect Not(B)
            Not(A intersect B) == Not(A) | Not(B)
            A intersect (B | C) == (A intersect B) | (A intersect C)
            A | (A intersect B) == A
            (A except B) | (A intersect B) == A
            (A | B), C == (A, C) | (B, C)
            A, C <: A & C
            ",
        );
    }
}

#[test]
fn verdicts_agree_with_membership() {
    let (mut refuted, mut proved, mut open) = (0, 0, 0);
    for seed in rounds(600) {
        let mut generator = generator(seed);
        let fixture = Fixture::new("");
        let (types, [a, b, c]) = (&fixture.types, [3, 3, 2].map(|depth| generator.sequence(depth)));
        let b = if seed % 2 == 0 { b } else { format!("({a} except {c}) | {b}") };
        let (left, right) = (fixture.ty(&a), fixture.ty(&b));
        match types.compare(left, right) {
            Comparison::Refuted(value) => {
                refuted += 1;
                let has_function = format!("{value:?}").contains("Function");
                assert!(
                    types.contains(left, &value)
                        && (has_function || !types.contains(right, &value)),
                    "{a}\n{b}\n{value:?}"
                );
            }
            Comparison::Subtype => {
                proved += 1;
                for value in (0..6).filter_map(|variant| types.example(left, variant, &[])) {
                    assert!(
                        types.contains(right, &value) || b.contains("function"),
                        "{a}\n{b}\n{value:?}"
                    );
                }
            }
            Comparison::Unknown => {
                println!("open: {a}\n  <: {b}");
                open += 1;
            }
        }
    }
    assert!(
        refuted > proved / 4 && proved > refuted / 4 && open * 50 < refuted,
        "{refuted} {proved} {open}"
    );
}

#[test]
fn a_relation_survives_substitution() {
    let mut checked = 0;
    for seed in rounds(300) {
        let mut generator = Generator { polymorphic: true, ..Generator::new(seed) };
        let fixture = Fixture::new("");
        let (types, [a, b, c]) = (&fixture.types, [2, 2, 1].map(|depth| generator.sequence(depth)));
        let (left, right) = (fixture.ty(&a), fixture.ty(&format!("({a} except {c}) | {b}")));
        let variables = types.variables(fixture.ty("$a, $b"));
        if types.variables(left).is_empty() || !types.is_subtype(left, right) {
            continue;
        }
        checked += 1;
        let bindings: Vec<_> =
            variables.iter().map(|&it| (it, fixture.item(&generator.item(1)))).collect();
        assert!(
            types.is_subtype(types.substitute(left, &bindings), types.substitute(right, &bindings)),
            "{a}\n{b}\n{c}"
        );
        assert!(types.is_subtype(types.substitute(left, &bindings), types.erase(left)), "{a}");
    }
    assert!(checked > 50, "{checked}");
}

#[test]
fn printed_types_parse_back() {
    for seed in rounds(400) {
        let mut generator = generator(seed);
        let fixture = Fixture::new(&generator.schema());
        let text = if seed % 4 == 0 {
            format!("E0 except E1{}", generator.predicate())
        } else {
            generator.sequence(3)
        };
        let ty = fixture.ty(&text);
        let printed = fixture.print(ty);
        let again = fixture
            .types
            .parse(&printed, &mut Default::default())
            .unwrap_or_else(|error| panic!("{printed}: {error:?}"));
        assert!(fixture.types.is_equivalent(ty, again), "{text}\n{printed}");
    }
}
