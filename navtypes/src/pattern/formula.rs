//! Properties of a node that depend only on the shape and names of its tree.

use std::fmt;

use xqc_core::{Axis, NameTest, NodeTest};

/// Build one with the methods below, which simplify. `¬True` is the only form of falsehood.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    True,
    Test(NodeTest),
    /// The node is one that the path starts from. It never occurs in a predicate's formula.
    Context,
    Not(Box<Formula>),
    And(Box<Formula>, Box<Formula>),
    Or(Box<Formula>, Box<Formula>),
    /// Some node on the axis satisfies the formula.
    Exists(Axis, Box<Formula>),
}

impl Formula {
    pub fn test(test: NodeTest) -> Formula {
        if test == NodeTest::Any { Formula::True } else { Formula::Test(test) }
    }

    pub fn negate(self) -> Formula {
        match self {
            Formula::Not(inner) => *inner,
            other => Formula::Not(Box::new(other)),
        }
    }

    pub fn and(self, other: Formula) -> Formula {
        match (self, other) {
            (Formula::True, only) | (only, Formula::True) => only,
            (left, right) => Formula::And(Box::new(left), Box::new(right)),
        }
    }

    pub fn or(self, other: Formula) -> Formula {
        match (self, other) {
            (Formula::True, _) | (_, Formula::True) => Formula::True,
            (left, right) => Formula::Or(Box::new(left), Box::new(right)),
        }
    }

    pub fn exists(axis: Axis, formula: Formula) -> Formula {
        match (axis, formula) {
            (Axis::SelfAxis, formula) => formula,
            // .//a → descendant::a
            (Axis::DescendantOrSelf, Formula::Exists(Axis::Child | Axis::Descendant, inner)) => {
                Formula::Exists(Axis::Descendant, inner)
            }
            (axis, formula) => Formula::Exists(axis, Box::new(formula)),
        }
    }

    /// This formula and all those in it, parents first.
    pub fn parts(&self) -> impl Iterator<Item = &Formula> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let formula = pending.pop()?;
            match formula {
                Formula::Not(inner) | Formula::Exists(_, inner) => pending.push(inner),
                Formula::And(left, right) | Formula::Or(left, right) => {
                    pending.extend([&**right, &**left]);
                }
                Formula::True | Formula::Test(_) | Formula::Context => {}
            }
            Some(formula)
        })
    }

    pub fn size(&self) -> usize {
        self.parts().count()
    }

    pub fn mentions_context(&self) -> bool {
        self.parts().any(|part| *part == Formula::Context)
    }

    /// Whether every node that satisfies the formula passes a test that `holds` of.
    pub fn requires(&self, holds: fn(&NodeTest) -> bool) -> bool {
        match self {
            Formula::Test(test) => holds(test),
            Formula::And(left, right) => left.requires(holds) || right.requires(holds),
            Formula::Or(left, right) => left.requires(holds) && right.requires(holds),
            _ => false,
        }
    }

    /// Whether only elements of a few given names satisfy the formula.
    pub fn names_elements(&self) -> bool {
        self.requires(|test| matches!(test, NodeTest::Element(NameTest::Name(_), _)))
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, context: u8) -> fmt::Result {
        let mut infix = |left: &Formula, symbol, right: &Formula, level| {
            let (open, close) = if context > level { ("(", ")") } else { ("", "") };
            f.write_str(open)?;
            left.write(f, level)?;
            f.write_str(symbol)?;
            right.write(f, level)?;
            f.write_str(close)
        };
        match self {
            Formula::Or(left, right) => infix(left, " ∨ ", right, 0),
            Formula::And(left, right) => infix(left, " ∧ ", right, 1),
            Formula::True => f.write_str("node()"),
            Formula::Test(NodeTest::Element(name, None)) => write!(f, "{name}"),
            Formula::Test(NodeTest::Attribute(name, None)) => write!(f, "@{name}"),
            Formula::Test(test) => write!(f, "{test}"),
            Formula::Context => f.write_str("."),
            Formula::Not(inner) => {
                f.write_str("¬")?;
                inner.write(f, 2)
            }
            Formula::Exists(axis, inner) => write!(f, "{axis}({inner})"),
        }
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, 0)
    }
}
