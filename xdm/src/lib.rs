//! Internal to `xqc`, with no stable interface: names, atomic values, the document store, XML in and out.

pub mod atomic;
pub mod error;
pub mod name;

pub use atomic::AtomicType;
pub use error::{Error, ErrorCode, Result};
pub use name::{Name, QName, Symbol, ns};
