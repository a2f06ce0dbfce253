//! Whether a result is valid against the output schema, and which constructor is at fault if not.

use std::sync::Arc;

use xqc_core::{Axis, ExprId};
use xqc_exec::Sequence;
use xqc_exec::serialize::{Parameters, to_string};
use xqc_navtypes::calculus::{Calculus, Operator, Term};
use xqc_navtypes::check::Analysis;
use xqc_navtypes::types::{Item, Kinds, Type, Types};
use xqc_schema::Severity;
use xqc_xdm::xml::Loader;
use xqc_xdm::{Name, NodeKind, Tree};

use crate::words::Words;
use crate::{Finding, Kind, Schema, Witness};

pub(crate) struct Expected {
    schema: Arc<Schema>,
    document: Item,
    /// The results that are sure to be valid.
    valid: Type,
}

/// Why a result is not valid.
#[derive(Clone)]
pub(crate) struct Invalid {
    pub output: String,
    message: String,
    /// The element at fault, then its ancestors.
    names: Vec<Name>,
}

impl Expected {
    pub fn new(types: &Types, schema: Arc<Schema>) -> Expected {
        let Some(lowered) = Some(schema.lower(types)) else {
            return Expected { document: schema.lower(types).document, schema, valid: Type::NONE };
        };
        let top = types.item(types.union_items([lowered.root, lowered.document]));
        Expected { schema, document: lowered.document, valid: types.interleave([top, Type::MISC]) }
    }

    pub fn holds(&self, types: &Types, result: Type) -> bool {
        types.is_subtype(types.copy(result), self.valid)
    }

    pub fn judge(&self, result: &Sequence) -> Option<Invalid> {
        let parameters = Parameters { omit_xml_declaration: Some(true), ..Parameters::default() };
        let not_a_document =
            |output| Invalid { output, message: "it is not one element".into(), names: Vec::new() };
        let Ok(output) = to_string(result, &parameters) else {
            return Some(not_a_document(
                result.iter().map(|it| it.describe()).collect::<Vec<_>>().join(", "),
            ));
        };
        let loader = Loader { positions: true, ..Loader::default() };
        let Ok(tree) = loader.load_str(&output, None) else { return Some(not_a_document(output)) };
        let violations = self.schema.validate(&tree, Tree::ROOT);
        let violation = violations.into_iter().find(|it| it.severity == Severity::Error)?;
        let elements = (0..tree.node_count()).filter(|&id| tree.kind(id) == NodeKind::Element);
        let place = |it: Option<xqc_xdm::tree::Position>| it.map(|it| (it.line, it.column));
        let element =
            elements.take_while(|&id| place(tree.position(id)) <= place(violation.position)).last();
        let line =
            std::iter::successors(element, |&id| tree.parent(id).filter(|&it| it != Tree::ROOT));
        Some(Invalid {
            output,
            message: violation.message,
            names: line.map(|id| tree.name(id)).collect(),
        })
    }
}

impl Words<'_> {
    /// The finding for a result that is not proved valid.
    pub fn output(
        &self,
        calculus: &Calculus,
        analysis: &Analysis,
        shown: Option<(Invalid, Witness)>,
    ) -> Option<Finding> {
        let (types, expected) = (self.types, self.checker.output.as_ref()?);
        let declared =
            types.items(types.copy(types.step(expected.document, Axis::Descendant, Item::ELEMENT)));
        let made = |term: xqc_navtypes::calculus::TermId| {
            types.items(types.union(analysis.terms[term.index()].iter().copied()))
        };
        // Inner constructors come before those around them.
        let constructors = calculus
            .term_ids()
            .filter(|&term| matches!(calculus[term], Term::Apply(Operator::Element(_), _)));
        let doubtful: Vec<_> =
            constructors.filter(|&term| !types.is_subitem(made(term), declared)).collect();
        let culprit: Option<ExprId> = match &shown {
            None => doubtful.first().copied(),
            Some((invalid, _)) => invalid.names.iter().find_map(|&name| {
                doubtful.iter().copied().find(|&term| {
                    types.intersect_items(made(term), types.named(Kinds::ELEMENT, name))
                        != Item::NONE
                })
            }),
        }
        .map(|term| calculus.origin(term));
        let whole = self.program.span(culprit.or(self.program.body)?);
        let head = self.program.text(whole).find(['>', '{', '\n']).filter(|_| culprit.is_some());
        let span =
            head.map_or(whole, |end| xqc_core::Span { end: whole.start + end as u32 + 1, ..whole });
        let label = culprit.map(|_| "this constructor makes the element".to_string());
        Some(match shown {
            Some((invalid, witness)) => {
                let message =
                    format!("the result may not fit the output schema: {}", invalid.message);
                Finding {
                    label,
                    witness: Some(witness),
                    ..Finding::new(Kind::InvalidOutput, span, message)
                }
            }
            None if expected.valid == Type::NONE => Finding::new(
                Kind::Unproven,
                span,
                "the output schema has constraints that types cannot prove",
            ),
            None => Finding {
                label,
                ..Finding::new(
                    Kind::Unproven,
                    span,
                    "the result is not proved to fit the output schema",
                )
            },
        })
    }
}
