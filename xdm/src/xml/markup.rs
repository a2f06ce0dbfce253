//! Comments, processing instructions, CDATA sections, and what surrounds the root element.

use std::borrow::Cow;

use memchr::memmem;

use super::error::{Fault, Parsed};
use super::parser::{Input, Parser, Phase, flag};
use super::{dtd, external, references, scan};
use crate::tree::Tag;
use crate::{Name, NodeKind};

impl Parser {
    /// Parses the prolog up to the root element, or the epilog, and says how far it got.
    pub fn outside_root(&mut self, input: &mut Input<'_, '_>, mut at: usize) -> Parsed<usize> {
        loop {
            at = scan::skip_space(input.text.as_bytes(), at);
            let rest = &input.text[at..];
            let is_prolog = self.phase == Phase::Prolog;
            let end = if rest.is_empty() {
                None
            } else if rest.starts_with("<?") || rest.starts_with("<!--") {
                self.markup(input, at)?
            } else if rest.starts_with("<!DOCTYPE") && is_prolog && self.entities.doctype.is_none()
            {
                whole(input.is_last, self.doctype(input, at))?
            } else if rest.starts_with("</") {
                return Err(self.bad_end_tag(input, at));
            } else if rest.starts_with("<!") {
                return Err(input.malformed(
                    at,
                    "expected a comment, or one `<!DOCTYPE` before the root element",
                ));
            } else if rest.starts_with('<') && is_prolog {
                self.names.prepare(self.entities.parts());
                self.phase = Phase::Content;
                None
            } else {
                return Err(input.malformed(at, stray(rest, is_prolog)));
            };
            let Some(end) = end else { return Ok(at) };
            at = end;
        }
    }

    fn doctype(&mut self, input: &mut Input<'_, '_>, at: usize) -> Parsed<usize> {
        let text = &input.text[at..];
        let (doctype, length) =
            dtd::parse_doctype(&self.loader, &self.uri, &mut self.entities, text)
                .map_err(|fault| moved(fault, input, at))?;
        self.arena.tree.id_roles = external::id_roles(&doctype.parts);
        input
            .observe(&mut self.arena.tree, at, |handler, place| handler.doctype(&doctype, place))?;
        self.entities.doctype = Some(doctype);
        Ok(at + length)
    }

    /// Parses what begins with `<!` or `<?` at `at`, and gives its end, unless that is past the window.
    #[inline(never)]
    pub fn markup(&mut self, input: &mut Input<'_, '_>, at: usize) -> Parsed<Option<usize>> {
        let rest = &input.text[at..];
        let end = if rest.starts_with("<![CDATA[") {
            self.cdata(input, at)
        } else if rest.starts_with("<!--") {
            comment(rest).map_err(|fault| moved(fault, input, at)).and_then(|text| {
                self.leaf(input, at, None, at + 4, text)?;
                Ok(at + text.len() + 7)
            })
        } else if rest.starts_with("<?") {
            instruction(rest).map_err(|fault| moved(fault, input, at)).and_then(
                |(target, data, length)| {
                    let start = at + length - 2 - data.len();
                    self.leaf(input, at, Some(Name::plain(target)), start, data)?;
                    Ok(at + length)
                },
            )
        } else {
            Err(input.malformed(at, "inside an element, `<!` can begin only `<!--` or `<![CDATA[`"))
        };
        whole(input.is_last, end)
    }

    fn cdata(&mut self, input: &mut Input<'_, '_>, at: usize) -> Parsed<usize> {
        let start = at + "<![CDATA[".len();
        let length = memmem::find(&input.text.as_bytes()[start..], b"]]>");
        let end = start
            + length.ok_or_else(|| Fault::unclosed(input.offset(at), "this CDATA section"))?;
        match line_feeds(input, &input.text[start..end]) {
            Cow::Borrowed(_) => self.text(input, start, end)?,
            Cow::Owned(text) => self.decoded_text(input, start, &text)?,
        }
        Ok(end + 3)
    }

    /// A processing instruction or else a comment at `at`, whose `value` is at `start`.
    fn leaf(
        &mut self,
        input: &mut Input<'_, '_>,
        at: usize,
        target: Option<Name>,
        start: usize,
        value: &str,
    ) -> Parsed<()> {
        let value = line_feeds(input, value);
        let tag =
            target.map_or(Tag::COMMENT, |name| Tag::new(NodeKind::ProcessingInstruction, name));
        self.arena.text_is_open = false;
        if self.top().flags & flag::TEXT != 0 {
            match value {
                Cow::Borrowed(_) if input.is_source => self.arena.push(
                    tag,
                    self.top().node,
                    value.len() as u32,
                    input.offset(start) as u32,
                ),
                _ => self.arena.push_copy(tag, self.top().node, &value),
            };
        }
        input.observe(&mut self.arena.tree, at, |handler, place| match target {
            Some(target) => handler.processing_instruction(target, &value, place),
            None => handler.comment(&value, place),
        })
    }
}

/// `None` for a construct that goes on in the next window.
fn whole(is_last: bool, end: Parsed<usize>) -> Parsed<Option<usize>> {
    match end {
        Err(fault) if fault.is_truncation && !is_last => Ok(None),
        other => other.map(Some),
    }
}

/// A fault in the text that starts at `at`, placed in the document.
fn moved(fault: Box<Fault>, input: &Input<'_, '_>, at: usize) -> Box<Fault> {
    let offset = input.offset(at + fault.offset as usize);
    fault.at(offset)
}

fn line_feeds<'a>(input: &Input<'_, '_>, text: &'a str) -> Cow<'a, str> {
    if input.is_entity { Cow::Borrowed(text) } else { normalize_line_ends(text) }
}

pub(super) fn normalize_line_ends(text: &str) -> Cow<'_, str> {
    match memchr::memchr(b'\r', text.as_bytes()) {
        Some(_) => Cow::Owned(text.replace("\r\n", "\n").replace('\r', "\n")),
        None => Cow::Borrowed(text),
    }
}

/// The content of the comment that `text` begins with.
pub(super) fn comment(text: &str) -> Parsed<&str> {
    let dashes = memmem::find(&text.as_bytes()[4..], b"--").map(|index| index + 4);
    match dashes.ok_or_else(|| Fault::unclosed(0, "this comment"))? {
        end if text[end..].starts_with("-->") => Ok(&text[4..end]),
        end => Err(Fault::malformed(end as u64, "`--` is not allowed inside a comment")),
    }
}

/// The target, data and length of the processing instruction that `text` begins with.
pub(super) fn instruction(text: &str) -> Parsed<(&str, &str, usize)> {
    let after = 2 + references::name_length(&text[2..]);
    let target = &text[2..after];
    if target == "xml" {
        let message = "an XML declaration must be the very first thing in its file; \
                       were two files joined, or something put in front?";
        return Err(Fault::malformed(0, message));
    }
    if target.is_empty() || target.contains(':') || target.eq_ignore_ascii_case("xml") {
        let message = "the target of a processing instruction must be a name, with no colon, other than `xml`";
        return Err(Fault::malformed(2, message));
    }
    let start = scan::skip_space(text.as_bytes(), after);
    let length = memmem::find(&text.as_bytes()[start..], b"?>");
    if start == after && length != Some(0) {
        return Err(Fault::malformed(
            after as u64,
            format!("expected a space or `?>` after `<?{target}`"),
        ));
    }
    let end = start + length.ok_or_else(|| Fault::unclosed(0, "this processing instruction"))?;
    Ok((target, &text[start..end], end + 2))
}

/// Why `rest` cannot stand outside the root element.
fn stray(rest: &str, is_prolog: bool) -> &'static str {
    match rest.chars().next() {
        Some('\u{FEFF}') => "a byte-order mark is allowed only once, at the very start of a file",
        Some('{' | '[') if is_prolog => "this is not XML; it looks like JSON",
        _ if is_prolog => "this is not XML: there is text before the first tag",
        Some('<') => "a document has only one root element, and this is a second",
        _ => "there is text after the end of the root element",
    }
}
