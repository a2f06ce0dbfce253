//! Errors and findings as the classes of `xqc._errors`, and Python's exceptions on their way through a run.

use std::cell::RefCell;

use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use xqc::{Error, ErrorKind, Finding, Location};

thread_local! {
    /// What Python last raised inside a run on this thread.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

/// Why a run ended early.
pub struct Failure {
    error: Error,
    raised: Option<PyErr>,
}

pub trait OrRaise<T> {
    fn or_raise(self, py: Python<'_>) -> PyResult<T>;
}

impl<T> OrRaise<T> for xqc::Result<T> {
    fn or_raise(self, py: Python<'_>) -> PyResult<T> {
        self.map_err(|error| Failure::new(error).raise(py))
    }
}

impl Failure {
    /// To be called on the thread that ran into `error`.
    pub fn new(error: Error) -> Failure {
        Failure { error, raised: RAISED.take() }
    }

    pub fn raise(self, py: Python<'_>) -> PyErr {
        match self.raised {
            Some(raised) if self.error.kind() == ErrorKind::Cancelled => raised,
            raised => {
                let exception =
                    exception(py, &self.error).map_or_else(|failed| failed, PyErr::from_value);
                // The query may have caught it, and failed for another reason.
                let cause =
                    raised.filter(|raised| self.error.message().contains(&raised.to_string()));
                exception.set_cause(py, cause);
                exception
            }
        }
    }
}

/// Makes an exception an error of the query, which cannot catch `KeyboardInterrupt` and the like.
pub fn from_python(py: Python<'_>, raised: PyErr) -> Error {
    if raised.is_instance_of::<PyException>(py) {
        let error = Error::custom(&raised);
        RAISED.set(Some(raised));
        return error;
    }
    stop(raised)
}

/// An error that ends a run, and is then raised as the exception that it was.
pub fn stop(raised: PyErr) -> Error {
    RAISED.set(Some(raised));
    Error::new(ErrorKind::Cancelled, "the run was interrupted")
}

/// Lets go of an exception that the query caught.
pub fn forget() {
    RAISED.take();
}

pub fn exception<'py>(py: Python<'py>, error: &Error) -> PyResult<Bound<'py, PyAny>> {
    let class = match error.kind() {
        ErrorKind::Static => "StaticError",
        ErrorKind::Dynamic => "DynamicError",
        ErrorKind::Document => "DocumentError",
        ErrorKind::Schema => "SchemaError",
        ErrorKind::Io => "FileError",
        ErrorKind::Limit => "LimitError",
        ErrorKind::Cancelled => "CancelledError",
        ErrorKind::Usage => "UsageError",
        _ => "Error",
    };
    let text = if error.findings().is_empty() { error.to_string() } else { format!("{error:#}") };
    let exception = module(py)?.call_method1(class, (text,))?;
    exception.setattr("message", error.message())?;
    exception.setattr("code", error.code())?;
    exception.setattr("input", error.input())?;
    exception
        .setattr("location", error.location().map(|place| location(py, place)).transpose()?)?;
    exception.setattr("findings", findings(py, error.findings())?)?;
    Ok(exception)
}

pub fn findings<'py>(py: Python<'py>, findings: &[Finding]) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let convert = |finding: &Finding| {
        let fields = PyDict::new(py);
        fields.set_item("kind", finding.kind().to_string())?;
        fields.set_item("severity", finding.severity().to_string())?;
        fields.set_item("code", finding.code())?;
        fields.set_item("message", finding.message())?;
        fields.set_item("location", location(py, &finding.location())?)?;
        fields.set_item("hint", finding.hint())?;
        fields.set_item("witness", finding.witness())?;
        fields.set_item("rendered", format!("{finding:#}"))?;
        module(py)?.call_method("Finding", (), Some(&fields))
    };
    findings.iter().map(convert).collect()
}

fn location<'py>(py: Python<'py>, place: &Location) -> PyResult<Bound<'py, PyAny>> {
    module(py)?.call_method1(
        "Location",
        (&place.file, place.line, place.column, place.end_line, place.end_column),
    )
}

fn module(py: Python<'_>) -> PyResult<Bound<'_, PyModule>> {
    py.import("xqc._errors")
}
