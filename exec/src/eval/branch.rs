//! Operators that hand over to one of their operands, in whatever mode they were asked.

use std::sync::Arc;

use xqc_core::{ErrorField, NameTest, Program, SequenceType, Span};

use super::{Flow, Op, Operand, Sink, Slot, Writer};
use crate::context::Statics;
use crate::error::At;
use crate::{Context, Error, Result, Sequence, stack, types};

pub trait Choose: Send + Sync {
    fn choose(&self, cx: &mut Context) -> Result<&Operand>;

    /// Sees each error of the chosen operand.
    #[inline(always)]
    fn leave(&self, error: Error) -> Error {
        error
    }
}

pub struct Branch<T>(pub T);

impl<T: Choose> Op for Branch<T> {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        self.0.choose(cx)?.eval(cx).map_err(|error| self.0.leave(error))
    }

    fn test(&self, cx: &mut Context) -> Result<bool> {
        self.0.choose(cx)?.test(cx).map_err(|error| self.0.leave(error))
    }

    fn each(&self, cx: &mut Context, sink: Sink) -> Flow {
        self.0
            .choose(cx)?
            .each(cx, sink)
            .map_err(|stop| stop.map_error(|error| self.0.leave(error)))
    }

    fn drain(&self, cx: &mut Context, sink: Sink) -> Flow {
        self.0
            .choose(cx)?
            .drain(cx, sink)
            .map_err(|stop| stop.map_error(|error| self.0.leave(error)))
    }

    fn take(&self, cx: &mut Context, limit: usize) -> Result<Sequence> {
        self.0.choose(cx)?.take(cx, limit).map_err(|error| self.0.leave(error))
    }

    fn count(&self, cx: &mut Context) -> Result<usize> {
        self.0.choose(cx)?.count(cx).map_err(|error| self.0.leave(error))
    }

    fn write(&self, cx: &mut Context, out: &mut Writer) -> Flow {
        self.0
            .choose(cx)?
            .write(cx, out)
            .map_err(|stop| stop.map_error(|error| self.0.leave(error)))
    }
}

/// An operand whose effective boolean value is wanted.
pub struct Condition(pub Operand, pub Span);

impl Condition {
    #[inline(always)]
    pub fn test(&self, cx: &mut Context) -> Result<bool> {
        self.0.test(cx).at(self.1)
    }
}

pub struct If {
    pub condition: Condition,
    pub then: Operand,
    pub otherwise: Operand,
}

impl Choose for If {
    #[inline(always)]
    fn choose(&self, cx: &mut Context) -> Result<&Operand> {
        Ok(if self.condition.test(cx)? { &self.then } else { &self.otherwise })
    }
}

/// A FLWOR expression of `let` clauses only.
pub struct Let {
    pub bindings: Vec<(Slot, Operand)>,
    pub body: Operand,
}

impl Choose for Let {
    #[inline(always)]
    fn choose(&self, cx: &mut Context) -> Result<&Operand> {
        for (slot, value) in &self.bindings {
            let value = value.eval(cx)?;
            cx.bind(*slot, value);
        }
        Ok(&self.body)
    }
}

pub struct Switch {
    pub operand: Operand,
    pub cases: Vec<(Vec<Operand>, Operand)>,
    pub default: Operand,
    pub statics: Arc<Statics>,
    pub span: Span,
}

impl Choose for Switch {
    fn choose(&self, cx: &mut Context) -> Result<&Operand> {
        let operand = self.operand.atom(cx, "the operand of `switch`").at(self.span)?;
        for (values, body) in &self.cases {
            for value in values {
                let is_equal =
                    match (&operand, &value.atom(cx, "a case of `switch`").at(self.span)?) {
                        (Some(a), Some(b)) => cx.comparer(&self.statics.collation).equal(a, b),
                        (a, b) => a.is_none() && b.is_none(),
                    };
                if is_equal {
                    return Ok(body);
                }
            }
        }
        Ok(&self.default)
    }
}

pub struct Typeswitch {
    pub operand: Operand,
    pub cases: Vec<TypeCase>,
    pub default: TypeCase,
}

pub struct TypeCase {
    pub types: Vec<SequenceType>,
    /// What the types ask of one node.
    pub node_tests: Vec<super::hop::Matcher>,
    pub variable: Option<Slot>,
    pub body: Operand,
}

impl Choose for Typeswitch {
    fn choose(&self, cx: &mut Context) -> Result<&Operand> {
        let owned = match self.operand {
            Operand::Slot(_) => Sequence::empty(),
            _ => self.operand.eval(cx)?,
        };
        let value = if let Operand::Slot(slot) = self.operand { cx.slot(slot) } else { &owned };
        let matches = |case: &&TypeCase| match value.single().and_then(crate::Item::as_node) {
            Some(node) => case.node_tests.iter().any(|test| test.matches(node.tree(), node.id())),
            None => case.types.iter().any(|ty| types::matches(value, ty)),
        };
        let case = self.cases.iter().find(matches).unwrap_or(&self.default);
        if let Some(slot) = case.variable {
            cx.bind(slot, value.clone());
        }
        Ok(&case.body)
    }
}

pub struct Try {
    pub body: Operand,
    pub catches: Vec<Catch>,
    pub program: Arc<Program>,
}

pub struct Catch {
    pub tests: Vec<NameTest>,
    pub variables: Vec<(ErrorField, Slot)>,
    pub body: Operand,
}

impl Try {
    fn field(&self, error: &Error, field: ErrorField) -> Sequence {
        let position = || error.span().map(|span| self.program.positions(span).0);
        match field {
            ErrorField::Code => error.code().into(),
            ErrorField::Description => error.message().into(),
            ErrorField::Value => error.value().clone(),
            ErrorField::Module => {
                error.span().and_then(|span| self.program.source(span).uri.as_deref()).into()
            }
            ErrorField::LineNumber => position().map(|position| i64::from(position.line)).into(),
            ErrorField::ColumnNumber => {
                position().map(|position| i64::from(position.column)).into()
            }
            ErrorField::Additional => Sequence::empty(),
        }
    }
}

impl Op for Try {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        let error = match self.body.eval(cx) {
            Err(error) if error.is_catchable() => error,
            outcome => return outcome,
        };
        let matches =
            |catch: &&Catch| catch.tests.iter().any(|test| test.matches(error.code().name));
        let Some(catch) = self.catches.iter().find(matches) else { return Err(error) };
        for &(field, slot) in &catch.variables {
            cx.bind(slot, self.field(&error, field));
        }
        catch.body.eval(cx)
    }
}

/// Makes room on the machine stack. One stands at every few levels of a deep expression.
pub struct Deep(pub Operand);

impl Op for Deep {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        stack::grow(|| self.0.eval(cx))
    }

    fn test(&self, cx: &mut Context) -> Result<bool> {
        stack::grow(|| self.0.test(cx))
    }

    fn each(&self, cx: &mut Context, sink: Sink) -> Flow {
        stack::grow(|| self.0.each(cx, sink))
    }

    fn write(&self, cx: &mut Context, out: &mut Writer) -> Flow {
        stack::grow(|| self.0.write(cx, out))
    }
}

impl Drop for Deep {
    fn drop(&mut self) {
        stack::grow(|| drop(std::mem::take(&mut self.0)));
    }
}

/// Computes the whole value, whatever is asked. With the planner off, every operator is behind one.
pub struct Strict(pub Operand);

impl Op for Strict {
    fn eval(&self, cx: &mut Context) -> Result<Sequence> {
        self.0.eval(cx)
    }
}
