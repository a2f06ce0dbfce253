//! Findings as diagnostics, and their fixes as code actions.

use serde_json::{Value, json};
use xqc_core::{ModuleId, Program, Span};

use super::text::{location, offsets, span_range};
use crate::Severity;
use crate::project::{Analysis, Entry, verdicts};

fn entries(analysis: &Analysis) -> impl Iterator<Item = Entry<'_>> {
    let verdicts = verdicts(std::slice::from_ref(analysis), &[]).into_iter();
    verdicts.flat_map(|verdict| verdict.findings.into_iter().chain(verdict.notes))
}

/// A broken schema or `xqc.toml` is shown on the first line.
pub(super) fn all(analysis: &Result<Analysis, String>) -> Vec<Value> {
    match analysis {
        Ok(analysis) => entries(analysis).filter_map(|entry| diagnostic(&entry)).collect(),
        Err(message) => {
            let start = json!({ "line": 0, "character": 0 });
            vec![
                json!({ "range": { "start": start, "end": start }, "severity": 1, "source": "xqc", "message": message }),
            ]
        }
    }
}

/// What fails in an imported module is shown at the call, or else at the import.
fn diagnostic(entry: &Entry<'_>) -> Option<Value> {
    const UNNECESSARY: u8 = 1;
    let program = &**entry.program;
    let mut related = entry.finding.map(|finding| finding.related.clone()).unwrap_or_default();
    let (mut span, mut message) = (entry.span, entry.full_text());
    if span.module != ModuleId::MAIN {
        entry.code()?;
        message = format!(
            "in `{}`, line {}: {message}",
            program.source(span).name,
            program.positions(span).0.line
        );
        let call =
            related.iter().map(|related| related.0).find(|span| span.module == ModuleId::MAIN);
        span = call.or_else(|| import_of(program, span.module))?;
        related.insert(0, (entry.span, entry.message.into()));
    }
    let related = related
        .iter()
        .map(|(span, text)| json!({ "location": location(program, *span), "message": text }));
    Some(json!({
        "range": span_range(program, span),
        "severity": match entry.severity {
            Severity::Error => 1,
            Severity::Warning => 2,
            _ if entry.kind == "unused" => 4,
            _ => 3,
        },
        "source": "xqc",
        "code": entry.kind,
        "message": entry.code().map_or(message.clone(), |code| format!("{code}: {message}")),
        "tags": if matches!(entry.kind, "unused" | "dead-branch") { vec![UNNECESSARY] } else { Vec::new() },
        "relatedInformation": related.collect::<Value>(),
    }))
}

/// The main module's import through which `module` was loaded.
fn import_of(program: &Program, mut module: ModuleId) -> Option<Span> {
    // A module's first importer was loaded before it.
    loop {
        let earlier = program.modules[..module.index()].iter().flat_map(|earlier| &earlier.imports);
        let span = earlier.into_iter().find(|import| import.modules.contains(&module))?.span;
        if span.module == ModuleId::MAIN {
            return Some(span);
        }
        module = span.module;
    }
}

pub(super) fn fixes(analysis: &Analysis, uri: &str, range: &Value) -> Value {
    let program = &analysis.program;
    let asked = offsets(&program[ModuleId::MAIN].source, range);
    let action = |entry: Entry<'_>| {
        let fix = entry.finding?.fix.as_ref().filter(|fix| fix.span.module == ModuleId::MAIN)?;
        let found = entry.span.range();
        (found.start <= asked.end && asked.start <= found.end).then_some(())?;
        let title = match program.text(fix.span) {
            "" => format!("Add `{}`", fix.replacement.trim()),
            old => format!("Change `{old}` to `{}`", fix.replacement),
        };
        let edit = json!({ "range": span_range(program, fix.span), "newText": fix.replacement });
        Some(json!({
            "title": title,
            "kind": "quickfix",
            "isPreferred": true,
            "diagnostics": [diagnostic(&entry)?],
            "edit": { "changes": { uri: [edit] } },
        }))
    };
    entries(analysis).filter_map(action).collect()
}
