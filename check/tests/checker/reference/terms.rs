//! The evaluation of terms (Figure 3 of the core-calculus paper), for the XQH+ fragment.

use std::collections::HashMap;

use xqc_core::{Builtin, Callee, Focus, FunctionId, ItemType, Program, SetOp, VarId};
use xqc_navtypes::calculus::{Calculus, Operator, Pattern, Term, TermId, Variable};

use super::atom;
use super::patterns::{NIL, Patterns, Value};

type Scope = HashMap<VarId, Vec<Value>>;

struct Interpreter<'a> {
    program: &'a Program,
    calculus: &'a Calculus,
    input: Value,
    closures: Vec<(FunctionId, Scope)>,
}

pub fn evaluate(program: &Program, calculus: &Calculus, input: Value) -> Vec<Value> {
    Interpreter { program, calculus, input, closures: Vec::new() }
        .term(calculus.body.expect("a main module"), &Scope::new())
}

fn boolean(value: bool) -> Vec<Value> {
    vec![atom(&value.to_string())]
}

fn is_true(value: &[Value]) -> bool {
    !value.is_empty() && value[0] != atom("false")
}

fn in_document_order(mut nodes: Vec<Value>) -> Vec<Value> {
    nodes.sort_by_cached_key(Value::way);
    nodes.dedup_by_key(|node| node.way());
    nodes
}

impl Interpreter<'_> {
    fn term(&mut self, term: TermId, scope: &Scope) -> Vec<Value> {
        let calculus = self.calculus;
        match &calculus[term] {
            Term::Constant(value) => vec![atom(&value.to_str())],
            Term::Concat(parts) => parts.iter().flat_map(|&part| self.term(part, scope)).collect(),
            Term::Variable(Variable::Local(var)) => scope[var].clone(),
            Term::Variable(Variable::Global(global)) => {
                self.term(calculus.global(*global).expect("a value"), &Scope::new())
            }
            Term::Variable(Variable::Input) => vec![self.input.clone()],
            Term::Match { input, branches } => {
                let value = self.term(*input, scope);
                let branch = branches
                    .iter()
                    .find(|it| self.accepts(&it.pattern, &value, scope))
                    .expect("a default");
                let mut scope = scope.clone();
                scope.extend(branch.capture.map(|var| (var, value)));
                self.term(branch.body, &scope)
            }
            Term::Transform { input, focus, body, .. } => self
                .turns(*input, *focus, *body, scope)
                .into_iter()
                .flat_map(|turn| turn.1)
                .collect(),
            Term::Filter { input, focus, test } => {
                let turns = self.turns(*input, *focus, *test, scope).into_iter();
                turns.filter(|turn| is_true(&turn.1)).map(|turn| turn.0).collect()
            }
            Term::Navigate(it) => {
                let (origins, patterns) = (self.term(it.input, scope), &mut Patterns::default());
                let ty = patterns.formula(&it.formula);
                in_document_order(
                    origins.iter().flat_map(|node| patterns.select(node, it.axis, ty)).collect(),
                )
            }
            Term::Apply(operator, operands) => {
                let operands = operands.iter().map(|&operand| self.term(operand, scope)).collect();
                self.apply(operator, operands, scope)
            }
            other => panic!("{other:?} is outside the fragment"),
        }
    }

    /// Each item of `input`, with the value of `body` for it.
    fn turns(
        &mut self,
        input: TermId,
        focus: Focus,
        body: TermId,
        scope: &Scope,
    ) -> Vec<(Value, Vec<Value>)> {
        let (items, mut scope) = (self.term(input, scope), scope.clone());
        scope.extend(focus.size.map(|var| (var, vec![atom(&items.len().to_string())])));
        let turns = items.into_iter().zip(1..).map(|(item, position): (Value, usize)| {
            scope.insert(focus.item, vec![item.clone()]);
            scope.extend(focus.position.map(|var| (var, vec![atom(&position.to_string())])));
            (item, self.term(body, &scope))
        });
        turns.collect()
    }

    fn accepts(&mut self, pattern: &Pattern, value: &[Value], scope: &Scope) -> bool {
        match pattern {
            Pattern::Any => true,
            Pattern::True => value == boolean(true),
            Pattern::Values(cases) => cases.iter().any(|&case| self.term(case, scope) == value),
            Pattern::Types(types) => types.iter().any(|ty| {
                let patterns = &mut Patterns::default();
                let item = if let ItemType::Node(test) = ty.item {
                    Some(patterns.test(test))
                } else {
                    None
                };
                ty.occurrence.allows(value.len())
                    && value
                        .iter()
                        .all(|it| item.is_none_or(|item| patterns.matches(it, item).is_some()))
            }),
        }
    }

    fn apply(
        &mut self,
        operator: &Operator,
        mut operands: Vec<Vec<Value>>,
        scope: &Scope,
    ) -> Vec<Value> {
        let first = operands.first().cloned().unwrap_or_default();
        match operator {
            Operator::Nodes | Operator::Key => first,
            Operator::Truth | Operator::Call(Callee::Builtin(Builtin::Boolean)) => {
                boolean(is_true(&first))
            }
            Operator::Call(Callee::Builtin(Builtin::Not)) => boolean(!is_true(&first)),
            Operator::Call(Callee::Builtin(Builtin::Exists)) => boolean(!first.is_empty()),
            Operator::Call(Callee::Builtin(Builtin::Empty)) => boolean(first.is_empty()),
            Operator::Call(Callee::Builtin(Builtin::Count)) => vec![atom(&first.len().to_string())],
            Operator::DocumentOrder => in_document_order(first),
            Operator::Root => vec![self.input.clone()],
            Operator::Reverse => first.into_iter().rev().collect(),
            Operator::Last => first.last().cloned().into_iter().collect(),
            &Operator::Slice { start, end } => first
                .into_iter()
                .take(end.map_or(usize::MAX, |it| it as usize))
                .skip(start as usize - 1)
                .collect(),
            Operator::Set(SetOp::Union) => in_document_order(operands.concat()),
            Operator::Set(op) => {
                let is_kept = |node: &Value| {
                    operands[1].iter().any(|it| it.way() == node.way()) == (*op == SetOp::Intersect)
                };
                in_document_order(first.into_iter().filter(is_kept).collect())
            }
            Operator::Element(Some(name)) => vec![element(&name.to_string(), &operands.concat())],
            &Operator::Function(function) => {
                self.closures.push((function, scope.clone()));
                vec![Value::Closure(self.closures.len() - 1)]
            }
            &Operator::Call(Callee::User(function)) => self.call(function, Scope::new(), operands),
            Operator::Application => {
                let [Value::Closure(number)] = operands.remove(0)[..] else {
                    panic!("not a function")
                };
                let (function, scope) = self.closures[number].clone();
                self.call(function, scope, operands)
            }
            other => panic!("{other:?} is outside the fragment"),
        }
    }

    fn call(
        &mut self,
        function: FunctionId,
        mut scope: Scope,
        arguments: Vec<Vec<Value>>,
    ) -> Vec<Value> {
        scope.extend(self.program[function].parameters.iter().map(|it| it.var).zip(arguments));
        self.term(self.calculus.function(function), &scope)
    }
}

/// `(label, drm(content))•`, with adjacent text joined.
fn element(label: &str, content: &[Value]) -> Value {
    let mut children: Vec<Value> = Vec::new();
    for child in content {
        match (children.last_mut(), child.label().strip_prefix("#text=")) {
            (Some(last), Some(more)) if last.label().starts_with("#text=") => {
                *last = Value::pair(atom(&format!("{}{more}", last.label())), NIL);
            }
            _ => children.push(child.erased()),
        }
    }
    Value::pair(atom(label), Value::list(children)).rooted()
}
