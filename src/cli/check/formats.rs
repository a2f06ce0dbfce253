//! Findings for programs to read: JSON, SARIF 2.1.0 and GitHub's workflow commands.

use std::path::Path;

use serde_json::{Value, json};
use xqc_core::{Program, Span};
use xqc_xdm::uri;

use crate::Severity;
use crate::project::Entry;

fn with_place(mut object: Value, program: &Program, span: Span) -> Value {
    let (start, end) = program.positions(span);
    object["file"] = program.source(span).name.as_str().into();
    for (key, number) in [
        ("line", start.line),
        ("column", start.column),
        ("end_line", end.line),
        ("end_column", end.column),
    ] {
        object[key] = number.into();
    }
    object
}

pub(super) fn json(entry: &Entry<'_>) -> Value {
    let object = json!({
        "kind": entry.kind,
        "severity": entry.severity.as_str(),
        "code": entry.code(),
        "message": entry.message,
    });
    let mut object = with_place(object, entry.program, entry.span);
    object["hint"] = entry.hint.into();
    object["witness"] = entry.witness().into();
    let Some(finding) = entry.finding else { return object };
    if let Some(witness) = finding.witness.as_ref().filter(|witness| !witness.inputs.is_empty()) {
        object["inputs"] =
            witness.inputs.iter().map(|(name, value)| (name.clone(), value.clone())).collect();
    }
    if let Some(fix) = &finding.fix {
        object["fix"] =
            with_place(json!({ "replacement": fix.replacement }), entry.program, fix.span);
    }
    object
}

/// `::warning file=q.xq,line=4,...::message`
pub(super) fn github(entry: &Entry<'_>) -> String {
    let data = |text: &str| text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
    let property = |text: &str| data(text).replace(':', "%3A").replace(',', "%2C");
    let level = if entry.severity == Severity::Note { "notice" } else { entry.severity.as_str() };
    let (start, end) = entry.program.positions(entry.span);
    let mut place = format!("line={},endLine={}", start.line, end.line);
    if start.line == end.line {
        place += &format!(",col={},endColumn={}", start.column, end.column);
    }
    let file = property(&entry.program.source(entry.span).name);
    let title =
        property(format!("xqc {} {}", entry.kind, entry.code().unwrap_or_default()).trim_end());
    format!("::{level} file={file},{place},title={title}::{}", data(&entry.full_text()))
}

pub(super) fn sarif(entries: &[&Entry<'_>]) -> Value {
    let mut kinds: Vec<_> = entries.iter().map(|entry| (entry.kind, entry.severity)).collect();
    kinds.sort_unstable();
    kinds.dedup();
    let rule = |&(kind, severity): &(&str, Severity)| {
        json!({
            "id": kind,
            "shortDescription": { "text": meaning(kind) },
            "defaultConfiguration": { "level": severity.as_str() },
        })
    };
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": {
                "name": "xqc",
                "version": env!("CARGO_PKG_VERSION"),
                "rules": kinds.iter().map(rule).collect::<Value>(),
            }},
            "columnKind": "unicodeCodePoints",
            "results": entries.iter().map(|entry| sarif_result(entry)).collect::<Value>(),
        }],
    })
}

fn meaning(kind: &str) -> &'static str {
    match kind {
        "static-error" => "Bad syntax, an unknown name or a wrong number of arguments",
        "type-error" => "Fails whenever it is evaluated",
        "signature" => "Is not shown to agree with a %xqc:type signature",
        "may-fail" => "Fails on some valid input",
        "invalid-output" => "The result is not valid against the output schema",
        "dead-path" => "Selects nothing on any valid input",
        "dead-branch" => "Is never taken on any valid input",
        "unproven" => "Is not proved safe",
        "split-text" => "Can fail if a comment or processing instruction splits a text node",
        "unused" => "A variable, function or import that nothing uses",
        "vendor" => "Uses a processor's own functions or modules",
        _ => "A document that no schema types",
    }
}

fn sarif_result(entry: &Entry<'_>) -> Value {
    let artifact = |span| {
        let name = &entry.program.source(span).name;
        let keep = |byte: u8| byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte);
        let relative =
            || uri::percent_encode(&name.replace(std::path::MAIN_SEPARATOR, "/"), keep).into();
        json!({ "uri": if Path::new(name).is_absolute() { uri::from_path(name.as_ref()) } else { relative() } })
    };
    let region = |span| {
        let (start, end) = entry.program.positions(span);
        json!({ "startLine": start.line, "startColumn": start.column, "endLine": end.line, "endColumn": end.column })
    };
    let location = |span| json!({ "artifactLocation": artifact(span), "region": region(span) });
    // In a SARIF message, braces mark a placeholder and brackets a link.
    let message = |text: &str| {
        let text = text.replace('{', "{{").replace('}', "}}").replace("](", "\\](");
        json!({ "text": text })
    };
    let mut result = json!({
        "ruleId": entry.kind,
        "level": entry.severity.as_str(),
        "message": message(&entry.full_text()),
        "locations": [{ "physicalLocation": location(entry.span) }],
    });
    let Some(finding) = entry.finding else { return result };
    let related = finding.related.iter().enumerate().map(|(id, (span, text))| {
        json!({ "id": id, "physicalLocation": location(*span), "message": message(text) })
    });
    result["relatedLocations"] = related.collect();
    result["properties"] = json!({ "code": entry.code(), "witness": entry.witness() });
    if let Some(fix) = &finding.fix {
        let replacement = json!({ "deletedRegion": region(fix.span), "insertedContent": { "text": fix.replacement } });
        result["fixes"] = json!([{ "artifactChanges": [{ "artifactLocation": artifact(fix.span), "replacements": [replacement] }] }]);
    }
    result
}
