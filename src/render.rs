//! Errors and findings as people read them: a headline, the source line, and notes.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use xqc_core::{Program, Span};

use crate::{Location, Severity};

pub(crate) struct Message<'a> {
    pub severity: Severity,
    /// What follows the severity in brackets.
    pub id: Option<&'a str>,
    pub headline: &'a str,
    /// The place in a query, with what to write under it.
    pub source: Option<(&'a Program, Span, Option<&'a str>)>,
    pub related: &'a [(Span, String)],
    /// A place whose text is not at hand.
    pub place: Option<&'a Location>,
    /// Lines such as `= hint: ...`, by label.
    pub notes: Vec<(&'a str, String)>,
}

impl<'a> Message<'a> {
    pub fn error(id: Option<&'a str>, headline: &'a str) -> Message<'a> {
        let (source, place, notes) = (None, None, Vec::new());
        Message { severity: Severity::Error, id, headline, source, related: &[], place, notes }
    }

    pub fn render(&self, colour: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            _ => Level::NOTE,
        };
        let title = level.primary_title(self.headline);
        let mut group = Group::with_title(match self.id {
            Some(id) => title.id(id),
            None => title,
        });
        if let Some((program, span, label)) = self.source {
            let (near, far): (Vec<_>, Vec<_>) =
                self.related.iter().partition(|related| related.0.module == span.module);
            let context = |related: &'a (Span, String)| {
                AnnotationKind::Context.span(related.0.range()).label(related.1.as_str())
            };
            let snippet = |span| {
                let source = program.source(span);
                Snippet::source(source.text()).path(source.name.as_str())
            };
            let primary = AnnotationKind::Primary.span(span.range()).label(label);
            group = group.element(
                snippet(span).annotation(primary).annotations(near.into_iter().map(context)),
            );
            group =
                group.elements(far.into_iter().map(|far| snippet(far.0).annotation(context(far))));
        } else if let Some(place) = self.place {
            let origin = Origin::path(place.file.as_str()).line(place.line as usize);
            group = group.element(origin.char_column(place.column as usize));
        }
        for (label, text) in &self.notes {
            group = group.element(Level::NOTE.with_name(*label).message(printable(text)));
        }
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}

/// Notes quote users' text, whose control characters must not reach the terminal as commands.
fn printable(text: &str) -> String {
    let is_command = |c: char| c.is_control() && !matches!(c, '\n' | '\t');
    text.chars().map(|c| if is_command(c) { char::REPLACEMENT_CHARACTER } else { c }).collect()
}
