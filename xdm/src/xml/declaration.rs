//! The start of a file: its byte-order mark, its XML declaration, and so its encoding.

use super::{XmlError, XmlErrorKind};
use crate::encoding::{DecodeError, Decoder, Encoding};
use crate::tree::Position;
use crate::{Bytes, chars};

/// So many bytes show the encoding of any file with a sensible declaration.
pub(super) const HEAD_SIZE: usize = 4096;

/// What the start of a decoded file says.
#[derive(Clone, Default)]
pub(super) struct Head {
    /// Of the byte-order mark and the declaration.
    pub length: usize,
    pub is_standalone: bool,
    pub version: Option<String>,
    /// Why the declared encoding is probably wrong.
    pub doubt: Option<&'static str>,
    label: Option<String>,
    /// The file looks like HTML, which explains any error in it.
    is_html: bool,
}

impl Head {
    pub fn explain(&self, mut error: XmlError) -> XmlError {
        if self.is_html && error.kind == XmlErrorKind::Malformed {
            error.message = format!("this is an HTML page, not XML: {}", error.message);
        }
        error
    }
}

/// A whole file as what should be UTF-8, which is left to the parser to check.
pub(super) fn decode(
    bytes: Bytes,
    is_entity: bool,
    forced: Option<Encoding>,
) -> Result<(Bytes, Head), XmlError> {
    let (encoding, mark) = detect(&bytes, is_entity, forced)?;
    if encoding == Encoding::Utf8 || encoding.is_ascii_compatible() && bytes.is_ascii() {
        let head = read(&bytes[mark..], is_entity)?;
        return Ok((bytes, Head { length: mark + head.length, ..head }));
    }
    if forced.is_none() {
        check_not_utf8(encoding, &bytes)?;
    }
    let text = encoding.decode(&bytes[mark..])?.into_owned();
    let head = read(text.as_bytes(), is_entity)?;
    Ok((text.into(), Head { doubt: doubt(encoding, &bytes).filter(|_| forced.is_none()), ..head }))
}

/// The encoding of the file that begins with `bytes`, and the length of its byte-order mark.
pub(super) fn detect(
    bytes: &[u8],
    is_entity: bool,
    forced: Option<Encoding>,
) -> Result<(Encoding, usize), XmlError> {
    let sniffed = Encoding::sniff(bytes);
    if let Some(forced) = forced {
        return Ok(sniffed.unwrap_or((forced, 0)));
    }
    let start = &bytes[..bytes.len().min(HEAD_SIZE)];
    let label = match sniffed {
        Some((encoding, mark)) => {
            let mut text = String::new();
            Decoder::new(encoding).push(&start[mark..], false, &mut text);
            read(text.as_bytes(), is_entity)?.label
        }
        None => match other_format(start) {
            Some(format) => {
                return Err(XmlError::malformed(Position::START, format!("this is {format}")));
            }
            None => read(start, is_entity)?.label,
        },
    };
    let Some(label) = label else { return Ok(sniffed.unwrap_or((Encoding::Utf8, 0))) };
    let declared = Encoding::for_label(&label)?;
    let actual = match sniffed {
        None if declared.unit_size() == 1 => return Ok((declared, 0)),
        None => "an 8-bit encoding such as UTF-8".into(),
        Some(found @ (encoding, _)) if encoding == declared => return Ok(found),
        Some(found @ (encoding, _))
            if encoding.unit_size() > 1 && encoding.unit_size() == declared.unit_size() =>
        {
            return Ok(found);
        }
        Some((encoding, _)) => encoding.name().to_owned(),
    };
    Err(mislabelled(&label, &actual))
}

/// Refuses UTF-8 that claims a legacy encoding, in which it would read as nonsense. Real text in
/// such an encoding is all but never valid UTF-8. `bytes` may end inside a character.
pub(super) fn check_not_utf8(declared: Encoding, bytes: &[u8]) -> Result<(), XmlError> {
    let valid = match simdutf8::compat::from_utf8(bytes) {
        Ok(_) => bytes,
        Err(error) if error.error_len().is_none() => &bytes[..error.valid_up_to()],
        Err(_) => return Ok(()),
    };
    // A few characters of a multibyte encoding can pass for UTF-8 by chance.
    let needed = if declared.is_single_byte() { 1 } else { 24 };
    if declared.unit_size() == 1
        && valid.iter().filter(|byte| !byte.is_ascii()).nth(needed).is_some()
    {
        return Err(mislabelled(declared.name(), "UTF-8"));
    }
    Ok(())
}

/// ISO-8859-1 has control characters where windows-1252 has quotes, dashes and the euro sign.
pub(super) fn doubt(declared: Encoding, bytes: &[u8]) -> Option<&'static str> {
    let has_controls = || bytes.iter().fold(false, |any, byte| any | (0x80..0xA0).contains(byte));
    (declared == Encoding::Latin1 && has_controls()).then_some(
        "the file declares ISO-8859-1 but has bytes that are control characters there; \
         if it was saved in windows-1252, pass `--encoding windows-1252`",
    )
}

fn mislabelled(declared: &str, actual: &str) -> XmlError {
    let message = format!(
        "the file declares the encoding {declared} but was saved in {actual}: correct its first line, or pass `--encoding`"
    );
    XmlError::malformed(Position::START, message)
}

impl From<DecodeError> for XmlError {
    fn from(error: DecodeError) -> XmlError {
        match error {
            DecodeError::UnknownEncoding(_) => {
                XmlError::malformed(Position::START, error.to_string())
            }
            DecodeError::Malformed { encoding, position } => {
                XmlError::malformed(position, undecodable(encoding))
            }
        }
    }
}

pub(super) fn undecodable(encoding: &str) -> String {
    format!(
        "these bytes are not {encoding}: the file was saved in another encoding than it declares"
    )
}

fn other_format(start: &[u8]) -> Option<&'static str> {
    Some(match start {
        [0x1F, 0x8B, ..] => "a gzip file, not XML",
        [b'P', b'K', 3, 4, ..] => "a zip archive, not XML",
        [b'%', b'P', b'D', b'F', ..] => "a PDF file, not XML",
        [0x89, b'P', b'N', b'G', ..] | [0xFF, 0xD8, 0xFF, ..] => "an image, not XML",
        [0x4C, 0x6F, 0xA7, 0x94, ..] => "XML in an EBCDIC encoding, which is not supported",
        _ if start.contains(&0) && !start.trim_ascii_start().starts_with(b"<") => {
            "binary data, not XML"
        }
        _ => return None,
    })
}

pub(super) fn read_decoded(text: &str, is_entity: bool) -> Result<Head, XmlError> {
    let rest = text.strip_prefix('\u{FEFF}').unwrap_or(text);
    let head = read(rest.as_bytes(), is_entity)?;
    Ok(Head { length: text.len() - rest.len() + head.length, ..head })
}

/// Reads the XML declaration, or an entity's text declaration, from text in which ASCII is itself.
pub(super) fn read(text: &[u8], is_entity: bool) -> Result<Head, XmlError> {
    let mut head = Head { is_html: is_html(text), ..Head::default() };
    let is_declaration = |text: &[u8]| {
        matches!(text, [b'<', b'?', b'x', b'm', b'l', b' ' | b'\t' | b'\n' | b'\r' | b'?', ..])
    };
    let fail =
        |at: usize, message: &str| XmlError::malformed(Position::START.after(&text[..at]), message);
    let skip_space =
        |at: usize| at + text[at..].iter().take_while(|&&b| chars::is_whitespace(b.into())).count();
    if !is_declaration(text) {
        let first = skip_space(0);
        if is_declaration(&text[first..]) {
            return Err(fail(
                first,
                "there are blank lines or spaces before the XML declaration, which must come first",
            ));
        }
        return Ok(head);
    }
    let mut allowed = &["version", "encoding", "standalone"][..if is_entity { 2 } else { 3 }];
    let mut at = "<?xml".len();
    while !text[skip_space(at)..].starts_with(b"?>") {
        let start = skip_space(at);
        let index = allowed.iter().position(|name| text[start..].starts_with(name.as_bytes()));
        let parts = index.filter(|_| start > at).and_then(|index| {
            let equals = skip_space(start + allowed[index].len());
            let quote = (text.get(equals) == Some(&b'=')).then(|| skip_space(equals + 1))?;
            let delimiter = text.get(quote).filter(|byte| b"\"'".contains(byte))?;
            let length = text[quote + 1..].iter().position(|byte| byte == delimiter)?;
            Some((index, quote + 1, str::from_utf8(&text[quote + 1..][..length]).ok()?))
        });
        let Some((index, value_start, value)) = parts else {
            return Err(fail(
                start,
                r#"an XML declaration has the form `<?xml version="1.0" encoding="UTF-8"?>`"#,
            ));
        };
        let is_digits =
            |digits: &str| !digits.is_empty() && digits.bytes().all(|b| b.is_ascii_digit());
        let is_label = value.starts_with(|c: char| c.is_ascii_alphabetic())
            && value.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
        match allowed[index] {
            "version" if value.strip_prefix("1.").is_some_and(is_digits) => {
                head.version = Some(value.into())
            }
            "encoding" if is_label => head.label = Some(value.into()),
            "standalone" if matches!(value, "yes" | "no") => head.is_standalone = value == "yes",
            name => {
                return Err(fail(
                    value_start,
                    &format!("this is not a possible value of `{name}`"),
                ));
            }
        }
        (allowed, at) = (&allowed[index + 1..], value_start + value.len() + 1);
    }
    match (is_entity, &head.version, &head.label) {
        (false, None, _) => {
            Err(fail(0, r#"an XML declaration must begin with `<?xml version="1.0"`"#))
        }
        (true, _, None) => {
            Err(fail(0, "the declaration of an entity or DTD file must name its encoding"))
        }
        _ => Ok(Head { length: skip_space(at) + 2, ..head }),
    }
}

fn is_html(text: &[u8]) -> bool {
    let start = text[..text.len().min(HEAD_SIZE / 4)].trim_ascii_start();
    let begins = |tag: &[u8]| start.get(..tag.len()).is_some_and(|s| s.eq_ignore_ascii_case(tag));
    (begins(b"<!doctype html") || begins(b"<html"))
        && memchr::memmem::find(start, crate::ns::XHTML.as_str().as_bytes()).is_none()
}
