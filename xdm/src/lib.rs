//! Internal to `xqc`, with no stable interface: names, atomic values, the document store, XML in and out.

pub mod atomic;
pub mod chars;
pub mod collation;
pub mod datatype;
pub mod error;
pub mod name;
pub mod regex;
pub mod uri;

pub use atomic::{ArithmeticOp, Atomic, AtomicType, CompareOp, Comparer, Decimal, Str, Timezone};
pub use collation::Collation;
pub use error::{Error, ErrorCode, Result};
pub use name::{Name, QName, Symbol, ns};
