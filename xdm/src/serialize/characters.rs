//! The last phases of serialization: character maps, Unicode normalization and encoding.

use std::borrow::Cow;

use super::Parameters;
use crate::normalization::NormalizationForm;
use crate::{Result, error};

/// An encoding for output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Charset {
    Utf8,
    Utf16 {
        big_endian: bool,
    },
    /// One byte for each character up to this one.
    Prefix(char),
    Other(&'static encoding_rs::Encoding),
}

impl Charset {
    pub fn for_label(label: &str) -> Result<Charset> {
        Ok(match label.to_ascii_uppercase().as_str() {
            "UTF-8" | "UTF8" => Charset::Utf8,
            "UTF-16" | "UTF-16BE" => Charset::Utf16 { big_endian: true },
            "UTF-16LE" => Charset::Utf16 { big_endian: false },
            "US-ASCII" | "ASCII" => Charset::Prefix('\x7F'),
            "ISO-8859-1" | "ISO_8859-1" | "LATIN1" => Charset::Prefix('\u{FF}'),
            _ => encoding_rs::Encoding::for_label(label.as_bytes())
                .filter(|encoding| encoding.output_encoding() == *encoding)
                .map(Charset::Other)
                .ok_or_else(|| {
                    error!(SESU0007, "the output encoding `{label}` is not supported")
                })?,
        })
    }

    #[inline]
    pub fn has(self, c: char) -> bool {
        match self {
            Charset::Utf8 | Charset::Utf16 { .. } => true,
            Charset::Prefix(last) => c <= last,
            Charset::Other(other) => c.is_ascii() || !other.encode(c.encode_utf8(&mut [0; 4])).2,
        }
    }

    /// Fails with SERE0008 on a character that the encoding lacks.
    pub fn check(self, text: &str) -> Result<()> {
        match text.chars().find(|&c| !self.has(c)) {
            Some(c) => Err(error!(
                SERE0008,
                "the output encoding has no U+{:04X}, and it cannot be escaped here",
                u32::from(c)
            )),
            None => Ok(()),
        }
    }

    pub fn encode(self, text: &str) -> Result<Cow<'_, [u8]>> {
        if self != Charset::Utf8 {
            self.check(text)?;
        }
        Ok(match self {
            Charset::Utf8 => Cow::Borrowed(text.as_bytes()),
            Charset::Utf16 { big_endian } => {
                let bytes = if big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
                text.encode_utf16().flat_map(bytes).collect()
            }
            Charset::Prefix(_) => text.chars().map(|c| c as u8).collect(),
            Charset::Other(other) => other.encode(text).0,
        })
    }
}

/// What becomes of the characters of text and attribute values.
#[derive(Clone, Copy)]
pub struct Characters<'a> {
    pub charset: Charset,
    pub(super) form: Option<NormalizationForm>,
    map: &'a [(char, String)],
}

impl<'a> Characters<'a> {
    pub fn new(parameters: &'a Parameters) -> Result<Characters<'a>> {
        let form = match parameters.normalization_form.as_deref() {
            None | Some("none") => None,
            Some(name) => Some(NormalizationForm::parse(name).ok_or_else(|| {
                error!(SESU0011, "the normalization form `{name}` is not supported")
            })?),
        };
        let charset = Charset::for_label(parameters.encoding_name())?;
        Ok(Characters { charset, form, map: &parameters.use_character_maps })
    }

    /// Whether text is written as it is, in UTF-8.
    pub fn is_identity(&self) -> bool {
        self.charset == Charset::Utf8 && self.form.is_none() && self.map.is_empty()
    }

    pub(super) fn normalize<'t>(&self, text: &'t str) -> Cow<'t, str> {
        self.form.map_or(Cow::Borrowed(text), |form| form.apply(text))
    }

    /// Appends what the character map gives, and leaves the rest, normalized, to `escape`.
    pub fn write(
        &self,
        out: &mut String,
        text: &str,
        mut escape: impl FnMut(&mut String, &str) -> Result<()>,
    ) -> Result<()> {
        let mut start = 0;
        for (at, c) in text.char_indices().take_while(|_| !self.map.is_empty()) {
            if let Some((_, replacement)) = self.map.iter().find(|entry| entry.0 == c) {
                escape(out, &self.normalize(&text[start..at]))?;
                self.charset.check(replacement)?;
                out.push_str(replacement);
                start = at + c.len_utf8();
            }
        }
        escape(out, &self.normalize(&text[start..]))
    }

    /// As [`Characters::write`], where nothing can be escaped.
    pub fn write_verbatim(&self, out: &mut String, text: &str) -> Result<()> {
        self.write(out, text, |out, part| self.charset.check(part).map(|()| out.push_str(part)))
    }
}

/// Writes text or an attribute value with the references that markup needs.
#[derive(Clone, Copy)]
pub(super) struct Escaper {
    pub charset: Charset,
    pub in_attribute: bool,
    pub in_html_attribute: bool,
    pub forbids_controls: bool,
}

impl Escaper {
    pub fn needs_reference(self, c: char) -> bool {
        match c {
            '\t' | '\n' => self.in_attribute,
            '\r' | '\x7F'..='\u{9F}' | '\u{2028}' => true,
            _ => !self.charset.has(c),
        }
    }

    pub fn write(self, out: &mut String, text: &str) -> Result<()> {
        for (at, c) in text.char_indices() {
            match c {
                '<' | '>' if self.in_html_attribute => out.push(c),
                '&' if self.in_html_attribute && text[at..].starts_with("&{") => out.push(c),
                '<' => out.push_str("&lt;"),
                '>' => out.push_str("&gt;"),
                '&' => out.push_str("&amp;"),
                '"' if self.in_attribute => out.push_str("&quot;"),
                '\x7F'..='\u{9F}' if self.forbids_controls => {
                    return Err(error!(SERE0014, "HTML 4 has no character U+{:04X}", u32::from(c)));
                }
                _ if self.needs_reference(c) => out.push_str(&format!("&#x{:X};", u32::from(c))),
                _ => out.push(c),
            }
        }
        Ok(())
    }
}
