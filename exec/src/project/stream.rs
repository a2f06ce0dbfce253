//! Rewrites a query that reads its input once, in order, to take it a piece at a time.
//!
//! `/a/b[p]/c` → `pieces ! /a/b[p]/c`, where each piece is a document with one `b` and its ancestors.
//! That holds if no other expression reads the input, the steps above `b` have no predicates, those of
//! `b` count no positions, and no node of a `b` is ever left for its parent or siblings.
//! `collection()/a` → `pieces ! a`, where each piece is one of the documents.

use xqc_core::{
    Axis, Builtin, Callee, Clause, Expr, ExprId, Focus, NodeTest, Program, Step, VarId,
};
use xqc_xdm::xml::Projection;

use super::determinize;
use super::flow::{self, Input, is_double_slash};
use super::places::{Edge, PlaceId, Places, pattern};

/// How many expressions may lie between the query's body and its input.
const MAX_DEPTH: usize = 200;

pub struct Streamed {
    pub program: Program,
    /// The expression that stands for the pieces.
    pub source: ExprId,
}

/// The program over records of the context document, and the projection that marks those records.
pub fn stream_context(program: &Program) -> Option<(Streamed, Projection)> {
    let opens =
        |id| is_call(program, id, Builtin::Doc) || is_call(program, id, Builtin::Collection);
    let declared = &program.context_item;
    if program.expr_ids().any(opens) || declared.value.is_some() || !declared.types.is_empty() {
        return None;
    }
    let places = flow::analyse(program, Input::Documents)?;
    let input = only(program, |id| matches!(program[id], Expr::ContextItem))?;
    let (program, chain) = isolate(program, input)?;
    let (steps, top) = steps_from(&program, &chain);
    let record = record_of(&program, &steps, &places)?;
    let projection = determinize::documents(&places, Some(record))?;
    let source = Expr::Call { callee: Callee::Builtin(Builtin::Collection), arguments: Vec::new() };
    Some((map_over(program, chain[0], top, source), projection))
}

/// The program over one document of the default collection at a time.
pub fn stream_collection(program: &Program) -> Option<Streamed> {
    let input = only(program, |id| match &program[id] {
        Expr::FunctionLookup { .. } => true,
        Expr::Call { callee, .. } | Expr::FunctionRef { callee, .. } => {
            matches!(callee, Callee::Builtin(Builtin::Collection | Builtin::LoadXqueryModule))
        }
        _ => false,
    })?;
    let source = program[input].clone();
    if !matches!(&source, Expr::Call { arguments, .. } if arguments.is_empty()) {
        return None;
    }
    let (program, chain) = isolate(program, input)?;
    let (_, top) = steps_from(&program, &chain);
    Some(map_over(program, chain[0], top, source))
}

/// The program with its context item in a variable, from which the planner can walk directly.
pub fn bind_context(program: &Program) -> Program {
    let mut program = program.clone();
    let Some(body) = program.body else { return program };
    let is_reader = |&id: &ExprId| matches!(program[id], Expr::ContextItem);
    let readers: Vec<_> = program.descendants(body).filter(is_reader).collect();
    let Some(&first) = readers.first() else { return program };
    let item = program.add_variable_like(first);
    program.variables[item.index()].uses = readers.len() as _;
    readers.into_iter().for_each(|reader| _ = program.replace(reader, Expr::Var(item)));
    map_body(&mut program, first, body, item, Expr::ContextItem);
    program
}

fn is_call(program: &Program, id: ExprId, builtin: Builtin) -> bool {
    matches!(program[id], Expr::Call { callee, .. } | Expr::FunctionRef { callee, .. }
        if callee == Callee::Builtin(builtin))
}

fn only(program: &Program, is_wanted: impl Fn(ExprId) -> bool) -> Option<ExprId> {
    let mut found = program.expr_ids().filter(|&id| is_wanted(id));
    found.next().filter(|_| found.next().is_none())
}

/// Puts `source ! top` in the place of `top`, with the focus in the place of `input`.
fn map_over(mut program: Program, input: ExprId, top: ExprId, source: Expr) -> Streamed {
    let item = program.add_variable_like(input);
    program.replace(input, Expr::Var(item));
    let source = map_body(&mut program, input, top, item, source);
    Streamed { program, source }
}

/// Puts `source ! top` in the place of `top`, and gives the id of `source`.
fn map_body(program: &mut Program, like: ExprId, top: ExprId, item: VarId, source: Expr) -> ExprId {
    let left = program.add_like(like, source);
    let right = program.add_like(top, program[top].clone());
    let focus = Focus { item, position: None, size: None };
    program.replace(top, Expr::SimpleMap { left, focus, right });
    left
}

/// The expressions from `input` up to the body, if each is evaluated at most once. A `let` on the way
/// that is read once gives its value to that reader.
fn isolate(program: &Program, mut input: ExprId) -> Option<(Program, Vec<ExprId>)> {
    let mut chain = chain_to(program, input)?;
    let mut program = program.clone();
    while let Some((value, var)) = chain.windows(2).find_map(|pair| match &program[pair[1]] {
        Expr::Flwor { clauses, .. } => clauses.iter().find_map(|clause| match *clause {
            Clause::Let { var, value } if value == pair[0] => Some((value, var)),
            _ => None,
        }),
        _ => None,
    }) {
        // A value that is kept, or read in a loop, is evaluated where it stands.
        let reader = only(&program, |id| matches!(program[id], Expr::Var(read) if read == var));
        let Some(reader) = reader.filter(|&reader| is_movable(&program, value, reader)) else {
            break;
        };
        let moved = program.replace(value, Expr::Sequence(Vec::new()));
        program.replace(reader, moved);
        program.variables[var.index()].uses = 0;
        input = if input == value { reader } else { input };
        chain = chain_to(&program, input)?;
    }
    Some((program, chain))
}

fn is_movable(program: &Program, value: ExprId, reader: ExprId) -> bool {
    let is_plain = |id| match &program[id] {
        Expr::Call { callee: Callee::Builtin(builtin), .. } => {
            !builtin.has(xqc_core::builtins::Flags::EFFECT | xqc_core::builtins::Flags::CALLS)
        }
        Expr::Call { .. } | Expr::DynamicCall { .. } => false,
        _ => true,
    };
    program.descendants(value).all(is_plain) && chain_to(program, reader).is_some()
}

fn chain_to(program: &Program, target: ExprId) -> Option<Vec<ExprId>> {
    fn find(program: &Program, id: ExprId, target: ExprId, depth: usize) -> Option<Vec<ExprId>> {
        if id == target {
            return Some(vec![id]);
        }
        let mut operands = once_operands(&program[id]).into_iter().filter(|_| depth < MAX_DEPTH);
        let mut chain = operands.find_map(|operand| find(program, operand, target, depth + 1))?;
        chain.push(id);
        Some(chain)
    }
    find(program, program.body?, target, 0)
}

/// The operands that are evaluated at most once when `expr` is.
fn once_operands(expr: &Expr) -> Vec<ExprId> {
    let mut operands = Vec::new();
    match expr {
        Expr::Step(Step { input, .. })
        | Expr::Path { left: input, .. }
        | Expr::SimpleMap { left: input, .. }
        | Expr::Filter { input, .. }
        | Expr::Quantified { input, .. }
        | Expr::Lookup { input, .. } => operands.push(*input),
        Expr::Flwor { clauses, body } => {
            for clause in clauses {
                match clause {
                    Clause::Let { value, .. } | Clause::Where(value) => operands.push(*value),
                    Clause::For { input, .. } => return [operands, vec![*input]].concat(),
                    Clause::Window(window) => return [operands, vec![window.input]].concat(),
                    _ => return operands,
                }
            }
            operands.push(*body);
        }
        // A caught error would leave the input half read.
        Expr::Try { .. } => {}
        _ => expr.for_each_child(|operand| operands.push(operand)),
    }
    operands
}

/// The axis steps taken from the input at the start of `chain`, and the expression that ends them.
fn steps_from<'a>(program: &'a Program, chain: &[ExprId]) -> (Vec<&'a Step>, ExprId) {
    let (mut steps, mut top) = (Vec::new(), chain[0]);
    for &id in &chain[1..] {
        match &program[id] {
            Expr::Root(_) if steps.is_empty() => {}
            Expr::Step(step) => steps.push(step),
            Expr::Path { focus, right, .. } => match &program[*right] {
                Expr::Step(step) if matches!(program[step.input], Expr::Var(v) if v == focus.item) =>
                {
                    steps.push(step);
                }
                // Atomic values need no sorting across pieces.
                last if focus.variables().count() == 1 && gives_atomics(last) => {
                    return (steps, id);
                }
                _ => break,
            },
            _ => break,
        }
        top = id;
    }
    (steps, top)
}

/// The deepest place on the way of `steps` whose elements can be taken one at a time.
fn record_of(program: &Program, steps: &[&Step], places: &Places) -> Option<PlaceId> {
    let (mut place, mut record) = (Places::ROOT, None);
    for step in steps {
        let is_deep = step.axis == Axis::Descendant || is_double_slash(step);
        let from = if is_deep { places.find(place, Edge::Within) } else { Some(place) };
        let next = match (step.axis, step.test) {
            _ if is_double_slash(step) => from,
            (Axis::Child | Axis::Descendant, NodeTest::Element(name, _))
                if step.predicates.iter().all(|predicate| !program.is_positional(predicate)) =>
            {
                from.and_then(|from| places.find(from, Edge::Element(pattern(name))))
            }
            _ => None,
        };
        let Some(next) = next.filter(|&next| !places[next].is_left) else { break };
        place = next;
        if !is_double_slash(step) {
            record = Some(place);
        }
        if !step.predicates.is_empty() {
            break;
        }
    }
    // The document element is no smaller than the document.
    record.filter(|&record| places[record].parent != Places::ROOT)
}

fn gives_atomics(expr: &Expr) -> bool {
    match expr {
        Expr::Call { callee: Callee::Builtin(builtin), arguments } => {
            builtin.result_text(arguments.len()).starts_with("xs:")
        }
        _ => matches!(expr, Expr::Cast { .. } | Expr::Arithmetic(..) | Expr::Map(_)),
    }
}
