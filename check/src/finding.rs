//! What the checker has to say about a query, as data.

use std::fmt;

use xqc_core::{Fix, Span, StaticError};
use xqc_xdm::ErrorCode;

/// One mistake in a query, or one place that is not proved safe.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub kind: Kind,
    /// The error that the query raises here.
    pub code: Option<ErrorCode>,
    pub span: Span,
    /// A headline that stands alone.
    pub message: String,
    /// What to write under `span`, usually the expected and the found type.
    pub label: Option<String>,
    /// Other places that bear on the finding, such as the declaration that set an expectation.
    pub related: Vec<(Span, String)>,
    pub hint: Option<String>,
    /// An edit that follows the hint.
    pub fix: Option<Fix>,
    pub witness: Option<Witness>,
}

/// An input on which the engine showed the finding to be true.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Witness {
    /// A valid document, exactly as it was run. Empty if the query fails without reading one.
    pub document: String,
    /// The same, indented where that changes nothing about the finding.
    pub display: String,
    /// The other inputs of the run, as (`$name` or a call, its value).
    pub inputs: Vec<(String, String)>,
    /// For [`Kind::InvalidOutput`], the result.
    pub output: Option<String>,
}

/// What sort of finding it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Kind {
    /// Bad syntax, an unknown name or a wrong number of arguments.
    StaticError,
    /// Fails whenever it is evaluated.
    TypeError,
    /// Is not shown to agree with a `%xqc:type` signature.
    Signature,
    /// Fails on the witness.
    MayFail,
    /// On the witness, the result is not valid against the output schema.
    InvalidOutput,
    /// Selects nothing on any valid input.
    DeadPath,
    /// Is never taken on any valid input.
    DeadBranch,
    /// Is not proved safe, and no witness was found.
    Unproven,
    /// Can fail only if a comment or a processing instruction splits a text node.
    SplitText,
}

/// How much a finding matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// Listed, and failing, only in a strict check.
    Note,
    /// Goes wrong on some valid input, or does nothing on any.
    Warning,
    /// The query cannot be right.
    Error,
}

impl Finding {
    pub fn new(kind: Kind, span: Span, message: impl Into<String>) -> Finding {
        Finding {
            kind,
            code: None,
            span,
            message: message.into(),
            label: None,
            related: Vec::new(),
            hint: None,
            fix: None,
            witness: None,
        }
    }
}

impl From<&StaticError> for Finding {
    fn from(error: &StaticError) -> Finding {
        Finding {
            code: Some(error.code),
            hint: error.hint.clone(),
            fix: error.fix.clone(),
            ..Finding::new(Kind::StaticError, error.span, &error.message)
        }
    }
}

impl Kind {
    /// Every kind.
    pub const ALL: &[Kind] = &[
        Kind::StaticError,
        Kind::TypeError,
        Kind::Signature,
        Kind::MayFail,
        Kind::InvalidOutput,
        Kind::DeadPath,
        Kind::DeadBranch,
        Kind::Unproven,
        Kind::SplitText,
    ];

    /// The name on the command line and in JSON, such as `dead-path`.
    pub fn as_str(self) -> &'static str {
        match self {
            Kind::StaticError => "static-error",
            Kind::TypeError => "type-error",
            Kind::Signature => "signature",
            Kind::MayFail => "may-fail",
            Kind::InvalidOutput => "invalid-output",
            Kind::DeadPath => "dead-path",
            Kind::DeadBranch => "dead-branch",
            Kind::Unproven => "unproven",
            Kind::SplitText => "split-text",
        }
    }

    /// The kind with this name.
    pub fn named(name: &str) -> Option<Kind> {
        Kind::ALL.iter().copied().find(|kind| kind.as_str() == name)
    }

    /// How much findings of this kind matter.
    pub fn severity(self) -> Severity {
        match self {
            Kind::StaticError | Kind::TypeError | Kind::Signature | Kind::InvalidOutput => {
                Severity::Error
            }
            Kind::MayFail | Kind::DeadPath | Kind::DeadBranch => Severity::Warning,
            Kind::Unproven | Kind::SplitText => Severity::Note,
        }
    }
}

impl Severity {
    /// `error`, `warning` or `note`.
    pub fn as_str(self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Note => "note",
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
