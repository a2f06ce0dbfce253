//! Internal to `xqc`, with no stable interface: name resolution, the core language and the built-in function table.

pub mod builtins;
pub mod types;

pub use types::*;
