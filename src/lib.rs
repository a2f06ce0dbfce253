//! A static type checker and query engine for XQuery 3.1.

#[cfg(feature = "corpus")]
#[doc(hidden)]
pub mod input;
