//! Signature help.

use std::ops::Range;

use serde_json::{Value, json};
use xqc_core::{Builtin, Expr, ExprId, FunctionId, FunctionKind, ModuleId, Program, Source};
use xqc_xdm::Name;

use super::navigation::touches;
use super::text::word;
use crate::project::Analysis;

pub(super) struct Signature {
    pub label: String,
    /// Each is a part of the label.
    parameters: Vec<String>,
}

pub(super) fn declared_signature(program: &Program, id: FunctionId) -> Signature {
    let function = &program[id];
    let context = &program[function.span.module].context;
    let declared = |ty: &Option<xqc_core::SequenceType>| {
        let abbreviate = |text: String, (prefix, uri): &(xqc_xdm::Symbol, xqc_xdm::Symbol)| {
            text.replace(
                &format!("Q{{{uri}}}"),
                &if prefix.is_empty() { String::new() } else { format!("{prefix}:") },
            )
        };
        ty.as_ref()
            .map(|ty| context.namespaces.iter().fold(format!(" as {ty}"), abbreviate))
            .unwrap_or_default()
    };
    let parameters: Vec<_> = function
        .parameters
        .iter()
        .map(|p| format!("{}{}", program.text(program[p.var].span), declared(&p.ty)))
        .collect();
    let label = format!(
        "{}({}){}",
        program.text(function.span),
        parameters.join(", "),
        declared(&function.result)
    );
    Signature { label, parameters }
}

fn builtin_signature(builtin: Builtin, arity: usize) -> Signature {
    let parameters: Vec<_> = builtin
        .parameters_text()
        .take(arity)
        .map(|(name, ty)| format!("${name} as {ty}"))
        .collect();
    Signature {
        label: format!("{builtin}({}) as {}", parameters.join(", "), builtin.result_text(arity)),
        parameters,
    }
}

pub(super) fn help(
    source: &Source,
    at: usize,
    probe: impl FnOnce(Range<usize>, &str) -> Option<Analysis>,
) -> Option<Value> {
    // An argument that is not begun is given a value, so that the call extends to the cursor.
    let (before, after) = source.text().split_at(at);
    let is_empty = before.trim_end().ends_with(['(', ','])
        && !after.trim_start().starts_with(['$', '"', '\'']);
    let program = probe(at..at, if is_empty { " . " } else { "" })?.program;
    let calls = program.expr_ids().filter(|&id| touches(program.span(id), at));
    let (_, name, active) =
        calls.filter_map(|id| call_at(&program, id, at)).max_by_key(|call| call.0)?;

    let declared = program.function_ids().filter(|&id| {
        let function = &program[id];
        function.kind == FunctionKind::Declared
            && function.name.is_some_and(|declared| declared.name == name)
            && program.is_visible(ModuleId::MAIN, function.span, function.private)
    });
    let mut signatures: Vec<_> = declared.map(|id| declared_signature(&program, id)).collect();
    if let Some(builtin) = Builtin::lookup(name) {
        signatures.extend(builtin.arities().iter().map(|&arity| builtin_signature(builtin, arity)));
    }
    signatures.sort_by_key(|signature| signature.parameters.len());
    let last = signatures.len().checked_sub(1)?;
    let chosen =
        signatures.iter().position(|signature| signature.parameters.len() > active).unwrap_or(last);
    let active = active.min(signatures[chosen].parameters.len().saturating_sub(1));
    let signature = |Signature { label, parameters }: &Signature| json!({ "label": label, "parameters": parameters.iter().map(|label| json!({ "label": label })).collect::<Value>() });
    Some(
        json!({ "signatures": signatures.iter().map(signature).collect::<Value>(), "activeSignature": chosen, "activeParameter": active }),
    )
}

/// If `at` is between the parentheses of the static call `id`: where they open, the function's name,
/// and the number of arguments before `at`. A call with the wrong arity keeps its name only in the text.
fn call_at(program: &Program, id: ExprId, at: usize) -> Option<(usize, Name, usize)> {
    if !matches!(program[id], Expr::Call { .. } | Expr::Invalid(_) | Expr::FunctionLookup { .. }) {
        return None;
    }
    let (span, text) = (program.span(id), program[ModuleId::MAIN].source.text());
    let mut arguments = Vec::new();
    program[id].for_each_child(|child| arguments.push(program.span(child)));
    arguments.retain(|argument| *argument != span);
    let piped = arguments.first().and_then(|first| {
        let after =
            text[first.end as usize..].trim_start_matches(|c: char| c.is_whitespace() || c == ')');
        after.strip_prefix("=>").filter(|_| text.len() - after.len() < span.end as usize)
    });
    let name =
        word(text, piped.map_or(span.start as usize, |rest| text.len() - rest.trim_start().len()));
    let open = text.len() - text[name.end..].trim_start().strip_prefix('(')?.len();
    let is_closed = at == span.end as usize
        && text[..at].ends_with(')')
        && arguments.last().is_none_or(|last| last.end < span.end);
    (open <= at && !is_closed).then_some(())?;

    let context = program.static_context(id);
    let name = match text[name.clone()].split_once(':') {
        Some((prefix, local)) => Name::of(context.namespace(prefix)?, local),
        None => Name::of(context.default_function_namespace, &text[name]),
    };
    let is_past = |end: usize| end < open || (end <= at && text[end..at].contains(','));
    Some((open, name, arguments.iter().filter(|argument| is_past(argument.end as usize)).count()))
}
