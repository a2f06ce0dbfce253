//! Why a schema could not be read.

use std::fmt;

use crate::grammar::Site;

/// A broken or missing schema.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SchemaError {
    /// The file at fault, which may be one that the schema includes.
    pub file: String,
    /// From 1, or 0 if the fault is with the file as a whole.
    pub line: u32,
    /// From 1, or 0 if it is not known.
    pub column: u32,
    pub message: String,
}

impl fmt::Display for SchemaError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        for number in [self.line, self.column].into_iter().take_while(|&number| number > 0) {
            write!(f, ":{number}")?;
        }
        write!(f, ": {}", self.message)
    }
}

impl std::error::Error for SchemaError {}

/// A [`SchemaError`] whose file is still a number.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub site: Site,
    pub message: String,
}

pub(crate) type Result<T, E = Fault> = std::result::Result<T, E>;

impl Site {
    pub(crate) fn fault(self, message: impl Into<String>) -> Fault {
        Fault { site: self, message: message.into() }
    }
}

/// Returns a [`Fault`] at a site.
macro_rules! bail {
    ($site:expr, $($message:tt)*) => {
        return Err($site.fault(format!($($message)*)))
    };
}

pub(crate) use bail;
