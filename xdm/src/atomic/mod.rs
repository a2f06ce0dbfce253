//! Atomic values.

mod types;

pub use types::AtomicType;
