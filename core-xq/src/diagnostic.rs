//! What normalization has to say about a query, as data.

use xqc_xdm::ErrorCode;

use crate::source::Span;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StaticError {
    pub code: ErrorCode,
    pub span: Span,
    pub message: String,
    pub hint: Option<String>,
    /// An edit that follows the hint.
    pub fix: Option<Fix>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fix {
    pub span: Span,
    pub replacement: String,
}

/// Something true and worth knowing that does not stop a query.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    pub kind: NoteKind,
    pub span: Span,
    pub message: String,
    pub hint: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoteKind {
    /// A variable, function or import that nothing uses.
    Unused,
    /// The query uses a vendor's extensions, and no profile was given.
    Vendor,
    /// A document that no schema types.
    Untyped,
}

impl NoteKind {
    pub const ALL: [NoteKind; 3] = [NoteKind::Unused, NoteKind::Vendor, NoteKind::Untyped];

    pub fn as_str(self) -> &'static str {
        match self {
            NoteKind::Unused => "unused",
            NoteKind::Vendor => "vendor",
            NoteKind::Untyped => "untyped",
        }
    }
}

impl StaticError {
    pub fn new(code: ErrorCode, span: Span, message: impl Into<String>) -> StaticError {
        StaticError { code, span, message: message.into(), hint: None, fix: None }
    }

    /// Proposes `meant` for the text at `span`.
    pub(crate) fn suggest(&mut self, span: Span, meant: &str) {
        self.hint = Some(format!("did you mean `{meant}`?"));
        self.fix = Some(Fix { span, replacement: meant.into() });
    }

    /// `what` is that of an [`Expr::Unknown`](crate::Expr::Unknown). A name is quoted there.
    pub(crate) fn unsupported(what: &str, span: Span) -> StaticError {
        let code = match what {
            _ if what.starts_with("the function") => ErrorCode::XPST0017,
            _ if what.starts_with("the variable") => ErrorCode::XPST0008,
            _ => ErrorCode::XPST0003,
        };
        let mut error = StaticError::new(code, span, format!("{what} is not supported"));
        error.hint = Some("xqc can check this query, but cannot run it".into());
        error
    }
}
