//! Direct and computed constructors.

use super::tokens::{Escapes, normalize_line_ends};
use super::{Builder, Pair, Parts, raw_span, verbatim};
use crate::ast::*;
use crate::errors::Code;
use crate::grammar::Rule;

impl<'a> Builder<'a> {
    pub(super) fn keyword_block(&mut self, parts: &mut Parts<'a>) -> ExprKind {
        let (keyword, content) = (parts.required(), self.next_expr(parts));
        match keyword.as_str() {
            "array" => ExprKind::CurlyArray(content),
            "document" => ExprKind::Document(content),
            "text" => ExprKind::Text(content),
            "comment" => ExprKind::Comment(content),
            _ => ExprKind::Group(content),
        }
    }

    pub(super) fn computed(&mut self, parts: &mut Parts<'a>) -> ExprKind {
        let (keyword, name) = (parts.required().as_str(), parts.required());
        let name = match name.as_rule() {
            Rule::bare_name => NodeName::Fixed(self.name(name)),
            _ if keyword == "namespace" => NodeName::Computed(self.expr(name)),
            _ => NodeName::Computed(self.required_block(name)),
        };
        if let NodeName::Fixed(name) = &name
            && name.qualifier != Qualifier::None
            && !matches!(keyword, "element" | "attribute")
        {
            self.error(name.span, format!("the name after `{keyword}` cannot have a namespace"));
        }
        let content = self.next_expr(parts);
        match keyword {
            "element" => ExprKind::Element(name, content),
            "attribute" => ExprKind::Attribute(name, content),
            "namespace" => ExprKind::Namespace(name, content),
            _ => ExprKind::ProcessingInstruction(name, content),
        }
    }

    pub(super) fn direct_element(&mut self, parts: &mut Parts<'a>) -> ExprKind {
        let tag = parts.required();
        let start = tag.as_str();
        let name = self.name(tag);
        let attributes = parts.all(Rule::direct_attribute).map(|a| self.attribute(a)).collect();
        let content = self.content(parts);
        if let Some(end) = parts.next().filter(|end| end.as_str() != start) {
            let message = format!("expected `</{start}>`, found `</{}>`", end.as_str());
            let line = self.text[..name.span.start as usize].matches('\n').count() + 1;
            let error = self.report(Code::EndTag, raw_span(&end), message);
            error.hint(format!("`<{start}>` is on line {line}"));
            error.replacement = Some(start.into());
        }
        ExprKind::DirectElement(DirectElement { name, attributes, content })
    }

    fn attribute(&mut self, pair: Pair<'a>) -> DirectAttribute {
        let span = raw_span(&pair);
        let parts = &mut Parts::of(pair);
        DirectAttribute { name: self.name(parts.required()), value: self.content(parts), span }
    }

    /// The parts up to an end tag, with adjacent text joined.
    pub(super) fn content(&mut self, parts: &mut Parts<'a>) -> Vec<Content> {
        let mut content = Vec::new();
        while parts.peek().is_some_and(|rule| rule != Rule::tag) {
            let pair = parts.required();
            let (rule, raw, span) = (pair.as_rule(), pair.as_str(), raw_span(&pair));
            let mut unescape =
                |doubled, flatten| self.unescape(raw, span.start, Escapes { doubled, flatten });
            let value = match rule {
                Rule::element_text => unescape("{}", false),
                Rule::quot_text => unescape("{}\"", true),
                Rule::apos_text => unescape("{}'", true),
                Rule::string_characters => normalize_line_ends(raw),
                Rule::cdata => {
                    let inside = &raw["<![CDATA[".len()..];
                    normalize_line_ends(inside.strip_suffix("]]>").unwrap_or(inside))
                }
                Rule::braces | Rule::interpolation => {
                    content.push(Content::Enclosed(self.expr(pair)));
                    continue;
                }
                _ => {
                    content.push(Content::Nested(self.expr(pair)));
                    continue;
                }
            };
            let is_blank = rule == Rule::element_text && raw.trim_ascii().is_empty();
            match content.last_mut() {
                Some(Content::Text(text)) => {
                    text.value += &value;
                    text.span.end = span.end;
                }
                _ if is_blank && parts.peek() != Some(Rule::cdata) => {
                    content.push(Content::BoundarySpace(Text { value, span }));
                }
                _ => content.push(Content::Text(Text { value, span })),
            }
        }
        content
    }

    pub(super) fn direct_instruction(&mut self, parts: &mut Parts<'a>, span: Span) -> ExprKind {
        let target = self.name(parts.required());
        if target.local.eq_ignore_ascii_case("xml") {
            self.error(target.span, "a processing instruction cannot be named `xml`").hint(
                "an XML declaration comes from the serialization options, not from the query",
            );
        }
        ExprKind::ProcessingInstruction(NodeName::Fixed(target), verbatim(parts.next(), span))
    }
}
