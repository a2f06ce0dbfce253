//! Turns a navigational path into axis patterns.
//!
//! Lemma 53 of the paper rewrites a path into one pattern on the descendants of the root. Here it
//! holds from any nodes, because the pattern names them ([`Formula::Context`]):
//! `a/b` → `subtree{x | b ∧ parent(a ∧ parent(.))}`. A backward or sideways step joins the pattern
//! where it stays among the nodes already passed; one that can leave them starts the next pattern.

use std::fmt;

use xqc_core::{Axis, Expr, ExprId, NameTest, NodeTest, Predicate, Program, SetOp, VarId};

use super::{Formula, formula_of, split_step};

/// The most parts in a pattern's formula. An automaton keeps a bit for each step.
const MAX_PATTERN_SIZE: usize = 160;
/// The most steps in one pattern, and the deepest nesting of set operators in one route.
const MAX_STEPS: usize = 16;

/// `axis{x | formula}`: from a set of nodes, those on the axis that satisfy the formula.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AxisPattern {
    /// The formula does not mention the context.
    Along(Axis, Formula),
    /// Ranges over the nodes themselves, their descendants and all their attributes.
    Subtree(Formula),
}

/// The navigational end of a path: `patterns` applied in turn to the nodes of `input`.
#[derive(Clone, Debug)]
pub struct Route<'a> {
    pub input: ExprId,
    /// `input` is the context item of a step, so a non-node is XPTY0020 and not XPTY0019.
    pub input_is_focus: bool,
    pub patterns: Vec<AxisPattern>,
    /// The last step's predicates from the first that is not navigational, for the caller to apply.
    /// Positions in them count from each context node of that step, which the route does not keep.
    pub filters: &'a [Predicate],
}

impl AxisPattern {
    /// The formula that selects the same nodes from the subtrees of the context, if there is one.
    pub fn anchored(&self) -> Option<Formula> {
        match self {
            AxisPattern::Subtree(formula) => Some(formula.clone()),
            AxisPattern::Along(axis, formula) => {
                is_downward(*axis).then(|| anchor(Formula::Context, *axis, formula.clone()))
            }
        }
    }
}

impl fmt::Display for AxisPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            AxisPattern::Along(axis, formula) => write!(f, "{axis}{{x | {formula}}}"),
            AxisPattern::Subtree(formula) => write!(f, "subtree{{x | {formula}}}"),
        }
    }
}

impl<'a> Route<'a> {
    /// The longest navigational end of a step, a path or a set operation, if it has one.
    pub fn of(program: &'a Program, expr: ExprId) -> Option<Route<'a>> {
        Route::at_depth(program, expr, 0)
    }

    fn at_depth(program: &'a Program, expr: ExprId, depth: usize) -> Option<Route<'a>> {
        let (mut input, mut input_is_focus, mut filters) = (expr, false, &[][..]);
        let (mut moves, mut start) = (Vec::new(), None);
        loop {
            let (step, left) = match &program[input] {
                Expr::Step(step) => (Some(step), None),
                Expr::Path { left, focus, right } => match &program[*right] {
                    Expr::Step(step) if reads(program, step.input, focus.item) => {
                        (Some(step), Some(*left))
                    }
                    _ => match relative(program, *right, focus.item, 0) {
                        Some(inner) => {
                            moves.extend(inner.into_iter().rev());
                            (None, Some(*left))
                        }
                        None => break,
                    },
                },
                Expr::Set(op, left, right) if depth < MAX_STEPS => {
                    if let Some((route, formula)) = combine(program, *op, *left, *right, depth + 1)
                    {
                        (input, input_is_focus) = (route.input, route.input_is_focus);
                        start = Some(formula);
                    }
                    break;
                }
                _ => break,
            };
            if let Some(step) = step {
                let (formula, rest) = split_step(program, step);
                if input == expr {
                    filters = rest;
                } else if !rest.is_empty() {
                    break;
                }
                moves.push(Move::Step(step.axis, formula));
            }
            match (left, step) {
                (Some(left), _) => input = left,
                (None, step) => {
                    (input, input_is_focus) = (step?.input, true);
                    break;
                }
            }
        }
        if input == expr {
            return None;
        }
        let mut builder = Builder {
            patterns: Vec::new(),
            rooted: start.is_none() && matches!(program[input], Expr::Root(_)),
            base: start.unwrap_or(Formula::Context),
            steps: Vec::new(),
        };
        moves.into_iter().rev().for_each(|next| builder.push(next));
        builder.close();
        if builder.patterns.is_empty() {
            builder.patterns.push(AxisPattern::Along(Axis::SelfAxis, Formula::True));
        }
        Some(Route { input, input_is_focus, patterns: builder.patterns, filters })
    }
}

/// A set operation on two downward routes from the same nodes, as one formula.
fn combine(
    program: &Program,
    op: SetOp,
    left: ExprId,
    right: ExprId,
    depth: usize,
) -> Option<(Route<'_>, Formula)> {
    let operand = |expr| {
        let route = Route::at_depth(program, expr, depth)?;
        let ([pattern], []) = (route.patterns.as_slice(), route.filters) else { return None };
        let formula = pattern.anchored()?;
        Some((route, formula))
    };
    let ((route, left), (other, right)) = (operand(left)?, operand(right)?);
    let same = route.input_is_focus == other.input_is_focus
        && same_nodes(program, route.input, other.input);
    let formula = match op {
        SetOp::Union => left.or(right),
        SetOp::Intersect => left.and(right),
        SetOp::Except => left.and(right.negate()),
    };
    (same && fits(&formula)).then_some((route, formula))
}

fn same_nodes(program: &Program, left: ExprId, right: ExprId) -> bool {
    match (&program[left], &program[right]) {
        (Expr::Var(left), Expr::Var(right)) => left == right,
        (Expr::Global(left), Expr::Global(right)) => left == right,
        (Expr::ContextItem, Expr::ContextItem) => true,
        (Expr::Root(left), Expr::Root(right)) => same_nodes(program, *left, *right),
        _ => false,
    }
}

fn reads(program: &Program, expr: ExprId, var: VarId) -> bool {
    matches!(program[expr], Expr::Var(read) if read == var)
}

/// Whether there is room for more steps after `formula`.
fn fits(formula: &Formula) -> bool {
    let upward = formula.parts().filter(|part| {
        matches!(part, Formula::Exists(Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf, _))
    });
    formula.size() <= MAX_PATTERN_SIZE && upward.count() <= 2 * MAX_STEPS
}

enum Move {
    Step(Axis, Formula),
    /// A union of downward paths, as a formula on the nodes it starts from.
    Branches(Formula),
}

/// The moves of an expression that only navigates from the one node in `var`.
fn relative(program: &Program, expr: ExprId, var: VarId, depth: usize) -> Option<Vec<Move>> {
    if depth > MAX_STEPS {
        return None;
    }
    let inner = |expr, var| relative(program, expr, var, depth + 1);
    match &program[expr] {
        Expr::Var(read) => (*read == var).then(Vec::new),
        Expr::Step(step) if reads(program, step.input, var) => match split_step(program, step) {
            (formula, []) => Some(vec![Move::Step(step.axis, formula)]),
            _ => None,
        },
        Expr::Path { left, focus, right } => {
            Some(inner(*left, var)?.into_iter().chain(inner(*right, focus.item)?).collect())
        }
        Expr::Filter { input, predicate } => {
            let test = Move::Step(Axis::SelfAxis, formula_of(program, predicate)?);
            Some(inner(*input, var)?.into_iter().chain([test]).collect())
        }
        Expr::Set(op, left, right) => {
            let (left, right) = (inner(*left, var)?, inner(*right, var)?);
            let next = match (left.as_slice(), right.as_slice(), op) {
                // child::a | child::b → child::node()[self::a or self::b]
                ([Move::Step(axis, left)], [Move::Step(other, right)], _) if axis == other => {
                    let (left, right) = (left.clone(), right.clone());
                    let formula = match op {
                        SetOp::Union => left.or(right),
                        SetOp::Intersect => left.and(right),
                        SetOp::Except => left.and(right.negate()),
                    };
                    fits(&formula).then_some(Move::Step(*axis, formula))?
                }
                // Only a union gives the same from many nodes at once as from each in turn.
                (_, _, SetOp::Union) => {
                    let formula = downward(left)?.or(downward(right)?);
                    fits(&formula).then_some(Move::Branches(formula))?
                }
                _ => return None,
            };
            Some(vec![next])
        }
        _ => None,
    }
}

/// The one anchored formula that `moves` amount to.
fn downward(moves: Vec<Move>) -> Option<Formula> {
    let mut builder =
        Builder { patterns: Vec::new(), rooted: false, base: Formula::Context, steps: Vec::new() };
    moves.into_iter().for_each(|next| builder.push(next));
    builder.patterns.is_empty().then(|| builder.formula())
}

/// Finished patterns, then the open one: `steps`, all downward, from the nodes that satisfy `base`.
struct Builder {
    patterns: Vec<AxisPattern>,
    /// `base` holds of the root of a document alone.
    rooted: bool,
    base: Formula,
    steps: Vec<(Axis, Formula)>,
}

impl Builder {
    fn push(&mut self, next: Move) {
        if self.steps.len() >= MAX_STEPS || (self.steps.len() > 1 && !fits(&self.formula())) {
            self.close();
        }
        match next {
            Move::Step(axis, formula) => self.step(axis, formula),
            Move::Branches(branches) => {
                let joined = substitute(&branches, &self.formula());
                if fits(&joined) {
                    (self.base, self.rooted) = (joined, false);
                    self.steps.clear();
                } else {
                    self.close();
                    self.base = branches;
                }
            }
        }
    }

    /// A rewrite that trades a short list of nodes for a search of the whole subtree is taken only
    /// where names narrow that search.
    fn step(&mut self, axis: Axis, formula: Formula) {
        use Axis::*;
        let from_root = self.rooted && self.steps.len() == 1;
        let Some((last_axis, last)) = self.steps.pop() else { return self.append(axis, formula) };
        if last.size() + formula.size() > MAX_PATTERN_SIZE {
            self.steps.push((last_axis, last));
            self.close();
            return self.append(axis, formula);
        }
        let is_named = formula.names_elements();
        match (last_axis, axis) {
            (_, SelfAxis) => self.steps.push((last_axis, last.and(formula))),
            // //a → descendant::a
            (DescendantOrSelf, Child | Descendant) if last == Formula::True => {
                self.step(Descendant, formula);
            }
            // a/parent::b → self::b[a]
            (Child | Attribute, Parent) => {
                self.step(SelfAxis, formula.and(Formula::exists(last_axis, last)));
            }
            // descendant::a/parent::b → descendant-or-self::b[a]
            (Descendant, Parent) if is_named => {
                self.step(DescendantOrSelf, formula.and(Formula::exists(Child, last)));
            }
            // /descendant::a/ancestor::b → /descendant::b[descendant::a]
            (Descendant, Ancestor) if is_named && from_root => {
                self.step(Descendant, formula.and(Formula::exists(Descendant, last)));
            }
            // a/following-sibling::b → b[preceding-sibling::a], and the reverse
            (Child | Descendant, FollowingSibling | PrecedingSibling) if is_named => {
                let back =
                    if axis == FollowingSibling { PrecedingSibling } else { FollowingSibling };
                self.step(last_axis, formula.and(Formula::exists(back, last)));
            }
            _ => {
                self.steps.push((last_axis, last));
                self.append(axis, formula);
            }
        }
    }

    fn append(&mut self, axis: Axis, formula: Formula) {
        if is_downward(axis) {
            self.steps.push((axis, formula));
        } else {
            self.close();
            self.patterns.push(AxisPattern::Along(axis, formula));
        }
    }

    fn formula(&self) -> Formula {
        let mut formula = self.base.clone();
        for (index, (axis, step)) in self.steps.iter().enumerate() {
            // An attribute leads nowhere further down, so a `//` need not exclude one.
            let is_passed = (self.steps.get(index + 1))
                .is_some_and(|next| matches!(next.0, Axis::Child | Axis::Attribute));
            formula = match axis {
                Axis::DescendantOrSelf if is_passed => {
                    step.clone().and(Formula::exists(Axis::AncestorOrSelf, formula))
                }
                _ => anchor(formula, *axis, step.clone()),
            };
        }
        formula
    }

    fn close(&mut self) {
        match (&self.base, self.steps.as_slice()) {
            (Formula::Context, []) => {}
            (Formula::Context, [(axis, formula)]) => {
                self.patterns.push(AxisPattern::Along(*axis, formula.clone()));
            }
            _ => self.patterns.push(AxisPattern::Subtree(self.formula())),
        }
        (self.base, self.rooted) = (Formula::Context, false);
        self.steps.clear();
    }
}

fn is_downward(axis: Axis) -> bool {
    use Axis::*;
    matches!(axis, Child | Descendant | Attribute | SelfAxis | DescendantOrSelf)
}

/// "Satisfies `formula`, and lies on the downward `axis` of a node that satisfies `origin`".
fn anchor(origin: Formula, axis: Axis, formula: Formula) -> Formula {
    let attribute = Formula::Test(NodeTest::Attribute(NameTest::Any, None));
    let is_attribute = formula.requires(|test| matches!(test, NodeTest::Attribute(..)));
    let is_other =
        formula.requires(|test| !matches!(test, NodeTest::Attribute(..) | NodeTest::Any));
    let other = if is_other { Formula::True } else { attribute.clone().negate() };
    formula.and(match axis {
        Axis::Child => other.and(Formula::exists(Axis::Parent, origin)),
        Axis::Attribute if is_attribute => Formula::exists(Axis::Parent, origin),
        Axis::Attribute => attribute.and(Formula::exists(Axis::Parent, origin)),
        Axis::Descendant => other.and(Formula::exists(Axis::Ancestor, origin)),
        Axis::DescendantOrSelf if is_other => Formula::exists(Axis::AncestorOrSelf, origin),
        Axis::DescendantOrSelf => {
            origin.clone().or(other.and(Formula::exists(Axis::Ancestor, origin)))
        }
        _ => origin,
    })
}

/// `formula` with `origin` for the context.
fn substitute(formula: &Formula, origin: &Formula) -> Formula {
    let inner = |formula| substitute(formula, origin);
    match formula {
        Formula::Context => origin.clone(),
        Formula::True | Formula::Test(_) => formula.clone(),
        Formula::Not(operand) => inner(operand).negate(),
        Formula::And(left, right) => inner(left).and(inner(right)),
        Formula::Or(left, right) => inner(left).or(inner(right)),
        Formula::Exists(axis, operand) => Formula::exists(*axis, inner(operand)),
    }
}
