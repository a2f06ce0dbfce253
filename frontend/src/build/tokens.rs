//! Names and literals.

use super::{Builder, Pair, Parts, raw_span, span};
use crate::ast::{Literal, Name, NameTest, Qualifier, Span, Text};
use crate::errors::{Code, is_xml_char};
use crate::grammar::Rule;

/// How a piece of text is written.
#[derive(Clone, Copy)]
pub(super) struct Escapes {
    /// The characters that are written twice.
    pub doubled: &'static str,
    /// Literal tabs and line ends stand for a space, as in an attribute.
    pub flatten: bool,
}

pub(super) fn normalize_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

pub(super) fn word(pair: Pair<'_>) -> Text {
    Text { value: pair.as_str().into(), span: raw_span(&pair) }
}

impl<'a> Builder<'a> {
    pub(super) fn name(&mut self, pair: Pair<'a>) -> Name {
        let span = raw_span(&pair);
        let (qualifier, local) = self.qualified(pair.as_str(), span);
        Name { qualifier, local: local.into(), span }
    }

    fn qualified(&mut self, text: &'a str, span: Span) -> (Qualifier, &'a str) {
        if let Some((uri, local)) = text.strip_prefix("Q{").and_then(|rest| rest.split_once('}')) {
            let escapes = Escapes { doubled: "", flatten: false };
            return (Qualifier::Uri(self.unescape(uri, span.start + 2, escapes)), local);
        }
        match text.split_once(':') {
            Some((prefix, local)) => (Qualifier::Prefix(prefix.into()), local),
            None => (Qualifier::None, text),
        }
    }

    pub(super) fn name_test(&mut self, pair: Pair<'a>) -> NameTest {
        let (text, span) = (pair.as_str(), raw_span(&pair));
        match text.strip_prefix("*:") {
            _ if pair.as_rule() != Rule::wildcard => NameTest::Name(self.name(pair)),
            _ if text == "*" => NameTest::Any,
            Some(local) => NameTest::Local(local.into()),
            None => NameTest::Namespace(self.qualified(text, span).0, span),
        }
    }

    pub(super) fn variable_name(&mut self, pair: Pair<'a>) -> Name {
        let span = span(&pair);
        let name = Parts::of(pair).next().map(|name| self.name(name));
        Name { span, ..name.unwrap_or_default() }
    }

    /// Reads a word that must be one of `choices`.
    pub(super) fn choice(&mut self, parts: &mut Parts<'a>, choices: &[&'a str]) -> &'a str {
        let pair = parts.required();
        let found = pair.as_str();
        if !choices.contains(&found) && !found.is_empty() {
            let message = format!("expected `{}`, found `{found}`", choices.join("` or `"));
            self.error(raw_span(&pair), message).suggest(found, choices);
        }
        found
    }

    pub(super) fn literal(&mut self, pair: Pair<'a>) -> Literal {
        match pair.as_str() {
            _ if pair.as_rule() == Rule::string => Literal::String(self.string(pair).value),
            text if text.contains(['e', 'E']) => Literal::Double(text.into()),
            text if text.contains('.') => Literal::Decimal(text.into()),
            text => Literal::Integer(text.into()),
        }
    }

    pub(super) fn string(&mut self, pair: Pair<'a>) -> Text {
        let span = raw_span(&pair);
        let (quote, rest) = pair.as_str().split_at(pair.as_str().len().min(1));
        let escapes = Escapes { doubled: if quote == "'" { "'" } else { "\"" }, flatten: false };
        let inside = rest.strip_suffix(quote).unwrap_or(rest);
        Text { value: self.unescape(inside, span.start + 1, escapes), span }
    }

    /// The value of `text`, which starts at `offset`.
    pub(super) fn unescape(&mut self, text: &str, offset: u32, escapes: Escapes) -> String {
        let mut value = String::with_capacity(text.len());
        let mut rest = text;
        while let Some(c) = rest.chars().next() {
            let (meant, length) = match c {
                '&' => self.reference(rest, offset + (text.len() - rest.len()) as u32),
                '\r' | '\n' | '\t' => {
                    let meant = if c == '\t' { c } else { '\n' };
                    let length = if rest.starts_with("\r\n") { 2 } else { 1 };
                    (if escapes.flatten { ' ' } else { meant }, length)
                }
                _ if escapes.doubled.contains(c) && rest[1..].starts_with(c) => (c, 2),
                _ => (c, c.len_utf8()),
            };
            value.push(meant);
            rest = &rest[length..];
        }
        value
    }

    /// The character and the length of the reference that `text` starts with.
    fn reference(&mut self, text: &str, start: u32) -> (char, usize) {
        let is_inside = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'#';
        let end = 1 + text.bytes().skip(1).take_while(is_inside).count();
        if !text[end..].starts_with(';') {
            let error = self.error(Span { start, end: start + 1 }, "`&` must begin a reference");
            error.hint("write `&amp;` for an ampersand");
            error.replacement = Some("&amp;".into());
            return ('&', 1);
        }
        let (name, span) = (&text[1..end], Span { start, end: start + end as u32 + 1 });
        let number = name.strip_prefix("#x").map(|n| (n, 16));
        let number = number.or(name.strip_prefix('#').map(|n| (n, 10)));
        let number =
            number.filter(|(n, radix)| !n.is_empty() && n.chars().all(|c| c.is_digit(*radix)));
        let meant = match (name, number) {
            ("lt", _) => '<',
            ("gt", _) => '>',
            ("amp", _) => '&',
            ("quot", _) => '"',
            ("apos", _) => '\'',
            (_, Some((digits, radix))) => {
                let c = u32::from_str_radix(digits, radix).ok().and_then(char::from_u32);
                c.filter(|&c| is_xml_char(c)).unwrap_or_else(|| {
                    let message = format!("`&{name};` is not a character that XML allows");
                    self.report(Code::CharacterReference, span, message);
                    char::REPLACEMENT_CHARACTER
                })
            }
            // MarkLogic knows HTML's entities.
            _ if self.marklogic => char::REPLACEMENT_CHARACTER,
            _ => {
                self.error(span, format!("`&{name};` is not a reference that XQuery knows")).hint(
                    "there are `&lt;`, `&gt;`, `&amp;`, `&quot;`, `&apos;` and numbers such as `&#160;`",
                );
                char::REPLACEMENT_CHARACTER
            }
        };
        (meant, end + 1)
    }
}
