//! Schema inclusion, by subtyping. A counterexample is shown only once both validators agree.

use rustc_hash::FxHashSet;
use xqc_navtypes::types::{Comparison, Kinds, Type, Types};
use xqc_xdm::Axis;
use xqc_xdm::xml::Loader;

use crate::grammar::{ConstraintId, ConstraintKind, ElementId, Grammar};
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
        let mut details = vec![Detail::Exact];
        if self.notation() == Notation::Xsd {
            details.insert(0, Detail::Plain);
        }
        // The likeliest documents go first, since a counterexample among them says the most. Only
        // the last question is about all documents.
        let (outermost, roots) = (self.outermost(), self.roots());
        let (mut is_included, mut flawed) = (false, None);
        for detail in details {
            // Documents without `xsi:` attributes need only that much of the new schema.
            let target =
                documents(Lowering::new(&new.grammar, &types, detail).complete(new.grammar.start));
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
            None if is_included && self.has_constraints_of(new) => Compatibility::Included,
            None if is_included => self
                .break_constraint(new, &types)
                .map_or(Compatibility::Unknown, Compatibility::Refuted),
            None => Compatibility::Unknown,
        }
    }

    /// Whether each element already has the identity constraints that `new` puts on its name. Types
    /// cannot express them, so they are compared as written.
    fn has_constraints_of(&self, new: &Schema) -> bool {
        let (old, new) = (&*self.grammar, &*new.grammar);
        let elements = old.reachable_from(old.start);
        new.elements.iter().filter(|it| !it.constraints.is_empty()).all(|wanted| {
            // What a wildcard allows in the old schema can only fit an element that has one.
            let children = new.patterns.elements_in(wanted.content, &mut FxHashSet::default());
            let is_open = children.iter().any(|&child| new[child].names.is_infinite());
            let mut namesakes = elements.iter().map(|&id| &old[id]).filter(|it| {
                !it.names.intersection(&wanted.names).is_empty()
                    && (is_open || !it.names.is_infinite())
            });
            namesakes.all(|element| {
                wanted.constraints.iter().all(|&wanted| {
                    element.constraints.iter().any(|&own| implies(old, own, new, wanted))
                })
            })
        })
    }

    /// Looks for a document that breaks one of the identity constraints of `new`. Generated values are
    /// all alike, so two selected elements are usually enough.
    fn break_constraint(&self, new: &Schema, types: &Types) -> Option<Counterexample> {
        let root = Lowering::new(&self.grammar, types, Detail::Plain).complete(self.grammar.start);
        let document = types.document_of(root);
        let paths = new.grammar.constraints.iter().flat_map(|constraint| &constraint.selector);
        let names = paths.filter_map(|path| path.steps.last()).flat_map(|names| names.declared());
        names
            .flat_map(|name| {
                let selected = types.named(Kinds::ELEMENT, name);
                let twice =
                    types.intersect_items(selected, types.along(Axis::FollowingSibling, selected));
                [selected, twice]
            })
            .map(|item| {
                types.item(types.intersect_items(document, types.along(Axis::Descendant, item)))
            })
            .flat_map(|ty| (0..=ATTEMPTS).map_while(move |seed| types.example(ty, seed, &[])))
            .find_map(|values| self.confirm(new, &values.first()?.document_xml()?))
    }

    /// The roots that no other element names as a child.
    fn outermost(&self) -> Vec<ElementId> {
        let (grammar, mut seen) = (&self.grammar, FxHashSet::default());
        let mut inner = FxHashSet::default();
        for element in grammar.reachable_from(grammar.start).into_iter().map(|id| &grammar[id]) {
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

/// Whether the constraint `own` of `old` says all that `wanted` of `new` does.
fn implies(old: &Grammar, own: ConstraintId, new: &Grammar, wanted: ConstraintId) -> bool {
    let has_same_paths = |own: ConstraintId, wanted: ConstraintId| {
        old[own].selector == new[wanted].selector && old[own].fields == new[wanted].fields
    };
    has_same_paths(own, wanted)
        && match (old[own].kind, new[wanted].kind) {
            (ConstraintKind::Reference(own), ConstraintKind::Reference(wanted)) => {
                has_same_paths(own, wanted)
            }
            (own, wanted) => {
                own == wanted || (own, wanted) == (ConstraintKind::Key, ConstraintKind::Unique)
            }
        }
}
