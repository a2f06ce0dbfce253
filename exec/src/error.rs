//! Errors raised while a query runs.

use std::fmt;

use xqc_core::{FunctionId, Span};
use xqc_xdm::{ErrorCode, QName, ns};

use crate::Sequence;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A dynamic or type error. Boxed, so that a `Result` stays small.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    code: QName,
    message: String,
    span: Option<Span>,
    value: Sequence,
    abort: Option<Abort>,
    catchable: bool,
    calls: Vec<Call>,
}

/// A call that was under way when an error was raised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Call {
    pub function: FunctionId,
    /// The call expression; for a call through a function item, the function's declaration.
    pub span: Span,
}

/// How many calls an error remembers.
const MAX_CALLS: usize = 32;

/// Why a run was ended from outside the query. `try` does not catch these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Abort {
    Fuel,
    Timeout,
    Cancelled,
    Memory,
    /// Calls nest deeper than the limit.
    Recursion,
    /// The result could not be written.
    Output,
}

impl Error {
    /// An error with any code, as `fn:error` raises.
    #[cold]
    pub fn named(code: QName, message: impl Into<String>, value: Sequence) -> Error {
        let message = message.into();
        Error(Box::new(Details {
            code,
            message,
            span: None,
            value,
            abort: None,
            catchable: true,
            calls: Vec::new(),
        }))
    }

    #[cold]
    pub fn new(code: ErrorCode, message: impl Into<String>) -> Error {
        Error::named(code.qname(), message, Sequence::empty())
    }

    /// XPDY0130, the standard's code for a limit of the implementation.
    #[cold]
    pub fn aborted(abort: Abort, message: impl Into<String>) -> Error {
        let mut error = Error::new(ErrorCode::XPDY0130, message).uncatchable();
        error.0.abort = Some(abort);
        error
    }

    /// Gives the error a place, unless it has one: the innermost place wins.
    #[cold]
    pub fn at(mut self, span: Span) -> Error {
        self.0.span.get_or_insert(span);
        self
    }

    /// Forgets the place, which is in another program's text.
    pub fn without_span(mut self) -> Error {
        self.0.span = None;
        self.0.calls.clear();
        self
    }

    /// Notes that the error is leaving a function.
    #[cold]
    pub(crate) fn leaving(mut self, call: Call) -> Error {
        if self.0.calls.len() < MAX_CALLS {
            self.0.calls.push(call);
        }
        self.at(call.span)
    }

    /// The innermost calls that were under way, innermost first. A tail call replaces its caller.
    pub fn calls(&self) -> &[Call] {
        &self.0.calls
    }

    /// Lets the error pass through every `try`.
    pub fn uncatchable(mut self) -> Error {
        self.0.catchable = false;
        self
    }

    /// Undoes [`Error::uncatchable`], unless the run was ended from outside.
    pub(crate) fn catchable(mut self) -> Error {
        self.0.catchable = self.0.abort.is_none();
        self
    }

    pub fn is_catchable(&self) -> bool {
        self.0.catchable
    }

    pub fn code(&self) -> QName {
        self.0.code
    }

    /// The code, if a W3C specification defines it.
    pub fn standard_code(&self) -> Option<ErrorCode> {
        let code = self.0.code;
        ErrorCode::parse(code.local().as_str()).filter(|_| code.namespace() == ns::ERR)
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The expression at fault.
    pub fn span(&self) -> Option<Span> {
        self.0.span
    }

    /// The third argument of `fn:error`.
    pub fn value(&self) -> &Sequence {
        &self.0.value
    }

    pub fn abort(&self) -> Option<Abort> {
        self.0.abort
    }
}

impl From<xqc_xdm::Error> for Error {
    #[cold]
    fn from(error: xqc_xdm::Error) -> Error {
        Error::new(error.code(), error.message())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.code() {
            code if code.namespace() == ns::ERR => write!(f, "{}", code.local())?,
            code => write!(f, "{code:?}")?,
        }
        write!(f, ": {}", self.message())
    }
}

impl std::error::Error for Error {}

/// Adds a place to the error of a `Result`.
pub(crate) trait At<T> {
    fn at(self, span: Span) -> Result<T>;
}

impl<T, E: Into<Error>> At<T> for Result<T, E> {
    #[inline(always)]
    fn at(self, span: Span) -> Result<T> {
        self.map_err(|error| error.into().at(span))
    }
}

/// `error!(XPTY0004, "expected {what}")` builds an [`Error`].
macro_rules! error {
    ($code:ident, $($message:tt)*) => {
        $crate::Error::new(xqc_xdm::ErrorCode::$code, format!($($message)*))
    };
}

/// `bail!(XPTY0004, "expected {what}")` returns an [`Error`].
macro_rules! bail {
    ($($arguments:tt)*) => { return Err($crate::error::error!($($arguments)*)) };
}

pub(crate) use {bail, error};
