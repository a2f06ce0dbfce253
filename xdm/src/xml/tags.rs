//! The syntax of start and end tags.

use super::attributes::RawAttribute;
use super::error::{Fault, Parsed};
use super::names::EntryId;
use super::parser::{Input, Parser};
use super::references;
use super::scan::{self, NameEnd, ValueEnd};

impl Parser {
    /// Parses the tag at `start`, and gives its end.
    #[inline(always)]
    pub fn start_tag<const VECTOR: bool>(
        &mut self,
        input: &mut Input<'_, '_>,
        start: usize,
    ) -> Parsed<usize> {
        let bytes = input.text.as_bytes();
        let (entry, mut at) = self.name::<VECTOR>(input, start + 1, false)?;
        self.attributes.clear();
        self.names.tag_serial += 1;
        // Whether there is more to the attributes than names in no namespace.
        let mut is_intricate = self.names.entry(entry).declared.is_some();
        let mut is_empty = false;
        while bytes.get(at) != Some(&b'>') {
            let next = scan::skip_space(bytes, at);
            match bytes.get(next) {
                Some(b'>') => at = next,
                Some(b'/') if bytes.get(next + 1) == Some(&b'>') => {
                    (at, is_empty) = (next + 1, true)
                }
                Some(b'/') => return Err(input.expected(next + 1, "`>` after `/`")),
                _ if next > at => at = self.attribute::<VECTOR>(input, next, &mut is_intricate)?,
                _ => return Err(input.expected(next, "a space, `>` or `/>`")),
            }
        }
        self.open(input, start, entry, is_intricate)?;
        if is_empty {
            self.close(input, start)?;
        }
        Ok(at + 1)
    }

    #[inline(always)]
    fn name<const VECTOR: bool>(
        &mut self,
        input: &Input<'_, '_>,
        start: usize,
        is_attribute: bool,
    ) -> Parsed<(EntryId, usize)> {
        let bytes = input.text.as_bytes();
        let end = scan::find::<NameEnd, VECTOR>(bytes, start);
        match self.names.cached::<VECTOR>(bytes, start, end, is_attribute) {
            Some(entry) => Ok((entry, end)),
            None => Ok((self.intern(input, start, end, is_attribute)?, end)),
        }
    }

    #[cold]
    fn intern(
        &mut self,
        input: &Input<'_, '_>,
        start: usize,
        end: usize,
        is_attribute: bool,
    ) -> Parsed<EntryId> {
        let written = &input.text[start..end];
        let Some((entry, is_new)) = self.names.intern(written, is_attribute) else {
            let length = references::name_length(written);
            return Err(match (length, is_attribute) {
                (0, true) => input.expected(start, "an attribute, `>` or `/>`"),
                (0, false) => input.expected(start, "a name after `<` (in text, write `&lt;`)"),
                _ if length == written.len() => input
                    .malformed(start, format!("`{written}` is neither a name nor `prefix:name`")),
                (_, true) => input.expected(start + length, "`=`"),
                (_, false) => input.expected(start + length, "a space, `>` or `/>`"),
            });
        };
        if is_new && !is_attribute {
            self.look_up_declared(entry);
        }
        Ok(entry)
    }

    #[inline(always)]
    fn attribute<const VECTOR: bool>(
        &mut self,
        input: &Input<'_, '_>,
        name_start: usize,
        is_intricate: &mut bool,
    ) -> Parsed<usize> {
        let bytes = input.text.as_bytes();
        let (entry, mut at) = self.name::<VECTOR>(input, name_start, true)?;
        let serial = self.names.tag_serial;
        let name = self.names.entry_mut(entry);
        if std::mem::replace(&mut name.seen, serial) == serial {
            return Err(input
                .malformed(name_start, format!("the attribute `{}` is repeated", name.written)));
        }
        *is_intricate |= name.is_intricate();
        let quote = match bytes.get(at..at + 2) {
            Some(&[b'=', quote @ (b'"' | b'\'')]) => {
                at += 2;
                quote
            }
            _ => {
                at = spaced_equals(input, at)?;
                bytes[at - 1]
            }
        };
        let end = scan::find::<ValueEnd, VECTOR>(bytes, at);
        if bytes.get(end) != Some(&quote) {
            return self.decoded_attribute(input, entry, at);
        }
        self.attributes.push(RawAttribute::plain(entry, at, end));
        Ok(end + 1)
    }

    /// An attribute whose value, from `at` on, may need decoding.
    #[inline(never)]
    fn decoded_attribute(
        &mut self,
        input: &Input<'_, '_>,
        entry: EntryId,
        at: usize,
    ) -> Parsed<usize> {
        let bytes = input.text.as_bytes();
        let quote = bytes[at - 1];
        let end = memchr::memchr2(quote, b'<', &bytes[at..]).map_or(bytes.len(), |i| at + i);
        if bytes.get(end) != Some(&quote) {
            return Err(
                input.expected(end, "the value's closing quote (in a value, write `&lt;` for `<`)")
            );
        }
        let start = self.decoded_end();
        self.expansion.position = input.offset(at);
        (self.expansion)
            .attribute_value(
                &self.entities,
                &input.text[at..end],
                input.is_entity,
                &mut self.decoded,
            )
            .map_err(|fault| {
                let offset = input.offset(at + fault.offset as usize);
                fault.at(offset)
            })?;
        self.attributes.push(RawAttribute::decoded(entry, start, self.decoded.len()));
        Ok(end + 1)
    }

    /// Parses the tag at `start`, and gives its end.
    #[inline(always)]
    pub fn end_tag<const VECTOR: bool>(
        &mut self,
        input: &mut Input<'_, '_>,
        start: usize,
    ) -> Parsed<usize> {
        let bytes = input.text.as_bytes();
        if self.depth() > input.floor {
            let name = self.names.entry(self.top().entry);
            if name.is_at::<VECTOR>(bytes, start + 2) {
                let end = scan::skip_space(bytes, start + 2 + name.written.len());
                if bytes.get(end) == Some(&b'>') {
                    self.close(input, start)?;
                    return Ok(end + 1);
                }
            }
        }
        Err(self.bad_end_tag(input, start))
    }

    #[cold]
    pub fn bad_end_tag(&self, input: &Input<'_, '_>, start: usize) -> Box<Fault> {
        let rest = &input.text[start + 2..];
        let name = &rest[..references::name_length(rest)];
        let after = scan::skip_space(input.text.as_bytes(), start + 2 + name.len());
        if name.is_empty() {
            input.expected(start + 2, "a name after `</`")
        } else if !input.text[after..].starts_with('>') {
            input.expected(after, "`>`")
        } else if self.depth() <= input.floor {
            input.malformed(start, format!("`</{name}>` has no start tag"))
        } else {
            let open = self.describe_top(input.locator);
            input.malformed(start, format!("found `</{name}>` while {open} is still open"))
        }
    }
}

/// Reads `=` and an opening quote with space around the first, and gives the start of the value.
#[cold]
fn spaced_equals(input: &Input<'_, '_>, at: usize) -> Parsed<usize> {
    let bytes = input.text.as_bytes();
    let equals = scan::skip_space(bytes, at);
    if bytes.get(equals) != Some(&b'=') {
        return Err(input.expected(equals, "`=` and the attribute's value"));
    }
    let quote = scan::skip_space(bytes, equals + 1);
    match bytes.get(quote) {
        Some(b'"' | b'\'') => Ok(quote + 1),
        _ => Err(input.expected(quote, "a value in quotes")),
    }
}
