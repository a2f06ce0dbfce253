//! The one error type of the library.

use std::fmt;
use std::sync::Arc;

use xqc_core::{Program, Span};
use xqc_exec::Abort;
use xqc_xdm::ns;
use xqc_xdm::xml::{XmlError, XmlErrorKind};

use crate::Finding;
use crate::render::Message;

/// A result whose error is an [`Error`].
///
/// ```
/// let query: xqc::Result<xqc::Query> = xqc::Query::compile("1 +");
/// assert!(query.is_err());
/// ```
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be compiled, loaded or run.
///
/// `{}` prints one line. `{:#}` adds the line of the query and any hint, as the command does.
///
/// ```
/// let error = xqc::Query::compile("1 idiv 0")?.prepare().evaluate().unwrap_err();
/// assert_eq!((error.kind(), error.code()), (xqc::ErrorKind::Dynamic, Some("FOAR0001")));
/// assert!(format!("{error:#}").contains("1 idiv 0"));
/// # Ok::<(), xqc::Error>(())
/// ```
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    code: Option<String>,
    message: String,
    location: Option<Location>,
    input: Option<String>,
    /// The place in the query, and the calls that led there.
    origin: Option<(Arc<Program>, Span, Vec<xqc_exec::Call>)>,
    findings: Vec<Finding>,
}

/// What sort of thing went wrong.
///
/// ```
/// assert_eq!(xqc::Document::parse("<a>").unwrap_err().kind(), xqc::ErrorKind::Document);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The query has static errors, or type errors against its schema: see [`Error::findings`].
    Static,
    /// The query raised an error while it ran.
    Dynamic,
    /// A document is ill-formed or invalid.
    Document,
    /// A schema is broken.
    Schema,
    /// Something could not be read or written.
    Io,
    /// A run passed one of its [`Limits`](crate::Limits).
    Limit,
    /// A run was [cancelled](crate::Cancel).
    Cancelled,
    /// The caller's settings or values make no sense.
    Usage,
}

/// A range of a query, a schema or a document. Lines and columns start at 1, and columns count
/// characters.
///
/// ```
/// let error = xqc::Query::compile("1 +\n$x").unwrap_err();
/// let location = error.location().unwrap();
/// assert_eq!((location.line, location.column, location.end_column), (2, 1, 3));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The name of the file. Empty for a document that has none.
    pub file: String,
    /// The line of the first character.
    pub line: u64,
    /// The column of the first character.
    pub column: u64,
    /// The line of the end.
    pub end_line: u64,
    /// The column just past the last character.
    pub end_column: u64,
}

impl Error {
    /// An error for a host function to return. The query sees it as `err:FOER0000`, and can catch it.
    ///
    /// ```
    /// assert_eq!(xqc::Error::custom("no such rate").message(), "no such rate");
    /// ```
    pub fn custom(message: impl fmt::Display) -> Error {
        Error::new(ErrorKind::Dynamic, message).with_code("FOER0000")
    }

    /// What sort of thing went wrong.
    ///
    /// ```
    /// assert_eq!(xqc::Query::compile("(").unwrap_err().kind(), xqc::ErrorKind::Static);
    /// ```
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The W3C code, such as `XPTY0004`. A code of the query's own is `Q{uri}local`.
    ///
    /// ```
    /// assert_eq!(xqc::Query::compile("$x").unwrap_err().code(), Some("XPST0008"));
    /// ```
    pub fn code(&self) -> Option<&str> {
        self.0.code.as_deref()
    }

    /// The cause, without code or place.
    ///
    /// ```
    /// assert!(xqc::Query::compile("$x").unwrap_err().message().contains("$x"));
    /// ```
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where the fault is.
    ///
    /// ```
    /// assert_eq!(xqc::Document::parse("<a>\n</b>").unwrap_err().location().unwrap().line, 2);
    /// ```
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    /// Every error that stopped a query from compiling.
    ///
    /// ```
    /// assert_eq!(xqc::Query::compile("$x + $y").unwrap_err().findings().len(), 2);
    /// ```
    pub fn findings(&self) -> &[Finding] {
        &self.0.findings
    }

    #[doc(hidden)]
    pub fn new(kind: ErrorKind, message: impl fmt::Display) -> Error {
        Error(Box::new(Details {
            kind,
            code: None,
            message: message.to_string(),
            location: None,
            input: None,
            origin: None,
            findings: Vec::new(),
        }))
    }

    /// The file or record on which the query failed.
    #[doc(hidden)]
    pub fn input(&self) -> Option<&str> {
        self.0.input.as_deref()
    }

    pub(crate) fn usage(message: impl fmt::Display) -> Error {
        Error::new(ErrorKind::Usage, message)
    }

    pub(crate) fn io(action: &str, name: impl fmt::Display, error: &std::io::Error) -> Error {
        let cause = error.to_string();
        let cause = cause.split_once(" (os error").map_or(&*cause, |(cause, _)| cause);
        Error::new(ErrorKind::Io, format!("cannot {action} `{name}`: {cause}"))
    }

    pub(crate) fn with_code(mut self, code: impl Into<String>) -> Error {
        self.0.code = Some(code.into());
        self
    }

    pub(crate) fn at(mut self, file: &str, line: u64, column: u64) -> Error {
        let file = file.into();
        self.0.location = Some(Location { file, line, column, end_line: line, end_column: column });
        self
    }

    #[cfg(feature = "corpus")]
    pub(crate) fn on_input(mut self, input: impl Into<String>) -> Error {
        self.0.input.get_or_insert_with(|| input.into());
        self
    }

    #[cfg(feature = "corpus")]
    pub(crate) fn noting(mut self, note: impl fmt::Display) -> Error {
        self.0.message = format!("{} ({note})", self.0.message);
        self
    }

    /// `findings` is not empty.
    pub(crate) fn from_findings(findings: Vec<Finding>) -> Error {
        let mut error = Error::new(ErrorKind::Static, findings[0].message());
        error.0.code = findings[0].code().map(String::from);
        error.0.location = Some(findings[0].location());
        error.0.findings = findings;
        error
    }

    pub(crate) fn from_xml(error: XmlError, file: &str) -> Error {
        let kind = if error.kind == XmlErrorKind::Io { ErrorKind::Io } else { ErrorKind::Document };
        match error.position {
            Some(position) => {
                Error::new(kind, error.message).at(file, position.line, position.column)
            }
            None if file.is_empty() => Error::new(kind, error.message),
            None => Error::new(kind, format!("{file}: {}", error.message)),
        }
    }

    pub(crate) fn from_run(error: xqc_exec::Error, program: &Arc<Program>) -> Error {
        let mut converted = Error::from_exec(&error);
        if let Some(span) = error.span().filter(|_| converted.kind() != ErrorKind::Io) {
            converted.0.location = Some(Location::of(program, span));
            converted.0.origin = Some((program.clone(), span, error.calls().to_vec()));
        }
        converted
    }

    #[doc(hidden)]
    pub fn from_exec(error: &xqc_exec::Error) -> Error {
        let kind = match error.abort() {
            None => ErrorKind::Dynamic,
            Some(Abort::Output) => return Error::new(ErrorKind::Io, error.message()),
            Some(Abort::Cancelled) => ErrorKind::Cancelled,
            Some(_) => ErrorKind::Limit,
        };
        let code = match error.code() {
            code if code.namespace() == ns::ERR => code.local().to_string(),
            code => code.name.to_string(),
        };
        Error::new(kind, error.message()).with_code(code)
    }

    /// The error as a query sees it.
    pub(crate) fn into_exec(self) -> xqc_exec::Error {
        use xqc_xdm::ErrorCode;
        if self.kind() == ErrorKind::Cancelled {
            return xqc_exec::Error::aborted(Abort::Cancelled, self.0.message);
        }
        let code = self.code().and_then(ErrorCode::parse).unwrap_or(ErrorCode::FOER0000);
        xqc_exec::Error::new(code, self.0.message)
    }

    /// The error with its source lines, as the command prints it.
    pub(crate) fn render(&self, colour: bool) -> String {
        let details = &*self.0;
        if !details.findings.is_empty() {
            let findings = details.findings.iter().map(|finding| finding.render(colour));
            return findings.collect::<Vec<_>>().join("\n\n");
        }
        let mut message = Message::error(self.code(), &details.message);
        match &details.origin {
            Some((program, span, calls)) => {
                message.source = Some((program, *span, None));
                let mut calls = calls.clone();
                calls.dedup();
                for call in calls.iter().take(MAX_CALLS_SHOWN) {
                    let name = program[call.function].name;
                    let name = name.map_or("an inline function".into(), |name| format!("`{name}`"));
                    message
                        .notes
                        .push(("in", format!("{name}, at {}", Location::of(program, call.span))));
                }
            }
            None => message.place = details.location.as_ref(),
        }
        let is_named = |input: &&String| message.place.is_none_or(|place| place.file != **input);
        if let Some(input) = details.input.as_ref().filter(is_named) {
            message.notes.push(("input", input.clone()));
        }
        message.render(colour)
    }
}

const MAX_CALLS_SHOWN: usize = 5;

impl Location {
    pub(crate) fn of(program: &Program, span: Span) -> Location {
        let (start, end) = program.positions(span);
        Location {
            file: program.source(span).name.clone(),
            line: start.line.into(),
            column: start.column.into(),
            end_line: end.line.into(),
            end_column: end.column.into(),
        }
    }
}

/// `file:line:column`
impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let separator = if self.file.is_empty() { "" } else { ":" };
        write!(f, "{}{separator}{}:{}", self.file, self.line, self.column)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if f.alternate() {
            return f.write_str(&self.render(false));
        }
        if let Some(location) = self.location() {
            write!(f, "{location}: ")?;
        }
        if let Some(code) = self.code() {
            write!(f, "{code}: ")?;
        }
        f.write_str(self.message())?;
        match self.input() {
            Some(input) if self.location().is_none_or(|place| place.file != input) => {
                write!(f, " (on {input})")
            }
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({self})", self.kind())
    }
}

impl std::error::Error for Error {}
