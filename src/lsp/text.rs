//! The protocol's positions, which count lines from 0 and characters in UTF-16 code units.

use std::ops::Range;

use serde_json::{Value, json};
use xqc_core::{Program, Source, Span};
use xqc_xdm::chars;

/// The byte offset of a position. One past the end of its line or of the text means that end.
pub(super) fn offset(source: &Source, position: &Value) -> usize {
    let number = |key: &str| position[key].as_u64().unwrap_or(0);
    let line =
        source.line_range(u32::try_from(number("line")).unwrap_or(u32::MAX).saturating_add(1));
    let (wanted, mut units) = (number("character"), 0);
    let is_reached = |&(_, c): &(usize, char)| {
        units += c.len_utf16() as u64;
        units > wanted
    };
    source.text()[line.clone()]
        .char_indices()
        .find(is_reached)
        .map_or(line.end, |(at, _)| line.start + at)
}

pub(super) fn offsets(source: &Source, range: &Value) -> Range<usize> {
    let start = offset(source, &range["start"]);
    start..offset(source, &range["end"]).max(start)
}

pub(super) fn range(source: &Source, bytes: Range<usize>) -> Value {
    let position = |offset: usize| {
        let line = source.position(offset as u32).line;
        let before = &source.text()[source.line_range(line).start..offset];
        json!({ "line": line - 1, "character": before.encode_utf16().count() })
    };
    json!({ "start": position(bytes.start), "end": position(bytes.end) })
}

pub(super) fn span_range(program: &Program, span: Span) -> Value {
    range(program.source(span), span.range())
}

/// A document with no file is named by its URI.
pub(super) fn location(program: &Program, span: Span) -> Value {
    let source = program.source(span);
    json!({ "uri": source.uri.as_ref().unwrap_or(&source.name), "range": span_range(program, span) })
}

/// The text after one change, which without a range replaces all of it.
pub(super) fn apply(mut text: String, change: &Value) -> String {
    let replaced = match change.get("range").filter(|range| range.is_object()) {
        Some(range) => offsets(&Source::new("", None, text.as_str()), range),
        None => 0..text.len(),
    };
    text.replace_range(replaced, change["text"].as_str().unwrap_or_default());
    text
}

/// The name around `at`, with its prefix. It may be empty or end in a colon.
pub(super) fn word(text: &str, at: usize) -> Range<usize> {
    let is_inside = |c: char| chars::is_name_char(c) || c == ':';
    let run = text[..at].trim_end_matches(is_inside).len();
    let run = text[run..at].rfind("::").map_or(run, |axis| run + axis + 2);
    let start =
        at - text[run..at].trim_start_matches(|c| !chars::is_name_start_char(c) || c == ':').len();
    let rest = text[at..].split("::").next().unwrap_or_default();
    start..at + rest.find(|c| !is_inside(c)).unwrap_or(rest.len())
}

/// A block that an editor shows as code, whatever the text holds.
pub(super) fn code(text: &str) -> Value {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    json!({ "kind": "markdown", "value": format!("{fence}xquery\n{text}\n{fence}") })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_count_utf16_units() {
        let source = Source::new("", None, "a\r\n'é𝄞' + b");
        let b = source.text().len() - 1;
        let range = range(&source, b..b + 1);
        assert_eq!(range["start"], json!({ "line": 1, "character": 8 }));
        assert_eq!(offsets(&source, &range), b..b + 1);
        assert_eq!(offset(&source, &json!({ "line": 0, "character": 9 })), 1);
        assert_eq!(offset(&source, &json!({ "line": 9, "character": 0 })), b + 1);
    }

    #[test]
    fn words() {
        for (text, expected) in [
            ("a/tei:h|ead[", "tei:head"),
            ("child::t|", "t"),
            ("1-a|", "a"),
            ("a/|", ""),
            ("ch|ild::a", "child"),
        ] {
            let (at, text) = (text.find('|').unwrap(), text.replace('|', ""));
            assert_eq!(&text[word(&text, at)], expected);
        }
    }
}
