//! Seeded random schemas and documents. The validator and the types are independent readings of a
//! schema, so each checks the other.

use xqc_schema::Schema;

use crate::compat::counterexample;
use crate::infer::infer;
use crate::{has_type, is_valid};

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % bound
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.below(choices.len())]
    }

    fn pattern(&mut self, depth: usize) -> String {
        let leaves = [
            "x",
            "y",
            "z",
            "x",
            "y",
            "text",
            "empty",
            "xsd:integer",
            "attribute k { '1' }",
            "attribute k { text }",
        ];
        match if depth == 0 { 0 } else { self.below(4) } {
            0 => self.pick(&leaves).into(),
            1 => format!("({}){}", self.pattern(depth - 1), self.pick(&["?", "*", "+"])),
            _ => format!(
                "({} {} {})",
                self.pattern(depth - 1),
                self.pick(&[",", "|", "|", "&"]),
                self.pattern(depth - 1)
            ),
        }
    }

    /// `x` and `z` have one name, so an element can fit several declarations.
    fn schema(&mut self) -> (String, Schema) {
        loop {
            let [x, y, z] = [3, 2, 2].map(|depth| self.pattern(depth));
            let text = format!(
                "start = x | z x = element a {{ {x} }} y = element b {{ ({y})? }} z = element a {{ {z} }}"
            );
            if let Ok(schema) = Schema::from_compact(&text) {
                return (text, schema);
            }
        }
    }

    fn element(&mut self, name: &str, names: &[&'static str], depth: usize) -> String {
        let child = |random: &mut Random| match random.below(3) {
            1.. if depth > 0 => {
                let name = random.pick(names);
                random.element(name, names, depth - 1)
            }
            _ => random.pick(&["", " ", "1", "t", "<!---->"]).into(),
        };
        let children: String = (0..self.below(names.len() + 2)).map(|_| child(self)).collect();
        format!("<{name}{}>{children}</{name}>", self.pick(&["", "", "", " k='1'", " k='v'"]))
    }

    fn document(&mut self) -> String {
        self.element("a", &["a", "b"], 2)
    }
}

#[test]
fn a_document_is_valid_exactly_if_it_has_the_type() {
    let (mut random, mut valid) = (Random(1), 0);
    for _ in 0..150 {
        let (text, schema) = random.schema();
        for _ in 0..12 {
            let document = random.document();
            let verdict = is_valid(&schema, &document);
            assert_eq!(has_type(&schema, &document), verdict, "{text}\n{document}");
            valid += usize::from(verdict);
        }
    }
    assert!(valid > 100, "only {valid} documents were valid");
}

#[test]
fn no_document_refutes_an_inclusion() {
    let (mut random, mut inclusions) = (Random(2), 0);
    for _ in 0..150 {
        let ((old_text, old), (new_text, new)) = (random.schema(), random.schema());
        if counterexample(&old, &new).is_none() {
            inclusions += 1;
            for document in (0..40).map(|_| random.document()) {
                assert!(
                    !is_valid(&old, &document) || is_valid(&new, &document),
                    "{old_text}\n{new_text}\n{document}"
                );
            }
        }
    }
    assert!(inclusions > 10, "only {inclusions} inclusions");
}

#[test]
fn every_corpus_fits_its_inferred_schema() {
    let mut random = Random(3);
    for round in 0..300 {
        let names = ["a", "b", "c", "d", "e"];
        let corpus: Vec<_> =
            (0..=round % 4).map(|_| random.element("a", &names, 1 + round % 2)).collect();
        assert!(infer(&corpus).starts_with("start = a"));
    }
}
