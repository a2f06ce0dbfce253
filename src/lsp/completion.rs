//! Completion. The word at the cursor is replaced by a marker and the query is checked, so the
//! candidates are those that the checker knows at that very place, in unfinished code too.

use std::ops::Range;

use serde_json::{Value, json};
use xqc_core::{
    Axis, Builtin, Clause, Expr, ExprId, FunctionKind, ModuleId, Program, Source, StaticContext,
};
use xqc_xdm::AtomicType;

use super::navigation::touches;
use super::signature::declared_signature;
use super::text::{range, word};
use crate::project::Analysis;

/// The protocol's number for each, in the order offered.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Element = 5,
    Attribute = 10,
    Variable = 6,
    Function = 3,
    Type = 7,
}

struct Candidate {
    kind: Kind,
    label: String,
    detail: Option<String>,
}

pub(super) fn complete(
    source: &Source,
    at: usize,
    probe: impl FnOnce(Range<usize>, &str) -> Option<Analysis>,
) -> Option<Value> {
    let word = word(source.text(), at);
    let before = source.text()[..word.start].trim_end();
    let is_variable = before.ends_with('$');
    let has_axis = before.ends_with('@') || before.ends_with("::");
    let marker = if is_variable || has_axis { "xqc-marker" } else { "(xqc-marker|@xqc-marker)" };
    let analysis = probe(word.clone(), marker)?;
    let program = &*analysis.program;
    let in_marker = |span| {
        touches(span, span.start as usize)
            && (word.start..word.start + marker.len()).contains(&(span.start as usize))
    };
    let is_marker =
        |&id: &ExprId| matches!(&program[id], Expr::Step(step) if in_marker(step.test_span));
    let steps: Vec<_> = program.expr_ids().filter(is_marker).collect();

    let mut candidates = Vec::new();
    if is_variable {
        candidates = variables(&analysis, word.start);
    } else if matches!(before.rsplit(char::is_whitespace).next(), Some("as" | "of")) {
        candidates = types(&program[ModuleId::MAIN].context);
    } else if let Some(&first) = steps.first() {
        steps.iter().for_each(|&step| candidates.extend(nodes(&analysis, step, !has_axis)));
        // Straight after a slash, hundreds of functions would bury the few names that matter.
        let follows_slash = before.ends_with('/') && word.start == at;
        if !has_axis && !follows_slash {
            candidates.extend(functions(program, program.static_context(first)));
        }
    }
    let range = range(source, word);
    let item = |(index, Candidate { kind, label, detail }): (usize, Candidate)| {
        json!({
            "label": label,
            "kind": kind as u8,
            "detail": detail,
            "sortText": format!("{index:05}"),
            "textEdit": { "range": range, "newText": label },
        })
    };
    // What follows a slash grows by the functions once a letter is typed.
    Some(
        json!({ "isIncomplete": before.ends_with('/'), "items": candidates.into_iter().enumerate().map(item).collect::<Value>() }),
    )
}

fn sorted(mut candidates: Vec<Candidate>) -> Vec<Candidate> {
    candidates.sort_by(|a, b| a.label.cmp(&b.label));
    candidates.dedup_by(|a, b| a.label == b.label);
    candidates
}

fn nodes(analysis: &Analysis, id: ExprId, with_sign: bool) -> Vec<Candidate> {
    let context = analysis.program.static_context(id);
    let is_attribute =
        matches!(&analysis.program[id], Expr::Step(step) if step.axis == Axis::Attribute);
    let candidate = |name| {
        let sign = if is_attribute && with_sign { "@" } else { "" };
        let (kind, detail) =
            if is_attribute { (Kind::Attribute, "attribute") } else { (Kind::Element, "element") };
        Candidate {
            kind,
            label: format!("{sign}{}", context.write_name(name, !is_attribute)),
            detail: Some(detail.into()),
        }
    };
    sorted(
        analysis.checker.names_at_step(&analysis.report, id).into_iter().map(candidate).collect(),
    )
}

fn variables(analysis: &Analysis, at: usize) -> Vec<Candidate> {
    let Analysis { program, checker, report, .. } = analysis;
    let around = program.functions.iter().filter(|function| touches(function.extent, at));
    let mut locals: Vec<_> =
        around.flat_map(|function| &function.parameters).map(|p| p.var).collect();
    for id in program.expr_ids().filter(|&id| touches(program.span(id), at)) {
        match &program[id] {
            Expr::Flwor { clauses, .. } => {
                let is_past = |clause: &&Clause| match clause {
                    Clause::For { input: operand, .. } | Clause::Let { value: operand, .. } => {
                        !touches(program.span(*operand), at)
                    }
                    _ => true,
                };
                clauses
                    .iter()
                    .take_while(is_past)
                    .for_each(|c| c.for_each_binder(|var| locals.push(var)));
            }
            Expr::Typeswitch { cases, default, .. } => {
                let taken = cases
                    .iter()
                    .chain([default])
                    .filter(|case| touches(program.span(case.body), at));
                locals.extend(taken.filter_map(|case| case.var));
            }
            expr => expr.for_each_binder(|var| locals.push(var)),
        }
    }
    locals.retain(|&var| program[var].span.end as usize <= at);
    // The innermost of each name survives.
    locals.sort_by(|a, b| b.cmp(a));
    let locals = locals
        .into_iter()
        .filter_map(|var| Some((program[var].name?, checker.type_of_variable(report, var))));
    let globals = program
        .global_ids()
        .filter(|&id| program.is_visible(ModuleId::MAIN, program[id].span, program[id].private));
    let globals = globals.map(|id| (program[id].name, checker.type_of_global(report, id)));
    let context = &program[ModuleId::MAIN].context;
    let candidate = |(name, detail): (xqc_xdm::QName, _)| Candidate {
        kind: Kind::Variable,
        label: context.write_name(name.name, false),
        detail,
    };
    sorted(locals.chain(globals).map(candidate).collect())
}

fn functions(program: &Program, context: &StaticContext) -> Vec<Candidate> {
    let declared = program.function_ids().filter_map(|id| {
        let function = &program[id];
        let is_visible = program.is_visible(ModuleId::MAIN, function.span, function.private);
        let name =
            function.name.filter(|_| is_visible && function.kind == FunctionKind::Declared)?;
        Some((name.name, declared_signature(program, id).label))
    });
    let builtins =
        Builtin::ALL.iter().map(|builtin| (builtin.name().name, builtin.signature_text().into()));
    let candidate = |(name, detail): (xqc_xdm::Name, String)| {
        let label = match context.prefix(name.namespace()) {
            _ if name.namespace() == context.default_function_namespace => name.local().to_string(),
            prefix => format!("{}:{}", prefix?, name.local()),
        };
        Some(Candidate { kind: Kind::Function, label, detail: Some(detail) })
    };
    let constructors = types(context).into_iter().filter(|ty| !ty.label.ends_with(')'));
    sorted(declared.chain(builtins).filter_map(candidate).chain(constructors).collect())
}

fn types(context: &StaticContext) -> Vec<Candidate> {
    let kinds = "item() node() element() attribute() text() comment() document-node() map(*) array(*) function(*) empty-sequence()";
    let atomics = AtomicType::ALL.iter().map(|ty| context.write_name(ty.qname().name, true));
    let labels = kinds.split(' ').map(String::from).chain(atomics);
    sorted(labels.map(|label| Candidate { kind: Kind::Type, label, detail: None }).collect())
}
