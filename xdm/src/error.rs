//! Errors with their W3C code. They carry no place in a query: the caller adds it.

use std::fmt;

use crate::name::{QName, ns};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failed operation on values. Boxed, so that a `Result` stays small.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<(ErrorCode, String)>);

impl Error {
    #[cold]
    pub fn new(code: ErrorCode, message: impl Into<String>) -> Error {
        Error(Box::new((code, message.into())))
    }

    pub fn code(&self) -> ErrorCode {
        self.0.0
    }

    pub fn message(&self) -> &str {
        &self.0.1
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.code(), self.message())
    }
}

impl std::error::Error for Error {}

/// `error!(FORG0001, "cannot cast {text:?}")` builds an [`Error`].
#[macro_export]
macro_rules! error {
    ($code:ident, $($message:tt)*) => {
        $crate::Error::new($crate::ErrorCode::$code, format!($($message)*))
    };
}

macro_rules! codes {
    ($($code:ident)*) => {
        /// The error codes of XQuery, its function library and serialization.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum ErrorCode { $($code,)* }

        impl ErrorCode {
            pub fn as_str(self) -> &'static str {
                match self { $(ErrorCode::$code => stringify!($code),)* }
            }

            /// The code with this local name.
            pub fn parse(local: &str) -> Option<ErrorCode> {
                match local { $(stringify!($code) => Some(ErrorCode::$code),)* _ => None }
            }
        }
    };
}

codes! {
    FOAP0001 FOAR0001 FOAR0002 FOAY0001 FOAY0002 FOCA0001 FOCA0002 FOCA0003 FOCA0005 FOCA0006
    FOCH0001 FOCH0002 FOCH0003 FOCH0004 FODC0001 FODC0002 FODC0003 FODC0004 FODC0005 FODC0006
    FODC0010 FODF1280 FODF1310 FODT0001 FODT0002 FODT0003 FOER0000 FOER0001 FOFD1340 FOFD1350
    FOJS0001 FOJS0003 FOJS0004 FOJS0005 FOJS0006 FOJS0007 FONS0004 FONS0005 FOQM0001 FOQM0002
    FOQM0003 FOQM0005 FOQM0006 FORG0001 FORG0002 FORG0003 FORG0004 FORG0005 FORG0006 FORG0008
    FORG0009 FORG0010 FORX0001 FORX0002 FORX0003 FORX0004 FOTY0012 FOTY0013 FOTY0014 FOTY0015
    FOUT1170 FOUT1190 FOUT1200 FOXT0001 FOXT0002 FOXT0003 FOXT0004 FOXT0006 SENR0001 SEPM0004
    SEPM0009 SEPM0010 SEPM0016 SEPM0017 SEPM0018 SEPM0019 SERE0003 SERE0005 SERE0006 SERE0008
    SERE0012 SERE0014 SERE0015 SERE0020 SERE0021 SERE0022 SERE0023 SESU0007 SESU0011 SESU0013
    XPDY0002 XPDY0050 XPDY0130 XPDY0229 XPST0001 XPST0003 XPST0005 XPST0008 XPST0017 XPST0051
    XPST0080 XPST0081 XPST0112 XPST0133 XPTY0004 XPTY0018 XPTY0019 XPTY0020 XPTY0117 XQDY0025
    XQDY0026 XQDY0027 XQDY0041 XQDY0044 XQDY0054 XQDY0061 XQDY0064 XQDY0072 XQDY0074 XQDY0084
    XQDY0091 XQDY0092 XQDY0096 XQDY0101 XQDY0102 XQDY0136 XQDY0137 XQST0009 XQST0012 XQST0013
    XQST0016 XQST0022 XQST0031 XQST0032 XQST0033 XQST0034 XQST0035 XQST0036 XQST0038 XQST0039
    XQST0040 XQST0045 XQST0046 XQST0047 XQST0048 XQST0049 XQST0052 XQST0055 XQST0057 XQST0058
    XQST0059 XQST0060 XQST0065 XQST0066 XQST0067 XQST0068 XQST0069 XQST0070 XQST0071 XQST0075
    XQST0076 XQST0079 XQST0085 XQST0087 XQST0088 XQST0089 XQST0090 XQST0094 XQST0097 XQST0098
    XQST0099 XQST0103 XQST0104 XQST0106 XQST0108 XQST0109 XQST0110 XQST0111 XQST0113 XQST0114
    XQST0115 XQST0116 XQST0118 XQST0119 XQST0125 XQST0129 XQST0134 XQTY0024 XQTY0030 XQTY0086
    XQTY0102 XQTY0105
}

impl ErrorCode {
    /// The name that `try`/`catch` matches.
    pub fn qname(self) -> QName {
        QName::new("err", ns::ERR, self.as_str())
    }
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
