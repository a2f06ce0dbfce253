//! Schema inclusion, by subtyping. A counterexample is shown only once both validators agree.

use rustc_hash::FxHashSet;
use xqc_navtypes::types::{Comparison, Type, Types};
use xqc_xdm::xml::Loader;

use crate::grammar::ElementId;
use crate::lower::{Detail, Lowering};
use crate::{Notation, Schema, Severity, Violation};

/// How many goals one comparison may explore.
const BUDGET: usize = 5_000_000;

/// How many further counterexamples are tried if the smallest does not hold up.
const ATTEMPTS: u64 = 16;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Compatibility {
    /// Every document of the old schema is one of the new.
    Included,
    Refuted(Counterexample),
    /// Neither a proof nor a counterexample was found.
    Unknown,
}

/// A document of the old schema that the new one rejects.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample {
    pub document: String,
    /// The new schema's first objection.
    pub reason: Violation,
    /// Whether the old schema has no warning about it either, even with a DTD's view of names.
    pub is_flawless: bool,
}

impl Schema {
    /// Whether every document that is valid against this schema is valid against `new`.
    pub fn compare(&self, new: &Schema) -> Compatibility {
        let types = Types::new();
        types.set_budget(BUDGET);
        let documents = |root| types.item(types.document_of(root));
        let target = documents(
            Lowering::new(&new.grammar, &types, Detail::Exact).complete(new.grammar.start),
        );
        let mut details = vec![Detail::Exact];
        if self.notation() == Notation::Xsd {
            details.insert(0, Detail::Plain);
        }
        // The likeliest documents go first, since a counterexample among them says the most. Only
        // the last question is about all documents.
        let (outermost, roots) = (self.outermost(), self.roots());
        let (mut is_included, mut flawed) = (false, None);
        for detail in details {
            let mut lowering = Lowering::new(&self.grammar, &types, detail);
            for roots in [&outermost, &roots] {
                let source = documents(lowering.choice(roots));
                let comparison = types.compare(source, target);
                is_included = matches!(comparison, Comparison::Subtype);
                let Comparison::Refuted(smallest) = comparison else { continue };
                let difference: Type = types.difference(source, target);
                let others = (1..=ATTEMPTS).filter_map(|seed| types.example(difference, seed, &[]));
                for values in std::iter::once(smallest).chain(others) {
                    let document = values.first().and_then(|value| value.document_xml());
                    match document.and_then(|document| self.confirm(new, &document)) {
                        Some(found) if found.is_flawless => return Compatibility::Refuted(found),
                        found => flawed = flawed.or(found),
                    }
                }
            }
        }
        match flawed {
            Some(found) => Compatibility::Refuted(found),
            None if is_included => Compatibility::Included,
            None => Compatibility::Unknown,
        }
    }

    /// The roots that no other element names as a child.
    fn outermost(&self) -> Vec<ElementId> {
        let (grammar, mut seen) = (&self.grammar, FxHashSet::default());
        let mut inner = FxHashSet::default();
        for element in &grammar.elements {
            let children =
                grammar.patterns.elements_in(element.outline.unwrap_or(element.content), &mut seen);
            inner.extend(children);
        }
        self.roots().into_iter().filter(|root| !inner.contains(root)).collect()
    }

    fn confirm(&self, new: &Schema, document: &str) -> Option<Counterexample> {
        let (document, violations) = self.mend(document)?;
        let is_error = |violation: &Violation| violation.severity == Severity::Error;
        if violations.iter().any(is_error) {
            return None;
        }
        let judge = |schema: &Schema, as_written| {
            let mut validator = schema.validator();
            validator.as_written = as_written;
            Loader::default().scan(document.as_bytes(), None, Some(&mut validator)).ok()?;
            Some(validator.finish())
        };
        let reason = judge(new, false)?.into_iter().find(is_error)?;
        let is_flawless = judge(self, true)?.is_empty() && judge(new, true)?.iter().any(is_error);
        Some(Counterexample { document, reason, is_flawless })
    }
}
