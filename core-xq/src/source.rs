//! Source texts and places in them.

use std::ops::Range;

use crate::expr::ModuleId;

/// A byte range of a module's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub module: ModuleId,
    pub start: u32,
    pub end: u32,
}

/// The text of one module.
#[derive(Clone, Debug)]
pub struct Source {
    /// What messages call it: usually a path.
    pub name: String,
    /// Its absolute URI. This is the default base URI, and two sources with the same one are the same
    /// module.
    pub uri: Option<String>,
    text: String,
    line_starts: Vec<u32>,
}

/// A line and a column in characters, both from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

impl Span {
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// From the start of `self` to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    pub fn contains(self, inner: Span) -> bool {
        self.module == inner.module && self.start <= inner.start && inner.end <= self.end
    }
}

impl Source {
    pub fn new(name: impl Into<String>, uri: Option<String>, text: impl Into<String>) -> Source {
        let text = text.into();
        let bytes = text.as_bytes();
        let ends_line = |&i: &usize| {
            bytes[i] == b'\n' || (bytes[i] == b'\r' && bytes.get(i + 1) != Some(&b'\n'))
        };
        let breaks = (0..bytes.len()).filter(ends_line).map(|i| i as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        Source { name: name.into(), uri, text, line_starts }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn position(&self, offset: u32) -> Position {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        let start = self.line_starts[line - 1] as usize;
        let before = &self.text[start..self.text.floor_char_boundary(offset as usize)];
        Position { line: line as u32, column: before.chars().count() as u32 + 1 }
    }

    /// The bytes of a line (from 1), without its line ending. Empty, at the end, past the last line.
    pub fn line_range(&self, line: u32) -> Range<usize> {
        let start_of = |index| self.line_starts.get(index).map_or(self.text.len(), |&s| s as usize);
        let start = start_of(line.saturating_sub(1) as usize);
        let text = &self.text[start..start_of(line.max(1) as usize)];
        start..start + text.trim_end_matches(['\r', '\n']).len()
    }
}
