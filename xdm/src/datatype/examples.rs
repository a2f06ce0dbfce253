//! Members of a datatype, for witnesses and counterexamples.
//!
//! Candidates are guessed freely and then filtered by the membership test, so every example is
//! true. They aim to tell neighbouring types apart: bounds, signs, whitespace, unusual spellings.

use super::lexical::integer_range;
use super::{Datatype, Value, Variety, Whitespace};
use crate::AtomicType as T;

/// Length facets above this get no example of their own.
const MAX_LENGTH: u64 = 1 << 16;

impl Datatype {
    /// Some strings that belong, plainest first. There may be none though the type has members.
    pub fn examples(&self) -> &[String] {
        self.0.examples.get_or_init(|| {
            let mut seen = rustc_hash::FxHashSet::default();
            let mut examples = self.candidates();
            if self.facets().whitespace == Whitespace::Collapse
                && let Some(first) = examples.iter().find(|text| self.accepts(text))
            {
                examples.push(format!(" {first} "));
            }
            examples.retain(|text| seen.insert(text.clone()) && self.accepts(text));
            examples
        })
    }

    fn candidates(&self) -> Vec<String> {
        let facets = self.facets();
        let mut candidates: Vec<String> =
            self.literals().iter().map(|literal| literal.text.to_string()).collect();
        let lengths = [Some(facets.min_length), facets.max_length].into_iter().flatten();
        let lengths = lengths
            .filter(|&length| length > 0 && length <= MAX_LENGTH)
            .map(|length| length as usize);
        match self.variety() {
            Variety::Atomic(ty) => {
                candidates.extend(samples(*ty).iter().map(|text| text.to_string()));
                self.add_bounds(*ty, &mut candidates);
                candidates.extend(lengths.map(|length| match ty {
                    T::HexBinary => "00".repeat(length),
                    T::Base64Binary => "AAAA".repeat(length / 3) + ["", "AA==", "AAA="][length % 3],
                    _ => "a".repeat(length),
                }));
            }
            Variety::List(item) => {
                candidates.extend(item.examples().iter().cloned());
                if let Some(first) = item.examples().first() {
                    candidates.extend(
                        lengths.chain([2, 0]).map(|length| vec![&**first; length].join(" ")),
                    );
                }
                candidates.extend(
                    facets
                        .shape
                        .iter()
                        .flat_map(|shape| (0..8).map(|variant| shape.example(variant))),
                );
            }
            Variety::Union(members) => {
                candidates.extend(members.iter().flat_map(Datatype::examples).cloned());
            }
        }
        let length = facets.min_length.min(MAX_LENGTH) as u32;
        candidates.extend(facets.patterns.iter().flat_map(|pattern| pattern.examples(length)));
        candidates
    }

    /// The bounds themselves and their neighbours.
    fn add_bounds(&self, ty: T, candidates: &mut Vec<String>) {
        let facets = self.facets();
        let mut points = Vec::new();
        for bound in facets.min.iter().chain(&facets.max) {
            let text = &*bound.literal.text;
            candidates.push(text.into());
            match &bound.literal.value {
                Value::Number(_) | Value::Floating(..) => points.extend(text.parse::<f64>()),
                // A neighbour on each side: the same, but for one digit.
                _ => candidates.extend(text.rmatch_indices(|c: char| c.is_ascii_digit()).flat_map(
                    |(at, _)| {
                        ['0', '1', '2', '9']
                            .map(|digit| format!("{}{digit}{}", &text[..at], &text[at + 1..]))
                    },
                )),
            }
        }
        let neighbours =
            points.iter().flat_map(|point| [point + 1.0, point - 1.0, point + 0.5, point - 0.5]);
        candidates.extend(neighbours.map(|point| point.to_string()));
        if let [min, max] = points[..] {
            candidates.push(min.midpoint(max).to_string());
        }
        let (min, max) = integer_range(ty);
        candidates.extend(min.iter().chain(&max).map(i128::to_string));
        candidates
            .extend(facets.total_digits.map(|digits| "9".repeat(digits.min(MAX_LENGTH) as usize)));
        let fraction = |digits: u64| format!("1.{}", "1".repeat(digits.min(MAX_LENGTH) as usize));
        candidates.extend(facets.fraction_digits.map(fraction));
    }
}

fn samples(ty: T) -> &'static [&'static str] {
    match ty.primitive() {
        T::Boolean => &["true", "false", "1", "0"],
        T::Decimal => &[
            "1",
            "0",
            "-1",
            "2",
            "1.5",
            "0.5",
            "-1.5",
            "100",
            "1000",
            "100000",
            "+1",
            "01",
            "0.001",
            "1.0",
            "100000000000000000000",
            "-100000000000000000000",
        ],
        T::Float | T::Double => {
            &["1", "0", "-1", "1.5", "0.5", "1e0", "1e30", "INF", "-INF", "NaN"]
        }
        T::Duration => &["P1D", "P1M", "PT1S", "P1Y", "P1Y1D", "-P1D", "-P1M", "PT0S"],
        T::DateTime => {
            &["2001-01-01T00:00:00", "2001-01-01T00:00:00Z", "1901-12-31T23:59:59.5+01:00"]
        }
        T::Date => &["2001-01-01", "2001-01-01Z", "1901-12-31+01:00"],
        T::Time => &["12:00:00", "12:00:00Z", "23:59:59.5+01:00"],
        T::GYearMonth => &["2001-01", "2001-01Z"],
        T::GYear => &["2001", "2001Z", "-0044"],
        T::GMonthDay => &["--01-01", "--01-01Z"],
        T::GDay => &["---01", "---01Z"],
        T::GMonth => &["--01", "--01Z"],
        T::HexBinary => &["00", "0a", "0A", ""],
        T::Base64Binary => &["AA==", "AAAA", "+///", ""],
        // No prefixed name: the place where the example is put may not declare it.
        T::QName | T::Notation => &["a", "b", "_a.b"],
        _ => &[
            "a",
            "b",
            "1",
            "",
            "a b",
            "en",
            "en-US",
            "_a.b",
            "a:b",
            "-",
            "!",
            "#a",
            "%",
            " ",
            " a ",
            "\u{e9}",
            "abcdefghijklmnopqrstuvwxyz",
        ],
    }
}
