//! The rules for axis patterns, set operators and document order.
//!
//! Sorting forgets the order of a sequence type, so it is left out wherever nodes are known to be in
//! document order already.

use xqc_core::{Axis, Expr, ItemType, NodeTest, Occurrence, SequenceType, SetOp};
use xqc_xdm::ErrorCode;

use super::Problem;
use super::scope::Binding;
use super::typer::{At, Typer, remember};
use super::wishes::Want;
use crate::calculus::{Navigation, Operator, Source, Term, TermId, Variable};
use crate::types::{Bounds, Item, Kinds, NameClass, Type};

/// A step from a sequence with more leaves than this is taken from all of them at once.
const MAX_ORIGINS: usize = 8;
/// How many terms are looked through for the order of a sequence.
const MAX_DEPTH: usize = 32;

/// What is known of the order of some nodes, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Order {
    Unknown,
    /// In document order, with no duplicate.
    Sorted,
    /// Sorted, and none is inside another.
    Flat,
}

impl Typer<'_> {
    pub(super) fn require_nodes(&mut self, at: At, code: ErrorCode) -> Type {
        if self.types.mentioned_kinds(at.found).is_within(Kinds::NODE) {
            return at.found;
        }
        let nodes = SequenceType::new(ItemType::Node(NodeTest::Any), Occurrence::ZeroOrMore);
        self.require_items(at, at.found, Item::NODE, code, Some(&nodes))
    }

    pub(super) fn navigate(&mut self, term: TermId, navigation: &Navigation) -> Type {
        let (types, &Navigation { input, axis, source, .. }) = (self.types, navigation);
        let found = self.infer(input);
        let is_path = matches!(self.program[self.calculus.origin(term)], Expr::Path { .. });
        let code = if is_path { ErrorCode::XPTY0019 } else { ErrorCode::XPTY0020 };
        let mut from = types.prune(self.require_nodes(self.at(term, input, found), code));
        if from == Type::NONE || from == Type::EMPTY {
            return from;
        }
        if types.leaves(from).len() > MAX_ORIGINS {
            from = types.any_order(from);
        }
        let test = types.formula(&navigation.formula, Item::NONE);
        let result = types.map_items(from, |item| types.step(item, axis, test));
        match source {
            _ if self.quiet => {}
            Source::Step(step) => {
                self.note_selection(term, types.bounds(result) != Bounds::ZERO);
                let origins = &mut self.origins.entry(step).or_insert((axis, Vec::new())).1;
                types.leaves(from).iter().for_each(|&leaf| remember(origins, leaf));
            }
            Source::Parts { focus, parts } => self.scoped(|it| {
                if !matches!(it.calculus[input], Term::Variable(read) if read == focus) {
                    let ty = types.item(types.items(from));
                    it.bind_as(
                        focus,
                        Binding { ty, origin: Some(input), alias: None, outcome: None },
                    );
                }
                // The whole pattern answers for an input that is not a node.
                let outer = std::mem::replace(&mut it.caught, u32::MAX);
                it.infer(parts);
                it.caught = outer;
            }),
        }
        let stays_below =
            matches!(axis, Axis::Descendant | Axis::DescendantOrSelf) || is_level(axis);
        match types.bounds(from).is_within(Bounds::OPTIONAL)
            || (stays_below && self.order(input, 0) == Order::Flat)
        {
            true => self.bounded(result),
            false => self.sorted(result),
        }
    }

    /// The nodes of `ty` in any order, and without duplicates.
    pub(super) fn sorted(&self, ty: Type) -> Type {
        let (types, bounds) = (self.types, self.types.bounds(ty));
        if bounds.is_within(Bounds::OPTIONAL) {
            return ty;
        }
        types.sequence_of(types.items(ty), Bounds { min: bounds.min.min(1), ..bounds })
    }

    fn sorted_operand(&self, at: At, ty: Type) -> Type {
        if at.operand.is_some_and(|it| self.order(it, 0) >= Order::Sorted) {
            ty
        } else {
            self.sorted(ty)
        }
    }

    fn order(&self, term: TermId, depth: usize) -> Order {
        let of = |term| self.order(term, depth + 1);
        match &self.calculus[term] {
            _ if self.record(term).is_single => Order::Flat,
            _ if depth > MAX_DEPTH => Order::Unknown,
            &Term::Variable(Variable::Local(var)) => {
                self.calculus.definition(var).map_or(Order::Unknown, of)
            }
            Term::Navigate(it) => match it.axis {
                Axis::Attribute => Order::Flat,
                Axis::FollowingSibling | Axis::PrecedingSibling
                    if self.record(it.input).is_single =>
                {
                    Order::Flat
                }
                Axis::Child | Axis::SelfAxis => of(it.input).max(Order::Sorted),
                _ => Order::Sorted,
            },
            Term::Filter { input, .. } => of(*input),
            Term::Apply(Operator::Nodes | Operator::Slice { .. }, operands) => of(operands[0]),
            Term::Apply(Operator::DocumentOrder, operands) => of(operands[0]).max(Order::Sorted),
            Term::Apply(Operator::Set(SetOp::Union), _) => Order::Sorted,
            Term::Apply(Operator::Set(_), operands) => of(operands[0]).max(Order::Sorted),
            &Term::Transform { input, body, .. } if self.record(input).is_single => of(body),
            &Term::Transform { input, focus, body, .. }
                if self.stays_below(body, Variable::Local(focus.item)) =>
            {
                if of(input) == Order::Flat { of(body) } else { Order::Unknown }
            }
            _ => Order::Unknown,
        }
    }

    /// Whether the nodes of `term` are all in the subtree of the node in `variable`.
    fn stays_below(&self, mut term: TermId, variable: Variable) -> bool {
        loop {
            term = match &self.calculus[term] {
                Term::Variable(read) => return *read == variable,
                Term::Navigate(it) if is_level(it.axis) || it.axis == Axis::Descendant => it.input,
                Term::Filter { input, .. } => *input,
                Term::Apply(Operator::Slice { .. } | Operator::Last, operands) => operands[0],
                _ => return false,
            };
        }
    }

    pub(super) fn document_order(&mut self, at: At) -> Type {
        let (types, kinds) = (self.types, self.types.mentioned_kinds(at.found));
        if !kinds.overlaps(Kinds::NODE) {
            return at.found;
        }
        if kinds.is_within(Kinds::NODE) {
            return self.sorted_operand(at, at.found);
        }
        let others = types.of_kinds(Kinds::ITEM - Kinds::NODE);
        let outline = self.outline(at.found);
        if !types.is_empty(types.where_some(types.where_some(outline, Item::NODE), others)) {
            self.fail(at, ErrorCode::XPTY0018, Problem::NodesAmongValues, Want::Several(Item::ANY));
        }
        let [nodes, others] =
            [Item::NODE, others].map(|item| types.prune(types.where_all(at.found, item)));
        types.union([self.sorted(nodes), others])
    }

    /// `ty` with each item known only by its kinds.
    pub(super) fn outline(&self, ty: Type) -> Type {
        let types = self.types;
        types.map_items(ty, |item| types.item(types.of_kinds(types.kinds(item))))
    }

    pub(super) fn document_root(&mut self, at: At) -> Type {
        let (types, nodes) = (self.types, self.require_nodes(at, ErrorCode::XPTY0020));
        types.map_items(nodes, |item| {
            let root = types.root(item);
            if !types.kinds(root).is_within(Kinds::DOCUMENT) {
                self.fail(at, ErrorCode::XPDY0050, Problem::RootNotDocument, Want::Some(Item::ANY));
            }
            types.item(types.restrict_kinds(root, Kinds::DOCUMENT))
        })
    }

    pub(super) fn set(&mut self, op: SetOp, at: [At; 2]) -> Type {
        let types = self.types;
        let [left, right] = at.map(|at| {
            let nodes = self.require_nodes(at, ErrorCode::XPTY0004);
            self.sorted_operand(at, nodes)
        });
        if left == Type::NONE || right == Type::NONE {
            return Type::NONE;
        }
        let [own, other] = [left, right].map(|side| types.items(side));
        let named = Kinds::ELEMENT | Kinds::ATTRIBUTE;
        let are_apart = !types.kinds(own).overlaps(types.kinds(other))
            || ((types.kinds(own) | types.kinds(other)).is_within(named)
                && types.names_intersection(types.names(own), types.names(other))
                    == NameClass::NONE);
        match op {
            SetOp::Union if are_apart => types.interleave([left, right]),
            SetOp::Union => self.sorted(types.concat([left, right])),
            SetOp::Except if are_apart => left,
            SetOp::Except => types.map_items(left, |item| types.optional(types.item(item))),
            SetOp::Intersect => {
                let other = types.items(types.copy(right));
                let each = |item| {
                    types.optional(types.item(types.live(types.intersect_items(item, other))))
                };
                let most = Bounds { min: 0, ..types.bounds(right) };
                types.prune(types.with_length(types.map_items(left, each), most))
            }
        }
    }
}

/// Whether the axis leads from different nodes to different nodes, at most one level down.
fn is_level(axis: Axis) -> bool {
    matches!(axis, Axis::Child | Axis::Attribute | Axis::SelfAxis)
}
