//! Why a document did not load.

use std::{fmt, io};

use crate::tree::Position;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct XmlError {
    pub kind: XmlErrorKind,
    /// Without the place. A fault in a DTD or an entity names that file and the place in it.
    pub message: String,
    /// The place in the document itself.
    pub position: Option<Position>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum XmlErrorKind {
    /// Not well-formed, or not in the encoding it claims.
    Malformed,
    /// Past one of the [`super::Limits`], or too large for one tree.
    Limit,
    /// The [`super::Handler`] refused an event.
    Rejected,
    /// The input could not be read.
    Io,
}

impl XmlError {
    pub(super) fn malformed(position: Position, message: impl Into<String>) -> XmlError {
        XmlError {
            kind: XmlErrorKind::Malformed,
            message: message.into(),
            position: Some(position),
        }
    }
}

/// `line:column: message`
impl fmt::Display for XmlError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(position) = self.position {
            write!(f, "{position}: ")?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for XmlError {}

impl From<io::Error> for XmlError {
    fn from(error: io::Error) -> XmlError {
        // Decompressors report damaged input so, and then the document is at fault.
        let kind = match error.kind() {
            io::ErrorKind::InvalidData => XmlErrorKind::Malformed,
            _ => XmlErrorKind::Io,
        };
        XmlError { kind, message: error.to_string(), position: None }
    }
}

pub(super) type Parsed<T> = Result<T, Box<Fault>>;

/// An error whose line and column are not yet worked out.
#[derive(Debug)]
pub(super) struct Fault {
    pub kind: XmlErrorKind,
    pub message: String,
    pub offset: u64,
    /// More input might cure it.
    pub is_truncation: bool,
}

impl Fault {
    #[cold]
    pub fn new(kind: XmlErrorKind, offset: u64, message: impl Into<String>) -> Box<Fault> {
        Box::new(Fault { kind, message: message.into(), offset, is_truncation: false })
    }

    #[cold]
    pub fn malformed(offset: u64, message: impl Into<String>) -> Box<Fault> {
        Fault::new(XmlErrorKind::Malformed, offset, message)
    }

    #[cold]
    pub fn unclosed(offset: u64, what: &str) -> Box<Fault> {
        let mut fault = Fault::malformed(offset, format!("{what} is never closed"));
        fault.is_truncation = true;
        fault
    }

    #[cold]
    pub fn at(mut self: Box<Fault>, offset: u64) -> Box<Fault> {
        self.offset = offset;
        self
    }
}

/// The start of `rest`, for a message that says what was found.
pub(super) fn found(rest: &str, otherwise: &str) -> String {
    match rest.chars().next() {
        None => otherwise.into(),
        Some(' ' | '\t') => "a space".into(),
        Some('\n' | '\r') => "the end of the line".into(),
        Some(c) if c.is_ascii_graphic() => format!("`{c}`"),
        Some(c) => format!("`{}` (U+{:04X})", c.escape_debug(), u32::from(c)),
    }
}
