//! Hover, go to definition and the outline.

use serde_json::{Value, json};
use xqc_core::{
    Callee, Expr, ExprId, FunctionId, FunctionKind, GlobalId, ModuleId, NameTest, NodeTest,
    Program, Span, VarId,
};
use xqc_xdm::uri;

use super::signature::declared_signature;
use super::text::{code, location, span_range};
use crate::project::Analysis;

/// What the cursor is on.
#[derive(Clone, Copy)]
enum Subject {
    Expr(ExprId),
    Variable(VarId),
    Global(GlobalId),
    Function(FunctionId),
    Import(ModuleId),
}

pub(super) fn touches(span: Span, at: usize) -> bool {
    span.module == ModuleId::MAIN && (span.start as usize..=span.end as usize).contains(&at)
}

fn subject(program: &Program, at: usize) -> Option<(Span, Subject)> {
    // A parent comes after its children, and stands for those that normalization made up in its place.
    let exprs = program.expr_ids().map(|id| match &program[id] {
        Expr::Step(step) if touches(step.test_span, at) => (step.test_span, Subject::Expr(id)),
        _ => (program.span(id), Subject::Expr(id)),
    });
    let exprs = exprs.filter(|(_, subject)| !matches!(subject, Subject::Expr(id) if matches!(program[*id], Expr::Treat { variable: Some(_), .. })));
    let named =
        (0..).map(VarId).zip(&program.variables).filter(|(_, variable)| variable.name.is_some());
    let variables = named.map(|(id, variable)| (variable.span, Subject::Variable(id)));
    let globals = program.global_ids().map(|id| (program[id].span, Subject::Global(id)));
    let functions = program.function_ids().filter(|&id| program[id].kind != FunctionKind::Focused);
    let functions = functions.map(|id| (program[id].span, Subject::Function(id)));
    let imports = program[ModuleId::MAIN].imports.iter();
    let imports =
        imports.filter_map(|import| Some((import.span, Subject::Import(*import.modules.first()?))));
    let all = exprs.chain(variables).chain(globals).chain(functions).chain(imports);
    let touched = all.filter(|(span, _)| touches(*span, at) && span.start < span.end);
    touched
        .max_by_key(|(span, _)| (span.end as usize > at, std::cmp::Reverse(span.end - span.start)))
}

pub(super) fn hover(analysis: &Analysis, at: usize) -> Option<Value> {
    let Analysis { program, checker, report, .. } = analysis;
    let (span, subject) = subject(program, at)?;
    let typed = |ty: Option<String>| Some(format!("{} as {}", program.text(span), ty?));
    let text = match subject {
        Subject::Variable(var) => typed(checker.type_of_variable(report, var))?,
        Subject::Global(global) => typed(checker.type_of_global(report, global))?,
        Subject::Function(id) => checker
            .type_of_function(report, id)
            .unwrap_or_else(|| declared_signature(program, id).label),
        Subject::Import(module) => program[module].source.name.clone(),
        Subject::Expr(id) => {
            let ty = checker.type_of_expr(report, id);
            let signature = match program[id] {
                Expr::Var(var) if program[var].name.is_some() => {
                    return Some(contents(program, span, &typed(ty)?));
                }
                Expr::Global(_) => return Some(contents(program, span, &typed(ty)?)),
                Expr::Call { callee, .. } | Expr::FunctionRef { callee, .. } => match callee {
                    Callee::Builtin(builtin) => Some(builtin.signature_text().into()),
                    Callee::User(function) => Some(declared_signature(program, function).label),
                    _ => None,
                },
                _ => None,
            };
            match (signature, ty) {
                (Some(signature), Some(ty)) => format!("{signature}\n(: here :) {ty}"),
                (signature, ty) => signature.or(ty)?,
            }
        }
    };
    Some(contents(program, span, &text))
}

fn contents(program: &Program, span: Span, text: &str) -> Value {
    json!({ "contents": code(text), "range": span_range(program, span) })
}

pub(super) fn definition(analysis: &Analysis, at: usize) -> Option<Value> {
    let program = &*analysis.program;
    let span = match subject(program, at)? {
        (_, Subject::Import(module)) => Span { module, start: 0, end: 0 },
        (_, Subject::Expr(id)) => match &program[id] {
            &Expr::Var(var) => program[var].span,
            &Expr::Global(global) => program[global].span,
            &(Expr::Call { callee: Callee::User(id), .. }
            | Expr::FunctionRef { callee: Callee::User(id), .. }) => program[id].span,
            Expr::Step(step) => return declarations(analysis, step.test),
            _ => return None,
        },
        (span, _) => span,
    };
    Some(json!([location(program, span)]))
}

/// Where the schemas declare the element or attribute that a test names.
fn declarations(analysis: &Analysis, test: NodeTest) -> Option<Value> {
    let mut places = Vec::new();
    for binding in &analysis.checker.settings().bindings {
        places.extend(match test {
            NodeTest::Element(NameTest::Name(name), _) => binding.schema.element_locations(name),
            NodeTest::Attribute(NameTest::Name(name), _) => {
                binding.schema.attribute_locations(name)
            }
            _ => return None,
        });
    }
    places.sort();
    places.dedup();
    let location = |place: &xqc_schema::Location| {
        let start = json!({ "line": place.line.saturating_sub(1), "character": place.column.saturating_sub(1) });
        json!({ "uri": place.uri, "range": { "start": start, "end": start } })
    };
    Some(places.iter().filter(|place| uri::to_path(&place.uri).is_some()).map(location).collect())
}

pub(super) fn symbols(program: &Program) -> Value {
    const FUNCTION: u8 = 12;
    const VARIABLE: u8 = 13;
    let declared =
        program.functions.iter().filter(|function| function.kind == FunctionKind::Declared);
    let functions = declared.map(|function| (function.span, function.extent, FUNCTION));
    let globals = program.globals.iter().map(|global| (global.span, global.span, VARIABLE));
    let mut own: Vec<_> =
        functions.chain(globals).filter(|s| s.0.module == ModuleId::MAIN).collect();
    own.sort();
    let symbol = |(name, extent, kind)| {
        json!({
            "name": program.text(name),
            "kind": kind,
            "range": span_range(program, extent),
            "selectionRange": span_range(program, name),
        })
    };
    own.into_iter().map(symbol).collect()
}
