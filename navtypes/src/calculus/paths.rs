//! Paths as axis patterns.
//!
//! A step and its navigational predicates are one pattern (Definition 51 of the core-calculus
//! paper), and so is a set operation on one axis, which keeps the order of a content model.

use xqc_core::{Axis, Expr, ExprId, Focus, Predicate, SetOp, Step};
use xqc_xdm::{Atomic, CompareOp};

use super::translate::Translator;
use super::{Navigation, Operator, Source, Term, TermId, Variable, with_stack};
use crate::pattern::{Formula, split_step};

/// The most parts in a formula that set operations may build.
const MAX_FORMULA_SIZE: usize = 400;

impl Translator<'_> {
    pub(super) fn step(&mut self, id: ExprId, step: &Step) -> TermId {
        let input = self.translate(step.input);
        let axis = step.axis;
        let plain =
            Navigation { input, axis, formula: Formula::test(step.test), source: Source::Step(id) };
        let mut term = self.add(id, Term::Navigate(Box::new(plain)));
        let (formula, mut rest) = split_step(self.program, step);
        let absorbed = &step.predicates[..step.predicates.len() - rest.len()];
        match self.calculus[input] {
            Term::Variable(focus) if !absorbed.is_empty() => {
                let parts =
                    absorbed.iter().fold(term, |term, predicate| self.filter(term, predicate));
                let whole =
                    Navigation { input, axis, formula, source: Source::Parts { focus, parts } };
                term = self.add(id, Term::Navigate(Box::new(whole)));
            }
            _ => rest = &step.predicates,
        }
        let backward = axis.is_reverse() && rest.iter().any(|it| self.program.is_positional(it));
        if backward {
            term = self.apply(id, Operator::Reverse, [term]);
        }
        term = rest.iter().fold(term, |term, predicate| self.filter(term, predicate));
        if backward { self.apply(id, Operator::Reverse, [term]) } else { term }
    }

    pub(super) fn path(&mut self, id: ExprId, left: ExprId, focus: Focus, right: ExprId) -> TermId {
        let (mut input, body) = (self.translate(left), self.translate(right));
        let item = Variable::Local(focus.item);
        let innermost =
            (focus.position.is_none() && focus.size.is_none()).then(|| self.start(body));
        let Some((first, axis)) = innermost.flatten().filter(|it| self.reads(it.0, item)) else {
            let input = self.apply(id, Operator::Nodes, [input]);
            let each = self.add(id, Term::Transform { input, focus, allowing_empty: false, body });
            return self.apply(id, Operator::DocumentOrder, [each]);
        };
        // descendant-or-self::node()/child::a → descendant::a
        if let Term::Navigate(all) = &self.calculus[input]
            && (all.axis, axis) == (Axis::DescendantOrSelf, Axis::Child)
            && all.formula == Formula::True
        {
            input = all.input;
            self.deepen(body);
        }
        let (term, origin) = &mut self.calculus.terms[first.index()];
        if let Term::Navigate(navigation) = term {
            (navigation.input, *origin) = (input, id);
        }
        body
    }

    pub(super) fn set(&mut self, id: ExprId, op: SetOp, left: ExprId, right: ExprId) -> TermId {
        let (left, right) = (self.translate(left), self.translate(right));
        let parts = self.apply(id, Operator::Set(op), [left, right]);
        let (Term::Navigate(left), Term::Navigate(right)) =
            (&self.calculus[left], &self.calculus[right])
        else {
            return parts;
        };
        let (Term::Variable(focus), Term::Variable(other)) =
            (&self.calculus[left.input], &self.calculus[right.input])
        else {
            return parts;
        };
        // On the other axes, one input can reach what the right operand reaches from another.
        let has_one_origin = matches!(left.axis, Axis::Child | Axis::Attribute | Axis::SelfAxis);
        if (focus, left.axis) != (other, right.axis)
            || !(op == SetOp::Union || has_one_origin)
            || left.formula.size() + right.formula.size() > MAX_FORMULA_SIZE
        {
            return parts;
        }
        let (first, second) = (left.formula.clone(), right.formula.clone());
        let formula = match op {
            SetOp::Union => first.or(second),
            SetOp::Intersect => first.and(second),
            SetOp::Except => first.and(second.negate()),
        };
        let source = Source::Parts { focus: *focus, parts };
        let whole = Navigation { input: left.input, axis: left.axis, formula, source };
        self.add(id, Term::Navigate(Box::new(whole)))
    }

    pub(super) fn filter(&mut self, input: TermId, predicate: &Predicate) -> TermId {
        if let Some(operator) = self.positions(predicate) {
            return self.apply(predicate.test, operator, [input]);
        }
        let test = self.translate(predicate.test);
        let test = match self.program.is_never_numeric(predicate.test) {
            true => self.apply(predicate.test, Operator::Truth, [test]),
            false => test,
        };
        self.add(predicate.test, Term::Filter { input, focus: predicate.focus, test })
    }

    /// `[2]`, `[last()]` and `[position() < 4]` as operators.
    fn positions(&self, predicate: &Predicate) -> Option<Operator> {
        let is = |expr: ExprId, var| matches!(self.program[expr], Expr::Var(it) if Some(it) == var);
        let number = |expr: ExprId| match self.program[expr] {
            Expr::Literal(Atomic::Integer(value)) => u32::try_from(value).ok(),
            _ => None,
        };
        let (op, operand) = match self.program[predicate.test] {
            Expr::GeneralCompare(op, left, right) | Expr::ValueCompare(op, left, right)
                if is(left, predicate.focus.position) =>
            {
                (op, right)
            }
            _ => (CompareOp::Eq, predicate.test),
        };
        if op == CompareOp::Eq && is(operand, predicate.focus.size) {
            return Some(Operator::Last);
        }
        let bound = number(operand)?;
        let (start, end) = match op {
            CompareOp::Eq => (bound, Some(bound)),
            CompareOp::Lt => (1, Some(bound.saturating_sub(1))),
            CompareOp::Le => (1, Some(bound)),
            CompareOp::Gt => (bound.checked_add(1)?, None),
            CompareOp::Ge => (bound, None),
            CompareOp::Ne => return None,
        };
        Some(Operator::Slice { start: start.max(1), end })
    }

    /// The pattern that `term` starts with, if all that follows it are filters that ignore positions.
    fn start(&self, mut term: TermId) -> Option<(TermId, Axis)> {
        loop {
            term = match &self.calculus[term] {
                Term::Navigate(navigation) => return Some((term, navigation.axis)),
                Term::Filter { input, focus, test }
                    if focus.variables().count() == 1
                        && matches!(self.calculus[*test], Term::Apply(Operator::Truth, _)) =>
                {
                    *input
                }
                _ => return None,
            };
        }
    }

    /// Whether the pattern `term` is applied to `variable`.
    fn reads(&self, term: TermId, variable: Variable) -> bool {
        let Term::Navigate(navigation) = &self.calculus[term] else { return false };
        matches!(self.calculus[navigation.input], Term::Variable(read) if read == variable)
    }

    /// Turns the child patterns that `term` starts with into descendant patterns.
    fn deepen(&mut self, term: TermId) {
        let inner = match &mut self.calculus.terms[term.index()].0 {
            Term::Navigate(navigation) => {
                navigation.axis = Axis::Descendant;
                match navigation.source {
                    Source::Parts { parts, .. } => vec![parts],
                    Source::Step(_) => Vec::new(),
                }
            }
            Term::Filter { input, .. } => vec![*input],
            Term::Apply(Operator::Set(_), operands) => operands.clone(),
            _ => Vec::new(),
        };
        inner.into_iter().for_each(|term| with_stack(|| self.deepen(term)));
    }
}
