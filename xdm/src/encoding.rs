//! Bytes to text, for documents, queries and schemas alike. Nothing is ever guessed or replaced:
//! bytes that do not fit their encoding are an error.

use std::borrow::Cow;
use std::fmt;

use encoding_rs::DecoderResult;

use crate::tree::Position;

/// Decodes a text file. A byte-order mark decides, and is dropped; so does the pattern of zero bytes
/// in unmarked UTF-16 or UTF-32; then `label`; then UTF-8. Line ends are left as they are.
pub fn decode<'a>(bytes: &'a [u8], label: Option<&str>) -> Result<Cow<'a, str>, DecodeError> {
    let (encoding, mark) = match (Encoding::sniff(bytes), label) {
        (Some(found), _) => found,
        (None, Some(label)) => (Encoding::for_label(label)?, 0),
        (None, None) => (Encoding::Utf8, 0),
    };
    encoding.decode(&bytes[mark..])
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DecodeError {
    UnknownEncoding(String),
    Malformed { encoding: &'static str, position: Position },
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            DecodeError::UnknownEncoding(label) => write!(f, "unknown encoding `{label}`"),
            DecodeError::Malformed { encoding, position } => write!(
                f,
                "the bytes at line {}, column {} are not {encoding}: the file was saved in another encoding",
                position.line, position.column
            ),
        }
    }
}

impl std::error::Error for DecodeError {}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    Utf32 { big_endian: bool },
    // The web's tables read these two as windows-1252, which XML must not.
    Ascii,
    Latin1,
    Other(&'static encoding_rs::Encoding),
}

impl Encoding {
    pub fn for_label(label: &str) -> Result<Encoding, DecodeError> {
        Ok(match label.to_ascii_lowercase().replace('_', "-").as_str() {
            "utf-8" | "utf8" => Encoding::Utf8,
            "us-ascii" | "ascii" | "ansi-x3.4-1968" | "iso646-us" => Encoding::Ascii,
            "iso-8859-1" | "iso8859-1" | "latin1" | "latin-1" | "l1" => Encoding::Latin1,
            "utf-32" | "utf-32be" | "ucs-4" | "iso-10646-ucs-4" => {
                Encoding::Utf32 { big_endian: true }
            }
            "utf-32le" => Encoding::Utf32 { big_endian: false },
            "cp932" => Encoding::Other(encoding_rs::SHIFT_JIS),
            "cp936" => Encoding::Other(encoding_rs::GBK),
            "cp949" => Encoding::Other(encoding_rs::EUC_KR),
            "macroman" | "mac-roman" => Encoding::Other(encoding_rs::MACINTOSH),
            _ => match encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()) {
                Some(encoding) if encoding == encoding_rs::UTF_8 => Encoding::Utf8,
                Some(encoding) => Encoding::Other(encoding),
                None => return Err(DecodeError::UnknownEncoding(label.into())),
            },
        })
    }

    /// The encoding that the first four bytes give away, and the length of its byte-order mark.
    pub fn sniff(bytes: &[u8]) -> Option<(Encoding, usize)> {
        Some(match bytes {
            [0xEF, 0xBB, 0xBF, ..] => (Encoding::Utf8, 3),
            [0, 0, 0xFE, 0xFF, ..] => (Encoding::Utf32 { big_endian: true }, 4),
            [0xFF, 0xFE, 0, 0, ..] => (Encoding::Utf32 { big_endian: false }, 4),
            [0xFE, 0xFF, ..] => (Encoding::Other(encoding_rs::UTF_16BE), 2),
            [0xFF, 0xFE, ..] => (Encoding::Other(encoding_rs::UTF_16LE), 2),
            [0, 0, 0, 1..0x80, ..] => (Encoding::Utf32 { big_endian: true }, 0),
            [1..0x80, 0, 0, 0, ..] => (Encoding::Utf32 { big_endian: false }, 0),
            [0, 1..0x80, 0, 1..=0xFF, ..] => (Encoding::Other(encoding_rs::UTF_16BE), 0),
            [1..0x80, 0, 1..=0xFF, 0, ..] => (Encoding::Other(encoding_rs::UTF_16LE), 0),
            _ => return None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Encoding::Utf8 => "UTF-8",
            Encoding::Utf32 { .. } => "UTF-32",
            Encoding::Ascii => "US-ASCII",
            Encoding::Latin1 => "ISO-8859-1",
            Encoding::Other(encoding) => encoding.name(),
        }
    }

    /// Whether ASCII bytes always stand for themselves.
    pub fn is_ascii_compatible(self) -> bool {
        match self {
            Encoding::Utf32 { .. } => false,
            Encoding::Other(encoding) => encoding.is_ascii_compatible(),
            _ => true,
        }
    }

    pub fn is_single_byte(self) -> bool {
        match self {
            Encoding::Other(encoding) => encoding.is_single_byte(),
            _ => matches!(self, Encoding::Ascii | Encoding::Latin1),
        }
    }

    /// Bytes per ASCII character.
    pub fn unit_size(self) -> usize {
        match self {
            Encoding::Utf32 { .. } => 4,
            Encoding::Other(encoding) if encoding.name().starts_with("UTF-16") => 2,
            _ => 1,
        }
    }

    /// Decodes `bytes`, which have no byte-order mark.
    pub fn decode(self, bytes: &[u8]) -> Result<Cow<'_, str>, DecodeError> {
        if self == Encoding::Utf8
            && let Ok(text) = simdutf8::basic::from_utf8(bytes)
        {
            return Ok(Cow::Borrowed(text));
        }
        let mut text = String::new();
        if Decoder::new(self).push(bytes, true, &mut text) {
            return Ok(Cow::Owned(text));
        }
        let position = Position::START.after(text.as_bytes());
        Err(DecodeError::Malformed { encoding: self.name(), position })
    }
}

/// Decodes a stream piece by piece.
pub(crate) struct Decoder {
    encoding: Encoding,
    inner: encoding_rs::Decoder,
    /// The first bytes of a UTF-32 character that a piece ended in.
    partial: Vec<u8>,
}

impl Decoder {
    pub(crate) fn new(encoding: Encoding) -> Decoder {
        let inner = if let Encoding::Other(inner) = encoding { inner } else { encoding_rs::UTF_8 };
        Decoder { encoding, inner: inner.new_decoder_without_bom_handling(), partial: Vec::new() }
    }

    /// Appends to `text` up to the first malformed bytes, and says whether there were none.
    pub(crate) fn push(&mut self, mut bytes: &[u8], last: bool, text: &mut String) -> bool {
        match self.encoding {
            Encoding::Ascii => {
                let valid = encoding_rs::Encoding::ascii_valid_up_to(bytes);
                text.push_str(&encoding_rs::mem::decode_latin1(&bytes[..valid]));
                valid == bytes.len()
            }
            Encoding::Latin1 => {
                text.push_str(&encoding_rs::mem::decode_latin1(bytes));
                true
            }
            Encoding::Utf32 { big_endian } => {
                self.partial.extend_from_slice(bytes);
                let (units, rest) = self.partial.as_chunks::<4>();
                let read = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
                for &unit in units {
                    let Some(c) = char::from_u32(read(unit)) else { return false };
                    text.push(c);
                }
                self.partial = rest.to_vec();
                !last || self.partial.is_empty()
            }
            Encoding::Utf8 | Encoding::Other(_) => loop {
                text.reserve(bytes.len() + 16);
                let (result, read) =
                    self.inner.decode_to_string_without_replacement(bytes, text, last);
                match result {
                    DecoderResult::InputEmpty => return true,
                    DecoderResult::Malformed(..) => return false,
                    DecoderResult::OutputFull => bytes = &bytes[read..],
                }
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_zero_bytes_and_labels_choose_the_encoding() {
        let cases: &[(&[u8], Option<&str>, &str)] = &[
            (b"\xEF\xBB\xBFa\xC3\xA9", Some("latin1"), "aé"),
            (b"\xFF\xFEa\0\xE9\0", None, "aé"),
            (b"\0a\0\xE9", None, "aé"),
            (b"\xFF\xFE\0\0a\0\0\0", None, "a"),
            (b"\x80", Some("ISO-8859-1"), "\u{80}"),
            (b"\x80", Some("windows-1252"), "€"),
            (b"\x93\xFA", Some("Shift_JIS"), "日"),
        ];
        for &(bytes, label, expected) in cases {
            assert_eq!(decode(bytes, label).unwrap(), expected);
        }
    }

    #[test]
    fn malformed_bytes_are_located() {
        let position = Position { line: 2, column: 3 };
        let expected = DecodeError::Malformed { encoding: "UTF-8", position };
        assert_eq!(decode(b"a\r\n\xC3\xA9b\xE9 ", None), Err(expected));
        assert!(decode(b"\xE9", Some("us-ascii")).is_err());
    }
}
