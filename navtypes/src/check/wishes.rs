//! Guesses at the documents that make a term fail. A run confirms or drops each one, so a guess need
//! not be right.

use xqc_core::{Axis, Callee};

use super::Wish;
use super::typer::Typer;
use crate::calculus::{Operator, Term, TermId, Variable};
use crate::types::{Item, Kinds};

/// The most terms that one wish is traced through, and the most guesses made of it.
const MAX_STEPS: usize = 40;
const MAX_GUESSES: usize = 5;

/// What the value of a term must be like: it has some item of the type, none, or two.
#[derive(Clone, Copy)]
pub(super) enum Want {
    Some(Item),
    None(Item),
    Several(Item),
}

impl Typer<'_> {
    pub(super) fn wishes(&self, operand: Option<TermId>, want: Want) -> Vec<Wish> {
        let (scope, mut guesses) = (self.nodes_in_scope(3), Vec::new());
        // One such item is easier to place than two, and the search doubles nodes.
        let one = if let Want::Several(goal) = want { Some(Want::Some(goal)) } else { None };
        for (operand, want) in one.into_iter().chain([want]).filter_map(|it| Some((operand?, it))) {
            self.trace(operand, want, &mut guesses, &mut { MAX_STEPS });
        }
        let each = guesses
            .into_iter()
            .map(|guess| Wish([guess].into_iter().chain(scope.iter().copied()).collect()));
        each.chain([Wish(scope.clone())]).collect()
    }

    fn trace(&self, term: TermId, want: Want, guesses: &mut Vec<Item>, fuel: &mut usize) {
        if *fuel == 0 || guesses.len() >= MAX_GUESSES {
            return;
        }
        *fuel -= 1;
        let (types, record) = (self.types, self.record(term));
        if let Want::Some(goal) = want
            && types.mentioned_kinds(record.last).overlaps(Kinds::NODE)
            && !matches!(
                self.calculus[term],
                Term::Concat(_)
                    | Term::Match { .. }
                    | Term::Apply(
                        Operator::Element(_)
                            | Operator::Attribute(_)
                            | Operator::Document
                            | Operator::Text,
                        _
                    )
            )
        {
            let nodes = types
                .intersect_items(types.restrict_kinds(types.items(record.last), Kinds::NODE), goal);
            let is_read =
                types.kinds(types.root(types.items(record.last))).overlaps(Kinds::DOCUMENT);
            if is_read {
                return guesses
                    .extend((nodes != Item::NONE && !guesses.contains(&nodes)).then_some(nodes));
            }
        }
        // Across an operator, only the text of the wanted items still means something.
        let by_text = match want {
            Want::Some(goal) => match types.string_value(goal) {
                crate::types::Lexical::NONE => Want::Some(Item::ANY),
                strings => Want::Some(types.with_value(Item::ANY, strings)),
            },
            Want::None(_) => Want::None(Item::ANY),
            Want::Several(_) => Want::Several(Item::ANY),
        };
        let next: Vec<(TermId, Want)> = match (&self.calculus[term], want) {
            (Term::Navigate(it), Want::None(goal) | Want::Several(goal)) => {
                let selected = types.intersect_items(types.formula(&it.formula, Item::NONE), goal);
                let origins = types.along(it.axis, selected);
                match want {
                    Want::None(_) => vec![
                        (it.input, Want::Some(types.subtract_items(Item::NODE, origins))),
                        (it.input, Want::None(origins)),
                    ],
                    _ => vec![
                        (it.input, Want::Some(self.twice_along(it.axis, selected))),
                        (it.input, Want::Several(origins)),
                    ],
                }
            }
            (Term::Navigate(it), _) => vec![(it.input, by_text)],
            (&Term::Variable(variable), _) => {
                let origin = match variable {
                    Variable::Global(global) => self.calculus.global(global),
                    _ => {
                        self.scope.latest(self.calculus.place_of(variable)).and_then(|it| it.origin)
                    }
                };
                let defined = self.local(term).and_then(|var| self.calculus.definition(var));
                origin.or(defined).map(|origin| (origin, want)).into_iter().collect()
            }
            (&Term::Filter { input, .. }, Want::None(_)) => {
                vec![(input, Want::Some(record.verdicts.1)), (input, want)]
            }
            (&Term::Filter { input, .. }, Want::Several(goal)) => {
                vec![(input, Want::Several(types.intersect_items(goal, record.verdicts.0)))]
            }
            (&Term::Transform { input, body, .. }, Want::Some(_)) => {
                vec![(body, want), (input, Want::Some(Item::ANY))]
            }
            (&Term::Transform { input, body, .. }, _) => vec![(body, want), (input, by_text)],
            (Term::Match { branches, .. }, _) => {
                branches.iter().map(|it| (it.body, want)).collect()
            }
            (Term::Concat(parts), Want::Several(goal)) => {
                parts.iter().flat_map(|&it| [(it, Want::Some(goal)), (it, want)]).collect()
            }
            (Term::Concat(parts), _) => parts.iter().map(|&it| (it, want)).collect(),
            (&Term::Apply(Operator::Call(Callee::User(function)), _), _) => {
                vec![(self.calculus.function(function), want)]
            }
            (
                Term::Apply(
                    Operator::DocumentOrder
                    | Operator::Nodes
                    | Operator::Reverse
                    | Operator::Set(_),
                    operands,
                ),
                _,
            ) => operands.iter().map(|&it| (it, want)).collect(),
            (Term::Apply(_, operands), _) => operands.iter().map(|&it| (it, by_text)).collect(),
            (
                Term::Filter { input: inner, .. }
                | Term::Try { body: inner, .. }
                | Term::Groups { body: inner, .. },
                _,
            ) => vec![(*inner, want)],
            _ => Vec::new(),
        };
        next.into_iter().for_each(|(term, want)| self.trace(term, want, guesses, fuel));
    }

    /// Nodes that have two nodes of `target` on `axis`.
    fn twice_along(&self, axis: Axis, target: Item) -> Item {
        let types = self.types;
        let target = types.items(types.copy(types.item(target)));
        let followed = |axis, item| types.intersect_items(item, types.along(axis, item));
        match axis {
            // Two text nodes are one unless something stands between them.
            Axis::Child if types.kinds(target) == Kinds::TEXT => {
                let between = types
                    .intersect_items(Item::ELEMENT, types.along(Axis::FollowingSibling, target));
                types.along(
                    axis,
                    types.intersect_items(target, types.along(Axis::FollowingSibling, between)),
                )
            }
            Axis::Child => types.along(axis, followed(Axis::FollowingSibling, target)),
            Axis::Descendant | Axis::DescendantOrSelf => {
                let subtree = types.along(Axis::DescendantOrSelf, target);
                types.along(Axis::Descendant, followed(Axis::FollowingSibling, subtree))
            }
            Axis::AncestorOrSelf => types.along(axis, followed(Axis::Ancestor, target)),
            Axis::Ancestor | Axis::FollowingSibling | Axis::PrecedingSibling => {
                types.along(axis, followed(axis, target))
            }
            Axis::Parent | Axis::SelfAxis => Item::NONE,
            Axis::Attribute | Axis::Following | Axis::Preceding => types.along(axis, target),
        }
    }
}
