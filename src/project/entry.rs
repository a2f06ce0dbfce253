//! A finding or a note, in the one form that every output reads.

use xqc_check::Finding;
use xqc_core::{Note, Program, Span};

use super::Analysis;
use crate::Severity;
use crate::render::Message;

#[derive(Clone, Copy)]
pub(crate) struct Entry<'a> {
    pub program: &'a std::sync::Arc<Program>,
    pub kind: &'static str,
    pub severity: Severity,
    pub span: Span,
    pub message: &'a str,
    pub hint: Option<&'a str>,
    /// None for a note, which never fails a check.
    pub finding: Option<&'a Finding>,
}

impl<'a> Entry<'a> {
    pub(super) fn of_finding(analysis: &'a Analysis, finding: &'a Finding) -> Entry<'a> {
        Entry {
            program: &analysis.program,
            kind: finding.kind.as_str(),
            severity: finding.kind.severity(),
            span: finding.span,
            message: &finding.message,
            hint: finding.hint.as_deref(),
            finding: Some(finding),
        }
    }

    pub(super) fn of_note(analysis: &'a Analysis, note: &'a Note) -> Entry<'a> {
        Entry {
            program: &analysis.program,
            kind: note.kind.as_str(),
            severity: Severity::Note,
            span: note.span,
            message: &note.message,
            hint: note.hint.as_deref(),
            finding: None,
        }
    }

    pub fn code(&self) -> Option<&'static str> {
        self.finding?.code.map(|code| code.as_str())
    }

    pub fn witness(&self) -> Option<&'a str> {
        Some(&*self.finding?.witness.as_ref()?.document).filter(|xml| !xml.is_empty())
    }

    /// All that it says, without the source line.
    pub fn full_text(&self) -> String {
        let mut lines = vec![self.message.to_string()];
        lines.extend(self.finding.and_then(|finding| finding.label.clone()));
        if let Some(witness) = self.finding.and_then(|finding| finding.witness.as_ref()) {
            lines
                .extend(self.witness().map(|_| format!("witness: {}", witness.display.trim_end())));
            lines.extend(
                witness.inputs.iter().map(|(name, value)| format!("with: {name} = {value}")),
            );
        }
        lines.extend(self.hint.map(|hint| format!("hint: {hint}")));
        lines.join("\n")
    }

    pub fn render(&self, colour: bool) -> String {
        if let Some(finding) = self.finding {
            return crate::Finding::new(finding.clone(), self.program).render(colour);
        }
        let message = Message {
            severity: self.severity,
            source: Some((self.program, self.span, None)),
            notes: self.hint.iter().map(|&hint| ("hint", hint.into())).collect(),
            ..Message::error(Some(self.kind), self.message)
        };
        message.render(colour)
    }
}
